import multiprocessing
import os
import signal
from functools import partial
from operator import call

import pytest

from wearseg import WearsegError
from wearseg.support.workers import map_isolated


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
