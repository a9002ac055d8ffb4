"""One recording on a page: its timeline, and the table of its segments."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearseg.reading.health import faults
from wearseg.reading.timing.clock import SESSION_GAP_MS, Session
from wearseg.report.page import Html, colour, table, tag
from wearseg.report.timeline import Timeline
from wearseg.report.voice import DAY_MS, Voice
from wearseg.runner import Trace
from wearseg.scoring import match
from wearseg.segments import Segment, class_key

_MOST_MOTION_G = 2.5  # The top of the motion lane. It shows square roots, so that slight movement is visible too.
_GREY, _RED = "#57606a", "#cf222e"
_CHINESE_CAUSES = {
    faults.ZEROS.code: "加速度计读数为零",
    faults.STUCK.code: "加速度计读数卡住",
    faults.STUCK_AXIS.code: "加速度计的一个轴卡住",
    faults.SPARSE.code: "采样过于稀疏",
    faults.LOST.code: "数据短暂丢失",
    faults.RANGE_CHANGE.code: "加速度计量程不同",
    faults.UNSIGNED_ACC.code: "加速度计读数为无符号数",
    faults.UNSIGNED_GYRO.code: "陀螺仪读数为无符号数",
    faults.DEAD_GYRO.code: "陀螺仪失效或卡住",
    faults.ERROR_CODE.code: "加速度计输出错误码或乱码",
}


class _Verdict(NamedTuple):
    sign: str
    english: str
    chinese: str

    def words(self, t: Voice) -> str:
        return f"{self.sign} {t(self.english, self.chinese)}"


_HIT = _Verdict("✓", "hit", "命中")
_FALSE_ALARM = _Verdict("✗", "false alarm", "误报")
_MISS = _Verdict("○", "miss", "漏报")
_UNJUDGED = _Verdict("", "", "")

_Judged = list[tuple[Segment, _Verdict]]
_Bar = tuple[float, float, str, str]  # Start, end, caption and colour.


def timeline_legend(traces: Sequence[Trace], labelled: bool, t: Voice) -> list[Html]:
    """How to read the timelines of these recordings."""
    lanes = t(
        "The lanes show motion, each class's probability, and segments with their confidence. Dashes mark a gap.",
        "各行依次为运动强度、各类别概率、片段及其置信度。虚线表示记录中断。",
    )
    days = ""
    if any(map(_is_long, traces)):
        days = t(
            "A recording of more than a day has a row for each day, without the probabilities.",
            "超过一天的记录每天一行，不显示概率。",
        )
    shading = ""
    if any(trace.faults for trace in traces):
        shading = t("Red shading marks a fault of the sensor.", "红色阴影表示传感器故障。")
    latest_ms = max(session.end_ms for trace in traces for session in trace.sessions)
    notes = [t.sentences(lanes, days, shading, t.clock_note(latest_ms))]
    if labelled:
        notes.append(" · ".join(verdict.words(t) for verdict in (_HIT, _FALSE_ALARM, _MISS)))
    return [tag("p", note, class_="note") for note in notes]


def recording_timeline(
    user: str, trace: Trace, truth: list[Segment] | None, t: Voice, marks: Sequence[tuple[int, int, str]] = ()
) -> list[Html]:
    """The picture and the table. `marks` are stretches (start, end, caption) to look at again, in a last lane."""
    prediction = trace.prediction
    classes = prediction.classes[1:]
    found, labels = _judge(prediction.segments, truth, classes)

    def bar(segment: Segment, verdict: _Verdict, figure: str) -> _Bar:
        caption = f"{verdict.sign} {t.name(segment.category)} {figure}".strip()
        index = classes.index(segment.category) if segment.category in classes else -1
        return segment.start_ms, segment.end_ms, caption, colour(index)

    lanes = {t("found", "识别片段"): [bar(s, verdict, f"{s.confidence:.2f}") for s, verdict in found]}
    if truth is not None:
        lanes[t("labels", "标注片段")] = [bar(s, verdict, "") for s, verdict in labels]
    if marks:
        lanes[t("look again", "待复核")] = [(*mark, _RED) for mark in marks]
    pictures = _day_rows(user, trace, lanes, t) if _is_long(trace) else [_one_row(user, trace, lanes, t)]

    missed = [(label, verdict) for label, verdict in labels if verdict is _MISS]
    segments = _segment_table(found + missed, truth is not None, t)
    return [*pictures, tag("details", tag("summary", t("Segments", "片段")), segments)]


def _is_long(trace: Trace) -> bool:
    return sum(end - start for start, end in shown_times(trace.sessions, trace.faults)) > DAY_MS


def _one_row(user: str, trace: Trace, lanes: dict[str, list[_Bar]], t: Voice) -> Html:
    """The whole recording, with each class's probability."""
    prediction = trace.prediction
    timeline = Timeline(shown_times(trace.sessions, trace.faults), t.time)
    _draw_motion(timeline, trace.intensity, t)
    for index, name in enumerate(prediction.classes[1:]):
        probability = prediction.probabilities[:, index + 1]
        timeline.curve(t.name(name), prediction.time_ms, probability, 1, colour(index), height=16)
    timeline.shade(_fault_stretches(trace, t))
    for name, bars in lanes.items():
        timeline.bars(name, bars)
    return timeline.render(user, t("gap", "中断"))


