import json
import re
import shlex
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from wearseg import Segmenter, WearsegError, read_recording, read_submission, score
from wearseg.commands.cli import main
from wearseg.reading.blocks import Log, concatenate
from wearseg.simulate import simulate, write_watch_file
from wearseg.stream.sources import growing, played, watch_rows

ROOT = Path(__file__).parent.parent.parent
WEIGHTS = ROOT / "tests" / "released" / "default"
LIVE = [sys.executable, "-m", "wearseg", "live", "--artifacts", WEIGHTS]


def test_piped_rows_give_the_files_segments(simulated, tmp_path):
    command = [*LIVE, "--out-xlsx", tmp_path / "out.xlsx", "--user", "p0"]
    done = subprocess.run(command, input=(simulated / "p0.txt").read_bytes(), capture_output=True, cwd=ROOT, check=True)
    final = [line for line in map(json.loads, done.stdout.splitlines()) if line["kind"] == "final"]
    written = read_submission(tmp_path / "out.xlsx")
    assert [(line["category"], line["start_ms"], line["end_ms"]) for line in final] == [s[:3] for s in written["p0"]]
    assert score(written, {"p0": Segmenter(WEIGHTS).predict(simulated / "p0.txt").segments}, 0.9).micro.tp == 5


@pytest.mark.posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGHUP"])
def test_a_stop_writes_what_a_growing_file_has_shown(simulated, tmp_path, name):
    text, path = (simulated / "p0.txt").read_bytes(), tmp_path / "today.txt"
    cuts = len(text) // 7, len(text) // 3
    path.write_bytes(text[: cuts[0]])
    command = [*LIVE, "--follow", path, "--out-xlsx", tmp_path / "out.xlsx"]
    not_under_nohup = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=ROOT, preexec_fn=not_under_nohup) as process:
        try:
            first = json.loads(process.stdout.readline())
            with path.open("ab") as file:
                file.write(text[slice(*cuts)])
            next(line for line in map(json.loads, process.stdout) if line["bout"] > first["bout"])
            process.send_signal(signal.Signals[name])
            assert process.wait(60) == 0
        finally:
            process.kill()
    assert (first["kind"], first["ongoing"]) == ("began", True)
    assert read_submission(tmp_path / "out.xlsx")["today"][0].category == first["category"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_may_be_cut_anywhere(simulated, encoding):
    lines = (simulated / "p0.txt").read_text().splitlines()
    text, log = "\r\n".join([*lines[:150], "broken", lines[0], *lines[150:201]]).encode(encoding), Log()
    chunks = (text[start : start + 333] for start in range(0, len(text), 333))
    rows = concatenate(list(watch_rows(chunks, Path("pipe"), log)))
    assert np.array_equal(rows.acc, read_recording(simulated / "p0.txt").acc[:, :200])
    assert +log.dropped == {"too few or too many fields": 1, "repeated header": 1}


def test_endless_rows_without_a_header_are_refused():
    with pytest.raises(WearsegError, match="no header"):
        next(watch_rows(iter(lambda: b"1\t2\t3\n", None), Path("pipe"), Log()))


@pytest.mark.posix
def test_a_file_that_is_emptied_or_replaced_is_followed(tmp_path):
    path = tmp_path / "log.txt"
    path.write_bytes(b"first")
    chunks = growing(path)
    assert next(chunks) == b"first"
    path.write_bytes(b"2nd")
    assert next(chunks) + next(chunks) == b"\n2nd"
    path.rename(tmp_path / "old.txt")
    path.write_bytes(b"the third")
    assert next(chunks) + next(chunks) == b"\nthe third"


def test_a_replay_keeps_its_pace(simulated, monkeypatch):
    slept = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: sum(slept))
    monkeypatch.setattr(time, "sleep", slept.append)
    recording = read_recording(simulated / "p0.txt")
    assert np.array_equal(concatenate(list(played(recording, 60))).acc, recording.acc)
    assert sum(slept) == pytest.approx(4, abs=0.01)


def test_bad_input_leaves_no_workbook(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("binary.txt").write_bytes(bytes(range(256)) * 300)
    for arguments, cause in ((["missing.txt"], "cannot be read"), (["binary.txt"], "is binary"), (["."], "regular")):
        assert main(["live", "--follow", *arguments]) == 1
        assert cause in capsys.readouterr().err
    assert not Path("live.xlsx").exists()


def test_the_documented_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/how-to/live.md").read_text("utf-8")
    for command in re.search("```sh\n(.*?)```", page, re.S)[1].splitlines():
        assert main(shlex.split(command.replace("--speed 60", "--speed max"), comments=True)[1:]) == 0
    printed = [json.loads(line) for line in capsys.readouterr().out.splitlines() if line.startswith("{")]
    shown = [json.loads(line) for line in re.search("```json\n(.*?)```", page, re.S)[1].splitlines()]
    assert {(line["kind"], *line) for line in shown} <= {(line["kind"], *line) for line in printed}

    exec(re.search("```python\n(.*?)```", page, re.S)[1], names := {})
    assert [s[:3] for s in names["segments"]] == [s[:3] for s in read_submission(Path("live.xlsx"))["simulated_01"]]
    assert names["segments"]


@pytest.mark.parametrize("words", ["no gravity", "y axis never changes"])
def test_a_bad_signal_is_warned_of_once(tmp_path, capsys, words):
    time_ms, counts, _ = simulate(1, minutes=2, rate_hz=25)
    if words == "no gravity":
        counts[1:, :3] = np.diff(counts[:, :3], axis=0)
    else:
        counts[:, 1] = 7
    write_watch_file(tmp_path / "p.txt", time_ms, counts)
    main(["live", str(tmp_path / "p.txt"), "--speed", "max", "--out-xlsx", str(tmp_path / "out.xlsx")])
    assert capsys.readouterr().err.count(words) == 1
