"""The public wrist clips behind the shipped weights, at one rate and in one unit."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.features.measured_units import counts_per_g
from wearseg.groups import shuffled
from wearseg.labels import pair_with_files, read_labels
from wearseg.reading.folder import DataReader
from wearseg.reading.recording import read_recording
from wearseg.segments import BACKGROUND, SPORTS, class_key
from wearseg.simulate import COUNTS_PER_G

RATE_HZ = 100
SIDES = ("train", "tune", "test")
_SHORTEST_CLIP_S = 5  # Two windows.


@dataclass(frozen=True)
class Clip:
    """`counts` is (6, samples) at `RATE_HZ`; `label` is a sport's Chinese name, or background."""

    source: str
    person: str
    label: str
    counts: np.ndarray
    activity: str = ""  # The source's own name for the movement, where it has one.
    start_ms: int = 0

    @cached_property
    def spread_g(self) -> float:
        """The standard deviation of the accelerometer's liveliest axis."""
        return float(self.counts[:3].std(axis=1).max()) / COUNTS_PER_G


def read_clips(folder: Path) -> list[Clip]:
    """Every clip in the folder's `.npz` files, a file for each source."""
    clips = [clip for path in sorted(folder.glob("*.npz")) for clip in read_source(path)]
    if not clips:
        raise WearsegError(folder, "holds no .npz file of clips", "See benchmarks/README.md for their layout")
    return clips


def read_source(path: Path) -> list[Clip]:
    """The clips of one file, less those whose gravity is far from 1 g."""
    with np.load(path) as saved:
        arrays = dict(saved)
    parts = np.split(arrays["counts"].astype(np.float32), arrays["offsets"][1:-1], axis=1)
    clips = []
    for i, counts in enumerate(parts):
        if np.percentile(np.linalg.norm(counts[:3], axis=0), 10) >= 2 * COUNTS_PER_G:
            continue
        label = class_key(str(arrays["label"][i]))
        activity = str(arrays["activity"][i]) if "activity" in arrays else label
        start_ms = int(arrays["start_ms"][i]) if "start_ms" in arrays else 0
        counts = _resample(counts, arrays["rate_hz"][i])
        clips.append(Clip(path.stem, str(arrays["person"][i]), label, counts, activity, start_ms))
    return clips


def cut_clips(folder: Path, renamed: Mapping[str, str]) -> list[Clip]:
    """The bouts of a labelled folder as one more source. A class that is no sport, even `renamed`, is background."""
    paths, sheet = DataReader(folder).read_data().paths, folder / "labels.csv"
    clips = []
    for person, bouts in pair_with_files(read_labels(sheet), paths, sheet).items():
        recording = read_recording(paths[person])
        counts = np.zeros((6, len(recording.time_ms)), np.float32)  # The gyroscope's unit is not known.
        counts[:3] = recording.acc * (COUNTS_PER_G / counts_per_g(recording))
        for activity, start_ms, end_ms, _ in bouts:
            start, stop = np.searchsorted(recording.time_ms, (start_ms, end_ms))
            if stop - start < _SHORTEST_CLIP_S * recording.rate_hz:
                continue
            sport = class_key(renamed.get(activity, activity))
            resampled = _resample(counts[:, start:stop], recording.rate_hz)
            clips.append(Clip(folder.name, person, sport if sport in SPORTS else BACKGROUND, resampled, activity))
    return clips


def split_into_folds(clips: list[Clip], count: int) -> list[list[Clip]]:
    """Clips by fold, each person in one fold only. Each source's people take turns, its athletes first."""
    athletes = {(clip.source, clip.person) for clip in clips if clip.label != BACKGROUND}
    in_turn = []
    for source in sorted({clip.source for clip in clips}):
        people = [(source, name) for name in shuffled(list({c.person for c in clips if c.source == source}))]
        in_turn += sorted(people, key=lambda person: person not in athletes)
    fold_of = {person: turn % count for turn, person in enumerate(in_turn)}
    return [[clip for clip in clips if fold_of[clip.source, clip.person] == fold] for fold in range(count)]


def split_people(clips: list[Clip]) -> dict[str, list[Clip]]:
    """Clips by side, each person on one side only.

    A source's people go about 70:15:15. With fewer than three, the one with the most clips trains.
    """
    side_of: dict[tuple[str, str], str] = {}
    for source in {clip.source for clip in clips}:
        owners = [clip.person for clip in clips if clip.source == source]
        people = shuffled(list({c.person for c in clips if c.source == source and c.label != "background"}))
        if len(people) < 3:
            sides = dict(zip(sorted(people, key=owners.count, reverse=True), ("train", "test"), strict=False))
        else:
            held = max(round(0.15 * len(people)), 1)
            sides = dict(zip(people, ["test"] * held + ["tune"] * held, strict=False))
        side_of |= {(source, person): sides.get(person, "train") for person in owners}
    return {side: [clip for clip in clips if side_of[clip.source, clip.person] == side] for side in SIDES}


def _resample(counts: np.ndarray, rate_hz: float) -> np.ndarray:
    """Band-limited, so that a slow device leaves no corners by which to know it."""
    size = round(counts.shape[1] * RATE_HZ / rate_hz)
    mirrored = np.hstack([counts, counts[:, ::-1]])
    return np.fft.irfft(np.fft.rfft(mirrored), 2 * size)[:, :size] * np.float32(size / counts.shape[1])
