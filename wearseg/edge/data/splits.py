"""Folds by person: each has people to train on, others to calibrate on, and others again to test on."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wearseg.errors import WearsegError


@dataclass(frozen=True)
class Split:
    """The people of one fold."""

    train: tuple[str, ...]
    validation: tuple[str, ...]
    test: tuple[str, ...]


def make_splits(classes_of: Mapping[str, set[str]], folds: int, seed: int) -> list[Split]:
    """Deal people into `folds` hands, spreading rare classes. Each hand tests once and validates once."""
    if len(classes_of) < folds:
        cause = f"has too few people for {folds} folds: {len(classes_of)} with labelled windows"
        raise WearsegError("the data", cause, "Add people, or set fewer folds (at least 3) in --config")
    holders = Counter(name for classes in classes_of.values() for name in classes)
    people = np.random.default_rng(seed).permutation(sorted(classes_of)).tolist()
    hands: list[list[str]] = [[] for _ in range(folds)]
    for person in sorted(people, key=lambda person: min(holders[name] for name in classes_of[person])):
        gains = [
            sum(1 / holders[name] for name in sorted(classes_of[person] - _classes(hand, classes_of))) for hand in hands
        ]
        hands[max(range(folds), key=lambda i: (gains[i], -len(hands[i])))].append(person)
    return [
        Split(*(tuple(sorted(part)) for part in (set(people) - {*validation, *test}, validation, test)))
        for test, validation in zip(hands, hands[1:] + hands[:1], strict=True)
    ]


def check_split(split: Split, fold: int, classes_of: Mapping[str, set[str]], classes: Sequence[str]) -> None:
    """Refuse a fold in which a class could not be learnt, calibrated or scored."""
    for role, people in vars(split).items():
        if absent := sorted(set(classes) - _classes(people, classes_of)):
            cause = f"has no window of the class {', '.join(absent)} among its {role} people"
            remedy = "Add people who do it, or in --config set fewer folds or name it under leave_out"
            raise WearsegError(f"fold {fold}", f"{cause} ({', '.join(people)})", remedy)


def _classes(people: Sequence[str], classes_of: Mapping[str, set[str]]) -> set[str]:
    return {name for person in people for name in classes_of[person]}
