"""What ACC_TIME and GYRO_TIME mean, row by row: a time since 1970, a clock that was never set, or no sample."""

from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.blocks import Log
from wearseg.reading.causes import Dropped
from wearseg.reading.timing.clock import MIN_SESSION_ROWS, quick_median, usual_step

_EPOCH_MS = (1e12, 1e13)  # 13 digits, from 2001 on. A clock that was never set starts in 1970 or 2000.
_ROUNDED_MS = 100_000  # A spreadsheet keeps only the first digits, which leaves multiples of this.
_LONGEST_STEP_MS = 500  # Milliseconds since the watch was switched on, mistaken for seconds, would step further.


class Stamps:
    """Converts ACC_TIME to ms. A bad timestamp costs its row; a file of them is refused.

    `sample` has the file's first timestamps, which show whether it counts in seconds.
    """

    def __init__(self, sample: np.ndarray, path: Path, log: Log) -> None:
        self._path, self._log = path, log
        self._good_rows = self._rounded_rows = 0
        self._bad_example = self._rounded_example = 0.0
        as_seconds = sample[_is_epoch_ms(1000 * sample)] * 1000
        in_seconds = len(as_seconds) > (sample > 0).sum() / 2 and usual_step(as_seconds) <= _LONGEST_STEP_MS
        self._units_ms = (1e-3, 1e-6, 1e3) if in_seconds else (1e-3, 1e-6)

    def to_ms(self, stamps: np.ndarray, is_padding: np.ndarray) -> np.ndarray:
        """The rows' times; NaN for those without one. They are counted as dropped, unless they hold no sample."""
        time_ms = self._converted(stamps)
        if time_ms is stamps and self._good_rows >= MIN_SESSION_ROWS:
            return stamps
        bad = stamps[np.isnan(time_ms) & ~is_padding]
        if self._good_rows < MIN_SESSION_ROWS:
            rounded = time_ms[time_ms % _ROUNDED_MS == 0]
            self._good_rows += int(np.isfinite(time_ms).sum()) - len(rounded)
            self._rounded_rows += len(rounded)
            self._rounded_example = rounded[0] if len(rounded) else self._rounded_example
        written = bad[(bad > 0) & np.isfinite(bad)]
        unset = int(np.count_nonzero(written < _EPOCH_MS[0]))
        self._log.dropped[Dropped.NO_TIMESTAMP] += len(bad) - len(written)
        self._log.dropped[Dropped.UNSET_CLOCK] += unset
        self._log.dropped[Dropped.OUTLIER_TIMESTAMP] += len(written) - unset
        if len(written):
            self._bad_example = quick_median(written)
        return time_ms

    def of_other_sensor(self, stamps: np.ndarray, acc_stamps: np.ndarray, has_sample: np.ndarray) -> np.ndarray | None:
        """The times of its samples; None if each has the time of its row."""
        if not (has_sample & (stamps != acc_stamps)).any():
            return None
        is_unset = (stamps > 0) & (stamps < _EPOCH_MS[0]) & _is_epoch_ms(acc_stamps)  # These show another clock.
        return np.where(has_sample, np.where(is_unset, stamps, self._converted(stamps)), np.nan)

    def check(self) -> None:
        """Refuse the file if it had timestamps, and hardly any were usable."""
        if self._good_rows >= MIN_SESSION_ROWS:
            return
        if self._rounded_rows >= MIN_SESSION_ROWS:
            cause = f"has ACC_TIME values rounded to {self._rounded_example:.2E}, as a spreadsheet does on saving"
            raise WearsegError(self._path, cause, "Use the original file; the times cannot be recovered from this one")
        if self._bad_example:
            cause = f"has ACC_TIME values like {self._bad_example:.0f}, which are no epoch times"
            raise WearsegError(self._path, cause, "Set the watch's clock, and write 13-digit milliseconds since 1970")

    def _converted(self, stamps: np.ndarray) -> np.ndarray:
        is_ms = _is_epoch_ms(stamps)
        if is_ms.all():
            return stamps
        time_ms = np.where(is_ms, stamps, np.nan)
        others = np.flatnonzero(~is_ms & (stamps > 0))
        for unit_ms in self._units_ms:
            with np.errstate(over="ignore"):
                rows = others[_is_epoch_ms(stamps[others] * unit_ms)]
            time_ms[rows] = np.round(stamps[rows] * unit_ms, 3)
        return time_ms


class Fillers:
    """Where a sensor's timestamp is 0, its values are a filler if they are all equal or repeat the row before.

    Otherwise they count: some loggers never write GYRO_TIME, beside a live gyroscope.
    """

    def __init__(self) -> None:
        self._previous = np.full((3, 1), np.nan, np.float32)

    def find(self, values: np.ndarray, is_unstamped: np.ndarray) -> np.ndarray:
        """A mask of the fillers among the sensor's next rows, (3, rows)."""
        previous = self._previous
        if len(is_unstamped):
            self._previous = values[:, -1:].copy()
        if not is_unstamped.any():
            return is_unstamped
        is_uniform = (values[0] == values[1]) & (values[1] == values[2])
        is_held = (values == np.hstack([previous, values[:, :-1]])).all(axis=0)
        return is_unstamped & (is_uniform | is_held | np.isnan(values[0]))


def _is_epoch_ms(values: np.ndarray) -> np.ndarray:
    return (values >= _EPOCH_MS[0]) & (values < _EPOCH_MS[1])
