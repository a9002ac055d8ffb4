import math
import os

import pytest

from wearseg.support import limits

MACHINES = {
    "no cgroups": ({}, 64, math.inf),
    "no limits": (
        {"self": "0::/", "cpu.max": "max 100000", "memory.max": "max", "meminfo": "MemAvailable: 5 kB"}, 64, 5120
    ),
    "version 2, limited above our group": (
        {"self": "0::/a/b", "a/cpu.max": "150000 100000", "a/b/cpu.max": "max 100000", "a/memory.max": "999"}, 2, 999
    ),
    "version 1, our group mounted as the top": (
        {
            "self": "4:memory:/docker/x\n2:cpu,cpuacct:/docker/x\n0::/",
            "cpu/cpu.cfs_quota_us": "50000",
            "cpu/cpu.cfs_period_us": "100000",
            "memory/memory.limit_in_bytes": "777",
        }, 1, 777,
    ),
    "version 1, no quota": (
        {"self": "1:cpu:/", "cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64, math.inf
    ),
}  # fmt: skip


@pytest.mark.parametrize("machine", MACHINES)
def test_a_containers_limits_count(machine, tmp_path, monkeypatch):
    files, cores, memory = MACHINES[machine]
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    monkeypatch.setattr(limits, "_MEMBERSHIP", tmp_path / "self")
    monkeypatch.setattr(limits, "_MEMORY_INFO", tmp_path / "meminfo")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert (limits.available_cores(), limits.available_memory()) == (cores, memory)
