"""The networks of a run, and the people whom each must not see."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from wearseg.artifacts import Artifacts
from wearseg.errors import WearsegError
from wearseg.groups import Groups, files_of, shuffled
from wearseg.labels.sources import name_of
from wearseg.segments import SegmentsByUser
from wearseg.support.console import say

from .data.split import make_folds, seen_by
from .data.survey import named_people
from .options import Options
from .recipes import RECIPES
from .run_kind import Fresh, Init, Refit, TuneOnly, kind_of

_FOLD_SEEDS = (0, 1, 2, 3, 4)
_SEEDS = (0, 1, 2)
_HOLDOUT = 0.2


@dataclass(frozen=True)
class Role:
    """One network. Those of `--folds` only serve tuning; their `spare_fold` numbers them, and they are not shipped."""

    seed: int
    held_out: tuple[str, ...]
    spare_fold: int | None = None


class Roles(NamedTuple):
    """The user ids that train at least one shipped network, those that tune, and the networks."""

    train: list[str]
    tune: list[str]
    networks: list[Role]


def assign_roles(options: Options, labels: SegmentsByUser, groups: Groups, earlier: Artifacts | None) -> Roles:
    """By default a network for each fold of people, so that everyone trains and everyone tunes."""
    users, seeds = list(labels), list(dict.fromkeys(options.seeds))
    kind = kind_of(options, earlier)
    if isinstance(kind, Refit):
        return Roles(users, [], _alike(seeds, []))
    held = named_people(options.holdout_users, groups, "--holdout-users")
    fresh = (
        dict(groups) if isinstance(kind, Fresh) else _unseen(options, kind, groups, users if options.folds else held)
    )
    if isinstance(kind, TuneOnly):
        return Roles([], held or list(fresh), [])

    people = len(set(fresh.values()))
    # A network must learn from some bouts, and be judged by some. Files of background alone give neither.
    active = {user: person for user, person in groups.items() if labels[user]}
    fresh_active = {user: person for user, person in active.items() if user in fresh}
    if options.folds:
        if people < options.folds:
            raise WearsegError("--folds", f"{people} people cannot fill {options.folds} folds", "Use fewer")
        shipped, folds = _alike(seeds, []), make_folds(labels, groups, options.folds)
        return Roles(users, users, shipped + [Role(shipped[0].seed, tuple(fold), k) for k, fold in enumerate(folds)])
    recipe = RECIPES[earlier.meta.recipe if earlier else options.recipe]
    if (
        recipe.by_fold
        and options.holdout is None
        and not held
        and len(seeds) != 1
        and len(set(fresh_active.values())) > 1
    ):
        seeds = seeds or list(_FOLD_SEEDS)
        folds = make_folds(labels, fresh, min(len(seeds), people))
        return Roles(users, list(fresh), [Role(seed, tuple(folds[k % len(folds)])) for k, seed in enumerate(seeds)])

    held = held or files_of(_draw_holdout(options.holdout, active, fresh_active), groups)
    if len(held) == len(users):
        remedy = "Add people, or train without tuning by --holdout 0"
        raise WearsegError(name_of(options.labels), f"holding out {len(held)} leaves nobody to train on", remedy)
    return Roles([user for user in users if user not in held], held, _alike(seeds, held))


def _unseen(options: Options, kind: Init | TuneOnly, groups: Groups, must_tune: list[str]) -> dict[str, str]:
    """The part of `groups` that the earlier weights never saw. Only those files can tune."""
    meta = kind.earlier.meta
    seen = seen_by(meta.taught_by, meta, groups, options.groups)
    if leaked := sorted(set(seen) & set(must_tune)):
        cause = f"its weights were trained on the people of {', '.join(leaked)}"
        raise WearsegError(kind.folder, cause, "Tune on other people")
    unseen = {user: person for user, person in groups.items() if user not in seen}
    if isinstance(kind, TuneOnly) and not unseen:
        people = ", ".join(dict.fromkeys(groups.values()))
        raise WearsegError(kind.folder, f"its weights have seen all these people ({people})", "Tune on others")
    if seen and not options.holdout_users:
        say(f"the earlier weights have seen the people of {', '.join(seen)}, so these files do not tune")
    return unseen


def _alike(seeds: Sequence[int], held_out: Sequence[str]) -> list[Role]:
    return [Role(seed, tuple(held_out)) for seed in seeds or _SEEDS]


def _draw_holdout(share: float | None, groups: Groups, fresh: Groups) -> list[str]:
    """A share of the people, and two at least where there are enough, since the estimate needs two halves."""
    people = len(set(groups.values()))
    if share == 0 or (share is None and people == 1):
        return []
    count = max(round((share or _HOLDOUT) * people), 2 if people > 3 else 1)
    return shuffled(list(set(fresh.values())))[:count]
