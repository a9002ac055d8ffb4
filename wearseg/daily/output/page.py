"""The report's page: a picture of each person's each day, from midnight to midnight."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from wearseg.daily.analysis.days import Days
from wearseg.daily.bands import STATES
from wearseg.daily.measuring.calibration import Calibration
from wearseg.daily.measuring.features import WINDOW_S
from wearseg.daily.output.sheets import describe_calibration
from wearseg.daily.output.tables import DISCLAIMER, HOURS_HEADER, Table
from wearseg.daily.reading.clock import local_ms
from wearseg.report.charts import svg
from wearseg.report.page import COLOURS, Html, join, table, tag, write_page
from wearseg.segments import runs

_DAY_MS = 86_400_000
_FILLS = (COLOURS[0], COLOURS[4], COLOURS[2], COLOURS[1], COLOURS[5], "#b5b9be", COLOURS[3])
_LEFT, _WIDTH, _BASE, _PIXELS_PER_MET, _TOP_MET = 110, 960, 78, 7, 10
_WINDOW_WIDTH = _WIDTH * 1000 * WINDOW_S / _DAY_MS
_MUTED = "#57606a"
# The columns of the sheets that fit the page.
_SHOWN = {
    "days": (
        *("date", "valid", "wear_h", "enmo_mg", "sedentary_h", "light_h"),
        *("mvpa_min", "mvpa_bout_min", "l5_start", "m5_start"),
    ),
    "nights": (
        "date",
        "valid",
        "onset",
        "wake",
        "duration_h",
        "sleep_h",
        "waso_min",
        "efficiency_pct",
        "motionless_min",
    ),
}


def write_report_page(
    path: Path,
    everyone: Sequence[Days],
    hours: Table,
    problems: Table,
    about: Sequence[str],
    *,
    tables: Mapping[str, Table] | None = None,
    calibrations: Mapping[str, Calibration | None] | None = None,
) -> None:
    """Write the cohort's hours, the files left out, and every person's days.

    `tables` holds the sheets `days` and `nights`, and `calibrations` goes by person's id.
    """
    columns = len(HOURS_HEADER) + 1
    rows = ([tag("a", row[0], href=f"#p{n}"), *map(_cell, row[1:columns])] for n, row in enumerate(hours[1:]))
    body = [*(tag("p", line, class_="note") for line in (*about, DISCLAIMER)), table(hours[0][:columns], rows)]
    if problems[1:]:
        body += [tag("h2", "Left out"), table(problems[0], problems[1:])]
    for number, days in enumerate(everyone):
        body.append(_person(days, number, tables or {}, (calibrations or {}).get(days.person.pid)))
    write_page(path, "Daily activity", *body)


def _person(days: Days, number: int, tables: Mapping[str, Table], calibration: Calibration | None) -> Html:
    start_ms = [segment.start_ms for segment in days.segments]
    dates = np.unique(local_ms(np.array(start_ms), days.shifts) // _DAY_MS).tolist()
    alerts = len(days.alerts) if days.alerts or days.intensity_is_known else "unknown"
    facts = f"Sleep: {days.sleep_source}, in {len(days.periods)} periods. Sedentary alerts: {alerts}."
    if calibration:
        facts += f" Sensor: {describe_calibration(calibration)}."
    return tag(
        "section",
        tag("h2", days.person.pid, id=f"p{number}"),
        tag("p", facts),
        *(tag("p", f"Note: {note}.", class_="note") for note in days.notes),
        *(_day(days, _x_of(days, start_ms, day), day) for day in dates),
        _legend(),
        *(_own_rows(name, tables[name], days.person.pid) for name in _SHOWN if name in tables),
    )


def _own_rows(name: str, sheet: Table, pid: str) -> Html:
    header, *rows = sheet
    own = [[_cell(row[header.index(column)], column) for column in _SHOWN[name]] for row in rows if row[0] == pid]
    return join([tag("h3", name.capitalize()), table(_SHOWN[name], own) if own else tag("p", "None found.")])


def _cell(value: object, column: str = "") -> object:
    if column in ("onset", "wake"):
        return str(value)[11:16]
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "–" if value is None else value


def _day(days: Days, x: np.ndarray, day: int) -> Html:
    """`x` is each window's place on the axis of this day, which most windows lie outside."""
    date = np.datetime64(day, "D").item()
    names = tag("text", date, x=0, y=44, font_weight=600), tag("text", f"{date:%A}", x=0, y=60, fill=_MUTED)
    shapes = *names, *_axes(), *_states(days, x), *_marks(days, day)
    return tag("div", svg(_LEFT + _WIDTH + 20, _BASE + 34, f"MET of {days.person.pid} on {date}", *shapes))


