"""Semi-Markov Viterbi decoding: the segments that best explain the probabilities and the usual durations.

The network gives a probability p for each class at each step, where a step is one window. The decoder finds the
segments, none overlapping, with the highest sum of scores. Background scores 0, and a segment of class c scores

    evidence - segment_penalty - duration_cost

    evidence      = evidence_weight / typical * (the sum of log_odds over its steps)
    log_odds      = log(p_c + e) - log(p_background + rival_weight * p_other_sports + e) + evidence_bias
    duration_cost = 2 log(1 + z^2 / 4),  where z = log(duration / duration_median_c) / duration_sigma_c

The weights, the bias, the penalty and each class's median and sigma are settings in `best_cfg.json`; e is 0.02.
`typical` is the number of steps in a typical bout, so the settings mean the same for bouts of 20 s and of 15 min.
The duration cost is the duration prior: log-normal, with heavy tails. Where z > 0, it is at most `max_long_cost`.

An edge is a step where background's probability has a peak, as in the short pause between two bouts of one sport.
It gives no positive evidence, and a segment that holds it also pays

    edge_cost     = -edge_weight * log(1 - p_background + e)

`counts.py` adds the prior on the number of bouts, as a price for each segment.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearseg.decoding.config import DecodeConfig
from wearseg.decoding.hysteresis import Span, moving_average, running_sums
from wearseg.segments import runs
from wearseg.support.spool import row_parts

_MAX_PIECES = 256  # In one segment. It keeps the time linear in the recording's length.
_EPSILON = 0.02  # The e above. It bounds the log-odds, so that a few confident steps cannot outvote a bout.
_PIECES_PER_BOUT = 50  # Smoothing hides a change of class that is shorter than a fiftieth of a typical bout.
_EDGE_PROBABILITY = 0.1  # Of background. A lower peak is noise.
_EDGE_SPACING = 0.05  # Of a typical bout. Of two peaks that lie closer, only the higher is an edge.


def viterbi(
    probabilities: np.ndarray,
    step_ms: float,
    names: tuple[str, ...],
    config: DecodeConfig,
    lost_steps: np.ndarray | None = None,
) -> list[Span]:
    """The best spans of one session on its own. `Lattice` explains the arguments."""
    return Lattice(probabilities, step_ms, names, config, lost_steps).best_spans(np.zeros(len(names)))[0]


class Lattice:
    """One session, cut into pieces at edges and where the likeliest class changes. A segment is a run of whole pieces.

    The search visits the cuts between pieces, and not every step, which is what makes it fast.
    `probabilities` are (classes, steps), and `names` leaves out background. `lost_steps` (steps,) is the time that
    dropouts took before each step: it adds to a segment's duration, and gives no evidence.
    """

    def __init__(
        self,
        probabilities: np.ndarray,
        step_ms: float,
        names: tuple[str, ...],
        config: DecodeConfig,
        lost_steps: np.ndarray | None = None,
    ) -> None:
        self.step_ms = step_ms
        self.median_steps = np.array([config.duration_median_ms[name] for name in names]) / step_ms
        self._segment_penalty = config.segment_penalty
        typical = float(np.median(self.median_steps))

        edges = _edges(probabilities[0], typical) if config.edge_weight else np.empty(0, int)
        starts, stops = _pieces(probabilities, edges, typical)
        self._cuts = np.r_[starts, stops[-1]]
        self._evidence_before = _cumulative_evidence(probabilities, edges, typical, config)

        lost_so_far = np.zeros(stops[-1], int) if lost_steps is None else lost_steps.cumsum()
        self._start_times = starts + lost_so_far[starts]
        self._stop_times = stops + lost_so_far[stops - 1]
        sigma = np.array([config.duration_sigma[name] for name in names])
        self._duration_cost = duration_costs(self._stop_times[-1], self.median_steps, sigma, config.max_long_cost)

    def outweighs_penalty(self, span: Span) -> bool:
        """Whether a span's evidence exceeds `segment_penalty`. The duration prior and the count prior are left out."""
        index, start, stop = span
        evidence = self._evidence_before[index - 1, stop] - self._evidence_before[index - 1, start]
        return bool(evidence > self._segment_penalty)

    def best_spans(self, prices: np.ndarray) -> tuple[list[Span], float]:
        """The best spans when each also pays its class's price, and the sum of their scores without those prices.

        best[stop] = max(best[stop - 1], best[start] + score(class, start, stop)), over classes and earlier cuts.
        """
        evidence_before = self._evidence_before[:, self._cuts]
        cost_by_duration = self._segment_penalty + self._duration_cost + prices[:, None]
        best = np.zeros(len(self._cuts))
        came_from = [(0, 0)]  # For each cut: the class before it on the best path, and the cut where that began.
        for stop in range(1, len(self._cuts)):
            starts = slice(max(stop - _MAX_PIECES, 0), stop)
            evidence = evidence_before[:, stop, None] - evidence_before[:, starts]
            durations = self._stop_times[stop - 1] - self._start_times[starts]
            totals = evidence + best[starts] - cost_by_duration.take(durations, axis=1)
            sport, offset = divmod(int(totals.argmax()), totals.shape[1])
            if totals[sport, offset] > best[stop - 1]:
                best[stop] = totals[sport, offset]
                came_from.append((sport + 1, starts.start + offset))
            else:
                best[stop] = best[stop - 1]
                came_from.append((0, stop - 1))

        spans = self._backtrack(came_from)
        paid = sum(prices[index - 1] for index, _, _ in spans)
        return spans[::-1], float(best[-1] + paid)

    def _backtrack(self, came_from: list[tuple[int, int]]) -> list[Span]:
        """The best path's spans, from the last to the first."""
        spans, stop = [], len(self._cuts) - 1
        while stop:
            index, start = came_from[stop]
            if index:
                spans.append((index, int(self._cuts[start]), int(self._cuts[stop])))
            stop = start
        return spans


