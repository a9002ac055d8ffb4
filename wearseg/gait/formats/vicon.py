"""Vicon's text export. Each section has a title, its rate, names, axes, units and frames."""

from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

from wearseg.errors import WearsegError
from wearseg.gait.formats.take import NO_POSITIONS, Take, counter_in, known_units, positions_in, stated_number
from wearseg.support.cells import body_rows, text
from wearseg.support.tables import Table

# The sections that hold positions, the best first, each with its headings for x, y and z.
_AXES = {"trajectories": ["x", "y", "z"], "segments": ["tx", "ty", "tz"], "objects": ["tx", "ty", "tz"]}
_OTHER_SECTIONS = ("devices", "joints", "model outputs")


def recognises(table: Table) -> bool:
    return bool(_sections(table))


def read(table: Table, path: Path) -> Take:
    sections = _sections(table)
    if not (title := next((title for title in _AXES if title in sections), None)):
        raise WearsegError(path, NO_POSITIONS, "Export it from Vicon again, with Trajectories")
    start = sections[title]
    names, axes, units = ([text(cell) for cell in row] for row in table[start + 2 : start + 5])
    axes = [axis.casefold() for axis in axes]
    joints, name = [], ""
    for index in range(len(axes)):
        name = "".join(names[index : index + 1]) or name
        if name and axes[index : index + 3] == _AXES[title]:
            joints.append((name, range(index, index + 3)))
            name = ""
    has_units = not any(units[:1])  # Old versions have the first frame here.
    below = body_rows(table, range(start + 3, start + 4 + has_units))
    rows = {number: below[number] for number in takewhile(lambda number: not _is_title(below[number]), below)}
    return Take(
        positions_in(rows, joints, path),
        [name for name, _ in joints],
        rate_hz=stated_number(table[start + 1][0]),
        frames=counter_in(rows, 0, "Frame", path),
        units=known_units(*(unit for _, xyz in joints for unit in units[xyz.start : xyz.stop])),
        usual_up="z",
    )


def _is_title(row: Sequence[Any]) -> bool:
    return text(row[0])[:1].isalpha() and not any(map(text, row[1:]))


def _sections(table: Table) -> dict[str, int]:
    """The row of each title that has a rate and a whole header below it."""
    titles = (text(row[0]).casefold() if row else "" for row in table[:-4])
    return {
        title: index
        for index, title in enumerate(titles)
        if title in (*_AXES, *_OTHER_SECTIONS) and any(map(stated_number, table[index + 1][:1]))
    }
