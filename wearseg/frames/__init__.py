"""DataFrames in and out. pandas is optional, and is imported only to make a frame.

A frame is read as the text table that it would make, so every rule for headings, units and clocks applies to it.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from importlib import import_module
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from wearseg.errors import Code, WearsegError
from wearseg.reading.blocks import Block
from wearseg.reading.formats import watch
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import Recording
from wearseg.reading.tabular.column_names import is_time, mentions_time, parse_axis, split_unit
from wearseg.reading.timing.clock import ms_per_unit
from wearseg.reading.written import written_rows
from wearseg.support.arrays import milliseconds
from wearseg.support.ledger import listed
from wearseg.support.zones import parse_time_zone

NAIVE_CLOCK = "datetimes without a time zone, taken as UTC"
UNNAMED = "the DataFrame"
_BATCH_ROWS = 50_000
_KEYWORDS = {"--columns": "columns=", "--rate": "rate_hz=", "--time-zone": "time_zone=", "--date-order": "date_order="}
_PERSON = re.compile("(user|subject|participant|person)(id)?|pid")
_NOT_IN_A_CELL = str.maketrans(dict.fromkeys('\t\r\n\0"', " "))


class _Column(NamedTuple):
    """Datetimes that have a zone are held in UTC, and are marked `is_zoned`."""

    name: str
    values: np.ndarray
    is_zoned: bool = False

    @property
    def is_naive(self) -> bool:
        return self.values.dtype.kind == "M" and not self.is_zoned


def is_frame(value: object) -> bool:
    """Whether it is a DataFrame of pandas or Polars."""
    return any(kind.__name__ == "DataFrame" for kind in type(value).__mro__)


def read_frame(
    frame: Any, read: Callable[[Path, ReadOptions], Recording], options: ReadOptions, user_id: str = UNNAMED
) -> Recording:
    """The recording that `read` finds in the frame's text."""
    if not all(frame.shape):
        raise WearsegError(user_id, "is empty", "Give a row for each sample and a column for each axis", Code.EMPTY)
    columns = _columns(frame, options)
    _refuse_several_people(columns, user_id)
    headings = _headings(columns, options)
    if options.columns:
        renamed = {column.name: heading for column, heading in zip(columns, headings, strict=True)}
        options = replace(options, columns=tuple(renamed.get(name, name) for name in options.columns))
    try:
        with TemporaryDirectory(prefix="wearseg-") as folder:
            path = Path(folder) / "table.tsv"
            with path.open("w", encoding="utf-8", errors="replace") as file:
                file.writelines(_text(columns, headings))
            recording = _without_its_file(read(path, options))
    except OSError as error:
        cause = f"needs a temporary file ({error.strerror or error})"
        raise WearsegError(user_id, cause, "Point TMPDIR at a disk with free space") from error
    except WearsegError as error:
        raise _reworded(error, user_id, columns) from None

    origin = recording.origin
    if origin.clock_kind == "local" and not options.time_zone and any(column.is_naive for column in columns):
        origin = replace(origin, clock=NAIVE_CLOCK)
    return replace(recording, user_id=user_id, origin=origin)


def make_frame(columns: Mapping[str, np.ndarray], time_zone: str | None) -> Any:
    """A pandas DataFrame. With a zone, each column like `start_ms` becomes datetimes named `start`."""
    pandas = _pandas()
    made = {}
    for name, values in columns.items():
        if time_zone and name.endswith("_ms"):
            moments = pandas.to_datetime(np.round(values).astype(np.int64), unit="ms", utc=True)
            made[name.removesuffix("_ms")] = moments.tz_convert(parse_time_zone(str(time_zone)))
        else:
            made[name] = values
    return pandas.DataFrame(made)


def _pandas() -> ModuleType:
    try:
        return import_module("pandas")  # By name, so that the frozen runner does not carry it.
    except ImportError as error:
        raise WearsegError("a DataFrame", "needs the package pandas", "Run pip install pandas") from error


def _columns(frame: Any, options: ReadOptions) -> list[_Column]:
    """The columns, and after them the index, so that `options.columns` can count as the frame does."""
    if hasattr(frame, "get_columns"):  # Polars
        return [_column(series.name, series) for series in frame.get_columns()]
    columns = [_column(name, series) for name, series in frame.items()]
    for level, name in enumerate(frame.index.names):
        index = _column("time" if name is None else name, frame.index.get_level_values(level))
        is_a_copy = name is not None and name in frame.columns
        if not is_a_copy and (name is not None or _looks_like_times(index.values, options)):
            columns.append(index)
    return columns


