"""The one way from a recording to its segments."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wearseg.artifacts import Artifacts, Meta, load_artifacts
from wearseg.decoding import DecodeConfig, decode
from wearseg.features import Windows
from wearseg.features.bridging import bridged_windows
from wearseg.features.windows import network_sequences
from wearseg.inspection import concerns
from wearseg.network import Network
from wearseg.network.calibration import calibrated
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import Recording, read_recording
from wearseg.reading.written import read_with_any_clock
from wearseg.segments import Segment

if TYPE_CHECKING:
    from wearseg.stream import Stream


@dataclass(frozen=True)
class Prediction:
    """Segments, and the probabilities (windows, classes) at `time_ms` (windows,) that gave them."""

    segments: list[Segment]
    classes: tuple[str, ...]
    time_ms: np.ndarray
    probabilities: np.ndarray
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Logits:
    """The seeds' mean logits (windows, classes); `ppg` are the PPG-only models', NaN where there is no PPG."""

    main: np.ndarray
    ppg: np.ndarray | None = None

    def mixed(self, alpha: float) -> np.ndarray:
        if self.ppg is None:
            return self.main
        return np.where(np.isnan(self.ppg), self.main, alpha * self.main + (1 - alpha) * self.ppg)

    def probabilities(self, config: DecodeConfig) -> np.ndarray:
        return calibrated(self.mixed(config.ppg_alpha), config.temperature, config.min_probability)


class Segmenter:
    """Trained weights with their post-processing: a folder's, or by default the shipped ones."""

    def __init__(self, artifacts: str | Path | Artifacts | None = None) -> None:
        self.artifacts = artifacts if isinstance(artifacts, Artifacts) else load_artifacts(artifacts)

    def read(self, path: str | Path, options: ReadOptions | None = None) -> Recording:
        """Read a file with the sensors that these weights use."""
        if self.artifacts.meta.features.is_original:
            return read_with_any_clock(path, options)
        return read_recording(path, with_ppg=self.artifacts.meta.features.ppg, options=options)

    def windows(self, recording: Recording) -> Windows:
        """The features of the recorded time, with the sessions joined across short gaps."""
        return bridged_windows(recording, self.artifacts.meta.features, self.artifacts.config.bridge_ms)

    def probabilities(self, windows: Windows) -> np.ndarray:
        """The calibrated probabilities, shaped (windows, classes)."""
        logits = compute_logits(windows, self.artifacts.meta, self.artifacts.networks)
        return logits.probabilities(self.artifacts.config)

    def predict(self, recording: Recording | str | Path) -> Prediction:
        """Segment a recording, or the file at a path."""
        meta, config = self.artifacts.meta, self.artifacts.config
        windows = self.windows(recording if isinstance(recording, Recording) else self.read(recording))
        probabilities = self.probabilities(windows)
        segments = decode(probabilities, windows, meta.classes, config)
        return Prediction(segments, meta.classes, windows.centre_ms, probabilities)

    def segment(self, recording: Recording) -> Prediction:
        """The steps of `predict` alone. It issues no Python warning, and keeps nothing for a picture."""
        meta, config = self.artifacts.meta, self.artifacts.config
        windows = self.windows(recording)
        probabilities = self.probabilities(windows)
        segments = decode(probabilities, windows, meta.classes, config)
        found = concerns(recording, meta)
        if not len(windows.centre_ms):
            found.append("no window holds enough samples")
        return Prediction(segments, meta.classes, windows.centre_ms, probabilities, tuple(found))

    def stream(self) -> "Stream":
        """Start to segment a live signal. See docs/how-to/live.md."""
        from wearseg.stream import Stream  # The runner has no use for it, and starts sooner without.

        return Stream(self.artifacts, self.probabilities)


def standardise(features: np.ndarray, meta: Meta) -> np.ndarray:
    """The network's input: z-scores by the training set's statistics, and 0 for a missing sensor."""
    scores = (features - np.array(meta.feature_mean, np.float32)) / np.array(meta.feature_std, np.float32)
    scores[np.isnan(scores)] = 0
    return np.clip(scores, -10, 10, out=scores)


def compute_logits(windows: Windows, meta: Meta, networks: Mapping[str, Network]) -> Logits:
    """Run every network on every session, and average the seeds."""
    inputs = standardise(windows.features, meta)
    main: dict[str, np.ndarray] = {}
    ppg: dict[str, np.ndarray] = {}
    for name, network in networks.items():
        columns = meta.columns(name)
        logits = np.empty((len(inputs), len(meta.classes)), np.float32)
        for session in network_sequences(windows, meta.features):
            logits[session] = network(inputs[session, columns])
        if meta.reads_ppg(name):
            lacks_ppg = np.isnan(windows.features[:, -1])  # The PPG features come last.
            logits[lacks_ppg] = np.nan
            ppg[name] = logits
        else:
            main[name] = logits
    return Logits(_average(main, meta), _average(ppg, meta) if ppg else None)


def _average(by_model: dict[str, np.ndarray], meta: Meta) -> np.ndarray:
    """The models' mean logits. A model has no say on a class that it never saw, unless none of them saw it."""
    logits = np.array(list(by_model.values()))
    taught = np.array([[name not in meta.untaught.get(model, ()) for name in meta.classes] for model in by_model])
    taught |= ~taught.any(axis=0)
    if taught.all():
        return logits.mean(axis=0)
    votes = (taught / taught.sum(axis=0)).astype(np.float32)
    return np.einsum("mwc,mc->wc", logits - logits.max(axis=2, keepdims=True), votes)
