"""MS-TCN2's sizes, read from the shapes of its weights."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wearseg.errors import WearsegError


class Sizes(NamedTuple):
    """`layers` are the prediction stage's, and `stages` counts the refinement stages. The defaults are the paper's."""

    maps: int = 64
    layers: int = 11
    stages: int = 3
    stage_layers: int = 10


def read_sizes(state: Mapping[str, np.ndarray], source: str | Path) -> tuple[int, int, Sizes]:
    """The numbers of inputs and classes, and the sizes. Anything but a whole, finite MS-TCN2 is refused."""
    keys = set(state)

    def count(pattern: str) -> int:
        number = 0
        while f"{pattern.format(number)}.weight" in keys:
            number += 1
        return number

    first_shape = np.shape(state.get("PG.conv_1x1_in.weight", ()))
    maps, inputs = first_shape[:2] if len(first_shape) >= 2 else (0, 0)
    classes = np.size(state.get("PG.conv_out.bias", ()))
    sizes = Sizes(maps, count("PG.conv_fusion.{}"), count("Rs.{}.conv_out"), count("Rs.0.layers.{}.conv_1x1"))
    expected = tensor_shapes(inputs, classes, sizes)
    for key in sorted({*expected, *keys}):
        values = state.get(key)
        if values is None or values.shape != expected.get(key) or not np.isfinite(values).all():
            cause = f"is not a valid MS-TCN2: '{key}' is missing, extra, of the wrong shape or not finite"
            raise WearsegError(source, cause, "Restore the file, or train it again")
    return inputs, classes, sizes


def tensor_shapes(inputs: int, classes: int, sizes: Sizes) -> dict[str, tuple[int, ...]]:
    """The shape of each tensor, by the public code's names. A weight is (out, in, taps)."""
    maps = sizes.maps
    weights = {"PG.conv_1x1_in": (maps, inputs, 1), "PG.conv_out": (classes, maps, 1)}
    for layer in range(sizes.layers):
        weights[f"PG.conv_dilated_1.{layer}"] = (maps, maps, 3)
        weights[f"PG.conv_dilated_2.{layer}"] = (maps, maps, 3)
        weights[f"PG.conv_fusion.{layer}"] = (maps, 2 * maps, 1)
    for stage in range(sizes.stages):
        weights[f"Rs.{stage}.conv_1x1"] = (maps, classes, 1)
        weights[f"Rs.{stage}.conv_out"] = (classes, maps, 1)
        for layer in range(sizes.stage_layers):
            weights[f"Rs.{stage}.layers.{layer}.conv_dilated"] = (maps, maps, 3)
            weights[f"Rs.{stage}.layers.{layer}.conv_1x1"] = (maps, maps, 1)
    shapes: dict[str, tuple[int, ...]] = {}
    for name, shape in weights.items():
        shapes[f"{name}.weight"], shapes[f"{name}.bias"] = shape, shape[:1]
    return shapes
