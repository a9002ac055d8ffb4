"""Each person's time series: MET by window, and ENMO by epoch."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from wearseg.daily.analysis.days import Days
from wearseg.daily.analysis.epochs import Epochs
from wearseg.daily.bands import STATES
from wearseg.daily.reading.clock import local_ms
from wearseg.support.sheets import write_csv

_ROWS_AT_ONCE = 10_000  # As Python objects, a week's rows would take more memory than all else.
SERIES_HEADERS = {
    "met": ["time", "met", "state", "seconds"],
    "epochs": ["time", "enmo_mg", "anglez", "state", "seconds"],
}


def write_series(out: Path, days: Days, epochs: Epochs) -> None:
    """Write `met/PID.csv` and `epochs/PID.csv`."""
    name = f"{days.person.pid}.csv"
    window_ms = np.array([segment.start_ms for segment in days.segments])
    met = _times(window_ms, days), _numbers(days.met, 4), _names(days.state), _numbers(days.seconds, 2)
    write_csv(out / "met" / name, [SERIES_HEADERS["met"], *zip(*met, strict=True)])
    write_csv(out / "epochs" / name, _epoch_rows(days, epochs))


def _epoch_rows(days: Days, epochs: Epochs) -> Iterator[Sequence[object]]:
    yield SERIES_HEADERS["epochs"]
    for start in range(0, len(epochs.state), _ROWS_AT_ONCE):
        part = epochs.take(slice(start, start + _ROWS_AT_ONCE))
        measures = _numbers(1000 * part.enmo_g, 2), _numbers(part.angle_deg, 2)
        columns = _times(part.start_ms, days), *measures, _names(part.state), _numbers(part.seconds, 2)
        yield from zip(*columns, strict=True)


def _times(time_ms: np.ndarray, days: Days) -> list[str]:
    seconds = np.round(local_ms(time_ms, days.shifts) / 1000).astype("datetime64[s]")
    return [text.replace("T", " ") for text in np.datetime_as_string(seconds).tolist()]


def _numbers(values: np.ndarray, decimals: int) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.astype(float).round(decimals).tolist()]


def _names(state: np.ndarray) -> list[str]:
    return [STATES[index] for index in state.tolist()]
