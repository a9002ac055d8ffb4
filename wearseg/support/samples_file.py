"""A temporary file that hands samples from memory to a reader or a worker. It is never kept, so it has no version.

After `MAGIC` come a header as a line of JSON, and then batches of times, acc, gyro and PPG in NumPy's format.
"""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

MAGIC = b"\x93wearseg samples\n"

Batch = tuple[np.ndarray, np.ndarray, np.ndarray | None, np.ndarray | None]
"""Times shaped (rows,), and acc, gyro and PPG shaped (channels, rows)."""


def write_samples(path: Path, header: dict[str, Any], batches: Iterable[Batch]) -> None:
    with path.open("wb") as file:
        file.write(MAGIC + json.dumps(header, default=float).encode() + b"\n")
        for batch in batches:
            for values in batch:
                np.save(file, np.empty(0) if values is None else np.ascontiguousarray(values))


def read_header(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        file.seek(len(MAGIC))
        return json.loads(file.readline())


def read_batches(path: Path, with_ppg: bool) -> Iterator[Batch]:
    with path.open("rb") as file:
        file.seek(len(MAGIC))
        file.readline()
        while file.peek(1):
            time_ms, acc, gyro, ppg = (np.load(file) for _ in range(4))
            yield time_ms, acc, gyro if len(gyro) else None, ppg if len(ppg) and with_ppg else None
