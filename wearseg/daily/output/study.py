"""The sheets that a study reports from: a row a day, a row a night, and each person's means."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np

from wearseg.daily.analysis.by_day import DAY_MS, Day, Stretch
from wearseg.daily.analysis.days import Days
from wearseg.daily.analysis.nights import Night
from wearseg.daily.bands import MODERATE, STATES, VIGOROUS, hours, intensity_is_known, state_hours
from wearseg.daily.output.tables import Table
from wearseg.daily.reading.clock import local_ms

Row = dict[str, Any]

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_STATE_COLUMNS = [f"{state}_h" for state in STATES]
_DAY_FIGURES = ["wear_h", "enmo_mg", *_STATE_COLUMNS, "mvpa_min", "mvpa_bout_min"]
_STRETCHES = ("l5", "m5", "m10")
_NIGHT_FIGURES = ["duration_h", "sleep_h", "waso_min", "efficiency_pct", "awakenings", "missing_min", "motionless_min"]

DAYS_HEADER = [
    *("pid", "date", "weekday", "valid", "recorded_h", *_DAY_FIGURES),
    *(f"{name}_{part}" for name in _STRETCHES for part in ("start", "enmo_mg")),
]
DAY_MEANS_HEADER = ["pid", "days", "valid_days", *_DAY_FIGURES, *(f"{name}_enmo_mg" for name in _STRETCHES)]
NIGHTS_HEADER = ["pid", "date", "weekday", "valid", "wear_h", "onset", "wake", *_NIGHT_FIGURES]
NIGHT_MEANS_HEADER = ["pid", "nights", "valid_nights", "onset_clock", "wake_clock", *_NIGHT_FIGURES]


def as_table(header: list[str], rows: Sequence[Row]) -> Table:
    """The header, and those columns of the rows."""
    return [header, *([row[name] for name in header] for row in rows)]


def day_row(pid: str, day: Day, valid_hours: float) -> Row:
    """The columns of `DAYS_HEADER`."""
    known = intensity_is_known(day.state_s)
    row = {
        "pid": pid,
        "date": day.date.isoformat(),
        "weekday": _WEEKDAYS[day.date.weekday()],
        "valid": hours(day.wear_s) >= valid_hours,
        "recorded_h": hours(day.state_s.sum()),
        "wear_h": hours(day.wear_s),
        "enmo_mg": _mg(day.enmo_g) if known else None,
        **dict(zip(_STATE_COLUMNS, state_hours(day.state_s), strict=True)),
        "mvpa_min": _minutes(day.state_s[MODERATE] + day.state_s[VIGOROUS]) if known else None,
        "mvpa_bout_min": _minutes(day.bouted_mvpa_s) if known else None,
    }
    for name, stretch in zip(_STRETCHES, (day.least_5h, day.most_5h, day.most_10h), strict=True):
        row |= _stretch_columns(name, stretch)
    return row


def day_means(pid: str, rows: Sequence[Row]) -> Row:
    """The columns of `DAY_MEANS_HEADER`, over the valid ones of a person's days."""
    valid = [row for row in rows if row["valid"]]
    return {"pid": pid, "days": len(rows), "valid_days": len(valid), **_means(valid, DAY_MEANS_HEADER[3:])}


def night_row(days: Days, night: Night, valid_hours: float) -> Row:
    """The columns of `NIGHTS_HEADER`, and onset and wake as minutes since the start of the night's date."""
    duration_s = (night.wake_ms - night.onset_ms) / 1000
    midnight_ms = np.datetime64(night.date).astype(int) * DAY_MS
    onset_min, wake_min = (local_ms(np.array([night.onset_ms, night.wake_ms]), days.shifts) - midnight_ms) / 60_000
    return {
        "pid": days.person.pid,
        "date": night.date.isoformat(),
        "weekday": _WEEKDAYS[night.date.weekday()],
        "valid": night.is_whole and hours(night.wear_s) >= valid_hours,
        "wear_h": hours(night.wear_s),
        "onset": days.clock(night.onset_ms),
        "wake": days.clock(night.wake_ms),
        "duration_h": hours(duration_s),
        "sleep_h": hours(night.sleep_s),
        "waso_min": _minutes(night.awake_s),
        "efficiency_pct": round(100 * night.sleep_s / (night.sleep_s + night.awake_s), 2),
        "awakenings": night.awakenings,
        "missing_min": _minutes(max(duration_s - night.sleep_s - night.awake_s, 0)),
        "motionless_min": _minutes(night.motionless_s),
        "onset_min": onset_min,
        "wake_min": wake_min,
    }


def night_means(pid: str, rows: Sequence[Row]) -> Row:
    """The columns of `NIGHT_MEANS_HEADER`, over the valid ones of a person's nights."""
    valid = [row for row in rows if row["valid"]]
    means = _means(valid, [*_NIGHT_FIGURES, "onset_min", "wake_min"])
    clocks = {f"{end}_clock": _clock(means[f"{end}_min"]) if valid else None for end in ("onset", "wake")}
    return {"pid": pid, "nights": len(rows), "valid_nights": len(valid), **clocks, **means}


def _means(rows: Sequence[Row], columns: Sequence[str]) -> Row:
    known = {name: [row[name] for row in rows if row[name] is not None] for name in columns}
    return {name: round(fmean(values), 4) if values else None for name, values in known.items()}


def _stretch_columns(name: str, stretch: Stretch | None) -> Row:
    return {
        f"{name}_start": _clock(stretch.start_min) if stretch else None,
        f"{name}_enmo_mg": _mg(stretch.enmo_g) if stretch else None,
    }


def _clock(minutes: float) -> str:
    hour, minute = divmod(round(minutes), 60)
    return f"{hour % 24:02}:{minute:02}"


def _minutes(seconds: float) -> float:
    return round(float(seconds) / 60, 2)


def _mg(g: float | None) -> float | None:
    return None if g is None else round(1000 * g, 2)
