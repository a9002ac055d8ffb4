"""Choosing the post-processing on held-out people, for mean-user F1.

Every setting on a grid is scored, each score is averaged with its neighbours', and the best
average wins: a broad optimum carries over to new people, and a lucky spike does not.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from wearseg.decoding import DecodeConfig, decode
from wearseg.decoding.decode import find_spans, to_segments
from wearseg.network.calibration import fit_temperature, log_softmax
from wearseg.scoring import Score, match, score
from wearseg.segments import Segment

from .grid import CLASSIC, HYSTERESIS, VITERBI, Grid
from .held_out import HeldOut

_LEAST_SIGMA = 0.2  # However alike the labelled lengths are, new people's differ by a fifth.
# Enough that a bout does not swallow a scrap of another sport, and not so much that two look-alikes cancel out.
_RIVAL_WEIGHT = 0.15
# The score takes any IoU above 0.5. Counting a stricter one too prefers settings whose hits have room to spare.
_IOU_WEIGHTS = {0.5: 0.7, 0.75: 0.3}


class Choice(NamedTuple):
    """A tuned config, and the settings in it that lie at an end of their grid."""

    config: DecodeConfig
    edges: list[str]


@dataclass(frozen=True)
class Tuner:
    """`untuned` carries the durations of `bouts`, the training labels; `full` allows more than the classic decoding."""

    classes: tuple[str, ...]
    untuned: DecodeConfig
    hop_ms: int
    full: bool
    bouts: Sequence[Segment] = ()

    @staticmethod
    def from_labels(
        segments: Sequence[Segment], classes: tuple[str, ...], hop_ms: int, full: bool, bridge_ms: float = 0
    ) -> "Tuner":
        """Learn each class's durations; a class without labels takes those of all."""
        logs = {
            name: np.log([s.end_ms - s.start_ms for s in [s for s in segments if s.category == name] or segments])
            for name in classes[1:]
        }
        untuned = DecodeConfig(
            enter=dict.fromkeys(logs, 0.5),
            # Until tuning scales it, the minimum is the length of a short bout.
            min_duration_ms={name: round(np.exp(np.percentile(log, 10))) for name, log in logs.items()},
            duration_median_ms={name: round(np.exp(np.median(log))) for name, log in logs.items()},
            # A class with few labels has shown little of its spread.
            duration_sigma={
                name: round(max(float(log.std()), _LEAST_SIGMA, len(log) ** -0.5), 3) for name, log in logs.items()
            },
            margin=0.1,
            floor=0.15,
            refine_boundaries=full,
            bridge_ms=bridge_ms,
            rival_weight=_RIVAL_WEIGHT,
        )
        return Tuner(classes, untuned, hop_ms, full, segments)

    @property
    def grids(self) -> list[Grid]:
        """The preferred one first."""
        return [VITERBI, HYSTERESIS] if self.full else [CLASSIC]

    @property
    def decoders(self) -> list[str]:
        return [grid.decoder for grid in self.grids]

    @property
    def settings(self) -> int:
        """How many settings `tune` scores."""
        return sum(math.prod(grid.shape) for grid in self.grids)

    def middle(self) -> DecodeConfig:
        """The setting to use with nobody to tune on."""
        return self.grids[0].config(self.untuned, self.grids[0].middle, self.hop_ms)

    def tune(self, people: Sequence[HeldOut], deadline: float = math.inf) -> DecodeConfig:
        """The best config for these people, or for as many of them as there is time to score."""
        return self.choose(people, deadline).config

    def choose(self, people: Sequence[HeldOut], deadline: float = math.inf) -> Choice:
        """`tune`, saying also where the choice lies at the edge of its grid."""
        base, scored = _calibrate(self.untuned, people), []
        for person in people:
            if time.time() > deadline:
                break
            scored.append([self._score_grid(person, base, grid) for grid in self.grids])
        if not scored:
            return Choice(replace(self.middle(), temperature=base.temperature, ppg_alpha=base.ppg_alpha), [])
        by_grid = [np.array(scores) for scores in zip(*scored, strict=True)]
        _, owners = np.unique([person.person for person in people[: len(scored)]], return_inverse=True)
        files = np.bincount(owners)
        best = [
            _broad_optimum(scores, grid.pull / len(files)) for scores, grid in zip(by_grid, self.grids, strict=True)
        ]
        per_file = [np.moveaxis(scores, 0, -1)[index] for scores, index in zip(by_grid, best, strict=True)]
        per_person = [np.bincount(owners, scores) / files for scores in per_file]
        # Among its many settings hysteresis always finds a lucky one, so it has to win clearly.
        winner = int(self.full and _clearly_better(per_person[1], per_person[0], standard_errors=2))
        grid = self.grids[winner]
        config = grid.config(base, best[winner], self.hop_ms)
        if grid.decoder == "hysteresis":
            config = self._tune_classes(config, people, deadline)
        return Choice(config, grid.edges(best[winner]))

    def cross_predict(self, people: Sequence[HeldOut], deadline: float = math.inf) -> dict[str, list[Segment]]:
        """The segments of each half of the people, under the config tuned on the other half."""
        names = list(dict.fromkeys(person.person for person in people))
        halves = [[person for person in people if person.person in names[half::2]] for half in (0, 1)]
        found: dict[str, list[Segment]] = {}
        for half, limit in enumerate(((time.time() + deadline) / 2, deadline)):
            scored = halves[1 - half]
            found |= self.predict(scored, self._without(scored).tune(halves[half], limit))
        return found

    def cross_score(self, people: Sequence[HeldOut], deadline: float = math.inf) -> Score:
        """The score of `cross_predict`."""
        return score(self.cross_predict(people, deadline), {person.user: person.truth for person in people})

    def predict(self, people: Sequence[HeldOut], config: DecodeConfig) -> dict[str, list[Segment]]:
        return {p.user: decode(p.logits.probabilities(config), p.windows, self.classes, config) for p in people}

    def _without(self, people: Sequence[HeldOut]) -> "Tuner":
        """A tuner that has not even learnt the durations of these people's labels."""
        theirs = {segment for person in people for segment in person.truth}
        others = [segment for segment in self.bouts if segment not in theirs]
        if not others:
            return self
        return Tuner.from_labels(others, self.classes, self.hop_ms, self.full, self.untuned.bridge_ms)

    def _score_grid(self, person: HeldOut, base: DecodeConfig, grid: Grid) -> np.ndarray:
        """One person's F1 at every setting.

        Above an IoU of 0.5 a hit does not depend on the other segments, so one decoding scores all the filters.
        """
        scores = np.empty(grid.shape)
        probabilities = person.logits.probabilities(base)
        known: dict[tuple[Segment, ...], np.ndarray] = {}
        for own in product(*map(range, grid.shape[:-3])):
            configs = [grid.config(base, (*own, gap, 0, 0), self.hop_ms) for gap in range(len(grid.gaps))]
            spans = find_spans(probabilities, person.windows, self.classes, configs[0])
            for gap, config in enumerate(configs):
                found = tuple(to_segments(spans, probabilities, person.windows, self.classes, config))
                if found not in known:
                    known[found] = self._filtered_f1(found, person.truth, grid)
                scores[*own, gap] = known[found]
        return scores

    def _filtered_f1(self, found: Sequence[Segment], truth: list[Segment], grid: Grid) -> np.ndarray:
        """F1 shaped (minimum durations, minimum confidences)."""
        length = np.array([(s.end_ms - s.start_ms) / self.untuned.min_duration_ms[s.category] for s in found])
        long_enough = length >= np.array(grid.min_durations)[:, None, None]
        kept = long_enough & (np.array([s.confidence for s in found]) >= np.array(grid.min_confidences)[:, None])
        weights = _IOU_WEIGHTS if self.full else {0.5: 1.0}
        hits = sum(weight * kept[..., list(match(found, truth, iou))].sum(axis=-1) for iou, weight in weights.items())
        return 2 * hits / (kept.sum(axis=-1) + len(truth))

    def _tune_classes(self, config: DecodeConfig, people: Sequence[HeldOut], deadline: float) -> DecodeConfig:
        """Give a class its own threshold only where that gains more than two standard errors."""

        def per_person(candidate: DecodeConfig) -> np.ndarray:
            found = self.predict(people, candidate)
            return np.array([2 * len(match(found[p.user], p.truth)) / len(found[p.user] + p.truth) for p in people])

        if len(people) < 5:
            return config
        best = per_person(config)
        for name, change in product(config.enter, (0.15, -0.15)):
            if time.time() > deadline:
                break
            enter = round(min(config.enter[name] + change, 0.97), 2)
            candidate = replace(config, enter=config.enter | {name: enter})
            f1 = per_person(candidate)
            if _clearly_better(f1, best, standard_errors=2):
                config, best = candidate, f1
        return config


