"""The same movement as another wrist, strap, watch or day would have recorded it."""

import numpy as np

from wearseg.features.grid import low_pass
from wearseg.features.wearing import INSIDE_OF_WRIST, OTHER_WRIST, UPSIDE_DOWN

# Most people wear the watch as those of the training set did, so that way stays the likeliest.
_WEARING_SHARES = {OTHER_WRIST: 0.5, INSIDE_OF_WRIST: 0.25, UPSIDE_DOWN: 0.15}
# The strap turns most freely about the forearm, taken to be x.
_STRAP_RADIANS = np.radians([20, 10, 10])


def factor(rng: np.random.Generator, most: float) -> float:
    """A random factor between 1 / most and most."""
    return most ** rng.uniform(-1, 1)


def augment(signal: np.ndarray, speed: np.ndarray, rate_hz: float, rng: np.random.Generator) -> np.ndarray:
    """A changed copy of (3 or 6, samples), with acc in g, that was read at `speed` (samples,) times its own pace."""
    turn = _rotation(rng.normal(0, _STRAP_RADIANS))
    acc = (turn * factor(rng, 1.06)).astype(np.float32) @ signal[:3]
    # The same path at another speed scales the acceleration about 1 g by its square, and leaves the posture.
    length = np.sqrt(np.einsum("cs,cs->s", acc, acc))
    acc *= np.maximum(length, 0.1) ** (speed**2 * factor(rng, 1.15) - 1)
    if rng.random() < 0.15:
        limit = rng.uniform(2, 8)
        acc = np.clip(acc, -limit, limit)
    if rng.random() < 0.3:
        acc += (rng.random(acc.shape, np.float32) - 0.5) * rng.uniform(0, 0.05)
    changed = acc
    if len(signal) == 6:
        changed = np.vstack([acc, (turn * factor(rng, 1.15)).astype(np.float32) @ signal[3:] * speed])
    if rng.random() < 0.3:
        width = rng.uniform(1, max(rate_hz / 15, 2))
        changed = np.array([low_pass(channel, width) for channel in changed])
    return changed


def random_wearing(rng: np.random.Generator) -> list[int]:
    """The signs of the accelerometer's axes, for either wrist and for a watch that is now and then turned."""
    signs = np.ones(3, int)
    for wearing, share in _WEARING_SHARES.items():
        if rng.random() < share:
            signs *= wearing
    return signs.tolist()


def _rotation(vector: np.ndarray) -> np.ndarray:
    """About `vector`, by about its length in radians (Cayley's form)."""
    skew = np.cross(np.eye(3), vector / 2)
    return np.linalg.solve(np.eye(3) - skew, np.eye(3) + skew)
