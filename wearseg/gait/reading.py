"""A motion-capture file as a `Motion`: one person, evenly spaced frames, metres, and z up."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.gait.anatomy import pelvis_joints
from wearseg.gait.formats import read_take
from wearseg.gait.formats.plain import SUIT_RATE_HZ
from wearseg.gait.formats.take import NO_POSITIONS, Take
from wearseg.gait.motion import Motion
from wearseg.support.cells import words
from wearseg.support.console import warn

__all__ = ["NO_POSITIONS", "SUIT_RATE_HZ", "read_motion"]

_UNLABELLED = re.compile(r"\*\d+|unlabell?ed.*", re.IGNORECASE)  # Vicon's and Motive's stray reflections.
_ROUNDED_TIMES = 0.01  # A stated rate within this share of the time column's is the more exact of the two.
_MOST_EMPTY_FRAMES = 500_000


def read_motion(
    path: str | Path,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    up: str | None = None,
    sheet: str | None = None,
    subject: str | None = None,
) -> Motion:
    """Read any known format. What is not given is taken from the file where that is safe, or else asked for."""
    path = Path(path)
    take = read_take(path, sheet)
    if not unit and len(take.units) > 1:
        raise WearsegError(path, f"mixes the units {', '.join(sorted(take.units))}", "Convert it to one")
    kept = _joints_of_one_person(take, subject, path)
    slots = _slots(take, path)
    positions = np.full((slots[-1] + 1, len(kept), 3), np.nan)
    positions[slots] = take.positions[:, kept]
    motion = Motion.from_array(
        positions,
        rate_hz or _rate(take, slots, path),
        unit=unit or next(iter(take.units), None),
        up=up or take.up,
        joints=_distinct_names([take.joints[index] for index in kept]),
        source=path,
        usual_up=take.usual_up,
    )
    numbered = np.interp(motion.frames, slots, np.arange(len(slots)) if take.frames is None else take.frames)
    return replace(motion, frames=numbered.round().astype(int))


def _joints_of_one_person(take: Take, subject: str | None, path: Path) -> list[int]:
    """Names like `Anna:LASI` say whose a marker is. The mean of two people's pelvises would be nobody's path."""
    labelled = [index for index, name in enumerate(take.joints) if not _UNLABELLED.fullmatch(name)]
    subjects: dict[str, list[int]] = {}
    for index in labelled:
        subjects.setdefault(take.joints[index].rpartition(":")[0], []).append(index)
    named = {name: joints for name, joints in subjects.items() if name}
    if subject and named:
        if subject not in named:
            raise WearsegError(path, f"has no subject '{subject}'", f"Give --subject, one of: {', '.join(named)}")
        return named[subject]
    people = [name for name, joints in named.items() if pelvis_joints([take.joints[index] for index in joints])]
    if len(people) > 1:
        raise WearsegError(path, "holds several people", f"Give --subject, one of: {', '.join(people)}")
    return labelled or list(range(len(take.joints)))


def _distinct_names(names: list[str]) -> list[str]:
    """As lower-case words. Labels cut to four letters can repeat, and are then numbered."""
    uses: Counter[str] = Counter()
    distinct = []
    for name in names:
        spelt = " ".join(words(name)) or "joint"
        uses[spelt] += 1
        distinct.append(spelt if uses[spelt] == 1 else f"{spelt} {uses[spelt]}")
    return distinct


def _slots(take: Take, path: Path) -> np.ndarray:
    """Each row's place among evenly spaced frames, which leaves room for the dropped ones."""
    counter, count = take.times_s if take.frames is None else take.frames, len(take.positions)
    if counter is None or not (step := _usual_step(counter)):
        return np.arange(count)
    slots = np.r_[0, np.cumsum(np.maximum(np.round(np.diff(counter) / step), 1))]
    if slots[-1] > 10 * count + _MOST_EMPTY_FRAMES:
        raise WearsegError(path, "has frames or times that leap far ahead", "Give one take a file")
    return slots.astype(int)


def _usual_step(counter: np.ndarray) -> float | None:
    steps = np.diff(counter)
    return float(np.median(steps[steps > 0])) if steps.any() else None


def _rate(take: Take, slots: np.ndarray, path: Path) -> float:
    """By the time column, or else as stated."""
    # An export of every second frame keeps the rate and the frame numbers of the whole take.
    thinning = 1.0 if take.frames is None else _usual_step(take.frames) or 1.0
    stated_hz = take.rate_hz and take.rate_hz / thinning
    if take.times_s is not None and (span_s := take.times_s[-1] - take.times_s[0]):
        timed_hz = round(float(slots[-1] / span_s), 2)
        return stated_hz if stated_hz and abs(stated_hz - timed_hz) <= _ROUNDED_TIMES * timed_hz else timed_hz
    if stated_hz:
        return stated_hz
    if not take.usual_rate_hz:
        raise WearsegError(path, "does not state its frame rate in a readable way", "Give --rate in frames a second")
    warn(f"warning: {path}: states no frame rate; taking a suit's {take.usual_rate_hz:g} Hz (see --rate)")
    return take.usual_rate_hz / thinning
