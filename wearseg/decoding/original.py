"""The original runner's decoder: hysteresis over all of a file's windows, with its own rules for gaps and edges."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from wearseg.decoding.config import DecodeConfig
from wearseg.decoding.hysteresis import Span
from wearseg.errors import WearsegError
from wearseg.features.windows import Windows
from wearseg.segments import Segment

_DEFAULTS = {
    "prob_th": 0.5,
    "hyst_delta": 0.05,
    "exit_floor": 0.3,
    "min_dur_ms": 3000,
    "gap_ms": 1280,
    "temp": 1,
    "smooth": 1,
    "margin": 0,
    "seg_score_th": 0,
}
_TABLES = ("class_enter", "class_min_dur_ms", "class_seg_score_th")


@dataclass(frozen=True)
class OriginalConfig(DecodeConfig):
    """The original runner's `best_cfg.json` under our names. It is read, and never written.

    Here `gap_ms` merges nothing: a segment ends if the next window opens more than this after its end.
    """

    min_probability: ClassVar[float] = 1e-8
    class_min_confidence: dict[str, float] = field(default_factory=dict)
    window_ms: int = 2560


def is_original_config(values: dict[str, Any]) -> bool:
    """Whether the keys of a `best_cfg.json` are the original runner's. Ours has a version, and `enter`."""
    return "format_version" not in values and "enter" not in values


def parse_original_config(values: dict[str, Any], names: Sequence[str], window_ms: int, source: Path) -> OriginalConfig:
    """The settings for the classes in `names`, which leaves out background. Unknown keys are notes."""

    def number(value: Any, key: str) -> float:
        try:
            if np.isfinite(float(value)):
                return float(value)
        except (TypeError, ValueError, OverflowError):
            pass
        raise WearsegError(source, f"has {value!r} for '{key}'", "Give a number")

    plain = {key: number(values.get(key, default), key) for key, default in _DEFAULTS.items()}

    def by_class(key: str, without_table: float, without_entry: float) -> dict[str, float]:
        table = values.get(key)
        if not isinstance(table, dict):
            return dict.fromkeys(names, without_table if table is None else number(table, key))
        return {name: number(table.get(name, without_entry), f"{key}.{name}") for name in names}

    min_duration_ms = by_class("class_min_dur_ms", plain["min_dur_ms"], 0)
    return OriginalConfig(
        enter=by_class("class_enter", plain["prob_th"], plain["prob_th"]),
        min_duration_ms={name: int(duration_ms) for name, duration_ms in min_duration_ms.items()},
        duration_median_ms={},
        duration_sigma={},
        temperature=plain["temp"] if plain["temp"] > 0 else 1.0,
        smooth_steps=max(int(plain["smooth"]), 1) | 1,  # An even length is raised by one.
        margin=plain["margin"],
        delta=plain["hyst_delta"],
        floor=plain["exit_floor"],
        gap_ms=int(plain["gap_ms"]),
        class_min_confidence=by_class("class_seg_score_th", plain["seg_score_th"], 0),
        window_ms=window_ms,
    )


def unknown_classes(values: dict[str, Any], classes: Sequence[str]) -> list[str]:
    """The names in the settings' tables that are no class, and so have no effect."""
    tables = [values[key] for key in _TABLES if isinstance(values.get(key), dict)]
    return sorted({name for table in tables for name in table} - set(classes))


def decode_original(
    probabilities: np.ndarray, windows: Windows, classes: Sequence[str], config: OriginalConfig
) -> list[Segment]:
    """A segment runs from its first window's start to its last window's end, so neighbours may overlap."""
    if not len(probabilities):
        return []
    smooth = _moving_average(probabilities, config.smooth_steps)
    opens_ms = np.round(windows.centre_ms - config.window_ms / 2).astype(np.int64)
    segments = []
    for index, start, stop in _spans(smooth, opens_ms, classes, config):
        name, confidence = classes[index], float(smooth[start:stop, index].mean())
        start_ms, end_ms = int(opens_ms[start]), int(opens_ms[stop - 1]) + config.window_ms
        if end_ms - start_ms >= config.min_duration_ms[name] and confidence >= config.class_min_confidence[name]:
            segments.append(Segment(name, start_ms, end_ms, confidence))
    return segments


def _moving_average(probabilities: np.ndarray, steps: int) -> np.ndarray:
    """Centred over an odd number of windows, with zeros beyond the ends. The result is float64."""
    count = len(probabilities)
    reach = min(steps // 2, count)
    kernel = np.full(2 * reach + 1, 1 / steps, probabilities.dtype)
    return np.array([np.convolve(column, kernel)[reach : reach + count] for column in probabilities.T], float).T


def _spans(smooth: np.ndarray, opens_ms: np.ndarray, classes: Sequence[str], config: OriginalConfig) -> Iterator[Span]:
    enter = np.array([np.inf, *(config.enter[name] for name in classes[1:])])
    likeliest = smooth.argmax(axis=1)
    second, best = np.sort(smooth)[:, -2:].T
    may_enter = (best >= enter[likeliest]) & (best - second >= config.margin)

    follows_gap = np.r_[False, np.diff(opens_ms) > config.window_ms + config.gap_ms]
    may_stay = (smooth >= np.maximum(enter - config.delta, config.floor)) & ~follows_gap[:, None]

    stop = 0
    for start in np.flatnonzero(may_enter).tolist():
        if start < stop:  # The window that ends a segment may start the next.
            continue
        index, stop = int(likeliest[start]), start + 1
        while stop < len(smooth) and may_stay[stop, index]:
            stop += 1
        yield index, start, stop
