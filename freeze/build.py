"""Freeze the runner into dist_submit/submit_runner/, then run what was built."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from freeze.handin import write_zip
from wearseg import Segmenter, WearsegError, read_submission
from wearseg.simulate import simulate, write_watch_file
from wearseg.support.console import say
from wearseg.support.flags import guarded

ROOT = Path(__file__).resolve().parent.parent
MAX_MEGABYTES = 120


def main() -> None:
    parser = argparse.ArgumentParser("build_pyinstaller", description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", metavar="ARTIFACTS", help="default: the shipped weights")
    parser.add_argument("--artifacts", type=Path, metavar="DIR", help="the same, as the runner spells it")
    parser.add_argument("--dist", type=Path, default=ROOT / "dist_submit", metavar="DIR", help="where to build")
    parser.add_argument("--zip", type=Path, metavar="FILE", help="also pack runner, source and checksums")
    args = parser.parse_args()
    artifacts = (args.artifacts or args.folder or ROOT).resolve()
    segmenter = Segmenter(artifacts)
    if find_spec("PyInstaller") is None:
        raise WearsegError("build", "needs PyInstaller", 'Run pip install -e ".[freeze]" in the checkout')
    say(f"freezing the runner with the weights in {artifacts}")
    with tempfile.TemporaryDirectory() as work:
        spec = ROOT / "freeze" / "submit_runner.spec"
        flags = ["--noconfirm", "--log-level=ERROR", f"--distpath={args.dist}", f"--workpath={work}"]
        if subprocess.run([sys.executable, "-m", "PyInstaller", *flags, spec, "--", artifacts]).returncode:
            raise WearsegError(spec, "PyInstaller failed", "See its messages above")
    built = args.dist / "submit_runner"
    verify(built, segmenter)
    if args.zip:
        write_zip(args.zip, built, ROOT, artifacts)
        with tempfile.TemporaryDirectory() as unpacked:
            shutil.unpack_archive(args.zip, unpacked, "zip")
            for runner in Path(unpacked).glob("submit_runner/submit_runner"):
                runner.chmod(0o755)  # Python's unzip drops the mode that the archive holds.
            verify(Path(unpacked) / "submit_runner", segmenter)
        say(f"wrote {args.zip}, and ran the runner in it")


def verify(built: Path, segmenter: Segmenter) -> None:
    """Run a moved copy as the organiser might, and demand the segments that the source gives."""
    files = [path for path in built.rglob("*") if path.is_file() and not path.is_symlink()]
    if (megabytes := sum(path.stat().st_size for path in files) / 1e6) > MAX_MEGABYTES:
        raise WearsegError(built, f"weighs {megabytes:.0f} MB, over {MAX_MEGABYTES}", "Build in a clean environment")
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch) / "参赛 作品"
        shutil.copytree(built, home, symlinks=True)
        expected = {}
        for seed, user in enumerate(("simulated_1", "模拟 2")):
            write_watch_file(path := home / "test_data" / f"{user}.txt", *simulate(seed, minutes=20)[:2])
            if segments := segmenter.predict(path).segments:
                expected[user] = [segment[:3] for segment in segments]
        (home / "test_data" / "binary.txt").write_bytes(b"\x00\xc6\x43\x04" * 100)
        bare = {name: os.environ[name] for name in ("SYSTEMROOT",) if name in os.environ}
        command = [str(home / "submit_runner"), "--jobs", "2", "--report", "report.html"]
        done = subprocess.run(command, cwd=home, env=bare, capture_output=True, encoding="utf-8", errors="replace")
        say(done.stdout.rstrip())
        if done.returncode or done.stderr.count("skipped ") != 1:
            raise WearsegError(built, f"failed its trial run:\n{done.stderr}", "Do not hand it in")
        found = read_submission(home / "submission.xlsx")
        if {user: [segment[:3] for segment in segments] for user, segments in found.items()} != expected:
            raise WearsegError(built, "gives other segments than the source", "Do not hand it in")
    say(f"verified {built} ({megabytes:.0f} MB): moved, with an empty environment, on simulated files")


if __name__ == "__main__":
    sys.exit(guarded(main))
