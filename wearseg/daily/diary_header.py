"""Which columns of a sleep diary hold each night: a row a night, or a row a person as in GGIR's two sleep logs."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from wearseg.support.cells import text, words
from wearseg.support.ledger import Columns

Names = dict[int, str]
"""Headings by their column, in lower case and with letters and digits only."""

# A plain "id" may number the rows, so it is tried late.
_PID = "pid", "(user|participant|person|subject|patient)(id|code)?", "id", "name|file(name)?"
_DATE = "date", "night|evening|(night|evening)(of|date)"  # "night" may be a night's number, so "date" goes first.
_TIMES = {
    "in_bed": "inbed(time)?|bed(time|start)?|tobed|lights(out|off)",
    "out_of_bed": "out(of)?bed(time)?|bedend|(get|got)?up|rise(time)?|lightson",
    "onset": "(sleep)?onset(time)?|(fell)?asleep",
    "wake": "wake(up)?(time)?|woke(up)?",
}
# In GGIR's logs, these words may stand anywhere in a heading.
_GGIR_WORDS = {
    "in_bed": ".*(lightsout|inbed|tobed|bedstart).*",
    "out_of_bed": ".*(lightson|outbed|bedend).*",
    "onset": ".*onset.*",
    "wake": ".*wakeup.*",
}
_ANY_DATE = re.compile("(?<!up)(?<!vali)(?<!candi)date")
_DAY_NUMBER = r"([a-z]{0,5}\d+)?"  # As in D1_wakeup and onset_N1.
_NO_NIGHT = re.compile("nap|nonwear|impute|latency|duration|after")  # As in "wake after sleep onset".
_TIME_OF_DAY = re.compile(r"[\d\WT]*\d:\d\d")
_REMARK = re.compile(r"[(\[].*[)\]]")

# The times that may start and end a night, best first. The name of the start says what the night is.
_BED_FIRST = (("in_bed", "out_of_bed"), ("in_bed", "wake"), ("onset", "wake"), ("onset", "out_of_bed"))
_SLEEP_FIRST = (("onset", "wake"), *_BED_FIRST)


class BasicNight(dict[str, int]):
    """The columns of a night in GGIR's basic log, which has no dates. Its first night is the recording's first."""

    def __init__(self, columns: Columns, nights_before: int) -> None:
        super().__init__(columns)
        self.nights_before = nights_before


def find_nights(cells: Sequence[Any], prefers_sleep_period: bool) -> list[Columns]:
    """For each night under this header: `in_bed` or `onset`, `end`, and perhaps `pid`, `date` and `end_date`.

    It is empty if the row is no header.
    """
    if any(_TIME_OF_DAY.match(text(cell)) for cell in cells):  # Remarks in a night's row may look like headings.
        return []
    names = _names(cells)
    dates = [column for column, name in names.items() if _ANY_DATE.search(name)]
    pairs = _SLEEP_FIRST if prefers_sleep_period else _BED_FIRST
    by_date = _advanced_log(names, dates, pairs)
    undated = [] if dates else _basic_log(names, pairs)
    single = _night(names, names, pairs, is_loose=False)
    if single and max(len(by_date), len(undated)) < 2 and not _has_repeats(names, single):
        return [single | _some(pid=_find(names, *_PID), date=_find(names, *_DATE))]
    nights = [{**night, **_some(pid=_pid_before(names, night))} for night in by_date or undated]
    if not undated:
        return list(nights)
    return [BasicNight(night, before) for night, before in zip(nights, _nights_before(names, nights), strict=True)]


def in_turns(cells: Sequence[Any]) -> list[Columns]:
    """GGIR's basic log under any headings that do not contradict it: the id, then onset and waking for each night."""
    onsets, names = range(1, len(cells) - 1, 2), _names(cells)
    if any(_is_time(names, onset, "wake", "out_of_bed") for onset in onsets if onset in names):
        return []
    return [BasicNight({"pid": 0, "onset": onset, "end": onset + 1}, number) for number, onset in enumerate(onsets)]


