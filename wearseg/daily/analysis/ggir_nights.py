"""Nights by GGIR's own rules, to the 5 s epoch: one sleep window from each noon to the next, and the bouts in it."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearseg.daily.analysis.arm import MINUTE, sustained_inactivity
from wearseg.daily.analysis.nights import NOON_MS, Bed, Night, Steps, measure_night
from wearseg.daily.analysis.sleep import MEDIAN_MIN, Stillness, find_rests
from wearseg.daily.measuring.features import EPOCH_S
from wearseg.daily.measuring.measured import Windows
from wearseg.daily.reading.clock import DAY_MS, HOUR_MS, date_of, local_ms, usual_at_that_time
from wearseg.segments import true_runs

_EPOCH_MS = 1000 * EPOCH_S
# Wear between two spells of non-wear is non-wear too, if it is under so many hours and under this share of them.
_DOUBTFUL_WEAR, _WIDENING_ROUNDS = ((6, 0.3), (3, 0.8)), 3
# In the last 24 hours, a watch may be in the post: shorter wear after an hour of non-wear, and before more, is none.
# At either end of the recording, shorter wear beside any non-wear is the handling of the watch.
_HANDLING_MS = 3 * HOUR_MS
# A window that ends within an hour of noon may be a day sleeper's, so it is sought again six hours later.
_NEAR_NOON_MS, _DAY_SLEEPER_MS = HOUR_MS, 6 * HOUR_MS


class GgirNights(NamedTuple):
    """The nights, and masks with an entry for each 5 s epoch. `inactive` is all worn sustained inactivity."""

    nights: list[Night]
    asleep: np.ndarray
    off: np.ndarray
    inactive: np.ndarray


def find_ggir_nights(windows: Windows, stillness: Stillness, beds: Sequence[Bed]) -> GgirNights:
    """Of `stillness`, only the non-wear is used."""
    time_ms, seconds = windows.epoch_ms, windows.epoch_s.ravel()
    clock_ms = local_ms(time_ms, windows.shifts)
    follows = windows.epoch_follows & (seconds > 0)
    off = widen_nonwear(stillness.off, time_ms)
    usual_deg = usual_at_that_time(windows.angle_deg, clock_ms, ~off, EPOCH_S)
    angle_deg = np.where(off, np.nan_to_num(usual_deg), windows.angle_deg)
    inactive = sustained_inactivity(angle_deg, follows) & ~off

    asleep, nights = np.zeros_like(off), []
    steps = Steps(
        time_ms, time_ms + _EPOCH_MS, seconds, follows, asleep, off, stillness.motionless, stillness.still_min
    )
    bed_of = {bed.date: bed for bed in beds}
    for day_number in np.unique((clock_ms - NOON_MS) // DAY_MS).tolist():
        evening = date_of(day_number)
        bed = bed_of.get(evening)
        window = (bed.start_ms, bed.end_ms) if bed else _sleep_window(angle_deg, time_ms, clock_ms, day_number)
        if window is None:
            continue
        end_clock_ms = int(local_ms(np.array(window[1]), windows.shifts))
        firsts, stops = true_runs(inactive & _in_day(clock_ms, day_number, end_clock_ms))
        bouts = np.column_stack([firsts, stops - 1])
        is_chosen = _in_window(time_ms[bouts], *window, wholly=bed is not None and bed.is_time_in_bed)
        chosen = bouts[is_chosen & ~asleep[firsts] & (stops - firsts > 1)]  # A bout belongs to one night only.
        if len(chosen):
            nights.append(_night(steps, chosen, windows.shifts, evening, bed))
            for first, last in chosen:
                asleep[first : last + 1] = True
            asleep[chosen[-1, 1]] = False  # The epoch of waking.
    return GgirNights(nights, asleep, off, inactive)


def widen_nonwear(off: np.ndarray, time_ms: np.ndarray) -> np.ndarray:
    """Non-wear with the short spells of wear inside it and at the recording's ends, as when a watch travels by post."""
    off = off.copy()
    if not off.any():
        return off
    last_ms = time_ms[-1] + _EPOCH_MS
    for _ in range(_WIDENING_ROUNDS):
        starts, stops = true_runs(off)
        start_ms, end_ms = time_ms[starts], time_ms[stops - 1] + _EPOCH_MS
        off_ms, worn_ms = end_ms - start_ms, start_ms[1:] - end_ms[:-1]
        around_ms = off_ms[:-1] + off_ms[1:]
        is_doubtful = (start_ms[:-1] >= last_ms - DAY_MS) & (off_ms[:-1] > HOUR_MS) & (worn_ms < _HANDLING_MS)
        for hours, share in _DOUBTFUL_WEAR:
            is_doubtful |= (worn_ms < hours * HOUR_MS) & (worn_ms < share * around_ms)
        for spell in np.flatnonzero(is_doubtful):
            off[stops[spell] : starts[spell + 1]] = True
        if start_ms[0] - time_ms[0] < _HANDLING_MS:
            off[: starts[0]] = True
        if last_ms - end_ms[-1] < _HANDLING_MS:
            off[stops[-1] :] = True
    return off


