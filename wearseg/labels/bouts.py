"""From rows of text to bouts with valid times. Faulty rows are collected, so that one message can name them all."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from wearseg.errors import wrong_type
from wearseg.labels.background import named_background, note_background
from wearseg.labels.rows import Row
from wearseg.labels.slips import cut_to_minutes
from wearseg.labels.times import (
    LONGEST_ELAPSED_MS,
    Calendar,
    calendar_of,
    contradicts_heading,
    small_ms,
    users_in_small_ms,
)
from wearseg.segments import Segment, class_key
from wearseg.support.console import warn
from wearseg.support.dates import DateOrder
from wearseg.support.ledger import listed
from wearseg.support.zones import parse_time_zone

_SHORTEST_USUAL_LABEL_MS = 1000  # Times from the start that give shorter labels were written in seconds.
_SECONDS_CUT = "a spreadsheet may have cut off the seconds when it saved the file"

Bout = tuple[Row, Segment]


class Sheet(NamedTuple):
    """The valid rows of bouts, a line for each faulty one, and the rows of background that have valid times."""

    bouts: list[Bout]
    problems: list[str]
    rests: list[Bout]


def check_rows(
    rows: list[Row],
    source: str,
    time_zone: str | None,
    classes: Sequence[str] | None,
    date_order: DateOrder | None,
    from_start: str | None = None,
    is_submission: bool = False,
) -> Sheet:
    """Read the times of each row, and set background apart. A row that stands on two sheets counts once."""
    if isinstance(classes, str) or not isinstance(classes, Iterable | None):
        raise wrong_type("classes", classes, "a list of names")
    background = named_background((row.category for row in rows), classes)
    note_background(source, (row.category for row in rows if class_key(row.category) in background))
    timed = [row for row in rows if class_key(row.category) not in background or small_ms(row.end)]
    users_in_ms = users_in_small_ms(timed, 0 if is_submission else _SHORTEST_USUAL_LABEL_MS)
    calendar = calendar_of(rows, parse_time_zone(time_zone) if time_zone else None, date_order, from_start, users_in_ms)

    sheet = Sheet([], [], [])
    instants = []
    first_sheet: dict[tuple[str | None, Segment], str] = {}
    for row in rows:
        is_rest = class_key(row.category) in background
        try:
            segment = _segment(row, calendar)
        except ValueError as error:
            if not is_rest:  # A row like "P4, /, /, /" only says that there is nothing to say.
                sheet.problems.append(f"{row.place}: {error}")
            continue
        is_copy = first_sheet.setdefault((row.user, segment), row.sheet) != row.sheet
        if segment.start_ms == segment.end_ms:
            instants.append(row.place)
        elif not is_copy:
            (sheet.rests if is_rest else sheet.bouts).append((row, segment))
    if instants:
        warn(f"warning: {source}: not used, as they mark a moment and not a bout: {listed(instants)}")
    _note_odd_times(source, sheet.bouts, from_start, is_submission)
    return sheet


def overlaps(user: str, in_time_order: list[Bout]) -> list[str]:
    """A line for each bout that starts before an earlier one has ended."""
    problems = []
    last_place, last_end_ms = "", 0
    for row, segment in in_time_order:
        if segment.start_ms < last_end_ms:
            problems.append(f"{row.place}: overlaps {last_place} of {user}")
        if segment.end_ms > last_end_ms:
            last_place, last_end_ms = row.place, segment.end_ms
    return problems


def as_typed(bouts: list[Bout]) -> dict[str, list[Segment]]:
    """The segments by user id, with each id as its row spells it."""
    people: dict[str, list[Segment]] = {}
    for row, segment in bouts:
        people.setdefault(row.user or "", []).append(segment)
    return people


def _segment(row: Row, calendar: Calendar) -> Segment:
    if row.fault:
        raise ValueError(row.fault)
    cells = {"user_id": row.user, "category": row.category, "start": row.start, "end": row.end}
    if empty := [name for name, cell in cells.items() if not cell]:
        advice = " (write the id in every row)" if empty == ["user_id"] else ""
        raise ValueError(f"{' and '.join(empty)} left empty{advice}")
    start_ms, end_ms = calendar.span_ms(row)
    if start_ms > end_ms:
        raise ValueError(f"start {row.start} is not before end {row.end}")
    if start_ms == end_ms and not (row.may_be_instant or calendar.unit):
        cause = f"; {_SECONDS_CUT}" if start_ms % 60_000 == 0 and start_ms > LONGEST_ELAPSED_MS else ""
        raise ValueError(f"start {row.start} is not before end {row.end}, but the same{cause}")
    return Segment(row.category, start_ms, end_ms)


def _note_odd_times(source: str, bouts: list[Bout], from_start: str | None, is_submission: bool) -> None:
    small = [row for row, segment in bouts if segment.start_ms < LONGEST_ELAPSED_MS and ":" not in row.start]
    if not from_start and any(row.meanings[0].unit_ms is None for row in small):
        warn(f"note: {source}: small times are taken as milliseconds on a recording's clock that starts at 0")
    if from_start and bouts and all(segment.start_ms > LONGEST_ELAPSED_MS for _, segment in bouts):
        warn(f"warning: {source}: --labels-from-start is not used, as all times are dates or epoch times")
    if odd := next((row for row, _ in bouts if contradicts_heading(row)), None):
        warn(f"warning: {source}: {odd.start} in {odd.place} is read as an epoch time, against its heading's unit")
    by_sheet: dict[str, list[Bout]] = {}
    for bout in [] if is_submission else bouts:
        by_sheet.setdefault(bout[0].sheet, []).append(bout)
    if cut := [own[0][0].place for own in by_sheet.values() if cut_to_minutes([segment for _, segment in own])]:
        warn(f"note: {source}: every time is a whole minute (from {listed(cut)} on); {_SECONDS_CUT}")
