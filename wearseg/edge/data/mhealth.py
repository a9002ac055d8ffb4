"""MHEALTH logs: 24 columns at 50 Hz with no clock, the last a label from 1 to 12, or 0 for none."""

import codecs
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.clock import Session
from wearseg.reading.recording import Recording, user_id_of
from wearseg.segments import Segment, runs
from wearseg.support.text import read_blocks

ACTIVITIES = (
    "standing", "sitting", "lying", "walking", "climbing_stairs", "waist_bends",
    "arm_raises", "knee_bends", "cycling", "jogging", "running", "jumping",
)  # fmt: skip
_COLUMNS, _STEP_MS = 24, 20
_ACC = {"wrist": slice(14, 17), "chest": slice(0, 3)}
# The chest has no gyroscope, so the wrist's serves both.
_GYRO = slice(17, 20)


def read_log(path: Path, sensor: str = "wrist") -> tuple[Recording, list[Segment]]:
    """A log's signal, timed from 0, and its labels. A row with NaN in a column that is used is a gap."""
    if sensor not in _ACC:
        raise WearsegError(path, f"has no sensor '{sensor}'", "Set preprocessing.sensor to wrist or chest")
    if not len(table := _read_rows(path)):
        raise WearsegError(path, "is empty", "Copy or export it again")
    labels = table[:, -1].astype(int)
    segments = [
        Segment(ACTIVITIES[labels[start] - 1], int(start) * _STEP_MS, int(stop) * _STEP_MS)
        for start, stop in zip(*runs(labels), strict=True)
        if labels[start]
    ]
    imu = np.hstack([table[:, _ACC[sensor]], table[:, _GYRO]])
    rows = np.flatnonzero((np.abs(imu) < 1e9).all(axis=1))
    if len(rows) < 2:
        raise WearsegError(path, f"has no signal in the {sensor}'s columns", "Copy or export it again")
    acc, gyro = np.split(imu[rows].T.astype(np.float32), 2)
    time_ms = rows * float(_STEP_MS)
    session = Session(0, len(rows), int(time_ms[0]), int(time_ms[-1]), 1000 / _STEP_MS)
    dropped = {"not a number": len(imu) - len(rows)} if len(rows) < len(imu) else {}
    live = gyro if np.ptp(gyro, axis=1).any() else None
    return Recording(user_id_of(path), time_ms, acc, live, (session,), dropped=dropped), segments


def _read_rows(path: Path) -> np.ndarray:
    text = b"".join(read_blocks(path)).replace(codecs.BOM_UTF8, b"").decode(errors="replace")
    rows = []
    for number, line in enumerate(text.rstrip("\0\x1a\r\n").splitlines(), 1):
        if fields := line.replace('"', " ").replace("−", "-").split():
            try:
                rows.append(_parse_row(fields))
            except ValueError as error:
                remedy = "An MHEALTH log has no header and 24 numbers a line, between spaces or tabs"
                raise WearsegError(path, f"line {number}: {error}", remedy) from error
    return np.array(rows).reshape(-1, _COLUMNS)


def _parse_row(fields: list[str]) -> list[float]:
    if len(fields) != _COLUMNS:
        raise ValueError(f"has {len(fields)} columns")
    row = list(map(float, fields))
    if row[-1] not in range(len(ACTIVITIES) + 1):
        raise ValueError(f"the label {fields[-1]} is not one of 0 to {len(ACTIVITIES)}")
    return row