def _in_day(clock_ms: np.ndarray, day_number: int, window_end_ms: int) -> np.ndarray:
    """The epochs in which a night's bouts may lie: from noon to noon, or from 18:00 if its window ends after noon."""
    from_ms = day_number * DAY_MS + NOON_MS
    if window_end_ms > from_ms + DAY_MS:
        from_ms += _DAY_SLEEPER_MS
    return (from_ms <= clock_ms) & (clock_ms < from_ms + DAY_MS)


def _in_window(bouts_ms: np.ndarray, start_ms: int, end_ms: int, *, wholly: bool) -> np.ndarray:
    """Which bouts lie within a window, or else overlap it. `bouts_ms` is (bouts, 2): the first and the last epoch."""
    first_ms, last_ms = bouts_ms.T
    if wholly:
        return (first_ms > start_ms) & (last_ms < end_ms)
    return (last_ms > start_ms) & (first_ms < end_ms)


def _night(steps: Steps, bouts: np.ndarray, shifts: np.ndarray, evening: date, bed: Bed | None) -> Night:
    """GGIR measures a bout from the start of its first epoch to the start of its last. All the rest is WASO."""
    sleeping = np.concatenate([np.arange(first, last) for first, last in bouts])
    night = measure_night(steps, sleeping, shifts, evening, bed)
    after_last = bouts[-1, 1] + 1
    goes_on = after_last < len(steps.follows) and steps.follows[after_last]
    return night._replace(
        awake_s=(night.wake_ms - night.onset_ms) / 1000 - night.sleep_s,
        awakenings=len(bouts) - 1,
        is_whole=bool(night.is_whole and goes_on),
    )


def _sleep_window(
    angle_deg: np.ndarray, time_ms: np.ndarray, clock_ms: np.ndarray, day_number: int
) -> tuple[int, int] | None:
    """The start and end of the longest rest from that day's noon to the next (HDCZA), in steady time."""

    def longest_rest(from_ms: int) -> np.ndarray:
        day = np.flatnonzero((from_ms <= clock_ms) & (clock_ms < from_ms + DAY_MS))
        rests = [day[rest] for rest in find_rests(_usual_turn_deg(angle_deg[day]), time_ms[day])]
        return max(rests, key=len, default=day[:0])

    noon_ms = day_number * DAY_MS + NOON_MS
    next_noon_ms = noon_ms + DAY_MS
    rest = longest_rest(noon_ms)
    has_later_day = clock_ms[-1] >= next_noon_ms + _DAY_SLEEPER_MS
    if len(rest) and has_later_day and clock_ms[rest[-1]] >= next_noon_ms - _NEAR_NOON_MS:
        later = longest_rest(noon_ms + _DAY_SLEEPER_MS)
        if len(later) and clock_ms[later[-1]] >= next_noon_ms:
            rest = later
    return (int(time_ms[rest[0]]), int(time_ms[rest[-1]]) + _EPOCH_MS) if len(rest) else None


def _usual_turn_deg(angle_deg: np.ndarray) -> np.ndarray:
    """The median change of the angle in the five minutes around each epoch; 0 at the edges."""
    size = MEDIAN_MIN * MINUTE
    if len(angle_deg) < size:
        return np.full(len(angle_deg), np.nan)
    changes_deg = sliding_window_view(np.abs(np.diff(angle_deg)), size - 1)
    return np.pad(np.median(changes_deg, axis=1), (size // 2 - 1, size // 2))
