"""Seeing across a dropout. Lost time has no windows, so it is neither sport nor rest; the others keep their times."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wearseg.features.extract import extract
from wearseg.features.windows import FeatureSpec, Windows
from wearseg.reading.recording import Recording
from wearseg.support.spool import Spool, parts, row_parts

# Features bear a shorter hole. In a longer one they describe the straight line that was drawn across it.
_LONG_HOLE_MS = 4000


def bridged_windows(recording: Recording, spec: FeatureSpec, limit_ms: float) -> Windows:
    """The features of the recorded time, with the sessions joined across gaps of up to `limit_ms`."""
    windows, _ = recorded_windows(recording, spec)
    return bridge(windows, limit_ms)


def recorded_windows(recording: Recording, spec: FeatureSpec) -> tuple[Windows, np.ndarray]:
    """The windows of the recorded time, and a mask of them among all that `extract` gives."""
    windows = extract(recording, spec)
    if spec.is_original:  # That bank has its own rule for windows with too few rows.
        return windows, np.ones(len(windows.centre_ms), bool)
    kept = recorded(windows, recording.time_ms)
    return select(windows, kept), kept


def recorded(windows: Windows, time_ms: np.ndarray) -> np.ndarray:
    """Whether each window lies outside the long holes of a recording whose samples were taken at `time_ms`."""
    kept = np.ones(len(windows.centre_ms), bool)
    for hole_ms in _long_holes(time_ms):
        first, stop = np.searchsorted(windows.centre_ms, hole_ms, "right")
        kept[first:stop] = False
    for session in windows.sessions:  # A session's last window may reach past its last sample.
        kept[[session.start, session.stop - 1]] = True
    return kept


def select(windows: Windows, kept: np.ndarray) -> Windows:
    """Only the windows where `kept` is true."""
    if kept.all():
        return windows
    new_index = np.r_[0, np.cumsum(kept)].tolist()
    sessions = tuple(slice(new_index[session.start], new_index[session.stop]) for session in windows.sessions)
    columns = Spool("features")
    for features, is_kept in zip(row_parts(windows.features), row_parts(kept), strict=True):
        columns.add(features[is_kept].T)
    return Windows(columns.joined().T, windows.centre_ms[kept], windows.start_ms[kept], windows.end_ms[kept], sessions)


def bridge(windows: Windows, limit_ms: float) -> Windows:
    """Join the sessions that lie at most `limit_ms` apart, so that network and decoder take them as one."""
    if not windows.sessions:
        return windows
    cuts = [
        later.start
        for earlier, later in pairwise(windows.sessions)
        if windows.start_ms[later.start] - windows.end_ms[earlier.stop - 1] > limit_ms
    ]
    edges = [0, *cuts, windows.sessions[-1].stop]
    return replace(windows, sessions=tuple(slice(start, stop) for start, stop in pairwise(edges)))


def _long_holes(time_ms: np.ndarray) -> Iterator[np.ndarray]:
    """The times of the last sample before each long hole, and of the first after it."""
    last_ms = time_ms[:0]
    for part in parts(time_ms):
        times_ms = np.concatenate([last_ms, part])
        for row in np.flatnonzero(np.diff(times_ms) >= _LONG_HOLE_MS):
            yield times_ms[row : row + 2]
        last_ms = part[-1:]
