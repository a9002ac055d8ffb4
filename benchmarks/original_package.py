"""What --tune-only gains for an original package, on stitched long bouts.

python train/stitch.py --clips CLIPS --out STITCHED --counts 24 20 1
python -m benchmarks.original_package STITCHED BEST_CFG WORK_DIR

Small networks learn from the files train_*, through the original bank. They get the original runner's BEST_CFG, and
are then tuned on all other files, whose people they must never have seen. The classes are the five sports.
"""

import argparse
import shutil
from pathlib import Path

import numpy as np
import torch

from train.fitting.mstcn import MSTCN2, mstcn_loss
from train.options import Options
from train.pipeline import train
from wearseg import read_recording
from wearseg.artifacts import CONFIG, MAPPING
from wearseg.features import FeatureSpec, extract, label_windows
from wearseg.labels import read_labels
from wearseg.network.forward import Sizes
from wearseg.segments import BACKGROUND, SPORTS
from wearseg.support.files import write_text

CLASSES = (BACKGROUND, *sorted(SPORTS))
_SIZES = Sizes(maps=32, layers=8, stages=2, stage_layers=8)
_SEEDS = (0, 1)
_CHUNKS, _CHUNK_WINDOWS = 4, 512
_LEARNING_RATE = 2e-3


def write_package(folder: Path, states: list[dict[str, torch.Tensor]], config: Path | None = None) -> None:
    """A package as the original runner has it. Without `config`, every setting is that runner's default."""
    write_text(folder / MAPPING, "".join(f"{index} {name}\n" for index, name in enumerate(CLASSES)))
    (folder / "models").mkdir(exist_ok=True)
    for seed, state in enumerate(states):
        torch.save(state, folder / "models" / f"seed{seed}.model")
    write_text(folder / CONFIG, "{}")
    if config:
        shutil.copyfile(config, folder / CONFIG)


def fit(inputs: torch.Tensor, labels: torch.Tensor, seed: int, steps: int) -> dict[str, torch.Tensor]:
    """One network, from random chunks of inputs (windows, features) and labels (windows,)."""
    torch.manual_seed(seed)
    model = MSTCN2(inputs.shape[1], len(CLASSES), _SIZES)
    optimiser = torch.optim.Adam(model.parameters(), _LEARNING_RATE)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps)
    for _ in range(steps):
        rows = torch.randint(len(labels) - _CHUNK_WINDOWS, (_CHUNKS, 1)) + torch.arange(_CHUNK_WINDOWS)
        loss = mstcn_loss(model(inputs[rows].mT), labels[rows], torch.ones(len(CLASSES)))
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return model.state_dict()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("stitched", "config", "work"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--steps", type=int, default=1000)
    args = parser.parse_args()
    torch.set_num_threads(1)
    labels_path, spec = args.stitched / "labels.csv", FeatureSpec("original")
    truth = read_labels(labels_path)
    unseen = [user for user in truth if not user.startswith("train")]

    features, labels = [], []
    for user in sorted(truth.keys() - set(unseen)):
        windows = extract(read_recording(args.stitched / f"{user}.txt"), spec)
        features.append(windows.features)
        labels.append(label_windows(windows.centre_ms, spec.window_ms, truth[user], CLASSES))
    inputs, targets = torch.from_numpy(np.vstack(features)), torch.from_numpy(np.concatenate(labels))
    package = args.work / "package"
    write_package(package, [fit(inputs, targets, seed, args.steps) for seed in _SEEDS], args.config)
    train(Options(args.stitched, labels_path, args.work / "tuned", tune_only=package, holdout_users=unseen))


if __name__ == "__main__":
    main()
