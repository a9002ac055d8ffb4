"""The figures of an evaluation, and the gate that they must pass."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearseg.edge.config import Gate
from wearseg.edge.data.windows import UNLABELLED
from wearseg.edge.evaluation.metrics import GROUPS, count, groups_of, known_only_scores, scores
from wearseg.edge.evaluation.predict import Prediction
from wearseg.edge.evaluation.radio import simulate
from wearseg.edge.evaluation.thresholds import UNKNOWN_BAND
from wearseg.edge.model.micro import arena_bytes
from wearseg.edge.policy import INTERVALS_MS
from wearseg.edge.run import Card, Run
from wearseg.network.calibration import expected_calibration_error, softmax

_FORMAT_VERSION = 1
CYCLES_PER_MAC = 13
_CLOCK_KHZ = 240_000
_GATE = {"balanced_accuracy": (0.80, 1.0), "ece": (0.0, 0.05), "unknown_rate": UNKNOWN_BAND}
_COUNTING = (
    "Scores are of labelled windows. Unknown windows count by their top class, except under "
    "known_only, which leaves them out, and unknown_as_wrong, which counts them as errors."
)


@dataclass(frozen=True)
class Scored:
    """The labelled windows of some predictions. `said` has Unknown one past the last class."""

    labels: np.ndarray
    logits: np.ndarray
    probabilities: np.ndarray
    float_top: np.ndarray
    said: np.ndarray

    @staticmethod
    def of(predictions: Sequence[Prediction]) -> "Scored":
        """Pool people's windows."""
        rows = [(p.windows.labels, p.logits, p.probabilities, p.float_top, p.broadcast.labels) for p in predictions]
        columns = [np.concatenate(column) for column in zip(*rows, strict=True)]
        return Scored(*(column[columns[0] != UNLABELLED] for column in columns))


def summarise(run: Run, predictions: Sequence[Prediction]) -> dict[str, Any]:
    """Everything in `summary.json`."""
    card = run.card
    figures = measure(card, predictions)
    size = {
        "model_bytes": len(run.model),
        "arena_bytes": arena_bytes(run.model),
        "multiply_accumulates": card.multiply_accumulates,
        "estimated_ms_at_240_mhz": card.multiply_accumulates * CYCLES_PER_MAC / _CLOCK_KHZ,
    }
    people = [prediction.windows.person for prediction in predictions]
    return {
        "format_version": _FORMAT_VERSION,
        "subject_id": [person.name for person in people],
        "activity_id": list(card.classes),
        **run.records,
        "gate": gate(figures | size, card.config.gate),
        **size,
        "read_as": {person.name: person.read_as for person in people},
        "counting": _COUNTING,
        **figures,
    }


def measure(card: Card, predictions: Sequence[Prediction]) -> dict[str, Any]:
    """Scores, calibration and the simulated policy, over all people together and for each."""
    scored, classes = Scored.of(predictions), len(card.classes)
    by_top = count(scored.labels, scored.logits.argmax(axis=1), classes)
    by_said = count(scored.labels, scored.said, classes)
    groups = groups_of(card.classes, card.config.groups, card.config.stairs)
    return {
        **_headline(scored),
        "ece_uncalibrated": expected_calibration_error(softmax(scored.logits), scored.labels),
        "known_only": known_only_scores(by_said),
        "unknown_as_wrong": scores(by_said),
        "float": scores(count(scored.labels, scored.float_top, classes)),
        "groups": _group_scores(scored, groups),
        "per_activity": [
            {
                "activity_id": name,
                "group": groups[i],
                "windows": int(windows),
                "recall": float(by_top[i, i] / windows),
                "unknown_rate": float(by_said[i, -1] / windows),
            }
            for i, (name, windows) in enumerate(zip(card.classes, by_top.sum(axis=1), strict=True))
            if windows
        ],
        "per_subject": [
            {"subject_id": prediction.windows.person.name, **_headline(own)}
            for prediction in predictions
            if len((own := Scored.of([prediction])).labels)
        ],
        "policy_simulation": _simulation(card, predictions),
    }


def gate(figures: dict[str, Any], limits: Gate | None = None) -> dict[str, Any]:
    """Whether to go on to a device, and if not, which figures fail. With `limits`, arena and time count too."""
    failed = []
    for name, (low, high) in _GATE.items():
        if figures[name] < low:
            failed.append(f"{name} {figures[name]:.4f} is below {low:.2f}")
        elif not figures[name] <= high:
            failed.append(f"{name} {figures[name]:.4f} is above {high:.2f}")
    if limits:
        for name, most in (("arena_bytes", limits.max_arena_bytes), ("estimated_ms_at_240_mhz", limits.max_time_ms)):
            if figures[name] > most:
                failed.append(f"{name} {figures[name]:g} is above {most:g}")
    return {"go": not failed, "failed": failed}


def _headline(scored: Scored) -> dict[str, float]:
    classes = scored.logits.shape[1]
    return {
        "windows": len(scored.labels),
        **scores(count(scored.labels, scored.logits.argmax(axis=1), classes)),
        "ece": expected_calibration_error(scored.probabilities, scored.labels),
        "unknown_rate": float(np.mean(scored.said == classes)),
    }


def _group_scores(scored: Scored, groups: Sequence[str]) -> dict[str, float] | None:
    group_of = np.array([GROUPS.index(group) for group in groups])
    counts = count(group_of[scored.labels], group_of[scored.logits.argmax(axis=1)], len(GROUPS))
    counts[GROUPS.index("Ignore")] = 0
    return scores(counts) if counts.any() else None


def _simulation(card: Card, predictions: Sequence[Prediction]) -> dict[str, Any]:
    broadcasts, link = [prediction.broadcast for prediction in predictions], card.config.link
    adaptive = [prediction.intervals_ms for prediction in predictions]
    fixed = {f"fixed_{ms}_ms": [np.full_like(own, ms) for own in adaptive] for ms in sorted(INTERVALS_MS)}
    return {
        **vars(link),
        "changes": sum(len(broadcast.changes) for broadcast in broadcasts),
        "policies": {
            name: simulate(broadcasts, intervals, link, card.config.seed)
            for name, intervals in {"adaptive": adaptive, **fixed}.items()
        },
    }
