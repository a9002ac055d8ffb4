"""Rows that are no measurement: a sensor's error code, a logger's filler, or a garbled number.

Only a value that looks like one is suspected, and it is convicted only if the signal jumps to it and back. A smash
that clips shakes its neighbours and the other axes too.
"""

import numpy as np

from wearseg.segments import true_runs

_LIMIT = 32767  # Of 16 bits. Error codes are mostly at this limit, and garbled numbers beyond it.
_MAX_RUN_MS = 1000  # A longer run fills a whole frame, and is found as a stuck sensor.
_MAX_SPIKE_ROWS = 3  # A longer stay beyond the limit is a wider sensor, unless it holds one value.
_ABRUPT = 4  # A jump is this many times the steps around it.
_LEAST_JUMP = 0.4  # Of the length of the signal beside it, which for an accelerometer is about 1 g.
_MIN_COUNTS = 30  # In a signal that is this large, -1 is no usual reading. In g it is.


def error_rows(values: np.ndarray, period_ms: float, *, has_gravity: bool) -> np.ndarray:
    """A mask of such rows in `values` (3, rows). Without gravity, equal small values are usual, and are left alone."""
    most_rows = _MAX_RUN_MS / period_ms
    is_error = _on_all_axes(values, most_rows, has_gravity)
    peaks = np.fmax(np.fmax.reduce(values, axis=1, initial=0), -np.fmin.reduce(values, axis=1, initial=0))
    if peaks.max() > _ABRUPT * _LIMIT:
        is_error |= _garbled(values)
    if is_error.any():
        values = held_over(values, is_error)
    for axis in np.flatnonzero(peaks >= _LIMIT).tolist():
        is_error |= _on_one_axis(values, axis, most_rows)
    return is_error


def gyro_without_errors(gyro: np.ndarray, period_ms: float, acc_codes: np.ndarray) -> np.ndarray:
    """NaN in place of such rows. A gyroscope may well read -1, so that is a code only if the accelerometer gives it."""
    if acc_codes.any():
        is_code = (gyro[0] == gyro[1]) & (gyro[1] == gyro[2]) & np.isin(gyro[0], acc_codes[acc_codes != 0])
        gyro = np.where(is_code, np.float32(np.nan), gyro)
    is_error = error_rows(gyro, period_ms, has_gravity=False)
    return np.where(is_error, np.float32(np.nan), gyro) if is_error.any() else gyro


def held_over(values: np.ndarray, is_error: np.ndarray) -> np.ndarray:
    """The values with a neighbour's in place of each error, so that no other check is misled by it."""
    valid, errors = np.flatnonzero(~is_error), np.flatnonzero(is_error)
    if not len(valid):
        return values
    values = values.copy()
    values[:, errors] = values[:, valid.take(np.searchsorted(valid, errors) - 1, mode="clip")]
    return values


def _on_all_axes(values: np.ndarray, most_rows: float, has_gravity: bool) -> np.ndarray:
    """Short runs in which all axes have one and the same value."""
    is_uniform = (values[0] == values[1]) & (values[1] == values[2])
    rows = np.flatnonzero(is_uniform)
    if not has_gravity:
        rows = rows[np.abs(values[0, rows]) >= _LIMIT]
    is_code = np.zeros(len(is_uniform), bool)
    if not len(rows):
        return is_code
    run_of = np.cumsum(np.r_[True, (np.diff(rows) > 1) | (np.diff(values[0, rows]) != 0)])
    rows = rows[np.bincount(run_of)[run_of] <= most_rows]
    is_code[rows] = True
    others = np.flatnonzero(~is_code & np.isfinite(values[0]))
    if not len(others):
        return np.zeros_like(is_code)

    # Shaped (3, 4, suspects): the two rows before each suspect, and the two after it.
    around = values[:, others.take(np.searchsorted(others, rows) + np.arange(-2, 2)[:, None], mode="clip")]
    own, beside = values[0, rows], around[:, 1:3]
    jump = np.abs(beside - own).max(axis=0).min(axis=0)
    size = np.linalg.norm(beside, axis=0).min(axis=0)
    unrest = np.abs(np.diff(around, axis=1)).max(axis=(0, 1))
    is_known_code = (np.abs(own) >= _LIMIT) | ((own == -1) & (size > _MIN_COUNTS))
    is_clipped = (own != 0) & (beside == own).any(axis=(0, 1))  # A neighbour is at the same limit.
    is_abrupt = ~is_clipped & (jump > _ABRUPT * unrest)
    is_code[rows] = (is_known_code | is_abrupt) & (jump > _LEAST_JUMP * size)
    return is_code


def _on_one_axis(values: np.ndarray, axis: int, most_rows: float) -> np.ndarray:
    """Short runs in which this axis is at the limit or beyond, while the signal on both sides is calm."""
    own = values[axis]
    is_code = np.abs(own) >= _LIMIT
    starts, stops = true_runs(is_code)
    lengths = stops - starts
    holds_one_value = (own[starts] == own[stops - 1]) & (lengths <= most_rows)
    # At either end of the signal, its other end stands in for the missing neighbours.
    earlier, before, first, last, after, later = (
        values.take(rows, axis=1, mode="wrap") for rows in (starts - 2, starts - 1, starts, stops - 1, stops, stops + 1)
    )
    step_in, step_out = np.abs(first - before), np.abs(after - last)
    other_axes = np.delete(np.fmax(step_in, step_out), axis, axis=0).max(axis=0)
    # Another code may stand two rows away, and is no sign of movement.
    step_before = np.where(np.abs(earlier) < _LIMIT, np.abs(before - earlier), 0).max(axis=0)
    step_after = np.where(np.abs(later) < _LIMIT, np.abs(later - after), 0).max(axis=0)
    unrest = np.fmax.reduce([other_axes, step_before, step_after])
    is_abrupt = np.fmin(step_in, step_out)[axis] > np.fmax(_ABRUPT * unrest, _LIMIT / 2)
    is_code[is_code] = np.repeat(is_abrupt & (holds_one_value | (lengths <= _MAX_SPIKE_ROWS)), lengths)
    return is_code


def _garbled(values: np.ndarray) -> np.ndarray:
    """Rows far beyond 16 bits, as when two numbers have run together. A wider sensor has more values on the way."""
    largest = np.abs(values).max(axis=0)
    is_far = largest > _ABRUPT * _LIMIT
    on_the_way = np.count_nonzero((largest > _LIMIT + 1) & ~is_far)
    is_wider_sensor = on_the_way > is_far.sum() or is_far.mean() > 0.5
    return np.zeros_like(is_far) if is_wider_sensor else is_far
