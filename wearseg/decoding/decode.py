"""The steps around either decoder: sessions apart, gaps merged, short and doubtful segments dropped."""

from collections.abc import Sequence

import numpy as np

from wearseg.decoding.config import DecodeConfig
from wearseg.decoding.counts import WHOLE, Part, spans_under_count_prior
from wearseg.decoding.hysteresis import Span, hysteresis, refine
from wearseg.decoding.original import OriginalConfig, decode_original
from wearseg.decoding.sure import cut_at_sure_pauses, with_sure_bouts
from wearseg.decoding.viterbi import Lattice
from wearseg.features.windows import Windows
from wearseg.segments import Segment


def decode(
    probabilities: np.ndarray, windows: Windows, classes: Sequence[str], config: DecodeConfig, part: Part = WHOLE
) -> list[Segment]:
    """Segments from probabilities shaped (windows, classes), where class 0 is background."""
    if isinstance(config, OriginalConfig):
        return decode_original(probabilities, windows, classes, config)
    spans = find_spans(probabilities, windows, classes, config, part)
    return to_segments(spans, probabilities, windows, classes, config)


def find_spans(
    probabilities: np.ndarray, windows: Windows, classes: Sequence[str], config: DecodeConfig, part: Part = WHOLE
) -> list[list[Span]]:
    """Each session's spans, counted in windows of the whole recording."""
    names = tuple(classes[1:])
    by_session = [np.ascontiguousarray(probabilities[session].T) for session in windows.sessions]
    if config.decoder == "viterbi":
        found = _by_viterbi(by_session, windows, names, config, part)
    else:
        found = [_by_hysteresis(by_class, names, config) for by_class in by_session]
    return [
        [(index, session.start + start, session.start + stop) for index, start, stop in spans]
        for session, spans in zip(windows.sessions, found, strict=True)
    ]


def to_segments(
    spans: list[list[Span]], probabilities: np.ndarray, windows: Windows, classes: Sequence[str], config: DecodeConfig
) -> list[Segment]:
    """Merge and filter spans. A segment's confidence is its class's mean probability."""
    segments = []
    # Time that a dropout lost is no rest, so only recorded time counts towards a gap.
    recorded_ms = np.r_[0, np.cumsum(windows.end_ms - windows.start_ms)]
    for session in spans:
        for index, start, stop in _merge(session, recorded_ms, config.gap_ms):
            name, start_ms, end_ms = (classes[index], windows.start_ms.item(start), windows.end_ms.item(stop - 1))
            if end_ms - start_ms >= max(config.min_duration_ms[name], 1):
                confidence = float(probabilities[start:stop, index].sum()) / (stop - start)
                if confidence >= config.min_confidence:
                    segments.append(Segment(name, start_ms, end_ms, confidence))
    return segments


def _by_hysteresis(by_class: np.ndarray, names: tuple[str, ...], config: DecodeConfig) -> list[Span]:
    spans = hysteresis(by_class, names, config)
    return refine(spans, by_class, config.smooth_steps) if config.refine_boundaries else spans


def _by_viterbi(
    by_session: list[np.ndarray], windows: Windows, names: tuple[str, ...], config: DecodeConfig, part: Part
) -> list[list[Span]]:
    """The sessions are decoded together, because the prior on counts is about all of them."""
    lattices = []
    for session, by_class in zip(windows.sessions, by_session, strict=True):
        start_ms, end_ms = windows.start_ms[session], windows.end_ms[session]
        step_ms = max((end_ms - start_ms).mean(), 1)
        lost_steps = np.r_[0, (start_ms[1:] - end_ms[:-1]) / step_ms].round().astype(int)
        lattices.append(Lattice(by_class, step_ms, names, config, lost_steps))
    found = spans_under_count_prior(lattices, names, config, windows.recorded_ms, part)
    for number, (by_class, lattice) in enumerate(zip(by_session, lattices, strict=True)):
        spans = cut_at_sure_pauses(found[number], by_class, lattice, config.sure_pause_ms)
        found[number] = with_sure_bouts(spans, by_class, lattice, config.sure_share)
    return found


def _merge(spans: list[Span], recorded_ms: np.ndarray, gap_ms: float) -> list[Span]:
    """Join spans of a class across short gaps, and across a blip of another class that is shorter than both."""
    merged: list[Span] = []
    for index, start, stop in spans:
        between = 0
        for back in range(len(merged) - 1, -1, -1):
            other, first, last = merged[back]
            if recorded_ms.item(start) - recorded_ms.item(last) > gap_ms or between >= stop - start:
                break
            if other == index:
                if between < last - first:
                    start = first
                    del merged[back:]
                break
            between += last - first
        merged.append((index, start, stop))
    return merged
