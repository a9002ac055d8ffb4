"""What the reader owes a case."""

from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tests.logger import arrivals
from tests.logger.model import Case
from wearseg import Recording, WearsegError, read_recording
from wearseg.inspection import damage
from wearseg.reading.blocks import Log, concatenate
from wearseg.reading.causes import plain
from wearseg.reading.cleaner import Cleaner
from wearseg.stream.batches import Batches
from wearseg.stream.sources import watch_rows

_RECOVERED_SHARE = 0.99
_MATTERS_SHARE = 0.06  # Of the samples. A smaller loss needs no warning.
_HARMLESS = {"padding_rows", *(quirk.__name__ for quirk in arrivals.QUIRKS)}
_CUT_PACKETS = {"unstamped", "outlier_stamps", "restart", "cut_rows", "binary_stretch", "lost_header"}
_BLUR_THE_CLOCK = {"jitter", "arrival_stamps", "clock_steps_back", *_CUT_PACKETS, *_HARMLESS} - {"padding_rows"}
_TOO_LATE_FOR_A_STREAM = (
    {"late_stretch"},
    {"clock_set_to_earlier_day"},
    {"range_change"},
    {"binary_stretch", "resent_stretch"},  # The loss is made good later.
    {"clock_steps_on", "clock_excursion"},  # One jump while the other is in doubt can be believed.
    {"lost_header", "unset_clock"},  # The rows have the watch's shape only later.
)
_STREAM_DOUBT_S = {
    "stuck_axis": 10,
    "clock_steps_back": 5,
    "unsigned": 2,
}  # So long may a stream take to be sure of these.


def check(case: Case, path: Path, *, with_stream: bool = True) -> list[str]:
    """The ways in which the reader fails this case. The file is written to `path`."""
    path.write_bytes(case.data)
    try:
        recording = read_recording(path, with_ppg=True)
    except WearsegError as error:
        return [f"refused: {error.cause}"]
    failures = [*_truth(case, recording), *_words(case, recording), *_block_sizes(case, recording, path)]
    if with_stream and not any(quirks <= set(case.quirks) for quirks in _TOO_LATE_FOR_A_STREAM):
        failures += _stream(case, recording, path)
    return failures


def _truth(case: Case, recording: Recording) -> Iterator[str]:
    samples = case.samples
    if recording.ppg is None or recording.ppg.shape != (1, len(recording.time_ms)):
        yield "invented: rows without a sample's number"
        return
    numbers = recording.ppg[0].astype(int) - 1
    share = np.isin(np.flatnonzero(case.is_recoverable), numbers).mean()
    if share < _RECOVERED_SHARE:
        yield f"lost: only {share:.1%} came back; dropped {recording.dropped}"
    certain = numbers[~case.is_in_cut_copy[numbers]]
    if len(np.unique(certain)) < len(certain):
        yield "doubled: a sample came back twice"
    void = samples.is_void[numbers]
    if len(invented := numbers[void & ~case.is_hidden[numbers]]):
        yield f"invented: {len(invented)} destroyed samples came back, from {invented[0]}"
    packet_ms = max(samples.packet, 2) * 1000 / samples.rate_hz
    tolerance_ms = packet_ms + samples.delay_ms
    steps_ms = np.diff(samples.time_ms[certain])
    # Where the clock was set back, the later signal may start within the last packet of the earlier one.
    if (swapped := steps_ms < np.where(np.diff(certain) < 0, 0, -tolerance_ms)).any():
        yield f"disordered: {swapped.sum()} samples, from {certain[1:][swapped][0]}"

    true_acc = samples.counts[numbers, :3]
    is_wrong = (true_acc != recording.acc.T).any(axis=1) & ~void
    if "range_change" in case.quirks and is_wrong.mean() > 0.5:  # Either range may be kept.
        is_wrong = (true_acc != 2 * recording.acc.T).any(axis=1) & ~void
    if is_wrong.any():
        yield f"changed: {is_wrong.sum()} accelerations, from {numbers[is_wrong][0]}"
    has_gyro = samples.has_gyro[numbers] & ~void
    gyro = np.zeros_like(recording.acc) if recording.gyro is None else recording.gyro
    is_right = (samples.counts[numbers, 3:] == gyro.T).all(axis=1)
    if "own_gyro_clock" in case.quirks:  # It is interpolated, between two clocks that may each be a little off.
        reach = 2 + round(tolerance_ms * samples.rate_hz / 1000) * bool(_BLUR_THE_CLOCK & set(case.quirks))
        near = sliding_window_view(np.pad(samples.counts[:, 3:].T, ((0, 0), (reach, reach)), "edge"), 2 * reach + 1, 1)
        is_right = ((near.min(axis=2)[:, numbers] <= gyro) & (gyro <= near.max(axis=2)[:, numbers])).all(axis=0)
    if (has_gyro & ~is_right).sum() > (1 - _RECOVERED_SHARE) * len(numbers):
        yield f"changed: {(has_gyro & ~is_right).sum()} of {has_gyro.sum()} rotations"
    if np.abs(gyro).max() > np.abs(samples.counts[:, 3:]).max():
        yield "invented: a rotation faster than any that was measured"

    errors_ms = np.abs(recording.time_ms - samples.time_ms[numbers])[~void]
    if (errors_ms > tolerance_ms).mean() > 1 - _RECOVERED_SHARE:
        yield f"mistimed: {(errors_ms > tolerance_ms).mean():.1%}, by up to {errors_ms.max():.0f} ms"


