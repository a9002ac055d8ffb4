"""`wearseg daily summary`: hours by intensity, from annotations."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from wearseg.daily.bands import BANDS, band_of, hours
from wearseg.daily.cohort import Cohort
from wearseg.daily.measuring.annotations import Tally, fill, read_tally, unusually_long
from wearseg.daily.output.tables import HOURS_HEADER, Table, group_means, problem_table, show_hours, write_results
from wearseg.daily.people import Person
from wearseg.daily.reading.clock import local_text
from wearseg.daily.reading.rows import ReadOptions
from wearseg.support.files import check_writable

_HEADER = [*HOURS_HEADER, "filled_h", "long_gaps", "start", "end", "rate_hz", "age_band", "sex", "notes"]


def summarise(cohort: Cohort, options: ReadOptions, out: Path) -> None:
    """Write `result_1.xlsx`."""
    check_writable(out / "result_1.xlsx")
    people: Table = [_HEADER]
    by_met: Table = [["pid", "met", "hours"]]
    gaps: Table = [["pid", "start", "end", "hours", "filled_met"]]
    tallies = cohort.map(partial(read_tally, options=options), Tally)
    for person, tally in sorted(tallies, key=lambda pair: pair[0].pid):
        if not tally.met.any():
            note = "has no annotations, so no hours by intensity; wearseg daily report reads the signal"
            people.append(_row(person, tally, [None] * (len(BANDS) + 2), [note]))
            continue
        met, empty = fill(tally.met), np.flatnonzero(tally.met == 0)
        long = empty[unusually_long(tally.seconds[empty])]
        seconds = [*np.bincount(band_of(met), tally.seconds, len(BANDS)), tally.seconds[empty].sum()]
        notes = [f"unusually long unannotated runs were filled ({len(long)})"] if len(long) else []
        people.append(_row(person, tally, [*map(hours, seconds), len(long)], notes))
        by_met += [[person.pid, m, hours(tally.seconds[met == m].sum())] for m in np.unique(met).tolist()]
        gaps += [[person.pid, *_span(tally, run, run), hours(tally.seconds[run]), met[run]] for run in long]
    show_hours(people, len(HOURS_HEADER) + 1, cohort.problems)
    sheets = {"hours": people, "groups": group_means(people), "by_met": by_met, "long_gaps": gaps}
    write_results(
        out / "result_1.xlsx",
        {**sheets, "problems": problem_table(cohort.problems)},
        "Hours come from sample counts, and METs from the annotations.",
        "Bands: sleep < 1 ≤ sedentary < 1.6 ≤ light < 3 ≤ moderate < 6 ≤ vigorous.",
        "filled_h had no annotation, and took the mean of the METs before and after it.",
    )


def _row(person: Person, tally: Tally, figures: list[Any], notes: list[str]) -> list[Any]:
    seconds = tally.seconds.sum()
    return [
        *(person.pid, hours(seconds), *figures, *_span(tally, 0, -1)),
        *(round(float(tally.samples.sum() / seconds), 3), person.age_band, person.sex),
        "; ".join([*notes, *tally.notes, *person.notes]),
    ]


def _span(tally: Tally, first: int, last: int) -> tuple[str, str]:
    return local_text(tally.start_ms[first], tally.shifts), local_text(tally.end_ms[last], tally.shifts)
