"""The four kinds of run, and what each takes from an earlier one."""

from dataclasses import dataclass
from pathlib import Path

from wearseg.artifacts import Artifacts, Overrides, load_artifacts
from wearseg.errors import WearsegError
from wearseg.support.console import warn

from .options import Options


@dataclass(frozen=True)
class Fresh:
    """Train new weights, and tune the decoder."""


@dataclass(frozen=True)
class Continued:
    """A run that builds on the `earlier` one in `folder`. It keeps that run's recipe and features."""

    folder: Path
    earlier: Artifacts


class Init(Continued):
    """Fine-tune the earlier weights, perhaps for other classes, and tune the decoder."""


class Refit(Continued):
    """Train new weights on all people, and keep the earlier decoder settings."""


class TuneOnly(Continued):
    """Keep the earlier weights, and tune the decoder on people whom they never saw."""


RunKind = Fresh | Init | Refit | TuneOnly

_FEATURE_OPTIONS = ("classic_features", "normalise", "any_watch", "ppg")


def load_kind(options: Options) -> RunKind:
    """The kind that the flags ask for, with its earlier run. A flag that it would ignore is refused."""
    folder = options.init or options.refit or options.tune_only
    overrides = Overrides(window_ms=options.window_ms, stride_ms=options.stride_ms, min_points=options.min_points)
    if overrides != Overrides() and not options.tune_only:
        cause = "say how an original package was trained, and need --tune-only"
        raise WearsegError("--window-ms, --stride-ms and --min-points", cause, "Leave them out")
    kind = kind_of(options, load_artifacts(folder, overrides) if folder else None)
    if isinstance(kind, Continued):
        _check_original_weights(kind, options)
        for note in kind.earlier.notes:
            warn(f"warning: {note}")
    defaults = Options(options.data_dir, options.labels, options.out)
    for name in _ignored_options(kind, options):
        if getattr(options, name) != getattr(defaults, name):
            flag = "--" + name.replace("normalise", "no_normalise").replace("_", "-")
            cause = f"has no effect when building on {folder}" if folder else "belongs to the other recipe"
            raise WearsegError(flag, cause, "Leave it out")
    return kind


def kind_of(options: Options, earlier: Artifacts | None) -> RunKind:
    """The kind, for an earlier run that is loaded already."""
    if earlier is None:
        return Fresh()
    if options.refit:
        return Refit(options.refit, earlier)
    if options.tune_only:
        return TuneOnly(options.tune_only, earlier)
    return Init(options.init or Path(), earlier)


def earlier_of(kind: RunKind) -> Artifacts | None:
    return kind.earlier if isinstance(kind, Continued) else None


def _check_original_weights(kind: Continued, options: Options) -> None:
    """They can only be tuned, and only the team knows whom they never saw."""
    if not kind.earlier.meta.features.is_original:
        return
    if not isinstance(kind, TuneOnly):
        flag = "--init" if isinstance(kind, Init) else "--refit"
        cause = f"holds the original runner's weights, which {flag} cannot build on"
        raise WearsegError(kind.folder, cause, "Use --tune-only, or train afresh without this flag")
    if not options.holdout_users:
        cause = "holds the original runner's weights, and does not say who trained them"
        raise WearsegError(kind.folder, cause, "Name the people whom they never saw with --holdout-users")


def _ignored_options(kind: RunKind, options: Options) -> list[str]:
    if isinstance(kind, Fresh):
        return ["any_watch"] if options.recipe == "classic" else ["classic_features", "normalise"]
    ignored = list(_FEATURE_OPTIONS)
    if options.recipe != kind.earlier.meta.recipe:
        ignored.append("recipe")
    match kind:
        case Refit():
            ignored += ["folds", "holdout", "holdout_users"]
        case TuneOnly():
            ignored += ["folds", "holdout"]
    return ignored
