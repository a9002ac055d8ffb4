"""Arrays that may be too long for memory.

A long array lives in a temporary file, which is mapped, so it is an ordinary NumPy array to any code. But each page
that is touched counts as the process's memory until it is released. So code that must stay small reads such an
array part by part: through `load` or the functions after it. For an array in memory, those cost nothing.
"""

import math
import mmap
import os
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO

import numpy as np

from wearseg.errors import WearsegError
from wearseg.support.console import warn

PART_LENGTH = 1 << 20  # Nearly three hours at 100 Hz, and a few tens of megabytes.
PART_ROWS = 1 << 14  # The same for a table of a few hundred features.
_IN_MEMORY_BYTES = 32 << 20  # A shorter array never needs the disk.
_DISK_REMEDY = "Point TMPDIR at a disk with free space"


class _Mapping(mmap.mmap):
    """A spool's file. Only its pages are released: a user's own mapping might lose changes by that."""


class Spool:
    """Joins arrays along their last axis. What the disk does not take stays in memory. `source` is named in errors."""

    def __init__(self, source: str | Path) -> None:
        self.length = 0
        self._source = source
        self._held: list[np.ndarray] = []
        self._file: IO[bytes] | None = None
        self._length_on_disk, self._has_disk = 0, True
        self._empty = np.empty(0)  # The type and the other axes of the arrays.

    def add(self, values: np.ndarray) -> None:
        """Append an array. All must have the same type, and differ only in their last axis."""
        self.length += values.shape[-1]
        self._empty = values[..., :0].copy()
        self._held.append(values)
        if self._has_disk and self._empty.itemsize * math.prod(values.shape[:-1]) * self.length > _IN_MEMORY_BYTES:
            try:
                self._write_held()
            except OSError as error:
                self._has_disk = False
                _warn_once(error.strerror or str(error))

    def joined(self) -> np.ndarray:
        """All the arrays as one. Its file is deleted when no view of it is left."""
        arrays = self._held
        if self._file and self._length_on_disk:
            with explaining_disk_errors(self._source):
                mapping = _Mapping(self._file.fileno(), 0)  # It keeps the file open by itself, on Windows too.
            shape = (self._length_on_disk, *self._empty.T.shape[1:])
            arrays = [np.ndarray(shape, self._empty.dtype, mapping).T, *arrays]
        return arrays[0] if len(arrays) == 1 else np.concatenate(arrays, axis=-1)

    def _write_held(self) -> None:
        self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
        while self._held:
            self._file.write(np.ascontiguousarray(self._held[0].T).data)
            self._file.flush()
            self._length_on_disk += self._held.pop(0).shape[-1]

    def __del__(self) -> None:
        if self._file:
            with suppress(OSError):  # On a full disk, closing repeats the failure that was reported already.
                self._file.close()


@cache
def _warn_once(reason: str) -> None:
    cause = f"a temporary file cannot be written ({reason}), so a long recording is held in memory"
    warn(f"warning: {cause}. {_DISK_REMEDY}.")


def load(values: np.ndarray) -> np.ndarray:
    """A slice of an array, in memory. If it was on disk, the pages of that file are released."""
    owner: object = values
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if not isinstance(owner, _Mapping):
        return values
    values = np.array(values, order="C")
    if hasattr(mmap, "MADV_DONTNEED"):  # Windows has no such call, and takes pages back when it needs them.
        with suppress(OSError):
            owner.madvise(mmap.MADV_DONTNEED)
    return values


def parts(values: np.ndarray, length: int | None = None) -> Iterator[np.ndarray]:
    """The array in memory, `length` places of its last axis at a time. An empty array has one part."""
    length = length or PART_LENGTH
    for start in range(0, max(values.shape[-1], 1), length):
        yield load(values[..., start : start + length])


def row_parts(table: np.ndarray) -> Iterator[np.ndarray]:
    """A table (rows, columns) in memory, some rows at a time. An empty table has one part."""
    for start in range(0, max(len(table), 1), PART_ROWS):
        yield load(table[start : start + PART_ROWS])


def by_frames(measure: Callable[[np.ndarray], np.ndarray], values: np.ndarray, size: int) -> np.ndarray:
    """A measure of each whole frame of `size` places. `measure` takes (..., frames, size) to (..., frames)."""
    whole = values[..., : values.shape[-1] // size * size]
    length = max(PART_LENGTH // size, 1) * size
    results = [measure(part.reshape(*part.shape[:-1], -1, size)).copy() for part in parts(whole, length)]
    return np.concatenate(results, axis=-1)


def write_npz(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    """As `np.savez`, but atomically and part by part. The arrays have one or two axes."""
    scratch = path.with_name(f".{path.name}.{os.urandom(4).hex()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(scratch, "w") as archive:
            for name, values in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                    _write_npy(file, values)
        scratch.replace(path)
    except OSError as error:
        cause = f"cannot be written ({error.strerror or error})"
        raise WearsegError(path, cause, "Choose a writable place with free space") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def _write_npy(file: IO[bytes], values: np.ndarray) -> None:
    header = {"descr": values.dtype.str, "fortran_order": False, "shape": values.shape}
    np.lib.format.write_array_header_1_0(file, header)
    rows = [values.reshape(-1)] if values.flags.c_contiguous else np.atleast_2d(values)
    for row in rows:
        for part in parts(row):
            file.write(part.tobytes())


@contextmanager
def explaining_disk_errors(source: str | Path) -> Iterator[None]:
    """Turn the failure of a temporary file into an error that names `source`."""
    try:
        yield
    except OSError as error:
        cause = f"needs a temporary file ({error.strerror or error})"
        raise WearsegError(source, cause, _DISK_REMEDY) from error
