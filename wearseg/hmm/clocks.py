"""Columns that count time or rows. As features they would make states of early and late."""

import re
from collections.abc import Sequence

import numpy as np

from wearseg.support.dates import parse_date
from wearseg.support.delimited import parse_number

# A measurement can rise by chance for a few steps, or from one level to the next.
_LEAST_STEPS, _LEAST_RISES = 10, 4
# A counter that runs out of bits falls from its top to its bottom, seldom, and rises at most other steps.
_MOST_WRAPS, _LEAST_WRAP_DEPTH, _LEAST_RISING = 0.01, 0.9, 0.5
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d)?([.,:]\d+)?")
_SAMPLED_CELLS = 100


def only_rises(sequences: Sequence[np.ndarray]) -> bool:
    """Whether a column, given as its values (steps,) in each sequence, never falls except to wrap around."""
    known = [values[np.isfinite(values)] for values in sequences]
    changes = np.concatenate([np.diff(values) for values in known])
    rises, falls = int((changes > 0).sum()), -changes[changes < 0]
    if len(changes) < _LEAST_STEPS or rises < _LEAST_RISES:
        return False
    if not len(falls):
        return True
    is_wrap = falls >= _LEAST_WRAP_DEPTH * np.ptp(np.concatenate(known))
    is_seldom = len(falls) <= np.ceil(_MOST_WRAPS * len(changes))
    return bool(is_wrap.all() and is_seldom and rises >= _LEAST_RISING * len(changes))


def holds_dates(cells: Sequence[str]) -> bool:
    """Whether a column of text is dates or times of day."""
    sample = [cell for cell in cells if cell][:_SAMPLED_CELLS]
    return bool(sample) and all(map(_is_date_or_time, sample))


def _is_date_or_time(cell: str) -> bool:
    if np.isfinite(parse_number(cell)):  # `parse_date` would take some as a spreadsheet's days.
        return False
    return bool(_TIME_OF_DAY.fullmatch(cell) or parse_date(cell, "dmy") or parse_date(cell, "mdy"))
