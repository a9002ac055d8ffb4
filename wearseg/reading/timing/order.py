"""Which rows to keep and in what order: drop the copies, settle the conflicts, then sort by time."""

from collections import Counter
from dataclasses import replace

import numpy as np

from wearseg.reading.blocks import Block
from wearseg.reading.causes import Dropped, Repaired
from wearseg.reading.timing.clock import LOST_STEP, MAX_SPEEDUP, MIN_PACKET_ROWS, quick_median
from wearseg.reading.timing.conflicts import JUMP_MS, find_conflicts
from wearseg.reading.timing.copies import without_copies

_BACKWARD_RATIO = 9  # A file runs from its newest row if so many steps go back for each that goes forward.
_MIN_ROW_MS = 2  # Rows that are closer, or far closer than their mean step, are stamped as they are written.
_PACKET_ROWS, _MIN_PACKETS, _LONGEST_RUN = range(MIN_PACKET_ROWS, 33), 3, 100
_WHOLE_SHARE = 0.5  # Of the packets. Rows that are merely out of order do not come in packets of one size.
_PLAIN_SHARE = 0.85  # Of the runs. What so many have in common is the rule, and the others are damaged.
_VARYING_SHARE, _VARYING_ROWS = 0.02, range(8, 33)  # Smaller packets that vary by a row would explain any run.
_OWN_BREAKS_SHARE = 0.1  # Of the breaks between runs. If fewer are left without the copies, the runs are no packets.


def order_rows(
    stamps_ms: np.ndarray, values: np.ndarray, dropped: Counter[str], repaired: Counter[str], rate_hz: float = 0
) -> np.ndarray:
    """The rows to keep, in the order of sampling. `values` is (channels, rows); `rate_hz` is that of earlier rows."""
    if _is_newest_first(stamps_ms):
        repaired[Repaired.OUT_OF_ORDER] += len(stamps_ms) - 1
        return len(stamps_ms) - 1 - order_rows(stamps_ms[::-1], values[:, ::-1], dropped, Counter(), rate_hz)
    rows = without_copies(stamps_ms, values)
    dropped[Dropped.SENT_TWICE] += len(stamps_ms) - len(rows)
    if not (stamps_ms[1:] < stamps_ms[:-1]).any():
        return rows
    stamps_ms = stamps_ms[rows]
    is_outlier, is_second = find_conflicts(stamps_ms, rate_hz)
    dropped[Dropped.OUTLIER_TIMESTAMP] += int(is_outlier.sum())
    dropped[Dropped.CLOCK_STEPPED_BACK] += int(is_second.sum())
    kept = np.flatnonzero(~is_outlier & ~is_second)
    kept = kept[np.argsort(stamps_ms[kept], kind="stable")]
    repaired[Repaired.OUT_OF_ORDER] += int(np.count_nonzero(kept > np.minimum.accumulate(kept[::-1])[::-1]))
    rows = rows[kept]
    if is_second.any():  # Their rows may have hidden a copy under the same timestamp.
        return rows[order_rows(stamps_ms[kept], values[:, rows], dropped, repaired)]
    return rows


def clock_set_back(stamps_ms: np.ndarray, values: np.ndarray) -> list[int]:
    """The rows at which new signal starts to fill a time that earlier rows have filled."""
    if not (stamps_ms[1:] < stamps_ms[:-1]).any() or _is_newest_first(stamps_ms):
        return []
    rows = without_copies(stamps_ms, values)
    _, is_second = find_conflicts(stamps_ms[rows], 0)
    return rows[1:][is_second[1:] & ~is_second[:-1] & (np.diff(stamps_ms[rows]) < 0)].tolist()


def _is_newest_first(stamps: np.ndarray) -> bool:
    return bool((stamps[1:] < stamps[:-1]).sum() > _BACKWARD_RATIO * ((stamps[1:] > stamps[:-1]).sum() + 1))


def by_packets(block: Block, *, is_complete: bool) -> tuple[Block, Block]:
    """Rows that are stamped by counting on from their packet's time, or as they are written, get that time.

    Their own times say nothing new, and may overlap the next packet's. The last packet may go on, so it is given
    apart and unchanged, unless the block `is_complete`.
    """
    stamps, whole = _packet_stamps(block.time_ms, block.acc)
    whole = len(block) if is_complete else whole
    return replace(block, time_ms=stamps).take(slice(whole)), block.take(slice(whole, None))


