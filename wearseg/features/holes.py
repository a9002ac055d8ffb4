"""Filling short holes with like signal from beside them. A straight line would look like a rest."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearseg.segments import true_runs

_MAX_COPIED_S = 4.0  # Windows inside a longer hole are left out, so only its edges matter.
_SEARCH_S = 4.0  # Holds a whole cycle of the slowest exercise.
_MATCHED_S = 0.3  # The signal on each side of a hole that a copy must continue.
_MIRRORED_S = 5.2  # Half of the longest window that a feature looks at.


def fill_holes(signal: np.ndarray, is_missing: np.ndarray, rate_hz: float) -> None:
    """Overwrite the missing samples of `signal` (channels, samples)."""
    if is_missing.all():
        return
    starts, stops = true_runs(is_missing)
    for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
        source = _best_match(signal, is_missing, start, stop, rate_hz)
        if source is None:
            _mirror_edges(signal, is_missing, start, stop, round(_MIRRORED_S * rate_hz))
        else:
            signal[:, start:stop] = signal[:, source : source + stop - start]


def _best_match(signal: np.ndarray, is_missing: np.ndarray, start: int, stop: int, rate_hz: float) -> int | None:
    """The start of the sound stretch nearby whose surroundings are most like those of the hole."""
    margin, reach = max(round(_MATCHED_S * rate_hz), 2), round(_SEARCH_S * rate_hz)
    width = stop - start + 2 * margin
    if stop - start > _MAX_COPIED_S * rate_hz or start < margin or stop + margin > len(is_missing):
        return None
    first = max(start - margin - width - reach, 0)
    nearby = slice(first, stop + margin + width + reach)
    missing_so_far = np.r_[0, np.cumsum(is_missing[nearby])]
    candidates = np.flatnonzero(missing_so_far[width:] == missing_so_far[:-width])
    if not len(candidates):
        return None
    edges = sliding_window_view(signal[:3, nearby], margin, axis=1)
    before = edges[:, candidates] - signal[:3, None, start - margin : start]
    after = edges[:, candidates + width - margin] - signal[:3, None, stop : stop + margin]
    misfit = np.einsum("cks,cks->k", before, before) + np.einsum("cks,cks->k", after, after)
    return first + int(candidates[misfit.argmin()]) + margin


def _mirror_edges(signal: np.ndarray, is_missing: np.ndarray, start: int, stop: int, reach: int) -> None:
    """Continue the signal on each side into the hole, backwards."""
    half = (stop - start + 1) // 2
    if start:
        count = min(half if stop < len(is_missing) else stop - start, reach)
        before = signal[:, max(start - count, 0) : start]
        signal[:, start : start + count] = np.pad(before, ((0, 0), (0, count)), "symmetric")[:, -count:]
    if stop < len(is_missing):
        count = min(half if start else stop, reach)
        sound = int(np.r_[is_missing[stop : stop + count], True].argmax())
        after = signal[:, stop : stop + sound]
        signal[:, stop - count : stop] = np.pad(after, ((0, 0), (count, 0)), "symmetric")[:, :count]
