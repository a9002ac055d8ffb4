"""Sleep and non-wear, from the posture of the wrist in 5 s epochs.

Sleep follows van Hees et al.: the 2018 heuristic on changes of the arm's angle finds when the person
rests, and within that the 2015 rule of sustained inactivity finds when they sleep.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearseg.daily.measuring.features import EPOCH_S, EPOCHS
from wearseg.daily.measuring.measured import Windows
from wearseg.daily.reading.clock import local_ms
from wearseg.segments import runs, true_runs

_MINUTE = 60 // EPOCH_S
_HOUR_MS = 3_600_000
_SORTED_AT_ONCE = 10_000  # Epochs. It bounds the memory of the moving median.

# Non-wear. The noise and the hour are published; the drift keeps a slowly sinking arm from counting.
_NOISE_G, _DRIFT_G = 0.013, 0.025
_FLAT_DEG = 80
_OFF_MIN, _OFF_FLAT_MIN = 60, 20
# Only a sleeper keeps a wrist as still as a table, and not for this long.
_SURELY_OFF_MIN, _SURELY_OFF_FLAT_MIN = 120, 60
# A rest is a table if this much of it is motionless, and this much of that is in one posture.
_TABLE_MOTIONLESS_SHARE, _TABLE_POSTURE_SHARE = 0.8, 0.9

# Rest, as published in 2018. Its limit on the usual turn is a multiple of a low quantile, within GGIR's bounds.
_MEDIAN_MIN, _REST_MIN = 5, 30
_LIMIT_QUANTILE, _LIMIT_FACTOR, _LIMIT_BOUNDS_DEG = 0.1, 15, (0.13, 0.5)
# Sleep, as published in 2015: no such turn for so many minutes.
_TURN_DEG, _INACTIVE_MIN = 5, 5
# Each day's longest rest would be a quiet afternoon in a partial day, so a rest must be at night, or long.
_NIGHT_FROM_MS, _NIGHT_LENGTH_MS = 23 * _HOUR_MS, 8 * _HOUR_MS
_DAY_SLEEP_MS, _SAME_DAY_MS = 3 * _HOUR_MS, 20 * _HOUR_MS


class Stillness(NamedTuple):
    """Masks with an entry for each window.

    `resting` is the night's rest, asleep or not. `motionless` would be non-wear if it were not within sleep.
    """

    asleep: np.ndarray
    off: np.ndarray
    resting: np.ndarray
    motionless: np.ndarray


def find_sleep(windows: Windows) -> tuple[np.ndarray, np.ndarray]:
    """Which windows are sleep, and which non-wear."""
    found = explain_stillness(windows)
    return found.asleep, found.off


def explain_stillness(windows: Windows) -> Stillness:
    """Tell sleep, rest and non-wear apart."""
    time_ms, posture = windows.epoch_ms, windows.posture_g.reshape(-1, 3)
    follows = np.diff(time_ms, prepend=time_ms[0] - 1000 * EPOCH_S) == 1000 * EPOCH_S
    angle = windows.angle_deg
    turn = np.where(follows, np.abs(np.diff(angle, prepend=angle[0])), np.nan)

    drift = np.abs(np.diff(posture, axis=0, prepend=posture[:1])).max(axis=1)
    still_min = _run_minutes(follows & (windows.wobble_g.ravel() < _NOISE_G) & (drift < _DRIFT_G))
    is_flat = np.abs(angle) > _FLAT_DEG
    surely_off = still_min >= np.where(is_flat, _SURELY_OFF_FLAT_MIN, _SURELY_OFF_MIN)
    off_unless_asleep = still_min >= np.where(is_flat, _OFF_FLAT_MIN, _OFF_MIN)

    rests = [
        rest
        for rest in _find_rests(np.where(surely_off, np.nan, turn), time_ms)
        if not _is_table(posture[rest], off_unless_asleep[rest])
    ]
    resting = np.zeros(len(time_ms), bool)
    for rest in _choose_sleeps(rests, time_ms, windows.shifts):
        resting[rest] = True
    asleep = resting & ~surely_off & (_run_minutes(follows & ~(turn > _TURN_DEG)) >= _INACTIVE_MIN)
    off = off_unless_asleep & ~asleep
    return Stillness(*(_mostly(mask, windows) for mask in (asleep, off, resting, off_unless_asleep)))


def _find_rests(turn: np.ndarray, time_ms: np.ndarray) -> list[slice]:
    """Blocks of over 30 minutes in which the arm hardly turns, joined across breaks of under an hour."""
    if np.isnan(turn).all():
        return []
    usual = _moving_median(turn)
    known = usual[np.isfinite(usual)]
    limit = np.clip(_LIMIT_FACTOR * np.quantile(known, _LIMIT_QUANTILE), *_LIMIT_BOUNDS_DEG) if len(known) else 0
    rests: list[slice] = []
    for start, stop in zip(*true_runs(_run_minutes(usual < limit) > _REST_MIN), strict=True):
        if rests and time_ms[start] - time_ms[rests[-1].stop - 1] < _HOUR_MS:
            rests[-1] = slice(rests[-1].start, stop)
        else:
            rests.append(slice(start, stop))
    return rests


def _moving_median(turn: np.ndarray) -> np.ndarray:
    """The median of the known turns in the five minutes around each epoch; NaN unless a minute of them is known."""
    size = _MEDIAN_MIN * _MINUTE
    around = sliding_window_view(np.pad(turn, (size // 2, size // 2 - 1), constant_values=np.nan), size)
    medians = []
    for part in np.array_split(around, len(around) // _SORTED_AT_ONCE + 1):
        ordered = np.sort(part)  # NaN sorts last.
        known, rows = np.isfinite(ordered).sum(axis=1), np.arange(len(part))
        middle = (ordered[rows, (known - 1) // 2] + ordered[rows, known // 2]) / 2
        medians.append(np.where(known >= _MINUTE, middle, np.nan))
    return np.concatenate(medians)


def _is_table(posture: np.ndarray, motionless: np.ndarray) -> bool:
    """Whether a rest is nearly all motionless and in one posture, as on a table that is knocked at times."""
    if motionless.mean() < _TABLE_MOTIONLESS_SHARE:
        return False
    away = np.linalg.norm(posture[motionless] - np.median(posture[motionless], axis=0), axis=1)
    return bool(np.mean(away < np.radians(_TURN_DEG)) > _TABLE_POSTURE_SHARE)


def _choose_sleeps(rests: list[slice], time_ms: np.ndarray, shifts: np.ndarray) -> list[slice]:
    """Rests centred between 23:00 and 07:00, and others of 3 hours that are the longest within 20 hours."""
    first = time_ms[[rest.start for rest in rests]]
    length = time_ms[[rest.stop - 1 for rest in rests]] - first
    middle = first + length // 2
    at_night = (local_ms(middle, shifts) - _NIGHT_FROM_MS) % (24 * _HOUR_MS) < _NIGHT_LENGTH_MS
    has_longer = ((np.abs(middle[:, None] - middle) < _SAME_DAY_MS) & (length > length[:, None])).any(axis=1)
    return [rests[i] for i in np.flatnonzero(at_night | ((length >= _DAY_SLEEP_MS) & ~has_longer))]


def _run_minutes(mask: np.ndarray) -> np.ndarray:
    """For each epoch, how long its run of True lasts; 0 where it is False."""
    starts, stops = runs(mask)
    return np.repeat((stops - starts) / _MINUTE, stops - starts) * mask


def _mostly(epochs: np.ndarray, windows: Windows) -> np.ndarray:
    return (epochs.reshape(-1, EPOCHS) * windows.epoch_s).sum(axis=1) > windows.seconds / 2
