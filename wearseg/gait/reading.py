"""A motion-capture workbook or CSV file as a `Motion`."""

from dataclasses import replace
from io import BytesIO
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.gait.header import Header, Table, find_header, stated_rate
from wearseg.gait.motion import Motion
from wearseg.support.cells import NumberedRows, body_rows, numbers, words
from wearseg.support.console import warn
from wearseg.support.files import read_bytes
from wearseg.support.sheets import read_sheets

NO_POSITIONS = "has no columns of positions"
SUIT_RATE_HZ = 60.0
_CORRECT = "Correct the cell, or empty it"


def read_motion(
    path: str | Path,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    up: str | None = None,
    sheet: str | None = None,
) -> Motion:
    """Read a frame a row. What is not given is taken from the file where that is safe, or else asked for."""
    path = Path(path)
    table, notes = _read_tables(path, sheet)
    if not (header := find_header(table)):
        raise WearsegError(path, NO_POSITIONS, "Head them like 'Pelvis x', 'Pelvis y', 'Pelvis z'")
    if not (rows := body_rows(table, header.rows)):
        raise WearsegError(path, "has no frame under its header", "Export it again")
    if header.repeated:
        raise WearsegError(path, f"has several columns for '{header.repeated[0]}'", "Give each joint its own name")
    if not unit and len(header.units) > 1:
        raise WearsegError(path, f"mixes the units {', '.join(sorted(header.units))}", "Convert it to one")
    columns = [[numbers(rows, i, header.headings[i], path, _CORRECT) for i in xyz] for xyz in header.joints.values()]
    frames, times = (_counter(rows, header, index, path) for index in (header.frame, header.time))
    slots = _slots(times if frames is None else frames, len(rows), path)
    rate_hz = rate_hz or _timed_rate(times, slots, header)
    if not rate_hz:
        # An export of every second frame keeps the rate and the frame numbers of the whole take.
        thinning = 1.0 if frames is None else _usual_step(frames) or 1.0
        rate_hz = (stated_rate([*table[: header.rows.start], *notes]) or _suit_rate(header, path)) / thinning
    positions = np.full((slots[-1] + 1, len(columns), 3), np.nan)
    positions[slots] = np.transpose(columns, (2, 0, 1))
    unit, up = unit or next(iter(header.units), None), up or header.up
    motion = Motion.from_array(positions, rate_hz, unit=unit, up=up, joints=list(header.joints), source=path)
    numbered = np.interp(motion.frames, slots, np.arange(len(rows)) if frames is None else frames)
    return replace(motion, frames=numbered.round().astype(int))


def _read_tables(path: Path, sheet: str | None) -> tuple[Table, Table]:
    """The table of positions, and the rows of any sheets of notes."""
    if not (data := read_bytes(path)).startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_sheets(path)[""], []
    # A suit's export has some twenty large sheets, so only the needed ones are parsed.
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(BytesIO(data))

        def load(name: str) -> Table:
            return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

        names = book.sheet_names
        notes = [row for name in names if {"information", "info"} & {*words(name)} for row in load(name)]
        named = [name for name in names if (name == sheet if sheet else "position" in name.casefold())]
        tables = {name: table for name in named or names if find_header(table := load(name))}
    except CalamineError as error:
        raise WearsegError(path, f"is not a readable workbook ({error})", "Save it again as .xlsx") from error
    if (sheet and not named) or len(tables) > 1:
        cause = f"has no sheet '{sheet}'" if sheet else "has x, y and z columns on several sheets"
        raise WearsegError(path, cause, f"Give --sheet, one of: {', '.join(tables or names)}")
    return next(iter(tables.values()), []), notes


def _counter(rows: NumberedRows, header: Header, index: int | None, path: Path) -> np.ndarray | None:
    """A column of frame numbers or times, which must not run backwards; None if there is no such column."""
    if index is None:
        return None
    heading = header.headings[index]
    try:
        values = numbers(rows, index, heading, path, _CORRECT)
    except WearsegError:
        if heading and index == header.frame:
            raise
        return None  # Clock times and unheaded notes do no harm: the rate is asked for instead.
    if np.isnan(values).all() or not (heading or (values == values.round()).all()):
        return None
    if len(faults := np.flatnonzero(~np.isfinite(values) | (values < np.maximum.accumulate(values)))):
        cause = f"row {list(rows)[faults[0]]}: '{heading or 'frame'}' is empty or runs backwards"
        raise WearsegError(path, cause, "Give one take a file, with its rows in order")
    return values


def _slots(counter: np.ndarray | None, count: int, path: Path) -> np.ndarray:
    """Each row's place among evenly spaced frames, which leaves room for the dropped ones."""
    if counter is None or not (step := _usual_step(counter)):
        return np.arange(count)
    slots = np.r_[0, np.cumsum(np.maximum(np.round(np.diff(counter) / step), 1))]
    if slots[-1] > 10 * count + 500_000:
        raise WearsegError(path, "has frames or times that leap far ahead", "Give one take a file")
    return slots.astype(int)


def _usual_step(counter: np.ndarray) -> float | None:
    steps = np.diff(counter)
    return float(np.median(steps[steps > 0])) if steps.any() else None


def _suit_rate(header: Header, path: Path) -> float:
    if "pelvis" not in header.joints or header.time is not None:
        raise WearsegError(path, "does not state its frame rate in a readable way", "Give --rate in frames a second")
    warn(f"warning: {path}: states no frame rate; taking a suit's {SUIT_RATE_HZ:g} Hz (see --rate)")
    return SUIT_RATE_HZ


def _timed_rate(times: np.ndarray | None, slots: np.ndarray, header: Header) -> float | None:
    """The rate by the time column. One without a unit that counts in ones may be frames, and gives none."""
    if times is None or header.time is None or times[-1] == times[0]:
        return None
    step, unit = (times[-1] - times[0]) / slots[-1], words(header.headings[header.time])[-1]
    if unit in ("s", "sec", "seconds") or (unit != "ms" and step <= 0.2):
        return round(1 / step, 2)
    return round(1000 / step, 2) if unit == "ms" or 2 <= step <= 200 else None
