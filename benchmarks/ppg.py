"""What PPG adds, on real wrist recordings of walking, running and cycling, in three folds by person.

python -m benchmarks.ppg DATA/other/wrist_ppg OUT
"""

import argparse
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from train.options import Options
from train.pipeline import train
from wearseg import Segment, Segmenter, score
from wearseg.features import label_windows
from wearseg.simulate import write_watch_file
from wearseg.submission import HEADER, submission_rows
from wearseg.support.console import format_table, say
from wearseg.support.sheets import write_csv

FOLDS = 3


def export(source: Path, out: Path) -> dict[str, list[Segment]]:
    """A file a person and a session a record. Walking is the background, as the set has no rest."""
    records = defaultdict(list)
    for path in sorted(source.glob("*.npz")):
        records[path.stem.split("_")[0]].append(path)
    labels: dict[str, list[Segment]] = {}
    for user, paths in records.items():
        parts = []
        for hour, path in enumerate(paths):
            with np.load(path) as saved:
                counts, pulse = saved["counts"].T, np.nan_to_num(saved["ppg_mv"])
            time_ms = 1_760_000_000_000 + 3_600_000 * hour + 10 * np.arange(len(counts))
            ppg = np.zeros((len(counts), 1), np.int64)
            ppg[: 4 * len(pulse) : 4, 0] = (100 * pulse).round()[: len(ppg[::4])]
            parts.append((time_ms, counts, ppg))
            if (activity := path.stem.split("_", 1)[1]) != "walk":
                labels.setdefault(user, []).append(Segment(activity, int(time_ms[0]), int(time_ms[-1])))
        if not (out / f"{user}.txt").exists():
            write_watch_file(out / f"{user}.txt", *map(np.concatenate, zip(*parts, strict=True)))
    write_csv(out / "labels.csv", [HEADER, *submission_rows(labels)])
    return labels


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("out", type=Path)
    args = parser.parse_args()
    data = args.out / "data"
    labels = export(args.source, data)
    users, rows = sorted(labels), []
    for way in ("off", "append", "fusion"):
        found: dict[str, dict[str, list[Segment]]] = defaultdict(dict)
        right = defaultdict(list)
        for fold in range(FOLDS):
            test, out = users[fold::FOLDS], args.out / f"{way}-{fold}"
            train(Options(data, data / "labels.csv", out, seeds=[0], steps=150, exclude_users=test, ppg=way, jobs=1))
            segmenter = Segmenter(out)
            for user in test:
                live = segmenter.read(data / f"{user}.txt")
                for state, recording in (("live", live), ("missing", replace(live, ppg=None))):
                    prediction = segmenter.predict(recording)
                    classes = [*prediction.classes, *(s.category for s in labels[user])]
                    true = label_windows(prediction.time_ms, 640, labels[user], classes)
                    right[state].append(np.mean(prediction.probabilities.argmax(axis=1) == true))
                    found[state][user] = prediction.segments
        for state in ("live", "missing")[: 1 + (way != "off")]:
            result = score(found[state], labels)
            rows.append((way, state, float(np.mean(right[state])), result.mean_user_f1, result.micro.fp))
    say(format_table(("--ppg", "PPG", "window accuracy", "mean-user F1", "false alarms"), rows))


if __name__ == "__main__":
    main()
