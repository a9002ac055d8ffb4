"""Wear, intensity and the most and least active hours of each day, from midnight to midnight."""

from datetime import date
from typing import NamedTuple

import numpy as np

from wearseg.daily.analysis.epochs import Epochs
from wearseg.daily.bands import NONWEAR, STATES
from wearseg.daily.reading.clock import local_ms

DAY_MS = 86_400_000
_MINUTE_MS = 60_000
# GGIR's defaults: a bout is active for this share of its time, and has no longer pause.
_BOUT_SHARE, _LONGEST_PAUSE_S = 0.8, 60
# Time that was not worn is not imputed, so the most and least active hours must be nearly all worn.
_WORN_SHARE = 0.9


class Stretch(NamedTuple):
    """Hours in a row: the minute of the day at which they start, and their mean ENMO."""

    start_min: int
    enmo_g: float


class Day(NamedTuple):
    """`state_s` has the seconds in each of `STATES`. What cannot be told is None."""

    date: date
    state_s: np.ndarray
    enmo_g: float | None
    bouted_mvpa_s: float
    least_5h: Stretch | None
    most_5h: Stretch | None
    most_10h: Stretch | None

    @property
    def wear_s(self) -> float:
        """Recorded time, less non-wear."""
        return float(self.state_s.sum() - self.state_s[NONWEAR])


def split_days(epochs: Epochs, shifts: np.ndarray, bout_min: float) -> list[Day]:
    """Each date of the person's clock on which anything was recorded."""
    day_number, time_of_day_ms = np.divmod(local_ms(epochs.start_ms, shifts), DAY_MS)
    bouted_s = epochs.seconds * in_mvpa_bout(epochs, 60 * bout_min)
    days = []
    for number in np.unique(day_number).tolist():
        today = day_number == number
        state_s = np.bincount(epochs.state[today], epochs.seconds[today], len(STATES))
        worn = today & (epochs.state != NONWEAR) & np.isfinite(epochs.enmo_g)
        minute = time_of_day_ms[worn] // _MINUTE_MS
        worn_s = np.bincount(minute, epochs.seconds[worn], DAY_MS // _MINUTE_MS)
        enmo_sums = np.bincount(minute, epochs.seconds[worn] * epochs.enmo_g[worn], len(worn_s))
        least_5h, most_5h = _least_and_most(enmo_sums, worn_s, hours=5)
        _, most_10h = _least_and_most(enmo_sums, worn_s, hours=10)
        enmo_g = float(enmo_sums.sum() / worn_s.sum()) if worn.any() else None
        when = np.datetime64(number, "D").item()
        days.append(Day(when, state_s, enmo_g, float(bouted_s[today].sum()), least_5h, most_5h, most_10h))
    return days


def in_mvpa_bout(epochs: Epochs, bout_s: float) -> np.ndarray:
    """Which epochs lie in a bout, pauses included.

    A bout is any `bout_s` seconds that start and end with MVPA, are MVPA for 80% of the time,
    and have no pause of over a minute. Bouts that overlap are one.
    """
    active = np.flatnonzero(epochs.is_mvpa)
    start_s = (epochs.start_ms[active] - epochs.start_ms[0]) / 1000
    end_s = start_s + np.maximum(np.round(epochs.seconds[active]), 1)
    active_before_s = np.r_[0, np.cumsum(epochs.seconds[active])]
    pauses_before = np.cumsum(np.r_[False, start_s[1:] - end_s[:-1] > _LONGEST_PAUSE_S])

    # From each active epoch, go to the first one that ends `bout_s` or more later.
    last = np.searchsorted(end_s, start_s + bout_s)
    first = np.flatnonzero(last < len(active))
    last = last[first]
    share = (active_before_s[last + 1] - active_before_s[first]) / (end_s[last] - start_s[first])
    is_bout = (np.round(share, 6) >= _BOUT_SHARE) & (pauses_before[last] == pauses_before[first])

    size = len(epochs.state) + 1
    opened = np.bincount(active[first[is_bout]], minlength=size)
    closed = np.bincount(active[last[is_bout]] + 1, minlength=size)
    return np.cumsum(opened - closed)[:-1] > 0


def _least_and_most(enmo_sums: np.ndarray, worn_s: np.ndarray, hours: int) -> tuple[Stretch | None, Stretch | None]:
    """The least and the most active `hours` of a day that is given by the minute."""
    box = np.ones(60 * hours)
    stretch_s = np.convolve(worn_s, box, "valid")
    starts = np.flatnonzero(stretch_s >= _WORN_SHARE * 3600 * hours)
    if not len(starts):
        return None, None
    enmo_g = np.convolve(enmo_sums, box, "valid")[starts] / stretch_s[starts]
    least, most = (Stretch(int(starts[i]), float(enmo_g[i])) for i in (enmo_g.argmin(), enmo_g.argmax()))
    return least, most