def _words(case: Case, recording: Recording) -> Iterator[str]:
    samples, warnings = case.samples, "; ".join(damage(recording))
    for words, count in samples.named.items():
        if count > _MATTERS_SHARE * len(samples) and words not in warnings:
            yield f"unnamed: '{words}' is not in '{warnings}'"
    if set(case.quirks) <= _HARMLESS:
        is_whole = len(recording.time_ms) == len(samples) and len(recording.sessions) == 1
        if warnings or recording.dropped or recording.faults or not is_whole:
            yield f"touched: {warnings} {recording.dropped}"


def _block_sizes(case: Case, recording: Recording, path: Path) -> Iterator[str]:
    size = int(np.random.default_rng(case.seed).integers(len(case.data) // 8, len(case.data)))
    with patch("wearseg.reading.files.BLOCK_BYTES", size):
        other = read_recording(path, with_ppg=True)
    for name in ("time_ms", "acc", "gyro", "ppg"):
        if not np.array_equal(getattr(recording, name), getattr(other, name)):
            yield f"blocks: {name} differs with blocks of {size} bytes"
    for name in ("dropped", "repaired", "faults", "origin"):
        if getattr(recording, name) != getattr(other, name):
            yield f"blocks: {name} differs with blocks of {size} bytes"


def _stream(case: Case, recording: Recording, path: Path) -> Iterator[str]:
    chunks = (case.data[start : start + 50_000] for start in range(0, len(case.data), 50_000))
    batches, cleaner, pieces = Batches(), Cleaner(), []
    try:
        for block in watch_rows(chunks, path, Log()):
            for batch in batches.push(block):
                pieces += cleaner.push(batch)
    except WearsegError as error:
        yield f"stream refused: {error.cause}"
        return
    live = concatenate(pieces + cleaner.close(batches.rest))
    keys, live_keys = (np.array([1, 1 << 17, 1 << 34]) @ acc.astype(np.int64) for acc in (recording.acc, live.acc))
    missing, extra = (
        np.isin(some, others, invert=True).sum() for some, others in ((keys, live_keys), (live_keys, keys))
    )
    allowed = (1 - _RECOVERED_SHARE) * len(keys) + 2 * case.samples.packet
    doubt_s = sum(_STREAM_DOUBT_S.get(quirk, 0) for quirk in case.quirks)
    if max(missing, extra) > allowed + doubt_s * case.samples.rate_hz:
        yield f"stream: it lacks {missing} of {len(keys)} rows, and has {extra} more; {plain(cleaner.dropped)}"
