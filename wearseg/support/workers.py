"""Work on many items in processes, where one item's failure or crash never stops the others."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext, suppress
from enum import Enum
from multiprocessing.connection import Connection, wait
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

from wearseg.errors import WearsegError
from wearseg.support.console import warn
from wearseg.support.limits import available_cores

__all__ = ["attempt", "available_cores", "listening", "map_all", "map_each", "map_isolated", "tell"]

Item = TypeVar("Item")
Result = TypeVar("Result")

# Read once, as a process starts. BLAS threads would fight the workers; and glibc would hand each freed
# array back to the system, only to fault its pages in again for the next.
_WORKER_ENVIRONMENT = {
    **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"),
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
}
_MOST_WORKERS_ON_WINDOWS = 30  # It can wait for 63 things at once: here, each worker's pipe and its process.
_DIED = object()  # In place of the answer of a worker that has died.
_listeners: list[Callable[[Any], object]] = []


class _Told(NamedTuple):
    """A worker's message in the middle of an item."""

    news: object


class _Stage(Enum):
    """What a worker's next message will be."""

    STARTING = "that it runs"
    LOADING = "that it holds the work"
    WORKING = "its item's result"


class _Worker:
    """A process, the pipe to it, and the item that is meant for it."""

    def __init__(self, item: Any, needs_script: bool) -> None:
        # Spawn is all that Windows has, so using it everywhere tests what the organiser runs.
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with _worker_environment(), nullcontext() if needs_script else _script_hidden():
            self.process.start()
        theirs.close()
        self.item, self.stage = item, _Stage.STARTING

    def send(self, message: object) -> None:
        with suppress(OSError):  # A dead worker shows when its answer is read.
            self.pipe.send(message)

    def receive(self) -> Any:
        """The answer of a worker that `_next_to_answer` has named."""
        try:
            return self.pipe.recv() if self.pipe.poll() else _DIED
        except (EOFError, OSError):
            return _DIED


def tell(news: object) -> None:
    """From inside the work, pass `news` to whoever is `listening` in the process that handed it out."""
    for listener in _listeners:
        listener(news)


@contextmanager
def listening(listener: Callable[[Any], object]) -> Iterator[None]:
    """Call `listener` with whatever the work started in this block has to `tell`."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.pop()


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
        _keep_freed_memory()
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
    needs_script = bool(items) and b"__main__" in pickle.dumps((work, items[0]))  # It defines a function or a class.
    started: list[_Worker] = []
    busy: list[_Worker] = []
    try:
        while True:
            while waiting and len(busy) < jobs:
                try:
                    started.append(_Worker(waiting[0], needs_script))
                except OSError:
                    jobs -= 1
                else:
                    busy.append(started[-1])
                    waiting.popleft()
            if not busy:
                break

            worker = _next_to_answer(busy)
            item, answer = worker.item, worker.receive()
            if isinstance(answer, _Told):
                tell(answer.news)
            elif worker.stage is _Stage.WORKING:
                if waiting and answer is not _DIED:
                    worker.item = waiting.popleft()
                    worker.send(worker.item)
                else:
                    busy.remove(worker)
                yield item, answer
            elif answer is _DIED:
                busy.remove(worker)
                waiting.appendleft(item)
                jobs -= 1
            elif worker.stage is _Stage.STARTING:
                worker.stage = _Stage.LOADING
                worker.send(work)
            else:
                worker.stage = _Stage.WORKING
                worker.send(item)
    finally:
        for worker in started:
            worker.process.kill()
            worker.process.join()
    if waiting:
        warn("warning: no worker process could start, so the work goes on without them")
        yield from ((item, attempt(work, item)) for item in waiting)


def _next_to_answer(workers: list[_Worker]) -> _Worker:
    """Wait for a message or a death. On Windows, the pipe of a worker that dies as it starts never closes."""
    signs: dict[Any, _Worker] = {sign: worker for worker in workers for sign in (worker.pipe, worker.process.sentinel)}
    return signs[wait(list(signs))[0]]


def _keep_freed_memory() -> None:
    """What `_WORKER_ENVIRONMENT` asks of glibc, for a process that already runs.

    Once it has freed one large block, up to 32 MiB, glibc keeps smaller ones for reuse. No page of this one is touched.
    """
    bytes(30 << 20)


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


@contextmanager
def _script_hidden() -> Iterator[None]:
    """A new process first runs its parent's script. One without a `__main__` guard would then start workers again."""
    script = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(RuntimeError):  # Old versions of Docker deny a new C library its threads.
        threading.Thread(target=_exit_with_parent, daemon=True).start()
    with suppress(EOFError, OSError), listening(lambda news: pipe.send(_Told(news))):
        pipe.send("running")
        work = pipe.recv()
        pipe.send("loaded")
        while True:
            pipe.send(attempt(work, pipe.recv()))


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
