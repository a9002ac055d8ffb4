"""Signed counts that were written as unsigned, so that -1 reads 65535."""

import numpy as np

_USUAL_BITS = 16
_NARROWEST_BITS = 8
_MIN_WRAPS = 10  # Counts of another width than the usual one must show that they wrap.


def unsigned_bits(values: np.ndarray) -> int | None:
    """The width in bits of the counts in `values` (3, rows), if they are unsigned and should not be."""
    largest = np.fmax.reduce(values, axis=None, initial=0)
    if not 2 ** (_NARROWEST_BITS - 1) <= largest < 2**24:  # Above 2**24 a float32 holds no exact count.
        return None
    bits = int(largest).bit_length()
    half = 2 ** (bits - 1)
    if largest < 1.75 * half:  # Small negative counts are common, and would lie near the top.
        return None
    smallest = np.fmin.reduce(values, axis=None)
    # A file may join signed and unsigned recordings, but only at the usual width is that safe to assume.
    if smallest < (-half if bits == _USUAL_BITS else 0) or (values % 1 > 0).any():
        return None
    is_high = values >= half
    crossings = np.abs(np.diff(values)[is_high[:, 1:] != is_high[:, :-1]])
    wraps = int((crossings > half).sum())  # A true signal passes the middle smoothly.
    if wraps < 0.9 * len(crossings):
        return None
    return bits if bits == _USUAL_BITS or wraps >= _MIN_WRAPS else None


def to_signed(values: np.ndarray, bits: int) -> tuple[np.ndarray, np.ndarray]:
    """The signed counts, and a mask of the rows from the first that changed to the last."""
    is_high = values >= 2 ** (bits - 1)
    changed = is_high.any(axis=0)
    since_first = np.logical_or.accumulate(changed)
    until_last = np.logical_or.accumulate(changed[::-1])[::-1]
    return values - is_high * np.float32(2**bits), since_first & until_last
