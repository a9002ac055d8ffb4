"""From the counts in a .gt3x file to g: by one scale, or by the `calibration.json` of an uncalibrated archive."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.blocks import Log
from wearseg.reading.files import File
from wearseg.reading.formats.gt3x_log import stated_scale
from wearseg.support.delimited import parse_number

_SCALE_BY_SERIAL = {"NEO": 341.0, "CLE": 341.0, "MRA": 341.0, "MOS": 256.0, "TAS": 256.0}  # Counts per g.
_MATRIX_METHOD = 2
_SENSITIVITY_STEP = 0.01  # Sensitivities are stored in hundredths of a count per g.
_CROSS_AXIS_BASE = 250  # A sensitivity between two axes is stored as its difference from this many counts per g.
_CSV_REMEDY = "Copy it again, or export it as CSV"


class Scale(NamedTuple):
    """g is `(counts - zero) / counts_per_g`, and then `mixing @` that, if there is such a (3, 3) matrix."""

    counts_per_g: float
    zero: np.ndarray | int = 0
    mixing: np.ndarray | None = None

    def in_g(self, counts: np.ndarray) -> np.ndarray:
        """Counts (..., 3) to g (3, samples)."""
        counts = counts.reshape(-1, 3) - self.zero
        acc = np.divide(counts.T, np.float32(self.counts_per_g), dtype=np.float32, order="C")
        return acc if self.mixing is None else self.mixing.astype(np.float32) @ acc


def find_scale(file: File, info: Mapping[str, str], calibration: File | None, rate_hz: float, log: Log) -> Scale:
    """`file` holds the signal, and `info` has the lines of `info.txt`."""
    if calibration and (scale := _calibrated_scale(calibration, rate_hz)):
        log.notes.append("its counts were calibrated by calibration.json")
        return scale
    serial = info.get("Serial Number", "")
    stated = parse_number(info.get("Acceleration Scale", ""))
    counts_per_g = stated if stated > 0 else stated_scale(file) or _SCALE_BY_SERIAL.get(serial[:3])
    if not counts_per_g:
        raise WearsegError(file.path, "is a .gt3x file that states no scale", _CSV_REMEDY)
    if serial.startswith("MOS") and info.get("Firmware") == "1.6.0":  # As ActiGraph's notes on the format say.
        log.notes.append("x and y were turned back, as firmware 1.6.0 needs")
        return Scale(counts_per_g, mixing=np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]]))
    return Scale(counts_per_g)


def _calibrated_scale(file: File, rate_hz: float) -> Scale | None:
    """None if the device has calibrated the counts already."""
    try:
        stored = json.loads(file.text_head.decode("utf-8-sig"))
        if stored["isCalibrated"]:
            return None
        if stored["calibrationMethod"] != _MATRIX_METHOD:
            raise ValueError(f"method {stored['calibrationMethod']}")
        zero = np.array([stored[f"offset{axis}_{rate_hz:g}"] for axis in "XYZ"], float)
        mixing = np.array([[_g_per_count(stored, row, column, rate_hz) for column in "XYZ"] for row in "XYZ"])
    except (KeyError, TypeError, ValueError, ZeroDivisionError) as error:
        cause = f"has a calibration.json that cannot be applied ({error}), so its scale is not known"
        raise WearsegError(file.path, cause, _CSV_REMEDY) from error
    return Scale(1.0, zero, mixing)


def _g_per_count(stored: Mapping[str, Any], axis: str, other: str, rate_hz: float) -> float:
    """What one count of the `other` axis adds to `axis`."""
    pair = "".join(sorted(axis + other))
    sensitivity = _SENSITIVITY_STEP * stored[f"sensitivity{pair}_{rate_hz:g}"]
    if axis == other:
        return 1 / sensitivity
    return 1 / (_CROSS_AXIS_BASE + sensitivity) - 1 / _CROSS_AXIS_BASE
