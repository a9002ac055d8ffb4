"""Dilated convolutions on (steps, maps) arrays, as matrix products."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# Winograd's F(4, 3) gives 4 outputs of a 3-tap filter from 6 inputs with 6 products, where the definition takes 12.
_OUTPUTS, _INPUTS = 4, 6
_POINTS = (0, 0.625, -0.625, 1.5, -1.5)  # With these, it rounds only twice as much as the definition.
_MIN_WINOGRAD_MAPS = 128  # With fewer, its extra passes over the data cost what the products save.
_MIN_WINOGRAD_STEPS = 256  # With fewer, transforming the weights costs that.
_MAX_WINOGRAD_SHARE = 0.7  # Of the definition's products. Padding to whole tiles can use up the saving.
_MIN_WEIGHT = 1e-15  # Weights that decayed below this would make denormal numbers, which are many times slower.


@dataclass(frozen=True)
class Conv:
    """y[t] = bias + the sum over offsets of x[t + offset] @ taps[offset], with zeros beyond the ends of x."""

    taps: dict[int, np.ndarray]
    bias: np.ndarray

    @staticmethod
    def from_torch(weight: np.ndarray, bias: np.ndarray, dilation: int = 1) -> "Conv":
        """From a Conv1d's weight, shaped (out, in, taps)."""
        middle = weight.shape[2] // 2
        taps = {(k - middle) * dilation: tap.copy() for k, tap in enumerate(_without_tiny(weight).T)}
        return Conv(taps, _without_tiny(bias))

    def __call__(self, x: np.ndarray) -> np.ndarray:
        taps = dict(self.taps)
        centre = taps.pop(0)
        dilation = min((offset for offset in taps if _winograd_pays(x, offset)), default=0)
        y = _winograd(x, dilation, taps.pop(-dilation), centre, taps.pop(dilation)) if dilation else x @ centre
        y += self.bias
        for offset, matrix in taps.items():
            if 0 < offset < len(x):
                y[:-offset] += x[offset:] @ matrix
            elif 0 < -offset < len(x):
                y[-offset:] += x[:offset] @ matrix
        return y


def fuse(first: Conv, second: Conv, fusion: Conv) -> Conv:
    """One convolution for two side by side and the 1x1 that mixes them. It has five taps in place of eight."""
    taps: dict[int, np.ndarray] = {}
    bias = fusion.bias
    for conv, half in zip((first, second), np.split(fusion.taps[0], 2), strict=True):
        bias = bias + conv.bias @ half
        for offset, matrix in conv.taps.items():
            taps[offset] = taps.get(offset, 0) + matrix @ half
    return Conv(taps, bias)


def _without_tiny(weights: np.ndarray) -> np.ndarray:
    is_tiny = np.abs(weights) < _MIN_WEIGHT
    return np.where(is_tiny, np.float32(0), weights) if is_tiny.any() else weights


def _winograd_pays(x: np.ndarray, dilation: int) -> bool:
    steps, maps = x.shape
    if dilation <= 0 or maps < _MIN_WINOGRAD_MAPS or steps < _MIN_WINOGRAD_STEPS:
        return False
    tiles = math.ceil(steps / (_OUTPUTS * dilation))
    products, by_definition = tiles * _INPUTS * dilation, 3 * steps - 2 * dilation
    return products < _MAX_WINOGRAD_SHARE * by_definition


def _winograd(x: np.ndarray, dilation: int, *taps: np.ndarray) -> np.ndarray:
    """The convolution with three taps, as A (B x * G taps) on tiles whose inputs lie `dilation` steps apart."""
    from_inputs, from_taps, to_outputs = _winograd_matrices()
    steps, maps = x.shape
    tiles = math.ceil(steps / (_OUTPUTS * dilation))
    padded = np.pad(x, ((dilation, (tiles * _OUTPUTS + 1) * dilation - steps), (0, 0)))
    blocks = padded.reshape(-1, dilation * maps)  # A row holds `dilation` steps, so the taps meet adjacent rows.
    inputs = sliding_window_view(blocks, _INPUTS, axis=0)[::_OUTPUTS].swapaxes(1, 2)

    transformed = np.empty((_INPUTS, tiles, dilation * maps), x.dtype)
    np.matmul(from_inputs, inputs, out=transformed.swapaxes(0, 1))
    filters = np.tensordot(from_taps, np.array(taps), 1)
    products = transformed.reshape(_INPUTS, -1, maps) @ filters
    outputs = to_outputs @ products.reshape(_INPUTS, tiles, -1).swapaxes(0, 1)
    return outputs.reshape(-1, filters.shape[2])[:steps]


@cache
def _winograd_matrices() -> tuple[np.ndarray, ...]:
    """B, G and A. They evaluate and interpolate polynomials at `_POINTS` and at infinity (Toom-Cook)."""

    def evaluation(terms: int) -> np.ndarray:
        return np.vstack([np.vander(_POINTS, terms, increasing=True), np.eye(terms)[-1]])

    matrices = np.linalg.inv(evaluation(_INPUTS)).T, evaluation(3), evaluation(_OUTPUTS).T
    return tuple(np.ascontiguousarray(matrix, np.float32) for matrix in matrices)
