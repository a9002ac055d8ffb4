"""Small tables in workbooks and CSV files. Text that goes in stays text."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from wearseg.errors import WearsegError
from wearseg.support.files import read_bytes, write_bytes
from wearseg.support.text import decode_text

Rows = Iterable[Sequence[Any]]

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def read_sheets(path: Path) -> dict[str, list[Sequence[Any]]]:
    """Each sheet's rows, empty ones included so that row numbers hold. A CSV is one sheet named ''."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise WearsegError(path, "is an old-style or encrypted workbook", "Save it as plain .xlsx or CSV")
    try:
        return _read_workbook(data) if data.startswith(b"PK\x03\x04") else {"": _read_csv(decode_text(data))}
    except UnicodeDecodeError as error:
        raise WearsegError(path, "is not text in UTF-8, UTF-16 or GBK", "Save it as .xlsx or as UTF-8 CSV") from error
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise WearsegError(path, f"is not a readable table ({error})", "Save it again as .xlsx or CSV") from error


def write_workbook(path: Path, sheets: Mapping[str, Rows]) -> Path:
    """Write sheets atomically, header row first. Returns the path, which is a spare if `path` is locked."""
    from openpyxl import Workbook  # A tenth of a second that start-up and workers need not pay.
    from openpyxl.utils import get_column_letter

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
    buffer = io.BytesIO()
    book.save(buffer)
    return write_bytes(path, buffer.getvalue(), beside_if_locked=True)


def write_csv(path: Path, rows: Rows) -> Path:
    """Write UTF-8 CSV for Excel: with a BOM, and an apostrophe before text that would run as a formula."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows(
        [f"'{v}" if isinstance(v, str) and v.startswith(tuple("=+-@\t\r")) else v for v in row] for row in rows
    )
    return write_bytes(path, buffer.getvalue().encode("utf-8-sig", "replace"), beside_if_locked=True)


def _read_workbook(data: bytes) -> dict[str, list[Sequence[Any]]]:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # Of styles and extensions, which we do not read.
        book = load_workbook(io.BytesIO(data), data_only=True)
    return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in book.worksheets}


def _read_csv(text: str) -> list[Sequence[Any]]:
    text = text.rstrip("\0\x1a")
    lines = text.splitlines()[:200]
    separator = max("\t;,|", key=lambda mark: sum(min(line.count(mark), 3) for line in lines))
    return list(csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True))
