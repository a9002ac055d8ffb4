"""A person's clean signal on a rebuilt clock, from a file or from arrays."""

import os
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from wearseg.errors import WearsegError
from wearseg.reading.clock import MIN_SESSION_ROWS, Session, ms_per_unit, sample_times, split_sessions
from wearseg.reading.order import order_rows
from wearseg.reading.table import Table, read_table
from wearseg.support.text import decode_text

RATE_RANGE_HZ = (5, 2000)
_MAX_VALUE = 1e9


@dataclass(frozen=True)
class Recording:
    """`time_ms` is (samples,); `acc` and `gyro` are (3, samples), in the file's own units.

    `ppg` is (channels, PPG samples), taken at `ppg_time_ms`. `dropped` and `repaired` count rows by cause.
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

    @property
    def rate_hz(self) -> float:
        """The sampling rate, averaged over the samples."""
        return sum(s.rate_hz * (s.stop - s.start) for s in self.sessions) / len(self.time_ms)

    @property
    def hours(self) -> float:
        """Recorded time, without the gaps between sessions."""
        return sum(s.end_ms - s.start_ms for s in self.sessions) / 3.6e6

    @staticmethod
    def from_arrays(
        time_ms: ArrayLike, acc: ArrayLike, gyro: ArrayLike | None = None, user_id: str = "arrays"
    ) -> "Recording":
        """Treat arrays like a file's rows. `acc` and `gyro` are (samples, 3), in any unit."""
        stamps = np.asarray(time_ms, float)
        imu = np.full((6, stamps.size), np.nan, np.float32)
        for name, values, rows in (("acc", acc, imu[:3]), ("gyro", gyro, imu[3:])):
            if values is not None:
                if stamps.ndim != 1 or np.shape(values) != (stamps.size, 3):
                    cause = f"{name} is shaped {np.shape(values)} and time_ms {stamps.shape}"
                    raise WearsegError(user_id, cause, "Pass (samples, 3) and (samples,)")
                rows[:] = np.transpose(values)
        every = np.ones(stamps.size, bool)
        return _assemble(user_id, user_id, Table(stamps, imu, every, imu[:0], every), Counter())


def read_recording(path: str | Path, *, with_ppg: bool = False) -> Recording:
    """Read one of the watch's text files. Training and the runner both come through here."""
    path = Path(path)
    dropped: Counter[str] = Counter()
    table = read_table(path, dropped, with_ppg)
    _convert_to_ms(table.stamps, path)
    return _assemble(user_id_of(path), path, table, dropped)


def user_id_of(path: Path) -> str:
    """The file's stem, also where its name was unzipped in an encoding other than the system's."""
    try:
        path.stem.encode()
    except UnicodeEncodeError:
        try:
            return decode_text(os.fsencode(path.stem))
        except UnicodeError:
            return path.stem.encode(errors="replace").decode()
    return path.stem


