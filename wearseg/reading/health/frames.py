"""A sensor's signal in frames of half a second, which is the grain of every health check."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from wearseg.segments import true_runs

_FRAME_MS, _MIN_FRAME_ROWS = 500, 5
_FLAT_STEPS = 2.5  # Noise in the last bit spans two steps of the sensor.
_FLAT_SHARE = 5e-4  # The same for values that were converted to floats: two counts at 4096 per g.
_COARSEST_STEP = 1 / 50  # Of the signal's size. A larger smallest step is a square wave, not a resolution.
_STEP_SAMPLE = 4096


def smallest_step(values: np.ndarray) -> float:
    """The sensor's resolution, as the least change between rows of `values` (3, rows); inf if none changes."""
    stride = values.shape[1] // _STEP_SAMPLE + 1
    later = values[:, 1::stride]
    changes = np.abs(later - values[:, :-1:stride])
    step = float(changes.min(where=changes > 0, initial=np.inf))
    if step in (1, np.inf):
        return step
    return min(step, _COARSEST_STEP * float(np.abs(later).max()))


class Frames:
    """`values` is (3, rows) and finite; `step` is the sensor's resolution. Rows after the last frame are left over."""

    def __init__(self, values: np.ndarray, period_ms: float, step: float = np.inf, frame_ms: float = _FRAME_MS) -> None:
        self.values, self.period_ms = values, period_ms
        self.size = size = max(round(frame_ms / period_ms), _MIN_FRAME_ROWS)
        self.frame_ms = size * period_ms
        self.count = values.shape[1] // size
        self.signal = values[:, : self.count * size].reshape(3, self.count, size)
        self._noise = _FLAT_STEPS * step if step < np.inf else 0.0

    @cached_property
    def mean(self) -> np.ndarray:
        """(3, frames)."""
        return np.einsum("cfs->cf", self.signal) / self.size

    @cached_property
    def length(self) -> np.ndarray:
        """The length of each frame's mean: at rest, that of gravity."""
        return np.sqrt(np.square(self.mean).sum(axis=0))

    @cached_property
    def rms(self) -> np.ndarray:
        """The root mean square of each frame's vectors."""
        return np.sqrt(np.einsum("cfs,cfs->f", self.signal, self.signal) / self.size)

    @cached_property
    def spread(self) -> np.ndarray:
        """The standard deviation about each frame's mean."""
        return np.sqrt(np.maximum(np.square(self.rms) - np.square(self.length), 0))

    @cached_property
    def tolerance(self) -> np.ndarray:
        """How far the values of each frame may differ and still be one reading."""
        return np.maximum(self._noise, _FLAT_SHARE * np.abs(self.signal[..., 0]).max(axis=0))

    @cached_property
    def flat_axes(self) -> np.ndarray:
        """(3, frames): where an axis holds one reading."""
        first, middle, last = (self.signal[..., row] for row in (0, self.size // 2, -1))
        # Three samples rule out nearly every frame, at a fraction of the cost of its range.
        is_flat = np.maximum(np.abs(middle - first), np.abs(last - first)) <= self.tolerance
        axes, frames = np.nonzero(is_flat)
        is_flat[axes, frames] = np.ptp(self.signal[axes, frames], axis=1) <= self.tolerance[frames]
        return is_flat

    @cached_property
    def flat(self) -> np.ndarray:
        """Where all three axes do."""
        return np.logical_and.reduce(self.flat_axes)

    def held_runs(self, is_flat: np.ndarray, axes: slice = slice(None)) -> Iterator[slice]:
        """The runs of flat frames, cut where the reading on `axes` jumps to another."""
        jumps = np.abs(np.diff(self.signal[axes, :, 0])).max(axis=0) > self.tolerance[1:]
        for start, stop in zip(*true_runs(is_flat), strict=True):
            for cut in [*(start + 1 + np.flatnonzero(jumps[start : stop - 1])), stop]:
                yield slice(int(start), int(cut))
                start = cut

    def rows_of(self, run: slice, axes: slice = slice(None)) -> slice:
        """The rows of a run of flat frames, with those next to it that hold the same reading."""
        start, stop = run.start * self.size, run.stop * self.size
        before = self.values[axes, max(start - self.size, 0) : start][:, ::-1]
        after = self.values[axes, stop : stop + self.size]
        return slice(
            start - _rows_alike(before, self.values[axes, start], self.tolerance[run.start]),
            stop + _rows_alike(after, self.values[axes, stop - 1], self.tolerance[run.stop - 1]),
        )


def _rows_alike(values: np.ndarray, reading: np.ndarray, tolerance: float) -> int:
    """How many of the first rows hold the reading."""
    differs = (np.abs(values - reading[:, None]) > tolerance).any(axis=0)
    return int(differs.argmax()) if differs.any() else len(differs)
