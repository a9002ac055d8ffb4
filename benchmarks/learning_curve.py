"""How many people must be labelled? One network is trained on more and more of them, and tested on the same others.

python -m benchmarks.learning_curve FOLDER WORK [--people 2 4 8 22] [--test-people 6]

Each file in the labelled FOLDER is one person's. The decoder is not tuned, so nobody else's labels are used.
"""

import argparse
from pathlib import Path

import numpy as np

from train.options import Options
from train.pipeline import train
from wearseg import Segmenter, read_labels, score
from wearseg.groups import shuffled
from wearseg.reading.folder import DataReader
from wearseg.support.console import format_table, say


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--people", type=int, nargs="+", default=(2, 4, 8, 22))
    parser.add_argument("--test-people", type=int, default=6)
    args = parser.parse_args()
    sheet, paths = args.folder / "labels.csv", DataReader(args.folder).read_data().paths
    labels = read_labels(sheet)
    people = shuffled(list(labels))
    tested, others = people[: args.test_people], people[args.test_people :]
    if max(args.people) > len(others):
        parser.error(f"only {len(others)} people are left to train on")

    rows = []
    for count in args.people:
        run, excluded = args.work / f"people_{count}", tested + others[count:]
        train(Options(args.folder, sheet, run, seeds=[0], holdout=0, exclude_users=excluded, jobs=1))
        segmenter = Segmenter(run)
        found = {user: segmenter.predict(paths[user]).segments for user in tested}
        result = score(found, {user: labels[user] for user in tested})
        each = np.array([counts.f1 for counts in result.per_user.values()])
        rows.append((count, result.mean_user_f1, each.min(), each.max()))
    say(format_table(("people labelled", "mean-user F1", "worst person", "best person"), rows))


if __name__ == "__main__":
    main()
