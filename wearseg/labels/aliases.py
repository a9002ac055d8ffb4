"""`--id-alias-file`: a sheet that says which ids in the labels stand for which files.

Its layout is not known. Any row that holds two ids is a pair, and `alias_chains` works out which is the file's.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cache
from itertools import pairwise, takewhile
from pathlib import Path

from wearseg.labels.alias_chains import Fit, Pair, follow_pairs, likely_files
from wearseg.labels.diagnosis import counts_from_zero
from wearseg.labels.offsets import recorded_ms
from wearseg.labels.recordings import Ids, Recordings
from wearseg.segments import SegmentsByUser
from wearseg.support.cells import text
from wearseg.support.console import warn
from wearseg.support.ledger import Ledger, Line, listed
from wearseg.support.tables import open_book

_FILE_HEADING = re.compile("file|recording|data|文件|数据", re.IGNORECASE)
_LABEL_HEADING = re.compile("label|金标|标注|标签", re.IGNORECASE)
_LIKE_AN_ID = re.compile(r"[a-zA-Z][a-zA-Z_-]*\d[\w-]*", re.ASCII)
_SUFFIX = re.compile(r"\.(txt|csv|tsv)$", re.IGNORECASE)


def read_aliases(path: Path, labels: SegmentsByUser, recordings: Recordings) -> dict[str, str]:
    """The file's id for each id of `labels` that the sheet corrects. Each pair is printed, and each other row named."""
    ledger = Ledger(open_book(path, any_code_page=True), path)  # A garbled remark does no harm.
    spelling = {typed: recordings.ids.match(typed) or typed for typed in labels}
    labels = {spelling[typed]: own for typed, own in labels.items()}
    lines_of = _read_pairs(ledger, Ids([*recordings.ids.all, *labels]))
    files = set(recordings.ids.all) or likely_files(list(lines_of), labels)

    @cache
    def fit(user: str, file: str) -> float | None:
        spans = recordings.spans(file)
        if not spans or counts_from_zero(labels[user], spans):
            return None
        return sum(recorded_ms(label, spans) for label in labels[user])

    routes = follow_pairs(list(lines_of), labels, files, fit)
    unapplied = dict(lines_of)
    for user, way in routes.items():
        pairs = [step if step in lines_of else step[::-1] for step in pairwise(way)]
        places = ", ".join(line.place for pair in pairs for line in lines_of[pair])
        doubt = f"; they also lie inside the file {user}, so check that this is meant" if fit(user, user) else ""
        warn(f"note: {path}: the labels of {user} belong to the file {way[-1]} ({places}){doubt}")
        unapplied = {pair: lines for pair, lines in unapplied.items() if pair not in pairs}
    for pair, lines in unapplied.items():
        for line in lines:
            ledger.leave_out(line, _why_not(pair, labels, files, routes.keys(), fit))
    ledger.report()
    if not routes:
        warn(f"warning: {path}: no id was changed. A row must hold an id of the labels and the name of a file.")
    file_of = {user: routes[user][-1] if user in routes else user for user in labels}
    _note_joined(path, file_of)
    return {typed: file_of[user] for typed, user in spelling.items() if user in routes}


def _note_joined(path: Path, file_of: dict[str, str]) -> None:
    for file, count in Counter(file_of.values()).items():
        if count > 1:
            users = " and ".join(user for user in file_of if file_of[user] == file)
            warn(f"note: {path}: the file {file} now has the labels of {users}")


def _read_pairs(ledger: Ledger, known: Ids) -> dict[Pair, list[Line]]:
    """The rows of each pair of ids. The labels' id comes first where the sheet shows which it is."""
    lines_of: dict[Pair, list[Line]] = {}
    for sheet in dict.fromkeys(line.sheet for line in ledger.lines):
        lines = [line for line in ledger.lines if line.sheet == sheet]
        without_ids = list(takewhile(lambda line: not _ids_in(line, known) and not _has_a_number(line), lines))
        header = max(without_ids, key=lambda line: len(line.filled), default=None)  # A title is narrower.
        for _ in range(lines.index(header) + 1 if header else 0):
            ledger.use_as_header(lines.pop(0))
        serial = _serial_column(lines, known)
        for line in lines:
            ids = _ids_in(line, known, serial)
            if len(ids) != 2:
                count = {0: "no id", 1: "only one id"}.get(len(ids), f"{len(ids)} ids")
                ledger.leave_out(line, f"it holds {count}" + (f" ({listed(list(ids))})" if ids else ""))
                continue
            ledger.use(line)
            first, second = sorted(ids, key=lambda user: _signs_of_a_file(user, ids[user], line, header))
            lines_of.setdefault((second, first) if (second, first) in lines_of else (first, second), []).append(line)
    return lines_of


