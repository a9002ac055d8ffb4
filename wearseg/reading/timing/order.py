"""Which rows to keep and in what order: drop the copies, settle the conflicts, then sort by time."""

from collections import Counter

import numpy as np

from wearseg.reading.causes import Dropped, Repaired
from wearseg.reading.timing.clock import quick_median
from wearseg.reading.timing.conflicts import find_conflicts
from wearseg.reading.timing.copies import without_copies

_BACKWARD_RATIO = 9  # A file runs from its newest row if so many steps go back for each that goes forward.
_MAX_PACKET_MS = 900  # A longer step back is the clock's.
_MIN_PACKET_ROWS = 4  # Fewer rows follow each other closely by chance.


def order_rows(
    stamps_ms: np.ndarray, values: np.ndarray, dropped: Counter[str], repaired: Counter[str], rate_hz: float = 0
) -> np.ndarray:
    """The rows to keep, in the order of sampling. `values` is (channels, rows); `rate_hz` is that of earlier rows."""
    if _is_newest_first(stamps_ms):
        repaired[Repaired.OUT_OF_ORDER] += len(stamps_ms) - 1
        return len(stamps_ms) - 1 - order_rows(stamps_ms[::-1], values[:, ::-1], dropped, Counter(), rate_hz)
    rows = without_copies(stamps_ms, values)
    dropped[Dropped.SENT_TWICE] += len(stamps_ms) - len(rows)
    if not (np.diff(stamps_ms[rows]) < 0).any():
        return rows
    stamps_ms = _without_overlaps(stamps_ms[rows])
    is_outlier, is_second = find_conflicts(stamps_ms, rate_hz)
    dropped[Dropped.OUTLIER_TIMESTAMP] += int(is_outlier.sum())
    dropped[Dropped.CLOCK_STEPPED_BACK] += int(is_second.sum())
    kept = np.flatnonzero(~is_outlier & ~is_second)
    kept = kept[np.argsort(stamps_ms[kept], kind="stable")]
    repaired[Repaired.OUT_OF_ORDER] += int(np.count_nonzero(kept > np.minimum.accumulate(kept[::-1])[::-1]))
    return rows[kept]


def clock_set_back(stamps_ms: np.ndarray, values: np.ndarray) -> list[int]:
    """The rows at which new signal starts to fill a time that earlier rows have filled."""
    if not (stamps_ms[1:] < stamps_ms[:-1]).any() or _is_newest_first(stamps_ms):
        return []
    rows = without_copies(stamps_ms, values)
    _, is_second = find_conflicts(_without_overlaps(stamps_ms[rows]), 0)
    return rows[1:][is_second[1:] & ~is_second[:-1] & (np.diff(stamps_ms[rows]) < 0)].tolist()


def _is_newest_first(stamps: np.ndarray) -> bool:
    return bool((stamps[1:] < stamps[:-1]).sum() > _BACKWARD_RATIO * ((stamps[1:] > stamps[:-1]).sum() + 1))


def _without_overlaps(stamps: np.ndarray) -> np.ndarray:
    """Where a logger counts a row's time on from its packet's, a packet may start before the last one has ended.

    Late rows would fill a hole. These land among rows that have none, so they stand in order, and are moved on.
    """
    steps = np.diff(stamps, prepend=np.inf)
    starts = np.flatnonzero((steps < 0) | (steps > 1.5 * quick_median(steps)))
    sizes = np.diff(starts, append=len(stamps))
    overlaps = (stamps[starts[1:]] >= stamps[starts[:-1]]) & (steps[starts[1:]] > -_MAX_PACKET_MS)
    overlaps &= sizes[:-1] >= _MIN_PACKET_ROWS
    earliest_ms = np.r_[-np.inf, np.where(overlaps, stamps[starts[1:] - 1], -np.inf)]
    return np.maximum(stamps, np.repeat(earliest_ms, sizes))
