"""A baseline without a sequence model: boosted trees on single windows, and the published system's clean-up."""

from dataclasses import replace

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from train.fitting.batches import window_labels
from train.plan import Plan
from wearseg import Segment
from wearseg.decoding import DecodeConfig, decode
from wearseg.features import Windows

_MERGE_MS, _DROP_MS, _KEEP = 60_000, 180_000, 3
_SMOOTH_STEPS = 5


def fit_trees(plan: Plan) -> HistGradientBoostingClassifier:
    """Trees on the plan's training people and features."""
    windows = [person.windows() for person in plan.train]
    labels = [
        window_labels(person, own, plan.meta, plan.recipe) for person, own in zip(plan.train, windows, strict=True)
    ]
    features = np.nan_to_num(np.vstack([own.features for own in windows]))
    return HistGradientBoostingClassifier(random_state=0).fit(features, np.concatenate(labels))


def published_clean_up(
    probabilities: np.ndarray, windows: Windows, classes: tuple[str, ...], config: DecodeConfig
) -> list[Segment]:
    """Merge gaps under 60 s, drop segments under 180 s, and keep the three surest."""
    plain = DecodeConfig(
        dict.fromkeys(config.enter, 0.5),
        dict.fromkeys(config.enter, _DROP_MS),
        config.duration_median_ms,
        config.duration_sigma,
    )
    found = decode(probabilities, windows, classes, replace(plain, smooth_steps=_SMOOTH_STEPS, gap_ms=_MERGE_MS))
    return sorted(found, key=lambda segment: -segment.confidence)[:_KEEP]
