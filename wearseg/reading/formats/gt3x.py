"""ActiGraph's .gt3x: a zip archive of `info.txt` and a log with a record for each second of signal.

In idle sleep the device stores nothing, because it is still. Like ActiLife, we hold its last sample there.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.blocks import Block, Log, Origin, Request, Source
from wearseg.reading.files import File
from wearseg.reading.formats.gt3x_log import ACTIVITY, EVENT, PACKED_XYZ, PACKED_YXZ, Record, read_records
from wearseg.reading.formats.gt3x_scale import find_scale
from wearseg.reading.formats.logger_clock import parse_offset_ms, with_logger_clock
from wearseg.support.delimited import parse_number

_ORIGIN = Origin(
    "ActiGraph .gt3x",
    "the device's local time, stamped each second",
    "local",
    one_g=1.0,
    holds_when_still=True,
    device="ActiGraph",
)
_ENTER_SLEEP, _LEAVE_SLEEP = b"\x08", b"\x09"
_MAX_SLEEP_S = 31 * 86_400  # No battery lasts longer; a longer gap is a clock that was set.
_BLOCK_S = 2000
_TICKS_PER_MS, _TICKS_AT_1970 = 10_000, 621_355_968_000_000_000


class _Second(NamedTuple):
    """A second of signal. One that `is_held` repeats the last sample of its record."""

    time_s: int
    record: Record
    is_held: bool


def open_archive(members: Mapping[str, File], request: Request) -> Source | None:
    """An archive with `log.bin`, or with the `activity.bin` of older devices."""
    if "log.bin" not in members and "activity.bin" not in members:
        return None
    info, calibration = _read_info(members), members.get("calibration.json")
    if "log.bin" in members:
        blocks = _log_blocks(members["log.bin"], info, calibration, request.log)
    else:
        blocks = _unbroken_blocks(members["activity.bin"], info, calibration, request.log)
    source = Source(replace(_ORIGIN, serial=info.get("Serial Number")), blocks)
    return with_logger_clock(source, request, parse_offset_ms(info.get("TimeZone", "")))


def _read_info(members: Mapping[str, File]) -> dict[str, str]:
    text = members["info.txt"].text_head.decode("utf-8-sig", "replace") if "info.txt" in members else ""
    return {name.strip(): value.strip() for name, value in re.findall(r"([^:\n]+):(.*)", text)}


def _log_blocks(file: File, info: Mapping[str, str], calibration: File | None, log: Log) -> Iterator[Block]:
    seconds = _seconds(read_records(file, log))
    first = next(seconds, None)
    if first is None:
        cause = "is a .gt3x file without raw signal; it may hold only activity counts"
        raise WearsegError(file.path, cause, "Record with raw data switched on, or copy it again")
    kind, size = first.record.kind, len(first.record.payload)
    rate_hz = size // 6 if kind == ACTIVITY else size * 2 // 9
    scale, held_s = find_scale(file, info, calibration, rate_hz, log), 0
    alike = (second for second in chain([first], seconds) if _is_alike(second.record, first.record, log))
    while batch := list(islice(alike, _BLOCK_S)):
        payloads = np.frombuffer(b"".join(second.record.payload for second in batch), np.uint8).reshape(-1, size)
        counts = _decode(payloads, kind, rate_hz)
        is_held = np.array([second.is_held for second in batch])
        counts[is_held] = counts[is_held, -1:]
        held_s += int(is_held.sum())
        time_ms = np.add.outer([1000.0 * second.time_s for second in batch], np.arange(rate_hz) * 1000 / rate_hz)
        yield Block(time_ms.ravel(), scale.in_g(counts))
    if held_s:
        log.notes.append(f"{held_s / 3600:.2f} h of idle sleep count as stillness")


def _seconds(records: Iterator[Record | None]) -> Iterator[_Second]:
    """The stored seconds, and the held ones between them. A None among the records stands for damage."""
    last: Record | None = None
    is_asleep, still_until_s, latest_s = False, None, 0
    for record in records:
        if record is None:
            if still_until_s is None and last and not is_asleep:
                still_until_s = last.time_s  # What the damage hides may have been movement.
            continue
        latest_s = record.time_s
        if record.kind == EVENT and record.payload in (_ENTER_SLEEP, _LEAVE_SLEEP):
            is_asleep = record.payload == _ENTER_SLEEP
        if record.kind not in (ACTIVITY, PACKED_YXZ, PACKED_XYZ):
            continue
        if len(record.payload) < 9:  # An empty record: the device was plugged in, and did not record.
            still_until_s = record.time_s if still_until_s is None else still_until_s
            continue
        if last:
            yield from _held(last, record.time_s if still_until_s is None else still_until_s)
        yield _Second(record.time_s, record, False)
        last, is_asleep, still_until_s = record, False, None
    if last and is_asleep:
        yield from _held(last, latest_s if still_until_s is None else still_until_s)


def _held(last: Record, until_s: int) -> Iterator[_Second]:
    if until_s - last.time_s <= _MAX_SLEEP_S:
        yield from (_Second(time_s, last, True) for time_s in range(last.time_s + 1, until_s))


def _is_alike(record: Record, first: Record, log: Log) -> bool:
    is_alike = record.kind == first.kind and len(record.payload) == len(first.payload)
    if not is_alike:
        log.dropped["record of another size"] += 1
    return is_alike


def _unbroken_blocks(file: File, info: Mapping[str, str], calibration: File | None, log: Log) -> Iterator[Block]:
    """The older format: packed samples from the start date on, without records."""
    rate_hz, ticks = (parse_number(info.get(name, "")) for name in ("Sample Rate", "Start Date"))
    if not (rate_hz > 0 and ticks > 0):
        raise WearsegError(file.path, "is a .gt3x file without its rate and start date", "Copy it again")
    scale = find_scale(file, info, calibration, rate_hz, log)
    start_ms, done = round((ticks - _TICKS_AT_1970) / _TICKS_PER_MS), 0
    for chunk in file.chunks(log.losses, 9 << 16):  # Two samples fill nine bytes.
        rows = len(chunk) * 2 // 9
        counts = _decode(np.frombuffer(chunk, np.uint8)[None], PACKED_YXZ, rows)
        yield Block(start_ms + (done + np.arange(rows)) * 1000 / rate_hz, scale.in_g(counts))
        done += rows


def _decode(payloads: np.ndarray, kind: int, samples: int) -> np.ndarray:
    """Bytes (records, size) to counts (records, samples, 3), as x, y and z."""
    if kind == ACTIVITY:
        return payloads[:, : 6 * samples].copy().view("<i2").reshape(-1, samples, 3)
    # Three bytes hold two values of twelve bits, the highest bit first.
    padded = np.pad(payloads, ((0, 0), (0, -payloads.shape[1] % 3))).astype(np.uint16)
    high, middle, low = padded[:, 0::3], padded[:, 1::3], padded[:, 2::3]
    at_top = np.stack([high << 8 | middle, middle << 12 | low << 4], axis=2).view(np.int16)
    counts = (at_top >> 4).reshape(len(payloads), -1)[:, : 3 * samples].reshape(len(payloads), samples, 3)
    return counts[..., [1, 0, 2]] if kind == PACKED_YXZ else counts
