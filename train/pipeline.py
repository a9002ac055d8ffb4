"""One training run, from the labelled folder to the artefacts.

1. Survey the files, split the people into folds, and compute the features (`plan.py`).
2. Fit the networks (`fitting/`).
3. Predict each held-out person with networks that never saw them. These are the out-of-fold predictions.
4. Tune the decoder on those predictions (`tuning/`).
5. Estimate the score, and write the report (`review/`) and the artefacts.

`run_kind.py` has the four kinds of run. A tune-only run skips step 2, and a refit keeps the earlier decoder settings.
"""

import math
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from wearseg.artifacts import Meta, load_artifacts, write_artifacts
from wearseg.decoding import DecodeConfig
from wearseg.errors import WearsegError
from wearseg.report.voice import ENGLISH
from wearseg.segments import Segment, SegmentsByUser
from wearseg.support.console import say, warn
from wearseg.support.files import read_bytes, read_json, write_bytes

from .data.survey import Cohort, survey_folder
from .export import export_layout
from .fitting.ensemble import fit_all, make_jobs, predict_held_out, predict_people, untaught_classes
from .fitting.scheduler import check_device, check_torch
from .options import Options
from .plan import Plan, make_plan
from .review.cautions import about_near_zero, about_no_estimate
from .review.comparison import about_no_gain
from .review.report import REPORT
from .review.results import review_run
from .review.run import Run
from .run_folder import claim, record_language, release_if_untrained, wants_another_language, with_logged_steps
from .run_kind import Refit, RunKind, TuneOnly, earlier_of, load_kind
from .tuning.held_out import HeldOut
from .tuning.settle import settle

_SCORE = "holdout_score.json"
_WRITING_S = 1  # Of `--max-minutes`, kept for writing the results.


class _Tuning(NamedTuple):
    """The decoder's settings, each file's cross-validated segments, and whether the time limit cut the search."""

    config: DecodeConfig
    found: dict[str, list[Segment]]
    was_cut: bool


def train(options: Options) -> None:
    """Read, split, train, tune and write; or go on from where the same command was stopped."""
    deadline = time.time() + 60 * (options.max_minutes or math.inf) - _WRITING_S
    kind = load_kind(options)
    labels = options.read_labels(kind.earlier.meta.classes[1:] if isinstance(kind, Refit | TuneOnly) else None)
    needs_torch = not isinstance(kind, TuneOnly)
    if needs_torch:
        check_torch()
    is_finished = claim(options)
    options = options.with_one_time_zone()
    if is_finished:
        _revisit(options, labels, kind, deadline)
        return

    try:
        if needs_torch:
            options = replace(options, device=check_device(options.device))
        cohort, plan = _prepare(options, labels, kind)
    except WearsegError:
        release_if_untrained(options.out)
        raise
    meta = _fit(options, plan, kind, deadline)
    held_out = _predict(options, plan, kind)
    config, found, tuning_cut = _tune(options, plan, kind, held_out, deadline)
    run = Run(
        options, plan, replace(meta, tuning_cut=tuning_cut), cohort, held_out, config, found, _package_config(kind)
    )
    review_run(run)
    if isinstance(kind, Refit) and _cautions(kind.folder):  # A refit inherits the earlier run's warnings.
        write_bytes(options.out / _SCORE, read_bytes(kind.folder / _SCORE))
    record_language(options)
    write_artifacts(options.out, run.meta, config)
    _conclude(run, kind)


def _prepare(options: Options, labels: SegmentsByUser, kind: RunKind) -> tuple[Cohort, Plan]:
    """Survey the files, and plan the run from them."""
    cohort = survey_folder(
        options.data_dir, labels, options.cores, options.exclude_users, options.reading, options.groups
    )
    plan = make_plan(options, cohort, earlier_of(kind))
    if options.export_mstcn:
        export_layout(options.export_mstcn, plan)
    return cohort, plan


def _fit(options: Options, plan: Plan, kind: RunKind, deadline: float) -> Meta:
    """Put the weights in `models/`, and return their description."""
    models = options.out / "models"
    if isinstance(kind, TuneOnly):
        for name, path in kind.earlier.paths.items():
            write_bytes(models / name, read_bytes(path))
        return plan.meta

    jobs = make_jobs(options, plan, earlier_of(kind))
    fit_all(jobs, plan, options.cores, deadline)
    shipped = [job for job in jobs if job.model_path.parent == models]
    untaught = {job.model_path.name: untaught_classes(job) for job in shipped if untaught_classes(job)}
    return with_logged_steps(replace(plan.meta, untaught=untaught), options.out)


