"""What 1 g and 1 deg/s can be in a file, and which unit a reading at rest shows."""

import math
from typing import NamedTuple

STANDARD_GRAVITY = 9.80665
RADIANS_PER_DEGREE = math.pi / 180

ACC_UNITS = {"g": 1.0, "m/s²": STANDARD_GRAVITY, "mg": 1000.0}
"""The size of 1 g in each named unit."""

USUAL_ONE_G = (*ACC_UNITS.values(), *(2.0**bits for bits in range(6, 15)))
"""All that 1 g usually is: a named unit, or raw counts, from 8 bits at ±2 g to 16 bits at ±2 g."""

GYRO_UNITS = {"deg/s": 1.0, "rad/s": RADIANS_PER_DEGREE}
"""The size of 1 deg/s in each named unit."""

WATCH_SCALES = {4096.0: 1 / 0.07, 2048.0: 16.4}
"""The watch's counts per g, each with the gyroscope's counts per deg/s that go with it."""

_LONE_UNIT_FACTOR = 1.6  # No other unit is near g or m/s², so even a poorly calibrated sensor is known by them.
_COUNTS_FACTOR = 1.05  # Counts may have any scale, so they are taken as a usual one only within a sensor's own error.
_MISSTATED = 1.7  # Gravity that is further than this factor from the stated unit shows that unit to be wrong.


class Unit(NamedTuple):
    """`name` is one of `ACC_UNITS`, or `counts`."""

    name: str
    one_g: float


def acc_unit(at_rest: float) -> Unit:
    """The unit of a sensor that reads this at rest. If no usual one is near, the reading itself is 1 g."""
    nearest = min(USUAL_ONE_G, key=lambda size: _factor_between(at_rest, size))
    name = next((name for name, size in ACC_UNITS.items() if size == nearest), "counts")
    allowed = _LONE_UNIT_FACTOR if name in ("g", "m/s²") else _COUNTS_FACTOR
    if _factor_between(at_rest, nearest) < allowed:
        return Unit(name, nearest)
    return Unit("counts", at_rest)


def is_misstated(stated_one_g: float, at_rest: float) -> bool:
    """Whether what a sensor reads at rest shows its stated unit to be wrong."""
    return _factor_between(at_rest, stated_one_g) >= _MISSTATED


def _factor_between(one: float, other: float) -> float:
    """How many times the larger is the smaller."""
    smaller, larger = sorted((one, other))
    return larger / smaller if smaller > 0 else math.inf
