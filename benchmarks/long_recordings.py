"""Recordings shaped like the competition's, each stitched from one person's own short bouts and rests.

python -m benchmarks.long_recordings DATA_DIR LABELS OUT --sports NAME ...

OUT is a folder for the scoreboard. The proportions below are assumptions about a training session, and nothing in
the pipeline depends on them.
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from wearseg import DataReader, Recording, Segment, WearsegError, read_labels, read_recording
from wearseg.features.grid import low_pass, read_between
from wearseg.features.measured_units import counts_per_g
from wearseg.features.wearing import INSIDE_OF_WRIST, OTHER_WRIST, UPSIDE_DOWN, axis_signs
from wearseg.labels import pair_with_files
from wearseg.segments import BACKGROUND
from wearseg.simulate import WATCH_COUNTS_PER_G, in_packets, write_watch_file
from wearseg.submission import HEADER, submission_rows
from wearseg.support.flags import guarded, positive
from wearseg.support.sheets import write_csv

RATE_HZ = 50
_START_MS = 1_760_000_000_000
_BOUT_S, _SET_S, _REST_S, _BREAK_S = (480, 900), (15, 80), (4, 100), (90, 300)
_OTHER_EXERCISE_S, _WARM_UP_S = (60, 400), (10, 90)
_EDGE_ERROR_S = 20  # The deviation of a label's edge.
_DROPOUTS, _DROPOUT_S = 1.5, (5, 90)  # The mean number in a file, and their lengths.
_WEARING_SHARES = {(1, 1, 1): 0.6, OTHER_WRIST: 0.2, INSIDE_OF_WRIST: 0.1, UPSIDE_DOWN: 0.1}

Takes = dict[str, list[np.ndarray]]
"""A person's stretches of each class, and of rest, as (6, samples) at `RATE_HZ`."""


