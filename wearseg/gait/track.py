"""The body's path over the floor, with its speed and heading."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from wearseg.gait.anatomy import mean_of_known, pelvis_joints
from wearseg.gait.motion import Motion
from wearseg.gait.settings import Settings
from wearseg.segments import true_runs

# No joint moves further between two frames than this allows; a lost marker does.
_JUMP_M, _JUMP_M_S = 0.15, 10.0


@dataclass(frozen=True)
class Track:
    """A row a frame, NaN where the body is lost. `path` and `smooth_path` are (frames, 2)."""

    path: np.ndarray
    smooth_path: np.ndarray
    speed_m_s: np.ndarray
    heading_deg: np.ndarray
    turn_deg_s: np.ndarray


def follow(motion: Motion, settings: Settings) -> Track:
    """Smooth each unbroken part of the path, so that the sway of a stride is not taken for a turn."""
    path, rate = body_path(motion, settings.max_gap_s), motion.rate_hz
    smooth = np.full_like(path, np.nan)
    speed, heading, turn = np.full((3, len(path)), np.nan)
    sigma = settings.smoothing_s * rate
    for start, stop in zip(*true_runs(np.isfinite(path[:, 0])), strict=True):
        if stop - start > 2:
            part = slice(start, stop)
            velocity = np.gradient(path[part], axis=0) * rate
            # Speed ripples with each step and heading with each stride, so speed needs half the smoothing.
            quick, slow = (gaussian_filter1d(velocity, s, axis=0) for s in (sigma / 2, sigma))
            smooth[part] = path[start] + (np.cumsum(quick, axis=0) - (quick + quick[0]) / 2) / rate
            speed[part] = np.hypot(*quick.T)
            heading[part] = np.degrees(np.unwrap(np.arctan2(slow[:, 1], slow[:, 0])))
            turn[part] = np.abs(np.gradient(heading[part])) * rate
    return Track(path, smooth, speed, heading, turn)


def body_path(motion: Motion, max_gap_s: float) -> np.ndarray:
    """The pelvis from above, or else the mean of the joints: (frames, 2), NaN in long gaps and at jumps.

    It adds up the joints' movements, not their places, so that a joint's vanishing moves nothing.
    """
    points = motion.positions[..., :2]
    places = mean_of_known(points)
    seen = np.flatnonzero(np.isfinite(places[:, 0]))
    if not len(seen):
        return places
    moves = np.diff(points, axis=0)
    lengths = np.hypot(moves[..., 0], moves[..., 1])
    moves[lengths > _JUMP_M + _JUMP_M_S / motion.rate_hz] = np.nan
    if (moving := (lengths > 0).any(axis=0)).any():
        moves[:, ~moving] = np.nan
    steps = mean_of_known(moves)
    if pelvis := pelvis_joints(motion.joints):
        own = mean_of_known(moves[:, pelvis])
        steps = np.where(np.isfinite(own), own, steps)
        if np.isfinite(first := mean_of_known(points[:, pelvis])[seen[0]]).all():
            places = places - places[seen[0]] + first

    lost = np.ones(len(points), bool)
    lost[seen[0] : seen[-1] + 1] = False
    for start, stop in zip(*true_runs(np.isnan(steps[:, 0])), strict=True):
        across = mean_of_known((points[stop] - points[start])[None])[0]
        steps[start:stop] = np.nan_to_num(across) / (stop - start)
        plausible = np.hypot(*across) <= _JUMP_M + _JUMP_M_S * (stop - start) / motion.rate_hz
        if np.isfinite(places[[start, stop]]).all() and not (
            plausible and stop - start - 1 <= max_gap_s * motion.rate_hz
        ):
            lost[start + 1 : max(stop, start + 2)] = True
    path = places[seen[0]] + np.cumsum(np.vstack([np.zeros(2), steps]), axis=0)
    path[lost] = np.nan
    return path
