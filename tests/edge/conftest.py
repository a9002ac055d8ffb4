"""Simulated people, as MHEALTH logs and as objects, and one small trained run."""

import contextlib
import io
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from wearseg.commands.cli import main
from wearseg.edge.data.people import Person
from wearseg.reading.recording import Recording

START_MS = 1_700_000_000_000
# MHEALTH label: (tilt in degrees, swing in degrees, swings a second).
MOVEMENTS = {0: (45, 5, 0.5), 1: (0, 1, 0.2), 3: (90, 1, 0.2), 4: (0, 20, 0.4), 10: (20, 35, 0.5)}


def _log_table(seed, labels=(1, 4, 0, 3, 10, 1), seconds=8):
    """24 columns in which the wrist swings about z, with an accelerometer and gyroscope that agree."""
    rng = np.random.default_rng(seed)
    label = np.repeat(labels, seconds * 50)
    tilt, swing, hz = np.array([MOVEMENTS[key] for key in label]).T
    tilt = np.convolve(np.pad(tilt, 25, "edge"), np.ones(51) / 51, "valid") + rng.normal(0, 4)
    angle = tilt + swing * np.sin(2 * np.pi * np.cumsum(hz) / 50)
    table = rng.normal(0, 0.05, (len(label), 24))
    table[:, 14:16] += 9.81 * np.c_[np.cos(np.radians(angle)), -np.sin(np.radians(angle))]
    table[:, 19] += np.gradient(angle) * 50
    table[:, :3] += table[:, [16, 14, 15]]
    table[:, 23] = label
    return table


def _write_logs(folder, seeds, **options):
    folder.mkdir(exist_ok=True)
    for seed in seeds:
        np.savetxt(folder / f"mHealth_subject{seed}.log", _log_table(seed, **options), "%.5g", "\t")
    return folder


@pytest.fixture(scope="session")
def log_table():
    return _log_table


@pytest.fixture(scope="session")
def write_logs():
    return _write_logs


@pytest.fixture(scope="session")
def make_person():
    """A person from (samples, 6) in m/s² and deg/s, whose times and segments count from 0."""

    def make(imu, segments=(), time_ms=None):
        time_ms = np.arange(len(imu)) * 20 if time_ms is None else time_ms
        recording = Recording.from_arrays(START_MS + time_ms, imu[:, :3], imu[:, 3:])
        moved = [s._replace(start_ms=s.start_ms + START_MS, end_ms=s.end_ms + START_MS) for s in segments]
        return Person(recording, moved, Path("someone.txt"), "")

    return make


@pytest.fixture(scope="session")
def edge():
    """Run `wearseg edge`; gives its status and all that it printed."""

    def run(*arguments):
        printed = io.StringIO()
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            status = main(["edge", *map(str, arguments)])
        return status, printed.getvalue()

    return run


@pytest.fixture(scope="session")
def trained(tmp_path_factory, edge):
    root = tmp_path_factory.mktemp("edge")
    data, config, run = _write_logs(root / "data", range(1, 6)), root / "quick.yaml", root / "run"
    config.write_text("training: {epochs: 6, batch: 32, learning_rate: 5e-3}")
    status, printed = edge("train", "--data-dir", data, "--out", run, "--config", config)
    assert status == 0, printed
    return SimpleNamespace(data=data, config=config, run=run, printed=printed)


@pytest.fixture(scope="session")
def released_run():
    """A run that release 49e59c3 trained on the simulated logs 1 to 5."""
    return Path(__file__).parent / "released" / "run"
