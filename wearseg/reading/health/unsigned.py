"""Signed counts that were written as unsigned, so that -1 reads 65535. No single value decides it."""

import numpy as np

_USUAL_BITS = 16
_OTHER_BITS = range(8, 25)  # Above 2**24 a float32 holds no exact count.
_MIN_WRAPS = 10  # Counts of another width than the usual one must show that they wrap.
_NEAR_TOP = 7 / 8  # Small negative counts are common, and lie above this share of the range.
_GARBLED_SHARE = 0.02  # So many values may be anything, where the width is not the usual one.
_SMOOTH_STEP = 0.25  # Of the range. A true signal seldom moves further between two rows.
_WRAPS_A_PASS = 9  # A smash that clips can look like a pass through the middle, but seldom.
_SAMPLE_ROWS = 4000


def unsigned_bits(values: np.ndarray) -> int | None:
    """The width in bits of the counts in `values` (3, rows), if they are unsigned and should not be."""
    largest = np.fmax.reduce(values, axis=None, initial=0)
    if largest >= _NEAR_TOP * 2**_USUAL_BITS and _is_unsigned(values, _USUAL_BITS):
        return _USUAL_BITS
    sample = values[:, :: values.shape[1] // _SAMPLE_ROWS | 1]
    sample = sample[np.isfinite(sample)]
    # A file may join signed and unsigned recordings, but only at the usual width is that safe to assume.
    if not len(sample) or np.mean(sample < 0) > _GARBLED_SHARE:
        return None
    bits = int(np.quantile(sample, 1 - _GARBLED_SHARE / 2)).bit_length()
    return bits if bits in _OTHER_BITS and bits != _USUAL_BITS and _is_unsigned(values, bits) else None


def to_signed(values: np.ndarray, bits: int) -> tuple[np.ndarray, np.ndarray]:
    """The signed counts, and a mask of the rows from the first that changed to the last."""
    is_high = (values >= 2 ** (bits - 1)) & (values < 2**bits)
    changed = is_high.any(axis=0)
    since_first = np.logical_or.accumulate(changed)
    until_last = np.logical_or.accumulate(changed[::-1])[::-1]
    return np.where(is_high, values - np.float32(2**bits), values), since_first & until_last


def _is_unsigned(values: np.ndarray, bits: int) -> bool:
    """Whether the signal jumps between the bottom and the top of the range, and never passes its middle."""
    size, half = 2**bits, 2 ** (bits - 1)
    values = values[:, np.isfinite(values[0])] if np.isnan(values[0]).any() else values
    is_possible = (values < size) & (values >= -half) & (values == np.round(values))
    is_near_top = is_possible & (values >= _NEAR_TOP * size)
    if not is_near_top.any() or is_possible.mean() < 0.5:
        return False
    is_high = values >= half
    crosses = is_high[:, 1:] != is_high[:, :-1]
    steps = np.abs(np.diff(values)[crosses & is_possible[:, 1:] & is_possible[:, :-1]])
    wraps = np.count_nonzero(steps > (1 - _SMOOTH_STEP) * size)
    # A step of 1 is from one clipped end to the other.
    passes = np.count_nonzero((steps < _SMOOTH_STEP * size) & (steps > 1))
    if _WRAPS_A_PASS * passes > wraps:
        return False
    if bits != _USUAL_BITS:
        return bool(wraps >= _MIN_WRAPS and np.ptp(values[is_near_top]) > 0)  # One high value is an error code.
    # Among signed counts, a lone high value is a garbled one.
    stays_high = is_near_top[:, 1:] & is_high[:, :-1]
    return bool(stays_high.sum() >= _MIN_WRAPS or np.mean(values < 0) <= _GARBLED_SHARE)
