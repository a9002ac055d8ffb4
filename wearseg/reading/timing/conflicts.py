"""Two signals in one time. Rows that are only late fit into a hole; rows that conflict have no room.

A run is a stretch of the file in which the clock goes on without a jump. Here a number stands for five seconds:

    0 1 | 90 91 | 4 5 8 9 | 6 7 | 4 5

90 91 is an excursion, 6 7 is late and fits into a hole, and the second 4 5 conflicts with the first.
"""

import math

import numpy as np

from wearseg.reading.timing.backlog import spread_backlogs
from wearseg.reading.timing.clock import MAX_SPEEDUP, SESSION_GAP_MS, counted_period_ms
from wearseg.segments import runs

JUMP_MS = 3000  # Bluetooth has delivered, resent or given up on a packet by then.
MAX_EXCURSION_MS = 60_000  # A clock that stays elsewhere for longer is believed.
_SLACK_SHARE = 0.05  # Of a jump. Coming back as near as this is no accident.
_MIN_ROWS = 20  # Fewer rows are a packet or two, which say nothing of the clock.
_MIN_STEP_BACK_MS = 800  # Of a slow sensor, the rows of so long a time are enough.
_OUTNUMBERED = 10  # So many times the rows that were there first are a backlog, and no second take of them.
_SHUFFLED_SHARE = 0.25  # Where more steps than this jump back, the order of the rows means nothing.
_JOSTLED_SHARE = 0.15  # Where more steps than this go back, packets overtake each other. No clock is set so often.
_OPEN_RUNS = 8  # A run may go on after so many others have interrupted it.
_NEAR_MS = 2000  # The time between rows that are closer than this counts as filled.


