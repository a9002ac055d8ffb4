"""The samples of one case: what was measured, and what the watch makes of it."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from wearseg.simulate import simulate

NO_SAMPLE = -1
_SOURCES = 8


@cache
def _source(number: int, rate_hz: float) -> np.ndarray:
    return simulate(number, 2.5, rate_hz)[1]


def short_signal(rng: np.random.Generator, rate_hz: float) -> np.ndarray:
    """Counts (samples, 6) of one to two minutes of rests and sports."""
    counts = _source(int(rng.integers(_SOURCES)), rate_hz)
    return counts[: int(rng.uniform(50, 110) * rate_hz)]


@dataclass
class Samples:
    """All arrays have a row a sample. `written` and `stamps` are what the file will say of it.

    `time_ms` is the true time on the watch's clock: where that is set anew, the labels go by the new one too.
    A sample that `is_void` must not come back. One that is not `is_needed` may, but the truth cannot be known for it.
    A void one that `needs_neighbours` shows only against the samples beside it.
    `named` counts the samples that are lost or changed, under words of which a warning must hold one.
    `delay_ms` is the usual delay of timestamps that are taken on arrival. `gyro_stamps` are None if they are `stamps`.
    """

    rate_hz: float
    packet: int
    counts: np.ndarray
    time_ms: np.ndarray
    written: np.ndarray = field(init=False)
    stamps: np.ndarray = field(init=False)
    has_gyro_stamp: np.ndarray = field(init=False)
    has_gyro: np.ndarray = field(init=False)
    is_needed: np.ndarray = field(init=False)
    is_void: np.ndarray = field(init=False)
    needs_neighbours: np.ndarray = field(init=False)
    is_free: np.ndarray = field(init=False)
    named: Counter[str] = field(default_factory=Counter)
    delay_ms: float = 0
    has_conflicts: bool = False
    gyro_stamps: np.ndarray | None = None

    def __post_init__(self) -> None:
        count = len(self.counts)
        self.written = self.counts.copy()
        self.stamps = np.floor(self.time_ms[np.arange(count) // self.packet * self.packet])
        self.has_gyro_stamp, self.has_gyro, self.is_needed, self.is_free = np.ones((4, count), bool)
        self.is_void, self.needs_neighbours = np.zeros((2, count), bool)

    def __len__(self) -> int:
        return len(self.counts)

    def rows(self, seconds: float) -> int:
        """So many seconds as whole packets."""
        return max(round(seconds * self.rate_hz / self.packet), 1) * self.packet

    def anywhere(self, rng: np.random.Generator, seconds: float) -> slice:
        """A stretch of whole packets."""
        length = min(self.rows(seconds), len(self) // 3 // self.packet * self.packet)
        start = int(rng.integers((len(self) - length) // self.packet + 1)) * self.packet
        return slice(start, start + length)

    def reserve(self, rng: np.random.Generator, seconds: float, margin_s: float = 5) -> slice | None:
        """A stretch that no other event of the clock or the sensor comes near; None if there is no room.

        Two such events in one place cannot be told apart from a third.
        """
        margin = self.rows(margin_s)
        for _ in range(20):
            rows = self.anywhere(rng, seconds)
            around = slice(rows.start - margin, rows.stop + margin)
            if around.start >= 0 and around.stop <= len(self) and self.is_free[around].all():
                self.is_free[rows] = False
                return rows
        return None

    def void(self, rows: slice | np.ndarray, words: str) -> None:
        """These samples are destroyed, for a cause that has these words."""
        self.is_void[rows], self.is_needed[rows], self.needs_neighbours[rows] = True, False, False
        self.named[words] += len(self.counts[rows])
