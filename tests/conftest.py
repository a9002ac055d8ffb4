import os
import platform
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import settings

from wearseg.simulate import simulate, write_watch_file
from wearseg.submission import HEADER, submission_rows
from wearseg.support.sheets import write_csv

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
# TensorFlow Lite Micro's package exists for one platform.
collect_ignore = [] if (sys.platform, platform.machine()) == ("linux", "x86_64") else ["edge"]
if sys.version_info >= (3, 14) and not find_spec("hmmlearn"):  # It has no wheel there.
    collect_ignore.append("hmm")


def pytest_runtest_setup(item):
    if os.name != "posix" and item.get_closest_marker("posix"):
        pytest.skip("needs POSIX signals, links or file names")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets, which is not part of the repository."""
    folder = Path(os.environ.get("WEARSEG_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no public data at {folder}; set WEARSEG_DATA")
    return folder


@pytest.fixture(scope="session")
def call():
    """Run a script of the checkout, as a user would."""

    def call(script, *arguments, **options):
        command = [sys.executable, ROOT / script, *map(str, arguments)]
        return subprocess.run(command, **{"capture_output": True, "encoding": "utf-8", "timeout": 300, **options})

    return call


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """Six simulated people at 25 Hz, `p0.txt` to `p5.txt`, with `labels.csv`."""
    folder, labels = tmp_path_factory.mktemp("simulated"), {}
    for seed in range(6):
        time_ms, counts, labels[f"p{seed}"] = simulate(seed, minutes=4, rate_hz=25)
        write_watch_file(folder / f"p{seed}.txt", time_ms, counts)
    write_csv(folder / "labels.csv", [HEADER, *submission_rows(labels)])
    return folder


@pytest.fixture(scope="session")
def long_file(tmp_path_factory):
    """A simulated recording whose bouts are long enough for the shipped weights."""
    path = tmp_path_factory.mktemp("long") / "long.txt"
    write_watch_file(path, *simulate(1, minutes=40, rate_hz=25)[:2])
    return path


@pytest.fixture(scope="session")
def browser():
    """The path of Chromium or Chrome."""
    return shutil.which("chromium") or shutil.which("google-chrome") or pytest.skip("no Chromium on PATH")


@pytest.fixture(scope="session")
def trained(tmp_path_factory, simulated, call):
    """A short run of the default recipe, which never saw `p5`."""
    out = tmp_path_factory.mktemp("trained") / "run"
    flags = ["--seeds", 0, "--steps", 100, "--exclude-users", "p5", "--export-mstcn", out.parent / "export"]
    done = call(
        "train/train_mstcn.py", "--data-dir", simulated, "--labels", simulated / "labels.csv", "--out", out, *flags
    )
    assert done.returncode == 0, done.stderr
    return out