def find_conflicts(stamps: np.ndarray, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the outliers, and of the rows whose time is filled already. `stamps` are in file order."""
    steps = np.diff(stamps)
    if (steps < -JUMP_MS).sum() > max(_SHUFFLED_SHARE * np.count_nonzero(steps), _OPEN_RUNS):
        return np.zeros(len(stamps), bool), np.zeros(len(stamps), bool)
    by_time, run_of = np.argsort(stamps, kind="stable"), _number_runs(stamps)
    is_suspect = _suspect_runs(stamps, run_of)[run_of]
    is_jostled = ((steps < 0) & (steps > -JUMP_MS)).sum() > _JOSTLED_SHARE * np.count_nonzero(steps)
    period_ms = 1000 / rate_hz if rate_hz else _period_ms(stamps, run_of, is_jostled)

    # A suspect needs trusted rows in its session. The last run may be the start of a new one.
    sessions = np.empty(len(stamps), int)
    sessions[by_time] = np.cumsum(np.diff(stamps[by_time], prepend=-np.inf) > SESSION_GAP_MS)
    is_kept = np.bincount(sessions, ~is_suspect | (run_of == run_of[-1]))[sessions] > 0
    # The run that began first keeps its time, but a suspect yields to all others.
    _drop_without_room(stamps, by_time, run_of + is_suspect * len(stamps), is_kept, period_ms, least_rows=1)
    if not is_jostled:  # A clock may also step back by less than a jump.
        least_rows = min(_MIN_ROWS, math.ceil(_MIN_STEP_BACK_MS / period_ms))
        steps_back = np.zeros(len(stamps), int)
        steps_back[is_kept] = np.cumsum(np.diff(stamps[is_kept], prepend=-np.inf) < 0)
        _drop_without_room(stamps, by_time, steps_back, is_kept, period_ms, least_rows)
    return ~is_kept & is_suspect, ~is_kept & ~is_suspect


def _number_runs(stamps: np.ndarray) -> np.ndarray:
    """Each row's run. The rows after a jump continue a recent run that ended where they begin."""
    starts = np.flatnonzero(np.abs(np.diff(stamps, prepend=np.inf)) > JUMP_MS)
    stops = np.r_[starts[1:], len(stamps)]
    numbers: list[int] = []
    ends_ms: dict[int, float] = {}
    for first_ms, last_ms in zip(stamps[starts].tolist(), stamps[stops - 1].tolist(), strict=True):
        continued = (run for run in reversed(numbers[-_OPEN_RUNS:]) if abs(first_ms - ends_ms[run]) <= JUMP_MS)
        numbers.append(next(continued, len(ends_ms)))
        ends_ms[numbers[-1]] = last_ms
    return np.repeat(numbers, stops - starts)


def _suspect_runs(stamps: np.ndarray, run_of: np.ndarray) -> np.ndarray:
    """The runs that are tiny, or excursions: the clock jumps away for a short time, and back to where it would be."""
    is_tiny = np.bincount(run_of) < _MIN_ROWS
    if is_tiny.all():
        return is_tiny
    stamps, run_of = stamps[~is_tiny[run_of]], run_of[~is_tiny[run_of]]  # An outlier would hide where a run leads.
    starts, stops = runs(run_of)
    firsts, lasts = np.full(len(is_tiny), len(stamps) - 1), np.zeros(len(is_tiny), int)
    np.minimum.at(firsts, run_of[starts], starts)
    np.maximum.at(lasts, run_of[starts], stops - 1)
    away_ms = stamps[firsts] - stamps[firsts - 1]
    ahead_ms = away_ms + stamps.take(lasts + 1, mode="clip") - stamps[lasts]
    # Rows may be lost at the two jumps, which leaves the clock ahead. Only late packets leave it behind.
    slack_ms = np.clip(_SLACK_SHARE * np.abs(away_ms), JUMP_MS, MAX_EXCURSION_MS)
    comes_back = (ahead_ms >= -2 * JUMP_MS) & (ahead_ms <= slack_ms)
    is_enclosed = (firsts > 0) & (lasts < len(stamps) - _MIN_ROWS)
    is_brief = np.abs(stamps[lasts] - stamps[firsts]) <= np.minimum(np.abs(away_ms) - JUMP_MS, MAX_EXCURSION_MS)
    return (comes_back & is_enclosed & is_brief) | is_tiny


def _period_ms(stamps: np.ndarray, run_of: np.ndarray, is_jostled: bool) -> float:
    """Sorted rows seem too dense if they hold conflicts, so the runs are laid end to end to be counted."""
    if is_jostled:  # The runs then overlap by right.
        return counted_period_ms(np.sort(stamps[run_of == np.bincount(run_of).argmax()]))
    steps = np.diff(stamps[np.lexsort((stamps, run_of))], prepend=np.inf)
    end_to_end = np.cumsum(np.where((steps < 0) | (steps > MAX_EXCURSION_MS), 0, steps))
    counted = counted_period_ms(spread_backlogs(end_to_end)[0])
    # Unless the rows come in bursts, the short steps in file order are surer: losses do not lengthen them.
    starts, _ = runs(stamps)
    short_step = float(np.quantile(np.abs(np.diff(stamps[starts])) / np.diff(starts), 0.25))
    return counted if short_step * MAX_SPEEDUP < counted else max(counted_period_ms(np.sort(stamps)), short_step)


def _drop_without_room(
    stamps: np.ndarray, by_time: np.ndarray, ranks: np.ndarray, is_kept: np.ndarray, period_ms: float, least_rows: int
) -> None:
    """Clear `is_kept` where at least `least_rows` rows of one rank lie in time that rows of a lower rank fill."""
    sorted_ms, rows = stamps[by_time], np.flatnonzero(is_kept)
    rows = rows[np.argsort(ranks[rows], kind="stable")]
    starts, stops = runs(ranks[rows])
    latest_before = np.r_[-np.inf, np.maximum.accumulate(stamps[rows])][starts]
    behind = np.add.reduceat(stamps[rows] <= np.repeat(latest_before, stops - starts), starts, dtype=np.int32)
    for start, stop in zip(starts[behind >= least_rows], stops[behind >= least_rows], strict=True):
        own = rows[start:stop]
        own_ms = stamps[own]
        around = by_time[slice(*np.searchsorted(sorted_ms, (own_ms.min() - _NEAR_MS, own_ms.max() + _NEAR_MS)))]
        earlier_ms = stamps[around[is_kept[around] & (ranks[around] < ranks[own[0]])]]
        if len(earlier_ms) and (is_surplus := _surplus(own_ms, earlier_ms, period_ms)).sum() >= least_rows:
            is_kept[own[is_surplus]] = False


def _surplus(own_ms: np.ndarray, earlier_ms: np.ndarray, period_ms: float) -> np.ndarray:
    """Which of these rows lie in the time of the earlier, sorted ones; none if there is room for half of them."""
    starts, stops = runs(earlier_ms)
    packets_ms, sizes = earlier_ms[starts], stops - starts
    # A packet's slot lasts until the next one. Before a long hole, only the first half of its own time is sure.
    until_next_ms = np.diff(packets_ms, append=np.inf)
    has_next = until_next_ms <= _NEAR_MS
    slots_ms = np.where(has_next, until_next_ms, sizes * period_ms / 2)
    slots = np.searchsorted(packets_ms, own_ms, "right") - 1
    is_inside = (slots >= 0) & (own_ms - packets_ms[slots] < slots_ms[slots])
    if not is_inside.any():
        return is_inside
    free_rows = np.where(has_next, until_next_ms / period_ms - sizes, 0)
    shared = slice(slots[is_inside].min(), slots[is_inside].max() + 1)
    return is_inside & (2 * free_rows[shared].sum() < is_inside.sum() < _OUTNUMBERED * sizes[shared].sum())
