"""A link that stalls sends its backlog in a burst. Timestamps taken on arrival then show a gap where no row is lost."""

import numpy as np

from wearseg.reading.timing import clock
from wearseg.segments import runs

_MIN_STALL_MS = 2000  # The clock's own fit bridges shorter stalls, unless they come all the time.
_HIGHEST_RATE = 4  # Times the usual one. Slower rows that do not fill their gap are a session with a higher rate.
_BRIEF_MS = 60_000  # A backlog that drains sooner may have lost half its rows.
_SLACK = 1.1  # A backlog that lacks less than this factor of its rows is whole.


def spread_backlogs(stamps_ms: np.ndarray, rate_hz: float = 0, *, is_last: bool = True) -> tuple[np.ndarray, int]:
    """Sorted timestamps with each backlog spread over its stall, and the rows before a backlog that may yet go on.

    `rate_hz` is that of earlier rows, if there were any.
    """
    if len(stamps_ms) < clock.MIN_SESSION_ROWS or stamps_ms[0] == stamps_ms[-1] or clock.is_even(np.diff(stamps_ms)):
        return stamps_ms, len(stamps_ms)
    starts, stops = runs(stamps_ms)
    arrivals, size = stamps_ms[starts], int(clock.quick_median(stops - starts))
    period = 1000 / rate_hz if rate_hz else clock.counted_period_ms(stamps_ms)
    if not rate_hz and not clock.is_too_fast(pace := clock.pace_ms(arrivals, starts), period, size):
        period = min(pace, period)

    # A packet is on time if no later one comes sooner than the sensor could have sampled it. It ends a burst.
    delay = arrivals - stops * period / clock.RATE_CHANGE
    lasts = np.flatnonzero(delay <= np.minimum.accumulate(delay[::-1])[::-1])
    firsts = np.r_[0, lasts[:-1] + 1]
    if len(lasts) > 2 and not rate_hz:
        period = clock.period_between(arrivals[lasts], stops[lasts], 0.5, min(clock.FIT_ROWS, len(stamps_ms) // 8))
    rows, burst_ms = stops[lasts] - starts[firsts], arrivals[lasts] - arrivals[firsts]
    stall_ms = np.diff(arrivals, prepend=-np.inf)[firsts]
    gained_ms = (rows - size) * period - burst_ms
    follows_stall = 3 * stall_ms > burst_ms
    is_burst = follows_stall & (gained_ms > max(clock.HOLE_MS, size * period))

    is_open = is_burst & (arrivals[lasts] > arrivals[-1] - _MIN_STALL_MS) & (stall_ms > _MIN_STALL_MS) & (not is_last)
    is_sustained = rows[is_burst].sum() > len(stamps_ms) / 2
    is_burst = follows_stall & (gained_ms > (0 if is_sustained else max(_MIN_STALL_MS, size * period)))
    is_brief = burst_ms < _BRIEF_MS
    fills_stall = np.where(is_brief, 2 * gained_ms > stall_ms, np.abs(gained_ms - stall_ms) < (_SLACK - 1) * stall_ms)
    is_burst &= fills_stall | (is_brief & is_sustained & (len(lasts) > 2)) | (gained_ms > _HIGHEST_RATE * burst_ms)
    settled = int(starts[firsts[is_open]].min(initial=len(stamps_ms)))
    if not is_burst.any():
        return stamps_ms, settled

    elapsed_ms = stall_ms + burst_ms
    lacks_rows = elapsed_ms > _SLACK * rows * period + max(size * period, clock.HOLE_MS)
    # A stall may begin within a packet. The rest of that packet then comes with the backlog, and is older than it.
    surplus_ms = rows * period - elapsed_ms
    has_rest = (stall_ms > _MIN_STALL_MS) & (surplus_ms > period) & (surplus_ms < size * period)
    spacing = np.where(lacks_rows | has_rest, period, elapsed_ms / rows)
    packets_after = (np.repeat(stops[lasts], rows) - 1 - np.arange(len(stamps_ms))) // size
    spread = np.repeat(arrivals[lasts], rows) - packets_after * size * np.repeat(spacing, rows)
    spread = np.maximum(spread, np.repeat(arrivals[firsts] - stall_ms, rows))
    return np.where(np.repeat(is_burst, rows), spread, stamps_ms), settled
