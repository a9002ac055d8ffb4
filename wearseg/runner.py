"""Segmenting a whole folder, where no file can cost another its result."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from wearseg.errors import WearsegError
from wearseg.inspection import notable_faults
from wearseg.overview import intensity
from wearseg.reading.health.faults import Fault
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import Recording
from wearseg.reading.timing.clock import Session
from wearseg.segmenter import Prediction, Segmenter
from wearseg.segments import Segment
from wearseg.support.workers import map_each, tell

Result = TypeVar("Result")

_DAY_H = 24

WORKER_BYTES = 400e6
"""The most that a worker needs, without its weights, for a file of any length. benchmarks/week.py measures it."""


@dataclass(frozen=True)
class Trace:
    """What the report draws. `intensity` is (2, seconds): times in ms, and the spread of acc in g."""

    prediction: Prediction
    sessions: tuple[Session, ...]
    intensity: np.ndarray
    faults: tuple[Fault, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """One person's result."""

    segments: list[Segment]
    hours: float
    concerns: list[str]
    trace: Trace | None


class DayCounter:
    """An `on_progress` for reading a long file. It tells whoever is listening a line for each day of signal."""

    def __init__(self, path: Path) -> None:
        self._name, self._days = path.name, 0

    def __call__(self, hours: float) -> None:
        days = int(hours // _DAY_H)
        if days > self._days:
            self._days = days
            tell(f"  {self._name}: {_DAY_H * days} h read")


def segment_file(path: Path, segmenter: Segmenter, with_trace: bool, options: ReadOptions | None = None) -> Outcome:
    """Read and segment one file."""
    recording = segmenter.read(path, options, on_progress=DayCounter(path))
    prediction = segmenter.segment(recording)
    trace = trace_of(recording, prediction) if with_trace else None
    return Outcome(prediction.segments, recording.hours, list(prediction.warnings), trace)


def trace_of(recording: Recording, prediction: Prediction) -> Trace:
    """What the report needs of a recording, without its samples."""
    return Trace(prediction, recording.sessions, intensity(recording), tuple(notable_faults(recording)))


def map_files(
    work: Callable[[Path], Result], paths: Mapping[str, Path], jobs: int
) -> Iterator[tuple[str, Result | WearsegError]]:
    """Yield each user's result or error as it is ready."""
    users = {path: user for user, path in paths.items()}
    return ((users[path], result) for path, result in map_each(work, list(users), jobs))
