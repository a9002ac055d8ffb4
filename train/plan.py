"""What a run will do: who trains and who tunes, with which classes, features and network."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from wearseg.artifacts import Artifacts, Meta, TrainingData
from wearseg.errors import WearsegError
from wearseg.features import FeatureSpec, feature_names
from wearseg.groups import Groups, files_of, is_table, shuffled
from wearseg.labels.sources import name_of
from wearseg.segments import BACKGROUND, SPORTS
from wearseg.support.console import say, warn

from .data.cache import LabelledFile, cache_features
from .data.file_labels import FileLabels
from .data.gaps import learn_bridge_ms
from .data.split import find_people
from .data.survey import Cohort, Survey
from .options import Options
from .recipes import CLASSIC, RECIPES, Recipe, fit_features, fit_network
from .roles import Role, Roles, assign_roles
from .run_kind import Fresh, Init, Refit, RunKind, TuneOnly, kind_of

__all__ = ["Plan", "make_plan", "shuffled"]

_EVERY_NTH_WINDOW = 3  # Neighbouring windows overlap, so these are enough for the features' statistics.
_MIN_DEVIATION = 1e-6  # A feature that varies less is constant, and is not scaled.


@dataclass(frozen=True)
class Plan:
    """The files in `train` fit the final weights. Each file in `tune` is held out from some of the `networks`.

    `only_labels` are files that neither train nor tune. Their labels still teach the decoder's priors.
    """

    recipe: Recipe
    meta: Meta
    train: list[LabelledFile]
    tune: list[LabelledFile]
    windows: dict[str, int]
    networks: Sequence[Role] = ()
    groups: Groups = field(default_factory=dict)
    bridge_ms: int = 0
    only_labels: Sequence[FileLabels] = ()


def make_plan(options: Options, cohort: Cohort, earlier: Artifacts | None) -> Plan:
    """Split the people, set the recipe up on the training side, and cache everyone's features."""
    kind = kind_of(options, earlier)
    groups = find_people(cohort, options.groups, _kept_weights(kind))
    roles = assign_roles(options, cohort.labels, groups, earlier)
    _refuse_sides_without_bouts(options, cohort, roles)
    known_users = roles.train or roles.tune
    recipe = _recipe(options, cohort, known_users, kind)
    bridge_ms = learn_bridge_ms(cohort, known_users)
    _name_odd_classes(cohort, roles, kind)

    files = _cached_files(options, cohort, sorted({*roles.train, *roles.tune}), recipe.features, bridge_ms)
    windows = {user: len(file.windows().centre_ms) for user, file in files.items()}
    if empty := [user for user, count in windows.items() if not count]:
        cause = f"{', '.join(empty)} give no window with enough samples"
        raise WearsegError(options.data_dir, cause, "Use the default recipe, or --exclude-users")

    if isinstance(kind, TuneOnly):
        meta = replace(kind.earlier.meta, test_users=tuple(roles.tune))
    else:
        meta = _describe_new_weights(options, cohort, roles, recipe, files, kind)
    say("classes: " + ", ".join(f"{name} ({SPORTS[name]})" if name in SPORTS else name for name in meta.classes[1:]))
    people, grouped_by = _people_to_record(options, groups, _kept_weights(kind))
    meta = replace(meta, people=people, grouped_by=grouped_by)
    train, tune = [files[user] for user in roles.train], [files[user] for user in roles.tune]
    # Most people trained an original package, and so cannot tune it. Their labels still improve the priors.
    others = [user for user in cohort.labels if user not in files] if meta.features.is_original else []
    only_labels = [FileLabels(user, cohort.labels[user], _recorded_ms(cohort.surveys[user])) for user in others]
    return Plan(recipe, meta, train, tune, windows, roles.networks, groups, bridge_ms, only_labels)


def _recorded_ms(survey: Survey) -> int:
    return sum(end_ms - start_ms for start_ms, end_ms in survey.sessions_ms)


def _kept_weights(kind: RunKind) -> Meta | None:
    """The description of the weights that the run starts from. A refit starts from none."""
    return kind.earlier.meta if isinstance(kind, Init | TuneOnly) else None


def _cached_files(
    options: Options, cohort: Cohort, users: list[str], spec: FeatureSpec, bridge_ms: int
) -> dict[str, LabelledFile]:
    say(f"features: {len(feature_names(spec))} for each window, one window every {spec.hop_ms} ms")
    paths = {user: cohort.surveys[user].path for user in users}
    folder = options.cache_dir or options.out / "cache"
    cached = cache_features(list(paths.values()), spec, folder, options.cores, options.reading)
    return {user: LabelledFile(user, cohort.labels[user], cached[path], bridge_ms) for user, path in paths.items()}


