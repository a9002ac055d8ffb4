"""What a file cannot say of itself, and the flags by which a user says it."""

import argparse
from dataclasses import dataclass

from wearseg.support.dates import DateOrder
from wearseg.support.flags import add_clock_options, positive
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


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """The flags of every command that reads recordings."""
    add = parser.add_argument
    add(
        "--columns",
        dest="table_columns",
        type=lambda text: tuple(name.strip() for name in text.split(",")),
        metavar="[TIME,]X,Y,Z[,GX,GY,GZ]",
        help="headings or numbers, for a table that is not recognised",
    )
    add("--rate", dest="table_rate_hz", type=positive(float), metavar="HZ", help="of a table without times")
    add_clock_options(parser)


def reading_options(args: argparse.Namespace) -> ReadOptions:
    """The options that those flags give. A wrong time zone is refused here, before any file is read."""
    given = vars(args)
    if given.get("time_zone"):
        parse_time_zone(given["time_zone"])
    return ReadOptions(
        given.get("date_order"), given.get("time_zone"), given.get("table_columns"), given.get("table_rate_hz")
    )
