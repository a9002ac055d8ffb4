"""The header of a label table: which column is which, and what a heading says of its times."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import lru_cache
from typing import Any
from unicodedata import normalize

from wearseg.errors import WearsegError
from wearseg.support.cells import text
from wearseg.support.dates import DateOrder
from wearseg.support.ledger import Columns, side_by_side
from wearseg.support.zones import parse_time_zone

# Where a header has two of a column's spellings, the earlier in this list is taken.
SPELLINGS = {
    "user_id": ("userid", "user", "用户id", "用户", "用户编号", "受试者", "受试者编号"),
    "category": (
        "category",
        "class",
        "label",
        "activity",
        "类别",
        "运动类别",
        "运动类型",
        "标签",
        "behavior",
        "behaviour",
    ),
    "start": ("start", "starttime", "开始", "开始时间", "起始时间", "开始时间戳", "begin", "begintime"),
    "end": ("end", "endtime", "结束", "结束时间", "终止时间", "结束时间戳", "stop", "stoptime"),
}
_COLUMN_OF = {spelling: column for column, spellings in SPELLINGS.items() for spelling in spellings}
_UNITS_MS = {
    r"ns|nanoseconds?|纳秒": 1e-6,
    r"us|μs|microseconds?|微秒": 1e-3,
    r"ms|msecs?|millis|milliseconds?|毫秒级?": 1.0,
    r"s|secs?|seconds?|ss\.msec|秒级?": 1000.0,
    r"mins?|minutes?|分|分钟": 60_000.0,
    r"h|hrs?|hours?|小时": 3_600_000.0,
}
_COUNTS = r"samples?|frames?|rows?|index|idx|采样点|样本|帧"
_ZONE = r"(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?|utc|gmt|北京时间|[a-z]{4,}/[a-z_/]+"
_SAYS_NOTHING_NEW = (
    r"epoch|unix|posix|local|time|timestamp|date|datetime|iso|8601|in|[ymdhs:./t-]{4,}"
    r"|(\d+位|unix|毫秒|秒)?时间戳|\d+位|本地|本地时间"
)
# A remark stands in brackets, or after the name, as in start_s and ELAN's "Begin Time - ss.msec".
_IN_BRACKETS = re.compile(r"[(\[【](.*)[)\]】]")
_AFTER_THE_NAME = re.compile(rf"\s+-\s+(.+)|[\s_.](utc|gmt|{'|'.join(_UNITS_MS)}|{_COUNTS})$|(?<=[tdep])(ms)$", re.I)


@dataclass(frozen=True)
class Meaning:
    """What a heading says of its times. `counts` is a unit like "frame", and `unknown` any other remark.

    `first_part` is "h" for `hh:mm` and "m" for `mm:ss`.
    """

    unit_ms: float | None = None
    zone: tzinfo | None = None
    order: DateOrder | None = None
    counts: str = ""
    unknown: str = ""
    first_part: str = ""


def find_blocks(cells: Sequence[Any]) -> list[Columns]:
    """The blocks of labels in a header with the usual headings. The id's column may be missing."""
    found = known_columns(cells)
    return side_by_side(found, repeated=("start", "end")) if {"category", "start", "end"} <= found.keys() else []


def known_columns(cells: Sequence[Any]) -> dict[str, list[int]]:
    """For each column of labels, the places of its best heading. There are several where blocks stand side by side."""
    parts = [_name_and_remark(text(cell)) if isinstance(cell, str) else ("", "") for cell in cells]
    found = {}
    for column, spellings in SPELLINGS.items():
        own = [part for part in parts if part[0] in spellings]
        if own:
            best = min(own, key=lambda part: spellings.index(part[0]))
            found[column] = [place for place, part in enumerate(parts) if part == best]
    return found


def column_for(heading: Any) -> str | None:
    """Which column of labels a heading could be."""
    return _COLUMN_OF.get(_name_and_remark(text(heading))[0])


