"""Running a feature bank over every session of a recording."""

from functools import cache

import numpy as np

from wearseg.features.classic import classic_columns, classic_windows
from wearseg.features.grid import blank_gyro, counts_per_g, missing_gyro, to_grid
from wearseg.features.ppg import PPG_NAMES, ppg_features
from wearseg.features.robust import robust_features, robust_names
from wearseg.features.windows import FeatureSpec, Windows
from wearseg.reading.recording import Recording


@cache
def feature_names(spec: FeatureSpec) -> tuple[str, ...]:
    """The name of each column that `extract` gives."""
    if spec.bank == "classic":
        names = tuple(classic_columns(np.zeros((8, 1, 32)), np.ones(1)))[: spec.classic_count]
    else:
        names = robust_names(spec)
    return names + (PPG_NAMES if spec.ppg else ())


def extract(recording: Recording, spec: FeatureSpec) -> Windows:
    """Window each session apart and keep them all."""
    scale = spec.counts_per_g or counts_per_g(recording) if spec.bank == "robust" else 1.0
    parts, centres, starts, ends = [], [], [], []
    sessions: list[slice] = []
    for session in recording.sessions:
        if spec.bank == "classic":
            centre_ms, features = classic_windows(recording, session, spec)
        else:
            features = robust_features(to_grid(recording, session, spec, scale), spec)
            blank_gyro(features, missing_gyro(recording, session, spec), spec)
            centre_ms = session.start_ms + (np.arange(len(features)) + 0.5) * spec.hop_ms
        edges = np.r_[session.start_ms, (centre_ms[1:] + centre_ms[:-1]) / 2, session.end_ms]
        edges = np.minimum(edges, session.end_ms).round().astype(np.int64)
        if count := len(features):
            first = sessions[-1].stop if sessions else 0
            sessions.append(slice(first, first + count))
        parts.append(features)
        centres.append(centre_ms)
        starts.append(edges[:count])
        ends.append(edges[1 : count + 1])
    features, centre_ms = np.concatenate(parts), np.concatenate(centres)
    if spec.normalise and len(features):
        features = _z_scores(features)
    if spec.ppg:
        features = np.hstack([features, ppg_features(recording, centre_ms)])
    return Windows(features, centre_ms, np.concatenate(starts), np.concatenate(ends), tuple(sessions))


def _z_scores(features: np.ndarray) -> np.ndarray:
    """Each feature against its own mean and deviation, over the windows that have it."""
    is_known = ~np.isnan(features)
    counts = np.maximum(is_known.sum(axis=0), 1)
    centred = features - features.sum(axis=0, where=is_known, dtype=float) / counts
    spread = np.sqrt(np.square(centred).sum(axis=0, where=is_known) / counts) + 1e-6
    return np.clip(centred / spread, -10, 10).astype(np.float32)
