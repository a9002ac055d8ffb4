"""The advertising policy, a window at a time: advertise often while the classifier is in doubt."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearseg.edge.config import Advertising

INTERVALS_MS = (2000, 500, 100)
# A sure model's score often lands on a threshold. This near counts as equal, so that rounding does not decide.
TIE = 1e-6


class Decision(NamedTuple):
    """Entropy in nats, smoothed uncertainty, label stability, their blend, and the interval to use."""

    entropy: float
    U: float
    S: float
    CCS: float
    interval_ms: int


class Policy:
    """Call `step` as each window ends. It holds the last `stability_s` of labels and nothing that grows."""

    def __init__(self, settings: Advertising) -> None:
        self._settings = settings
        self._labels: deque[tuple[float, int]] = deque()
        self._uncertainties: deque[float] = deque(maxlen=settings.smooth_windows)
        self._level, self._since_ms = 0, -math.inf

    def step(self, time_ms: float, probabilities: Sequence[float]) -> Decision:
        """Decide on one window's calibrated probabilities."""
        while self._labels and time_ms - self._labels[0][0] >= 1000 * self._settings.stability_s:
            self._labels.popleft()
        if not self._labels:
            self._uncertainties.clear()
        label = max(range(len(probabilities)), key=probabilities.__getitem__)
        self._labels.append((time_ms, label))
        stability = sum(seen == label for _, seen in self._labels) / len(self._labels)

        entropy = sum(-p * math.log(p) for p in probabilities if p > 0)
        self._uncertainties.append(min(entropy / math.log(len(probabilities)), 1.0))
        uncertainty = sum(self._uncertainties) / len(self._uncertainties)
        score = self._settings.uncertainty_weight * uncertainty + self._settings.stability_weight * (1 - stability)

        level = self._wanted_level(score)
        if level != self._level and time_ms - self._since_ms >= 1000 * self._settings.dwell_s:
            self._level, self._since_ms = level, time_ms
        return Decision(entropy, uncertainty, stability, score, INTERVALS_MS[self._level])

    def _wanted_level(self, score: float) -> int:
        low, high = thetas_by_level(self._settings)[self._level]
        if score > high + TIE:
            return 2
        return 1 if score >= low - TIE else 0


def thetas_by_level(settings: Advertising) -> list[tuple[float, float]]:
    """The (low, high) thresholds in force at each of `INTERVALS_MS`. One that was crossed is `hysteresis` lower."""
    low, high = settings.theta_low, settings.theta_high
    # Half the threshold at most, or a small theta_low would never let go.
    crossed_low = low - min(settings.hysteresis, low / 2)
    return [(low, high), (crossed_low, high), (crossed_low, high - settings.hysteresis)]


def replay(times_ms: np.ndarray, probabilities: np.ndarray, settings: Advertising) -> list[Decision]:
    """The decisions of a fresh policy over one person's windows."""
    return list(map(Policy(settings).step, times_ms.tolist(), probabilities.tolist()))