def _describe_new_weights(
    options: Options, cohort: Cohort, roles: Roles, recipe: Recipe, files: dict[str, LabelledFile], kind: RunKind
) -> Meta:
    """The new `imu_meta.json`. Damaged files are trained on, but are left out of its statistics."""
    undamaged = cohort.undamaged(roles.train)
    if isinstance(kind, Init):  # The weights expect their inputs scaled as before.
        mean, std = kind.earlier.meta.feature_mean, kind.earlier.meta.feature_std
    else:
        mean, std = _statistics([files[user] for user in undamaged], options)
    labelled_classes = (BACKGROUND, *sorted(_classes_of(cohort, cohort.labels)))
    return Meta(
        recipe=recipe.name,
        classes=kind.earlier.meta.classes if isinstance(kind, Refit) else labelled_classes,
        features=recipe.features,
        feature_names=feature_names(recipe.features),
        feature_mean=mean,
        feature_std=std,
        cover_th=recipe.cover_th,
        ppg_fusion=options.ppg == "fusion" if isinstance(kind, Fresh) else kind.earlier.meta.ppg_fusion,
        training_data=_training_data([cohort.surveys[user] for user in undamaged]),
        train_users=tuple(roles.train),
        test_users=tuple(user for user in roles.tune if user not in roles.train),
        earlier_users=kind.earlier.meta.taught_by if isinstance(kind, Init) else (),
    )


def _refuse_sides_without_bouts(options: Options, cohort: Cohort, roles: Roles) -> None:
    training_sides = [[user for user in roles.train if user not in network.held_out] for network in roles.networks]
    for side in (roles.tune, *training_sides):
        if side and not any(cohort.labels[user] for user in side):
            cause = f"has only background for {', '.join(side)}, so they alone can neither train nor tune"
            raise WearsegError(name_of(options.labels), cause, "Add labels, or choose other people by --holdout-users")


def _people_to_record(options: Options, groups: Groups, weights: Meta | None) -> tuple[dict[str, str], str]:
    """`Meta.people` and `Meta.grouped_by`, with those of the weights that the run builds on."""
    people = {user: person for user, person in groups.items() if files_of([person], groups) != [person]}
    source = str(options.groups or "")
    grouped_by = Path(source).name if is_table(source) else source
    return (weights.people | people, grouped_by or weights.grouped_by) if weights else (people, grouped_by)


def _classes_of(cohort: Cohort, users: Iterable[str]) -> set[str]:
    return {segment.category for user in users for segment in cohort.labels[user]}


def _name_odd_classes(cohort: Cohort, roles: Roles, kind: RunKind) -> None:
    """Tell the user of classes that no training person has, and of those that differ from the earlier run's."""
    labelled = _classes_of(cohort, cohort.labels)
    if roles.train and (unseen := labelled - _classes_of(cohort, roles.train)):
        warn(f"warning: only held-out people have {', '.join(sorted(unseen))}; choose others by --holdout-users")
    if not isinstance(kind, Init | Refit):
        return
    before = set(kind.earlier.meta.classes[1:])
    if dropped := ", ".join(sorted(before - labelled)):
        warn(f"warning: {kind.folder} knows {dropped}, which these labels lack; the new weights will not find them")
    if added := ", ".join(sorted(labelled - before)):
        say(f"{kind.folder} does not know {added}; they are learnt from the start")


def _recipe(options: Options, cohort: Cohort, users: list[str], kind: RunKind) -> Recipe:
    """The recipe, fitted to the files and the labels of `users`."""
    bouts_ms = cohort.bouts_ms(users)
    if isinstance(kind, Fresh):
        recipe = RECIPES[options.recipe]
        surveys = [cohort.surveys[user] for user in cohort.undamaged(users)]
        spec = fit_features(_with_feature_flags(recipe.features, options), surveys, bouts_ms)
    elif kind.earlier.meta.features.is_original:  # No network trains, so only the tuner reads this recipe.
        return replace(CLASSIC, name=kind.earlier.meta.recipe, features=kind.earlier.meta.features, full_decoding=True)
    else:
        recipe, spec = RECIPES[kind.earlier.meta.recipe], kind.earlier.meta.features
    return fit_network(replace(recipe, features=spec), bouts_ms)


def _with_feature_flags(spec: FeatureSpec, options: Options) -> FeatureSpec:
    changes: dict[str, Any] = {"any_watch": options.any_watch}
    if spec.bank == "classic":
        changes = {"classic_count": options.classic_features, "normalise": options.normalise}
    return replace(spec, ppg=options.ppg != "off", **changes)


def _statistics(files: list[LabelledFile], options: Options) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Each feature's mean and deviation over the windows that have it."""
    thinned = [file.windows().features[::_EVERY_NTH_WINDOW].astype(float) for file in files]
    sample = np.ma.masked_invalid(np.vstack(thinned))
    if options.ppg != "off" and not sample[:, -1].count():
        raise WearsegError(options.data_dir, "no training file has a live PPG channel", "Train without --ppg")
    mean, std = sample.mean(axis=0).filled(0), sample.std(axis=0).filled(1)
    std[std < _MIN_DEVIATION] = 1
    return tuple(float(f"{v:.6g}") for v in mean), tuple(float(f"{v:.6g}") for v in std)


def _training_data(surveys: list[Survey]) -> TrainingData:
    return TrainingData(
        rate_hz=_span([survey.rate_hz for survey in surveys]),
        counts_per_g=_span([survey.counts_per_g for survey in surveys]),
        gyro=any(survey.gyro for survey in surveys),
        gyro_per_dps=_span([survey.gyro_per_dps for survey in surveys if survey.gyro_per_dps]),
    )


def _span(values: list[float]) -> tuple[float, ...]:
    """The lowest and the highest, or nothing."""
    if not values:
        return ()
    return float(f"{min(values):.4g}"), float(f"{max(values):.4g}")
