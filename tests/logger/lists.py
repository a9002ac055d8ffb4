"""How an app may lay the sensors' lists side by side. Each quirk changes which samples share a line."""

import numpy as np
from numpy.random import Generator

from tests.logger.samples import NO_SAMPLE, Samples


def own_gyro_clock(rng: Generator, samples: Samples, lines: np.ndarray) -> np.ndarray:
    """The gyroscope has its own timestamps, start, rate and losses. The shorter list is padded with zeros.

    `lines` is (lines, 2): the accelerometer's sample and the gyroscope's. The lists are written whole, or in frames.
    """
    if samples.has_conflicts and not samples.has_gyro.all():  # A short second take fills any loss of the first.
        return lines
    numbers = np.arange(len(samples))
    packets = numbers // samples.packet
    is_exact = np.abs(samples.stamps - samples.time_ms[packets * samples.packet]).max() < 2
    is_stamped_by_row = rng.integers(2) and is_exact
    offsets_ms = np.floor(is_stamped_by_row * (numbers % samples.packet) * 1000 / samples.rate_hz) + rng.integers(3)
    samples.gyro_stamps = samples.stamps + offsets_ms

    # An arrival time says nothing of a loss that is shorter than the usual delay.
    hides_losses = bool(samples.delay_ms) or samples.has_conflicts
    is_received = rng.random((2, packets[-1] + 1)) >= rng.choice([0, 0.02], (2, 1)) * (not hides_losses)
    has_acc, has_gyro = is_received[:, packets]
    has_gyro &= (numbers >= samples.rows(rng.uniform(0, 8)) * rng.integers(2)) & (samples.stamps > 0)
    if samples.packet % 2 == 0 and rng.random() < 0.3:
        has_gyro &= numbers % 2 == 0
    frames = []
    for frame in np.array_split(lines[:, 0], 1 if rng.integers(2) else len(lines) // samples.rows(1)):
        lists = frame[has_acc[frame]], frame[has_gyro[frame]]
        frames.append(np.full((max(map(len, lists)), 2), NO_SAMPLE))
        for column, own in zip(frames[-1].T, lists, strict=True):
            column[: len(own)] = own
    return np.concatenate(frames)


def padding_rows(rng: Generator, samples: Samples, lines: np.ndarray) -> np.ndarray:
    """Some lines hold neither sensor, as when they are there for the PPG."""
    return np.insert(lines, np.flatnonzero(rng.random(len(lines)) < rng.uniform(0.01, 0.1)), NO_SAMPLE, axis=0)


QUIRKS = (own_gyro_clock, padding_rows)
