"""What the watch's sensors and clock can do. Each quirk changes the samples in place."""

import numpy as np
from numpy.random import Generator

from tests.logger import arrivals
from tests.logger.samples import Samples

ACC, GYRO, BOTH = slice(0, 3), slice(3, 6), slice(0, 6)
_DAY_MS = 86_400_000


def _scattered(rng: Generator, samples: Samples, most: float) -> np.ndarray:
    return np.flatnonzero(rng.random(len(samples)) < most * rng.uniform(0.1, 1) ** 2)


def _moves(samples: Samples, rows: slice) -> bool:
    """Whether the arm is in a sport for most of the stretch."""
    parts = np.array_split(samples.counts[rows, ACC], 8)
    return bool(np.mean([np.linalg.norm(part.std(axis=0)) > 600 for part in parts]) > 0.7)


def range_change(rng: Generator, samples: Samples) -> None:
    """In the middle of a rest, since only gravity can show it. From there on, 1 g is half as many counts."""
    if rows := samples.reserve(rng, 16):
        middle = (rows.start + rows.stop) // 2
        samples.counts = samples.counts.copy()
        samples.counts[rows] = rng.normal([600, -1200, 1550, 0, 0, 0], 12, samples.counts[rows].shape).round()
        samples.counts[middle:, ACC] &= ~1
        samples.written = samples.counts.copy()
        samples.written[middle:, ACC] //= 2
        samples.named["another range"] += min(middle, len(samples) - middle) // 2


def stuck(rng: Generator, samples: Samples) -> None:
    if rows := samples.reserve(rng, rng.uniform(2, 20)):
        samples.written[rows, (ACC, BOTH)[rng.integers(2)]] = rng.choice([-1, 32767, -32768, 5000])
        samples.void(rows, "stuck")


def stuck_axis(rng: Generator, samples: Samples) -> None:
    if (rows := samples.reserve(rng, rng.uniform(10, 20))) and _moves(samples, rows):
        samples.written[rows, rng.integers(3)] = rng.choice([32767, -32768])
        samples.void(rows, "stuck")


def zeros(rng: Generator, samples: Samples) -> None:
    if rows := samples.reserve(rng, rng.uniform(1, 20)):
        samples.written[rows] = 0
        samples.void(rows, "reads zero")


def dead_gyro(rng: Generator, samples: Samples) -> None:
    rows = samples.anywhere(rng, rng.uniform(10, 30))
    if _moves(samples, rows):
        samples.written[rows, GYRO], samples.has_gyro[rows] = rng.choice([0, -1, 32767]), False


def error_codes(rng: Generator, samples: Samples) -> None:
    """In a smash that clips and in free fall, a code is like any other reading. None is put there."""
    largest = np.abs(samples.counts[:, ACC]).max(axis=1)
    is_like_a_code = np.convolve((largest > 20_000) | (largest < 100), np.ones(9), "same") > 0
    rows = _scattered(rng, samples, 0.05)
    rows = rows[~samples.is_void[rows] & ~is_like_a_code[rows]]
    samples.written[rows, (ACC, BOTH)[rng.integers(2)]] = rng.choice([-32768, 32767, -1, 999_999])
    samples.void(rows, "error code")


def axis_error_codes(rng: Generator, samples: Samples) -> None:
    """On one axis, for up to a packet. In fast movement they cannot be told from clipping, and none is put there."""
    for start in rng.integers(5, len(samples) - 20, 30):
        rows, around = slice(start, start + rng.integers(1, 11)), slice(start - 5, start + 15)
        is_calm = np.abs(np.diff(samples.counts[around, ACC], axis=0)).max() < 1000
        if is_calm and not samples.is_void[around].any():
            samples.written[rows, rng.integers(3)] = rng.choice([-32768, 32767, 999_999])
            samples.void(rows, "error code")
            samples.needs_neighbours[rows] = True


def gyro_error_codes(rng: Generator, samples: Samples) -> None:
    rows = _scattered(rng, samples, 0.03)
    rows = rows[samples.has_gyro[rows] & ~samples.is_void[rows]]
    samples.written[rows, GYRO], samples.has_gyro[rows] = -32768, False


def slow_gyro(rng: Generator, samples: Samples) -> None:
    """Some rows have no sample of the gyroscope, and GYRO_TIME 0."""
    is_missing = rng.random(len(samples)) < 0.1 if rng.integers(2) else np.arange(len(samples)) % 2 == 1
    samples.written[is_missing, GYRO] = 0
    samples.has_gyro[is_missing] = samples.has_gyro_stamp[is_missing] = False


def gyro_never_stamped(rng: Generator, samples: Samples) -> None:
    """In one part of a joined file, beside a live gyroscope."""
    cut = rng.integers(len(samples))
    samples.has_gyro_stamp[slice(cut) if rng.integers(2) else slice(cut, None)] = False


def no_gyro(rng: Generator, samples: Samples) -> None:
    samples.written[:, GYRO], samples.has_gyro[:], samples.has_gyro_stamp[:] = 0, False, bool(rng.integers(2))


