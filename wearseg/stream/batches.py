"""Rows in pushes of any size to batches that depend on the rows alone, so that no result depends on the pushes."""

from collections.abc import Iterator

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.blocks import Block, concatenate
from wearseg.reading.recording import RATE_RANGE_HZ
from wearseg.reading.timing.clock import MIN_SESSION_ROWS, counted_period_ms, quick_median

BATCH_MS = 3000
"""The stream does its work once a batch. Longer batches cost less, and delay announcements by half their length."""

_MAX_BATCH_ROWS = 4096
_MAX_STEP_MS = 6000  # A batch at the slowest rate. A longer step is a gap.
_RATE_SLACK = 2  # One batch gives only a rough rate, and a wrong unit is wrong a thousandfold.
_ODD_BATCHES = 3  # So many first batches with an impossible rate are no accident.


class Batches:
    """`now_ms` is the last batch's time. `running_ms` counts the time in which rows came, without the gaps."""

    def __init__(self) -> None:
        self.now_ms, self.running_ms = 0.0, 0.0
        self.rest = Block(np.empty(0), np.empty((3, 0), np.float32))
        self._odd_batches, self._has_valid_rate = 0, False

    def push(self, block: Block) -> Iterator[Block]:
        """The batches that these rows complete. The other rows wait in `rest`."""
        self.rest = concatenate([self.rest, block])
        while size := _batch_size(self.rest.time_ms[:_MAX_BATCH_ROWS]):
            batch, self.rest = self.rest.take(slice(size)), self.rest.take(slice(size, None))
            stamps = batch.time_ms[np.isfinite(batch.time_ms)]
            if len(stamps):
                self._check_rate(stamps)
                self._advance(stamps)
            yield batch

    def _advance(self, stamps: np.ndarray) -> None:
        now_ms = quick_median(stamps[-3:])  # A median, because a timestamp may be an outlier.
        self.running_ms += min(abs(now_ms - self.now_ms), _MAX_STEP_MS)
        self.now_ms = now_ms

    def _check_rate(self, stamps: np.ndarray) -> None:
        """Refuse a signal whose times are in another unit from the start."""
        if self._has_valid_rate:
            return
        slowest, fastest = RATE_RANGE_HZ
        rate_hz = 1000 / counted_period_ms(np.sort(stamps))
        if rate_hz > fastest:  # The batch may be one burst, and the first row of the next.
            rate_hz = 1000 * len(stamps) / np.ptp(stamps)
        self._has_valid_rate = slowest / _RATE_SLACK <= rate_hz <= fastest * _RATE_SLACK
        self._odd_batches += not self._has_valid_rate
        if self._odd_batches >= _ODD_BATCHES:
            cause = f"has a rate of {rate_hz:.3g} Hz, outside {slowest} to {fastest} Hz"
            raise WearsegError("stream", cause, "Give the raw samples, with their times in milliseconds")


def _batch_size(stamps: np.ndarray) -> int:
    """How many of these rows make a batch; 0 if they are too few."""
    stamps = np.where(np.isfinite(stamps), stamps, np.nan)
    is_enough = np.fmax.accumulate(stamps) - np.fmin.accumulate(stamps) >= BATCH_MS
    is_enough[: MIN_SESSION_ROWS - 1] = False
    if is_enough.any():
        return int(is_enough.argmax()) + 1
    return len(stamps) if len(stamps) == _MAX_BATCH_ROWS else 0
