"""What every format yields: blocks of rows in file order, and a description of where they come from."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from wearseg.reading.options import ReadOptions
from wearseg.support.arrays import milliseconds, three_rows

ClockKind = Literal["utc", "local", "elapsed"]


@dataclass(frozen=True)
class Block:
    """Rows of one recording. `time_ms` is (rows,); `acc` and `gyro` are (3, rows), NaN where a value is missing.

    `ppg` is (channels, rows) and `met` is (rows,), both 0 where a row has none. `offset_ms` is local time
    minus UTC, where the stamps state it. `rate_hz` is 0 unless the rows are known to be evenly spaced.
    `gyro_time_ms` and `ppg_time_ms` are those sensors' own timestamps: NaN where a row has none, and None if they
    are `time_ms`. In a row that holds only such a sensor, `time_ms` is NaN.
    """

    time_ms: np.ndarray
    acc: np.ndarray
    gyro: np.ndarray | None = None
    ppg: np.ndarray | None = None
    met: np.ndarray | None = None
    offset_ms: np.ndarray | None = None
    rate_hz: float = 0.0
    gyro_time_ms: np.ndarray | None = field(default=None, kw_only=True)
    ppg_time_ms: np.ndarray | None = field(default=None, kw_only=True)

    def __len__(self) -> int:
        return len(self.time_ms)

    def take(self, rows: np.ndarray | slice) -> "Block":
        """Some of the rows, by a slice, a mask or their numbers."""
        if not isinstance(rows, slice) and rows.dtype == bool:
            rows = slice(None) if rows.all() else np.flatnonzero(rows)

        def pick(values: np.ndarray) -> np.ndarray:
            return values[..., rows] if isinstance(rows, slice) else values.take(rows, axis=-1)

        arrays = {name: pick(values) for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        return Block(**arrays, rate_hz=0.0)


@dataclass(frozen=True)
class Origin:
    """How a file was understood. `one_g` and `one_dps` are 1 g and 1 deg/s in its units, where it states them.

    `notes` are for the curious. `losses` say what a cut or damaged file has lost.
    """

    format: str = "arrays"
    clock: str = "as given"
    clock_kind: ClockKind = "utc"
    one_g: float | None = None
    one_dps: float | None = None
    has_gravity: bool = True
    holds_when_still: bool = False  # The device saves power by repeating its last sample.
    main_file: Path | None = None  # Where a recording has a file for each sensor: the one that names it.
    notes: tuple[str, ...] = ()
    losses: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # Doubts about the clock or the scale, which the user must hear of.
    device: str | None = None  # The maker, like "ActiGraph".
    serial: str | None = None
    utc_offset_ms: float | None = None  # The device's clock minus UTC, where the file states it.


@dataclass
class Log:
    """What befell a file's rows, gathered while it is read. `dropped` and `repaired` count rows by cause."""

    dropped: Counter[str] = field(default_factory=Counter)
    repaired: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Request:
    """What a reader wants of a file, and the log that is told what befell it.

    A reader that needs no signal gives `skim`, a shortcut to a table's times that is tried on each block of text.
    """

    options: ReadOptions
    log: Log = field(default_factory=Log)
    with_gyro: bool = True
    with_ppg: bool = False
    with_met: bool = False
    is_streamed: bool = False
    skim: Callable[[bytes, str, bool], Block | None] | None = None
    is_parted: bool = False  # The reader itself parts the rows by a column, such as the subject.


@dataclass(frozen=True)
class Source:
    """An opened recording. Its blocks are read only when they are asked for."""

    origin: Origin
    blocks: Iterator[Block]


def concatenate(blocks: Sequence[Block]) -> Block:
    """The blocks' rows one after another, without their offsets. A sensor that some lack is missing there."""
    blocks = [block for block in blocks if len(block)] or blocks[:1]
    if len(blocks) == 1:
        return blocks[0]

    def join(parts: list[np.ndarray | None], missing: float) -> np.ndarray | None:
        present = [part for part in parts if part is not None]
        if not present:
            return None
        if len(present) == len(parts) and len({part.shape[:-1] for part in present}) == 1:
            return np.concatenate(present, axis=-1)
        channels = max(part.shape[:-1] for part in present)
        joined = np.full((*channels, sum(map(len, blocks))), missing, present[0].dtype)
        start = 0
        for block, part in zip(blocks, parts, strict=True):
            if part is not None:  # Files that were joined may differ in their number of PPG channels.
                joined[..., start : start + len(block)][: len(part)] = part
            start += len(block)
        return joined

    def join_times(parts: list[np.ndarray | None]) -> np.ndarray | None:
        if all(part is None for part in parts):
            return None
        return np.concatenate([b.time_ms if part is None else part for b, part in zip(blocks, parts, strict=True)])

    return Block(
        np.concatenate([block.time_ms for block in blocks]),
        np.concatenate([block.acc for block in blocks], axis=1),
        join([block.gyro for block in blocks], np.nan),
        join([block.ppg for block in blocks], 0),
        join([block.met for block in blocks], 0),
        gyro_time_ms=join_times([block.gyro_time_ms for block in blocks]),
        ppg_time_ms=join_times([block.ppg_time_ms for block in blocks]),
    )


def block_from_arrays(time_ms: ArrayLike, acc: ArrayLike, gyro: ArrayLike | None = None, name: str = "arrays") -> Block:
    """A copy of a user's arrays. Times are milliseconds or datetimes; `acc` and `gyro` are (samples, 3)."""
    stamps = milliseconds(time_ms, name)
    gyro_rows = None if gyro is None else three_rows(gyro, "gyro", stamps, name)
    return Block(stamps, three_rows(acc, "acc", stamps, name), gyro_rows)
