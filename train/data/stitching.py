"""Hour-long recordings stitched from real clips: long bouts with short rests inside, other movement between."""

import argparse
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.segments import BACKGROUND, SPORTS, Segment, class_key
from wearseg.simulate import write_watch_file
from wearseg.submission import HEADER, submission_rows
from wearseg.support.console import say
from wearseg.support.flags import positive
from wearseg.support.sheets import write_csv

from .clips import RATE_HZ, Clip, cut_clips, read_clips, split_into_folds, split_people

_START_MS = 1_760_000_000_000
_SPORT_S, _SET_S, _REST_S = (600, 840), (30, 150), (3, 30)  # A sport in all, one set of it, and a rest between sets.
_ACTIVITY_S = (10, 400)  # Of one activity in the background. A long one teaches that length alone makes no sport.
_LEAST_BACKGROUND_S = 1500
_LONGEST_STRETCH_S = 40  # Of one clip, so that long clips leave time for other people.
_CALM_G = 0.35  # Movement with less spread can stand for a rest.


def main(argv: Sequence[str] | None = None) -> None:
    """Write recordings and their labels, from separate groups of people: train, tune and test, or else folds."""
    args = _parse(argv)
    if args.out.is_dir() and any(args.out.iterdir()):
        raise WearsegError(args.out, "is not empty", "Choose a new --out")
    if misspelt := [sport for _, sport in args.rename if class_key(sport) not in (*SPORTS, BACKGROUND)]:
        raise WearsegError("--rename", f"{misspelt[0]} is no sport", f"Choose from {', '.join(SPORTS.values())}")
    clips = read_clips(args.clips)
    for folder in args.folders:
        clips += cut_clips(folder, dict(args.rename))
    if unknown := set(args.without) - {clip.source for clip in clips}:
        raise WearsegError("--without", f"{', '.join(unknown)} is no source", "Name a clip file without .npz")
    if unknown := set(dict(args.rename)) - {clip.activity for clip in clips}:
        raise WearsegError("--rename", f"{', '.join(unknown)} is no class of the --folders", "Check its spelling")

    kept = [clip for clip in clips if clip.source not in args.without]
    unseen = [clip for clip in clips if clip.source in args.without]
    train_count, tune_count, test_count = args.counts
    if args.folds:
        folds = split_into_folds(kept, args.folds)
        each = max(train_count // args.folds, 1)
        groups = {f"fold{number}": (fold, each) for number, fold in enumerate(folds)}
        tested = unseen
    else:
        sides = split_people(kept)
        groups = {"train": (sides["train"], train_count), "tune": (sides["tune"], tune_count)}
        tested = unseen or sides["test"]
    if tested and all(clip.label != BACKGROUND for clip in tested):
        say("the test side has no background of its own, so it borrows the background that training sees")
        tested = tested + [clip for clip in kept if clip.label == BACKGROUND]
    write_stitched(args.out, groups)
    if tested:
        write_stitched(args.out / "test", {"test": (tested, test_count)})


def write_stitched(folder: Path, groups: Mapping[str, tuple[list[Clip], int]]) -> None:
    """Write a labelled folder. Each group has its clips and its number of recordings, and gives them its name."""
    for name, (clips, _) in groups.items():
        if {clip.label == BACKGROUND for clip in clips} != {True, False}:
            cause = f"the people of '{name}' lack either sport or background"
            raise WearsegError(folder, cause, "Add clips, or use fewer --folds")
    labels = {}
    for name, (clips, count) in groups.items():
        for number in range(count):
            user = f"{name}_{number:02}"
            counts, labels[user] = stitch(clips, np.random.default_rng(list(user.encode())))
            time_ms = _START_MS + np.arange(len(counts)) * 1000 // RATE_HZ
            write_watch_file(folder / f"{user}.txt", time_ms, counts)
        say(f"{name}: {count} stitched recordings of {len({(clip.source, clip.person) for clip in clips})} people")
    write_csv(folder / "labels.csv", [HEADER, *submission_rows(labels)])


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--clips", type=Path, required=True, metavar="DIR", help="the .npz files of clips")
    add("--out", type=Path, required=True, metavar="DIR", help="a new folder")
    add("--counts", type=positive(int), nargs=3, default=(60, 10, 10), metavar="N", help="train, tune and test")
    add("--without", nargs="+", default=(), metavar="SOURCE", help="keep for the test side alone, whole")
    add("--folders", type=Path, nargs="+", default=(), metavar="DIR", help="labelled folders, as further sources")
    add("--rename", nargs=2, action="append", default=[], metavar=("CLASS", "SPORT"), help="for the --folders")
    add("--folds", type=positive(int), metavar="N", help="share all people and the training recordings among N folds")
    return parser.parse_args(argv)


def stitch(clips: list[Clip], rng: np.random.Generator) -> tuple[np.ndarray, list[Segment]]:
    """Counts shaped (rows, 6) and their labels. Each sport lasts ten minutes or more, a third of them in two bouts."""
    other = [clip for clip in clips if clip.label == BACKGROUND]
    calm = [clip for clip in other if clip.spread_g < _CALM_G] or other
    bouts = _draw_bouts({clip.label for clip in clips}, rng)
    between_s = max(3600 - sum(seconds for _, seconds in bouts), _LEAST_BACKGROUND_S) / (len(bouts) + 1)

    parts = _background(other, between_s * rng.uniform(0.2, 1.5), rng)
    labels: list[Segment] = []
    for sport, seconds in bouts:
        if labels and labels[-1].category == sport:  # Or the pause between would pass for a rest inside.
            parts += _background(other, 150, rng)
        own = _one_group([clip for clip in clips if clip.label == sport], "source", rng)
        start_ms = _now_ms(parts)
        parts += _play(own, rng.uniform(*_SET_S), rng)
        while _now_ms(parts) - start_ms < 1000 * seconds:
            parts += _play(_one_group(calm, "source", rng), rng.uniform(*_REST_S), rng)
            parts += _play(own, rng.uniform(*_SET_S), rng)
        labels.append(Segment(sport, start_ms, _now_ms(parts)))
        parts += _background(other, between_s * rng.uniform(0.3, 1.5), rng)
    return np.hstack(parts).T.round().clip(-32768, 32767).astype(np.int64), labels


def _draw_bouts(available: set[str], rng: np.random.Generator) -> list[tuple[str, float]]:
    """The sport and seconds of each bout of one recording, in their order."""
    sports = [sport for sport in rng.permutation(list(SPORTS)).tolist() if sport in available]
    bouts = []
    for sport in sports[: rng.integers(2, 5)]:
        seconds, share = rng.uniform(*_SPORT_S), rng.uniform(0.3, 0.7)
        shares = (share, 1 - share) if rng.random() < 1 / 3 else (1,)
        bouts += [(sport, seconds * part) for part in shares]
    return [bouts[index] for index in rng.permutation(len(bouts))]


def _background(clips: list[Clip], seconds: float, rng: np.random.Generator) -> list[np.ndarray]:
    """One activity after another.

    Half of them are drawn by source, so that every device shows background. The others are drawn from the lively
    activities of all sources, because those are the ones that can pass for a sport.
    """
    lively = [clip for clip in clips if clip.spread_g >= _CALM_G] or clips
    parts = []
    while seconds > 0:
        choices = _one_group(clips, "source", rng) if rng.random() < 0.5 else lively
        length_s = min(np.exp(rng.uniform(*np.log(_ACTIVITY_S))), seconds)
        parts += _play(_one_group(choices, "activity", rng), length_s, rng)
        seconds -= length_s
    return parts


def _play(clips: list[Clip], seconds: float, rng: np.random.Generator) -> list[np.ndarray]:
    """Random stretches of these clips, end to end. Each person is equally likely, however much they recorded."""
    parts, needed = [], round(seconds * RATE_HZ)
    while needed > 0:
        own = _one_group(clips, "person", rng)
        counts = own[rng.integers(len(own))].counts
        start = rng.integers(counts.shape[1] // 2)
        parts.append(counts[:, start : start + min(needed, _LONGEST_STRETCH_S * RATE_HZ)])
        needed -= parts[-1].shape[1]
    return parts


def _one_group(clips: list[Clip], by: str, rng: np.random.Generator) -> list[Clip]:
    """The clips of one source, or of one source's activity or person. Each group is equally likely."""
    groups = defaultdict(list)
    for clip in clips:
        groups[clip.source, getattr(clip, by)].append(clip)
    return list(groups.values())[rng.integers(len(groups))]


def _now_ms(parts: list[np.ndarray]) -> int:
    return _START_MS + sum(part.shape[1] for part in parts) * 1000 // RATE_HZ
