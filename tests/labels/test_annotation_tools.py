"""Exports of ELAN, BORIS and Label Studio, laid out as those programs write them."""

import json
from xml.etree import ElementTree

import pytest

from wearseg import Segment, WearsegError, read_labels, read_recording
from wearseg.commands.cli import main

T = 1_760_000_000_000
RECORDINGS = {"P01": [(T, T + 3_600_000)], "P02": [(T + 10**8, T + 10**8 + 3_600_000)]}
BOUTS = [Segment("walk", T + 1500, T + 61_250), Segment("run", T + 3_000_000, T + 3_100_000)]
EXPORTS = {
    "ELAN": ("sport\t\t1.5\t61.25\t59.75\twalk\nsport\t\t3000.0\t3100.0\t100.0\trun\n", "6,3,4"),
    "ELAN, with its media and a stopwatch": (
        '"#file:///videos/P01.mp4 -- offset: 0, duration: 01:00:00.000 / 3600.000 / 3600000, ms per sample: 40.0"\n\n'
        "sport\tAnn\t00:00:01.500\t00:01:01.250\twalk\nsport\tAnn\t00:50:00.000\t00:51:40.000\trun\n",
        "5,3,4",
    ),
    "ELAN, a column for each tier": (
        "Begin Time - ss.msec\tEnd Time - ss.msec\tsport\tspeech\n"
        "1.5\t61.25\twalk\t\n70.0\t71.0\t\thello\n3000.0\t3100.0\trun\t\n",
        "sport,Begin Time,End Time",
    ),
    "BORIS, aggregated": (
        "Observation id,Subject,Behavior,Behavioral category,Behavior type,Start (s),Stop (s),Duration (s)\n"
        "P01,Ann,walk,,STATE,1.500,61.250,59.750\nP01,Ann,clap,,POINT,70.000,70.000,NA\n"
        "P01,Ann,run,,STATE,3000.000,3100.000,100.000\n",
        "Observation id,Behavior,Start,Stop",
    ),
    "BORIS, tabular": (
        "Observation id\tfirst day\n\nTime offset (s)\t0.0\n\nTime\tFPS\tSubject\tBehavior\tStatus\n"
        "1.500\t25.0\tAnn\twalk\tSTART\n30.000\t25.0\tAnn\tclap\tPOINT\n61.250\t25.0\tAnn\twalk\tSTOP\n"
        "3000.000\t25.0\tAnn\trun\tSTART\n3100.000\t25.0\tAnn\trun\tSTOP\n",
        "Behavior,Time,Time",
    ),
}


def read_folder(folder, columns, unit="s"):
    return read_labels(folder, columns=columns.split(","), from_start=unit, recordings=RECORDINGS)


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_put_on_its_recordings_clock(tmp_path, name):
    content, columns = EXPORTS[name]
    (tmp_path / "P01_coded.txt").write_text(content)
    (tmp_path / "P02.txt").write_text(content.replace("P01", "P02"))
    later = [Segment(name, start_ms + 10**8, end_ms + 10**8) for name, start_ms, end_ms, _ in BOUTS]
    assert read_folder(tmp_path, columns) == {"P01": BOUTS, "P02": later}


def test_what_a_folder_of_labels_holds_besides_is_named(tmp_path, capsys):
    content, columns = EXPORTS["BORIS, aggregated"]
    for name, text in {"P01.csv": content, "P02.eaf": "<xml/>", "notes.txt": "Coded in May."}.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "P03.csv").write_text(content.replace("P01", "P03"))
    assert read_folder(tmp_path, columns)["P01"] == BOUTS
    said = capsys.readouterr().err
    for name in ("P02.eaf", "notes.txt", "a moment and not a bout: row 3 of P01.csv", "can be read: P03", "'Subject'"):
        assert name in said


