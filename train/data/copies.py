"""Files that hold the same samples, whatever their names, clocks and formats."""

from collections import Counter
from collections.abc import Mapping
from itertools import combinations

import numpy as np

from wearseg.support.spool import PART_LENGTH, load

_RUN = 32  # Samples in a row. Two recordings share so many only if one was copied from the other.
_ONE_IN = 256  # Of such runs, the share that is kept. Their content picks them, so a cut copy keeps the same ones.
_SHARE_COPIED = 0.5  # Of the shorter file.
_FEWEST_SHARED = 3
_ODD_MIXER = np.uint64(0x9E3779B97F4A7C15)


def fingerprint(acc: np.ndarray) -> np.ndarray:
    """Hashes of some short runs of the acceleration (3, samples)."""
    starts = range(0, max(acc.shape[1], 1), PART_LENGTH)
    return np.unique(np.concatenate([_hashes(load(acc[:, start : start + PART_LENGTH + _RUN])) for start in starts]))


def find_copies(fingerprints: Mapping[str, np.ndarray]) -> list[tuple[str, str]]:
    """The pairs of user ids where most of one file is also in the other."""
    if not fingerprints:
        return []
    hashes, counts = np.unique(np.concatenate(list(fingerprints.values())), return_counts=True)
    repeated = hashes[counts > 1]
    holders: dict[int, list[str]] = {}
    for user in sorted(fingerprints):
        for value in np.intersect1d(fingerprints[user], repeated, assume_unique=True).tolist():
            holders.setdefault(value, []).append(user)
    shared = Counter(pair for users in holders.values() for pair in combinations(users, 2))

    def is_copy(pair: tuple[str, str]) -> bool:
        shorter = min(len(fingerprints[user]) for user in pair)
        return shared[pair] >= max(_SHARE_COPIED * shorter, _FEWEST_SHARED)

    return sorted(filter(is_copy, shared))


def _hashes(acc: np.ndarray) -> np.ndarray:
    hashes = np.zeros(acc.shape[1], np.uint64)
    for axis in acc:
        hashes += axis.astype(np.float32).view(np.uint32)
        hashes *= _ODD_MIXER
        hashes ^= hashes >> np.uint64(32)
    totals = np.cumsum(hashes)
    of_runs = totals[_RUN:] - totals[:-_RUN]
    return of_runs[of_runs % _ONE_IN == 0]
