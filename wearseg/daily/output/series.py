"""Each person's time series: MET by window, and ENMO by epoch."""

import io
from pathlib import Path

import numpy as np
import polars as pl

from wearseg.daily.analysis.days import Days
from wearseg.daily.analysis.epochs import Epochs
from wearseg.daily.bands import STATES
from wearseg.daily.reading.clock import local_ms
from wearseg.support.files import write_bytes
from wearseg.support.sheets import write_csv

SERIES_HEADERS = {
    "met": ["time", "met", "state", "seconds"],
    "epochs": ["time", "enmo_mg", "anglez", "state", "seconds"],
}


def write_series(out: Path, days: Days, epochs: Epochs) -> None:
    """Write `met/PID.csv` and `epochs/PID.csv`."""
    name = f"{days.person.pid}.csv"
    windows = zip(days.segments, days.met.tolist(), days.seconds.round(2).tolist(), strict=True)
    rows = ([days.clock(s.start_ms), "" if np.isnan(met) else met, s.category, held] for s, met, held in windows)
    write_csv(out / "met" / name, [SERIES_HEADERS["met"], *rows])

    # A week has 120,000 epochs, which Polars writes many times faster than the csv module.
    columns = [
        ((local_ms(epochs.start_ms, days.shifts) + 500) // 1000 * 1000).astype("datetime64[ms]"),
        (1000 * epochs.enmo_g).round(2),
        epochs.angle_deg.astype(float).round(2),
        pl.Series(STATES).gather(epochs.state),
        epochs.seconds.round(2),
    ]
    table = pl.DataFrame(dict(zip(SERIES_HEADERS["epochs"], columns, strict=True)), nan_to_null=True)
    table.write_csv(buffer := io.BytesIO(), include_bom=True, datetime_format="%Y-%m-%d %H:%M:%S")
    write_bytes(out / "epochs" / name, buffer.getvalue(), beside_if_locked=True)
