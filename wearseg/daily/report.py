"""`wearseg daily report`: MET, sleep and alerts, from the signal."""

from functools import partial
from pathlib import Path

import numpy as np

from wearseg.daily.analysis.days import STATES, Days, Method, analyse
from wearseg.daily.bands import CUT_POINTS, hours
from wearseg.daily.cohort import Cohort
from wearseg.daily.measuring.windows import Windows, read_windows
from wearseg.daily.output.page import write_report_page
from wearseg.daily.output.tables import HOURS_HEADER, Table, group_means, problem_table, show_hours, write_results
from wearseg.daily.reading.rows import ReadOptions
from wearseg.support.console import say
from wearseg.support.files import check_writable
from wearseg.support.sheets import write_csv

_NOT_STAGES = "Sleep periods are divided at changes of posture. They are not physiological sleep stages."
_ALERT_RULE = "An alert comes after every 30 unbroken waking minutes under MET 1.6."


def report(cohort: Cohort, options: ReadOptions, out: Path, method: Method) -> None:
    """Write `result_2.xlsx`, `met/PID.csv`, `result_3.xlsx`, `alerts.xlsx` and `report.html`."""
    check_writable(out / "result_2.xlsx")
    met_source = "XGBoost model" if method.model else CUT_POINTS
    say(f"MET comes from the {met_source}")
    work = partial(read_windows, options=options, clean=bool(method.model and method.model.clean))
    everyone = []
    for person, windows in cohort.map(work, Windows):
        everyone.append(days := analyse(person, windows, method))
        write_csv(out / "met" / f"{person.pid}.csv", _series(days))
    everyone.sort(key=lambda days: days.person.pid)

    table, problems = _hours(everyone, met_source), problem_table(cohort.problems)
    show_hours(table, len(HOURS_HEADER) + 1, cohort.problems)
    about = f"MET comes from the {met_source}, for each 100 s window."
    write_results(out / "result_2.xlsx", {"hours": table, "groups": group_means(table), "problems": problems}, about)
    write_results(out / "result_3.xlsx", _sleep_sheets(everyone), _NOT_STAGES)
    write_results(out / "alerts.xlsx", _alert_sheets(everyone), _ALERT_RULE, about)
    write_report_page(out / "report.html", everyone, table, problems, [about, _NOT_STAGES, _ALERT_RULE])
    say(f"wrote {out / 'report.html'} and {out / 'met'}")


def _series(days: Days) -> Table:
    rows = zip(days.segments, days.met.tolist(), days.seconds.round(2).tolist(), strict=True)
    return [
        ["time", "met", "state", "seconds"],
        *([days.clock(s.start_ms), "" if np.isnan(met) else met, s.category, held] for s, met, held in rows),
    ]


def _hours(everyone: list[Days], met_source: str) -> Table:
    table: Table = [[*HOURS_HEADER, "nonwear_h", "met_source", "sleep_source", "age_band", "sex", "notes"]]
    for days in everyone:
        seconds = [days.seconds.sum(), *np.bincount(days.state, days.seconds, len(STATES))]
        traits = days.person.age_band, days.person.sex
        table.append(
            [days.person.pid, *map(hours, seconds), met_source, days.sleep_source, *traits, "; ".join(days.notes)]
        )
    return table


def _sleep_sheets(everyone: list[Days]) -> dict[str, Table]:
    most = max(len(days.periods) for days in everyone)
    totals: Table = [["pid", "sleep_h", "periods", "sleep_source", "note", *(f"period_{n + 1}_h" for n in range(most))]]
    periods: Table = [["pid", "period", "start", "end", "hours"]]
    for days in everyone:
        # Rounding the running total makes the rounded periods add up to it.
        running = [0.0, *map(hours, np.cumsum([period.seconds for period in days.periods]))]
        lengths = np.diff(running).round(4).tolist()
        note = "changes of posture, not sleep stages"
        totals.append([days.person.pid, running[-1], len(lengths), days.sleep_source, note, *lengths])
        for number, (period, length) in enumerate(zip(days.periods, lengths, strict=True), 1):
            periods.append([days.person.pid, number, days.clock(period.start_ms), days.clock(period.end_ms), length])
    return {"sleep": totals, "periods": periods}


def _alert_sheets(everyone: list[Days]) -> dict[str, Table]:
    alerts: Table = [["pid", "time", "alert"]]
    bouts: Table = [["pid", "start", "end", "minutes"]]
    for days in everyone:
        pid = days.person.pid
        own = [[pid, days.clock(alert.time_ms), f"sedentary for {alert.minutes} min"] for alert in days.alerts]
        alerts += own or [[pid, None, "none"]]
        for _, start_ms, end_ms, _ in days.bouts:
            bouts.append([pid, days.clock(start_ms), days.clock(end_ms), round((end_ms - start_ms) / 60_000, 1)])
    return {"alerts": alerts, "bouts": bouts}
