"""Scores of predicted windows, by class and by group of classes."""

from collections.abc import Mapping, Sequence
from typing import get_args

import numpy as np

from wearseg.edge.config import Group
from wearseg.network.calibration import confusion
from wearseg.segments import class_key

GROUPS: tuple[str, ...] = get_args(Group)
_MEMBERS = {
    "Locomotion": "walking cycling jogging running jumping",
    "Transition": "stand_to_sit sit_to_stand sit_to_lie lie_to_sit stand_to_lie lie_to_stand "
    "waist_bends arm_raises knee_bends",
    "Stationary": "standing sitting lying laying",
}
_STAIRS = ("climbing_stairs", "walking_upstairs", "walking_downstairs", "upstairs", "downstairs", "stairs")


def groups_of(classes: Sequence[str], table: Mapping[str, str], stairs: str = "Locomotion") -> list[str]:
    """Each class's group: by `table`, else by the table for MHEALTH and HAPT, else Ignore."""
    usual = {name: group for group, names in _MEMBERS.items() for name in names.split()}
    usual |= dict.fromkeys(_STAIRS, stairs)
    by_key = {class_key(name): group for name, group in [*usual.items(), *table.items()]}
    return [by_key.get(class_key(name), "Ignore") for name in classes]


def count(true: np.ndarray, predicted: np.ndarray, classes: int) -> np.ndarray:
    """Counts shaped (classes, classes + 1): a prediction of `classes` is Unknown."""
    return confusion(true, predicted, classes + 1)[:classes]


def scores(counts: np.ndarray, present: np.ndarray | None = None) -> dict[str, float]:
    """Means over the `present` classes, by default those that occur. A class with no windows scores 0."""
    hits, true, predicted = counts.diagonal(), counts.sum(axis=1), counts.sum(axis=0)[: len(counts)]
    present = true > 0 if present is None else present
    return {
        "balanced_accuracy": float((hits / np.maximum(true, 1))[present].mean()),
        "f1_macro": float((2 * hits / np.maximum(true + predicted, 1))[present].mean()),
    }


def known_only_scores(counts: np.ndarray) -> dict[str, float]:
    """`scores` without the Unknown windows. A class that is always Unknown still counts, as 0."""
    return scores(counts[:, :-1], counts.sum(axis=1) > 0)
