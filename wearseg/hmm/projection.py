"""Features to a few dimensions, in which full covariances can be estimated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

_RIDGE = 1e-3
_MOST_Z = 1e4
# Slow axes are sought among this many principal components. The smaller ones hold noise that is slow by chance.
_SLOW_AMONG = 50
_SLOW_LAG = 2  # Windows commonly overlap by half, so neighbours share their noise.


@dataclass(frozen=True)
class Projection:
    """Z-scores by `mean` and `scale` (features,), times `axes` (features, dimensions). NaN counts as the mean."""

    mean: np.ndarray
    scale: np.ndarray
    axes: np.ndarray

    def __call__(self, features: np.ndarray) -> np.ndarray:
        return _z_scores(features, self.mean, self.scale) @ self.axes


def fit_projection(features: np.ndarray, dimensions: int, labels: np.ndarray | None = None) -> Projection:
    """Principal components of (steps, features), or with `labels` the axes that best tell classes apart.

    Axes along which nothing varies are left out, so there may be fewer than `dimensions`.
    """
    known = np.isfinite(features)
    count = np.maximum(known.sum(axis=0), 1)
    mean = np.where(known, features, 0).sum(axis=0, dtype=float) / count
    scale = np.sqrt(np.square(np.where(known, features - mean, 0)).sum(axis=0) / count)
    scale[scale <= 1e-10 * np.abs(mean)] = np.inf  # A constant feature stays 0, whatever it does later.
    z = _z_scores(features, mean, scale)
    variances, axes = (part[..., ::-1] for part in np.linalg.eigh(z.T @ z / len(z)))
    axes = axes[:, : max((variances > 1e-9).sum(), 1)]
    if labels is not None and axes.shape[1] > dimensions:
        axes = axes @ _discriminants(z @ axes, labels)
    return Projection(mean, scale, axes[:, :dimensions])


def fit_slow_projection(features: np.ndarray, sequences: Sequence[slice], dimensions: int) -> Projection:
    """Slow feature analysis: the axes that vary much within a sequence, but little from step to step.

    What sets one sequence apart from another never changes within it, and so would be slowest of all. It
    counts as noise, so that the states are what people do and not who they are. No labels are used.
    """
    principal = fit_projection(features, max(_SLOW_AMONG, dimensions))
    x = principal(features)
    parts = [x[sequence] for sequence in sequences]
    changes = np.concatenate([part[_SLOW_LAG:] - part[:-_SLOW_LAG] for part in parts])
    within = _second_moment(np.concatenate([part - part.mean(axis=0) for part in parts]))
    between = _second_moment(x) - within
    noise = _second_moment(changes) / 2 + between + _RIDGE * np.eye(x.shape[1])
    axes = eigh(within, noise)[1][:, ::-1]
    return replace(principal, axes=principal.axes @ axes[:, :dimensions])


def _second_moment(rows: np.ndarray) -> np.ndarray:
    return rows.T @ rows / max(len(rows), 1)


def _discriminants(x: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Fisher's axes, best first. They number one less than the classes; after them come the axes along
    which the classes differ most in spread.
    """
    groups = [x[labels == label] for label in np.unique(labels)]
    shares, means = np.array([len(g) / len(x) for g in groups]), np.array([g.mean(axis=0) for g in groups])
    spreads = np.array([(g - m).T @ (g - m) / len(g) for g, m in zip(groups, means, strict=True)])
    within = np.tensordot(shares, spreads, 1)
    axes = eigh((means.T * shares) @ means, within + _RIDGE * np.eye(len(within)))[1][:, ::-1]
    fisher, rest = np.hsplit(axes, [len(groups) - 1])
    unlike = rest.T @ (spreads - within) @ rest
    return np.hstack([fisher, rest @ np.linalg.eigh(np.tensordot(shares, unlike @ unlike, 1))[1][:, ::-1]])


def _z_scores(features: np.ndarray, mean: np.ndarray, scale: np.ndarray) -> np.ndarray:
    z = np.where(np.isfinite(features), features - mean, 0)
    z /= scale
    return np.clip(z, -_MOST_Z, _MOST_Z, out=z)
