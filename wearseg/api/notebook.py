"""What a notebook shows of a recording and of a prediction. The pictures are the report's."""

from collections.abc import Sequence

from wearseg.frames import NAIVE_CLOCK
from wearseg.inspection import damage
from wearseg.overview import Overview
from wearseg.prediction import Prediction
from wearseg.reading.blocks import Origin
from wearseg.reading.recording import Recording
from wearseg.report.page import Html, colour, tag
from wearseg.report.recording import recording_timeline, shown_times, timeline_legend
from wearseg.report.timeline import Timeline
from wearseg.report.voice import Voice
from wearseg.runner import Trace
from wearseg.support.spool import by_frames

# A notebook's theme may be dark, and its other cells must keep their own style. So each rule names our class.
_STYLE = """
.wearseg{color:#1b1f24;background:#fff;padding:.4rem .8rem;max-width:1120px}
.wearseg p{margin:.3rem 0;text-align:left}.wearseg .note{color:#57606a}.wearseg summary{cursor:pointer}
.wearseg .caution{background:#fff8c5;border-left:4px solid #bf8700;padding:.3rem .8rem}
.wearseg>svg{max-width:100%;height:auto;font-size:12px}
.wearseg.wearseg tr,.wearseg.wearseg th,.wearseg.wearseg td{color:inherit;background:#fff}
"""
_MOST_FRAMES = 5000  # A signal is reduced to the extremes of so many frames: ten for each column of the picture.


def prediction_html(prediction: Prediction, overview: Overview) -> Html:
    """The timeline and the table of segments, under the warnings."""
    trace = Trace(prediction, overview.sessions, overview.intensity, overview.faults)
    voice = _voice(overview.origin)
    picture = recording_timeline(overview.user_id, trace, None, voice)
    return _card(repr(prediction), prediction.warnings, *picture, *timeline_legend([trace], False, voice))


def recording_html(recording: Recording) -> Html:
    """A lane for each axis, with the faults shaded, under what is wrong with the recording."""
    voice = _voice(recording.origin)
    timeline = Timeline(shown_times(recording.sessions, recording.faults), voice.time)
    size = len(recording.time_ms) // _MOST_FRAMES + 1
    time_ms = by_frames(lambda frames: frames[..., 0], recording.time_ms, size)
    for sensor, values in (("acc", recording.acc), ("gyro", recording.gyro)):
        if values is None:
            continue
        lows = by_frames(lambda frames: frames.min(axis=-1), values, size)
        highs = by_frames(lambda frames: frames.max(axis=-1), values, size)
        for index, axis in enumerate("xyz"):
            timeline.band(f"{sensor} {axis}", time_ms, lows[index], highs[index], colour(index))
    timeline.shade([(fault.start_ms, fault.end_ms, fault.cause) for fault in recording.faults])
    legend = voice.sentences(
        "Each lane has its own scale. Dashes mark a gap.",
        "Red shading marks a fault of the sensor." if recording.faults else "",
        voice.clock_note(recording.sessions[-1].end_ms),
    )
    picture = timeline.render(recording.user_id)
    return _card(repr(recording), damage(recording), picture, tag("p", legend, class_="note"))


def _card(title: str, warnings: Sequence[str], *body: Html) -> Html:
    cautions = [tag("p", warning, class_="caution") for warning in warnings]
    return tag("div", tag("style", Html(_STYLE)), tag("p", tag("b", title)), *cautions, *body, class_="wearseg")


def _voice(origin: Origin) -> Voice:
    """Datetimes without a zone are shown as the frame has them."""
    return Voice(time_zone="UTC" if origin.clock == NAIVE_CLOCK else None)