def _calibrate(config: DecodeConfig, people: Sequence[HeldOut]) -> DecodeConfig:
    """The temperature, and the PPG models' share, that make the held-out labels likeliest."""
    every = sum(len(person.labels) for person in people) // 20_000 + 1
    labels = np.concatenate([person.labels for person in people])[::every]
    fits = []
    for alpha in (1.0,) if people[0].logits.ppg is None else (1.0, 0.9, 0.8, 0.7, 0.6, 0.5):
        logits = np.concatenate([person.logits.mixed(alpha) for person in people])[::every]
        temperature = round(fit_temperature(logits, labels, low=0.5), 3)
        fits.append((log_softmax(logits, temperature)[np.arange(len(labels)), labels].mean(), alpha, temperature))
    _, alpha, temperature = max(fits)
    return replace(config, temperature=temperature, ppg_alpha=alpha)


def _clearly_better(scores: np.ndarray, others: np.ndarray, standard_errors: float) -> bool:
    """Whether the mean gain over the same people exceeds so many of its standard errors."""
    gain = scores - others
    return len(gain) > 1 and bool(gain.mean() > standard_errors * gain.std(ddof=1) / len(gain) ** 0.5)


def _broad_optimum(scores: np.ndarray, pull: float) -> tuple[int, ...]:
    """The peak of the people's mean, blurred along each axis, less `pull` for each squared step from the middle."""
    merit = scores.mean(axis=0)
    for axis, size in enumerate(merit.shape):
        at = np.arange(size)
        merit = 0.6 * merit + 0.2 * (merit.take(at - 1, axis, mode="clip") + merit.take(at + 1, axis, mode="clip"))
    distance = sum((at - size // 2) ** 2 for at, size in zip(np.indices(merit.shape), merit.shape, strict=True))
    merit = merit - pull * distance
    return tuple(int(i) for i in np.unravel_index(merit.argmax(), merit.shape))
