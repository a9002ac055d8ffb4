"""A frame's columns as a file for the reader.

Any frame can be written as text, but that takes a second for each hour of signal. So the reader first gets an excerpt.
If it only copies columns from that, the same columns of the whole frame are written as arrays.
"""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from wearseg.errors import WearsegError
from wearseg.frames.columns import NOT_IN_A_CELL, Column
from wearseg.reading.blocks import Block, Origin, Request, concatenate
from wearseg.reading.formats import open_source, watch
from wearseg.reading.options import ReadOptions
from wearseg.support.arrays import milliseconds
from wearseg.support.samples_file import Batch, write_samples

_BATCH_ROWS = 50_000
_PART_ROWS = 1000  # The reader judges a table by its first 200 rows, its middle 2,000 and its last few.
_LEAST_ROWS_FOR_ARRAYS = 8 * _PART_ROWS  # Twice the excerpt.
_UNITS_MS = (1, 1e3, 1e-3, 1e-6)
_SAME_TIME_MS = 0.002  # Text rounds to a microsecond.
_LONGEST_CELL = 100  # No number or date is longer, and the reader looks only at the start of a long line.


def write_frame(path: Path, columns: list[Column], options: ReadOptions) -> None:
    """Write the file that gives the recording soonest."""
    if len(columns[0].values) < _LEAST_ROWS_FOR_ARRAYS or not _write_arrays(path, columns, options):
        _write_text(path, columns)


def _write_arrays(path: Path, columns: list[Column], options: ReadOptions) -> bool:
    """False if the reader does more than copy columns, or if the clock steps back: then it must see every cell."""
    count = len(columns[0].values)
    rows = np.r_[:_PART_ROWS, count // 2 - _PART_ROWS : count // 2 + _PART_ROWS, count - _PART_ROWS : count]
    excerpt = _read_excerpt(path, [column._replace(values=column.values[rows]) for column in columns], options)
    if excerpt is None:
        return False
    origin, block = excerpt

    numbers = [column.values for column in columns if column.values.dtype.kind in "iuf"]
    seen = block.acc if block.gyro is None else np.vstack([block.acc, block.gyro])
    axes = [_source_of(axis, numbers, rows) for axis in seen]
    time_ms = _clock(block.time_ms, columns, rows, options.rate_hz)
    if time_ms is None or not (np.diff(time_ms) >= 0).all() or any(axis is None for axis in axes):
        return False
    write_samples(path, asdict(origin), _batches(time_ms, [axis for axis in axes if axis is not None]))
    return True


def _read_excerpt(path: Path, columns: list[Column], options: ReadOptions) -> tuple[Origin, Block] | None:
    """None if the reader has anything to remark on. The watch's table is left to it too, for its PPG and packets."""
    _write_text(path, columns)
    request = Request(options)
    try:
        source = open_source(path, request)
        block = concatenate(list(source.blocks))
    except WearsegError:
        return None
    has_remarks = request.log.warnings or request.log.notes or len(block) != len(columns[0].values)
    return None if has_remarks or source.origin.format == watch.NAME else (source.origin, block)


def _source_of(axis: np.ndarray, numbers: list[np.ndarray], rows: np.ndarray) -> np.ndarray | None:
    """The one column whose `rows` are this axis."""
    alike = [values for values in numbers if np.array_equal(_as_signal([values[rows]])[0], axis, equal_nan=True)]
    return alike[0] if len(alike) == 1 else None


def _clock(seen_ms: np.ndarray, columns: list[Column], rows: np.ndarray, rate_hz: float | None) -> np.ndarray | None:
    """The times of all rows, where those of `rows` were read as `seen_ms`."""

    def is_seen(time_ms: np.ndarray) -> bool:
        return np.allclose(time_ms, seen_ms, rtol=0, atol=_SAME_TIME_MS)

    if rate_hz:
        counted_ms = np.arange(len(columns[0].values)) * (1000 / rate_hz)
        if is_seen(counted_ms[: len(rows)]):
            return counted_ms
    for column in (column for column in columns if column.values.dtype.kind in "iufMm"):
        for unit_ms in _UNITS_MS:
            if is_seen(milliseconds(column.values[rows], column.name) * unit_ms):
                return milliseconds(column.values, column.name) * unit_ms
    return None


def _batches(time_ms: np.ndarray, axes: list[np.ndarray]) -> Iterator[Batch]:
    for start in range(0, len(time_ms), _BATCH_ROWS):
        rows = slice(start, start + _BATCH_ROWS)
        signal = _as_signal(axis[rows] for axis in axes)
        yield time_ms[rows], signal[:3], signal[3:] if len(signal) > 3 else None, None


def _as_signal(axes: Iterable[np.ndarray]) -> np.ndarray:
    with np.errstate(over="ignore"):
        return np.array(list(axes), np.float32)


def _write_text(path: Path, columns: list[Column]) -> None:
    """One formatting call for a batch of rows is several times faster than `to_csv`."""
    with path.open("w", encoding="utf-8", errors="replace") as file:
        file.write("\t".join(column.heading for column in columns) + "\n")
        for start in range(0, len(columns[0].values), _BATCH_ROWS):
            rows = slice(start, start + _BATCH_ROWS)
            formats, cells = zip(*(_cells(column, rows) for column in columns), strict=True)
            row_format = "\t".join(formats) + "\n"
            file.write((row_format * len(cells[0])) % tuple(chain.from_iterable(zip(*cells, strict=True))))


def _cells(column: Column, rows: slice) -> tuple[str, list[Any]]:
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
    return "%s", [str(value)[:_LONGEST_CELL].translate(NOT_IN_A_CELL) for value in values]
