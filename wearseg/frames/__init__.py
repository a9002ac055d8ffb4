"""DataFrames in and out. pandas is optional, and is imported only to make a frame.

A frame is read as the table that it would make, so every rule for headings, units and clocks applies to it.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import tzinfo
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

import numpy as np

from wearseg.errors import Code, WearsegError
from wearseg.frames.columns import (
    Column,
    chosen_headings,
    columns_of,
    refuse_several_people,
    shuffled_clock,
    skips_rows,
)
from wearseg.frames.files import write_frame
from wearseg.reading.blocks import Block
from wearseg.reading.formats import watch
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import Recording
from wearseg.reading.written import written_rows
from wearseg.support.keywords import with_keywords
from wearseg.support.ledger import listed
from wearseg.support.spool import explaining_disk_errors
from wearseg.support.zones import parse_time_zone

NAIVE_CLOCK = "datetimes without a time zone, taken as UTC"
UNNAMED = "the DataFrame"
_FLAGS = ("--columns", "--rate", "--time-zone", "--date-order")
_SKIPPED_ROWS = (
    "its index shows that rows were removed or reordered, but its times were counted from the rate "
    "(give it a column of times)"
)


def is_frame(value: object) -> bool:
    """Whether it is a DataFrame of pandas or Polars."""
    return any(kind.__name__ == "DataFrame" for kind in type(value).__mro__)


def read_frame(
    frame: Any, read: Callable[[Path, ReadOptions], Recording], options: ReadOptions, user_id: str = UNNAMED
) -> Recording:
    """The recording that `read` finds in the frame's table."""
    if not all(frame.shape):
        raise WearsegError(user_id, "is empty", "Give a row for each sample and a column for each axis", Code.EMPTY)
    columns = columns_of(frame, options)
    refuse_several_people(columns, user_id)
    if options.columns:
        options = replace(options, columns=chosen_headings(columns, options.columns, user_id))
    try:
        with explaining_disk_errors(user_id), TemporaryDirectory(prefix="wearseg-") as folder:
            path = Path(folder) / "table.tsv"
            write_frame(path, columns, options)
            recording = _without_its_file(read(path, options))
    except WearsegError as error:
        raise _refusal(error, user_id, columns) from None

    warnings = tuple(with_keywords(warning, _FLAGS) for warning in recording.origin.warnings)
    origin = replace(recording.origin, warnings=warnings)
    if origin.clock_kind == "local" and not options.time_zone and any(column.is_naive for column in columns):
        origin = replace(origin, clock=NAIVE_CLOCK)
    if origin.clock.startswith("rows counted") and skips_rows(frame):
        origin = replace(origin, warnings=(*origin.warnings, _SKIPPED_ROWS))
    return replace(recording, user_id=user_id, origin=origin)


def make_frame(columns: Mapping[str, np.ndarray], time_zone: str | None) -> Any:
    """A pandas DataFrame. With a zone, each column like `start_ms` becomes datetimes named `start`."""
    pandas = _pandas()
    made = {}
    for name, values in columns.items():
        if time_zone and name.endswith("_ms"):
            moments = pandas.to_datetime(np.round(values).astype(np.int64), unit="ms", utc=True)
            made[name.removesuffix("_ms")] = moments.tz_convert(checked_zone(time_zone))
        else:
            made[name] = values
    return pandas.DataFrame(made)


def checked_zone(time_zone: object) -> tzinfo:
    """The zone of a caller's keyword `time_zone`."""
    try:
        return parse_time_zone(str(time_zone))
    except WearsegError as error:
        raise WearsegError("time_zone", error.cause, error.remedy) from None


def _pandas() -> ModuleType:
    try:
        return import_module("pandas")  # By name, so that the frozen runner does not carry it.
    except ImportError as error:
        raise WearsegError("a DataFrame", "needs the package pandas", "Run pip install pandas") from error


def _without_its_file(recording: Recording) -> Recording:
    """An original package reads the watch's rows again as they were written. They must outlive the file."""
    if recording.origin.format != watch.NAME:
        return replace(recording, source=None)
    time_ms, values = written_rows(recording)
    return replace(recording, source=Block(time_ms, values[:3], values[3:]))


def _refusal(error: WearsegError, user_id: str, columns: list[Column]) -> WearsegError:
    """The reader's refusal, with the frame in place of its file and keywords for its flags."""
    cause, remedy = error.cause, error.remedy
    if error.code == Code.NO_HEADER:
        cause = f"has no columns for the acceleration's x, y and z (it has {listed([c.name for c in columns])})"
        remedy = "Name them acc_x, acc_y and acc_z, or list them in columns="
    elif cause == "has no column time":
        remedy += ". An index of whole numbers needs a name, like time_ms"
    elif "unit" in remedy and (clock := shuffled_clock(columns)):
        remedy = f"Sort its rows by {clock}"
    source = error.source.removeprefix("--") if error.source in _FLAGS else user_id
    return WearsegError(source, cause, with_keywords(remedy, _FLAGS), error.code)
