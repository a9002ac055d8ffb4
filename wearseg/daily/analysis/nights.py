"""Each night's sleep period, from falling asleep to the last waking."""

from datetime import date
from typing import NamedTuple

import numpy as np

from wearseg.daily.measuring.features import WINDOW_S
from wearseg.daily.measuring.measured import Windows
from wearseg.daily.reading.clock import local_ms

_HOUR_MS = 3_600_000
_DAY_MS = 24 * _HOUR_MS
# Someone who is up for longer has ended their night.
_LONGEST_BREAK_MS = 3 * _HOUR_MS
# A sleep centred before this hour belongs to the night before, so that a shift worker's morning sleep does too.
_NEXT_NIGHT_FROM_MS = 18 * _HOUR_MS
_NOON_MS = 12 * _HOUR_MS


class Night(NamedTuple):
    """`date` is that of the evening. `sleep_s` and `awake_s` are the worn time between onset and wake.

    `motionless_s` is sleep so still that the watch may have been off.
    `wear_s` is the worn time from noon to noon. `is_whole` says that neither end was cut off by the recording.
    """

    date: date
    onset_ms: int
    wake_ms: int
    sleep_s: float
    awake_s: float
    awakenings: int
    motionless_s: float
    wear_s: float
    is_whole: bool


def find_nights(windows: Windows, asleep: np.ndarray, off: np.ndarray, motionless: np.ndarray) -> list[Night]:
    """The longest sleep period of each date. The masks are those of `Stillness`."""
    sleeping = np.flatnonzero(asleep)
    if not len(sleeping):
        return []
    breaks = np.flatnonzero(np.diff(windows.start_ms[sleeping]) > _LONGEST_BREAK_MS) + 1
    nights = [_night(windows, asleep, off, motionless, part) for part in np.split(sleeping, breaks)]
    longest = {night.date: night for night in sorted(nights, key=lambda night: night.sleep_s)}
    return sorted(longest.values())


def _night(
    windows: Windows, asleep: np.ndarray, off: np.ndarray, motionless: np.ndarray, sleeping: np.ndarray
) -> Night:
    first, last = sleeping[0], sleeping[-1]
    onset_ms, wake_ms = int(windows.start_ms[first]), int(windows.end_ms[last])
    middle_ms = local_ms(np.array((onset_ms + wake_ms) // 2), windows.shifts)
    day_number = int((middle_ms - _NEXT_NIGHT_FROM_MS) // _DAY_MS)
    noon_to_noon = (local_ms(windows.start_ms, windows.shifts) - _NOON_MS) // _DAY_MS == day_number

    within, seconds = slice(first, last + 1), windows.seconds
    awake = ~asleep[within] & ~off[within]
    # A window follows another if it starts just one window later.
    follows = np.r_[False, np.diff(windows.start_ms) == 1000 * WINDOW_S, False]
    return Night(
        date=np.datetime64(day_number, "D").item(),
        onset_ms=onset_ms,
        wake_ms=wake_ms,
        sleep_s=float(seconds[sleeping].sum()),
        awake_s=float(seconds[within][awake].sum()),
        awakenings=int(np.count_nonzero(awake[1:] & ~awake[:-1])),
        motionless_s=float(seconds[sleeping][motionless[sleeping]].sum()),
        wear_s=float(seconds[noon_to_noon & ~off].sum()),
        is_whole=bool(follows[first] and follows[last + 1]),
    )
