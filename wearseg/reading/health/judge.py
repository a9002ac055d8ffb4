"""All the checks on a stretch of rows, with what earlier stretches have shown of the sensors."""

from collections.abc import Set
from dataclasses import replace

import numpy as np

from wearseg.reading.blocks import Block, Origin
from wearseg.reading.health import faults
from wearseg.reading.health.error_codes import error_rows, gyro_without_errors, held_over
from wearseg.reading.health.faults import Kind
from wearseg.reading.health.frames import Frames, smallest_step
from wearseg.reading.health.scale import find_levels, rescaling
from wearseg.reading.health.stuck import (
    impossible_frames,
    moving_frames,
    shows_noise,
    stuck_acc,
    stuck_axis,
    stuck_gyro,
    surely_varies,
    zero_rows,
)
from wearseg.reading.health.unsigned import to_signed, unsigned_bits
from wearseg.reading.timing.clock import quick_median
from wearseg.segments import true_runs
from wearseg.support.arrays import read_between

_SPARSE_MS, _SPARSE_PERIODS = 250, 4  # A row this far from both neighbours shows no movement.
_MIN_SPARSE_ROWS = 3  # Fewer are stragglers of a dropout.
_MAX_INTERPOLATED_MS = 500  # A gyroscope may be slower than the accelerometer, but not this slow.

Findings = dict[Kind, np.ndarray]
"""For each kind of fault that was found, a mask of its rows."""


class Judge:
    """Judges one recording, whole or in overlapping stretches. `one_g` is the size of 1 g, once it is known."""

    def __init__(self, origin: Origin) -> None:
        self.one_g: float | None = None
        self._origin = origin
        self._factor = 1.0
        self._period_ms = np.inf
        self._is_noisy = False
        self._bits: dict[Kind, int | None] = {}
        self._steps = {"acc": np.inf, "gyro": np.inf}
        self._has_lived = {"acc": np.zeros(3, bool), "gyro": np.zeros(3, bool)}

    @property
    def gyro_has_lived(self) -> bool:
        """Whether the gyroscope has ever shown a signal."""
        return bool(self._has_lived["gyro"].any())

    def judge(self, block: Block, period_ms: float, ongoing: Set[Kind]) -> tuple[Block, Findings]:
        """The repaired rows, and their faults. `ongoing` are the faults that the first row was found to have."""
        found: Findings = {faults.SPARSE: self._sparse(block.time_ms, period_ms)}
        values = self._signed(block.acc, faults.UNSIGNED_ACC, found)
        is_error = error_rows(values, period_ms, has_gravity=self._origin.has_gravity)
        is_filler, codes = is_error, values[0, is_error]
        if is_error.any():
            is_filler = is_error & ~values.any(axis=0)
            values = held_over(values, is_error)
        found[faults.ZEROS], found[faults.ERROR_CODE] = is_filler, is_error
        acc = self._follow_range(self._frames("acc", values, period_ms), block.time_ms, found)
        gyro = None
        if block.gyro is not None:
            values = gyro_without_errors(self._signed(block.gyro, faults.UNSIGNED_GYRO, found), period_ms, codes)
            is_missing = np.isnan(values[0])
            values, found[faults.DEAD_GYRO] = _interpolate(values, block.time_ms, block.gyro_time_ms)
            gyro = self._frames("gyro", values, period_ms)
        self._check_acc(acc, gyro, ongoing, found)
        was_dead, has_own_clock = faults.DEAD_GYRO in ongoing, block.gyro_time_ms is not None
        gyro_values = self._check_gyro(gyro, acc, is_missing, was_dead, has_own_clock, found) if gyro else None
        if not self.gyro_has_lived:  # It is absent, which is no fault of a stretch.
            gyro_values = None
            found = {kind: rows for kind, rows in found.items() if kind.sensor != "gyro"}
        return replace(block, acc=acc.values, gyro=gyro_values), _one_cause_a_row(found)

    def _check_acc(self, acc: Frames, gyro: Frames | None, ongoing: Set[Kind], found: Findings) -> None:
        # Until gravity is known, movement is judged against the signal's own size, which a stuck axis inflates.
        is_moving = moving_frames(acc, self.one_g) if self.one_g else np.ones(acc.count, bool)
        should_vary = surely_varies(acc, is_moving)
        if self._origin.has_gravity:
            one_g = self.one_g or _guess_gravity(acc) or self._origin.one_g
            is_noisy = self._is_noisy and not self._origin.holds_when_still
            found[faults.ZEROS] = found[faults.ZEROS] | zero_rows(acc, one_g)
            found[faults.STUCK] = stuck_acc(acc, gyro, one_g, is_noisy, faults.STUCK in ongoing)
            should_vary |= impossible_frames(acc, self.one_g)
        found[faults.STUCK_AXIS] = stuck_axis(acc, should_vary, self._has_lived["acc"], faults.STUCK_AXIS in ongoing)

    def _check_gyro(
        self, gyro: Frames, acc: Frames, is_missing: np.ndarray, was_dead: bool, has_own_clock: bool, found: Findings
    ) -> np.ndarray:
        """The gyroscope's values, with 0 where it is dead."""
        is_moving, is_dead = moving_frames(acc, self.one_g), found[faults.DEAD_GYRO]
        is_dead |= stuck_gyro(gyro, is_moving, was_dead)
        is_dead |= stuck_axis(gyro, surely_varies(gyro, is_moving), self._has_lived["gyro"], was_dead)
        if not is_dead.any():
            return gyro.values
        # What was interpolated from a dead reading is as false as that reading.
        if has_own_clock:
            is_dead |= np.convolve(is_dead, np.ones(3), "same") > 0
        starts, stops = true_runs(is_missing)
        leans_on_dead = is_dead.take([starts - 1, stops], mode="clip").any(axis=0)
        is_dead[is_missing] |= np.repeat(leans_on_dead, stops - starts)
        return np.where(is_dead, np.float32(0), gyro.values)

    def _signed(self, values: np.ndarray, kind: Kind, found: Findings) -> np.ndarray:
        bits = self._bits[kind] = self._bits.get(kind) or unsigned_bits(values)
        if bits:
            values, found[kind] = to_signed(values, bits)
        return values

    def _frames(self, sensor: str, values: np.ndarray, period_ms: float) -> Frames:
        self._steps[sensor] = min(self._steps[sensor], smallest_step(values))
        frames = Frames(values, period_ms, self._steps[sensor])
        self._has_lived[sensor] |= ~frames.flat_axes.all(axis=1)
        return frames

    def _follow_range(self, acc: Frames, time_ms: np.ndarray, found: Findings) -> Frames:
        """Bring all rows to one range: the one that was known, else the one that lasts longest."""
        levels = find_levels(acc, time_ms, self._has_lived["acc"]) if self._origin.has_gravity else []
        if levels and self.one_g is None:
            self.one_g = max(levels, key=lambda level: level.stop - level.start).one_g
        if self.one_g is None:
            return acc
        # Without calm frames the last range is taken to go on.
        factors = [(level.start, level.stop, rescaling(level.one_g, self.one_g)) for level in levels]
        factors = factors or [(0, len(time_ms), self._factor)]
        self._factor = factors[-1][2]
        if any(factor != 1 for _, _, factor in factors):
            by_row = np.concatenate([np.full(stop - start, factor, np.float32) for start, stop, factor in factors])
            found[faults.RANGE_CHANGE] = by_row != 1
            acc = Frames(acc.values * by_row, acc.period_ms, self._steps["acc"] * float(by_row.max()))
        if (is_noisy := shows_noise(acc, self._steps["acc"], self.one_g)) is not None:
            self._is_noisy = is_noisy
        return acc

    def _sparse(self, time_ms: np.ndarray, period_ms: float) -> np.ndarray:
        self._period_ms = min(self._period_ms, period_ms)
        is_long = np.diff(time_ms) > max(_SPARSE_MS, _SPARSE_PERIODS * self._period_ms)
        is_sparse = np.zeros(len(time_ms), bool)
        if is_long.sum() > _MIN_SPARSE_ROWS:
            for start, stop in zip(*true_runs(np.r_[is_long, True] & np.r_[True, is_long]), strict=True):
                is_sparse[start:stop] = stop - start >= _MIN_SPARSE_ROWS
        return is_sparse


