"""From a model file to a network. Large weights stay in their file, so that no worker holds a copy of them."""

from hashlib import file_digest, sha256
from pathlib import Path
from typing import BinaryIO

import numpy as np

from wearseg.errors import WearsegError, unreadable
from wearseg.network.forward import Network, build_layers, run_layers
from wearseg.network.shapes import read_sizes
from wearseg.network.weights import StateDict, read_state_dict

_LARGE_BYTES = 16 << 20  # Above this, reading a layer takes little time beside computing it.


class LargeNetwork(Network):
    """A network that reads each layer from its file as it runs. The system's cache shares that file among workers."""

    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        with _open(path) as file:
            self.inputs, self.classes, self.sizes = read_sizes(StateDict(file, path), path)
        self._modified_ns = path.stat().st_mtime_ns

    def __call__(self, features: np.ndarray) -> np.ndarray:
        with _open(self._path) as file:
            if self._path.stat().st_mtime_ns != self._modified_ns:
                raise WearsegError(self._path, "has changed since it was loaded", "Run again, and leave it in place")
            return run_layers(build_layers(StateDict(file, self._path), self.sizes), features)


def load_network(path: Path) -> Network:
    """The checked network in a model file."""
    with _open(path) as file:
        if path.stat().st_size > _LARGE_BYTES:
            return LargeNetwork(path)
        return Network(read_state_dict(file.read(), path), path)


def checksum(path: Path) -> str:
    """A file's SHA-256."""
    with _open(path) as file:
        return file_digest(file, sha256).hexdigest()  # type: ignore[call-overload]


def _open(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except OSError as error:
        raise unreadable(path, error) from error
