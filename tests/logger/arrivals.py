"""How an app that stamps packets as they arrive may see them. Each quirk changes the timestamps in place."""

import numpy as np
from numpy.random import Generator

from tests.logger.samples import Samples


def _packets(samples: Samples) -> tuple[np.ndarray, float]:
    """Each sample's packet, and the time from one packet to the next."""
    return np.arange(len(samples)) // samples.packet, samples.packet * 1000 / samples.rate_hz


def sustained_bursts(rng: Generator, samples: Samples) -> None:
    """The link hands over all that has gathered, again and again. Packets, or single rows, are stamped as written."""
    packets, packet_ms = _packets(samples)
    every_ms = rng.uniform(2, 5) * packet_ms if rng.integers(2) else rng.uniform(300, 1500)
    due_ms = (samples.stamps // every_ms + 1) * every_ms
    units = packets if rng.integers(2) else np.arange(len(samples)) / samples.packet
    apart_ms = rng.uniform(0.03, 0.2) * packet_ms
    samples.stamps = np.floor(np.maximum.accumulate(due_ms - apart_ms * units) + apart_ms * units)
    samples.delay_ms += every_ms


def connection_interval(rng: Generator, samples: Samples) -> None:
    """Bluetooth delivers only at multiples of its connection interval."""
    interval_ms = rng.choice([15, 30, 45, 48.75, 60, 90])
    samples.stamps = np.floor((samples.stamps // interval_ms + 1) * interval_ms)
    samples.delay_ms += interval_ms


def long_stall(rng: Generator, samples: Samples) -> None:
    """Nothing arrives for many seconds, and then the backlog does: under one timestamp, or quickly."""
    packets, packet_ms = _packets(samples)
    seconds = rng.uniform(3, 20)
    if rows := samples.reserve(rng, 1.3 * seconds):
        stall_ms = (rows.stop - rows.start) / 1.3 * 1000 / samples.rate_hz
        after = packets[rows.start :] - packets[rows.start]
        backlog_ms = samples.stamps[rows.start] + stall_ms + after * rng.integers(2) * rng.uniform(0, 0.2) * packet_ms
        samples.stamps[rows.start :] = np.maximum(samples.stamps[rows.start :], np.floor(backlog_ms))
        samples.delay_ms = max(samples.delay_ms, packet_ms)


def row_stamps(rng: Generator, samples: Samples) -> None:
    """A row's time is counted on from its packet's, at about the nominal rate. It may overlap the next packet's."""
    step_ms = round(rng.uniform(0.95, 1.07) * 1000 / samples.rate_hz)
    packets, places = np.divmod(np.arange(len(samples)), samples.packet)
    samples.stamps = samples.stamps[packets * samples.packet] + places * step_ms


QUIRKS = (sustained_bursts, connection_interval, long_stall, row_stamps)
