"""Where a training step's time goes, and tuning on 20 people against training one seed. Times only, no scores.

python -m benchmarks.training DATA_DIR LABELS RUN WORK_DIR
"""

import argparse
from itertools import count
from pathlib import Path

import numpy as np
import torch

from benchmarks.workload import cpu_ms
from train.data.survey import survey_folder
from train.fitting.batches import Chunks, Splices
from train.fitting.ensemble import predict_people
from train.fitting.mstcn import MSTCN2, mstcn_loss
from train.options import Options
from train.plan import make_plan
from train.tuning.tune import Tuner
from wearseg import read_labels
from wearseg.artifacts import load_artifacts
from wearseg.support.console import format_table, say


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("data_dir", "labels", "run", "work"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    torch.set_num_threads(1)
    options = Options(args.data_dir, args.labels, args.work, refit=args.run)
    cohort = survey_folder(args.data_dir, read_labels(args.labels), options.cores)
    plan = make_plan(options, cohort, load_artifacts(args.run))
    recipe, meta, people = plan.recipe, plan.meta, plan.train[:20]

    batches, rng = (Splices if recipe.augment else Chunks)(people, meta, recipe), np.random.default_rng(0)
    model = MSTCN2(len(meta.feature_names), len(meta.classes), recipe.sizes, recipe.dropout)
    optimiser = torch.optim.AdamW(model.parameters(), fused=True)
    inputs, labels = map(torch.from_numpy, batches.draw(rng))
    steps = count(100)
    step = {
        "draw a batch": cpu_ms(lambda: [batches.for_step(0, next(steps)) for _ in range(30)]) / 30,
        "forward and backward": cpu_ms(
            lambda: mstcn_loss(model(inputs.transpose(1, 2)), labels, torch.ones(len(meta.classes))).backward()
        ),
        "optimiser": cpu_ms(optimiser.step),
    }
    say(format_table((f"{recipe.name} recipe, one step", "CPU ms"), [(k, f"{ms:.1f}") for k, ms in step.items()]))

    held_out = predict_people(plan, people, sorted(args.run.glob("models/*.model")))
    bouts = [segment for person in people for segment in person.segments]
    tuner = Tuner.from_labels(bouts, meta.classes, meta.features.hop_ms, recipe.full_decoding)
    tuning_s = cpu_ms(lambda: tuner.tune(held_out), repeats=1) / 1000
    planned = recipe.steps(len(batches.labels))
    seed_s = planned * sum(step.values()) / 1000
    say(f"tuning {tuner.settings} settings on {len(people)} people: {tuning_s:.1f} s")
    say(f"one seed, {planned} steps at that rate: {seed_s:.0f} s, {seed_s / tuning_s:.0f} times as long")


if __name__ == "__main__":
    main()
