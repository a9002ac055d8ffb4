"""The watch's lines to tables of numbers, through headers that recur, change, or are cut or lost.

A header proposes a layout, and the rows have the last word. The rules go line by line, so the result does not
depend on where a block of text ends:

- A line with the layout's number of fields and a true line end is a row.
- A header sets the layout.
- A line that does not fit, after another that did not, may change to a layout that it does fit: an earlier header's,
  or the watch's own.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wearseg.reading.blocks import Log
from wearseg.reading.causes import Dropped
from wearseg.reading.files import PADDING
from wearseg.reading.formats.watch_header import HEADER_ASSUMED, Layout, fits, layout_by_shape, layouts_in
from wearseg.reading.tabular.fields import Fields

_BETWEEN_ROWS = re.compile(rb"\d\t?([\0-\x08\n-\r]+)\d{10}")
_SHORTEST_LINE = len("1760000000000,1,1,1")  # Neither a header nor a row with a timestamp is shorter.
_LONGEST_LINE = 4096  # Anything longer is memory that was erased or never written.
_PART_BYTES = 1 << 15  # A change of layout parses the rest of its text again, so that rest is kept short.
_NOTABLE_BYTES = 64  # Fewer binary bytes are a stray character or two.


@dataclass(frozen=True)
class Table:
    """Timestamps (rows,), IMU values (6, rows) and PPG (channels, rows); NaN where a value is missing.

    `gyro_stamps` and `ppg_stamps` are GYRO_TIME and PPG_TIME, or ACC_TIME where the file has no such column.
    """

    stamps: np.ndarray
    imu: np.ndarray
    gyro_stamped: np.ndarray
    ppg: np.ndarray
    ppg_stamped: np.ndarray
    gyro_stamps: np.ndarray = field(default_factory=lambda: np.empty(0))
    ppg_stamps: np.ndarray = field(default_factory=lambda: np.empty(0))


class _Lines(NamedTuple):
    """A block under one layout. `stamps` is (rows,), and the masks are (lines,). An odd line is no stamped row."""

    fields: Fields
    stamps: np.ndarray
    is_odd: np.ndarray
    follows_row: np.ndarray
    is_header: np.ndarray


class RowParser:
    """Parses one file's padded blocks of lines in their order, and tells `log` what it leaves out.

    `sample` is the start of its text. It shows whether lines end in a control byte, as a C string does.
    """

    def __init__(self, layout: Layout, sample: bytes, log: Log, with_ppg: bool) -> None:
        usual_ends = [end for end, _ in Counter(_BETWEEN_ROWS.findall(sample)).most_common(1)]
        self._is_line_end = np.isin(np.arange(256), list(b"".join([b"\r\n", *usual_ends])))
        self._layout, self._log, self._with_ppg = layout, log, with_ppg
        self._known = {(layout.separator, layout.width): layout}
        self._follows_row = self._ended_in_binary = False
        self._binary_bytes = self._trailing_nuls = 0

    def parse(self, block: bytes) -> Iterator[Table]:
        """A table for each stretch of one layout."""
        texts = [block]
        while texts:
            text = texts.pop()
            lines = self._split(text)
            if change := self._find_change(lines):
                start, layout = change
                self._follows_row = bool(lines.follows_row[0])
                before = self._split(text[:start])
                yield self._table(before._replace(is_header=lines.is_header[: len(before.is_header)]))
                self._layout, self._follows_row = layout, False
                texts += reversed(_parts(text[start:]))
            else:
                yield self._table(lines)

    def close(self) -> None:
        """Name the binary stretches. NULs at the end are only a disk's padding."""
        if (size := self._binary_bytes - self._trailing_nuls) >= _NOTABLE_BYTES:
            self._log.losses.append(f"{size:,} bytes are binary, not text: any rows there are lost (copy it again)")

    def _split(self, text: bytes) -> _Lines:
        layout = self._layout
        fields = Fields(text, layout.separator, layout.width, layout.width)
        stamps = fields.numbers([layout.time], float)[0]
        is_odd = fields.misfits
        is_odd[fields.is_row] = np.isnan(stamps)
        follows_row = np.full(len(is_odd), self._follows_row)
        are_rows = np.append(self._follows_row, ~is_odd[fields.is_filled])
        follows_row[fields.is_filled], self._follows_row = are_rows[:-1], bool(are_rows[-1])
        return _Lines(fields, stamps, is_odd, follows_row, is_header=np.zeros(len(is_odd), bool))

    def _find_change(self, lines: _Lines) -> tuple[int, Layout] | None:
        """The offset of the first line that has another layout, and that layout. It marks the headers on its way."""
        fields = lines.fields
        for line in np.flatnonzero(lines.is_odd & (fields.ends - fields.starts >= _SHORTEST_LINE)).tolist():
            text = fields.block[fields.starts[line] : fields.ends[line]]
            if proposed := layouts_in(text):
                self._known |= {(layout.separator, layout.width): layout for layout in proposed}
                lines.is_header[line], layout = True, proposed[-1]
            elif lines.follows_row[line]:  # A row that was cut short may have another layout's width by chance.
                continue
            else:
                layout = self._layout_of(text)
            if layout != self._layout:
                return int(fields.starts[line]), layout
        return None

    def _layout_of(self, line: bytes) -> Layout:
        """An earlier layout that the line fits, or the watch's own; the present one if it fits none."""
        if known := next((known for known in self._known.values() if fits(known, line)), None):
            return known
        if not (shaped := layout_by_shape(line)):
            return self._layout
        self._known[shaped.separator, shaped.width] = shaped
        self._log.warnings.append(HEADER_ASSUMED)
        return shaped

    def _table(self, lines: _Lines) -> Table:
        layout, fields = self._layout, lines.fields
        ends_in_binary = ~self._is_line_end.take(fields.buffer.take(fields.ends))  # Its last number may be cut short.
        is_row = fields.is_row & ~lines.is_header & ~ends_in_binary
        if layout.time != 0:  # A first number may have lost its first digits too. A timestamp would show that.
            is_row &= ~np.where(fields.starts == PADDING, self._ended_in_binary, np.roll(ends_in_binary, 1))
        if fields.starts[-1] >= PADDING:
            self._ended_in_binary = bool(ends_in_binary[-1])
        # After damage, a line whose last field alone is empty may have lost its first, so that all the others moved.
        for line in np.flatnonzero(is_row & ~lines.follows_row).tolist():
            cells = fields.block[fields.starts[line] : fields.ends[line]].split(layout.separator)
            is_row[line] = bool(cells[layout.width - 1]) or not cells[layout.width - 2]
        self._count(fields, is_row, lines.is_header, ends_in_binary)

        imu = fields.numbers(layout.acc + layout.gyro)
        if not layout.gyro:
            imu = np.vstack([imu, np.full_like(imu, np.nan)])
        ppg = fields.numbers(layout.ppg if self._with_ppg else ())
        gyro_stamps = _own_stamps(lines, layout.gyro_time)
        # A row with an empty ACC_TIME is sound if it is the PPG sensor's.
        ppg_stamps = _own_stamps(lines, layout.ppg_time if len(ppg) or np.isnan(lines.stamps).any() else None)
        gyro_stamped = (gyro_stamps > 0) | (layout.gyro_time is None)
        arrays = [lines.stamps, imu, gyro_stamped, ppg, ppg_stamps > 0, gyro_stamps, ppg_stamps]
        if not (is_kept := is_row[fields.is_row]).all():
            arrays = [np.compress(is_kept, array, axis=-1) for array in arrays]
        return Table(*arrays)

    def _count(self, fields: Fields, is_row: np.ndarray, is_header: np.ndarray, ends_in_binary: np.ndarray) -> None:
        """Account for the lines that are no rows."""
        others = np.flatnonzero(~is_row & ~is_header)
        others = others[fields.starts[others] >= PADDING]
        lengths, is_filled = fields.ends[others] - fields.starts[others], fields.is_filled[others]
        is_binary = ends_in_binary[others] | (lengths > _LONGEST_LINE)
        self._log.dropped[Dropped.REPEATED_HEADER] += int(is_header.sum())
        self._log.dropped[Dropped.WRONG_FIELDS] += int((is_filled & ~is_binary).sum())
        self._binary_bytes += int((lengths[is_binary] + 1).sum())

        if fields.is_filled.any():
            last_filled = len(is_row) - 1 - fields.is_filled[::-1].argmax()
            self._trailing_nuls, is_binary = 0, is_binary[others > last_filled]
        self._trailing_nuls += int(is_binary.sum())


def _parts(text: bytes) -> list[bytes]:
    """Padded blocks of whole lines."""
    parts, start = [], 0
    while start < len(text):
        stop = text.find(b"\n", start + _PART_BYTES) + 1 or len(text)
        parts.append(bytes(PADDING) + text[start:stop])
        start = stop
    return parts


def _own_stamps(lines: _Lines, column: int | None) -> np.ndarray:
    return lines.stamps if column is None else lines.fields.numbers([column], float)[0]
