"""A recording with a file for each sensor, as MetaWear, Polar and many apps write it.

The files' names differ only in the sensor and its rate. Each gives the same recording, on the accelerometer's clock.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.blocks import Block, Origin, Request, Source, concatenate
from wearseg.reading.formats.table import GRAVITY_ADDED, open_any
from wearseg.reading.tabular.column_names import Quantity
from wearseg.reading.tabular.file_names import partners, sensor_in_name
from wearseg.reading.tabular.preview import Head, read_head
from wearseg.reading.tabular.rows import Columns, open_rows
from wearseg.reading.tabular.times import choose_clock

_MAX_JOINED_GAP_MS = 500  # A second sensor says nothing of times that are further than this from its samples.


def open_table(head: Head, request: Request) -> Source | None:
    """A table of one sensor, whose name says so, with the files of the other sensors beside it."""
    sensor = head.sensor() if sensor_in_name(head.file) else None
    if not sensor:
        return None
    heads = {other.sensor(): other for other in map(read_head, partners(head.file))} | {sensor: head}
    main = heads.get("acc") or heads.get("linear")
    if not main:
        return None
    source = open_any(main, request)
    source = Source(replace(source.origin, main_file=main.file.path), source.blocks)
    if "gravity" in heads and not source.origin.has_gravity:
        source = joined(source, heads["gravity"], "gravity", request)
    if "gyro" in heads and request.with_gyro and not main.axes("gyro"):
        source = joined(source, heads["gyro"], "gyro", request)
    return source


def with_gyroscope(source: Source, gyroscope: Source) -> Source:
    """A source with the values of a second one as its gyroscope, on the first one's clock."""
    blocks = (replace(block, gyro=gyro) for block, gyro in _alongside(source.blocks, gyroscope.blocks))
    return Source(replace(source.origin, one_dps=gyroscope.origin.one_dps or source.origin.one_dps), blocks)


def joined(source: Source, head: Head, quantity: Quantity, request: Request) -> Source:
    """With a second file's gyroscope, or its gravity added. A file that cannot be used does not cost the first."""
    name = head.file.name if head.file.entry else head.file.path.name
    try:
        clock, origin = choose_clock(head, head.times(), request.options), Origin(one_dps=head.stated_size("gyro"))
        second = open_rows(head, clock, Columns(list(head.axes(quantity))), origin, request)
    except WearsegError as error:
        request.log.losses.append(f"{name} is not used, as it {error.cause}")
        return source
    if second.origin.clock_kind != source.origin.clock_kind or not head.times():
        request.log.losses.append(f"{name} is not used, as it has no clock like the accelerometer's")
        return source
    request.log.notes.append(f"{'the gyroscope' if quantity == 'gyro' else 'gravity'} is from {name}")
    if quantity == "gyro":
        return with_gyroscope(source, second)
    blocks = (replace(block, acc=block.acc + gravity) for block, gravity in _alongside(source.blocks, second.blocks))
    return Source(replace(source.origin, has_gravity=True, notes=(GRAVITY_ADDED,)), blocks)


def _alongside(blocks: Iterator[Block], other: Iterator[Block]) -> Iterator[tuple[Block, np.ndarray]]:
    """Each block, with the values (3, rows) that another file's sensor had at its times; NaN where it had none."""
    held = Block(np.empty(0), np.empty((3, 0), np.float32))
    for block in blocks:
        until_ms = np.fmax.reduce(block.time_ms, initial=-np.inf)
        while (not len(held) or held.time_ms[-1] < until_ms) and (more := next(other, None)) is not None:
            held = concatenate([held, more.take(np.isfinite(more.time_ms))])
            held = held.take(np.argsort(held.time_ms, kind="stable"))
        values = np.full((3, len(block)), np.nan, np.float32)
        if len(held):
            after = np.searchsorted(held.time_ms, block.time_ms)
            neighbours_ms = held.time_ms.take([after - 1, after], mode="clip")
            is_near = np.abs(neighbours_ms - block.time_ms).min(axis=0) <= _MAX_JOINED_GAP_MS
            for axis, samples in zip(values, held.acc, strict=True):
                axis[is_near] = np.interp(block.time_ms[is_near], held.time_ms, samples)
            if len(block) and np.isfinite(block.time_ms[-1]):  # Later blocks need only the last sample before them.
                held = held.take(slice(max(int(after[-1]) - 1, 0), None))
        yield block, values
