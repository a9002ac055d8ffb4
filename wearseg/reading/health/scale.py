"""The size of 1 g along a recording, which changes when the sensor's range is changed."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearseg.reading.health.frames import Frames
from wearseg.support.spool import by_frames

_CALM_SPREAD = 0.1  # Of the frame's length: so little movement leaves the length that of gravity.
_MIN_CALM_FRAMES = 9  # A lift or a turn can hold another length for a second or two, but not for this long.
_RANGE_RATIO = 1.7  # Ranges differ twofold at least; a badly calibrated sensor's postures differ far less.
_AGREEMENT = 0.15  # Calm frames lie within this share of gravity's length.
_MIN_AGREEING = 0.6  # The share of calm frames that must; the others may be slow lifts.
_POWER_OF_TWO_OCTAVES = 0.12  # Two levels, each good to 4 %, that are this near to a power of two apart are just that.
_LEAST_SIZE_G, _TINY = 0.75, 1e-30
_COMPARED_FRAMES = 12  # On each side of a change: a few cycles of any movement.


class Level(NamedTuple):
    """Rows `start:stop`, in which 1 g reads `one_g`."""

    start: int
    stop: int
    one_g: float


def still_lengths(acc: np.ndarray, rate_hz: float) -> np.ndarray:
    """The mean's length in the stillest tenth of the half-seconds of `acc` (3, samples)."""
    period_ms = 1000 / rate_hz
    frame_ms = min(500, 1000 * acc.shape[1] / rate_hz)

    def measure(signal: np.ndarray) -> np.ndarray:
        frames = Frames(signal.reshape(3, -1), period_ms, frame_ms=frame_ms)
        return np.array([frames.length, frames.rms, frames.flat])

    length, rms, flat = by_frames(measure, acc, Frames(acc, period_ms, frame_ms=frame_ms).size)
    is_usable = length > 0
    # A reading that is held would win every time, and it is one sample, not a mean.
    if (is_usable & (flat == 0)).sum() >= _MIN_CALM_FRAMES:
        is_usable &= flat == 0
    lengths = length[is_usable]
    if not len(lengths):
        return np.ones(1)
    stillest_first = np.argsort(rms[is_usable] / lengths, kind="stable")
    return lengths[stillest_first[: max(len(lengths) // 10, 5)]]


def calm_frames(acc: Frames) -> np.ndarray:
    """The frames whose length is gravity's. A flat frame may be a stuck one, and is not among them."""
    return np.flatnonzero((acc.spread < _CALM_SPREAD * acc.length) & ~acc.flat)


def find_levels(acc: Frames, time_ms: np.ndarray, has_lived: np.ndarray) -> list[Level]:
    """The stretches of one range, covering all rows; none if the calm frames are too few, or disagree.

    `has_lived` says which axes have ever changed. While one of those is flat it may be stuck, and set no level.
    """
    calm = calm_frames(acc)
    calm = calm[~acc.flat_axes[has_lived][:, calm].any(axis=0)]
    if len(calm) < _MIN_CALM_FRAMES:
        return []
    lengths = np.log(acc.length[calm])
    cuts = _level_changes(lengths)
    parts = np.split(lengths, cuts)
    levels = [float(np.median(part)) for part in parts]
    agreeing = [np.mean(np.abs(part - level) < _AGREEMENT) for part, level in zip(parts, levels, strict=True)]
    if min(agreeing) < _MIN_AGREEING:
        return []
    changes = [
        _change_row(acc, time_ms, calm[cut - 1], calm[cut], after - before)
        for cut, (before, after) in zip(cuts, pairwise(levels), strict=True)
    ]
    bounds = pairwise([0, *changes, len(time_ms)])
    return [Level(start, stop, float(np.exp(level))) for (start, stop), level in zip(bounds, levels, strict=True)]


def rescaling(one_g: float, wanted: float) -> float:
    """The factor from one range to another: 1 for the same range, and a power of two where that fits."""
    octaves = np.log2(wanted / one_g)
    if abs(octaves) < np.log2(_RANGE_RATIO):
        return 1.0
    return 2.0 ** round(octaves) if abs(octaves - round(octaves)) < _POWER_OF_TWO_OCTAVES else wanted / one_g


def _level_changes(lengths: np.ndarray) -> list[int]:
    """Where the running median of the log lengths moves to another range."""
    jump = np.log(_RANGE_RATIO)
    if np.ptp(lengths) < jump:
        return []
    reach = _MIN_CALM_FRAMES - 1
    smooth = np.sort(sliding_window_view(np.pad(lengths, reach, "reflect"), 2 * reach + 1))[:, reach]
    cuts = [0]
    while (moved := np.abs(smooth[cuts[-1] :] - np.median(smooth[cuts[-1] :][:_MIN_CALM_FRAMES])) > jump).any():
        cuts.append(cuts[-1] + max(int(moved.argmax()), 1))
    return cuts[1:]


def _change_row(acc: Frames, time_ms: np.ndarray, last_old: int, first_new: int, log_ratio: float) -> int:
    """The row at which the range changed, between two calm frames."""
    start, stop = last_old * acc.size + acc.size // 2, first_new * acc.size + acc.size // 2
    steps = np.diff(time_ms[start : stop + 1])
    # A range is most often changed while the logger is stopped. In a rest, the signal itself shows the very row.
    if first_new - last_old > 2 and steps.max() > 1000 + 2 * np.median(steps):
        return start + int(steps.argmax()) + 1

    edge = _change_frame(acc, last_old, first_new, log_ratio) * acc.size
    start, stop = max(start, edge - acc.size), min(stop, edge + acc.size)
    lengths = np.log(np.maximum(np.linalg.norm(acc.values[:, start : stop + 1], axis=0), _TINY))
    return start + int(np.abs(np.diff(lengths) - log_ratio).argmin()) + 1


def _change_frame(acc: Frames, last_old: int, first_new: int, log_ratio: float) -> int:
    """The frame before which the signal's size changes by just that ratio."""
    sizes = np.log(np.maximum(acc.rms, _TINY), dtype=float)
    sums = np.r_[0, np.cumsum(sizes)]
    edges = np.arange(last_old + 1, first_new + 1)
    since, until = np.maximum(edges - _COMPARED_FRAMES, 0), np.minimum(edges + _COMPARED_FRAMES, acc.count)
    rise = (sums[until] - sums[edges]) / (until - edges) - (sums[edges] - sums[since]) / (edges - since)

    # The start or end of a bout changes the size too, but never to much less than gravity.
    least_old = np.log(_LEAST_SIZE_G * acc.length[last_old])
    between = sizes[last_old + 1 : first_new]
    too_small_if_old, too_small_if_new = between < least_old, between < least_old + log_ratio
    too_small = np.r_[0, np.cumsum(too_small_if_old)] - np.r_[0, np.cumsum(too_small_if_new)]
    return int(edges[(np.abs(rise - log_ratio) + too_small / _COMPARED_FRAMES).argmin()])
