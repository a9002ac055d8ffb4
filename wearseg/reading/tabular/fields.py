"""Where the lines and fields of a block of text start and end.

The separators are held as one bit a byte. A line's fields are then counted 64 bytes at a time, and only
the wanted columns are ever located, from whichever end of the line is nearer.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from wearseg.reading.tabular.numbers import parse_numbers, words_of

_FIRST_PRINTING = 14  # Tab, CR, LF and NUL are all below this, so one comparison finds them.
_ONE = np.uint64(1)


class Fields:
    """A padded block's lines. Its rows are those with `least` to `most` fields, not counting empty last ones.

    `starts`, `ends`, `is_filled` and `is_row` are shaped (lines,).
    """

    def __init__(self, block: bytes, separator: bytes, least: int, most: float) -> None:
        self.block, self.buffer = block, np.frombuffer(block, np.uint8)
        is_mark = self.buffer < _FIRST_PRINTING
        is_separator = self.buffer == ord(separator)
        if separator == b"\t":
            line_ends = np.flatnonzero(np.not_equal(is_mark, is_separator, out=is_separator))
        else:
            is_mark &= self.buffer != ord("\t")
            line_ends = np.flatnonzero(is_mark)
            is_mark |= is_separator
        if b'"' in block:
            _unmark_quoted(is_mark, self.buffer, line_ends)
        self._is_mark, self._bits = is_mark, _packed(np.packbits(is_mark, bitorder="little"))

        self.starts, self.ends = line_ends[:-1] + 1, line_ends[1:]
        counts = np.diff(_marks_before(self._bits, line_ends))
        self.is_filled = self.ends - self.starts >= counts
        self.is_row = self.is_filled & (counts >= least)
        row_ends = self.ends
        if (too_long := np.flatnonzero(self.is_row & (counts > most))).size:
            trimmed = self.ends[too_long] - (counts[too_long] - int(most))
            marks = _marks_before(self._bits, self.ends[too_long]) - _marks_before(self._bits, trimmed)
            self.is_row[too_long] = marks == self.ends[too_long] - trimmed
            row_ends = self.ends.copy()
            row_ends[too_long] = trimmed
        self.row_starts, self.row_ends = self.starts[self.is_row], row_ends[self.is_row]
        self._width = least if least == most else None
        self._forward, self._backward = [self.row_starts - 1], [self.row_ends]
        self._walk_forward, self._walk_backward = _walk(self._bits, self.row_starts), self._walk_back()

    def __len__(self) -> int:
        return len(self.row_starts)

    @property
    def misfits(self) -> np.ndarray:
        """The lines that are neither blank nor rows."""
        return self.is_filled & ~self.is_row

    def bounds(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        """Where a column starts and ends in each row."""
        return self._mark(column) + 1, self._mark(column + 1)

    def numbers(self, columns: Sequence[int], dtype: type = np.float32) -> np.ndarray:
        """Shaped (columns, rows); NaN where a field is no number."""
        numbers: np.ndarray = np.empty((len(columns), len(self)), dtype)
        with np.errstate(over="ignore"):
            for values, column in zip(numbers, columns, strict=True):
                values[:] = parse_numbers(self.buffer, *self.bounds(column))
        return numbers

    def _mark(self, number: int) -> np.ndarray:
        """The place of each row's n-th mark. The end of the line before is mark 0."""
        marks, walk = self._forward, self._walk_forward
        if self._width and number > self._width / 2:
            marks, walk, number = self._backward, self._walk_backward, self._width - number
        while len(marks) <= number:
            marks.append(next(walk))
        return marks[number]

    def _walk_back(self) -> Iterator[np.ndarray]:
        mirrored = np.packbits(self._is_mark)[::-1]
        last = 8 * len(mirrored) - 1
        return (last - places for places in _walk(_packed(mirrored), last + 1 - self.row_ends))


def _packed(bits: np.ndarray) -> np.ndarray:
    """Whole 64-bit words, ending in marks, so that no search runs off the end."""
    return np.concatenate([bits, np.full(16 - len(bits) % 8, 255, np.uint8)])


def _marks_before(bits: np.ndarray, places: np.ndarray) -> np.ndarray:
    words = bits.view("<u8")
    until_word_end = np.cumsum(np.bitwise_count(words), dtype=np.int32)
    index = places >> 6
    return until_word_end.take(index) - np.bitwise_count(words.take(index) >> (places & 63).view(np.uint64))


def _walk(bits: np.ndarray, places: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the first mark at or after each place, then the second, and so on."""
    words, places = words_of(bits), places.copy()

    def bits_from(places: np.ndarray) -> np.ndarray:
        return words[places >> 3] >> (places & 7).view(np.uint64)

    ahead = bits_from(places)
    while True:
        if not ahead.all():
            ahead = bits_from(places)
            while (unmarked := np.flatnonzero(ahead == 0)).size:
                places[unmarked] += 56  # A word holds this many bits after any place.
                ahead[unmarked] = bits_from(places[unmarked])
        passed = np.bitwise_count(ahead ^ (ahead - _ONE))  # The zeros below the lowest mark, and that mark.
        ahead >>= passed
        places += passed
        yield places - 1


def _unmark_quoted(is_mark: np.ndarray, buffer: np.ndarray, line_ends: np.ndarray) -> None:
    """Separators between quotes are text. A stray quote must not swallow its line, so such a line is left alone."""
    quotes = np.flatnonzero(buffer == ord('"'))
    lines = np.searchsorted(line_ends, quotes)
    paired = quotes[np.bincount(lines)[lines] % 2 == 0]
    lengths = np.diff(paired, prepend=0, append=len(buffer))
    is_mark &= np.repeat(np.arange(len(lengths)) % 2 == 0, lengths)
