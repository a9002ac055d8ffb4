"""A table of ENMO and arm angle by epoch, as GGIR, wristpy and `daily report` itself write it."""

from collections.abc import Iterable
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from wearseg.daily.measuring.cutting import cut_windows, end_us, second_bounds
from wearseg.daily.measuring.features import EPOCH_S, EPOCHS
from wearseg.daily.measuring.measured import Windows
from wearseg.daily.measuring.provenance import provenance_of
from wearseg.daily.reading.channels import read_head_with
from wearseg.daily.reading.reduce import read_rows
from wearseg.daily.reading.rows import SECOND_US, ReadOptions, Rows
from wearseg.errors import WearsegError
from wearseg.reading.files import File
from wearseg.reading.tabular.rows import Words
from wearseg.support.delimited import parse_number

_ANGLE = "(anglez|zangle|armangle|angle)(deg|degrees)?"
CHANNELS = ("(mean)?enmo(mean)?(m?g)?", _ANGLE)
_NONWEAR_HEADING = "(is)?(nonwear|notworn|offwrist|invalid)(epoch|flag|status)?s?"
_WEAR_HEADING = "(is)?(wear|worn|onwrist)(epoch|flag|status)?"
_YES, _NO = ("true", "t", "yes", "y"), ("false", "f", "no", "n")
_OFF, _ON = ("nonwear", "non-wear", "nw", "off"), ("wear", "worn", "w", "on")

# Nobody's mean ENMO is as high as 1 g, or as low as 1 mg.
_MG_FROM = 1.0
# Rounding may take an angle a little past the vertical.
_MAX_ANGLE_DEG = 90.5
# A spreadsheet's rounding can put a timestamp just before its second.
_EARLY_US = 10_000


def is_epoch_table(path: Path) -> bool:
    """Whether a file has ENMO and the arm's angle, in place of x, y and z."""
    file = File(path, is_streamed=True)
    if file.is_archive:
        return False
    head = read_head_with(file, CHANNELS)
    return all(head.find(pattern) is not None for pattern in CHANNELS) and not head.axes("acc")


def refuse_other_epochs(path: Path) -> None:
    """Raise for a table that has the arm's angle and no axes: it was meant as a table of epochs."""
    file = File(path, is_streamed=True)
    if file.is_archive:
        return
    head = read_head_with(file, [_ANGLE])
    if head.find(_ANGLE) is not None and not head.axes("acc"):
        remedy = "Head a table of epochs time,enmo,anglez; if GGIR's ACC is ENMO, rename it"
        raise WearsegError(path, "has an arm angle, but neither ENMO nor x, y and z", remedy)


def read_epoch_table(path: Path, options: ReadOptions) -> Windows:
    """The same windows that a raw signal gives, but for the MET model's features."""
    measure = partial(_by_second, path=path)
    flags = _find_flags(path)
    reading = read_rows(path, measure, options, with_signal=True, channels=CHANNELS, words=flags)
    (measured, listed_s), notes = reading.value, reading.notes
    start_ms, end_ms, by_second = map(np.array, zip(*measured, strict=True))
    second_s, enmo, angle_deg, *is_off = by_second.transpose(1, 0, 2)
    notes.append("the table's ENMO and arm angle are taken as calibrated")
    if lost_s := round(listed_s - second_s.sum()):
        notes.append(f"{lost_s:,} s without numbers for ENMO or the angle are not counted")
    if np.average(enmo, weights=second_s) > _MG_FROM:
        enmo = enmo / 1000
        notes.append("ENMO is in mg")
    _check_angles(angle_deg, path)

    epoch_s = _epoch_sums(second_s)
    known_s = np.where(epoch_s > 0, epoch_s, np.nan)
    angle = np.radians(_epoch_sums(angle_deg * second_s) / known_s)
    epoch_enmo = (_epoch_sums(enmo * second_s) / known_s).ravel()
    flagged_off = _epoch_sums(is_off[0] * second_s) > epoch_s / 2 if flags else np.empty(0, bool)
    if flagged_off.any():
        notes.append(f"the table flags {epoch_s[flagged_off].sum() / 3600:,.2f} h as non-wear")
    return Windows(
        start_ms=start_ms,
        end_ms=end_ms,
        annotated_met=np.full(len(start_ms), np.nan),
        enmo_g=np.average(enmo, axis=1, weights=second_s),
        features=np.empty((len(start_ms), 0)),
        epoch_s=epoch_s,
        posture_g=np.stack([np.cos(angle), 0 * angle, np.sin(angle)], axis=2),
        # The table has no standard deviation. The change of ENMO stands in: it too is only noise on a still sensor.
        wobble_g=np.abs(np.diff(epoch_enmo, prepend=epoch_enmo[0])).reshape(-1, EPOCHS),
        shifts=reading.shifts,
        notes=tuple(notes),
        second_s=second_s,
        second_enmo_g=enmo,
        flagged_off=flagged_off,
        provenance=provenance_of(reading.origin, options, reading.shifts)._replace(format="a table of epochs"),
        warnings=tuple(reading.warnings),
    )


