"""The classic decoder: enter a class on strong evidence, and stay in it on weaker."""

import numpy as np

from wearseg.decoding.config import DecodeConfig

Span = tuple[int, int, int]
"""A class index, its first step, and the step after its last."""


def moving_average(values: np.ndarray, steps: int) -> np.ndarray:
    """Centred along the last axis, over fewer steps at the ends."""
    if steps <= 1:
        return values
    length = values.shape[-1]
    low = np.maximum(np.arange(length) - steps // 2, 0)
    high = np.minimum(np.arange(length) + (steps + 1) // 2, length)
    sums = running_sums(values)
    means = sums.take(high, axis=-1)
    for row in np.ndindex(means.shape[:-1]):  # A row at a time, because a week has a million steps.
        means[row] -= sums[row][low]
    means /= high - low
    return means


def running_sums(values: np.ndarray) -> np.ndarray:
    """Sums along the last axis, starting with 0, so that `sums[b] - sums[a]` covers `a:b`."""
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, dtype=float, out=sums[..., 1:])
    return sums


def hysteresis(probabilities: np.ndarray, names: tuple[str, ...], config: DecodeConfig) -> list[Span]:
    """Spans in one session's probabilities, shaped (classes, steps); `names` leaves out background."""
    smooth = moving_average(probabilities, config.smooth_steps)
    enter = np.array([np.inf, *(config.enter[name] for name in names)])[:, None]
    best, runner_up = np.zeros((2, smooth.shape[1]))
    for row in smooth:
        np.maximum(runner_up, np.minimum(best, row), out=runner_up)
        np.maximum(best, row, out=best)
    entering = (smooth >= enter) & (smooth == best) & (best - runner_up >= config.margin)
    # As bytes, "the next step where ..." is a memchr.
    may_enter = entering.any(axis=0).tobytes()
    may_stay = [row.tobytes() + b"\0" for row in smooth >= np.maximum(enter - config.delta, config.floor)]
    spans, stop = [], 0
    while (start := may_enter.find(1, stop)) >= 0:
        index = int(entering[:, start].argmax())
        stop = may_stay[index].find(0, start + 1)
        spans.append((index, start, stop))
    return spans


def refine(spans: list[Span], probabilities: np.ndarray, reach: int) -> list[Span]:
    """Move each edge, by up to `reach` steps, to where the unsmoothed evidence turns."""
    gain = running_sums(probabilities - 0.5)
    refined: list[Span] = []
    for (index, start, stop), following in zip(spans, [*spans[1:], None], strict=False):
        middle = (start + stop - 1) // 2
        first = max(start - reach, refined[-1][2] if refined else 0)
        last = min(stop + reach, following[1] if following else probabilities.shape[1])
        start = first + int(gain[index, first : min(start + reach, middle) + 1].argmin())
        earliest = max(stop - reach, middle + 1)
        refined.append((index, start, earliest + int(gain[index, earliest : last + 1].argmax())))
    return refined
