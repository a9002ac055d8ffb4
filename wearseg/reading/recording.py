"""A person's valid signal on a rebuilt clock, from a file or from arrays."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from wearseg.errors import WearsegError
from wearseg.reading.batches import by_time, in_batches, on_steady_clock
from wearseg.reading.blocks import Block, Log, Origin, Request, Source, block_from_arrays
from wearseg.reading.causes import Dropped, in_words, plain
from wearseg.reading.cleaner import MAX_VALUE, Cleaner
from wearseg.reading.formats import open_source, watch
from wearseg.reading.health.faults import DEAD_GYRO, LOST, Fault, describe, notable
from wearseg.reading.health.scale import still_lengths
from wearseg.reading.options import ReadOptions
from wearseg.reading.samples import Samples
from wearseg.reading.timing.clock import MIN_SESSION_ROWS, Session
from wearseg.reading.timing.local_time import SteadyClock
from wearseg.reading.timing.sorter import Sorter, TooLate
from wearseg.support.arrays import timed_samples
from wearseg.support.prefetch import ends_within
from wearseg.support.text import decode_text

RATE_RANGE_HZ = (5, 2000)
MAX_ROWS = 130_000_000  # Two weeks at 100 Hz, and a day to spare.
WHOLE_ROWS = 2_400_000  # Such a file is cleaned whole: three hours of the watch, even if every row came twice.
BATCH_ROWS = 1_000_000  # Of a longer file, cleaned at a time.
_GZIPPED = tuple(f".{suffix}.gz" for suffix in ("csv", "tsv", "txt", "cwa", "bin"))
_RATE_SLACK = 0.01  # A device that is set to 5 Hz may run a little slow.
_WINDOW_ROWS, _WINDOW_MS = 30, 2560  # The original runner needs only one such window.


@dataclass(frozen=True, repr=False)
class Recording:
    """One person's valid signal on a rebuilt clock. `read_recording` and `Recording.from_arrays` make one.

    The arrays of a long recording are mapped from a temporary file, so they need little memory until they are used.

    Attributes:
        time_ms: (samples,), in milliseconds since 1970, or from 0 if the clock has no date.
        acc, gyro: (3, samples), in the source's own units. Where the accelerometer failed there are no samples;
            where the gyroscope failed, it reads 0.
        sessions: The stretches without a gap.
        ppg: (channels, PPG samples), taken at `ppg_time_ms`.
        dropped, repaired: Counts of rows by cause.
        faults: The faults of the sensors, in time order.
        origin: How the file was understood.

    Example:
        recording = read_recording("P01.cwa")
        print(recording.rate_hz, recording.hours, recording.faults)
    """

    user_id: str
    time_ms: np.ndarray
    acc: np.ndarray
    gyro: np.ndarray | None
    sessions: tuple[Session, ...]
    ppg: np.ndarray | None = None
    ppg_time_ms: np.ndarray | None = None
    dropped: dict[str, int] = field(default_factory=dict)
    repaired: dict[str, int] = field(default_factory=dict)
    faults: tuple[Fault, ...] = ()
    origin: Origin = field(default_factory=Origin)
    source: Path | Block | None = field(default=None, compare=False)  # Has the rows before any repair.

    def __repr__(self) -> str:
        size = f"hours={self.hours:.3g}, rate_hz={self.rate_hz:.4g}, sessions={len(self.sessions)}"
        return f"Recording({self.user_id!r}, {size}, gyro={self.gyro is not None}, faults={len(self.faults)})"

    def _repr_html_(self) -> str:
        return import_module("wearseg.api.notebook").recording_html(self)  # By name: the runner does not carry it.

    @property
    def rate_hz(self) -> float:
        """The sampling rate, averaged over the samples."""
        return sum(s.rate_hz * (s.stop - s.start) for s in self.sessions) / len(self.time_ms)

    @property
    def hours(self) -> float:
        """Recorded time, without the gaps between sessions."""
        return _hours(self.sessions)

    @cached_property
    def still_lengths(self) -> np.ndarray:
        """The length of the acceleration in the stillest half-seconds: gravity's, if the signal holds it."""
        return still_lengths(self.acc, self.rate_hz)

    def gyro_is_missing(self, time_ms: np.ndarray) -> np.ndarray:
        """Whether the gyroscope is absent or dead at each of these ascending times."""
        is_missing = np.full(len(time_ms), self.gyro is None)
        for fault in self.faults:
            if fault.cause == DEAD_GYRO.cause:
                is_missing[slice(*np.searchsorted(time_ms, (fault.start_ms, fault.end_ms)))] = True
        return is_missing

    @staticmethod
    def from_arrays(
        time_ms: ArrayLike | None = None,
        acc: ArrayLike | None = None,
        gyro: ArrayLike | None = None,
        user_id: str = "arrays",
        *,
        rate_hz: float | None = None,
    ) -> "Recording":
        """Treat arrays like a file's rows, as in `Recording.from_arrays(acc=samples, rate_hz=50)`.

        Args:
            time_ms: (samples,), milliseconds or datetimes. Datetimes without a zone count as UTC.
            acc, gyro: (samples, 3) or (3, samples), in any unit.
            user_id: The name in messages and pictures.
            rate_hz: In place of `time_ms`, for evenly spaced samples. Times then count from 0.
        """
        block = block_from_arrays(*timed_samples(time_ms, acc, gyro, rate_hz, user_id), user_id)
        return replace(_assemble(user_id, user_id, [block], Origin(), Log()), source=block)


