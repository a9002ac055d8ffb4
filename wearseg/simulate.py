"""Simulated recordings for the demo, tests and benchmarks: a rigid arm that swings about one axis."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from wearseg.reading.formats.watch_header import ACC, GYRO
from wearseg.segments import SPORTS, Segment
from wearseg.support.files import write_bytes

COUNTS_PER_G, COUNTS_PER_DEG_S = 2048, 16.4
WATCH_COUNTS_PER_G, WATCH_COUNTS_PER_DEG_S = 4096, 1 / 0.07
_PACKET_ROWS = 10
_DROPOUT_MS, _DROPOUT_SHARE = 25_000, 0.05  # In a short bout, the share applies.


class _Motion(NamedTuple):
    cycle_hz: float
    swing_rad: float
    sharpness: float  # Near 0 a sine; larger, a quick stroke and a pause.
    lift_rad: float  # The forearm's angle from hanging down, at the start of a swing.
    arm_m: float
    twist_rad: float
    bounce_g: float
    bounces: int  # A cycle.


# Chosen so that the shipped weights recognise them: a score on these shows plumbing, not accuracy.
_MOTIONS = {
    "羽毛球": _Motion(0.29, 3.05, 14.6, 2.6, 0.83, 0.93, 0.14, 4),
    "跳绳": _Motion(2.2, 1.0, 0.1, 0.3, 0.05, 1.4, 1.0, 1),
    "飞鸟": _Motion(0.35, 1.45, 0.3, 0.1, 0.55, 0.1, 0.0, 1),
    "跑步": _Motion(1.4, 0.65, 0.1, 1.2, 0.16, 0.25, 1.2, 2),
    "乒乓球": _Motion(0.7, 1.5, 4.0, 1.0, 0.5, 1.0, 0.1, 2),
}
_RESTING = _Motion(0.05, 0.3, 3.0, 1.0, 0.3, 0.3, 0.0, 1)


def simulate(seed: int, minutes: float = 60, rate_hz: float = 100) -> tuple[np.ndarray, np.ndarray, list[Segment]]:
    """Stamps (rows,), counts (rows, 6) and labels: the five sports in random order, with rests around them."""
    rng = np.random.default_rng(seed)
    rows = max(round(minutes * 60 * rate_hz), 1000)
    time_ms = 1_760_000_000_000 + seed * 86_400_000 + (np.arange(rows) * 1000 / rate_hz).astype(np.int64)
    shares = np.cumsum(np.resize([1, 7], 11) * rng.uniform(0.85, 1.15, 11))
    edges = np.r_[0, shares / shares[-1] * rows].round().astype(int)
    names = [None, *(part for sport in rng.permutation(list(SPORTS)).tolist() for part in (sport, None))]
    parts, labels = [], []
    for name, start, stop in zip(names, edges, edges[1:], strict=False):
        parts.append(_move(_MOTIONS[name] if name else _RESTING, stop - start, rate_hz, rng))
        if name:
            labels.append(Segment(name, int(time_ms[start]), int(time_ms[stop])))
    return time_ms, np.vstack(parts).round().clip(-32768, 32767).astype(np.int64), labels


def as_the_watch_sends(time_ms: np.ndarray, counts: np.ndarray, labels: list[Segment]) -> tuple[np.ndarray, np.ndarray]:
    """What `simulate` gives, at the real watch's scale, in packets, and with the link lost once inside a bout."""
    gains = np.repeat([WATCH_COUNTS_PER_G / COUNTS_PER_G, WATCH_COUNTS_PER_DEG_S / COUNTS_PER_DEG_S], 3)
    # Noise in the last bit, or doubling would leave only even counts.
    dither = np.random.default_rng(0).uniform(-1, 1, counts.shape)
    counts = (counts * gains + dither).round().clip(-32768, 32767).astype(np.int64)
    stamps, (_, start_ms, end_ms, _) = in_packets(time_ms), labels[len(labels) // 2]
    since_loss_ms = stamps - (start_ms + end_ms) // 2
    arrived = (since_loss_ms < 0) | (since_loss_ms >= min(_DROPOUT_MS, _DROPOUT_SHARE * (end_ms - start_ms)))
    return stamps[arrived], counts[arrived]


def in_packets(time_ms: np.ndarray) -> np.ndarray:
    """Every ten rows share the stamp of their first."""
    return time_ms[np.arange(len(time_ms)) // _PACKET_ROWS * _PACKET_ROWS]


def write_watch_file(path: Path, time_ms: np.ndarray, counts: np.ndarray, ppg: np.ndarray | None = None) -> None:
    """Write counts (rows, 6) in the watch's 33 columns. `ppg` is (rows, up to 24), 0 where it has no sample."""
    ppg = np.zeros((len(time_ms), 0), np.int64) if ppg is None else ppg
    header = ["ACC_TIME", "PPG_TIME", "GYRO_TIME", *(f"PPG{i}" for i in range(1, 25)), *ACC, *GYRO]
    row = "%d\t%d\t%d" + "\t%d" * ppg.shape[1] + "\t0" * (24 - ppg.shape[1]) + "\t%d" * 6 + "\n"
    table = np.column_stack([time_ms, time_ms * ppg.any(axis=1), time_ms, ppg, counts])
    blocks = np.array_split(table, len(table) // 10_000 + 1)
    text = "".join((row * len(block)) % tuple(block.ravel().tolist()) for block in blocks)
    write_bytes(path, ("\t".join(header) + "\n" + text).encode())


def _move(motion: _Motion, rows: int, rate_hz: float, rng: np.random.Generator) -> np.ndarray:
    def wander(spread: float, seconds: float) -> np.ndarray:
        knots = rng.normal(0, spread, int(rows / rate_hz / seconds) + 2)
        at = np.arange(rows) / rate_hz / seconds
        return np.interp(at - np.sin(2 * np.pi * at) / (2 * np.pi), np.arange(len(knots)), knots)

    def stroke(phase: np.ndarray) -> np.ndarray:
        return np.expm1(motion.sharpness * (1 + np.cos(phase))) / np.expm1(2 * motion.sharpness)

    def rate_of(values: np.ndarray) -> np.ndarray:
        return np.gradient(values) * rate_hz

    phase = 2 * np.pi * np.cumsum(motion.cycle_hz * rng.uniform(0.92, 1.08) * (1 + wander(0.04, 4))) / rate_hz
    swing = motion.lift_rad + wander(0.08, 3) + motion.swing_rad * (1 + wander(0.1, 2)) * stroke(phase)
    twist = 0.4 + wander(0.1, 2) + motion.twist_rad * stroke(phase - 0.6 / (1 + motion.sharpness) ** 0.5)
    speed = rate_of(swing)
    up = np.maximum(
        1 + motion.bounce_g * (np.cos(motion.bounces * phase) + 0.3 * np.cos(2 * motion.bounces * phase)), 0
    )
    along = up * np.cos(swing) + motion.arm_m * speed**2 / 9.81
    across = up * np.sin(swing) + motion.arm_m * rate_of(speed) / 9.81
    acc = np.array([-along, across * np.sin(twist), across * np.cos(twist)])
    gyro = np.degrees([rate_of(twist), -speed * np.cos(twist), speed * np.sin(twist)])
    noise = rng.normal(0, 12, (rows, 6))
    return np.vstack([acc * COUNTS_PER_G, gyro * COUNTS_PER_DEG_S]).T + noise
