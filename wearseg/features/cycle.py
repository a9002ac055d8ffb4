"""The shape of a repetition, wherever in it a window falls: how the wrist travels, and how it tilts on the way.

Exercises that look alike for a moment differ in this, and none of it depends on how the watch is worn.
"""

import numpy as np

from wearseg.features.spectra import integrator


def cycle_columns(acc: np.ndarray, length: np.ndarray) -> dict[str, np.ndarray]:
    """Features of `acc`, shaped (3, windows, samples) in g, and of its `length`, shaped (windows, samples).

    The length follows the vertical acceleration, called the push. Its difference is the jerk, and its integrals are
    the vertical speed and the height. The features are the moments of these signals, and how they move together.
    """
    centred = length - length.mean(axis=1, keepdims=True)
    integrate = integrator(length.shape[1], duration=2 * np.pi)
    push, log_push = _unit_power(centred, 1e-4)
    jerk, _ = _unit_power(np.diff(push), 1e-3)
    speed, log_speed = _unit_power(centred @ integrate, 1e-6)
    height, log_height = _unit_power(centred @ (integrate @ integrate), 1e-7)

    mean = np.einsum("cws->cw", acc)
    up = mean / (np.sqrt(np.square(mean).sum(axis=0)) + 1e-6)
    away = 1 - np.einsum("cws,cw->ws", acc, up) / (length + 0.05)  # 0 in the mean posture, 1 at right angles to it.
    tilt, _ = _unit_power(away - away.mean(axis=1, keepdims=True), 1e-5)

    push_squared, speed_squared = np.square(push), np.square(speed)
    return {
        "cycle_log_push": log_push,
        "cycle_log_speed": log_speed,
        "cycle_log_height": log_height,
        "cycle_log_tilt": np.log(np.abs(away).mean(axis=1) + 1e-3),
        "cycle_tilt_with_push": _mean_product(tilt, push),
        "cycle_tilt_with_speed": _mean_product(tilt, speed),
        "cycle_tilt_with_height": _mean_product(tilt, height),
        "cycle_jerk_skew": _mean_product(np.square(jerk), jerk),
        "cycle_push_skew": _mean_product(push_squared, push),
        "cycle_speed_skew": _mean_product(speed_squared, speed),
        "cycle_height_skew": _mean_product(np.square(height), height),
        "cycle_push_kurtosis": np.log(_mean_product(push_squared, push_squared) + 0.1),
        "cycle_effort_with_speed": _mean_product(push_squared, speed),
        "cycle_effort_with_height": _mean_product(push_squared, height),
        "cycle_haste_with_push": _mean_product(speed_squared, push),
    }


def _mean_product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ws,ws->w", a, b) / a.shape[1]


def _unit_power(values: np.ndarray, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """Each row scaled to a mean square of 1, unless it is as faint as `noise`; and the log of what it had."""
    power = _mean_product(values, values) + noise
    return values / np.sqrt(power)[:, None], np.log(power)
