"""The one parser of dates, for recordings, labels and diaries. Nothing here asks the machine for its time zone."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from typing import Literal, NamedTuple
from unicodedata import normalize

from wearseg.support.delimited import parse_number

DateOrder = Literal["dmy", "mdy"]

EPOCH = datetime(1970, 1, 1)
MICROSECOND = timedelta(microseconds=1)
DAY_MS = 86_400_000
SPREADSHEET_DAYS = (30_000, 80_000)  # The day numbers of the years 1982 to 2119.
SPREADSHEET_1970 = 25_569  # The day number of 1970-01-01.
YEAR_2000_MS = 946_684_800_000

_FIRST_PLAUSIBLE_YEAR = 2002  # A clock that was never set starts in 1970, 1980, 2000 or 2001.
_THIS_YEAR_AT_LEAST = 2026  # The computer's own clock may be unset too.
_YEARS = range(1901, 2200)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CHINESE_WEEKDAY = re.compile(r"\(?(星期|周|週|礼拜)[一二三四五六日天]\)?")
_CHINESE_TIME = re.compile(r"(\d\d?)\s*[时時点點]\s*(?:(半)|(\d\d?)\s*分?\s*(?:([\d.]+)\s*秒?)?)?整?")
_BEIJING_TIME = re.compile(r"\(?(北京时间|中国标准时间)\)?")
_COMPACT_TIME = re.compile(r"^(\d{8})[t_ -]?(\d\d)(\d\d)(\d\d)")  # 20251009T143005
_DOTTED_TIME = re.compile(r"(?<=\d[t_ ])(\d\d?)([.-])(\d\d)\2(\d\d)(?![\d:])")  # 2025-10-09T14.30.05
_STAMP = re.compile(
    r"""
    (?P<date>.*?(?:[日号號]|\S(?=[\st_,;上下中晚早凌傍]))) [\st_,;]*
    (?P<part_of_day>上午|早上|凌晨|中午|下午|傍晚|晚上)? \s*
    (?P<hour>\d\d?) : (?P<minute>\d\d) (?: : (?P<second>\d\d?) (?:[.,:_](?P<fraction>\d+))? )? :? \s*
    (?: (?P<am_or_pm>[ap]) \.?m\.? )? \s*
    (?P<utc>z|utc|gmt)? \s*
    (?: (?P<sign>[+-]) (?P<offset_hours>\d\d?) :? (?P<offset_minutes>\d\d)? )? \s*
    (?: \[.*\] )?  # A zone's name after its offset.
    """,
    re.VERBOSE,
)


class AmbiguousDate(ValueError):
    """Day and month could stand either way round."""

    doubt = "whose day and month could stand either way round"
    remedy = "Give --date-order dmy or mdy"

    @property
    def date(self) -> str:
        """As it was written."""
        return str(self.args[0])

    def __str__(self) -> str:
        return f"the day and month of {self.date} could stand either way round; give --date-order dmy or mdy"


class Stamp(NamedTuple):
    """A clock's reading, its stated offset from UTC, and the order of day and month that was given or proved."""

    local_us: int
    offset_us: int | None
    order: DateOrder | None


def parse_date(cell: str, order: DateOrder | None = None) -> datetime | None:
    """A whole cell: a date with or without a time of day, or a spreadsheet's day number. None if it is neither.

    The result has a zone only if the cell states an offset. Raises `AmbiguousDate` for 01/02/2024 without `order`.
    """
    days = parse_number(cell)
    if SPREADSHEET_DAYS[0] < days < SPREADSHEET_DAYS[1]:
        return EPOCH + timedelta(milliseconds=round((days - SPREADSHEET_1970) * DAY_MS))
    stamp = _with_or_without_time(cell, order)
    if not stamp:
        with suppress(ValueError):
            return datetime.fromisoformat(cell.strip())  # ISO's rare forms, such as 2025-10-09T14.
        return None
    moment = EPOCH + stamp.local_us * MICROSECOND
    if stamp.offset_us is None:
        return moment
    return moment.replace(tzinfo=timezone(stamp.offset_us * MICROSECOND))


def date_order_of(cells: Iterable[str]) -> DateOrder | None:
    """The order of day and month that some cell proves, as 25/03/2024 does; None if none does, or two disagree."""
    proved = set()
    for cell in cells:
        with suppress(AmbiguousDate):
            stamp = _with_or_without_time(cell, None)
            if stamp and stamp.order:
                proved.add(stamp.order)
    return proved.pop() if len(proved) == 1 else None


