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

_PROGRESS_STEP_H = 12  # Of signal. At 100 Hz it is read in a few seconds.

WORKER_BYTES = 400e6
"""About the most that a worker needs, without its weights, for up to a week. benchmarks/week.py measures it."""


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


class ReadingProgress:
    """An `on_progress` for reading a long file. It tells a line to whoever is listening, now and then."""

    def __init__(self, path: Path) -> None:
        self._name, self._told_h = path.name, 0.0

    def __call__(self, hours: float) -> None:
        whole_h = hours // _PROGRESS_STEP_H * _PROGRESS_STEP_H
        if whole_h > self._told_h:
            self._told_h = whole_h
            tell(f"  {self._name}: {whole_h:g} h read")


def segment_file(path: Path, segmenter: Segmenter, with_trace: bool, options: ReadOptions | None = None) -> Outcome:
    """Read and segment one file."""
    recording = segmenter.read(path, options, on_progress=ReadingProgress(path))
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
