"""A caller's times and triples of values, checked and brought into one form; and a signal between its samples."""

import math
from datetime import UTC, datetime
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from wearseg.errors import WearsegError


def milliseconds(times: ArrayLike, name: str) -> np.ndarray:
    """Numbers, durations or datetimes as ms. Datetimes without a zone count as UTC, whatever the machine's zone is."""
    zoned = getattr(getattr(times, "dtype", None), "tz", None)  # pandas would else make an object of each time.
    array = np.asarray(times, "datetime64[us]") if zoned else _array(times, "time_ms", name)
    if array.dtype.kind == "M":
        array = array.astype("datetime64[us]") - np.datetime64(0, "us")
    if array.dtype.kind == "m":
        return array / np.timedelta64(1, "ms")
    if array.dtype == object and array.ndim == 1 and all(isinstance(moment, datetime) for moment in array):
        return np.array([_epoch_ms(moment) for moment in array])
    try:
        return array.astype(float)
    except (TypeError, ValueError) as error:
        raise WearsegError(name, "time_ms holds neither numbers nor datetimes", "Pass one of those") from error


def three_rows(values: ArrayLike, title: str, time_ms: np.ndarray, name: str) -> np.ndarray:
    """A copy of `values` (samples, 3) as float32 (3, samples), with one sample for each time."""
    array = _array(values, title, name)
    if time_ms.shape == (0,) and not array.size:
        return np.empty((3, 0), np.float32)
    if time_ms.ndim != 1 or array.shape != (time_ms.size, 3):
        cause = f"{title} is shaped {array.shape} and time_ms {time_ms.shape}"
        raise WearsegError(name, cause, "Pass (samples, 3) and (samples,)")
    try:
        with np.errstate(over="ignore"):
            return np.array(array.T, np.float32, order="C")
    except (TypeError, ValueError) as error:
        raise WearsegError(name, f"{title} holds something other than numbers", "Pass numbers") from error


def timed_samples(
    time_ms: ArrayLike | None, acc: ArrayLike | None, gyro: ArrayLike | None, rate_hz: float | None, name: str
) -> tuple[ArrayLike, np.ndarray, np.ndarray | None]:
    """The times, counted from 0 if only a rate is given, and both sensors with a row for each sample."""
    if acc is None:
        raise WearsegError(name, "has no acc", "Pass time_ms and acc, or the keywords acc and rate_hz")
    if (time_ms is None) == (rate_hz is None):
        cause = "has neither time_ms nor rate_hz" if time_ms is None else "has both time_ms and rate_hz"
        raise WearsegError(name, cause, "Pass one of them")
    acc = _by_sample(acc, "acc", name)
    if time_ms is None:
        if not isinstance(rate_hz, Real) or not 0 < rate_hz < math.inf:
            raise WearsegError(name, f"rate_hz is {rate_hz!r}", "Pass the number of samples in a second")
        time_ms = np.arange(len(acc)) * 1000 / rate_hz
    return time_ms, acc, None if gyro is None else _by_sample(gyro, "gyro", name)


def _by_sample(values: ArrayLike, title: str, name: str) -> np.ndarray:
    array = np.atleast_1d(_array(values, title, name))
    has_a_row_for_each_axis = array.ndim == 2 and array.shape[0] == 3 and array.shape[1] != 3
    return array.T if has_a_row_for_each_axis else array


def _array(values: ArrayLike, title: str, name: str) -> np.ndarray:
    if isinstance(values, np.ma.MaskedArray) and values.dtype.kind in "iuf":
        return np.ma.filled(values.astype(float), np.nan)
    try:
        return np.asarray(values)
    except ValueError as error:
        raise WearsegError(name, f"{title} has rows of different lengths", "Pass an array") from error


def _epoch_ms(moment: datetime) -> float:
    if moment != moment:  # pandas' NaT
        return np.nan
    return round((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp() * 1000, 3)


def read_between(signal: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Linear interpolation of (channels, samples) at fractional sample positions."""
    below = positions.astype(np.intp)
    fraction = (positions - below).astype(np.float32)
    before = signal.take(below, axis=1, mode="clip")
    after = signal.take(below + 1, axis=1, mode="clip")
    return before + (after - before) * fraction
