"""Samples set aside on disk. Calibration needs the whole recording first, and parsing it twice is slow."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError

# A short recording never reaches the disk.
_IN_MEMORY_BYTES = 1 << 22


class Spool:
    """Arrays shaped (3, samples), read back in the order of writing. `path` names the recording in errors."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115

    def write(self, acc: np.ndarray) -> None:
        """Add samples, at 12 bytes each."""
        with self._explaining_errors():
            self._file.write(np.ascontiguousarray(acc, np.float32).data)

    def rewind(self) -> None:
        """Go back to the first sample."""
        with self._explaining_errors():
            self._file.seek(0)

    def read(self, samples: int) -> np.ndarray:
        """The next array, which must be asked for by its own size."""
        acc = np.empty((3, samples), np.float32)
        with self._explaining_errors():
            self._file.readinto(acc.data)
        return acc

    def close(self) -> None:
        """Free the disk."""
        with suppress(OSError):  # On a full disk, closing repeats the failure that was reported already.
            self._file.close()

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = f"needs a temporary file for its calibration ({error.strerror})"
            raise WearsegError(self._path, cause, "Point TMPDIR at a disk with free space") from error
