"""What a file cannot say of itself, and a user says in its place."""

import argparse
from dataclasses import dataclass

from wearseg.support.dates import DateOrder
from wearseg.support.zones import parse_time_zone


@dataclass(frozen=True)
class ReadOptions:
    """How to read 01/02/2024, the zone of the recording, and the layout of a table that is not recognised.

    `columns` are headings, or numbers counted from 1: time, x, y, z, and then the gyroscope's x, y, z if
    there is one. Without the time, `rate_hz` gives the clock.
    """

    date_order: DateOrder | None = None
    time_zone: str | None = None
    columns: tuple[str, ...] | None = None
    rate_hz: float | None = None


def reading_options(args: argparse.Namespace) -> ReadOptions:
    """What the flags of `add_reading_options` say. A wrong time zone is refused here, before any file is read."""
    given = vars(args)
    if given.get("time_zone"):
        parse_time_zone(given["time_zone"])
    return ReadOptions(
        given.get("date_order"), given.get("time_zone"), given.get("table_columns"), given.get("table_rate_hz")
    )
