"""A file of any length as batches of rows for the cleaner, so that memory stays bounded."""

import pickle
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.blocks import Block, Log, concatenate
from wearseg.reading.causes import Dropped
from wearseg.reading.timing.local_time import SteadyClock
from wearseg.segments import runs
from wearseg.support.spool import Spool, load

_BUCKET_MS = 600_000
_MAX_BUCKET_ROWS = 3_000_000  # More than two files at the highest rate.


def on_steady_clock(block: Block, clock: SteadyClock, log: Log) -> Block:
    """The rows that have a time, with daylight saving taken out of it."""
    timed = block if block.rate_hz else block.take(np.isfinite(block.time_ms))
    log.dropped[Dropped.NO_TIMESTAMP] += len(block) - len(timed)
    return clock.steady(timed)


def in_batches(blocks: Iterable[Block], rows: float) -> Iterator[Block]:
    """Blocks joined until they have `rows` rows. Those that are known to be even stay as they are."""
    batch: list[Block] = []
    for block in blocks:
        if not block.rate_hz:
            batch.append(block)
        if batch and (block.rate_hz or sum(map(len, batch)) >= rows):
            batch = [concatenate(batch)]
            yield batch.pop()
        if block.rate_hz:
            yield block
    if batch:
        batch = [concatenate(batch)]  # The parts are freed before the work on the whole begins.
        yield batch.pop()


def by_time(blocks: Iterable[Block], path: Path) -> Iterator[Block]:
    """Rows that are far out of order, regrouped through a temporary file into a block for each ten minutes.

    The blocks come in time order, and the rows in each keep the order of the file.
    """
    places: defaultdict[float, list[slice]] = defaultdict(list)
    sizes: Counter[float] = Counter()
    spool = Spool(path)
    for block in blocks:
        time_ms = block.time_ms
        for own_ms in (block.gyro_time_ms, block.ppg_time_ms):  # A row may hold only one of those sensors.
            time_ms = time_ms if own_ms is None else np.where(np.isnan(time_ms), own_ms, time_ms)
        buckets = np.nan_to_num(time_ms) // _BUCKET_MS
        order = np.argsort(buckets, kind="stable")
        for start, stop in zip(*runs(buckets[order]), strict=True):
            bucket, first_byte = float(buckets[order[start]]), spool.length
            spool.add(np.frombuffer(pickle.dumps(block.take(order[start:stop])), np.uint8))
            places[bucket].append(slice(first_byte, spool.length))
            sizes[bucket] += stop - start
            if sizes[bucket] > _MAX_BUCKET_ROWS:
                raise WearsegError(path, "has timestamps that do not advance", "Export it again")
    stored = spool.joined() if places else np.empty(0)
    for bucket in sorted(places):
        yield concatenate([pickle.loads(load(stored[place]).data) for place in places[bucket]])
