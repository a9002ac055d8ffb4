"""Steady time, which daylight saving does not move.

Three clocks meet here. Steady time is UTC, where that can be known. The person's clock changes with daylight
saving. The device's clock may change with it, as a phone's does, or run on through it, as a logger's does.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo

import numpy as np

from wearseg.reading.blocks import Block, ClockKind, Log
from wearseg.reading.options import ReadOptions
from wearseg.support.dates import EPOCH
from wearseg.support.zones import parse_time_zone

HOUR_MS = 3_600_000
_JUMP_TOLERANCE_MS = 2000
_LONG_STEP_MS = 600_000  # No change of a clock is shorter than half an hour, and no epoch of a table is this long.
_NIGHT_HOURS = (23, 5)  # Clocks are changed between these.
_CHANGE_MONTHS = (2, 3, 4, 9, 10, 11)
_QUARTER_MS = HOUR_MS // 4  # No zone changes its offset at any other moment.
_KNOWN_MS = (24 * HOUR_MS, 1e13)  # A zone is asked only about the years 1970 to 2286.
_FEW_QUARTERS = 1000  # Ten days. Rows that span no more are looked up without sorting them.


class SteadyClock:
    """Follows one file's timestamps in file order.

    Steady time is UTC where the timestamps or `--time-zone` allow it. Otherwise it is the local time at the start.
    """

    def __init__(self, kind: ClockKind, options: ReadOptions, log: Log | None = None) -> None:
        self._kind = kind
        self._zone = parse_time_zone(options.time_zone) if options.time_zone and kind != "elapsed" else None
        self._device = _DeviceClock(self._zone, log or Log())
        self._anchors: list[tuple[float, float]] = []
        self._last: tuple[float, float] | None = None
        self.shows_utc = False

    def shifts(self, set_backs: Sequence[tuple[float, float]] = ()) -> np.ndarray:
        """Rows of (steady time, the person's clock minus steady time) in ms, by time; each holds until the next.

        `set_backs` are a sorter's, which moved signal on after this clock had seen it.
        """
        shifts, moved_before = np.array(sorted(self._anchors)), 0.0
        for time_ms, moved_ms in set_backs:
            step_ms, moved_before = moved_ms - moved_before, moved_ms
            at = max(int(np.searchsorted(shifts[:, 0], time_ms)), 1)
            shifts = np.insert(shifts, at, [time_ms - step_ms, shifts[at - 1, 1]], axis=0)
            shifts[at:] += step_ms, -step_ms
        return np.round(shifts).astype(np.int64)

    def steady(self, block: Block) -> Block:
        """The same rows on the steady clock. All of them must have a time."""
        if not len(block):
            return block
        is_guessed = self._kind == "local" and block.offset_ms is None
        if is_guessed:
            offset_ms = self._device.offsets(block)
        else:
            offset_ms = np.zeros(1) if block.offset_ms is None else block.offset_ms
        is_utc = len(offset_ms) == 1 and not offset_ms[0]
        time_ms = block.time_ms if is_utc else block.time_ms - offset_ms
        if self._last is None and self._kind != "elapsed":
            self.shows_utc = not (is_guessed or self._zone or offset_ms.any())
        self._note_shifts(time_ms, _offsets_at_utc(time_ms, self._zone) if self._zone else offset_ms)
        return replace(block, time_ms=time_ms, offset_ms=None)

    def _note_shifts(self, time_ms: np.ndarray, shift_ms: np.ndarray) -> None:
        first = float(time_ms[0]), float(shift_ms[0])
        if self._last is None or self._last[1] != first[1]:
            self._anchors += [self._last or first, first]
        # Both sides of a change are kept, so that it reads the same in a file that runs backwards.
        for row in np.flatnonzero(shift_ms[1:] != shift_ms[:-1]).tolist():
            self._anchors += [(float(time_ms[side]), float(shift_ms[side])) for side in (row, row + 1)]
        self._last = float(time_ms[-1]), float(shift_ms[-1])


class _DeviceClock:
    """The offset from UTC of local timestamps that state none. It can change only where they take a long step."""

    def __init__(self, zone: tzinfo | None, log: Log) -> None:
        self._zone, self._log = zone, log
        self._last_ms: float | None = None
        self._offset_ms = 0.0
        self._runs_on = False  # It has passed a change of the zone's without a step.

    def offsets(self, block: Block) -> np.ndarray:
        """One for each row, or one in all where the rows share it."""
        local_ms, zone = block.time_ms, self._zone
        if self._last_ms is None:
            self._last_ms = local_ms[0]
            self._offset_ms = offset_at_local(local_ms[0], zone) if zone else 0.0
        steps_ms = np.diff(local_ms[:1] if block.rate_hz else local_ms, prepend=self._last_ms)
        self._last_ms = local_ms[-1]
        long_steps = np.flatnonzero(np.abs(steps_ms) > _LONG_STEP_MS)
        is_shuffled = len(long_steps) > 2 + len(steps_ms) / 100
        if is_shuffled and zone:
            return _by_quarter(local_ms, lambda quarter_ms: offset_at_local(quarter_ms, zone))
        if is_shuffled or not len(long_steps):
            return np.array([self._offset_ms])
        offsets_ms = [self._offset_ms]
        for row in long_steps.tolist():
            self._offset_ms += self._change_ms(local_ms[row], steps_ms[row])
            offsets_ms.append(self._offset_ms)
        return np.repeat(offsets_ms, np.diff([0, *long_steps, len(local_ms)]))

    def _change_ms(self, local_ms: float, step_ms: float) -> float:
        """How much of a step to this time is a change of the clock, and not a gap."""
        if not self._zone:
            return self._guessed_change_ms(local_ms, step_ms)
        changes_ms = [offset_ms - self._offset_ms for offset_ms in _possible_offsets(local_ms, self._zone)]
        for change_ms in changes_ms:
            if abs(step_ms - change_ms) < _JUMP_TOLERANCE_MS:
                self._runs_on = False
                return change_ms
        if self._offset_ms not in _possible_offsets(local_ms - step_ms, self._zone):
            self._runs_on = True
        if self._runs_on:
            return 0.0
        # Of an hour that comes twice, take the first reading that does not go back in time.
        forward = [change_ms for change_ms in changes_ms if step_ms > change_ms]
        return (forward or changes_ms or [0.0])[0]

    def _guessed_change_ms(self, local_ms: float, step_ms: float) -> float:
        """Without a zone, a change is a step of one hour, in a night of spring or autumn."""
        moment = _moment(local_ms)
        is_night = moment.hour >= _NIGHT_HOURS[0] or moment.hour < _NIGHT_HOURS[1]
        # A step back has no other likely cause, so it is known even if some signal was lost with it.
        tolerance_ms = _LONG_STEP_MS if step_ms < 0 else _JUMP_TOLERANCE_MS
        if not is_night or moment.month not in _CHANGE_MONTHS or abs(abs(step_ms) - HOUR_MS) >= tolerance_ms:
            return 0.0
        self._log.warnings.append(
            f"its clock steps by an hour, to {moment:%Y-%m-%d %H:%M}, which was taken as daylight saving "
            "(--time-zone makes it certain)"
        )
        return np.sign(step_ms) * HOUR_MS


def offset_at_local(local_ms: float, zone: tzinfo) -> float:
    """The zone's offset from UTC in ms when its clocks show this. Within a change, it is the offset before."""
    return _offset_ms(_moment(local_ms).replace(tzinfo=zone))


def _possible_offsets(local_ms: float, zone: tzinfo) -> list[float]:
    """None in the hour that is skipped in spring; two, the earlier first, in the hour that comes twice."""
    before, after = (_offset_ms(_moment(local_ms).replace(tzinfo=zone, fold=fold)) for fold in (0, 1))
    return [] if before < after else sorted({before, after}, reverse=True)


def _offsets_at_utc(utc_ms: np.ndarray, zone: tzinfo) -> np.ndarray:
    return _by_quarter(utc_ms, lambda quarter_ms: _offset_ms(datetime.fromtimestamp(quarter_ms / 1000, zone)))


def _by_quarter(time_ms: np.ndarray, offset_of: Callable[[float], float]) -> np.ndarray:
    """An offset for each time, asked once for each quarter of an hour; one in all where they share it."""
    first, last = (np.clip([time_ms.min(), time_ms.max()], *_KNOWN_MS) // _QUARTER_MS).astype(int).tolist()
    if last - first < _FEW_QUARTERS:
        offsets_ms = {offset_of(quarter * _QUARTER_MS) for quarter in range(first, last + 1)}
        if len(offsets_ms) == 1:
            return np.array(list(offsets_ms))
    quarters, index = np.unique(np.clip(time_ms, *_KNOWN_MS) // _QUARTER_MS, return_inverse=True)
    return np.array([offset_of(quarter * _QUARTER_MS) for quarter in quarters.tolist()])[index]


def _moment(local_ms: float) -> datetime:
    return EPOCH + timedelta(milliseconds=float(np.clip(local_ms, *_KNOWN_MS)))


def _offset_ms(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta()).total_seconds() * 1000
