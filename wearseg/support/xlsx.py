"""The values in an .xlsx workbook, in a time that goes by its cells and not by how far its formatting reaches.

openpyxl reads them, so that the frozen runner and every other command see the same table. python-calamine is faster,
but gives an empty cell for `#REF!` and for a formula without a result, which must be named.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
# Strict Open XML differs from the usual kind in these names.
_STRICT_NAMES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": _MAIN.encode(),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")


class Formula(str):
    """A cell's formula, where the workbook holds no result for it."""


class Workbook:
    """`visible` and `hidden` name the sheets. What the zip and XML parsers raise is passed on."""

    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(plain := _plain_copy(data))
        self._plain = plain.getvalue()
        self._results = self._load(data_only=True)
        sheets = self._results.worksheets
        self.visible = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
        self.hidden = [sheet.title for sheet in sheets if sheet.title not in self.visible]

    def rows(self, name: str) -> list[Sequence[Any]]:
        """A sheet's values, down to its last. A cell that is merged downwards counts in each of its rows."""
        from openpyxl.utils import range_boundaries

        xml = self._archive.read(self._results[name]._worksheet_path)
        cells = _filled_cells(self._results[name])
        values = {place: cell.value for place, cell in cells.items()}
        if _FORMULA.search(xml):
            values |= self._formulas_without_result(name, cells)
        filled_rows = sorted({row for row, _ in values})
        for merged in _MERGED.findall(xml):
            column, top, _, bottom = range_boundaries(merged.decode())
            if column and top and bottom and (top, column) in values:
                below = [row for row in filled_rows if top < row <= bottom]
                values |= {(row, column): values[top, column] for row in below}

        by_row: dict[int, list[Any]] = {}
        for (row, column), value in sorted(values.items()):
            line = by_row.setdefault(row, [])
            line += [*[None] * (column - 1 - len(line)), value]
        return [by_row.get(row, ()) for row in range(1, max(by_row, default=0) + 1)]

    def _formulas_without_result(self, name: str, results: dict[tuple[int, int], Any]) -> dict[tuple[int, int], Any]:
        """A script that writes a formula leaves no result, or leaves 0 and asks the next program to calculate."""
        settings = b"".join(self._archive.read(n) for n in self._archive.namelist() if n.endswith("workbook.xml"))
        placeholders = (None, 0) if re.search(rb'fullCalcOnLoad="(1|true)"', settings) else (None,)
        formulas = {}
        for place, cell in _filled_cells(self._load(data_only=False)[name]).items():
            result = results.get(place)
            is_missing = result is None or (result.data_type == "n" and result.value in placeholders)
            if cell.data_type == "f" and is_missing:
                formulas[place] = Formula(getattr(cell.value, "text", cell.value))
        return formulas

    def _load(self, data_only: bool) -> Any:
        from openpyxl import load_workbook  # A tenth of a second that start-up and workers need not pay.

        with warnings.catch_warnings(action="ignore"):  # Of styles, which we do not read.
            return load_workbook(io.BytesIO(self._plain), read_only=True, data_only=data_only, keep_links=False)


def _filled_cells(sheet: Any) -> dict[tuple[int, int], Any]:
    """By row and column, counted from 1. A formula whose result is an empty text counts as filled."""
    sheet.reset_dimensions()  # The stated size includes cells that are only formatted.
    with warnings.catch_warnings(action="ignore"):
        cells = (cell for row in sheet.iter_rows() for cell in row)
        return {(cell.row, cell.column): cell for cell in cells if cell.value is not None or cell.data_type == "str"}


def _plain_copy(data: bytes) -> io.BytesIO:
    """The workbook in the usual dialect, with no styles but its number formats."""
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
        for name in dict.fromkeys(source.namelist()):
            if name.endswith((".xml", ".rels")):
                xml = source.read(name)
                for strict, usual in _STRICT_NAMES.items():
                    xml = xml.replace(strict, usual)
                target.writestr(name, _number_formats(xml) if name == "xl/styles.xml" else xml)
    return copy


def _number_formats(styles: bytes) -> bytes:
    """Only these tell a date from a number. openpyxl refuses fills and fonts that Excel accepts."""
    from xml.etree import ElementTree  # As openpyxl, it is imported only where a workbook is read.

    old = ElementTree.fromstring(styles)
    new = ElementTree.Element(old.tag)
    new.extend(old.findall("{*}numFmts"))
    formats = ElementTree.SubElement(new, f"{{{_MAIN}}}cellXfs")
    for style in old.findall("{*}cellXfs/{*}xf"):
        ElementTree.SubElement(formats, style.tag, numFmtId=style.get("numFmtId", "0"))
    return ElementTree.tostring(new)
