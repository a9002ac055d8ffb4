"""Wear, intensity and the most and least active hours of each day, from midnight to midnight."""

from datetime import date
from typing import NamedTuple

import numpy as np

from wearseg.daily.analysis.bouts import in_bout, in_ggir_bout
from wearseg.daily.analysis.epochs import Epochs
from wearseg.daily.analysis.filling import fill_nonwear, with_whole_days
from wearseg.daily.analysis.method import Method
from wearseg.daily.bands import MODERATE, NONWEAR, SEDENTARY, SLEEP, STATES
from wearseg.daily.reading.clock import DAY_MS, MINUTE_MS, date_of, local_ms

# Time that was neither worn nor filled is unknown, so the most and least active hours must have little of it.
_KNOWN_SHARE = 0.9
_GGIR_STEP_MIN = 10
_ROUNDING_G = 1e-9
# GGIR's bins for the intensity gradient.
_GRADIENT_EDGES_MG = np.r_[np.arange(0, 4001, 25), 8000]
_FEWEST_GRADIENT_BINS = 3  # A line through two points always fits.


class Stretch(NamedTuple):
    """Hours in a row: when they start, in minutes on the clock since midnight, and their mean ENMO."""

    start_min: int
    enmo_g: float


class Gradient(NamedTuple):
    """The intensity gradient: the line through ln(minutes) against ln(ENMO in mg)."""

    slope: float
    intercept: float
    r_squared: float


class Day(NamedTuple):
    """`state_s` has the seconds in each of `STATES`. Filled time is both non-wear and in a band.

    What cannot be told is None.
    """

    date: date
    recorded_s: float
    state_s: np.ndarray
    sleep_period_s: float
    nap_s: float
    enmo_g: float | None
    mvpa_s: float
    bouted_mvpa_s: float
    least_5h: Stretch | None
    most_5h: Stretch | None
    most_10h: Stretch | None
    gradient: Gradient | None

    @property
    def wear_s(self) -> float:
        """Recorded time, less non-wear."""
        return self.recorded_s - float(self.state_s[NONWEAR])


class _Masks(NamedTuple):
    """An entry for each epoch of a day. `off` is non-wear before it was filled."""

    is_recorded: np.ndarray
    off: np.ndarray
    is_mvpa: np.ndarray
    bouted: np.ndarray


def split_days(epochs: Epochs, shifts: np.ndarray, method: Method) -> list[Day]:
    """Each date of the person's clock on which anything was recorded."""
    is_recorded = np.ones(len(epochs.seconds), bool)
    if method.fills and method.follows_ggir:
        epochs, is_recorded = with_whole_days(epochs, shifts, method)
    off = epochs.state == NONWEAR
    if method.fills:
        epochs = fill_nonwear(epochs, shifts, method)
    if method.follows_ggir:  # It counts movement in sleep too.
        band = SEDENTARY + method.cut_points.level_of(np.nan_to_num(epochs.enmo_g))
        is_mvpa = (band >= MODERATE) & (epochs.state != NONWEAR)
    else:
        is_mvpa = epochs.is_mvpa
    bouted = in_bout(epochs.start_ms, epochs.seconds, is_mvpa, 60 * method.bout_min)
    day_number = local_ms(epochs.start_ms, shifts) // DAY_MS
    days = []
    for number in np.unique(day_number).tolist():
        today = np.flatnonzero(day_number == number)
        if method.follows_ggir:
            bouted[today] = in_ggir_bout(epochs.start_ms[today], is_mvpa[today], 60 * method.bout_min, method.epoch_s)
        masks = _Masks(is_recorded[today], off[today], is_mvpa[today], bouted[today])
        days.append(_day(epochs.take(today), masks, shifts, method))
    return days


def intensity_gradient(enmo_g: np.ndarray, seconds: np.ndarray) -> Gradient | None:
    """How quickly time falls off with intensity. Empty bins are left out."""
    enmo_mg = np.round(1000 * enmo_g, 4)
    minutes = np.histogram(enmo_mg, _GRADIENT_EDGES_MG, weights=seconds / 60)[0]
    is_filled = np.histogram(enmo_mg, _GRADIENT_EDGES_MG)[0] > 0
    if is_filled.sum() < _FEWEST_GRADIENT_BINS:
        return None
    middle_mg = (_GRADIENT_EDGES_MG[:-1] + _GRADIENT_EDGES_MG[1:]) / 2
    x, y = np.log(middle_mg[is_filled]), np.log(minutes[is_filled])
    slope, intercept = np.polyfit(x, y, 1)
    r_squared = slope**2 * x.var() / y.var() if np.ptp(y) > 1e-9 else 0
    return Gradient(float(slope), float(intercept), float(r_squared))


