import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import run
from wearseg import DataOutput, Recording, Segmenter, WearsegError, read_submission
from wearseg.commands.cli import main
from wearseg.simulate import simulate, write_watch_file

ROOT = Path(run.__file__).parent


@pytest.fixture
def home(tmp_path, long_file, monkeypatch):
    """A working directory with one good file in `test_data`."""
    (tmp_path / "test_data").mkdir()
    shutil.copy(long_file, tmp_path / "test_data" / "good.txt")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def cells(path="submission.xlsx"):
    return list(openpyxl.load_workbook(path).worksheets[0].iter_rows())


@pytest.mark.posix
def test_bad_files_are_named_and_the_rest_reach_the_workbook(home, call):
    data, good = home / "test_data", (home / "test_data/good.txt").read_text()
    for name, text in {"=1+1": good, "007": good, "张三": good, "empty": "", "nine": good[:900]}.items():
        (data / f"{name}.txt").write_text(text)
    (data / "binary.txt").write_bytes(b"\x00\xc6\x43\x04" * 99)
    (data / "gone.txt").symlink_to("nowhere")
    done = call("run.py", "--jobs", 2, "--csv", "--json", env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0
    for name, reason in {"binary": "is binary", "empty": "is empty", "nine": "too few", "gone": "cannot be"}.items():
        assert re.search(f"{name}.txt: .*{reason}", done.stderr)
    assert "files read: 4" in done.stdout

    header, *rows = cells()
    assert [cell.value for cell in header] == ["user_id", "category", "start", "end"]
    assert {(row[0].value, row[0].data_type) for row in rows} == {(u, "s") for u in ("=1+1", "007", "good", "张三")}
    assert {(type(c.value), len(str(c.value)), c.number_format) for row in rows for c in row[2:]} == {(int, 13, "0")}
    expected = [s[:3] for s in Segmenter().predict(data / "good.txt").segments]
    assert all([s[:3] for s in found] == expected for found in read_submission("submission.xlsx").values())
    assert "\n'=1+1," in (home / "submission.csv").read_text("utf-8")
    assert len(json.loads((home / "submission.json").read_text("utf-8"))) == len(rows)


def test_the_runner_imports_no_torch_and_no_companion(home, call):
    done = call("run.py", "--quiet", "--report", "r.html", env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, done.stdout) == (0, "")
    assert "wearseg.segmenter" in imported
    assert not imported & {"torch", "train", "pandas", "scipy", "wearseg.daily", "wearseg.edge"}


def test_with_no_readable_file_an_earlier_workbook_stays(home):
    (home / "test_data/good.txt").write_text("nothing")
    (home / "submission.xlsx").write_text("earlier")
    assert main(["run"]) == 1
    assert (home / "submission.xlsx").read_text() == "earlier"


def test_no_sport_gives_a_header_and_an_odd_file_a_warning(home, capsys):
    still = np.random.default_rng(0).integers(-9, 9, (9000, 6)) * [1, 1, 1, 0, 0, 0] + [0, 0, 8192, 0, 0, 0]
    write_watch_file(home / "test_data/good.txt", 1_760_000_000_000 + 40 * np.arange(9000), still)
    assert main(["run"]) == 0
    assert len(cells()) == 1
    assert re.search("good.txt: its rate, 25 Hz.*no gyroscope", capsys.readouterr().err)


@pytest.mark.parametrize(
    "flags",
    [["--out-xlsx", "test_data"], ["--out-xlsx", "test_data/good.txt/a.xlsx"], ["--report", "test_data/good.txt"]],
)
def test_a_bad_destination_is_found_before_the_work(home, capsys, flags):
    assert main(["run", *flags]) == 1
    printed = capsys.readouterr()
    assert (printed.out, str(Path(flags[1])) in printed.err) == ("", True)


@pytest.mark.posix
def test_a_link_is_written_through_and_a_pipe_is_not_replaced(home):
    (home / "link.xlsx").symlink_to("real.xlsx")
    os.mkfifo("pipe")
    assert (main(["run", "--out-xlsx", "link.xlsx"]), main(["run", "--out-xlsx", "pipe"])) == (0, 1)
    assert (home / "link.xlsx").is_symlink() and (home / "real.xlsx").is_file() and (home / "pipe").is_fifo()


def test_a_locked_workbook_leaves_the_result_beside_it(home, monkeypatch, capsys):
    def unless_locked(path):
        if path.name == "submission.xlsx":
            raise PermissionError(13, "in use")
        return path

    replace, open_file = Path.replace, Path.open
    monkeypatch.setattr(Path, "replace", lambda path, target: replace(path, unless_locked(target)))
    monkeypatch.setattr(Path, "open", lambda path, *args, **kwargs: open_file(unless_locked(path), *args, **kwargs))
    monkeypatch.setattr("wearseg.support.files._PAUSES_S", (0,))
    assert main(["run"]) == 0
    assert "submission.1.xlsx" in capsys.readouterr().err
    assert sorted(path.name for path in home.iterdir()) == ["submission.1.xlsx", "test_data"]
    assert read_submission("submission.1.xlsx")["good"]


@pytest.mark.posix
def test_ctrl_c_leaves_no_file_and_no_worker(home):
    for i in range(200):
        (home / f"test_data/{i}.txt").symlink_to("good.txt")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, ROOT / "run.py", "--jobs", "2"], start_new_session=True, **pipes) as process:
        process.stdout.readline()
        os.killpg(process.pid, signal.SIGINT)
        process.communicate(timeout=60)  # A worker left alive would hold the pipes open.
    assert process.returncode == 130
    assert [path.name for path in home.iterdir()] == ["test_data"]


