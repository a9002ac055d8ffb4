"""Steady time, which daylight saving does not move, and the way back from it to the person's own clock."""

from dataclasses import replace
from datetime import datetime, timedelta, tzinfo

import numpy as np

from wearseg.daily.reading.rows import HOUR_US, SECOND_US, Rows
from wearseg.reading.tabular.dates import EPOCH, MICROSECOND

_JUMP_TOLERANCE_US = 2 * SECOND_US
_QUARTER_US = HOUR_US // 4


class Clock:
    """Follows one file's stamps in file order. With a `zone`, stamps that state an offset are moved to it."""

    def __init__(self, zone: tzinfo | None) -> None:
        self._zone = zone
        self._anchors: list[tuple[int, int]] = []
        self._last: tuple[int, int] | None = None
        self.is_utc = False

    @property
    def shifts(self) -> np.ndarray:
        """Rows of (steady time, local minus steady time) in ms, by time; each holds until the next."""
        return np.array(sorted(self._anchors)) // 1000

    def steady(self, rows: Rows) -> Rows:
        """The same rows on the steady clock."""
        if rows.offset_us is None:
            shift_us = self._guess_shifts(rows.time_us)
            time_us = rows.time_us - shift_us
        else:
            time_us = rows.time_us - rows.offset_us
            shift_us = _zone_offsets(time_us, self._zone) if self._zone else rows.offset_us
        if self._last is None:
            self.is_utc = rows.offset_us is not None and not self._zone and not rows.offset_us.any()
        first = int(time_us[0]), int(shift_us[0])
        if self._last is None or self._last[1] != first[1]:
            self._anchors += [self._last or first, first]
        # Both sides of a change are kept, so that it reads the same in a file that runs backwards.
        for row in np.flatnonzero(shift_us[1:] != shift_us[:-1]).tolist():
            self._anchors += [(int(time_us[side]), int(shift_us[side])) for side in (row, row + 1)]
        self._last = int(time_us[-1]), int(shift_us[-1])
        return replace(rows, time_us=time_us, offset_us=None)

    def _guess_shifts(self, local_us: np.ndarray) -> np.ndarray:
        """Without offsets, a change of the clock is a lone step of just one hour, at night."""
        previous_us, shift_us = self._last or (int(local_us[0]), 0)
        steps = np.diff(local_us, prepend=previous_us + shift_us)
        shifts = np.full(len(steps), shift_us)
        far = np.flatnonzero(np.abs(steps) > HOUR_US - _JUMP_TOLERANCE_US)
        if len(far) <= 2 + len(steps) / 100:  # Many long steps mean shuffled rows.
            for row in far.tolist():
                at_night = (local_us[row] + HOUR_US) % (24 * HOUR_US) < 6 * HOUR_US
                if at_night and abs(steps[row]) < HOUR_US + _JUMP_TOLERANCE_US:
                    shifts[row:] += np.sign(steps[row]) * HOUR_US
        return shifts


def local_ms(time_ms: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Steady times as the person's clock showed them."""
    return time_ms + shifts[np.maximum(np.searchsorted(shifts[:, 0], time_ms, "right") - 1, 0), 1]


def local_text(time_ms: float, shifts: np.ndarray) -> str:
    """A steady time like `2016-10-31 01:27:59`, on the person's clock."""
    seconds = round(float(local_ms(np.array(time_ms), shifts)) / 1000)
    return str(EPOCH + timedelta(seconds=seconds))


def describe_changes(shifts: np.ndarray) -> list[str]:
    """A line for each of the first few changes of the clock."""
    changes = np.flatnonzero(np.diff(shifts[:, 1]))[:4] + 1
    return [
        f"the clock changed by {(shifts[i, 1] - shifts[i - 1, 1]) / 3.6e6:+g} h, to {local_text(shifts[i, 0], shifts)}"
        for i in changes
    ]


def _zone_offsets(utc_us: np.ndarray, zone: tzinfo) -> np.ndarray:
    quarters, index = np.unique(utc_us // _QUARTER_US, return_inverse=True)
    moments = (datetime.fromtimestamp(900 * quarter, zone) for quarter in quarters.tolist())
    return np.array([(moment.utcoffset() or timedelta()) // MICROSECOND for moment in moments])[index]
