"""How alike a person's days are: IS, IV and the Sleep Regularity Index, as GGIR defines them. Non-wear is missing."""

import math
from datetime import date
from typing import NamedTuple

import numpy as np

from wearseg.daily.analysis.epochs import Epochs
from wearseg.daily.analysis.method import Method
from wearseg.daily.bands import NONWEAR
from wearseg.daily.reading.clock import DAY_MS, HOUR_MS, MINUTE_MS, date_of, local_ms

_QUARTER_MS = HOUR_MS // 4
_ACTIVE_MG = 40
_FEWEST_DAYS = 2  # One day is always the same as itself.
_SLOT_MS = 30_000


class Rhythm(NamedTuple):
    """Interdaily stability (IS) and intradaily variability (IV)."""

    stability: float
    variability: float


class Regularity(NamedTuple):
    """The Sleep Regularity Index of a date and the next, from -100 to 100, and how much of them could be compared."""

    sri: float
    compared_s: float


def find_rhythms(epochs: Epochs, shifts: np.ndarray, method: Method) -> tuple[Rhythm | None, Rhythm | None]:
    """IS and IV of the share of active minutes, and of ENMO itself, over whole 24-hour blocks from the start.

    Under GGIR's rules the blocks start with the first wear, and a minute is active above the light cut-point.
    """
    clock_ms = local_ms(epochs.start_ms, shifts)
    start_ms, end_ms = _whole_quarters(clock_ms, epochs.seconds)
    is_known = (epochs.state != NONWEAR) & np.isfinite(epochs.enmo_g)
    if method.follows_ggir:
        start_ms = int(clock_ms[is_known & (clock_ms >= start_ms)].min(initial=max(start_ms, end_ms)))
    whole_days_ms = (end_ms - start_ms) // DAY_MS * DAY_MS
    since_ms = clock_ms - start_ms
    is_used = is_known & (since_ms >= 0) & (since_ms < whole_days_ms)
    minute, minute_g = _means_by(since_ms[is_used] // MINUTE_MS, epochs.enmo_g[is_used])
    is_active = np.round(1000 * minute_g, 4) > active_mg(method)
    return _rhythm(*_means_by(minute // 60, is_active)), _rhythm(*_means_by(minute // 60, minute_g))


def active_mg(method: Method) -> float:
    """The ENMO above which a minute is active, for IS and IV."""
    return method.cut_points.light_mg if method.follows_ggir else _ACTIVE_MG


def sleep_regularity(epochs: Epochs, shifts: np.ndarray) -> dict[date, Regularity]:
    """How often sustained inactivity is the same at one time of day on a date and the next, in steps of 30 s."""
    clock_ms = local_ms(epochs.start_ms, shifts)
    start_ms, end_ms = _whole_quarters(clock_ms, epochs.seconds)
    is_used = (epochs.state != NONWEAR) & (clock_ms >= start_ms) & (clock_ms < end_ms)
    slot, inactive_share = _means_by(clock_ms // _SLOT_MS, np.where(is_used, epochs.inactive, np.nan))
    is_worn = np.isfinite(inactive_share)
    slot, asleep = slot[is_worn], inactive_share[is_worn] > 0.5
    slots_a_day = DAY_MS // _SLOT_MS
    compared, today, tomorrow = np.intersect1d(slot, slot - slots_a_day, return_indices=True)
    day_numbers, agreeing = _means_by(compared // slots_a_day, asleep[today] == asleep[tomorrow])
    counts = np.unique(compared // slots_a_day, return_counts=True)[1]
    return {
        date_of(number): Regularity(200 * share - 100, count * _SLOT_MS / 1000)
        for number, share, count in zip(day_numbers.tolist(), agreeing.tolist(), counts.tolist(), strict=True)
    }


def _whole_quarters(clock_ms: np.ndarray, seconds: np.ndarray) -> tuple[int, int]:
    """The start and end of a recording as GGIR takes it: without the broken quarters of an hour."""
    end_ms = np.max(clock_ms + 1000 * seconds)
    return math.ceil(clock_ms.min() / _QUARTER_MS) * _QUARTER_MS, math.floor(end_ms / _QUARTER_MS) * _QUARTER_MS


def _rhythm(hour: np.ndarray, activity: np.ndarray) -> Rhythm | None:
    """`hour` counts from the start, and has only the hours that were worn."""
    hours_of_day, usual = _means_by(hour % 24, activity)
    if len(np.unique(hour // 24)) < _FEWEST_DAYS or len(hours_of_day) == len(hour) or np.ptp(activity) < 1e-9:
        return None
    count, mean = len(activity), usual.mean()
    variance = np.sum((activity - mean) ** 2) / count
    stability = np.sum((usual - mean) ** 2) / 24 / variance
    steps = np.diff(activity)[np.diff(hour) == 1]
    variability = np.sum(steps**2) / (count - 1) / variance
    return Rhythm(float(stability), float(variability))


def _means_by(keys: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different keys in order, and the mean of the values of each."""
    different, index = np.unique(keys, return_inverse=True)
    return different, np.bincount(index, values) / np.bincount(index)
