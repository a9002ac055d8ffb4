"""Training batches: chunks of the cached features, or new recordings spliced from the cached signal."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from wearseg.artifacts import Meta
from wearseg.features import Windows, label_windows
from wearseg.features.grid import read_between
from wearseg.features.robust import robust_features
from wearseg.features.wearing import feature_signs
from wearseg.segmenter import standardise
from wearseg.segments import runs

from ..data.cache import LabelledFile
from ..recipes import Recipe
from .augment import augment, factor, random_wearing
from .pauses import with_edges

Batch = tuple[np.ndarray, np.ndarray]
"""Inputs (chunks, windows, features) and labels (chunks, windows)."""

_SENSOR_DROPOUT = {"gyro_": 0.3, "ppg_": 0.3}
_DROPOUT_SHARE = 0.3  # Of chunks.
_REUSE_SPACING = 8  # New batches between two uses of one, so that steps in a row do not learn the same.
_IN_ORDER, _REST_ONLY = 0.65, 0.08  # Of chunks. The others have their bouts in a new order.
_CHUNK_DIVISORS = (1, 1, 1, 2, 6)  # Some batches have shorter chunks, as a short recording would give.
_STRETCH = 1.2  # The pace changes by up to this factor.
_MARGIN_BEATS = 8  # The reach of the longest feature window.


def window_labels(person: LabelledFile, windows: Windows, meta: Meta, recipe: Recipe) -> np.ndarray:
    """The class index of each of a file's windows. `person` is the released name of the argument."""
    return label_windows(windows.centre_ms, recipe.label_width_ms, person.segments, meta.classes, meta.cover_th)


def _columns(meta: Meta, prefix: str) -> np.ndarray:
    return np.flatnonzero([name.startswith(prefix) for name in meta.feature_names])


def _sensor_losses(count: int, size: int, share: float, rng: np.random.Generator) -> np.ndarray:
    """Where a sensor is hidden, shaped (chunks, windows): in `share` of the chunks, wholly or in part."""
    hidden = rng.random((count, 1)) < share
    turning_point = rng.integers(-size, size, (count, 1))
    dying = np.arange(size) >= turning_point
    return hidden & np.where(rng.random((count, 1)) < 0.5, dying, dying[:, ::-1])


