"""Fitting the MET model, and scoring it on people whom it has not seen."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import loguniform, randint, uniform
from sklearn.ensemble import RandomForestRegressor
from sklearn.model_selection import GroupKFold, RandomizedSearchCV
from xgboost import XGBRegressor

from wearseg.daily.bands import met_from_cut_points
from wearseg.daily.learning.model import FEATURES

SCORE_NAMES = ("mape", "mse", "mape_above_3", "mse_above_3", "bias_above_3")


class Examples(NamedTuple):
    """Annotated windows: `features` is (windows, `FEATURES`), `met` and `person` are (windows,)."""

    features: np.ndarray
    met: np.ndarray
    person: np.ndarray

    def take(self, rows: np.ndarray) -> "Examples":
        """Some of the windows."""
        return Examples(*(values[rows] for values in self))


class Search(NamedTuple):
    """How many random settings to try, from which seed, on how many cores."""

    trials: int = 10
    seed: int = 0
    jobs: int = 1


def fit(examples: Examples, search: Search) -> XGBRegressor:
    """XGBoost with the settings that did best on people held out within `examples`."""
    return _tune(XGBRegressor(n_jobs=_threads(examples, search), random_state=search.seed), examples, search)


def fit_lightgbm(examples: Examples, search: Search) -> Any:
    """LightGBM, tuned over the same settings as XGBoost; None where it is not installed."""
    try:
        from lightgbm import LGBMRegressor
    except (ImportError, OSError):  # OSError: it is there, but its OpenMP library is not.
        return None
    # As in XGBoost, `subsample` acts on every tree, and only `min_child_weight` limits a leaf's size.
    like_xgboost: dict[str, Any] = {"subsample_freq": 1, "min_child_samples": 1, "verbose": -1}
    trees = LGBMRegressor(n_jobs=_threads(examples, search), random_state=search.seed, **like_xgboost)
    return _tune(trees, examples, search)


def _threads(examples: Examples, search: Search) -> int:
    # On few rows, threads spend longer waiting for each other than working.
    return search.jobs if len(examples.met) > 20_000 else 1


def _tune(trees: Any, examples: Examples, search: Search) -> Any:
    if (people := len(np.unique(examples.person))) < 2:
        # Nobody can be held out to tune on; few features a split keep the trees off any one accident.
        return trees.set_params(learning_rate=0.1, colsample_bynode=0.3).fit(examples.features, examples.met)
    space = {
        "n_estimators": randint(100, 400),
        "learning_rate": loguniform(0.03, 0.2),
        "max_depth": randint(3, 9),
        "min_child_weight": loguniform(1, 10),
        "subsample": uniform(0.6, 0.4),
        "colsample_bynode": uniform(0.2, 0.6),
    }
    return (
        RandomizedSearchCV(
            trees,
            space,
            n_iter=search.trials,
            scoring="neg_mean_squared_error",
            cv=GroupKFold(min(people, 3)),
            random_state=search.seed,
        )
        .fit(examples.features, examples.met, groups=examples.person)
        .best_estimator_
    )


def predict_held_out(
    examples: Examples, search: Search, on_fold: Callable[[int, int], None] = lambda *_: None
) -> dict[str, np.ndarray]:
    """Each method's MET for every window, fitted and tuned without that window's person."""
    predicted: defaultdict[str, np.ndarray] = defaultdict(lambda: np.empty(len(examples.met)))
    folds = min(len(np.unique(examples.person)), 5)
    splits = list(GroupKFold(folds).split(examples.met, groups=examples.person))
    suits_lightgbm = all(len(train) > 1 for train, _ in splits)  # It refuses a single row.
    for number, (train, test) in enumerate(splits, 1):
        on_fold(number, folds)
        seen, unseen = examples.take(train), examples.features[test]
        forest = RandomForestRegressor(max_features=1 / 3, n_jobs=search.jobs, random_state=search.seed)
        predicted["xgboost"][test] = fit(seen, search).predict(unseen)
        if suits_lightgbm and (lightgbm := fit_lightgbm(seen, search)) is not None:
            predicted["lightgbm"][test] = lightgbm.booster_.predict(unseen)
        predicted["random forest"][test] = forest.fit(seen.features, seen.met).predict(unseen)
        predicted["mean"][test] = seen.met.mean()
    return {**predicted, "cut-points": met_from_cut_points(examples.features[:, FEATURES.index("enmo_g")])}


def score(true: np.ndarray, predicted: np.ndarray) -> dict[str, float | None]:
    """`SCORE_NAMES`. MAPE is a fraction, and a negative bias is too low; None if nothing is above MET 3."""
    error, high = predicted - true, np.round(true, 6) > 3
    terms = (np.abs(error) / true, error**2, (np.abs(error) / true)[high], error[high] ** 2, error[high])
    return {
        name: round(float(values.mean()), 4) if len(values) else None
        for name, values in zip(SCORE_NAMES, terms, strict=True)
    }
