"""The competition's score: segments match one to one by overlap, and F1 is averaged over people."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from html import escape
from typing import Any

import numpy as np

from wearseg.segments import Segment, SegmentsByUser, class_key, shared_ms, with_known_users


@dataclass(frozen=True)
class Counts:
    """Hits, false alarms and misses, with the seconds that were predicted and labelled."""

    tp: int = 0
    fp: int = 0
    fn: int = 0
    predicted_s: float = 0.0
    true_s: float = 0.0

    @property
    def precision(self) -> float:
        return self.tp / max(self.tp + self.fp, 1)

    @property
    def recall(self) -> float:
        return self.tp / max(self.tp + self.fn, 1)

    @property
    def f1(self) -> float:
        """1 where there was nothing to find and nothing was claimed."""
        return 2 * self.tp / total if (total := 2 * self.tp + self.fp + self.fn) else 1.0

    def as_dict(self) -> dict[str, float]:
        return {"f1": self.f1, "precision": self.precision, "recall": self.recall, **asdict(self)}


@dataclass(frozen=True, repr=False)
class Score:
    """What `score` returns: counts for each person and class, and the measures made from them, all from 0 to 1.

    Attributes:
        counts: By user id and class, the hits, false alarms and misses, and the seconds predicted and labelled.
        iou: The intersection over union that a hit had to exceed.

    Example:
        result = score(read_submission("submission.xlsx"), read_labels("labels.csv"))
        print(result.mean_user_f1, result.interval, result.per_class["跑步"].recall)
    """

    counts: dict[str, dict[str, Counts]]
    iou: float

    def __repr__(self) -> str:
        figures = f"mean_user_f1={self.mean_user_f1:.4f}, micro_f1={self.micro.f1:.4f}"
        return f"Score({figures}, people={len(self.counts)}, iou={self.iou:g})"

    def _repr_html_(self) -> str:
        """The tables of people and of classes, for a notebook."""
        low, high = self.interval
        summary = (
            f"Mean-user F1 {self.mean_user_f1:.4f} (95 % interval {low:.4f} to {high:.4f}), at IoU above {self.iou:g}"
        )
        return f"<p>{summary}</p>{_html_table('person', self.per_user)}{_html_table('class', self.per_class)}"

    @property
    def per_user(self) -> dict[str, Counts]:
        """Each person's counts over all classes."""
        return {user: _total(classes.values()) for user, classes in self.counts.items()}

    @property
    def per_class(self) -> dict[str, Counts]:
        """Each class's counts over all people."""
        names = sorted({name for classes in self.counts.values() for name in classes})
        return {name: _total(c[name] for c in self.counts.values() if name in c) for name in names}

    @property
    def micro(self) -> Counts:
        """The counts of everyone together."""
        return _total(self.per_user.values())

    @property
    def macro_f1(self) -> float:
        """The mean of the classes' F1."""
        return float(np.mean([counts.f1 for counts in self.per_class.values()] or [1.0]))

    @property
    def mean_user_f1(self) -> float:
        """The mean of the people's F1, which is the competition's score."""
        return float(np.mean([counts.f1 for counts in self.per_user.values()] or [1.0]))

    @property
    def interval(self) -> tuple[float, float]:
        """The 95 % bootstrap interval of `mean_user_f1`."""
        return bootstrap_interval([counts.f1 for counts in self.per_user.values()] or [1.0])

    def as_dict(self) -> dict[str, Any]:
        """Every figure, in a form that JSON can hold."""
        return {
            "iou": self.iou,
            "mean_user_f1": self.mean_user_f1,
            "mean_user_f1_interval": self.interval,
            "micro_f1": self.micro.f1,
            "macro_f1": self.macro_f1,
            "micro": self.micro.as_dict(),
            "per_class": {name: counts.as_dict() for name, counts in self.per_class.items()},
            "per_user": {user: counts.as_dict() for user, counts in self.per_user.items()},
        }


