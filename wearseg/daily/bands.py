"""The intensity bands, and the MET that published wrist cut-points give."""

import numpy as np

BANDS = ("sleep", "sedentary", "light", "moderate", "vigorous")
# Unrated time is worn and awake, but the signal is too slow to show its intensity.
STATES = (*BANDS, "nonwear", "unrated")
SLEEP, SEDENTARY, LIGHT, MODERATE, VIGOROUS, NONWEAR, UNRATED = range(len(STATES))
EDGES_MET = (1.0, 1.6, 3.0, 6.0)
SLEEP_MET = 0.95

CUT_POINTS_MG = (44.8, 100.6, 428.8)
CUT_POINTS = "wrist cut-points of Hildebrand et al. 2014 and 2017 (no model)"


def band_of(met: np.ndarray) -> np.ndarray:
    """The index in `BANDS` of each MET. Rounding keeps a mean like (1.4 + 1.8) / 2 on its edge."""
    return np.digitize(np.round(met, 6), EDGES_MET)


def met_from_cut_points(enmo_g: np.ndarray) -> np.ndarray:
    """Waking MET on straight lines that meet each band's edge at its published cut-point."""
    beyond = np.maximum(1000 * enmo_g - CUT_POINTS_MG[-1], 0)
    last_slope = np.diff(EDGES_MET)[-1] / np.diff(CUT_POINTS_MG)[-1]
    return np.interp(1000 * enmo_g, (0, *CUT_POINTS_MG), EDGES_MET) + beyond * last_slope


def intensity_is_known(state_s: np.ndarray) -> bool:
    """Whether at least nine tenths of the waking time have a band, given the seconds in each of `STATES`."""
    waking_s = state_s[SEDENTARY : VIGOROUS + 1].sum() + state_s[UNRATED]
    return bool(state_s[UNRATED] <= waking_s / 10)


def state_hours(state_s: np.ndarray) -> list[float | None]:
    """The hours in each of `STATES`. The waking bands are None where intensity is not known."""
    unknown = () if intensity_is_known(state_s) else range(SEDENTARY, VIGOROUS + 1)
    return [None if state in unknown else hours(seconds) for state, seconds in enumerate(state_s)]


def hours(seconds: float) -> float:
    """Hours as every table gives them."""
    return round(float(seconds) / 3600, 4)
