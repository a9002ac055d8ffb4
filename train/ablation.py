"""What each part of the pipeline is worth, on people who neither train nor tune."""

import argparse
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from wearseg.artifacts import Artifacts, Meta, load_artifacts
from wearseg.decoding import decode
from wearseg.errors import WearsegError
from wearseg.features import window_segments
from wearseg.groups import Groups, files_of
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import Recording, read_recording
from wearseg.report.voice import ENGLISH, Voice
from wearseg.scoring import score
from wearseg.segmenter import Segmenter, compute_logits
from wearseg.segments import Segment
from wearseg.support.console import say
from wearseg.support.files import write_json, write_text
from wearseg.support.workers import map_all

from .data.split import find_people, seen_by
from .data.survey import Cohort, named_people, survey_folder
from .options import Options, add_shared_options, options_from
from .pipeline import train
from .review.ablation_table import markdown, measures, translated
from .review.cautions import about_shortening
from .review.estimate import Estimate
from .review.shifts import SHIFTS

# The classic variants train one seed each; compare them with "classic, one seed".
_VARIANTS: dict[str, dict[str, Any]] = {
    "classic-unnormalised": {"normalise": False},
    "classic-42-features": {"classic_features": 42},
    "classic-36-features": {"classic_features": 36},
}
_SEEDS_OF_TIME = 3  # Without --seeds, either recipe takes about as long as three seeds.
_STRICT_IOU = 0.75


@dataclass(frozen=True)
class Row:
    """One line of the table: some weights, a change to the recordings, and a change to the pipeline."""

    name: str
    artifacts: Artifacts
    shift: str = ""
    argmax: bool = False
    join_sessions: bool = False

    def segments(self, recording: Recording) -> list[Segment]:
        meta, config = self.artifacts.meta, self.artifacts.config
        windows = Segmenter(self.artifacts).windows(recording)
        if self.join_sessions and windows.sessions:
            windows = replace(windows, sessions=(slice(0, len(windows.features)),))
        probabilities = compute_logits(windows, meta, self.artifacts.networks).probabilities(config)
        if self.argmax:
            return window_segments(windows, probabilities.argmax(axis=1), meta.classes)
        return decode(probabilities, windows, meta.classes, config)


class _Result(NamedTuple):
    found: list[Segment]
    truth: list[Segment]


def main(argv: Sequence[str] | None = None) -> None:
    """Train the variants, or resume them, and write `ablation.md` and `ablation.json`."""
    parser = argparse.ArgumentParser(description=__doc__, argument_default=argparse.SUPPRESS)
    add_shared_options(parser)
    parser.add_argument("--test-users", nargs="+", metavar="ID", help="default: every fourth person")
    parser.add_argument("--artifacts", type=Path, metavar="RUN", help="train nothing; test only these weights")
    arguments = parser.parse_args(argv)
    named, given = getattr(arguments, "test_users", None), getattr(arguments, "artifacts", None)
    options = options_from(arguments)
    deadline = time.time() + 60 * (options.max_minutes or math.inf)
    cohort = survey_folder(options.data_dir, options.read_labels(), options.cores, reading=options.reading)
    artifacts = load_artifacts(given) if given else None
    meta = artifacts.meta if artifacts else None
    if meta and meta.features.is_original:
        cause = "holds the original runner's weights, which read only unchanged files, so nothing can be ablated"
        raise WearsegError(str(given), cause, "Score them with wearseg run --labels")
    groups = find_people(cohort, options.groups, meta)
    test = _test_files(options, groups, named, meta)
    if not test:
        raise WearsegError(options.data_dir, "has nobody left to test on", "Add people, or name --test-users")
    if artifacts:
        rows = rows_for("given", artifacts)
    else:
        rows = _train_rows(replace(options, exclude_users=test, cache_dir=options.out / "cache"), deadline)

    results = evaluate(rows, cohort, test, options.cores, options.reading, groups)
    shortened = {row.name: row.artifacts.meta.shortened for row in rows if row.artifacts.meta.shortened}
    write_json(options.out / "ablation.json", {"test_users": test, "rows": results, "shortened": shortened})
    t, people = Voice(options.language), len({groups[user] for user in test})
    write_text(options.out / "ablation.md", markdown(results, test, t, _cautions(rows, t), people))
    say(markdown(results, test, ENGLISH, _cautions(rows, ENGLISH), people))


