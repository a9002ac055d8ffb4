"""What a recording holds, and what about it should worry its owner."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from wearseg.artifacts import Meta
from wearseg.features.measured_units import counts_per_g, gyro_per_dps, holds_gravity
from wearseg.reading.blocks import Origin
from wearseg.reading.causes import Dropped, Repaired, in_words
from wearseg.reading.formats import watch
from wearseg.reading.health.faults import Fault, describe, notable
from wearseg.reading.recording import Recording
from wearseg.reading.units import acc_unit
from wearseg.support.spool import load, parts

_HARMLESS = (Dropped.SENT_TWICE, Dropped.REPEATED_HEADER)
_NOTABLE_ROWS = 0.02  # The share of the rows that may be unreadable without a word.
_ALIKE = 1.25  # Rates and scales within this factor are one device's.
_MAX_COUNTS_PER_G = 20_000  # Sixteen bits at ±2 g give 16,384. More suggests counts with an offset.
_MIN_SESSION_MS = 60_000  # A shorter session's rate is too uncertain to warn of.
_SAME_GYRO_UNIT = 1.8  # The measured unit is good to a third; ranges differ twofold.
_SAME_GYRO_LEVEL = 6  # The level against the accelerometer's also depends on the movement.
_LEVEL_S, _LEVEL_FRAMES, _MOVING_G = 2.56, 200, 0.1


@dataclass(frozen=True)
class Quality:
    """The facts that `wearseg inspect` prints."""

    rows: int
    rate_hz: float
    hours: float
    sessions: int
    counts_per_g: float
    clipped_share: dict[str, float]
    missing_sensors: list[str]
    dropped: dict[str, int]
    repaired: dict[str, int]
    format: str = ""
    units: str = ""
    clock: str = ""
    notes: list[str] = field(default_factory=list)
    faults: list[dict[str, object]] = field(default_factory=list)


def assess(recording: Recording) -> Quality:
    """Describe a recording that was read with its PPG."""
    sensors = {"acc": recording.acc, "gyro": recording.gyro, "ppg": recording.ppg}
    return Quality(
        rows=len(recording.time_ms),
        rate_hz=round(recording.rate_hz, 2),
        hours=round(recording.hours, 4),
        sessions=len(recording.sessions),
        counts_per_g=float(f"{counts_per_g(recording):.4g}"),
        clipped_share={k: _clipped_share(v) for k, v in sensors.items() if v is not None and k != "ppg"},
        missing_sensors=[name for name, values in sensors.items() if values is None],
        dropped=recording.dropped,
        repaired=recording.repaired,
        format=recording.origin.format,
        units=_units(recording),
        clock=recording.origin.clock,
        notes=list(recording.origin.notes),
        faults=[{"code": fault.code, **fault._asdict()} for fault in recording.faults],
    )


def notable_faults(recording: Recording) -> list[Fault]:
    """The faults that add up to enough to be warned of."""
    return notable(recording.faults, 3600 * recording.hours)


def damage(recording: Recording) -> list[str]:
    """What is wrong with the recording itself; nothing for a valid one."""
    found = [*recording.origin.losses, *recording.origin.warnings, *describe(notable_faults(recording))]
    told = {*_HARMLESS, *(fault.cause for fault in recording.faults)}
    lost = {cause: count for cause, count in recording.dropped.items() if cause not in told}
    many = _NOTABLE_ROWS * len(recording.time_ms)
    if sum(lost.values()) > many or Dropped.CLOCK_STEPPED_BACK in lost:
        found.append(f"rows dropped ({by_cause(lost)})")
    if (garbled := recording.repaired.get(Repaired.GYRO_NOT_A_NUMBER, 0)) > many:
        found.append(f"{garbled} rows have a gyroscope value that is not a number")
    return list(dict.fromkeys(found + dead_signal(recording)))


def dead_signal(recording: Recording) -> list[str]:
    """A warning if the accelerometer, or an axis of either sensor, never changes."""
    if not _ranges(recording.acc).any():
        return ["its accelerometer never changes"]
    dead = _dead_axes(recording)
    return [f"its {' and '.join(dead)} never changes (check the sensor)"] if dead else []


def concerns(recording: Recording, meta: Meta) -> list[str]:
    """The recording's damage, and the ways in which it is unlike those that the weights learnt from."""
    found = damage(recording)
    if found and meta.features.is_original:
        found.append("these weights take the rows as the file has them, so none of this was repaired or left out")
    found += unlike_training(recording, meta)
    if meta.features.ppg and recording.ppg is None:
        found.append("it has no live PPG, unlike the training data")
    return found