def _predict(options: Options, plan: Plan, kind: RunKind) -> list[HeldOut]:
    """The out-of-fold logits: for every file that tunes, from the run's networks that never saw its person."""
    if isinstance(kind, TuneOnly):
        return predict_people(plan, plan.tune, [options.out / "models" / name for name in kind.earlier.networks])
    return predict_held_out(make_jobs(options, plan, earlier_of(kind)), plan)


def _tune(options: Options, plan: Plan, kind: RunKind, held_out: list[HeldOut], deadline: float) -> _Tuning:
    if isinstance(kind, Refit):
        return _Tuning(kind.earlier.config, {}, kind.earlier.meta.tuning_cut)
    half_time = (time.time() + deadline) / 2  # Tuning's first search has half of the time that is left.
    config, found = settle(plan, held_out, options.cores, deadline)
    return _Tuning(config, found, was_cut=bool(held_out) and time.time() > half_time)


def _package_config(kind: RunKind) -> DecodeConfig | None:
    return kind.earlier.config if isinstance(kind, TuneOnly) and kind.earlier.is_package else None


def _conclude(run: Run, kind: RunKind) -> None:
    """Print the last lines. They recommend the weights only if there is no doubt about the score."""
    out = run.options.out
    if run.meta.shortened and isinstance(kind, Refit | TuneOnly) and (cuts := kind.earlier.meta.shortened):
        warn(f"warning: {kind.folder} is a shortened run: {cuts}. To hand in, build on a full one.")
    elif run.meta.shortened:
        warn(f"warning: this is a shortened run: {run.meta.shortened}. To hand in, train in full into a new --out.")
    if run.held_out and not run.estimate:
        warn(f"warning: {about_no_estimate(run, ENGLISH)}")

    if doubt := about_near_zero(run, ENGLISH):
        warn(f"warning: {doubt}")
        say(f"wrote {out}, but do not use it yet: something is wrong. See {out / REPORT}")
    elif isinstance(kind, Refit) and (cautions := _cautions(out)):
        warn(f"warning: {kind.folder}: {' '.join(cautions)}")
        say(f"wrote {out}, but read that warning before you use it")
    elif doubt := about_no_gain(run, ENGLISH):
        warn(f"warning: {doubt}")
        say(f"wrote {out}, but read that warning before you use it")
    else:
        say(f"wrote {out}; {'try' if run.meta.shortened else 'use'} it with: wearseg run --artifacts {out}")


def _cautions(folder: Path) -> list[str]:
    """The warnings that a finished run stored with its estimated score."""
    return read_json(folder / _SCORE).get("cautions", []) if (folder / _SCORE).exists() else []


def _revisit(options: Options, labels: SegmentsByUser, kind: RunKind, deadline: float) -> None:
    """The same command on a finished run changes no weights. It can add the export, or translate the report."""
    stored = load_artifacts(options.out)
    own = with_logged_steps(stored.meta, options.out)
    if isinstance(kind, Refit):  # The settings that it took over were not cut by its own limit.
        own = replace(own, tuning_cut=False)
    if own.shortened and deadline == math.inf:
        cause = f"holds a shortened run: {own.shortened}"
        raise WearsegError(options.out, cause, "For the full run, choose a new --out")

    translate = wants_another_language(options)
    if translate or options.export_mstcn:
        cohort, plan = _prepare(options, labels, kind)
    if translate:
        held_out = _predict(options, plan, kind)
        found = _tune(options, plan, kind, held_out, math.inf).found
        review_run(Run(options, plan, stored.meta, cohort, held_out, stored.config, found, _package_config(kind)))
        record_language(options)
    else:
        for caution in _cautions(options.out):
            warn(f"warning: {caution}")
    shortened = own.shortened or stored.meta.shortened
    state = f"shortened ({shortened})" if shortened else "finished"
    change = "its report was written again" if translate else "nothing in it was changed"
    say(f"{options.out} holds this run, {state}; {change}")