def _column(name: object, series: Any) -> _Column:
    if isinstance(name, tuple):  # As in ("acc", "x").
        name = "_".join(str(part) for part in name if part != "")
    elif not isinstance(name, str):  # A header of numbers would be read as a row.
        name = f"column {name}"
    is_zoned = bool(getattr(series.dtype, "tz", None) or getattr(series.dtype, "time_zone", None))
    values = np.asarray(series, "datetime64[us]" if is_zoned else None)
    if values.dtype.kind == "M" and name.casefold() == "date" and _are_whole_days(values):
        values = np.datetime_as_string(values, "D")  # The reader joins it with a time of day in the next column.
    elif values.dtype == np.float64 and parse_axis(name):
        with np.errstate(over="ignore"):
            values = values.astype(np.float32)  # A signal is kept in this type, whose text is half as long.
    return _Column(name, values, is_zoned)


def _are_whole_days(moments: np.ndarray) -> bool:
    return bool(np.all((moments == moments.astype("datetime64[D]")) | np.isnat(moments)))


def _refuse_several_people(columns: list[_Column], user_id: str) -> None:
    for column in columns:
        if _PERSON.fullmatch(split_unit(column.name)[0]):
            people = set(map(str, column.values.tolist())) - {"", "nan", "None", "<NA>"}
            if len(people) > 1:
                cause = f"holds several people (its {column.name} has {listed(sorted(people))})"
                raise WearsegError(user_id, cause, f"Give each their own frame, as groupby({column.name!r}) does")


def _looks_like_times(index: np.ndarray, options: ReadOptions) -> bool:
    """Whether an index without a name is a clock. Small whole numbers only number the rows."""
    if index.dtype.kind in "iu":
        return bool(ms_per_unit(float(index[0])))
    return index.dtype.kind in "Mm" or not options.rate_hz


def _headings(columns: list[_Column], options: ReadOptions) -> list[str]:
    """Datetimes and durations are named as times, unless another column has such a name."""

    def names_the_clock(name: str) -> bool:
        return name in (options.columns or ()) or is_time(name) or mentions_time(name)

    has_named_clock = any(is_time(column.name) or mentions_time(column.name) for column in columns)
    headings = []
    for column in columns:
        if column.values.dtype.kind in "Mm" and (names_the_clock(column.name) or not has_named_clock):
            headings.append("time" if column.is_naive else "time (ms)")
        else:
            headings.append(column.name.translate(_NOT_IN_A_CELL))
    return headings


def _text(columns: list[_Column], headings: list[str]) -> Iterator[str]:
    """The header, and then batches of rows. One formatting call a batch is several times faster than `to_csv`."""
    yield "\t".join(headings) + "\n"
    for start in range(0, len(columns[0].values), _BATCH_ROWS):
        formats, cells = zip(*(_cells(column, slice(start, start + _BATCH_ROWS)) for column in columns), strict=True)
        row_format = "\t".join(formats) + "\n"
        yield (row_format * len(cells[0])) % tuple(chain.from_iterable(zip(*cells, strict=True)))


def _cells(column: _Column, rows: slice) -> tuple[str, list[Any]]:
    """A format that loses no digit that counts, and the values for it."""
    values = column.values[rows]
    if column.is_naive:
        return "%s", np.datetime_as_string(values, "us").tolist()
    if values.dtype.kind in "Mm":
        return "%.3f", milliseconds(values, column.name).tolist()
    if values.dtype.kind == "f":
        return "%.9g" if values.itemsize <= 4 else "%r", values.tolist()
    if values.dtype.kind in "iub":
        return "%d", values.tolist()
    return "%s", [str(value).translate(_NOT_IN_A_CELL) for value in values]


def _without_its_file(recording: Recording) -> Recording:
    """An original package reads the watch's rows again as they were written. They must outlive the file."""
    if recording.origin.format != watch.NAME:
        return replace(recording, source=None)
    time_ms, values = written_rows(recording)
    return replace(recording, source=Block(time_ms, values[:3], values[3:]))


def _reworded(error: WearsegError, user_id: str, columns: list[_Column]) -> WearsegError:
    """The reader's refusal, with the frame for its file and keywords for its flags."""
    cause, remedy = error.cause, error.remedy
    if error.code == Code.NO_HEADER:
        cause = f"has no columns for the acceleration's x, y and z (it has {listed([c.name for c in columns])})"
        remedy = "Name them acc_x, acc_y and acc_z, or list them in columns="
    for flag, keyword in _KEYWORDS.items():
        remedy = remedy.replace(flag, keyword)
    return WearsegError(_KEYWORDS.get(error.source, user_id), cause, remedy, error.code)
