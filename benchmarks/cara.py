"""A labelled folder for the scoreboard from CaRa's clips: one watch with a gyroscope, and 50 activities as classes.

python -m benchmarks.cara CLIPS/cara.npz OUT

Each person's clips are joined in recorded order, with the gaps closed. Clips of one activity in a row make one bout.
"""

import argparse
import sys
from itertools import groupby
from pathlib import Path

import numpy as np

from train.data.clips import RATE_HZ, Clip, read_source
from wearseg import Segment
from wearseg.simulate import write_watch_file
from wearseg.submission import HEADER, submission_rows
from wearseg.support.flags import guarded
from wearseg.support.sheets import write_csv

_START_MS = 1_760_000_000_000
_KEPT_ROWS = 2  # Every second row: the clips are read at 100 Hz, and the watch recorded at 50.
_STEP_MS = 1000 * _KEPT_ROWS // RATE_HZ


def join_clips(clips: list[Clip]) -> tuple[np.ndarray, list[Segment]]:
    """One person's counts, shaped (rows, 6), and their labels."""
    parts, labels, now_ms = [], [], _START_MS
    in_order = sorted(clips, key=lambda clip: clip.start_ms)
    for activity, bout in groupby(in_order, lambda clip: clip.activity):
        counts = np.hstack([clip.counts[:, ::_KEPT_ROWS] for clip in bout])
        end_ms = now_ms + counts.shape[1] * _STEP_MS
        parts.append(counts)
        labels.append(Segment(activity, now_ms, end_ms))
        now_ms = end_ms
    return np.hstack(parts).T.round().astype(np.int64), labels


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("out", type=Path)
    args = parser.parse_args()
    clips, labels = read_source(args.source), {}
    for person in sorted({clip.person for clip in clips}):
        counts, labels[person] = join_clips([clip for clip in clips if clip.person == person])
        write_watch_file(args.out / f"{person}.txt", _START_MS + _STEP_MS * np.arange(len(counts)), counts)
    write_csv(args.out / "labels.csv", [HEADER, *submission_rows(labels)])


if __name__ == "__main__":
    sys.exit(guarded(main))
