"""A recording as a caller from Python may give it: a path, a DataFrame or a `Recording`."""

import math
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import fields, replace
from numbers import Real
from pathlib import Path
from typing import Any

from wearseg.errors import WearsegError, as_path, wrong_type
from wearseg.frames import UNNAMED, checked_zone, is_frame, read_frame
from wearseg.frames.columns import text_of
from wearseg.reading import recording
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import Recording

_WANTED = "a path or a DataFrame, or make a Recording of arrays with Recording.from_arrays"


def read_recording(
    path: str | Path | Any,
    *,
    with_ppg: bool = False,
    options: ReadOptions | None = None,
    user_id: str | None = None,
    **reading: Any,
) -> Recording:
    """Read a recording, put its rows in order, and find the faults of its sensors.

    Args:
        path: A file of any known format, or a DataFrame with a row for each sample. A frame has its times in the
            index or in a column, and columns like acc_x, acc_y, acc_z and gyro_x, gyro_y, gyro_z, in any unit.
        with_ppg: Also read the watch's PPG.
        options: A `wearseg.reading.options.ReadOptions`, which holds the keywords of `reading`.
        user_id: The recording's name. By default it is the file's.
        **reading: `columns` names [time,] x, y, z and then the gyroscope's axes. `rate_hz` is for a table without
            times. `time_zone`, like `Asia/Shanghai`, is for dates that state none. `date_order` is `dmy` or `mdy`.

    Example:
        recording = read_recording("P01.cwa")
        recording = read_recording(frame, columns=["a", "b", "c"], rate_hz=50)
    """

    def read(file: Path, options: ReadOptions) -> Recording:
        return recording.read_recording(file, with_ppg=with_ppg, options=options)

    return as_recording(path, read, checked_options(options, reading), user_id)


def as_recording(
    given: Any, read: Callable[[Path, ReadOptions], Recording], options: ReadOptions, user_id: str | None = None
) -> Recording:
    """`given` itself, or what `read` finds in that file or frame."""
    if is_frame(given):
        return read_frame(given, read, options, UNNAMED if user_id is None else str(user_id))
    if not isinstance(given, Recording):
        given = read(as_path(given, "recording" if user_id is None else str(user_id), _WANTED), options)
    return given if user_id is None else replace(given, user_id=str(user_id))


def checked_options(options: ReadOptions | None, keywords: dict[str, Any]) -> ReadOptions:
    """`options`, changed by a caller's keywords."""
    if not isinstance(options, ReadOptions | None):
        raise wrong_type("options", options, "a ReadOptions")
    known = [field.name for field in fields(ReadOptions)]
    if unknown := [name for name in keywords if name not in known]:
        raise WearsegError(unknown[0], "is not an option of reading", f"Use {', '.join(known)}")
    options = replace(options or ReadOptions(), **keywords)

    rate_hz = options.rate_hz
    if rate_hz is not None and not (isinstance(rate_hz, Real) and 0 < rate_hz < math.inf):
        raise WearsegError("rate_hz", f"is {rate_hz!r}", "Give the number of samples in a second")
    if options.date_order is not None and str(options.date_order) not in ("dmy", "mdy"):
        raise WearsegError("date_order", f"is {options.date_order!r}", "Give dmy or mdy")
    if options.time_zone is not None:
        options = replace(options, time_zone=str(options.time_zone))  # A ZoneInfo gives its name.
        checked_zone(options.time_zone)
    if options.columns is None:
        return options
    names = options.columns.split(",") if isinstance(options.columns, str) else options.columns
    if not isinstance(names, Iterable) or isinstance(names, Set | Mapping):  # The order says which axis is which.
        raise wrong_type("columns", names, "a list of headings, or of numbers counted from 1")
    return replace(options, columns=tuple(map(text_of, names)))
