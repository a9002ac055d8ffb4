"""Refuses a table whose rows belong to several sensors or devices, with a column that says which."""

import re
from itertools import combinations

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.tabular.column_names import split_unit
from wearseg.reading.tabular.fields import Fields
from wearseg.reading.tabular.preview import Head

_HEADING = re.compile(
    r"(sensor|device|imu|node|传感器|设备)(id|name|type|no|location|类型|编号)?|placement|mac(address)?"
)
_SENSOR_NAME = re.compile(r"(.*[\W_])?(acc(el(erometer)?)?|gyro?(scope)?)([\W_].*)?", re.IGNORECASE)
_MOST_SENSORS, _FEWEST_TURNS = 20, 3
_JUMP_FACTOR, _JUMP_SHARE = 3, 0.2  # A turn jumps so many times as far as a sensor's own step, and this share of 1 g.
_STRIDE = 11  # Not every row need be looked at. A prime number does not fall in step with the turns.
_SHARED_MS = 1000  # A garbled cell shares no time with another value.


class Turns:
    """Keeps the span of time of each value in such columns. A device that replaces another shares no time with it."""

    def __init__(self, head: Head, acc: list[int], used: set[int]) -> None:
        self._head = head
        columns = [column for column in range(head.width) if column not in used and _says_whose(head, column, acc)]
        self._spans_ms: dict[int, dict[bytes, tuple[float, float]]] = {column: {} for column in columns}

    def check(self, fields: Fields, time_ms: np.ndarray) -> None:
        """Raise once two values of a column have been seen in the same time."""
        for column, spans_ms in self._spans_ms.items():
            rows = np.flatnonzero(np.isfinite(time_ms))[::_STRIDE]
            starts, ends = (side[rows].tolist() for side in fields.bounds(column))
            for start, end, row_ms in zip(starts, ends, time_ms[rows].tolist(), strict=True):
                value = fields.block[start:end].strip(b'" ')
                if value in spans_ms or (value and len(spans_ms) < _MOST_SENSORS):
                    first_ms, last_ms = spans_ms.get(value, (row_ms, row_ms))
                    spans_ms[value] = min(first_ms, row_ms), max(last_ms, row_ms)
            for one, other in combinations(spans_ms, 2):
                firsts_ms, lasts_ms = zip(spans_ms[one], spans_ms[other], strict=True)
                if min(lasts_ms) - max(firsts_ms) > _SHARED_MS:
                    values = (one[:40] + b" and " + other[:40]).decode(errors="replace")
                    cause = f"mixes the rows of several sensors: {self._head.name(column)} has {values} at one time"
                    remedy = "Give each sensor's rows a file of their own, like P01_acc.csv and P01_gyro.csv"
                    raise WearsegError(self._head.file.path, cause, remedy)


def _says_whose(head: Head, column: int, acc: list[int]) -> bool:
    """By its heading, by a sensor's name in it, or because the signal jumps whenever its value changes."""
    values = set(head.cells(column))
    if not 0 < len(values) <= _MOST_SENSORS:
        return False
    if _HEADING.fullmatch(split_unit(head.name(column))[0]) or any(map(_SENSOR_NAME.fullmatch, values)):
        return True
    cells, signal = head.cells(column), head.numbers(acc).T
    if len(cells) != len(signal):
        return False
    turns = [row for row in range(1, len(cells)) if cells[row] != cells[row - 1] and cells[row] in cells[:row]]
    if len(turns) < _FEWEST_TURNS:
        return False
    own_last = [row - 1 - cells[row - 1 :: -1].index(cells[row]) for row in turns]
    jump = np.median(np.linalg.norm(signal[turns] - signal[np.subtract(turns, 1)], axis=1))
    own_step = np.median(np.linalg.norm(signal[turns] - signal[own_last], axis=1))
    return bool(jump > max(_JUMP_FACTOR * own_step, _JUMP_SHARE * np.median(np.linalg.norm(signal, axis=1))))
