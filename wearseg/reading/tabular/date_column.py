"""A column of dates. Only the seconds are read in every row; the rest is parsed once for each minute."""

import re
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.tabular.fields import Fields
from wearseg.reading.tabular.numbers import parse_digits, words_of
from wearseg.support.dates import AmbiguousDate, DateOrder, parse_stamp
from wearseg.support.text import decode_any

DURATION = re.compile(r"(\d{1,4}) days? (\d\d:.*)")  # As pandas writes one. It is read as a time since 1970.
_STAMP = re.compile(rb"(?P<minute>.{0,40}?\d:\d\d)(?::(?P<seconds>\d\d(?:[.,:_]\d+)?))?(?P<tail>.{0,50})")
_FRACTION_MARKS = np.isin(np.arange(256), list(b".,:"))
_MS_PER_DIGIT = 1000 / 10.0 ** np.arange(17)
_Layout = tuple[int, bool, int]  # The bytes up to the minute, whether seconds follow, and the bytes after them.


class DateColumn:
    """Reads the columns `first` to `last` as one timestamp. Once a date proves the order of day and month, it holds."""

    def __init__(self, path: Path, first: int, last: int, order: DateOrder | None, prefix: str = "") -> None:
        self._path, self._first, self._last, self._order, self._prefix = path, first, last, order, prefix

    def __call__(self, fields: Fields) -> tuple[np.ndarray, np.ndarray | None]:
        """Local times in ms, NaN where there is none, and offsets from UTC if any row states one."""
        starts, ends = fields.bounds(self._first)[0], fields.bounds(self._last)[1]
        time_ms, offset_ms = np.full((2, len(starts)), np.nan)
        rest, tried = np.flatnonzero(ends > starts), set()
        while len(rest):  # Each turn reads all the timestamps that are laid out like the first unread one.
            found = _STAMP.fullmatch(fields.block, starts[rest[0]], ends[rest[0]])
            layout = found and (len(found["minute"]), bool(found["seconds"]), len(found["tail"]))
            if not layout:  # A rare spelling, like 14时30分05秒, is read a row at a time.
                row = rest[0]
                time_ms[row], offset_ms[row] = self._parse_or_nan(fields.block[starts[row] : ends[row]])
            if not layout or layout in tried:
                rest = rest[1:]
                continue
            tried.add(layout)
            rows = slice(None) if len(rest) == len(starts) else rest
            time_ms[rows], offset_ms[rows] = self._read_alike(fields, starts[rows], ends[rows], layout)
            rest = rest[np.isnan(time_ms[rows])]
        is_stated = ~np.isnan(offset_ms)
        if not is_stated.any():
            return time_ms, None
        last_stated = np.maximum.accumulate(np.where(is_stated, np.arange(len(starts)), is_stated.argmax()))
        return time_ms, offset_ms[last_stated]

    def parse_one(self, text: str) -> tuple[float, float | None] | None:
        """One timestamp's local time and offset in ms; None if the text is not one."""
        text = text.replace('"', "")
        if duration := DURATION.fullmatch(text):
            text = f"{np.datetime64(int(duration[1]), 'D')} {duration[2]}"
        try:
            stamp = parse_stamp(self._prefix + text, self._order)
        except AmbiguousDate as error:
            raise WearsegError(self._path, f"has the date {error.date}, {error.doubt}", error.remedy) from None
        if not stamp:
            return None
        self._order = stamp.order
        return stamp.local_us / 1000, None if stamp.offset_us is None else stamp.offset_us / 1000

    def _read_alike(self, fields: Fields, starts: np.ndarray, ends: np.ndarray, layout: _Layout) -> np.ndarray:
        """Times and offsets (2, rows), NaN where a timestamp is laid out otherwise."""
        minute_bytes, has_seconds, tail_bytes = layout
        minute_ends, tail_starts = np.minimum(starts + minute_bytes, ends), np.maximum(ends - tail_bytes, starts)
        if has_seconds:
            seconds_ms = _seconds_ms(fields.buffer, minute_ends, tail_starts)
        else:
            seconds_ms = np.where(minute_ends == tail_starts, 0, np.nan)
        is_new = text_changes(fields.buffer, minute_ends, minute_bytes) | text_changes(fields.buffer, ends, tail_bytes)
        firsts = np.flatnonzero(is_new)
        known: dict[bytes, tuple[float, float]] = {}
        minutes = []
        for row in firsts.tolist():
            text = fields.block[starts[row] : minute_ends[row]] + fields.block[tail_starts[row] : ends[row]]
            if text not in known:
                known[text] = self._parse_or_nan(text)
            minutes.append(known[text])
        stamps = np.repeat(np.transpose(minutes), np.diff(firsts, append=len(starts)), axis=1)
        stamps[0] += seconds_ms
        return stamps

    def _parse_or_nan(self, text: bytes) -> tuple[float, float]:
        time_ms, offset_ms = self.parse_one(decode_any(text)) or (np.nan, None)
        return time_ms, np.nan if offset_ms is None else offset_ms


def cell_texts(fields: Fields, bounds: tuple[np.ndarray, np.ndarray], rows: np.ndarray | slice) -> list[str]:
    """Some rows' cells as they are written. `bounds` are where a column starts and ends in every row."""
    starts, ends = (side[rows].tolist() for side in bounds)
    return [decode_any(fields.block[start:end]) for start, end in zip(starts, ends, strict=True)]


def text_changes(buffer: np.ndarray, ends: np.ndarray, size: int) -> np.ndarray:
    """Whether the `size` bytes before each end differ from those before the last. The first row's do."""
    words, changes = words_of(buffer), np.zeros(len(ends), bool)
    for back in range(0, size, 8):
        word = words[np.maximum(ends - back - 8, 0)]
        if size - back < 8:
            word >>= np.uint64(8 * (8 - (size - back)))
        changes[1:] |= word[1:] != word[:-1]
    changes[:1] = True
    return changes


def _seconds_ms(buffer: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Texts like `:59` or `:59.970`, in ms; NaN for any other."""
    colon, tens, ones, mark = (buffer.take(starts + place, mode="clip") for place in range(4))
    tens, ones = tens - np.uint8(ord("0")), ones - np.uint8(ord("0"))
    decimals = ends - starts - 4
    fraction, failed = parse_digits(buffer, ends, decimals)
    failed |= (colon != ord(":")) | (tens > 6) | (ones > 9)
    failed |= (decimals != -1) & ((decimals < 1) | ~_FRACTION_MARKS.take(mark))
    seconds_ms = (10 * tens + ones) * 1000.0 + fraction * _MS_PER_DIGIT.take(decimals, mode="clip")
    seconds_ms[failed] = np.nan
    return seconds_ms
