"""Saving an openpyxl workbook in memory."""

import io
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook
from openpyxl.drawing.spreadsheet_drawing import SpreadsheetDrawing
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.writer.excel import ExcelWriter


def workbook_bytes(book: Workbook) -> bytes:
    """The file that `book.save` would write, for a book of cells without charts or images.

    `book.save` puts each sheet in a temporary file, and so fails where a virus scanner holds that file, or where
    a read-only container has no place for it.
    """
    buffer = io.BytesIO()
    _MemoryWriter(book, ZipFile(buffer, "w", ZIP_DEFLATED)).save()
    return buffer.getvalue()


class _MemoryWriter(ExcelWriter):
    _archive: ZipFile

    def write_worksheet(self, ws: Any) -> None:
        sheet = WorksheetWriter(ws, io.BytesIO())
        sheet.write()
        ws._drawing = SpreadsheetDrawing()
        self._archive.writestr(ws.path.lstrip("/"), sheet.read())
        self.manifest.append(ws)
