"""The top of a text table: the lines above it, its headings, and a sample of its rows."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, zip_longest

import numpy as np

from wearseg.reading.files import File
from wearseg.reading.tabular.axes import Axes, find_axes, stated_size
from wearseg.reading.tabular.column_names import Quantity, is_time, is_unit, mentions_time, parse_axis, split_unit
from wearseg.reading.tabular.file_names import is_named_only_by_sensor, partners, sensor_in_name
from wearseg.reading.tabular.preamble import empatica_preamble
from wearseg.reading.units import ACC_UNITS, USUAL_ONE_G
from wearseg.support.delimited import parse_number, separator_of, split_line
from wearseg.support.text import decode_any

_SEARCHED_LINES, _SAMPLE_ROWS, _LONGEST_LINE = 1000, 200, 8192
_MOST_HEADER_ROWS = 3  # Under the names may stand a row for their kind, like CAL, and one for their units.
_MOST_USEFUL_FIRST: tuple[Quantity, ...] = ("acc", "linear", "gravity", "gyro")
_NEAR_ONE_G = 0.15  # The usual length of a worn sensor's samples is this near 1 g, unless the wearer does sport.
_LINE = re.compile(rb"[^\r\n]+")
_STAMP = re.compile(r"\d:\d\d")
_INDEX = "|unnamed0|index|(index)?level0"  # As pandas calls an index that has no name.
_NO_ROW_NUMBER = re.compile(r"\d:\d\d|\d[.,]0*[1-9]|\d{10}")


@dataclass(frozen=True)
class Head:
    """`names` is empty where the table has no header. Its rows start `offset` bytes into the file's text.

    `plain_names` are as the file writes them. `names` also have the units from a row below, in brackets.
    """

    file: File
    preamble: str
    separator: str
    names: list[str]
    rows: list[list[str]]
    offset: int
    plain_names: list[str]

    @property
    def width(self) -> int:
        """The usual number of cells in a row, without empty last ones."""
        widths = sorted(map(filled_width, self.rows))
        return widths[len(widths) // 2] if widths else 0

    def find(self, pattern: str) -> int | None:
        """The first column whose name, as `split_unit` gives it, matches."""
        return next((c for c, name in enumerate(self.names) if re.fullmatch(pattern, split_unit(name)[0])), None)

    def cells(self, column: int) -> list[str]:
        """A column's sample, without its empty cells."""
        return [row[column] for row in self.rows if column < len(row) and row[column]]

    def numbers(self, columns: list[int]) -> np.ndarray:
        """The sample of some columns, shaped (columns, rows), in the rows where all are numbers."""
        cells = [[parse_number(row[c]) for c in columns] for row in self.rows if len(row) > max(columns)]
        values = np.reshape(cells, (-1, len(columns))).T
        return values[:, np.isfinite(values).all(axis=0)]

    def name(self, column: int) -> str:
        """A column's heading, or else its number."""
        return "".join(self.names[column : column + 1]) or f"column {column + 1}"

    def times(self) -> list[int]:
        """The columns that are named like a time, or else those that mention one; and pandas' index of times."""
        named = [column for column, name in enumerate(self.names) if is_time(name)]
        named = named or [column for column, name in enumerate(self.names) if mentions_time(name)]
        index = self.find(_INDEX)
        if index is None or (index and not self.names[index]) or not any(map(_NO_ROW_NUMBER.search, self.cells(index))):
            return named
        return [*named, index]

    def sensor(self) -> Quantity | None:
        """The quantity that the table is about: the most useful one that it has axes of."""
        return next((quantity for quantity in _MOST_USEFUL_FIRST if self.axes(quantity)), None)

    def stated_size(self, quantity: Quantity) -> float | None:
        """1 g or 1 deg/s in the unit that a quantity's headings state."""
        return stated_size(self.axes(quantity).values())

    def axes(self, quantity: Quantity) -> Axes:
        """The columns of a quantity's x, y and z; none unless it has all three."""
        return find_axes(self._all_axes, self.names, quantity, self.file)

    def shows_gravity(self, columns: list[int]) -> bool:
        """Whether the sample of three columns keeps a direction, and has a length that 1 g usually has."""
        values = self.numbers(columns)
        if not values.size:
            return False
        length = np.median(np.linalg.norm(values, axis=0))
        keeps_direction = np.linalg.norm(values.mean(axis=1)) > length / 2
        sizes = USUAL_ONE_G if (values == np.rint(values)).all() else ACC_UNITS.values()
        return bool(keeps_direction and any(abs(length / one_g - 1) < _NEAR_ONE_G for one_g in sizes))

    @cached_property
    def _all_axes(self) -> Axes:
        """Where the headings say only x, y and z, the file's name may say of which sensor."""
        found = {column: axis for column, name in enumerate(self.names) if (axis := parse_axis(name))}
        named = sensor_in_name(self.file)
        is_plain = all(axis.quantity == "acc" and not axis.is_named for axis in found.values())
        if not found or not is_plain or not named or not self._is_name_true(named, found):
            return found
        return {column: axis._replace(quantity=named) for column, axis in found.items()}

    def _is_name_true(self, named: Quantity, axes: Axes) -> bool:
        """A word in a name may be a study's or a person's, as in `gravity_study_p1.csv`."""
        if named == "gyro" and stated_size(axes.values()):  # A unit like m/s² knows better.
            return False
        if named in ("acc", "linear") or is_named_only_by_sensor(self.file):
            return True
        has_acc_beside = any(sensor_in_name(other) in ("acc", "linear") for other in partners(self.file))
        return has_acc_beside or not self.shows_gravity(list(axes))


