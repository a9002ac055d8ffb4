"""Intensity in short epochs, which is what the cut-points were made for."""

from typing import NamedTuple

import numpy as np

from wearseg.daily.analysis.days import Days
from wearseg.daily.bands import CUT_POINTS_MG, MODERATE, NONWEAR, SEDENTARY, SLEEP, VIGOROUS
from wearseg.daily.measuring.features import EPOCH_S, WINDOW_S
from wearseg.daily.measuring.measured import Windows


class Epochs(NamedTuple):
    """Arrays with an entry for each epoch. An epoch that lies across two windows has an entry in each."""

    start_ms: np.ndarray
    seconds: np.ndarray
    enmo_g: np.ndarray
    angle_deg: np.ndarray
    state: np.ndarray

    @property
    def is_mvpa(self) -> np.ndarray:
        """Moderate to vigorous physical activity."""
        return (self.state == MODERATE) | (self.state == VIGOROUS)

    def take(self, index: np.ndarray | slice) -> "Epochs":
        """Some of the epochs."""
        return Epochs(*(values[index] for values in self))


def rate_epochs(windows: Windows, days: Days, epoch_s: int = EPOCH_S) -> Epochs:
    """Each epoch's state. Sleep, non-wear and a model's band are those of its window."""
    clock_s = _seconds_since_gap(windows.start_ms)[:, None] + np.arange(WINDOW_S, dtype=np.int32)
    starts_epoch = clock_s % epoch_s == 0
    starts_entry = starts_epoch.copy()
    starts_entry[:, 0] = True
    firsts = np.flatnonzero(starts_entry)
    window, second = np.divmod(firsts, WINDOW_S)
    epoch = np.cumsum(starts_epoch.ravel()[firsts]) - 1

    seconds = np.add.reduceat(windows.second_s.ravel(), firsts)
    enmo_sums = np.add.reduceat((windows.second_enmo_g * windows.second_s).ravel(), firsts)
    rated = np.isfinite(enmo_sums)
    rated_s = np.bincount(epoch, seconds * rated)
    epoch_enmo_g = np.bincount(epoch, np.where(rated, enmo_sums, 0)) / np.where(rated_s > 0, rated_s, np.nan)
    enmo_g = np.where(rated, epoch_enmo_g[epoch], np.nan)

    state = days.state[window]
    if not days.by_model:
        awake = rated & (state != SLEEP) & (state != NONWEAR)
        # Rounding keeps an ENMO that a table gives as exactly a cut-point in the higher band.
        state = np.where(awake, SEDENTARY + np.digitize(np.round(1000 * enmo_g, 4), CUT_POINTS_MG), state)
    angle_deg = windows.angle_deg[firsts // EPOCH_S]
    return Epochs(windows.start_ms[window] + 1000 * second, seconds, enmo_g, angle_deg, state).take(seconds > 0)


def _seconds_since_gap(start_ms: np.ndarray) -> np.ndarray:
    """For each window, how long the windows before it have followed one another."""
    numbers = np.arange(len(start_ms), dtype=np.int32)
    follows = np.diff(start_ms, prepend=start_ms[0]) == 1000 * WINDOW_S
    return WINDOW_S * (numbers - np.maximum.accumulate(np.where(follows, 0, numbers)))
