"""The on-device classifier on HAPT, five folds by person, with every person's windows scored once.

Runs are kept in OUT and reused, so an interrupted benchmark goes on where it stopped.
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from wearseg.edge.config import Advertising, Config, Preprocessing, Training, digest
from wearseg.edge.data.people import Person
from wearseg.edge.data.units import ACC_PER_G, GYRO_PER_DPS, to_si
from wearseg.edge.data.windows import cut
from wearseg.edge.evaluation.evaluate import evaluate
from wearseg.edge.evaluation.page import policy_rows, simulation_note
from wearseg.edge.evaluation.predict import Prediction, predict
from wearseg.edge.evaluation.summary import Scored, gate, measure
from wearseg.edge.evaluation.thresholds import choose_tau
from wearseg.edge.run import CARD, Run, load_run, save_run
from wearseg.edge.training.train import train
from wearseg.labels import read_labels
from wearseg.reading.recording import Recording
from wearseg.segments import Segment
from wearseg.support.console import format_table, say
from wearseg.support.files import write_json
from wearseg.support.flags import guarded

TRANSITIONS = ("stand_to_sit", "sit_to_stand", "sit_to_lie", "lie_to_sit", "stand_to_lie", "lie_to_stand")
TWELVE, SIX = Config(), Config(leave_out=TRANSITIONS)
ZSCORE, FIVE_DEGREES = Preprocessing(method="zscore"), Training(rotation_deg=5)
# The control learns nothing but its batch norm, to show what a head gets from any frozen body.
BODIES = {
    "clips": Config(leave_out=("rope_skipping",), training=replace(FIVE_DEGREES, epochs=20)),
    "untrained": Config(leave_out=("rope_skipping",), training=replace(FIVE_DEGREES, epochs=1, learning_rate=1e-6)),
}
CLIP_SOURCES = (
    "badminton_nccu", "daily_sports_dsa", "gym_applewatch", "rope_ugent",
    "shoulder_spar", "table_tennis_ufp", "wisdm_watch",
)  # fmt: skip
# name: (settings, the body to start from)
VARIANTS = {
    "twelve": (TWELVE, None),
    "six": (SIX, None),
    "twelve-5deg": (replace(TWELVE, training=FIVE_DEGREES), None),
    "six-5deg": (replace(SIX, training=FIVE_DEGREES), None),
    "twelve-zscore": (replace(TWELVE, training=FIVE_DEGREES, preprocessing=ZSCORE), None),
    "six-zscore": (replace(SIX, training=FIVE_DEGREES, preprocessing=ZSCORE), None),
    "twelve-1.5s": (replace(TWELVE, training=FIVE_DEGREES, preprocessing=Preprocessing(window_s=1.5)), None),
    "six-head": (SIX, "clips"),
    "six-head-untrained": (SIX, "untrained"),
    "six-last-block": (replace(SIX, training=Training(retrain="last_block")), "clips"),
}
# Their scores guided the choice of network, inputs and augmentation, so the others are also scored alone.
DESIGN_PEOPLE = {f"HA{n:02}" for n in (1, 2, 6, 9, 10, 16, 17, 19, 20, 22, 24, 26, 29, 30)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with continuous/hapt and clips")
    parser.add_argument("out", type=Path)
    parser.add_argument("--only", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    args = parser.parse_args()
    people, rows = list(hapt_people(args.data / "continuous" / "hapt")), []
    for name in args.only:
        config, body = VARIANTS[name]
        start = trained(args.out / body, list(clip_people(args.data / "clips")), BODIES[body]) if body else None
        runs = [trained(args.out / f"{name}-{i}", people, replace(config, fold=i), start) for i in range(config.folds)]
        folds = [evaluate(run, named(people, run.card.split.test)) for run in runs]
        each = [measure(run.card, fold) for run, fold in zip(runs, folds, strict=True)]
        everyone = [prediction for fold in folds for prediction in fold]
        pooled = measure(runs[0].card, everyone)
        others = measure(runs[0].card, [p for p in everyone if p.windows.person.name not in DESIGN_PEOPLE])
        write_json(args.out / f"{name}.json", {"pooled": pooled, "others": others, "folds": each})
        figures = [pooled[key] for key in ("balanced_accuracy", "f1_macro", "ece", "unknown_rate")]
        by_fold = " ".join(f"{own['balanced_accuracy']:.3f}" for own in each)
        passed = sum(gate(own)["go"] for own in each)
        rows.append(
            [name, *figures, pooled["float"]["balanced_accuracy"], others["balanced_accuracy"], by_fold, passed]
        )
        if name == "twelve":
            say(f"{simulation_note(pooled)}\n{format_table(*policy_rows(pooled))}")
            stairs = measure(replace(runs[0].card, config=replace(config, stairs="Transition")), everyone)
            groups = [own["groups"]["balanced_accuracy"] for own in (pooled, stairs)]
            say(format_table(["in groups", "with stairs as Transition"], [groups]))
            compare_thresholds(runs, folds, people)
    header = ["variant", "balanced accuracy", "macro F1", "ECE", "Unknown", "float", "others", "by fold", "go"]
    say(format_table(header, rows))


def compare_thresholds(runs: Sequence[Run], folds: Sequence[list[Prediction]], people: Sequence[Person]) -> None:
    """The same models with thetas that are not tuned, and with tau chosen without a margin."""
    untuned, rates = [], []
    for run, fold in zip(runs, folds, strict=True):
        card = replace(run.card, config=replace(run.card.config, advertising=Advertising()))
        untuned += evaluate(replace(run, card=card), named(people, card.split.test))
        validation = Scored.of(
            [
                predict(run, cut(p, card.classes, card.config.preprocessing))
                for p in named(people, card.split.validation)
            ]
        )
        taus = card.tau_unknown, choose_tau(validation.probabilities, validation.labels, margin=0)
        rates.append([float(np.mean(Scored.of(fold).probabilities.max(axis=1) < tau)) for tau in taus])
    say(f"With the default thetas:\n{format_table(*policy_rows(measure(runs[0].card, untuned)))}")
    say(format_table(["Unknown by fold, with the margin", "without"], rates))


def trained(folder: Path, people: Sequence[Person], config: Config, start: Run | None = None) -> Run:
    if not (folder / CARD).exists():
        save_run(folder, train(people, config, folder.name, start)[0])
    return load_run(folder)


def named(people: Sequence[Person], names: Sequence[str]) -> list[Person]:
    return [person for person in people if person.name in names]


def hapt_people(folder: Path) -> Iterator[Person]:
    for name, segments in read_labels(folder / "labels_with_transitions.csv").items():
        with np.load(path := folder / f"{name}.npz") as saved:
            yield as_person(name, np.cumsum(saved["step_ms"]), saved["counts"], segments, path)


def clip_people(folder: Path) -> Iterator[Person]:
    """Each person's clips a minute apart, under the finest labels that their source has."""
    for source in CLIP_SOURCES:
        path = folder / f"{source}.npz"
        saved = dict(np.load(path))
        clips = np.split(saved["counts"], saved["offsets"][1:-1], axis=1)
        for owner in np.unique(saved["person"]):
            own = np.flatnonzero(saved["person"] == owner)
            times: list[np.ndarray] = []
            segments: list[Segment] = []
            for i in own:
                start_ms = segments[-1].end_ms + 60_000 if segments else 0
                times.append(start_ms + np.arange(clips[i].shape[1]) * 1000 / saved["rate_hz"][i])
                finer = "activity" if "activity" in saved and saved["label"][i] == "background" else "label"
                segments.append(Segment(str(saved[finer][i]), start_ms, int(times[-1][-1])))
            counts = np.hstack([clips[i] for i in own])
            yield as_person(f"{path.stem}-{owner}", np.concatenate(times), counts, segments, path)


def as_person(name: str, time_ms: np.ndarray, counts: np.ndarray, segments: list[Segment], path: Path) -> Person:
    recording = Recording.from_arrays(time_ms, counts[:3].T, counts[3:].T, name)
    return Person(to_si(recording, ACC_PER_G["counts"], GYRO_PER_DPS["counts"], path), segments, path, digest(name))


if __name__ == "__main__":
    raise SystemExit(guarded(main))