def _guess_gravity(acc: Frames) -> float | None:
    """With no calm frames, the usual length of the moving ones is still near gravity's."""
    lengths = acc.length[~acc.flat]
    return quick_median(lengths) if len(lengths) >= 10 else None


def _interpolate(gyro: np.ndarray, time_ms: np.ndarray, own_ms: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The gyroscope at the time of every row, and the rows that are too far from a sample to trust."""
    own_ms = time_ms if own_ms is None else own_ms
    is_missing = np.isnan(gyro[0])
    if not is_missing.any() and np.array_equal(own_ms, time_ms):
        return gyro, is_missing
    if is_missing.all():
        return np.zeros_like(gyro), is_missing
    if is_missing.any():
        gyro, own_ms = gyro.compress(~is_missing, axis=1), own_ms[~is_missing]
    gyro = read_between(gyro, np.interp(time_ms, own_ms, np.arange(len(own_ms), dtype=float)))
    starts, stops = true_runs(is_missing)
    is_dead = np.zeros(len(time_ms), bool)
    is_dead[is_missing] = np.repeat(time_ms[stops - 1] - time_ms[starts] > _MAX_INTERPOLATED_MS, stops - starts)
    gyro[:, is_dead] = 0
    return gyro, is_dead


def _one_cause_a_row(found: Findings) -> Findings:
    """A row that is left out is blamed on one cause, the most telling."""
    found = {kind: rows for kind, rows in found.items() if rows.any()}
    for cause in (faults.SPARSE, faults.ZEROS, faults.STUCK, faults.STUCK_AXIS, faults.ERROR_CODE):
        if cause in found:
            found = {kind: rows if kind == cause else rows & ~found[cause] for kind, rows in found.items()}
    return {kind: rows for kind, rows in found.items() if rows.any()}
