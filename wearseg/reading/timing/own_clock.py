"""A gyroscope or PPG sensor that has its own timestamps, as when the sensors' lists are written side by side.

Its samples are taken out of the rows, and get their order and clock as the accelerometer's do. Each then goes back
into the row that is nearest in time.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal, Protocol

import numpy as np

from wearseg.reading.blocks import Block, Log, concatenate
from wearseg.reading.timing.clock import MIN_SESSION_ROWS
from wearseg.segments import runs

_NEARLY_ALL = 0.998  # Of the samples. The others may be garbled.
_MIN_PADDED = 5  # Packets. Fewer may be where the sensor stopped.
_ALONE_SHARE = 0.25  # If more of the samples have a row to themselves, the sensors take turns.
_OTHER_CLOCK_MS = 55 * 60_000  # Timestamps that are always this far from the accelerometer's are in another time zone.
_SAME_STAMP_MS = 5  # An app may need so long to stamp one sensor's packet after the other's.
_LONGEST_LAG_MS = 100  # With a longer lag, the first or last rows would lack a sample unnoticed.
_SLIP_SHARE, _LONGEST_STEP_MS = 0.75, 500  # A lag that varies by less of the mean step, without gaps, is jitter.
_CATCHING_UP_SHARE, _AVERAGED_LAGS = 0.03, 100  # If more steps are early, single lags say nothing of a slip.
_SILENT_ROWS = 2000  # A sensor that gives no sample in so many rows is not waited for.
_SAME_TIME_SHARE = 0.1  # Of a period. Two fitted clocks differ by this much when the sensors sample together.


class _Cleaner(Protocol):
    def push(self, block: Block) -> Sequence[Block]: ...
    def close(self, block: Block | None = None) -> Sequence[Block]: ...


class OwnClock:
    """One sensor's samples. They stay in their rows for as long as their timestamps keep step with those rows'."""

    def __init__(self, sensor: Literal["gyro", "ppg"], log: Log, new_cleaner: Callable[[], _Cleaner]) -> None:
        self._sensor, self._time_field = sensor, f"{sensor}_time_ms"
        self._missing = np.float32(np.nan if sensor == "gyro" else 0)
        self._log, self._new_cleaner = log, new_cleaner
        self._cleaner: _Cleaner | None = None
        self._samples: list[Block] = []
        self._silent_rows, self._has_placed = 0, False
        self._lag_ms: float | None = None

    @property
    def known_until_ms(self) -> float:
        """Later rows have to wait for this sensor's samples."""
        if not self._cleaner or self._silent_rows > _SILENT_ROWS:
            return np.inf
        return float(self._samples[-1].time_ms[-1]) if self._samples else -np.inf

    def take_out(self, block: Block, *, is_last: bool) -> Block:
        """The rows without this sensor's timestamps, and without its samples if it has its own clock."""
        values, own_ms = getattr(block, self._sensor), getattr(block, self._time_field)
        if values is None or (own_ms is None and not self._cleaner and not np.isnan(values[0]).any()):
            return self._with(block, values, None)
        own_ms = block.time_ms if own_ms is None else own_ms
        is_sample = np.isfinite(own_ms) & np.isfinite(values[0]) & (values != self._missing).any(axis=0)
        if not self._cleaner:
            if not self._has_own_clock(block, np.where(is_sample, own_ms, np.nan)):
                return self._with(block, values, None)
            self._cleaner = self._new_cleaner()
        self._silent_rows = 0 if is_sample.any() else self._silent_rows + len(block)
        compared = values if len(values) == 3 else values.take(range(3), axis=0, mode="wrap")  # To find copies by.
        samples = Block(own_ms, compared, **{self._sensor: values}).take(is_sample)
        has_ended = is_last or self._silent_rows > _SILENT_ROWS
        self._samples += self._cleaner.close(samples) if has_ended else self._cleaner.push(samples)
        return self._with(block, np.where(is_sample, self._missing, values), None)

    def close(self) -> None:
        """No more rows will come."""
        if self._cleaner:
            self._samples += self._cleaner.close()

    def put_back(self, rows: Block, period_ms: float) -> Block:
        """Rows at their final times, with the samples and their exact times. Earlier samples are forgotten."""
        if (values := getattr(rows, self._sensor)) is None or not self._samples:
            return self._with(rows, values, rows.time_ms + self._lag_ms) if self._lag_ms else rows
        samples = concatenate(self._samples)
        start, stop = np.searchsorted(samples.time_ms, rows.time_ms[[0, -1]] + [-period_ms, period_ms])
        self._samples = [samples.take(slice(min(start, len(samples) - 1), None))]
        samples = samples.take(slice(start, stop))
        nearest = np.rint(np.interp(samples.time_ms, rows.time_ms, np.arange(len(rows), dtype=float))).astype(int)
        row_ms = rows.time_ms[nearest]
        apart_ms = np.abs(samples.time_ms - row_ms)
        np.copyto(row_ms, samples.time_ms, where=apart_ms > _SAME_TIME_SHARE * period_ms)
        if not (is_near := apart_ms <= period_ms).all():
            samples, nearest, row_ms = samples.take(is_near), nearest[is_near], row_ms[is_near]
        own_ms, values = rows.time_ms.copy(), values.copy()
        own_ms[nearest] = row_ms
        for channel, sampled in zip(values, getattr(samples, self._sensor), strict=False):
            channel[nearest] = sampled
        self._has_placed |= bool(len(nearest))
        return self._with(rows, values, own_ms)

    def warn_if_unused(self) -> None:
        """For when the last rows have been passed on."""
        if self._cleaner and not self._has_placed:
            self._warn("never meet the accelerometer's, so it is not used")

    def _with(self, block: Block, values: np.ndarray | None, own_ms: np.ndarray | None) -> Block:
        fields: dict[str, Any] = {self._sensor: values, self._time_field: own_ms}
        return replace(block, **fields)

    def _has_own_clock(self, block: Block, own_ms: np.ndarray) -> bool:
        """`own_ms` is NaN in the rows without a sample."""
        is_sample = np.isfinite(own_ms)
        if is_sample.sum() < MIN_SESSION_ROWS:
            return False
        has_both = is_sample & np.isfinite(block.time_ms)
        lags_ms = (own_ms - block.time_ms)[has_both]
        is_elsewhere = (np.abs(lags_ms) > _OTHER_CLOCK_MS).sum() > _NEARLY_ALL * len(lags_ms)
        if is_elsewhere or (lags_ms.any() and not np.ptp(own_ms[is_sample])):
            self._warn("stand still or are on another clock, so each sample is taken to have the time of its row")
            return False
        firsts, _ = runs(block.time_ms[has_both])
        arrivals = block.time_ms[has_both][firsts]
        steps_ms, sorted_steps = np.diff(arrivals), np.diff(np.unique(arrivals))
        packet_ms = sorted_steps.clip(max=_LONGEST_STEP_MS).sum() / max(len(sorted_steps), 1)
        # Under heavy jitter, two fitted clocks would differ by more than padding or one late packet costs.
        catches_up = ((steps_ms > 0) & (steps_ms < packet_ms / 2)).sum() > _CATCHING_UP_SHARE * len(steps_ms)
        if has_both.sum() < (1 - _ALONE_SHARE) * is_sample.sum() or (not catches_up and _is_padded(block, is_sample)):
            return True
        self._lag_ms = _steady_lag_ms(lags_ms, firsts, packet_ms, _AVERAGED_LAGS if catches_up else 1)
        return self._lag_ms is None

    def _warn(self, cause: str) -> None:
        name = "gyroscope" if self._sensor == "gyro" else "PPG sensor"
        if (warning := f"the {name}'s timestamps {cause} (check the logger)") not in self._log.warnings:
            self._log.warnings.append(warning)


