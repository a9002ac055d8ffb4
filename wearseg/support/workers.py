"""Work on many items in processes, where one item's failure or crash never stops the others."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from wearseg.errors import WearsegError
from wearseg.support.console import warn
from wearseg.support.limits import available_cores

__all__ = ["attempt", "available_cores", "map_all", "map_each", "map_isolated"]

Item = TypeVar("Item")
Result = TypeVar("Result")

# Read once, as a process starts. BLAS threads would fight the workers; and glibc would hand each freed
# array back to the system, only to fault its pages in again for the next.
_WORKER_ENVIRONMENT = {
    **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"),
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
}
_MOST_WORKERS_ON_WINDOWS = 60  # It can wait for 64 things at once, and Python needs some of those.
_DIED = object()  # In place of the result of an item whose worker died.


@dataclass
class _Worker:
    """What a process is busy with. It has `started` once it has said that it holds the work."""

    item: Any
    started: bool = False


def attempt(work: Callable[[Item], Result], item: Item) -> Result | WearsegError:
    """Return `work(item)`, or its failure as an error that names the item."""
    try:
        return work(item)
    except WearsegError as error:
        return error
    except MemoryError:
        return WearsegError(str(item), "needs more memory than is free", "Use fewer --jobs, or split the file")
    except Exception as error:
        return WearsegError(str(item), f"failed unexpectedly ({error!r})", "Report this as a bug")


def map_each(
    work: Callable[[Item], Result], items: Sequence[Item], jobs: int
) -> Iterator[tuple[Item, Result | WearsegError]]:
    """`map_isolated`, but a lone item is done in this process: there is no other that its crash could cost."""
    if len(items) == 1:
        yield items[0], attempt(work, items[0])
    else:
        yield from map_isolated(work, items, jobs)


def map_isolated(
    work: Callable[[Item], Result], items: Sequence[Item], jobs: int
) -> Iterator[tuple[Item, Result | WearsegError]]:
    """Yield `(item, result or error)` as items finish. `work` must pickle; each worker receives it once.

    An item whose worker dies is tried once more at the end, alone, since the usual cause is a lack of memory.
    Where no worker can start, this process does the work. Closing the iterator ends all workers.
    """
    if sys.platform == "win32":
        jobs = min(jobs, _MOST_WORKERS_ON_WINDOWS)
    lost = []
    with closing(_in_workers(work, items, jobs)) as results:
        for item, result in results:
            if result is _DIED:
                lost.append(item)
            else:
                yield item, result
    with closing(_in_workers(work, lost, 1)) as results:
        for item, result in results:
            if result is _DIED:
                result = WearsegError(str(item), "its worker process died twice", "Check the free memory")
            yield item, result


def map_all(work: Callable[[Item], Result], items: Sequence[Item], jobs: int) -> list[tuple[Item, Result]]:
    """`map_isolated` for work that is useless in part: the first failure is raised."""
    done = []
    for item, result in map_isolated(work, items, jobs):
        if isinstance(result, WearsegError):
            raise result
        done.append((item, result))
    return done


def _in_workers(
    work: Callable[[Item], Any], items: Sequence[Item], jobs: int
) -> Generator[tuple[Item, Any], None, None]:
    """Try each item once. A worker that cannot start costs no item, and is not replaced."""
    waiting = deque(items)
    busy: dict[Any, _Worker] = {}
    processes = []
    pipe: Any
    try:
        while jobs and (waiting or busy):
            fresh = []
            while waiting and len(busy) < jobs:
                try:
                    process, pipe = _start_worker()
                except OSError:
                    jobs -= 1
                    continue
                processes.append(process)
                busy[pipe] = _Worker(waiting.popleft())
                fresh.append(pipe)
            for pipe in fresh:  # Sending waits for the worker, so all are started first.
                _send(pipe, work)
            if not busy:
                break

            pipe = wait(list(busy))[0]
            worker, answer = busy.pop(pipe), _receive(pipe)
            if worker.started:
                if waiting and answer is not _DIED:
                    busy[pipe] = _Worker(waiting.popleft(), started=True)
                    _send(pipe, busy[pipe].item)
                yield worker.item, answer
            elif answer is _DIED:
                waiting.appendleft(worker.item)
                jobs -= 1
            else:
                busy[pipe] = _Worker(worker.item, started=True)
                _send(pipe, worker.item)
    finally:
        for process in processes:
            process.kill()
            process.join()
    if waiting:
        warn("warning: no worker process could start, so the work goes on without them")
        yield from ((item, attempt(work, item)) for item in waiting)


def _send(pipe: Connection, message: object) -> None:
    with suppress(OSError):  # A dead worker shows when its answer is read.
        pipe.send(message)


def _receive(pipe: Connection) -> Any:
    try:
        return pipe.recv()
    except (EOFError, OSError):
        return _DIED


def _start_worker() -> tuple[Any, Any]:
    # Spawn is all that Windows has, so using it everywhere tests what the organiser runs.
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs,), daemon=True)
    with _worker_environment():
        process.start()
    theirs.close()
    return process, ours


@contextmanager
def _worker_environment() -> Iterator[None]:
    before = {name: os.environ[name] for name in _WORKER_ENVIRONMENT if name in os.environ}
    os.environ.update(_WORKER_ENVIRONMENT)
    try:
        yield
    finally:
        for name in _WORKER_ENVIRONMENT:
            del os.environ[name]
        os.environ.update(before)


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        work = pipe.recv()
        pipe.send("started")
        while True:
            pipe.send(attempt(work, pipe.recv()))


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
