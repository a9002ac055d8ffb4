"""Finding the rows of labels in one table: which sheets, which columns, and whose row each is."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any

from wearseg.errors import Code, WearsegError
from wearseg.labels import headings
from wearseg.labels.headings import Meaning, NamedColumns, column_for, meaning_of, meanings_of
from wearseg.support.cells import text, words
from wearseg.support.ledger import DITTO, Ledger, Line, Record, column_letter
from wearseg.support.tables import HEADER_ROWS, Book, Formula

_COMPETITION_SHEET = "singlesport"
_OUR_OTHER_HEADINGS = ("confidence",)  # The runner's --csv has it.
_FORMULA_ERROR = re.compile(r"#(REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|N/A|SPILL!)")


@dataclass(frozen=True)
class Row:
    """A row's four cells as text. `place` names the row in a message, and `fault` says why it cannot be used.

    `user` is None where the table has no column of ids. `meanings` are those of the headings of start and end.
    `may_be_instant` is for rows from an annotation tool, in which a start that equals the end is no slip.
    """

    sheet: str
    place: str
    user: str | None
    category: str
    start: str
    end: str
    fault: str = ""
    meanings: tuple[Meaning, Meaning] = (Meaning(), Meaning())
    may_be_instant: bool = False


@dataclass
class Found:
    """The rows of one file, and what is to be said of it: pairs of "note" or "warning" and a sentence."""

    rows: list[Row] = field(default_factory=list)
    messages: list[tuple[str, str]] = field(default_factory=list)


def read_rows(book: Book, source: str | Path, named: NamedColumns | None = None) -> Found:
    """The rows of every sheet of labels. Whatever else the table holds is named."""
    ledger = Ledger(book, source)
    find_blocks = named.find_blocks if named else headings.find_blocks
    by_number = named.without_header if named else []
    headed = list(dict.fromkeys(line.sheet for line in ledger.lines if by_number or find_blocks(line.cells)))
    if not headed and not by_number:
        raise _no_header(book, ledger, named)
    chosen = [name for name in headed if "".join(words(name)) == _COMPETITION_SHEET] or headed
    records = ledger.records(find_blocks, chosen, by_number)
    if named:
        records = _with_a_class(records, ledger)

    found = Found(messages=[*_rival_columns(ledger, records, named), *_unknown_remarks(records)])
    if len(sheets := dict.fromkeys(f"'{record.line.sheet}'" for record in records)) > 1:
        found.messages.append(("note", f"the sheets {', '.join(sheets)} are read together"))
    if chosen != headed:
        found.messages.append(("note", f"where a sheet is named '{chosen[0]}', no other is read"))
    for block in _by_block(records):
        is_list_of_events = block[0].columns["start"] == block[0].columns["end"]
        rows = _paired_events(block, ledger) if is_list_of_events else list(map(_row, block))
        rows = [replace(row, may_be_instant=named is not None) for row in rows]
        found.rows += _filled_in(rows, found.messages)
    found.messages += ledger.unused(_OUR_OTHER_HEADINGS)
    return found


def one_line(name: str) -> str:
    """The name with one space for each run of spaces and line breaks. Excel stores a carriage return as `_x000D_`."""
    return re.sub(r"(\s|[\x00-\x1f]|_x000[AD]_)+", " ", name).strip()


def _row(record: Record) -> Row:
    cells = [record.cell(name) for name in headings.SPELLINGS]
    user, category, start, end = (one_line(_unquoted(cell)) for cell in cells)
    meanings = meanings_of(record.headings.get("start", ""), record.headings.get("end", ""))
    has_id = "user_id" in record.columns
    fault = _formula_fault(cells)
    return Row(record.line.sheet, record.place, user if has_id else None, category, start, end, fault, meanings)


def _by_block(records: list[Record]) -> list[list[Record]]:
    """The records that share a sheet and a column of ids, in which a ditto mark or an empty id looks upwards."""
    blocks: dict[tuple[str, int | None], list[Record]] = {}
    for record in records:
        blocks.setdefault((record.line.sheet, record.columns.get("user_id")), []).append(record)
    return list(blocks.values())


def _with_a_class(records: list[Record], ledger: Ledger) -> list[Record]:
    """An annotation tool's export has rows of other tiers, and lines that name its media files."""
    kept = []
    for record in records:
        if record.text("category") and not text(record.line.cell(0)).startswith("#file:"):
            kept.append(record)
        else:
            ledger.leave_out(record.line, "there is no class in the column that --label-columns names")
    return kept