def score(predicted: SegmentsByUser, truth: SegmentsByUser, iou: float = 0.5) -> Score:
    """Score segments against labels, as the competition does.

    A predicted segment is a hit if it overlaps a label of its class by more than `iou`. Each label counts once.
    Everyone who is in either mapping is scored. Ids and class names may be spelt differently in the two.

    Args:
        predicted: Each person's predicted segments, with times in milliseconds.
        truth: Each person's labels, on the same clock.
        iou: The intersection over union that a hit must exceed, from 0 to below 1.

    Returns:
        A `Score`. Its `mean_user_f1` is the competition's figure.

    Example:
        >>> score({"P01": [Segment("run", 0, 50_000)]}, {"P01": [Segment("run", 0, 60_000)]}).mean_user_f1
        1.0
    """
    counts = {}
    for user, (found, true) in spelt_alike(predicted, truth).items():
        hits = Counter(found[i].category for i in match(found, true, iou))
        names = sorted({s.category for s in found + true})  # In a set's order, sums would differ from run to run.
        counts[user] = {name: _count(name, hits[name], found, true) for name in names}
    return Score(counts, iou)


def spelt_alike(predicted: SegmentsByUser, truth: SegmentsByUser) -> dict[str, tuple[list[Segment], list[Segment]]]:
    """The predicted and the true segments of everyone in either mapping, with one spelling for each id and class."""
    truth = with_known_users(truth, predicted)
    names = {class_key(s.category): s.category for side in (predicted, truth) for v in side.values() for s in v}

    def respelt(segments: Sequence[Segment]) -> list[Segment]:
        return [segment._replace(category=names[class_key(segment.category)]) for segment in segments]

    users = sorted({*predicted, *truth})
    return {user: (respelt(predicted.get(user, [])), respelt(truth.get(user, []))) for user in users}


def score_submitted(predicted: SegmentsByUser, truth: SegmentsByUser, iou: float = 0.5) -> Score:
    """Score only the people in `predicted`, for labels that cover more people than were run."""
    truth = with_known_users(truth, predicted)
    return score(predicted, {user: truth.get(user, []) for user in predicted}, iou)


def score_workbook(found: SegmentsByUser, truth: SegmentsByUser, iou: float = 0.5) -> Score:
    """What `wearseg score` gives for the workbook of `found`, which has no row for someone without a segment."""
    return score({user: own for user, own in found.items() if own}, with_known_users(truth, found), iou)


def match(predicted: Sequence[Segment], truth: Sequence[Segment], iou: float = 0.5) -> dict[int, int]:
    """The largest one-to-one pairing, predicted index to true index, of same-class segments above `iou`."""
    by_class: dict[str, list[int]] = {}
    for j, true in enumerate(truth):
        by_class.setdefault(true.category, []).append(j)
    options = [[j for j in by_class.get(s.category, ()) if overlap(s, truth[j]) > iou] for s in predicted]
    owner: dict[int, int] = {}

    def place(i: int, tried: set[int]) -> bool:
        for j in options[i]:
            if j not in tried:
                tried.add(j)
                if j not in owner or place(owner[j], tried):
                    owner[j] = i
                    return True
        return False

    for i in range(len(predicted)):
        place(i, set())
    return {i: j for j, i in owner.items()}


def overlap(a: Segment, b: Segment) -> float:
    """Intersection over union."""
    if a.end_ms <= b.start_ms or b.end_ms <= a.start_ms:
        return 0.0
    return shared_ms(a, b) / (max(a.end_ms, b.end_ms) - min(a.start_ms, b.start_ms))


def bootstrap_draws(people: int, draws: int = 2000) -> np.ndarray:
    """Indices shaped (draws, people), the same on every call."""
    return np.random.default_rng(0).integers(people, size=(draws, people))


def bootstrap_interval(values: Sequence[float]) -> tuple[float, float]:
    """The 95 % interval of the mean of one value for each person."""
    means = np.array(values)[bootstrap_draws(len(values))].mean(axis=1)
    low, high = np.percentile(means, [2.5, 97.5])
    return float(low), float(high)


def _count(name: str, hits: int, found: list[Segment], true: list[Segment]) -> Counts:
    ours, theirs = ([s.end_ms - s.start_ms for s in side if s.category == name] for side in (found, true))
    return Counts(hits, len(ours) - hits, len(theirs) - hits, sum(ours) / 1000, sum(theirs) / 1000)


def _html_table(title: str, parts: dict[str, Counts]) -> str:
    rows = [("th", (title, "F1", "precision", "recall", "hits", "false alarms", "misses"))]
    for name, c in parts.items():
        rows.append(
            ("td", (name, f"{c.f1:.3f}", f"{c.precision:.3f}", f"{c.recall:.3f}", f"{c.tp}", f"{c.fp}", f"{c.fn}"))
        )
    lines = ("".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) for tag, cells in rows)
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def _total(parts: Iterable[Counts]) -> Counts:
    return Counts(*map(sum, zip(*(vars(part).values() for part in parts), strict=True)))
