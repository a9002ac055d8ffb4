"""Each person's time series: MET by window, and ENMO by epoch."""

import math
from codecs import BOM_UTF8
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wearseg.daily.analysis.days import Days
from wearseg.daily.analysis.epochs import Epochs
from wearseg.daily.bands import STATES
from wearseg.daily.people import SERIES_HEADERS
from wearseg.daily.reading.clock import local_ms
from wearseg.support.files import write_bytes

_ROWS_AT_ONCE = 10_000  # As Python objects, a week's rows would take more memory than all else.


def write_series(out: Path, days: Days, epochs: Epochs) -> None:
    """Write `met/PID.csv` and `epochs/PID.csv`."""
    window_ms = np.array([segment.start_ms for segment in days.segments])
    met = _lines(_times(window_ms, days), _numbers(days.met, 4), _names(days.state), _numbers(days.seconds, 2))
    for name, parts in (("met", [met]), ("epochs", _epoch_lines(days, epochs))):
        header = BOM_UTF8 + ",".join(SERIES_HEADERS[name]).encode() + b"\r\n"
        write_bytes(out / name / f"{days.person.pid}.csv", b"".join([header, *parts]), beside_if_locked=True)


def _epoch_lines(days: Days, epochs: Epochs) -> Iterator[bytes]:
    for start in range(0, len(epochs.state), _ROWS_AT_ONCE):
        part = epochs.take(slice(start, start + _ROWS_AT_ONCE))
        measures = _numbers(1000 * part.enmo_g, 2), _numbers(part.angle_deg, 2)
        yield _lines(_times(part.start_ms, days), *measures, _names(part.state), _numbers(part.seconds, 2))


def _lines(*columns: list[str]) -> bytes:
    """No cell holds a user's text, so none needs the quoting that makes `write_csv` slow for a week of epochs."""
    return "".join(",".join(row) + "\r\n" for row in zip(*columns, strict=True)).encode()


def _times(time_ms: np.ndarray, days: Days) -> list[str]:
    seconds = np.round(local_ms(time_ms, days.shifts) / 1000).astype("datetime64[s]")
    return [text.replace("T", " ") for text in np.datetime_as_string(seconds).tolist()]


def _numbers(values: np.ndarray, decimals: int) -> list[str]:
    return ["" if math.isnan(value) else str(value) for value in values.astype(float).round(decimals).tolist()]


def _names(state: np.ndarray) -> list[str]:
    return [STATES[index] for index in state.tolist()]
