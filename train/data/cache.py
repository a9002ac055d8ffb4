"""Each file's windows and working-rate signal, computed once and kept on disk."""

from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from itertools import pairwise
from pathlib import Path

import numpy as np

from wearseg import __version__
from wearseg.cohort.files import files_of
from wearseg.features import FeatureSpec, Windows, feature_names
from wearseg.features.bridging import bridge, recorded_windows
from wearseg.features.excerpts import excerpts
from wearseg.features.grid import hop_centres, size_of_g, to_grid
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import Recording, read_recording
from wearseg.runner import ReadingProgress
from wearseg.segments import Segment
from wearseg.support.console import say
from wearseg.support.progress import Progress
from wearseg.support.spool import Spool, write_npz
from wearseg.support.workers import listening, map_all, tell

from ..damage import keep_if_whole


@dataclass(frozen=True)
class LabelledFile:
    """A recording's labels and the place of its cached arrays; light enough to send to a worker."""

    user: str
    segments: list[Segment]
    cached: Path
    bridge_ms: float = 0

    def windows(self) -> Windows:
        """As the runner sees them: only recorded time, with the sessions joined across short gaps."""
        with np.load(self.cached) as saved:
            sessions = tuple(slice(*pair) for pair in pairwise(saved["offsets"].tolist()))
            windows = Windows(saved["features"], saved["centre_ms"], saved["start_ms"], saved["end_ms"], sessions)
        return bridge(windows, self.bridge_ms)

    def signal(self) -> np.ndarray:
        """All sessions at the working rate, end to end: (channels, windows × hop). Robust bank only."""
        with np.load(self.cached) as saved:
            return saved["signal"]


Person = LabelledFile  # The released name.


def cache_features(
    paths: list[Path], spec: FeatureSpec, folder: Path, jobs: int, reading: ReadOptions | None = None
) -> dict[Path, Path]:
    """The cache file for each recording, computing those that are missing or damaged."""
    places = {path: _place(path, spec, folder, reading) for path in paths}
    missing = [path for path, place in places.items() if not keep_if_whole(place)]
    progress = Progress("features", len(missing))

    def show(news: Path | str) -> None:
        if isinstance(news, Path):
            progress.update(news)
        else:
            say(news)

    with progress, listening(show):
        map_all(partial(_compute, spec=spec, folder=folder, reading=reading), missing, jobs)
    return places


def _place(path: Path, spec: FeatureSpec, folder: Path, reading: ReadOptions | None) -> Path:
    states = [(file.resolve(), file.stat().st_size, file.stat().st_mtime_ns) for file in files_of(path)]
    key = ascii((__version__, states, spec, feature_names(spec), reading))
    return folder / f"{sha256(key.encode()).hexdigest()[:20]}.npz"


def _compute(path: Path, spec: FeatureSpec, folder: Path, reading: ReadOptions | None) -> None:
    recording = read_recording(path, with_ppg=spec.ppg, options=reading, on_progress=ReadingProgress(path))
    windows, kept = recorded_windows(recording, spec)
    arrays = {**vars(windows), "offsets": np.array([0, *(session.stop for session in windows.sessions)])}
    del arrays["sessions"]
    if spec.bank == "robust":
        arrays["signal"] = _signal(recording, spec, kept)
    write_npz(_place(path, spec, folder, reading), arrays)
    tell(path)


def _signal(recording: Recording, spec: FeatureSpec, kept: np.ndarray) -> np.ndarray:
    """The hops of the `kept` windows at the working rate, shaped (channels, samples)."""
    one_g = size_of_g(recording, spec)
    signal, hops_done = Spool(recording.user_id), 0
    for session in recording.sessions:
        for excerpt in excerpts(recording, session, spec):
            own = excerpt.own(hop_centres(excerpt.session, spec))
            grid = to_grid(excerpt.recording, excerpt.session, spec, one_g)
            is_kept = kept[hops_done : hops_done + own.stop - own.start]
            hops_done += len(is_kept)
            own_grid = grid[:, own.start * spec.hop : own.stop * spec.hop]
            signal.add(own_grid.compress(is_kept.repeat(spec.hop), axis=1))
    return signal.joined()
