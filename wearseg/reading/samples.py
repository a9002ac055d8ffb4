"""The cleaner's pieces, joined into the arrays and sessions of one recording. Long arrays go to the disk."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from wearseg.reading.blocks import Block, concatenate
from wearseg.reading.cleaner import MAX_VALUE, Piece
from wearseg.reading.health.faults import DEAD_GYRO, Fault, FaultLog
from wearseg.reading.timing.clock import MIN_SESSION_ROWS, Session
from wearseg.support.spool import PART_LENGTH, Spool


class Samples:
    """Add the pieces in time order, then ask for the arrays. `source` is named in errors."""

    def __init__(self, source: str | Path) -> None:
        self.time_ms, self.acc, self._gyro = Spool(source), Spool(source), Spool(source)
        self.sessions: list[Session] = []
        self._without_gyro: list[tuple[float, float]] = []
        self._ppg: list[Block] = []
        self._is_in_session = False

    def add(self, pieces: Iterable[Piece]) -> None:
        """Append pieces, but not the fragments between faults. A session may have lost an outlier at each end."""
        for piece in pieces:
            start, stop = self.acc.length, self.acc.length + len(piece)
            if self._is_in_session and not piece.starts_session:
                last = self.sessions.pop()
                rate_hz = float(np.average([last.rate_hz, piece.rate_hz], weights=[start - last.start, len(piece)]))
                self.sessions.append(Session(last.start, stop, last.start_ms, int(piece.end_ms), rate_hz))
            else:
                self._is_in_session = len(piece) >= MIN_SESSION_ROWS - 2 and piece.end_ms > piece.start_ms
                if not self._is_in_session:
                    continue
                start_ms = int(np.ceil(piece.start_ms))
                self.sessions.append(Session(start, stop, start_ms, int(piece.end_ms), piece.rate_hz))
            self._add_rows(piece)

    def gyro(self) -> np.ndarray | None:
        """(3, samples), or None if it never had a signal."""
        if not self._gyro.length:
            return None
        self._pad_gyro()
        return self._gyro.joined()

    def with_dead_gyro(self, faults: list[Fault]) -> list[Fault]:
        """A gyroscope seems absent until its first signal. If that comes in a later batch, it was dead till then."""
        if not (self._gyro.length and self._without_gyro):
            return faults
        known = [(fault.start_ms, fault.end_ms) for fault in faults if fault.cause == DEAD_GYRO.cause]
        dead = FaultLog()
        dead.add(DEAD_GYRO, *np.transpose(sorted(known + self._without_gyro)))
        return [*dead, *(fault for fault in faults if fault.cause != DEAD_GYRO.cause)]

    def ppg(self) -> tuple[np.ndarray | None, np.ndarray | None]:
        """The channels that change, and the times of the rows that have a sample."""
        rows = concatenate(self._ppg) if self._ppg else None
        if rows is None or rows.ppg is None:
            return None, None
        is_live = (rows.ppg != rows.ppg[:, :1]).any(axis=1)
        return (rows.ppg[is_live], rows.time_ms) if is_live.any() else (None, None)

    def _add_rows(self, piece: Piece) -> None:
        if piece.gyro is None:
            self._without_gyro.append((piece.time_ms[0], piece.time_ms[-1] + 1000 / piece.rate_hz))
        else:
            self._pad_gyro()
            self._gyro.add(piece.gyro)
        self.time_ms.add(piece.time_ms)
        self.acc.add(piece.acc)
        if piece.ppg is not None:
            ppg = np.where(np.abs(piece.ppg) < MAX_VALUE, piece.ppg, np.float32(0))
            self._ppg.append(Block(piece.time_ms, piece.acc[:0], ppg=ppg).take(np.flatnonzero(ppg.any(axis=0))))

    def _pad_gyro(self) -> None:
        while missing := self.acc.length - self._gyro.length:
            self._gyro.add(np.zeros((3, min(missing, PART_LENGTH)), np.float32))
