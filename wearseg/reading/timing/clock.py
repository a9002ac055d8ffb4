"""From sorted stamps, shared by packets or bunched by Bluetooth, to sessions and sample times."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearseg.segments import runs, true_runs
from wearseg.support.dates import ms_per_unit as ms_per_unit  # It was released from here.

SESSION_GAP_MS = 10_000
MIN_SESSION_ROWS = 30  # Fewer give no rate to speak of.
MIN_PACKET_ROWS, _CUT_SHARE = 4, 0.1  # Fewer rows share a timestamp by chance, and seldom are more packets cut.
HOLE_MS = 250  # Bluetooth's ordinary delays are shorter.
_CATCH_UP_MS = 2000  # A stalled link has sent its backlog by then.
FIT_ROWS = 512  # Enough to hold a packet that came without delay, and few enough to follow a drifting clock.
_EVEN_SHARE = 0.06  # Steps that differ by less than this share need no new clock.
RATE_CHANGE = 1.4  # Sensors' rates come in steps of 1.5 or 2; drift and jitter are far smaller.
MAX_SPEEDUP = 2.2  # Rows that follow each other this much faster than their count over time says come in bursts.
_HEAVY_LOSS = 1.2  # A poor link stretches the counted period by less than this factor.
_FASTEST_WRIST_MS, _WATCH_MS = 4, (8.9, 10.5)  # 250 Hz; and 100 to 106 Hz, give or take 5 %.
_COUNTED_ROWS = 1024  # Ten seconds of the watch: several bursts, and seldom a gap.
_COUNTED_QUANTILE = 0.4  # Gaps lengthen more of those stretches than backlogs shorten.
LOST_STEP = 1.6  # Times the usual step. Jitter and Bluetooth's connection interval give up to 1.5.
_EXACT_SHARE, _SELDOM_SHARE = 0.05, 0.03  # A sensor's own clock keeps all but 3 % of its steps within 5 % of the mean.
_EARLY_STEP = 0.55  # Of the time that a packet needs. Jitter does not shorten a step so much.
_STRAY_ROWS, _BURST_SHARE = 3, 0.005  # Fewer early steps are the odd stray row.
_STRAY_STEP = 0.25  # Of the packet interval. What follows so soon is a stray row, and no packet of its own.
_ASTRAY_SHARE = 0.005  # Fewer packets far from the even clock are the odd late one.
_MIN_PAUSES, _MAX_PAUSE_MS = 12, 1000  # So many short pauses at equal distances are the link's rhythm, and no losses.
_EXACT_PAUSES_SHARE = 0.9  # If so many are whole steps long, a sensor's own clock has missed them.
_PAUSED_SHARE = 0.45  # Of the time. A link that loses less is poor; one that pauses for more sends in bursts.
_LINK_MS = 100  # Bluetooth connection intervals are shorter, as a rule.
_SMOOTHED_PACKETS = 15  # Enough to hold one that came with little delay.
_SAMPLE_SIZE = 4096  # Enough values for a median.


class Session(NamedTuple):
    """Rows `start:stop` of a recording, taken without a long gap between its first and last stamp."""

    start: int
    stop: int
    start_ms: int
    end_ms: int
    rate_hz: float


def quick_median(values: np.ndarray) -> float:
    """The median of an even sample of the values."""
    stride = len(values) // _SAMPLE_SIZE | 1  # An odd stride does not keep in step with packets of even size.
    ordered = np.sort(values[::stride])
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2 if len(ordered) else np.nan


def usual_step(stamps: np.ndarray) -> float:
    """From one row to the next, also where rows share a timestamp or are out of order; 0 if all share one."""
    ordered = np.sort(stamps[np.isfinite(stamps)])
    first_rows, _ = runs(ordered)
    return quick_median(np.diff(ordered[first_rows]) / np.diff(first_rows)) if len(first_rows) > 1 else 0.0


def counted_period_ms(stamps_ms: np.ndarray) -> float:
    """Elapsed time over the count of sorted rows, in a usual stretch of them."""
    first_rows, _ = runs(stamps_ms)
    arrivals, rows = stamps_ms[first_rows], len(stamps_ms)
    if len(first_rows) < 2:
        return np.inf
    period = period_between(arrivals, first_rows, _COUNTED_QUANTILE, min(_COUNTED_ROWS, rows // 8))
    if period < _FASTEST_WRIST_MS:  # The bursts may be longer than those stretches.
        slower = period_between(arrivals, first_rows, 0.5, min(16 * _COUNTED_ROWS, rows // 2))
        return slower if MAX_SPEEDUP * period < slower < HOLE_MS else period
    return period


def period_between(arrivals: np.ndarray, rows: np.ndarray, quantile: float, span: int) -> float:
    """A quantile of the period over stretches of about `span` rows. `rows` counts the rows at each arrival."""
    firsts = np.linspace(0, max(np.searchsorted(rows, rows[-1] - span) - 1, 0), 200).astype(int)
    lasts = np.searchsorted(rows, rows[firsts] + max(span, 1)).clip(max=len(rows) - 1)
    periods = np.sort((arrivals[lasts] - arrivals[firsts]) / (rows[lasts] - rows[firsts]))
    return float(periods[int(quantile * len(periods))])


def is_too_fast(period_ms: float, counted_ms: float, packet_rows: float) -> bool:
    """Whether rows this fast come in bursts, and not among losses. A count that fits the watch speaks for bursts."""
    fits_watch = packet_rows > 1 and _WATCH_MS[0] < counted_ms < _WATCH_MS[1]
    return period_ms * (RATE_CHANGE if fits_watch else MAX_SPEEDUP) < counted_ms


def pace_ms(arrivals: np.ndarray, first_rows: np.ndarray) -> float:
    """The time that a row takes between the pauses."""
    steps = np.diff(arrivals)
    is_short = steps < quick_median(steps) + HOLE_MS
    return float(steps[is_short].sum() / np.diff(first_rows)[is_short].sum())


def split_sessions(stamps_ms: np.ndarray) -> list[tuple[int, int]]:
    """Row ranges between long gaps and changes of rate, less the fragments that are too short to have a rate."""
    steps = np.diff(stamps_ms)
    if len(stamps_ms) >= MIN_SESSION_ROWS and is_even(steps) and steps[0] <= SESSION_GAP_MS:
        return [(0, len(stamps_ms))]
    forward = steps[steps > 0]
    if not len(forward):
        return []
    usual = quick_median(forward)
    longest_ms = SESSION_GAP_MS * len(stamps_ms) / (len(forward) + 1)  # Of a usual step, for the rows that share it.
    gaps = np.flatnonzero(steps > max(SESSION_GAP_MS, 3 * min(usual, longest_ms))) + 1
    lone_ms = max(4 * HOLE_MS, 3 * usual)
    ranges: list[tuple[int, int]] = []
    for start, stop in pairwise([0, *gaps.tolist(), len(stamps_ms)]):
        if stop - start < MIN_SESSION_ROWS:
            continue
        # A timestamp that is a few seconds off would otherwise stretch the session.
        if steps[start] > lone_ms:
            start += 1
        if steps[stop - 2] > lone_ms:
            stop -= 1
        if stamps_ms[stop - 1] > stamps_ms[start]:
            changes = [start + row for row in _rate_changes(stamps_ms[start:stop])]
            ranges += pairwise([start, *changes, stop])
    return ranges


def sample_times(stamps_ms: np.ndarray) -> tuple[np.ndarray, float]:
    """When each row of one session was sampled, and the rate in Hz. Lost data is left as a hole."""
    if is_even(np.diff(stamps_ms)):
        return stamps_ms, float(1000 * (len(stamps_ms) - 1) / (stamps_ms[-1] - stamps_ms[0]))
    first_rows, _ = runs(stamps_ms)
    arrivals = stamps_ms[first_rows] - stamps_ms[0]
    steps, sizes = np.diff(arrivals), np.diff(first_rows, append=len(stamps_ms))
    usual = quick_median(steps)
    is_long = steps > LOST_STEP * steps.mean(where=steps <= LOST_STEP * usual)
    counted_ms = counted_period_ms(stamps_ms)
    is_punctual = _is_punctual(steps, sizes, is_long, counted_ms) and not _has_rhythm(steps, sizes, is_long)
    follows_packets = is_punctual and is_long.any()
    if not follows_packets:
        times, rate_hz = _follow_arrivals(arrivals, first_rows, len(stamps_ms), counted_ms)
        # Rows that are lost within the packets lead an even clock astray.
        apart_ms = np.abs(times[first_rows] - arrivals)
        is_astray = np.mean(apart_ms > usual / 2) > _ASTRAY_SHARE
        # Packets that never pause have no long delay to catch up on, however large some of them are.
        is_punctual |= is_even(steps) and bool(apart_ms.max() > 2 * usual + HOLE_MS)
        follows_packets = is_punctual and is_astray and np.gcd.reduce(sizes[:-1]) == 1 < sizes.max()
    if follows_packets:
        times, rate_hz = _follow_packets(arrivals, sizes, is_long)
    if (times[1:] < times[:-1]).any():
        times = np.maximum.accumulate(times)
    return times + stamps_ms[0], rate_hz


def is_even(steps: np.ndarray) -> bool:
    return bool((shortest := steps.min()) > 0 and steps.max() - shortest <= _EVEN_SHARE * shortest)


def _rate_changes(stamps_ms: np.ndarray) -> list[int]:
    """The rows at which one steady rate gives way to another."""
    first_rows, _ = runs(stamps_ms)
    sizes = np.diff(first_rows)
    periods = np.diff(stamps_ms[first_rows]) / sizes
    starts, stops = true_runs(np.abs(np.diff(periods)) < 0.25 * periods[1:])
    is_steady = stops - starts >= MIN_SESSION_ROWS
    starts, stops = starts[is_steady], stops[is_steady]
    durations = stamps_ms[first_rows[stops]] - stamps_ms[first_rows[starts]]
    is_long = durations > _CATCH_UP_MS  # A backlog is sent at a steady rate too, but not for long.
    means = (durations / (first_rows[stops] - first_rows[starts]))[is_long]
    changed = np.abs(np.diff(np.log(means))) > np.log(RATE_CHANGE)
    return first_rows[starts[is_long][1:][changed]].tolist()


def _has_rhythm(steps: np.ndarray, sizes: np.ndarray, is_long: np.ndarray) -> bool:
    """Whether the long steps are short pauses at equal distances. Losses come at random."""
    pauses = np.flatnonzero(is_long & (steps < _MAX_PAUSE_MS))
    if len(pauses) < _MIN_PAUSES:
        return False
    # A sensor's own clock misses whole steps, exactly. One missing packet may as well be a connection interval,
    # unless the other steps are too long for one and give a whole number of Hz.
    interval, pauses_ms = steps[~is_long].mean(), steps[pauses]
    is_exact = np.abs(pauses_ms - np.round(pauses_ms / interval) * interval) <= 1
    is_set_rate = interval > _LINK_MS and round(float(1000 * quick_median(sizes) / interval), 2).is_integer()
    least_ms = _LINK_MS if sizes.max() == 1 or is_set_rate else max(2.5 * interval, _LINK_MS)
    if np.mean(is_exact & (pauses_ms > least_ms)) > _EXACT_PAUSES_SHARE:
        return False
    near, usual, far = np.quantile(np.diff(pauses), (0.1, 0.5, 0.9))
    return bool(usual > 1 and far - near <= max(0.75 * usual, 1))


def _is_punctual(steps: np.ndarray, sizes: np.ndarray, is_long: np.ndarray, counted_ms: float) -> bool:
    """Whether the timestamps never catch up on a delay, so that every long step is a loss, however small."""
    period = steps[~is_long].sum() / sizes[:-1][~is_long].sum()
    needed_ms = sizes[:-1] * max(period, quick_median(steps / sizes[:-1]))  # Packets that come together lower the mean.
    early = np.count_nonzero(steps <= np.maximum(needed_ms, quick_median(steps)) * _EARLY_STEP)
    catches_up = early > _STRAY_ROWS and (early > _BURST_SHARE * len(steps) or 2 * early > is_long.sum())
    return not catches_up and not is_too_fast(period, counted_ms, quick_median(sizes))


def _follow_packets(arrivals: np.ndarray, sizes: np.ndarray, is_long: np.ndarray) -> tuple[np.ndarray, float]:
    """Times for punctual timestamps: a packet's rows share the packet interval. Jitter is smoothed away."""
    steps = np.diff(arrivals)
    interval = steps[~is_long].mean()
    period = steps[~is_long].sum() / sizes[:-1][~is_long].sum()
    tolerance_ms = max(_EXACT_SHARE * interval, 1)  # Timestamps are often whole milliseconds.
    if np.mean(np.abs(steps[~is_long] - interval) > tolerance_ms) > _SELDOM_SHARE:
        packets = np.where(is_long, np.round(steps / interval), steps > _STRAY_STEP * interval)
        even = interval * np.r_[0, np.cumsum(packets)]
        delay = np.pad(arrivals - even, _SMOOTHED_PACKETS - 1, "edge")
        least = sliding_window_view(delay, _SMOOTHED_PACKETS).min(axis=1)
        arrivals = even + np.convolve(least, np.ones(_SMOOTHED_PACKETS) / _SMOOTHED_PACKETS, "valid")
    row_ms = np.minimum(np.diff(arrivals, append=arrivals[-1] + sizes[-1] * period), interval) / sizes
    places = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return np.repeat(arrivals, sizes) + places * np.repeat(row_ms, sizes), float(1000 / period)


