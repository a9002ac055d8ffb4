"""The watch's text files: named columns of raw counts.

`watch_header` finds where the rows begin, `watch_rows` parses them, and `watch_stamps` says what their times mean.
"""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.blocks import Block, Log, Origin, Request, Source, concatenate
from wearseg.reading.files import HEAD_BYTES, File
from wearseg.reading.formats.watch_header import HEADER_ASSUMED, Layout, find_header, search_header, search_rows
from wearseg.reading.formats.watch_rows import RowParser, Table
from wearseg.reading.formats.watch_stamps import Fillers, Stamps
from wearseg.support.delimited import parse_number, refuse_grouped_digits
from wearseg.support.text import BLOCK_BYTES, looks_binary

__all__ = ["NAME", "Table", "open_file", "read_table"]

NAME = "the watch's text"
_CLOCK = "ACC_TIME: time since 1970, in UTC"
_SAMPLE_BYTES, _SAMPLE_ROWS = 16_384, 100  # The stream has as many before it starts.
_SEARCHED_BYTES = 256 << 20  # Of a binary file. An hour of the watch's text is 50 MB.


class _Start(NamedTuple):
    layout: Layout
    offset: int
    has_header: bool


def open_file(file: File, request: Request) -> Source | None:
    """A file whose header has ACC_TIME, or whose rows have the watch's shape. `--columns` applies to any other."""
    try:
        start = _find_start(file)
    except WearsegError:
        if request.options.columns:
            return None
        raise
    if not start or (request.options.columns and not start.has_header):
        return None
    origin = Origin(NAME, _CLOCK, warnings=() if start.has_header else (HEADER_ASSUMED,))
    return Source(origin, _blocks(file, start.layout, start.offset, request))


def read_table(path: Path, dropped: Counter[str], with_ppg: bool = False, block_bytes: int = BLOCK_BYTES) -> Table:
    """The file's rows as they stand. Those without the header's number of fields are counted in `dropped`."""
    file = File(path)
    layout, offset = find_header(file.text_head, path)
    parts = list(_tables(file, layout, offset, Log(dropped), with_ppg, block_bytes))
    rows = concatenate([Block(part.stamps, part.imu, ppg=part.ppg) for part in parts])
    by_row = ("gyro_stamped", "ppg_stamped", "gyro_stamps", "ppg_stamps")
    others = {name: np.concatenate([getattr(part, name) for part in parts]) for name in by_row}
    return Table(rows.time_ms, rows.acc, ppg=parts[0].ppg if rows.ppg is None else rows.ppg, **others)


def _find_start(file: File) -> _Start | None:
    """Where the rows begin. They may stand before the first header, or behind binary bytes."""
    head = file.text_head
    try:
        header = search_header(head, file.path)
    except WearsegError:
        if shaped := search_rows(head):  # The header is only damaged.
            return _Start(shaped, 0, has_header=False)
        raise
    if header:
        layout, offset = header
        if shaped := search_rows(head[:offset]):
            return _Start(shaped, 0, has_header=False)
        has_only_titles_above = offset < _SAMPLE_BYTES and not looks_binary(head[:offset])
        return _Start(layout, offset if has_only_titles_above else 0, has_header=True)
    if shaped := search_rows(head):
        return _Start(shaped, 0, has_header=False)
    has_long_binary_head = len(file.head) == HEAD_BYTES and not file.is_text
    return _search_whole_file(file) if has_long_binary_head and file.path.suffix.lower() == ".txt" else None


def _search_whole_file(file: File) -> _Start | None:
    """A header anywhere, or rows at the end of any megabyte, which is quick to find out."""
    for number, chunk in enumerate(file.chunks([], BLOCK_BYTES)):
        if number * BLOCK_BYTES > _SEARCHED_BYTES:
            break
        if b"ACC_TIME" in chunk and (header := search_header(chunk, file.path)):
            return _Start(header[0], 0, has_header=True)
        if shaped := search_rows(chunk[-_SAMPLE_BYTES:]):
            return _Start(shaped, 0, has_header=False)
    return None


def _blocks(file: File, layout: Layout, offset: int, request: Request) -> Iterator[Block]:
    first_stamps = [parse_number(row[layout.time]) for row in _first_rows(file, layout, offset)]
    stamps = Stamps(np.array(first_stamps), file.path, request.log)
    acc_fillers, gyro_fillers = Fillers(), Fillers()
    for table in _tables(file, layout, offset, request.log, request.with_ppg, None):
        acc, gyro, ppg = table.imu[:3], None, None
        is_empty = np.isnan(table.stamps) & np.isnan(acc[0]) & (table.ppg_stamped | (table.gyro_stamps > 0))
        is_padding = is_empty | acc_fillers.find(acc, table.stamps == 0)
        time_ms = stamps.to_ms(table.stamps, is_padding)
        gyro_ms = ppg_ms = None
        if request.with_gyro:
            is_filler = gyro_fillers.find(table.imu[3:], ~table.gyro_stamped)
            gyro = np.where(is_filler, np.float32(np.nan), table.imu[3:]) if is_filler.any() else table.imu[3:]
            gyro_ms = stamps.of_other_sensor(table.gyro_stamps, table.stamps, has_sample=~np.isnan(gyro[0]))
        if len(table.ppg):
            ppg = np.where(table.ppg_stamped, table.ppg, np.float32(0))
            ppg_ms = stamps.of_other_sensor(table.ppg_stamps, table.stamps, has_sample=np.logical_or.reduce(ppg))
        has_time = np.logical_or.reduce([~np.isnan(ms) for ms in (time_ms, gyro_ms, ppg_ms) if ms is not None])
        yield Block(time_ms, acc, gyro, ppg, gyro_time_ms=gyro_ms, ppg_time_ms=ppg_ms).take(has_time)
    stamps.check()


def _tables(
    file: File, layout: Layout, offset: int, log: Log, with_ppg: bool, block_bytes: int | None
) -> Iterator[Table]:
    columns = layout.acc + layout.gyro
    refuse_grouped_digits([row[column] for row in _first_rows(file, layout, offset) for column in columns], file)
    parser = RowParser(layout, file.text_head[offset : offset + _SAMPLE_BYTES], log, with_ppg)
    for block in file.lines(log.losses, offset, block_bytes):
        yield from parser.parse(block)
    parser.close()


def _first_rows(file: File, layout: Layout, offset: int) -> list[list[str]]:
    lines = file.text_head[offset : offset + _SAMPLE_BYTES].splitlines()[:-1]
    rows = [line.decode("latin-1").split(layout.separator.decode()) for line in lines[:_SAMPLE_ROWS]]
    return [row for row in rows if len(row) >= layout.width]
