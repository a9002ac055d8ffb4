"""The one way from a recording to its segments."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wearseg.artifacts import Artifacts, Meta, load_artifacts
from wearseg.decoding import DecodeConfig, decode
from wearseg.errors import WearsegError, WearsegWarning, as_path, wrong_type
from wearseg.features import Windows
from wearseg.features.bridging import bridged_windows
from wearseg.features.excerpts import window_excerpts
from wearseg.features.original_files import read_for_original
from wearseg.features.windows import network_sequences
from wearseg.inputs import as_recording, checked_options
from wearseg.inspection import concerns
from wearseg.network import Network
from wearseg.network.calibration import calibrated
from wearseg.overview import overview_of
from wearseg.prediction import Estimate, Prediction, read_estimate
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import Recording, read_recording

if TYPE_CHECKING:
    from wearseg.stream import Stream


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
    """Trained weights with their post-processing.

    Args:
        artifacts: The folder that training wrote. By default, the shipped weights.

    Example:
        segments = Segmenter("runs/mine").predict("P01.csv").segments
    """

    def __init__(self, artifacts: str | Path | Artifacts | None = None) -> None:
        self.folder: Path | None = None
        if not isinstance(artifacts, Artifacts):
            self.folder = None if artifacts is None else as_path(artifacts, "artifacts", "a training run's folder")
            artifacts = load_artifacts(self.folder)
        self.artifacts = artifacts

    def __repr__(self) -> str:
        folder = f"{str(self.folder)!r}, " if self.folder else ""
        return f"Segmenter({folder}classes={self.artifacts.meta.classes[1:]}, networks={len(self.artifacts.networks)})"

    @cached_property
    def estimate(self) -> Estimate | None:
        """The score that training measured on people whom the networks never saw; None if it measured none."""
        return read_estimate(self.folder) if self.folder and not self.artifacts.is_package else None

    def predict(self, recording: Recording | str | Path | Any, **reading: Any) -> Prediction:
        """Find the segments in one recording. Each of the result's `warnings` is also issued as a `WearsegWarning`.

        Args:
            recording: A `Recording`, a path, or a DataFrame as for `read_recording`.
            **reading: For a path or a frame: `columns`, `rate_hz`, `time_zone` and `date_order`, as there.

        Example:
            segments = Segmenter().predict(frame, rate_hz=50).to_pandas()
        """
        if reading and isinstance(recording, Recording):
            raise WearsegError(next(iter(reading)), "has no effect on a Recording", "Give it to read_recording")
        recording = as_recording(recording, self.read, checked_options(None, reading))
        prediction = self.segment(recording)
        for note in self.artifacts.notes:
            warnings.warn(note, WearsegWarning, stacklevel=2)
        for warning in prediction.warnings:
            warnings.warn(f"{recording.user_id}: {warning}", WearsegWarning, stacklevel=2)
        return replace(prediction, overview=overview_of(recording))

    def stream(self) -> "Stream":
        """Start to segment a live signal. See docs/how-to/live.md."""
        from wearseg.stream import Stream  # The runner has no use for it, and starts sooner without.

        return Stream(self.artifacts, self.probabilities)

    def read(
        self,
        path: str | Path,
        options: ReadOptions | None = None,
        *,
        on_progress: Callable[[float], object] | None = None,
    ) -> Recording:
        """Read a file with the sensors that these weights use. A long one tells `on_progress` the hours read so far."""
        path, spec = as_path(path, "path"), self.artifacts.meta.features
        if spec.is_original:
            return read_for_original(path, spec, options, on_progress)
        return read_recording(path, with_ppg=spec.ppg, options=options, on_progress=on_progress)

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

    def windows(self, recording: Recording) -> Windows:
        """The features of the recorded time, with the sessions joined across short gaps."""
        if not isinstance(recording, Recording):
            raise wrong_type("recording", recording, "a Recording")
        return bridged_windows(recording, self.artifacts.meta.features, self.artifacts.config.bridge_ms)

    def probabilities(self, windows: Windows) -> np.ndarray:
        """The calibrated probabilities, shaped (windows, classes)."""
        if not isinstance(windows, Windows):
            raise wrong_type("windows", windows, "what Segmenter.windows returns")
        logits = compute_logits(windows, self.artifacts.meta, self.artifacts.networks)
        return logits.probabilities(self.artifacts.config)


def standardise(features: np.ndarray, meta: Meta) -> np.ndarray:
    """The network's input: z-scores by the training set's statistics, and 0 for a missing sensor."""
    scores = (features - np.array(meta.feature_mean, np.float32)) / np.array(meta.feature_std, np.float32)
    scores[np.isnan(scores)] = 0
    return np.clip(scores, -10, 10, out=scores)


def compute_logits(windows: Windows, meta: Meta, networks: Mapping[str, Network]) -> Logits:
    """Run every network on every session, and average the seeds."""
    reach = max(network.reach for network in networks.values())
    main, ppg = [], []
    for excerpt, new in window_excerpts(windows, reach):
        logits = _logits_of(excerpt, meta, networks)
        main.append(logits.main[new])
        if logits.ppg is not None:
            ppg.append(logits.ppg[new])
    return Logits(np.concatenate(main), np.concatenate(ppg) if ppg else None)


def _logits_of(windows: Windows, meta: Meta, networks: Mapping[str, Network]) -> Logits:
    """The same, for windows that fit in memory."""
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