def _follow_arrivals(
    arrivals: np.ndarray, first_rows: np.ndarray, rows: int, counted_ms: float
) -> tuple[np.ndarray, float]:
    """Times for stamps that may be late.

    A sensor samples evenly and its data can only arrive late, so the times follow the lower
    envelope of the stamps' delay against an even clock.
    """
    span = int(np.clip(FIT_ROWS * len(first_rows) // rows, 1, max(len(first_rows) // 4, 1)))
    period, holes = _period_and_holes(arrivals, first_rows, span)
    if is_too_fast(period, counted_ms, rows / len(first_rows)):  # The holes are the pauses between bursts.
        period, holes = counted_ms, []
    delay = arrivals - first_rows * period
    if first_rows[1] + MIN_PACKET_ROWS < rows / len(first_rows):  # A packet that lacks its first rows seems early.
        delay[0] = delay[:2].max()
    times = np.arange(rows, dtype=float) * period
    bounds = np.r_[first_rows, rows]
    steps, elapsed = 0, 0.0
    for first, last in pairwise([0, *holes, len(first_rows)]):
        blocks = np.linspace(first, last, max((last - first) // span, 1) + 1).astype(int)
        envelope = np.minimum.reduceat(delay[first:last], blocks[:-1] - first)
        start, stop = bounds[first], bounds[last]
        centres = (bounds[blocks[:-1]] + bounds[blocks[1:]]) / 2
        times[start:stop] += np.interp(np.arange(start, stop, dtype=float), centres, envelope)
        steps += stop - start - 1
        elapsed += times[stop - 1] - times[start]
    return times, float(1000 * steps / elapsed if elapsed > 0 else 1000 / period)


def _period_and_holes(arrivals: np.ndarray, first_rows: np.ndarray, span: int) -> tuple[float, list[int]]:
    """The sampling period, and the arrivals that follow lost data. Each is needed to find the other."""
    steps, sizes = np.diff(arrivals), np.diff(first_rows)

    def period_without(holes: list[int], guess: float) -> float:
        closed, before = steps.copy(), np.array(holes, int) - 1
        closed[before] = sizes[before] * guess
        elapsed = closed[: len(closed) // span * span].reshape(-1, span).sum(axis=1)
        return float(np.median(elapsed / np.diff(first_rows[::span])))

    period, pace, pause_ms = period_without([], 0), pace_ms(arrivals, first_rows), _usual_pause_ms(steps)
    usual, size = quick_median(steps), quick_median(sizes)
    # A period that heavy losses have stretched would hide the very holes.
    is_stretched = _HEAVY_LOSS * pace < period and not is_too_fast(pace, period, size) and pause_ms < HOLE_MS / 2
    guess, least_ms = pace if is_stretched else period, max(HOLE_MS, pause_ms)
    if size >= MIN_PACKET_ROWS and pause_ms < LOST_STEP * size * guess and np.mean(sizes % size > 0) < _CUT_SHARE:
        least_ms = (LOST_STEP - 1) * size * guess  # Packets of one size are lost whole.
    elif np.mean(steps - sizes * guess > usual) < _ASTRAY_SHARE:  # Delays are short, so that short holes show.
        least_ms = max(min(HOLE_MS, LOST_STEP * usual), pause_ms)
    extra_rows = np.append(sizes - size, 0)
    for _ in range(4):
        holes = _holes(arrivals, arrivals - first_rows * guess, extra_rows * guess, least_ms)
        period = period_without(holes, guess)
        if abs(period / guess - 1) < 0.002:
            break
        guess = period
    return period, holes


def _usual_pause_ms(steps: np.ndarray) -> float:
    """The time between bursts: a step that is common, and in which much of the time passes."""
    longest_first = np.sort(steps)[::-1]
    enough_time = np.searchsorted(np.cumsum(longest_first), _PAUSED_SHARE * steps.sum())
    return float(longest_first.take(max(enough_time, _MIN_PAUSES), mode="clip"))


def _holes(arrivals: np.ndarray, delay: np.ndarray, extra_ms: np.ndarray, least_ms: float) -> list[int]:
    """Where the delay rises by `least_ms` and stays up. An arrival that brings `extra_ms` of rows catches up itself."""
    holes, steps = [0], np.diff(arrivals)
    is_rise = (np.diff(delay) > least_ms) & (steps > quick_median(steps) + least_ms / 2)  # Not just a small burst.
    for at in (np.flatnonzero(is_rise) + 1).tolist():
        since = max(holes[-1], int(np.searchsorted(arrivals, arrivals[at - 1] - _CATCH_UP_MS)))
        until = np.searchsorted(arrivals, arrivals[at] + _CATCH_UP_MS, "right")
        after = min(delay[at:until].min(), delay[at] - extra_ms[at] if extra_ms[at] > HOLE_MS else np.inf)
        if after - delay[since:at].min() > least_ms:
            holes.append(at)
    return holes[1:]
