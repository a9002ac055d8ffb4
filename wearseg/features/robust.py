"""The robust bank: features in physical units that depend on nothing outside their own ten seconds."""

from functools import cache
from itertools import combinations, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearseg.features.cycle import cycle_columns
from wearseg.features.windows import FeatureSpec

Columns = dict[str, np.ndarray]

_BAND_EDGES = (1, 2, 3, 5, 7, 10, 15, 24, 40, 65)  # In bins of the 2.56 s window, 0.39 Hz each.
_RHYTHM_EDGES = (1, 3, 4, 5, 6, 8, 11, 15, 20, 26, 33)  # In bins of the 10.24 s window, 0.098 Hz each.
_RHYTHM_SAMPLES = 64
_NOISE = 1e-4  # (0.01 g)²: below this, power says more about the sensor than about the person.
_TINY = 1e-12
_BATCH = 512


@cache
def robust_names(spec: FeatureSpec) -> tuple[str, ...]:
    """The names of the columns of `robust_features`."""
    channels = 6 if spec.gyro else 3
    short = np.zeros((channels, 1, 4 * spec.beat), np.float32)
    return tuple(_columns(short, np.zeros((channels + 1, 1, _RHYTHM_SAMPLES), np.float32), spec))


def robust_features(signal: np.ndarray, spec: FeatureSpec) -> np.ndarray:
    """A row for each hop of a signal shaped (3 or 6, samples). Without a gyroscope its columns are NaN."""
    hops, quarter = signal.shape[1] // spec.hop, spec.beat // 4
    with_length = np.vstack([signal, np.sqrt(np.einsum("cs,cs->s", signal[:3], signal[:3]))])
    slow = with_length.reshape(len(with_length), -1, quarter) @ np.full(quarter, 1 / quarter, np.float32)
    short, long = (_frames(signal, 4 * spec.beat, spec.hop), _frames(slow, _RHYTHM_SAMPLES, spec.hop // quarter))
    features = np.full((hops, len(robust_names(spec))), np.nan, np.float32)
    for start in range(0, hops, _BATCH):
        batch = slice(start, start + _BATCH)
        columns = _columns(short[:, batch], long[:, batch], spec)
        features[batch, : len(columns)] = np.transpose(list(columns.values()))
    return features


def _frames(signal: np.ndarray, size: int, hop: int) -> np.ndarray:
    """(channels, hops, size), each frame centred on its hop."""
    margin = (size - hop) // 2
    return sliding_window_view(np.pad(signal, ((0, 0), (margin, margin)), "symmetric"), size, axis=1)[:, ::hop]


def _columns(short: np.ndarray, long: np.ndarray, spec: FeatureSpec) -> Columns:
    mean = np.einsum("cws->cw", short[:3]) / short.shape[-1]
    length = np.sqrt(np.square(mean).sum(axis=0))
    up = mean / (length + 1e-6)
    acc = {"gravity": length, **_heave(long[-1]), **_sensor(short[:3], long[:3], up, spec, with_level=True)}
    if spec.cycle:
        acc |= cycle_columns(long[:3], long[-1])
    columns = {f"acc_{name}": values for name, values in acc.items()}
    if len(short) == 6:
        gyro, slow_gyro = short[3:], long[3:6]
        if spec.any_watch:
            size = np.sqrt(np.einsum("cws,cws->w", gyro, gyro) / gyro.shape[-1])[:, None]
            slow_size = np.sqrt(np.einsum("cws,cws->w", slow_gyro, slow_gyro) / _RHYTHM_SAMPLES)[:, None]
            gyro, slow_gyro = gyro / (size + _TINY), slow_gyro / (slow_size + _TINY)
        rotation = _sensor(gyro, slow_gyro, up, spec, with_level=not spec.any_watch)
        columns |= {f"gyro_{name}": values for name, values in rotation.items()}
    return columns


def _sensor(frames: np.ndarray, long: np.ndarray, up: np.ndarray, spec: FeatureSpec, with_level: bool) -> Columns:
    """One three-axis sensor. `frames` and `long` are (3, windows, samples), `up` is (3, windows)."""
    count = frames.shape[-1]
    mean = np.einsum("cws->cw", frames) / count
    centred = frames - mean[..., None]
    covariance = np.einsum("aws,bws->abw", centred, centred) / count
    variance = np.einsum("aaw->aw", covariance)
    power = variance.sum(axis=0) + _NOISE
    spectrum = _spectrum(centred, count)
    columns = {
        **_shape(covariance / power, up),
        **_bands(spectrum.sum(axis=0), _BAND_EDGES, power, "band"),
        **_magnitude(np.sqrt(np.einsum("cws,cws->ws", frames, frames)), with_level),
        **_rhythm(long, with_level),
    }
    vertical = _spectrum(np.einsum("cws,cw->ws", centred, up), count)
    columns |= _bands(vertical, (1, 3, 10, 24), power, "vertical_band")
    if with_level:
        columns["log_power"] = np.log(power)
    if not spec.any_watch:
        columns |= _axes(mean, centred, covariance, spectrum)
    return columns


@cache
def _fourier(count: int, points: int) -> np.ndarray:
    """Cosines then sines of a Hann-tapered transform; at these sizes a matrix product beats an FFT."""
    taper = np.hanning(count + 2)[1:-1]
    angles = 2 * np.pi * np.outer(np.arange(count), np.arange(points // 2 + 1)) / points
    scale = taper[:, None] * np.sqrt(2 / points / np.square(taper).sum())
    return (np.hstack([np.cos(angles), np.sin(angles)]) * scale).astype(np.float32)


def _spectrum(centred: np.ndarray, points: int) -> np.ndarray:
    """Power in each bin, which sums to about the variance."""
    parts = np.square(centred @ _fourier(centred.shape[-1], points))
    return parts[..., : points // 2 + 1] + parts[..., points // 2 + 1 :]


def _bands(spectrum: np.ndarray, edges: tuple[int, ...], power: np.ndarray, name: str) -> Columns:
    """The log of each band's share of `power`, for the bands that the working rate reaches."""
    bins = np.arange(spectrum.shape[-1])
    bands = [(low, high) for low, high in pairwise(edges) if low < bins[-1]]
    members = np.array([(bins >= low) & (bins < high) for low, high in bands], np.float32)
    shares = np.log((members @ spectrum.T + _NOISE / 8) / power + 1e-4)
    return {f"{name}_{low}_{high}": share for (low, high), share in zip(bands, shares, strict=True)}


def _shape(shares: np.ndarray, up: np.ndarray) -> Columns:
    """Whether movement keeps to a line or a plane, and its angle to gravity; `shares` is (3, 3, windows)."""
    along = np.einsum("abw,bw->aw", shares, up)
    vertical = np.einsum("aw,aw->w", along, up)
    volume = np.einsum("aw,aw->w", shares[0], np.cross(shares[1], shares[2], axis=0))
    return {
        "linearity": np.einsum("abw,abw->w", shares, shares),
        "log_volume": np.log(np.maximum(volume, 0) + 1e-5),
        "vertical_share": vertical,
        "slant": np.sqrt(np.maximum(np.square(along).sum(axis=0) - vertical**2, 0) + 1e-6),
    }


def _magnitude(norm: np.ndarray, with_level: bool) -> Columns:
    """The distribution of the vector's length, shaped (windows, samples): smooth swings or impacts."""
    count = norm.shape[-1]
    mean = np.einsum("ws->w", norm) / count
    centred = norm - mean[:, None]
    squares = np.square(centred)
    variance = np.einsum("ws->w", squares) / count + _NOISE
    columns = {
        "norm_log_cv": np.log(variance / (mean**2 + _NOISE)),
        "norm_skew": np.arcsinh(np.einsum("ws,ws->w", squares, centred) / count / variance**1.5),
        "norm_crest": np.log1p(squares.max(axis=1) / variance),
        **_bands(_spectrum(centred, count), (1, 3, 5, 10, 24), variance, "norm_band"),
    }
    if with_level:
        levels = {"mean": mean, "min": norm.min(axis=1), "max": norm.max(axis=1)}
        columns |= {f"norm_log_{name}": np.log(level + 10 * _NOISE**0.5) for name, level in levels.items()}
    return columns


def _heave(length: np.ndarray) -> Columns:
    """How the wrist rises and falls, from ten seconds of acc's length, which follows the vertical acceleration."""
    centred = length - length.mean(axis=1, keepdims=True)
    course, speed = centred[:, 28:36], centred @ _integrator()
    columns = _bands(_spectrum(centred, _RHYTHM_SAMPLES), _RHYTHM_EDGES[1:], np.ones(1, np.float32), "heave_band")
    columns["heave_log_travel"] = np.log(np.abs(speed).mean(axis=1) + 0.02)
    columns |= {f"heave_{i}": np.arcsinh(10 * values) for i, values in enumerate(course.T)}
    return columns | {f"heave_speed_{i}": np.arcsinh(4 * values) for i, values in enumerate(speed[:, 4:13:4].T)}


@cache
def _integrator() -> np.ndarray:
    """Takes acceleration to speed in the middle 16 samples, leaving out the drift under 0.2 Hz."""
    bins = np.arange(2, _RHYTHM_SAMPLES // 2)[:, None, None]
    angles = 2 * np.pi * bins * (np.arange(24, 40) - np.arange(_RHYTHM_SAMPLES)[:, None]) / _RHYTHM_SAMPLES
    return (np.sin(angles) / (np.pi * bins)).sum(axis=0).astype(np.float32)


def _rhythm(long: np.ndarray, with_level: bool) -> Columns:
    """Repetition over ten seconds, summed over the axes."""
    centred = long - np.einsum("cws->cw", long)[..., None] / _RHYTHM_SAMPLES
    fine = _spectrum(centred, 2 * _RHYTHM_SAMPLES).sum(axis=0)
    power = fine.sum(axis=1) + _NOISE
    echo = fine @ _lag_cosines() / power[:, None]
    # A peak counts by its rise over the dip before it, so that a slow drift is no rhythm.
    rise = echo - np.minimum.accumulate(echo, axis=1)
    share = fine / power[:, None]
    columns = {
        "rhythm_strength": rise.max(axis=1),
        "rhythm_peak_share": share.max(axis=1),
        "rhythm_entropy": -np.einsum("wf,wf->w", share, np.log(share + 1e-6)),
        "rhythm_log_bin": share @ np.log1p(np.arange(share.shape[1], dtype=np.float32)),
        **_bands(fine, tuple(2 * edge - 1 for edge in _RHYTHM_EDGES), power, "rhythm_band"),
    }
    return columns | ({"rhythm_log_power": np.log(power)} if with_level else {})


@cache
def _lag_cosines() -> np.ndarray:
    """Takes a power spectrum to its autocorrelation at lags up to 5 s."""
    return np.cos(np.pi * np.outer(np.arange(_RHYTHM_SAMPLES + 1), np.arange(32)) / _RHYTHM_SAMPLES).astype("f4")


def _axes(mean: np.ndarray, centred: np.ndarray, covariance: np.ndarray, spectrum: np.ndarray) -> Columns:
    """Posture and the course of the movement along each of the watch's own axes."""
    count = centred.shape[-1]
    variance = np.einsum("aaw->aw", covariance) + _NOISE
    spread = np.sqrt(variance)
    total = np.sqrt(variance.sum(axis=0) + np.square(mean).sum(axis=0))
    eighths = centred.reshape(3, -1, 8, count // 8)[:, :, 2:6].sum(axis=-1) / (count // 8)
    per_axis = {
        "mean": mean / total,
        "log_power": np.log(variance),
        "fast_share": np.log((spectrum[..., 7:].sum(axis=-1) + _NOISE / 2) / variance + 1e-4),
        "skew": np.arcsinh(np.einsum("cws,cws->cw", np.square(centred), centred) / count / spread**3),
        **{f"course_{i}": eighths[..., i] / total for i in range(4)},
    }
    columns = {f"{axis}_{name}": values[a] for name, values in per_axis.items() for a, axis in enumerate("xyz")}
    for a, b in combinations(range(3), 2):
        columns[f"{'xyz'[a]}{'xyz'[b]}_correlation"] = covariance[a, b] / spread[a] / spread[b]
    return columns