def read_recording(
    path: str | Path,
    *,
    with_ppg: bool = False,
    options: ReadOptions | None = None,
    on_progress: Callable[[float], object] | None = None,
) -> Recording:
    """Read a file of any known format. Training and the runner both come through here.

    While a long file is read, `on_progress` is called now and then with the hours of signal so far.
    """
    file = Path(path)

    def read(*, is_regrouped: bool) -> Recording:
        request = Request(options or ReadOptions(), with_ppg=with_ppg, is_streamed=True)
        source = open_source(file, request)
        is_short, blocks = ends_within(_steady_blocks(source, request, file), WHOLE_ROWS)
        rows = np.inf if is_short else BATCH_ROWS
        batches = in_batches(by_time(blocks, file) if is_regrouped else blocks, rows)
        user_id = user_id_of(source.origin.main_file or file)
        recording = _assemble(user_id, file, batches, source.origin, request.log, rows, is_regrouped, on_progress)
        return replace(recording, source=file.absolute())

    with suppress(TooLate):
        return read(is_regrouped=False)
    return read(is_regrouped=True)


def user_id_of(path: Path) -> str:
    """The file's stem without `.gz`, also where its name was unzipped in an encoding other than the system's."""
    if path.is_dir() and path.suffix.lower() != ".txt":
        stem = path.absolute().name
    else:
        stem = Path(path.stem).stem if path.name.lower().endswith(_GZIPPED) else path.stem
    try:
        stem.encode()
    except UnicodeEncodeError:
        try:
            return decode_text(os.fsencode(stem))
        except UnicodeError:
            return stem.encode(errors="replace").decode()
    return stem


def _steady_blocks(source: Source, request: Request, path: Path) -> Iterator[Block]:
    clock = SteadyClock("local", request.options, request.log) if source.origin.clock_kind == "local" else None
    rows = 0
    for block in source.blocks:
        rows += len(block)
        if rows > MAX_ROWS:
            cause = f"has more than the limit of {MAX_ROWS:,} rows"
            raise WearsegError(path, cause, "Split it into shorter recordings")
        yield on_steady_clock(block, clock, request.log) if clock else block


