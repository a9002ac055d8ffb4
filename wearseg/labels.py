"""Reading labels and submissions, as people type them."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone, tzinfo
from pathlib import Path
from typing import Any
from unicodedata import normalize
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from wearseg.errors import WearsegError
from wearseg.reading.clock import ms_per_unit
from wearseg.segments import BACKGROUND, SPORTS, Segment, class_key, user_key
from wearseg.support.cells import text as cell_text
from wearseg.support.sheets import read_sheets

_COLUMNS = (
    ("userid", "user", "用户id", "用户"),
    ("category", "class", "label", "activity", "类别", "运动类别"),
    ("start", "startms", "starttime", "开始", "开始时间"),
    ("end", "endms", "endtime", "结束", "结束时间"),
)
_Row = tuple[int, str, Segment]


def read_labels(
    path: str | Path, *, time_zone: str | None = None, classes: Sequence[str] | None = None
) -> dict[str, list[Segment]]:
    """Each person's segments in time order, from xlsx or CSV. All faulty rows are named in one error.

    `classes` are the only classes allowed. Without it any are, except a rare one among the
    competition's sports. `time_zone`, like `Asia/Shanghai` or `+08:00`, is needed for dates that state none.
    """
    path = Path(path)
    rows, problems = _read_rows(path, time_zone)
    if not rows and not problems:
        raise WearsegError(path, "holds no labelled segment", "Add rows under the header")
    spelling = _class_spelling([segment.category for _, _, segment in rows], classes)
    # An id in two spellings is one person, but 7 and 007 side by side were typed as two.
    ids: dict[str, str] = {}
    people: dict[str, list[tuple[int, Segment]]] = {}
    for number, user, segment in rows:
        if name := spelling.get(class_key(segment.category)):
            user = ids.setdefault(user if user.isdigit() else user_key(user), user)
            people.setdefault(user, []).append((number, segment._replace(category=name)))
        else:
            known = ", ".join(spelling.values())
            problems.append(f"row {number}: unknown class '{segment.category}' (known: {known}; see --classes)")
    for user, numbered in people.items():
        numbered.sort(key=lambda row: row[1].start_ms)
        last_row, last_end = 0, 0
        for number, segment in numbered:
            if segment.start_ms < last_end:
                problems.append(f"row {number}: overlaps row {last_row} of {user}")
            if segment.end_ms > last_end:
                last_row, last_end = number, segment.end_ms
    _refuse(path, problems)
    return {user: [segment for _, segment in numbered] for user, numbered in people.items()}


def read_submission(path: str | Path) -> dict[str, list[Segment]]:
    """Each person's predicted segments. Unlike labels they may overlap, or be none at all."""
    rows, problems = _read_rows(Path(path), None)
    _refuse(Path(path), problems)
    people: dict[str, list[Segment]] = {}
    for _, user, segment in rows:
        people.setdefault(user, []).append(segment)
    return people


