"""What the labels alone say of bouts: how long they are, how many a file holds, and how close they lie."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from wearseg.segments import Segment

from ..data.file_labels import FileLabels as FileLabels
from ..recipes import SHORT_PAUSE_SHARE

_LEAST_LENGTH_SIGMA = 0.2  # However alike the labelled lengths are, new people's differ by a fifth.
_LEAST_COUNT_VARIANCE = 0.1  # However fixed the protocol is, one new person in ten departs from it.
_LENGTH_HEADROOM = 2  # The counts hold for recordings up to so many times longer, or shorter, than the labelled ones.
_OFTEN = 0.05  # Of the bouts.


def length_prior(bouts: Sequence[Segment], names: Sequence[str]) -> dict[str, Any]:
    """The keys of `DecodeConfig` on length. A class without labels takes the lengths of all."""
    short_ms, median_ms, sigma = {}, {}, {}
    for name in names:
        own = [bout for bout in bouts if bout.category == name] or bouts
        logs = np.log([bout.end_ms - bout.start_ms for bout in own])
        short_ms[name] = round(np.exp(np.percentile(logs, 10)))
        median_ms[name] = round(np.exp(np.median(logs)))
        unseen_spread = len(logs) ** -0.5  # A class with few labels has shown little of its spread.
        sigma[name] = round(max(float(logs.std()), _LEAST_LENGTH_SIGMA, unseen_spread), 3)
    # Until tuning scales it, the minimum is the length of a short bout.
    return {"min_duration_ms": short_ms, "duration_median_ms": median_ms, "duration_sigma": sigma}


def count_prior(files: Sequence[FileLabels], names: Sequence[str]) -> dict[str, Any]:
    """The keys of `DecodeConfig` on the number of bouts, but for its weight."""
    mean, sigma = {}, {}
    for name in names:
        counts = [sum(bout.category == name for bout in file.bouts) for file in files]
        unseen_variance = (1 + float(np.mean(counts))) / len(files)  # Few files show little, above all of large counts.
        variance = float(np.var(counts)) + _LEAST_COUNT_VARIANCE + unseen_variance
        mean[name], sigma[name] = round(float(np.mean(counts)), 3), round(variance**0.5, 3)
    recorded_ms = [file.recorded_ms for file in files]
    return {
        "count_mean": mean,
        "count_sigma": sigma,
        "count_min_ms": min(recorded_ms) // _LENGTH_HEADROOM,
        "count_max_ms": max(recorded_ms) * _LENGTH_HEADROOM,
    }


def often_side_by_side(files: Sequence[FileLabels], typical_ms: float) -> bool:
    """Whether many bouts follow one of their own class after only a short pause, as laps do."""
    close = 0
    for file in files:
        for before, after in pairwise(sorted(file.bouts, key=lambda bout: bout.start_ms)):
            if before.category == after.category and after.start_ms - before.end_ms < SHORT_PAUSE_SHARE * typical_ms:
                close += 1
    return close > _OFTEN * sum(len(file.bouts) for file in files)
