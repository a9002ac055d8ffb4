"""Reading labels or a submission, step by step: rows, bouts, classes, people."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from wearseg.errors import WearsegError
from wearseg.labels.aliases import read_aliases
from wearseg.labels.bouts import as_typed, check_rows, overlaps
from wearseg.labels.classes import note_odd_classes, with_known_classes, without_coded_background
from wearseg.labels.headings import NamedColumns
from wearseg.labels.people import by_person, on_recording_clocks, renamed, segments_of
from wearseg.labels.recordings import Given, Recordings
from wearseg.labels.sources import gather_rows, name_of
from wearseg.labels.times import (
    UNITS_MS,
)
from wearseg.reading.options import ReadOptions
from wearseg.segments import BACKGROUND, Segment
from wearseg.support.dates import DateOrder

_MOST_PROBLEMS_SHOWN = 30


def read_labels(
    path: str | Path | Any,
    *,
    time_zone: str | None = None,
    classes: Sequence[str] | None = None,
    date_order: DateOrder | None = None,
    with_background: bool = False,
    columns: Sequence[str | int] | None = None,
    from_start: str | None = None,
    id_alias_file: str | Path | None = None,
    recordings: Given | None = None,
    reading: ReadOptions | None = None,
) -> dict[str, list[Segment]]:
    """Read labels: a bout a row, under the headings user_id, category, start and end.

    Args:
        path: A workbook, a CSV file, Label Studio's JSON, a folder with a file for each recording, a DataFrame, or
            a dict of each person's (class, start, end).
        time_zone: Like `Asia/Shanghai` or `+08:00`, for dates that state none.
        classes: The only classes allowed. Without it any are, but words like `rest` mean background.
        date_order: `dmy` or `mdy`, where no date shows whether the day or the month comes first.
        with_background: Also give the people who have only rows of background, with these as their segments.
        columns: Headings, or numbers from 1, of the id, class, start and end. Without the id, a file's name gives it.
        from_start: The unit (`ms`, `s`, `min` or `h`) of times that count from each recording's start.
        id_alias_file: A sheet whose rows each hold an id of the labels and the file that it stands for.
        recordings: Their folder, or a dict of paths or `Recording`s by id. It gives the ids of the files and, for
            `from_start`, their first times.
        reading: How to read those recordings.

    Returns:
        Each person's segments in time order, with times in epoch milliseconds.

    Raises:
        WearsegError: With all faulty rows. What is not used is named on standard error.

    Example:
        labels = read_labels("labels.csv", time_zone="Asia/Shanghai")
        labels = read_labels("boris/", columns=["Behavior", "Start", "Stop"], from_start="s", recordings="data/")
    """
    source = name_of(path)
    if from_start not in (None, *UNITS_MS):
        raise WearsegError("from_start", f"{from_start!r} is not a unit", f"Give one of {', '.join(UNITS_MS)}")
    files = Recordings(recordings, reading or ReadOptions(date_order, time_zone))
    rows = gather_rows(path, NamedColumns(columns) if columns else None, files)
    sheet = check_rows(rows, source, time_zone, classes, date_order, from_start)
    bouts, problems, rests = sheet if classes is not None else without_coded_background(sheet, source)
    if not bouts and not problems:
        raise WearsegError(source, "holds no labelled segment", "Add rows under the header")
    bouts = with_known_classes(bouts, classes, problems)
    if with_background:
        bouts += [(row, segment._replace(category=BACKGROUND)) for row, segment in rests]

    people = by_person(bouts, files)
    if id_alias_file and not problems:
        people = renamed(people, read_aliases(Path(id_alias_file), segments_of(people), files))
    if from_start and not problems:
        people = on_recording_clocks(people, files, source)
    for user, theirs in people.items():
        sports = [bout for bout in theirs if bout[1].category != BACKGROUND]
        people[user] = sorted(sports or theirs, key=lambda bout: bout[1].start_ms)
        problems += overlaps(user, people[user]) if sports else []
    _refuse(source, problems)
    if classes is None:
        note_odd_classes(source, [segment.category for _, segment in bouts if segment.category != BACKGROUND])
    return segments_of(people)


def read_submission(
    path: str | Path | Any,
    *,
    time_zone: str | None = None,
    classes: Sequence[str] | None = None,
    date_order: DateOrder | None = None,
) -> dict[str, list[Segment]]:
    """Read predicted segments. Unlike labels they may overlap, be of any class, or be none at all.

    Args:
        path: A workbook, a CSV file or a DataFrame with the columns user_id, category, start and end.
        time_zone: Like `Asia/Shanghai` or `+08:00`, for dates that state none.
        classes: Rows of a word like `rest` are background, unless it is among these.
        date_order: `dmy` or `mdy`, where no date shows whether the day or the month comes first.

    Returns:
        Each person's segments in the order of the rows, with times in epoch milliseconds.

    Example:
        score(read_submission("submission.xlsx"), read_labels("labels.csv")).mean_user_f1
    """
    source = name_of(path)
    rows = gather_rows(path, None, Recordings(None, ReadOptions()))
    bouts, problems, _ = check_rows(rows, source, time_zone, classes, date_order, is_submission=True)
    _refuse(source, problems)
    return as_typed(bouts)


def _refuse(source: str, problems: list[str]) -> None:
    if problems:
        shown, unshown = problems[:_MOST_PROBLEMS_SHOWN], problems[_MOST_PROBLEMS_SHOWN:]
        more = f"; and {len(unshown)} more" if unshown else ""
        raise WearsegError(source, "; ".join(shown) + more, "Correct or remove those rows")
