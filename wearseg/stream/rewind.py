"""A clock that goes far back, into time that the stream has never had, and stays there.

That follows a long burst of timestamps from the future. A file is sorted; a stream has to begin again.
"""

from collections import deque
from collections.abc import Iterable

import numpy as np

from wearseg.reading.blocks import Block
from wearseg.reading.cleaner import Piece
from wearseg.reading.timing.conflicts import MAX_EXCURSION_MS

_FAR_MS = 60_000  # After a smaller step back, the clock has caught up before it would be believed.
_REMEMBERED_SPANS = 100


class Rewind:
    """Holds back the batches of such a clock, until it is either believed or over."""

    def __init__(self) -> None:
        self._spans: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED_SPANS)  # The time that was passed on.
        self._held: list[Block] = []
        self._since_ms = 0.0

    def note(self, pieces: Iterable[Piece]) -> None:
        """Remember the time of these pieces."""
        for piece in pieces:
            start_ms = piece.start_ms
            if self._spans and 0 <= start_ms - self._spans[-1][1] < _FAR_MS:
                start_ms, _ = self._spans.pop()
            self._spans.append((start_ms, piece.end_ms))

    def push(self, batch: Block, now_ms: float) -> tuple[list[Block], bool]:
        """The batches to work on now, and whether the stream must begin again before them."""
        if not self._held:
            self._since_ms = now_ms
        self._held.append(batch)
        is_far_back = self._is_far_back(now_ms) and np.isfinite(batch.time_ms).any()
        if is_far_back and abs(now_ms - self._since_ms) <= MAX_EXCURSION_MS:
            return [], False
        return self.release(), bool(is_far_back)

    def release(self) -> list[Block]:
        """The batches that are held."""
        held, self._held = self._held, []
        return held

    def _is_far_back(self, now_ms: float) -> bool:
        if not self._spans or now_ms > self._spans[-1][0] - _FAR_MS:
            return False
        return not any(start_ms <= now_ms <= end_ms for start_ms, end_ms in self._spans)
