"""Each recording's result is kept, so that a run that was stopped goes on where it was."""

import hashlib
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Generic, NamedTuple, TypeVar
from zipfile import BadZipFile

import numpy as np

from wearseg import __version__
from wearseg.cohort.cluster import map_on_cluster
from wearseg.cohort.files import files_of
from wearseg.errors import WearsegError
from wearseg.support.console import warn
from wearseg.support.files import npz_bytes, write_bytes
from wearseg.support.workers import map_each

Result = TypeVar("Result")

CACHE = ".wearseg-cache"


@dataclass(frozen=True)
class Store(Generic[Result]):
    """A folder with a file for each finished recording, and the way between a result and plain arrays."""

    folder: Path
    to_arrays: Callable[[Result], Mapping[str, Any]]
    from_arrays: Callable[[Mapping[str, np.ndarray]], Result]


class _Entry(NamedTuple):
    """Where a recording's result is kept. The key stands for all that must be unchanged to use it again."""

    place: Path
    key: str


def map_once(
    work: "partial[Result]", paths: Sequence[Path], store: Store[Result], jobs: int, scheduler: str | None
) -> Iterator[tuple[Path, Result | WearsegError, bool]]:
    """Yield each path with its result or error, and whether that result is from an earlier run.

    A result is used again only if the files, wearseg's version and `work`, with its weights and options, are the same.
    """
    work_key = _digest(__version__, work)
    waiting: dict[Path, tuple[Path, _Entry]] = {}
    for path in paths:
        absolute = path.absolute()  # A worker of a cluster has another working folder.
        place = store.folder / f"{_digest(work.func.__name__, str(absolute))}.npz"
        entry = _Entry(place, _digest(work_key, _file_states(absolute)))
        if (earlier := _load(entry, store)) is not None:
            yield path, earlier, True
        else:
            waiting[absolute] = path, entry
    if not waiting:
        return
    results = map_on_cluster(work, list(waiting), scheduler) if scheduler else map_each(work, list(waiting), jobs)
    for absolute, result in results:
        path, entry = waiting[absolute]
        if not isinstance(result, WearsegError):
            _save(entry, store, result)
        yield path, result, False


def _file_states(path: Path) -> list[tuple[str, int, int, int]]:
    """The name, size and times of each file that the recording is read from, such as its gyroscope's file."""
    states = []
    with suppress(OSError):
        for file in files_of(path):
            status = file.stat()
            states.append((file.name, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return states


def _digest(*values: object) -> str:
    """A checksum of values of any size. It goes by their pickle, because a repr leaves out most of an array."""
    checksum = hashlib.sha256()
    pickler = pickle.Pickler(SimpleNamespace(write=checksum.update), protocol=4)
    pickler.fast = True  # Equal values then give equal bytes, whichever of their parts are shared.
    pickler.dump(values)
    return checksum.hexdigest()[:24]


def _load(entry: _Entry, store: Store[Result]) -> Result | None:
    """An absent or damaged entry only means that the work is done again."""
    damage = (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile)
    with suppress(*damage), entry.place.open("rb") as file, np.load(file) as saved:
        if saved["key"] == entry.key:
            return store.from_arrays(saved)
    return None


def _save(entry: _Entry, store: Store[Result], result: Result) -> None:
    try:
        write_bytes(entry.place, npz_bytes(key=entry.key, **store.to_arrays(result)))
    except WearsegError as error:
        warn(f"warning: a result is not kept for a later run: {error}")
