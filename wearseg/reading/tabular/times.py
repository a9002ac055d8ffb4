"""A table's clock: a column of dates or of numbers in any unit, or else a rate with or without a counter."""

import re
from collections.abc import Sequence

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.options import ReadOptions
from wearseg.reading.tabular.agreement import best_clock
from wearseg.reading.tabular.clocks import FROM_ZERO, NumberColumn, Start, TableClock, Unwrapped, rate_clock
from wearseg.reading.tabular.column_names import time_unit_ms
from wearseg.reading.tabular.date_column import DURATION, DateColumn
from wearseg.reading.tabular.preamble import stated_rate_hz, stated_start
from wearseg.reading.tabular.preview import Head
from wearseg.reading.timing.clock import usual_step
from wearseg.support.dates import DAY_MS, SPREADSHEET_1970, SPREADSHEET_DAYS, YEAR_2000_MS, DateOrder, ms_per_unit
from wearseg.support.delimited import parse_number

SAMPLE_INDEX = "uncompressedsampleindex"  # A table that has it leaves out still time, so its steps may be long.
_US, _NS = 1e-3, 1e-6  # In ms.
_UNIT_NAMES = {6e4: "minutes", 1e3: "seconds", 1.0: "ms", _US: "µs", _NS: "ns"}
_USUAL_STEP_MS = (0.45, 210)  # 5 to 2,000 Hz. That is less than a thousandfold, so just one unit fits.
_EPOCH_STEP_MS = (0.2, 120_000)  # A number that looks like an epoch time must also advance like one.
_LONGEST_UPTIME_NS = 1e15  # Eleven days. As µs since 1970, a larger number is a plausible date.
_DAY_NUMBERS = {"a spreadsheet's days, local": SPREADSHEET_1970, "MATLAB's days, local": 719_529}  # Each with 1970's.
_LONGEST_ELAPSED_MS = 1e13
_LONGEST_DAY_NUMBER_STEP_MS = 10_000
_MOST_ROUNDED_TIMES = 4  # Round numbers that keep advancing, like 10,000,000 ns and its multiples, are a good clock.
_ZONE_LETTERS = re.compile(r" (?!GMT)[A-Z]{2,3}T$")  # Like CST, which may mean several zones.
_NO_VALUE = re.compile("nan|nat|n/?a|null|none", re.IGNORECASE)
_HAS_TIME = re.compile(".*:.*")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d:\d\d([.,:]\d+)?")


def choose_clock(head: Head, columns: Sequence[int], options: ReadOptions) -> TableClock:
    """The best of these columns. Without one, `--rate` or the rate that is stated above the table."""
    clocks, problems = [], {}
    empty = [column for column in columns if head.rows and all(map(_NO_VALUE.fullmatch, head.cells(column)))]
    for column in (column for column in columns if column not in empty):
        try:
            clocks.append(_column_clock(head, column, options.date_order))
        except WearsegError as error:
            problems[column] = error
    if clocks:
        clock = best_clock(clocks)
        # Dates that cannot be read are no loss beside an epoch time. Beside any other clock they are.
        lost = [column for column in problems if clock.kind != "utc" and _mostly(_HAS_TIME, head.cells(column))]
        warnings = [
            f"only {clock.name} gives its times, as it {problems[c].cause} ({problems[c].remedy})" for c in lost
        ]
        return clock._replace(warnings=(*clock.warnings, *warnings))
    if problems and not options.rate_hz:
        raise next(iter(problems.values()))
    if rate_hz := options.rate_hz or stated_rate_hz(head.preamble):
        return rate_clock(head, rate_hz, start_of(head, options.date_order))
    cause = f"has no times in its column {head.name(empty[0])}" if empty else "has no column time"
    raise WearsegError(head.file.path, cause, "Give --rate, or name the column in --columns")


def start_of(head: Head, order: DateOrder | None) -> Start:
    """The date or epoch time that is stated above the table."""
    text = stated_start(head.preamble) or ""
    number = parse_number(text)
    if unit_ms := ms_per_unit(number):
        return Start(number * unit_ms, "utc")
    date = DateColumn(head.file.path, 0, 0, order).parse_one(_ZONE_LETTERS.sub("", text))
    if not date:
        return FROM_ZERO
    local_ms, offset_ms = date
    return Start(local_ms, "local") if offset_ms is None else Start(local_ms - offset_ms, "utc")


def _column_clock(head: Head, column: int, order: DateOrder | None) -> TableClock:
    name, cells = head.name(column), head.cells(column)
    if not head.rows:
        raise WearsegError(head.file.path, "has no rows under its header", "Copy or export it again")
    numbers = np.array([parse_number(cell) for cell in cells])
    if np.isfinite(numbers).sum() > len(cells) / 2:
        clock = _number_clock(head, column, name, numbers[np.isfinite(numbers)])
    elif _mostly(_TIME_OF_DAY, cells):
        dates = DateColumn(head.file.path, column, column, order, prefix="1970-01-01 ")
        clock = TableClock(Unwrapped(dates, [DAY_MS]), (column,), "elapsed", "a time of day, without a date")
    elif _mostly(DURATION, cells):
        clock = TableClock(DateColumn(head.file.path, column, column, order), (column,), "elapsed", "durations")
    else:
        clock = _date_clock(head, column, name, order)
    return clock._replace(name=name, description=f"{name}: {clock.description}")


