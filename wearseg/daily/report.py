"""`wearseg daily report`: intensity by day, sleep by night, and alerts, from the signal."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wearseg.daily.analysis.by_day import split_days
from wearseg.daily.analysis.days import Days, Marks, analyse
from wearseg.daily.analysis.epochs import rate_epochs
from wearseg.daily.analysis.method import Method
from wearseg.daily.analysis.rhythm import find_rhythms, sleep_regularity
from wearseg.daily.bands import STATES
from wearseg.daily.cohort import Cohort
from wearseg.daily.measuring.calibration import Calibration
from wearseg.daily.measuring.features import EPOCH_S
from wearseg.daily.measuring.windows import Windows, read_windows
from wearseg.daily.output import sheets, study
from wearseg.daily.output.dictionary import dictionary
from wearseg.daily.output.page import write_report_page
from wearseg.daily.output.recordings import RECORDINGS_HEADER, recording_row
from wearseg.daily.output.series import write_series
from wearseg.daily.output.tables import (
    HOURS_HEADER,
    Row,
    Table,
    as_table,
    group_means,
    problem_table,
    show_hours,
    write_results,
)
from wearseg.daily.people import CSV_TABLES, SERIES_HEADERS, Person
from wearseg.daily.reading.rows import ReadOptions
from wearseg.errors import WearsegError
from wearseg.support.console import say
from wearseg.support.files import check_writable
from wearseg.support.sheets import write_csv

_NOT_STAGES = "Sleep periods are divided at changes of posture. They are not physiological sleep stages."
_ALERT_RULE = "An alert comes after every 30 unbroken waking minutes under MET 1.6, but never in the night or a nap."
_NIGHT_HEADERS = {
    "nights": study.NIGHTS_HEADER,
    "night_means": study.NIGHT_MEANS_HEADER,
    "night_types": study.NIGHT_TYPES_HEADER,
}


class _Findings(NamedTuple):
    """All that is kept of a person until the sheets are written. `rows` goes by the sheet's name."""

    days: Days
    totals: list[Any]
    rows: dict[str, list[Row]]
    calibration: Calibration | None


def report(cohort: Cohort, options: ReadOptions, out: Path, method: Method) -> dict[str, Table]:
    """Write `result_2.xlsx`, `result_3.xlsx`, `alerts.xlsx`, `report.html` and the CSV files. Returns the sheets."""
    refuse_to_overwrite([person.path for person in cohort.people], out, "the recordings")
    check_writable(out / "result_2.xlsx")
    intensity, rules = _describe_intensity(method), _describe_rules(method)
    say(intensity)
    clean = bool(method.model and method.model.clean)
    work = partial(read_windows, options=options, clean=clean, with_features=method.model is not None)
    findings = [_examine(person, windows, method, out) for person, windows in cohort.map(work, Windows)]
    findings.sort(key=lambda found: found.days.person.pid)
    everyone = [found.days for found in findings]

    activity = _activity_sheets(findings, cohort.problems)
    sleep = sheets.sleep_sheets(everyone) | _gather(findings, _NIGHT_HEADERS)
    alerts = sheets.alert_sheets(everyone)
    show_hours(activity["hours"], len(HOURS_HEADER) + 1, cohort.problems)
    for name, book, lines in (
        ("result_2.xlsx", activity, [intensity, rules]),
        ("result_3.xlsx", sleep, [_NOT_STAGES, rules]),
        ("alerts.xlsx", alerts, [_ALERT_RULE, intensity]),
    ):
        write_results(out / name, book | {"dictionary": dictionary(book, method)}, *lines)

    tables = activity | sleep | alerts
    tables["dictionary"] = dictionary(tables | {name: [header] for name, header in SERIES_HEADERS.items()}, method)
    for name in CSV_TABLES:
        write_csv(out / f"{name}.csv", tables[name])
    write_report_page(
        out / "report.html",
        everyone,
        activity["hours"],
        activity["problems"],
        [intensity, rules, _NOT_STAGES, _ALERT_RULE],
        tables=tables,
        calibrations={found.days.person.pid: found.calibration for found in findings},
    )
    say(f"wrote {out / 'report.html'}, and beside it {', '.join(f'{n}.csv' for n in CSV_TABLES)}, met/ and epochs/")
    return tables


