"""How well segments agree with labels: the competition's score, and the two measures of published work."""

from wearseg.scoring.published import mean_average_precision, sample_f1
from wearseg.scoring.segmental import (
    Counts,
    Score,
    bootstrap_draws,
    bootstrap_interval,
    match,
    overlap,
    score,
    score_submitted,
    score_workbook,
    spelt_alike,
)

__all__ = [
    "Counts",
    "Score",
    "bootstrap_draws",
    "bootstrap_interval",
    "match",
    "mean_average_precision",
    "overlap",
    "sample_f1",
    "score",
    "score_submitted",
    "score_workbook",
    "spelt_alike",
]