class NamedColumns:
    """The columns that `--label-columns` gives, as headings or as numbers counted from 1."""

    def __init__(self, given: Sequence[str | int] | str) -> None:
        names = [str(name).strip() for name in (given.split(",") if isinstance(given, str) else given)]
        if len(names) not in (3, 4) or not all(name.strip("0") for name in names):
            remedy = "Give [ID,]CLASS,START,END as headings, or as numbers counted from 1"
            raise WearsegError("--label-columns", f"'{','.join(names)}' does not name three or four columns", remedy)
        self.names = dict(zip(list(SPELLINGS)[-len(names) :], names, strict=True))
        self._numbered = {column: int(name) - 1 for column, name in self.names.items() if name.isdecimal()}

    @property
    def without_header(self) -> list[Columns]:
        """Columns that are all given by number need no header."""
        return [self._numbered] if len(self._numbered) == len(self.names) else []

    def find_blocks(self, cells: Sequence[Any]) -> list[Columns]:
        """As `find_blocks`. With numbers alone, a header is a row with words in place of both times."""
        if self.without_header:
            times = [text(cells[c]) if c < len(cells) else "" for c in (self._numbered["start"], self._numbered["end"])]
            return self.without_header if all(time and not re.match(r"\W*\d", time) for time in times) else []
        found = self.known_columns(cells)
        if len(found) < len(self.names):
            return []
        # A column headed user_id counts even if it is not named. One headed "user" may be who annotated.
        ids = [place for place in known_columns(cells).get("user_id", []) if _letters(cells[place]) != "user"]
        return side_by_side({"user_id": ids} | found if ids else found, repeated=("start", "end"))

    def known_columns(self, cells: Sequence[Any]) -> dict[str, list[int]]:
        """As `known_columns`. A heading may be named without its remark: `Start` finds `Start (s)`."""
        headings = [text(cell) for cell in cells]
        found = {}
        for column, name in self.names.items():
            exact = [place for place, heading in enumerate(headings) if heading.casefold() == name.casefold()]
            alike = [place for place, heading in enumerate(headings) if _name_and_remark(heading)[0] == _letters(name)]
            if places := [self._numbered[column]] if column in self._numbered else exact or alike[:1]:
                found[column] = places
        return found


@lru_cache(maxsize=256)
def meaning_of(heading: str) -> Meaning:
    """The unit, time zone and order of day and month that a heading states, as in `start (s)` or `end [UTC]`."""
    meaning = Meaning()
    for word in re.findall(r"[^\s,;()]+", re.sub(r"\s+(?=[+-]\d)", "", _name_and_remark(heading)[1])):
        key = word.casefold()
        if unit_ms := next((ms for pattern, ms in _UNITS_MS.items() if re.fullmatch(pattern, key)), None):
            meaning = replace(meaning, unit_ms=unit_ms)
        elif re.fullmatch(_COUNTS, key):
            meaning = replace(meaning, counts=word)
        elif re.fullmatch(r"(d+\W?m+|m+\W?d+)\W?y+", key):
            meaning = replace(meaning, order="dmy" if key[0] == "d" else "mdy")
        elif re.fullmatch(r"h+:m+|m+:s+(\.\w+)?", key):
            meaning = replace(meaning, first_part=key[0])
        elif zone := _zone(word):
            meaning = replace(meaning, zone=zone)
        elif not re.fullmatch(_SAYS_NOTHING_NEW, key):
            meaning = replace(meaning, unknown=f"{meaning.unknown} {word}".strip())
    return meaning


@lru_cache(maxsize=256)
def meanings_of(start: str, end: str) -> tuple[Meaning, Meaning]:
    """For the headings of start and end. A remark on only one of them holds for both."""
    return meaning_of(start if _name_and_remark(start)[1] else end), meaning_of(
        end if _name_and_remark(end)[1] else start
    )


def _zone(word: str) -> tzinfo | None:
    if re.fullmatch(_ZONE, word.casefold()):
        with suppress(WearsegError):
            return parse_time_zone({"utc": "+0", "gmt": "+0", "北京时间": "+8"}.get(word.casefold(), word))
    return None


@lru_cache(maxsize=1024)
def _name_and_remark(heading: str) -> tuple[str, str]:
    """`Start time 2 (s)` gives `starttime` and `s`. The number, which counts blocks, is dropped."""
    heading = normalize("NFKC", heading)
    remarks = _IN_BRACKETS.findall(heading)
    name = re.sub(r"(?<=\D)[\s_.]*\d+$", "", _IN_BRACKETS.sub("", heading).strip())
    while found := _AFTER_THE_NAME.search(name):
        name, remarks = name[: found.start()], [*remarks, found[found.lastindex or 0]]
    return _letters(name).rstrip("0123456789"), " ".join(remarks)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", normalize("NFKC", name).casefold())
