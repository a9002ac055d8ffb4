"""The trained network as int8 layers: weights scaled per channel, activations by their measured range."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch.nn.utils import fuse_conv_bn_eval

from wearseg.edge.model.network import Convolution, Network, as_image

CALIBRATION_WINDOWS = 2000
# A glitch or two must not set a range and coarsen everything else.
_KEPT_PERCENT = 99.99


class Activation(NamedTuple):
    """An int8 tensor shaped as TensorFlow Lite has it, whose value is `scale * (stored - zero_point)`."""

    shape: tuple[int, ...]
    scale: float
    zero_point: int


@dataclass(frozen=True)
class Layer:
    """int8 `weights` with the outputs on axis 0, one of `scales` for each output, and an int32 `bias`."""

    weights: np.ndarray
    scales: np.ndarray
    bias: np.ndarray
    output: Activation
    stride: int = 1
    depthwise: bool = False


@dataclass(frozen=True)
class Quantised:
    """The input, the convolutions, their mean over time, and the head."""

    input: Activation
    body: list[Layer]
    pooled: Activation
    head: Layer

    @property
    def multiply_accumulates(self) -> int:
        """For one window."""
        return self.head.weights.size + sum(layer.weights.size * layer.output.shape[2] for layer in self.body)


@torch.no_grad()
def quantise(network: Network, windows: np.ndarray) -> Quantised:
    """Fold batch norm into the convolutions, and take each range from `windows` (windows, samples, channels)."""
    x = as_image(torch.from_numpy(windows))
    first = source = _activation(x)
    body = []
    for block in network.eval().body:
        assert isinstance(block, Convolution)
        conv, x = fuse_conv_bn_eval(block.conv, block.norm), block(x)
        output = _activation(x)
        body.append(Layer(*_integers(conv, source), output, conv.stride[1], conv.groups > 1))
        source = output
    x = x.mean(dim=(2, 3))
    pooled = _activation(x)
    return Quantised(first, body, pooled, Layer(*_integers(network.head, pooled), _activation(network.head(x))))


def _activation(x: torch.Tensor) -> Activation:
    values = x.movedim(1, -1).numpy()
    low, high = np.percentile(values, [100 - _KEPT_PERCENT, _KEPT_PERCENT]).tolist()
    low, high = min(low, 0), max(high, 1e-6)
    scale = (high - low) / 255
    return Activation((1, *values.shape[1:]), scale, round(-128 - low / scale))


def _integers(
    layer: torch.nn.Conv2d | torch.nn.Linear, source: Activation
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    assert layer.bias is not None
    weights, bias = layer.weight.movedim(1, -1).numpy().astype(float), layer.bias.numpy()
    largest = np.abs(weights).reshape(len(weights), -1).max(axis=1)
    # Weight decay can empty a channel, whose bias must still fit 32 bits.
    scales = np.maximum(largest / 127, (np.abs(bias) + 1e-6) / source.scale / 2**24)
    stored = np.round(weights.T / scales).T.astype(np.int8)
    return stored, scales, np.round(bias / scales / source.scale).astype(np.int32)
