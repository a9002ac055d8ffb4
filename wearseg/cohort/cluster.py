"""Work on many files on a Dask cluster, where a worker's death costs no file. Dask is imported only here."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any, TypeVar

from wearseg import __version__
from wearseg.errors import WearsegError
from wearseg.support.console import warn
from wearseg.support.workers import attempt

Result = TypeVar("Result")

_CONNECT_S = 10


def map_on_cluster(
    work: Callable[[Path], Result], paths: Sequence[Path], address: str
) -> Iterator[tuple[Path, Result | WearsegError]]:
    """Yield `(path, result or error)` as files finish. Every worker must see the files at the same paths.

    Dask gives a dead worker's files to another, but gives up on a file that has seen a few workers die. Another file
    on those workers may be to blame, so such a file is tried once more at the end, alone.
    """
    with _connect(address) as client:
        from distributed import KilledWorker, as_completed

        if not client.nthreads():
            warn("waiting for the cluster's first worker")

        def run(some: Sequence[Path]) -> Iterator[tuple[Path, Any]]:
            # The weights are sent once, as a task. Data that is scattered would be lost with the worker that holds it.
            loaded = client.submit(_unpack, pickle.dumps(work), __version__, pure=False)
            futures = {client.submit(attempt, loaded, path, pure=False): path for path in some}
            for future in as_completed(futures, loop=client.loop):
                path = futures.pop(future)
                yield path, _result(future, address)

        suspects = []
        for path, result in run(paths):
            if isinstance(result, KilledWorker):
                suspects.append(path)
            else:
                yield path, _explained(result, path)
        for suspect in suspects:
            for path, result in run([suspect]):
                yield path, _explained(result, path)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ModuleNotFoundError as error:
        remedy = 'Run pip install ".[cluster]" in the wearseg checkout; the frozen runner cannot use a cluster'
        raise WearsegError("--scheduler", "needs Dask", remedy) from error
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise WearsegError(address, f"is not a Dask scheduler ({error})", "Check the address") from error


def _unpack(work: bytes, version: str) -> Any:
    """On a worker. Another version might give other results, which would be kept as this version's."""
    if version != __version__:
        raise ImportError(f"a worker has wearseg {__version__}, not {version}")
    return pickle.loads(work)


def _result(future: Any, address: str) -> Any:
    """Dask passes on whatever ended the task or its worker. The loss of the scheduler ends the run."""
    try:
        return future.result()
    except CancelledError as error:
        cause = "was lost, or cancelled the work"
        raise WearsegError(address, cause, "Run the command again; the finished files are not read again") from error
    except Exception as error:
        return error


def _explained(result: Result | Exception, path: Path) -> Result | WearsegError:
    if isinstance(result, WearsegError) or not isinstance(result, Exception):
        return result
    remedy = "Give every worker this version of wearseg, with the same extras, and enough memory"
    return WearsegError(path, f"failed on the cluster ({result!r})", remedy)
