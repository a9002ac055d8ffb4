"""Hour-long recordings stitched from real clips: long bouts with short rests inside, other movement between."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.segments import BACKGROUND, SPORTS, Segment
from wearseg.simulate import COUNTS_PER_G, write_watch_file
from wearseg.submission import HEADER, submission_rows
from wearseg.support.console import say
from wearseg.support.flags import positive
from wearseg.support.sheets import write_csv

from .clips import RATE_HZ, SIDES, Clip, read_clips, split_people

_START_MS = 1_760_000_000_000


def main(argv: Sequence[str] | None = None) -> None:
    """Write `train_*`, `tune_*` and `test_*` recordings, from three separate groups of people, and labels."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--clips", type=Path, required=True, metavar="DIR", help="the .npz files of clips")
    add("--out", type=Path, required=True, metavar="DIR", help="a new folder")
    add("--counts", type=positive(int), nargs=3, default=(60, 10, 10), metavar="N", help="train, tune and test")
    add("--without", nargs="+", default=(), metavar="SOURCE", help="keep for the test side alone, whole")
    args = parser.parse_args(argv)
    if args.out.is_dir() and any(args.out.iterdir()):
        raise WearsegError(args.out, "is not empty", "Choose a new --out")
    clips = read_clips(args.clips)
    if unknown := set(args.without) - {clip.source for clip in clips}:
        raise WearsegError("--without", f"{', '.join(unknown)} is no source", "Name a clip file without .npz")
    sides = split_people([clip for clip in clips if clip.source not in args.without])
    if unseen := [clip for clip in clips if clip.source in args.without]:
        sides["test"] = unseen
    labels = {}
    for number, (side, count) in enumerate(zip(SIDES, args.counts, strict=True)):
        for i in range(count):
            user = f"{side}_{i:02}"
            counts, labels[user] = stitch(sides[side], np.random.default_rng([number, i]))
            time_ms = _START_MS + np.arange(len(counts)) * 1000 // RATE_HZ
            write_watch_file(args.out / ("test" if side == "test" else "") / f"{user}.txt", time_ms, counts)
        say(f"{side}: {count} stitched recordings of {len({(c.source, c.person) for c in sides[side]})} people")
    for folder, tested in ((args.out, False), (args.out / "test", True)):
        own = {user: segments for user, segments in labels.items() if user.startswith("test") == tested}
        write_csv(folder / "labels.csv", [HEADER, *submission_rows(own)])


def stitch(clips: list[Clip], rng: np.random.Generator) -> tuple[np.ndarray, list[Segment]]:
    """Counts shaped (rows, 6) and their labels. Each sport lasts ten minutes or more, a third of them in two bouts."""
    other = [clip for clip in clips if clip.label == BACKGROUND]
    calm = [clip for clip in other if clip.counts[:3].std(axis=1).max() < 0.35 * COUNTS_PER_G] or other
    sports = [sport for sport in rng.permutation(list(SPORTS)).tolist() if any(c.label == sport for c in clips)]
    bouts = []
    for sport in sports[: rng.integers(3, 6)]:
        seconds, share = rng.uniform(600, 840), rng.uniform(0.3, 0.7)
        bouts += [(sport, seconds * part) for part in ((share, 1 - share) if rng.random() < 1 / 3 else (1,))]
    between = max(3600 - sum(seconds for _, seconds in bouts), 600) / (len(bouts) + 1)

    parts = _fill(other, between * rng.uniform(0.2, 1.5), rng)
    labels: list[Segment] = []
    for index in rng.permutation(len(bouts)):
        sport, seconds = bouts[index]
        if labels and labels[-1].category == sport:  # Or the rest between would pass for one inside.
            parts += _fill(other, 150, rng)
        own = _one_source([clip for clip in clips if clip.label == sport], rng)
        start = _now_ms(parts)
        parts += _fill(own, rng.uniform(30, 150), rng)
        while _now_ms(parts) - start < 1000 * seconds:
            parts += _fill(calm, rng.uniform(3, 30), rng) + _fill(own, rng.uniform(30, 150), rng)
        labels.append(Segment(sport, start, _now_ms(parts)))
        parts += _fill(other, between * rng.uniform(0.3, 1.5), rng)
    return np.hstack(parts).T.round().clip(-32768, 32767).astype(np.int64), labels


def _now_ms(parts: list[np.ndarray]) -> int:
    return _START_MS + sum(part.shape[1] for part in parts) * 1000 // RATE_HZ


def _one_source(clips: list[Clip], rng: np.random.Generator) -> list[Clip]:
    source = rng.choice(sorted({clip.source for clip in clips}))
    return [clip for clip in clips if clip.source == source]


def _fill(clips: list[Clip], seconds: float, rng: np.random.Generator) -> list[np.ndarray]:
    """Random stretches of random clips. Half the time one clip goes on and on, as a long walk would."""
    parts, needed = [], round(seconds * RATE_HZ)
    steady, clip = rng.random() < 0.5, None
    while needed > 0:
        if clip is None or not steady:
            choices = _one_source(clips, rng)
            clip = choices[rng.integers(len(choices))]
        start = rng.integers(clip.counts.shape[1] // 2)
        parts.append(clip.counts[:, start : start + needed])
        needed -= parts[-1].shape[1]
    return parts
