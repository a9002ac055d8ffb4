"""The zip for the organiser: the frozen runner, its source with the same weights, instructions and checksums."""

import io
import stat
import time
import zipfile
from hashlib import sha256
from pathlib import Path

from freeze.needs import describe_needs
from freeze.weights import SCORE, describe_weights, used_model_files
from wearseg.artifacts import CONFIG, MAPPING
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
_ARTIFACTS = (CONFIG, MAPPING, SCORE)


def write_zip(path: Path, built: Path, root: Path, artifacts: Path) -> None:
    """Pack everything atomically."""
    members = {
        f"submit_runner/{file.relative_to(built).as_posix()}": file
        for file in _files(built, "submit_runner*", "_internal/**/*")
    }
    for folder, patterns in ((root, _SOURCE + _TOP), (artifacts, _ARTIFACTS)):
        members |= {f"source/{file.relative_to(folder).as_posix()}": file for file in _files(folder, *patterns)}
    members |= {f"source/models/{file.name}": file for file in used_model_files(artifacts)}
    template = (root / "freeze" / "instructions.txt").read_text("utf-8")
    instructions = template.format(weights=describe_weights(artifacts, root), needs=describe_needs(built)).encode()
    contents = {name: file.read_bytes() for name, file in members.items()} | {"README.txt": instructions}
    sums = [f"{sha256(data).hexdigest()}  {name}\n" for name, data in contents.items()]
    contents["SHA256SUMS"] = "".join(sums).encode()
    programs = {name for name, file in members.items() if file.stat().st_mode & stat.S_IXUSR}

    buffer, now = io.BytesIO(), time.localtime()[:6]
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in contents.items():
            # Whoever unpacks it may not be who runs it, so the builder's umask must not travel along.
            mode = 0o755 if name in programs else 0o644
            entry = zipfile.ZipInfo(name, now)
            entry.external_attr = (stat.S_IFREG | mode) << 16  # The upper half holds Unix's mode.
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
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
