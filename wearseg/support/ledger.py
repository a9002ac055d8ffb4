"""The one rule for a user's tables (labels, diaries, groups, aliases): every cell is used, or named as not used.

A reader takes its rows from a `Ledger`, and the ledger notes which cells were taken. `report` names all others.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from wearseg.support.cells import text
from wearseg.support.console import warn
from wearseg.support.tables import Book

Columns = Mapping[str, int]
"""One block of a table: the column, counted from 0, of each thing that a reader wants."""

DITTO = {'"', "''", "〃", "″", "”", "同上", "ditto"}
"""What people write for "as in the row above"."""

_MOST_NAMED = 30  # Of rows, or of columns, in one message. The others are counted.


@dataclass(frozen=True, eq=False)
class Line:
    """A row that is not empty. `place` names it in a message."""

    sheet: str
    number: int
    place: str
    cells: Sequence[Any]

    def cell(self, column: int) -> Any:
        """None beyond the row's end."""
        return self.cells[column] if column < len(self.cells) else None

    @property
    def filled(self) -> set[int]:
        """The columns that hold something."""
        return {column for column, cell in enumerate(self.cells) if text(cell)}


class Record(NamedTuple):
    """One block's cells in one row. `headings` are empty where the table has no header."""

    line: Line
    columns: Columns
    headings: Mapping[str, str]
    place: str

    def cell(self, name: str) -> Any:
        """The cell as it is stored; None if the block has no such column."""
        return self.line.cell(self.columns[name]) if name in self.columns else None

    def text(self, name: str) -> str:
        """The cell as typed; empty if the block has no such column."""
        return text(self.cell(name))


