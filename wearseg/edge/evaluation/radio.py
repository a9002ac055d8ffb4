"""A simulation of how soon a scanner hears of each change of activity, and at what cost in advertisements."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearseg.edge.config import Link

_REPEATS = 20
# Bluetooth adds a random delay of up to this to every interval, so that two devices do not keep colliding.
_MAX_DELAY_MS = 10


@dataclass(frozen=True)
class Broadcast:
    """From each of `times_ms` on, and for `hop_ms` at least, a device advertises one of `labels`.

    `changes` are rows of (time of a true change, last moment at which news of it is of use, new class).
    """

    times_ms: np.ndarray
    labels: np.ndarray
    hop_ms: float
    changes: np.ndarray


def simulate(
    broadcasts: Sequence[Broadcast], intervals_ms: Sequence[np.ndarray], link: Link, seed: int
) -> dict[str, float | None]:
    """Figures over all people, averaged over random phases, delays and losses. Latencies are of changes heard."""
    rng = np.random.default_rng(seed)
    latencies_s, events = [], 0
    for broadcast, intervals in zip(broadcasts, intervals_ms, strict=True):
        for _ in range(_REPEATS):
            times_ms, labels = _advertisements(broadcast, intervals, rng)
            heard = rng.random(len(labels)) < link.reception
            latencies_s += _latencies_s(broadcast.changes, times_ms[heard], labels[heard])
            events += len(labels)
    minutes = sum(len(broadcast.times_ms) * broadcast.hop_ms for broadcast in broadcasts) / 60_000
    delivered = [latency for latency in latencies_s if latency < np.inf]
    return {
        "latency_mean_s": float(np.mean(delivered)) if delivered else None,
        "latency_p95_s": float(np.percentile(delivered, 95)) if delivered else None,
        "missed_share": float(np.mean(np.array(latencies_s) > link.deadline_s)) if latencies_s else None,
        "events_per_minute": events / _REPEATS / minutes,
    }


def _advertisements(
    broadcast: Broadcast, intervals_ms: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Times and labels. Time is counted in periods: the interval in force plus the mean delay."""
    periods_ms = intervals_ms + _MAX_DELAY_MS / 2
    elapsed = np.r_[0, np.cumsum(broadcast.hop_ms / periods_ms)]

    def window_of(periods: np.ndarray) -> np.ndarray:
        return np.searchsorted(elapsed[1:-1], periods, "right")

    due = np.arange(rng.random(), elapsed[-1])
    # A delay moves every later advertisement too.
    beyond_mean_ms = rng.uniform(-_MAX_DELAY_MS / 2, _MAX_DELAY_MS / 2, len(due))
    due += np.cumsum(beyond_mean_ms / periods_ms[window_of(due)])
    window = window_of(due)
    times_ms = broadcast.times_ms[window] + (due - elapsed[window]) * periods_ms[window]
    return times_ms, broadcast.labels[window]


def _latencies_s(changes: np.ndarray, times_ms: np.ndarray, labels: np.ndarray) -> list[float]:
    latencies = []
    for changed_ms, until_ms, label in changes:
        span = slice(*np.searchsorted(times_ms, [changed_ms, until_ms]))
        latencies.append((times_ms[span][labels[span] == label].min(initial=np.inf) - changed_ms) / 1000)
    return latencies
