"""Did five-sport weights learn the sport or the device? Test them on real signal from sources they never saw.

python -m benchmarks.unseen_devices DATA [--artifacts DIR] [--sources NAME ...]
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from train.data.clips import RATE_HZ, read_clips
from wearseg import Recording, Segmenter, read_labels
from wearseg.segments import BACKGROUND, SPORTS
from wearseg.support.console import format_table, say

Trial = tuple[str, str, np.ndarray, float]
"""A group's name, its true class, one person's counts shaped (3 or 6, samples), and their rate."""


def wrist_ppg(folder: Path) -> Iterator[Trial]:
    for path in sorted(folder.glob("*.npz")):
        activity = path.stem.rsplit("_", 1)[1]
        with np.load(path) as saved:
            yield f"wrist_ppg, {activity}", "跑步" if activity == "run" else BACKGROUND, saved["counts"], 100


def ulift(folder: Path) -> Iterator[Trial]:
    """Each person's lateral raises end to end, and all that they did besides."""
    for user, segments in read_labels(folder / "labels.csv").items():
        with np.load(folder / f"{user}.npz") as saved:
            recording = Recording.from_arrays(np.cumsum(saved["step_ms"]), saved["counts"].T)
        raising = np.zeros(len(recording.time_ms), bool)
        for segment in segments:
            raising[slice(*np.searchsorted(recording.time_ms, segment[1:3]))] = segment.category == "lateral_raise"
        yield "ulift, lateral raises", "飞鸟", recording.acc[:, raising], recording.rate_hz
        yield "ulift, the rest", BACKGROUND, recording.acc[:, ~raising], recording.rate_hz


def left_out(folder: Path, sources: list[str]) -> Iterator[Trial]:
    groups = defaultdict(list)
    for clip in read_clips(folder) if sources else []:
        if clip.source in sources:
            groups[clip.source, clip.label, clip.person].append(clip.counts)
    for (source, label, _), parts in groups.items():
        yield f"{source}, {SPORTS.get(label, label)}", label, np.hstack(parts), RATE_HZ


def judge(segmenter: Segmenter, label: str, counts: np.ndarray, rate_hz: float) -> tuple[float, bool, int]:
    """The share of windows with the right class, whether the bout is found, and the number of wrong segments.

    The signal is repeated up to ten minutes, the length of bout that the weights look for.
    """
    counts = counts[:, np.arange(max(counts.shape[1], round(600 * rate_hz))) % counts.shape[1]]
    time_ms = np.arange(counts.shape[1]) * 1000 / rate_hz
    prediction = segmenter.predict(
        Recording.from_arrays(time_ms, counts[:3].T, counts[3:].T if len(counts) > 3 else None)
    )
    hits = sum(s.category == label and s.end_ms - s.start_ms > time_ms[-1] / 2 for s in prediction.segments)
    right = np.mean(prediction.probabilities.argmax(axis=1) == prediction.classes.index(label))
    return float(right), hits > 0, len(prediction.segments) - hits


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public data sets")
    parser.add_argument("--artifacts", type=Path)
    parser.add_argument("--sources", nargs="+", default=[], help="clip sources that these weights were trained without")
    args = parser.parse_args()
    segmenter, groups = Segmenter(args.artifacts), defaultdict(list)
    sets = (
        left_out(args.data / "clips", args.sources),
        wrist_ppg(args.data / "other/wrist_ppg"),
        ulift(args.data / "continuous/ulift"),
    )
    for trials in sets:
        for name, label, counts, rate_hz in trials:
            if counts.size:
                groups[name, label].append(judge(segmenter, label, counts, rate_hz))
    rows = []
    for (name, label), results in sorted(groups.items()):
        right, found, wrong = np.transpose(results)
        rows.append(
            (name, len(right), right.mean(), "-" if label == BACKGROUND else int(found.sum()), int(wrong.sum()))
        )
    say(format_table(("real signal", "recordings", "windows right", "bouts found", "false segments"), rows))


if __name__ == "__main__":
    main()
