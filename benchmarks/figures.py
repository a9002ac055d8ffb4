"""Draw the manual's figures, with the shipped weights and one labelled recording.

python -m benchmarks.figures RECORDING LABELS [--out docs/figures]

The committed figures show the first person of BAMI. benchmarks/README.md credits that data.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wearseg import Segment, Segmenter, read_labels
from wearseg.decoding import DecodeConfig, decode
from wearseg.decoding.viterbi import duration_costs
from wearseg.features import window_segments
from wearseg.reading.recording import Recording
from wearseg.report.charts import line_chart, svg
from wearseg.report.page import Html, colour, tag
from wearseg.report.timeline import Timeline
from wearseg.segments import SPORTS
from wearseg.support.files import write_text

_GREY, _PALE_GREY, _PALE_BLUE = "#57606a", "#f3f5f7", "#dcecf7"
_FEATURES = {"acc_log_power": "power", "acc_rhythm_strength": "rhythm", "acc_band_7_10": "share near 3 Hz"}
_VISIBLE_PROBABILITY = 0.05  # A class that never reaches it would get an empty lane.
_LONGEST_BOUT_S = 1800
_BOX_WIDTH, _BOX_HEIGHT, _BOX_STEP = 176, 84, 206
# The boxes of the diagram: a title and two lines of text.
_STEPS = (
    ("Reading", "rows to samples", "in order and in time"),
    ("Features", "samples to one row", "for each window"),
    ("Networks", "windows to calibrated", "class probabilities"),
    ("Decoding", "the best segments, by", "semi-Markov Viterbi"),
    ("Segments", "class, start, end", "and confidence"),
)
_NETWORK = (
    ("Prediction stage", "dilated convolutions", "over the features"),
    ("Refinement stages", "dilated convolutions", "over the probabilities"),
    ("Ensemble", "the mean of five", "networks' logits"),
    ("Calibration", "a softmax with a", "fitted temperature"),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path)
    parser.add_argument("labels", type=Path)
    parser.add_argument("--out", type=Path, default=Path("docs/figures"))
    args = parser.parse_args()

    segmenter = Segmenter()
    recording = segmenter.read(args.recording)
    labels = read_labels(args.labels)[recording.user_id]
    figures = {
        "recording": _recording(segmenter, recording, labels),
        "steps": _steps(segmenter, recording, labels),
        "method": _method(),
        "duration-prior": _duration_prior(segmenter.artifacts.config, "跑步"),
    }
    for name, figure in figures.items():
        write_text(args.out / f"{name}.svg", _as_file(figure))


def _recording(segmenter: Segmenter, recording: Recording, labels: Sequence[Segment]) -> Html:
    """The signal, the probability of each labelled or found class, and the segments."""
    prediction = segmenter.segment(recording)
    classes = prediction.classes
    timeline = _timeline(recording)
    for axis, values in zip("xyz", recording.acc, strict=True):
        timeline.band(f"acceleration {axis}", recording.time_ms, values, values, _GREY, height=40)
    for name in sorted({segment.category for segment in [*labels, *prediction.segments]}):
        index = classes.index(name)
        probability = prediction.probabilities[:, index]
        timeline.curve(f"p({SPORTS[name]})", prediction.time_ms, probability, 1, colour(index), height=50)
    _add_segments(timeline, "found", prediction.segments, classes)
    _add_segments(timeline, "labelled", labels, classes)
    return timeline.render("A recording, its probabilities, and its found and labelled segments")


def _steps(segmenter: Segmenter, recording: Recording, labels: Sequence[Segment]) -> Html:
    """What each step makes of the recording."""
    meta, config = segmenter.artifacts.meta, segmenter.artifacts.config
    windows = segmenter.windows(recording)
    probabilities = segmenter.probabilities(windows)
    likeliest = window_segments(windows, probabilities.argmax(axis=1), meta.classes)

    timeline = _timeline(recording)
    timeline.band("acceleration x", recording.time_ms, recording.acc[0], recording.acc[0], _GREY, height=44)
    for name, caption in _FEATURES.items():
        values = windows.features[:, meta.feature_names.index(name)]
        timeline.curve(caption, windows.centre_ms, values - values.min(), np.ptp(values), "#8c959f", height=30)
    for index, name in enumerate(meta.classes):
        if probabilities[:, index].max() < _VISIBLE_PROBABILITY:
            continue
        caption = f"p({SPORTS.get(name, name)})"
        timeline.curve(caption, windows.centre_ms, probabilities[:, index], 1, colour(index), height=30)
    _add_segments(timeline, "likeliest class", likeliest, meta.classes)
    _add_segments(timeline, "decoded", decode(probabilities, windows, meta.classes, config), meta.classes)
    _add_segments(timeline, "labelled", labels, meta.classes)
    return timeline.render("One recording as signal, features, probabilities and segments")


def _timeline(recording: Recording) -> Timeline:
    first_ms = recording.time_ms[0]
    sessions = [(session.start_ms, session.end_ms) for session in recording.sessions]
    return Timeline(sessions, lambda time_ms: f"{(time_ms - first_ms) / 60_000:.1f} min")


def _add_segments(timeline: Timeline, lane: str, segments: Sequence[Segment], classes: Sequence[str]) -> None:
    bars = [(start, end, SPORTS[name], colour(classes.index(name))) for name, start, end, _ in segments]
    timeline.bars(lane, bars, height=28)


def _duration_prior(config: DecodeConfig, sport: str) -> Html:
    median_s = np.array([config.duration_median_ms[sport] / 1000])
    sigma = np.array([config.duration_sigma[sport]])
    costs = duration_costs(_LONGEST_BOUT_S, median_s, sigma, config.max_long_cost)[0]
    seconds = np.arange(30, _LONGEST_BOUT_S + 1, 10)
    return line_chart({SPORTS[sport]: (seconds / 60, costs[seconds])}, "duration in minutes", "duration_cost")


def _method() -> Html:
    """The steps in a row, and below them the parts of the step `Networks`."""
    left, top = 8, 8
    lower_left, lower_top = left + _BOX_STEP // 2, top + _BOX_HEIGHT + 44
    networks_left = left + 2 * _BOX_STEP
    lower_right = lower_left + (len(_NETWORK) - 1) * _BOX_STEP + _BOX_WIDTH
    bottom = top + _BOX_HEIGHT
    fan = f"M{networks_left} {bottom}L{lower_left} {lower_top}M{networks_left + _BOX_WIDTH} {bottom}"
    shapes = [
        tag("path", d=f"{fan}L{lower_right} {lower_top}", stroke=_GREY, stroke_dasharray="4 4"),
        *_boxes(_STEPS, left, top, _PALE_GREY),
        *_boxes(_NETWORK, lower_left, lower_top, _PALE_BLUE),
        tag("text", "MS-TCN2", x=lower_left + _BOX_STEP - 15, y=lower_top + _BOX_HEIGHT + 28, text_anchor="middle"),
        tag("path", d=f"M{lower_left} {lower_top + _BOX_HEIGHT + 10}h{_BOX_STEP + _BOX_WIDTH}", stroke=_GREY),
    ]
    width = 2 * left + (len(_STEPS) - 1) * _BOX_STEP + _BOX_WIDTH
    return svg(width, lower_top + _BOX_HEIGHT + 38, "The steps from rows to segments", *shapes)


def _boxes(boxes: Sequence[tuple[str, str, str]], left: int, top: int, fill: str) -> list[Html]:
    """A row of boxes, joined by arrows."""
    shapes = []
    for number, (title, first_line, second_line) in enumerate(boxes):
        x = left + number * _BOX_STEP
        centred = {"x": x + _BOX_WIDTH // 2, "text_anchor": "middle"}
        shapes += [
            tag("rect", x=x, y=top, width=_BOX_WIDTH, height=_BOX_HEIGHT, rx=6, fill=fill, stroke=_GREY),
            tag("text", title, y=top + 26, font_weight="bold", **centred),
            tag("text", first_line, y=top + 50, **centred),
            tag("text", second_line, y=top + 68, **centred),
        ]
        if number:
            arrow = f"M{x - _BOX_STEP + _BOX_WIDTH + 3} {top + _BOX_HEIGHT // 2}H{x - 3}m-7 -5l7 5l-7 5"
            shapes.append(tag("path", d=arrow, stroke=_GREY, stroke_width=2, fill="none"))
    return shapes


def _as_file(figure: Html) -> str:
    """A page's picture needs a namespace, a font and a white ground to stand alone."""
    own = 'xmlns="http://www.w3.org/2000/svg" style="background:#fff;font:14px Arial,Helvetica,sans-serif"'
    return figure.replace("<svg", f"<svg {own}", 1) + "\n"


if __name__ == "__main__":
    main()
