"""Sleep, divided at changes of posture. These are not physiological sleep stages."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wearseg.daily.measuring.features import EPOCH_S, EPOCHS
from wearseg.daily.measuring.measured import Windows

# About 5 degrees. Without a floor, a night without movement would be divided by its noise.
_MIN_CHANGE_G = 0.09
_SETTLE_EPOCHS = 60 // EPOCH_S


class Threshold(NamedTuple):
    """It starts at mean + `k` × std of the differences, and rises by `rise` × the largest so far."""

    k: float = 3.0
    rise: float = 0.1


class Period(NamedTuple):
    """Sleep in one posture. `seconds` comes from the count of samples."""

    start_ms: int
    end_ms: int
    seconds: float


def find_changes(posture_g: np.ndarray, threshold: Threshold) -> np.ndarray:
    """The epochs at which a new posture starts, in one sleep shaped (epochs, 3). A turn counts once."""
    if len(posture_g) < 2:
        return np.empty(0, int)
    steps = np.nan_to_num(np.abs(np.diff(posture_g, axis=0)))
    largest_before = np.maximum.accumulate(np.vstack([np.zeros(3), steps[:-1]]))
    limit = steps.mean(axis=0) + threshold.k * steps.std(axis=0) + threshold.rise * largest_before
    changes = np.flatnonzero((steps > np.maximum(limit, _MIN_CHANGE_G)).any(axis=1)) + 1
    return changes[(np.diff(changes, prepend=0) > _SETTLE_EPOCHS) & (changes < len(posture_g) - _SETTLE_EPOCHS)]


def find_periods(windows: Windows, asleep: np.ndarray, threshold: Threshold) -> list[Period]:
    """Divide the windows that are `asleep`. Waking up, and a gap in the recording, end a period too."""
    epochs = np.flatnonzero(np.repeat(asleep, EPOCHS))
    time_ms, posture_g, epoch_s = windows.epoch_ms, windows.posture_g.reshape(-1, 3), windows.epoch_s.ravel()
    end_ms = np.minimum(time_ms + 1000 * EPOCH_S, np.repeat(windows.end_ms, EPOCHS))
    periods = []
    for sleep in np.split(epochs, np.flatnonzero(np.diff(time_ms[epochs]) != 1000 * EPOCH_S) + 1):
        for start, stop in pairwise([0, *find_changes(posture_g[sleep], threshold), len(sleep)]):
            if seconds := float(epoch_s[part := sleep[start:stop]].sum()):
                periods.append(Period(int(time_ms[part[0]]), int(end_ms[part[-1]]), seconds))
    return periods
