"""Work on many items in processes, where one item's failure or crash never stops the others."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from wearseg.errors import WearsegError

Item = TypeVar("Item")
Result = TypeVar("Result")

# Read once, as a process starts. BLAS threads would fight the workers; and glibc would hand each freed
# array back to the system, only to fault its pages in again for the next.
_WORKER_ENVIRONMENT = {
    **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"),
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
}


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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


def map_isolated(
    work: Callable[[Item], Result], items: Sequence[Item], jobs: int
) -> Iterator[tuple[Item, Result | WearsegError]]:
    """Yield `(item, result or error)` as items finish. `work` must pickle; each worker receives it once.

    An item whose worker dies is tried once more in a new one. Closing the iterator ends all workers.
    """
    waiting = deque((item, False) for item in items)
    busy: dict[Any, tuple[Item, bool]] = {}
    processes = []
    pipe: Any

    def hand_out(pipe: Connection, *first: object) -> None:
        busy[pipe] = waiting.popleft()
        with suppress(OSError):  # A dead worker shows when its answer is read.
            for message in (*first, busy[pipe][0]):
                pipe.send(message)

    try:
        while waiting or busy:
            fresh = []
            with suppress(OSError):  # Where the system gives no more processes, go on with those we have.
                for _ in range(min(len(waiting), jobs - len(busy))):
                    process, pipe = _start_worker()
                    processes.append(process)
                    fresh.append(pipe)
            for pipe in fresh:
                hand_out(pipe, work)
            if not busy:
                item, _ = waiting.popleft()
                yield item, attempt(work, item)
                continue
            pipe = wait(list(busy))[0]
            item, retried = busy.pop(pipe)
            try:
                result = pipe.recv()
            except (EOFError, OSError):
                if not retried:
                    waiting.append((item, True))
                    continue
                result = WearsegError(str(item), "its worker process died twice", "Check the free memory")
            else:
                if waiting:
                    hand_out(pipe)
            yield item, result
    finally:
        for process in processes:
            process.kill()
            process.join()


def map_all(work: Callable[[Item], Result], items: Sequence[Item], jobs: int) -> list[tuple[Item, Result]]:
    """`map_isolated` for work that is useless in part: the first failure is raised."""
    done = []
    for item, result in map_isolated(work, items, jobs):
        if isinstance(result, WearsegError):
            raise result
        done.append((item, result))
    return done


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
        while True:
            pipe.send(attempt(work, pipe.recv()))


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