def _assemble(
    user_id: str,
    source: str | Path,
    batches: Iterable[Block],
    origin: Origin,
    log: Log,
    batch_rows: float = np.inf,
    is_regrouped: bool = False,
    on_progress: Callable[[float], object] | None = None,
) -> Recording:
    """Clean and join the batches, of which only the last may be short. Regrouped batches do not overlap in time."""
    cleaner, samples = Cleaner(origin, log, Sorter(log, strict=True), max_faults=None), Samples(source)
    block, rows = Block(np.empty(0), np.empty((3, 0), np.float32)), 0
    for block in batches:
        rows += len(block)
        if len(block) < batch_rows:
            samples.add(cleaner.close(block))
            continue
        samples.add(cleaner.push(block, is_complete=is_regrouped))
        if on_progress:
            on_progress(_hours(samples.sessions))
    samples.add(cleaner.close())

    faults = list(cleaner.faults)
    if not samples.sessions and any(not fault.repaired for fault in faults):
        if rows > len(block):
            raise WearsegError(source, f"has no usable signal: {'; '.join(describe(faults))}", "Check the device")
        # Nothing is valid. The rows are kept as they are, so that the file can still be named and drawn.
        is_number = (np.abs(block.acc) < MAX_VALUE).all(axis=0)
        samples.add(Cleaner(judge=False).close(replace(block, gyro=None).take(is_number)))
        for fault in faults:
            del log.dropped[fault.cause]
    if not samples.sessions:
        raise _too_little(source, block, log)

    losses = notable([fault for fault in faults if fault.cause == LOST.cause], 3600 * _hours(samples.sessions))
    faults = losses + [fault for fault in samples.with_dead_gyro(faults) if fault.cause != LOST.cause]
    recording = Recording(
        user_id,
        samples.time_ms.joined(),
        samples.acc.joined(),
        samples.gyro(),
        tuple(samples.sessions),
        *samples.ppg(),
        dropped=plain(log.dropped),
        repaired=plain(log.repaired),
        faults=tuple(sorted(faults, key=lambda fault: fault.start_ms)),
        origin=replace(
            origin,
            notes=(*origin.notes, *log.notes),
            losses=tuple(log.losses),
            warnings=(*origin.warnings, *log.warnings),
        ),
    )
    return _with_checked_rate(recording, source, block.time_ms)


def _hours(sessions: Iterable[Session]) -> float:
    return sum(session.end_ms - session.start_ms for session in sessions) / 3.6e6


def _with_checked_rate(recording: Recording, source: str | Path, stamps_ms: np.ndarray) -> Recording:
    """Refuse a rate that no raw signal has, unless the original runner would take the file."""
    (slowest, fastest), rate_hz, origin = RATE_RANGE_HZ, recording.rate_hz, recording.origin
    is_watch = origin.format == watch.NAME  # The unit of its timestamps is known, so it cannot be too fast.
    if slowest * (1 - _RATE_SLACK) <= rate_hz and (is_watch or rate_hz <= fastest * (1 + _RATE_SLACK)):
        return recording
    if is_watch and _fills_a_window(stamps_ms):
        warning = f"its rows come in bursts and average only {rate_hz:.3g} Hz, so its times and results are uncertain"
        return replace(recording, origin=replace(origin, warnings=(*origin.warnings, warning)))
    cause = f"has a rate of {rate_hz:.3g} Hz, outside {slowest} to {fastest} Hz"
    if rate_hz < slowest:
        cause += ", so its rows are epoch summaries and not a raw signal"
    raise WearsegError(source, cause, "Export the raw samples, and check the unit of their timestamps")


def _fills_a_window(stamps_ms: np.ndarray) -> bool:
    ordered, reach = np.sort(stamps_ms), _WINDOW_ROWS - 1
    return bool((ordered[reach:] - ordered[:-reach] < _WINDOW_MS).any())


def _too_little(source: str | Path, block: Block, log: Log) -> WearsegError:
    usable = int((np.isfinite(block.time_ms) & (np.abs(block.acc) < MAX_VALUE).all(axis=0)).sum())
    if usable >= MIN_SESSION_ROWS:
        cause = f"has no {MIN_SESSION_ROWS} rows in a row whose timestamps advance by less than 10 s"
        return WearsegError(source, cause, "Check the time column and its unit; epoch summaries cannot be used")
    del log.dropped[Dropped.OUTLIER_TIMESTAMP]
    reasons = [f"{count} dropped: {in_words(cause)}" for cause, count in (+log.dropped).items()] + log.losses
    cause = f"has too few usable rows ({'; '.join([f'{usable} of at least {MIN_SESSION_ROWS}', *reasons])})"
    return WearsegError(source, cause, "Check that the rows match the header, or export it again")
