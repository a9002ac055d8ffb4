"""Running a built runner on simulated files, and demanding the segments that the source gives."""

import os
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from wearseg import Segmenter, WearsegError, read_submission
from wearseg.simulate import simulate, write_watch_file
from wearseg.submission import HEADER, submission_rows
from wearseg.support.sheets import write_csv

AWKWARD_NAME = "参赛 作品"
# Two workers and every output, so that a module that the build left out is missed here.
FLAGS = ("--jobs", "2", "--csv", "--json", "--report", "report.html", "--labels", "labels.csv")
_MINUTES = 20  # Room for a bout of the competition's length.
_TIMEOUT_S = 900  # Against a hang only: an emulated processor takes a minute.


@dataclass(frozen=True)
class Trial:
    """A working directory with `test_data/`, and the workbook's rows that the source gives for it."""

    home: Path
    expected: list[tuple[str, str, int, int]]

    @classmethod
    def prepare(cls, home: Path, segmenter: Segmenter) -> "Trial":
        """Write two simulated recordings, a binary file and labels."""
        found, labels = {}, {}
        for seed, user in enumerate(("simulated_1", "模拟 2")):
            path = home / "test_data" / f"{user}.txt"
            time_ms, counts, labels[user] = simulate(seed, minutes=_MINUTES)
            write_watch_file(path, time_ms, counts)
            found[user] = segmenter.segment(segmenter.read(path)).segments
        (home / "test_data" / "binary.txt").write_bytes(b"\x00\xc6\x43\x04" * 100)
        table = write_csv(home / "labels.csv", [HEADER, *submission_rows(labels)])
        table.write_text(table.read_text("utf-8-sig"), "gbk")  # As a Chinese Excel saves it.
        return cls(home, submission_rows(found))

    def run(self, runner: Sequence[str | Path], environment: Mapping[str, str] | None = None) -> str:
        """Run a command with the trial's flags, by default in an empty environment, judge it, and return its output."""
        if environment is None:
            environment = {name: os.environ[name] for name in ("SYSTEMROOT",) if name in os.environ}
        (self.home / "submission.xlsx").unlink(missing_ok=True)
        done = subprocess.run(
            [*runner, *FLAGS],
            cwd=self.home,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=_TIMEOUT_S,
        )
        output = done.stdout.decode("utf-8", "replace")
        self.judge(done.returncode, output)
        return output

    def judge(self, status: int, output: str) -> None:
        """Raise unless the workers ran, only the binary file was skipped, and the workbook is as expected."""
        if status or output.count("skipped ") != 1 or "no worker process" in output:
            raise WearsegError("the runner", f"failed its trial, with status {status}:\n{output}", "Do not hand it in")
        if (found := submission_rows(read_submission(self.home / "submission.xlsx"))) != self.expected:
            raise WearsegError("the runner", f"gives {found}, and the source {self.expected}", "Do not hand it in")
