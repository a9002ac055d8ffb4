"""The settings of a run, with their defaults and limits, and the YAML file that changes them."""

import hashlib
import json
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

import yaml

from wearseg.errors import WearsegError
from wearseg.support.files import read_bytes
from wearseg.support.settings import parse_settings
from wearseg.support.text import decode_text

Group = Literal["Locomotion", "Transition", "Stationary", "Ignore"]
GyroColumns = Literal["auto", "18-20", "21-23"]


def _within(default: float, low: float, high: float) -> Any:
    return field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True)
class Preprocessing:
    """From a recording to labelled windows. `method: zscore` is a high-pass and a z-score per person.

    `gyro_columns` is for MHEALTH logs; `auto` takes those that turn with the accelerometer.
    """

    method: Literal["gravity", "zscore"] = "gravity"
    sensor: str = "wrist"
    gyro: bool = True
    orientation: Literal["known", "unknown"] = "known"
    rate_hz: int = _within(50, 10, 200)
    window_s: float = _within(2.0, 0.5, 10)
    overlap: float = _within(0.5, 0, 0.9)
    high_pass_hz: float = _within(0.4, 0.01, 4)
    max_gap_ms: float = _within(200, 0, 2000)
    purity: float = _within(0.75, 0.51, 1)
    boundary_s: float = _within(0.25, 0, 10)
    gyro_columns: GyroColumns = "auto"

    @property
    def size(self) -> int:
        """Samples in a window."""
        return round(self.window_s * self.rate_hz)

    @property
    def hop(self) -> int:
        """Samples from one window to the next."""
        return max(round(self.size * (1 - self.overlap)), 1)

    @property
    def window_ms(self) -> int:
        """A window's length, after rounding to whole samples."""
        return round(1000 * self.size / self.rate_hz)


@dataclass(frozen=True)
class Training:
    """The optimiser and the augmentation. `retrain` says what learns when a run starts from another."""

    learning_rate: float = _within(1e-3, 1e-6, 1)
    batch: int = _within(256, 2, 8192)
    weight_decay: float = _within(1e-4, 0, 1)
    epochs: int = _within(80, 1, 10_000)
    patience: int = _within(10, 1, 10_000)
    stretch: float = _within(0.1, 0, 0.5)
    rotation_deg: float = _within(15.0, 0, 180)
    min_snr_db: float = _within(20.0, 0, 200)
    retrain: Literal["head", "last_block", "all"] = "head"

    @property
    def augmentation(self) -> dict[str, float]:
        """The settings that shape the training windows."""
        return {"stretch": self.stretch, "rotation_deg": self.rotation_deg, "min_snr_db": self.min_snr_db}


@dataclass(frozen=True)
class Advertising:
    """The policy. With `tune_thetas`, validation people's thresholds replace the two given here.

    CCS is `uncertainty_weight` times U, plus `stability_weight` times (1 - S).
    """

    tune_thetas: bool = True
    theta_low: float = _within(0.40, 0, 1)
    theta_high: float = _within(0.70, 0, 1)
    hysteresis: float = _within(0.05, 0, 0.5)
    dwell_s: float = _within(2.0, 0, 600)
    smooth_windows: int = _within(3, 1, 100)
    stability_s: float = _within(10.0, 1, 600)
    uncertainty_weight: float = _within(0.6, 0, 1)

    @property
    def stability_weight(self) -> float:
        """The rest, so that CCS runs from 0 to 1."""
        return 1 - self.uncertainty_weight


@dataclass(frozen=True)
class Link:
    """What the simulation assumes: the share of advertisements heard, and when a change is late."""

    reception: float = _within(0.8, 0.01, 1)
    deadline_s: float = _within(4.0, 0.1, 600)


@dataclass(frozen=True)
class Gate:
    """What the device can spare: TensorFlow Lite Micro's arena, and the time for a window at 240 MHz."""

    max_arena_bytes: int = _within(80 * 1024, 1, 2**31)
    max_time_ms: float = _within(20.0, 0.001, 60_000)


@dataclass(frozen=True)
class Config:
    """Everything that `--config` can set."""

    seed: int = _within(42, 0, 2**32 - 1)
    folds: int = _within(5, 3, 100)
    fold: int = _within(0, 0, 99)
    leave_out: tuple[str, ...] = ()
    groups: dict[str, Group] = field(default_factory=dict)
    unknown_margin: float = _within(0.03, 0, 0.05)
    preprocessing: Preprocessing = Preprocessing()
    training: Training = Training()
    advertising: Advertising = Advertising()
    link: Link = Link()
    gate: Gate = Gate()
    stairs: Group = "Locomotion"


class _Loader(yaml.SafeLoader):
    """Plain data only, and unlike YAML 1.1 it reads `1e-3` as a number and refuses a repeated key."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        pairs = {}
        for key, value in self.construct_pairs(node, deep):
            if str(key) in pairs:
                raise yaml.YAMLError(f"the key '{key}' stands twice")
            exponent = isinstance(value, str) and re.fullmatch(r"\d+(\.\d*)?[eE][-+]?\d+", value)
            pairs[str(key)] = float(value) if exponent else value
        return pairs


def read_config(path: Path, base: Config) -> Config:
    """`base` with the settings that a YAML file names."""
    try:
        values = yaml.load(decode_text(read_bytes(path)), _Loader)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        cause = f"is not valid YAML ({' '.join(str(error).split())})"
        raise WearsegError(path, cause, "Correct it, indenting with spaces") from error
    if not isinstance(values, dict | None):
        raise WearsegError(path, "does not hold settings", "Write one 'key: value' a line")
    merged = asdict(base)
    for key, value in (values or {}).items():
        section = isinstance(merged.get(key), dict) and isinstance(value, dict | None)
        merged[key] = merged[key] | (value or {}) if section else value
    config = parse_settings(Config, merged, path)
    if config.advertising.theta_low >= config.advertising.theta_high:
        raise WearsegError(path, "has a theta_low that is not below theta_high", "Lower it")
    if not re.fullmatch(r"[\w-]+", sensor := config.preprocessing.sensor):
        raise WearsegError(path, f"has {sensor!r} for 'preprocessing.sensor'", "Give one word, like waist")
    return config


def digest(value: object) -> str:
    """The SHA-256 of JSON data, the same whatever the order of keys and whether 2 is written 2.0."""
    plain = json.loads(json.dumps(value), parse_int=float)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()
