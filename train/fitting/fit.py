"""Training one network: bounded by a deadline, resumable, and on the CPU the same for the same seed."""

import gc
import io
import math
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import torch

from wearseg.errors import WearsegError
from wearseg.support.files import write_bytes, write_json
from wearseg.support.workers import tell

from .job import Job, News
from .learner import Learner

_CHECKPOINT_SECONDS = 15
_NEWS_SECONDS = 0.5
_CURVE_POINTS = 10
_GRACE = 0.2  # The share of its time that a network gets before the clock may hurry it.


def fit(job: Job) -> None:
    """Train to the end of the schedule, hurried if the deadline is near, and write weights and curves."""
    # More threads gain little at these sizes, cost tenfold on a busy machine, and would change the sums.
    torch.set_num_threads(1)
    torch.backends.cudnn.deterministic = True
    torch.manual_seed(job.seed)
    torch.set_flush_denormal(True)  # Subnormal numbers are slow. NumPy warns that they have become zero.
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The value of the smallest subnormal")
            _train(job)
    finally:
        torch.set_flush_denormal(False)
        gc.collect()  # The batches hold every file's signal, and this worker may train another network.


def _train(job: Job) -> None:
    learner = Learner(job)
    state = _resume(job, learner) or {"step": 0, "progress": 0.0, "losses": [], "curve": []}
    first_progress = state["progress"]
    tell(News(str(job), state["step"], first_progress, is_first=True))

    began = saved = told = time.time()
    while state["progress"] < 1:
        state["losses"].append(learner.step(state["step"], state["progress"]))
        state["step"] += 1

        # The clock takes over only when the steps fall well behind it, so ample time changes nothing.
        spent = (time.time() - began) / max(job.deadline - began, 1e-9)
        by_clock = first_progress + (1 - first_progress) * (spent - _GRACE) / (1 - _GRACE)
        state["progress"] = min(max(state["step"] / job.steps, by_clock, state["progress"]), 1)
        if state["progress"] * _CURVE_POINTS >= len(state["curve"]) + 1 or state["progress"] == 1:
            _record(job, state, learner)
        if time.time() - told > _NEWS_SECONDS or state["progress"] == 1:
            tell(News(str(job), state["step"], state["progress"]))
            told = time.time()
        if time.time() - saved > _CHECKPOINT_SECONDS:
            _checkpoint(job, state, learner)
            saved = time.time()
    write_json(job.curve_path, {"steps": state["step"], "planned_steps": job.steps, "curve": state["curve"]})
    _save(job.model_path, learner.averaged.cpu().state_dict())
    job.checkpoint_path.unlink(missing_ok=True)


def _record(job: Job, state: dict[str, Any], learner: Learner) -> None:
    point = {"step": state["step"], "loss": float(np.mean(state["losses"]))}
    if not math.isfinite(point["loss"]):
        raise WearsegError(job.model_path, "training diverged", "Check the files with wearseg inspect")
    state["curve"].append(point | learner.held_out_figures())
    state["losses"] = []


def _checkpoint(job: Job, state: dict[str, Any], learner: Learner) -> None:
    # Asking for a card's random state starts CUDA, which fails on an old driver. So only the card in use is asked.
    on_card = None if job.device == "cpu" else torch.cuda.get_rng_state(job.device)
    parts = {name: part.state_dict() for name, part in learner.parts.items()}
    _save(job.checkpoint_path, {**state, **parts, "random": torch.get_rng_state(), "card_random": on_card})


def _resume(job: Job, learner: Learner) -> dict[str, Any] | None:
    """The state of the checkpoint, whose weights go into `learner`. None if there is none to go on from."""
    if not job.checkpoint_path.exists():
        return None
    state = torch.load(job.checkpoint_path, "cpu", weights_only=True)
    was_hurried = state["progress"] > state["step"] / job.steps
    if was_hurried and job.deadline == math.inf:
        return None
    for name, part in learner.parts.items():
        part.load_state_dict(state.pop(name))
    torch.set_rng_state(state.pop("random"))
    if (on_card := state.pop("card_random")) is not None and job.device != "cpu":
        torch.cuda.set_rng_state(on_card, job.device)
    return state


def _save(path: Path, value: object) -> None:
    buffer = io.BytesIO()
    torch.save(value, buffer)
    write_bytes(path, buffer.getvalue())
