"""Rows of labels or of a submission, checked and gathered into each person's segments."""

from collections import Counter
from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path
from statistics import median

from wearseg.errors import WearsegError
from wearseg.labels.rows import Row, read_rows
from wearseg.labels.times import elapsed_ms, epoch_ms
from wearseg.segments import BACKGROUND, SPORTS, Segment, class_key, user_key
from wearseg.support.console import warn
from wearseg.support.tables import open_book
from wearseg.support.zones import parse_time_zone

# What people call the time between bouts, spelt as `class_key` spells it.
_REST_WORDS = {
    *("rest", "resting", "rests", "break", "pause", "idle", "inactive", "bg", "sil", "silence", "blank"),
    *("null", "nullclass", "none", "nil", "nothing", "na", "n/a", "other", "others", "otheractivity", "unlabeled"),
    *("unlabelled", "noactivity", "nonactivity", "noaction", "nosport", "nonsport", "noexercise", "nonexercise"),
    *("休息", "休息中", "间歇", "間歇", "暂停", "暫停", "静止", "靜止", "静息", "空闲", "空閒", "空白", "空", "背景类"),
    *("其他", "其它", "其他活动", "无", "無", "无运动", "無運動", "非运动", "非運動", "无动作", "无活动", "未运动"),
}
_MOST_PROBLEMS_SHOWN = 30
_SHORTEST_USUAL_LABEL_MS = 1000  # Times from the start that give shorter labels were written in seconds.


def read_labels(
    path: str | Path, *, time_zone: str | None = None, classes: Sequence[str] | None = None
) -> dict[str, list[Segment]]:
    """Each person's segments in time order, from xlsx or CSV. All faulty rows are named in one error.

    `classes` are the only classes allowed. Without it any are, except words for rest, which are background,
    and a rare class among the competition's sports. `time_zone`, like `Asia/Shanghai` or `+08:00`, is needed
    for dates that state none.
    """
    path = Path(path)
    bouts, problems = _read_bouts(path, time_zone, classes, _SHORTEST_USUAL_LABEL_MS)
    if not bouts and not problems:
        raise WearsegError(path, "holds no labelled segment", "Add rows under the header")
    spelling = _class_spelling([segment.category for _, segment in bouts], classes)
    # An id in two spellings is one person, but 7 and 007 side by side were typed as two.
    ids: dict[str, str] = {}
    people: dict[str, list[tuple[Row, Segment]]] = {}
    for row, segment in bouts:
        if name := spelling.get(class_key(segment.category)):
            user = ids.setdefault(row.user if row.user.isdigit() else user_key(row.user), row.user)
            people.setdefault(user, []).append((row, segment._replace(category=name)))
        else:
            known = ", ".join(spelling.values())
            problems.append(f"{row.place}: unknown class '{segment.category}' (known: {known}; see --classes)")
    for user, theirs in people.items():
        theirs.sort(key=lambda bout: bout[1].start_ms)
        problems += _overlaps(user, theirs)
    _refuse(path, problems)
    return {user: [segment for _, segment in theirs] for user, theirs in people.items()}


def read_submission(
    path: str | Path, *, time_zone: str | None = None, classes: Sequence[str] | None = None
) -> dict[str, list[Segment]]:
    """Each person's predicted segments. Unlike labels they may overlap, be of any class, or be none at all.

    Rows of rest are background, unless `classes` has their word.
    """
    bouts, problems = _read_bouts(Path(path), time_zone, classes)
    _refuse(Path(path), problems)
    people: dict[str, list[Segment]] = {}
    for row, segment in bouts:
        people.setdefault(row.user, []).append(segment)
    return people


