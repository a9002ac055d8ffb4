"""Simulated files of the competition's size, and a whole process's time and memory."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wearseg.simulate import simulate, write_watch_file
from wearseg.submission import HEADER, submission_rows
from wearseg.support.sheets import write_csv

ROOT = Path(__file__).resolve().parent.parent
# A process inherits its parent's peak memory, so a small one in between does the measuring.
_MEASURE = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # The peak of the largest process, workers included.


def measure(command: Sequence[object], repeats: int = 3) -> Cost:
    """The quickest of some runs of a command."""
    full = [sys.executable, "-c", _MEASURE, *map(str, command)]
    return min(Cost(*map(float, subprocess.check_output(full, cwd=ROOT).split())) for _ in range(repeats))


def write_files(folder: Path, count: int, hours: float = 1) -> list[Path]:
    """Recordings with 33 columns and live PPG at 25 Hz, about 50 MB an hour, and their labels. Kept once made."""
    paths = [folder / f"simulated_{seed:02}.txt" for seed in range(count)]
    if not all(path.exists() for path in paths):
        labels = {}
        for seed, path in enumerate(paths):
            time_ms, counts, labels[path.stem] = simulate(seed, 60 * hours)
            ppg = np.zeros((len(counts), 20), np.int32)
            ppg[::4] = np.random.default_rng(seed).integers(10**7, 10**8, ppg[::4].shape)
            write_watch_file(path, time_ms, counts, ppg)
        write_csv(folder / "labels.csv", [HEADER, *submission_rows(labels)])
        os.sync()
    return paths


def cpu_ms(work: Callable[[], object], repeats: int = 5) -> float:
    """The least CPU time of some calls."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return 1000 * min(times)
