"""A table with several columns of time: which one to take, and whether the others agree with it."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.blocks import Log
from wearseg.reading.files import PADDING
from wearseg.reading.tabular.clocks import TableClock
from wearseg.reading.tabular.date_column import DateColumn
from wearseg.reading.tabular.fields import Fields
from wearseg.reading.timing.local_time import HOUR_MS
from wearseg.support.dates import date_text, is_plausible

_KINDS_BEST_FIRST = ("utc", "local", "elapsed")
_ZONE_STEP_MS, _WIDEST_ZONE_MS = HOUR_MS // 4, 14 * HOUR_MS
_SET_ALIKE_MS = 60_000  # Two clocks that were both set by hand differ by less.
_JITTER_MS = 2000  # A column may be cut to whole seconds, or hold the times at which packets arrived.
_DRIFT = 0.01  # Of the time that has passed. A cheap sensor's clock is this much fast or slow.
_COMPARED_ROWS = 5  # Their median is not moved by one corrupted row.
_REMEDY = "choose with --columns"


def best_clock(clocks: Sequence[TableClock]) -> TableClock:
    """Epoch time, then dates, then time from the start. But a written date goes before a number that it belies."""
    best = min(clocks, key=_rank)
    written = [clock for clock in clocks if _is_written(clock) and not _is_implausible(clock)]
    if written and _dates_differ(best, written[0]):
        best = written[0]
    others = tuple(clock for clock in clocks if clock is not best)
    best = best._replace(others=others)
    other = next((other for other in others if _dates_differ(best, other)), None)
    if not other:
        return best
    if _is_written(best) and not _is_implausible(best) and (other.warnings or _is_implausible(other)):
        return best._replace(notes=(f"{_says(other)}, as a clock does that was never set; {best.name} is used",))
    warning = f"its time columns disagree: {_says(best)}, and {_says(other)}; the first is used ({_REMEDY})"
    return best._replace(warnings=(*best.warnings, warning))


class Agreement:
    """Compares a table's clocks at its start, and at the end of each block. The log is told once if they part."""

    def __init__(self, clock: TableClock, separator: bytes, log: Log) -> None:
        self._clock, self._separator, self._log = clock, separator, log
        self._others = clock.others
        self._starts: dict[tuple[int, ...], tuple[float, float] | None] = {}

    def check(self, fields: Fields, time_ms: np.ndarray) -> None:
        """`time_ms` is what the chosen clock has read in these rows."""
        for other in self._others:
            start = self._starts.get(other.columns) or self._compare(other, fields, time_ms, slice(_COMPARED_ROWS))
            self._starts[other.columns] = start
            end = self._compare(other, fields, time_ms, slice(-_COMPARED_ROWS, None))
            if start and end and self._have_parted(other, start, end):
                self._others = ()
                return

    def _compare(
        self, other: TableClock, fields: Fields, own_ms: np.ndarray, rows: slice
    ) -> tuple[float, float] | None:
        """The time of these rows, and how far the other clock is ahead there."""
        bounds = zip(fields.row_starts[rows].tolist(), fields.row_ends[rows].tolist(), strict=True)
        text = b"".join(fields.block[start:end] + b"\n" for start, end in bounds)
        few = Fields(bytes(PADDING) + text, self._separator, max(other.columns) + 1, np.inf)
        if len(few) == len(own_ms[rows]) > 0:
            with suppress(WearsegError):
                ahead_ms = other.read(few)[0] - own_ms[rows]
                if np.isfinite(ahead_ms).all():
                    return float(np.median(own_ms[rows])), float(np.median(ahead_ms))
        return None

    def _have_parted(self, other: TableClock, start: tuple[float, float], end: tuple[float, float]) -> bool:
        passed_ms, gained_ms = end[0] - start[0], end[1] - start[1]
        has_local_time = any(_is_written(clock) for clock in (self._clock, other))
        # Daylight saving moves a written time by whole hours, and a time of day starts again at midnight.
        unexplained_ms = _off_multiple(gained_ms, HOUR_MS) if has_local_time else abs(gained_ms)
        if unexplained_ms < _JITTER_MS + _DRIFT * abs(passed_ms):
            return False
        self._log.warnings.append(
            f"its time columns disagree: {passed_ms / 1000:,.0f} s pass by {self._clock.name}, and "
            f"{(passed_ms + gained_ms) / 1000:,.0f} s by {other.name}; the first is used ({_REMEDY})"
        )
        return True


def _rank(clock: TableClock) -> tuple[bool, int, bool]:
    """Lower is better. Any date is worth more than none, but a plausible one goes first."""
    is_doubtful = clock.kind == "elapsed" or _is_implausible(clock)
    return is_doubtful, _KINDS_BEST_FIRST.index(clock.kind), bool(clock.warnings)


def _is_written(clock: TableClock) -> bool:
    return isinstance(getattr(clock.read, "read", clock.read), DateColumn)


def _is_implausible(clock: TableClock) -> bool:
    return clock.usual_ms is None or not is_plausible(clock.usual_ms)


def _dates_differ(one: TableClock, other: TableClock) -> bool:
    """Whether both have dates, which no time zone can bring together."""
    if one.usual_ms is None or other.usual_ms is None:
        return False
    apart_ms = abs(one.usual_ms - other.usual_ms)
    if one.is_utc and other.is_utc:
        return apart_ms > _SET_ALIKE_MS
    return apart_ms > _WIDEST_ZONE_MS + _SET_ALIKE_MS or _off_multiple(apart_ms, _ZONE_STEP_MS) > _SET_ALIKE_MS


def _off_multiple(value: float, step: float) -> float:
    return abs(value - step * round(value / step))


def _says(clock: TableClock) -> str:
    return f"{clock.name} says {date_text(clock.usual_ms or 0)}"