def _packet_stamps(stamps: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, int]:
    steps = np.diff(stamps)
    usual = quick_median(steps)
    if not (usual > 0 or (steps == 1).any()):
        return stamps, len(stamps)
    is_written = usual <= _MIN_ROW_MS or usual * MAX_SPEEDUP < steps.clip(-JUMP_MS, JUMP_MS).mean()
    is_usual = np.abs(steps - usual) <= 1  # Timestamps are often whole milliseconds.
    if is_written:  # A backlog may be written faster still.
        is_usual |= steps == 0
    starts = np.flatnonzero(~is_usual) + 1
    sizes, breaks_ms = np.diff(starts), steps[~is_usual]
    # Only packets that overlap would be shuffled by sorting, so only those are searched for closely.
    overlaps = not is_written and ((breaks_ms < 0) & (breaks_ms > -_PACKET_ROWS[-1] * usual)).sum() >= _MIN_PACKETS
    size, slack = _packet_size(sizes, overlaps)
    is_packeted = size and np.mean((sizes + slack) % size <= 2 * slack) >= (_WHOLE_SHARE if overlaps else _PLAIN_SHARE)
    if not is_packeted or not (is_written or _is_counted_on(stamps, values, breaks_ms, usual)):
        return stamps, len(stamps)

    starts = np.r_[0, starts]
    sizes = np.diff(starts, append=len(stamps))
    is_broken = (sizes % size != 0) & (not (is_written or slack))
    is_rest = np.r_[not is_broken[1], is_broken[:-1]]  # A block may start within a packet.
    missing = np.where(is_rest, -sizes % size, 0)  # The rest of a packet ends with that packet.
    missing[-1] = 0
    rows, run_starts = np.arange(len(stamps)), np.repeat(starts, sizes)
    firsts = rows - (rows - run_starts + np.repeat(missing, sizes)) % size
    if slack:  # A run's last packet takes the odd rows.
        firsts = np.minimum(firsts, np.repeat(starts + np.maximum(sizes - size // 2, 0) // size * size, sizes))
    present = np.maximum(firsts, run_starts)
    return stamps[present] - np.rint((present - firsts) * steps[is_usual].mean()), int(present[-1])


def _packet_size(lengths: np.ndarray, overlaps: bool) -> tuple[int, int]:
    """From the lengths of evenly stamped runs: the rows of a packet, or 0; and by how many rows packets vary."""
    # Lost rows only shorten a packet. If some have a row more, the watch sends what it has at the time.
    usual = quick_median(lengths)
    if overlaps and usual in _VARYING_ROWS and (lengths == usual + 1).sum() > 3 + _VARYING_SHARE * len(lengths):
        return int(usual), 1
    # Packets that follow each other seamlessly make one run, so the most common run may hold several.
    counts = np.bincount(lengths[lengths <= (_LONGEST_RUN if overlaps else _PACKET_ROWS[-1])], minlength=1)
    size = int(np.gcd.reduce(np.flatnonzero(counts >= _MIN_PACKETS)))
    size = size if size in _PACKET_ROWS else int(counts[: _PACKET_ROWS.stop].argmax())
    return (size, 0) if size in _PACKET_ROWS and counts[::size].max() >= _MIN_PACKETS else (0, 0)


def _is_counted_on(stamps: np.ndarray, values: np.ndarray, breaks_ms: np.ndarray, usual_ms: float) -> bool:
    """Whether packets break the runs, and not resent, lost or late rows, nor two rows in one connection interval."""
    once = stamps[without_copies(stamps, values)]
    has_breaks = (np.abs(np.diff(once) - usual_ms) > 1).sum() >= _OWN_BREAKS_SHARE * len(breaks_ms)
    sorted_steps = np.diff(np.sort(once, kind="stable"))
    is_uneven = (np.abs(sorted_steps - usual_ms) > 1) & (sorted_steps < LOST_STEP * usual_ms)
    return bool(has_breaks and is_uneven.sum() >= _MIN_PACKETS and np.mean(breaks_ms == 0) <= _PLAIN_SHARE)
