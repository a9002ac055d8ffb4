"""Rows into time order as they come, holding back the last few seconds for those that are late."""

from dataclasses import replace

import numpy as np

from wearseg.reading.blocks import Block, Log, concatenate
from wearseg.reading.causes import Dropped
from wearseg.reading.timing.clock import MIN_SESSION_ROWS, SESSION_GAP_MS, quick_median
from wearseg.reading.timing.conflicts import JUMP_MS, MAX_EXCURSION_MS
from wearseg.reading.timing.order import clock_set_back, order_rows

_WAIT_SHARE = 0.1  # Of a jump. Believing a false one costs the rows until the clock has caught up with it.
_MAX_HELD_ROWS = 1_000_000


class TooLate(Exception):
    """Rows belong to a time that has been passed on. A file can be sorted and read again."""


class Sorter:
    """With `strict`, rows that come too late raise `TooLate`; otherwise they are dropped.

    With `keep_overlaps`, signal after a clock that was set back is moved on to follow the earlier signal,
    instead of being dropped. `set_backs` then has, for each, its new time and all that has been added so far.
    """

    def __init__(self, log: Log, *, strict: bool = False, keep_overlaps: bool = False) -> None:
        self.set_backs: list[tuple[float, float]] = []
        self._log, self._strict, self._keep_overlaps = log, strict, keep_overlaps
        self.doubts_clock = False  # Whether rows are held back after a jump ahead.
        self._held: list[Block] = []
        self._passed_ms = -np.inf

    def push(self, block: Block, *, is_complete: bool = False, rate_hz: float = 0) -> Block:
        """The rows that nothing can overtake any more.

        `is_complete` says that no later row is earlier. `rate_hz` is that of the rows so far, if it is known.
        """
        if self.set_backs:
            block = replace(block, time_ms=block.time_ms + self.set_backs[-1][1])
        newest = block.time_ms[-MIN_SESSION_ROWS:]
        block = concatenate([*self._held, self._without_late_rows(block)])
        if not (block.time_ms[1:] > block.time_ms[:-1]).all():
            if self._keep_overlaps:
                block = self._move_overlaps_on(block)
            rows = order_rows(block.time_ms, block.acc, self._log.dropped, self._log.repaired, rate_hz)
            if len(rows) < len(block) or (rows[1:] < rows[:-1]).any():
                block = block.take(rows)
        ready, self.doubts_clock = len(block), False
        if not is_complete:
            now_ms = np.median(newest) if len(newest) else -np.inf  # A median, because a timestamp may be an outlier.
            ready = self._settled_rows(block.time_ms, now_ms)
            block = self._without_future_outliers(block, newest)
        self._held = [block.take(slice(ready, None))]
        if ready:
            self._passed_ms = block.time_ms[ready - 1]
        return block.take(slice(ready))

    def _settled_rows(self, time_ms: np.ndarray, now_ms: float) -> int:
        """How many rows may be passed on. After a jump ahead, all wait a while to see whether the clock comes back."""
        ready = int(np.searchsorted(time_ms, now_ms - JUMP_MS))
        steps = np.diff(time_ms[: ready + 1], prepend=self._passed_ms)
        for first in np.flatnonzero((steps > JUMP_MS) & np.isfinite(steps)).tolist():
            if now_ms - time_ms[first] < JUMP_MS + min(_WAIT_SHARE * steps[first], MAX_EXCURSION_MS):
                self.doubts_clock = True
                return int(np.searchsorted(time_ms, time_ms[first] - steps[first] - JUMP_MS))
        return ready

    def _without_late_rows(self, block: Block) -> Block:
        is_late = block.time_ms <= self._passed_ms
        if not is_late.any():
            return block
        if self._strict:
            raise TooLate
        self._log.dropped[Dropped.TOO_LATE] += int(is_late.sum())
        return block.take(~is_late)

    def _without_future_outliers(self, block: Block, newest: np.ndarray) -> Block:
        """Rows far ahead of those that came after them would otherwise be held for ever."""
        if not len(newest):
            return block
        keep = int(np.searchsorted(block.time_ms, newest.max() + SESSION_GAP_MS))
        is_stalled = len(block) - np.searchsorted(block.time_ms, np.median(newest) - JUMP_MS) > _MAX_HELD_ROWS
        if self._strict and (is_stalled or keep < len(block)):
            raise TooLate
        if is_stalled:
            self._log.dropped[Dropped.CLOCK_STOPPED] += len(block) - _MAX_HELD_ROWS
            return block.take(slice(_MAX_HELD_ROWS))
        if len(block) - keep < MIN_SESSION_ROWS:
            self._log.dropped[Dropped.OUTLIER_TIMESTAMP] += len(block) - keep
            return block.take(slice(keep))
        return block

    def _move_overlaps_on(self, block: Block) -> Block:
        time_ms = block.time_ms.copy()
        for row in clock_set_back(block.time_ms, block.acc):
            steps = np.diff(time_ms[:row])
            shift_ms = time_ms[:row].max() + quick_median(steps[steps > 0]) - time_ms[row]
            time_ms[row:] += shift_ms
            total_ms = shift_ms + (self.set_backs[-1][1] if self.set_backs else 0)
            self.set_backs.append((float(time_ms[row]), float(total_ms)))
        return replace(block, time_ms=time_ms)
