"""A recording's signal, reduced to 100 s windows and scaled to g."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from wearseg.daily.measuring import features
from wearseg.daily.measuring.features import EPOCH_S, EPOCHS, SIGNAL_FEATURES, WINDOW_S
from wearseg.daily.reading.rows import SECOND_US, ReadOptions, Rows, concatenate
from wearseg.daily.reading.stream import reduce_rows
from wearseg.errors import WearsegError

_WINDOW_US, _GAP_US = WINDOW_S * SECOND_US, 60 * SECOND_US
_MIN_RATE_HZ, _FULL_RATE_HZ = 0.99, 19.5
_UNITS = {"g": 1.0, "m/s²": 9.80665, "mg": 1000.0}


@dataclass(frozen=True)
class Windows:
    """Arrays with a row a window. Windows follow on from the first sample, and from each long gap.

    `end_ms` follows a window's last sample. `annotated_met` is NaN unless nine
    tenths of a window are annotated. `epoch_s` and `wobble_g` are (windows, 20), `posture_g` is
    (windows, 20, 3), and `features` is (windows, `SIGNAL_FEATURES`).
    """

    start_ms: np.ndarray
    end_ms: np.ndarray
    annotated_met: np.ndarray
    enmo_g: np.ndarray
    features: np.ndarray
    epoch_s: np.ndarray
    posture_g: np.ndarray
    wobble_g: np.ndarray
    shifts: np.ndarray
    notes: tuple[str, ...]

    @property
    def seconds(self) -> np.ndarray:
        """How much signal each window holds, by its count of samples."""
        return self.epoch_s.sum(axis=1)

    @property
    def epoch_ms(self) -> np.ndarray:
        """When each epoch starts, shaped (windows * 20,)."""
        return (self.start_ms[:, None] + 1000 * EPOCH_S * np.arange(EPOCHS)).ravel()


def read_windows(path: Path, options: ReadOptions, clean: bool = False) -> Windows:
    """Measure a recording of any length and unit. `clean` acts on the model's features only."""
    measure = partial(_measure_all, path=path, clean=clean)
    (measured, lost_s), shifts, notes = reduce_rows(path, measure, options, with_signal=True)
    start_ms, end_ms, rate_hz, met, levels, signal, epoch_s, epochs = map(np.array, zip(*measured, strict=True))
    one_g = _find_gravity(epochs.reshape(-1, 4), path, notes)
    if lost_s > 0.005:
        notes.append(f"{lost_s:,.2f} s without numbers in x, y and z, or too short to measure, are not counted")
    if (slowest := rate_hz.min()) < _FULL_RATE_HZ:
        notes.append(f"at {slowest:.3g} Hz fast movement is missed")
    enmo_g = np.maximum(levels / one_g - 1, 0).mean(axis=1)
    signal /= [one_g if name.endswith("_g") else 1 for name in SIGNAL_FEATURES]
    epochs /= one_g
    return Windows(
        start_ms, end_ms, met, enmo_g, signal, epoch_s, epochs[..., :3], epochs[..., 3], shifts, tuple(notes)
    )


def _measure_all(blocks: Iterable[Rows], path: Path, clean: bool) -> tuple[list[tuple], float]:
    """Each window's measurements, and the seconds that could not be measured."""
    recorded_s = 0.0

    def with_numbers(rows: Rows) -> Rows:
        nonlocal recorded_s
        if (rate_hz := SECOND_US / rows.period_us) < _MIN_RATE_HZ:
            raise WearsegError(path, f"has a rate of {rate_hz:.2g} Hz", "Give raw samples, at 1 Hz or more")
        recorded_s += rows.seconds
        # No sensor reads zero on all axes; exports write that where it was off.
        usable = (np.abs(rows.acc) < 1e9).all(axis=0) & rows.acc.any(axis=0)
        return rows if usable.all() else rows.take(usable)

    measured, measured_s = [], 0.0
    for start_us, rows in _cut(map(with_numbers, blocks)):
        if rows.seconds >= EPOCH_S:
            measured.append(_measure(start_us, rows, clean))
            measured_s += rows.seconds
    if not measured:
        raise WearsegError(path, f"has no {EPOCH_S} s of numbers in x, y and z", "Check those columns")
    return measured, recorded_s - measured_s


def _cut(blocks: Iterable[Rows]) -> Iterator[tuple[int, Rows]]:
    """Each window's start and rows. Windows start afresh after a long gap."""
    start_us = 0
    parts: list[Rows] = []
    for rows in blocks:
        gaps = np.flatnonzero(np.diff(rows.time_us) > _GAP_US) + 1
        for first, stop in pairwise([0, *gaps.tolist(), len(rows.met)]):
            while first < stop:
                time_us = int(rows.time_us[first])
                afresh = not parts or time_us - parts[-1].time_us[-1] > _GAP_US
                if afresh or time_us >= start_us + _WINDOW_US:
                    if parts:
                        yield start_us, concatenate(parts)
                    start_us, parts = time_us if afresh else start_us + _WINDOW_US, []
                last = first + int(np.searchsorted(rows.time_us[first:stop], start_us + _WINDOW_US))
                parts.append(rows.take(slice(first, last)))
                first = last
    if parts:
        yield start_us, concatenate(parts)


def _measure(start_us: int, rows: Rows, clean: bool) -> tuple:
    rate_hz = SECOND_US / rows.period_us
    inner = np.searchsorted(rows.time_us, start_us + EPOCH_S * SECOND_US * np.arange(1, EPOCHS))
    bounds = np.r_[0, inner, len(rows.met)]
    annotated = np.count_nonzero(rows.met)
    return (
        start_us // 1000,
        min(round(rows.time_us[-1] + rows.period_us), start_us + _WINDOW_US) // 1000,
        rate_hz,
        rows.met.sum() / annotated if annotated >= 0.9 * WINDOW_S * rate_hz else np.nan,
        features.length_levels(rows.acc),
        features.signal_features(features.clean(rows.acc) if clean else rows.acc, rate_hz),
        np.diff(bounds) / rate_hz,
        features.epoch_features(rows.acc, bounds, rate_hz),
    )


def _find_gravity(epochs: np.ndarray, path: Path, notes: list[str]) -> float:
    """The size of 1 g in the file's unit: what the sensor reads at rest."""
    lengths = np.linalg.norm(epochs[:, :3], axis=1)
    lengths, wobble = lengths[lengths > 0], epochs[lengths > 0, 3] / lengths[lengths > 0]
    if not len(lengths) or np.median(wobble) > 2 or np.median(lengths) < 0.3:
        raise WearsegError(path, "has no gravity in x, y and z", "Export the raw, unfiltered acceleration")
    has_rest = np.count_nonzero(wobble < 0.05) >= 12
    at_rest = lengths[wobble < 0.05 if has_rest else wobble <= np.quantile(wobble, 0.1)]
    one_g = float(np.median(at_rest))
    unit = next((name for name, size in _UNITS.items() if 0.6 < one_g / size < 1.6), None)
    if not has_rest:
        one_g = _UNITS[unit] if unit else one_g
    elif (error_g := np.quantile(np.abs(at_rest / one_g - 1), 0.9)) > 0.03:
        notes.append(f"at rest the sensor is up to {1000 * error_g:.0f} mg off 1 g; intensity may be too high")
    if unit is None:
        notes.append(f"1 g was taken to be {one_g:.4g}, from its {'rests' if has_rest else 'calmest moments'}")
    elif unit != "g":
        notes.append(f"x, y and z are in {unit}, and were converted to g")
    return one_g
