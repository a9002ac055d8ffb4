"""A sleep diary: a table with a row a night, such as `pid,date,in_bed,out_of_bed`; or one of GGIR's sleep logs."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from wearseg.daily.diary_header import BasicNight, find_nights, in_turns
from wearseg.errors import WearsegError
from wearseg.labels.headings import meaning_of
from wearseg.segments import match_users
from wearseg.support.cells import text
from wearseg.support.console import warn
from wearseg.support.dates import EPOCH, AmbiguousDate, DateOrder, date_order_of, parse_date, parse_stamp
from wearseg.support.ledger import DITTO, Ledger, Line, Record, listed
from wearseg.support.tables import open_book

_DAY = timedelta(days=1)
_NOON = timedelta(hours=12)
# Longer than this, a night is a slip of the pen, such as 10:30 for 22:30.
_LONGEST_NIGHT = timedelta(hours=17)
_BLANK = re.compile(r"\W*(n/?a|nan|null|none)?", re.IGNORECASE)
# A spreadsheet's time of day, where its format was lost. With two decimals it might be hours and minutes.
_DAY_FRACTION = re.compile(r"0([.,]\d{3,}|[.,]\d)?")
_CLOCK_TIME = re.compile(r"(\d\d?:\d\d(:\d\d)?)?")
_HAS_ZONE = "has a time zone, and a diary goes by the person's own clock"
_REMEDY = "Give a row a night under pid,date,in_bed,out_of_bed, like P001,2024-06-17,22:30,07:00"


class Entry(NamedTuple):
    """A night on the person's clock: their time in bed, or else their own estimate of the sleep period.

    The nights of a log without dates count from 1970-01-01, until `with_date` is given the first.
    """

    date: date
    start: datetime
    end: datetime
    is_time_in_bed: bool
    has_date: bool = True


def with_date(entry: Entry, first_evening: date) -> Entry:
    """The night with its true date, in a recording whose first night is that of `first_evening`."""
    if entry.has_date:
        return entry
    shift = first_evening - EPOCH.date()
    return Entry(entry.date + shift, entry.start + shift, entry.end + shift, entry.is_time_in_bed)


def read_diary(
    path: Path, pids: Sequence[str], order: DateOrder | None = None, *, prefers_sleep_period: bool = False
) -> dict[str, list[Entry]]:
    """Each person's nights, in order. Ids are spelt as in `pids` where they match. What is not used is named.

    Where a diary has both pairs of times, it gives the time in bed, unless the sleep period is preferred.
    """
    ledger = Ledger(open_book(path), path)
    nights_under = partial(find_nights, prefers_sleep_period=prefers_sleep_period)
    has_header = any(nights_under(line.cells) for line in ledger.lines)
    records = ledger.records(nights_under) if has_header else _in_turns(ledger)
    order = order or date_order_of(cell for record in records for cell in _dated_cells(record))
    diary: dict[str, list[Entry]] = {}
    lacking: list[Record] = []
    used_lines: set[Line] = set()
    for record, pid in zip(records, _people(records, pids, path), strict=True):
        try:
            entry = _entry(record, order)
        except AmbiguousDate as error:
            raise WearsegError(path, f"{record.place} has {error.date}, {error.doubt}", error.remedy) from None
        except ValueError as error:
            raise WearsegError(path, f"{record.place}: {error}", _REMEDY) from None
        if not entry:
            lacking.append(record)
        elif not pid:
            raise WearsegError(path, f"{record.place} has no pid", "Name the person in every row")
        else:
            diary.setdefault(pid, []).append(entry)
            used_lines.add(record.line)
    for pid, entries in diary.items():
        entries.sort()
        _refuse_overlaps(entries, pid, path)
    _report(ledger, lacking, used_lines)
    if not all(entry.has_date for entries in diary.values() for entry in entries):
        warn(f"note: {path}: it has no dates, so its first night is taken as each recording's first")
    return diary


def _in_turns(ledger: Ledger) -> list[Record]:
    """The records of GGIR's basic log, whose headings may be any. It is known by having nothing but times of day."""
    rows = [[text(cell) for cell in line.cells[1:]] for line in ledger.lines]
    is_times = [all(_CLOCK_TIME.fullmatch(_filled(cell)) for cell in cells) for cells in rows]
    blocks = in_turns(ledger.lines[0].cells) if ledger.lines else []
    if not blocks or is_times[0] or not all(is_times[1:]) or not any(map(any, rows[1:])):
        raise WearsegError(ledger.source, "has no header row with the two times of a night", _REMEDY)
    warn(f"note: {ledger.source}: it is read as GGIR's basic log: an id, and then onset and waking for each night")
    return ledger.records(lambda cells: blocks if cells is ledger.lines[0].cells else [])


