"""The kinds of fault, and how a recording's faults are told to its owner."""

from collections import defaultdict, deque
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

Sensor = Literal["acc", "gyro"]

_SAME_FAULT_MS = 1000  # Faults of one kind that are closer than this are one.
_RECENT_FAULTS = 20  # A fault that goes on is among so many of the newest.
_NOTABLE_S, _NOTABLE_SHARE = 10, 0.05  # Less than both of these cannot cost a bout.
_NOTABLE_ERROR_SHARE = 0.001  # The rows cost little, but so many show a sensor that is failing.
_NOTABLE_LOSS_S, _NOTABLE_LOSS_SHARE = 3, 0.03  # Healthy Bluetooth links lose up to 1.5 % of their time.


class Kind(NamedTuple):
    """A way in which a sensor fails, and what was done about it. Programs go by `code`; `cause` is for people."""

    code: str
    sensor: Sensor
    cause: str
    remedy: str
    repaired: bool = False


class Fault(NamedTuple):
    """A stretch with one kind of fault. `seconds` of it are affected: less than all, where it comes and goes."""

    sensor: Sensor
    cause: str
    start_ms: int
    end_ms: int
    remedy: str
    repaired: bool
    seconds: float

    @property
    def code(self) -> str:
        """The code of its kind."""
        return _CODES[self.cause]


_LEFT_OUT = "That time is treated as missing; check the sensor and its logger"
_ROWS_LEFT_OUT = "Those rows are left out; check the sensor and its logger"
_ACC_DECIDES = "The accelerometer alone decides there; check the sensor"
_TOO_SELDOM = "That time is treated as missing; check the logger"
_RESCALED = "It was rescaled; keep to one range"
_MADE_SIGNED = "They were read as signed; convert them in the logger"

ZEROS = Kind("zeros", "acc", "the accelerometer reads zero", _LEFT_OUT)
STUCK = Kind("stuck", "acc", "the accelerometer is stuck", _LEFT_OUT)
STUCK_AXIS = Kind("stuck_axis", "acc", "an axis of the accelerometer is stuck", _LEFT_OUT)
SPARSE = Kind("sparse", "acc", "rows come too seldom to show movement", _TOO_SELDOM)
LOST = Kind("lost", "acc", "rows are lost in short dropouts", "The holes are bridged; check the link to the sensor")
RANGE_CHANGE = Kind("range_change", "acc", "the accelerometer has another range", _RESCALED, True)
UNSIGNED_ACC = Kind("unsigned_acc", "acc", "the accelerometer's counts are unsigned", _MADE_SIGNED, True)
UNSIGNED_GYRO = Kind("unsigned_gyro", "gyro", "the gyroscope's counts are unsigned", _MADE_SIGNED, True)
DEAD_GYRO = Kind("dead_gyro", "gyro", "the gyroscope is dead or stuck", _ACC_DECIDES)
ERROR_CODE = Kind("error_code", "acc", "the accelerometer gives error codes or garbled values", _ROWS_LEFT_OUT)

KINDS = (ZEROS, STUCK, STUCK_AXIS, SPARSE, LOST, RANGE_CHANGE, UNSIGNED_ACC, UNSIGNED_GYRO, DEAD_GYRO, ERROR_CODE)
_CODES = {kind.cause: kind.code for kind in KINDS}


class FaultLog(deque[Fault]):
    """Faults in the order in which they were found."""

    def add(self, kind: Kind, starts_ms: np.ndarray, ends_ms: np.ndarray) -> None:
        """Add stretches, joining those that follow closely on each other or on the last of their kind."""
        if not len(starts_ms):
            return
        firsts = np.flatnonzero(np.r_[True, starts_ms[1:] - ends_ms[:-1] > _SAME_FAULT_MS])
        lasts = np.r_[firsts[1:], len(starts_ms)] - 1
        seconds = np.add.reduceat(ends_ms - starts_ms, firsts) / 1000
        added = [
            Fault(kind.sensor, kind.cause, int(start), int(np.ceil(end)), kind.remedy, kind.repaired, float(length))
            for start, end, length in zip(starts_ms[firsts], ends_ms[lasts], seconds, strict=True)
        ]
        for place in range(-1, -min(len(self), _RECENT_FAULTS) - 1, -1):
            last = self[place]
            if last.cause == kind.cause and added[0].start_ms - last.end_ms <= _SAME_FAULT_MS:
                del self[place]
                added[0] = added[0]._replace(start_ms=last.start_ms, seconds=last.seconds + added[0].seconds)
                break
        self.extend(added)


def notable(faults: Iterable[Fault], recorded_s: float) -> list[Fault]:
    """The faults of those causes that add up to enough to worry about. `recorded_s` is the valid time."""
    kept = []
    for cause, alike in _by_cause(faults).items():
        seconds = sum(fault.seconds for fault in alike)
        if cause == ERROR_CODE.cause:
            is_notable = seconds >= _NOTABLE_ERROR_SHARE * recorded_s
        elif cause == LOST.cause:
            is_notable = seconds >= _NOTABLE_LOSS_S and seconds >= _NOTABLE_LOSS_SHARE * recorded_s
        else:
            is_notable = seconds >= _NOTABLE_S or seconds >= _NOTABLE_SHARE * recorded_s
        if is_notable:
            kept += alike
    return sorted(kept, key=lambda fault: fault.start_ms)


def describe(faults: Iterable[Fault]) -> list[str]:
    """A line for each cause, with its minutes and remedy."""
    lines = []
    for cause, alike in _by_cause(faults).items():
        seconds = sum(fault.seconds for fault in alike)
        length = f"{seconds / 60:,.1f} min" if seconds >= 6 else f"{seconds:.2g} s"
        places = f" in {len(alike):,} stretches" if len(alike) > 1 else ""
        lines.append(f"{cause} for {length}{places} ({alike[0].remedy[0].lower()}{alike[0].remedy[1:]})")
    return lines


def _by_cause(faults: Iterable[Fault]) -> dict[str, list[Fault]]:
    groups = defaultdict(list)
    for fault in faults:
        groups[fault.cause].append(fault)
    return groups