def unsigned(rng: Generator, samples: Samples) -> None:
    rows = slice(None) if rng.random() < 0.7 else slice(rng.integers(len(samples) // 2), None)
    samples.written[rows] += 65536 * (samples.written[rows] < 0)


def garbled_values(rng: Generator, samples: Samples) -> None:
    """Two numbers that ran together."""
    rows = rng.integers(len(samples), size=rng.integers(1, 4))
    samples.written[rows, rng.integers(3, size=len(rows))] = rng.integers(500_000, 10**7, len(rows))
    samples.void(rows, "garbled")


def jitter(rng: Generator, samples: Samples) -> None:
    """A packet is stamped a little after its first sample."""
    packets = np.arange(len(samples)) // samples.packet
    most_ms = rng.uniform(0, 0.3) * samples.packet * 1000 / samples.rate_hz
    samples.stamps += np.floor(rng.uniform(0, most_ms, packets[-1] + 1))[packets]


def arrival_stamps(rng: Generator, samples: Samples) -> None:
    """The app stamps a packet when it arrives: always late, and in a burst after a stall."""
    if samples.packet > 1:
        packets = np.arange(len(samples)) // samples.packet
        delays_ms = rng.exponential(0.3 * samples.packet * 1000 / samples.rate_hz, packets[-1] + 1)
        if stall := samples.reserve(rng, 2):
            delays_ms[packets[stall.start]] = rng.uniform(300, 1500)
        samples.stamps = np.maximum.accumulate(samples.stamps + np.floor(delays_ms)[packets])
        samples.delay_ms = samples.packet * 1000 / samples.rate_hz


def clock_steps_on(rng: Generator, samples: Samples) -> None:
    """Or the recording is stopped, and started again later."""
    if rows := samples.reserve(rng, 0):
        _set_clock(samples, rows.start, rng.choice([1000, 15_000, 3_600_000, 3 * _DAY_MS]) * rng.uniform(1, 2))


def clock_steps_back(rng: Generator, samples: Samples) -> None:
    """The earlier signal keeps its time. Where it has a hole, the later one may be anything."""
    seconds = rng.uniform(6, 15)
    if rows := samples.reserve(rng, 2 * seconds):
        start = rows.start + (rows.stop - rows.start) // 2 // samples.packet * samples.packet
        step_ms = (start - rows.start) * 1000 / samples.rate_hz - rng.uniform(0, 500)
        _set_clock(samples, start, -step_ms)
        overlap = slice(start, start + int(step_ms * samples.rate_hz / 1000) + 2 * samples.packet)
        samples.is_needed[overlap] = False
        samples.named["stepped back"] += overlap.stop - overlap.start


def conflicting_repeats(rng: Generator, samples: Samples) -> None:
    """Again and again, the last second or two of timestamps are used for other samples."""
    if rows := samples.reserve(rng, 20):
        samples.has_conflicts = True
        length = max(samples.rows(rng.uniform(1, 2.5)), 40 // samples.packet * samples.packet)
        for start in range(rows.start + length, rows.stop - length, 2 * length):
            _set_clock(samples, start, -length * 1000 / samples.rate_hz)
            samples.is_needed[start : start + length + samples.packet] = False
            samples.named["stepped back"] += length


def clock_set_to_earlier_day(rng: Generator, samples: Samples) -> None:
    """Or two days' files are joined, the later one first."""
    if rows := samples.reserve(rng, 0):
        _set_clock(samples, rows.start, -_DAY_MS * rng.uniform(10, 20))


def clock_excursion(rng: Generator, samples: Samples) -> None:
    if rows := samples.reserve(rng, rng.uniform(0, 6), margin_s=10):
        samples.stamps[rows] += round(rng.choice([-1, 1]) * rng.choice([600_000, 18_000_000, 30 * _DAY_MS]) * 1.37)
        samples.void(rows, "outlier timestamp")


def outlier_stamps(rng: Generator, samples: Samples) -> None:
    rows = rng.integers(len(samples), size=rng.integers(1, 6))
    samples.stamps[rows] += np.round(rng.choice([-1, 1], len(rows)) * 10 ** rng.uniform(5.5, 11, len(rows)))
    samples.void(rows, "outlier timestamp")


def unset_clock(rng: Generator, samples: Samples) -> None:
    """It counts from when it was switched on, or from the year 2000."""
    rows = samples.anywhere(rng, rng.uniform(1, 30)) if rng.integers(2) else slice(0, samples.rows(rng.uniform(1, 20)))
    margin = samples.rows(10)
    leaves_no_fragment = not 0 < rows.start < margin and rows.stop + margin <= len(samples)
    if leaves_no_fragment and samples.is_free[max(rows.start - margin, 0) : rows.stop + margin].all():
        samples.is_free[rows] = False
        samples.stamps[rows] += rng.choice([1, 60_000, 2 * 10**9, 946_684_800_000]) - samples.stamps[rows.start]
        samples.void(rows, "clock not set")


def unstamped(rng: Generator, samples: Samples) -> None:
    rows = _scattered(rng, samples, 0.1)
    samples.stamps[rows] = 0
    samples.void(rows, "no timestamp")


def _set_clock(samples: Samples, row: int, step_ms: float) -> None:
    samples.stamps[row:] += round(step_ms)
    samples.time_ms[row:] += round(step_ms)


QUIRKS = (
    range_change, stuck, stuck_axis, zeros, dead_gyro, error_codes, axis_error_codes, gyro_error_codes, slow_gyro,
    gyro_never_stamped, no_gyro, unsigned, garbled_values, jitter, arrival_stamps, *arrivals.QUIRKS, clock_steps_on,
    clock_steps_back, conflicting_repeats, clock_set_to_earlier_day, clock_excursion, unset_clock, outlier_stamps,
    unstamped,
)  # fmt: skip
