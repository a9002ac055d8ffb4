"""Under Wine: build with the .bat, run its zip in a GBK console against this system's segments, and run the tests."""

import argparse
import shutil
import sys
from pathlib import Path

from freeze.build import ROOT, megabytes
from freeze.checks.wine import PYTHON, Wine
from freeze.handin import unpack_zip
from freeze.trial import AWKWARD_NAME, FLAGS, Trial
from wearseg import Segmenter, WearsegError
from wearseg.support.console import say
from wearseg.support.flags import guarded

_PACKAGES = ("numpy", "openpyxl", "pyinstaller", "pytest", "hypothesis")
_ONLY_ON_WINDOWS = ("tzdata", "pefile", "pywin32-ctypes", "colorama")
_TESTS = ("tests/test_runner.py", "tests/support", "tests/reading/test_content.py")


def main() -> None:
    parser = argparse.ArgumentParser("python -m freeze.checks.windows", description=__doc__)
    parser.add_argument("--wine", type=Path, default=ROOT / "build" / "wine", metavar="DIR", help="kept for next time")
    wine = Wine(parser.parse_args().wine.resolve())
    try:
        wine.set_up()
        wine.install("--constraint", ROOT / "constraints.txt", *_PACKAGES, *_ONLY_ON_WINDOWS)
        check_hand_in(wine)
        say(wine.run(PYTHON, "-m", "pytest", "-q", "-p", "no:cacheprovider", *_TESTS, cwd=ROOT).replace("\r", ""))
    finally:
        wine.stop()


def check_hand_in(wine: Wine) -> None:
    """Build a zip, and run it from a Chinese path with two workers."""
    work = wine.drive / "work"
    shutil.rmtree(work, ignore_errors=True)
    wine.run("cmd", "/c", "build_pyinstaller.bat", "--dist", r"C:\work", "--zip", r"C:\work\entry.zip", cwd=ROOT)
    home = unpack_zip(work / "entry.zip", work / AWKWARD_NAME)
    size = megabytes(home)
    trial = Trial.prepare(home, Segmenter())
    status, shown = wine.run_in_console("cmd", "/c", "chcp", "&&", "submit_runner.exe", *FLAGS, cwd=home)
    trial.judge(status, shown)
    if "936" not in shown or "模拟" not in shown:
        raise WearsegError("the console", f"is not in GBK, or lost a Chinese name:\n{shown}", "See its text above")
    say(f"under Wine, the .bat's runner ({size:.1f} MB) gives this system's {len(trial.expected)} segments")


if __name__ == "__main__":
    sys.exit(guarded(main))