def _snippets(batches: Sequence[Batch], length: int, windows: int, rng: np.random.Generator) -> Batch:
    """Short pieces from all over `batches`. A few long chunks show a few people; these show nearly all at once."""
    features, labels = [], []
    for index in rng.integers(len(batches), size=windows // length):
        chunk_features, chunk_labels = batches[index]
        chunk, start = rng.integers(len(chunk_labels)), rng.integers(chunk_labels.shape[1] - length + 1)
        features.append(chunk_features[chunk, start : start + length])
        labels.append(chunk_labels[chunk, start : start + length])
    return np.array(features), np.array(labels)


class Chunks:
    """One random chunk of one session, drawn again if it has too little foreground."""

    def __init__(self, people: Sequence[LabelledFile], meta: Meta, recipe: Recipe) -> None:
        self.recipe, self.ppg_columns = recipe, _columns(meta, "ppg_")
        self.sessions = []
        for file in people:
            windows = file.windows()
            inputs, labels = standardise(windows.features, meta), window_labels(file, windows, meta, recipe)
            self.sessions += [(inputs[session], labels[session]) for session in windows.sessions]
        self.labels = np.concatenate([labels for _, labels in self.sessions])
        self.shares = np.array([len(labels) for _, labels in self.sessions]) / len(self.labels)

    def for_step(self, seed: int, step: int) -> Batch:
        return self.draw(np.random.default_rng([seed, step]))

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
    """One file. `bouts` (cut in mid-rest, or where two touch) and `rests` are rows of (start, stop) in windows."""

    signal: np.ndarray
    labels: np.ndarray
    ppg: np.ndarray
    no_gyro: np.ndarray
    bouts: np.ndarray
    rests: np.ndarray


class Splices:
    """Chunks of one file each: as recorded, with bouts re-ordered, or rest alone; stretched and augmented."""

    def __init__(self, people: Sequence[LabelledFile], meta: Meta, recipe: Recipe) -> None:
        self.meta, self.recipe = meta, recipe
        self.columns = {prefix: _columns(meta, prefix) for prefix in _SENSOR_DROPOUT}
        self.longest_dropout = int(people[0].bridge_ms // meta.features.hop_ms)
        self.sources = [self._source(file) for file in people]
        self.labels = np.concatenate([source.labels for source in self.sources])
        # Between weighing files equally, as the score does, and weighing their hours equally.
        weights = np.sqrt([len(source.labels) for source in self.sources])
        self.shares = weights / weights.sum()
        self._numbered = lru_cache(2 * recipe.batch_uses * _REUSE_SPACING)(self._splice_numbered)

    def for_step(self, seed: int, step: int) -> Batch:
        """A step's batch, the same whenever it is asked for. Splicing costs as much as learning, so it is reused."""
        recipe, rng = self.recipe, np.random.default_rng([seed, step, 1])
        newest, use = divmod(step, recipe.batch_uses)
        recent = range(max(newest - recipe.batch_uses * _REUSE_SPACING, 0), newest + 1)
        if recipe.snippet_len and step % 2:
            at_hand = [self._numbered(seed, number) for number in recent]
            features, labels = _snippets(at_hand, recipe.snippet_len, recipe.batch_windows, rng)
        else:
            age = (use * _REUSE_SPACING) % len(recent)  # The first use takes the newest batch, later uses older ones.
            features, labels = self._numbered(seed, newest - age)
        return self._worn(features, rng), labels

    def draw(self, rng: np.random.Generator) -> Batch:
        features, labels = self._splice(rng)
        return self._worn(features, rng), labels

    def _worn(self, features: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The network's input, with each chunk's watch worn in a way of its own, and a style of its own."""
        signs = np.array([feature_signs(self.meta.feature_names, random_wearing(rng)) for _ in features])
        style = rng.normal(0, self.recipe.style_noise, signs.shape) * self.meta.feature_std
        return standardise(features * signs[:, None] + style.astype(np.float32)[:, None], self.meta)

    def _splice_numbered(self, seed: int, number: int) -> Batch:
        return self._splice(np.random.default_rng([seed, number]))

    def _splice(self, rng: np.random.Generator) -> Batch:
        """New chunks of augmented signal, turned into features by the runner's own code."""
        spec = self.meta.features
        size = self.recipe.chunk_len // rng.choice(_CHUNK_DIVISORS)
        count = max(self.recipe.batch_windows // size, 1)
        margin = _MARGIN_BEATS * spec.beat // spec.hop  # Windows on each side, so that no chunk sees its neighbour.
        signals = np.zeros((6 if spec.gyro else 3, count, (size + 2 * margin) * spec.hop), np.float32)
        labels = np.empty((count, size), np.int64)
        ppg = np.empty((count, size, len(self.columns["ppg_"])), np.float32)
        absent = {prefix: _sensor_losses(count, size, share, rng) for prefix, share in _SENSOR_DROPOUT.items()}

        for chunk, index in enumerate(rng.choice(len(self.sources), count, p=self.shares)):
            source = self.sources[index]
            positions, speed = self._with_dropout(source, size, rng)
            signal = read_between(source.signal, positions)
            signal = augment(signal, speed.astype(np.float32), spec.rate_hz, rng)
            padding = (margin * spec.hop, margin * spec.hop)
            signals[: len(signal), chunk] = np.pad(signal, ((0, 0), padding), "symmetric")

            centres = positions[spec.hop // 2 :: spec.hop]
            windows = centres.astype(int) // spec.hop  # The file's window at the centre of each new one.
            labels[chunk] = source.labels[windows]
            ppg[chunk] = source.ppg[windows]
            absent["gyro_"][chunk] |= source.no_gyro[windows]

        end_to_end = signals.reshape(len(signals), -1)
        motion = robust_features(end_to_end, spec).reshape(count, size + 2 * margin, -1)
        features = np.concatenate([motion[:, margin:-margin], ppg], axis=2)
        for prefix, lost in absent.items():
            chunks, windows = np.nonzero(lost)
            features[chunks[:, None], windows[:, None], self.columns[prefix]] = np.nan
        return features, labels

    def _with_dropout(self, source: _Source, size: int, rng: np.random.Generator) -> np.ndarray:
        """`_positions`, now and then with a stretch lost, as the network sees it when the link drops."""
        hop = self.meta.features.hop
        lost = int(rng.integers(self.longest_dropout + 1)) if rng.random() < _DROPOUT_SHARE else 0
        first = int(rng.integers(size))
        positions = self._positions(source, size + lost, rng)
        return np.delete(positions, slice(first * hop, (first + lost) * hop), axis=1)

    def _positions(self, source: _Source, size: int, rng: np.random.Generator) -> np.ndarray:
        """Shaped (2, samples): where in the file each sample of `size` windows is read, and at what speed."""
        hop = self.meta.features.hop
        kind = rng.random()
        is_in_order = kind < _IN_ORDER
        is_rest_only = kind > 1 - _REST_ONLY and len(source.rests) > 0
        pieces = source.rests if is_rest_only else source.bouts

        index = _draw_by_length(pieces, rng)
        start = rng.integers(*pieces[index])
        parts, needed = [], size * hop
        while needed > 0:
            speed = factor(rng, _STRETCH)
            first = start * hop
            last = min(pieces[index, 1] * hop - 1, first + needed * speed)
            positions = np.arange(first, last, speed)[:needed]
            parts.append([positions, np.full(len(positions), speed)])
            needed -= len(positions)
            index = (index + 1) % len(pieces) if is_in_order else int(rng.integers(len(pieces)))
            start = pieces[index, 0]
        return np.hstack(parts)

    def _source(self, file: LabelledFile) -> _Source:
        windows = file.windows()
        labels = window_labels(file, windows, self.meta, self.recipe)
        labels = with_edges(labels, windows.centre_ms, file.segments)
        bouts, rests = _bouts_and_rests(labels, windows.sessions)
        ppg = windows.features[:, self.columns["ppg_"]]
        no_gyro = np.isnan(windows.features[:, self.columns["gyro_"]]).all(axis=1)
        return _Source(file.signal(), labels, ppg, no_gyro, bouts, rests)


def _draw_by_length(pieces: np.ndarray, rng: np.random.Generator) -> int:
    """The index of a random piece. Longer ones are likelier, so that every window is equally likely to be seen."""
    ends = np.cumsum(pieces[:, 1] - pieces[:, 0])
    return int(np.searchsorted(ends, rng.integers(ends[-1]), "right"))


def _bouts_and_rests(labels: np.ndarray, sessions: Sequence[slice]) -> tuple[np.ndarray, np.ndarray]:
    """The pieces that may be put in a new order, as `_Source` describes them."""
    bouts: list[tuple[int, int]] = []
    rests: list[tuple[int, int]] = []
    for session in sessions:
        starts, stops = np.array(runs(labels[session])) + session.start
        is_rest = labels[starts] == 0
        rests += zip(starts[is_rest], stops[is_rest], strict=True)

        is_inner_rest = is_rest & (starts > session.start) & (stops < session.stop)
        rest_middles = (starts[is_inner_rest] + stops[is_inner_rest]) // 2
        follows_a_bout = ~is_rest[1:] & ~is_rest[:-1]
        cuts = {session.start, *rest_middles, *starts[1:][follows_a_bout], session.stop}
        bouts += pairwise(sorted(cuts))
    return np.array(bouts), np.array(rests)
