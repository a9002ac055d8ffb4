"""`review.csv`: the labels that networks which never saw the person disagree with, the most doubtful first."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wearseg.decoding import DecodeConfig, decode
from wearseg.scoring import overlap
from wearseg.segments import Segment, shared_ms
from wearseg.support.sheets import write_csv

from ..tuning.held_out import HeldOut
from .errors import lies_in

_HEADER = ("user_id", "category", "start", "end", "doubt", "reason")
_LEAST_DOUBT = 0.1
# A network often fails to see an unusual person's sport, and seldom sees one clearly that is not there.
# So these two kinds of disagreement count for less than a clear sighting.
_REST_WEIGHT, _EDGE_WEIGHT = 0.4, 0.6
_CLEAR_SPORT = 0.5  # The mean probability from which a sport counts as clearly seen; bouts hold rests too.
_FAR_EDGE = 0.2  # Of the label's length.


class Doubt(NamedTuple):
    """A label to look at again; or, where one may be missing, the segment that was found."""

    user: str
    category: str
    start_ms: int
    end_ms: int
    doubt: float
    reason: str


def find_doubts(people: Sequence[HeldOut], classes: Sequence[str], config: DecodeConfig) -> list[Doubt]:
    """Every doubt worth a look, ranked from 1 down."""
    doubts = []
    for person in people:
        probabilities = person.logits.probabilities(config)
        found = decode(probabilities, person.windows, classes, config)
        for label in person.truth:
            inside = slice(*np.searchsorted(person.windows.centre_ms, [label.start_ms, label.end_ms]))
            if inside.start < inside.stop and label.category not in person.untaught:
                means = dict(zip(classes[1:], probabilities[inside, 1:].mean(axis=0).tolist(), strict=True))
                doubt, reason = max([*_about_the_class(label, means), *_about_the_edges(label, found)])
                doubts.append(Doubt(person.user, *label[:3], round(doubt, 3), reason))
        for segment in found:
            if (doubt := _unlabelled(segment, person.truth, config)) > 0:
                doubts.append(Doubt(person.user, *segment[:3], round(doubt, 3), "a sport with no label"))
    return sorted((one for one in doubts if one.doubt >= _LEAST_DOUBT), key=lambda one: -one.doubt)


def write_review(path: Path, doubts: Sequence[Doubt]) -> Path:
    """Write the table, and return where. No label is changed."""
    return write_csv(path, [_HEADER, *doubts])


def _about_the_class(label: Segment, means: dict[str, float]) -> Iterator[tuple[float, str]]:
    """`means` holds each sport's mean probability during the label."""
    any_sport = sum(means.values())
    yield _REST_WEIGHT * max(1 - any_sport / _CLEAR_SPORT, 0) ** 2, "looks like rest"
    likeliest = max(means, key=means.__getitem__)
    if likeliest != label.category:
        lead = (means[likeliest] - means[label.category]) / max(any_sport, _CLEAR_SPORT)
        yield lead, f"looks like {likeliest}"


def _about_the_edges(label: Segment, found: Sequence[Segment]) -> Iterator[tuple[float, str]]:
    same = [s for s in found if s.category == label.category and (lies_in(s, label) or lies_in(label, s))]
    if not same:
        return
    seen = label._replace(start_ms=same[0].start_ms, end_ms=same[-1].end_ms)
    shifts_ms = {"start": seen.start_ms - label.start_ms, "end": seen.end_ms - label.end_ms}
    edge, shift_ms = max(shifts_ms.items(), key=lambda pair: abs(pair[1]))
    if abs(shift_ms) > _FAR_EDGE * (label.end_ms - label.start_ms):
        reason = f"an edge far off: the sport seems to {edge} {abs(shift_ms) / 1000:.0f} s"
        yield _EDGE_WEIGHT * (1 - overlap(seen, label)), f"{reason} {'later' if shift_ms > 0 else 'earlier'}"


def _unlabelled(segment: Segment, truth: Sequence[Segment], config: DecodeConfig) -> float:
    """How sure the network is of a whole bout that lies outside the labels."""
    length_ms = segment.end_ms - segment.start_ms
    outside_ms = length_ms - sum(shared_ms(segment, label) for label in truth)
    if 2 * outside_ms < length_ms or any(lies_in(label, segment) for label in truth):
        return 0
    whole = min(outside_ms / config.duration_median_ms[segment.category], 1)
    return whole * segment.confidence**0.5
