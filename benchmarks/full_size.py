"""Time and memory of training at the competition's size, through to a checked zip. The files are simulated.

python -m benchmarks.full_size WORK [--files 110] [--hours 2.4]

WORK needs 15 GB. Recordings that are already there are reused.
"""

import argparse
import shutil
import sys
from pathlib import Path

import numpy as np

from benchmarks.workload import ROOT, measure_together, write_files
from wearseg.support.console import format_table, say

_FILES_FOR_EACH_BINARY = 11
_BINARY_BYTES = 20_000_000


def write_cohort(folder: Path, count: int, hours: float) -> None:
    """A labelled folder in which one file in eleven is binary, as in the competition."""
    binary = count // _FILES_FOR_EACH_BINARY
    write_files(folder, count - binary, hours)
    for seed in range(binary):
        (folder / f"binary_{seed:02}.txt").write_bytes(np.random.default_rng(seed).bytes(_BINARY_BYTES))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--files", type=int, default=110)
    parser.add_argument("--hours", type=float, default=2.4)
    args = parser.parse_args()
    data, run, built = (args.work.resolve() / name for name in ("data", "run", "built"))
    write_cohort(data, args.files, args.hours)
    shutil.rmtree(run, ignore_errors=True)

    training = ["--data-dir", data, "--labels", data / "labels.csv", "--out", run, "--jobs", 2]
    steps = {
        "train": [sys.executable, ROOT / "train/train_mstcn.py", *training],
        "freeze and check": [ROOT / "build_pyinstaller.sh", run, "--dist", built, "--zip", built / "wearseg.zip"],
    }
    rows = []
    for name, command in steps.items():
        usage = measure_together(command)
        rows.append((name, usage.seconds / 60, usage.cpu_seconds / 60, round(usage.megabytes)))
    say(format_table(("step", "minutes", "CPU minutes", "peak MB of all processes"), rows))


if __name__ == "__main__":
    main()
