"""Xsens and Movella DOT, and MT Manager's text export. The clock is a counter of time or of samples, which wraps."""

from collections.abc import Iterator

import numpy as np

from wearseg.reading.blocks import Block, Origin, Request, Source
from wearseg.reading.formats.table import open_named
from wearseg.reading.tabular.clocks import COUNTER, counter_clock
from wearseg.reading.tabular.preamble import stated_rate_hz
from wearseg.reading.tabular.preview import Head
from wearseg.reading.tabular.times import choose_clock, start_of
from wearseg.reading.units import RADIANS_PER_DEGREE, STANDARD_GRAVITY

_DOT = Origin("Xsens DOT", one_g=STANDARD_GRAVITY, one_dps=1.0, device="Xsens")
_MT = Origin("Xsens MT Manager", one_g=STANDARD_GRAVITY, one_dps=RADIANS_PER_DEGREE, device="Xsens")
_DOT_TICK_MS, _MT_TICK_MS = 0.001, 0.1
_DOT_CYCLES, _MT_CYCLES = (2**32,), (864_000_000, 2**32)  # An MTi 10 or 100 starts again after a day of ticks.
_FEWEST_DOT_TICKS = 2500  # A DOT's sample takes 8,333 ticks or more. An MT's takes 2,000 at 5 Hz.


def open_table(head: Head, request: Request) -> Source | None:
    """A table with `SampleTimeFine` or `PacketCounter`, or with any counter under MT Manager's lines of `//`."""
    has_mt_lines = "//" in head.preamble[:4]
    has_mt_headings = head.find(COUNTER) is not None and "Acc_X" in head.names
    if head.find("sampletimefine|packetcounter") is None and not (has_mt_lines and has_mt_headings):
        return None
    column = head.find("sampletimefine")
    ticks = head.numbers([column])[0] if column is not None else np.empty(0)
    has_mt_ticks = len(ticks) > 1 and 0 < np.median(np.diff(ticks)) < _FEWEST_DOT_TICKS
    is_mt = has_mt_lines or has_mt_ticks
    origin, tick_ms, cycles = (_MT, _MT_TICK_MS, _MT_CYCLES) if is_mt else (_DOT, _DOT_TICK_MS, _DOT_CYCLES)
    if column is not None and ticks.any():
        clock = counter_clock(head, column, tick_ms, cycles, start_of(head, request.options.date_order))
    else:  # MT Manager's column `Second` is a part of a date, and no clock.
        clock = choose_clock(head, [] if stated_rate_hz(head.preamble) else head.times(), request.options)
    source = open_named(head, request, origin, clock)
    return Source(source.origin, _without_empty_start(source.blocks))


def _without_empty_start(blocks: Iterator[Block]) -> Iterator[Block]:
    """A DOT's first row has its time but zeros for values, as they are changes since a sample before."""
    for number, block in enumerate(blocks):
        if number == 0 and len(block) > 1 and not block.acc[:, 0].any():
            for values in (block.acc, block.gyro):
                if values is not None:
                    values[:, 0] = values[:, 1]
        yield block
