"""Training batches: windows from any offset, stretched, turned and made noisy."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from wearseg.edge.config import Config
from wearseg.edge.data.windows import UNLABELLED, Windows, compress


class Batches:
    """Draws from people's windows so that, in expectation, every class weighs the same in the loss.

    Half of the inverse frequency (its root) goes into the draw and half into `weights`: with all of
    it in the weights, most batches would lack a rare class and a few would be ruled by it.
    """

    def __init__(self, people: Sequence[Windows], config: Config) -> None:
        offsets = np.cumsum([0, *(len(windows.signal) for windows in people[:-1])])
        first = np.concatenate([windows.first + at for windows, at in zip(people, offsets, strict=True)])
        labels = np.concatenate([windows.labels for windows in people])
        order = np.argsort(labels, kind="stable")[np.sum(labels == UNLABELLED) :]
        self._first, self.counts = first[order], np.bincount(labels[order])
        self._signal = np.concatenate([windows.signal for windows in people])
        self._shares = np.sqrt(self.counts) / np.sqrt(self.counts).sum()
        self.weights = (1 / self._shares / len(self.counts)).astype(np.float32)
        self._config, self._rng = config, np.random.default_rng(config.seed)

    def draw(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Inputs shaped (count, samples, channels), and their labels."""
        labels = self._rng.choice(len(self.counts), count, p=self._shares)
        picks = (np.cumsum(self.counts) - self.counts)[labels] + self._rng.integers(self.counts[labels])
        windows = self._noisy(self._turned(self._stretched(self._first[picks])))
        return compress(windows, self._config.preprocessing), labels

    def _stretched(self, first: np.ndarray) -> np.ndarray:
        size, most = self._config.preprocessing.size, self._config.training.stretch
        speeds = 1 + self._rng.uniform(-most, most, (len(first), 1))
        positions = first[:, None] + (size - 1) / 2 + speeds * (np.arange(size) - (size - 1) / 2)
        below = np.floor(positions).astype(int)
        before, after = (self._signal.take(rows, axis=0, mode="clip") for rows in (below, below + 1))
        return before + (after - before) * (positions - below).astype(np.float32)[..., None]

    def _turned(self, windows: np.ndarray) -> np.ndarray:
        most = self._config.training.rotation_deg
        turns = Rotation.from_euler("xyz", self._rng.uniform(-most, most, (len(windows), 3)), degrees=True)
        return (windows.reshape(len(windows), -1, 3) @ turns.as_matrix().astype(np.float32)).reshape(windows.shape)

    def _noisy(self, windows: np.ndarray) -> np.ndarray:
        size = windows.shape[1]
        centred = windows - np.einsum("wsc->wc", windows)[:, None] / size
        spread = np.sqrt(np.einsum("wsc,wsc->wc", centred, centred) / size)[:, None]
        level = self._rng.random((len(windows), 1, 1), np.float32) * 10 ** (-self._config.training.min_snr_db / 20)
        return windows + (self._rng.random(windows.shape, np.float32) - 0.5) * (12**0.5 * level * spread)
