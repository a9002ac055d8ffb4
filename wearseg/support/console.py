"""Console output that cannot fail, whatever the encoding and wherever it is redirected."""

import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TextIO
from unicodedata import east_asian_width

_CONTROL = {code: f"\\x{code:02x}" for code in (*range(10), *range(11, 32), 127)}
_status = ""  # The terminal's last line, which is drawn again below whatever is printed.
_reword: ContextVar[Callable[[str], str]] = ContextVar("reword", default=str)


def say(text: str = "") -> None:
    """Print a result or a progress line."""
    _write_line(sys.stdout, text)


def warn(text: str) -> None:
    """Print a warning or an error."""
    _write_line(sys.stderr, text)


@contextmanager
def rewording(reword: Callable[[str], str]) -> Iterator[None]:
    """Pass each line that this block prints through `reword`."""
    token = _reword.set(reword)
    try:
        yield
    finally:
        _reword.reset(token)


def on_terminal() -> bool:
    """Whether someone watches the results and progress lines, rather than a file or a pipe taking them."""
    if type(sys.stdout).__module__.startswith("ipykernel."):  # A notebook's cell can redraw a line too.
        return True
    return sys.stdout is not None and sys.stdout.isatty() and os.environ.get("TERM") != "dumb"


def show_status(text: str) -> None:
    """Replace the terminal's last line with ASCII `text`. An empty text takes it away."""
    global _status
    if text:  # A line that wraps could not be overwritten.
        text = text[: shutil.get_terminal_size().columns - 1]
    if text != _status:
        _write(sys.stdout, f"\r{text.ljust(len(_status))}\r")
        _status = text


def format_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Align cells in columns; floats get four decimals and Chinese characters count double."""
    cells = [header, *([f"{v:.4f}" if isinstance(v, float) else str(v) for v in row] for row in rows)]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(cell + " " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in cells
    )


def _width(text: str) -> int:
    return sum(2 if east_asian_width(char) in "WF" else 1 for char in text)


def _write_line(stream: TextIO | None, text: str) -> None:
    status = _status
    show_status("")
    _write(stream, _reword.get()(text).translate(_CONTROL) + "\n")
    show_status(status)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError:
        # A closed pipe or a full disk must not cost the run, nor fail Python's flush at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
