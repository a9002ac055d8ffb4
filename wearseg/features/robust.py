"""The robust bank: features in physical units that depend on nothing outside their own ten seconds.

Each window has three frames: a short one of 2.56 s at the working rate, a medium one of 5.12 s for the quantiles,
and a long one of 10.24 s at 6.25 Hz.
"""

from functools import cache
from itertools import combinations, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearseg.features.cycle import cycle_columns
from wearseg.features.quantiles import quantile_columns
from wearseg.features.spectra import integrator, power_spectrum
from wearseg.features.windows import FeatureSpec

Columns = dict[str, np.ndarray]

_BAND_EDGES = (1, 2, 3, 5, 7, 10, 15, 24, 40, 65)  # In bins of the 2.56 s window, 0.39 Hz each.
_RHYTHM_EDGES = (1, 3, 4, 5, 6, 8, 11, 15, 20, 26, 33)  # In bins of the 10.24 s window, 0.098 Hz each.
_VERTICAL_EDGES, _MAGNITUDE_EDGES = (1, 3, 10, 24), (1, 3, 5, 10, 24)  # Coarser bands of the 2.56 s window.
_FAST_BIN = 7  # Of the 2.56 s window: 2.7 Hz, above the pace of most repetitions.
_RHYTHM_SAMPLES = 64  # Of the 10.24 s window, each the mean over 0.16 s.
_MIDDLE_QUARTER, _MIDDLE_EIGHTH = slice(24, 40), slice(28, 36)  # Of those samples: 2.56 s and 1.28 s.
_SPEED_SAMPLES = slice(4, 13, 4)  # Of the middle quarter: its centre, and 0.64 s to either side.
_THINNED_FROM_HZ = 25  # From this working rate, every second sample gives nearly the same quantiles at half the cost.
_HEAVE_GAIN, _SPEED_GAIN = 10, 4  # They bring a gentle repetition to about 1.
_SLOWEST_HEAVE = 0.02  # In g × samples, about 3 cm/s. A slower rise is noise.
_NOISE = 1e-4  # (0.01 g)²: below this, power says more about the sensor than about the person.
_TINY = 1e-12
_BATCH = 512  # Windows at a time, so that their frames stay in the cache.


@cache
def robust_names(spec: FeatureSpec) -> tuple[str, ...]:
    """The names of the columns of `robust_features`."""
    channels = 6 if spec.gyro else 3
    short = np.zeros((channels, 1, 4 * spec.beat), np.float32)
    long = np.zeros((channels + 1, 1, _RHYTHM_SAMPLES), np.float32)
    return tuple(_columns(short, short, long, spec))


