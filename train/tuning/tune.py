"""Choosing the post-processing on held-out people, for mean-user F1.

Every setting on a grid is scored, each score is averaged with its neighbours', and the best
average wins: a broad optimum carries over to new people, and a lucky spike does not.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from wearseg.decoding import DecodeConfig, decode
from wearseg.decoding.decode import find_spans, to_segments
from wearseg.features import Windows
from wearseg.network.calibration import fit_temperature, log_softmax
from wearseg.scoring import Score, match, score
from wearseg.segmenter import Logits
from wearseg.segments import Segment

# Lengths are shares of a typical bout; minimum durations are shares of their class's short bouts.
# The middle of each axis is the choice where the people cannot tell settings apart.
_DECODER_AXES: dict[str, dict[str, tuple[float, ...]]] = {
    "hysteresis": {"smooth": (0.02, 0.07, 0.2), "enter": (0.4, 0.5, 0.6, 0.75, 0.9), "delta": (0.1, 0.25, 0.45)},
    "viterbi": {"evidence_weight": (2, 4, 8, 16, 32), "segment_penalty": (1, 2.5, 6)},
}
_GAPS = (0, 0.03, 0.08, 0.2, 0.5)
_MIN_DURATIONS = np.array([0, 0.15, 0.3, 0.5, 0.75])
_MIN_CONFIDENCES = np.array([0, 0.35, 0.5, 0.65, 0.8])
_PULL_TO_MIDDLE = 0.01


@dataclass(frozen=True)
class HeldOut:
    """A person's truth, and the logits of networks that never saw them."""

    user: str
    truth: list[Segment]
    windows: Windows
    labels: np.ndarray
    logits: Logits


