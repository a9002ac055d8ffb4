"""The model as a segmenter of recordings, on the windows that the network uses."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.features import FeatureSpec, Windows, extract, feature_names, label_windows, window_segments
from wearseg.hmm.chain import viterbi
from wearseg.hmm.fitting import Settings, fit, with_meta
from wearseg.hmm.model import Model
from wearseg.reading.recording import Recording, read_recording
from wearseg.scoring import score
from wearseg.segments import BACKGROUND, Segment, SegmentsByUser

MIXTURES = 4
"""For supervised fitting: background and each exercise are done in more than one way."""
_EVIDENCE_WEIGHTS = np.geomspace(1, 0.004, 9)


def fit_windows(
    people: Mapping[str, Windows],
    labels: SegmentsByUser | None = None,
    settings: Settings | None = None,
    spec: FeatureSpec | None = None,
) -> Model:
    """Fit to each person's windows, extracted with `spec`. Time outside the labels is background."""
    spec, settings = spec or FeatureSpec(), settings or Settings(mixtures=MIXTURES if labels else 1)
    model = _fit(people, labels, settings, spec)
    weight = _choose_weight(people, labels, settings, spec) if labels and settings.supervised else 1.0
    return with_meta(model, evidence_weight=weight)


def segment(model: Model, recording: Recording | str | Path, inference: str = "viterbi") -> list[Segment]:
    """The segments of a recording, or of the file at a path."""
    if not model.meta.reads_recordings:
        raise WearsegError("model", "was fitted on feature tables", "Fit one on recordings")
    if not isinstance(recording, Recording):
        recording = read_recording(recording, with_ppg=model.meta.features.ppg)
    return segment_windows(model, extract(recording, model.meta.features), inference)


def segment_windows(model: Model, windows: Windows, inference: str = "viterbi") -> list[Segment]:
    """Each session is a sequence. A segment's confidence is its class's mean probability."""
    parts = [model.infer(windows.features[session], inference) for session in windows.sessions]
    found, probabilities = map(np.concatenate, zip(*parts, strict=True))
    sure = probabilities[np.arange(len(found)), found]
    return [
        s._replace(confidence=float(sure[slice(*np.searchsorted(windows.start_ms, s[1:3]))].mean()))
        for s in _segments(model, windows, found)
    ]


def sessions_ms(windows: Windows) -> list[tuple[int, int]]:
    """The start and end of each session."""
    return [(int(windows.start_ms[s.start]), int(windows.end_ms[s.stop - 1])) for s in windows.sessions]


def _segments(model: Model, windows: Windows, found: np.ndarray) -> list[Segment]:
    """The runs of class indices, without background and those too short for their class."""
    return [
        s
        for s in window_segments(windows, found + 1, ("", *model.classes))
        if s.category != BACKGROUND and s.end_ms - s.start_ms >= model.meta.min_duration_ms.get(s.category, 0)
    ]


def _fit(people: Mapping[str, Windows], labels: SegmentsByUser | None, settings: Settings, spec: FeatureSpec) -> Model:
    sequences = [windows.features[session] for windows in people.values() for session in windows.sessions]
    bouts = [bout for user in people for bout in (labels or {}).get(user, [])]
    classes = [BACKGROUND, *sorted({bout.category for bout in bouts})]
    names = None
    if labels:
        names = [
            np.array(classes)[label_windows(windows.centre_ms[session], spec.hop_ms, labels.get(user, []), classes)]
            for user, windows in people.items()
            for session in windows.sessions
        ]
    return with_meta(
        fit(sequences, names, settings),
        reads_recordings=True,
        features=spec,
        feature_names=feature_names(spec),
        trained_on=tuple(people),
        min_duration_ms={name: _shortest_ms(bouts, name) for name in classes[1:]},
    )


def _shortest_ms(bouts: Sequence[Segment], name: str) -> float:
    """Below half a bout's length, a segment cannot match it."""
    return float(np.percentile([b.end_ms - b.start_ms for b in bouts if b.category == name], 5)) / 2


def _choose_weight(
    people: Mapping[str, Windows], labels: SegmentsByUser, settings: Settings, spec: FeatureSpec
) -> float:
    """The evidence weight with the best segmental F1, each half of the people being fitted for the other."""
    users = sorted(people)
    f1 = np.zeros(len(_EVIDENCE_WEIGHTS))
    for seen, unseen in ((users[::2], users[1::2]), (users[1::2] or users, users[::2])):
        model = _fit({user: people[user] for user in seen}, labels, settings, spec)
        for user in unseen:
            windows = people[user]
            emissions = model.log_emissions(windows.features)
            for n, weight in enumerate(_EVIDENCE_WEIGHTS):
                found = np.concatenate([viterbi(model.chain, weight * emissions[s]) for s in windows.sessions])
                f1[n] += score({user: _segments(model, windows, found)}, {user: labels.get(user, [])}).mean_user_f1
    # Neighbours vote too, so that the middle of a plateau wins over a lucky edge.
    return float(_EVIDENCE_WEIGHTS[np.convolve(np.r_[f1[0], f1, f1[-1]], [1, 2, 1], "valid").argmax()])
