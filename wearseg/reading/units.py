"""The units of a recording's sensors, measured against gravity."""

import numpy as np

from wearseg.reading.health.frames import Frames
from wearseg.reading.recording import Recording

_MISSTATED = 1.7  # Gravity that is further than this factor from the stated unit shows that unit to be wrong.
_MEAN_MS, _MIN_MEAN_SHARE = 5000, 0.3  # Over a few strokes, gravity is this much of the hardest sport's signal.
_TURN_S = 1.0  # Long enough to average out tremor, and short enough that a turn keeps its axis.
_TURN_RANGE_RAD = (0.15, 0.8)  # Smaller turns drown in noise; larger ones are too fast to follow.
_MIN_TURNS = 20
_SAME_DIRECTION = 0.95  # The cosine of 18 degrees.
_MIN_AGREEING = 0.3  # By chance a fifth of the turns agree.


def acc_unit_name(one_g: float) -> str:
    """The name of the unit in which 1 g has this size."""
    # Milli-g is told from 1024 counts by a narrow margin.
    for name, size, margin in (("g", 1, 0.2), ("m/s²", 9.81, 0.2), ("mg", 1000, 0.015)):
        if abs(one_g / size - 1) < margin:
            return name
    return "counts"


def counts_per_g(recording: Recording) -> float:
    """The size of 1 g in the file's unit: as the file states it, or else read off its stillest half-seconds."""
    stated, measured = recording.origin.one_g, float(np.median(recording.still_lengths))
    if stated and (not recording.origin.has_gravity or 1 / _MISSTATED < measured / stated < _MISSTATED):
        return stated
    return measured


def holds_gravity(recording: Recording) -> bool:
    """Whether still moments agree on a length, as they cannot once a device has subtracted gravity.

    A recording of nothing but sport has no still moments. There, gravity shows as a mean that never fades.
    """
    if not recording.origin.has_gravity:
        return False
    low, middle, high = np.percentile(recording.still_lengths, [25, 50, 75])
    if high - low < 0.3 * middle:
        return True
    period_ms, whole_ms = 1000 / recording.rate_hz, 1000 * len(recording.time_ms) / recording.rate_hz
    frames = Frames(recording.acc, period_ms, frame_ms=min(_MEAN_MS, whole_ms))
    seconds = Frames(recording.acc, period_ms, frame_ms=min(1000, whole_ms))
    never_fades = np.percentile(seconds.rms, 2) > 0.25 * middle
    return bool(never_fades and np.median(frames.length - _MIN_MEAN_SHARE * frames.rms) > 0)


def gyro_per_dps(recording: Recording) -> float | None:
    """One deg/s in the gyroscope's unit, from how far gravity turns in calm moments; None if they are too few.

    It is good to about a third: enough to tell one unit from another, not to calibrate.
    """
    size = max(round(recording.rate_hz * _TURN_S / 2), 2)
    count = len(recording.time_ms) // size
    if recording.gyro is None or count < _MIN_TURNS or not holds_gravity(recording):
        return None
    acc, gyro = (
        np.einsum("cfs->cf", values[:, : count * size].reshape(3, count, size)) / size
        for values in (recording.acc, recording.gyro)
    )
    time_ms = recording.time_ms[: count * size : size]
    length = np.linalg.norm(acc, axis=0)
    up = acc / np.maximum(length, 1e-30)
    is_gravity = (np.abs(length / counts_per_g(recording) - 1) < 0.1) & ~recording.gyro_is_missing(time_ms)

    turn = up[:, 2:] - up[:, :-2]
    turn_rad = np.linalg.norm(turn, axis=0)
    turn_s = (time_ms[2:] - time_ms[:-2]) / 1000
    gyro -= np.median(gyro, axis=1, keepdims=True)  # Its bias.
    mean_rate = (gyro[:, :-2] + 2 * gyro[:, 1:-1] + gyro[:, 2:]) / 4
    tilt = np.cross(mean_rate, up[:, 1:-1], axis=0)
    tilt_rate = np.linalg.norm(tilt, axis=0)
    is_usable = is_gravity[:-2] & is_gravity[1:-1] & is_gravity[2:] & (turn_s < 3 * size / recording.rate_hz)
    is_usable &= (turn_rad > _TURN_RANGE_RAD[0]) & (turn_rad < _TURN_RANGE_RAD[1])
    # A push of the arm also seems to turn gravity, but seldom the way that the gyroscope says.
    agrees = np.abs((turn * tilt).sum(axis=0)) > _SAME_DIRECTION * turn_rad * tilt_rate
    if (is_usable & agrees).sum() < max(_MIN_TURNS, _MIN_AGREEING * is_usable.sum()):
        return None
    is_usable &= agrees
    return float(np.median(tilt_rate[is_usable] * turn_s[is_usable] / np.degrees(turn_rad[is_usable])))
