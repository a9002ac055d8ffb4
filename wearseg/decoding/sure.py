"""Where the network is confident ("sure"), it overrules the duration prior and the count prior.

The priors drop short unlabelled attempts at a sport, and hold a bout together over its rests. So they give way only
to a bout that is longer than any such attempt in training, and to a pause that is longer than any rest inside a label.
"""

import numpy as np

from wearseg.decoding.hysteresis import Span, moving_average
from wearseg.decoding.viterbi import Lattice
from wearseg.segments import runs, true_runs

_SURE_PROBABILITY = 0.8  # As a mean over a bout or a pause. Look-alikes of a sport mostly stay below it.
_SMOOTHING = 0.1  # Of a typical bout. A shorter dip does not end a sure bout.
_LEAST_PART = 0.1  # Of its class's median length. A pause that would cut off less is left inside.


def with_sure_bouts(spans: list[Span], probabilities: np.ndarray, lattice: Lattice, share: float) -> list[Span]:
    """One session's spans, and the sure bouts between them that last `share` of their class's median or more.

    `probabilities` are (classes, steps). A share of 1 switches it off.
    """
    if share >= 1:
        return spans
    reach = int(_SMOOTHING * np.median(lattice.median_steps) / 2)
    likeliest = moving_average(probabilities, 2 * reach + 1).argmax(axis=0)
    is_free = np.ones(len(likeliest), bool)
    starts, stops = runs(likeliest)
    for index, start, stop in spans:
        is_free[start:stop] = False
        # What a span left out of its own class's run is that bout's blurred edge, not another bout.
        for run in np.flatnonzero((likeliest[starts] == index) & (starts <= stop) & (stops >= start)):
            is_free[starts[run] : stops[run]] = False

    left_out, sure = np.where(is_free, likeliest, 0), []
    for start, stop in np.transpose(runs(left_out)).tolist():
        index = int(left_out[start])
        if not index or stop - start < share * lattice.median_steps[index - 1]:
            continue
        is_sure = probabilities[index, start:stop].mean() >= _SURE_PROBABILITY
        if is_sure and lattice.outweighs_penalty((index, start, stop)):
            sure.append((index, start, stop))
    return sorted(spans + sure, key=lambda span: span[1])


def cut_at_sure_pauses(spans: list[Span], probabilities: np.ndarray, lattice: Lattice, pause_ms: float) -> list[Span]:
    """One session's spans, cut wherever background or another class is sure for `pause_ms`. 0 is off."""
    if not pause_ms:
        return spans
    parts = []
    for index, first, last in spans:
        least_steps, begun = _LEAST_PART * lattice.median_steps[index - 1], first
        is_absent = probabilities[index, first:last] < 0.5
        for start, stop in (np.transpose(true_runs(is_absent)) + first).tolist():
            if (stop - start) * lattice.step_ms < pause_ms or min(start - begun, last - stop) < least_steps:
                continue
            if probabilities[:, start:stop].mean(axis=1).max() >= _SURE_PROBABILITY:
                parts.append((index, begun, start))
                begun = stop
        parts.append((index, begun, last))
    return parts
