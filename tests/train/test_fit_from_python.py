"""`wearseg.fit`: its keywords, its recordings from memory, and a plain script that calls it."""

import os
import subprocess
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from train.options import options_from
from wearseg import DataReader, Recording, WearsegError, fit, read_recording
from wearseg.inspection import damage
from wearseg.simulate import simulate

ROOT = Path(__file__).parents[2]
TIME_MS, COUNTS, LABELS = simulate(0, minutes=4, rate_hz=25)
FRAME = pd.DataFrame(COUNTS[:, :3], pd.to_datetime(TIME_MS, unit="ms"), ["x", "y", "z"])


class HandedOver(Exception):
    """Ends `fit` where the command's pipeline would begin, with its options and what it would read."""


@pytest.fixture
def handed_over(monkeypatch, tmp_path):
    def stop(arguments):
        options = options_from(arguments)
        paths = DataReader(options.data_dir, options=options.reading).read_data().paths
        read = {user: read_recording(path, with_ppg=True, options=options.reading) for user, path in paths.items()}
        raise HandedOver(options, read)

    def call(recordings, **keywords):
        with pytest.raises(HandedOver) as caught:
            fit(recordings, {"a": LABELS}, str(tmp_path / "run"), **keywords)
        return caught.value.args

    monkeypatch.setattr(import_module("wearseg.train.command"), "train_with", stop)
    return call


def test_keywords_become_the_commands_options(handed_over):
    options, _ = handed_over(
        {"a": FRAME}, seeds=range(2), holdout_users=[7], time_zone="-05:00", any_watch=True, normalise=False, init="old"
    )
    assert (options.seeds, options.holdout_users, options.time_zone) == ([0, 1], ["7"], "-05:00")
    assert (options.any_watch, options.normalise, options.init) == (True, False, Path("old"))


def test_the_workers_read_what_predict_would_see(handed_over):
    counts = COUNTS.copy()
    counts[1500:3000, :3] = counts[4000:5000, 3:] = 0
    jitter_ms = np.random.default_rng(0).integers(15, size=len(TIME_MS))
    damaged = Recording.from_arrays(TIME_MS + jitter_ms, counts[:, :3], counts[:, 3:])
    ppg_time_ms = damaged.time_ms[::5]
    damaged = replace(damaged, ppg_time_ms=ppg_time_ms, ppg=np.float32([1 + np.arange(len(ppg_time_ms))]))
    _, read = handed_over({"a.1": damaged, 2: FRAME}, time_zone="Asia/Shanghai")

    for seen, given in ((read["a.1"], damaged), (read["2"], read_recording(FRAME, time_zone="Asia/Shanghai"))):
        np.testing.assert_allclose(seen.time_ms, given.time_ms, rtol=0, atol=2)
        for sensor in ("acc", "gyro", "ppg"):
            np.testing.assert_array_equal(getattr(seen, sensor), getattr(given, sensor))
        assert damage(seen) == damage(given)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"steps": 0}, "steps: 0 is not above zero"),
        ({"step": 5}, "has no option step"),
        ({"holdout": 0.2, "folds": 3}, "folds: not allowed with holdout"),
        ({"any_watch": "no"}, "True or False"),
        ({"groups": {"a": "Ann"}}, "groups: has the type dict"),
        ({"recordings": [FRAME]}, "recordings: has the type list"),
        ({"recordings": {"a": COUNTS}}, "from_arrays"),
        ({"recordings": {"a": FRAME[:3]}}, "^a: "),
        ({"recordings": {"a/b": FRAME}}, "cannot name a file"),
        ({"recordings": {1: FRAME, "1": FRAME}}, "cannot name a file"),
        ({"recordings": {"a" * 300: FRAME}}, "cannot name a file"),
        ({"recordings": {"a": None}}, "^a: has the type NoneType"),
        ({"normalise": "no"}, "True or False"),
        ({"labels": LABELS}, "labels: has the type list"),
    ],
)
def test_a_wrong_argument_is_refused_before_anything_is_written(keywords, words, tmp_path):
    with pytest.raises(WearsegError, match=words):
        fit(**{"recordings": {"a": FRAME}, "labels": {"a": LABELS}, "out": tmp_path / "run", **keywords})
    assert not (tmp_path / "run").exists()


def test_labels_count_from_the_first_row_although_the_sensor_failed_there(handed_over):
    frame = FRAME.copy()
    frame[:500] = 0
    options, _ = handed_over({"a": frame}, labels_from_start="s")
    labels = replace(options, labels={"a": [("run", 30, 90)]}).read_labels()
    assert labels["a"][0].start_ms == TIME_MS[0] + 30_000


def test_messages_name_ids_and_keywords(tmp_path, capsys):
    frame = FRAME.copy()
    frame[1500:3000] = 0
    with pytest.raises(WearsegError, match=r"^holdout_users: b are not"):
        fit({"a": frame}, {"a": LABELS}, tmp_path / "run", holdout_users=["b"], jobs=1, device="cpu")
    assert "warning: a: the accelerometer reads zero" in capsys.readouterr().err


SCRIPT = """
import wearseg
from wearseg.simulate import simulate

print("began")
recordings, labels = {}, {}
for seed in range(2):
    time_ms, counts, bouts = simulate(seed, minutes=2, rate_hz=25)
    recordings[seed] = wearseg.Recording.from_arrays(acc=counts[:, :3], rate_hz=25)
    start_ms = time_ms[0]
    labels[seed] = [(bout.category, bout.start_ms - start_ms, bout.end_ms - start_ms) for bout in bouts]
for _ in range(2):
    segmenter = wearseg.fit(recordings, labels, out="run", seeds=[0], steps=2, holdout=0, jobs=1, device="cpu")
print(segmenter, segmenter.estimate)
"""


def test_a_script_named_train_needs_no_main_guard(tmp_path):
    (tmp_path / "train.py").write_text(SCRIPT)
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    command = [sys.executable, "train.py"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8", timeout=300)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("began") == 1
    assert "no worker" not in done.stderr
    assert "nothing in it was changed" in done.stdout
    assert done.stdout.endswith("networks=1) None\n")
