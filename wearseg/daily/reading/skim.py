"""The fast way through a regular block when its signal is not wanted: find its line ends, and read little else.

A MET is the last eight bytes of its line, and an even clock is proved by a few timestamps. Any block
that does not fit is declined, and is then parsed in full.
"""

import re
from datetime import datetime

import numpy as np

from wearseg.reading.blocks import Block
from wearseg.reading.files import PADDING
from wearseg.reading.tabular.annotations import MAX_MET
from wearseg.reading.tabular.fields import line_feeds
from wearseg.reading.tabular.numbers import words_of
from wearseg.segments import runs
from wearseg.support.dates import EPOCH, MICROSECOND

_PROBES = 16
_MET = re.compile(rb"\bMET ?(\d+(?:\.\d+)?)\Z")
_TIMESTAMP = re.compile(rb"\d{4}-\d\d-\d\d[ T][\d:.+Z-]{8,}(?=[,;\t|])")


def skim(block: bytes, separator: str, ends_in_annotation: bool) -> Block | None:
    """The times and METs of a padded block whose rows start with their timestamp; None unless it is regular."""
    buffer = np.frombuffer(block, np.uint8)
    ends = line_feeds(buffer)
    if len(ends) < 4 * _PROBES or ends[-1] != len(block) - 1:
        return None
    last_line = len(ends) - 1
    lines = [0, 1, *(probe * last_line // _PROBES for probe in range(1, _PROBES + 1))]
    timestamps = [_timestamp(block, ends[line - 1] + 1 if line else PADDING) for line in lines]
    moments = [timestamp for timestamp in timestamps if timestamp]
    if len(moments) < len(lines) or len({moment.utcoffset() for moment in moments}) > 1:
        return None
    elapsed_ms = [(moment - moments[0]) / MICROSECOND / 1000 for moment in moments]
    period_ms = elapsed_ms[-1] / lines[-1]
    if any(abs(ms - line * period_ms) >= period_ms / 4 for line, ms in zip(lines, elapsed_ms, strict=True)):
        return None
    met = _mets(block, buffer, ends, separator) if ends_in_annotation else np.zeros(len(ends))
    if met is None:
        return None
    start_ms = (moments[0].replace(tzinfo=None) - EPOCH) / MICROSECOND / 1000
    time_ms = start_ms + np.arange(len(ends)) * period_ms
    offset = moments[0].utcoffset()
    offset_ms = None if offset is None else np.full(len(ends), 1000 * offset.total_seconds())
    return Block(time_ms, np.empty((0, len(ends)), np.float32), met=met, offset_ms=offset_ms, rate_hz=1000 / period_ms)


def _mets(block: bytes, buffer: np.ndarray, ends: np.ndarray, separator: str) -> np.ndarray | None:
    if block[ends[0] - 1] == ord("\r"):
        ends = ends - 1
    tails = words_of(buffer)[ends - 8]
    last_bytes = tails >> 56
    tails[last_bytes == ord(separator)] = 0  # The annotation is empty.
    starts, stops = runs(tails)
    values = []
    for end, tail in zip(ends[starts].tolist(), tails[starts].tolist(), strict=True):
        found = _MET.search(block, end - 8, end)
        if tail and not (found and float(found[1]) <= MAX_MET):
            return None
        values.append(float(found[1]) if found else 0.0)
    return np.repeat(values, stops - starts)


def _timestamp(block: bytes, start: int) -> datetime | None:
    found = _TIMESTAMP.match(block, start)
    try:
        return datetime.fromisoformat(found[0].decode()) if found else None
    except ValueError:
        return None
