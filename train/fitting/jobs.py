"""The networks of a run, trained side by side. Only the workers import torch."""

import math
import time
from dataclasses import replace
from importlib.util import find_spec

from wearseg.errors import WearsegError
from wearseg.support.workers import map_all

from .job import Job


def check_torch() -> None:
    """Fail before the reading, not after it."""
    if find_spec("torch") is None:
        raise WearsegError("training", "needs torch", 'Run pip install -e ".[train]" in the checkout')


def run_jobs(jobs: list[Job], cores: int, deadline: float) -> None:
    """Train the jobs that have no weights yet, all of them before `deadline`."""
    jobs = [job for job in jobs if not job.model_path.exists()]
    if not jobs:
        return
    # Three seeds share two cores better all at once than in two rounds.
    rounds = max(len(jobs) // cores, 1)
    together, now = math.ceil(len(jobs) / rounds), time.time()
    jobs = [replace(job, deadline=now + (deadline - now) * (i // together + 1) / rounds) for i, job in enumerate(jobs)]
    map_all(_fit, jobs, together)


def _fit(job: Job) -> None:
    from .fit import fit

    fit(job)
