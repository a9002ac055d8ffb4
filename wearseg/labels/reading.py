"""Rows of labels or of a submission, checked and gathered into each person's segments."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from wearseg.errors import WearsegError
from wearseg.labels.aliases import read_aliases
from wearseg.labels.background import coded_background, named_background
from wearseg.labels.headings import NamedColumns
from wearseg.labels.offsets import shifted
from wearseg.labels.recordings import Given, Recordings
from wearseg.labels.rows import Row, one_line
from wearseg.labels.slips import cut_to_minutes, misspelt_classes
from wearseg.labels.sources import gather_rows, name_of
from wearseg.labels.times import (
    LONGEST_ELAPSED_MS,
    UNITS_MS,
    Calendar,
    calendar_of,
    contradicts_heading,
    small_ms,
    users_in_small_ms,
)
from wearseg.reading.options import DateOrder, ReadOptions
from wearseg.segments import BACKGROUND, SPORTS, Segment, class_key, user_key
from wearseg.support.console import warn
from wearseg.support.ledger import listed
from wearseg.support.zones import parse_time_zone

_MOST_PROBLEMS_SHOWN = 30
_SHORTEST_USUAL_LABEL_MS = 1000  # Times from the start that give shorter labels were written in seconds.
_SECONDS_CUT = "a spreadsheet may have cut off the seconds when it saved the file"

_Bout = tuple[Row, Segment]


class _Sheet(NamedTuple):
    """The valid rows of bouts, a line for each faulty one, and the rows of background that have valid times."""

    bouts: list[_Bout]
    problems: list[str]
    rests: list[_Bout]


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
    sheet = _checked(rows, source, time_zone, classes, date_order, from_start)
    bouts, problems, rests = sheet if classes is not None else _without_coded_background(sheet, source)
    if not bouts and not problems:
        raise WearsegError(source, "holds no labelled segment", "Add rows under the header")
    bouts = _with_known_classes(bouts, classes, problems)
    if with_background:
        bouts += [(row, segment._replace(category=BACKGROUND)) for row, segment in rests]

    people = _by_person(bouts, files)
    if id_alias_file and not problems:
        people = _renamed(people, read_aliases(Path(id_alias_file), _segments(people), files))
    if from_start and not problems:
        people = _on_the_recordings_clocks(people, files, source)
    for user, theirs in people.items():
        sports = [bout for bout in theirs if bout[1].category != BACKGROUND]
        people[user] = sorted(sports or theirs, key=lambda bout: bout[1].start_ms)
        problems += _overlaps(user, people[user]) if sports else []
    _refuse(source, problems)
    if classes is None:
        _note_odd_classes(source, [segment.category for _, segment in bouts if segment.category != BACKGROUND])
    return _segments(people)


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
    bouts, problems, _ = _checked(rows, source, time_zone, classes, date_order, is_submission=True)
    _refuse(source, problems)
    return _as_typed(bouts)


def _checked(
    rows: list[Row],
    source: str,
    time_zone: str | None,
    classes: Sequence[str] | None,
    date_order: DateOrder | None,
    from_start: str | None = None,
    is_submission: bool = False,
) -> _Sheet:
    background = named_background((row.category for row in rows), classes)
    _note_background(source, (row.category for row in rows if class_key(row.category) in background))
    timed = [row for row in rows if class_key(row.category) not in background or small_ms(row.end)]
    users_in_ms = users_in_small_ms(timed, 0 if is_submission else _SHORTEST_USUAL_LABEL_MS)
    calendar = calendar_of(rows, parse_time_zone(time_zone) if time_zone else None, date_order, from_start, users_in_ms)

    sheet = _Sheet([], [], [])
    instants = []
    first_sheet: dict[tuple[str | None, Segment], str] = {}
    for row in rows:
        is_rest = class_key(row.category) in background
        try:
            segment = _segment(row, calendar)
        except ValueError as error:
            if not is_rest:  # A row like "P4, /, /, /" only says that there is nothing to say.
                sheet.problems.append(f"{row.place}: {error}")
            continue
        is_copy = first_sheet.setdefault((row.user, segment), row.sheet) != row.sheet
        if segment.start_ms == segment.end_ms:
            instants.append(row.place)
        elif not is_copy:
            (sheet.rests if is_rest else sheet.bouts).append((row, segment))
    if instants:
        warn(f"warning: {source}: not used, as they mark a moment and not a bout: {listed(instants)}")
    _note_odd_times(source, sheet.bouts, from_start, is_submission)
    return sheet


def _segment(row: Row, calendar: Calendar) -> Segment:
    if row.fault:
        raise ValueError(row.fault)
    cells = {"user_id": row.user, "category": row.category, "start": row.start, "end": row.end}
    if empty := [name for name, cell in cells.items() if not cell]:
        advice = " (write the id in every row)" if empty == ["user_id"] else ""
        raise ValueError(f"{' and '.join(empty)} left empty{advice}")
    start_ms, end_ms = calendar.span_ms(row)
    if start_ms > end_ms:
        raise ValueError(f"start {row.start} is not before end {row.end}")
    if start_ms == end_ms and not (row.may_be_instant or calendar.unit):
        cause = f"; {_SECONDS_CUT}" if start_ms % 60_000 == 0 and start_ms > LONGEST_ELAPSED_MS else ""
        raise ValueError(f"start {row.start} is not before end {row.end}, but the same{cause}")
    return Segment(row.category, start_ms, end_ms)


def _note_odd_times(source: str, bouts: list[_Bout], from_start: str | None, is_submission: bool) -> None:
    small = [row for row, segment in bouts if segment.start_ms < LONGEST_ELAPSED_MS and ":" not in row.start]
    if not from_start and any(row.meanings[0].unit_ms is None for row in small):
        warn(f"note: {source}: small times are taken as milliseconds on a recording's clock that starts at 0")
    if from_start and bouts and all(segment.start_ms > LONGEST_ELAPSED_MS for _, segment in bouts):
        warn(f"warning: {source}: --labels-from-start is not used, as all times are dates or epoch times")
    if odd := next((row for row, _ in bouts if contradicts_heading(row)), None):
        warn(f"warning: {source}: {odd.start} in {odd.place} is read as an epoch time, against its heading's unit")
    by_sheet: dict[str, list[_Bout]] = {}
    for bout in [] if is_submission else bouts:
        by_sheet.setdefault(bout[0].sheet, []).append(bout)
    if cut := [own[0][0].place for own in by_sheet.values() if cut_to_minutes([segment for _, segment in own])]:
        warn(f"note: {source}: every time is a whole minute (from {listed(cut)} on); {_SECONDS_CUT}")


def _note_odd_classes(source: str, names: list[str]) -> None:
    _note_sports(source, _beside_the_sports(set(names)))
    for rare, meant in misspelt_classes(names):
        warn(f"note: {source}: the rare class '{rare}' may be a misspelling of '{meant}'; it stays a class")


def _with_known_classes(bouts: list[_Bout], classes: Sequence[str] | None, problems: list[str]) -> list[_Bout]:
    """The bouts with one spelling for each class. Those of an unknown class go to `problems`."""
    spelling = _class_spelling([segment.category for _, segment in bouts], classes)
    kept = []
    for row, segment in bouts:
        if name := spelling.get(class_key(segment.category)):
            kept.append((row, segment._replace(category=name)))
        else:
            known = ", ".join(spelling.values())
            problems.append(f"{row.place}: unknown class '{segment.category}' (known: {known}; see --classes)")
    return kept


def _by_person(bouts: list[_Bout], files: Recordings) -> dict[str, list[_Bout]]:
    """Under the id of the person's file where that is known, and else under the id's first spelling."""
    ids: dict[str, str] = {}
    people: dict[str, list[_Bout]] = {}
    for row, segment in bouts:
        typed = row.user or ""
        user = files.ids.match(typed) or ids.setdefault(_id_key(typed), typed)
        people.setdefault(user, []).append((row, segment))
    return people


def _renamed(people: dict[str, list[_Bout]], new_ids: dict[str, str]) -> dict[str, list[_Bout]]:
    renamed: dict[str, list[_Bout]] = {}
    for user, theirs in people.items():
        renamed.setdefault(new_ids.get(user, user), []).extend(theirs)
    return renamed


def _on_the_recordings_clocks(people: dict[str, list[_Bout]], files: Recordings, source: str) -> dict[str, list[_Bout]]:
    """Add each recording's first time to the times that count from it."""
    moved: dict[str, list[_Bout]] = {}
    without_start = {}
    for user, theirs in people.items():
        for row, segment in theirs:
            by_ms = files.start_ms(user) if segment.start_ms < LONGEST_ELAPSED_MS else 0
            if by_ms is None:
                without_start[user], by_ms = True, 0
            moved.setdefault(user, []).append((row, shifted(segment, by_ms)))
    if users := listed(list(without_start)):
        warn(f"warning: {source}: times still count from 0 where no recording can be read: {users}")
    return moved


