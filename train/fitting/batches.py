"""Training batches: chunks of the cached features, or new recordings spliced from the cached signal."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wearseg.artifacts import Meta
from wearseg.features import Windows, label_windows
from wearseg.features.grid import read_between
from wearseg.features.robust import robust_features
from wearseg.segmenter import standardise
from wearseg.segments import runs

from ..data.cache import Person
from ..recipes import Recipe
from .augment import augment, factor

Batch = tuple[np.ndarray, np.ndarray]
"""Inputs (chunks, windows, features) and labels (chunks, windows)."""

_SENSOR_DROPOUT = {"gyro_": 0.1, "ppg_": 0.3}
_IN_ORDER = 0.65
_STRETCH = 1.2
_MARGIN_BEATS = 8  # The reach of the longest feature window.


def window_labels(person: Person, windows: Windows, meta: Meta, recipe: Recipe) -> np.ndarray:
    """The class index of each of a person's windows."""
    return label_windows(windows.centre_ms, recipe.label_width_ms, person.segments, meta.classes, meta.cover_th)


def _columns(meta: Meta, prefix: str) -> np.ndarray:
    return np.flatnonzero([name.startswith(prefix) for name in meta.feature_names])


class Chunks:
    """One random chunk of one session, drawn again if it has too little foreground."""

    def __init__(self, people: Sequence[Person], meta: Meta, recipe: Recipe) -> None:
        self.recipe, self.ppg_columns = recipe, _columns(meta, "ppg_")
        self.sessions = []
        for person in people:
            windows = person.windows()
            inputs, labels = standardise(windows.features, meta), window_labels(person, windows, meta, recipe)
            self.sessions += [(inputs[session], labels[session]) for session in windows.sessions]
        self.labels = np.concatenate([labels for _, labels in self.sessions])
        self.shares = np.array([len(labels) for _, labels in self.sessions]) / len(self.labels)

    def draw(self, rng: np.random.Generator) -> Batch:
        size = self.recipe.chunk_len
        for _ in range(20):
            inputs, labels = self.sessions[rng.choice(len(self.sessions), p=self.shares)]
            # Starts beyond either end are moved inside, or the ends would rarely be seen.
            start = int(np.clip(rng.integers(len(labels)) - size // 2, 0, max(len(labels) - size, 0)))
            inputs, labels = inputs[start : start + size].copy(), labels[start : start + size]
            if np.mean(labels > 0) >= self.recipe.fg_min_ratio:
                break
        if rng.random() < _SENSOR_DROPOUT["ppg_"]:
            inputs[:, self.ppg_columns] = 0
        return inputs[None], labels[None]


@dataclass(frozen=True)
class _Source:
    """One person. `bouts` (cut in mid-rest, or where two touch) and `rests` are rows of (start, stop) in windows."""

    signal: np.ndarray
    labels: np.ndarray
    ppg: np.ndarray
    bouts: np.ndarray
    rests: np.ndarray


class Splices:
    """Chunks of one person each: as recorded, with bouts re-ordered, or rest alone; stretched and augmented."""

    def __init__(self, people: Sequence[Person], meta: Meta, recipe: Recipe) -> None:
        self.meta, self.recipe = meta, recipe
        self.columns = {prefix: _columns(meta, prefix) for prefix in _SENSOR_DROPOUT}
        self.sources = [self._source(person) for person in people]
        self.labels = np.concatenate([source.labels for source in self.sources])
        # Between weighing people equally, as the score does, and weighing their hours equally.
        weights = np.sqrt([len(source.labels) for source in self.sources])
        self.shares = weights / weights.sum()

    def draw(self, rng: np.random.Generator) -> Batch:
        spec = self.meta.features
        size = self.recipe.chunk_len // rng.choice([1, 1, 1, 2, 6])
        count, margin = max(self.recipe.batch_windows // size, 1), _MARGIN_BEATS * spec.beat // spec.hop
        signals = np.zeros((6 if spec.gyro else 3, count, (size + 2 * margin) * spec.hop), np.float32)
        labels = np.empty((count, size), np.int64)
        ppg = np.empty((count, size, len(self.columns["ppg_"])), np.float32)
        absent = {prefix: rng.random(count) < share for prefix, share in _SENSOR_DROPOUT.items()}
        for i, index in enumerate(rng.choice(len(self.sources), count, p=self.shares)):
            source = self.sources[index]
            positions, speed = self._positions(source, size, rng)
            signal = augment(read_between(source.signal, positions), speed.astype(np.float32), spec.rate_hz, rng)
            signals[: len(signal), i] = np.pad(signal, ((0, 0), (margin * spec.hop,) * 2), "symmetric")
            windows = positions[spec.hop // 2 :: spec.hop].astype(int) // spec.hop
            labels[i], ppg[i] = source.labels[windows], source.ppg[windows]
            absent["gyro_"][i] |= len(signal) == 3
        motion = robust_features(signals.reshape(len(signals), -1), spec).reshape(count, size + 2 * margin, -1)
        features = np.concatenate([motion[:, margin:-margin], ppg], axis=2)
        for prefix, chunks in absent.items():
            features[np.ix_(chunks, np.arange(size), self.columns[prefix])] = np.nan
        return standardise(features, self.meta), labels

    def _positions(self, source: _Source, size: int, rng: np.random.Generator) -> np.ndarray:
        """Where in the person's signal each sample of a chunk of `size` windows is read, and at what speed."""
        hop, kind = self.meta.features.hop, rng.random()
        in_order, rest_only = kind < _IN_ORDER, kind > 0.92 and len(source.rests) > 0
        pieces = source.rests if rest_only else source.bouts
        # Longer pieces are likelier to come first, so that every window is equally likely to be seen.
        ends = np.cumsum(pieces[:, 1] - pieces[:, 0])
        index = int(np.searchsorted(ends, rng.integers(ends[-1]), "right"))
        start, parts, needed = rng.integers(*pieces[index]), [], size * hop
        while needed > 0:
            speed = factor(rng, _STRETCH)
            first, stop = start * hop, pieces[index, 1] * hop - 1
            positions = np.arange(first, min(stop, first + needed * speed), speed)[:needed]
            parts.append([positions, np.full(len(positions), speed)])
            needed -= len(positions)
            index = (index + 1) % len(pieces) if in_order else int(rng.integers(len(pieces)))
            start = pieces[index, 0]
        return np.hstack(parts)

    def _source(self, person: Person) -> _Source:
        windows = person.windows()
        labels = window_labels(person, windows, self.meta, self.recipe)
        bouts: list[tuple[int, int]] = []
        rests = []
        for session in windows.sessions:
            starts, stops = np.array(runs(labels[session])) + session.start
            resting = labels[starts] == 0
            inner = resting & (starts > session.start) & (stops < session.stop)
            touching = starts[1:][~resting[1:] & ~resting[:-1]]
            bouts += pairwise(sorted({session.start, *(starts + stops)[inner] // 2, *touching, session.stop}))
            rests += list(zip(starts[resting], stops[resting], strict=True))
        ppg = windows.features[:, self.columns["ppg_"]]
        return _Source(person.signal(), labels, ppg, np.array(bouts), np.array(rests))
