"""Training one network: bounded by a deadline, resumable, and the same for the same seed."""

import copy
import io
import math
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional as F

from wearseg.errors import WearsegError
from wearseg.network import Network, read_state_dict
from wearseg.segmenter import standardise
from wearseg.support.console import say
from wearseg.support.files import write_bytes, write_json

from .batches import Chunks, Splices, window_labels
from .job import Job
from .mstcn import MSTCN2, mstcn_loss

_CHECKPOINT_SECONDS = 15
_CURVE_POINTS = 10
_WATCHED_WINDOWS = 12_000


def fit(job: Job) -> None:
    """Train to the end of the schedule, hurried if the deadline is near, and write weights and curves."""
    # More threads gain little at these sizes, cost tenfold on a busy machine, and would change the sums.
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.backends.cudnn.deterministic = True
    torch.manual_seed(job.seed)
    device = torch.device(job.device)
    recipe, columns = job.recipe, job.meta.columns(job.model_path.name)
    batches = (Splices if recipe.augment else Chunks)(job.train, job.meta, recipe)
    weights = torch.tensor(_class_weights(batches.labels, job), dtype=torch.float32, device=device)
    watched = _watched_sessions(job, device)
    model = _new_model(job).to(device)
    averaged = copy.deepcopy(model).eval()
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=recipe.weight_decay, fused=True)
    parts: dict[str, Any] = {"model": model, "averaged": averaged, "optimiser": optimiser}
    state = _resume(job, parts)

    began, saved, first_progress = time.time(), time.time(), state["progress"]
    while state["progress"] < 1:
        inputs, labels = batches.for_step(job.seed, state["step"])
        for group in optimiser.param_groups:
            group["lr"] = recipe.learning_rate * (_annealed(state["progress"]) if recipe.anneal else 1)
        outputs = model(torch.from_numpy(inputs[..., columns]).to(device).transpose(1, 2))
        loss = mstcn_loss(outputs, torch.from_numpy(labels).to(device), weights)
        optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 5, foreach=True)
        optimiser.step()
        state["step"] += 1
        state["losses"].append(loss.item())
        pull = min(20 / state["step"], 1) if recipe.average_weights else 1
        with torch.no_grad():
            torch._foreach_lerp_(list(averaged.parameters()), list(model.parameters()), pull)

        # The clock takes over only when the steps fall well behind it, so ample time changes nothing.
        spent = (time.time() - began) / max(job.deadline - began, 1e-9)
        by_clock = first_progress + (1 - first_progress) * (spent - 0.2) / 0.8
        state["progress"] = min(max(state["step"] / job.steps, by_clock, state["progress"]), 1)
        if state["progress"] * _CURVE_POINTS >= len(state["curve"]) + 1 or state["progress"] == 1:
            _record(job, state, averaged, watched)
        if time.time() - saved > _CHECKPOINT_SECONDS:
            _save(job.checkpoint_path, state | _random_state() | {k: v.state_dict() for k, v in parts.items()})
            saved = time.time()
    write_json(job.curve_path, {"steps": state["step"], "planned_steps": job.steps, "curve": state["curve"]})
    _save(job.model_path, averaged.cpu().state_dict())
    job.checkpoint_path.unlink(missing_ok=True)


def _annealed(progress: float) -> float:
    return min(progress / 0.05 + 0.02, 0.51 + 0.49 * math.cos(math.pi * progress))


def _class_weights(labels: np.ndarray, job: Job) -> np.ndarray:
    """Inverse frequencies, 1 for a foreground class of mean size; background gets at most its cap."""
    counts = np.bincount(labels, minlength=len(job.meta.classes)).clip(1)
    if job.recipe.background_weight_cap is None:
        return np.ones(len(counts))
    weights = (counts[1:].mean() / counts).clip(0.2, 10)
    weights[0] = min(weights[0], job.recipe.background_weight_cap)
    return weights


def _new_model(job: Job) -> MSTCN2:
    inputs = len(job.meta.feature_names[job.meta.columns(job.model_path.name)])
    if job.init is None:
        return MSTCN2(inputs, len(job.meta.classes), job.recipe.sizes, job.recipe.dropout)
    start = read_state_dict(job.init.read_bytes(), job.init)
    model = MSTCN2(inputs, len(job.meta.classes), Network(start).sizes, job.recipe.dropout)
    # Weights that face the classes are carried over by name; a new class starts afresh.
    shared = [name for name in job.meta.classes if name in job.init_classes]
    ours, theirs = ([side.index(name) for name in shared] for side in (job.meta.classes, job.init_classes))
    for key, values in model.state_dict().items():
        old, path = torch.from_numpy(start[key]), key.split(".")
        if path[-2] == "conv_out":
            values[ours] = old[theirs]
        elif path[2:] == ["conv_1x1", "weight"]:
            values[:, ours] = old[:, theirs]
        else:
            values.copy_(old)
    return model


def _watched_sessions(job: Job, device: torch.device) -> list[tuple[torch.Tensor, torch.Tensor]]:
    """Some held-out sessions for the curves. They steer nothing."""
    watched: list[tuple[torch.Tensor, torch.Tensor]] = []
    for person in job.holdout:
        windows = person.windows()
        inputs = standardise(windows.features, job.meta)[:, job.meta.columns(job.model_path.name)]
        x, y = (torch.from_numpy(a).to(device) for a in (inputs, window_labels(person, windows, job.meta, job.recipe)))
        watched += [(x[session].T[None], y[session]) for session in windows.sessions]
        if sum(len(labels) for _, labels in watched) > _WATCHED_WINDOWS:
            break
    return watched


def _record(job: Job, state: dict[str, Any], model: MSTCN2, watched: list[tuple[torch.Tensor, torch.Tensor]]) -> None:
    point = {"step": state["step"], "loss": float(np.mean(state["losses"]))}
    if not math.isfinite(point["loss"]):
        raise WearsegError(job.model_path, "training diverged", "Check the files with wearseg inspect")
    if watched:
        with torch.no_grad():
            logits = torch.cat([model(inputs)[-1, 0].T for inputs, _ in watched])
        labels = torch.cat([labels for _, labels in watched])
        point["holdout_loss"] = F.cross_entropy(logits, labels).item()
        point["holdout_accuracy"] = (logits.argmax(dim=1) == labels).float().mean().item()
    state["curve"].append(point)
    state["losses"] = []
    figures = ", ".join(f"{name.replace('_', ' ')} {value:.3f}" for name, value in list(point.items())[1:])
    say(f"  {job}: {state['progress']:4.0%}, step {state['step']}, {figures}")


def _resume(job: Job, parts: dict[str, Any]) -> dict[str, Any]:
    if not job.checkpoint_path.exists():
        return {"step": 0, "progress": 0.0, "losses": [], "curve": []}
    state = torch.load(job.checkpoint_path, "cpu", weights_only=True)
    for name, part in parts.items():
        part.load_state_dict(state.pop(name))
    torch.set_rng_state(state.pop("random"))
    torch.cuda.set_rng_state_all(state.pop("cuda_random")[: torch.cuda.device_count()])
    say(f"  {job}: resuming at step {state['step']}")
    return state


def _random_state() -> dict[str, Any]:
    return {"random": torch.get_rng_state(), "cuda_random": torch.cuda.get_rng_state_all()}


def _save(path: Path, value: object) -> None:
    buffer = io.BytesIO()
    torch.save(value, buffer)
    write_bytes(path, buffer.getvalue())
