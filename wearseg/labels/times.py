"""The start and end of a label. Numbers and dates are spelt as in recordings."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from statistics import median
from unicodedata import normalize

from wearseg.labels.headings import Meaning
from wearseg.labels.rows import Row
from wearseg.support.dates import SPREADSHEET_DAYS, AmbiguousDate, DateOrder, date_order_of, ms_per_unit, parse_date
from wearseg.support.delimited import parse_column, parse_number

UNITS_MS = {"ms": 1.0, "s": 1000.0, "min": 60_000.0, "h": 3_600_000.0}
LONGEST_ELAPSED_MS = 1_500_000_000
"""17 days, which is longer than any recording that can be read. Epoch seconds have been larger since 2017."""

_LONGEST_WITHOUT_UNIT_MS = 10**8  # 27 hours. Where no unit is stated, larger numbers are epoch seconds.
_ROUNDED = re.compile(r"'?\d([.,]\d{0,8})?e\+?\d+", re.IGNORECASE)  # Like 1.76E+12.
_TO_THE_MINUTE = re.compile(r"20\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d")  # As epoch milliseconds, 202510131430 lies in 1976.
_STOPWATCH = re.compile(r"(?:(\d+) days?,? )?(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")
_GROUPED = re.compile(r"\d{1,3}(,\d{3})+")
_FROM_START = "if times count from the recording's start, give their unit, as in --labels-from-start s"


@dataclass(frozen=True)
class Calendar:
    """How the times of one set of labels are meant. Its methods raise `ValueError` with the cause.

    `unit` is that of `--labels-from-start`. Without it, the small numbers of `users_in_ms` are milliseconds.
    `numbers` has each cell's value, which for `1,500` depends on the other cells.
    """

    zone: tzinfo | None
    order: DateOrder | None
    unit: str | None
    users_in_ms: set[str | None]
    numbers: dict[str, float]

    def span_ms(self, row: Row) -> tuple[int, int]:
        """A label's times in milliseconds: since 1970, or since the start if they are below `LONGEST_ELAPSED_MS`."""
        first, last = row.meanings
        if counts := first.counts or last.counts:
            raise ValueError(f"the heading says that times are in '{counts}'; give them in seconds or as dates")
        start_ms, end_ms = self._elapsed_ms(row.start, first, row), self._elapsed_ms(row.end, last, row)
        if start_ms is not None and end_ms is not None:
            return start_ms, end_ms
        # Seconds from the start can look like a spreadsheet's day numbers, but no bout lasts a day.
        if parse_number(row.start) + 1 <= parse_number(row.end) < SPREADSHEET_DAYS[1]:
            raise ValueError(self._out_of_range(row.start))
        return self._epoch_ms(row.start, first), self._epoch_ms(row.end, last)

    def _elapsed_ms(self, text: str, meaning: Meaning, row: Row) -> int | None:
        given_ms = UNITS_MS[self.unit] if self.unit else None
        if given_ms and (watch := _STOPWATCH.fullmatch(text)):
            days, hours, minutes, seconds = (parse_number(part or "0") for part in watch.groups())
            first_part = meaning.first_part or ("h" if given_ms > UNITS_MS["s"] else "m")
            is_hours_and_minutes = watch[2] is None and first_part == "h"
            total_s = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
            return round(total_s * 1000 * (60 if is_hours_and_minutes else 1))
        unit_ms = meaning.unit_ms or given_ms or (1.0 if row.user in self.users_in_ms else None)
        if not unit_ms:
            return None
        value = float(text.replace(",", "")) if unit_ms <= 1 and _GROUPED.fullmatch(text) else self.numbers[text]
        if not 0 <= value * unit_ms < LONGEST_ELAPSED_MS:
            return None
        if given_ms and given_ms != unit_ms:
            raise ValueError(f"the heading gives another unit than --labels-from-start {self.unit}")
        return round(value * unit_ms)

    def _epoch_ms(self, text: str, meaning: Meaning) -> int:
        if _ROUNDED.fullmatch(normalize("NFKC", text)):
            raise ValueError(f"{text} was rounded by a spreadsheet; format the column as a whole number")
        if _TO_THE_MINUTE.fullmatch(text):
            text += "00"
        value, order = parse_number(text), meaning.order or self.order
        if unit_ms := ms_per_unit(value):
            return round(value * unit_ms)
        if moment := parse_date(text, order):
            return round(_in_zone(moment, meaning.zone or self.zone, text).timestamp() * 1000)
        if math.isfinite(value):
            raise ValueError(self._out_of_range(text))
        if order and _is_date(text):
            raise ValueError(f"{text} is not a date in the order {order}, which the sheet or --date-order gives")
        if _STOPWATCH.fullmatch(text):
            raise ValueError(f"{text} has no date; {_FROM_START}")
        raise ValueError(f"'{text}' is neither epoch milliseconds nor a date like 2025-10-09 14:30:00")

    def _out_of_range(self, text: str) -> str:
        if self.unit:
            return f"{text} is negative, or the label ends over 17 days from the start"
        return f"{text} is not an epoch time (13 digits in milliseconds); {_FROM_START}"


def calendar_of(
    rows: Sequence[Row], zone: tzinfo | None, order: DateOrder | None, unit: str | None, users_in_ms: set[str | None]
) -> Calendar:
    """Without `order`, one date like 25/03/2024 settles it for all rows."""
    times = [time for row in rows for time in (row.start, row.end)]
    order = order or date_order_of(time for time in times if not time.isdigit())
    return Calendar(zone, order, unit, users_in_ms, dict(zip(times, parse_column(times), strict=True)))


def users_in_small_ms(rows: Sequence[Row], shortest_usual_ms: int) -> set[str | None]:
    """The people all of whose times are small whole numbers. If most bouts would be shorter, they are not in ms."""
    lengths_ms: dict[str | None, list[int]] = {}
    others = set()
    for row in rows:
        start_ms, end_ms = small_ms(row.start), small_ms(row.end)
        if start_ms is None or end_ms is None:
            others.add(row.user)
        else:
            lengths_ms.setdefault(row.user, []).append(end_ms - start_ms)
    return {user for user, lengths in lengths_ms.items() if median(lengths) >= shortest_usual_ms} - others


def small_ms(text: str) -> int | None:
    """A whole number too small to be an epoch time, as on a clock that counts from a recording's start."""
    whole = re.fullmatch(r"(\d+)(\.0*)?", text)
    return int(whole[1]) if whole and int(whole[1]) < _LONGEST_WITHOUT_UNIT_MS else None


def contradicts_heading(row: Row) -> bool:
    """Whether the start is an epoch time in another unit than its heading states."""
    value, stated_ms = parse_number(row.start), row.meanings[0].unit_ms
    is_epoch = stated_ms is not None and value * stated_ms >= LONGEST_ELAPSED_MS
    return is_epoch and ms_per_unit(value) not in (None, stated_ms)


def _in_zone(moment: datetime, zone: tzinfo | None, text: str) -> datetime:
    if moment.tzinfo:
        return moment
    if zone is None:
        raise ValueError(f"the date {text} needs a time zone, such as --time-zone Asia/Shanghai")
    moment = moment.replace(tzinfo=zone)
    if moment.utcoffset() != moment.replace(fold=1).utcoffset():
        raise ValueError(f"{text} falls in a daylight-saving change; give it an offset like +01:00")
    return moment


def _is_date(text: str) -> bool:
    try:
        return parse_date(text) is not None
    except AmbiguousDate:
        return True
