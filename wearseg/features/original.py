"""The original bank: the 58 features of the original runner, from unrepaired rows.

Its weights have learnt every detail of these steps, so the arithmetic is in float32 and in that runner's order.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearseg.features.classic import BANDS_HZ, CHANNELS, batches_of_one_count, quantile
from wearseg.features.windows import FeatureSpec, Windows
from wearseg.reading.recording import Recording
from wearseg.reading.written import written_rows

_SPECTRUM = (*(f"share_{low}_{high}hz" for low, high in BANDS_HZ), "peak_hz", "peak_share", "entropy_bits", "power")
ORIGINAL_NAMES = (
    *(f"{axis}_{name}" for name in ("mean", "std", "min", "max", "q25", "q75") for axis in CHANNELS[:6]),
    *(f"{length}_{name}" for length in CHANNELS[6:] for name in ("mean", "std", "max")),
    *(f"{length}_{name}" for length in CHANNELS[6:] for name in _SPECTRUM),
)

# These limits are the original runner's.
_MIN_ROWS_TO_SPLIT = 200
_SESSION_GAP_STEPS = 1000
_MIN_SPECTRUM_ROWS = 16
_MIN_DEVIATION = 1e-6
_MAX_Z_SCORE = 10


def original_windows(recording: Recording, spec: FeatureSpec) -> Windows:
    """A recording's windows, with each feature as a z-score over all of them."""
    windows = raw_windows(*written_rows(recording), spec)
    return replace(windows, features=z_scores(windows.features))


def raw_windows(time_ms: np.ndarray, values: np.ndarray, spec: FeatureSpec) -> Windows:
    """The windows of sorted times (rows,) and their acc and gyro (6, rows), before the z-scores."""
    opens_by_session, first_rows, counts = [], [], []
    for session in _sessions(time_ms):
        times = time_ms[session]
        opens = _window_opens(times, spec)
        first, stop = np.searchsorted(times, [opens, opens + spec.window_ms])
        is_full = stop - first >= spec.min_points
        if is_full.any():
            opens_by_session.append(opens[is_full])
            first_rows.append(session.start + first[is_full])
            counts.append((stop - first)[is_full])
    if not counts:
        no_times = np.empty(0, np.int64)
        return Windows(np.empty((0, len(ORIGINAL_NAMES)), np.float32), np.empty(0), no_times, no_times, ())
    with np.errstate(over="ignore", invalid="ignore"):  # A garbled value may be too large to square.
        features = _features(time_ms, values, np.concatenate(first_rows), np.concatenate(counts))
    return _with_times(features, opens_by_session, spec)


def z_scores(features: np.ndarray) -> np.ndarray:
    """Each feature of (windows, features) against its own mean and deviation."""
    if not len(features):
        return features
    by_feature = np.ascontiguousarray(features.T)  # NumPy sums a contiguous axis with less rounding.
    with np.errstate(over="ignore", invalid="ignore"):
        mean, deviation = by_feature.mean(axis=1), by_feature.std(axis=1)
        deviation[~(deviation > _MIN_DEVIATION)] = 1
        return np.clip((features - mean) / deviation, -_MAX_Z_SCORE, _MAX_Z_SCORE)


def _sessions(time_ms: np.ndarray) -> list[slice]:
    """The rows between gaps of many times the median positive step."""
    steps = np.diff(time_ms)
    cuts = []
    if len(time_ms) >= _MIN_ROWS_TO_SPLIT and steps.any():
        gap_ms = _SESSION_GAP_STEPS * np.median(steps[steps > 0])
        cuts = (np.flatnonzero(steps > gap_ms) + 1).tolist()
    return [slice(start, stop) for start, stop in pairwise([0, *cuts, len(time_ms)]) if start < stop]


