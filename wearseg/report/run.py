"""The runner's page: an overview, and a timeline for each person."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from wearseg import __version__
from wearseg.errors import WearsegError
from wearseg.report.page import Html, table, tag, write_page
from wearseg.report.recording import recording_timeline, timeline_legend
from wearseg.report.voice import Voice
from wearseg.runner import Outcome
from wearseg.scoring import Score, score_workbook
from wearseg.segments import Segment, SegmentsByUser, with_known_users


def write_run_report(
    path: Path,
    outcomes: Mapping[str, Outcome],
    skipped: Sequence[WearsegError],
    truth: SegmentsByUser | None,
    language: str,
    time_zone: str | None,
) -> None:
    """Write the page for outcomes that carry their traces."""
    t = Voice(language, time_zone)
    traces = {user: outcome.trace for user, outcome in sorted(outcomes.items()) if outcome.trace}
    outcomes = {user: outcomes[user] for user in traces}
    classes = next(iter(traces.values())).prediction.classes[1:]
    result = None
    if truth is not None:
        truth = with_known_users(truth, outcomes)
        result = score_workbook({user: outcome.segments for user, outcome in outcomes.items()}, truth)

    body = [
        tag("p", _summary(outcomes, len(skipped), result, t)),
        tag("h2", t("Minutes per sport", "各项运动时长（分钟）")),
        _overview(outcomes, classes, result, t),
    ]
    if skipped:
        reasons = sorted((Path(error.source).name, error.reason) for error in skipped)
        body.append(tag("h2", t("Skipped files", "跳过的文件")))
        body.append(table([t("File", "文件"), t("Reason", "原因")], reasons))
    body.append(tag("h2", t("Timelines", "时间线")))
    body += timeline_legend(list(traces.values()), truth is not None, t)
    for i, (user, trace) in enumerate(traces.items()):
        warnings = [tag("p", t("Warning: ", "警告："), text, class_="note") for text in outcomes[user].concerns]
        labels = None if truth is None else truth.get(user, [])
        body.append(tag("section", tag("h3", user), *warnings, *recording_timeline(user, trace, labels, t), id=f"p{i}"))
    body.append(tag("p", f"wearseg {__version__}", class_="note"))
    write_page(path, t("What wearseg found", "wearseg 识别结果"), *body, language=language)


def _summary(outcomes: Mapping[str, Outcome], skipped: int, result: Score | None, t: Voice) -> str:
    hours = sum(outcome.hours for outcome in outcomes.values())
    segments = sum(len(outcome.segments) for outcome in outcomes.values())
    counts = t(
        f"People: {len(outcomes)}. Hours: {hours:.1f}. Segments: {segments}. Skipped files: {skipped}.",
        f"共 {len(outcomes)} 人，{hours:.1f} 小时，{segments} 个片段，跳过 {skipped} 个文件。",
    )
    if result is None:
        return counts
    low, high = result.interval
    score = t(
        f"Mean-user F1 {result.mean_user_f1:.4f} (95 % interval {low:.3f} to {high:.3f}).",
        f"用户平均 F1 为 {result.mean_user_f1:.4f}（95% 置信区间 {low:.3f} 至 {high:.3f}）。",
    )
    return t.sentences(counts, score)


def _overview(outcomes: Mapping[str, Outcome], classes: Sequence[str], result: Score | None, t: Voice) -> Html:
    """A row for each person, and one for all."""
    header = [t("Person", "用户"), t("Hours", "小时"), *map(t.name, classes)]
    rows: list[list[object]] = [
        [tag("a", user, href=f"#p{i}"), outcome.hours, *_minutes(outcome.segments, classes)]
        for i, (user, outcome) in enumerate(outcomes.items())
    ]
    hours = sum(outcome.hours for outcome in outcomes.values())
    segments = [segment for outcome in outcomes.values() for segment in outcome.segments]
    rows.append([t("All", "合计"), hours, *_minutes(segments, classes)])
    if result:
        header.insert(1, "F1")
        scores = {user: f"{counts.f1:.3f}" for user, counts in result.per_user.items()}
        cells = [*(scores.get(user, "–") for user in outcomes), f"{result.mean_user_f1:.3f}"]
        for row, cell in zip(rows, cells, strict=True):
            row.insert(1, cell)
    return table(header, rows, decimals=1)


def _minutes(segments: Sequence[Segment], classes: Sequence[str]) -> list[float]:
    return [sum(s.end_ms - s.start_ms for s in segments if s.category == name) / 60_000 for name in classes]
