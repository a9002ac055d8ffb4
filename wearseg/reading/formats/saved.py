"""The temporary file in which `wearseg.fit` hands a recording from memory to its workers. It is never kept.

After `MAGIC` come the `Origin` as a line of JSON, and then the times, acc, gyro and PPG in NumPy's format.
A sensor that is missing has no rows.
"""

import json
from collections.abc import Iterator

import numpy as np

from wearseg.reading.blocks import Block, Origin, Request, Source
from wearseg.reading.files import File

MAGIC = b"\x93wearseg samples\n"


def open_file(file: File, request: Request) -> Source | None:
    if not file.head.startswith(MAGIC):
        return None
    line = file.head[len(MAGIC) :].partition(b"\n")[0]
    return Source(Origin(**json.loads(line)), _blocks(file, len(MAGIC) + len(line) + 1, request))


def _blocks(file: File, offset: int, request: Request) -> Iterator[Block]:
    with file.path.open("rb") as opened:
        opened.seek(offset)
        while opened.peek(1):
            time_ms, acc, gyro, ppg = (np.load(opened) for _ in range(4))
            yield Block(time_ms, acc, gyro if len(gyro) else None, ppg if len(ppg) and request.with_ppg else None)
