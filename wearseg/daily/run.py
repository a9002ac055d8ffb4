"""`run_report`: the whole of `wearseg daily report` in one call."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from wearseg.daily.analysis.donors import Donor
from wearseg.daily.analysis.method import Method
from wearseg.daily.analysis.postures import Threshold
from wearseg.daily.cohort import CACHE, Cohort
from wearseg.daily.cut_points import parse_cut_points
from wearseg.daily.diary import Entry, read_diary
from wearseg.daily.learning.model import load_to_predict
from wearseg.daily.measuring.annotations import Tally, read_tally
from wearseg.daily.output.tables import Row, as_rows
from wearseg.daily.people import find_people
from wearseg.daily.report import refuse_to_overwrite, report
from wearseg.daily.settings import SETTINGS_FILE, Settings, choose_settings, write_settings
from wearseg.support.console import say, warn


def run_report(
    source: str | Path,
    out: str | Path,
    *,
    settings: str | Path | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    **flags: Any,
) -> dict[str, list[Row]]:
    """Write the report on a folder of recordings, or on one, and return each sheet as a list of dictionaries.

    `settings` is the `settings.json` of an earlier run. `flags` are fields of `Settings`, and go before it.
    """
    source, out = Path(source), Path(out)
    chosen = choose_settings(Path(settings) if settings else None, flags)
    metadata = Path(chosen.metadata) if chosen.metadata else None
    others = [Path(path) for path in (chosen.diary, chosen.metadata, chosen.model, settings) if path]
    refuse_to_overwrite(others, out, "the diary or the metadata")
    people, problems = find_people(source, metadata, chosen.reading, others=others)
    cohort = Cohort(people, problems, out / CACHE, jobs, scheduler)

    tables = report(cohort, chosen.reading, out, _method(chosen, cohort))
    sheets = {name: as_rows(table) for name, table in tables.items()}
    write_settings(out / SETTINGS_FILE, chosen, sheets["recordings"])
    say(f"wrote {out / SETTINGS_FILE}; give it to --settings to repeat this run")
    return sheets


def _method(settings: Settings, cohort: Cohort) -> Method:
    method = Method(
        threshold=Threshold(settings.posture_k, settings.posture_lambda),
        epoch_s=settings.epoch_s,
        valid_hours=settings.valid_hours,
        bout_min=settings.bout_min,
        cut_points=parse_cut_points(settings.cut_points),
        diary=_diary(Path(settings.diary), settings, cohort) if settings.diary else None,
        rules=settings.rules,
        nonwear=settings.nonwear,
        fill_nonwear=settings.fill_nonwear,
    )
    if settings.model:
        method = method._replace(model=load_to_predict(Path(settings.model)))
    if settings.borrow_sleep:
        method = method._replace(donors=_donors(Path(settings.borrow_sleep), settings, cohort))
    return method


def _diary(path: Path, settings: Settings, cohort: Cohort) -> dict[str, list[Entry]]:
    pids = [person.pid for person in cohort.people]
    diary = read_diary(path, pids, settings.date_order, prefers_sleep_period=settings.rules == "ggir")
    if strangers := sorted(diary.keys() - set(pids)):
        warn(f"note: {path.name} has nights of people without a recording: {', '.join(strangers)}")
    return diary


def _donors(folder: Path, settings: Settings, cohort: Cohort) -> list[Donor]:
    metadata = Path(settings.metadata) if settings.metadata else None
    donors, refused = find_people(folder, metadata, settings.reading)
    cohort.problems.extend(refused)
    return list(replace(cohort, people=donors).map(partial(read_tally, options=settings.reading), Tally))
