"""Writing files so that a reader sees the old one or the whole new one, never a half, wherever the system allows."""

import errno
import io
import json
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from wearseg.errors import WearsegError, unreadable

# Virus scanners and indexers hold a new file for a moment, and Windows then denies access to it. Three seconds in all.
_PAUSES_S = (0.02, 0.08, 0.2, 0.4, 0.8, 1.5)
_FOLDER_TAKES_NO_FILES = (errno.EACCES, errno.EPERM, errno.EROFS)
# How network shares, FUSE mounts and sandboxes say that they take the data but offer no fsync.
_NO_FSYNC = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EPERM, errno.ENOTTY, errno.EROFS)


def check_writable(path: Path) -> None:
    """Create the folder of `path` and prove that it can be written, before any work is spent."""
    target = _target(path)
    with _worded_errors(path), _scratch_beside(target, b"") as scratch:
        if scratch is None:
            target.open("ab").close()


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str | Path | None]) -> None:
    """Refuse an output that is an input, a file of an input folder, or another output. Then `check_writable`."""
    taken = [Path(path) for path in inputs if path]
    taken += [inner for path in taken if path.is_dir() for inner in path.iterdir()]
    for path in filter(None, outputs):
        if any(_is_same_file(path, other) for other in taken):
            raise WearsegError(path, "is already an input or an output of this run", "Choose another name")
        taken.append(path)
        check_writable(path)


def write_bytes(path: Path, data: bytes, *, beside_if_locked: bool = False) -> Path:
    """Write a file and return where: with `beside_if_locked`, `name.1.ext` if `path` is held open.

    The data goes to a scratch file, which is renamed. Where that cannot be, because the scratch file stays held
    or `path` is a mount point, `path` is written in place.
    """
    target = _target(path)
    with _worded_errors(path), _scratch_beside(target, data) as scratch:
        if scratch:
            with suppress(OSError):
                _patiently(lambda: scratch.replace(target))
                return path
        try:
            _patiently(lambda: _write_in_place(target, data))
            return path
        except OSError:
            if not beside_if_locked:
                raise
        spares = (target.with_name(f"{target.stem}.{n}{target.suffix}") for n in count(1))
        return write_bytes(next(spare for spare in spares if not spare.exists()), data)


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


def _is_same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)  # Also through a link, or in other letter case where the system ignores it.
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def _target(path: Path) -> Path:
    """The file that `path` names, through any link, in a folder that exists."""
    with _worded_errors(path):
        target = Path(os.path.realpath(path)) if path.is_symlink() else path
        if path.is_dir():
            raise WearsegError(path, "is a folder", "Give the name of a file to write")
        if path.exists() and not path.is_file():  # Renaming onto /dev/null or a pipe would destroy it.
            raise WearsegError(path, "is not a regular file", "Give the name of a file to write")
        target.parent.mkdir(parents=True, exist_ok=True)
    return target


@contextmanager
def _scratch_beside(target: Path, data: bytes) -> Iterator[Path | None]:
    """A new file that holds `data`; None if the folder takes no new files, but `target` is there to write in."""
    scratch = target.with_name(f".{target.name}.{os.urandom(4).hex()}.tmp")
    try:
        try:
            _write_in_place(scratch, data)
        except OSError as error:
            if error.errno not in _FOLDER_TAKES_NO_FILES or not target.exists():
                raise
            yield None
        else:
            yield scratch
    finally:
        with suppress(OSError):  # A scratch file that is left behind does less harm than a failure.
            if scratch.exists():
                _patiently(scratch.unlink)


def _write_in_place(path: Path, data: bytes) -> None:
    with path.open("wb") as out:
        out.write(data)
        out.flush()
        try:
            os.fsync(out.fileno())
        except OSError as error:
            if error.errno not in _NO_FSYNC:  # Any other error, such as a full disk, means that data was lost.
                raise


def _patiently(step: Callable[[], object]) -> None:
    """Do `step`, and again after each pause for as long as access is denied."""
    for pause_s in _PAUSES_S:
        try:
            step()
            return
        except PermissionError:
            time.sleep(pause_s)
    step()


@contextmanager
def _worded_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"cannot be written ({error.strerror or error})"
        raise WearsegError(path, cause, "Choose a writable place with free space") from error