def _segments(people: dict[str, list[_Bout]]) -> dict[str, list[Segment]]:
    return {user: [segment for _, segment in theirs] for user, theirs in people.items()}


def _as_typed(bouts: list[_Bout]) -> dict[str, list[Segment]]:
    people: dict[str, list[Segment]] = {}
    for row, segment in bouts:
        people.setdefault(row.user or "", []).append(segment)
    return people


def _without_coded_background(sheet: _Sheet, source: str) -> _Sheet:
    certain, doubtful = coded_background(_as_typed(sheet.bouts))
    _note_background(source, certain)
    _note_sports(source, doubtful)
    bouts = [(row, segment) for row, segment in sheet.bouts if class_key(row.category) not in certain]
    rests = [(row, segment) for row, segment in sheet.bouts if class_key(row.category) in certain]
    return _Sheet(bouts, sheet.problems, sheet.rests + rests)


def _id_key(typed: str) -> str:
    """An id in two spellings is one person, but 7 and 007 side by side were typed as two."""
    return typed if typed.isdigit() else user_key(typed)


def _class_spelling(typed: list[str], classes: Sequence[str] | None) -> dict[str, str]:
    """The name to use for each allowed class key: the first spelling, or a sport's Chinese name."""
    if classes is not None:
        return {class_key(name): one_line(name) for name in classes}
    spelling = {class_key(name): name for name in reversed(typed)}
    rows = Counter(map(class_key, typed))
    sports = [count for key, count in rows.items() if key in SPORTS]
    mostly_sports = 2 * sum(sports) > len(typed) and (len(sports) > 2 or not SPORTS.keys().isdisjoint(typed))
    if sum(sports) < len(typed) and not mostly_sports:
        return spelling
    # Among the competition's sports, a rare other class is a slip of the keyboard.
    fewest_rows = max(min(sports, default=0) / 4, 3)
    return {key: name for key, name in spelling.items() if rows[key] >= fewest_rows} | {name: name for name in SPORTS}


