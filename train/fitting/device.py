"""Where the networks train, and what to install when a graphics card stands idle."""

import shutil
import subprocess
from typing import NamedTuple

from wearseg.errors import WearsegError

# On Windows, the torch that pip finds by default has no CUDA.
_INSTALL_CUDA = "pip install --force-reinstall torch --index-url https://download.pytorch.org/whl/cu128"


class Device(NamedTuple):
    """Torch's name for the device, and a sentence for the console."""

    name: str
    description: str


def choose_device(wanted: str) -> Device:
    """The device for `auto`, `cpu`, `cuda` or `cuda:N`. It imports torch, so call it in a worker."""
    import torch

    if wanted == "cpu":
        return Device("cpu", "cpu")
    if torch.cuda.is_available():
        number = int(wanted.partition(":")[2] or 0)
        if number >= torch.cuda.device_count():
            remedy = f"Choose from cuda:0 to cuda:{torch.cuda.device_count() - 1}"
            raise WearsegError("--device", f"there is no {wanted}", remedy)
        return Device(f"cuda:{number}", f"cuda:{number} ({torch.cuda.get_device_name(number)})")
    cause, remedy = f"torch {torch.__version__} has no CUDA", f"Run {_INSTALL_CUDA}"
    if torch.version.cuda:
        cause, remedy = f"torch finds no card that runs CUDA {torch.version.cuda}", "Update the NVIDIA driver"
    if wanted != "auto":
        raise WearsegError("--device", cause, f"{remedy}, or use --device cpu")
    if card := nvidia_card():
        return Device("cpu", f"cpu. The {card} is unused, because {cause}. {remedy}")
    return Device("cpu", "cpu")


def nvidia_card() -> str | None:
    """The name of the first NVIDIA card that the driver knows."""
    if not (program := shutil.which("nvidia-smi")):
        return None
    try:
        command = [program, "--query-gpu=name", "--format=csv,noheader"]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=20, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.strip().partition("\n")[0] or None
