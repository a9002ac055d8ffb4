"""Joint positions in metres with z up, and how to tell a file's unit and vertical axis from the body."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from wearseg.errors import WearsegError
from wearseg.gait.anatomy import feet_to_pelvis, pelvis_to_upper_body
from wearseg.support.console import warn

AXES = ("x", "y", "z")
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048, "cmu": 0.0254 / 0.45}
"""`cmu` is the unit of the CMU database's skeletons, in which many public BVH files are written."""
RATE_RANGE_HZ = (5, 2000)

# The span is a factor of ten, so a body fits it in only one metric unit.
_BODY_SIZE_M = (0.25, 2.5)
_MOST_RISE_M = 0.7
_FASTEST_M_S = 3.5
# An adult's pelvis is this far above the feet. The span is under a factor of two, so only one unit fits.
_LEG_M = (0.6, 1.15)
_CHILD_TO_GIANT_LEG_M = (0.2, 2.0)
_UPRIGHT = 0.9  # The cosine of 25°: legs or a trunk that lean further do not show the vertical.


@dataclass(frozen=True)
class Motion:
    """`positions` is (frames, joints, 3), evenly spaced in time, in metres with z up, NaN where missing.

    `frames` has the file's number for each frame; `unit` and `up` are what the file was taken to have.
    """

    positions: np.ndarray
    rate_hz: float
    joints: tuple[str, ...]
    frames: np.ndarray
    unit: str
    up: str

    @staticmethod
    def from_array(
        positions: ArrayLike,
        rate_hz: float = 60.0,
        *,
        unit: str | None = None,
        up: str | None = None,
        joints: Sequence[str] = (),
        source: str | Path = "positions",
        usual_up: str | None = None,
    ) -> "Motion":
        """From (frames, joints, 3) or (frames, 3). A `unit` or `up` left out is detected, or asked for.

        `usual_up` decides where the body leaves the vertical axis open.
        """
        points = np.array(positions, float)
        points = points[:, None] if points.ndim == 2 else points
        if points.ndim != 3 or points.shape[2] != 3 or not points.size or len(joints) not in (0, points.shape[1]):
            raise WearsegError(source, f"is shaped {points.shape}", "Pass (frames, joints, 3), a name a joint")
        if not RATE_RANGE_HZ[0] <= rate_hz <= RATE_RANGE_HZ[1]:
            remedy = "Give --rate, from {} to {}".format(*RATE_RANGE_HZ)
            raise WearsegError(source, f"has a frame rate of {rate_hz:.3g} Hz", remedy)
        if unit not in (None, *METRES) or up not in (None, *AXES):
            remedy = f"The units are {', '.join(METRES)}, and the axes x, y, z"
            raise WearsegError(source, f"is given the unit {unit} and the axis {up}", remedy)
        # Exporters write a lost marker as zeros, or as a huge number.
        points[~(np.abs(points) < 1e9).all(axis=2) | (points == 0).all(axis=2)] = np.nan
        leg = feet_to_pelvis(points, joints)
        unit, pointing_down = unit or _unit_of_leg(leg, source), False
        if not up:
            up, pointing_down = _axis_along(leg if leg is not None else pelvis_to_upper_body(points, joints))
        if not (unit and up):
            unit, up = _detect(points, rate_hz, unit, up, usual_up, source)
        _check_unit(leg, unit, source)
        upright = np.roll(points, 2 - AXES.index(up), axis=2) * METRES[unit]
        if pointing_down:
            upright, up = upright * [1, -1, -1], f"-{up}"  # Half a turn, which keeps left and right.
        names = tuple(joints) or tuple(f"joint {n}" for n in range(points.shape[1]))
        return Motion(upright, float(rate_hz), names, np.arange(len(points)), unit, up)


def _unit_of_leg(leg: np.ndarray | None, source: str | Path) -> str | None:
    """The unit in which the way from the feet to the pelvis is an adult's."""
    length = 0 if leg is None else np.linalg.norm(leg)
    metric, others = ("m", "cm", "mm"), ("in", "cmu")
    unit = next((name for name in (*metric, *others) if _LEG_M[0] <= length * METRES[name] <= _LEG_M[1]), None)
    if unit in others:
        warn(f"warning: {source}: states no unit; taking '{unit}', in which the legs are an adult's (see --unit)")
    return unit


def _check_unit(leg: np.ndarray | None, unit: str, source: str | Path) -> None:
    if leg is not None:
        length_m = np.linalg.norm(leg) * METRES[unit]
        if not _CHILD_TO_GIANT_LEG_M[0] <= length_m <= _CHILD_TO_GIANT_LEG_M[1]:
            warn(f"warning: {source}: in {unit}, the pelvis is {length_m:.3g} m from the feet; check --unit")


def _axis_along(way: np.ndarray | None) -> tuple[str | None, bool]:
    """The axis along which an upward way runs, if any, and whether that axis points down."""
    if way is None or np.abs(way).max() <= _UPRIGHT * np.linalg.norm(way):
        return None, False
    index = int(np.abs(way).argmax())
    return AXES[index], bool(way[index] < 0)


def _detect(
    points: np.ndarray, rate_hz: float, unit: str | None, up: str | None, usual_up: str | None, source: str | Path
) -> tuple[str, str]:
    """The one unit and vertical axis with which the points are a person on a floor."""
    seconds = points[:: round(rate_hz) if len(points) > 3 * rate_hz else 1]
    seen = np.isfinite(seconds[..., 0]).any(axis=1)
    if not seen.any():
        raise WearsegError(source, "holds next to no positions", "Export it again, or give --unit and --up")
    top, bottom, centre = (measure(seconds[seen], axis=1) for measure in (np.nanmax, np.nanmin, np.nanmean))
    extent, travel = np.median(top - bottom, axis=0), np.ptp(np.percentile(centre, [5, 95], axis=0), axis=0)
    width = np.percentile(np.linalg.norm(top - bottom, axis=1), 75)
    speed = np.percentile(np.linalg.norm(np.diff(centre, axis=0, prepend=centre[:1]), axis=1), 80)
    # A whole body shows its vertical wherever the floor is. Fewer joints must be at a height above zero.
    tall = (points.shape[1] > 2) & (extent > 1.8 * np.median(extent)) & (travel < extent)
    size = extent if tall.any() else np.maximum(np.median(top, axis=0), width)
    possible = tall if tall.any() else np.median(centre, axis=0) > 0.02 * size
    options = [
        (name, axis)
        for name in ([unit] if unit else ["m", "cm", "mm"])
        for i, axis in enumerate(AXES)
        if (axis == up if up else possible[i] and travel[i] * METRES[name] <= _MOST_RISE_M)
        and _BODY_SIZE_M[0] <= size[i] * METRES[name] <= _BODY_SIZE_M[1]
        and not 0 < width * METRES[name] < 0.05
        and (unit or tall.any() or speed * METRES[name] <= _FASTEST_M_S)
    ]
    if usual_up and not up:
        if unit and not options and travel[AXES.index(usual_up)] * METRES[unit] <= _MOST_RISE_M:
            return unit, usual_up
        options = [option for option in options if option[1] == usual_up] or options
    if len(options) == 1:
        return options[0]
    unclear = {}
    if not unit and len({name for name, _ in options}) != 1:
        unclear["unit"] = f"--unit ({', '.join(METRES)})"
    if not up:
        unclear["vertical axis"] = "--up (x, y, z)"
    cause = f"does not show its {' and '.join(unclear)} beyond doubt"
    raise WearsegError(source, cause, f"Give {' and '.join(unclear.values())}")
