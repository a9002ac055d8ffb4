"""Freeze the runner into dist_submit/submit_runner/, then run what was built."""

import argparse
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from freeze import linux
from freeze.handin import unpack_zip, write_zip
from freeze.needs import beyond_plain_processor, describe_needs
from freeze.notices import write_notices
from freeze.trial import AWKWARD_NAME, Trial
from freeze.weights import describe_weights, used_model_files
from wearseg import Segmenter, WearsegError
from wearseg.support.console import say, warn
from wearseg.support.flags import guarded

ROOT = Path(__file__).resolve().parent.parent
MAX_MEGABYTES = 120  # Without the weights. More means that a large package has come along.
_INSTALL = 'Run pip install -c constraints.txt -e ".[freeze]" in the checkout'


def main() -> None:
    parser = argparse.ArgumentParser("build_pyinstaller", description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", metavar="ARTIFACTS", help="default: the starter weights")
    parser.add_argument("--artifacts", type=Path, metavar="DIR", help="the same, as the runner spells it")
    parser.add_argument("--dist", type=Path, default=ROOT / "dist_submit", metavar="DIR", help="where to build")
    parser.add_argument("--zip", type=Path, metavar="FILE", help="also pack runner, source and checksums")
    args = parser.parse_args()
    artifacts = (args.artifacts or args.folder or ROOT).resolve()
    segmenter = Segmenter(artifacts)
    for note in segmenter.artifacts.notes:
        warn(f"warning: {note}")
    weights = describe_weights(artifacts, ROOT)
    say(f"freezing the runner with the weights in {artifacts}\n{weights}")

    built = args.dist.resolve() / "submit_runner"
    freeze(artifacts, built)
    verify(built, segmenter)
    if args.zip:
        write_zip(args.zip, built, ROOT, artifacts)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as unpacked:
            verify(unpack_zip(args.zip, Path(unpacked)), segmenter)
        say(f"wrote {args.zip}, and ran the runner in it")

    say(f"it needs: {describe_needs(built)}\n{weights}")
    if features := beyond_plain_processor(built):
        warn(
            f"WARNING: this build dies on a processor without {', '.join(features)}, such as a virtual machine's "
            f"plain x86-64. {_INSTALL}, for a NumPy below 2.4, and build again; on Linux, use Debian or Ubuntu."
        )


def freeze(artifacts: Path, built: Path) -> None:
    """Run PyInstaller, and add the licences and, on Linux, the C library and its launcher."""
    if find_spec("PyInstaller") is None:
        raise WearsegError("build", "needs PyInstaller", _INSTALL)
    spec = ROOT / "freeze" / "submit_runner.spec"
    dist = built if sys.platform == "linux" else built.parent
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as work:
        flags = ["--noconfirm", "--log-level=ERROR", f"--distpath={dist}", f"--workpath={work}"]
        models = [path.name for path in used_model_files(artifacts)]
        if subprocess.run([sys.executable, "-m", "PyInstaller", *flags, spec, "--", artifacts, *models]).returncode:
            raise WearsegError(spec, "PyInstaller failed", "See its messages above")
    write_notices(built / "_internal" / "licences")
    if sys.platform == "linux":
        linux.add_launcher(built)


def verify(built: Path, segmenter: Segmenter) -> None:
    """Run a moved copy as the organiser might, and demand the segments that the source gives."""
    size = megabytes(built)
    if (program := size - megabytes(built / "_internal" / "models")) > MAX_MEGABYTES:
        cause = f"weighs {program:.0f} MB without its weights, over {MAX_MEGABYTES}"
        raise WearsegError(built, cause, "Build in a clean environment")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        home = Path(scratch) / AWKWARD_NAME
        shutil.copytree(built, home, symlinks=True)
        trial = Trial.prepare(home, segmenter)
        trial.run([home / "submit_runner"])
    say(
        f"verified {built} ({size:.1f} MB): moved, with an empty environment, "
        f"it gives the source's {len(trial.expected)} segments in simulated files"
    )


def megabytes(folder: Path) -> float:
    """The size of a folder's files."""
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file() and not path.is_symlink()) / 1e6


if __name__ == "__main__":
    sys.exit(guarded(main))
