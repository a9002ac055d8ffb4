"""Where the lines and fields of a block of text start and end.

The separators are held as one bit a byte. A line's fields are then counted 64 bytes at a time, and only
the wanted columns are ever located, from whichever end of the line is nearer.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from wearseg.reading.tabular.numbers import parse_numbers, words_of

_FIRST_PRINTING = 14  # Tab, CR, LF and NUL are all below this, so one comparison finds them.
_SLICE_BYTES = 1 << 18  # A comparison of so many bytes stays in the processor's cache.
_FLOAT_BITS = 52  # So many bits become a float without rounding.
_ONE = np.uint64(1)


class Fields:
    """A padded block's lines. Its rows are those with `least` to `most` fields, not counting empty last ones.

    `starts`, `ends`, `is_filled` and `is_row` are shaped (lines,).
    """

    def __init__(self, block: bytes, separator: bytes, least: int, most: float) -> None:
        self.block, self.buffer = block, np.frombuffer(block, np.uint8)
        separators, line_marks = _find_marks(self.buffer, ord(separator))
        line_ends = _places(line_marks)
        self._bits = separators | line_marks
        if b'"' in block:
            self._bits &= _packed(_outside_quotes(self.buffer, line_ends))
        self._bits[-8:] = 0xFF  # No search runs off the end.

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
        self._walk_forward = _walk_on(self._bits, self.row_starts)
        self._walk_backward = _walk_back(self._bits, self.row_ends)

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


def line_feeds(buffer: np.ndarray) -> np.ndarray:
    """Where the line feeds are."""
    parts = (buffer[start : start + _SLICE_BYTES] for start in range(0, len(buffer), _SLICE_BYTES))
    return _places(np.concatenate([np.packbits(part == ord("\n"), bitorder="little") for part in parts]))


def _find_marks(buffer: np.ndarray, separator: int) -> tuple[np.ndarray, np.ndarray]:
    """The separators and the line ends, as bits. A spare word follows the last one."""
    separators, controls, tabs = np.zeros((3, _bit_bytes(len(buffer))), np.uint8)
    for start in range(0, len(buffer), _SLICE_BYTES):
        part = buffer[start : start + _SLICE_BYTES]
        bits = slice(start // 8, (start + len(part) + 7) // 8)
        controls[bits] = np.packbits(part < _FIRST_PRINTING, bitorder="little")
        tabs[bits] = np.packbits(part == ord("\t"), bitorder="little")
        if separator != ord("\t"):
            separators[bits] = np.packbits(part == separator, bitorder="little")
    return tabs if separator == ord("\t") else separators, controls ^ tabs


def _bit_bytes(count: int) -> int:
    return 8 * (count // 64 + 2)


def _packed(mask: np.ndarray) -> np.ndarray:
    bits = np.packbits(mask, bitorder="little")
    return np.pad(bits, (0, _bit_bytes(len(mask)) - len(bits)))


def _places(bits: np.ndarray) -> np.ndarray:
    """Where the set bits are. They are few, so only the pairs of bytes that have one are looked at."""
    pairs = np.pad(bits, (0, 1)).view("<u2") if len(bits) % 2 else bits.view("<u2")
    values = pairs.take(marked := np.flatnonzero(pairs != 0))
    has_several = (values[8:] & (values[8:] - 1)).any()  # Beyond the padding.
    unpacked = len(values) if has_several else 8
    places = np.flatnonzero(np.unpackbits(values[:unpacked].view(np.uint8), bitorder="little").view(bool))
    singles = 16 * marked[unpacked:] + np.bitwise_count(values[unpacked:] - 1)
    return np.concatenate([16 * marked.take(places >> 4) + (places & 15), singles])


def _marks_before(bits: np.ndarray, places: np.ndarray) -> np.ndarray:
    words = bits.view("<u8")
    until_word_end = np.cumsum(np.bitwise_count(words), dtype=np.int32)
    index = places >> 6
    return until_word_end.take(index) - np.bitwise_count(words.take(index) >> (places & 63).view(np.uint64))


def _walk_on(bits: np.ndarray, places: np.ndarray) -> Iterator[np.ndarray]:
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


def _walk_back(bits: np.ndarray, places: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the last mark before each place, then the one before that, and so on."""
    words = words_of(bits)

    def bits_before(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        firsts = np.maximum(places - _FLOAT_BITS, 0)
        ahead = words[firsts >> 3].view(np.int64) >> (firsts & 7)
        return firsts, ahead & ((1 << (places - firsts)) - 1)

    firsts, behind = bits_before(places)
    while True:
        while not behind.all():
            unmarked = np.flatnonzero(behind == 0)
            firsts[unmarked], behind[unmarked] = bits_before(firsts[unmarked])
        highest = (behind.astype(float).view(np.int64) >> _FLOAT_BITS) - 1023  # A float's exponent.
        behind ^= 1 << highest
        yield firsts + highest


def _outside_quotes(buffer: np.ndarray, line_ends: np.ndarray) -> np.ndarray:
    """Separators between quotes are text. A stray quote must not swallow its line, so such a line is left alone."""
    quotes = np.flatnonzero(buffer == ord('"'))
    lines = np.searchsorted(line_ends, quotes)
    paired = quotes[np.bincount(lines)[lines] % 2 == 0]
    lengths = np.diff(paired, prepend=0, append=len(buffer))
    return np.repeat(np.arange(len(lengths)) % 2 == 0, lengths)
