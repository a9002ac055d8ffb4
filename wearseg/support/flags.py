"""What every command shares: flag types, the flags for clocks and labels, and an ending without a traceback."""

import argparse
import signal
from collections.abc import Callable
from typing import Any

from wearseg.errors import WearsegError
from wearseg.support.console import warn


def guarded(command: Callable[[], int | None]) -> int:
    """Run a command; a user's error or an interruption ends in one line, not a traceback."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return command() or 0
    except WearsegError as error:
        warn(f"error: {error}")
        return 1
    except KeyboardInterrupt:
        warn("interrupted")
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)


def positive(kind: Callable[[str], float]) -> Callable[[str], float]:
    """An argparse type for numbers above zero."""

    def positive_number(text: str) -> float:
        if not 0 < kind(text) < float("inf"):
            raise argparse.ArgumentTypeError(f"{text} is not above zero")
        return kind(text)

    return positive_number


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


def add_clock_options(parser: argparse.ArgumentParser) -> None:
    """How to read dates, in recordings and labels alike. A flag that the command has already is left to it."""
    zone_help = "where it was recorded, for local dates in recordings, labels and results: Asia/Shanghai, +08:00"
    flags: dict[str, dict[str, Any]] = {
        "--time-zone": {"metavar": "ZONE", "help": zone_help},
        "--date-order": {"choices": ("dmy", "mdy"), "help": "how to read a date like 01/02/2024"},
    }
    for flag, settings in flags.items():
        if flag not in parser._option_string_actions:
            parser.add_argument(flag, **settings)


def add_label_options(parser: argparse.ArgumentParser) -> None:
    """The flags of every command that reads labels."""
    add_clock_options(parser)
    parser.add_argument("--classes", nargs="+", metavar="NAME", help="the only classes that labels may have")
    parser.add_argument(
        "--label-columns",
        type=lambda names: tuple(names.replace("，", ",").split(",")),
        metavar="[ID,]CLASS,START,END",
        help="headings or numbers, for labels from an annotation tool; without ID, a label file's name is the id",
    )
    parser.add_argument(
        "--labels-from-start",
        choices=("ms", "s", "min", "h"),
        help="the labels' times count from each recording's start, in this unit",
    )
    parser.add_argument(
        "--id-alias-file", metavar="FILE", help="a sheet of which ids in the labels stand for which files"
    )


def label_options(args: argparse.Namespace) -> dict[str, Any]:
    """What those flags give, as the keywords of `read_labels`."""
    flags = {"columns": "label_columns", "from_start": "labels_from_start"}
    keywords = ("time_zone", "date_order", "classes", "columns", "from_start", "id_alias_file")
    return {keyword: getattr(args, flags.get(keyword, keyword), None) for keyword in keywords}
