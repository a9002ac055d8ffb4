"""Bringing a recording to m/s² and deg/s, and checking its units against physics."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.features import measured_units as measured
from wearseg.reading.recording import Recording
from wearseg.reading.units import ACC_UNITS, GYRO_UNITS, STANDARD_GRAVITY, USUAL_ONE_G, WATCH_SCALES, acc_unit

# The names that --acc-unit and --gyro-unit take. `counts` are those of the watch at ±16 g.
_WATCH_COUNTS = 2048.0
G = STANDARD_GRAVITY
ACC_PER_G = {name.replace("²", "2"): size for name, size in ACC_UNITS.items()} | {"counts": _WATCH_COUNTS}
GYRO_PER_DPS = GYRO_UNITS | {"counts": WATCH_SCALES[_WATCH_COUNTS]}

# Factors by which a measured unit may differ from the stated one. Someone who never rests shows gravity
# only roughly, and the gyroscope's measure is rougher still.
_GRAVITY_FACTOR, _RESTLESS_GRAVITY_FACTOR, _GYRO_FACTOR = 1.3, 3, 5
_REST_FACTOR = 1.3  # At rest, the middle half of the still lengths lie within this factor of each other.
_FASTEST_DPS = 4000  # The widest range that gyroscopes offer.


def find_units(
    recording: Recording, path: Path, acc_per_g: float | None, gyro_per_dps: float | None
) -> tuple[float, float]:
    """1 g and 1 deg/s in the file's units: as given, else as the file states, else the usual unit that fits."""
    known_per_g = acc_per_g or recording.origin.one_g
    acc_per_g = known_per_g or _usual_acc_unit(recording)
    gyro_per_dps = gyro_per_dps or recording.origin.one_dps or WATCH_SCALES.get(acc_per_g)
    if gyro_per_dps:
        return acc_per_g, gyro_per_dps
    if found := measured.gyro_per_dps(recording):
        return acc_per_g, _nearest(found, GYRO_PER_DPS.values())
    if recording.gyro is None or (known_per_g and acc_unit(known_per_g).name == "counts"):
        return acc_per_g, GYRO_PER_DPS["counts"]
    _check_acc(recording, acc_per_g, path)
    cause = "does not state its gyroscope's unit, and has too little calm movement to show it"
    raise WearsegError(path, cause, "Give --gyro-unit")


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
    gravity = measured.counts_per_g(recording)
    if not measured.holds_gravity(recording):  # Any unit might seem to fit, so only the watch's are tried.
        return _nearest(gravity, WATCH_SCALES)
    one_g = acc_unit(gravity).one_g
    if one_g in USUAL_ONE_G and _rests(recording):
        return one_g
    return _nearest(gravity, [*WATCH_SCALES, *ACC_UNITS.values()])  # A poorly calibrated sensor, or a rough measure.


def _rests(recording: Recording) -> bool:
    """Whether the stillest moments agree on gravity's length. In a recording of nothing but sport they do not."""
    low, high = np.percentile(recording.still_lengths, [25, 75])
    return bool(high < _REST_FACTOR * low)


def _check_acc(recording: Recording, per_g: float, path: Path) -> None:
    gravity = measured.counts_per_g(recording)
    is_roughly_right = _near(gravity, per_g, _RESTLESS_GRAVITY_FACTOR)
    if not measured.holds_gravity(recording):
        if not (recording.origin.has_gravity and is_roughly_right):
            raise WearsegError(path, "holds no gravity, which tells postures apart", "Export it with gravity")
    elif not (_near(gravity, per_g, _GRAVITY_FACTOR) if _rests(recording) else is_roughly_right):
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
