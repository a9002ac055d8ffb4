"""Label Studio's JSON for time series: its exports as rows of labels, and our segments as its predictions.

A task holds `data`, `annotations` and `predictions`. The `result` of each is a list of regions, whose `value` has
`start`, `end` and `timeserieslabels`, with times as they stand in the task's time column. The export JSON-MIN has
a flat object for each annotation, with the values in a list.
"""

import json
import math
import re
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from wearseg.errors import Code, WearsegError
from wearseg.labels.headings import Meaning
from wearseg.labels.rows import Found, Row, one_line
from wearseg.reading.recording import Recording
from wearseg.segments import BACKGROUND, Segment
from wearseg.support.cells import text
from wearseg.support.files import read_bytes
from wearseg.support.ledger import listed

_KIND = "timeserieslabels"
_TIME = "time_ms"
_CHANNELS = {"acc_x": "#0072b2", "acc_y": "#d55e00", "acc_z": "#009e73"}
_MOST_POINTS = 20_000  # Five a second for an hour. A browser draws that quickly, and 40 such tasks are 30 MB.
_DATA_FILE = re.compile(r"([^/\\=?]+)\.(?:csv|tsv|txt|json)(?:\?.*)?$", re.IGNORECASE)
_UPLOAD_PREFIX = re.compile(r"^[0-9a-f]{8}-")  # Label Studio puts it before the name of an uploaded file.


def read_tasks(path: Path) -> Found:
    """The regions of each task's annotation. Predictions that nobody has submitted are no labels."""
    found = Found()
    left_out: dict[str, list[str]] = {}
    seen = set()
    for number, task in enumerate(_load(path), 1):
        name = f"task {task.get('id', number)}"
        data = task["data"] if isinstance(task.get("data"), dict) else task
        annotations = _annotations(task)
        if not annotations:
            left_out.setdefault("tasks without a submitted annotation", []).append(name)
            continue
        if len(annotations) > 1 or name in seen:
            left_out.setdefault("all but one annotation of each of these", []).append(name)
        if name in seen:
            continue
        seen.add(name)
        if not all(_KIND in value for value in annotations[0]):
            left_out.setdefault("results other than labelled stretches of time", []).append(name)
        values = [value for value in annotations[0] if _KIND in value] or _rest_throughout(data)
        if not values:
            left_out.setdefault("tasks in which nothing is marked", []).append(name)
        found.rows += [_row(value, f"region {n} of {name}", data) for n, value in enumerate(values, 1)]
    found.messages = [("warning", f"not used: {what}: {listed(names)}") for what, names in left_out.items()]
    return found


def task_of(recording: Recording, user: str, segments: Sequence[Segment]) -> dict[str, Any]:
    """A task that holds a thinned copy of the acceleration, with the segments as its prediction."""
    step = math.ceil(len(recording.time_ms) / _MOST_POINTS)
    kept = np.r_[0 : len(recording.time_ms) - 1 : step, -1]
    time_ms, first = np.unique(np.round(recording.time_ms[kept]).astype(np.int64), return_index=True)
    acc = np.round(recording.acc[:, kept[first]].astype(float), 3)
    series = {_TIME: time_ms.tolist(), **dict(zip(_CHANNELS, acc.tolist(), strict=True))}
    regions = [
        {
            "id": f"bout{number}",
            "from_name": "label",
            "to_name": "ts",
            "type": _KIND,
            "value": {"start": segment.start_ms, "end": segment.end_ms, "instant": False, _KIND: [segment.category]},
        }
        for number, segment in enumerate(segments, 1)
    ]
    prediction = {"model_version": "wearseg", "result": regions}
    return {"data": {"user_id": user, "series": series}, "predictions": [prediction]}


def labelling_config(classes: Iterable[str]) -> str:
    """The XML of the labelling interface that shows the tasks of `task_of`."""
    lines = [
        "<View>",
        '  <Header value="$user_id"/>',
        '  <TimeSeriesLabels name="label" toName="ts">',
        *(f'    <Label value="{escape(name)}"/>' for name in classes),
        "  </TimeSeriesLabels>",
        f'  <TimeSeries name="ts" value="$series" valueType="json" timeColumn="{_TIME}"',
        # Without a timeFormat the editor fails on this timeDisplayFormat. %Q is milliseconds since 1970.
        '              timeFormat="%Q" timeDisplayFormat="%H:%M:%S" overviewWidth="100%">',
        *(
            f'    <Channel column="{name}" legend="{name}" strokeColor="{colour}"/>'
            for name, colour in _CHANNELS.items()
        ),
        "  </TimeSeries>",
        "</View>",
    ]
    return "\n".join(lines) + "\n"


def _load(path: Path) -> list[dict[str, Any]]:
    remedy = "Export the project from Label Studio as JSON, or give the labels as a table"
    try:
        value = json.loads(read_bytes(path))
    except (ValueError, RecursionError) as error:
        raise WearsegError(path, f"is not valid JSON ({error})", remedy) from error
    tasks = _objects(value if isinstance(value, list) else [value])
    if not any("data" in task or "annotation_id" in task or _annotations(task) for task in tasks):
        raise WearsegError(path, "holds no task of Label Studio", remedy, Code.NO_HEADER)
    return tasks


def _annotations(task: dict[str, Any]) -> list[list[dict[str, Any]]]:
    """The values of each submitted annotation. The one marked as ground truth comes first, or else the newest."""
    if not isinstance(task.get("data"), dict):
        values = [value for field in task.values() for value in _objects(field) if _KIND in value]
        return [values] if values or task.get("annotation_id") else []
    submitted = [one for one in _objects(task.get("annotations")) if not one.get("was_cancelled")]
    submitted.sort(key=lambda one: (bool(one.get("ground_truth")), str(one.get("updated_at", ""))))
    return [_objects([region.get("value", {}) for region in _objects(one.get("result"))]) for one in submitted[::-1]]


def _objects(value: Any) -> list[dict[str, Any]]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def _own_times_ms(data: dict[str, Any]) -> list[int]:
    """The times of a task that `task_of` made."""
    times_ms = data["series"].get(_TIME) if isinstance(data.get("series"), dict) else None
    return times_ms if isinstance(times_ms, list) else []


def _rest_throughout(data: dict[str, Any]) -> list[dict[str, Any]]:
    """Whoever submits one of our tasks without a region says that it holds no bout."""
    times_ms = _own_times_ms(data)
    return [{"start": times_ms[0], "end": times_ms[-1], _KIND: [BACKGROUND]}] if times_ms else []


def _row(value: dict[str, Any], place: str, data: dict[str, Any]) -> Row:
    names = value[_KIND] if isinstance(value[_KIND], list) else [value[_KIND]]
    fault = "" if len(names) == 1 else f"it has {len(names)} labels, and a bout has one"
    start, end = text(value.get("start")), text(value.get("start" if value.get("instant") else "end"))
    meaning = Meaning(unit_ms=1.0 if _own_times_ms(data) else None)
    category = one_line(text(names[0])) if names else ""
    return Row("", place, _user(data), category, start, end, fault, (meaning, meaning), may_be_instant=True)


def _user(data: dict[str, Any]) -> str | None:
    """The task's `user_id`, or else the name of its data file."""
    if user := text(data.get("user_id")):
        return user
    links = (_DATA_FILE.search(unquote(value)) for value in data.values() if isinstance(value, str))
    return next(
        (_UPLOAD_PREFIX.sub("", link[1]) if "upload" in link.string else link[1] for link in links if link), None
    )
