"""Blocks in file order to valid signal on an even clock: order, clock and health, in bounded memory.

A whole file, a file of a week and a live signal all come through here. They differ only in how much
is pushed at a time.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from wearseg.reading.blocks import Block, Log, Origin, concatenate
from wearseg.reading.causes import Dropped, Repaired
from wearseg.reading.health.faults import DEAD_GYRO, LOST, SPARSE, FaultLog, Kind
from wearseg.reading.health.judge import Findings, Judge
from wearseg.reading.timing.backlog import spread_backlogs
from wearseg.reading.timing.clock import MIN_SESSION_ROWS, SESSION_GAP_MS, sample_times, split_sessions, usual_step
from wearseg.reading.timing.order import by_packets
from wearseg.reading.timing.own_clock import OwnClock
from wearseg.reading.timing.sorter import Sorter

MAX_VALUE = 1e9  # No sensor counts this high.
_BATCH_MS, _BATCH_ROWS = 2000, 4096  # Rows wait until there are this many, which bounds the cost of small pushes.
_PACKETED_ROWS = 100  # Enough to show the packets again, where row timestamps are counted on from those.
_LOOK_AHEAD_MS = 2000  # A stalled link has caught up by then, and a stuck sensor has shown itself.
_CONTEXT_MS = 30_000  # Rows that were passed on are kept this long, for the clock and the checks to lean on.
_CONTEXT_ROWS = (64, 60_000)
_MAX_WAITING_ROWS = 2_000_000  # For a sensor whose list runs behind. This bounds the memory.
LIVE_FAULTS = 200


@dataclass(frozen=True)
class Piece(Block):
    """Valid rows of one session, in time order. `start_ms` and `end_ms` are its first and last stamp."""

    starts_session: bool = False
    start_ms: float = 0.0
    end_ms: float = 0.0


class Cleaner:
    """Push blocks of any size, and close. What comes out is final, and about six seconds behind.

    `faults` has the newest `max_faults`. Without `judge`, only stamps are looked at, and no row is left out
    for its values.
    """

    def __init__(
        self,
        origin: Origin | None = None,
        log: Log | None = None,
        sorter: Sorter | None = None,
        *,
        judge: bool = True,
        max_faults: int | None = LIVE_FAULTS,
    ) -> None:
        self._log = log or Log()
        self.dropped, self.repaired = self._log.dropped, self._log.repaired
        self.faults = FaultLog(maxlen=max_faults)
        self._sorter = sorter or Sorter(self._log)
        self._judge = Judge(origin or Origin()) if judge else None
        new_cleaner = partial(Cleaner, judge=False)
        self._own_clocks = OwnClock("gyro", self._log, new_cleaner), OwnClock("ppg", self._log, new_cleaner)
        self._waiting: list[Block] = []
        self._least_rows = MIN_SESSION_ROWS
        self._context: list[Block] = []
        self._done = 0  # The rows of the context that were passed on.
        self._ongoing: set[Kind] = set()
        self._last_ms, self._rate_hz = -np.inf, 0.0

    def push(self, block: Block, *, is_complete: bool = False) -> list[Piece]:
        """The pieces that this block makes final. `is_complete` says that no later row is earlier."""
        if block.rate_hz and not self._judge:
            return self.close() + self._pass_on(block)
        block = self._usable(block, is_last=False)
        if not len(block):
            return []
        self._waiting.append(block)
        waited_ms = abs(block.time_ms[-1] - self._waiting[0].time_ms[0])
        rows = sum(map(len, self._waiting))
        if not is_complete and (rows < self._least_rows or (waited_ms < _BATCH_MS and rows < _BATCH_ROWS)):
            return []
        return self._advance(is_complete=is_complete, is_last=False)

    def close(self, block: Block | None = None) -> list[Piece]:
        """All that is left, with a last block."""
        if block is not None:
            self._waiting.append(self._usable(block, is_last=True))
        if not (self._waiting or self._context):
            return []
        for own_clock in self._own_clocks:
            own_clock.close()
        pieces = self._advance(is_complete=True, is_last=True)
        for own_clock in self._own_clocks:
            own_clock.warn_if_unused()
        return pieces

    def _pass_on(self, block: Block) -> list[Piece]:
        """A block that is known to be even needs no work."""
        rows, self._rate_hz = self._sorter.push(block, is_complete=True), block.rate_hz
        first_ms, last_ms = float(rows.time_ms[0]), float(rows.time_ms[-1])
        starts_session, self._last_ms = first_ms - self._last_ms > SESSION_GAP_MS, last_ms
        return [
            Piece(rows.time_ms, rows.acc, None, None, rows.met, None, block.rate_hz, starts_session, first_ms, last_ms)
        ]

    def _usable(self, block: Block, *, is_last: bool) -> Block:
        """The rows with a time and an acceleration. A gyroscope sample is whole, or all NaN."""
        if block.gyro is not None and not _all_numbers(block.gyro):
            is_number = np.abs(block.gyro) < MAX_VALUE
            is_whole = is_number.all(axis=0)
            if (is_garbled := ~is_whole & ~np.isnan(block.gyro).all(axis=0)).any():
                self.repaired[Repaired.GYRO_NOT_A_NUMBER] += int((is_garbled & is_number.any(axis=0)).sum())
                block = replace(block, gyro=np.where(is_whole, block.gyro, np.float32(np.nan)))
        is_usable = np.isfinite(block.time_ms)
        if block.gyro_time_ms is None and block.ppg_time_ms is None:  # Otherwise such rows hold another sensor.
            self.dropped[Dropped.NO_TIMESTAMP] += len(block) - int(is_usable.sum())
        for own_clock in self._own_clocks:
            block = own_clock.take_out(block, is_last=is_last)
        if self._judge and not _all_numbers(block.acc):
            is_number = (np.abs(block.acc) < MAX_VALUE).all(axis=0)
            self.dropped[Dropped.NOT_A_NUMBER] += int((is_usable & ~is_number).sum())
            is_usable &= is_number
        return block.take(is_usable)

    def _advance(self, *, is_complete: bool, is_last: bool) -> list[Piece]:
        arrived = concatenate(self._waiting or [Block(np.empty(0), np.empty((3, 0), np.float32))])
        arrived, rest = by_packets(arrived, is_complete=is_complete)
        self._waiting = []
        if len(rest):
            self._waiting, self._least_rows = [rest], _PACKETED_ROWS
        ordered = self._sorter.push(arrived, is_complete=is_complete, rate_hz=self._rate_hz)
        rows = concatenate([*self._context, ordered])
        stamps, seen = spread_backlogs(rows.time_ms, self._rate_hz, is_last=is_last)
        start, stop = self._done, len(rows)
        if not is_last and stop:
            known_ms = min(own_clock.known_until_ms for own_clock in self._own_clocks)
            seen = min(seen, int(np.searchsorted(stamps, known_ms, "right")))
            seen = max(seen, len(rows) - _MAX_WAITING_ROWS, 1)
            ahead = int(np.searchsorted(stamps, stamps[seen - 1] - _LOOK_AHEAD_MS))
            stop = max(start, min(ahead, seen - MIN_SESSION_ROWS - 1))
        if stop == start:
            self._context = [] if is_last else [rows]
            self._done = 0 if is_last else start
            return []
        pieces, found = self._clean(replace(rows, time_ms=stamps).take(slice(seen)), slice(start, stop))

        kept = np.clip(stop - np.searchsorted(stamps, stamps[stop - 1] - _CONTEXT_MS), *_CONTEXT_ROWS)
        first = stop if is_last else max(stop - int(kept), 0)
        self._context = [] if is_last else [rows.take(np.arange(first, len(rows)))]
        self._done = stop - first
        self._ongoing = {kind for kind, mask in found.items() if not is_last and mask[first]}
        return pieces

    def _clean(self, rows: Block, new: slice) -> tuple[list[Piece], Findings]:
        """The valid pieces among the `new` rows, and the faults of all rows."""
        stamps = rows.time_ms
        time_ms, sessions = self._clock(stamps, new.start)
        is_valid = np.zeros(len(rows), bool)
        for start, stop, _ in sessions:
            is_valid[start:stop] = True
        self.dropped[Dropped.OUTLIER_TIMESTAMP] += int((~is_valid[new]).sum())
        if not sessions:
            return [], {}
        clean, found = replace(rows, time_ms=time_ms), Findings()
        for own_clock in self._own_clocks:
            clean = own_clock.put_back(clean, 1000 / self._rate_hz)
        if self._judge:
            placed = clean.take(new)
            clean, found = self._judge.judge(clean, 1000 / self._rate_hz, self._ongoing)
            self._count_interpolated(placed, found, new)
        for kind, mask in found.items():
            self._note_rows(kind, mask[new] & is_valid[new], time_ms[new])
            if kind.sensor == "acc" and not kind.repaired:
                is_valid &= ~mask

        pieces: list[Piece] = []
        for start, stop, rate_hz in sessions:
            part = slice(max(start, new.start), min(stop, new.stop))
            if part.start >= part.stop:
                continue
            self._note_holes(time_ms, slice(max(start, new.start - 1), part.stop), rate_hz, found)
            is_moved = np.abs(time_ms[part] - stamps[part]) > 500 / rate_hz
            self.repaired[Repaired.TIME_REBUILT] += int(np.count_nonzero(is_moved))
            valid = clean.take(part).take(is_valid[part])
            valid_stamps = stamps[part] if is_valid[part].all() else stamps[part][is_valid[part]]
            pieces += self._pieces(valid, valid_stamps, rate_hz, starts_session=start >= new.start)
        return pieces, found

    def _clock(self, stamps: np.ndarray, first_new: int) -> tuple[np.ndarray, list[tuple[int, int, float]]]:
        """The rows' times, and the start, stop and rate of each session."""
        time_ms, sessions = stamps.copy(), []
        for start, stop in split_sessions(stamps):
            time_ms[start:stop], rate_hz = sample_times(stamps[start:stop])
            sessions.append((start, stop, rate_hz))
        if sessions:
            self._rate_hz = max(sessions, key=lambda session: session[1] - session[0])[2]
        elif not self._judge and not self._rate_hz and (step_ms := usual_step(stamps)):
            self._rate_hz = 1000 / step_ms
        if not self._judge and self._rate_hz:  # Every row counts, so fragments take the rate of the rows around them.
            edges = [0, *(edge for start, stop, _ in sessions for edge in (start, stop)), len(stamps)]
            fragments = zip(edges[::2], edges[1::2], strict=True)
            sessions = sorted(sessions + [(start, stop, self._rate_hz) for start, stop in fragments if start < stop])
        # A clock that is fitted afresh, or runs on past a session's last stamp, must not step back.
        time_ms[first_new] = max(time_ms[first_new], self._last_ms)
        if (time_ms[1:] < time_ms[:-1]).any():
            np.maximum.accumulate(time_ms, out=time_ms)
        return time_ms, sessions

    def _pieces(self, valid: Block, stamps: np.ndarray, rate_hz: float, *, starts_session: bool) -> Iterator[Piece]:
        """A session's valid rows, cut where a fault has left a gap as long as one between sessions."""
        if not len(valid):
            return
        gap_ms = max(SESSION_GAP_MS, 3000 / rate_hz)
        gaps = np.flatnonzero(np.diff(valid.time_ms) > gap_ms) + 1
        for start, stop in pairwise([0, *gaps.tolist(), len(valid)]):
            part = valid.take(slice(start, stop))
            is_first = bool(starts_session or part.time_ms[0] - self._last_ms > gap_ms)
            self._last_ms = part.time_ms[-1]
            bounds = float(stamps[start]), float(stamps[stop - 1])
            yield Piece(part.time_ms, part.acc, part.gyro, part.ppg, part.met, None, rate_hz, is_first, *bounds)

    def _count_interpolated(self, rows: Block, found: Findings, new: slice) -> None:
        if rows.gyro is not None and self._judge and self._judge.gyro_has_lived:
            is_filled = np.isnan(rows.gyro[0])
            if DEAD_GYRO in found:
                is_filled &= ~found[DEAD_GYRO][new]
            self.repaired[Repaired.GYRO_INTERPOLATED] += int(is_filled.sum())

    def _note_rows(self, kind: Kind, mask: np.ndarray, time_ms: np.ndarray) -> None:
        if kind.repaired:
            self.repaired[kind.cause] += int(mask.sum())
        elif kind.sensor == "acc":
            self.dropped[kind.cause] += int(mask.sum())
        is_first = mask & ~np.r_[False, mask[:-1] & (np.diff(time_ms) <= SESSION_GAP_MS)]
        is_last = mask & np.r_[~mask[1:] | is_first[1:], True]
        self.faults.add(kind, time_ms[is_first], time_ms[is_last] + 1000 / self._rate_hz)

    def _note_holes(self, time_ms: np.ndarray, rows: slice, rate_hz: float, found: Findings) -> None:
        period_ms, times = 1000 / rate_hz, time_ms[rows]
        is_hole = np.diff(times) > 1.9 * period_ms
        if SPARSE in found:
            is_hole &= ~found[SPARSE][rows][1:]
        if self._judge and is_hole.any():
            self.faults.add(LOST, times[:-1][is_hole] + period_ms, times[1:][is_hole])


def _all_numbers(values: np.ndarray) -> bool:
    return bool(values.min(initial=0) > -MAX_VALUE and values.max(initial=0) < MAX_VALUE)
