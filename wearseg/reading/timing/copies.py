"""Rows that were sent twice, told apart from the equal rows of a coarse sensor that lies still.

A packet here is all the rows with one timestamp. A row that repeats an earlier one of its packet is a copy if:

- other rows came between the two;
- the packet is about twice its distinct rows, and these differ from the rows of the packets beside it;
- it is one of several rows that recur in their order, as when a burst under one timestamp holds a packet twice; or
- the packet has about twice the usual size, its halves are equal, and the second rule found copies elsewhere.

A whole packet is a copy, too, if it repeats a recent one under a new timestamp.
"""

import numpy as np

from wearseg.reading.timing.conflicts import JUMP_MS
from wearseg.segments import runs

_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)  # A large odd number, which spreads each bit over the whole word.
_DOUBLE = (1.5, 2.5)  # Times the size of one copy. Either copy may lack some rows.
_CHANCE_SHARE = 0.2  # Of a packet's rows. A fine sensor at rest has fewer in common with the next packet.
_RECURRING_SHARE = 0.03  # Of a packet's distinct rows. Even a copy that was cut short repeats more.
_BURST_ROWS = 30  # Three of the watch's packets. Of fewer, a copy would repeat the first or the last row.
_MIN_ECHO_ROWS = 4  # Smaller packets can be equal by chance.
_VARIED_SHARE = 0.75  # Of a packet's rows. If so many differ from the two before, it is no flicker.


