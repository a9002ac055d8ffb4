"""The robust bank's front end: any watch's signal, in g and at one working rate.

The grid is an even row of times at the working rate. Each channel is smoothed, so that faster movement does not
alias, and then read at those times. Holes in the signal are filled last.
"""

import numpy as np

from wearseg.features.holes import fill_holes
from wearseg.features.measured_units import counts_per_g, holds_gravity
from wearseg.features.robust import robust_names
from wearseg.features.windows import FeatureSpec
from wearseg.reading.recording import Recording
from wearseg.reading.timing.clock import Session
from wearseg.support.arrays import read_between

__all__ = ["blank_gyro", "counts_per_g", "holds_gravity", "low_pass", "missing_gyro", "read_between", "to_grid"]

_NARROWEST_RANGE_G = 4  # Of the sensors in common use. Weights for any watch must not rely on larger values.
_GLITCH_G = 32  # No wrist reaches this.
_MIN_HOLE_MS = 150  # Across a shorter hole a straight line is as good as any guess.
_MIN_HOLE_PERIODS = 2.5  # At a slow rate, one lost sample is no hole either.
_MAX_MISSING_SHARE = 0.5  # Of a window's gyroscope samples.
_WINDOW_BEATS = 4


def size_of_g(recording: Recording, spec: FeatureSpec) -> float:
    """1 g in the recording's unit. Weights for signals without gravity bring their own value; others store 0."""
    if spec.counts_per_g > 0:
        return spec.counts_per_g
    return counts_per_g(recording)


def to_grid(recording: Recording, session: Session, spec: FeatureSpec, scale: float) -> np.ndarray:
    """One session shaped (channels, samples), in whole hops: acc over `scale`, then gyro if both have it.

    Holes, and the edges of a dead gyroscope's stretches, are filled with signal from beside them.
    """
    rows = slice(session.start, session.stop)
    limit_g = _NARROWEST_RANGE_G if spec.any_watch else _GLITCH_G
    acc_g = recording.acc[:, rows] / np.float32(scale)
    channels = list(np.clip(acc_g, -limit_g, limit_g, out=acc_g))
    if spec.gyro and recording.gyro is not None:
        channels += list(recording.gyro[:, rows])

    rows_a_grid_step = session.rate_hz / spec.rate_hz
    smooth = np.array([low_pass(channel, rows_a_grid_step) for channel in channels])

    time_ms, grid_ms = recording.time_ms[rows], _grid_times(session, spec)
    positions = np.interp(grid_ms, time_ms, np.arange(len(time_ms), dtype=float))  # As fractional row numbers.
    signal = read_between(smooth, positions)

    fill_holes(signal, _in_holes(time_ms, positions, session.rate_hz), spec.rate_hz)
    if len(gyro := signal[3:]):
        fill_holes(gyro, recording.gyro_is_missing(grid_ms), spec.rate_hz)
    return signal


def hop_centres(session: Session, spec: FeatureSpec) -> np.ndarray:
    """The middle of each hop of `to_grid`'s signal, in ms."""
    return session.start_ms + (np.arange(_hops(session, spec)) + 0.5) * spec.hop_ms


def missing_gyro(recording: Recording, session: Session, spec: FeatureSpec) -> np.ndarray:
    """Which of `to_grid`'s samples have no gyroscope reading of their own."""
    return recording.gyro_is_missing(_grid_times(session, spec))


def blank_gyro(features: np.ndarray, missing: np.ndarray, spec: FeatureSpec) -> None:
    """Set the gyroscope's robust features (windows, features) to NaN, in windows where it is mostly `missing`."""
    if not missing.any():
        return
    size = _WINDOW_BEATS * spec.beat
    padded = np.pad(missing, (size - spec.hop) // 2, "symmetric")  # Each window is centred on its hop.
    missing_before = np.r_[0, np.cumsum(padded)]
    starts = np.arange(len(features)) * spec.hop
    missing_inside = missing_before[starts + size] - missing_before[starts]

    is_blank = missing_inside > _MAX_MISSING_SHARE * size
    is_gyro = np.array([name.startswith("gyro_") for name in robust_names(spec)])
    features[np.ix_(is_blank, is_gyro)] = np.nan


def low_pass(channel: np.ndarray, width: float) -> np.ndarray:
    """A moving average over `width` samples, which need not be whole."""
    reach = int(np.ceil(width / 2 - 0.5))  # The samples on each side that the average touches.
    if reach < 1:
        return channel
    distances = np.abs(np.arange(-reach, reach + 1))
    weights = np.clip(width / 2 + 0.5 - distances, 0, 1)  # The outermost two count only in part.
    weights = (weights / weights.sum()).astype(np.float32)
    return np.correlate(np.pad(channel, reach, "edge"), weights)


def _hops(session: Session, spec: FeatureSpec) -> int:
    length_ms = session.end_ms - session.start_ms
    return max(round(length_ms / spec.hop_ms), 1)


def _grid_times(session: Session, spec: FeatureSpec) -> np.ndarray:
    samples = _hops(session, spec) * spec.hop
    return session.start_ms + (np.arange(samples) + 0.5) * (1000 / spec.rate_hz)


def _in_holes(time_ms: np.ndarray, positions: np.ndarray, rate_hz: float) -> np.ndarray:
    """Which of the fractional sample positions lie in a hole."""
    below = positions.astype(np.intp)
    step_ms = time_ms.take(below + 1, mode="clip") - time_ms[below]
    return step_ms > max(_MIN_HOLE_MS, _MIN_HOLE_PERIODS * 1000 / rate_hz)