def _is_padded(block: Block, is_sample: np.ndarray) -> bool:
    """Whether packets have more or fewer samples than the accelerometer's, so that one sensor's are padded."""
    beside = block.acc[:, is_sample & np.isnan(block.time_ms)]
    beside_padding = beside.shape[1] - (np.ptp(beside, axis=0) > 0).sum()  # The axes of padding do not differ.
    changes = np.diff(is_sample.view(np.int8))[block.time_ms[1:] == block.time_ms[:-1]]
    ends, resumptions = (changes < 0).sum(), (changes > 0).sum()  # Within a packet, no sample follows padding.
    has_fewer = ends > _MIN_PADDED and ends > _NEARLY_ALL * (ends + resumptions)
    return bool(has_fewer or beside_padding > (1 - _NEARLY_ALL) * is_sample.sum())


def _steady_lag_ms(lags_ms: np.ndarray, firsts: np.ndarray, packet_ms: float, averaged: int) -> float | None:
    """How long after its row each sample was taken; None if the lists drift apart, or slip against each other.

    `firsts` are the packets' first rows. A slip has to show in the mean of `averaged` lags.
    """
    if (lags_ms == 0).sum() >= _NEARLY_ALL * len(lags_ms):
        return 0.0
    if np.count_nonzero(np.diff(lags_ms)) * _NEARLY_ALL > len(firsts):  # The two sensors' packets do not line up.
        return None
    lags_ms = lags_ms[np.c_[firsts - 1, firsts].ravel()[1:]]  # At both ends of each packet.
    shares = [1 - _NEARLY_ALL, _NEARLY_ALL]
    least, most = np.quantile(np.convolve(lags_ms, np.ones(averaged) / averaged, "same"), shares)
    quarters_ms = [part.mean() for part in np.array_split(lags_ms.clip(*np.quantile(lags_ms, shares)), 4) if len(part)]
    lag_ms = float(np.mean(quarters_ms))
    if most - least > _SLIP_SHARE * packet_ms or np.ptp(quarters_ms) > _SAME_STAMP_MS or abs(lag_ms) > _LONGEST_LAG_MS:
        return None
    return 0.0 if lags_ms.min() <= 0 <= lags_ms.max() and abs(lag_ms) < _SAME_STAMP_MS else lag_ms