def _x_of(days: Days, time_ms: Sequence[int], day: int) -> np.ndarray:
    return _LEFT + (local_ms(np.array(time_ms, np.int64), days.shifts) / _DAY_MS - day) * _WIDTH


def _is_shown(x: np.ndarray) -> np.ndarray:
    return (x >= _LEFT) & (x < _LEFT + _WIDTH)


def _states(days: Days, x: np.ndarray) -> Iterator[Html]:
    """One shape for each unbroken run of a state, as high as its METs."""
    top = _BASE - np.round(np.minimum(np.nan_to_num(days.met), _TOP_MET) * _PIXELS_PER_MET)
    shown = np.flatnonzero(_is_shown(x))
    breaks = (np.abs(np.diff(x[shown]) - _WINDOW_WIDTH) > 0.01) | (np.diff(days.state[shown]) != 0)
    for run in np.split(shown, np.flatnonzero(breaks) + 1):
        first, last = days.segments[run[0]], days.segments[run[-1]]
        hint = f"{first.category}, {days.clock(first.start_ms)[11:16]} – {days.clock(last.end_ms)[11:16]}"
        steps = "".join(f"V{top[i]:.0f}H{x[i] + _WINDOW_WIDTH:.1f}" for i in run[runs(top[run])[1] - 1])
        outline = f"M{x[run[0]]:.1f} {_BASE + 10}{steps}V{_BASE + 10}z"
        yield tag("path", tag("title", hint), d=outline, fill=_FILLS[days.state[run[0]]])


def _marks(days: Days, day: int) -> Iterator[Html]:
    """Changes of posture, and alerts."""
    x = _x_of(days, [period.start_ms for period in days.periods[1:]], day)
    for place in x[_is_shown(x)]:
        yield tag("path", d=f"M{place:.1f} {_BASE}v10", stroke="#fff")
    x = _x_of(days, [alert.time_ms for alert in days.alerts], day)
    for i in np.flatnonzero(_is_shown(x)):
        hint = f"{days.clock(days.alerts[i].time_ms)[11:16]}: sedentary for {days.alerts[i].minutes} min"
        yield tag("path", tag("title", hint), d=f"M{x[i]:.1f} {_BASE - 15}l-4 -8h8z")


def _axes() -> list[Html]:
    shapes = []
    for hour in range(0, 25, 3):
        x = _LEFT + hour * _WIDTH // 24
        shapes.append(tag("path", d=f"M{x} 8V{_BASE + 14}", stroke="#e6e9ed"))
        shapes.append(tag("text", f"{hour:02}:00", x=x, y=_BASE + 27, text_anchor="middle", fill=_MUTED))
    for met in (0, 3, 6, 9):
        y = _BASE - met * _PIXELS_PER_MET
        shapes.append(tag("path", d=f"M{_LEFT} {y}h{_WIDTH}", stroke="#e6e9ed"))
        label = f"MET {met}" if met == 9 else met
        shapes.append(tag("text", label, x=_LEFT - 6, y=y + 4, text_anchor="end", fill=_MUTED))
    return shapes


def _legend() -> Html:
    keys = (
        join([tag("span", "■", style=f"color:{fill}"), f" {state}  "])
        for state, fill in zip(STATES, _FILLS, strict=True)
    )
    marks = "▼ is an alert, and a white line in sleep a change of posture. The pictures show windows of 100 s."
    return join([tag("p", *keys, class_="note"), tag("p", marks, class_="note")])
