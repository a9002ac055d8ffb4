"""Running a `.tflite` file in TensorFlow Lite Micro's own interpreter."""

import os
import re
import tempfile
from typing import Any

import numpy as np
from tflite_micro import runtime

from wearseg.errors import WearsegError

_AMPLE_ARENA_BYTES = 1 << 20


def int8_logits(model: bytes, windows: np.ndarray) -> np.ndarray:
    """Logits (windows, classes) for float windows (windows, samples, channels), run one at a time."""
    interpreter = runtime.Interpreter.from_bytes(model, arena_size=_AMPLE_ARENA_BYTES)
    output = interpreter.get_output_details(0)
    logits = np.empty((len(windows), output["shape"][-1]))
    for i, window in enumerate(to_int8(windows, *_scaling(interpreter.get_input_details(0)))):
        interpreter.set_input(window[None, None], 0)
        interpreter.invoke()
        logits[i] = interpreter.get_output(0).ravel()
    scale, zero_point = _scaling(output)
    return scale * (logits - zero_point)


def to_int8(values: np.ndarray, scale: float, zero_point: int) -> np.ndarray:
    """Floats as a tensor of this scale stores them."""
    return np.clip(np.round(values / scale) + zero_point, -128, 127).astype(np.int8)


def arena_bytes(model: bytes) -> int:
    """What the interpreter's recording allocator used. It tells this only to the process's standard error."""
    interpreter = runtime.Interpreter.from_bytes(model, arena_size=_AMPLE_ARENA_BYTES)
    with tempfile.TemporaryFile() as printed:
        standard_error = os.dup(2)
        os.dup2(printed.fileno(), 2)
        try:
            interpreter.print_allocations()
        finally:
            os.dup2(standard_error, 2)
            os.close(standard_error)
        printed.seek(0)
        total = re.search(rb"Arena allocation total (\d+) bytes", printed.read())
    if not total:
        raise WearsegError("tflite-micro", "did not report its arena", "Install the version of the edge extra")
    return int(total[1])


def _scaling(details: dict[str, Any]) -> tuple[float, int]:
    parameters = details["quantization_parameters"]
    return float(parameters["scales"][0]), int(parameters["zero_points"][0])