def add_stitching_options(parser: argparse.ArgumentParser) -> None:
    """The arguments that `people_to_stitch` and `write_day` read."""
    for name in ("data_dir", "labels", "out"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--sports", nargs="+", required=True, help="the other classes become background")
    parser.add_argument("--files", type=positive(int), default=3, help="for each person who trains")
    parser.add_argument("--label-slips", type=float, default=0.05, help="the share of labels that are wrong or missing")
    parser.add_argument("--seed", type=int, default=0)


def people_to_stitch(args: argparse.Namespace) -> Iterator[tuple[int, str, Takes]]:
    """The number, id and takes of each person who has rests and one of the sports."""
    paths = DataReader(args.data_dir).read_data().paths
    labels = pair_with_files(read_labels(args.labels), paths, args.labels)
    if unknown := set(args.sports) - {bout.category for own in labels.values() for bout in own}:
        raise WearsegError(args.labels, f"has no {', '.join(sorted(unknown))}", "Spell --sports as the labels do")
    for number, (person, own) in enumerate(labels.items()):
        takes = cut_takes(read_recording(paths[person]), own)
        if BACKGROUND in takes and takes.keys() & set(args.sports):
            yield number, person, takes


def write_day(
    path: Path, takes: Takes, sports: Sequence[str], slip_share: float, rng: np.random.Generator
) -> tuple[list[Segment], list[Segment]]:
    """Write one recording. Return its true labels, and the labels as they were noted."""
    time_ms, counts, labels = compose(takes, sports, rng)
    write_watch_file(path, time_ms, counts)
    slipped = [label for label in labels if slip_share and rng.random() < slip_share]
    noted = [slip(label, sports, rng) if label in slipped else [label] for label in labels]
    return labels, [label for remains in noted for label in remains]


def cut_takes(recording: Recording, labels: Sequence[Segment]) -> Takes:
    """The labelled bouts, and the rests between them, that were recorded without a gap."""
    acc = recording.acc * (WATCH_COUNTS_PER_G / counts_per_g(recording))
    channels = [*acc, *(np.zeros_like(acc) if recording.gyro is None else recording.gyro)]
    signal = np.array([low_pass(channel, recording.rate_hz / RATE_HZ) for channel in channels])
    rests = [Segment(BACKGROUND, before.end_ms + 1000, after.start_ms - 1000) for before, after in pairwise(labels)]
    takes: Takes = {}
    for name, start_ms, end_ms, _ in [*labels, *rests]:
        unbroken = any(s.start_ms <= start_ms and end_ms <= s.end_ms for s in recording.sessions)
        if unbroken and end_ms - start_ms > 2000:
            grid_ms = np.arange(start_ms, end_ms, 1000 / RATE_HZ)
            positions = np.interp(grid_ms, recording.time_ms, np.arange(signal.shape[1]))
            takes.setdefault(name, []).append(read_between(signal, positions))
    return takes


def compose(takes: Takes, sports: Sequence[str], rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, list]:
    """Stamps (rows,), counts (rows, 6) and labels: two to four bouts, with other exercises and warm-ups between."""
    own = [name for name in sports if name in takes]
    others = sorted(takes.keys() - {BACKGROUND, *sports})
    script, bouts = [(BACKGROUND, rng.uniform(*_BREAK_S))], []
    for sport in rng.choice(own, rng.integers(2, 5)).tolist():
        if rng.random() < 0.3:
            script += [(sport, rng.uniform(*_WARM_UP_S)), (BACKGROUND, rng.uniform(*_BREAK_S))]
        start_s = _length_s(script)
        script += _sets(sport, rng.uniform(*_BOUT_S), rng)
        bouts.append((sport, start_s, _length_s(script)))
        script.append((BACKGROUND, rng.uniform(*_BREAK_S)))
        if others and rng.random() < 0.5:
            script += _sets(str(rng.choice(others)), rng.uniform(*_OTHER_EXERCISE_S), rng)
            script.append((BACKGROUND, rng.uniform(*_BREAK_S)))

    signs = axis_signs(list(_WEARING_SHARES)[rng.choice(len(_WEARING_SHARES), p=list(_WEARING_SHARES.values()))])
    counts = np.hstack([_play(takes[name], seconds, rng) for name, seconds in script]).T
    counts = (counts * np.r_[signs["acc"], signs["gyro"]]).round().clip(-32768, 32767).astype(np.int64)
    time_s = np.arange(len(counts)) / RATE_HZ
    arrived = np.ones(len(counts), bool)
    for lost_s in rng.uniform(0, time_s[-1], rng.poisson(_DROPOUTS)):
        arrived[(time_s > lost_s) & (time_s < lost_s + rng.uniform(*_DROPOUT_S))] = False
    labels = [Segment(name, *(_noted_ms(edge, rng) for edge in edges)) for name, *edges in bouts]
    return in_packets(_START_MS + (1000 * time_s).round().astype(np.int64))[arrived], counts[arrived], labels


def slip(label: Segment, sports: Sequence[str], rng: np.random.Generator) -> list[Segment]:
    """What a slip of the pen leaves of a label: another sport's name, or nothing."""
    others = [name for name in sports if name != label.category]
    return [label._replace(category=str(rng.choice(others)))] if others and rng.random() < 0.5 else []


def _sets(name: str, seconds: float, rng: np.random.Generator) -> list[tuple[str, float]]:
    """Sets and rests in turn. Each bout has its own longest rest."""
    script, longest_s = [(name, rng.uniform(*_SET_S))], rng.uniform(*_REST_S)
    while _length_s(script) < seconds:
        script += [(BACKGROUND, rng.uniform(_REST_S[0], longest_s)), (name, rng.uniform(*_SET_S))]
    return script


def _length_s(script: list[tuple[str, float]]) -> float:
    return sum(round(seconds * RATE_HZ) for _, seconds in script) / RATE_HZ


def _play(takes: list[np.ndarray], seconds: float, rng: np.random.Generator) -> np.ndarray:
    """Takes in random order, end to end, for so many seconds."""
    parts, needed = [], round(seconds * RATE_HZ)
    while needed > 0:
        parts.append(takes[rng.integers(len(takes))][:, :needed])
        needed -= parts[-1].shape[1]
    return np.hstack(parts)


def _noted_ms(seconds: float, rng: np.random.Generator) -> int:
    error_s = np.clip(rng.normal(0, _EDGE_ERROR_S), -2 * _EDGE_ERROR_S, 2 * _EDGE_ERROR_S)
    return _START_MS + round(1000 * (seconds + error_s))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_stitching_options(parser)
    args = parser.parse_args()
    true, noted = {}, {}
    for number, person, takes in people_to_stitch(args):
        for day in range(args.files):
            user, rng = f"{person}_{day}", np.random.default_rng([args.seed, number, day])
            true[user], noted[user] = write_day(args.out / f"{user}.txt", takes, args.sports, args.label_slips, rng)
    for name, table in (("true_labels.csv", true), ("labels.csv", noted)):
        write_csv(args.out / name, [HEADER, *submission_rows(table)])


if __name__ == "__main__":
    sys.exit(guarded(main))
