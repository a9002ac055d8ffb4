"""The kinds of error behind a score."""

from collections import Counter
from collections.abc import Sequence

from wearseg.scoring import match
from wearseg.segments import Segment, shared_ms

KINDS = ("missed", "false", "split", "merged", "wrong sport")


def lies_in(part: Segment, whole: Segment) -> bool:
    """Whether most of `part` is inside `whole`."""
    return 2 * shared_ms(part, whole) > part.end_ms - part.start_ms


def count_errors(found: Sequence[Segment], truth: Sequence[Segment]) -> Counter[str]:
    """One error for each label that was lost or split, and a false one for each segment that none of those explains."""
    pairs = match(found, truth)
    unexplained = {segment for i, segment in enumerate(found) if i not in pairs}
    errors: Counter[str] = Counter()
    for j, label in enumerate(truth):
        same = [s for s in found if s.category == label.category]
        pieces = [s for s in same if lies_in(s, label)]
        around = [s for s in same if lies_in(label, s) and sum(lies_in(other, s) for other in truth) > 1]
        rivals = [s for s in found if s.category != label.category and lies_in(s, label)]
        if len(pieces) > 1:
            kind, involved = "split", pieces
        elif j in pairs.values():
            continue
        elif around:
            kind, involved = "merged", around
        elif rivals:
            kind, involved = "wrong sport", rivals + pieces
        else:
            kind, involved = "missed", pieces
        errors[kind] += 1
        unexplained -= set(involved)
    errors["false"] = len(unexplained)
    return +errors
