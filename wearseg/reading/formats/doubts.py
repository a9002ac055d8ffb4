"""What is checked of every format while its rows go by: that its dates are plausible, and its scale is known."""

from collections.abc import Iterator

import numpy as np

from wearseg.reading.blocks import Block, Log, Source
from wearseg.reading.sphere import Postures
from wearseg.support.dates import date_text, is_plausible

_DATES_A_BLOCK = 9


def with_date_check(source: Source, log: Log) -> Source:
    """The same source. The log is warned once if a block's usual date is implausible."""
    if source.origin.clock_kind == "elapsed":
        return source
    return Source(source.origin, _dates_checked(source.blocks, log))


def with_scale_check(source: Source, log: Log) -> Source:
    """The same source. At its end, the log is warned if the still postures show no one size of 1 g."""
    if not source.origin.has_gravity:
        return source
    return Source(source.origin, _scale_checked(source, log))


def _dates_checked(blocks: Iterator[Block], log: Log) -> Iterator[Block]:
    for block in blocks:
        yield block
        sample_ms = block.time_ms[:: len(block) // _DATES_A_BLOCK + 1]
        sample_ms = np.sort(sample_ms[np.isfinite(sample_ms)])
        if len(sample_ms) and not is_plausible(usual_ms := sample_ms[len(sample_ms) // 2]):
            log.warnings.append(
                f"it is dated {date_text(usual_ms)}, which is not plausible "
                "(the clock may not have been set, or may count from another year than 1970)"
            )
            break
    yield from blocks


def _scale_checked(source: Source, log: Log) -> Iterator[Block]:
    postures = Postures()
    for block in source.blocks:
        postures.add(block)
        yield block
    if doubt := postures.doubt(source.origin.one_g):
        log.warnings.append(doubt)
