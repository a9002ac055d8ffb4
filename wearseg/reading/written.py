"""A recording's rows as its file has them, for weights that learnt from such rows. Nothing is repaired."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.blocks import Block, Log, Request, concatenate
from wearseg.reading.files import File
from wearseg.reading.formats import watch
from wearseg.reading.formats.watch_header import Layout, layouts_in, parse_header
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import Recording
from wearseg.reading.tabular.fields import Fields

_MAX_TIME_MS = 2.0**62  # Two such times can still be subtracted as 64-bit integers.


def written_rows(recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Whole milliseconds (rows,) and float32 acc and gyro (6, rows), in a stable sort by time.

    Every row whose time and six values are numbers is kept: copies and rows with time 0 too. An absent gyroscope
    reads 0. A file in another format than the watch's text gives its samples, as for any weights.
    """
    rows = recording.source if isinstance(recording.source, Block) else None
    if isinstance(recording.source, Path) and recording.origin.format == watch.NAME:
        rows = _read_rows(recording.source)
    if rows is None:
        rows = Block(recording.time_ms, recording.acc, recording.gyro)
    return sorted_numbers(rows)


def sorted_numbers(rows: Block) -> tuple[np.ndarray, np.ndarray]:
    """As `written_rows`, for rows that are read already."""
    values = np.zeros((6, len(rows)), np.float32)
    values[:3] = rows.acc
    if rows.gyro is not None and not np.isnan(rows.gyro).all():
        values[3:] = rows.gyro
    is_number = np.isfinite(values).all(axis=0) & (np.abs(rows.time_ms) < _MAX_TIME_MS)
    time_ms = rows.time_ms[is_number].astype(np.int64)
    order = np.argsort(time_ms, kind="stable")
    return time_ms[order], values.take(np.flatnonzero(is_number)[order], axis=1)


def _read_rows(path: Path) -> Block | None:
    """None for a watch's file inside an archive."""
    file = File(path)
    if file.is_archive:
        return None
    if (rows := read_plain_table(file)) is not None:
        return rows
    source = watch.open_file(file, Request(ReadOptions(), Log()))
    if source is None:
        return None
    rows = concatenate(list(source.blocks))
    return replace(rows, gyro=None if rows.gyro is None else np.nan_to_num(rows.gyro))


def read_plain_table(file: File) -> Block | None:
    """The rows by the columns of the first line. None unless that is the watch's header, and stays so."""
    header = next(filter(None, file.text_head.splitlines()), b"")
    try:
        layout = parse_header(header, file.path)
    except WearsegError:  # A damaged header, or a title.
        return None
    if layout is None:
        return None
    blocks = []
    for text in file.lines([]):
        if text.count(b"ACC_TIME") != text.count(header) and _has_other_columns(text, layout):
            return None
        blocks.append(_parse(text, layout))
    return concatenate(blocks) if blocks else None


def _has_other_columns(text: bytes, layout: Layout) -> bool:
    """Whether a file with other columns was joined on. A header that is only cut short changes nothing."""
    for line in filter(lambda line: b"ACC_TIME" in line, text.splitlines()):
        places = [(other.time, other.acc) for other in layouts_in(line)]
        if places and (layout.time, layout.acc) not in places:
            return True
    return False


def _parse(text: bytes, layout: Layout) -> Block:
    """A line with more fields than the header is a row too."""
    last_column = max(layout.time, *layout.acc, *layout.gyro)
    fields = Fields(text, layout.separator, last_column + 1, math.inf)
    gyro = fields.numbers(layout.gyro) if layout.gyro else None
    return Block(fields.numbers([layout.time], float)[0], fields.numbers(layout.acc), gyro)
