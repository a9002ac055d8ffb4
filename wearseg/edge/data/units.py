"""Bringing a recording to m/s² and deg/s, and checking the stated units against physics."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.features.grid import counts_per_g, holds_gravity, low_pass
from wearseg.reading.recording import Recording

G = 9.80665
ACC_PER_G = {"g": 1.0, "m/s2": G, "mg": 1000.0, "counts": 2048.0}
GYRO_PER_DPS = {"deg/s": 1.0, "rad/s": np.pi / 180, "counts": 16.4}
# The watch's counts per g, each with the gyroscope's counts per deg/s that go with it.
WATCH_SCALES = {4096.0: 1 / 0.07, 2048.0: 16.4}
_FASTEST_DPS = 4000
_MIN_CALM_S = 20


def watch_units(recording: Recording, acc_per_g: float | None = None) -> tuple[float, float]:
    """Counts per g and per deg/s for one of the watch's files: the scale that gravity fits best, unless given."""
    if acc_per_g is None:
        gravity = counts_per_g(recording)
        acc_per_g = min(WATCH_SCALES, key=lambda scale: abs(np.log(scale / gravity)))
    return acc_per_g, WATCH_SCALES.get(acc_per_g, GYRO_PER_DPS["counts"])


def to_si(recording: Recording, acc_per_g: float, gyro_per_dps: float, path: Path) -> Recording:
    """The recording in m/s² and deg/s, given how many of its own units make 1 g and 1 deg/s."""
    gravity, steady = counts_per_g(recording), holds_gravity(recording)
    # Someone who never rests shows gravity only roughly.
    if not _near(gravity, acc_per_g, 1.3 if steady else 3):
        cause = f"has the wrong accelerometer unit: at rest it reads {gravity:.4g}, not {acc_per_g:.4g}"
        remedy = f"Give --acc-unit {_unit_name(gravity, ACC_PER_G, 1.1)}"
        raise WearsegError(path, cause, remedy if steady else "Export it with gravity")
    recording = replace(recording, acc=recording.acc * np.float32(G / acc_per_g))
    if recording.gyro is None:
        return recording
    _check_gyro(recording, recording.gyro, gyro_per_dps, path)
    return replace(recording, gyro=recording.gyro / np.float32(gyro_per_dps))


def _check_gyro(recording: Recording, gyro: np.ndarray, per_dps: float, path: Path) -> None:
    found = _gyro_scale(recording, gyro)
    if found and not _near(found, per_dps, 5):
        cause = f"has the wrong gyroscope unit: a tilt of 1 deg/s reads about {found:.2g}, not {per_dps:.3g}"
        raise WearsegError(path, cause, f"Give --gyro-unit {_unit_name(found, GYRO_PER_DPS, 3)}")
    if (fastest := np.percentile(np.abs(gyro), 99.9) / per_dps) > _FASTEST_DPS:
        cause = f"has the wrong gyroscope unit: it would be turning at {fastest:.0f} deg/s"
        raise WearsegError(path, cause, "Give the right one with --gyro-unit")


def _gyro_scale(recording: Recording, gyro: np.ndarray) -> float | None:
    """What the gyroscope reads while gravity turns at 1 deg/s; None where the two do not move together."""
    second = recording.rate_hz
    # The accelerometer follows tilt only while it feels little but gravity, and no samples are missing.
    calm = low_pass(np.abs(np.linalg.norm(recording.acc, axis=0) / G - 1), second) < 0.1
    calm &= low_pass(np.gradient(recording.time_ms), second + 2) < 1200 / second
    if calm.sum() < _MIN_CALM_S * second:
        return None
    down, spin = (np.array([low_pass(axis, second) for axis in sensor], float).T for sensor in (recording.acc, gyro))
    down /= np.maximum(np.linalg.norm(down, axis=1, keepdims=True), 1e-9)
    seen = np.degrees(np.gradient(down, axis=0) * second)[calm].ravel()
    felt = np.cross(down, spin - np.median(spin, axis=0))[calm].ravel()
    seen_size, felt_size = np.linalg.norm(seen), np.linalg.norm(felt)
    return float(felt_size / seen_size) if seen @ felt > 0.6 * seen_size * felt_size else None


def _unit_name(value: float, units: dict[str, float], tolerance: float) -> str:
    return next((name for name, size in units.items() if _near(value, size, tolerance)), f"{value:.4g}")


def _near(value: float, expected: float, factor: float) -> bool:
    return 1 / factor < value / expected < factor
