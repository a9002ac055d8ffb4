"""What every command shares: flag types, the label flags, and an ending without a traceback."""

import argparse
import signal
from collections.abc import Callable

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


def add_label_options(parser: argparse.ArgumentParser) -> None:
    """The flags of every command that reads labels."""
    parser.add_argument("--time-zone", metavar="ZONE", help="of dates in the labels: Asia/Shanghai, +08:00")
    parser.add_argument("--classes", nargs="+", metavar="NAME", help="the only classes that labels may have")
