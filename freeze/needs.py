"""What a built runner needs of the machine that runs it."""

import platform
import sys
from pathlib import Path

import numpy as np

from freeze import linux

# What every x86-64 processor has, and a virtual machine's default one (kvm64) has no more than.
_PLAIN_X86_64 = {"SSE", "SSE2", "SSE3"}


def describe_needs(built: Path) -> str:
    """The system and the processor, in one line."""
    if sys.platform == "linux":
        system = f"Linux {linux.oldest_kernel(built)} or newer with /bin/sh, and any C library or none"
    elif sys.platform == "win32":
        system = "Windows 10 or newer"  # The first to come with the C runtime that Python uses.
    else:
        system = f"{platform.system()} {platform.release()} or newer"
    return f"{system}; a processor of the kind {platform.machine()} with {', '.join(_processor_features(built))}"


def beyond_plain_processor(built: Path) -> list[str]:
    """The features that the runner needs and an old or a virtual x86-64 processor may lack."""
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return []
    return [feature for feature in _processor_features(built) if feature not in _PLAIN_X86_64]


def _processor_features(built: Path) -> list[str]:
    features = list(np.show_config(mode="dicts")["SIMD Extensions"]["baseline"])
    if sys.platform == "linux":
        features += sorted(linux.processor_levels(built))
    return features
