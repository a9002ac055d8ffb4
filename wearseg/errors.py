"""The one error type that users see, and the one class of warnings."""

from enum import StrEnum
from os import PathLike
from pathlib import Path
from typing import Any


class Code(StrEnum):
    """The kinds of error that a program may have to tell apart. Messages are for people, and may be reworded."""

    BINARY = "binary"
    EMPTY = "empty"
    NO_HEADER = "no_header"
    BAD_WATCH_HEADER = "bad_watch_header"
    NO_POSITIONS = "no_positions"
    UNREADABLE = "unreadable"
    OTHER = "other"


class WearsegError(Exception):
    """Bad input or a bad setting.

    Attributes:
        source: The file or the argument.
        cause: What is wrong with it.
        remedy: What to do about it.
        code: Its kind, from `wearseg.errors.Code`.

    Example:
        try:
            recording = read_recording("P01.csv")
        except WearsegError as error:
            print(error.source, error.cause, error.remedy)
    """

    def __init__(self, source: str | Path, cause: str, remedy: str, code: Code = Code.OTHER) -> None:
        super().__init__(str(source), cause, remedy)
        self.source, self.cause, self.remedy, self.code = str(source), cause, remedy, code

    @property
    def reason(self) -> str:
        """The message without its source, for tables that name the file already."""
        return f"{self.cause}. {self.remedy}."

    def __str__(self) -> str:
        return f"{self.source}: {self.reason}"


class WearsegWarning(UserWarning):
    """A recording was segmented, but it is damaged or unlike the training data, so the result may be wrong.

    Example:
        warnings.simplefilter("error", WearsegWarning)  # Stop at the first one. "ignore" hides them.
    """


def wrong_type(argument: str, value: object, wanted: str) -> WearsegError:
    """Word the refusal of an argument. `wanted` is a phrase like "a path or a DataFrame"."""
    return WearsegError(argument, f"has the type {type(value).__name__}", f"Give {wanted}")


def as_path(value: Any, argument: str, wanted: str = "a path") -> Path:
    """A string or a path as a `Path`. Anything else is refused."""
    if not isinstance(value, str | PathLike):
        raise wrong_type(argument, value, wanted)
    if isinstance(value, str) and ("\n" in value or "\0" in value):
        raise WearsegError(argument, "looks like a file's content, not its path", f"Give {wanted}")
    return Path(value)


def unreadable(path: str | Path, error: OSError) -> WearsegError:
    """Word the system's refusal to read a file."""
    cause = f"cannot be read ({error.strerror or error})"
    return WearsegError(path, cause, "Check the path and its permissions", Code.UNREADABLE)
