"""The cores and the memory that this process may use. A container shows the host's, and limits them by cgroups."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
_MEMORY_INFO = Path("/proc/meminfo")


def available_cores() -> int:
    """The cores that this process may run on, or fewer where its container has a quota of CPU time."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _groups("cpu"):
        version_2 = _words(group / "cpu.max")
        version_1 = _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        match version_2 or version_1:
            case [quota, period] if quota.isdigit():  # No limit is written "max" or "-1".
                cores = min(cores, math.ceil(int(quota) / int(period)))
    return cores


def available_memory() -> float:
    """Bytes: the least of the free memory and the container's limit. Infinite where the system tells neither."""
    limits = [math.inf]
    info = _words(_MEMORY_INFO)
    if "MemAvailable:" in info:
        limits.append(1024 * int(info[info.index("MemAvailable:") + 1]))
    for group in _groups("memory"):
        words = _words(group / "memory.max") + _words(group / "memory.limit_in_bytes")
        limits += [int(word) for word in words if word.isdigit()]
    return min(limits)


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of all above it, since the limit of each applies."""
    for line in _text(_MEMBERSHIP).splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers:  # Version 2 has one tree for all controllers.
            tree = _CGROUPS
        elif controller in controllers.split(","):
            tree = _CGROUPS / controller
        else:
            continue
        group = Path(name.lstrip("/"))
        yield from (tree / folder for folder in (group, *group.parents))


def _words(path: Path) -> list[str]:
    return _text(path).split()


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8", "surrogateescape")
    except OSError:
        return ""