@pytest.mark.parametrize(
    ("name", "old", "new", "unit", "message"),
    [
        ("BORIS, tabular", "run\tSTOP", "run\tPOINT", "s", "row 9 of P01.txt: 'run' has a START and no STOP"),
        ("BORIS, aggregated", "", "", "ms", "another unit than --labels-from-start ms"),
        ("BORIS, aggregated", "Stop (s)", "Until", "s", "lacks Stop"),
        ("ELAN", "", "", None, "give their unit, as in --labels-from-start s"),
    ],
)
def test_a_faulty_export_is_refused(tmp_path, name, old, new, unit, message):
    content, columns = EXPORTS[name]
    (tmp_path / "P01.txt").write_text(content.replace(old, new))
    with pytest.raises(WearsegError, match=message):
        read_folder(tmp_path, columns, unit)


def value(segment):
    return {"start": segment.start_ms, "end": segment.end_ms, "instant": False, "timeserieslabels": [segment.category]}


def annotation(segments, **fields):
    return {"result": [{"type": "timeserieslabels", "value": value(segment)} for segment in segments], **fields}


def read_tasks(folder, tasks, **options):
    (folder / "export.json").write_text(json.dumps(tasks))
    return read_labels(folder / "export.json", **options)


def test_label_studio_gives_the_newest_annotation_and_never_a_prediction(tmp_path, capsys):
    annotations = [
        annotation(BOUTS, updated_at="2025-10-02T08:00:00Z"),
        annotation(BOUTS[:1], updated_at="2025-10-01T08:00:00Z"),
        annotation([], updated_at="2025-10-03T08:00:00Z", was_cancelled=True),
    ]
    tasks = [
        {"id": 7, "data": {"csv": "/data/upload/1/0a1b2c3d-P01.csv"}, "annotations": annotations},
        {"id": 8, "data": {"user_id": "P02"}, "annotations": [], "predictions": [annotation(BOUTS)]},
    ]
    assert read_tasks(tmp_path, tasks) == {"P01": BOUTS}
    said = capsys.readouterr().err
    assert "without a submitted annotation: task 8" in said and "task 7" in said


def test_label_studios_short_export_with_times_from_the_start(tmp_path):
    values = [value(Segment(name, (start - T) / 1000, (end - T) / 1000)) for name, start, end, _ in BOUTS]
    tasks = [{"id": 1, "annotation_id": 1, "csv": "/data/local-files/?d=study/P01.csv", "label": values}]
    assert read_tasks(tmp_path, tasks, from_start="s", recordings=RECORDINGS) == {"P01": BOUTS}


@pytest.mark.parametrize("content", ["", "[1]", '{"a": 1}', '[{"data": {}, "annotations": [{"result": [3]}]}]'])
def test_other_json_is_refused(tmp_path, content):
    (tmp_path / "export.json").write_text(content)
    with pytest.raises(WearsegError, match=r"export\.json"):
        read_labels(tmp_path / "export.json")


def test_segments_go_to_label_studio_and_come_back(tmp_path, simulated):
    name = 'row & "<b>'
    flags = ["--data-dir", str(simulated), "--out", str(tmp_path / "out"), "--classes", name]
    assert main(["label-studio", str(simulated / "labels.csv"), *flags]) == 0
    labels = read_labels(simulated / "labels.csv")
    config = ElementTree.parse(tmp_path / "out/config.xml")
    assert config.find("TimeSeries").get("timeFormat") == "%Q"
    offered = {label.get("value") for label in config.iter("Label")}
    assert offered == {name} | {segment.category for own in labels.values() for segment in own}

    tasks = json.loads((tmp_path / "out/tasks.json").read_text("utf-8"))
    for task in tasks:
        task["annotations"] = task.pop("predictions")
        for region in task["annotations"][0]["result"]:  # With a timeFormat, the editor saves times as text.
            region["value"] |= {key: str(region["value"][key]) for key in ("start", "end")}
    assert read_tasks(tmp_path, tasks) == labels

    tasks[0]["annotations"] = [annotation([])]
    (rest,) = read_tasks(tmp_path, tasks, with_background=True)["p0"]
    time_ms = read_recording(simulated / "p0.txt").time_ms
    assert rest == Segment("background", round(time_ms[0]), round(time_ms[-1]))