def _names(cells: Sequence[Any]) -> Names:
    names = {column: "".join(words(_REMARK.sub("", text(cell)))) for column, cell in enumerate(cells)}
    return {column: name for column, name in names.items() if name and not _NO_NIGHT.search(name)}


def _nights_before(names: Names, nights: Sequence[Columns]) -> list[int]:
    """By the numbers in headings like wakeup_N3, which may skip a night or be sorted as text; or else by place."""
    numbers = [int(found[0]) for night in nights if (found := re.search(r"\d{1,3}", names[night["end"]]))]
    if len(set(numbers)) < len(nights):
        return list(range(len(nights)))
    return [number - min(numbers) for number in numbers]


def _advanced_log(names: Names, dates: list[int], pairs: Sequence[tuple[str, str]]) -> list[Columns]:
    """A date has the times after it. Its morning stands first, so a night ends under the next date."""
    days: dict[int, Names] = {date: {} for date in dates}
    for column, name in names.items():
        prefix = re.match(r"[a-z]+\d+", name)
        owners = [date for date in dates if prefix and names[date] == f"{prefix[0]}date"]
        owners = owners or [date for date in dates if date < column]
        if owners and column not in dates:
            days[owners[-1]][column] = name
    own = [night | {"date": date} for date, day in days.items() if (night := _night(day, day, pairs))]
    is_numbered = len({names[night["date"]] for night in own}) > 1
    if len(own) > 1 and not is_numbered and all(night["end"] == max(night.values()) for night in own):
        return list(own)  # Tables with a row a night, side by side.
    dates = [date for date in dates if any(_is_time(names, column) for column in days[date])]
    nights = [(_night(days[date], days[next_date], pairs), date, next_date) for date, next_date in pairwise(dates)]
    return [night | {"date": date, "end_date": next_date} for night, date, next_date in nights if night]


def _basic_log(names: Names, pairs: Sequence[tuple[str, str]]) -> list[Columns]:
    """Pairs of times without dates, one after another. A lone pair without a number is a diary that lacks its dates."""
    for start, end in pairs:
        starts, ends = ([column for column in names if _is_time(names, column, kind)] for kind in (start, end))
        if starts and ends and starts[0] < ends[0] and (len(ends) > 1 or re.search(r"\d", names[ends[0]])):
            return [{start: first, "end": last} for first, last in zip(starts, ends, strict=False)]
    return []


def _night(evening: Names, morning: Names, pairs: Sequence[tuple[str, str]], is_loose: bool = True) -> dict[str, int]:
    for start, end in pairs:
        first, last = _time(evening, start, is_loose), _time(morning, end, is_loose)
        if first is not None and last is not None:
            return {start: first, "end": last}
    return {}


def _time(names: Names, kind: str, is_loose: bool = True) -> int | None:
    if not is_loose:
        return _find(names, _TIMES[kind])
    return _find(names, f"{_DAY_NUMBER}({_TIMES[kind]}){_DAY_NUMBER}", _GGIR_WORDS[kind])


def _is_time(names: Names, column: int, *kinds: str) -> bool:
    return any(_time({column: names[column]}, kind) is not None for kind in kinds or _TIMES)


def _has_repeats(names: Names, night: Columns) -> bool:
    """Whether the heading of the night's end stands again, perhaps with a number that pandas gave it."""
    return sum(name.rstrip("0123456789") == names[night["end"]] for name in names.values()) > 1


def _pid_before(names: Names, night: Columns) -> int | None:
    """Tables side by side may each have their own id. In GGIR's logs it stands first, under any heading."""
    first = _find(names, *_PID)
    if first is None and 0 in names and not _ANY_DATE.search(names[0]) and not _is_time(names, 0):
        return 0
    own = [column for column in names if first is not None and names[column] == names[first] and column < night["end"]]
    return max(own, default=first)


def _find(names: Names, *patterns: str) -> int | None:
    """The first column that matches the first pattern that any does."""
    return next((column for pattern in patterns for column, name in names.items() if re.fullmatch(pattern, name)), None)


def _some(**columns: int | None) -> dict[str, int]:
    return {name: column for name, column in columns.items() if column is not None}