def _date_clock(head: Head, column: int, name: str, order: DateOrder | None) -> TableClock:
    cells = head.cells(column)
    has_time_beside = not _mostly(_HAS_TIME, cells) and _mostly(_TIME_OF_DAY, head.cells(column + 1))
    last = column + 1 if has_time_beside else column
    dates = DateColumn(head.file.path, column, last, order)
    stamps = [stamp for row in head.rows if (stamp := dates.parse_one(" ".join(row[column : last + 1])))]
    if not stamps:
        cause = f"has timestamps like '{''.join(cells[:1])[:40]}', which are not dates with a time of day"
        remedy = "Write them like 2016-10-31 01:27:59.970; if a spreadsheet saved it, use the original file"
        raise WearsegError(head.file.path, cause, remedy)
    times_ms = np.array([time_ms for time_ms, _ in stamps])
    has_lost_seconds = not (times_ms % 60_000).any() and len(set(stamps)) < len(stamps) / 2
    if has_lost_seconds and len(stamps) > 100:
        raise _rounded(head, name, cells[0])
    usual_ms, offset_ms = float(np.median(times_ms)), stamps[0][1]
    if offset_ms is None:
        return TableClock(dates, (column, last), "local", "local dates", usual_ms=usual_ms)
    description = "dates with their offset from UTC"
    usual_ms = float(np.median([time_ms - (own_ms or 0) for time_ms, own_ms in stamps]))
    return TableClock(dates, (column, last), "local", description, usual_ms=usual_ms, is_utc=True)


def _number_clock(head: Head, column: int, name: str, numbers: np.ndarray) -> TableClock:
    usual, step, stated_ms = float(np.median(numbers)), usual_step(numbers), time_unit_ms(name)
    if usual > 1e8 and len(numbers) > _MOST_ROUNDED_TIMES >= len(np.unique(numbers)):
        sixth_digit = 10 ** (np.floor(np.log10(usual)) - 5)  # A spreadsheet keeps no more.
        if not (numbers % sixth_digit).any():
            raise _rounded(head, name, f"{usual:.2E}")
    epoch_unit_ms = _epoch_unit_ms(numbers, step)
    if epoch_unit_ms and stated_ms in (None, epoch_unit_ms):
        return _epoch_clock(column, name, usual * epoch_unit_ms, epoch_unit_ms)
    if not stated_ms and step and (step * DAY_MS < _LONGEST_DAY_NUMBER_STEP_MS or head.find(SAMPLE_INDEX) is not None):
        for description, day_of_1970 in _DAY_NUMBERS.items():
            if SPREADSHEET_DAYS[0] < usual - day_of_1970 + SPREADSHEET_1970 < SPREADSHEET_DAYS[1]:
                days = NumberColumn(column, DAY_MS, -day_of_1970 * DAY_MS)
                return TableClock(days, (column,), "local", description, usual_ms=(usual - day_of_1970) * DAY_MS)
    unit_ms = stated_ms or _unit_by_step(step)
    if not unit_ms or usual * unit_ms >= _LONGEST_ELAPSED_MS:
        cause = f"has {name} values like {usual:g}, whose unit cannot be told from their size and steps"
        raise WearsegError(head.file.path, cause, "Give --rate, or put the unit in the heading, like time (ms)")
    description = f"{_UNIT_NAMES[unit_ms]} from the start{'' if stated_ms else ', going by their steps'}"
    return TableClock(NumberColumn(column, unit_ms), (column,), "elapsed", description)


def _epoch_clock(column: int, name: str, usual_ms: float, unit_ms: float) -> TableClock:
    if unit_ms == _NS and usual_ms < YEAR_2000_MS:  # No wearable of the last century counted in ns.
        warning = f"{name} is too small for a time since 1970, and is counted from 2000, like Polar's (check the dates)"
        read = NumberColumn(column, unit_ms, YEAR_2000_MS, valid_ms=(YEAR_2000_MS + 1e11, 1e13))
        usual_ms += YEAR_2000_MS
        return TableClock(read, (column,), "local", "ns since 2000", usual_ms=usual_ms, warnings=(warning,))
    read = NumberColumn(column, unit_ms, valid_ms=(1e11, 1e13))
    description = f"{_UNIT_NAMES[unit_ms]} since 1970, in UTC"
    return TableClock(read, (column,), "utc", description, usual_ms=usual_ms, is_utc=True)


def _epoch_unit_ms(numbers: np.ndarray, step: float) -> float | None:
    """The unit in which these are epoch times, by their size and by their steps."""
    usual = float(np.median(numbers))
    unit_ms = ms_per_unit(usual)
    if not unit_ms or not step:
        return unit_ms
    is_too_fast = step * unit_ms <= _EPOCH_STEP_MS[0]
    is_in_order = (np.diff(numbers) >= 0).all()  # The steps of shuffled rows say nothing.
    is_too_slow = is_in_order and step * unit_ms > _EPOCH_STEP_MS[1]
    # A count of ns since a phone was switched on can be as large as an epoch time in µs.
    is_uptime = unit_ms == _US and usual < _LONGEST_UPTIME_NS and step * _NS > _USUAL_STEP_MS[0]
    return None if is_too_fast or is_too_slow or is_uptime else unit_ms


def _unit_by_step(step: float) -> float | None:
    if not step or step == 1:  # Steps of 1 may be seconds, milliseconds or a count of the rows.
        return None
    shortest_ms, longest_ms = _USUAL_STEP_MS
    return next((unit for unit in (1e3, 1.0, _US, _NS) if shortest_ms <= step * unit <= longest_ms), None)


def _mostly(pattern: re.Pattern[str], cells: list[str]) -> bool:
    return sum(bool(pattern.fullmatch(cell)) for cell in cells) > len(cells) / 2


def _rounded(head: Head, name: str, example: str) -> WearsegError:
    cause = f"has {name} values rounded to {example}, as a spreadsheet does on saving"
    return WearsegError(head.file.path, cause, "Use the original file, or give --rate")
