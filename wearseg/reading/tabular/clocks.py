"""The ways to get a time for each row of a table: from a column of numbers, from a counter, or by counting rows."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wearseg.reading.blocks import ClockKind
from wearseg.reading.tabular.fields import Fields
from wearseg.reading.tabular.preview import Head

COUNTER = "(packet|sample|frame)?counter"
_FAR_SHARE = 1 / 16  # Of a cycle. Rows out of order and daylight saving step back by less.
_MOST_CORRUPTED = 5  # In a block. More counts beyond a cycle show that the counter has a longer one.

Stamps = tuple[np.ndarray, np.ndarray | None]
"""Each row's time in ms, NaN where it has none, and its offset from UTC if the timestamps state one."""


class TableClock(NamedTuple):
    """`read` takes one block after another. It needs the `columns`.

    `usual_ms` is a time near the table's start, where its column has dates; it `is_utc` if they state so.
    `others` are the table's other clocks, which should keep step with this one.
    """

    read: Callable[[Fields], Stamps]
    columns: tuple[int, ...]
    kind: ClockKind
    description: str
    name: str = ""
    usual_ms: float | None = None
    is_utc: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    others: tuple["TableClock", ...] = ()


class Start(NamedTuple):
    """When a table's first row was taken."""

    time_ms: float
    kind: ClockKind


FROM_ZERO = Start(0.0, "elapsed")


@dataclass
class CountedRows:
    """The clock of a table without times."""

    rate_hz: float
    start_ms: float = 0.0
    rows: int = 0

    def __call__(self, fields: Fields) -> Stamps:
        takes_time = fields.is_row.copy()
        for line in np.flatnonzero(fields.misfits).tolist():  # A damaged row has taken its time too.
            takes_time[line] = bool(re.search(rb"\d", fields.block[fields.starts[line] : fields.ends[line]]))
        numbers = self.rows + np.flatnonzero(fields.is_row[takes_time])
        self.rows += int(takes_time.sum())
        return self.start_ms + numbers * (1000 / self.rate_hz), None


@dataclass
class NumberColumn:
    """Times that count a unit, from `start_ms`. Those outside `valid_ms` are none."""

    column: int
    unit_ms: float
    start_ms: float = 0.0
    valid_ms: tuple[float, float] = (-1e13, 1e13)

    def __call__(self, fields: Fields) -> Stamps:
        time_ms = fields.numbers([self.column], float)[0]
        if self.unit_ms != 1 or self.start_ms:
            with np.errstate(over="ignore"):
                time_ms = np.round(time_ms * self.unit_ms + self.start_ms, 3)
        time_ms[~((time_ms >= self.valid_ms[0]) & (time_ms < self.valid_ms[1]))] = np.nan
        return time_ms, None


@dataclass
class Unwrapped:
    """A clock that starts again at `zero_ms`, made to run on. A gap of a whole cycle cannot be seen.

    Its cycle is the shortest of `cycles_ms` that it has not outgrown.
    """

    read: Callable[[Fields], Stamps]
    cycles_ms: Sequence[float]
    zero_ms: float = 0.0
    last_ms: float | None = None
    was_far: bool = False  # The last row was far from the one before it.

    def __call__(self, fields: Fields) -> Stamps:
        time_ms, _ = self.read(fields)
        while self.cycles_ms[1:] and np.sum(time_ms - self.zero_ms >= self.cycles_ms[0]) > _MOST_CORRUPTED:
            self.cycles_ms = self.cycles_ms[1:]
        if (is_timed := np.isfinite(time_ms)).any():
            time_ms[is_timed] = self._run_on(time_ms[is_timed])
        return time_ms, None

    def _run_on(self, time_ms: np.ndarray) -> np.ndarray:
        cycle_ms = self.cycles_ms[0]
        since_ms = time_ms[0] if self.last_ms is None else self.last_ms
        nearest_ms = np.unwrap(np.r_[since_ms, time_ms], period=cycle_ms)
        steps_ms = np.diff(nearest_ms)
        is_far = np.abs(steps_ms) > _FAR_SHARE * cycle_ms
        # A lone far step back is a gap of over half a cycle. Two in a row lead to a corrupted value, and back.
        is_lone = is_far & ~np.r_[self.was_far, is_far[:-1]] & ~np.r_[is_far[1:], True]
        time_ms = nearest_ms[1:] + cycle_ms * np.cumsum(is_lone & (steps_ms < 0))
        self.last_ms, self.was_far = time_ms[-1], bool(is_far[-1])
        return time_ms


def rate_clock(head: Head, rate_hz: float, start: Start) -> TableClock:
    """Rows at a stated rate. They go by a counter of samples if there is one, as only that shows lost rows."""
    column = head.find(COUNTER)
    steps = np.diff(head.numbers([column])[0]) if column is not None else np.empty(0)
    if column is not None and len(steps) and np.median(steps) == 1:
        return counter_clock(head, column, 1000 / rate_hz, (2**8, 2**16, 2**32), start)
    description = f"rows counted at {rate_hz:g} Hz, {_from(start)}"
    return TableClock(CountedRows(rate_hz, start.time_ms), (), start.kind, description)


def counter_clock(head: Head, column: int, tick_ms: float, cycles: Sequence[int], start: Start) -> TableClock:
    """A device's counter, which wraps to 0 at one of the rising `cycles`. What it skips is a gap."""
    zero_ms = start.time_ms - head.numbers([column])[0, 0] * tick_ms
    ticks = Unwrapped(NumberColumn(column, tick_ms, zero_ms), [cycle * tick_ms for cycle in cycles], zero_ms)
    description = f"{head.name(column)}: ticks of {tick_ms:.4g} ms, {_from(start)}"
    return TableClock(ticks, (column,), start.kind, description, head.name(column))


def _from(start: Start) -> str:
    return "from 0" if start.kind == "elapsed" else "from its start time"
