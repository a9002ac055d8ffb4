"""A run's tuning step: the config to freeze, and beside it predictions that it was not tuned on."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from operator import call
from typing import Any

from wearseg.decoding import DecodeConfig
from wearseg.segments import Segment
from wearseg.support.console import say, warn
from wearseg.support.workers import map_all

from ..plan import Plan
from .held_out import HeldOut
from .priors import FileLabels
from .tune import Tuner

_WORTH_WORKERS = 20_000  # Windows. Tuning on fewer is over before a worker has started.


def settle(
    plan: Plan, held_out: Sequence[HeldOut], cores: int, deadline: float
) -> tuple[DecodeConfig, dict[str, list[Segment]]]:
    """The config tuned on everyone, and each file's segments under one tuned on other people, if any."""
    tuner = tuner_for(plan)
    if not held_out:
        warn("warning: nobody was held out, so the post-processing is untuned")
        return tuner.middle(), {}

    say(f"tuning {tuner.settings} settings on {len(held_out)} files")
    side_by_side = cores > 1 and sum(len(file.labels) for file in held_out) > _WORTH_WORKERS
    first_deadline = deadline - 1 if side_by_side else (time.time() + deadline) / 2
    tasks: list[Callable[[], Any]] = [partial(tuner.choose, held_out, first_deadline)]
    if len({file.person for file in held_out}) > 1:
        tasks.append(partial(tuner.cross_predict, held_out, deadline - 1))
    results = dict(map_all(call, tasks, cores)) if side_by_side else {task: task() for task in tasks}
    choice, *found = (results[task] for task in tasks)

    say(f"chose the {choice.config.decoder} decoder; it sees across gaps of up to {plan.bridge_ms / 1000:.0f} s")
    if choice.at_ends:
        say(f"the choice lies at the edge of the grid, so a better one may lie beyond: {', '.join(choice.at_ends)}")
    return choice.config, found[0] if found else {}


def tuner_for(plan: Plan) -> Tuner:
    """Its priors come from the files that train, or else from those that tune, and from `only_labels`."""
    hop_ms = plan.meta.features.hop_ms
    files = [FileLabels(f.user, f.segments, plan.windows[f.user] * hop_ms) for f in plan.train or plan.tune]
    files += plan.only_labels
    return Tuner.from_files(files, plan.meta.classes, hop_ms, plan.recipe.full_decoding, plan.bridge_ms)
