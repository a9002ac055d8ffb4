"""What is checked of every format while its rows go by: that its dates are plausible, and its scale is known."""

from collections.abc import Iterator

import numpy as np

from wearseg.reading.blocks import Block, Log, Source
from wearseg.reading.sphere import Postures
from wearseg.support.dates import date_text, is_plausible

_DATES_A_BLOCK = 9


def with_checks(source: Source, log: Log, *, has_dates: bool, has_gravity: bool) -> Iterator[Block]:
    """Its blocks. The log is warned of the first implausible date, and if still postures show no one size of 1 g."""
    postures = Postures()
    for block in source.blocks:
        if has_gravity:
            postures.add(block)
        yield block
        sample_ms = block.time_ms[:: len(block) // _DATES_A_BLOCK + 1]
        sample_ms = np.sort(sample_ms[np.isfinite(sample_ms)])
        if has_dates and len(sample_ms) and not is_plausible(usual_ms := sample_ms[len(sample_ms) // 2]):
            log.warnings.append(
                f"it is dated {date_text(usual_ms)}, which is not plausible "
                "(the clock may not have been set, or may count from another year than 1970)"
            )
            has_dates = False
    if doubt := postures.doubt(source.origin.one_g):
        log.warnings.append(doubt)
