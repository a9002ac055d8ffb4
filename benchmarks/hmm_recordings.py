"""Segmental F1 of the supervised model on labelled recordings. Every fourth person is held out."""

import argparse
from pathlib import Path

from wearseg.features import FeatureSpec
from wearseg.hmm import INFERENCES, fit_windows, segment_windows
from wearseg.hmm.inputs import read_people
from wearseg.labels import read_labels
from wearseg.scoring import score
from wearseg.support.console import format_table, say
from wearseg.support.files import write_json
from wearseg.support.flags import guarded


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DIR", help="the watch's files and labels.csv")
    parser.add_argument("--json", type=Path, metavar="F", help="write the scores here too")
    args = parser.parse_args()
    labels = read_labels(args.data / "labels.csv")
    people, _ = read_people([args.data], FeatureSpec())
    test = sorted(people)[3::4]
    model = fit_windows({user: windows for user, windows in people.items() if user not in test}, labels)
    truth = {user: labels[user] for user in test}
    scores = {how: score({u: segment_windows(model, people[u], how) for u in test}, truth) for how in INFERENCES}
    say(f"fitted on {len(people) - len(test)} people, evidence weight {model.meta.evidence_weight:.3g}")
    say(f"tested on {' '.join(test)}")
    rows = [[how, result.mean_user_f1, *result.interval] for how, result in scores.items()]
    say(format_table(["inference", "mean F1 a person", "95 % from", "to"], rows))
    if args.json:
        write_json(args.json, {how: result.as_dict() for how, result in scores.items()})


if __name__ == "__main__":
    raise SystemExit(guarded(main))