def robust_features(signal: np.ndarray, spec: FeatureSpec) -> np.ndarray:
    """A row for each hop of a signal shaped (3 or 6, samples). Without a gyroscope its columns are NaN."""
    acc_length = np.sqrt(np.einsum("cs,cs->s", signal[:3], signal[:3]))
    with_length = np.vstack([signal, acc_length])
    pooled = spec.beat // 4  # So many samples are averaged into one of the long frame.
    slow = with_length.reshape(len(with_length), -1, pooled) @ np.full(pooled, 1 / pooled, np.float32)
    short = _frames(signal, 4 * spec.beat, spec.hop)
    thinning = 2 if spec.rate_hz >= _THINNED_FROM_HZ else 1
    medium = _frames(signal[:, ::thinning], 8 * spec.beat // thinning, spec.hop // thinning)
    long = _frames(slow, _RHYTHM_SAMPLES, spec.hop // pooled)

    hops = signal.shape[1] // spec.hop
    features = np.full((hops, len(robust_names(spec))), np.nan, np.float32)
    for start in range(0, hops, _BATCH):
        batch = slice(start, start + _BATCH)
        columns = _columns(short[:, batch], medium[:, batch], long[:, batch], spec)
        features[batch, : len(columns)] = np.transpose(list(columns.values()))
    return features


def _frames(signal: np.ndarray, size: int, hop: int) -> np.ndarray:
    """(channels, hops, size), each frame centred on its hop."""
    margin = (size - hop) // 2
    return sliding_window_view(np.pad(signal, ((0, 0), (margin, margin)), "symmetric"), size, axis=1)[:, ::hop]


def _columns(short: np.ndarray, medium: np.ndarray, long: np.ndarray, spec: FeatureSpec) -> Columns:
    """Every feature by name. Frames are (channels, windows, samples), and `long` ends with acc's length."""
    mean = np.einsum("cws->cw", short[:3]) / short.shape[-1]
    length = np.sqrt(np.square(mean).sum(axis=0))
    up = mean / (length + 1e-6)
    acc = {"gravity": length, **_heave(long[-1]), **_sensor(short[:3], long[:3], up, spec, with_level=True)}
    if spec.cycle:
        acc |= cycle_columns(long[:3], long[-1])
    if spec.quantiles:
        acc |= quantile_columns(medium[:3], with_axes=not spec.any_watch, with_level=True)
    columns = {f"acc_{name}": values for name, values in acc.items()}
    if len(short) == 6:
        gyro, slow_gyro = short[3:], long[3:6]
        if spec.any_watch:  # The gyroscope's unit is not known, so each frame is divided by its own size.
            size = np.sqrt(np.einsum("cws,cws->w", gyro, gyro) / gyro.shape[-1])[:, None]
            slow_size = np.sqrt(np.einsum("cws,cws->w", slow_gyro, slow_gyro) / _RHYTHM_SAMPLES)[:, None]
            gyro, slow_gyro = gyro / (size + _TINY), slow_gyro / (slow_size + _TINY)
        rotation = _sensor(gyro, slow_gyro, up, spec, with_level=not spec.any_watch)
        if spec.quantiles:
            rotation |= quantile_columns(medium[3:], with_axes=not spec.any_watch, with_level=not spec.any_watch)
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
    spectrum = power_spectrum(centred, count)
    columns = {
        **_shape(covariance / power, up),
        **_bands(spectrum.sum(axis=0), _BAND_EDGES, power, "band"),
        **_magnitude(np.sqrt(np.einsum("cws,cws->ws", frames, frames)), with_level),
        **_rhythm(long, with_level),
    }
    vertical = power_spectrum(np.einsum("cws,cw->ws", centred, up), count)
    columns |= _bands(vertical, _VERTICAL_EDGES, power, "vertical_band")
    if with_level:
        columns["log_power"] = np.log(power)
    if not spec.any_watch:
        columns |= _axes(mean, centred, covariance, spectrum)
    return columns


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
        **_bands(power_spectrum(centred, count), _MAGNITUDE_EDGES, variance, "norm_band"),
    }
    if with_level:
        levels = {"mean": mean, "min": norm.min(axis=1), "max": norm.max(axis=1)}
        columns |= {f"norm_log_{name}": np.log(level + 10 * _NOISE**0.5) for name, level in levels.items()}
    return columns


def _heave(length: np.ndarray) -> Columns:
    """How the wrist rises and falls, from ten seconds of acc's length, which follows the vertical acceleration."""
    centred = length - length.mean(axis=1, keepdims=True)
    spectrum = power_spectrum(centred, _RHYTHM_SAMPLES)
    columns = _bands(spectrum, _RHYTHM_EDGES[1:], np.ones(1, np.float32), "heave_band")

    speed = centred @ integrator(_RHYTHM_SAMPLES, duration=_RHYTHM_SAMPLES)[:, _MIDDLE_QUARTER]
    columns["heave_log_travel"] = np.log(np.abs(speed).mean(axis=1) + _SLOWEST_HEAVE)

    # The waveform itself, around the window's centre. Arcsinh is linear for small values, and logarithmic for large.
    for i, values in enumerate(centred[:, _MIDDLE_EIGHTH].T):
        columns[f"heave_{i}"] = np.arcsinh(_HEAVE_GAIN * values)
    for i, values in enumerate(speed[:, _SPEED_SAMPLES].T):
        columns[f"heave_speed_{i}"] = np.arcsinh(_SPEED_GAIN * values)
    return columns


def _rhythm(long: np.ndarray, with_level: bool) -> Columns:
    """Repetition over ten seconds, summed over the axes."""
    centred = long - np.einsum("cws->cw", long)[..., None] / _RHYTHM_SAMPLES
    fine = power_spectrum(centred, 2 * _RHYTHM_SAMPLES).sum(axis=0)
    power = fine.sum(axis=1) + _NOISE
    autocorrelation = fine @ _lag_cosines() / power[:, None]
    # A peak counts by its rise over the dip before it, so that a slow drift is no rhythm.
    rise = autocorrelation - np.minimum.accumulate(autocorrelation, axis=1)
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
        "fast_share": np.log((spectrum[..., _FAST_BIN:].sum(axis=-1) + _NOISE / 2) / variance + 1e-4),
        "skew": np.arcsinh(np.einsum("cws,cws->cw", np.square(centred), centred) / count / spread**3),
        **{f"course_{i}": eighths[..., i] / total for i in range(4)},
    }
    columns = {f"{axis}_{name}": values[a] for name, values in per_axis.items() for a, axis in enumerate("xyz")}
    for a, b in combinations(range(3), 2):
        columns[f"{'xyz'[a]}{'xyz'[b]}_correlation"] = covariance[a, b] / spread[a] / spread[b]
    return columns
