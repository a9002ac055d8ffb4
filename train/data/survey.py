"""A first look at the labelled folder: who can be used, and what their files are like."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.features.grid import counts_per_g, holds_gravity
from wearseg.reading.folder import DataReader
from wearseg.reading.recording import read_recording
from wearseg.segments import Segment, SegmentsByUser, match_users, with_known_users
from wearseg.support.console import say, warn
from wearseg.support.workers import map_isolated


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


@dataclass(frozen=True)
class Cohort:
    """The people who have both a readable file and labels inside it."""

    surveys: dict[str, Survey]
    labels: dict[str, list[Segment]]

    def bouts_ms(self, users: list[str]) -> np.ndarray:
        return np.array([s.end_ms - s.start_ms for user in users for s in self.labels[user]])


def survey_file(path: Path) -> Survey:
    recording = read_recording(path)
    return Survey(
        path,
        tuple((session.start_ms, session.end_ms) for session in recording.sessions),
        recording.rate_hz,
        recording.gyro is not None,
        counts_per_g(recording),
        holds_gravity(recording),
        float(np.sqrt(np.square(recording.acc).sum(axis=0).mean())),
    )


def survey_folder(data_dir: Path, labels: SegmentsByUser, jobs: int, exclude: Sequence[str] = ()) -> Cohort:
    """Pair files with labels, and name every person, file and label that is left out."""
    files = DataReader(data_dir).read_data()
    labels = with_known_users(labels, files)
    for error in files.skipped:
        warn(f"skipped {error}")
    if unlabelled := [user for user in files if user not in labels]:
        warn(f"warning: files without labels, left out: {', '.join(unlabelled)}")
    for user in named_users(exclude, list(labels), "--exclude-users"):
        del labels[user]
    users = {path: user for user, path in files.paths.items() if user in labels}
    say(f"reading {len(users)} labelled files")
    surveys = {}
    for path, result in map_isolated(survey_file, list(users), jobs):
        if isinstance(result, WearsegError):
            warn(f"skipped {result}")
        else:
            surveys[users[path]] = result
    if absent := sorted(labels.keys() - surveys.keys()):
        warn(f"warning: labelled people without a readable file, left out: {', '.join(absent)}")

    inside = {user: _inside(user, labels[user], surveys[user]) for user in sorted(surveys)}
    inside = {user: segments for user, segments in inside.items() if segments}
    if not inside:
        remedy = "Check that user_id is the file's name without .txt, and the labels' time zone"
        raise WearsegError(data_dir, "has no readable file with a label inside it", remedy)
    people = Counter(name for segments in inside.values() for name in {s.category for s in segments})
    if len(inside) > 3 and (rare := [name for name, count in people.items() if count == 1]):
        warn(f"warning: classes that only one person has, perhaps misspelt: {', '.join(rare)}")
    return Cohort({user: surveys[user] for user in inside}, inside)


def named_users(typed: Sequence[str], users: Sequence[str], flag: str) -> list[str]:
    """The ids given with `flag`, spelt as in `users`."""
    matched = set(match_users(typed, users).values())
    if unknown := sorted(matched - set(users)):
        raise WearsegError(flag, f"{', '.join(unknown)} are not among the usable people", "Check the ids")
    return sorted(matched)


def _inside(user: str, segments: list[Segment], survey: Survey) -> list[Segment]:
    """The labels that touch the recording. One that is only partly recorded is named, and kept."""
    kept = []
    for segment in segments:
        name, start, end, _ = segment
        recorded = sum(max(min(end, last) - max(start, first), 0) for first, last in survey.sessions_ms)
        if (lost := end - start - recorded) > min(2000, (end - start) / 2):
            how = f"{lost / 1000:.0f} s outside its recording" if recorded else "outside its recording, left out"
            warn(f"warning: {user}: the label {name} {start}-{end} falls {how}")
        if recorded:
            kept.append(segment)
    return kept
