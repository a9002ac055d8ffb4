"""Cutting a stream of samples into 100 s windows."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from wearseg.daily.measuring.features import WINDOW_S
from wearseg.daily.reading.rows import SECOND_US, Rows, concatenate

_WINDOW_US = WINDOW_S * SECOND_US
# A shorter gap is a few lost packets, and stays inside its window.
_GAP_US = 60 * SECOND_US


def cut_windows(blocks: Iterable[Rows]) -> Iterator[tuple[int, Rows]]:
    """Each window's start in µs, and its rows. Windows start afresh after a long gap."""
    start_us = 0
    parts: list[Rows] = []
    for rows in blocks:
        gaps = np.flatnonzero(np.diff(rows.time_us) > _GAP_US) + 1
        for first, stop in pairwise([0, *gaps.tolist(), len(rows.met)]):
            while first < stop:
                time_us = int(rows.time_us[first])
                afresh = not parts or time_us - parts[-1].time_us[-1] > _GAP_US
                if afresh or time_us >= start_us + _WINDOW_US:
                    if parts:
                        yield start_us, _joined(parts)
                    start_us = time_us if afresh else start_us + _WINDOW_US
                    parts = []
                last = first + int(np.searchsorted(rows.time_us[first:stop], start_us + _WINDOW_US))
                parts.append(rows.take(slice(first, last)))
                first = last
    if parts:
        yield start_us, _joined(parts)


def end_us(start_us: int, rows: Rows) -> int:
    """When a window's last sample ends."""
    return min(round(rows.time_us[-1] + rows.period_us), start_us + _WINDOW_US)


def second_bounds(start_us: int, rows: Rows) -> np.ndarray:
    """The rows at which a window's 100 seconds start, and the last one ends."""
    return np.searchsorted(rows.time_us, start_us + SECOND_US * np.arange(WINDOW_S + 1))


def _joined(parts: list[Rows]) -> Rows:
    return parts[0] if len(parts) == 1 else concatenate(parts)