def filled_width(row: list[str]) -> int:
    """The number of a row's cells, without empty last ones."""
    return max((column + 1 for column, cell in enumerate(row) if cell), default=0)


def read_head(file: File, is_header: Callable[[list[str]], bool] | None = None) -> Head:
    """The first line that names three axes is the header. Failing that, it is the line above the first numbers."""
    found = _LINE.finditer(file.text_head.replace(b"\0", b" ") if file.is_text else b"")
    lines = [line for line in islice(found, _SEARCHED_LINES + _SAMPLE_ROWS) if line[0].strip(b" \t,;|")]
    texts = [decode_any(line[0][:_LONGEST_LINE]) for line in lines]
    header, first_row = _locate(texts, is_header or _names_axes)
    top = first_row if header is None else header
    separator = separator_of(texts[top]) if top < len(texts) else ","
    preamble = "\n".join(texts[:top])
    names = [] if header is None else split_line(texts[header], separator)
    while names and not names[-1]:
        names.pop()

    first_rows = [split_line(text, separator) for text in texts[first_row:][:_MOST_HEADER_ROWS]]
    plain_names = names
    if names:
        names, header_rows = _with_units(names, first_rows)
        first_row += header_rows
    elif stated := empatica_preamble(first_rows):
        preamble, first_row = stated, first_row + 2
    rows = [row for text in texts[first_row:][:_SAMPLE_ROWS] if any(row := split_line(text, separator))]
    offset = lines[first_row].start() if first_row < len(lines) else len(file.text_head)
    if not offset and file.text_head.startswith(b"\xef\xbb\xbf"):
        offset = 3
    return Head(file, preamble, separator, names, rows, offset, plain_names)


def _locate(texts: list[str], is_header: Callable[[list[str]], bool]) -> tuple[int | None, int]:
    """The numbers of the header's line, if there is one, and of the first row's."""
    numeric_lines, above = 0, None
    for number, text in enumerate(texts[:_SEARCHED_LINES]):
        cells = split_line(text, separator_of(text))
        if _is_numeric(cells):
            numeric_lines += 1
            if numeric_lines == 10:  # A few lines of numbers may still be a preamble.
                break
            continue
        if is_header(cells):
            return number, number + 1
        if any(cells):
            numeric_lines, above = 0, number
    if above is None:
        return None, 0
    return (above if _could_be_header(*texts[above : above + 2]) else None), above + 1


def _could_be_header(line: str, first_row: str | None = None) -> bool:
    """Whether a line is laid out like the row under it, and so is not a title."""

    def filled_cells(text: str) -> int:
        return sum(map(bool, split_line(text, separator_of(text))))

    if first_row is None:
        return filled_cells(line) >= 2
    fewest_names = min(max(filled_cells(first_row), 2), 3)
    return filled_cells(line) >= fewest_names and separator_of(line) == separator_of(first_row)


def _with_units(names: list[str], rows: list[list[str]]) -> tuple[list[str], int]:
    """The names, each with its unit from a row of units under them, and how many rows belong to the header."""
    for number, row in enumerate(rows):
        if _is_numeric(row):
            break
        if set(row) - {""} == {"RAW", "CAL"}:  # Shimmer gives each signal twice under one name.
            kinds = zip_longest(names, row[: len(names)])
            names = ["" if kind == "RAW" else name for name, kind in kinds]
        units = [cell.strip("[]") for cell in row]
        if sum(map(is_unit, units)) >= 3:
            pairs = zip_longest(names, units[: len(names)], fillvalue="")
            return [_with_unit(name, unit) for name, unit in pairs], number + 1
    return names, 0


def _with_unit(name: str, unit: str) -> str:
    has_unit = bool(split_unit(name)[1])
    return f"{name} ({unit})" if is_unit(unit) and not has_unit else name


def _names_axes(cells: list[str]) -> bool:
    return {axis.axis for cell in cells if (axis := parse_axis(cell))} == set("xyz")


def _is_numeric(cells: list[str]) -> bool:
    count = sum(bool(_STAMP.search(cell)) or not math.isnan(parse_number(cell)) for cell in cells[:8])
    return count >= 3
