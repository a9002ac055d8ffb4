"""The report's part on people: the errors by kind, the doubtful labels, and the worst timelines first."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from wearseg.decoding import DecodeConfig
from wearseg.reading.recording import read_recording
from wearseg.report.page import Html, table, tag
from wearseg.report.run import person_timeline
from wearseg.runner import trace_of
from wearseg.scoring import score
from wearseg.segmenter import Prediction
from wearseg.segments import Segment

from ..options import Options
from ..tuning.held_out import HeldOut
from .doubts import Doubt
from .errors import KINDS, count_errors

_MOST_TIMELINES = 20  # Each one's file is read again, for its motion.
_MOST_DOUBTS = 10


def people_sections(
    held_out: Sequence[HeldOut],
    found: Mapping[str, list[Segment]],
    doubts: Sequence[Doubt],
    classes: tuple[str, ...],
    config: DecodeConfig,
    paths: Mapping[str, Path],
    options: Options,
) -> list[Html]:
    """Headings, tables and timelines. Without `found` there is no fair score, and only the doubts are shown."""
    if not found:
        return _doubts(doubts)
    f1 = {user: c.f1 for user, c in score(found, {p.user: p.truth for p in held_out}).per_user.items()}
    worst_first = sorted(held_out, key=lambda person: f1[person.user])
    errors = {person.user: count_errors(found[person.user], person.truth) for person in worst_first}
    total = sum(errors.values(), Counter[str]())
    rows = [[user, f1[user], *(counts[kind] for kind in KINDS)] for user, counts in errors.items()]
    header = [kind.capitalize() for kind in KINDS]
    body = [
        tag("h2", "Errors by kind"),
        table(header, [[total[kind] for kind in KINDS]]),
        tag("details", tag("summary", "By person"), table(["Person", "F1", *header], rows)),
        *_doubts(doubts),
        tag("h2", "People, the worst first"),
        tag("p", "The lanes show motion, each class's probability, what was found, and the labels.", class_="note"),
        tag("p", "✓ hit · ✗ false alarm · ○ miss", class_="note"),
    ]
    for person in worst_first[:_MOST_TIMELINES]:
        user, probabilities = person.user, person.logits.probabilities(config)
        prediction = Prediction(found[user], classes, person.windows.centre_ms, probabilities)
        trace = trace_of(read_recording(paths[user], options=options.reading), prediction)
        summary = ", ".join([f"F1 {f1[user]:.2f}", *(f"{kind}: {count}" for kind, count in errors[user].items())])
        timeline = person_timeline(user, trace, person.truth, options.time_zone)
        body.append(tag("section", tag("h3", user), tag("p", summary, class_="note"), *timeline))
    return body


def _doubts(doubts: Sequence[Doubt]) -> list[Html]:
    if not doubts:
        return []
    rows = [[d.user, d.category, (d.end_ms - d.start_ms) / 60_000, d.doubt, d.reason] for d in doubts[:_MOST_DOUBTS]]
    return [
        tag("h2", "Labels to look at again"),
        tag("p", f"The first {len(rows)} of the {len(doubts)} in review.csv, which has their times.", class_="note"),
        table(("Person", "Class", "Minutes", "Doubt", "Reason"), rows),
    ]
