"""What a picture shows of a recording, in a small fraction of its size."""

from dataclasses import dataclass

import numpy as np

from wearseg.features.measured_units import counts_per_g
from wearseg.inspection import notable_faults
from wearseg.reading.blocks import Origin
from wearseg.reading.health.faults import Fault
from wearseg.reading.recording import Recording
from wearseg.reading.timing.clock import Session
from wearseg.support.spool import by_frames


@dataclass(frozen=True)
class Overview:
    """`intensity` is (2, seconds): times in ms, and the spread of acc in g. `faults` are the notable ones."""

    user_id: str
    origin: Origin
    sessions: tuple[Session, ...]
    intensity: np.ndarray
    faults: tuple[Fault, ...]


def overview_of(recording: Recording) -> Overview:
    faults = tuple(notable_faults(recording))
    return Overview(recording.user_id, recording.origin, recording.sessions, intensity(recording), faults)


def intensity(recording: Recording) -> np.ndarray:
    """For each second, its time in ms and the spread of the acceleration in g, shaped (2, seconds)."""
    size = min(max(round(recording.rate_hz), 1), len(recording.time_ms))
    time_ms = by_frames(lambda frames: frames[:, size // 2], recording.time_ms, size)
    variance = by_frames(lambda frames: frames.var(axis=2).sum(axis=0), recording.acc, size)
    return np.array([time_ms, np.sqrt(variance) / counts_per_g(recording)])