def refuse_to_overwrite(paths: Sequence[Path], out: Path, what: str) -> None:
    """Raise if a report in `out` would write over one of its inputs."""
    folders = {(out / name).resolve() for name in SERIES_HEADERS}
    files = {(out / f"{name}.csv").resolve() for name in CSV_TABLES}
    if any(path.parent.resolve() in folders or path.resolve() in files for path in paths):
        raise WearsegError(out, f"would get its CSV files written over {what}", "Choose another --out")


def _describe_intensity(method: Method) -> str:
    if method.model:
        return f"MET comes from the {sheets.MODEL}, for each 100 s window."
    title, epoch_s = method.cut_points.title, method.epoch_s
    return f"MET comes from the {title}: hours from epochs of {epoch_s} s, alerts from windows of 100 s."


def _describe_rules(method: Method) -> str:
    whose = "GGIR's" if method.follows_ggir else "wearseg's"
    nonwear = "is filled from the other days" if method.fills else "is left out"
    sentences = [
        f"Days and nights follow {whose} rules, and are valid with {method.valid_hours:g} hours of wear.",
        f"A day's non-wear {nonwear}.",
    ]
    if not method.cut_points.is_for_wrist:
        sentences.append("The rules for sleep were made for the wrist, and may not hold at the hip.")
    return " ".join(sentences)


def _examine(person: Person, windows: Windows, method: Method, out: Path) -> _Findings:
    pid, days = person.pid, analyse(person, windows, method)
    epochs = rate_epochs(windows, days, method)
    write_series(out, days, epochs)
    calibration = Calibration(*windows.calibration.tolist()) if windows.calibration.size else None
    if calibration:
        say(f"{pid}: {sheets.describe_calibration(calibration)}")
    totals = sheets.totals_row(days, np.bincount(epochs.state, epochs.seconds, len(STATES)), method)
    by_day = split_days(epochs, days.shifts, method)

    if method.epoch_s != EPOCH_S:  # Rhythms have their own steps of time, which longer epochs would blur.
        epochs = rate_epochs(windows, days, method._replace(epoch_s=EPOCH_S))
    regularity = sleep_regularity(epochs, days.shifts)
    rhythms = find_rhythms(epochs, days.shifts, method)
    day_rows = [study.day_row(pid, day, regularity.get(day.date), method) for day in by_day]
    night_rows = [study.night_row(days, night, method) for night in days.nights]
    rows = {
        "days": day_rows,
        "day_means": [study.day_means(pid, day_rows, rhythms, method.valid_hours)],
        "day_types": study.day_types(pid, day_rows),
        "nights": night_rows,
        "night_means": [study.night_means(pid, night_rows)],
        "night_types": study.night_types(pid, night_rows),
        "recordings": [recording_row(days, windows, day_rows, night_rows, method)],
    }
    # Everyone's epochs would add up to much memory, and no sheet needs them.
    return _Findings(replace(days, marks=Marks()), totals, rows, calibration)


def _activity_sheets(findings: Sequence[_Findings], problems: Sequence[WearsegError]) -> dict[str, Table]:
    totals = [sheets.TOTALS_HEADER, *(found.totals for found in findings)]
    calibrations = [sheets.calibration_row(f.days.person.pid, f.calibration) for f in findings if f.calibration]
    return {
        "hours": totals,
        "groups": group_means(totals),
        "problems": problem_table(problems),
        **_gather(findings, {"days": study.DAYS_HEADER, "day_means": study.DAY_MEANS_HEADER}),
        "calibration": [sheets.CALIBRATION_HEADER, *calibrations],
        **_gather(findings, {"day_types": study.DAY_TYPES_HEADER, "recordings": RECORDINGS_HEADER}),
    }


def _gather(findings: Sequence[_Findings], headers: dict[str, list[str]]) -> dict[str, Table]:
    """Everyone's rows of some sheets."""
    return {
        name: as_table(header, (row for found in findings for row in found.rows[name]))
        for name, header in headers.items()
    }
