"""Lines of text to columns of numbers, in file order."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.header import Layout, find_header, parse_header
from wearseg.reading.numbers import PADDING, parse_numbers
from wearseg.support.text import BLOCK_BYTES, read_blocks


@dataclass(frozen=True)
class Table:
    """Stamps (rows,), IMU values (6, rows) and PPG (channels, rows); NaN where a value is missing."""

    stamps: np.ndarray
    imu: np.ndarray
    gyro_stamped: np.ndarray
    ppg: np.ndarray
    ppg_stamped: np.ndarray


def read_table(path: Path, dropped: Counter[str], with_ppg: bool = False, block_bytes: int = BLOCK_BYTES) -> Table:
    """Parse every row that has the header's number of fields, and count the rest in `dropped`."""
    blocks = read_blocks(path, block_bytes)
    first = next(blocks, b"")
    layout, offset = find_header(first, path)
    _refuse_grouped_digits(first[offset : offset + 65_536], layout, path)
    parts = []
    for block in chain([first[offset:]], blocks):
        while block:
            part, layout, block = _parse_block(block, layout, path, with_ppg, dropped)
            parts.append(part)
    channels = max(len(part.ppg) for part in parts)
    ppg = [np.pad(part.ppg, ((0, channels - len(part.ppg)), (0, 0))) if channels else part.ppg for part in parts]
    return Table(
        np.concatenate([part.stamps for part in parts]),
        np.concatenate([part.imu for part in parts], axis=1),
        np.concatenate([part.gyro_stamped for part in parts]),
        np.concatenate(ppg, axis=1),
        np.concatenate([part.ppg_stamped for part in parts]),
    )


def _parse_block(
    block: bytes, layout: Layout, path: Path, with_ppg: bool, dropped: Counter[str]
) -> tuple[Table, Layout, bytes]:
    """Parse up to a header that changes the layout; also return the layout and text that follow."""
    buffer = np.frombuffer(b"\n".rjust(PADDING) + block, np.uint8)
    separator = layout.separator[0]
    # Tab, CR, LF and NUL are all below 14, so one comparison finds every field's end.
    marks = np.flatnonzero(buffer < 14 if separator < 14 else (buffer < 14) | (buffer == separator))
    line_marks = np.flatnonzero(buffer.take(marks) != separator)
    before, after = line_marks[:-1], line_marks[1:]
    line_starts, line_ends = marks[before] + 1, marks[after]
    filled = line_ends - line_starts >= after - before
    extra = after - before - layout.width
    whole = filled & (extra >= 0) & (line_ends - marks.take(before + layout.width, mode="clip") == extra)
    rows = before[whole]

    def fields(columns: tuple[int, ...] | int) -> tuple[np.ndarray, np.ndarray]:
        index = np.add.outer(columns, rows)
        return marks.take(index) + 1, marks[1:].take(index)

    def stamped(column: int | None) -> np.ndarray:
        if column is None:
            return np.ones(len(rows), bool)
        starts, ends = fields(column)
        first, length = buffer.take(starts), ends - starts
        present = (first > ord("0")) & (first <= ord("9"))
        if (unclear := ~present & (length > 1)).any():
            present[unclear] = parse_numbers(buffer, starts[unclear], ends[unclear]) > 0
        return present

    stamps = parse_numbers(buffer, *fields(layout.time))
    suspect = filled & ~whole
    suspect[whole] = np.isnan(stamps)
    headers = np.zeros(len(whole), bool)
    for line, text in _wordy_lines(block, line_starts - PADDING, line_ends - PADDING, suspect):
        if header := parse_header(text, path):
            if header != layout:
                part, _, _ = _parse_block(block[: line_starts[line] - PADDING], layout, path, with_ppg, dropped)
                return part, header, block[line_ends[line] - PADDING :]
            headers[line] = True
    dropped["repeated header"] += int(headers.sum())
    dropped["too few or too many fields"] += int((filled & ~whole & ~headers).sum())
    if headers.any():
        rows, stamps = rows[~headers[whole]], stamps[~headers[whole]]

    imu = np.full((6, len(rows)), np.nan, np.float32)
    with np.errstate(over="ignore"):
        imu[: 3 + len(layout.gyro)] = parse_numbers(buffer, *fields(layout.acc + layout.gyro))
        ppg, ppg_stamped = np.empty((0, len(rows)), np.float32), np.zeros(len(rows), bool)
        if with_ppg and layout.ppg:
            ppg = parse_numbers(buffer, *fields(layout.ppg)).astype(np.float32)
            ppg_stamped = stamped(layout.ppg_time)
    return Table(stamps, imu, stamped(layout.gyro_time), ppg, ppg_stamped), layout, b""


def _wordy_lines(
    block: bytes, starts: np.ndarray, ends: np.ndarray, suspect: np.ndarray
) -> Iterator[tuple[int, bytes]]:
    """The suspect lines that are long enough to be a header."""
    for line in np.flatnonzero(suspect & (ends - starts >= len("acctime,accx,accy,acc"))).tolist():
        yield line, block[starts[line] : ends[line]]


def _refuse_grouped_digits(sample: bytes, layout: Layout, path: Path) -> None:
    """Whole numbers beside `2,048` mean thousands separators, which would be misread as decimals."""
    rows = [line.split(layout.separator) for line in sample.splitlines()[:200]]
    values = [row[c].strip(b'" -') for row in rows if len(row) >= layout.width for c in layout.acc + layout.gyro]
    marked = [value for value in values if not value.isdigit() and value[:1].isdigit()]
    if 5 < len(marked) < len(values) and all(re.fullmatch(rb"[1-9]\d{0,2}[.,]\d{3}", v) for v in marked):
        cause = f"has numbers like {marked[0].decode()}, whose mark may group thousands or start decimals"
        raise WearsegError(path, cause, "Save it without thousands separators")
