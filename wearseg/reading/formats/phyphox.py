"""phyphox: a CSV file for each sensor, in SI units and seconds from the start, alone or in the app's folder or zip.

In an experiment that a user has built, files and columns may have any name.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.blocks import Block, Origin, Request, Source
from wearseg.reading.files import File
from wearseg.reading.formats.sensor_files import with_gyroscope
from wearseg.reading.formats.table import has_chosen_columns, open_chosen_columns, open_named
from wearseg.reading.tabular.clocks import NumberColumn, TableClock
from wearseg.reading.tabular.column_names import Quantity, time_unit_ms
from wearseg.reading.tabular.file_names import sensor_in_name
from wearseg.reading.tabular.preview import Head, read_head
from wearseg.reading.tabular.rows import Columns, open_rows
from wearseg.reading.units import RADIANS_PER_DEGREE, STANDARD_GRAVITY
from wearseg.support.delimited import parse_number, separator_of, split_line

NAME = "phyphox"
_BEST_FIRST = ("accelerometer.csv", "raw data.csv", "linear accelerometer.csv", "linear acceleration.csv")
SENSOR_FILES = (*_BEST_FIRST, "gyroscope.csv")
_ORIGIN = Origin(NAME, one_g=STANDARD_GRAVITY, one_dps=RADIANS_PER_DEGREE)
_EVENTS = "time.csv"
_META_MARKS = {_EVENTS: b"experiment time", "device.csv": b"fileFormat"}
_LEAST_EPOCH_S = 1e8


def open_archive(members: Mapping[str, File], request: Request) -> Source | None:
    """The accelerometer of an export, with its gyroscope and the times at which it was started."""
    has_meta = any(name in members and mark in members[name].text_head for name, mark in _META_MARKS.items())
    if not has_meta and not any(_is_standard(read_head(members[name])) for name in _BEST_FIRST if name in members):
        return None
    names = sorted((name for name in members if name.endswith(".csv")), key=lambda name: name not in _BEST_FIRST)
    files = [members[name] for name in names if name not in _META_MARKS]
    if request.options.columns:
        # Numbers name no file. Then the accelerometer's is meant, by its name, or else the first.
        files.sort(key=lambda file: (not has_chosen_columns(file, request), sensor_in_name(file) != "acc"))
        source = open_chosen_columns(files[0], request) if files else None
    else:
        source = _open_sensors(list(map(read_head, files)), request)
    if not source:
        cause = "is a phyphox export in which no file has headings like acceleration x, y and z"
        raise WearsegError(next(iter(members.values())).path, cause, "Give its headings in --columns TIME,X,Y,Z")
    return _dated(source, members.get(_EVENTS))


def open_table(head: Head, request: Request) -> Source | None:
    """One file of an export, known by `Time (s)` and SI units, or by the `meta` folder beside it."""
    events = _events_beside(head.file)
    if not _is_standard(head) and not (events and head.sensor()):
        return None
    if _sensor(head) in ("gravity", "gyro"):
        cause = f"holds {'gravity' if _sensor(head) == 'gravity' else 'a gyroscope'} and no accelerometer"
        raise WearsegError(head.file.path, cause, "Give the export's folder or zip, or the accelerometer's file")
    source = _open_sensors([head], request)
    return _dated(source, events) if source else None


def with_dates_beside(source: Source, file: File) -> Source:
    """A table that was opened by `--columns`, dated if it is a file of an export."""
    return _dated(source, _events_beside(file))


def _events_beside(file: File) -> File | None:
    path = file.path.parent / "meta" / _EVENTS
    if file.entry or not path.is_file():
        return None
    events = File(path)
    return events if _META_MARKS[_EVENTS] in events.text_head else None


def _is_standard(head: Head) -> bool:
    return head.names[:1] == ["Time (s)"] and bool(re.search(r"[xX] \((m/s\^2|rad/s)\)", "".join(head.names[1:2])))


def _sensor(head: Head) -> Quantity | None:
    """The files of gravity and of linear acceleration may have the accelerometer's headings."""
    named = sensor_in_name(head.file)
    return named if head.sensor() == "acc" and named in ("gravity", "linear") else head.sensor()


def _open_sensors(heads: list[Head], request: Request) -> Source | None:
    heads = [head for head in heads if head.rows]
    main = next((head for sensor in ("acc", "linear") for head in heads if _sensor(head) == sensor), None)
    if not main:
        return None
    # Each sensor has its own times, also where they share a file.
    origin = replace(_ORIGIN, has_gravity=_sensor(main) == "acc")
    source = open_named(main, replace(request, with_gyro=False), origin, _clock(main, main.sensor() or "acc"))
    gyro = next((head for head in (main, *heads) if head.axes("gyro")), None)
    if not gyro or not request.with_gyro:
        return source
    origin = Origin(one_dps=gyro.stated_size("gyro"))
    columns = Columns(list(gyro.axes("gyro")))
    return with_gyroscope(source, open_rows(gyro, _clock(gyro, "gyro"), columns, origin, request))


def _clock(head: Head, quantity: Quantity) -> TableClock:
    """The last column of time before the quantity's axes, or else the first one."""
    times = [column for column, name in enumerate(head.names) if column in head.times() or "time" in name.lower()]
    before = [column for column in times if column < min(head.axes(quantity))]
    column = before[-1] if before else next(iter(times), 0)
    name = head.names[column]
    read = NumberColumn(column, time_unit_ms(name) or 1000)
    return TableClock(read, (column,), "elapsed", f"{name}: the experiment's time")


def _dated(source: Source, events: File | None) -> Source:
    starts = _starts_ms(events) if events and source.origin.clock_kind == "elapsed" else np.empty((0, 2))
    if not len(starts):
        return source
    origin = replace(source.origin, clock="the experiment's time, from each start in meta/time.csv", clock_kind="utc")
    return Source(origin, _with_pauses(source.blocks, starts))


def _with_pauses(blocks: Iterator[Block], starts_ms: np.ndarray) -> Iterator[Block]:
    """The experiment's clock stands still in a pause, so each row counts from the last start before it."""
    own_ms, system_ms = starts_ms.T
    for block in blocks:
        last_start = np.maximum(np.searchsorted(own_ms, block.time_ms, "right") - 1, 0)
        yield replace(block, time_ms=block.time_ms + (system_ms - own_ms)[last_start])


def _starts_ms(events: File) -> np.ndarray:
    """Rows of (the experiment's time, the system's time), one for each START."""
    lines = events.text_head.decode("latin-1").splitlines()
    separator = separator_of(lines[0]) if lines else ","
    starts_s = []
    for cells in (split_line(line, separator) for line in lines):
        if len(cells) >= 3 and cells[0] == "START":
            own_s, system_s = map(parse_number, cells[1:3])
            if own_s >= 0 and system_s > _LEAST_EPOCH_S:
                starts_s.append((own_s, system_s))
    return np.round(1000 * np.reshape(sorted(starts_s), (-1, 2)), 3)
