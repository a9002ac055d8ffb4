"""Bringing a recording to m/s² and deg/s, and checking its units against physics."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading import units as measured
from wearseg.reading.recording import Recording

G = 9.80665
ACC_PER_G = {"g": 1.0, "m/s2": G, "mg": 1000.0, "counts": 2048.0}
GYRO_PER_DPS = {"deg/s": 1.0, "rad/s": np.pi / 180, "counts": 16.4}
# The watch's counts per g, each with the gyroscope's counts per deg/s that go with it.
WATCH_SCALES = {4096.0: 1 / 0.07, 2048.0: 16.4}

# Factors by which a measured unit may differ from the stated one. Someone who never rests shows gravity
# only roughly, and the gyroscope's measure is rougher still.
_GRAVITY_FACTOR, _RESTLESS_GRAVITY_FACTOR, _GYRO_FACTOR = 1.3, 3, 5
_FASTEST_DPS = 4000  # The widest range that gyroscopes offer.


def find_units(
    recording: Recording, path: Path, acc_per_g: float | None, gyro_per_dps: float | None
) -> tuple[float, float]:
    """1 g and 1 deg/s in the file's units: as given, else as the file states, else the usual unit that fits."""
    acc_per_g = acc_per_g or recording.origin.one_g or _usual_acc_unit(recording)
    gyro_per_dps = gyro_per_dps or recording.origin.one_dps or WATCH_SCALES.get(acc_per_g)
    return acc_per_g, gyro_per_dps or _usual_gyro_unit(recording, path, acc_per_g)


def to_si(recording: Recording, acc_per_g: float, gyro_per_dps: float, path: Path) -> Recording:
    """The recording in m/s² and deg/s, given how many of its own units make 1 g and 1 deg/s."""
    _check_acc(recording, acc_per_g, path)
    gyro = recording.gyro
    if gyro is not None:
        _check_gyro(recording, gyro, gyro_per_dps, path)
        gyro = gyro / np.float32(gyro_per_dps)
    origin = replace(recording.origin, one_g=G, one_dps=1.0)
    return replace(recording, acc=recording.acc * np.float32(G / acc_per_g), gyro=gyro, origin=origin)


def _usual_acc_unit(recording: Recording) -> float:
    # Without gravity any unit might seem to fit, so there is no guessing beyond the watch's own.
    others = ACC_PER_G.values() if measured.holds_gravity(recording) else ()
    return _nearest(measured.counts_per_g(recording), [*WATCH_SCALES, *others])


def _usual_gyro_unit(recording: Recording, path: Path, acc_per_g: float) -> float:
    if found := measured.gyro_per_dps(recording):
        return _nearest(found, GYRO_PER_DPS.values())
    if recording.gyro is None or measured.acc_unit_name(acc_per_g) == "counts":
        return GYRO_PER_DPS["counts"]
    _check_acc(recording, acc_per_g, path)
    cause = "does not state its gyroscope's unit, and has too little calm movement to show it"
    raise WearsegError(path, cause, "Give --gyro-unit")


def _check_acc(recording: Recording, per_g: float, path: Path) -> None:
    gravity, steady = measured.counts_per_g(recording), measured.holds_gravity(recording)
    if not steady and not (recording.origin.has_gravity and _near(gravity, per_g, _RESTLESS_GRAVITY_FACTOR)):
        raise WearsegError(path, "holds no gravity, which tells postures apart", "Export it with gravity")
    if steady and not _near(gravity, per_g, _GRAVITY_FACTOR):
        cause = f"has the wrong accelerometer unit: at rest it reads {gravity:.4g}, not {per_g:.4g}"
        raise WearsegError(path, cause, f"Give --acc-unit {_unit_name(gravity, ACC_PER_G | {'4096': 4096}, 1.1)}")


def _check_gyro(recording: Recording, gyro: np.ndarray, per_dps: float, path: Path) -> None:
    found = measured.gyro_per_dps(recording)
    if found and not _near(found, per_dps, _GYRO_FACTOR):
        cause = f"has the wrong gyroscope unit: a tilt of 1 deg/s reads about {found:.2g}, not {per_dps:.3g}"
        raise WearsegError(path, cause, f"Give --gyro-unit {_unit_name(found, GYRO_PER_DPS, 3)}")
    fastest = np.percentile(np.abs(gyro), 99.9) / per_dps
    if fastest > _FASTEST_DPS:
        cause = f"has the wrong gyroscope unit: it would be turning at {fastest:.0f} deg/s"
        raise WearsegError(path, cause, "Give the right one with --gyro-unit")


def _nearest(value: float, sizes: Iterable[float]) -> float:
    return min(sizes, key=lambda size: abs(np.log(size / value)))


def _unit_name(value: float, units: dict[str, float], factor: float) -> str:
    return next((name for name, size in units.items() if _near(value, size, factor)), f"{value:.4g}")


def _near(value: float, expected: float, factor: float) -> bool:
    return 1 / factor < value / expected < factor
