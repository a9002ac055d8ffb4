"""Refuses a table whose rows belong to several sensors or people, with a column that says which.

A label divides one sensor's rows, so each value's times have holes. A second sensor's rows are extra, and leave none.
"""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.blocks import Block
from wearseg.reading.tabular.column_names import split_unit
from wearseg.reading.tabular.date_column import cell_texts
from wearseg.reading.tabular.fields import Fields
from wearseg.reading.tabular.preview import Head

_HEADING = "(sensor|device|imu|node|传感器|设备)(id|name|type|no|location|类型|编号)?|placement|side|mac(address)?"
_PERSON = "(user|subject|participant|person|patient)(id)?|pid|(用户|受试者)(id|编号)?"
_NO_NAME = {"", "nan", "na", "null", "none"}
_SENSOR = re.compile(r"(?<![a-z])(acc|gyr|mag)(el|elerometer|o|oscope|netometer|netic)?(?![a-z])")
_MOST_SENSORS, _FEWEST_TURNS = 20, 5
_SAMPLE_ROWS = 2000  # Of each block, for speed.
_RESTART_MS = 1000  # Rows that are only out of order step back by less.
_HOLE_STEPS = 1.5  # One missing row makes a step twice as long.
_JUMP_FACTOR = 2  # In one signal, the next row is no further away than a later one.


def columns_of_kinds(head: Head, used: set[int | None]) -> list[int]:
    """The other columns that start with so few values that these could be sensors."""
    return [c for c in range(head.width) if c not in used and 0 < len(set(head.cells(c))) <= _MOST_SENSORS]


def names_people(heading: str, first_cells: Iterable[object]) -> bool:
    """A plain `id` that changes within the first rows counts rows or packets."""
    name = split_unit(heading)[0]
    return bool(re.fullmatch(_PERSON, name)) or (name == "id" and len(set(first_cells)) == 1)


def refuse_people(head: Head, column: int, fields: Fields, seen: set[str]) -> None:
    """Look at rows from all over the block. `seen` gathers the names, but not one that a garbled row gives once."""
    rows = np.linspace(0, len(fields) - 1, min(len(fields), _SAMPLE_ROWS), dtype=int)
    counts = Counter(cell.strip('" ') for cell in cell_texts(fields, fields.bounds(column), rows))
    seen |= {name for name, count in counts.items() if count > 1 and name.lower() not in _NO_NAME}
    if len(people := sorted(seen - {head.name(column)})) > 1:  # Files that were joined repeat their header.
        cause = f"holds several people: {head.name(column)} has {people[0]:.40} and {people[1]:.40}"
        raise WearsegError(head.file.path, cause, "Give each a file, or rename that column if it names no people")


def refuse_turns(head: Head, column: int, fields: Fields, block: Block, is_parted: bool) -> None:
    """Look at the middle of the block, and at each side of a clock's restart. Rows without a sample do no harm."""
    samples = np.flatnonzero(np.isfinite(block.time_ms + block.acc[:3].sum(axis=0)))
    restarts = np.flatnonzero(np.diff(block.time_ms[samples]) < -_RESTART_MS)[:_MOST_SENSORS]
    middle = samples[max(len(samples) - _SAMPLE_ROWS, 0) // 2 :][:_SAMPLE_ROWS]
    is_named = bool(re.fullmatch(_HEADING, split_unit(head.name(column))[0]))
    for rows in [middle, *(samples[row : row + 2] for row in restarts)]:
        cells = cell_texts(fields, fields.bounds(column), rows)
        names = sorted({cell.strip('" ') for cell in cells})
        if not 1 < len(names) <= _MOST_SENSORS:
            continue
        is_shown = _take_turns(np.array(cells), block.take(rows), is_named) if rows is middle else is_named
        sensors = {found[1] for name in names if (found := _SENSOR.search(name.lower()))}
        if (is_shown and not is_parted) or len(sensors) > 1:
            cause = f"mixes the rows of several sensors: {head.name(column)} has {names[0]:.40} and {names[1]:.40}"
            remedy = "Give each sensor's rows a file of their own, like P01_acc.csv and P01_gyro.csv"
            raise WearsegError(head.file.path, cause, remedy)


def _take_turns(cells: np.ndarray, block: Block, is_named: bool) -> bool:
    """Whether the commonest value goes on without a hole, while the heading or the signal sets the other rows apart."""
    values, counts = np.unique(cells, return_counts=True)
    own = np.flatnonzero(cells == values[counts.argmax()])
    is_turn = np.diff(own) > 1
    steps_ms = np.abs(np.diff(block.time_ms[own]))
    if is_turn.sum() < _FEWEST_TURNS or not steps_ms.any():
        return False
    has_holes = np.median(steps_ms[is_turn]) > _HOLE_STEPS * np.median(steps_ms[steps_ms > 0])
    before, after = own[:-1][is_turn], own[1:][is_turn]
    jump, own_step = (np.abs(block.acc[:3, rows] - block.acc[:3, before]).mean() for rows in (before + 1, after))
    return not has_holes and (is_named or jump > _JUMP_FACTOR * own_step)
