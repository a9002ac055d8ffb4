"""One training run, from the labelled folder to the artefacts."""

import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from wearseg.artifacts import PPG_PREFIX, Artifacts, load_artifacts, write_artifacts
from wearseg.decoding import DecodeConfig
from wearseg.errors import WearsegError
from wearseg.labels import read_labels
from wearseg.network import Network, read_state_dict
from wearseg.segmenter import compute_logits
from wearseg.support.console import say, warn
from wearseg.support.files import read_bytes, read_json, write_bytes, write_json

from .data.cache import Person
from .data.export import export_layout
from .data.survey import survey_folder
from .fitting.batches import window_labels
from .fitting.jobs import Job, check_torch, run_jobs
from .options import Options
from .plan import Plan, make_plan, shuffled
from .review.report import describe, write_report
from .run_folder import claim, release_if_untrained
from .tuning.tune import HeldOut, Tuner


def train(options: Options) -> None:
    """Read, split, train, tune and write; or go on from where the same command was stopped."""
    deadline = time.time() + 60 * (options.max_minutes or math.inf) - 1
    earlier = _earlier_run(options)
    classes = earlier.meta.classes[1:] if earlier and not options.init else options.classes
    labels = read_labels(options.labels, time_zone=options.time_zone, classes=classes)
    if not options.tune_only:
        check_torch()
    finished = claim(options)
    if not finished or options.export_mstcn:
        try:
            cohort = survey_folder(options.data_dir, labels, options.cores, options.exclude_users)
            plan = make_plan(options, cohort, earlier)
        except WearsegError:
            release_if_untrained(options.out)
            raise
        if options.export_mstcn:
            export_layout(options.export_mstcn, plan)
    if finished:
        say(f"{options.out} holds this run, finished; nothing in it was changed")
        return

    held_out = _fit_and_predict(options, plan, earlier, deadline)
    config = _tune(options, plan, earlier, held_out, deadline)
    write_artifacts(options.out, plan.meta, config)
    say(f"wrote {options.out}; use it with: python run.py --artifacts {options.out}")


def _earlier_run(options: Options) -> Artifacts | None:
    """The run that this one builds on, after refusing flags that would be ignored."""
    folder = options.init or options.refit or options.tune_only
    earlier = load_artifacts(folder) if folder else None
    plain = Options(options.data_dir, options.labels, options.out)
    ignored = ["classic_features", "normalise"] if options.recipe != "classic" else ["any_watch"]
    if earlier:
        ignored = ["classic_features", "normalise", "any_watch", "ppg"]
        ignored += ["recipe"] * (options.recipe != earlier.meta.recipe)
        ignored += ["folds", "holdout"] * (not options.init) + ["holdout_users"] * bool(options.refit)
    for name in ignored:
        if getattr(options, name) != getattr(plain, name):
            flag = "--" + name.replace("normalise", "no_normalise").replace("_", "-")
            cause = f"has no effect when building on {folder}" if folder else "belongs to the other recipe"
            raise WearsegError(flag, cause, "Leave it out")
    return earlier


def _fit_and_predict(options: Options, plan: Plan, earlier: Artifacts | None, deadline: float) -> list[HeldOut]:
    """Put the weights in `models/`, and return each tuning person's logits from networks that never saw them."""
    if earlier and options.tune_only:
        for name in earlier.networks:
            write_bytes(options.out / "models" / name, read_bytes(options.tune_only / "models" / name))
        return predict_people(plan, plan.tune, [options.out / "models" / name for name in earlier.networks])

    seeds, order = list(dict.fromkeys(options.seeds)), shuffled([person.user for person in plan.tune])
    outside = [] if options.folds else plan.tune
    groups = [_jobs(options, plan, earlier, f"models/{{}}{plan.recipe.name}", seeds, outside)]
    for fold in range(options.folds or 0):
        people = [person for person in plan.tune if person.user in order[fold :: options.folds]]
        groups.append(_jobs(options, plan, earlier, f"folds/{{}}fold{fold}", seeds[:1], people))
    jobs = [job for group in groups for job in group]
    say(f"training {len(jobs)} networks on {len(plan.train)} people; {len(plan.tune)} people tune")
    tuning_s = 5 + sum(plan.windows[person.user] for person in plan.tune) / 1000
    run_jobs(jobs, options.cores, deadline - min(tuning_s, (deadline - time.time()) / 4))
    for job in jobs:
        if (steps := read_json(job.curve_path)["steps"]) < job.steps:
            warn(f"warning: --max-minutes cut {job} to {steps} of {job.steps} steps")
    return [
        one for group in groups for one in predict_people(plan, group[0].holdout, [job.model_path for job in group])
    ]


def _jobs(
    options: Options, plan: Plan, earlier: Artifacts | None, stem: str, seeds: list[int], holdout: list[Person]
) -> list[Job]:
    """A job for each seed, and with fusion one for PPG alone; `stem` has a place for that one's prefix."""
    people = [person for person in plan.train if person not in holdout]
    steps = options.steps or plan.recipe.steps(sum(plan.windows[person.user] for person in people))
    jobs = []
    for i, (prefix, seed) in enumerate(
        [("", seed) for seed in seeds] + [(PPG_PREFIX, seeds[0])] * plan.meta.ppg_fusion
    ):
        path = options.out / f"{stem.format(prefix)}_seed{seed}.model"
        job = Job(path, options.out / "logs", seed, steps, plan.recipe, plan.meta, people, holdout)
        if earlier and options.init:
            names = [name for name in earlier.networks if name.startswith(PPG_PREFIX) == bool(prefix)]
            job = replace(job, init=options.init / "models" / names[i % len(names)], init_classes=earlier.meta.classes)
        jobs.append(job)
    return jobs


def predict_people(plan: Plan, people: list[Person], paths: list[Path]) -> list[HeldOut]:
    """Each person's mean logits from the models at `paths`."""
    networks = {path.name: Network(read_state_dict(read_bytes(path), path), path) for path in paths}
    held_out = []
    for person in people:
        windows = person.windows()
        labels, logits = (
            window_labels(person, windows, plan.meta, plan.recipe),
            compute_logits(windows, plan.meta, networks),
        )
        held_out.append(HeldOut(person.user, person.segments, replace(windows, features=np.empty(0)), labels, logits))
    return held_out


def _tune(
    options: Options, plan: Plan, earlier: Artifacts | None, held_out: list[HeldOut], deadline: float
) -> DecodeConfig:
    """Choose the config, and write the score and the report."""
    bouts = [segment for person in plan.train for segment in person.segments]
    bouts = bouts or [segment for person in plan.tune for segment in person.segments]
    tuner = Tuner.from_labels(bouts, plan.meta.classes, plan.meta.features.hop_ms, plan.recipe.full_decoding)
    result = None
    if earlier and options.refit:
        config = earlier.config
    elif held_out:
        say(f"tuning {tuner.settings} settings on {len(held_out)} people")
        config = tuner.tune(held_out, time.time() + 0.6 * (deadline - time.time()))
        say(f"chose the {config.decoder} decoder")
    else:
        warn("warning: nobody was held out, so the post-processing is untuned")
        config = tuner.middle()
    if len(held_out) > 1:
        result = tuner.cross_score(held_out, deadline - 1)
        write_json(options.out / "holdout_score.json", result.as_dict())
        say(describe(result))
    write_report(options.out, plan.meta.classes, held_out, config, result)
    return config
