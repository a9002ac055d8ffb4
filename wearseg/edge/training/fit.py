"""Training the network, from nothing or from another run's body, until validation people stop gaining."""

import copy
import math

import numpy as np
import torch
from torch.nn import functional as F

from wearseg.edge.config import Config
from wearseg.edge.model.network import Network, float_logits
from wearseg.edge.training.batches import Batches
from wearseg.errors import WearsegError
from wearseg.support.console import say

_FROZEN = {"head": slice(None), "last_block": slice(-2), "all": slice(0)}
_MIN_EPOCH_STEPS = 10


def fit(
    batches: Batches,
    validation: tuple[np.ndarray, np.ndarray],
    config: Config,
    start: Network | None = None,
) -> Network:
    """The running average of the weights at the epoch of least validation loss. `start` lends its body."""
    windows, labels = validation
    settings = config.training
    # One thread gives the same model on any number of cores, and a network this small gains little from more.
    torch.set_num_threads(1)
    torch.manual_seed(config.seed)
    network = Network(windows.shape[-1], len(batches.counts))
    if start is not None:
        network.body.load_state_dict(start.body.state_dict())
        network.body[_FROZEN[settings.retrain]].requires_grad_(False).eval()
    # On a frozen body, a head at the usual rate is still improving when the epochs run out.
    head = {"params": network.head.parameters(), "lr": settings.learning_rate * (1 if start is None else 10)}
    groups = [{"params": network.body.parameters(), "lr": settings.learning_rate}, head]
    optimiser = torch.optim.Adam(groups, weight_decay=settings.weight_decay, fused=True)
    weights = torch.from_numpy(batches.weights)
    steps = max(math.ceil(batches.counts.sum() / config.preprocessing.hop / settings.batch), _MIN_EPOCH_STEPS)

    averaged = copy.deepcopy(network)
    best, best_loss, best_epoch = averaged, math.inf, 0
    for epoch in range(1, settings.epochs + 1):
        for step in range((epoch - 1) * steps, epoch * steps):
            inputs, targets = map(torch.from_numpy, batches.draw(settings.batch))
            optimiser.zero_grad()
            F.cross_entropy(network(inputs), targets, weights).backward()
            optimiser.step()
            _pull(averaged, network, min(10 / (step + 1), 1))
        loss = _balanced_loss(float_logits(averaged, windows), labels)
        if not math.isfinite(loss):
            raise WearsegError("training", f"diverged in epoch {epoch}", "Lower training.learning_rate")
        if loss < best_loss:
            best, best_loss, best_epoch = copy.deepcopy(averaged), loss, epoch
        if epoch % 10 == 0:
            say(f"epoch {epoch}: validation loss {loss:.3f}")
        if epoch - best_epoch >= settings.patience:
            break
    say(f"kept epoch {best_epoch}, with validation loss {best_loss:.3f}")
    return best


def _pull(averaged: Network, network: Network, share: float) -> None:
    for mean, value in zip(averaged.state_dict().values(), network.state_dict().values(), strict=True):
        if mean.is_floating_point():
            mean.lerp_(value, share)


def _balanced_loss(logits: np.ndarray, labels: np.ndarray) -> float:
    weights = torch.from_numpy(1 / np.bincount(labels)).float()
    return F.cross_entropy(torch.from_numpy(logits), torch.from_numpy(labels), weights).item()
