"""Spectra and integrals of short frames, each as one cached matrix. At these sizes a product is faster than an FFT."""

from functools import cache

import numpy as np

_SLOWEST_BIN = 2  # Slower changes are drift, which integration would blow up.


def power_spectrum(centred: np.ndarray, points: int) -> np.ndarray:
    """The power of frames (..., samples) in `points // 2 + 1` bins. It sums to about their variance."""
    bins = points // 2 + 1
    squares = np.square(centred @ _fourier(centred.shape[-1], points))
    return squares[..., :bins] + squares[..., bins:]


@cache
def integrator(samples: int, duration: float) -> np.ndarray:
    """The matrix (samples, samples) that integrates a frame over time, by dividing its spectrum by the frequency.

    `duration` is the frame's length in the unit of time that the integral is to have.
    """
    bins = np.arange(_SLOWEST_BIN, samples // 2)[:, None, None]
    lags = np.arange(samples) - np.arange(samples)[:, None]
    angles = 2 * np.pi * bins * lags / samples
    terms = np.sin(angles) / (np.pi * bins) * (duration / samples)
    return terms.sum(axis=0).astype(np.float32)


@cache
def _fourier(samples: int, points: int) -> np.ndarray:
    """The cosines and then the sines of a Hann-tapered transform, shaped (samples, 2 × bins)."""
    taper = np.hanning(samples + 2)[1:-1]
    angles = 2 * np.pi * np.outer(np.arange(samples), np.arange(points // 2 + 1)) / points
    scale = taper[:, None] * np.sqrt(2 / points / np.square(taper).sum())
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    return (waves * scale).astype(np.float32)
