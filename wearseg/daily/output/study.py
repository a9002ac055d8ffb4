"""The sheets that a study reports from: a row a day, a row a night, and each person's means."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from wearseg.daily.analysis.by_day import Day, Gradient, Stretch
from wearseg.daily.analysis.days import Days
from wearseg.daily.analysis.method import Method
from wearseg.daily.analysis.nights import Night
from wearseg.daily.analysis.rhythm import Regularity, Rhythm
from wearseg.daily.bands import STATES, hours, intensity_is_known, state_hours
from wearseg.daily.output.tables import Row
from wearseg.daily.reading.clock import DAY_MS, MINUTE_MS, local_ms

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# A night has the date of its evening, so the weekend's nights are those before its days.
_WEEKEND_DAYS, _WEEKEND_NIGHTS = ("Saturday", "Sunday"), ("Friday", "Saturday")
# Time in bed that was not worn may have been sleep. A diary is no more exact than this.
_MOST_UNSEEN_S = 10 * 60

_STATE_COLUMNS = [f"{state}_h" for state in STATES]
_INTENSITY = ["wear_h", "enmo_mg", *_STATE_COLUMNS, "mvpa_min", "mvpa_bout_min"]
_STRETCHES = ("l5", "m5", "m10")
_GRADIENT = ["intensity_gradient", "gradient_intercept", "gradient_r2"]
_REST = ["sleep_period_h", "nap_min"]
_RHYTHM = ["interdaily_stability", "intradaily_variability", "interdaily_stability_enmo", "intradaily_variability_enmo"]
_DAY_FIGURES = [*_INTENSITY, *(f"{name}_enmo_mg" for name in _STRETCHES), *_GRADIENT, *_REST]
_SLEEP = ["duration_h", "sleep_h", "waso_min", "efficiency_pct", "awakenings", "missing_min", "motionless_min"]
_IN_BED = ["time_in_bed_h", "latency_min", "bed_efficiency_pct"]
_NIGHT_FIGURES = [*_SLEEP, *_IN_BED]

DAYS_HEADER = [
    *("pid", "date", "weekday", "valid", "recorded_h", *_INTENSITY),
    *(f"{name}_{part}" for name in _STRETCHES for part in ("start", "enmo_mg")),
    *(*_GRADIENT, *_REST, "sri", "sri_compared_h"),
]
DAY_MEANS_HEADER = ["pid", "days", "valid_days", *_DAY_FIGURES, "sri", *_RHYTHM]
DAY_TYPES_HEADER = ["pid", "type", "valid_days", *_DAY_FIGURES]
NIGHTS_HEADER = [
    *("pid", "date", "weekday", "valid", "wear_h", "onset", "wake", *_SLEEP),
    *("guided_by", "in_bed", "out_of_bed", *_IN_BED, "still_end_min", "unseen_in_bed_min"),
]
NIGHT_MEANS_HEADER = ["pid", "nights", "valid_nights", "onset_clock", "wake_clock", *_NIGHT_FIGURES]
NIGHT_TYPES_HEADER = ["pid", "type", "valid_nights", "onset_clock", "wake_clock", *_NIGHT_FIGURES]


def day_row(pid: str, day: Day, regularity: Regularity | None, method: Method) -> Row:
    """The columns of `DAYS_HEADER`."""
    state_h = state_hours(day.state_s, has_vigorous=method.cut_points.has_vigorous or method.model is not None)
    intensity = {
        "enmo_mg": _mg(day.enmo_g),
        "mvpa_min": _minutes(day.mvpa_s),
        "mvpa_bout_min": _minutes(day.bouted_mvpa_s),
        **_gradient_columns(day.gradient),
    }
    row = {
        "pid": pid,
        "date": day.date.isoformat(),
        "weekday": _WEEKDAYS[day.date.weekday()],
        "valid": hours(day.wear_s) >= method.valid_hours,
        "recorded_h": hours(day.recorded_s),
        "wear_h": hours(day.wear_s),
        **dict(zip(_STATE_COLUMNS, state_h, strict=True)),
        **(intensity if intensity_is_known(day.state_s) else dict.fromkeys(intensity)),
        "sleep_period_h": hours(day.sleep_period_s),
        "nap_min": _minutes(day.nap_s) if method.cut_points.is_for_wrist else None,
        "sri": round(regularity.sri, 2) if regularity else None,
        "sri_compared_h": hours(regularity.compared_s) if regularity else 0.0,
    }
    for name, stretch in zip(_STRETCHES, (day.least_5h, day.most_5h, day.most_10h), strict=True):
        row |= _stretch_columns(name, stretch)
    return row


def day_means(pid: str, rows: Sequence[Row], rhythms: Sequence[Rhythm | None], valid_hours: float) -> Row:
    """The columns of `DAY_MEANS_HEADER`, over the valid ones of a person's days."""
    valid = [row for row in rows if row["valid"]]
    well_compared = [row for row in rows if row["sri_compared_h"] >= valid_hours]
    figures = [figure for rhythm in rhythms for figure in rhythm or (None, None)]
    return {
        "pid": pid,
        "days": len(rows),
        "valid_days": len(valid),
        **_means(valid, _DAY_FIGURES),
        **_means(well_compared, ["sri"]),
        **{name: _rounded(figure) for name, figure in zip(_RHYTHM, figures, strict=True)},
    }