def _beside_the_sports(names: set[str]) -> set[str]:
    """The few other classes among the competition's sports. One may be background under an unknown name."""
    others = {name for name in names if class_key(name) not in SPORTS}
    return others if 2 * len(others) < len(names) else set()


def _note_background(source: str, names: Iterable[str]) -> None:
    if quoted := sorted({f"'{name}'" for name in names if class_key(name) != BACKGROUND}):
        warn(f"note: {source}: rows of {', '.join(quoted)} count as background; --classes can make them a class")


def _note_sports(source: str, names: Iterable[str]) -> None:
    if quoted := sorted(f"'{name}'" for name in names):
        warn(
            f"note: {source}: rows of {', '.join(quoted)} count as a sport; if they are background, write 背景 in them"
        )


def _overlaps(user: str, in_time_order: list[_Bout]) -> list[str]:
    problems = []
    last_place, last_end_ms = "", 0
    for row, segment in in_time_order:
        if segment.start_ms < last_end_ms:
            problems.append(f"{row.place}: overlaps {last_place} of {user}")
        if segment.end_ms > last_end_ms:
            last_place, last_end_ms = row.place, segment.end_ms
    return problems


def _refuse(source: str, problems: list[str]) -> None:
    if problems:
        shown, unshown = problems[:_MOST_PROBLEMS_SHOWN], problems[_MOST_PROBLEMS_SHOWN:]
        more = f"; and {len(unshown)} more" if unshown else ""
        raise WearsegError(source, "; ".join(shown) + more, "Correct or remove those rows")
