"""The advertising policy on long bouts: latency against events a minute, beside fixed intervals.

Each HAPT person's real signal is stitched into about an hour. The models are the twelve-class ones of
`edge_hapt`, taken from OUT or trained there, and each judges only its own test people.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.edge_hapt import TRANSITIONS, TWELVE, hapt_people, named, trained
from wearseg.edge.config import Advertising
from wearseg.edge.data.people import Person
from wearseg.edge.data.windows import cut
from wearseg.edge.evaluation.predict import Prediction, predict
from wearseg.edge.evaluation.radio import simulate
from wearseg.edge.policy import replay
from wearseg.edge.training.train import with_tuned_thetas
from wearseg.reading.recording import Recording
from wearseg.segments import Segment
from wearseg.support.console import format_table, say
from wearseg.support.flags import guarded

STEP_MS = 20
BOUT_MINUTES = (2, 8)
# Left out at each end of a labelled segment, where the person may still be settling.
TRIM_MS = 1000
MIN_SEGMENT_MS = 6000
FIXED_MS = (100, 500, 1000, 2000)
THETAS = ((0.1, 0.4), (0.2, 0.5), (0.3, 0.6), (0.4, 0.7))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with continuous/hapt")
    parser.add_argument("out", type=Path)
    args = parser.parse_args()
    people, rng = list(hapt_people(args.data / "continuous" / "hapt")), np.random.default_rng(0)
    stitched = [with_long_bouts(person, rng) for person in people]

    predictions: list[Prediction] = []
    as_trained, retuned = [], []
    for fold in range(TWELVE.folds):
        run = trained(args.out / f"twelve-{fold}", people, replace(TWELVE, fold=fold))
        card = run.card
        validation, test = (
            [cut(person, card.classes, TWELVE.preprocessing) for person in named(stitched, names)]
            for names in (card.split.validation, card.split.test)
        )
        own = [predict(run, windows) for windows in test]
        predictions += own
        as_trained += [prediction.intervals_ms for prediction in own]
        retuned += intervals(own, with_tuned_thetas(run, validation).card.config.advertising)

    policies = {"thetas tuned on HAPT as it is": as_trained, "thetas tuned on long bouts": retuned}
    for low, high in THETAS:
        policies[f"thetas {low} and {high}"] = intervals(predictions, Advertising(theta_low=low, theta_high=high))
    for interval_ms in FIXED_MS:
        policies[f"fixed {interval_ms} ms"] = [np.full_like(own, interval_ms) for own in as_trained]
    broadcasts = [prediction.broadcast for prediction in predictions]
    rows = [[name, *simulate(broadcasts, own, TWELVE.link, TWELVE.seed).values()] for name, own in policies.items()]
    hours = sum(person.recording.hours for person in stitched)
    say(f"{sum(len(broadcast.changes) for broadcast in broadcasts)} changes in {hours:.1f} stitched hours")
    say(format_table(["policy", "mean latency, s", "95th percentile, s", "share missed", "events a minute"], rows))


def intervals(predictions: Sequence[Prediction], settings: Advertising) -> list[np.ndarray]:
    decisions = (replay(own.broadcast.times_ms, own.probabilities, settings) for own in predictions)
    return [np.array([decision.interval_ms for decision in own]) for own in decisions]


def with_long_bouts(person: Person, rng: np.random.Generator) -> Person:
    """Each of the six activities twice, in random order. A bout is one of the person's segments, looped."""
    recording = person.recording
    assert recording.gyro is not None
    signal = np.vstack([recording.acc, recording.gyro]).T
    usable = [s for s in person.segments if s.category not in TRANSITIONS and s.end_ms - s.start_ms >= MIN_SEGMENT_MS]
    order = rng.permutation(sorted({segment.category for segment in usable})).tolist()
    bouts, segments, end_ms = [], [], 0
    for name in order * 2:
        takes = [segment for segment in usable if segment.category == name]
        take = takes[rng.integers(len(takes))]
        start, stop = np.searchsorted(recording.time_ms, [take.start_ms + TRIM_MS, take.end_ms - TRIM_MS])
        samples = round(rng.uniform(*BOUT_MINUTES) * 60_000 / STEP_MS)
        bouts.append(np.resize(signal[start:stop], (samples, 6)))
        segments.append(Segment(name, end_ms, end_ms + samples * STEP_MS))
        end_ms = segments[-1].end_ms
    acc, gyro = np.hsplit(np.vstack(bouts), 2)
    long = Recording.from_arrays(np.arange(0, end_ms, STEP_MS), acc, gyro, person.name)
    return replace(person, recording=long, segments=segments)


if __name__ == "__main__":
    raise SystemExit(guarded(main))
