"""MS-TCN2's forward pass, on (steps, maps) arrays.

A prediction stage turns the features into logits. Each refinement stage sees only the probabilities of the stage
before it, and gives better logits. Every layer is residual: it adds its result to its input.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearseg.network.calibration import softmax
from wearseg.network.convolution import Conv, fuse
from wearseg.network.shapes import Sizes as Sizes
from wearseg.network.shapes import read_sizes, tensor_shapes

Layer = Callable[[np.ndarray], np.ndarray]


class Network:
    """A trained MS-TCN2, with every size taken from the shapes in its state_dict."""

    def __init__(self, state: Mapping[str, np.ndarray], source: str | Path = "weights") -> None:
        self.inputs, self.classes, self.sizes = read_sizes(state, source)
        self._layers = list(build_layers(state, self.sizes))

    @property
    def reach(self) -> int:
        """The steps on each side that can change a step's logits."""
        _, layers, stages, stage_layers = self.sizes
        prediction = sum(max(_dual_dilations(layer, layers)) for layer in range(layers))
        return prediction + stages * (2**stage_layers - 1)

    @property
    def weight_bytes(self) -> int:
        """The size of the weights in float32."""
        return 4 * sum(map(math.prod, tensor_shapes(self.inputs, self.classes, self.sizes).values()))

    def __call__(self, features: np.ndarray) -> np.ndarray:
        """The last stage's logits (steps, classes) for features (steps, inputs)."""
        return run_layers(self._layers, features)


@dataclass(frozen=True)
class _Residual:
    """x + mix(relu(dilated(x))). The prediction stage's layers have no `mix`."""

    dilated: Conv
    mix: Conv | None = None

    def __call__(self, x: np.ndarray) -> np.ndarray:
        y = self.dilated(x)
        np.maximum(y, 0, out=y)
        x += self.mix(y) if self.mix else y
        return x


def build_layers(state: Mapping[str, np.ndarray], sizes: Sizes) -> Iterator[Layer]:
    """The whole network, from first layer to last."""

    def conv(name: str, dilation: int = 1) -> Conv:
        return Conv.from_torch(state[f"{name}.weight"], state[f"{name}.bias"], dilation)

    yield conv("PG.conv_1x1_in")
    for layer in range(sizes.layers):
        falling, rising = _dual_dilations(layer, sizes.layers)
        first, second = conv(f"PG.conv_dilated_1.{layer}", falling), conv(f"PG.conv_dilated_2.{layer}", rising)
        yield _Residual(fuse(first, second, conv(f"PG.conv_fusion.{layer}")))
    yield conv("PG.conv_out")

    for stage in range(sizes.stages):
        yield softmax
        yield conv(f"Rs.{stage}.conv_1x1")
        for layer in range(sizes.stage_layers):
            name = f"Rs.{stage}.layers.{layer}"
            yield _Residual(conv(f"{name}.conv_dilated", 2**layer), conv(f"{name}.conv_1x1"))
        yield conv(f"Rs.{stage}.conv_out")


def run_layers(layers: Iterable[Layer], x: np.ndarray) -> np.ndarray:
    for layer in layers:
        x = layer(x)
    return x


def _dual_dilations(layer: int, layers: int) -> tuple[int, int]:
    """Each layer of the prediction stage looks both far and near: one dilation halves while the other doubles."""
    return 2 ** (layers - 1 - layer), 2**layer
