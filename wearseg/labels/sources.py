"""Where rows of labels come from: a table, a DataFrame, Label Studio's JSON, or a folder of such files."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from wearseg.errors import Code, WearsegError, unreadable
from wearseg.labels import label_studio
from wearseg.labels.background import REST_WORDS
from wearseg.labels.headings import SPELLINGS, NamedColumns
from wearseg.labels.recordings import Recordings
from wearseg.labels.rows import Found, Row, read_rows
from wearseg.segments import BACKGROUND, SPORTS, class_key
from wearseg.support.console import warn
from wearseg.support.files import read_bytes
from wearseg.support.ledger import listed
from wearseg.support.tables import Book, frame_as_book, open_book

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".json")


def name_of(labels: Any) -> str:
    """What messages call the labels."""
    if isinstance(labels, str | os.PathLike):
        return str(Path(labels))
    if hasattr(labels, "columns"):
        return "the DataFrame"
    if isinstance(labels, Mapping):
        return "the labels"
    raise WearsegError(
        "labels", f"is a {type(labels).__name__}", "Give a file, a folder, a DataFrame, or a dict of segments"
    )


def gather_rows(labels: Any, named: NamedColumns | None, recordings: Recordings) -> list[Row]:
    """All rows, each with its person's id. What is not used is named."""
    source = name_of(labels)
    if not isinstance(labels, str | os.PathLike):
        found, user = read_rows(_as_book(labels), source, named), None
    elif Path(labels).is_dir():
        return _from_folder(Path(labels), named, recordings)
    else:
        found, user = _from_file(Path(labels), named), _user_of(Path(labels), recordings)
    if not user:
        found.rows = _by_their_sheets(found.rows, recordings)
    needs_id = not user and any(row.user is None for row in found.rows)
    if needs_id and len(recordings.ids.all) == 1:
        user = recordings.ids.all[0]
        found.messages.append(("note", f"there is no user_id, so the labels go to the only recording, {user}"))
    elif needs_id and named and isinstance(labels, str | os.PathLike):
        user = Path(labels).stem
        if len({row.sheet for row in found.rows if row.user is None}) > 1:
            found.messages.append(("note", f"there is no user_id, so its sheets all go to one person, {user}"))
    elif needs_id:
        remedy = "Add that column, name it in --label-columns, or give a folder of files named as the recordings"
        raise WearsegError(source, "does not say whose labels these are: it lacks user_id", remedy)
    for level, sentence in found.messages:
        warn(f"{level}: {source}: {sentence}")
    return [replace(row, user=user) if row.user is None else row for row in found.rows]


def content_of(labels: Any) -> bytes:
    """Bytes that change whenever the labels do."""
    if not isinstance(labels, str | os.PathLike):
        return repr(_as_book(labels).rows("")).encode()
    if not Path(labels).is_dir():
        return read_bytes(Path(labels))
    return b"".join(os.fsencode(path.name) + read_bytes(path) for path in _entries(Path(labels)) if _is_table(path))


def _as_book(labels: Any) -> Book:
    """A DataFrame, or segments by user id, as a table."""
    if not isinstance(labels, Mapping):
        return frame_as_book(labels)
    if any(hasattr(own, "columns") for own in labels.values()):
        remedy = 'Join them into one, as pandas.concat(labels, names=["user_id"]) does'
        raise WearsegError("the labels", "are a dict of DataFrames", remedy)
    try:
        rows: list[Sequence[Any]] = [(user, *segment[:3]) for user, own in labels.items() for segment in own]
    except (TypeError, KeyError) as error:
        raise WearsegError(
            "the labels", "are not lists of segments", "Give {id: [(class, start, end), ...]}"
        ) from error
    return Book([""], [], lambda name: [tuple(SPELLINGS), *rows], first_number=-1)


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES and not path.is_dir()


def _entries(folder: Path) -> list[Path]:
    """Everything in a folder of labels, without the hidden files that systems and spreadsheets leave."""
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise unreadable(folder, error) from error


def _from_file(path: Path, named: NamedColumns | None) -> Found:
    if path.suffix.lower() == ".json":
        return label_studio.read_tasks(path)
    book = open_book(path)
    found = read_rows(book, path, named)
    if book.rival and not any(map(_is_known_chinese, found.rows)):
        found.messages.append(("warning", book.rival.doubt))
    return found


def _from_folder(folder: Path, named: NamedColumns | None, recordings: Recordings) -> list[Row]:
    """A file without a column of ids holds the labels of the recording of its name."""
    recorded = {path.resolve() for path in recordings.paths}
    paths = [path for path in _entries(folder) if path.resolve() not in recorded]
    tables = [path for path in paths if _is_table(path)]
    rows: list[Row] = []
    refusals = []
    said_of: dict[tuple[str, str], list[Path]] = {}
    for path in tables:
        try:
            found = _from_file(path, named)
        except WearsegError as error:
            if error.code != Code.NO_HEADER:  # It may be a README. A damaged file of labels must not pass.
                raise
            refusals.append(error)
            continue
        user = _user_of(path, recordings) or path.stem
        for row in found.rows:
            own = user if row.user is None else row.user
            rows.append(replace(row, user=own, sheet=f"{path.name} {row.sheet}", place=f"{row.place} of {path.name}"))
        for message in found.messages or ([] if found.rows else [("warning", "holds no label")]):
            said_of.setdefault(message, []).append(path)
    if len(refusals) == len(tables):
        remedy = "Export the labels as tables, one file for each recording"
        raise refusals[0] if refusals else WearsegError(folder, f"holds no file of {', '.join(_SUFFIXES)}", remedy)

    for refusal in refusals:
        warn(f"warning: skipped {refusal}")
    if others := [path.name for path in paths if path not in tables]:
        warn(f"note: {folder}: not read, as they are no tables: {listed(others)}")
    for (level, sentence), files in said_of.items():
        where = files[0] if len(files) == 1 else f"{folder} ({listed([path.name for path in files])})"
        warn(f"{level}: {folder if len(files) == len(tables) > 1 else where}: {sentence}")
    return rows


def _user_of(path: Path, recordings: Recordings) -> str | None:
    """The recording that a file is named after, as `P01.txt` and `P01_labels.csv` are."""
    inside = recordings.ids.in_text(path.stem, word="0-9a-z")
    return recordings.ids.match(path.stem) or (inside[0] if len(inside) == 1 else None)


def _by_their_sheets(rows: list[Row], recordings: Recordings) -> list[Row]:
    """Without a column of ids, each sheet is a person if one of them is named after a recording."""
    if not any(row.user is None and recordings.ids.match(row.sheet) for row in rows):
        return rows
    return [replace(row, user=row.sheet) if row.user is None else row for row in rows]


def _is_known_chinese(row: Row) -> bool:
    key = class_key(row.category)
    return not row.category.isascii() and (key in SPORTS or key in REST_WORDS or key == BACKGROUND)
