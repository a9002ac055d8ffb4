"""Dilated convolutions as one matrix product a tap, which on a CPU trains faster than `conv1d`."""

from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor


def convolve(x: Tensor, taps: Tensor, bias: Tensor, offsets: tuple[int, ...]) -> Tensor:
    """`y[t] = bias + Σ x[t + offset] @ tap`, with zeros beyond the ends.

    `x` is (steps, batch, in), so that a shift in time is a contiguous slice; `taps` is (offsets, in, out).
    """
    rows = tuple(offset * x.shape[1] for offset in offsets)
    return _Convolve.apply(x.flatten(0, 1), taps.contiguous(), bias, rows).unflatten(0, x.shape[:2])


def _overlaps(length: int, offsets: tuple[int, ...]) -> Iterator[tuple[int, slice, slice]]:
    for tap, offset in enumerate(offsets):
        if abs(offset) < length:
            ahead, behind = max(offset, 0), max(-offset, 0)
            yield tap, slice(ahead, length - behind), slice(behind, length - ahead)


class _Convolve(torch.autograd.Function):
    """The gradient is written out because autograd would fill a whole tensor for every slice."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, taps: Tensor, bias: Tensor, offsets: tuple[int, ...]) -> Tensor:
        ctx.save_for_backward(x, taps)
        ctx.offsets = offsets
        y = bias.repeat(len(x), 1)
        for tap, source, target in _overlaps(len(x), offsets):
            y[target].addmm_(x[source], taps[tap])
        return y

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor, Tensor, Tensor, None]:
        (x, taps), dy = ctx.saved_tensors, gradients[0].contiguous()
        dx, dtaps = torch.zeros_like(x), torch.zeros_like(taps)
        for tap, source, target in _overlaps(len(x), ctx.offsets):
            dx[source].addmm_(dy[target], taps[tap].T)
            torch.mm(x[source].T, dy[target], out=dtaps[tap])
        return dx, dtaps, dy.sum(dim=0), None
