"""The size of 1 g in a signal that has not ended, read off its stillest half-seconds as in a file."""

import numpy as np

from wearseg.reading.cleaner import Piece
from wearseg.reading.health.scale import still_lengths

_FRAME_S, _MIN_FRAME_ROWS = 0.5, 5
_MAX_FRAMES = 512  # Their stillest tenth gives a median that is good to well under a percent.
_GROWTH = 1.05  # The estimate is renewed when the sample has grown by this factor.


class Gravity:
    """Keeps an even sample of all the half-seconds so far, which it thins as the signal grows."""

    def __init__(self) -> None:
        self.counts_per_g = 1.0
        self._frames: list[np.ndarray] = []
        self._frame_rows = 0
        self._stride, self._seen, self._renew_at = 1, 0, 0.0

    def add(self, piece: Piece) -> None:
        """Take in more signal."""
        size = self._frame_rows = self._frame_rows or max(round(piece.rate_hz * _FRAME_S), _MIN_FRAME_ROWS)
        for start in range(0, len(piece) - size + 1, size):
            if self._seen % self._stride == 0:
                self._frames.append(piece.acc[:, start : start + size].copy())
            self._seen += 1
        if len(self._frames) > _MAX_FRAMES:
            self._frames, self._stride = self._frames[::2], 2 * self._stride
        if self._seen > self._renew_at:
            self.counts_per_g = float(np.median(still_lengths(np.hstack(self._frames), size / _FRAME_S)))
            self._renew_at = self._seen * _GROWTH
