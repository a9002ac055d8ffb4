"""One case: known samples at known times, through any number of quirks, to a file's bytes."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from tests.logger import disk, link, lists, watch
from tests.logger.samples import Samples, short_signal

_START_MS = 1_760_000_000_000
_NEIGHBOURS = 25  # A packet and two rows, to each side.
_JOINED = "joined"
QUIRKS = (*(quirk.__name__ for quirk in (*watch.QUIRKS, *link.QUIRKS, *lists.QUIRKS, *disk.QUIRKS)), _JOINED)

# An arrival time says nothing of a packet's place, nor of a loss that is shorter than the usual delay.
_NOT_ON_ARRIVAL = {"overtaking", "late_stretch", "resent_packets", "lost_packets", "unstamped", "jitter"}
_HIDDEN_BY = {
    "arrival_stamps": _NOT_ON_ARRIVAL,
    "sustained_bursts": {*_NOT_ON_ARRIVAL, "conflicting_repeats", "sparse_rows"},
    "connection_interval": {*_NOT_ON_ARRIVAL, "conflicting_repeats", "sparse_rows"},
    "long_stall": {*_NOT_ON_ARRIVAL, "conflicting_repeats"},
    # Where rows are missing from most packets, nothing shows where a packet starts.
    "row_stamps": {"unstamped"},
    # Without a timestamp, a sample is known only by its line, which then says nothing.
    # Nor does it say which of a packet's samples are missing. This quirk has a slower rate and losses of its own.
    "own_gyro_clock": {"gyro_never_stamped", "slow_gyro"},
    # A short second take cannot be told from packets that come late, or that fill a loss.
    "conflicting_repeats": {"overtaking", "resent_packets", "lost_packets", "arrival_stamps"},
    # Once the parts are sorted by time, the change of range also lies at a join, with no rest beside it.
    "range_change": {"clock_set_to_earlier_day"},
}
"""Quirks that are not drawn together with others, because no reader could then know the truth."""


@dataclass(frozen=True)
class Case:
    """`is_recoverable` marks the samples that stand whole in `data`, and whose truth can be known.

    `is_hidden` marks void samples that nothing gives away, because the samples beside them are gone.
    `is_in_cut_copy` marks packets that came twice, once cut. A row or two of those can pass for other samples.
    """

    seed: int
    quirks: tuple[str, ...]
    samples: Samples
    data: bytes
    is_recoverable: np.ndarray
    is_hidden: np.ndarray
    is_in_cut_copy: np.ndarray


def draw(seed: int, quirks: Collection[str] | None = None, samples: Samples | None = None) -> Case:
    """A case with these quirks, or with up to nine of any kind; on these samples, or on a short random signal."""
    rng = np.random.default_rng(seed)
    drawn = rng.choice(QUIRKS, rng.integers(10), replace=False).tolist()
    wanted = set(drawn if quirks is None else quirks)
    names = tuple(name for name in QUIRKS if name in wanted and not wanted & _HIDDEN_BY.get(name, set()))
    samples = samples or _short_samples(rng)

    for change in watch.QUIRKS:
        if change.__name__ in names:
            change(rng, samples)
    sent = np.arange(len(samples) // samples.packet)
    for send in link.QUIRKS:
        if send.__name__ in names:
            sent = send(rng, samples, sent)
    rows = np.add.outer(sent * samples.packet, np.arange(samples.packet)).ravel()

    pairs = np.column_stack([rows, rows])
    for arrange in lists.QUIRKS:
        if arrange.__name__ in names:
            pairs = arrange(rng, samples, pairs)

    lines = _write(rng, samples, pairs, is_joined=_JOINED in names)
    for damage in disk.QUIRKS:
        if damage.__name__ in names:
            damage(rng, lines)
    is_written = np.isin(np.arange(len(samples)), lines.numbers)
    if "own_gyro_clock" in names:
        samples.has_gyro &= np.isin(np.arange(len(samples)), lines.gyro_numbers)
    is_gone = ~is_written | ~samples.is_free | (samples.is_void & ~samples.needs_neighbours)
    is_hidden = samples.needs_neighbours & (np.convolve(is_gone, np.ones(_NEIGHBOURS), "same") > 0)
    packets = np.arange(len(samples)) // samples.packet
    came_twice = np.bincount(sent, minlength=packets[-1] + 1)[packets] > 1
    is_in_cut_copy = came_twice & np.isin(packets, np.array(lines.cut_samples) // samples.packet)
    if "row_stamps" in names:  # After a missing row, the rest of a packet looks like a later one.
        is_in_cut_copy |= np.isin(packets, packets[~is_written | samples.is_void])
    return Case(seed, names, samples, b"".join(lines.texts), is_written & samples.is_needed, is_hidden, is_in_cut_copy)


def _short_samples(rng: np.random.Generator) -> Samples:
    rate_hz, packet = float(rng.choice([25, 25, 50, 50, 100, 106.4])), int(rng.choice([1, 5, 10, 10]))
    counts = short_signal(rng, rate_hz)
    counts = counts[: len(counts) // packet * packet]
    return Samples(rate_hz, packet, counts, _START_MS + rng.integers(10**9) + np.arange(len(counts)) * 1000 / rate_hz)


def _write(rng: np.random.Generator, samples: Samples, pairs: np.ndarray, *, is_joined: bool) -> disk.Lines:
    """A joined file has a header for each part: the same one, one with more PPG columns, or one in another order."""
    lines = disk.Lines(samples, str(rng.choice(["\n", "\n", "\r\n", "\t\n"])))
    cuts = np.sort(rng.integers(100, len(pairs), rng.integers(1, 4))) if is_joined else []
    for number, part in enumerate(np.split(pairs, cuts)):
        order = rng.permutation(10) if number and rng.random() < 0.3 else None
        lines.write(part, int(rng.choice([24, 24, 44])), order)
    return lines
