"""Delimited text as rows of cells. A quote that someone typed, such as a ditto mark, never swallows the rows below."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from statistics import median_high
from typing import Any

_QUOTED = re.compile(r'"[^"]*"')
_SAMPLE_LINES = 200
_TIMES_IN_A_ROW = 2  # A start and an end. A line of prose seldom has two cells with digits.


def split_rows(text: str, separator: str) -> list[Sequence[str]]:
    """A quoted cell may hold line breaks, unless it is never closed or its lines look like rows of the table."""
    lines = list(io.StringIO(text, newline=None))
    with suppress(csv.Error):
        rows = list(_reader(lines, separator))
        if len(rows) == len(lines):
            return rows

    whole_lines = [line for line in lines[:_SAMPLE_LINES] if separator in line and line.count('"') % 2 == 0]
    shapes = [_shape(_QUOTED.sub("", line), separator) for line in whole_lines]
    usual_separators, usual_numbers = map(median_high, zip(*shapes or [(1, 0)], strict=True))

    def is_row(line: str) -> bool:
        separators, numbers = _shape(line, separator)
        may_lack_last_cell = max(usual_separators - 1, 1)
        return separators >= may_lack_last_cell and numbers >= min(usual_numbers, _TIMES_IN_A_ROW)

    rows, first = [], 0
    while first < len(lines):
        reader = _reader(map(lines.__getitem__, range(first, len(lines))), separator)
        try:
            cells, count = next(reader), reader.line_num
        except csv.Error:
            cells, count = None, 1
        if cells is None or sum(map(is_row, lines[first : first + count])) > 1:
            cells, count = _split_line(lines[first], separator), 1
        rows.append(cells)
        first += count
    return rows


def _reader(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def _shape(line: str, separator: str) -> tuple[int, int]:
    """How many separators the line has, and how many cells with a digit."""
    cells = line.split(separator)
    return len(cells) - 1, sum(any(map(str.isdigit, cell)) for cell in cells)


def _split_line(line: str, separator: str) -> list[str]:
    """One line by itself. Quotes count only where they enclose a whole cell."""
    mark = re.escape(separator)
    cells = re.findall(rf'(?: *"((?:[^"]|"")*)" *| *([^{mark}]*)){mark}', line.rstrip("\n") + separator)
    return [quoted.replace('""', '"') or plain for quoted, plain in cells]
