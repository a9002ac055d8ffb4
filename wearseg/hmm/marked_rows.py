"""A raw recording whose rows are marked with a label, and perhaps with whose they are.

Such a file is cut into windows like any recording. Its columns give the labelled segments and the sequences.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.hmm.tables import Columns, find_marks, label_text
from wearseg.labels.background import coded_background, named_background
from wearseg.reading.blocks import Block, Origin, Request, concatenate
from wearseg.reading.files import PADDING, File
from wearseg.reading.formats import open_source, parquet
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import Recording, read_recording, user_id_of
from wearseg.reading.tabular.column_names import parse_axis
from wearseg.reading.tabular.preview import Head, read_head
from wearseg.reading.timing.local_time import SteadyClock
from wearseg.segments import BACKGROUND, Segment, SegmentsByUser, class_key
from wearseg.support.code_pages import rival_of_gbk
from wearseg.support.console import warn
from wearseg.support.delimited import split_line
from wearseg.support.text import decode_text

_LEAP_MS = 10_000  # A longer step in time ends a bout, and one so far back starts another sequence.
_LATE_MS = 1000  # Rows that are merely out of order step back by less.
_FEWEST_ROWS_A_SEQUENCE = 10  # On average. An `id` that changes more often numbers the rows.
_UNLABELLED = ("", "nan")


@dataclass(frozen=True)
class MarkedRows:
    """One sequence's timed rows in time order. `labels` is (rows,), or None without a column of them."""

    name: str
    path: Path
    rows: Block
    labels: np.ndarray | None
    origin: Origin
    is_whole_file: bool

    def recording(self, options: ReadOptions | None) -> Recording:
        if self.is_whole_file:
            return read_recording(self.path, options=options)
        gyro = None if self.rows.gyro is None else self.rows.gyro.T
        recording = Recording.from_arrays(self.rows.time_ms, self.rows.acc.T, gyro, self.name)
        return replace(recording, origin=self.origin)

    def bouts(self) -> list[Segment]:
        """The runs of one label. Background is among them."""
        if self.labels is None or len(self.rows) < 2:
            return []
        time_ms = self.rows.time_ms
        leap_follows = np.r_[np.diff(time_ms) > _LEAP_MS, True]
        label_changes = np.r_[self.labels[1:] != self.labels[:-1], True]
        lasts = np.flatnonzero(leap_follows | label_changes)
        firsts = np.r_[0, lasts[:-1] + 1]
        ends = np.where(leap_follows[lasts], lasts, lasts + 1)  # The next bout's first row, if it follows at once.
        bouts = map(_segment, self.labels[firsts], time_ms[firsts], time_ms[ends])
        return [bout for bout in bouts if bout.end_ms > bout.start_ms]


def read_marked(path: Path, columns: Columns, defaults: Columns, options: ReadOptions | None) -> list[MarkedRows]:
    """The file's sequences; none if it has no column of labels or sequences. One of `defaults` need not be there."""
    head = _table_head(path)
    if head is None:
        if columns.label or columns.sequence:
            raise WearsegError(path, "is not one table with named columns", "Give its labels with --labels")
        return []
    label, sequence = find_marks(head.names, columns, defaults, path)
    if not label and not sequence:
        return []
    request = Request(options or ReadOptions(), is_parted=bool(sequence))
    source = open_source(path, request)
    rows = concatenate([Block(np.empty(0), np.empty((3, 0), np.float32)), *source.blocks])
    marks = _read_marks(head, [*label, *sequence], len(rows))
    is_timed = np.isfinite(rows.time_ms)
    rows, marks = rows.take(is_timed), marks[:, is_timed]
    if source.origin.clock_kind == "local":
        rows = SteadyClock("local", request.options).steady(rows)
    parts = _sequences(user_id_of(path), rows.time_ms, marks[len(label) :])
    return [
        MarkedRows(name, path, rows.take(own), marks[0, own] if label else None, source.origin, len(parts) == 1)
        for name, own in parts.items()
    ]


def describe_columns(path: Path, columns: Columns, options: ReadOptions) -> str:
    """Which column labels the file, and which other columns of numbers play no part in its windows."""
    head = _table_head(path)
    label, sequence = find_marks(head.names, columns, Columns(), path) if head else ([], [])
    if not head or not label:
        return ""
    axes = [index for index, name in enumerate(head.names) if (axis := parse_axis(name)) and axis.quantity != "other"]
    used = {*label, *sequence, *head.times(), *axes}
    unused = [name for index, name in enumerate(head.names) if index not in used and head.numbers([index]).size]
    text = f"labels from the column '{head.names[label[0]]}'"
    if not unused or options.columns:  # Who chose the columns knows what is left.
        return text
    return f"{text}; not used: {', '.join(unused)} (--as tables keeps them)"


