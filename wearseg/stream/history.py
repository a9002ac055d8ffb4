"""The recent windows of a stream, and their probabilities."""

from collections.abc import Callable

import numpy as np

from wearseg.artifacts import Artifacts
from wearseg.features import Windows
from wearseg.features.bridging import bridge
from wearseg.segments import runs
from wearseg.stream.features import Update

Classifier = Callable[[Windows], np.ndarray]
"""Takes windows to their probabilities, shaped (windows, classes)."""


class History:
    """A window's probabilities are computed afresh until `reach` windows have followed it, and then kept."""

    def __init__(self, artifacts: Artifacts, classify: Classifier, reach: int) -> None:
        self._classify, self._reach, self._bridge_ms = classify, reach, artifacts.config.bridge_ms
        times = np.empty(0, np.int64)
        self._columns: dict[str, np.ndarray] = {
            "features": np.empty((0, len(artifacts.meta.feature_names)), np.float32),
            "centre_ms": np.empty(0),
            "start_ms": times,
            "end_ms": times,
        }
        self._session_ms = times
        self._kept = np.empty((0, len(artifacts.meta.classes)), np.float32)

    def __len__(self) -> int:
        return len(self._session_ms)

    def apply(self, update: Update) -> None:
        """Add the new windows, in place of those that they supersede."""
        stop, new = self.index(update.since_ms), update.windows
        for name, old in self._columns.items():
            self._columns[name] = np.concatenate([old[:stop], *(getattr(part, name) for part in new.values())])
        sessions = (np.full(len(part.centre_ms), session_ms) for session_ms, part in new.items())
        self._session_ms = np.concatenate([self._session_ms[:stop], *sessions])
        self._kept = self._kept[:stop]

    def index(self, time_ms: float) -> int:
        """The first window that is centred after this time."""
        return int(np.searchsorted(self._columns["centre_ms"], time_ms, "right"))

    def windows(self, first: int = 0) -> Windows:
        """The windows from `first` on, with their sessions joined across short gaps."""
        starts, stops = runs(self._session_ms[first:])
        sessions = tuple(map(slice, starts.tolist(), stops.tolist()))
        columns = {name: values[first:] for name, values in self._columns.items()}
        return bridge(Windows(**columns, sessions=sessions), self._bridge_ms)

    def newest(self, count: int) -> tuple[Windows, np.ndarray]:
        """The last windows of the last session, and the probabilities that they give on their own."""
        first = max(len(self) - count, 0)
        windows = self.windows(first + self.windows(first).sessions[-1].start)
        return windows, self._classify(windows)

    def probabilities(self) -> np.ndarray:
        """Those of all the windows, as if the recording ended now."""
        first = max(len(self._kept) - self._reach, 0)
        fresh = self._classify(self.windows(first))[len(self._kept) - first :]
        probabilities = np.concatenate([self._kept, fresh])
        self._kept = probabilities[: max(len(self) - self._reach, len(self._kept))]
        return probabilities

    def forget(self, time_ms: float) -> None:
        """Drop the windows before this time, unless the network still needs them."""
        first = min(self.index(time_ms), max(len(self._kept) - self._reach, 0))
        self._columns = {name: values[first:] for name, values in self._columns.items()}
        self._session_ms, self._kept = self._session_ms[first:], self._kept[first:]
