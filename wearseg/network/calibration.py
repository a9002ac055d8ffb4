"""Softmax, and calibration by temperature scaling."""

import math

import numpy as np


def log_softmax(logits: np.ndarray, temperature: float = 1.0) -> np.ndarray:
    """Log-probabilities of logits shaped (items, classes), floored so that `exp` gives no denormals."""
    shifted = np.maximum((logits - logits.max(axis=1, keepdims=True)) / temperature, -40)
    return shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True))


def softmax(logits: np.ndarray, temperature: float = 1.0) -> np.ndarray:
    """Probabilities of logits shaped (items, classes)."""
    return np.exp(log_softmax(logits, temperature))


def calibrated(logits: np.ndarray, temperature: float, min_probability: float = 0.0) -> np.ndarray:
    """`softmax`, where each probability is first raised to `min_probability`."""
    if min_probability:
        logits = np.maximum(log_softmax(logits), math.log(min_probability))
    return softmax(logits, temperature)


def fit_temperature(logits: np.ndarray, labels: np.ndarray, low: float = 0.25, high: float = 8.0) -> float:
    """The temperature in [low, high] that minimises the negative log-likelihood of `labels`.

    The loss is convex in 1 / temperature, so bisecting on the sign of its slope finds the minimum.
    """
    true_logit = logits[np.arange(len(labels)), labels].mean(dtype=float)
    for _ in range(16):
        middle = (low * high) ** 0.5
        overconfident = (softmax(logits, middle) * logits).sum(axis=1).mean(dtype=float) > true_logit
        low, high = (middle, high) if overconfident else (low, middle)
    return float((low * high) ** 0.5)


def reliability(probabilities: np.ndarray, labels: np.ndarray, bins: int = 15) -> np.ndarray:
    """Rows of (mean confidence, accuracy, share of items), for bins of equal count."""
    confidence, correct = probabilities.max(axis=1), probabilities.argmax(axis=1) == labels
    groups = np.array_split(np.argsort(confidence, kind="stable"), min(bins, len(labels)))
    return np.array([(confidence[g].mean(), correct[g].mean(), len(g) / len(labels)) for g in groups])


def expected_calibration_error(probabilities: np.ndarray, labels: np.ndarray, bins: int = 15) -> float:
    """The mean distance between confidence and accuracy over bins of equal count."""
    confidence, accuracy, share = reliability(probabilities, labels, bins).T
    return float(share @ np.abs(confidence - accuracy))


def confusion(true: np.ndarray, predicted: np.ndarray, classes: int) -> np.ndarray:
    """Counts shaped (true class, predicted class)."""
    return np.bincount(true * classes + predicted, minlength=classes**2).reshape(classes, classes)
