"""Non-wear filled (imputed) as GGIR does it: with the mean of the person's other days at that time of day."""

import numpy as np

from wearseg.daily.analysis.epochs import GGIR_DECIMALS, Epochs
from wearseg.daily.analysis.method import Method
from wearseg.daily.bands import NONWEAR, SEDENTARY, SLEEP, UNRATED, hours
from wearseg.daily.reading.clock import DAY_MS, HOUR_MS, local_ms, usual_at_that_time


def fill_nonwear(epochs: Epochs, shifts: np.ndarray, method: Method) -> Epochs:
    """The epochs with an ENMO and a band in place of non-wear. Where no day was worn, the ENMO is 0.

    Under wearseg's rules, a time at which the person slept on most other days is filled with sleep.
    """
    clock_ms = local_ms(epochs.start_ms, shifts)
    off = epochs.state == NONWEAR
    usual_g = np.nan_to_num(usual_at_that_time(epochs.enmo_g, clock_ms, ~off, method.epoch_s))
    if method.follows_ggir:
        usual_g = usual_g.round(GGIR_DECIMALS)
    is_unrated = np.isnan(epochs.enmo_g)
    usual_state = np.where(is_unrated, UNRATED, SEDENTARY + method.cut_points.level_of(usual_g))
    if not method.follows_ggir:
        asleep_share = usual_at_that_time(epochs.state == SLEEP, clock_ms, ~off, method.epoch_s)
        usual_state[asleep_share > 0.5] = SLEEP
    enmo_g = np.where(off & ~is_unrated, usual_g, epochs.enmo_g)
    return epochs._replace(enmo_g=enmo_g, state=np.where(off, usual_state, epochs.state))


def with_whole_days(epochs: Epochs, shifts: np.ndarray, method: Method) -> tuple[Epochs, np.ndarray]:
    """The epochs with non-wear from the first midnight and to the last, and which of them were recorded.

    GGIR fills a valid first or last day up to 24 hours. Other days stay as they are.
    """
    step_ms = 1000 * method.epoch_s
    day_number = local_ms(epochs.start_ms, shifts) // DAY_MS
    away_ms = np.arange(step_ms, DAY_MS + HOUR_MS, step_ms)

    def rest_of_day(edge: int, time_ms: np.ndarray) -> np.ndarray:
        worn_s = epochs.seconds[(day_number == day_number[edge]) & (epochs.state != NONWEAR)].sum()
        is_valid = hours(worn_s) >= method.valid_hours
        return time_ms[is_valid & (local_ms(time_ms, shifts) // DAY_MS == day_number[edge])]

    before_ms = rest_of_day(0, epochs.start_ms[0] - away_ms[::-1])
    after_ms = rest_of_day(-1, epochs.start_ms[-1] + away_ms)
    added = len(before_ms), len(after_ms)
    padded = Epochs(*(np.pad(values, added) for values in epochs))
    is_recorded = np.pad(np.ones(len(day_number), bool), added)
    padded.start_ms[~is_recorded] = np.r_[before_ms, after_ms]
    padded.seconds[~is_recorded], padded.state[~is_recorded] = method.epoch_s, NONWEAR
    return padded, is_recorded