def _people(records: Sequence[Record], pids: Sequence[str], path: Path) -> list[str]:
    """Whose each night is. Without a column for the id, a sheet may be named after its person."""
    sheets = match_users({record.line.sheet for record in records}, pids)
    if len(pids) == 1 and pids[0] not in sheets.values():
        sheets = dict.fromkeys(sheets, pids[0])
        if len(names := sorted({f"'{r.line.sheet}'" for r in records if "pid" not in r.columns})) > 1:
            warn(f"note: {path}: there is no pid, so the sheets {listed(names)} all go to {pids[0]}")
    unnamed = [sheets[record.line.sheet] for record in records if "pid" not in record.columns]
    if unnamed and set(pids).isdisjoint(unnamed):
        raise WearsegError(path, "has no column pid, and there are several recordings", "Add that column")
    typed = match_users({record.text("pid") for record in records}, pids)
    people = []
    last: dict[int | None, str] = {}  # By column, for ditto marks.
    for record in records:
        column = record.columns.get("pid")
        if record.text("pid").casefold() not in DITTO:
            last[column] = sheets[record.line.sheet] if column is None else typed[record.text("pid")]
        people.append(last.get(column, ""))
    return people


def _report(ledger: Ledger, lacking: Sequence[Record], used_lines: set[Line]) -> None:
    for line in {record.line for record in lacking} - used_lines:
        ledger.leave_out(line, "a night needs both of its times")
    ledger.report()
    halves = [record.place for record in lacking if record.line in used_lines and any(_times(record))]
    if halves:
        warn(f"note: {ledger.source}: nights that lack their evening or their morning are not used: {listed(halves)}")


def _filled(cell: str) -> str:
    """Empty in place of a word like NA."""
    return "" if _BLANK.fullmatch(cell) else cell


def _dated_cells(record: Record) -> tuple[str, str]:
    return record.text("date") or _times(record)[0], record.text("end_date")


def _times(record: Record) -> tuple[str, str]:
    """When the night starts and ends, as typed; empty where that is not known."""
    start, end = _filled(record.text("in_bed") or record.text("onset")), _filled(record.text("end"))
    if _DAY_FRACTION.fullmatch(start) or _DAY_FRACTION.fullmatch(end):
        return _as_clock(start), _as_clock(end)
    return start, end


def _as_clock(cell: str) -> str:
    """A fraction of a day as hours and minutes."""
    if not re.fullmatch(r"0([.,]\d+)?", cell):
        return cell
    hour, minute = divmod(round(float(cell.replace(",", ".")) * 24 * 60), 60)
    return f"{hour}:{minute:02}"


def _entry(record: Record, order: DateOrder | None) -> Entry | None:
    """None if a time is missing. A time of day before noon lies in the morning after the date."""
    typed_start, typed_end = _times(record)
    lacks_its_day = "end_date" in record.columns and not _filled(record.text("date"))  # GGIR skips such a day too.
    if lacks_its_day or not (typed_start and typed_end):
        return None
    for heading in record.headings.values():
        meaning = meaning_of(heading)
        order = meaning.order or order
        if meaning.zone:
            raise ValueError(f"'{heading}' {_HAS_ZONE}")
    evening, has_date = _evening(record, typed_start, order)
    morning = _date(record.text("end_date"), order) if _filled(record.text("end_date")) else None
    if morning and morning != evening + _DAY:  # The log leaves out the date on which this night ended.
        return None
    start, is_dated = _moment(typed_start, evening, order)
    if not is_dated and start < datetime.combine(evening, time()) + _NOON:
        start += _DAY
    end, is_dated = _moment(typed_end, start.date(), order)
    if not is_dated and end < start:
        end += _DAY
    if not timedelta() < end - start <= _LONGEST_NIGHT:
        hours = (end - start) / timedelta(hours=1)
        raise ValueError(f"the night would last from {typed_start} to {typed_end}, which is {hours:.1f} hours")
    if abs(start.date() - evening) > _DAY:
        raise ValueError(f"the night of {evening} would start on {start.date()}")
    return Entry(evening, start, end, "in_bed" in record.columns, has_date)


def _evening(record: Record, typed_start: str, order: DateOrder | None) -> tuple[date, bool]:
    """The night's date, and whether it is a true one."""
    if record.text("date"):
        return _date(record.text("date"), order), True
    if stamp := parse_stamp(typed_start, order):
        return (EPOCH + timedelta(microseconds=stamp.local_us) - _NOON).date(), True
    if not isinstance(record.columns, BasicNight):
        raise ValueError("it has no date")
    return EPOCH.date() + record.columns.nights_before * _DAY, False


def _date(cell: str, order: DateOrder | None) -> date:
    if moment := parse_date(cell, order):
        return moment.date()
    raise ValueError(f"'{cell}' is not a date")


def _moment(cell: str, day: date, order: DateOrder | None) -> tuple[datetime, bool]:
    """A time of day on `day`, or a date and time; and whether it had a date of its own."""
    for written, is_dated in ((f"{day} {cell}", False), (cell, True)):
        if stamp := parse_stamp(written, order):
            if stamp.offset_us is not None:
                raise ValueError(f"'{cell}' {_HAS_ZONE}")
            return EPOCH + timedelta(microseconds=stamp.local_us), is_dated
    raise ValueError(f"'{cell}' is not a time of day")


def _refuse_overlaps(entries: Sequence[Entry], pid: str, path: Path) -> None:
    for first, second in pairwise(entries):
        if first.date == second.date or second.start < first.end:
            if not first.has_date:
                raise WearsegError(path, f"has no dates, and several rows for {pid}", "Keep one row a person")
            cause = f"has two nights of {pid} that share a date or overlap ({first.date} and {second.date})"
            raise WearsegError(path, cause, "Keep one row a night, dated by its evening")