def day_types(pid: str, rows: Sequence[Row]) -> list[Row]:
    """The rows of `DAY_TYPES_HEADER`."""
    types = _means_by_type(rows, _DAY_FIGURES, _WEEKEND_DAYS)
    return [{"pid": pid, "type": name, "valid_days": count, **means} for name, count, means in types]


def night_row(days: Days, night: Night, method: Method) -> Row:
    """The columns of `NIGHTS_HEADER`, and onset and wake as minutes since the start of the night's date."""
    duration_s = (night.wake_ms - night.onset_ms) / 1000
    midnight_ms = np.datetime64(night.date).astype(int) * DAY_MS
    clock_ms = local_ms(np.array([night.onset_ms, night.wake_ms]), days.shifts)
    # In a study with a diary, GGIR's cleaned results leave out the nights without one.
    lacks_diary = method.follows_ggir and method.diary is not None and not night.bed
    onset_min, wake_min = ((clock_ms - midnight_ms) / MINUTE_MS).tolist()
    return {
        "pid": days.person.pid,
        "date": night.date.isoformat(),
        "weekday": _WEEKDAYS[night.date.weekday()],
        "valid": night.is_whole and hours(night.wear_s) >= method.valid_hours and not lacks_diary,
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
        "still_end_min": _minutes(night.still_end_s),
        "guided_by": "diary" if night.bed else "signal",
        **_bed_columns(days, night),
        "onset_min": onset_min,
        "wake_min": wake_min,
    }


def night_means(pid: str, rows: Sequence[Row]) -> Row:
    """The columns of `NIGHT_MEANS_HEADER`, over the valid ones of a person's nights."""
    valid = [row for row in rows if row["valid"]]
    means = _means(valid, [*_NIGHT_FIGURES, "onset_min", "wake_min"])
    return {"pid": pid, "nights": len(rows), "valid_nights": len(valid), **_with_clocks(means)}


def night_types(pid: str, rows: Sequence[Row]) -> list[Row]:
    """The rows of `NIGHT_TYPES_HEADER`."""
    types = _means_by_type(rows, [*_NIGHT_FIGURES, "onset_min", "wake_min"], _WEEKEND_NIGHTS)
    return [{"pid": pid, "type": name, "valid_nights": count, **_with_clocks(means)} for name, count, means in types]


def _means_by_type(rows: Sequence[Row], columns: Sequence[str], weekend: Sequence[str]) -> list[tuple[str, int, Row]]:
    """The name, the count of valid rows and their means: of weekdays, of the weekend, and of a week of five and two."""
    at_weekend = [row for row in rows if row["valid"] and row["weekday"] in weekend]
    in_week = [row for row in rows if row["valid"] and row["weekday"] not in weekend]
    week_means, weekend_means = _means(in_week, columns), _means(at_weekend, columns)
    weighted: Row = dict.fromkeys(columns)
    for name in columns:
        if week_means[name] is not None and weekend_means[name] is not None:
            weighted[name] = _rounded((5 * week_means[name] + 2 * weekend_means[name]) / 7)
    return [
        ("weekday", len(in_week), week_means),
        ("weekend", len(at_weekend), weekend_means),
        ("weighted", len(in_week) + len(at_weekend) if in_week and at_weekend else 0, weighted),
    ]


def _means(rows: Sequence[Row], columns: Sequence[str]) -> Row:
    known = {name: [row[name] for row in rows if row[name] is not None] for name in columns}
    return {name: _rounded(fmean(values)) if values else None for name, values in known.items()}


def _with_clocks(means: Row) -> Row:
    if means["onset_min"] is None:
        return means | {"onset_clock": None, "wake_clock": None}
    return means | {"onset_clock": _clock(means["onset_min"]), "wake_clock": _clock(means["wake_min"])}


def _bed_columns(days: Days, night: Night) -> Row:
    bed = night.bed
    if bed is None or not bed.is_time_in_bed:
        return dict.fromkeys(["in_bed", "out_of_bed", *_IN_BED, "unseen_in_bed_min"])
    in_bed_s = (bed.end_ms - bed.start_ms) / 1000
    # Sleep is known to the nearest window, which may reach a little outside the diary's times.
    latency_s = max(night.onset_ms - bed.start_ms, 0) / 1000
    efficiency = min(night.sleep_s / in_bed_s, 1.0)
    return {
        "in_bed": days.clock(bed.start_ms),
        "out_of_bed": days.clock(bed.end_ms),
        "time_in_bed_h": hours(in_bed_s),
        "latency_min": _minutes(latency_s) if night.unseen_before_onset_s <= _MOST_UNSEEN_S else None,
        "bed_efficiency_pct": round(100 * efficiency, 2) if night.unseen_in_bed_s <= _MOST_UNSEEN_S else None,
        "unseen_in_bed_min": _minutes(night.unseen_in_bed_s),
    }


def _gradient_columns(gradient: Gradient | None) -> Row:
    return dict(zip(_GRADIENT, map(_rounded, gradient), strict=True)) if gradient else dict.fromkeys(_GRADIENT)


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


def _rounded(figure: float | None) -> float | None:
    return None if figure is None else round(figure, 4)
