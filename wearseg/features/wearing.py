"""What the way of wearing the watch does to the robust features: it only changes the signs of some."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

Wearing = tuple[int, int, int]
"""The sign that each axis of the accelerometer takes. The x axis lies along the forearm."""

OTHER_WRIST: Wearing = (-1, 1, 1)
INSIDE_OF_WRIST: Wearing = (1, -1, -1)
UPSIDE_DOWN: Wearing = (-1, -1, 1)

_SIGNED_FEATURE = re.compile(r"(acc|gyro)_([xyz]{1,2})_(?:change_)?(mean|skew|course_\d|correlation|median|middle_\d)")


def axis_signs(wearing: Sequence[int]) -> dict[str, np.ndarray]:
    """The signs of each sensor's axes. Angular velocity is a pseudovector, so a mirror also reverses it."""
    acc = np.array(wearing, np.float32)
    return {"acc": acc, "gyro": acc * acc.prod()}


def feature_signs(names: Sequence[str], wearing: Sequence[int]) -> np.ndarray:
    """The factor, 1 or -1, that takes each named feature to this way of wearing."""
    return _feature_signs(tuple(names), tuple(wearing))


@cache
def _feature_signs(names: tuple[str, ...], wearing: tuple[int, ...]) -> np.ndarray:
    by_sensor = axis_signs(wearing)
    signs = np.ones(len(names), np.float32)
    for column, name in enumerate(names):
        if signed := _SIGNED_FEATURE.fullmatch(name):
            sensor, axes, _ = signed.groups()
            signs[column] = np.prod([by_sensor[sensor]["xyz".index(axis)] for axis in axes])
    return signs