def _convert_to_ms(stamps: np.ndarray, path: Path) -> None:
    stamps[stamps <= 0] = np.nan
    sample = stamps[np.isfinite(stamps)]
    sample = sample[:: len(sample) // 4096 + 1]
    if not len(sample):
        return
    usual = float(np.median(sample))
    if not (unit := ms_per_unit(usual)):
        cause = f"has ACC_TIME values like {usual:.0f}, which are no epoch times"
        raise WearsegError(path, cause, "Write stamps as 13-digit milliseconds since 1970")
    if len(sample) >= MIN_SESSION_ROWS and np.mean(np.round(sample * unit) % 100_000 == 0) > 0.5:
        cause = f"has ACC_TIME values rounded to {usual:.2E}, as a spreadsheet does on saving"
        raise WearsegError(path, cause, "Use the original file; the times cannot be recovered from this one")
    if unit != 1:
        stamps[:] = np.round(stamps * unit, 3)


def _assemble(user_id: str, source: str | Path, table: Table, dropped: Counter[str]) -> Recording:
    repaired: Counter[str] = Counter()
    timed, numeric = np.isfinite(table.stamps), (np.abs(table.imu[:3]) < _MAX_VALUE).all(axis=0)
    dropped.update({"no time stamp": int((~timed).sum()), "not a number": int((timed & ~numeric).sum())})
    rows = np.flatnonzero(timed & numeric)
    if len(rows) >= MIN_SESSION_ROWS:
        rows = rows[order_rows(_take(table.stamps, rows), _take(table.imu, rows), dropped, repaired)]
    stamps = _take(table.stamps, rows)
    ranges = split_sessions(stamps)
    if not ranges:
        raise _too_little(source, stamps, +dropped)

    sessions, times, offset = [], [], 0
    for start, stop in ranges:
        session_times, rate_hz = sample_times(stamps[start:stop])
        bounds = int(np.ceil(stamps[start])), int(stamps[stop - 1])
        sessions.append(Session(offset, offset + stop - start, *bounds, rate_hz))
        repaired["time rebuilt"] += int((np.abs(session_times - stamps[start:stop]) > 500 / rate_hz).sum())
        times.append(session_times)
        offset += stop - start
    dropped["wild stamp"] += len(rows) - offset
    rows = np.concatenate([rows[start:stop] for start, stop in ranges])
    time_ms, imu = np.concatenate(times), _take(table.imu, rows)
    gyro = _fill_gyro(imu[3:], _take(table.gyro_stamped, rows), time_ms, repaired)
    ppg, ppg_time_ms = _pick_ppg(table, rows, time_ms)
    recording = Recording(
        user_id, time_ms, imu[:3], gyro, tuple(sessions), ppg, ppg_time_ms, dict(+dropped), dict(+repaired)
    )
    if not RATE_RANGE_HZ[0] <= recording.rate_hz <= RATE_RANGE_HZ[1]:
        cause = "has a rate of {:.3g} Hz, outside {} to {} Hz".format(recording.rate_hz, *RATE_RANGE_HZ)
        raise WearsegError(source, cause, "Check that the stamps are in milliseconds")
    return recording


def _take(array: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`array[..., rows]`, without a copy when that is all of it."""
    untouched = len(rows) == array.shape[-1] and (rows[1:] > rows[:-1]).all()
    return array if untouched else array.take(rows, axis=-1)


def _too_little(source: str | Path, stamps: np.ndarray, dropped: Counter[str]) -> WearsegError:
    if len(stamps) >= MIN_SESSION_ROWS:
        cause = f"has no {MIN_SESSION_ROWS} rows in a row whose stamps advance by less than 10 s"
        return WearsegError(source, cause, "Check the ACC_TIME column and its unit")
    causes = "".join(f"; {count} dropped: {cause}" for cause, count in dropped.items())
    cause = f"has too few usable rows ({len(stamps)} of at least {MIN_SESSION_ROWS}{causes})"
    return WearsegError(source, cause, "Check that the rows match the header, or export it again")


def _fill_gyro(gyro: np.ndarray, stamped: np.ndarray, time_ms: np.ndarray, repaired: Counter[str]) -> np.ndarray | None:
    """Interpolate over rows without a gyroscope sample; None if the sensor is absent or dead."""
    sane = np.abs(gyro) < _MAX_VALUE
    known = sane.all(axis=0)
    repaired["gyroscope not a number"] += int((sane.any(axis=0) & ~known).sum())
    known &= stamped if stamped.any() else True
    rows = np.flatnonzero(known)
    samples = _take(gyro, rows)
    if not len(rows) or not np.ptp(samples, axis=1).any():
        return None
    if len(missing := np.flatnonzero(~known)):
        repaired["gyroscope interpolated"] += len(missing)
        for axis, values in zip(gyro, samples, strict=True):
            axis[missing] = np.interp(time_ms[missing], time_ms[rows], values)
    return gyro


def _pick_ppg(table: Table, rows: np.ndarray, time_ms: np.ndarray) -> tuple[np.ndarray | None, np.ndarray | None]:
    if not len(table.ppg):
        return None, None
    has_sample = table.ppg_stamped[rows]
    ppg = table.ppg[:, rows[has_sample]]
    ppg[~(np.abs(ppg) < _MAX_VALUE)] = 0
    filled = ppg.any(axis=0)
    ppg = ppg[:, filled]
    live = (ppg != ppg[:, :1]).any(axis=1)
    return (ppg[live], time_ms[has_sample][filled]) if live.any() else (None, None)
