"""Test accuracy of the four inferences on UCI HAR's 561 features, beside the published figures."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.hmm import INFERENCES, Model, Settings, fit
from wearseg.support.console import format_table, say
from wearseg.support.files import write_json
from wearseg.support.flags import guarded

# For PCA to 10 dimensions and 6 states, from the report that docs/companions/hmm.md cites.
PUBLISHED = {"filtering": 0.7050, "smoothing": 0.7126, "viterbi": 0.7137, "prediction": 0.6821}
UNSUPERVISED_START = "the training people's labelled classes, so the start uses labels"
MODELS = {
    "unsupervised": Settings(label_start=True, dimensions=10),
    "unsupervised_label_free": Settings(states=6, dimensions=10, projection="slow"),
    "published_setting_label_free": Settings(states=6, dimensions=10, projection="pca"),
    "supervised": Settings(dimensions=5),
}
SEEDS = range(5)


def read_people(path: Path, part: str) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The features and labels of each person in `train` or `test`."""
    try:
        with np.load(path) as saved:
            features, labels, people = (saved[f"{name}_{part}"] for name in ("X", "y", "subject"))
    except (OSError, KeyError, ValueError) as error:
        remedy = "Give an .npz with X_, y_ and subject_ for train and test"
        raise WearsegError(path, f"cannot be used ({error})", remedy) from error
    rows = [people == person for person in np.unique(people)]
    return [features[r] for r in rows], [labels[r] for r in rows]


def accuracies(model: Model, features: list[np.ndarray], labels: list[np.ndarray]) -> dict[str, float]:
    found = {how: np.concatenate([model.predict(x, how) for x in features]) for how in INFERENCES}
    return {how: float(np.mean(found[how] == np.concatenate(labels))) for how in INFERENCES}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="FILE.npz")
    parser.add_argument("--json", type=Path, metavar="F", help="write the accuracies here too")
    args = parser.parse_args()
    train, test = read_people(args.data, "train"), read_people(args.data, "test")
    results = {"published": PUBLISHED}
    viterbi_by_seed = {}
    for name, settings in MODELS.items():
        seeds = SEEDS if settings.states else SEEDS[:1]  # Only restarts draw random numbers.
        runs = [accuracies(fit(*train, replace(settings, seed=seed)), *test) for seed in seeds]
        results[name] = {how: float(np.median([run[how] for run in runs])) for how in INFERENCES}
        if len(runs) > 1:
            viterbi_by_seed[name] = [run["viterbi"] for run in runs]
    say(f"{len(train[0])} people for training, {len(test[0])} others for testing")
    say(format_table(["", *INFERENCES], [[name, *row.values()] for name, row in results.items()]))
    say(f"unsupervised: Baum-Welch from {UNSUPERVISED_START}")
    for name, values in viterbi_by_seed.items():
        listed = " ".join(f"{value:.4f}" for value in values)
        say(f"{name}: labels only name the states; the median of {len(values)} seeds, by Viterbi {listed}")
    if args.json:
        write_json(args.json, {**results, "unsupervised_start": UNSUPERVISED_START, "viterbi_by_seed": viterbi_by_seed})


if __name__ == "__main__":
    raise SystemExit(guarded(main))