def parse_time_zone(name: str) -> tzinfo:
    """A zone from an IANA name or a fixed offset like `+08:00`."""
    if offset := re.fullmatch(r"(?:UTC|GMT)?([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?", name.strip(), re.IGNORECASE):
        return timezone(int(offset[1] + "1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise WearsegError("--time-zone", f"'{name}' is no time zone", "Use Asia/Shanghai or +08:00") from error


def _refuse(path: Path, problems: list[str]) -> None:
    if problems:
        more = f"; and {len(problems) - 30} more" if len(problems) > 30 else ""
        raise WearsegError(path, "; ".join(problems[:30]) + more, "Correct or remove those rows")


def _class_spelling(typed: list[str], classes: Sequence[str] | None) -> dict[str, str]:
    """The name to use for each allowed class key."""
    if classes is None:
        rows = Counter(map(class_key, typed))
        sports = [count for key, count in rows.items() if key in SPORTS]
        classes = typed[::-1]
        if sum(sports) == len(typed) or (2 * sum(sports) > len(typed) and (len(sports) > 2 or SPORTS.keys() & typed)):
            # Among the competition's sports, a rare other class is a slip of the keyboard.
            usual = max(min(sports, default=0) / 4, 3)
            classes = [*(name for name in classes if rows[class_key(name)] >= usual), *SPORTS]
    return {class_key(name): name for name in classes}


def _read_rows(path: Path, time_zone: str | None) -> tuple[list[_Row], list[str]]:
    zone = parse_time_zone(time_zone) if time_zone else None
    table, header_row, columns = _find_table(path)
    rows, problems = [], []
    for number, cells in enumerate(table[header_row:], header_row + 1):
        picked = [cells[c] if c < len(cells) else None for c in columns]
        texts = [cell_text(cell) for cell in picked]
        if not any(texts) or _find_columns(cells) == columns or class_key(texts[1]) == BACKGROUND:
            continue
        try:
            if not all(texts):
                raise ValueError("user_id, category, start or end is empty")
            start_ms, end_ms = (_epoch_ms(text, zone) for text in texts[2:])
            if start_ms >= end_ms:
                raise ValueError(f"start {texts[2]} is not before end {texts[3]} (reversed or empty)")
        except ValueError as error:
            problems.append(f"row {number}: {error}")
        else:
            rows.append((number, texts[0], Segment(texts[1], start_ms, end_ms)))
    return rows, problems


def _find_table(path: Path) -> tuple[list[Sequence[Any]], int, list[int]]:
    sheets = read_sheets(path)
    for title in sorted(sheets, key=lambda title: _name(title) != "singlesport"):
        for number, cells in enumerate(sheets[title][:100], 1):
            if columns := _find_columns(cells):
                return sheets[title], number, columns
    raise WearsegError(path, "has no header row with user_id, category, start and end", "Add that header")


def _find_columns(cells: Sequence[Any]) -> list[int]:
    names = [_name(cell) for cell in cells]
    found = [[names.index(name) for name in accepted if name in names] for accepted in _COLUMNS]
    return [columns[0] for columns in found] if all(found) else []


def _name(cell: Any) -> str:
    return re.sub(r"\(.*\)|[\W_]", "", normalize("NFKC", cell_text(cell)).casefold())


def _epoch_ms(text: str, zone: tzinfo | None) -> int:
    text = normalize("NFKC", text).lstrip("'")
    if re.fullmatch(r"\d{1,3}([, .']\d{3}){3,}", text):
        text = re.sub(r"\D", "", text)
    if re.fullmatch(r"\d([.,]\d{0,8})?e\+?\d+", text, re.IGNORECASE):
        raise ValueError(f"{text} was rounded by a spreadsheet; format the column as a whole number")
    if re.fullmatch(r"\d+([.,]\d*)?(e\+?\d+)?", text, re.IGNORECASE):
        value = float(text.replace(",", "."))
        if not (unit := ms_per_unit(value)):
            raise ValueError(f"{text} is not an epoch time (13 digits in milliseconds)")
        return round(value * unit)
    padded = re.sub(r"^(\d{4})[/.-](\d\d?)[/.-](\d\d?)[ T]+(\d\d?):", _pad_date, text)
    try:
        moment = datetime.fromisoformat(padded)
    except ValueError:
        raise ValueError(f"'{text}' is neither epoch milliseconds nor a date like 2025-10-09 14:30:00") from None
    if moment.tzinfo is None:
        if zone is None:
            raise ValueError(f"the date {text} needs a time zone, such as --time-zone Asia/Shanghai")
        moment = moment.replace(tzinfo=zone)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise ValueError(f"{text} falls in a daylight-saving change; give it an offset like +01:00")
    return round(moment.timestamp() * 1000)


def _pad_date(parts: re.Match[str]) -> str:
    return "{}-{:0>2}-{:0>2} {:0>2}:".format(*parts.groups())
