"""activPAL's CSV export, which does not name itself. Its compressed form leaves out samples that repeat the last."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wearseg.reading.blocks import Block, Origin, Request, Source, concatenate
from wearseg.reading.tabular.clocks import NumberColumn, TableClock
from wearseg.reading.tabular.preview import Head
from wearseg.reading.tabular.rows import Columns, open_rows
from wearseg.reading.tabular.times import SAMPLE_INDEX
from wearseg.reading.units import acc_unit
from wearseg.support.dates import DAY_MS

_ZERO, _ONE_G = 127, 64  # Of its eight bits.
_INDEX_ROUNDING = 8  # The index travels as a 32-bit float, which is off by a few samples after some weeks.
_BLOCK_ROWS = 200_000  # A few stored rows may stand for a whole night.


def open_any_rows(head: Head, clock: TableClock, columns: Columns, origin: Origin, request: Request) -> Source:
    """As `open_rows`, but an activPAL's rows are complete and in g."""
    has_day_numbers = isinstance(clock.read, NumberColumn) and clock.read.unit_ms == DAY_MS
    index = head.find(SAMPLE_INDEX)
    if index is None or not has_day_numbers:
        source = open_rows(head, clock, columns, origin, request)
    else:
        source = open_rows(head, clock, Columns([*columns.acc, index]), replace(origin, holds_when_still=True), request)
        source = Source(source.origin, _with_repeats(source.blocks, _period_ms(head, clock, index)))
    if not (has_day_numbers and _has_its_bytes(head.numbers(list(columns.acc)))):
        return source
    note = f"its counts were taken as an activPAL's: g is (count - {_ZERO}) / {_ONE_G}"
    origin = replace(source.origin, format="activPAL CSV", one_g=1.0, device="activPAL", notes=(note,))
    blocks = (replace(block, acc=(block.acc - _ZERO) / _ONE_G) for block in source.blocks)
    return Source(replace(origin, holds_when_still=True), blocks)


def _has_its_bytes(counts: np.ndarray) -> bool:
    """Whether the values are bytes that show gravity once their offset is gone."""
    if not counts.size or not np.isin(counts, np.arange(256)).all():
        return False
    return acc_unit(np.median(np.linalg.norm(counts - _ZERO, axis=0)) / _ONE_G).name == "g"


def _period_ms(head: Head, clock: TableClock, index: int) -> float:
    """The device samples at a whole number of Hz. NaN if the first rows do not show it."""
    days, samples = np.diff(head.numbers([clock.columns[0], index]))
    rates_hz = samples[days > 0] / (days[days > 0] * DAY_MS / 1000)
    return 1000 / max(round(np.median(rates_hz)), 1) if len(rates_hz) else np.nan


def _with_repeats(blocks: Iterator[Block], period_ms: float) -> Iterator[Block]:
    """Repeat each row until the next, where the time and the index (the fourth row of `acc`) skip as many samples."""
    rows = Block(np.empty(0), np.empty((4, 0), np.float32))
    for block in blocks:
        rows = concatenate([rows, block])
        steps = np.rint(np.diff(rows.time_ms) / period_ms)
        is_held = (steps > 1) & (np.abs(np.diff(rows.acc[3]) - steps) <= _INDEX_ROUNDING)
        firsts = np.r_[0, np.cumsum(np.where(is_held, steps, 1), dtype=int)]  # Of each stored row, among the samples.
        for start in range(0, firsts[-1], _BLOCK_ROWS):
            samples = np.arange(start, min(start + _BLOCK_ROWS, firsts[-1]))
            stored = np.searchsorted(firsts, samples, "right") - 1
            since_ms = np.nan_to_num((samples - firsts[stored]) * period_ms)
            yield Block(rows.time_ms[stored] + since_ms, rows.acc[:3].take(stored, axis=1))
        rows = rows.take(slice(-1, None))
    yield Block(rows.time_ms, rows.acc[:3])