def _window_opens(time_ms: np.ndarray, spec: FeatureSpec) -> np.ndarray:
    """Every hop from a session's first timestamp, while the window ends inside the session.

    Windows without a row are never listed, because a short file may span decades from a timestamp of 0.
    """
    elapsed_ms = time_ms - time_ms[0]
    last_hop = (elapsed_ms[-1] - spec.window_ms) // spec.hop_ms
    holes = np.flatnonzero(np.diff(time_ms) > spec.window_ms) + 1
    hops = []
    for start, stop in pairwise([0, *holes.tolist(), len(time_ms)]):
        first = max((elapsed_ms[start] - spec.window_ms) // spec.hop_ms + 1, 0)
        last = min(elapsed_ms[stop - 1] // spec.hop_ms, last_hop)
        hops.append(np.arange(first, last + 1))
    return time_ms[0] + spec.hop_ms * np.concatenate(hops)


def _with_times(features: np.ndarray, opens_by_session: list[np.ndarray], spec: FeatureSpec) -> Windows:
    """Each window stands for the hop around its centre. A session's outer windows reach to their own ends."""
    opens = np.concatenate(opens_by_session)
    edges = np.cumsum([0, *map(len, opens_by_session)])
    firsts, lasts = edges[:-1], edges[1:] - 1
    start_ms = opens + (spec.window_ms - spec.hop_ms) // 2
    end_ms = start_ms + spec.hop_ms
    start_ms[firsts], end_ms[lasts] = opens[firsts], opens[lasts] + spec.window_ms
    sessions = tuple(slice(start, stop) for start, stop in pairwise(edges.tolist()))
    return Windows(features, opens + spec.window_ms / 2, start_ms, end_ms, sessions)


def _features(time_ms: np.ndarray, values: np.ndarray, first_rows: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """(windows, features) for the windows that hold `counts` rows from `first_rows` on."""
    lengths = np.sqrt(np.square(values).reshape(2, 3, -1).sum(axis=1))
    features = np.empty((len(counts), len(ORIGINAL_NAMES)), np.float32)
    for count, batch in batches_of_one_count(counts):
        times, axes, norms = (_frames(rows, first_rows[batch], count) for rows in (time_ms, values, lengths))
        ordered = np.sort(axes)
        rate_hz = _rate_hz(times)
        columns = [axes.mean(axis=-1), axes.std(axis=-1), ordered[..., 0], ordered[..., -1]]
        columns += [quantile(ordered, 0.25), quantile(ordered, 0.75)]
        columns += [np.array([norm.mean(axis=-1), norm.std(axis=-1), norm.max(axis=-1)]) for norm in norms]
        columns += [_spectrum(norm, rate_hz) for norm in norms]
        features[batch] = np.vstack(columns).T
    return features


def _frames(rows: np.ndarray, first_rows: np.ndarray, count: int) -> np.ndarray:
    """From (..., rows) to (..., windows, count)."""
    return np.ascontiguousarray(sliding_window_view(rows, count, axis=-1)[..., first_rows, :])


def _rate_hz(times: np.ndarray) -> np.ndarray:
    """1000 over each window's median positive step, or NaN. Where rows share timestamps, it is the packets' rate."""
    steps = np.sort(np.diff(times, prepend=times[:, :1]))  # The zeros come first, and there is one at least.
    last = steps.shape[1] - 1
    first_positive = np.count_nonzero(steps == 0, axis=1)
    middle = np.array([first_positive + last, first_positive + last + 1]).T // 2
    median_ms = np.take_along_axis(steps, np.minimum(middle, last), axis=1).mean(axis=1)
    return 1000 / np.where(median_ms > 0, median_ms, np.nan)


def _spectrum(frames: np.ndarray, rate_hz: np.ndarray) -> np.ndarray:
    """The `_SPECTRUM` features (8, windows) of frames shaped (windows, rows)."""
    windows, count = frames.shape
    if count < _MIN_SPECTRUM_ROWS:
        return np.zeros((len(_SPECTRUM), windows))
    bins = np.fft.rfft(frames - frames.mean(axis=1, keepdims=True))[:, 1:]
    power = (bins.real**2 + bins.imag**2).astype(np.float32)
    total = power.sum(axis=1)
    share = power / np.where(total > 0, total, 1)[:, None]

    bin_hz = 1 / (count * (1 / rate_hz))  # Rounded as in rfftfreq, which decides a bin on the edge of a band.
    hz = np.arange(1, count // 2 + 1) * bin_hz[:, None]
    bands = [share.sum(axis=1, where=(hz >= low) & (hz < high), dtype=float) for low, high in BANDS_HZ]
    peak_hz = (power.argmax(axis=1) + 1) * bin_hz
    entropy_bits = -(share * np.log2(np.where(share > 0, share, 1))).sum(axis=1)
    columns = np.array([*bands, peak_hz, share.max(axis=1), entropy_bits, total])
    return np.where((total > 0) & (rate_hz > 0), columns, 0)
