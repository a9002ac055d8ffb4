"""The one reader of tables: a workbook or a delimited text file, as rows of cells."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from wearseg.errors import WearsegError
from wearseg.support.code_pages import Rival, rival_of_gbk
from wearseg.support.delimited import common_separator
from wearseg.support.files import read_bytes
from wearseg.support.quoting import split_rows
from wearseg.support.text import decode_any, decode_text, wide_encoding
from wearseg.support.xlsx import Formula as Formula
from wearseg.support.xlsx import Workbook

Table = Sequence[Sequence[Any]]

HEADER_ROWS = 100
"""A header is looked for this far down, below any titles and notes."""

_SAMPLE_CHARACTERS = 1 << 22  # Holds those rows, even of a table with a thousand columns.
_XLSX_MARK, _XLS_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE_AS_UNICODE = "Save it as .xlsx or as UTF-8 CSV"
_FAST_LIBRARY = "python_calamine"  # Imported by name, so that the frozen runner does not carry it.


@dataclass(frozen=True)
class Book:
    """The sheets of a file. A text file has one, named ''.

    `rows(name)` reads a sheet, empty rows included so that row numbers hold. `rival` is set where
    text was read as GBK and could be in another code page. Messages count rows from `first_number`.
    """

    visible: list[str]
    hidden: list[str]
    rows: Callable[[str], list[Sequence[Any]]]
    rival: Rival | None = None
    first_number: int = 1


def open_book(path: Path, *, large: bool = False, any_code_page: bool = False) -> Book:
    """Open a workbook or text file, which is known by its content.

    `large` is for tables of measurements. Where python-calamine is installed, it reads only the sheets
    that are asked for, but does not see merged cells or formulas without a result. It also reads every .xls.
    `any_code_page` is for text in which a garbled name does no harm.
    """
    data = read_bytes(path)
    if not data.startswith((_XLSX_MARK, _XLS_MARK)):
        text, rival = (decode_any(data), None) if any_code_page else _decode(data, path)
        with _refusing(path, "table"):
            rows = _split(text)
        return Book([""], [], lambda name: rows, rival)
    if (large or data.startswith(_XLS_MARK)) and find_spec(_FAST_LIBRARY):
        return _open_with_calamine(data, path)
    if data.startswith(_XLS_MARK):
        raise WearsegError(path, "is an old-style or encrypted workbook", "Save it as plain .xlsx or CSV")
    return _open_with_openpyxl(data, path)


def frame_as_book(frame: Any) -> Book:
    """A pandas or Polars DataFrame as a table. A named index is a column, and the rows count from 0."""
    if hasattr(frame, "iter_rows"):
        values = frame.fill_nan(None).iter_rows()
    else:
        if any(name is not None and name not in frame.columns for name in frame.index.names):
            frame = frame.reset_index()
        values = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    rows: list[Sequence[Any]] = [list(frame.columns), *values]
    return Book([""], [], lambda name: rows, first_number=-1)


def read_sheets(path: Path) -> dict[str, list[Sequence[Any]]]:
    """The rows of each visible sheet."""
    book = open_book(path)
    return {name: book.rows(name) for name in book.visible}


def _decode(data: bytes, path: Path) -> tuple[str, Rival | None]:
    try:
        text = decode_text(data)
    except UnicodeDecodeError as error:
        cause = "is not text in UTF-8, UTF-16 or GBK; it may be in another code page"
        raise WearsegError(path, cause, _SAVE_AS_UNICODE) from error
    is_gbk = not wide_encoding(data) and text != data.decode("utf-8-sig", "replace")
    rival = rival_of_gbk(data) if is_gbk else None
    if rival and rival.sure:
        cause = f"is not text in UTF-8, UTF-16 or GBK, but seems to be in a {rival.language} code page ('{rival.word}')"
        raise WearsegError(path, cause, _SAVE_AS_UNICODE)
    return text, rival


def _split(text: str) -> list[Sequence[Any]]:
    """Cells, by the separator that Excel's `sep=` line states, or else by the one that most lines have."""
    text = text.rstrip("\0\x1a")
    if stated := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        separator, text = stated[1], text[stated.end() :]
    else:
        separator = common_separator(text[:_SAMPLE_CHARACTERS].splitlines()[: 2 * HEADER_ROWS])
    return list(split_rows(text, separator))


def _open_with_calamine(data: bytes, path: Path) -> Book:
    calamine = import_module(_FAST_LIBRARY)
    with _refusing(path, "workbook"):
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))

    def rows(name: str) -> list[Sequence[Any]]:
        with _refusing(path, "workbook"):
            return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
    visible = [sheet.name for sheet in sheets if sheet.visible == calamine.SheetVisibleEnum.Visible]
    return Book(visible, [sheet.name for sheet in sheets if sheet.name not in visible], rows)


def _open_with_openpyxl(data: bytes, path: Path) -> Book:
    with _refusing(path, "workbook"):
        book = Workbook(data)

    def rows(name: str) -> list[Sequence[Any]]:
        with _refusing(path, "workbook"):
            return book.rows(name)

    return Book(book.visible, book.hidden, rows)


@contextmanager
def _refusing(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # The libraries pass on whatever their zip and XML parsers raise.
        raise WearsegError(path, f"is not a readable {kind} ({error})", "Save it again as .xlsx or CSV") from error