def _signs_of_a_file(user: str, column: int, line: Line, header: Line | None) -> tuple[bool, bool, bool]:
    """What says that an id is the file's and not the labels', the strongest sign first."""
    heading = text(header.cell(column)) if header else ""
    has_suffix = f"{user}.txt".casefold() in text(line.cell(column)).casefold()
    return has_suffix, not _LABEL_HEADING.search(heading), bool(_FILE_HEADING.search(heading))


def _ids_in(line: Line, known: Ids, skipped_column: int | None = None) -> dict[str, int]:
    """The ids of a row, each with its column. Of several readings, the plainest that gives two is taken."""
    cells = {column: text(line.cell(column)) for column in sorted(line.filled - {skipped_column})}
    # P01/P02 holds two ids, and is no path.
    matches = {column: known.match(cell) for column, cell in cells.items() if len(known.in_text(cell)) < 2}
    whole = [(column, user) for column, user in matches.items() if user]
    other_cells = {column: cell for column, cell in cells.items() if not matches.get(column)}
    in_text = [(column, user) for column, cell in other_cells.items() for user in known.in_text(cell)]
    # A chain may pass through an id that neither the labels nor the files have.
    unknown = [(column, word) for column, cell in other_cells.items() for word in _unknown_ids(cell, known)]
    readings = [
        {user: column for column, user in sorted(found, key=lambda one: one[0])}
        for found in (whole, whole + in_text, whole + in_text + unknown)
    ]
    return next((ids for ids in readings if len(ids) == 2), readings[1] or readings[2])


def _unknown_ids(cell: str, known: Ids) -> list[str]:
    """A cell that is like an id, or the words in it that differ from a known id only by their digits."""
    whole = _SUFFIX.sub("", cell)
    if _LIKE_AN_ID.fullmatch(whole) or (whole.isdigit() and any(map(str.isdigit, known.all))):
        return [whole]
    shapes = {_shape(user) for user in known.all}
    return [word for word in _LIKE_AN_ID.findall(cell) if _shape(word) in shapes and not known.match(word)]


def _shape(user: str) -> str:
    return re.sub(r"\d+", "0", user.casefold())


def _has_a_number(line: Line) -> bool:
    """A title or a header seldom has a cell that starts with a digit."""
    return any(text(cell)[:1].isdigit() for cell in line.cells)


def _serial_column(lines: Sequence[Line], known: Ids) -> int | None:
    """A first column that only counts the rows. Where ids are numbers, it would pass for one."""
    column = min((min(line.filled) for line in lines), default=0)
    numbers = [int(cell) for line in lines if (cell := text(line.cell(column))).isdecimal()]
    counts = numbers in (list(range(len(numbers))), list(range(1, len(numbers) + 1)))
    return column if numbers and counts and any(len(_ids_in(line, known, column)) == 2 for line in lines) else None


def _why_not(pair: Pair, labels: SegmentsByUser, files: set[str], moved: Collection[str], fit: Fit) -> str:
    both = " and ".join(pair)
    if not any(user in labels for user in pair):
        return f"the labels have neither of {both}"
    if unknown := [user for user in pair if user not in files and user not in labels]:
        return f"there is no file {unknown[0]}"
    if files.isdisjoint(pair):
        return f"neither of {both} is a file"
    if taken := [user for user in pair if user in moved]:
        return f"another row already gives the labels of {taken[0]} to a file"
    if at_home := [user for user in pair if user in labels and fit(user, user)]:
        return f"the labels of {' and '.join(at_home)} lie inside their own recordings, and the change fits less well"
    return f"the other rows fit the recordings better without {both}"
