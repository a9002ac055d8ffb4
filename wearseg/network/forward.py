"""MS-TCN2's forward pass: one matrix product per convolution tap, on (steps, maps) arrays."""

from itertools import count, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wearseg.errors import WearsegError
from wearseg.network.calibration import softmax


class Sizes(NamedTuple):
    """MS-TCN2's sizes; the defaults are the published ones."""

    maps: int = 64
    layers: int = 11
    stages: int = 3
    stage_layers: int = 10


class _Conv(NamedTuple):
    """Matrices shaped (in, out) by their offset in time, and a bias."""

    taps: dict[int, np.ndarray]
    bias: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        y = x @ self.taps[0]
        y += self.bias
        for offset, matrix in self.taps.items():
            if 0 < offset < len(x):
                y[:-offset] += x[offset:] @ matrix
            elif 0 < -offset < len(x):
                y[-offset:] += x[:offset] @ matrix
        return y


class Network:
    """A trained MS-TCN2, with every size taken from the shapes in its state_dict."""

    def __init__(self, state: dict[str, np.ndarray], source: str | Path = "weights") -> None:
        self.inputs, self.classes, self.sizes = _check_shapes(state, source)

        def conv(prefix: str, dilation: int = 1) -> _Conv:
            weight, bias = (_flush(state[f"{prefix}.{part}"]) for part in ("weight", "bias"))
            middle = weight.shape[2] // 2
            return _Conv({(k - middle) * dilation: tap.copy() for k, tap in enumerate(weight.T)}, bias)

        _, layers, stages, stage_layers = self.sizes
        self._into, self._out = conv("PG.conv_1x1_in"), conv("PG.conv_out")
        self._layers = [
            _fuse(
                conv(f"PG.conv_dilated_1.{i}", 2 ** (layers - 1 - i)),
                conv(f"PG.conv_dilated_2.{i}", 2**i),
                conv(f"PG.conv_fusion.{i}"),
            )
            for i in range(layers)
        ]
        self._stages = [
            (
                conv(f"Rs.{r}.conv_1x1"),
                [
                    (conv(f"Rs.{r}.layers.{j}.conv_dilated", 2**j), conv(f"Rs.{r}.layers.{j}.conv_1x1"))
                    for j in range(stage_layers)
                ],
                conv(f"Rs.{r}.conv_out"),
            )
            for r in range(stages)
        ]

    @property
    def reach(self) -> int:
        """The steps on each side that can change a step's logits."""
        dilated = [*self._layers, *(conv for _, layers, _ in self._stages for conv, _ in layers)]
        return sum(max(conv.taps) for conv in dilated)

    def __call__(self, features: np.ndarray) -> np.ndarray:
        """The last stage's logits (steps, classes) for features (steps, inputs)."""
        x = self._into(features)
        for layer in self._layers:
            x += _relu(layer(x))
        logits = self._out(x)
        for into, layers, out in self._stages:
            x = into(softmax(logits))
            for dilated, mix in layers:
                x += mix(_relu(dilated(x)))
            logits = out(x)
        return logits


def _relu(x: np.ndarray) -> np.ndarray:
    return np.maximum(x, 0, out=x)


def _flush(weights: np.ndarray) -> np.ndarray:
    """Weights that decayed to almost nothing would make denormals, which are many times slower."""
    return np.where(np.abs(weights) < 1e-15, np.float32(0), weights)


def _fuse(first: _Conv, second: _Conv, fusion: _Conv) -> _Conv:
    """Nothing non-linear lies between two dilated convolutions and their fusion: five products, not eight."""
    taps: dict[int, np.ndarray] = {}
    bias = fusion.bias
    for conv, half in zip((first, second), np.split(fusion.taps[0], 2), strict=True):
        bias = bias + conv.bias @ half
        for offset, matrix in conv.taps.items():
            taps[offset] = taps.get(offset, 0) + matrix @ half
    return _Conv(taps, bias)


def _check_shapes(state: dict[str, np.ndarray], source: str | Path) -> tuple[int, int, Sizes]:
    def how_many(pattern: str) -> int:
        return len(list(takewhile(lambda i: f"{pattern.format(i)}.weight" in state, count())))

    maps, inputs = (*np.shape(state.get("PG.conv_1x1_in.weight", ())), 0, 0)[:2]
    classes = np.size(state.get("PG.conv_out.bias", ()))
    sizes = Sizes(maps, *map(how_many, ("PG.conv_fusion.{}", "Rs.{}.conv_out", "Rs.0.layers.{}.conv_1x1")))
    weights = {"PG.conv_1x1_in": (maps, inputs, 1), "PG.conv_out": (classes, maps, 1)}
    for i in range(sizes.layers):
        weights |= {f"PG.conv_dilated_{n}.{i}": (maps, maps, 3) for n in (1, 2)}
        weights[f"PG.conv_fusion.{i}"] = (maps, 2 * maps, 1)
    for r in range(sizes.stages):
        weights |= {f"Rs.{r}.conv_1x1": (maps, classes, 1), f"Rs.{r}.conv_out": (classes, maps, 1)}
        for j in range(sizes.stage_layers):
            weights[f"Rs.{r}.layers.{j}.conv_dilated"] = (maps, maps, 3)
            weights[f"Rs.{r}.layers.{j}.conv_1x1"] = (maps, maps, 1)
    shapes: dict[str, tuple[int, ...]] = {f"{prefix}.weight": shape for prefix, shape in weights.items()}
    shapes |= {f"{prefix}.bias": shape[:1] for prefix, shape in weights.items()}
    for key in sorted({*shapes, *state}):
        if key not in state or state[key].shape != shapes.get(key) or not np.isfinite(state[key]).all():
            cause = f"is no sound MS-TCN2: '{key}' is missing, extra, misshapen or not finite"
            raise WearsegError(source, cause, "Restore the file, or train it again")
    return inputs, classes, sizes