def test_a_closed_console_does_not_cost_the_run(home, call):
    reader, writer = os.pipe()
    os.close(reader)
    assert call("run.py", capture_output=False, stdout=writer, stderr=writer).returncode == 0
    os.close(writer)
    assert read_submission("submission.xlsx")["good"]


@pytest.mark.parametrize(("cores", "memory", "jobs"), [(3, np.inf, 3), (64, np.inf, 8), (64, 1e9, 2), (64, 1e6, 1)])
def test_the_default_workers_fit_the_cores_and_the_memory(home, monkeypatch, cores, memory, jobs):
    asked = []
    monkeypatch.setattr("wearseg.commands.run.available_cores", lambda: cores)
    monkeypatch.setattr("wearseg.commands.run.available_memory", lambda: memory)
    monkeypatch.setattr("wearseg.commands.run.map_files", lambda work, paths, jobs: asked.append(jobs) or [])
    main(["run"])
    assert asked == [jobs]


def test_labels_in_another_time_zone_are_not_scored_in_silence(home, capsys):
    hours = 8 * 3_600_000
    late = [("good", s.category, s.start_ms + hours, s.end_ms + hours) for s in simulate(1, 40, 25)[2]]
    DataOutput(late, "labels.xlsx").save_submission()
    assert main(["run", "--labels", "labels.xlsx"]) == 0
    assert re.search("warning: labels.xlsx: .*8 h", capsys.readouterr().err)


def test_the_organisers_classes_work_from_run_py(home):
    assert run.DataReader("test_data").read_data()["good"].startswith("ACC_TIME\t")
    run.DataOutput([[7, "跑步", np.int64(1_760_000_000_000), 1_760_000_001_000.0]], "out.xlsx").save_submission()
    assert [cell.value for cell in cells("out.xlsx")[1]] == ["7", "跑步", 1_760_000_000_000, 1_760_000_001_000]
    assert run.DataOutput(results=[["a", "跑步", 1, 2]], output_file="named.xlsx").save_submission() == Path(
        "named.xlsx"
    )
    assert [cell.value for cell in cells("named.xlsx")[1]] == ["a", "跑步", 1, 2]
    with pytest.raises(TypeError, match="once"):
        DataOutput([], results=[])
    with pytest.raises(WearsegError, match="does not end after"):
        DataOutput([["a", "跑步", 2, 1]], "out.xlsx").save_submission()


def test_shipped_weights_ignore_the_unit_and_search_blocks_weeks_apart():
    time_ms, counts, _ = simulate(1, minutes=40, rate_hz=25)
    segmenter, weeks = Segmenter(), 3 * 7 * 86_400_000

    def found(time_ms, counts):
        return [s[:3] for s in segmenter.predict(Recording.from_arrays(time_ms, counts[:, :3], counts[:, 3:])).segments]

    plain = found(time_ms, counts)
    assert plain
    assert found(time_ms, counts * 2) == found(time_ms, counts * [2, 2, 2, 1, 1, 1]) == plain
    twice = found(np.r_[time_ms, time_ms + weeks], np.vstack([counts, counts]))
    assert twice == plain + [(name, start + weeks, end + weeks) for name, start, end in plain]


def test_inspect_says_what_each_file_holds(home, capsys):
    time_ms, counts, _ = simulate(0, minutes=2, rate_hz=80)
    time_ms[5000:] += 3_600_000
    time_ms[77] = 0
    write_watch_file(home / "test_data/odd.txt", time_ms, counts.clip(-3000, 3000) * [1, 1, 1, 0, 0, 0])
    (home / "test_data/binary.txt").write_bytes(bytes(range(32)))
    assert main(["inspect", "test_data", "--json", "facts.json"]) == 0
    printed, odd = capsys.readouterr().out, json.loads((home / "facts.json").read_text())["odd.txt"]
    assert "binary.txt: unreadable: is binary" in printed
    assert "odd.txt: readable, 80.0 Hz, 2 sessions, 0.03 h" in printed
    assert (odd["dropped"], odd["missing_sensors"]) == ({"no time stamp": 1}, ["gyro", "ppg"])
    assert odd["clipped_share"]["acc"] > 0.01