def without_copies(stamps: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The rows to keep, in file order. `values` is (channels, rows)."""
    rows, hashes, by_time = np.arange(len(stamps)), _hash_rows(values), stamps
    if (stamps[1:] < stamps[:-1]).any():
        rows = np.argsort(stamps, kind="stable")
        hashes, by_time = hashes[rows], stamps[rows]
    is_copy, places, has_doubles = _repeats(stamps, by_time, hashes, rows)
    if is_copy.any():
        rows, by_time, hashes, places = (array[~is_copy] for array in (rows, by_time, hashes, places))
    is_copy = _echoes(by_time, hashes)
    if has_doubles:  # Otherwise equal halves are the rows of a still sensor that arrived together.
        is_copy |= _second_halves(by_time, hashes)
    if is_copy.any():
        rows, places = rows[~is_copy], places[~is_copy]
    return rows[np.argsort(places, kind="stable")] if (places[1:] < places[:-1]).any() else rows


def _hash_rows(values: np.ndarray) -> np.ndarray:
    hashes = np.zeros(values.shape[1], np.uint64)
    for channel in values:  # In place, since new arrays would cost more than the sums.
        hashes += channel.view(np.uint32)
        hashes *= _HASH_FACTOR
    return hashes ^ (hashes >> np.uint64(32))


def _repeats(
    file_stamps: np.ndarray, stamps: np.ndarray, hashes: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray, bool]:
    """For `rows`, by time: the copies by the first two rules, their places in the file, and if the second found any."""
    is_copy, places = np.zeros(len(rows), bool), rows.astype(float)
    searched, packets = _worth_searching(stamps, hashes, rows)
    if not len(searched):
        return is_copy, places, False
    keys = hashes[searched] + packets.view(np.uint64)  # Equal rows of neighbouring packets have neighbouring keys.
    keys, firsts, key_of = np.unique(keys, return_index=True, return_inverse=True)
    is_in_next = np.diff(keys) == 1
    is_common = (np.r_[is_in_next, False] | np.r_[False, is_in_next])[key_of]
    own, originals = rows[searched], rows[searched[firsts[key_of]]]
    # Rows that came together share a delivery.
    deliveries, first_deliveries = np.searchsorted(runs(file_stamps)[0], [own, originals], "right")
    came_apart = deliveries != first_deliveries

    # An error code comes again and again. In a backlog under one timestamp, it is all that does.
    is_single, distinct = np.bincount(key_of)[key_of] == 1, np.bincount(packets, own == originals)
    recurring = distinct - np.bincount(packets, is_single)
    came_apart &= (recurring > _RECURRING_SHARE * distinct)[packets]

    sizes = np.bincount(packets, ~came_apart)
    is_held = np.r_[False, originals[1:] == originals[:-1]] & ~came_apart  # A slow sensor repeats its readings.
    is_double = sizes - np.bincount(packets, is_held) * (sizes >= _MIN_ECHO_ROWS) > _DOUBLE[0] * distinct
    is_distinctive = np.bincount(packets, is_common & ~came_apart) <= _CHANCE_SHARE * sizes
    starts, stops = runs(own - originals)
    is_long_run = np.repeat(stops - starts > _MIN_ECHO_ROWS, stops - starts)  # One packet of a burst came twice.
    is_repeat = (is_double[packets] | is_long_run) & is_distinctive[packets] & (own != originals)
    is_copy[searched] = found = came_apart | is_repeat

    # A row that only the second copy has belongs right after the original of the row before it.
    last_copy = np.maximum.accumulate(np.where(found, np.arange(len(found)), 0))
    follows_copy = found[last_copy] & (deliveries[last_copy] == deliveries)
    follows_copy &= ((np.bincount(packets) > _DOUBLE[0] * distinct) & (recurring > 1))[packets] & is_single
    places[searched[follows_copy]] = originals[last_copy[follows_copy]] + 0.5
    return is_copy, places, bool((found & ~came_apart).any())


def _worth_searching(stamps: np.ndarray, hashes: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of packets that came in parts or whose first or last row recurs, and of their neighbours; by packet."""
    starts, stops = runs(stamps)
    sizes = stops - starts
    may_repeat = (rows[stops - 1] - rows[starts] >= sizes) | (sizes >= _BURST_ROWS)
    for end in (starts, stops - 1):
        recurs = hashes == np.repeat(hashes[end], sizes)
        recurs[end] = False
        may_repeat[np.searchsorted(stops, np.flatnonzero(recurs), "right")] = True
    is_searched = may_repeat | np.roll(may_repeat, 1) | np.roll(may_repeat, -1)
    return np.flatnonzero(np.repeat(is_searched, sizes)), np.repeat(np.flatnonzero(is_searched), sizes[is_searched])


def _second_halves(stamps: np.ndarray, hashes: np.ndarray) -> np.ndarray:
    starts, stops = runs(stamps)
    sizes = stops - starts
    usual = np.quantile(sizes, 0.25, method="lower")  # Most packets may still be doubled.
    is_double = (sizes % 2 == 0) & (sizes > _DOUBLE[0] * usual) & (sizes < _DOUBLE[1] * usual)
    is_copy = np.zeros(len(stamps), bool)
    for size in np.unique(sizes[is_double]):
        first, second = np.split(starts[sizes == size, None] + np.arange(size), 2, axis=1)
        is_copy[second[(hashes[first] == hashes[second]).all(axis=1)]] = True
    return is_copy


def _echoes(stamps: np.ndarray, hashes: np.ndarray) -> np.ndarray:
    """Packets that repeat a recent one under a new timestamp, as when an app stamps them on arrival."""
    starts, stops = runs(stamps)
    sizes = stops - starts
    sums = np.add.reduceat(hashes, starts)
    if np.diff(np.sort(sums[sizes >= _MIN_ECHO_ROWS])).all():
        return np.zeros(len(stamps), bool)
    is_fresh = (hashes != np.roll(hashes, 1)) & (hashes != np.roll(hashes, 2))
    is_varied = np.add.reduceat(is_fresh, starts, dtype=np.int32) >= _VARIED_SHARE * sizes
    packets = np.flatnonzero(is_varied & (sizes >= _MIN_ECHO_ROWS))
    packets = packets[np.argsort(sums[packets], kind="stable")]
    repeats = (np.diff(sums[packets]) == 0) & (np.diff(stamps[starts[packets]]) <= JUMP_MS)
    is_echo = np.zeros(len(starts), bool)
    is_echo[packets[1:][repeats]] = repeats.sum() <= len(packets) / 2  # More are a periodic signal.
    return np.repeat(is_echo, sizes)
