"""A sample of a recording's seconds, which is the same however the file is cut into blocks."""

from collections.abc import Iterator

import numpy as np

from wearseg.reading.blocks import Block, concatenate

_FRAME_MS = 1000
_FRAME_ROWS = (8, 2000)
_RATE_ROWS = 256  # The first rows, which show the rate.
_FRAMES_AN_OCTAVE = 32  # As the file doubles in length, so many more frames are taken,
_LONGEST_STRIDE = 64  # until one a minute is.
_BATCH_FRAMES = 512


class FrameSample:
    """Push blocks, and close. Both yield batches of frames, shaped (3, frames, rows)."""

    def __init__(self) -> None:
        self._waiting: list[Block] = []
        self._size = 0  # Rows in a frame, once the rate is known.
        self._seen_rows = 0
        self._taken = [np.empty((3, 0), np.float32)]

    def push(self, block: Block) -> Iterator[np.ndarray]:
        if len(block.acc) == 3:
            self._waiting.append(block)
        if self._size or sum(map(len, self._waiting)) >= _RATE_ROWS:
            self._take_waiting()
        yield from self._batches(_BATCH_FRAMES)

    def close(self) -> Iterator[np.ndarray]:
        self._take_waiting()
        yield from self._batches(1)

    def _take_waiting(self) -> None:
        if not self._waiting:
            return
        block, self._waiting = concatenate(self._waiting), []
        self._size = self._size or _frame_rows(block.time_ms[:_RATE_ROWS])
        start, stop = self._seen_rows, self._seen_rows + len(block)
        self._seen_rows = stop
        numbers = np.arange(start // self._size, stop // self._size + 1)
        octaves = np.log2(np.maximum(numbers // _FRAMES_AN_OCTAVE, 1)).astype(int)
        numbers = numbers[numbers % np.minimum(2**octaves, _LONGEST_STRIDE) == 0]
        rows = np.add.outer(numbers * self._size, np.arange(self._size)).ravel()
        self._taken.append(block.acc.take(rows[(rows >= start) & (rows < stop)] - start, axis=1))

    def _batches(self, least_frames: int) -> Iterator[np.ndarray]:
        while self._size and sum(part.shape[1] for part in self._taken) >= least_frames * self._size:
            rows = np.concatenate(self._taken, axis=1)
            end = min(rows.shape[1] // self._size, _BATCH_FRAMES) * self._size
            self._taken = [rows[:, end:]]
            yield rows[:, :end].reshape(3, -1, self._size)


def _frame_rows(time_ms: np.ndarray) -> int:
    """By the middle of the first timestamps, which outliers and packets do not move much."""
    ordered = np.sort(time_ms[np.isfinite(time_ms)])
    middle = ordered[len(ordered) // 8 : len(ordered) - len(ordered) // 8]
    if len(middle) < 2 or middle[0] == middle[-1]:
        return _RATE_ROWS
    period_ms = (middle[-1] - middle[0]) / (len(middle) - 1)
    return round(float(np.clip(_FRAME_MS / period_ms, *_FRAME_ROWS)))
