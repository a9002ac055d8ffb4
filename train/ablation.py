"""What each part of the pipeline is worth, on people who neither train nor tune."""

import argparse
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from wearseg.artifacts import Artifacts, load_artifacts
from wearseg.decoding import decode
from wearseg.errors import WearsegError
from wearseg.features import window_segments
from wearseg.labels import read_labels
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import Recording, read_recording
from wearseg.scoring import Score, bootstrap_draws, score
from wearseg.segmenter import Segmenter, compute_logits
from wearseg.segments import Segment
from wearseg.support.console import say
from wearseg.support.files import write_json, write_text
from wearseg.support.workers import map_all

from .data.split import files_of, read_groups, whole_people
from .data.survey import Cohort, named_users, survey_folder
from .options import Options, add_shared_options, options_from
from .pipeline import train
from .review.shifts import SHIFTS

# The classic variants train one seed each; compare them with "classic, one seed".
_VARIANTS: dict[str, dict[str, Any]] = {
    "classic-unnormalised": {"normalise": False},
    "classic-42-features": {"classic_features": 42},
    "classic-36-features": {"classic_features": 36},
}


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


def main(argv: Sequence[str] | None = None) -> None:
    """Train the variants, or resume them, and write `ablation.md` and `ablation.json`."""
    parser = argparse.ArgumentParser(description=__doc__, argument_default=argparse.SUPPRESS)
    add_shared_options(parser)
    parser.add_argument("--test-users", nargs="+", metavar="ID", help="default: every fourth id")
    parser.add_argument("--artifacts", type=Path, metavar="RUN", help="train nothing; test only these weights")
    arguments = parser.parse_args(argv)
    typed_users, given = getattr(arguments, "test_users", None), getattr(arguments, "artifacts", None)
    options = options_from(arguments)
    deadline = time.time() + 60 * (options.max_minutes or math.inf)
    labels = read_labels(options.labels, time_zone=options.time_zone, classes=options.classes)
    cohort = survey_folder(options.data_dir, labels, options.cores, reading=options.reading)
    users = list(cohort.labels)
    groups = read_groups(options.groups, users)
    test = files_of(list(dict.fromkeys(groups.values()))[3::4], groups)
    if typed_users:
        test = whole_people(named_users(typed_users, users, "--test-users"), groups)
    if given:
        rows = rows_for("given", load_artifacts(given))
        meta = rows[0].artifacts.meta
        seen = whole_people([user for user in meta.train_users + meta.test_users if user in groups], groups)
        test = [user for user in (test if typed_users else users) if user not in seen]
    if not test:
        raise WearsegError(options.data_dir, "has nobody left to test on", "Add people, or name --test-users")
    if not given:
        rows = _train_rows(replace(options, exclude_users=test, cache_dir=options.out / "cache"), deadline)
    results = evaluate(rows, cohort, test, options.cores, options.reading)
    write_json(options.out / "ablation.json", {"test_users": test, "rows": results})
    write_text(options.out / "ablation.md", text := markdown(results, test))
    say(text)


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
    rows: list[Row], cohort: Cohort, users: list[str], jobs: int, reading: ReadOptions | None = None
) -> dict[str, dict[str, Any]]:
    """Each row's measures on `users`."""
    by_path = {cohort.surveys[user].path: user for user in users}
    labels = {path: cohort.labels[user] for path, user in by_path.items()}
    work = partial(_segment_person, rows=rows, labels=labels, reading=reading)
    cases = {by_path[path]: result for path, result in map_all(work, list(by_path), jobs)}
    results = {}
    for i, row in enumerate(rows):
        found, truth = ({user: cases[user][i][side] for user in users} for side in (0, 1))
        results[row.name] = _measures(score(found, truth), score(found, truth, 0.75))
    return results


