"""Segmenting a whole folder, where no file can cost another its result."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from wearseg.errors import WearsegError
from wearseg.inspection import concerns, notable_faults
from wearseg.reading.health.faults import Fault
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import Recording, read_recording
from wearseg.reading.timing.clock import Session
from wearseg.reading.units import counts_per_g
from wearseg.segmenter import Prediction, Segmenter
from wearseg.segments import Segment
from wearseg.support.spool import by_frames
from wearseg.support.workers import map_each

Result = TypeVar("Result")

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


def segment_file(path: Path, segmenter: Segmenter, with_trace: bool, options: ReadOptions | None = None) -> Outcome:
    """Read and segment one file."""
    recording = read_recording(path, with_ppg=segmenter.artifacts.meta.features.ppg, options=options)
    prediction = segmenter.predict(recording)
    worries = concerns(recording, segmenter.artifacts.meta)
    if not len(prediction.time_ms):
        worries.append("no window holds enough samples")
    trace = trace_of(recording, prediction) if with_trace else None
    return Outcome(prediction.segments, recording.hours, worries, trace)


def trace_of(recording: Recording, prediction: Prediction) -> Trace:
    """What the report needs of a recording, without its samples."""
    return Trace(prediction, recording.sessions, _intensity(recording), tuple(notable_faults(recording)))


def map_files(
    work: Callable[[Path], Result], paths: Mapping[str, Path], jobs: int
) -> Iterator[tuple[str, Result | WearsegError]]:
    """Yield each user's result or error as it is ready."""
    users = {path: user for user, path in paths.items()}
    return ((users[path], result) for path, result in map_each(work, list(users), jobs))


def _intensity(recording: Recording) -> np.ndarray:
    size = min(round(recording.rate_hz), len(recording.time_ms))
    time_ms = by_frames(lambda frames: frames[:, size // 2], recording.time_ms, size)
    variance = by_frames(lambda frames: frames.var(axis=2).sum(axis=0), recording.acc, size)
    return np.array([time_ms, np.sqrt(variance) / counts_per_g(recording)])