def _edges(background: np.ndarray, typical: float) -> np.ndarray:
    """The steps at which background is likelier than anywhere nearby, and more than noise."""
    reach = max(int(_EDGE_SPACING * typical), 1)
    around = sliding_window_view(np.pad(background, reach), 2 * reach + 1)
    is_peak = np.concatenate([part.argmax(axis=1) == reach for part in row_parts(around)])  # argmax makes a copy.
    return np.flatnonzero(is_peak & (background > _EDGE_PROBABILITY))


def _pieces(probabilities: np.ndarray, edges: np.ndarray, typical: float) -> tuple[np.ndarray, np.ndarray]:
    """The starts and stops of the runs of one likeliest class. An edge counts as background."""
    smooth_steps = max(int(typical / _PIECES_PER_BOUT), 1)
    likeliest = moving_average(probabilities, smooth_steps).argmax(axis=0)
    likeliest[edges] = 0
    return runs(likeliest)


def _cumulative_evidence(
    probabilities: np.ndarray, edges: np.ndarray, typical: float, config: DecodeConfig
) -> np.ndarray:
    """Each sport's evidence before each step, less the edge costs, shaped (sports, steps + 1)."""
    background, sports = probabilities[0], probabilities[1:]
    other_sports = sports.sum(axis=0) - sports
    against = background + config.rival_weight * other_sports
    log_odds = np.log(sports + _EPSILON) - np.log(against + _EPSILON) + config.evidence_bias

    edge_cost = -config.edge_weight * np.log(1 + _EPSILON - background[edges])
    edge_log_odds = edge_cost * typical / config.evidence_weight  # The last line scales it back.
    log_odds[:, edges] = np.minimum(log_odds[:, edges], 0) - edge_log_odds
    evidence = running_sums(log_odds)
    evidence *= config.evidence_weight / typical
    return evidence


def duration_costs(longest: int, median_steps: np.ndarray, sigma: np.ndarray, max_long_cost: float) -> np.ndarray:
    """The duration prior's cost, shaped (sports, durations from 0 to `longest` steps)."""
    durations = np.arange(longest + 1).clip(1)
    costs = np.empty((len(sigma), len(durations)))
    for sport in range(len(sigma)):  # One at a time, because a week has a million steps.
        z = np.log(durations / median_steps[sport]) / sigma[sport]
        cost = 2 * np.log1p(z**2 / 4)  # Heavy tails, as Student's t has: a bout of an unusual length is still a bout.
        costs[sport] = np.where(z > 0, np.minimum(cost, max_long_cost), cost)
    return costs
