"""Did five-sport weights learn the sport or the device? Test them on real signal that they never saw.

python -m benchmarks.unseen_devices CLIPS --artifacts RUN --sources NAME ...   # weights trained without these sources
python -m benchmarks.unseen_devices CLIPS --leave-out WORK [--folders DIR ...]  # trains a network for each round

Each person's clips of one activity are repeated up to ten minutes, the length of bout that the weights look for.
"""

import argparse
import shutil
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from train.data.clips import RATE_HZ, Clip, cut_clips, read_clips, split_into_folds
from train.data.stitching import write_stitched
from train.options import Options
from train.pipeline import train
from wearseg import Recording, Segmenter
from wearseg.segments import BACKGROUND, SPORTS
from wearseg.support.console import format_table, say
from wearseg.support.flags import guarded

_RENAMED = {"lateral_raise": "fly", "jogging": "running"}  # The sports in uLift and SelfBACK.
# Every source of a sport but table tennis is left out once, and no round leaves out two sources of one sport.
_ROUNDS = (
    ("cara", "shoulder_spar", "daily_sports_dsa"),
    ("badminton_nccu", "rope_ugent", "gym_applewatch", "wisdm_watch"),
    ("fly_muvr", "fitbit_weda"),
    ("ulift", "selfback"),
)
_RECORDINGS, _STEPS = 48, 1600  # What one of the shipped networks learns from.
_BOUT_S = 600


class Outcome(NamedTuple):
    """One person's activity. `answer` is the sport that was found in it for longest, or background."""

    source: str
    label: str
    answer: str
    is_right: bool


def judge(segmenter: Segmenter, clips: list[Clip]) -> Iterator[Outcome]:
    """A sport is right if one of its segments covers over half the time; background, if there is no segment."""
    groups = defaultdict(list)
    for clip in clips:
        groups[clip.source, clip.label, clip.activity, clip.person].append(clip.counts)
    time_ms = np.arange(_BOUT_S * RATE_HZ) * 1000 / RATE_HZ
    for (source, label, _, _), parts in groups.items():
        counts = np.hstack(parts).take(np.arange(len(time_ms)), axis=1, mode="wrap")
        gyro = counts[3:].T if counts[3:].any() else None
        segments = segmenter.segment(Recording.from_arrays(time_ms, counts[:3].T, gyro)).segments
        if not segments:
            yield Outcome(source, label, BACKGROUND, label == BACKGROUND)
            continue
        longest = max(segments, key=lambda segment: segment.end_ms - segment.start_ms)
        covers = longest.end_ms - longest.start_ms > time_ms[-1] / 2
        yield Outcome(source, label, longest.category, covers and longest.category == label)


def trained_on(clips: list[Clip], work: Path) -> Segmenter:
    """One network, trained as the shipped ones are. Its decoder is not tuned, so no tested person has a say in it."""
    run, stitched = work / "run", work / "stitched"
    if not (run / "best_cfg.json").exists():
        shutil.rmtree(work, ignore_errors=True)
        write_stitched(stitched, {"train": (clips, _RECORDINGS)})
        train(Options(stitched, stitched / "labels.csv", run, any_watch=True, seeds=[0], steps=_STEPS, holdout=0))
        shutil.rmtree(stitched)
    return Segmenter(run)


def leave_out(clips: list[Clip], work: Path) -> None:
    """Print the figures for unseen sources, and then for unseen people of known sources."""
    outcomes: list[Outcome] = []
    for sources in _ROUNDS:
        if unseen := [clip for clip in clips if clip.source in sources]:
            seen = [clip for clip in clips if clip.source not in sources]
            outcomes += judge(trained_on(seen, work / f"without_{sources[0]}"), unseen)
    by_source = table(outcomes)

    halves = split_into_folds(clips, 2)
    outcomes = [*judge(trained_on(halves[0], work / "half_0"), halves[1])]
    outcomes += judge(trained_on(halves[1], work / "half_1"), halves[0])
    say(f"Each source left out:\n{by_source}\n\nHalf of each source's people left out:\n{table(outcomes)}")


def table(outcomes: list[Outcome]) -> str:
    groups = defaultdict(list)
    for outcome in outcomes:
        groups[SPORTS.get(outcome.label, outcome.label), outcome.source].append(outcome)
    rows = []
    for (label, source), group in sorted(groups.items()):
        wrong = Counter(SPORTS.get(outcome.answer, outcome.answer) for outcome in group if not outcome.is_right)
        answers = ", ".join(f"{name} {count}" for name, count in wrong.most_common())
        rows.append((label, source, len(group) - wrong.total(), len(group), answers))
    return format_table(("activity", "source", "right", "of", "wrong answers"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clips", type=Path, help="the .npz files of clips")
    parser.add_argument("--folders", type=Path, nargs="+", default=[], help="labelled folders, as further sources")
    parser.add_argument("--artifacts", type=Path, help="the weights to test (default: the shipped ones)")
    parser.add_argument("--sources", nargs="+", default=[], help="sources that these weights were trained without")
    parser.add_argument("--leave-out", type=Path, metavar="WORK", help="a folder for the rounds' runs; it resumes")
    args = parser.parse_args()
    if bool(args.leave_out) == bool(args.sources):
        parser.error("give --sources, or else --leave-out")
    clips = read_clips(args.clips) + [clip for folder in args.folders for clip in cut_clips(folder, _RENAMED)]
    if unknown := set(args.sources) - {clip.source for clip in clips}:
        parser.error(f"no such source: {', '.join(sorted(unknown))}")
    if args.leave_out:
        leave_out(clips, args.leave_out)
    else:
        say(table([*judge(Segmenter(args.artifacts), [clip for clip in clips if clip.source in args.sources])]))


if __name__ == "__main__":
    sys.exit(guarded(main))