def markdown(results: dict[str, dict[str, Any]], users: list[str]) -> str:
    """The tables, with intervals in brackets."""

    def table(columns: list[str], cell: Callable[[dict[str, Any], str], Any]) -> str:
        lines = [["", *columns], ["---"] * (len(columns) + 1)]
        lines += [[name, *(_figure(cell(row, column)) for column in columns)] for name, row in results.items()]
        return "".join("| " + " | ".join(text.replace("|", "\\|") for text in line) + " |\n" for line in lines)

    classes = sorted({name for row in results.values() for name in row["class F1"]})
    overall = [name for name in next(iter(results.values())) if not name.startswith("class ")]
    return (
        f"# Ablation\n\nTested on {', '.join(users)}. Brackets hold 95 % bootstrap intervals over people.\n\n"
        f"{table(overall, lambda row, name: row[name])}\n## F1 by class\n\n"
        f"{table(classes, lambda row, name: row['class F1'].get(name))}\n## Precision by class\n\n"
        f"{table(classes, lambda row, name: row['class precision'].get(name))}"
    )


def _train_rows(options: Options, deadline: float) -> list[Row]:
    runs = {"default": options, "classic": replace(options, recipe="classic")}
    runs |= {name: replace(runs["classic"], seeds=options.seeds[:1] or [0], **how) for name, how in _VARIANTS.items()}
    # Without --seeds, either recipe takes about as long as three seeds. One more share is for the testing.
    shares = {name: len(run.seeds) or 3 for name, run in runs.items()}
    rows, shares_left = [], sum(shares.values()) + 1
    for name, run in runs.items():
        say(f"== {name}")
        minutes = max(deadline - time.time(), 1) / 60 * shares[name] / shares_left
        train(replace(run, out=options.out / name, max_minutes=minutes))
        shares_left -= shares[name]
        artifacts = load_artifacts(options.out / name)
        rows += (
            [Row(name.replace("-", ", ", 1).replace("-", " "), artifacts)]
            if name in _VARIANTS
            else rows_for(name, artifacts)
        )
    return rows


def _segment_person(
    path: Path, rows: list[Row], labels: dict[Path, list[Segment]], reading: ReadOptions | None
) -> list[tuple[list[Segment], list[Segment]]]:
    recording = read_recording(path, with_ppg=any(row.artifacts.meta.features.ppg for row in rows), options=reading)
    cases = {"": ([recording], labels[path]), **{k: shift(recording, labels[path]) for k, shift in SHIFTS.items()}}
    return [([s for part in cases[r.shift][0] for s in r.segments(part)], cases[r.shift][1]) for r in rows]


def _measures(result: Score, strict: Score) -> dict[str, Any]:
    """Each measure as (value, low, high), or None where there is no truth to give it meaning."""
    classes = list(result.per_class)
    counts = np.zeros((len(result.counts), len(classes), 3))
    for u, by_class in enumerate(result.counts.values()):
        for name, c in by_class.items():
            counts[u, classes.index(name)] = c.tp, c.fp, c.fn
    draws = np.vstack([np.arange(len(counts)), bootstrap_draws(len(counts))])
    tp, fp, fn = np.moveaxis(counts[draws].sum(axis=1), 2, 0)

    def spread(values: np.ndarray) -> tuple[float, ...]:
        return float(values[0]), *np.percentile(values[1:], [2.5, 97.5]).tolist()

    per_person = {"segments a person": spread((tp + fp).sum(axis=1) / len(counts))}
    names = ("mean-user F1", "at IoU 0.75", "micro F1", "macro F1")
    if not (tp + fn).any():
        return {**dict.fromkeys(names), **per_person, "class F1": {}, "class precision": {}}
    total = 2 * tp + fp + fn
    f1, precision = 2 * tp / total.clip(1), tp / (tp + fp).clip(1)
    overall = (
        (result.mean_user_f1, *result.interval),
        (strict.mean_user_f1, *strict.interval),
        spread(2 * tp.sum(axis=1) / total.sum(axis=1).clip(1)),
        spread(f1.sum(axis=1) / (total > 0).sum(axis=1).clip(1)),
    )
    return {
        **dict(zip(names, overall, strict=True)),
        **per_person,
        "class F1": {name: spread(f1[:, c]) for c, name in enumerate(classes)},
        "class precision": {name: spread(precision[:, c]) for c, name in enumerate(classes)},
    }


def _figure(measure: Sequence[float] | None) -> str:
    if measure is None:
        return "–"
    digits = 3 if measure[2] <= 1 else 1
    return "{:.{d}f} ({:.{e}f}–{:.{e}f})".format(*measure, d=digits, e=min(digits, 2))
