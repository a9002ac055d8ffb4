import multiprocessing
import os
import signal
import sys
from functools import partial
from operator import call

import pytest

from wearseg import WearsegError
from wearseg.support.workers import map_each, map_isolated


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.posix
def test_a_failure_or_a_dead_worker_costs_only_its_item(jobs):
    items = [partial(abs, -1), partial(signal.raise_signal, signal.SIGKILL), partial(int, "x"), partial(abs, -2)]
    results = {str(item): result for item, result in map_isolated(call, items, jobs)}
    one, died, failed, two = (results[str(item)] for item in items)
    assert (one, two) == (1, 2)
    assert "died" in died.cause
    assert "ValueError" in failed.cause
    assert not multiprocessing.active_children()


def test_workers_get_one_blas_thread_and_the_caller_keeps_its_own(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "7")
    assert list(map_isolated(os.getenv, ["OPENBLAS_NUM_THREADS"], 1)) == [("OPENBLAS_NUM_THREADS", "1")]
    assert os.environ["OPENBLAS_NUM_THREADS"] == "7"


def test_work_goes_on_where_no_process_can_start(monkeypatch):
    def refuse(self):
        raise OSError("no processes")

    monkeypatch.setattr(multiprocessing.get_context("spawn").Process, "start", refuse)
    results = dict(map_isolated(int, ["1", "x"], 2))
    assert results["1"] == 1
    assert isinstance(results["x"], WearsegError)


class DiesOnArrival:
    """Work that ends any process that unpickles it."""

    def __call__(self, item):
        return os.getpid()

    def __reduce__(self):
        return os._exit, (1,)


@pytest.mark.parametrize("jobs", [1, 2])
def test_where_workers_die_as_they_start_this_process_does_the_work(jobs, capsys):
    assert dict(map_isolated(DiesOnArrival(), "abc", jobs)) == dict.fromkeys("abc", os.getpid())
    assert capsys.readouterr().err.count("no worker process could start") == 1


def test_a_worker_that_dies_before_it_takes_its_pipe_is_noticed(monkeypatch, capsys):
    monkeypatch.setattr("multiprocessing.spawn.get_command_line", lambda **_: [sys.executable, "-c", "pass"])
    too_large_for_a_pipe = partial(max, bytes(1 << 20))
    assert list(map_isolated(too_large_for_a_pipe, [b"a"], 1)) == [(b"a", b"a")]
    assert "no worker process could start" in capsys.readouterr().err


def test_windows_is_asked_for_no_more_workers_than_it_can_wait_for(monkeypatch):
    asked = []

    def refuse(item, needs_script):
        asked.append(1)
        raise OSError("no processes")

    monkeypatch.setattr("wearseg.support.workers._Worker", refuse)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        results = dict(map_isolated(abs, range(100), 100))
    assert (len(results), len(asked)) == (100, 30)


def test_only_a_lone_item_stays_in_this_process():
    assert [pid for _, pid in map_each(call, [os.getpid], 2)] == [os.getpid()]
    assert os.getpid() not in [pid for _, pid in map_each(call, [os.getpid] * 2, 1)]