def parse_stamp(text: str, order: DateOrder | None) -> Stamp | None:
    """A date with a time of day, like `31/10/2016 1:27:59.97 PM +01:00` or `2016年10月31日 13时27分`."""
    found = _STAMP.fullmatch(_respelt(text))
    day = _parse_day(found["date"], order) if found else None
    if not found or not day:
        return None
    midnight, order = day
    hour, minute, second = _hour_of_day(found), int(found["minute"]), int(found["second"] or 0)
    offset = _offset(found)
    is_end_of_day = (hour, minute, second) == (24, 0, 0)
    if (hour > 23 and not is_end_of_day) or minute > 59 or second > 60 or abs(offset or timedelta()).days:
        return None
    fraction = float(f"0.{found['fraction'] or 0}")
    moment = midnight + timedelta(hours=hour, minutes=minute, seconds=second + fraction)
    return Stamp((moment - EPOCH) // MICROSECOND, None if offset is None else offset // MICROSECOND, order)


Minute, parse_minute = Stamp, parse_stamp  # Their released names.


def ms_per_unit(stamp: float) -> float | None:
    """Milliseconds in the unit that puts an epoch stamp between the years 1973 and 2286."""
    return next((unit for unit in (1e3, 1.0, 1e-3, 1e-6) if 1e11 <= stamp * unit < 1e13), None)


def is_plausible(time_ms: float) -> bool:
    """Whether a wearable can have recorded at this time."""
    last_year = max(datetime.now(UTC).year, _THIS_YEAR_AT_LEAST) + 1
    return _FIRST_PLAUSIBLE_YEAR <= _moment(time_ms).year <= last_year


def date_text(time_ms: float) -> str:
    """Like `2016-10-31 01:27:59`."""
    return str(_moment(time_ms).replace(microsecond=0))


def _moment(time_ms: float) -> datetime:
    return EPOCH + timedelta(milliseconds=min(max(time_ms, -1e13), 1e14))  # Within the years that Python knows.


def _with_or_without_time(cell: str, order: DateOrder | None) -> Stamp | None:
    return parse_stamp(cell, order) or parse_stamp(f"{cell} 0:00", order)


def _respelt(text: str) -> str:
    """In lower case, and with colons between hours, minutes and seconds."""
    text = normalize("NFKC", text).strip("'\" \ufeff\u200b").lower()
    if not text.isascii():
        text = _CHINESE_WEEKDAY.sub(" ", text)
        text = _CHINESE_TIME.sub(_with_colons, text)
        text, is_beijing = _BEIJING_TIME.subn("", text)
        if is_beijing and "+" not in text:
            text += " +08:00"
    text = _COMPACT_TIME.sub(r"\1 \2:\3:\4", text)
    return _DOTTED_TIME.sub(r"\1:\3:\4", text).strip() if ":" not in text[:20] else text.strip()


def _with_colons(found: re.Match[str]) -> str:
    hour, half_past, minute, second = found.groups()
    return f"{hour}:{30 if half_past else int(minute or 0):02}:{second or 0}"


def _hour_of_day(found: re.Match[str]) -> int:
    """From 0 to 24, whether it was written so or with AM, PM or a Chinese part of the day."""
    hour, part = int(found["hour"]), found["part_of_day"] or found["am_or_pm"]
    if not part or hour > 12:
        return hour
    if part == "晚上" and hour == 12:  # The midnight that ends this day.
        return 24
    if part == "中午":  # About noon: 11, 12, or 1 for 13.
        return hour if hour >= 10 else hour + 12
    is_after_noon = part in ("p", "下午", "傍晚", "晚上")
    return hour % 12 + (12 if is_after_noon else 0)


def _offset(found: re.Match[str]) -> timedelta | None:
    if not found["sign"]:
        return timedelta() if found["utc"] else None
    size = timedelta(hours=int(found["offset_hours"]), minutes=int(found["offset_minutes"] or 0))
    return -size if found["sign"] == "-" else size


def _parse_day(text: str, order: DateOrder | None) -> tuple[datetime, DateOrder | None] | None:
    """The day's midnight, and the order of day and month as it is now known."""
    numbers = re.findall(r"\d+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    named_month = next((month for month, name in enumerate(_MONTHS, 1) if name in text), None)
    if ":" in text or len(numbers) != (2 if named_month else 3) or max(map(len, numbers)) > 4:
        return None
    is_year_first = len(numbers[0]) == 4 or "年" in text
    if named_month:
        numbers.insert(1, str(named_month))
    first, second, third = map(int, numbers)
    if is_year_first:
        year, month, day = first, second, third
    elif named_month:
        day, month, year = first, second, third
    else:
        order = order or _proved_order(first, second, text)
        month, day = (first, second) if order == "mdy" else (second, first)
        year = third
    if year < 100:
        year += 2000
    try:
        return (datetime(year, month, day), order) if year in _YEARS else None
    except ValueError:
        return None


def _proved_order(first: int, second: int, text: str) -> DateOrder | None:
    """None where both are the same number, so that the order does not matter."""
    if first == second:
        return None
    if second > 12:
        return "mdy"
    if first > 12 or "." in text:  # Where dates are written with points, the day comes first.
        return "dmy"
    raise AmbiguousDate(text)