def unlike_training(recording: Recording, meta: Meta) -> list[str]:
    """The ways in which its accelerometer and gyroscope are unlike those that the weights learnt from."""
    found, known = [], meta.training_data
    rates = [recording.rate_hz, *(s.rate_hz for s in recording.sessions if s.end_ms - s.start_ms > _MIN_SESSION_MS)]
    if odd := [rate for rate in rates if not _is_within(rate, known.rate_hz, _ALIKE)]:
        found.append(f"its rate, {odd[0]:.4g} Hz, is unlike the training data's {_span(known.rate_hz)}")
    scale = counts_per_g(recording)
    if not meta.features.counts_per_g and not holds_gravity(recording):
        found.append("its acceleration holds no gravity, unlike the training data (export the total acceleration)")
    elif not _is_within(scale, known.counts_per_g, _ALIKE) and _scale_is_news(recording, meta):
        found.append(f"its scale, {scale:.4g} counts per g, is unlike the training data's {_span(known.counts_per_g)}")
    if known.gyro and recording.gyro is None:
        found.append("it has no gyroscope, unlike the training data")
    if ratio := _gyro_unit_ratio(recording, meta):
        found.append(_other_gyro_unit(ratio, "the training data's"))
    return found


def odd_gyro_units(units: Mapping[str, float | None]) -> dict[str, str]:
    """A warning for each person whose `gyro_per_dps` is unlike most of the others'."""
    known = {user: unit for user, unit in units.items() if unit}
    if not known:
        return {}
    usual = sorted(known.values())[len(known) // 2]
    odd = {user: unit / usual for user, unit in known.items() if not _is_within(unit, (usual,), _SAME_GYRO_UNIT)}
    return {user: _other_gyro_unit(ratio, "the other files'") for user, ratio in odd.items()}


def by_cause(counts: dict[str, int]) -> str:
    """Row counts in a phrase."""
    return ", ".join(f"{in_words(cause)}: {count}" for cause, count in counts.items())


def _is_within(value: float, known: tuple[float, ...], factor: float) -> bool:
    return not known or min(known) / factor <= value <= max(known) * factor


def _scale_is_news(recording: Recording, meta: Meta) -> bool:
    """Features in g make the unit harmless. Other counts than in training may still mean another watch."""
    if meta.features.bank != "robust" or meta.features.counts_per_g:
        return True
    if counts_per_g(recording) > _MAX_COUNTS_PER_G:
        return True
    is_device = recording.origin.format not in (watch.NAME, Origin().format)
    return not meta.features.any_watch and not (is_device and acc_unit(counts_per_g(recording)).name != "counts")


def _span(known: tuple[float, ...]) -> str:
    low, high = min(known), max(known)
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def _other_gyro_unit(ratio: float, others: str) -> str:
    size = f"{max(ratio, 1 / ratio):.3g} times {'more' if ratio > 1 else 'less'}"
    return f"its gyroscope reads about {size} than {others}, so it has another unit (convert it)"


def _gyro_unit_ratio(recording: Recording, meta: Meta) -> float | None:
    """How many times more the gyroscope reads than in training, if it clearly does and the weights would notice."""
    spec = meta.features
    if recording.gyro is None or not meta.training_data.gyro:
        return None
    if spec.normalise:  # Each person's own spread takes the unit out.
        return None
    if spec.bank == "robust" and (spec.any_watch or not spec.gyro):  # No feature depends on it.
        return None
    known = meta.training_data.gyro_per_dps
    if known and (unit := gyro_per_dps(recording)):
        return None if _is_within(unit, known, _SAME_GYRO_UNIT) else unit / float(np.mean(known))
    trained, own = _trained_gyro_level(meta), _gyro_level(recording, spec.counts_per_g or counts_per_g(recording))
    if trained and own and not _is_within(own, (trained,), _SAME_GYRO_LEVEL):
        return own / trained
    return None


def _trained_gyro_level(meta: Meta) -> float | None:
    """The same measure as `_gyro_level`, from the means of the training features."""
    means = dict(zip(meta.feature_names, meta.feature_mean, strict=True))
    if "gyro_log_power" in means:
        return float(np.exp((means["gyro_log_power"] - means["acc_log_power"]) / 2))
    if means.get("acc_x_std"):
        return means["gyro_x_std"] / means["acc_x_std"] * float(np.mean(meta.training_data.counts_per_g))
    return None


def _gyro_level(recording: Recording, scale: float) -> float | None:
    """The gyroscope's spread for each g of the accelerometer's, where the arm moves. Most movements agree on it."""
    size = max(round(_LEVEL_S * recording.rate_hz), 2)
    if recording.gyro is None or len(recording.time_ms) <= size:
        return None
    starts = np.linspace(0, len(recording.time_ms) - size, _LEVEL_FRAMES).astype(int)

    def spreads(values: np.ndarray) -> np.ndarray:
        frames = np.stack([load(values[:, start : start + size]) for start in starts], axis=1)
        return np.sqrt(frames.var(axis=2).sum(axis=0))

    acc, gyro = spreads(recording.acc), spreads(recording.gyro)
    moves = (acc > _MOVING_G * scale) & (gyro > 0)
    return float(np.median(gyro[moves] / acc[moves]) * scale) if moves.sum() >= 10 else None


def _dead_axes(recording: Recording) -> list[str]:
    """Axes that hold one value from start to end. They are kept, as there is no valid time to fall back on."""
    sensors = {"accelerometer": recording.acc, "gyroscope": recording.gyro}
    ranges = {sensor: _ranges(values) for sensor, values in sensors.items() if values is not None}
    return [
        f"{sensor}'s {axis} axis"
        for sensor, by_axis in ranges.items()
        if by_axis.any()
        for axis, size in zip("xyz", by_axis, strict=True)
        if size == 0
    ]


def _ranges(values: np.ndarray) -> np.ndarray:
    """The largest minus the smallest value of each axis of (3, samples)."""
    extremes = [(part.min(axis=1), part.max(axis=1)) for part in parts(values)]
    return np.ptp(np.concatenate(extremes), axis=0)


def _units(recording: Recording) -> str:
    stated = recording.origin
    if stated.one_g == counts_per_g(recording):
        text = f"acceleration in {acc_unit(stated.one_g).name}, as the file states"
    elif holds_gravity(recording):
        text = f"acceleration in {acc_unit(counts_per_g(recording)).name}, as measured from gravity"
    else:
        text = "acceleration in an unknown unit"
    if stated.one_dps and recording.gyro is not None:
        return f"{text}; gyroscope in {'deg/s' if stated.one_dps == 1 else 'rad/s'}"
    unit = gyro_per_dps(recording)
    return f"{text}; gyroscope at about {unit:.2g} per deg/s" if unit else text


def _clipped_share(values: np.ndarray) -> float:
    """The share of samples on a plateau at the sensor's largest magnitude."""
    size = np.abs(values).max(axis=0)
    at_limit = size >= 0.999 * size.max()
    return round(float(at_limit.mean()), 6) if at_limit.sum() > 3 else 0.0
