"""A file of any length, piece by piece in time order, handed to a function that reduces it. Memory stays bounded."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from wearseg.daily.reading.channels import open_channels
from wearseg.daily.reading.clock import describe_changes
from wearseg.daily.reading.skim import skim
from wearseg.errors import WearsegError
from wearseg.reading.batches import by_time, in_batches, on_steady_clock
from wearseg.reading.blocks import Block, Log, Origin, Request, Source
from wearseg.reading.causes import Dropped, Repaired, in_words
from wearseg.reading.cleaner import Cleaner, Piece
from wearseg.reading.files import File
from wearseg.reading.formats import open_source
from wearseg.reading.health.faults import describe, notable
from wearseg.reading.options import ReadOptions
from wearseg.reading.tabular.rows import Words
from wearseg.reading.timing.local_time import SteadyClock
from wearseg.reading.timing.sorter import Sorter, TooLate
from wearseg.support.prefetch import one_ahead

T = TypeVar("T")

BATCH_ROWS = 200_000  # Enough for the health checks to see calm moments, and for NumPy to be efficient.
_NOTABLE_GAPS_S = 2
_ROWS_WERE: dict[str, str] = {
    Dropped.SENT_TWICE: "repeated rows were left out",
    Dropped.NO_TIMESTAMP: "rows without a readable time were left out",
    Repaired.OUT_OF_ORDER: "rows out of order were sorted",
    Repaired.NO_MET: "annotations without a usable MET count as none",
}


class Reading(NamedTuple, Generic[T]):
    """What `reduce` made of the pieces, the shifts of the person's clock, and all that was unusual.

    `warnings` are the first of the notes: those that put the clock, the scale or the signal in doubt.
    """

    value: T
    shifts: np.ndarray
    notes: list[str]
    warnings: list[str]
    origin: Origin


def reduce_pieces(
    path: Path,
    reduce: Callable[[Iterable[Piece]], T],
    options: ReadOptions,
    *,
    with_signal: bool = True,
    channels: Sequence[str] = (),
    words: Words | None = None,
) -> Reading[T]:
    """Read a recording's acceleration and METs. `reduce` starts again if the file turns out to need sorting.

    Without the signal, no row is left out for its values, and `acc` may be empty. With `channels`, the file is
    a table of other numbers, and `acc` has the columns whose headings match those patterns, and then `words`.
    """
    try:
        return _Pass(path, options, with_signal, channels, words, is_ordered=True).run(reduce)
    except TooLate:
        return _Pass(path, options, with_signal, channels, words, is_ordered=False).run(reduce)


class _Pass:
    """One reading of a file from its start."""

    def __init__(
        self,
        path: Path,
        options: ReadOptions,
        with_signal: bool,
        channels: Sequence[str],
        words: Words | None,
        *,
        is_ordered: bool,
    ) -> None:
        self._path, self._is_ordered, self._log = path, is_ordered, Log()
        self._may_skim = is_ordered and not with_signal
        shortcut = skim if self._may_skim else None
        request = Request(options, self._log, with_gyro=False, with_met=True, is_streamed=True, skim=shortcut)
        if channels:
            self._source: Source = open_channels(File(path, is_streamed=True), channels, request, words)
        else:
            self._source = open_source(path, request)
        origin = self._source.origin
        if with_signal and not origin.has_gravity:
            cause = "has no gravity in x, y and z: it holds linear acceleration"
            raise WearsegError(path, cause, "Export the raw, unfiltered acceleration")
        self._clock = SteadyClock(origin.clock_kind, options, self._log)
        # Durations come from sample counts, so signal after a clock that was set back is kept.
        self._sorter = Sorter(self._log, strict=True, keep_overlaps=True)
        self._cleaner = Cleaner(origin, self._log, self._sorter, judge=with_signal and not channels, max_faults=None)
        self._timed_rows, self._valid_rows, self._valid_s, self._span_s = 0, 0, 0.0, 0.0

    def run(self, reduce: Callable[[Iterable[Piece]], T]) -> Reading[T]:
        # Skimming is so quick that only the reading of the bytes is worth a thread, and it has its own.
        blocks = self._source.blocks if self._may_skim else one_ahead(self._source.blocks)
        value = reduce(self._measured(self._pieces(blocks)))
        shifts = self._clock.shifts(self._sorter.set_backs)
        warnings = self._warnings()
        notes = [*warnings, *self._notes(), *describe_changes(shifts)]
        origin = self._source.origin
        if self._clock.shows_utc:
            origin = replace(origin, utc_offset_ms=0)
        return Reading(value, shifts, notes, warnings, origin)

    def _pieces(self, blocks: Iterator[Block]) -> Iterator[Piece]:
        steady = map(self._steady, blocks)
        for block in in_batches(steady if self._is_ordered else by_time(steady, self._path), BATCH_ROWS):
            yield from self._cleaner.push(block, is_complete=not self._is_ordered)
        yield from self._cleaner.close()

    def _steady(self, block: Block) -> Block:
        timed = on_steady_clock(block, self._clock, self._log)
        self._timed_rows += len(timed)
        return timed

    def _measured(self, pieces: Iterator[Piece]) -> Iterator[Piece]:
        start_ms = None
        for piece in pieces:
            start_ms = piece.time_ms[0] if start_ms is None else start_ms
            self._span_s = (piece.time_ms[-1] - start_ms) / 1000 + 1 / piece.rate_hz
            self._valid_rows += len(piece)
            self._valid_s += len(piece) / piece.rate_hz
            yield piece
        if start_ms is None:
            raise self._nothing_usable()

    def _nothing_usable(self) -> WearsegError:
        reasons = "; ".join([*self._log.losses, *describe(self._cleaner.faults)])
        if reasons:
            return WearsegError(self._path, f"has no usable signal: {reasons}", "Check the device, or copy it again")
        if not self._timed_rows:
            return WearsegError(self._path, "has no rows under its header", "Copy or export it again")
        if self._log.dropped[Dropped.NOT_A_NUMBER] > self._timed_rows / 2:
            return WearsegError(self._path, "has no numbers in x, y and z", "Check those columns")
        cause = "has too few different timestamps to tell its rate, or is too short"
        return WearsegError(self._path, cause, "Export the raw signal, at 1 Hz or more")

    def _warnings(self) -> list[str]:
        faults = describe(notable(self._cleaner.faults, self._valid_s))
        return [*self._source.origin.warnings, *self._log.warnings, *self._log.losses, *faults]

    def _notes(self) -> list[str]:
        log, origin, faults = self._log, self._source.origin, self._cleaner.faults
        notes = [*origin.notes, *log.notes]
        if not self._is_ordered:
            notes.append("the rows are not in time order, and were sorted")
        if self._sorter.set_backs:
            minutes = self._sorter.set_backs[-1][1] / 60_000
            notes.append(f"two stretches share {minutes:,.1f} min of a clock that was set back, and both are counted")
        counts = log.dropped + log.repaired
        if without_numbers := counts.pop(Dropped.NOT_A_NUMBER, 0):
            seconds = without_numbers * self._valid_s / self._valid_rows
            notes.append(f"{seconds:,.2f} s without numbers in x, y and z are not counted")
        for cause, count in counts.items():
            if cause in _ROWS_WERE:
                notes.append(f"{count:,} {_ROWS_WERE[cause]}")
            elif cause in log.dropped and all(fault.cause != cause for fault in faults):
                notes.append(f"{count:,} rows were left out ({in_words(cause)})")
        if (gaps_s := self._span_s - self._valid_s) > _NOTABLE_GAPS_S:
            notes.append(f"gaps of {gaps_s / 3600:,.4f} h in all are not counted")
        if self._clock.shows_utc:
            notes.append("times are in UTC; --time-zone gives local ones")
        if origin.clock_kind == "elapsed":
            notes.append("its times have no date, so they are shown from 1970-01-01")
        return notes
