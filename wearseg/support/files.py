"""Writing files so that a reader sees the old one or the whole new one, never a half."""

import io
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from wearseg.errors import WearsegError, unreadable


def check_writable(path: Path) -> None:
    """Create the folder of `path` and prove that it takes files, before any work is spent."""
    with _scratch_beside(path) as scratch:
        if path.is_dir():
            raise WearsegError(path, "is a folder", "Give the name of a file to write")
        scratch.touch()


def write_bytes(path: Path, data: bytes, *, beside_if_locked: bool = False) -> Path:
    """Write atomically and return where: with `beside_if_locked`, `name.1.ext` if `path` is held open."""
    target = Path(os.path.realpath(path)) if path.is_symlink() else path
    with _scratch_beside(target) as scratch:
        with scratch.open("wb") as out:
            out.write(data)
            out.flush()
            os.fsync(out.fileno())
        try:
            scratch.replace(target)
            return path
        except OSError:
            if not beside_if_locked:
                raise
            spares = (target.with_name(f"{target.stem}.{n}{target.suffix}") for n in count(1))
            return scratch.replace(next(spare for spare in spares if not spare.exists()))


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def write_json(path: Path, value: object) -> None:
    """Write readable JSON atomically."""
    write_text(path, json.dumps(value, ensure_ascii=False, indent=1) + "\n")


def npz_bytes(**arguments: Any) -> bytes:
    """The file that `np.savez` would write, for `write_bytes` or a checksum."""
    np.savez(buffer := io.BytesIO(), **arguments)
    return buffer.getvalue()


def read_bytes(path: Path) -> bytes:
    """Read a whole file, or say why not."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from error


def read_json(path: Path) -> dict[str, Any]:
    """Read a JSON object, in any of the Unicode encodings that editors save."""
    remedy = "Correct it, or restore it from the folder that training wrote"
    try:
        value = json.loads(read_bytes(path))
    except ValueError as error:
        raise WearsegError(path, f"is not valid JSON ({error})", remedy) from error
    if not isinstance(value, dict):
        raise WearsegError(path, "does not hold a JSON object", remedy)
    return value


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    scratch = path.parent / f".{path.name}.{os.getpid()}.tmp"
    try:
        # Renaming onto /dev/null or a link to a pipe would destroy it.
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise WearsegError(path, "is not a regular file", "Give the name of a file to write")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise WearsegError(
            path, f"cannot be written ({error.strerror or error})", "Choose a writable place with free space"
        ) from error
