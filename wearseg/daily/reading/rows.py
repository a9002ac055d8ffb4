"""Samples with their annotated METs, in whole microseconds."""

from dataclasses import dataclass

import numpy as np

from wearseg.reading.options import ReadOptions
from wearseg.reading.tabular.annotations import MAX_MET
from wearseg.support.dates import DateOrder

__all__ = ["HOUR_US", "MAX_MET", "SECOND_US", "DateOrder", "ReadOptions", "Rows", "concatenate"]

SECOND_US = 1_000_000
HOUR_US = 3600 * SECOND_US


@dataclass(frozen=True)
class Rows:
    """Samples: `time_us` and `met` are (rows,), `acc` is (3, rows), or empty where it was not read.

    `met` is 0 without an annotation. `offset_us` is local time minus UTC, where the timestamps state it.
    `period_us` is 0 until the rows are known to be in order and evenly spaced.
    """

    time_us: np.ndarray
    met: np.ndarray
    acc: np.ndarray
    offset_us: np.ndarray | None = None
    period_us: float = 0.0

    @property
    def seconds(self) -> float:
        """How long the samples last, by their count."""
        return len(self.met) * self.period_us / SECOND_US

    def take(self, index: np.ndarray | slice) -> "Rows":
        """Some of the rows, without their offsets."""
        return Rows(self.time_us[index], self.met[index], self.acc[:, index], None, self.period_us)


def concatenate(parts: list[Rows]) -> Rows:
    """Rows one after another, with their mean period."""
    return Rows(
        np.concatenate([part.time_us for part in parts]),
        np.concatenate([part.met for part in parts]),
        np.concatenate([part.acc for part in parts], axis=1),
        None,
        float(np.average([part.period_us for part in parts], weights=[len(part.met) for part in parts])),
    )
