"""A prior on how many bouts of each class a recording holds.

It ties all segments together, which Viterbi cannot weigh. So each class gets a price for a segment: the price rises
while the class has more bouts than usual, and falls while it has fewer (Lagrangian relaxation).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from wearseg.decoding.config import DecodeConfig
from wearseg.decoding.hysteresis import Span
from wearseg.decoding.viterbi import Lattice

_MAX_BOUT_COST = 3.0  # Odds of 1 to 20. A confident bout scores more, so the prior decides only doubtful ones.
_MAX_ROUNDS = 12


@dataclass(frozen=True)
class Part:
    """For a part of a recording: the bouts and the recorded time before it, and whether more will follow."""

    earlier_bouts: Mapping[str, int] = field(default_factory=dict)
    earlier_ms: float = 0
    goes_on: bool = False


WHOLE = Part()


@dataclass(frozen=True)
class _Prior:
    """`least_cost` is 0 where a missing bout may lie outside what was recorded, so that only a surplus counts."""

    mean: np.ndarray
    variance: np.ndarray
    weight: float
    least_cost: float

    def cost_of_next(self, counts: np.ndarray) -> np.ndarray:
        """What one more bout of each class would cost. It is negative for a bout that is expected."""
        cost = (counts + 0.5 - self.mean) / self.variance
        return self.weight * cost.clip(self.least_cost, _MAX_BOUT_COST)

    def cost(self, counts: np.ndarray) -> float:
        """What all the bouts cost together."""
        numbers = np.arange(counts.max())[:, None]
        return float(self.cost_of_next(numbers).sum(where=numbers < counts))


def spans_under_count_prior(
    lattices: Sequence[Lattice], names: tuple[str, ...], config: DecodeConfig, recorded_ms: int, part: Part
) -> list[list[Span]]:
    """Each session's spans. Of the segmentations that the prices lead to, it is the best under the prior."""
    prices = np.zeros(len(names))
    if not prior_holds(config, part.earlier_ms + recorded_ms):
        return [lattice.best_spans(prices)[0] for lattice in lattices]

    prior = _prior(names, config, part.earlier_ms + recorded_ms, part.goes_on)
    earlier = np.array([part.earlier_bouts.get(name, 0) for name in names])
    step_sizes, last_moves = np.ones(len(names)), np.zeros(len(names))
    tried = []
    for _ in range(_MAX_ROUNDS):
        results = [lattice.best_spans(prices) for lattice in lattices]
        found = [spans for spans, _ in results]
        counts = earlier + _count_bouts(found, len(names))
        tried.append((sum(score for _, score in results) - prior.cost(counts), found))

        # A price fits a count if it lies between the cost of the last bout and the cost of the next.
        cost_of_last = np.where(counts > earlier, prior.cost_of_next(counts - 1), -np.inf)
        moves = prices.clip(cost_of_last, prior.cost_of_next(counts)) - prices
        if not moves.any():
            break
        step_sizes[moves * last_moves < 0] /= 2  # The price has overshot.
        last_moves = np.where(moves, moves, last_moves)
        prices = prices + step_sizes * moves
    return max(tried, key=lambda pair: pair[0])[1]


def prior_holds(config: DecodeConfig, recorded_ms: float) -> bool:
    """The training files say nothing of the counts in a much longer recording."""
    return config.count_weight > 0 and recorded_ms <= config.count_max_ms


def _prior(names: tuple[str, ...], config: DecodeConfig, recorded_ms: float, goes_on: bool) -> _Prior:
    mean = np.array([config.count_mean[name] for name in names])
    sigma = np.array([config.count_sigma[name] for name in names])
    is_whole = not goes_on and recorded_ms >= config.count_min_ms
    return _Prior(mean, sigma**2, config.count_weight, -_MAX_BOUT_COST if is_whole else 0)


def _count_bouts(found: list[list[Span]], classes: int) -> np.ndarray:
    """By class, without background. Spans of a class that touch will be merged, and so count once."""
    counts = np.zeros(classes, int)
    for spans in found:
        ends = {(index, stop) for index, _, stop in spans}
        for index, start, _ in spans:
            if (index, start) not in ends:
                counts[index - 1] += 1
    return counts