def without_background(
    bouts: SegmentsByUser, classes: Sequence[str] | None, known: Sequence[str] = ()
) -> dict[str, list[Segment]]:
    """As in a table of labels: words for rest are background, and each class has one spelling.

    `classes` are the only ones allowed. `known` are a model's, which stay classes whatever they are called.
    """
    found = list(dict.fromkeys(bout.category for own in bouts.values() for bout in own))
    rest_keys = named_background(found, classes)
    if classes is None:
        named = {BACKGROUND, *_UNLABELLED, *rest_keys}
        others = {user: [b for b in own if class_key(b.category) not in named] for user, own in bouts.items()}
        rest_keys |= coded_background(others)[0]
    background = {BACKGROUND, *_UNLABELLED} | (rest_keys - {class_key(name) for name in known})
    if rests := [f"'{name}'" for name in found if class_key(name) in background - {BACKGROUND, ""}]:
        warn(f"note: rows of {', '.join(rests)} count as background; --classes can make them a class")
    spelling: dict[str, str] = {}
    for name in (*known, *(classes or found)):
        spelling.setdefault(class_key(name), name)
    if strangers := [name for name in found if class_key(name) not in {*background, *spelling}]:
        raise WearsegError("--classes", f"lacks the labels {', '.join(strangers)}", "Add them, or empty those cells")
    return {
        user: [b._replace(category=spelling[key]) for b in own if (key := class_key(b.category)) not in background]
        for user, own in bouts.items()
    }


def _table_head(path: Path) -> Head | None:
    """The head of the table that the file is: as text, in Parquet, or alone in a zip archive."""
    file = File(path)
    if file.is_archive:
        members = list(file.members().values())
        if len(members) != 1:
            return None
        file = members[0]
    head = read_head(parquet.as_text(file) or file)
    return head if head.names else None


def _segment(label: str, start_ms: float, end_ms: float) -> Segment:
    return Segment(label, round(start_ms), round(end_ms))


def _read_marks(head: Head, columns: Sequence[int], row_count: int) -> np.ndarray:
    """These columns as text, shaped (columns, rows), for the rows that the recording's reader kept."""
    texts: dict[str, str] = {}  # Each distinct cell is tidied and stored once.
    marks, widths = [], []
    for cells in _rows(head):
        widths.append(len(cells))
        for column in columns:
            cell = cells[column] if column < len(cells) else ""
            marks.append(texts[cell] if cell in texts else texts.setdefault(cell, label_text(cell)))
    table = np.array(marks, object).reshape(-1, len(columns)).T
    if len(widths) != row_count:  # The reader drops rows that are cut or run together.
        table = table[:, np.equal(widths, np.median(widths))]
    if table.shape[1] != row_count:
        cause = "has damaged rows, so its labels cannot be matched to its samples"
        raise WearsegError(head.file.path, cause, "Remove those rows, or give the labels with --labels")
    return table


def _rows(head: Head) -> Iterator[list[str]]:
    for block in head.file.lines([], head.offset):
        for line in _decode(block[PADDING:].replace(b"\0", b"\n"), head.file.path).splitlines():
            if any(cells := split_line(line, head.separator)):
                yield cells


def _decode(data: bytes, path: Path) -> str:
    """As UTF-8 or GBK. In any other code page, the names of the classes would be garbled."""
    with suppress(UnicodeDecodeError):
        return data.decode()
    with suppress(UnicodeDecodeError):
        text, rival = decode_text(data), rival_of_gbk(data)
        if rival and not rival.sure:
            warn(f"warning: {path}: {rival.doubt}")
        if not (rival and rival.sure):
            return text
    raise WearsegError(path, "is not text in UTF-8, UTF-16 or GBK", "Save it as UTF-8 CSV")


def _sequences(stem: str, time_ms: np.ndarray, marks: np.ndarray) -> dict[str, np.ndarray]:
    """The numbers of each sequence's rows, in time order. `marks` is (columns of sequence ids, rows)."""
    names = np.full(len(time_ms), stem, object)
    for ids in marks:
        if 1 < len(set(ids)) <= len(ids) / _FEWEST_ROWS_A_SEQUENCE:
            names = names + "/" + ids
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        rows_of.setdefault(name, []).append(row)
    sequences = {}
    for name, rows in rows_of.items():
        restarts = _restarts(time_ms[rows])
        for number, part in enumerate(np.split(np.array(rows), restarts), 1):
            in_order = part[np.argsort(time_ms[part], kind="stable")]
            sequences[f"{name}/{number}" if len(restarts) else name] = in_order
    return sequences


def _restarts(time_ms: np.ndarray) -> np.ndarray:
    """The rows at which the clock starts again: it leaps back, or steps back to about its first time."""
    step_back_ms = -np.diff(time_ms)
    is_at_start = np.abs(time_ms[1:] - time_ms[0]) < _LATE_MS
    return np.flatnonzero((step_back_ms > _LEAP_MS) | (is_at_start & (step_back_ms > _LATE_MS))) + 1
