"""Simulated files of the competition's size, and a whole process's time and memory."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wearseg.simulate import simulate, write_watch_file
from wearseg.submission import HEADER, submission_rows
from wearseg.support.sheets import write_csv

ROOT = Path(__file__).resolve().parent.parent
_SAMPLE_S = 0.02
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


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float  # The peak of all its processes together.


def measure_together(command: Sequence[object]) -> Usage:
    """One run of a command with all its workers. Memory is sampled, and a shared page counts in each process."""
    began, cpu_before, peak_bytes = time.perf_counter(), _children_cpu_seconds(), 0
    process = subprocess.Popen(list(map(str, command)), cwd=ROOT, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        peak_bytes = max(peak_bytes, _resident_bytes(process.pid))
        time.sleep(_SAMPLE_S)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Usage(time.perf_counter() - began, _children_cpu_seconds() - cpu_before, peak_bytes / 1e6)


def _children_cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _resident_bytes(pid: int) -> int:
    """Of a process and all that it has started."""
    with suppress(OSError):  # It may have ended.
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return pages * os.sysconf("SC_PAGE_SIZE") + sum(_resident_bytes(int(child)) for child in children)
    return 0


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
