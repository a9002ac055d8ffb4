"""Finding the rows of labels in a file: which sheets, which columns, and whose row each is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from itertools import pairwise
from pathlib import Path
from typing import Any
from unicodedata import normalize

from wearseg.errors import WearsegError
from wearseg.labels.times import epoch_ms
from wearseg.support.cells import text
from wearseg.support.console import warn
from wearseg.support.tables import HEADER_ROWS, Book, Formula, Table

_COLUMNS = (
    ("userid", "user", "用户id", "用户"),
    ("category", "class", "label", "activity", "类别", "运动类别"),
    ("start", "startms", "starttime", "开始", "开始时间"),
    ("end", "endms", "endtime", "结束", "结束时间"),
)
_COMPETITION_SHEET = "singlesport"
_DITTO = {'"', "''", "〃", "″", "”", "同上", "ditto"}
_FORMULA_ERROR = re.compile(r"#(REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|N/A|SPILL!)")


@dataclass(frozen=True)
class Row:
    """A row's four cells as text. `place` names the row in a message, and `fault` says why it cannot be used."""

    sheet: str
    place: str
    user: str
    category: str
    start: str
    end: str
    fault: str = ""


def read_rows(book: Book, path: Path) -> list[Row]:
    """The rows of every sheet of labels, each with its person's id. A sheet that is passed over is named."""
    tables = {name: book.rows(name) for name in book.visible}
    headed = [name for name, table in tables.items() if _has_header(table)]
    hidden = [name for name in book.hidden if _has_header(book.rows(name))]
    if hidden and not headed:
        raise WearsegError(path, f"has labels only on the hidden sheet '{hidden[0]}'", "Unhide it, if it is meant")
    if not headed:
        raise WearsegError(path, "has no header row with user_id, category, start and end", "Add that header")
    chosen = [name for name in headed if _name(name) == _COMPETITION_SHEET] or headed
    for name in hidden:
        warn(f"warning: {path}: the hidden sheet '{name}' is not read")
    for name, table in tables.items():
        if name not in chosen and _holds_times(table):
            reason = f"only '{chosen[0]}' counts" if name in headed else "it lacks the header"
            warn(f"warning: {path}: the sheet '{name}' seems to hold labels too, but is not read: {reason}")
    rows = [row for name in chosen for row in _with_ids(_sheet_rows(tables[name], name, len(chosen) > 1))]
    if len(used := dict.fromkeys(f"'{row.sheet}'" for row in rows)) > 1:
        warn(f"note: {path}: the sheets {', '.join(used)} are read together")
    return rows


def _sheet_rows(table: Table, sheet: str, name_sheet: bool) -> list[Row]:
    rows = []
    columns: list[int] = []
    for number, cells in enumerate(table, 1):
        if header := _find_columns(cells):
            columns = header
            continue
        picked = [cells[column] if column < len(cells) else None for column in columns]
        if any(map(text, picked)):
            place = f"row {number} of sheet '{sheet}'" if name_sheet else f"row {number}"
            user, category, start, end = map(_unquoted, picked)
            rows.append(Row(sheet, place, user, category, start, end, _formula_fault(picked)))
    return rows


def _unquoted(cell: Any) -> str:
    """Exports write `="007"` so that a spreadsheet keeps the digits."""
    return re.sub(r'^="([^"]*)"$', r"\1", text(cell))


def _formula_fault(cells: Sequence[Any]) -> str:
    for index, cell in enumerate(cells):
        is_time = index >= 2  # In a text file only a time is surely a formula; a name may start with "=".
        if (is_time or isinstance(cell, Formula)) and _unquoted(cell).startswith("="):
            return f"the formula {cell} has no stored result; open the file in a spreadsheet and save it"
        if _FORMULA_ERROR.fullmatch(text(cell)):
            return f"a formula gave {cell}"
    return ""


def _with_ids(rows: list[Row]) -> list[Row]:
    """Fill in ids that are written once for several rows. Where most rows have theirs, an empty one is a slip."""
    repeated = sum(bool(row.user) and row.user == above.user for above, row in pairwise(rows))
    written_once = sum(not row.user for row in rows) > repeated
    filled, user = [], ""
    for row in rows:
        stands_for_above = row.user.casefold() in _DITTO or (written_once and not row.user)
        if not stands_for_above:
            user = row.user
        is_heading = written_once and not (row.category or row.start or row.end or row.fault)
        if not is_heading:
            filled.append(replace(row, user=user))
    return filled


def _holds_times(table: Table) -> bool:
    """Whether a row has a start and an end."""
    return any(sum(map(_is_time, cells)) >= 2 for cells in table[: 2 * HEADER_ROWS])


def _is_time(cell: Any) -> bool:
    try:
        epoch_ms(text(cell), UTC)
    except ValueError:
        return False
    return True


def _has_header(table: Table) -> bool:
    return any(map(_find_columns, table[:HEADER_ROWS]))


def _find_columns(cells: Sequence[Any]) -> list[int]:
    names = [_name(cell) for cell in cells]
    found = [[names.index(name) for name in accepted if name in names] for accepted in _COLUMNS]
    return [columns[0] for columns in found] if all(found) else []


def _name(cell: Any) -> str:
    return re.sub(r"\(.*\)|[\W_]", "", normalize("NFKC", text(cell)).casefold())
