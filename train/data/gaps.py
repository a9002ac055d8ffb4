"""How long a gap in the recording may be and still lie inside a bout, going by the labels."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from wearseg.decoding.config import BRIDGE_SHARE
from wearseg.segments import Segment

from .survey import Cohort

_HEADROOM = 1.25  # New people will have somewhat longer gaps than any that the labels hold.


def learn_bridge_ms(cohort: Cohort, users: Sequence[str]) -> int:
    """The limit that best tells gaps inside one bout from gaps between two, from a quarter of a bout to a whole one."""
    typical_ms = float(np.median(cohort.bouts_ms(list(users))))
    votes = sorted(vote for user in users for vote in _votes(cohort.surveys[user].sessions_ms, cohort.labels[user]))
    votes = [(0, 0), *(vote for vote in votes if vote[0] <= typical_ms)]
    lengths_ms, for_bridging = np.transpose(votes)
    best_ms = lengths_ms[np.cumsum(for_bridging).argmax()]
    return round(np.clip(_HEADROOM * best_ms, BRIDGE_SHARE * typical_ms, typical_ms))


def _votes(sessions_ms: Sequence[tuple[int, int]], labels: Sequence[Segment]) -> Iterator[tuple[int, int]]:
    """Each gap's length, with 1 if a label holds it, or -1 if it is all that parts two bouts of one class."""
    for (_, lost_ms), (back_ms, _) in pairwise(sessions_ms):
        before, after = ([s for s in labels if s.start_ms <= at <= s.end_ms] for at in (lost_ms, back_ms))
        if before and after and before[0].category == after[0].category:
            yield back_ms - lost_ms, 1 if before[0] == after[0] else -1
