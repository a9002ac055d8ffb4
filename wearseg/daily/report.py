"""`wearseg daily report`: intensity by day, sleep by night, and alerts, from the signal."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wearseg.daily.analysis.by_day import split_days
from wearseg.daily.analysis.days import Days, Method, analyse
from wearseg.daily.analysis.epochs import rate_epochs
from wearseg.daily.bands import CUT_POINTS, STATES
from wearseg.daily.cohort import Cohort
from wearseg.daily.measuring.calibration import Calibration
from wearseg.daily.measuring.windows import Windows, read_windows
from wearseg.daily.output import sheets, study
from wearseg.daily.output.dictionary import dictionary
from wearseg.daily.output.page import write_report_page
from wearseg.daily.output.series import SERIES_HEADERS, write_series
from wearseg.daily.output.tables import HOURS_HEADER, Table, group_means, problem_table, show_hours, write_results
from wearseg.daily.people import CSV_TABLES, Person
from wearseg.daily.reading.rows import ReadOptions
from wearseg.errors import WearsegError
from wearseg.support.console import say
from wearseg.support.files import check_writable
from wearseg.support.sheets import write_csv

_NOT_STAGES = "Sleep periods are divided at changes of posture. They are not physiological sleep stages."
_ALERT_RULE = "An alert comes after every 30 unbroken waking minutes under MET 1.6, but never in the night's rest."


class _Findings(NamedTuple):
    """All that is kept of a person until the sheets are written."""

    days: Days
    totals: list[Any]
    day_rows: list[study.Row]
    night_rows: list[study.Row]
    calibration: Calibration | None


def report(cohort: Cohort, options: ReadOptions, out: Path, method: Method) -> None:
    """Write `result_2.xlsx`, `result_3.xlsx`, `alerts.xlsx`, `report.html` and the CSV files."""
    _refuse_to_overwrite(cohort.people, out)
    check_writable(out / "result_2.xlsx")
    about = _describe_intensity(method)
    say(about)
    clean = bool(method.model and method.model.clean)
    work = partial(read_windows, options=options, clean=clean, with_features=method.model is not None)
    findings = [_examine(person, windows, method, out) for person, windows in cohort.map(work, Windows)]
    findings.sort(key=lambda found: found.days.person.pid)
    everyone = [found.days for found in findings]

    activity = _activity_sheets(findings, cohort.problems)
    sleep = sheets.sleep_sheets(everyone) | _night_sheets(findings)
    alerts = sheets.alert_sheets(everyone)
    show_hours(activity["hours"], len(HOURS_HEADER) + 1, cohort.problems)
    for name, book, lines in (
        ("result_2.xlsx", activity, [about]),
        ("result_3.xlsx", sleep, [_NOT_STAGES]),
        ("alerts.xlsx", alerts, [_ALERT_RULE, about]),
    ):
        write_results(out / name, book | {"dictionary": dictionary(book, method)}, *lines)

    tables = activity | sleep | alerts | {name: [header] for name, header in SERIES_HEADERS.items()}
    tables["dictionary"] = dictionary(tables, method)
    for name in CSV_TABLES:
        write_csv(out / f"{name}.csv", tables[name])
    write_report_page(
        out / "report.html",
        everyone,
        activity["hours"],
        activity["problems"],
        [about, _NOT_STAGES, _ALERT_RULE],
        tables=tables,
        calibrations={found.days.person.pid: found.calibration for found in findings},
    )
    say(f"wrote {out / 'report.html'}, and beside it {', '.join(f'{n}.csv' for n in CSV_TABLES)}, met/ and epochs/")


def _refuse_to_overwrite(people: Sequence[Person], out: Path) -> None:
    folders = {(out / name).resolve() for name in SERIES_HEADERS}
    files = {(out / f"{name}.csv").resolve() for name in CSV_TABLES}
    if any(person.path.parent.resolve() in folders or person.path.resolve() in files for person in people):
        raise WearsegError(out, "would get its CSV files written over the recordings", "Choose another --out")


def _describe_intensity(method: Method) -> str:
    if method.model:
        return f"MET comes from the {sheets.MODEL}, for each 100 s window."
    return f"MET comes from the {CUT_POINTS}: hours from epochs of {method.epoch_s} s, alerts from windows of 100 s."


def _examine(person: Person, windows: Windows, method: Method, out: Path) -> _Findings:
    days = analyse(person, windows, method)
    epochs = rate_epochs(windows, days, method.epoch_s)
    write_series(out, days, epochs)
    calibration = Calibration(*windows.calibration.tolist()) if windows.calibration.size else None
    if calibration:
        say(f"{person.pid}: {sheets.describe_calibration(calibration)}")
    by_day = split_days(epochs, days.shifts, method.bout_min)
    return _Findings(
        days=days,
        totals=sheets.totals_row(days, np.bincount(epochs.state, epochs.seconds, len(STATES))),
        day_rows=[study.day_row(person.pid, day, method.valid_hours) for day in by_day],
        night_rows=[study.night_row(days, night, method.valid_hours) for night in days.nights],
        calibration=calibration,
    )


def _activity_sheets(findings: Sequence[_Findings], problems: Sequence[WearsegError]) -> dict[str, Table]:
    totals = [sheets.TOTALS_HEADER, *(found.totals for found in findings)]
    means = [study.day_means(found.days.person.pid, found.day_rows) for found in findings]
    calibrations = [sheets.calibration_row(f.days.person.pid, f.calibration) for f in findings if f.calibration]
    return {
        "hours": totals,
        "groups": group_means(totals),
        "problems": problem_table(problems),
        "days": study.as_table(study.DAYS_HEADER, [row for found in findings for row in found.day_rows]),
        "day_means": study.as_table(study.DAY_MEANS_HEADER, means),
        "calibration": [sheets.CALIBRATION_HEADER, *calibrations],
    }


def _night_sheets(findings: Sequence[_Findings]) -> dict[str, Table]:
    means = [study.night_means(found.days.person.pid, found.night_rows) for found in findings]
    return {
        "nights": study.as_table(study.NIGHTS_HEADER, [row for found in findings for row in found.night_rows]),
        "night_means": study.as_table(study.NIGHT_MEANS_HEADER, means),
    }
