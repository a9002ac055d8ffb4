"""What a run will do: who trains and who tunes, with which classes, features and network."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

import numpy as np

from wearseg.artifacts import Artifacts, Meta, TrainingData
from wearseg.errors import WearsegError
from wearseg.features import feature_names
from wearseg.segments import BACKGROUND, match_users
from wearseg.support.console import say, warn

from .data.cache import Person, cache_features
from .data.survey import Cohort, named_users
from .options import Options
from .recipes import RECIPES, Recipe, fit_features, fit_network


@dataclass(frozen=True)
class Plan:
    """`train` fit the final weights. `tune` are held out from them, or with folds from a fold's network."""

    recipe: Recipe
    meta: Meta
    train: list[Person]
    tune: list[Person]
    windows: dict[str, int]


def make_plan(options: Options, cohort: Cohort, earlier: Artifacts | None) -> Plan:
    """Split the people, set the recipe up on the training side, and cache everyone's features."""
    train_users, tune_users = _split(options, list(cohort.labels), earlier)
    known_users = train_users or tune_users
    recipe = _recipe(options, cohort, known_users, earlier)
    spec = recipe.features
    names = {segment.category for segments in cohort.labels.values() for segment in segments}
    if train_users and (unseen := names - {s.category for user in train_users for s in cohort.labels[user]}):
        warn(f"warning: only held-out people have {', '.join(sorted(unseen))}; try --folds or --holdout-users")

    users = sorted({*train_users, *tune_users})
    say(f"features: {len(feature_names(spec))} of the {spec.bank} bank, every {spec.hop_ms} ms")
    paths = [cohort.surveys[user].path for user in users]
    cached = cache_features(paths, spec, options.cache_dir or options.out / "cache", options.cores)
    people = {user: Person(user, cohort.labels[user], cached[cohort.surveys[user].path]) for user in users}
    windows = {user: len(person.windows().centre_ms) for user, person in people.items()}
    if empty := [user for user, count in windows.items() if not count]:
        cause = f"{', '.join(empty)} give no window with enough samples"
        raise WearsegError(options.data_dir, cause, "Use the default recipe, or --exclude-users")
    train, tune = ([people[user] for user in side] for side in (train_users, tune_users))

    if earlier and options.tune_only:
        return Plan(recipe, replace(earlier.meta, test_users=tuple(tune_users)), train, tune, windows)
    if earlier and options.init:
        mean, std = earlier.meta.feature_mean, earlier.meta.feature_std
    else:
        mean, std = _statistics(train, options)
    surveys = [cohort.surveys[user] for user in train_users]
    rates, scales = ([getattr(s, name) for s in surveys] for name in ("rate_hz", "counts_per_g"))
    meta = Meta(
        recipe=recipe.name,
        classes=earlier.meta.classes if earlier and options.refit else (BACKGROUND, *sorted(names)),
        features=spec,
        feature_names=feature_names(spec),
        feature_mean=mean,
        feature_std=std,
        cover_th=recipe.cover_th,
        ppg_fusion=earlier.meta.ppg_fusion if earlier else options.ppg == "fusion",
        training_data=TrainingData(_span(rates), _span(scales), any(s.gyro for s in surveys)),
        train_users=tuple(train_users),
        test_users=tuple(user for user in tune_users if user not in train_users),
    )
    return Plan(recipe, meta, train, tune, windows)


def shuffled(users: Sequence[str]) -> list[str]:
    """An order that looks random, is the same everywhere, and barely changes when people are added."""
    return sorted(users, key=lambda user: sha256(user.encode()).digest())


def _split(options: Options, users: list[str], earlier: Artifacts | None) -> tuple[list[str], list[str]]:
    if options.refit:
        return users, []
    seen = set(match_users(earlier.meta.train_users, users).values()) if earlier else set()
    fresh = [user for user in users if user not in seen]
    held = named_users(options.holdout_users, users, "--holdout-users")
    if leaked := sorted(seen & set(users if options.folds else held)):
        cause = f"its weights were trained on {', '.join(leaked)}"
        raise WearsegError(options.init or options.tune_only or "", cause, "Tune on other people")
    if options.tune_only:
        if not fresh:
            raise WearsegError(options.tune_only, "its weights have seen all these people", "Tune on others")
        return [], held or fresh
    if options.folds:
        if len(users) < options.folds:
            raise WearsegError("--folds", f"{len(users)} people cannot fill {options.folds} folds", "Use fewer")
        return users, users
    if not held and options.holdout:
        held = sorted(shuffled(fresh)[: max(round(options.holdout * len(users)), 2 if len(users) > 3 else 1)])
    if len(held) == len(users):
        remedy = "Add people, or train without tuning by --holdout 0"
        raise WearsegError(options.labels, f"holding out {len(held)} leaves nobody to train on", remedy)
    return [user for user in users if user not in held], held


def _recipe(options: Options, cohort: Cohort, users: list[str], earlier: Artifacts | None) -> Recipe:
    recipe, bouts_ms = RECIPES[earlier.meta.recipe if earlier else options.recipe], cohort.bouts_ms(users)
    if earlier:
        spec = earlier.meta.features
    else:
        changes: dict[str, Any] = {"any_watch": options.any_watch}
        if recipe.features.bank == "classic":
            changes = {"classic_count": options.classic_features, "normalise": options.normalise}
        spec = replace(recipe.features, ppg=options.ppg != "off", **changes)
        spec = fit_features(spec, [cohort.surveys[user] for user in users], bouts_ms)
    return fit_network(replace(recipe, features=spec), bouts_ms)


def _statistics(people: list[Person], options: Options) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Each feature's mean and deviation over the windows that have it."""
    sample = np.ma.masked_invalid(np.vstack([person.windows().features[::3] for person in people]).astype(float))
    if options.ppg != "off" and not sample[:, -1].count():
        raise WearsegError(options.data_dir, "no training file has a live PPG channel", "Train without --ppg")
    mean, std = sample.mean(axis=0).filled(0), sample.std(axis=0).filled(1)
    std[std < 1e-6] = 1
    return tuple(float(f"{v:.6g}") for v in mean), tuple(float(f"{v:.6g}") for v in std)


def _span(values: list[float]) -> tuple[float, ...]:
    return float(f"{min(values):.4g}"), float(f"{max(values):.4g}")
