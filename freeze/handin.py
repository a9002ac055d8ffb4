"""The zip for the organiser: the frozen runner, its source with the same weights, instructions and checksums."""

import io
import platform
import zipfile
from hashlib import sha256
from pathlib import Path

from wearseg.artifacts import CONFIG, MAPPING, META
from wearseg.support.files import write_bytes

_SOURCE = ("wearseg/**/*", "train/*", "freeze/*", "tests/**/*", "benchmarks/*", "docs/**/*")
_TOP = ("run.py", "README*.md", "pyproject.toml", "Makefile", "build_pyinstaller.*")


def write_zip(path: Path, built: Path, root: Path, artifacts: Path) -> None:
    """Pack everything atomically."""
    members = {
        f"submit_runner/{file.relative_to(built).as_posix()}": file
        for file in _files(built, "submit_runner*", "_internal/**/*")
    }
    for folder, patterns in ((root, _SOURCE + _TOP), (artifacts, ("models/*.model", META, CONFIG, MAPPING))):
        members |= {f"source/{file.relative_to(folder).as_posix()}": file for file in _files(folder, *patterns)}
    system = " ".join(filter(None, (platform.system(), platform.machine(), *platform.libc_ver())))
    instructions = (root / "freeze" / "instructions.txt").read_text("utf-8").format(system=system).encode()
    sums = {name: sha256(file.read_bytes()) for name, file in members.items()} | {"README.txt": sha256(instructions)}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name, file in members.items():
            archive.write(file, name)
        archive.writestr("README.txt", instructions)
        archive.writestr("SHA256SUMS", "".join(f"{digest.hexdigest()}  {name}\n" for name, digest in sums.items()))
    write_bytes(path, buffer.getvalue())


def _files(folder: Path, *patterns: str) -> list[Path]:
    found = (file for pattern in patterns for file in folder.glob(pattern))
    return sorted(file for file in found if file.is_file() and "__pycache__" not in file.parts)
