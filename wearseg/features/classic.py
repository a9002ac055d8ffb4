"""The classic bank: 58 statistics of the raw samples in each window."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearseg.features.windows import FeatureSpec
from wearseg.reading.recording import Recording
from wearseg.reading.timing.clock import Session

MIN_SAMPLES = 30
CHANNELS = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z", "acc_norm", "gyro_norm")
BANDS_HZ = ((0.5, 3), (3, 6), (6, 10), (10, 20))
_BATCH = 256
_MAX_MISSING_SHARE = 0.1  # Of a window's gyroscope samples, which read 0 where it is dead.


def classic_windows(recording: Recording, session: Session, spec: FeatureSpec) -> tuple[np.ndarray, np.ndarray]:
    """One session's window centres (windows,) and features (windows, features).

    Windows hold unequal numbers of samples, so those with the same number are computed together.
    """
    rows = slice(session.start, session.stop)
    times = recording.time_ms[rows]
    signal = np.zeros((8, len(times)), np.float32)
    signal[:3] = recording.acc[:, rows]
    signal[3:6] = 0 if recording.gyro is None else recording.gyro[:, rows]
    signal[6:] = np.sqrt(np.square(signal[:6]).reshape(2, 3, -1).sum(axis=1))

    opens = np.arange(session.start_ms, session.end_ms, spec.hop_ms, dtype=float)
    first = np.searchsorted(times, opens)
    counts = np.searchsorted(times, opens + spec.window_ms) - first
    full = counts >= MIN_SAMPLES
    opens, first, counts = opens[full], first[full], counts[full]
    features = np.empty((len(opens), spec.classic_count), np.float32)
    steps = np.diff(times).astype(np.float32)
    for count, batch in batches_of_one_count(counts):
        median_step = quantile(np.sort(sliding_window_view(steps, count - 1)[first[batch]]), 0.5)
        frames = sliding_window_view(signal, count, axis=1)[:, first[batch]]
        columns = classic_columns(frames, 1000 / np.maximum(median_step, 1e-3, dtype=float))
        features[batch] = np.transpose(list(columns.values())[: spec.classic_count])
    if recording.gyro is not None and (is_missing := recording.gyro_is_missing(times)).any():
        so_far = np.r_[0, np.cumsum(is_missing)]
        names = list(classic_columns(np.zeros((8, 1, 32)), np.ones(1)))[: spec.classic_count]
        is_blank = so_far[first + counts] - so_far[first] > _MAX_MISSING_SHARE * counts
        features[np.ix_(is_blank, np.char.startswith(names, "gyro"))] = np.nan
    return opens + spec.window_ms / 2, features


def classic_columns(frames: np.ndarray, rate_hz: np.ndarray) -> dict[str, np.ndarray]:
    """Named features of frames shaped (8 channels, windows, samples), each window with its own rate."""
    count = frames.shape[-1]
    mean = np.einsum("cws->cw", frames) / count
    centred = frames - mean[..., None]
    ordered = np.sort(frames[:6])
    statistics = {
        "mean": mean,
        "std": np.sqrt(np.einsum("cws,cws->cw", centred, centred) / count),
        "min": ordered[..., 0],
        "max": np.vstack([ordered[..., -1], frames[6:].max(axis=-1)]),
        "q25": quantile(ordered, 0.25),
        "q75": quantile(ordered, 0.75),
    }
    columns = {
        f"{channel}_{name}": values[c]
        for c, channel in enumerate(CHANNELS)
        for name, values in statistics.items()
        if c < len(values)
    }
    hz = np.arange(1, count // 2 + 1) * (rate_hz[:, None] / count)
    for channel, spectrum in zip(CHANNELS[6:], np.fft.rfft(centred[6:])[..., 1:], strict=True):
        power = spectrum.real**2 + spectrum.imag**2
        total = power.sum(axis=1)
        share = power / np.maximum(total, 1e-12)[:, None]
        for low, high in BANDS_HZ:
            columns[f"{channel}_share_{low}_{high}hz"] = np.einsum("wf,wf->w", share, (hz >= low) & (hz < high))
        columns[f"{channel}_peak_hz"] = (power.argmax(axis=1) + 1) * rate_hz / count * (total > 0)
        columns[f"{channel}_peak_share"] = share.max(axis=1)
        columns[f"{channel}_entropy"] = -np.einsum("wf,wf->w", share, np.log(share + 1e-12))
        columns[f"{channel}_power"] = total
    return columns


def batches_of_one_count(counts: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """The windows' numbers, in small batches whose windows all hold the same number of samples."""
    for count in np.unique(counts).tolist():
        alike = np.flatnonzero(counts == count)
        for batch in np.array_split(alike, len(alike) // _BATCH + 1):
            yield count, batch


def quantile(ordered: np.ndarray, share: float) -> np.ndarray:
    """Along the last axis, which is sorted, with linear interpolation."""
    last = ordered.shape[-1] - 1
    below, weight = divmod(share * last, 1)
    return ordered[..., int(below)] * (1 - weight) + ordered[..., min(int(below) + 1, last)] * weight
