"""What is measured in each 100 s window, and in each 5 s epoch of it."""

import numpy as np

WINDOW_S, EPOCH_S = 100, 5
EPOCHS = WINDOW_S // EPOCH_S

_CHANNELS = ("x", "y", "z", "length")
_MEASURES = ("mean_g", "std_g", "peak_hz", "amplitude_g", "centroid_hz")
SIGNAL_FEATURES = (
    *(f"{channel}_{measure}" for measure in _MEASURES for channel in _CHANNELS),
    *("xy_correlation", "xz_correlation", "yz_correlation"),
)
# Human movement lies below this, and stopping here makes the features alike at any rate from 20 Hz.
_TOP_HZ = 10
_LEVELS = 100


def signal_features(acc: np.ndarray, rate_hz: float) -> np.ndarray:
    """`SIGNAL_FEATURES` of samples shaped (3, samples), in the unit of `acc`."""
    channels = np.vstack([acc, np.linalg.norm(acc, axis=0)]).astype(float)
    mean = channels.mean(axis=1)
    centred = channels - mean[:, None]
    covariance = centred @ centred.T / acc.shape[1]
    std = np.sqrt(covariance.diagonal())
    # Padding to a full window keeps the same frequency bins where samples are missing.
    size = max(round(WINDOW_S * rate_hz), acc.shape[1])
    hz = np.fft.rfftfreq(size, 1 / rate_hz)[1 : _TOP_HZ * WINDOW_S + 1]
    spectrum = np.abs(np.fft.rfft(centred, size)[:, 1 : len(hz) + 1]) * 2 / np.sqrt(size * acc.shape[1])
    amplitude = spectrum.sum(axis=1)
    correlation = covariance / np.maximum(np.outer(std, std), 1e-18)
    return np.r_[
        mean,
        std,
        hz[spectrum.argmax(axis=1)],
        amplitude,
        spectrum @ hz / np.maximum(amplitude, 1e-18),
        correlation[(0, 0, 1), (1, 2, 2)],
    ]


def length_levels(acc: np.ndarray) -> np.ndarray:
    """The mean length of the acceleration in each hundredth of the samples, from shortest to longest.

    These give a caller ENMO for any size of 1 g, without the samples.
    """
    lengths = np.sort(np.linalg.norm(acc, axis=0))
    sums = np.r_[0, np.cumsum(lengths, dtype=float)]
    edges = np.linspace(0, len(lengths), _LEVELS + 1)
    return np.diff(np.interp(edges, np.arange(len(sums)), sums)) * _LEVELS / len(lengths)


def enmo_between(acc_g: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """ENMO, the mean excess of the acceleration's length over 1 g, from each bound to the next; 0 without samples."""
    excess = np.maximum(np.sqrt(np.einsum("ij,ij->j", acc_g, acc_g)) - 1, 0)
    sizes = np.diff(bounds)
    sums = np.zeros(len(sizes))
    sums[sizes > 0] = np.add.reduceat(excess[: bounds[-1]], bounds[:-1][sizes > 0])
    return sums / np.maximum(sizes, 1)


def epoch_features(acc: np.ndarray, bounds: np.ndarray, rate_hz: float) -> np.ndarray:
    """Posture (x, y, z) and the largest standard deviation of an axis, shaped (epochs, 4).

    `bounds` are the rows at which epochs start and the last ends. An epoch under half full is NaN.
    """
    sizes, picks = np.diff(bounds), EPOCH_S * max(round(rate_hz), 1)
    if (sizes == picks).all():
        samples = acc[:, bounds[0] : bounds[-1]].reshape(3, EPOCHS, picks)
    else:  # Evenly spread picks give every epoch the same number of samples.
        samples = acc.take(bounds[:-1, None] + np.arange(picks) * sizes[:, None] // picks, axis=1, mode="clip")
    seconds = np.sort(samples.reshape(3, EPOCHS, EPOCH_S, -1))
    middle = seconds.shape[-1] // 2
    posture = (seconds[..., middle] + seconds[..., -1 - middle]).mean(axis=2) / 2
    features = np.column_stack([*posture, samples.std(axis=2).max(axis=0)])
    features[sizes < picks / 2] = np.nan
    return features


def clean(acc: np.ndarray) -> np.ndarray:
    """Replace the 1% of samples that an Isolation Forest finds oddest, then take a 10-sample moving mean."""
    from sklearn.ensemble import IsolationForest  # Takes a second to load, and is rarely asked for.

    scores = IsolationForest(n_estimators=16, random_state=0).fit(acc.T).score_samples(acc.T)
    usual = np.flatnonzero(scores >= np.quantile(scores, 0.01))
    mended = (np.interp(np.arange(acc.shape[1]), usual, axis[usual]) for axis in acc)
    return np.array([np.convolve(np.pad(axis, (5, 4), "edge"), np.full(10, 0.1), "valid") for axis in mended])
