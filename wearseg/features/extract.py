"""Running a feature bank over every session of a recording."""

from functools import cache

import numpy as np

from wearseg.features.classic import classic_columns, classic_windows
from wearseg.features.excerpts import Excerpt, excerpts
from wearseg.features.grid import blank_gyro, hop_centres, missing_gyro, size_of_g, to_grid
from wearseg.features.original import ORIGINAL_NAMES, original_windows
from wearseg.features.ppg import PPG_NAMES, ppg_features
from wearseg.features.robust import robust_features, robust_names
from wearseg.features.windows import FeatureSpec, Windows
from wearseg.reading.recording import Recording
from wearseg.reading.timing.clock import Session
from wearseg.support.spool import Spool, row_parts

_LEAST_DEVIATION = 1e-6  # Keeps a constant feature from dividing by zero.
_MAX_Z_SCORE = 10


@cache
def feature_names(spec: FeatureSpec) -> tuple[str, ...]:
    """The name of each column that `extract` gives."""
    if spec.is_original:
        return ORIGINAL_NAMES
    if spec.bank == "classic":
        names = tuple(classic_columns(np.zeros((8, 1, 32)), np.ones(1)))[: spec.classic_count]
    else:
        names = robust_names(spec)
    return names + (PPG_NAMES if spec.ppg else ())


def extract(recording: Recording, spec: FeatureSpec) -> Windows:
    """The windows of all sessions, one after another. No window reaches across the gap between two sessions."""
    if spec.is_original:
        return original_windows(recording, spec)
    one_g = size_of_g(recording, spec) if spec.bank == "robust" else 1.0
    columns = Spool(recording.user_id)
    centres, starts, ends, sessions = [], [], [], []
    for session in recording.sessions:
        first, own_centres = columns.length, []
        for excerpt in excerpts(recording, session, spec):
            centre_ms, features = _run_bank(excerpt, spec, one_g)
            own = excerpt.own(centre_ms)
            own_centres.append(centre_ms[own])
            columns.add(features[own].T)
        if columns.length > first:
            sessions.append(slice(first, columns.length))
        centres.append(np.concatenate(own_centres))
        start_ms, end_ms = _tiles(centres[-1], session)
        starts.append(start_ms)
        ends.append(end_ms)

    features, centre_ms = columns.joined().T, np.concatenate(centres)
    if spec.normalise and len(features):
        features = _z_scores(features, recording.user_id)
    if spec.ppg:
        features = _with_ppg(features, recording, centre_ms)
    return Windows(features, centre_ms, np.concatenate(starts), np.concatenate(ends), tuple(sessions))


def _run_bank(excerpt: Excerpt, spec: FeatureSpec, one_g: float) -> tuple[np.ndarray, np.ndarray]:
    """The centres (windows,) in ms, and the features (windows, features)."""
    recording, session = excerpt.recording, excerpt.session
    if spec.bank == "classic":
        return classic_windows(recording, session, spec)
    features = robust_features(to_grid(recording, session, spec, one_g), spec)
    blank_gyro(features, missing_gyro(recording, session, spec), spec)
    return hop_centres(session, spec), features


def _with_ppg(features: np.ndarray, recording: Recording, centre_ms: np.ndarray) -> np.ndarray:
    """The features (windows, features), followed by the PPG's."""
    columns = Spool(recording.user_id)
    for part, part_ms in zip(row_parts(features), row_parts(centre_ms), strict=True):
        columns.add(np.hstack([part, ppg_features(recording, part_ms)]).T)
    return columns.joined().T


def _tiles(centre_ms: np.ndarray, session: Session) -> tuple[np.ndarray, np.ndarray]:
    """The start and end of the time that each window stands for. Two neighbours meet halfway between their centres."""
    halfway_ms = (centre_ms[1:] + centre_ms[:-1]) / 2
    edges_ms = np.r_[session.start_ms, halfway_ms, session.end_ms]
    edges_ms = np.minimum(edges_ms, session.end_ms).round().astype(np.int64)
    return edges_ms[: len(centre_ms)], edges_ms[1 : len(centre_ms) + 1]


def _z_scores(features: np.ndarray, user_id: str) -> np.ndarray:
    """Each feature against its own mean and deviation, over the windows that have it."""
    known = sum((~np.isnan(part)).sum(axis=0) for part in row_parts(features))
    counts = np.maximum(known, 1)
    mean = sum(np.nansum(part, axis=0, dtype=float) for part in row_parts(features)) / counts
    variance = sum(np.nansum(np.square(part - mean), axis=0) for part in row_parts(features)) / counts
    deviation = np.sqrt(variance) + _LEAST_DEVIATION

    columns = Spool(user_id)
    for part in row_parts(features):
        scores = np.clip((part - mean) / deviation, -_MAX_Z_SCORE, _MAX_Z_SCORE)
        columns.add(scores.astype(np.float32).T)
    return columns.joined().T
