"""The size of 1 g and of 1 deg/s in a recording, as its own signal shows them."""

import numpy as np

from wearseg.reading.recording import Recording
from wearseg.reading.units import is_misstated
from wearseg.support.spool import by_frames

_MEAN_MS, _MIN_MEAN_SHARE = 5000, 0.3  # Over a few strokes, gravity is this much of the hardest sport's signal.
_STILL_AGREEMENT = 0.3  # With gravity, the middle half of the still lengths lie within this share of each other.
_FADED = 0.25  # No second of a signal with gravity is weaker than this share of its still length.
_TURN_S = 1.0  # Long enough to average out tremor, and short enough that a turn keeps its axis.
_TURN_RANGE_RAD = (0.15, 0.8)  # Smaller turns drown in noise; larger ones are too fast to follow.
_MIN_TURNS = 20
_SAME_DIRECTION = 0.95  # The cosine of 18 degrees.
_MIN_AGREEING = 0.3  # By chance a fifth of the turns agree.


def counts_per_g(recording: Recording) -> float:
    """The size of 1 g in the file's unit: as the file states it, or else read off its stillest half-seconds."""
    stated = recording.origin.one_g
    measured = float(np.median(recording.still_lengths))
    if stated and not (recording.origin.has_gravity and is_misstated(stated, measured)):
        return stated
    return measured


def holds_gravity(recording: Recording) -> bool:
    """Whether still moments agree on a length, as they cannot once a device has subtracted gravity.

    A recording of nothing but sport has no still moments. There, gravity shows as a mean that never fades.
    """
    if not recording.origin.has_gravity:
        return False
    low, middle, high = np.percentile(recording.still_lengths, [25, 50, 75])
    if high - low < _STILL_AGREEMENT * middle:
        return True
    _, rms_by_second = _mean_and_rms(recording, 1000)
    never_fades = np.percentile(rms_by_second, 2) > _FADED * middle
    mean_length, rms = _mean_and_rms(recording, _MEAN_MS)
    return bool(never_fades and np.median(mean_length - _MIN_MEAN_SHARE * rms) > 0)


def gyro_per_dps(recording: Recording) -> float | None:
    """One deg/s in the gyroscope's unit, from how far gravity turns in calm moments; None if they are too few.

    It is good to about a third: enough to tell one unit from another, not to calibrate.
    """
    size = max(round(recording.rate_hz * _TURN_S / 2), 2)
    count = len(recording.time_ms) // size
    if recording.gyro is None or count < _MIN_TURNS or not holds_gravity(recording):
        return None
    acc, gyro = (by_frames(_means, values, size) for values in (recording.acc, recording.gyro))
    time_ms = by_frames(lambda frames: frames[:, 0], recording.time_ms, size)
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


def _mean_and_rms(recording: Recording, frame_ms: float) -> tuple[np.ndarray, np.ndarray]:
    """For each frame of the acceleration: the length of its mean, and the root mean square of its vectors."""
    rows = len(recording.time_ms)
    size = max(min(round(frame_ms * recording.rate_hz / 1000), rows), 1)
    mean = by_frames(_means, recording.acc, size)
    mean_square = by_frames(lambda frames: np.einsum("cfs,cfs->f", frames, frames) / size, recording.acc, size)
    return np.linalg.norm(mean, axis=0), np.sqrt(mean_square)


def _means(frames: np.ndarray) -> np.ndarray:
    return np.einsum("cfs->cf", frames) / frames.shape[-1]
