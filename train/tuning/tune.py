"""Choosing the decoder's settings on out-of-fold predictions, for mean-user F1.

1. Calibration: the temperature that makes the held-out labels likeliest.
2. A grid search for each decoder. Each score is averaged with its neighbours', and the best average wins, because a
   broad optimum carries over to new people and a lucky spike does not.
3. Further settings, one at a time. Each changes only if that gains clearly.

The duration prior and the count prior are not tuned: they come from the labels.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from wearseg.decoding import DecodeConfig
from wearseg.scoring import Score, score
from wearseg.segments import Segment

from .grid import CLASSIC, FURTHER, HYSTERESIS, VITERBI, Grid
from .held_out import HeldOut
from .priors import FileLabels, count_prior, length_prior, often_side_by_side
from .search import Judge, broad_optimum, clearly_better, mean_by_person
from .sure_limits import with_sure_pause, with_sure_share
from .temperature import calibrate

# Enough that a bout does not swallow a fragment of another sport, and not so much that two look-alikes cancel out.
_RIVAL_WEIGHT = 0.15
_MAX_LONG_COST = 0.7  # Less than the usual cost of a second segment, so that length alone splits no bout.
# The score takes any IoU above 0.5. Counting a stricter one too prefers settings whose hits have room to spare.
_IOU_WEIGHTS = {0.5: 0.7, 0.75: 0.3}
_ENTER_STEP, _MAX_ENTER = 0.15, 0.97
_PEOPLE_FOR_CLASS_THRESHOLDS = 5


class Choice(NamedTuple):
    """A tuned config, and the settings in it that lie at an end of their grid."""

    config: DecodeConfig
    at_ends: list[str]


class _Best(NamedTuple):
    """A grid's best setting, and each person's score under it."""

    choice: Choice
    by_person: np.ndarray


@dataclass(frozen=True)
class Tuner:
    """Chooses the decoder's settings. It starts from `untuned`, which has the priors from the labels of `labelled`.

    With `full` it may choose Viterbi; without, only the classic recipe's hysteresis is tuned.
    Each argument called `people` holds the held-out files of some people.
    """

    classes: tuple[str, ...]
    untuned: DecodeConfig
    hop_ms: int
    full: bool
    labelled: Sequence[FileLabels] = ()

    @staticmethod
    def from_labels(
        segments: Sequence[Segment], classes: tuple[str, ...], hop_ms: int, full: bool, bridge_ms: float = 0
    ) -> "Tuner":
        """Learn each class's durations. Without files, there is no prior on the number of bouts."""
        untuned = DecodeConfig(
            enter=dict.fromkeys(classes[1:], 0.5),
            margin=0.1,
            floor=0.15,
            refine_boundaries=full,
            bridge_ms=bridge_ms,
            rival_weight=_RIVAL_WEIGHT,
            max_long_cost=_MAX_LONG_COST,
            **length_prior(segments, classes[1:]),
        )
        return Tuner(classes, untuned, hop_ms, full)

    @staticmethod
    def from_files(
        labelled: Sequence[FileLabels], classes: tuple[str, ...], hop_ms: int, full: bool, bridge_ms: float = 0
    ) -> "Tuner":
        """Learn each class's durations, and how many of its bouts a file holds."""
        bouts = [bout for file in labelled for bout in file.bouts]
        untuned = Tuner.from_labels(bouts, classes, hop_ms, full, bridge_ms).untuned
        if full:
            edge_weight = 1.0 if often_side_by_side(labelled, untuned.typical_ms) else 0.0
            untuned = replace(untuned, edge_weight=edge_weight, count_weight=1.0, **count_prior(labelled, classes[1:]))
        return Tuner(classes, untuned, hop_ms, full, labelled)

    @property
    def grids(self) -> list[Grid]:
        """The preferred one first."""
        return [VITERBI, HYSTERESIS] if self.full else [CLASSIC]

    @property
    def decoders(self) -> list[str]:
        return [grid.decoder for grid in self.grids]

    @property
    def settings(self) -> int:
        """How many settings the grids hold."""
        return sum(math.prod(grid.shape) for grid in self.grids)

    def middle(self) -> DecodeConfig:
        """The setting to use with nobody to tune on."""
        return self.grids[0].config(self.untuned, self.grids[0].middle, self.hop_ms)

    def tune(self, people: Sequence[HeldOut], deadline: float = math.inf) -> DecodeConfig:
        """The best config for these files, or for as many of them as there is time to score."""
        return self.choose(people, deadline).config

    def choose(self, people: Sequence[HeldOut], deadline: float = math.inf) -> Choice:
        """`tune`, saying also where the choice lies at an end of its grid."""
        calibrated = calibrate(self.untuned, people, self.classes)
        base = replace(calibrated, count_weight=0)  # The count prior takes several decodings, so it is tuned last.
        if self.full:
            base = replace(base, edge_weight=self._best_edge_weight(base, people, deadline))
        files, scores_by_grid = self._score_grids(people, base, deadline)
        if not files:
            return Choice(self.grids[0].config(calibrated, self.grids[0].middle, self.hop_ms), [])

        best = [
            self._best_on(grid, scores, files, base) for grid, scores in zip(self.grids, scores_by_grid, strict=True)
        ]
        choice = self._better_decoder(best[0], best[1], files, deadline) if self.full else best[0].choice
        if choice.config.decoder == "hysteresis":
            return self._with_class_thresholds(choice, files, deadline)
        return choice

    def cross_configs(self, people: Sequence[HeldOut], deadline: float = math.inf) -> dict[str, DecodeConfig]:
        """Two-fold cross-validation: each person's settings are tuned on the other half of the people.

        Their priors come from everyone's labels but their own.
        """
        names = list(dict.fromkeys(file.person for file in people))
        even, odd = names[::2], names[1::2]
        half_time = (time.time() + deadline) / 2
        configs = {}
        for tuning_half, scored_half, limit in ((even, odd, half_time), (odd, even, deadline)):
            tuner = self._without(_files_of(scored_half, people))
            tuned = tuner.tune(_files_of(tuning_half, people), limit)
            for person in scored_half:
                configs[person] = self._without(_files_of([person], people))._with_own_priors(tuned)
        return configs

    def cross_predict(self, people: Sequence[HeldOut], deadline: float = math.inf) -> dict[str, list[Segment]]:
        """Each file's segments under `cross_configs`."""
        configs = self.cross_configs(people, deadline)
        return {file.user: self._judge.segments(file, configs[file.person]) for file in people}

    def cross_score(self, people: Sequence[HeldOut], deadline: float = math.inf) -> Score:
        """The score of `cross_predict`."""
        return score(self.cross_predict(people, deadline), {file.user: file.truth for file in people})

    def predict(self, people: Sequence[HeldOut], config: DecodeConfig) -> dict[str, list[Segment]]:
        return {file.user: self._judge.segments(file, config) for file in people}

    @property
    def _judge(self) -> Judge:
        return Judge(self.classes, self.hop_ms, _IOU_WEIGHTS if self.full else {0.5: 1.0})

    def _without(self, files: Sequence[HeldOut]) -> "Tuner":
        """A tuner whose priors have not learnt from these files, unless no other file holds a bout."""
        users = {file.user for file in files}
        others = [file for file in self.labelled if file.user not in users]
        if not any(file.bouts for file in others):
            return self
        return Tuner.from_files(others, self.classes, self.hop_ms, self.full, self.untuned.bridge_ms)

    def _with_own_priors(self, config: DecodeConfig) -> DecodeConfig:
        keys = ("duration_median_ms", "duration_sigma", "count_mean", "count_sigma", "count_min_ms", "count_max_ms")
        return replace(config, **{key: getattr(self.untuned, key) for key in keys})

    def _score_grids(
        self, files: Sequence[HeldOut], base: DecodeConfig, deadline: float
    ) -> tuple[Sequence[HeldOut], list[np.ndarray]]:
        """The files that there was time for, and for each grid their scores, shaped (files, *grid.shape)."""
        scored = []
        for file in files:
            if time.time() > deadline:
                break
            scored.append([self._judge.on_grid(file, base, grid) for grid in self.grids])
        return files[: len(scored)], [np.array(scores) for scores in zip(*scored, strict=True)]

    def _best_on(self, grid: Grid, scores: np.ndarray, files: Sequence[HeldOut], base: DecodeConfig) -> _Best:
        """The broad optimum of `scores`, shaped (files, *grid.shape)."""
        people = len({file.person for file in files})
        index = broad_optimum(scores, grid.pull / people)
        choice = Choice(grid.config(base, index, self.hop_ms), grid.at_ends(index))
        return _Best(choice, mean_by_person(files, np.array([own[index] for own in scores])))

    def _best_edge_weight(self, base: DecodeConfig, files: Sequence[HeldOut], deadline: float) -> float:
        """It is tuned before the grid, whose settings would otherwise try to make up for missing edges."""
        middle = VITERBI.config(base, VITERBI.middle, self.hop_ms)
        return self._with_best("edge_weight", middle, files, deadline).edge_weight

    def _better_decoder(self, viterbi: _Best, hysteresis: _Best, files: Sequence[HeldOut], deadline: float) -> Choice:
        """Viterbi, unless hysteresis wins clearly. It has so many settings that one may win by chance."""
        config = self._finish_viterbi(viterbi.choice.config, files, deadline)
        scores = self._judge.by_person(files, config) if time.time() < deadline else viterbi.by_person
        if clearly_better(hysteresis.by_person, scores, standard_errors=2):
            return hysteresis.choice
        return viterbi.choice._replace(config=config)

    def _with_best(self, key: str, config: DecodeConfig, files: Sequence[HeldOut], deadline: float) -> DecodeConfig:
        """Change one of the `FURTHER` settings, where that gains more than a standard error."""
        changes: list[dict[str, Any]] = [{key: value} for value in FURTHER[key] if value != getattr(config, key)]
        return self._judge.climb(files, config, [replace(config, **change) for change in changes], 1, deadline)

    def _finish_viterbi(self, config: DecodeConfig, files: Sequence[HeldOut], deadline: float) -> DecodeConfig:
        """Add the count prior, and the lengths from which a confident network overrules the priors."""
        if self.untuned.count_weight:
            config = replace(config, count_weight=self.untuned.count_weight)
            config = self._with_best("count_weight", config, files, deadline)
        for with_limit in (with_sure_pause, with_sure_share):
            if time.time() < deadline:
                config = with_limit(config, files, self._judge)
        return config

    def _with_class_thresholds(self, choice: Choice, files: Sequence[HeldOut], deadline: float) -> Choice:
        """Give a class its own threshold only where that gains more than two standard errors."""
        if len({file.person for file in files}) < _PEOPLE_FOR_CLASS_THRESHOLDS:
            return choice
        config, judge = choice.config, replace(self._judge, iou_weights={0.5: 1.0})
        for name, usual in config.enter.items():
            thresholds = (round(min(usual + change, _MAX_ENTER), 2) for change in (_ENTER_STEP, -_ENTER_STEP))
            candidates = [replace(config, enter=config.enter | {name: enter}) for enter in thresholds]
            config = judge.climb(files, config, candidates, 2, deadline)
        return choice._replace(config=config)


def _files_of(people: Sequence[str], files: Sequence[HeldOut]) -> list[HeldOut]:
    return [file for file in files if file.person in people]