def _find_flags(path: Path) -> Words | None:
    """The column that marks non-wear, if there is one, and how to read a cell of it as 1 for off and 0 for worn."""
    head = read_head_with(File(path, is_streamed=True), CHANNELS)
    if (column := head.find(_NONWEAR_HEADING)) is not None:
        return column, partial(_is_off, yes_means_off=True)
    if (column := head.find(_WEAR_HEADING)) is not None:
        return column, partial(_is_off, yes_means_off=False)
    if (column := head.find("state")) is not None:  # As in the epochs that a report writes.
        return column, lambda cell: _word(cell) == "nonwear"
    return None


@lru_cache(maxsize=64)
def _is_off(cell: str, *, yes_means_off: bool) -> bool:
    """An empty cell marks nothing."""
    word, number = _word(cell), parse_number(cell)
    if word in (*_OFF, *_ON):
        return word in _OFF
    if word in _YES or number >= 0.5:
        return yes_means_off
    if word in _NO or number < 0.5:
        return not yes_means_off
    return False


def _word(cell: str) -> str:
    return cell.strip(' "').lower()


def _by_second(blocks: Iterable[Rows], path: Path) -> tuple[list[tuple[int, int, np.ndarray]], float]:
    """The windows, and the seconds that the table lists, with numbers or without.

    A window is its start and end in ms, and each second's signal held, ENMO, angle and any flag, in rows of 100.
    """
    parts, measured = list(blocks), []
    for start_us, rows in cut_windows(_a_row_a_second(rows, path) for rows in parts):
        bounds = second_bounds(start_us, rows)
        held = np.diff(bounds)
        values = rows.acc.take(bounds[:-1], axis=1, mode="clip")
        measured.append((start_us // 1000, end_us(start_us, rows) // 1000, np.vstack([held, values])))
    if not measured:
        raise WearsegError(path, "has no row with numbers for ENMO and the arm's angle", "Check those columns")
    return measured, sum(len(rows.met) * round(rows.period_us / SECOND_US) for rows in parts)


def _a_row_a_second(rows: Rows, path: Path) -> Rows:
    """Each epoch that has its numbers, repeated for every second that it lasts."""
    period_s = rows.period_us / SECOND_US
    epoch_s = round(period_s)
    if not 1 <= epoch_s <= EPOCH_S or abs(period_s / epoch_s - 1) > 0.01:
        cause = f"is a table of {period_s:.3g} s epochs, and the rules for sleep need whole seconds up to {EPOCH_S}"
        raise WearsegError(path, cause, f"Export it with {EPOCH_S} s epochs, or give the raw signal")
    rows = rows.take(np.isfinite(rows.acc).all(axis=0))
    whole_us = (rows.time_us + _EARLY_US) // SECOND_US * SECOND_US
    time_us = (whole_us[:, None] + SECOND_US * np.arange(epoch_s)).ravel()
    values = np.repeat(rows.acc, epoch_s, axis=1)
    return Rows(np.maximum.accumulate(time_us), np.zeros(len(time_us)), values, None, SECOND_US)


def _check_angles(angle_deg: np.ndarray, path: Path) -> None:
    largest = np.abs(angle_deg).max()
    remedy = "Give the angle of the z axis to the horizontal, from -90 to 90 degrees"
    if largest > _MAX_ANGLE_DEG:
        raise WearsegError(path, f"has an arm angle of {largest:.4g}", remedy)
    if largest < np.radians(_MAX_ANGLE_DEG):
        raise WearsegError(path, f"has no arm angle over {largest:.3g}, so they seem to be radians", remedy)


def _epoch_sums(by_second: np.ndarray) -> np.ndarray:
    return by_second.reshape(-1, EPOCHS, EPOCH_S).sum(axis=2)