def _read_bouts(
    path: Path, time_zone: str | None, classes: Sequence[str] | None, shortest_usual_ms: int = 0
) -> tuple[list[tuple[Row, Segment]], list[str]]:
    """The sound rows that are not background, and a line for each faulty one."""
    zone = parse_time_zone(time_zone) if time_zone else None
    book = open_book(path)
    rows = read_rows(book, path)
    if book.rival and not any(map(_is_known_chinese, rows)):
        warn(f"warning: {path}: {book.rival.doubt}")
    rest_words = _REST_WORDS - {class_key(name) for name in classes or ()}
    if rests := sorted({f"'{row.category}'" for row in rows if class_key(row.category) in rest_words}):
        warn(f"note: {path}: rows of {', '.join(rests)} count as background; --classes can make them a class")
    rows = [row for row in rows if class_key(row.category) not in {BACKGROUND, *rest_words}]
    if from_start := _timed_from_start(rows, shortest_usual_ms):
        warn(f"note: {path}: small times are taken as milliseconds from the start of the recording")
    bouts, problems = [], []
    first_sheet: dict[tuple[str, Segment], str] = {}
    for row in rows:
        try:
            segment = _segment(row, zone, row.user in from_start)
        except ValueError as error:
            problems.append(f"{row.place}: {error}")
            continue
        is_copy = first_sheet.setdefault((row.user, segment), row.sheet) != row.sheet
        if not is_copy:
            bouts.append((row, segment))
    return bouts, problems


def _timed_from_start(rows: list[Row], shortest_usual_ms: int) -> set[str]:
    """The people all of whose times count milliseconds from the start of their recording."""
    lengths_ms: dict[str, list[int]] = {}
    others = set()
    for row in rows:
        start_ms, end_ms = elapsed_ms(row.start), elapsed_ms(row.end)
        if start_ms is None or end_ms is None:
            others.add(row.user)
        else:
            lengths_ms.setdefault(row.user, []).append(end_ms - start_ms)
    return {user for user, lengths in lengths_ms.items() if median(lengths) >= shortest_usual_ms} - others


def _is_known_chinese(row: Row) -> bool:
    key = class_key(row.category)
    return not row.category.isascii() and (key in SPORTS or key in _REST_WORDS or key == BACKGROUND)


def _segment(row: Row, zone: tzinfo | None, is_from_start: bool) -> Segment:
    if row.fault:
        raise ValueError(row.fault)
    cells = {"user_id": row.user, "category": row.category, "start": row.start, "end": row.end}
    if empty := [name for name, cell in cells.items() if not cell]:
        raise ValueError(f"{' and '.join(empty)} left empty")
    start_ms, end_ms = (int(float(time)) if is_from_start else epoch_ms(time, zone) for time in (row.start, row.end))
    if start_ms >= end_ms:
        raise ValueError(f"start {row.start} is not before end {row.end} (reversed or empty)")
    return Segment(row.category, start_ms, end_ms)


def _class_spelling(typed: list[str], classes: Sequence[str] | None) -> dict[str, str]:
    """The name to use for each allowed class key: the first spelling, or a sport's Chinese name."""
    if classes is not None:
        return {class_key(name): name for name in classes}
    spelling = {class_key(name): name for name in reversed(typed)}
    rows = Counter(map(class_key, typed))
    sports = [count for key, count in rows.items() if key in SPORTS]
    mostly_sports = 2 * sum(sports) > len(typed) and (len(sports) > 2 or not SPORTS.keys().isdisjoint(typed))
    if sum(sports) < len(typed) and not mostly_sports:
        return spelling
    # Among the competition's sports, a rare other class is a slip of the keyboard.
    fewest_rows = max(min(sports, default=0) / 4, 3)
    return {key: name for key, name in spelling.items() if rows[key] >= fewest_rows} | {name: name for name in SPORTS}


def _overlaps(user: str, in_time_order: list[tuple[Row, Segment]]) -> list[str]:
    problems = []
    last_place, last_end_ms = "", 0
    for row, segment in in_time_order:
        if segment.start_ms < last_end_ms:
            problems.append(f"{row.place}: overlaps {last_place} of {user}")
        if segment.end_ms > last_end_ms:
            last_place, last_end_ms = row.place, segment.end_ms
    return problems


def _refuse(path: Path, problems: list[str]) -> None:
    if problems:
        shown, unshown = problems[:_MOST_PROBLEMS_SHOWN], problems[_MOST_PROBLEMS_SHOWN:]
        more = f"; and {len(unshown)} more" if unshown else ""
        raise WearsegError(path, "; ".join(shown) + more, "Correct or remove those rows")
