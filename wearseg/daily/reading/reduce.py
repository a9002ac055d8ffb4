"""A recording's rows, in order, handed to a function that reduces them."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from wearseg.daily.reading.pieces import Reading, reduce_pieces
from wearseg.daily.reading.rows import SECOND_US, Rows
from wearseg.reading.cleaner import Piece
from wearseg.reading.options import ReadOptions
from wearseg.reading.tabular.rows import Words

__all__ = ["Reduced", "read_rows", "reduce_rows"]

T = TypeVar("T")


class Reduced(NamedTuple, Generic[T]):
    """The first three fields of a `Reading`."""

    value: T
    shifts: np.ndarray
    notes: list[str]


def read_rows(
    path: Path,
    reduce: Callable[[Iterable[Rows]], T],
    options: ReadOptions,
    *,
    with_signal: bool,
    channels: Sequence[str] = (),
    words: Words | None = None,
) -> Reading[T]:
    """As `reduce_pieces`, in whole microseconds."""

    def reduce_as_rows(pieces: Iterable[Piece]) -> T:
        return reduce(map(_rows, pieces))

    return reduce_pieces(path, reduce_as_rows, options, with_signal=with_signal, channels=channels, words=words)


def reduce_rows(
    path: Path,
    reduce: Callable[[Iterable[Rows]], T],
    options: ReadOptions,
    *,
    with_signal: bool,
    channels: Sequence[str] = (),
) -> Reduced[T]:
    """As `read_rows`, for a caller that needs neither the warnings nor the origin."""
    reading = read_rows(path, reduce, options, with_signal=with_signal, channels=channels)
    return Reduced(reading.value, reading.shifts, reading.notes)


def _rows(piece: Piece) -> Rows:
    time_us = piece.time_ms * 1000
    met = np.zeros(len(piece)) if piece.met is None else piece.met
    return Rows(np.rint(time_us, out=time_us).astype(np.int64), met, piece.acc, None, SECOND_US / piece.rate_hz)
