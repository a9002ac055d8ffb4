"""BVH: a skeleton and its joint angles in each frame, from which the joints' positions follow."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from wearseg.errors import WearsegError
from wearseg.gait.formats.take import Take, stated_number
from wearseg.gait.motion import AXES
from wearseg.support.console import warn
from wearseg.support.files import read_bytes
from wearseg.support.text import decode_any

_MOTION = re.compile(r"\bMOTION\s+Frames\s*:\s*(\d+)\s+Frame\s+Time\s*:\s*(\S+)", re.IGNORECASE)
_STATEMENT = re.compile(
    r"\b(?:ROOT|JOINT)\b(?P<joint>[^{]*)\{|(?P<end>\bEnd\s+Site\b[^}]*\})|(?P<close>\})"
    r"|\bOFFSET(?P<offset>(?:\s+[^\s}]+){3})|\bCHANNELS\s+\d+(?P<channels>(?:\s+[XYZ][a-z]+)*)",
    re.IGNORECASE,
)


@dataclass
class _Joint:
    name: str
    parent: int | None
    offset: list[float] = field(default_factory=lambda: [0.0] * 3)
    channels: list[str] = field(default_factory=list)


def recognises(head: bytes) -> bool:
    return bool(re.search(rb"\bHIERARCHY\s+ROOT\b", head.replace(b"\0", b""), re.IGNORECASE))


def read(path: Path) -> Take:
    text = decode_any(read_bytes(path)).rstrip("\0\x1a")
    if not (motion := _MOTION.search(text)):
        raise WearsegError(path, "is a BVH file without its Frames and Frame Time lines", "Export it again")
    try:
        joints = _skeleton(text[: motion.start()])
        values = _frames(text[motion.end() :], sum(len(joint.channels) for joint in joints))
    except (ValueError, IndexError) as error:
        raise WearsegError(path, f"is not a readable BVH file ({error})", "Export it again") from error
    if len(values) < int(motion[1]):
        warn(f"warning: {path}: is cut short, and has {len(values)} of its {motion[1]} frames")
    frame_s = stated_number(motion[2])
    rate_hz = _rate(frame_s, len(motion[2].partition(".")[2])) if frame_s else None
    return Take(_positions(joints, values), [joint.name for joint in joints], rate_hz, usual_up="y")


def _skeleton(text: str) -> list[_Joint]:
    """The joints, each after its parent. End sites only give the last bones a length, and are left out."""
    joints: list[_Joint] = []
    open_joints: list[int] = []
    for statement in _STATEMENT.finditer(text):
        if statement["joint"] is not None:
            joints.append(_Joint(statement["joint"].strip(), open_joints[-1] if open_joints else None))
            open_joints.append(len(joints) - 1)
        elif statement["offset"]:
            joints[open_joints[-1]].offset = [float(part) for part in statement["offset"].replace(",", ".").split()]
        elif statement["channels"]:
            joints[open_joints[-1]].channels = statement["channels"].casefold().split()
        elif statement["close"]:
            open_joints.pop()
    return joints


def _frames(text: str, channels: int) -> np.ndarray:
    """(frames, channels), without a last line that was cut."""
    lines = [line.split() for line in text.replace(",", ".").splitlines() if line.strip()]
    if lines and len(lines[-1]) < channels:
        lines.pop()
    if not lines:
        raise ValueError("it has no frame")
    for number, line in enumerate(lines):
        if len(line) != channels:
            raise ValueError(f"frame {number} has {len(line)} values for {channels} channels")
    return np.array(lines, float)


def _positions(joints: list[_Joint], values: np.ndarray) -> np.ndarray:
    """(frames, joints, 3). Rotations apply in the order of the channels; a position channel replaces the offset."""
    positions = np.empty((len(values), len(joints), 3))
    rotations: list[np.ndarray] = []
    columns = iter(values.T)
    for index, joint in enumerate(joints):
        offset, rotation = np.tile(joint.offset, (len(values), 1)), np.eye(3)
        for channel in joint.channels:
            axis, column = AXES.index(channel[0]), next(columns)
            if channel.endswith("position"):
                offset[:, axis] = column
            elif channel.endswith("rotation"):
                rotation = rotation @ Rotation.from_rotvec(np.outer(column, np.eye(3)[axis]), degrees=True).as_matrix()
        if joint.parent is not None:
            offset = positions[:, joint.parent] + (rotations[joint.parent] @ offset[..., None])[..., 0]
            rotation = rotations[joint.parent] @ rotation
        positions[:, index] = offset
        rotations.append(rotation)
    return positions


def _rate(frame_s: float, decimals: int) -> float:
    """A whole rate, if the frame time is that rate's to the digits written: 0.0083 s is 120 Hz."""
    whole = round(1 / frame_s)
    return whole if whole and abs(1 / whole - frame_s) < 10.0**-decimals else 1 / frame_s