@dataclass(frozen=True)
class Tuner:
    """`untuned` carries the durations of the training labels; `full` allows more than the classic decoding."""

    classes: tuple[str, ...]
    untuned: DecodeConfig
    hop_ms: int
    full: bool

    @staticmethod
    def from_labels(segments: Sequence[Segment], classes: tuple[str, ...], hop_ms: int, full: bool) -> "Tuner":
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
            duration_sigma={name: round(max(float(log.std()), 0.4), 3) for name, log in logs.items()},
            margin=0.1,
            floor=0.15,
            refine_boundaries=full,
        )
        return Tuner(classes, untuned, hop_ms, full)

    @property
    def decoders(self) -> list[str]:
        return list(_DECODER_AXES) if self.full else ["hysteresis"]

    @property
    def settings(self) -> int:
        """How many settings `tune` scores."""
        return sum(math.prod(self._shape(decoder)) for decoder in self.decoders)

    def middle(self) -> DecodeConfig:
        """The setting to use with nobody to tune on."""
        return self._config(self.untuned, "hysteresis", [size // 2 for size in self._shape("hysteresis")])

    def tune(self, people: Sequence[HeldOut], deadline: float = math.inf) -> DecodeConfig:
        """The best config for these people, or for as many of them as there is time to score."""
        base = _calibrate(self.untuned, people)
        scores: dict[str, list[np.ndarray]] = {decoder: [] for decoder in self.decoders}
        for person in people:
            if time.time() > deadline:
                break
            for decoder, grids in scores.items():
                grids.append(self._score_grid(person, base, decoder))
        if not scores["hysteresis"]:
            return replace(self.middle(), temperature=base.temperature, ppg_alpha=base.ppg_alpha)
        merits = {decoder: _broaden(np.array(grids)) for decoder, grids in scores.items()}
        decoder = max(merits, key=lambda name: merits[name].max())
        config = self._config(base, decoder, np.unravel_index(merits[decoder].argmax(), merits[decoder].shape))
        return self._tune_classes(config, people, deadline) if decoder == "hysteresis" else config

    def cross_score(self, people: Sequence[HeldOut], deadline: float = math.inf) -> Score:
        """The score of each half of the people under the config tuned on the other half."""
        found: dict[str, list[Segment]] = {}
        for half, limit in enumerate(((time.time() + deadline) / 2, deadline)):
            found |= self.predict(people[1 - half :: 2], self.tune(people[half::2], limit))
        return score(found, {person.user: person.truth for person in people})

    def predict(self, people: Sequence[HeldOut], config: DecodeConfig) -> dict[str, list[Segment]]:
        return {p.user: decode(p.logits.probabilities(config), p.windows, self.classes, config) for p in people}

    def _shape(self, decoder: str) -> tuple[int, ...]:
        confidences = len(_MIN_CONFIDENCES) if self.full else 1
        return *map(len, _DECODER_AXES[decoder].values()), len(_GAPS), len(_MIN_DURATIONS), confidences

    def _config(self, base: DecodeConfig, decoder: str, index: Sequence[Any]) -> DecodeConfig:
        *own, gap, duration, confidence = index
        values: dict[str, Any] = {k: axis[i] for (k, axis), i in zip(_DECODER_AXES[decoder].items(), own, strict=True)}
        typical_ms = float(np.median(list(base.duration_median_ms.values())))
        if decoder == "hysteresis":
            values["smooth_steps"] = int(values.pop("smooth") * typical_ms / self.hop_ms / 2 + 0.25) * 2 + 1
            values["enter"] = dict.fromkeys(base.enter, values["enter"])
        return replace(
            base,
            **values | {"decoder": decoder},
            gap_ms=round(_GAPS[gap] * typical_ms),
            min_duration_ms={k: round(ms * _MIN_DURATIONS[duration]) for k, ms in base.min_duration_ms.items()},
            min_confidence=float(_MIN_CONFIDENCES[confidence]),
        )

    def _score_grid(self, person: HeldOut, base: DecodeConfig, decoder: str) -> np.ndarray:
        """One person's F1 at every setting.

        Above an IoU of 0.5 a hit does not depend on the other segments, so one decoding scores all the filters.
        """
        grid = np.empty(self._shape(decoder))
        probabilities = person.logits.probabilities(base)
        known: dict[tuple[Segment, ...], np.ndarray] = {}
        for own in product(*map(range, grid.shape[:-3])):
            config = self._config(base, decoder, (*own, 0, 0, 0))
            spans = find_spans(probabilities, person.windows, self.classes, config)
            for gap in range(len(_GAPS)):
                config = self._config(base, decoder, (*own, gap, 0, 0))
                found = tuple(to_segments(spans, probabilities, person.windows, self.classes, config))
                if found not in known:
                    known[found] = _filtered_f1(found, person.truth, base)[:, : grid.shape[-1]]
                grid[(*own, gap)] = known[found]
        return grid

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
            f1 = per_person(candidate := replace(config, enter=config.enter | {name: enter}))
            if (f1 - best).mean() > 2 * (f1 - best).std(ddof=1) / len(people) ** 0.5:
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


def _filtered_f1(found: Sequence[Segment], truth: list[Segment], base: DecodeConfig) -> np.ndarray:
    """F1 shaped (minimum durations, minimum confidences)."""
    length = np.array([(s.end_ms - s.start_ms) / base.min_duration_ms[s.category] for s in found])
    confidence = np.array([s.confidence for s in found])
    kept = (length >= _MIN_DURATIONS[:, None, None]) & (confidence >= _MIN_CONFIDENCES[:, None])
    return 2 * kept[..., list(match(found, truth))].sum(axis=-1) / (kept.sum(axis=-1) + len(truth))


def _broaden(grids: np.ndarray) -> np.ndarray:
    """The people's mean, blurred along each axis, less a pull to the middle that fades as people are added."""
    merit = grids.mean(axis=0)
    for axis, size in enumerate(merit.shape):
        at = np.arange(size)
        merit = 0.6 * merit + 0.2 * (merit.take(at - 1, axis, mode="clip") + merit.take(at + 1, axis, mode="clip"))
    distance = sum((at - size // 2) ** 2 for at, size in zip(np.indices(merit.shape), merit.shape, strict=True))
    return merit - _PULL_TO_MIDDLE / len(grids) * distance
