"""A first look at the labelled folder: who can be used, and what their files are like."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.features.measured_units import counts_per_g, gyro_per_dps, holds_gravity
from wearseg.groups import Groups, files_of, named_by
from wearseg.inspection import damage, odd_gyro_units
from wearseg.labels import keep_recorded, pair_with_files
from wearseg.reading.folder import DataReader
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import read_recording
from wearseg.segments import Segment, SegmentsByUser, match_users, with_known_users
from wearseg.support.console import say, warn
from wearseg.support.progress import Progress
from wearseg.support.spool import parts
from wearseg.support.workers import map_isolated

from .copies import find_copies, fingerprint


@dataclass(frozen=True)
class Survey:
    """What set-up needs to know of one readable file."""

    path: Path
    sessions_ms: tuple[tuple[int, int], ...]
    rate_hz: float
    gyro: bool
    counts_per_g: float
    holds_gravity: bool
    acc_rms: float
    gyro_per_dps: float | None = None
    damage: tuple[str, ...] = ()
    fingerprint: np.ndarray = field(default_factory=lambda: np.empty(0, np.uint64), compare=False, repr=False)


@dataclass(frozen=True)
class Cohort:
    """The readable files whose labels can be used, by user id. `copies` are the pairs that hold one recording."""

    surveys: dict[str, Survey]
    labels: dict[str, list[Segment]]
    copies: Sequence[tuple[str, str]] = ()

    def bouts_ms(self, users: list[str]) -> np.ndarray:
        return np.array([s.end_ms - s.start_ms for user in users for s in self.labels[user]])

    def undamaged(self, users: list[str]) -> list[str]:
        """Those of `users` whose files say what is normal: the undamaged ones, or all if there is none."""
        return [user for user in users if not self.surveys[user].damage] or users


def survey_file(path: Path, reading: ReadOptions | None = None) -> Survey:
    recording = read_recording(path, options=reading)
    return Survey(
        path,
        tuple((session.start_ms, session.end_ms) for session in recording.sessions),
        recording.rate_hz,
        recording.gyro is not None,
        counts_per_g(recording),
        holds_gravity(recording),
        _rms(recording.acc),
        gyro_per_dps(recording),
        tuple(damage(recording)),
        fingerprint(recording.acc),
    )


def survey_folder(
    data_dir: Path,
    labels: SegmentsByUser,
    jobs: int,
    exclude: Sequence[str] = (),
    reading: ReadOptions | None = None,
    groups: str | Path | None = None,
) -> Cohort:
    """Pair files with labels. Name every file and label that is left out, every damaged file, and every copy.

    With `groups`, as for `--groups`, excluding one file excludes its person.
    """
    files = DataReader(data_dir, options=reading).read_data()
    for error in files.skipped:
        warn(f"skipped {error}")
    excluded = _excluded(exclude, list(with_known_users(labels, files)), groups)
    labels = pair_with_files(labels, files, data_dir)
    say(f"reading {len(labels)} labelled files" + (", the excluded ones only to find copies" if excluded else ""))
    surveys = _survey_all({user: files.paths[user] for user in labels}, excluded, jobs, reading)
    copies = find_copies({user: survey.fingerprint for user, survey in surveys.items()})

    labels = {user: own for user, own in labels.items() if user not in excluded}
    sessions_ms = {user: survey.sessions_ms for user, survey in surveys.items() if user not in excluded}
    labels = keep_recorded(labels, sessions_ms, data_dir)
    surveys = _with_oddities({user: surveys[user] for user in labels})
    for survey in surveys.values():
        if survey.damage:
            warn(f"warning: {survey.path}: {'; '.join(survey.damage)}")
    if resting := [user for user, own in labels.items() if not own]:
        say(f"labelled as background throughout: {', '.join(resting)}")
    _name_copies(copies, labels.keys(), excluded)
    owners = Counter(name for segments in labels.values() for name in {s.category for s in segments})
    if len(labels) > 3 and (rare := [name for name, count in owners.items() if count == 1]):
        warn(f"warning: classes that only one file has, perhaps misspelt: {', '.join(rare)}")
    return Cohort(surveys, labels, [pair for pair in copies if set(pair) <= labels.keys()])


def named_users(typed: Sequence[str], users: Sequence[str], flag: str) -> list[str]:
    """The ids given with `flag`, spelt as in `users`."""
    matched = set(match_users(typed, users).values())
    if unknown := sorted(matched - set(users)):
        raise WearsegError(flag, f"{', '.join(unknown)} are not among the usable people", "Check the ids")
    return sorted(matched)


def named_people(typed: Sequence[str], groups: Groups, flag: str) -> list[str]:
    """All files of the people given with `flag`, each by their own name or by the id of any of their files."""
    names = named_users(typed, [*groups, *groups.values()], flag)
    return files_of([groups.get(name, name) for name in names], groups)


def _rms(acc: np.ndarray) -> float:
    """The root mean square of the vectors (3, samples)."""
    total = sum(np.square(part).sum(dtype=float) for part in parts(acc))
    return float(np.sqrt(total / acc.shape[1]))


def _excluded(typed: Sequence[str], users: list[str], source: str | Path | None) -> list[str]:
    named = named_by(source, users) if source and typed else {}
    excluded = named_people(typed, {user: named.get(user, user) for user in users}, "--exclude-users")
    if named:
        say(f"excluded, with all files of the same people: {', '.join(excluded)}")
    return excluded


def _survey_all(
    paths: dict[str, Path], excluded: list[str], jobs: int, reading: ReadOptions | None
) -> dict[str, Survey]:
    users = {path: user for user, path in paths.items()}
    surveys = {}
    with Progress("reading", len(users)) as progress:
        for path, result in map_isolated(partial(survey_file, reading=reading), list(users), jobs):
            progress.update(path)
            if not isinstance(result, WearsegError):
                surveys[users[path]] = result
            elif users[path] not in excluded:
                warn(f"skipped {result}")
    return surveys


def _name_copies(copies: list[tuple[str, str]], used: Collection[str], excluded: list[str]) -> None:
    for pair in copies:
        cause = f"warning: {pair[0]} and {pair[1]} hold the same recording, wholly or in part"
        if all(user in used for user in pair):
            warn(f"{cause}, so they count as one person. Remove one, or put the right file in its place.")
        elif any(user in used for user in pair) and any(user in excluded for user in pair):
            warn(f"{cause}, and only one is excluded. Do not test on it.")


def _with_oddities(surveys: dict[str, Survey]) -> dict[str, Survey]:
    """Add to each file's damage the ways in which it is unlike most of the others."""
    odd_units = odd_gyro_units({user: survey.gyro_per_dps for user, survey in surveys.items()})
    usual_gravity = mostly_gravity(list(surveys.values()))
    judged = {}
    for user, survey in surveys.items():
        found = [*survey.damage, odd_units[user]] if user in odd_units else list(survey.damage)
        if usual_gravity and not survey.holds_gravity:
            found.append("it holds no gravity, unlike the other files (export the total acceleration, or exclude it)")
        if survey.holds_gravity and not usual_gravity:
            found.append("it holds gravity, unlike the other files (export it as they were, or exclude it)")
        judged[user] = replace(survey, damage=tuple(found))
    return judged


def mostly_gravity(surveys: Sequence[Survey]) -> bool:
    """Whether at least half of the files hold gravity."""
    return 2 * sum(survey.holds_gravity for survey in surveys) >= len(surveys)
