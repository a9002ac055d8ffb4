"""Writing small tables as workbooks and CSV files. Text that goes in stays text."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from wearseg.support.files import write_bytes
from wearseg.support.tables import read_sheets

__all__ = ["Rows", "read_sheets", "write_csv", "write_workbook"]

Rows = Iterable[Sequence[Any]]

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_workbook(path: Path, sheets: Mapping[str, Rows]) -> Path:
    """Write sheets atomically, header row first. Returns the path, which is a spare if `path` is locked."""
    from openpyxl import Workbook  # A tenth of a second that start-up and workers need not pay.
    from openpyxl.utils import get_column_letter

    from wearseg.support.workbook import workbook_bytes

    book = Workbook()
    book.remove(book.worksheets[0])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        widths: dict[int, int] = {}
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                cell = sheet.cell(r, c, _NOT_XML.sub("\ufffd", value) if isinstance(value, str) else value)
                if isinstance(value, str):
                    cell.data_type, cell.number_format = "s", "@"
                elif isinstance(value, int):
                    cell.number_format = "0"
                widths[c] = max(widths.get(c, 12), len(str(cell.value).encode()) + 4)
        for c, width in widths.items():
            sheet.column_dimensions[get_column_letter(c)].width = min(width, 80)
    return write_bytes(path, workbook_bytes(book), beside_if_locked=True)


def write_csv(path: Path, rows: Rows) -> Path:
    """Write UTF-8 CSV for Excel: with a BOM, and an apostrophe before text that would run as a formula."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows(
        [f"'{v}" if isinstance(v, str) and v.startswith(tuple("=+-@\t\r")) else v for v in row] for row in rows
    )
    return write_bytes(path, buffer.getvalue().encode("utf-8-sig", "replace"), beside_if_locked=True)
