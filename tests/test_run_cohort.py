"""`wearseg run` with kept results, on a Dask cluster, and with more segments than a workbook holds."""

import json
import os
import re
import runpy
import shutil
from functools import partial
from pathlib import Path

import pytest

from train.data.cache import _place
from wearseg import WearsegError, read_submission
from wearseg.artifacts import shipped_folder
from wearseg.cohort.cluster import map_on_cluster
from wearseg.cohort.results import Store, map_once
from wearseg.commands.cli import main
from wearseg.features import FeatureSpec
from wearseg.simulate import simulate, write_watch_file


@pytest.fixture
def home(tmp_path, monkeypatch):
    (tmp_path / "test_data").mkdir()
    write_watch_file(tmp_path / "test_data" / "a.txt", *simulate(1, minutes=20, rate_hz=25)[:2])
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def reused(capsys):
    def run(*flags):
        assert main(["run", "--resume", *flags]) == 0
        return int(re.search(r"(\d+) came from an earlier run", capsys.readouterr().out)[1])

    return run


def test_a_kept_result_gives_the_same_outputs_in_another_process(home, reused, call):
    outputs, flags = [home / "submission.json", home / "report.html"], ["--json", "--report", "report.html"]
    assert reused(*flags) == 0
    first = [path.read_bytes() for path in outputs]
    assert "1 came from an earlier run" in call("run.py", "--resume", *flags).stdout
    assert [path.read_bytes() for path in outputs] == first


def test_a_result_is_not_used_after_any_change(home, reused):
    weights = home / "weights"
    shutil.copytree(shipped_folder() / "models", weights / "models")
    for name in ("best_cfg.json", "mapping.txt"):
        shutil.copy(shipped_folder() / name, weights)
    assert [reused("--artifacts", "weights") for _ in range(2)] == [0, 1]
    config = json.loads((weights / "best_cfg.json").read_bytes())
    (weights / "best_cfg.json").write_text(json.dumps(config | {"min_confidence": 0.5}))
    assert [reused("--artifacts", "weights"), reused(), reused("--date-order", "dmy"), reused()] == [0, 0, 0, 0]

    path = home / "test_data" / "a.txt"
    before = path.stat()
    path.write_bytes(path.read_bytes().replace(b"7\n", b"8\n"))
    if os.name == "posix":
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert [reused(), reused()] == [0, 1]
    for entry in (home / ".wearseg-cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:200])
    assert reused() == 0


def test_the_file_of_a_second_sensor_counts_as_part_of_the_recording(tmp_path):
    (path := tmp_path / "c_Accelerometer.csv").write_text("1")
    store = Store(tmp_path / "kept", lambda text: {"text": text}, lambda saved: saved["text"].item())

    def is_reused():
        return next(map_once(partial(Path.read_text), [path], store, 1, None))[2]

    assert [is_reused(), is_reused()] == [False, True]
    features_place = _place(path, FeatureSpec(), tmp_path, None)
    (tmp_path / "c_Gyroscope.csv").write_text("2")
    assert [is_reused(), is_reused()] == [False, True]
    assert _place(path, FeatureSpec(), tmp_path, None) != features_place


def test_no_output_replaces_a_skipped_file_or_a_second_sensors(tmp_path, capsys):
    rows = "".join(f"{1_760_000_000_000 + 20 * row},{row % 7 / 99},{row % 5 / 99},1\n" for row in range(3000))
    texts = {f"c_{name}.csv": f"time,x,y,z\n{rows}" for name in ("Accelerometer", "Gyroscope")}
    texts["unknown.csv"] = "a,b\n1,2\n"
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    command = ["run", "--test-data-dir", str(tmp_path), "--out-xlsx", str(tmp_path / "submission.xlsx"), "--csv"]
    for name, text in texts.items():
        assert main([*command, str(tmp_path / name)]) != 0
        assert "is already an input" in capsys.readouterr().err
        assert (tmp_path / name).read_text() == text
    assert [main(command), main(command)] == [0, 0]  # An earlier run's outputs are replaced.


def test_more_rows_than_a_sheet_holds_go_to_a_new_csv_file(home, monkeypatch, capsys):
    assert main(["run"]) == 0
    (home / "submission.csv").write_text("mine")
    monkeypatch.setattr("wearseg.commands.run._MOST_SHEET_ROWS", 1)
    assert main(["run"]) == 0
    assert "all in submission.1.csv instead; submission.xlsx is not from this run" in capsys.readouterr().err
    assert (home / "submission.csv").read_text() == "mine"
    in_csv, in_workbook = (read_submission(name)["a"] for name in ("submission.1.csv", "submission.xlsx"))
    assert [segment[:3] for segment in in_csv] == [segment[:3] for segment in in_workbook]


def test_a_cluster_gives_the_same_workbook_and_outlives_a_worker_but_not_its_scheduler(home, reused):
    distributed, dask = pytest.importorskip("distributed"), pytest.importorskip("dask")
    (home / "test_data" / "short.txt").write_text((home / "test_data" / "a.txt").read_text()[:600])
    assert main(["run", "--out-xlsx", "here.xlsx"]) == 0
    scripts = {
        "fatal": "import os; os._exit(1)",
        "innocent": "__import__('time').sleep(0.3); result = 1",
    }
    for name, script in scripts.items():
        (home / name).write_text(script)
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster,
    ):
        assert [reused("--scheduler", cluster.scheduler_address) for _ in range(2)] == [0, 1]
        paths = [home / name for name in scripts]
        results = dict(map_on_cluster(runpy.run_path, paths, cluster.scheduler_address))

        unfinished = map_on_cluster(runpy.run_path, [home / "innocent"] * 20, cluster.scheduler_address)
        next(unfinished)
    with pytest.raises(WearsegError, match="was lost"):
        list(unfinished)
    assert read_submission("submission.xlsx") == read_submission("here.xlsx") != {}
    assert results[home / "innocent"]["result"] == 1
    assert isinstance(results[home / "fatal"], WearsegError)
    assert "KilledWorker" in results[home / "fatal"].cause
