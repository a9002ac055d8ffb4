"""Window settings, and the way between windows and segments in both directions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wearseg.segments import Segment, runs

BEAT_MS = 640
"""The robust bank's unit of time: its hop is 1, 2 or 4 beats, and its window 4."""


@dataclass(frozen=True)
class FeatureSpec:
    """All that decides the features. It is stored with the weights."""

    bank: Literal["classic", "robust", "original"] = "robust"
    window_ms: int = 2560
    hop_ms: int = 640
    ppg: bool = False
    # The classic bank:
    classic_count: Literal[36, 42, 58] = 58
    normalise: bool = False
    # The robust bank:
    rate_hz: float = 50.0  # The working rate, a multiple of 6.25.
    gyro: bool = True
    any_watch: bool = False  # Leave out what depends on the axes, the range or the gyroscope's unit.
    counts_per_g: float = 0.0  # Only for signals without gravity; otherwise each file gives its own.
    cycle: bool = False  # Add the shape of a repetition. Artefacts of version 1 lack it.
    quantiles: bool = False  # Add the quantiles of the signals. Artefacts before version 4 lack it.
    # The original bank:
    min_points: int = 30  # The rows that a window needs.

    @property
    def is_original(self) -> bool:
        """Whether these are the original runner's features: of unrepaired rows, and one sequence for each file."""
        return self.bank == "original"

    @property
    def beat(self) -> int:
        """Samples in a beat, at the working rate."""
        return round(self.rate_hz * BEAT_MS / 1000)

    @property
    def hop(self) -> int:
        """Samples in a hop, at the working rate."""
        return self.beat * self.hop_ms // BEAT_MS


@dataclass(frozen=True)
class Windows:
    """`features` is (windows, features), NaN where a sensor is missing.

    Each window speaks for the time from its `start_ms` to its `end_ms`; these tile their session.
    """

    features: np.ndarray
    centre_ms: np.ndarray
    start_ms: np.ndarray
    end_ms: np.ndarray
    sessions: tuple[slice, ...]

    @property
    def recorded_ms(self) -> int:
        """The time that the windows speak for, without gaps."""
        return int((self.end_ms - self.start_ms).sum())


def network_sequences(windows: Windows, spec: FeatureSpec) -> tuple[slice, ...]:
    """The windows that the network sees together: each session's, or for the original bank the whole file's."""
    if spec.is_original and windows.sessions:
        return (slice(0, len(windows.centre_ms)),)
    return windows.sessions


def label_windows(
    centre_ms: np.ndarray, width_ms: float, segments: Sequence[Segment], classes: Sequence[str], cover: float = 0.5
) -> np.ndarray:
    """The index in `classes` of the segment that covers most of each window, if it covers `cover`; else 0."""
    labels, best = np.zeros(len(centre_ms), np.int64), np.zeros(len(centre_ms))
    left, right = centre_ms - width_ms / 2, centre_ms + width_ms / 2
    for segment in segments:
        near = slice(np.searchsorted(right, segment.start_ms), np.searchsorted(left, segment.end_ms))
        shared = np.minimum(right[near], segment.end_ms) - np.maximum(left[near], segment.start_ms)
        labels[near][(shared > best[near]) & (shared >= cover * width_ms)] = classes.index(segment.category)
        best[near] = np.maximum(best[near], shared)
    return labels


def window_segments(windows: Windows, labels: np.ndarray, classes: Sequence[str]) -> list[Segment]:
    """The runs of one class index per window, within sessions. Index 0 is background and gives none."""
    return [
        Segment(classes[labels[start]], int(windows.start_ms[start]), int(windows.end_ms[stop - 1]))
        for session in windows.sessions
        for start, stop in np.transpose(runs(labels[session])) + session.start
        if labels[start] and windows.start_ms[start] < windows.end_ms[stop - 1]
    ]
