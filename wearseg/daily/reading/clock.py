"""The way back from steady time to the person's own clock."""

from datetime import date, datetime, timedelta

import numpy as np

from wearseg.support.dates import EPOCH

__all__ = ["describe_changes", "local_ms", "local_text", "steady_ms"]

MINUTE_MS = 60_000
HOUR_MS = 60 * MINUTE_MS
DAY_MS = 24 * HOUR_MS


def local_ms(time_ms: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Steady times as the person's clock showed them."""
    last_change = np.searchsorted(shifts[:, 0], time_ms, "right") - 1
    return time_ms + shifts[np.maximum(last_change, 0), 1]


def steady_ms(moment: datetime, shifts: np.ndarray) -> int:
    """When the person's clock first showed `moment`. A time that it skipped is read on the clock before the change."""
    clock_ms = (moment - EPOCH) // timedelta(milliseconds=1)
    candidates_ms = np.unique(clock_ms - shifts[:, 1])
    is_reached = local_ms(candidates_ms, shifts) >= clock_ms
    return int(candidates_ms[is_reached.argmax()])


def date_of(day_number: int) -> date:
    """The date so many days after 1970-01-01."""
    return (EPOCH + timedelta(days=day_number)).date()


def local_text(time_ms: float, shifts: np.ndarray) -> str:
    """A steady time like `2016-10-31 01:27:59`, on the person's clock."""
    seconds = round(float(local_ms(np.array(time_ms), shifts)) / 1000)
    return str(EPOCH + timedelta(seconds=seconds))


def describe_changes(shifts: np.ndarray) -> list[str]:
    """A line for each of the first few changes of the clock."""
    changes = np.flatnonzero(np.diff(shifts[:, 1]))[:4] + 1
    hours = (shifts[changes, 1] - shifts[changes - 1, 1]) / HOUR_MS
    times = [local_text(time_ms, shifts) for time_ms in shifts[changes, 0]]
    return [f"the clock changed by {step:+.4g} h, to {time}" for step, time in zip(hours, times, strict=True)]


def usual_at_that_time(values: np.ndarray, clock_ms: np.ndarray, worn: np.ndarray, epoch_s: int) -> np.ndarray:
    """For each epoch, the mean of the worn epochs of all days at its time of day; NaN if there is none."""
    slot = clock_ms % DAY_MS // (1000 * epoch_s)
    known = worn & np.isfinite(values)
    counts = np.bincount(slot, known)
    sums = np.bincount(slot, np.where(known, values, 0))
    return (sums / np.where(counts > 0, counts, np.nan))[slot]
