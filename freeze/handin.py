"""The zip for the organiser: the frozen runner, its source with the same weights, instructions and checksums."""

import io
import zipfile
from hashlib import sha256
from pathlib import Path

from freeze.needs import describe_needs
from freeze.weights import SCORE, describe_weights
from wearseg.artifacts import CONFIG, MAPPING, META
from wearseg.errors import WearsegError
from wearseg.support.files import write_bytes

_SOURCE = ("wearseg/**/*", "train/**/*", "freeze/**/*", "tests/**/*", "benchmarks/**/*", "docs/**/*")
_TOP = (
    "run.py",
    "README*.md",
    "CONTRIBUTING.md",
    "pyproject.toml",
    "constraints.txt",
    "Makefile",
    "build_pyinstaller.*",
)
_ARTIFACTS = ("models/*.model", META, CONFIG, MAPPING, SCORE)


def write_zip(path: Path, built: Path, root: Path, artifacts: Path) -> None:
    """Pack everything atomically."""
    members = {
        f"submit_runner/{file.relative_to(built).as_posix()}": file
        for file in _files(built, "submit_runner*", "_internal/**/*")
    }
    for folder, patterns in ((root, _SOURCE + _TOP), (artifacts, _ARTIFACTS)):
        members |= {f"source/{file.relative_to(folder).as_posix()}": file for file in _files(folder, *patterns)}
    template = (root / "freeze" / "instructions.txt").read_text("utf-8")
    instructions = template.format(weights=describe_weights(artifacts, root), needs=describe_needs(built)).encode()
    sums = {name: sha256(file.read_bytes()) for name, file in members.items()} | {"README.txt": sha256(instructions)}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name, file in members.items():
            archive.write(file, name)
        archive.writestr("README.txt", instructions)
        archive.writestr("SHA256SUMS", "".join(f"{digest.hexdigest()}  {name}\n" for name, digest in sums.items()))
    write_bytes(path, buffer.getvalue())


def unpack_zip(path: Path, folder: Path) -> Path:
    """Unpack as the organiser might, with a tool that drops permissions, and return the runner's folder."""
    try:
        with zipfile.ZipFile(path) as archive:
            archive.extractall(folder)
    except (OSError, zipfile.BadZipFile) as error:
        raise WearsegError(path, f"cannot be unpacked ({error})", "Name a zip that the build wrote") from error
    for runner in folder.glob("submit_runner/submit_runner"):
        runner.chmod(0o755)  # As the zip's README says.
    return folder / "submit_runner"


def _files(folder: Path, *patterns: str) -> list[Path]:
    found = (file for pattern in patterns for file in folder.glob(pattern))
    return sorted(file for file in found if file.is_file() and "__pycache__" not in file.parts)
