"""Sensor Logger: a CSV file for each sensor, alone or in the app's folder or zip.

The app stores acceleration and gravity apart. We add them up again.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wearseg.errors import WearsegError
from wearseg.reading.blocks import Origin, Request, Source
from wearseg.reading.files import File
from wearseg.reading.formats.sensor_files import joined
from wearseg.reading.formats.table import GRAVITY_ADDED
from wearseg.reading.tabular.column_names import Quantity
from wearseg.reading.tabular.preview import Head, read_head
from wearseg.reading.tabular.rows import Columns, open_rows
from wearseg.reading.tabular.times import choose_clock
from wearseg.reading.units import RADIANS_PER_DEGREE, STANDARD_GRAVITY
from wearseg.support.delimited import separator_of, split_line
from wearseg.support.text import decode_any

NAME = "Sensor Logger"
_BEST_FIRST = ("wristmotion.csv", "totalacceleration.csv", "accelerometer.csv", "accelerometeruncalibrated.csv")
_OTHER_SENSORS = ("gravity", "gyroscope", "magnetometer", "watchmagnetometer", "orientation")
SENSOR_FILES = (*_BEST_FIRST, "gravity.csv", "gyroscope.csv", "metadata.csv")
_ORIGIN = Origin(NAME, one_dps=RADIANS_PER_DEGREE)


def open_archive(members: Mapping[str, File], request: Request) -> Source | None:
    """An export's wrist motion if it has any, else the phone's."""
    heads = (read_head(members[name]) for name in _BEST_FIRST if name in members)
    head = next((head for head in heads if head.rows and _is_sensor_logger(head)), None)
    if not head:
        return None
    request.log.notes.append(f"read from {head.file.name}")
    return open_table(head, request)


def open_table(head: Head, request: Request) -> Source | None:
    """One sensor's file. A phone's accelerometer takes gravity and gyroscope from the files beside it."""
    if not _is_sensor_logger(head):
        return None
    if head.file.name.startswith(_OTHER_SENSORS) or not head.axes("acc"):
        cause = "is a Sensor Logger file of another sensor than the accelerometer"
        raise WearsegError(head.file.path, cause, "Give the export's folder or zip, or its WristMotion.csv")
    beside = head.file.neighbours() if head.file.name in _BEST_FIRST else {}
    source = _open_wrist(head, request) if head.axes("gravity") else _open_phone(head, beside, request)
    return _with_usual_sign(source, beside.get("metadata.csv"))


def _is_sensor_logger(head: Head) -> bool:
    return head.find("time") is not None and head.find("secondselapsed") is not None


def _open_wrist(head: Head, request: Request) -> Source:
    quantities: tuple[Quantity, ...] = ("acc", "gyro", "gravity")
    acc, gyro, gravity = (list(head.axes(quantity)) for quantity in quantities)
    # A setting in the app chooses between g and m/s².
    is_in_g = np.linalg.norm(head.numbers(gravity), axis=0).max(initial=0) < STANDARD_GRAVITY / 3
    origin = replace(_ORIGIN, one_g=1.0 if is_in_g else STANDARD_GRAVITY, notes=(GRAVITY_ADDED,))
    clock = choose_clock(head, head.times(), request.options)
    return open_rows(head, clock, Columns(acc, gyro, gravity), origin, request)


def _open_phone(head: Head, beside: Mapping[str, File], request: Request) -> Source:
    clock = choose_clock(head, head.times(), request.options)
    source = open_rows(head, clock, Columns(list(head.axes("acc"))), _ORIGIN, request)

    def with_file(source: Source, name: str, quantity: Quantity) -> Source:
        other = read_head(beside[name]) if name in beside else None
        if other and other.rows and _is_sensor_logger(other) and other.axes(quantity):
            return joined(source, other, quantity, request)
        return source

    if head.file.name == "accelerometer.csv":
        notes = ("Gravity.csv is not beside it",)
        source = Source(replace(source.origin, one_g=STANDARD_GRAVITY, has_gravity=False, notes=notes), source.blocks)
        source = with_file(source, "gravity.csv", "gravity")
    return with_file(source, "gyroscope.csv", "gyro") if request.with_gyro else source


def _with_usual_sign(source: Source, metadata: File | None) -> Source:
    """Face up, Android reads +1 g, as most sensors do. iOS reads -1 g, unless the app was set to standardise it."""
    settings = _settings(metadata) if metadata else {}
    blocks = source.blocks
    # Standardised values are in m/s². Before version 1.63, those that a watch stored itself stayed in g and reversed.
    is_standardised = settings.get("standardisation") == "true" and source.origin.one_g != 1
    if "platform" not in settings:
        note = "no Metadata.csv names its platform, so its sign is as stored; iOS has the opposite one to Android"
    elif settings["platform"] == "ios" and not is_standardised:
        note = "the sign of iOS's acceleration was reversed, to be Android's"
        blocks = (replace(block, acc=-block.acc) for block in blocks)
    else:
        return source
    return Source(replace(source.origin, notes=(*source.origin.notes, note)), blocks)


def _settings(metadata: File) -> dict[str, str]:
    """Its one row by its headings, in lower case."""
    lines = [line for line in decode_any(metadata.text_head).lower().splitlines() if line.strip()]
    if len(lines) < 2:
        return {}
    names, values = (split_line(line, separator_of(lines[0])) for line in lines[:2])
    return dict(zip(names, values, strict=False))
