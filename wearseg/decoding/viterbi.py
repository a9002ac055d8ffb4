"""A semi-Markov Viterbi decoder: the segmentation that best explains the evidence and the usual durations."""

import numpy as np

from wearseg.decoding.config import DecodeConfig
from wearseg.decoding.hysteresis import Span, moving_average, running_sums
from wearseg.segments import runs

_MOST_PIECES = 256
"""The most changes of the likeliest class that one segment may bridge; it keeps the time linear."""
_DOUBT = 0.02
"""Added to each probability, so that a few sure steps cannot outvote a bout."""


def viterbi(
    probabilities: np.ndarray,
    step_ms: float,
    names: tuple[str, ...],
    config: DecodeConfig,
    lost_steps: np.ndarray | None = None,
) -> list[Span]:
    """Spans in one session's probabilities, shaped (classes, steps); `names` leaves out background.

    A segment earns its log-odds against background, counted in typical bouts so that the settings
    mean the same for bouts of 20 s and of 15 min. It pays `segment_penalty` and the surprise of its
    duration. Segments begin and end where the likeliest class changes. `lost_steps` (steps,) is the
    time that dropouts took before each step: it makes a segment longer, and is no evidence.
    """
    median = np.array([config.duration_median_ms[name] for name in names])[:, None] / step_ms
    sigma = np.array([config.duration_sigma[name] for name in names])[:, None]
    typical = float(np.median(median))
    starts, stops = runs(moving_average(probabilities, max(int(typical / 50), 1)).argmax(axis=0))
    cuts = np.r_[starts, stops[-1]]
    background, sports = probabilities[0], probabilities[1:]
    against = background + config.rival_weight * (sports.sum(axis=0) - sports)
    log_odds = np.log(sports + _DOUBT) - np.log(against + _DOUBT) + config.evidence_bias
    earned = running_sums(log_odds)[:, cuts] * (config.evidence_weight / typical)
    opens, closes = starts, stops
    if lost_steps is not None:
        opens, closes = starts + lost_steps.cumsum()[starts], stops + lost_steps.cumsum()[stops - 1]
    # Student-like tails, because a bout of an odd length is still a bout.
    surprise = 2 * np.log1p(((np.log(np.arange(closes[-1] + 1).clip(1) / median)) / sigma) ** 2 / 4)
    cost = config.segment_penalty + surprise

    best = np.zeros(len(cuts))
    choice: list[tuple[int, int] | None] = [None]
    for stop in range(1, len(cuts)):
        first = max(stop - _MOST_PIECES, 0)
        totals = earned[:, stop, None] - earned[:, first:stop] + best[first:stop]
        totals -= cost.take(closes[stop - 1] - opens[first:stop], axis=1)
        index, start = divmod(int(totals.argmax()), stop - first)
        worthwhile = totals[index, start] > best[stop - 1]
        best[stop] = totals[index, start] if worthwhile else best[stop - 1]
        choice.append((index + 1, first + start) if worthwhile else None)

    spans, stop = [], len(cuts) - 1
    while stop:
        index, start = choice[stop] or (0, stop - 1)
        if index:
            spans.append((index, int(cuts[start]), int(cuts[stop])))
        stop = start
    return spans[::-1]