def rows_for(name: str, artifacts: Artifacts) -> list[Row]:
    """Every row that needs no further training."""
    first = replace(artifacts, networks=dict(list(artifacts.networks.items())[:1]))
    return [
        Row(name, artifacts),
        Row(f"{name}, one seed", first),
        Row(f"{name}, argmax", artifacts, argmax=True),
        Row(f"{name}, sessions joined", artifacts, join_sessions=True),
        *(Row(f"{name}, {shift}", artifacts, shift) for shift in SHIFTS),
    ]


def evaluate(
    rows: list[Row],
    cohort: Cohort,
    users: list[str],
    jobs: int,
    reading: ReadOptions | None = None,
    groups: Groups | None = None,
) -> dict[str, dict[str, Any]]:
    """Each row's measures on the files `users`, by the people that `groups` makes of them."""
    by_path = {cohort.surveys[user].path: user for user in users}
    labels = {path: cohort.labels[user] for path, user in by_path.items()}
    work = partial(_segment_file, rows=rows, labels=labels, reading=reading)
    cases = {by_path[path]: result for path, result in map_all(work, list(by_path), jobs)}
    results = {}
    for i, row in enumerate(rows):
        found = {user: cases[user][i].found for user in users}
        truth = {user: cases[user][i].truth for user in users}
        usual, strict = score(found, truth), score(found, truth, _STRICT_IOU)
        results[row.name] = measures(Estimate(usual, groups or {}), Estimate(strict, groups or {}))
    return results


def _test_files(options: Options, groups: Groups, named: Sequence[str] | None, given: Meta | None) -> list[str]:
    """All files of the named people, or else of every fourth; with `given` weights, of those whom they never saw."""
    if named:
        test = named_people(named, groups, "--test-users")
    elif given:
        test = list(groups)
    else:
        people = list(dict.fromkeys(groups.values()))
        test = files_of(people[3::4], groups)
    if not given:
        return test
    seen = seen_by(given.taught_by + given.test_users, given, groups, options.groups)
    return [user for user in test if user not in seen]


def _cautions(rows: Sequence[Row], t: Voice) -> list[str]:
    """One for each shortened run, under the name of its first row."""
    cautions, told = [], []
    for row in rows:
        meta = row.artifacts.meta
        if meta.shortened and meta not in told:
            told.append(meta)
            cautions.append(translated(row.name, t) + t(": ", "：") + about_shortening(meta, t))
    return cautions


def _train_rows(options: Options, deadline: float) -> list[Row]:
    runs = {"default": options, "classic": replace(options, recipe="classic")}
    for name, changes in _VARIANTS.items():
        runs[name] = replace(runs["classic"], seeds=options.seeds[:1] or [0], **changes)
    shares = {name: len(run.seeds) or _SEEDS_OF_TIME for name, run in runs.items()}
    shares_left = sum(shares.values()) + 1  # One more is for the testing.
    rows = []
    for name, run in runs.items():
        say(f"== {name}")
        minutes_left = max(deadline - time.time(), 1) / 60
        minutes = minutes_left * shares[name] / shares_left if options.max_minutes else None
        train(replace(run, out=options.out / name, max_minutes=minutes))
        shares_left -= shares[name]
        artifacts = load_artifacts(options.out / name)
        if name in _VARIANTS:
            recipe, *change = name.split("-")
            rows.append(Row(f"{recipe}, {' '.join(change)}", artifacts))
        else:
            rows += rows_for(name, artifacts)
    return rows


def _segment_file(
    path: Path, rows: list[Row], labels: dict[Path, list[Segment]], reading: ReadOptions | None
) -> list[_Result]:
    """One file's result in each row."""
    with_ppg = any(row.artifacts.meta.features.ppg for row in rows)
    recording = read_recording(path, with_ppg=with_ppg, options=reading)
    cases = {name: shift(recording, labels[path]) for name, shift in SHIFTS.items()}
    cases[""] = [recording], labels[path]
    results = []
    for row in rows:
        recordings, truth = cases[row.shift]
        found = [segment for part in recordings for segment in row.segments(part)]
        results.append(_Result(found, truth))
    return results
