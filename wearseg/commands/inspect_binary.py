"""What a binary file looks like, so that its owner can ask its maker the right question."""

import zlib

import numpy as np

_SAMPLE_BYTES = 1 << 16
_MIN_BYTES = 2048  # Fewer show no pattern.
_LONGEST_RECORD = 2048
_UNPACKABLE = 0.98  # Compressed and encrypted bytes keep this share of their size when they are packed.
_CLEAR_REPEAT = 0.05  # The share of bytes that must recur a record later, beyond what chance gives.
_NEARLY_BEST = 0.9  # Two or three records repeat as well as one, so the shortest length that comes this close is taken.


def describe_binary(data: bytes) -> str:
    """A sentence on the file's first bytes, and the question to ask."""
    sample = data[-_SAMPLE_BYTES:]  # A header may come first, so the end of them says more.
    if len(sample) < _MIN_BYTES:
        return "It is too short to show a pattern: copy it again."
    if len(set(sample)) == 1:
        return f"It holds the byte {sample[0]:02x} over and over, so it has no data: ask for another copy."
    if size := _record_size(np.frombuffer(sample, np.uint8)):
        return f"It looks like fixed records of {size} bytes: ask for the layout of a record."
    if len(zlib.compress(sample)) > _UNPACKABLE * len(sample):
        return "It looks compressed or encrypted: ask which program wrote it, and for a plain export."
    return "It looks neither compressed nor like fixed records: ask for a description of its format."


def _record_size(values: np.ndarray) -> int | None:
    """The distance at which bytes recur, as the high bytes of timestamps and small numbers do."""
    lags = range(2, min(_LONGEST_RECORD, len(values) // 4))
    recurring = np.array([np.mean(values[lag:] == values[:-lag]) for lag in lags])
    by_chance = np.square(np.bincount(values) / len(values)).sum()
    surplus = recurring - by_chance
    if surplus.max() < _CLEAR_REPEAT:
        return None
    return lags[int(np.argmax(surplus >= _NEARLY_BEST * surplus.max()))]