def _paired_events(records: list[Record], ledger: Ledger) -> list[Row]:
    """Bouts from a table with one time a row, in which another cell says START or STOP, as BORIS writes it."""
    rows = []
    started: dict[tuple[str | None, str], Row] = {}
    for record in records:
        row, cells = _row(record), [text(cell).upper() for cell in record.line.cells]
        key = row.user, row.category
        marks = {cell: place for place, cell in enumerate(cells) if place not in record.columns.values()}
        ledger.use(record.line, [marks[mark] for mark in ("START", "STOP", "POINT") if mark in marks])
        if "POINT" in marks:
            rows.append(row)
        elif "START" in marks and key not in started:
            started[key] = row
        elif "STOP" in marks and key in started:
            rows.append(replace(started.pop(key), end=row.end))
        else:
            fault = f"with one column of times, rows of '{row.category}' must say START and STOP in turn"
            rows.append(replace(row, fault=fault))
    return rows + [replace(row, fault=f"'{row.category}' has a START and no STOP") for row in started.values()]


def _rival_columns(ledger: Ledger, records: list[Record], named: NamedColumns | None) -> Iterable[tuple[str, str]]:
    """Name a second column that could be the id or the class, where it says something else."""
    rivals: dict[str, None] = {}
    headers = {line.sheet: line for line in reversed(ledger.lines) if not named and headings.find_blocks(line.cells)}
    for line, grouped in groupby(records, lambda record: record.line):
        own = list(grouped)
        taken = {place for record in own for place in record.columns.values()}
        for place in sorted(line.filled - taken) if line.sheet in headers else ():
            heading = text(headers[line.sheet].cell(place))
            column = column_for(heading)
            if column in ("user_id", "category") and text(line.cell(place)) != own[0].text(column):
                used = own[0].headings.get(column)
                which = f"the one in column {column_letter(own[0].columns[column])}" if used == heading else f"'{used}'"
                rivals[f"both '{used}' and '{heading}' could be the {column}, and {which} is taken"] = None
    return [("warning", f"{sentence}; --label-columns chooses another") for sentence in rivals]


def _unknown_remarks(records: list[Record]) -> Iterable[tuple[str, str]]:
    for heading in dict.fromkeys(record.headings.get(name, "") for record in records for name in ("start", "end")):
        if remark := meaning_of(heading).unknown:
            yield "warning", f"'{remark}' in the heading '{heading}' is not a known unit or time zone, and is ignored"


def _unquoted(cell: Any) -> str:
    """Exports write `="007"` so that a spreadsheet keeps the digits."""
    return re.sub(r'^="([^"]*)"$', r"\1", text(cell))


def _formula_fault(cells: Sequence[Any]) -> str:
    for index, cell in enumerate(cells):
        holds_time = index >= 2  # In a text file only a time is surely a formula; a name may start with "=".
        if (holds_time or isinstance(cell, Formula)) and _unquoted(cell).startswith("="):
            return f"the formula {cell} has no stored result; open the file in a spreadsheet and save it"
        if _FORMULA_ERROR.fullmatch(text(cell)):
            return f"a formula gave {cell}"
    return ""


def _filled_in(rows: list[Row], messages: list[tuple[str, str]]) -> list[Row]:
    """Fill in ditto marks, and ids that are written once for several rows."""
    written_once = _ids_are_written_once(rows)
    if written_once:
        first = next(row for row in rows if row.user == "")
        messages.append(("note", f"rows without a user_id take the one above them, first in {first.place}"))
    filled, category = [], ""
    user: str | None = ""
    for row in rows:
        stands_for_above = (row.user or "").casefold() in DITTO or (written_once and not row.user)
        if not stands_for_above:
            user = row.user
        if row.category.casefold() not in DITTO:
            category = row.category
        is_heading = written_once and not (row.category or row.start or row.end or row.fault)
        if not is_heading:
            filled.append(replace(row, user=user, category=category))
    return filled


def _ids_are_written_once(rows: list[Row]) -> bool:
    """Whether empty ids are the sheet's habit. They are slips if ids are repeated as often, or if one stands alone."""
    ids = [row.user for row in rows if row.user]
    empty, written_again = sum(row.user == "" for row in rows), len(ids) - len(set(ids))
    stands_alone = empty == 1 and len(ids) > 2
    return empty > written_again and not stands_alone


def _no_header(book: Book, ledger: Ledger, named: NamedColumns | None) -> WearsegError:
    find_blocks = named.find_blocks if named else headings.find_blocks
    for name in ledger.hidden:
        if any(map(find_blocks, book.rows(name)[:HEADER_ROWS])):
            return WearsegError(ledger.source, f"has labels only on the hidden sheet '{name}'", "Unhide it")
    wanted = named.names if named else {name: name for name in headings.SPELLINGS}
    *others, last = wanted.values()
    cause = f"has no header row with {', '.join(others)} and {last}"
    for line in ledger.lines[:HEADER_ROWS]:
        known = (named or headings).known_columns(line.cells)
        if 2 * len(known) >= len(wanted):
            lacking = " and ".join(name for column, name in wanted.items() if column not in known)
            cause += f"; {line.place} lacks {lacking} (it has {_cells_of(line)})"
            break
    remedy = "Add that header, or name the columns with --label-columns"
    return WearsegError(ledger.source, cause, "Check --label-columns" if named else remedy, Code.NO_HEADER)


def _cells_of(line: Line) -> str:
    return ", ".join(one_line(text(cell)) for cell in line.cells if text(cell))