class Ledger:
    """The rows of all visible sheets of a file, and which of their cells have been used."""

    def __init__(self, book: Book, source: str | Path) -> None:
        self.source = source
        tables = {name: _filled_rows(book, name) for name in book.visible}
        self.hidden = [name for name in book.hidden if _filled_rows(book, name)]
        self._has_several_sheets = sum(map(bool, tables.values())) > 1
        self.lines = [
            Line(sheet, number, f"row {number}{self._of(sheet)}", cells)
            for sheet, rows in tables.items()
            for number, cells in rows
        ]
        self._used: dict[Line, set[int]] = {}
        self._reasons: dict[Line, str] = {}
        self._headers: set[Line] = set()

    def use(self, line: Line, columns: Iterable[int] | None = None) -> None:
        """Note that these cells of the row are used; by default all."""
        self._used.setdefault(line, set()).update(line.filled if columns is None else columns)

    def use_as_header(self, line: Line) -> None:
        """Note that the row holds the headings of the rows below it."""
        self._headers.add(line)

    def leave_out(self, line: Line, reason: str) -> None:
        """Have the row named with a reason, such as "the night has no times"."""
        self._reasons[line] = reason

    def records(
        self,
        find_blocks: Callable[[Sequence[Any]], Sequence[Columns]],
        sheets: Collection[str] | None = None,
        without_header: Sequence[Columns] = (),
    ) -> list[Record]:
        """The records under every header of the `sheets` (by default all), in the order of the file.

        `find_blocks` is given each row's cells. For a header it returns the blocks that stand side by side in it, and
        for any other row nothing. `without_header` are the blocks that hold until a sheet's first header.
        """
        records = []
        for sheet, lines in groupby(self.lines, lambda line: line.sheet):
            if sheets is not None and sheet not in sheets:
                continue
            blocks: list[tuple[Columns, dict[str, str]]] = [(columns, {}) for columns in without_header]
            for line in lines:
                found = find_blocks(line.cells)
                taken = {column for columns in found for column in columns.values()}
                blocks = [block for block in blocks if taken.isdisjoint(block[0].values())]  # Those beside it go on.
                records += self._records_of(line, blocks)
                if found:
                    self.use_as_header(line)
                    blocks += [(columns, {k: text(line.cell(c)) for k, c in columns.items()}) for columns in found]
        return records

    def unused(self, expected_headings: Collection[str] = ()) -> list[tuple[str, str]]:
        """A level ("note" or "warning") and a sentence for everything that is not used.

        A title is no data, and neither is a column under one of `expected_headings`.
        """
        messages = [("warning", f"the hidden sheet '{name}' is not read") for name in self.hidden]
        # What is as wide as a row that was used could be such a row. Anything narrower is likely a remark.
        widths = [len(columns) for columns in self._used.values()]
        record_width = max(min(widths, default=0), 2)
        columns: dict[str, None] = {}
        for sheet, grouped in groupby(self.lines, lambda line: line.sheet):
            lines = list(grouped)
            messages += self._unused_rows(sheet, lines, record_width)
            columns |= dict.fromkeys(self._unused_columns(lines, expected_headings))
        if columns:
            messages.append(("note", f"columns that are not used: {listed(list(columns))}"))
        return messages

    def report(self, expected_headings: Collection[str] = ()) -> None:
        """Print what `unused` gives."""
        for level, sentence in self.unused(expected_headings):
            warn(f"{level}: {self.source}: {sentence}")

    def _records_of(self, line: Line, blocks: Sequence[tuple[Columns, Mapping[str, str]]]) -> list[Record]:
        filled = line.filled
        every_column = [column for columns, _ in blocks for column in columns.values()]
        records = []
        for columns, headings in blocks:
            own = [column for column in columns.values() if every_column.count(column) == 1] or columns.values()
            if filled.intersection(own):
                place = f"{line.place}, from column {column_letter(min(own))}" if len(blocks) > 1 else line.place
                records.append(Record(line, columns, headings, place))
        if not records and filled.intersection(every_column):  # Only what the blocks share, such as the id.
            records.append(Record(line, *blocks[0], line.place))
        for record in records:
            self.use(line, record.columns.values())
        return records

    def _unused_rows(self, sheet: str, lines: list[Line], record_width: int) -> list[tuple[str, str]]:
        def level(rows: list[Line]) -> str:
            return "warning" if any(len(line.filled) >= record_width for line in rows) else "note"

        known = [line for line in lines if line in self._used or line in self._headers or line in self._reasons]
        if sheet and not known:
            return [(level(lines), f"the sheet '{sheet}' is not read")]
        first_number = known[0].number if known else 0
        by_reason: dict[str, list[Line]] = {}
        for line in lines:
            is_title = line.number < first_number and len(line.filled) == 1
            if line in self._reasons or not (line in self._used or line in self._headers or is_title):
                by_reason.setdefault(self._reasons.get(line, ""), []).append(line)
        messages = []
        for reason, rows in by_reason.items():
            numbers = listed(_ranges([line.number for line in rows]))
            subject = f"row {numbers}{self._of(sheet)} is" if len(rows) == 1 else f"rows {numbers}{self._of(sheet)} are"
            messages.append(
                ("warning", f"{subject} not used: {reason}") if reason else (level(rows), f"{subject} not used")
            )
        return messages

    def _unused_columns(self, lines: list[Line], expected_headings: Collection[str]) -> Iterable[str]:
        header = None
        for line in lines:
            if line in self._headers:
                header = line
            elif line in self._used and line not in self._reasons:
                for column in sorted(line.filled - self._used[line]):
                    heading = text(header.cell(column)) if header else ""
                    if not heading:
                        yield f"{column_letter(column)}{self._of(line.sheet)}"
                    elif heading not in expected_headings:
                        yield f"{column_letter(column)} '{heading}'"

    def _of(self, sheet: str) -> str:
        return f" of sheet '{sheet}'" if self._has_several_sheets else ""


def side_by_side(found: Mapping[str, Sequence[int]], repeated: Sequence[str]) -> list[Columns]:
    """The blocks of a header in which the same headings may stand several times.

    `found` has the columns of each thing that is wanted. There are as many blocks as there are columns for all of
    `repeated`. Anything that stands less often, such as the id, is taken from the nearest column to the left.
    """
    count = min(len(found.get(name, ())) for name in repeated)
    blocks: list[Columns] = []
    for block in range(count):
        last = max(found[name][block] for name in repeated)
        columns = {}
        for name, places in found.items():
            if name in repeated or len(places) == count:
                columns[name] = places[block]
            elif places:
                to_the_left = [place for place in places if place < last] if count > 1 else []
                columns[name] = max(to_the_left, default=places[0])
        blocks.append(columns)
    return blocks


def column_letter(column: int) -> str:
    """A spreadsheet's name for the column: A for 0, and AA for 26."""
    before, last = divmod(column, 26)
    return (column_letter(before - 1) if before else "") + chr(ord("A") + last)


def listed(names: Sequence[str]) -> str:
    """The names with commas between them. The end of a long list is only counted."""
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _filled_rows(book: Book, sheet: str) -> list[tuple[int, Sequence[Any]]]:
    rows = enumerate(book.rows(sheet), book.first_number)
    return [(number, cells) for number, cells in rows if cells and any(map(text, cells))]


def _ranges(numbers: list[int]) -> list[str]:
    """Like `2 to 5` and `9`."""
    runs = [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    return [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
