"""A table's cells as words and numbers, in the spellings of spreadsheets and locales."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np

from wearseg.errors import WearsegError
from wearseg.support.delimited import parse_column
from wearseg.support.tables import Table

NumberedRows = Mapping[int, Sequence[Any]]

_MISSING = {"", "-", "–", "—", "−", "?", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none"}


def text(cell: Any) -> str:
    """A cell as typed, without padding and invisible characters."""
    cell = int(cell) if isinstance(cell, float) and cell.is_integer() else cell
    return "" if cell is None else re.sub("[\0\ufeff\u200b]", "", str(cell)).strip()


def words(cell: Any) -> list[str]:
    """The lower-case words of a heading, however they are joined: `LeftFoot_X (mm)` has four."""
    spaced = re.sub(r"(?<=[a-z\d])(?=[A-Z])", " ", normalize("NFKC", text(cell)))
    return re.findall(r"[^\W_]+", spaced.casefold())


def body_rows(table: Table, header: range) -> NumberedRows:
    """The rows under the header by their number in the file, without blanks, comments or the header again."""
    repeats = [list(table[i]) for i in header]
    return {
        number: row
        for number, row in enumerate(table[header.stop :], header.stop + 1)
        if any(map(text, row)) and list(row) not in repeats and not text(row[0]).startswith(("# ", "```"))
    }


def column(rows: NumberedRows, index: int) -> list[Any]:
    """One column; a row that ends early has None."""
    return [row[index] if index < len(row) else None for row in rows.values()]


def numbers(rows: NumberedRows, index: int, heading: str, path: Path, remedy: str) -> np.ndarray:
    """One column as floats, NaN where a cell is empty. Any other text is refused by row."""
    cells = column(rows, index)
    with suppress(ValueError, TypeError):
        return np.array([np.nan if cell == "" else cell for cell in cells], float)
    values = np.array(parse_column([text(cell) for cell in cells]))
    for number, cell, value in zip(rows, cells, values, strict=True):
        if np.isnan(value) and normalize("NFKC", text(cell)).casefold() not in _MISSING:
            raise WearsegError(path, f"row {number}: '{text(cell)}' in '{heading}' is not a number", remedy)
    return values