def _day(epochs: Epochs, masks: _Masks, shifts: np.ndarray, method: Method) -> Day:
    seconds = epochs.seconds
    banded_s = recorded_s = np.where(masks.is_recorded, seconds, 0)
    if method.follows_ggir:  # Its waking bands leave out the whole sleep period.
        banded_s = np.where(epochs.in_night & (epochs.state != SLEEP), 0, recorded_s)
    state_s = np.bincount(epochs.state, banded_s, len(STATES))
    state_s[NONWEAR] = recorded_s[masks.off].sum()
    is_known = (epochs.state != NONWEAR) & np.isfinite(epochs.enmo_g)
    known_g, known_s = epochs.enmo_g[is_known], seconds[is_known]
    minutes = _Minutes(epochs, is_known, shifts)
    least_5h, most_5h = minutes.least_and_most(5, like_ggir=method.follows_ggir)
    _, most_10h = minutes.least_and_most(10, like_ggir=method.follows_ggir)
    return Day(
        date=date_of(int(local_ms(epochs.start_ms[0], shifts)) // DAY_MS),
        recorded_s=float(recorded_s.sum()),
        state_s=state_s,
        sleep_period_s=float(seconds[epochs.in_night].sum()),
        nap_s=float(seconds[epochs.napping].sum()),
        enmo_g=float(np.average(known_g, weights=known_s)) if is_known.any() else None,
        mvpa_s=float(seconds[masks.is_mvpa].sum()),
        bouted_mvpa_s=float(seconds[masks.bouted].sum()),
        least_5h=least_5h,
        most_5h=most_5h,
        most_10h=most_10h,
        gradient=intensity_gradient(known_g, known_s),
    )


class _Minutes:
    """A day's ENMO by the minutes that really pass in it: 23 or 25 hours of them, where the clock is changed."""

    def __init__(self, epochs: Epochs, is_known: np.ndarray, shifts: np.ndarray) -> None:
        first_ms, last_ms = epochs.start_ms[[0, -1]]
        first_clock_ms, last_clock_ms = local_ms(epochs.start_ms[[0, -1]], shifts) % DAY_MS
        self._midnight_ms, self._shifts = first_ms - first_clock_ms, shifts
        next_midnight_ms = last_ms - last_clock_ms + DAY_MS
        count = (next_midnight_ms - self._midnight_ms) // MINUTE_MS
        known = epochs.take(is_known)
        minute = (known.start_ms - self._midnight_ms) // MINUTE_MS
        self._known_s = np.bincount(minute, known.seconds, count)
        self._enmo_sums = np.bincount(minute, known.seconds * known.enmo_g, count)

    def least_and_most(self, hours: int, *, like_ggir: bool) -> tuple[Stretch | None, Stretch | None]:
        """The least and the most active `hours`. GGIR's may run past midnight, into the same day's morning."""
        count, length = len(self._known_s), 60 * hours
        starts = np.arange(0, count - _GGIR_STEP_MIN, _GGIR_STEP_MIN) if like_ggir else np.arange(count - length + 1)

        def sums(values: np.ndarray) -> np.ndarray:
            return np.convolve(np.resize(values, count + length), np.ones(length), "valid")[starts]

        known_s = sums(self._known_s)
        usable = np.flatnonzero(known_s >= _KNOWN_SHARE * 3600 * hours)
        if not len(usable):
            return None, None
        enmo_g = sums(self._enmo_sums)[usable] / known_s[usable]
        clock_ms = local_ms(self._midnight_ms + starts[usable] * MINUTE_MS, self._shifts)
        clock_min = clock_ms % DAY_MS // MINUTE_MS
        least, most = (Stretch(int(clock_min[i]), float(enmo_g[i])) for i in (enmo_g.argmin(), enmo_g.argmax()))
        if len(usable) == len(starts):
            return least, most
        # Where the day's active hours were poorly worn, the best that is left may be the night; or the reverse.
        day_g = self._enmo_sums.sum() / self._known_s.sum()
        is_least, is_most = least.enmo_g < day_g + _ROUNDING_G, most.enmo_g > day_g - _ROUNDING_G
        return (least if is_least else None), (most if is_most else None)
