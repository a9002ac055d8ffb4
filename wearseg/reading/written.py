"""A recording's rows as its file has them, for weights that learnt from such rows. Nothing is repaired."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.blocks import Block, Log, Origin, Request, concatenate
from wearseg.reading.files import File
from wearseg.reading.formats import watch
from wearseg.reading.formats.watch_header import Layout, parse_header
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import Recording, read_recording, user_id_of
from wearseg.reading.tabular.fields import Fields

_FIRST_EPOCH_MS = 1e12  # In 2001. A clock that was never set starts in 1970 or 2000.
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

    values = np.zeros((6, len(rows)), np.float32)
    values[:3] = rows.acc
    if rows.gyro is not None and not np.isnan(rows.gyro).all():
        values[3:] = rows.gyro
    is_number = np.isfinite(values).all(axis=0) & (np.abs(rows.time_ms) < _MAX_TIME_MS)
    time_ms = rows.time_ms[is_number].astype(np.int64)
    order = np.argsort(time_ms, kind="stable")
    return time_ms[order], values.take(np.flatnonzero(is_number)[order], axis=1)


def read_with_any_clock(path: str | Path, options: ReadOptions | None = None) -> Recording:
    """As `read_recording`, but a watch's file whose clock was never set is read too, and gets a warning."""
    path = Path(path)
    try:
        return read_recording(path, options=options)
    except WearsegError as refusal:
        try:
            rows = _read_plain_table(File(path)) if path.is_file() else None
            if rows is None or np.count_nonzero(rows.time_ms >= _FIRST_EPOCH_MS) > len(rows) / 2:
                raise  # The clock is not the reason.
            gyro = None if rows.gyro is None else rows.gyro.T
            recording = Recording.from_arrays(rows.time_ms, rows.acc.T, gyro, user_id_of(path))
        except WearsegError:
            raise refusal from None
        origin = Origin(watch.NAME, warnings=(f"it {refusal.cause}",))
        return replace(recording, origin=origin)


def _read_rows(path: Path) -> Block | None:
    """None for a watch's file inside an archive."""
    file = File(path)
    if file.is_archive:
        return None
    if (rows := _read_plain_table(file)) is not None:
        return rows
    source = watch.open_file(file, Request(ReadOptions(), Log()))
    if source is None:
        return None
    rows = concatenate(list(source.blocks))
    return replace(rows, gyro=None if rows.gyro is None else np.nan_to_num(rows.gyro))


def _read_plain_table(file: File) -> Block | None:
    """The rows by the columns of the first line. None unless that is the watch's header, and stays so."""
    header = next(iter(file.text_head.splitlines()), b"")
    try:
        layout = parse_header(header, file.path)
    except WearsegError:  # A damaged header, or a title.
        return None
    if layout is None:
        return None
    blocks = []
    for text in file.lines([]):
        if text.count(b"ACC_TIME") != text.count(header):  # Files with other columns were joined.
            return None
        blocks.append(_parse(text, layout))
    return concatenate(blocks) if blocks else None


def _parse(text: bytes, layout: Layout) -> Block:
    """A line with more fields than the header is a row too."""
    last_column = max(layout.time, *layout.acc, *layout.gyro)
    fields = Fields(text, layout.separator, last_column + 1, math.inf)
    gyro = fields.numbers(layout.gyro) if layout.gyro else None
    return Block(fields.numbers([layout.time], float)[0], fields.numbers(layout.acc), gyro)