def _day_rows(user: str, trace: Trace, lanes: dict[str, list[_Bar]], t: Voice) -> list[Html]:
    """A row from midnight to midnight for each day. Its bars are too narrow for names, so a key comes first."""
    key = [
        tag("span", tag("span", "■ ", style=f"color:{colour(index)}"), t.name(name), style="margin-right:1em")
        for index, name in enumerate(trace.prediction.classes[1:])
    ]
    rows = [tag("p", *key)]
    faults_found = _fault_stretches(trace, t)
    for start_ms, end_ms in _days(trace, t):
        timeline = Timeline([(start_ms, end_ms)], t.time)
        first, stop = np.searchsorted(trace.intensity[0], (start_ms, end_ms))
        _draw_motion(timeline, trace.intensity[:, first:stop], t)
        timeline.shade([fault for fault in faults_found if fault[0] < end_ms and fault[1] > start_ms])
        for name, bars in lanes.items():
            timeline.bars(name, [bar for bar in bars if bar[0] < end_ms and bar[1] > start_ms])
        rows.append(timeline.render(f"{user}, {t.time(start_ms)}"))
    return rows


def _days(trace: Trace, t: Voice) -> list[tuple[float, float]]:
    """The start and end of each day on which something was recorded."""
    days: list[tuple[float, float]] = []
    for start_ms, end_ms in shown_times(trace.sessions, trace.faults):
        time_ms = max(start_ms, days[-1][1]) if days else start_ms
        while time_ms < end_ms:
            days.append(t.day(time_ms))
            time_ms = days[-1][1]
    return days


def _draw_motion(timeline: Timeline, intensity: np.ndarray, t: Voice) -> None:
    time_ms, motion_g = intensity
    timeline.curve(t("motion", "运动强度"), time_ms, motion_g**0.5, _MOST_MOTION_G**0.5, _GREY, height=36)


def _fault_stretches(trace: Trace, t: Voice) -> list[tuple[float, float, str]]:
    return [(fault.start_ms, fault.end_ms, _cause(fault, t)) for fault in trace.faults]


def _judge(found: list[Segment], truth: list[Segment] | None, classes: Sequence[str]) -> tuple[_Judged, _Judged]:
    """What was found and the labels, each with its verdict. The labels take the weights' spelling of their class."""
    if truth is None:
        return [(segment, _UNJUDGED) for segment in found], []
    spelling = {class_key(name): name for name in classes}
    labels = [s._replace(category=spelling.get(class_key(s.category), s.category)) for s in truth]
    pairs = match(found, labels)
    return (
        [(segment, _HIT if i in pairs else _FALSE_ALARM) for i, segment in enumerate(found)],
        [(label, _HIT if j in pairs.values() else _MISS) for j, label in enumerate(labels)],
    )


def _segment_table(segments: _Judged, labelled: bool, t: Voice) -> Html:
    header = [t("Class", "类别"), t("Start", "开始"), t("Minutes", "分钟"), t("Confidence", "置信度")]
    if labelled:
        header.append(t("Result", "结果"))
    rows = []
    for segment, verdict in sorted(segments, key=lambda pair: pair[0].start_ms):
        minutes = (segment.end_ms - segment.start_ms) / 60_000
        confidence = "" if verdict is _MISS else segment.confidence
        row = [t.name(segment.category), t.time(segment.start_ms), minutes, confidence]
        rows.append([*row, verdict.words(t)] if labelled else row)
    return table(header, rows)


def _cause(fault: faults.Fault, t: Voice) -> str:
    return t(fault.cause, _CHINESE_CAUSES.get(fault.code, "传感器故障"))


def shown_times(sessions: Sequence[Session], found: Sequence[faults.Fault]) -> list[tuple[float, float]]:
    """The sessions, with the time that faults have taken out of them."""
    spans = [(session.start_ms, session.end_ms) for session in sessions]
    spans += [(fault.start_ms, fault.end_ms) for fault in found]
    shown: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if shown and start - shown[-1][1] <= SESSION_GAP_MS:
            shown[-1] = shown[-1][0], max(shown[-1][1], end)
        else:
            shown.append((start, end))
    return shown
