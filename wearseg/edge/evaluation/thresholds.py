"""Choosing tau and the thetas, from validation people's windows."""

import numpy as np

from wearseg.edge.evaluation.metrics import count, known_only_scores

UNKNOWN_BAND = (0.05, 0.15)
_MIN_THETA_GAP = 0.05
_PRECISION = 0.95


def choose_tau(probabilities: np.ndarray, labels: np.ndarray, margin: float) -> float:
    """The threshold of best macro F1 on the windows that it keeps, among those that leave 5-15 % Unknown.

    The best is nearly always at the band's edge, which other people then overstep, so the band is
    narrowed by `margin` at both ends. If ties leave no threshold inside, the nearest is taken.
    """
    confidence, top, classes = probabilities.max(axis=1), probabilities.argmax(axis=1), probabilities.shape[1]
    taus = np.unique(np.quantile(confidence, np.linspace(0, 0.3, 301), method="lower"))
    rates = np.searchsorted(np.sort(confidence), taus) / len(labels)
    outside = np.maximum(np.maximum(UNKNOWN_BAND[0] + margin - rates, rates - UNKNOWN_BAND[1] + margin), 0)

    def f1(tau: float) -> float:
        return known_only_scores(count(labels, np.where(confidence < tau, classes, top), classes))["f1_macro"]

    return float(max(taus[outside == outside.min()], key=f1))


def choose_thetas(scores: np.ndarray, changing: np.ndarray, usual_high: float) -> tuple[float, float] | None:
    """The scores that best tell windows just after a change from the rest; None if either kind is absent.

    The low one must not miss changes, and is the ROC curve's best point (Youden's index). The high one costs
    power, and is the first on the precision-recall curve with few false alarms, else `usual_high`.
    """
    if changing.all() or not changing.any():
        return None
    thetas = np.arange(1, 96) / 100
    found, false = ((scores[kind, None] >= thetas).sum(axis=0) for kind in (changing, ~changing))
    low = float(thetas[np.argmax(found / changing.sum() - false / (~changing).sum())])
    precise = thetas[found > _PRECISION * (found + false)]
    return low, max(float(min(precise, default=usual_high)), round(low + _MIN_THETA_GAP, 2))
