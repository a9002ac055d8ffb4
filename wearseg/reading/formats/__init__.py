"""A format has a function that gives a `Source` if the content is its own, and None if not.

Most text exports need none: `table` reads them by their headings. For any other, write that function and list it
here. Opening reads only a file's first lines.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from wearseg.errors import WearsegError
from wearseg.reading.blocks import Request, Source
from wearseg.reading.files import File
from wearseg.reading.formats import (
    actilife,
    axivity,
    foreign,
    geneactiv,
    gt3x,
    parquet,
    phyphox,
    saved,
    sensor_files,
    sensor_logger,
    table,
    watch,
    xsens,
)
from wearseg.reading.formats.doubts import with_checks
from wearseg.reading.tabular.preamble import EMPATICA
from wearseg.reading.tabular.preview import read_head

_ARCHIVES = (gt3x.open_archive, sensor_logger.open_archive, phyphox.open_archive)
_FILES = (saved.open_file, axivity.open_file, geneactiv.open_file, watch.open_file)
_TABLES = (
    actilife.open_table,
    geneactiv.open_table,
    phyphox.open_table,
    sensor_logger.open_table,
    xsens.open_table,
    sensor_files.open_table,
)
_MOST_MEMBERS_TRIED = 30  # An export has a file for each sensor, and a few more.
_ARCHIVE_REMEDY = "Give a .gt3x file, an export of Sensor Logger, phyphox or Empatica, or the recording's own file"


def open_source(path: Path, request: Request) -> Source:
    """Recognise a file or an app's folder by its content."""
    file = File(path, is_streamed=request.is_streamed)
    source = _open_archive(file, request) if file.is_archive else _open_plain(file, request)
    origin = source.origin
    has_dates = origin.clock_kind != "elapsed" and origin.format != watch.NAME  # Its unset clock is found row by row.
    return Source(origin, with_checks(source, request.log, has_dates=has_dates, has_gravity=origin.has_gravity))


def _open_plain(file: File, request: Request) -> Source:
    try:
        return _open_file(file, request)
    except WearsegError as error:
        if file.head:
            file.refuse_bomb()  # That is the truer reason.
        if not file.head_losses:
            raise
        raise WearsegError(file.path, f"{error.cause}; {file.head_losses[0]}", error.remedy, error.code) from None


def _open_file(file: File, request: Request) -> Source:
    foreign.refuse_foreign(file)
    if text := parquet.as_text(file):
        source = watch.open_file(text, request) or _open_table(text, request)
        return Source(replace(source.origin, format=parquet.NAME), source.blocks)
    for open_file in _FILES:
        if found := open_file(file, request):
            return found
    return _open_table(file, request)


def _open_table(file: File, request: Request) -> Source:
    if request.options.columns and file.is_text:
        return phyphox.with_dates_beside(table.open_chosen_columns(file, request), file)
    head = read_head(file)
    for open_table in _TABLES:
        if source := open_table(head, request):
            return source
    return table.open_any(head, request)


def _open_archive(archive: File, request: Request) -> Source:
    members = archive.members()
    for open_archive in _ARCHIVES:
        if source := open_archive(members, request):
            return source
    if "acc.csv" in members and read_head(members["acc.csv"]).preamble.startswith(EMPATICA):
        return table.open_any(read_head(members["acc.csv"]), request)
    if archive.path.is_dir():
        raise WearsegError(archive.path, "is not a regular file, nor an app's export", _ARCHIVE_REMEDY)
    if "workbook.xml" in members:
        raise WearsegError(archive.path, "is a workbook", "Save the recording's sheet as CSV")
    recordings = list(members.values())
    if 1 < len(recordings) <= _MOST_MEMBERS_TRIED:
        recordings = _recordings_among(recordings, request)
    if len(recordings) == 1:
        if len(members) > 1:
            request.log.notes.append(f"read from {recordings[0].name}, one of its {len(members)} files")
        return _open_file(recordings[0], request)
    cause = f"is a zip archive of {len(members)} files, and no known export of one recording"
    raise WearsegError(archive.path, cause, "Unpack it, and give the folder or the recording's own file")


def _recordings_among(files: Iterable[File], request: Request) -> list[File]:
    """The first two, which tell whether there is just one. A second sensor's file is none of its own."""
    found = []
    for file in files:
        with suppress(WearsegError):
            is_part = _open_file(file, Request(request.options)).origin.main_file is not None
            if not is_part or read_head(file).sensor() in ("acc", "linear"):
                found.append(file)
        if len(found) == 2:
            break
    return found
