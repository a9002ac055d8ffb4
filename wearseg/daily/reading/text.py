"""A CSV file, gzipped or not and in any Unicode encoding, as its layout and blocks of whole lines."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unicodedata import normalize

from wearseg.errors import WearsegError, unreadable
from wearseg.support.text import MAX_LINE_BYTES, looks_binary, wide_encoding

BLOCK_BYTES = 1 << 22
_HEAD_LINES = 1000
_NAMES = {
    "time": "(acc)?(date)?time(stamp)?",
    **{axis: f"(acc|accel|acceleration|accelerometer|a)?{axis}" for axis in "xyz"},
    "annotation": "annotations?|label",
}


@dataclass(frozen=True)
class Layout:
    """Where each quantity stands in a row of `width` fields."""

    separator: str
    width: int
    time: int
    acc: tuple[int, ...]
    annotation: int | None
    is_watch_file: bool


def is_gzipped(path: Path) -> bool:
    """Whether the file starts as gzip does, whatever its name."""
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def read_blocks(path: Path) -> Generator[bytes]:
    """Yield whole lines in an ASCII-compatible encoding, each ending in a line feed."""
    try:
        if path.exists() and not path.is_file():
            raise WearsegError(path, "is not a regular file", "Give a recording's CSV file")
        with gzip.open(path) if is_gzipped(path) else path.open("rb") as raw:
            head = raw.peek(4096)
            encoding = wide_encoding(head) or "utf-8"
            if encoding != "utf-8" or (b"\r" in head and b"\n" not in head):
                blocks: Iterator[bytes] = map(str.encode, _whole_lines(io.TextIOWrapper(raw, encoding, "replace")))
            else:
                blocks = _whole_lines(raw) if isinstance(raw, gzip.GzipFile) else _whole_lines_uncopied(raw)
            for block in blocks:
                if len(block) >= BLOCK_BYTES + MAX_LINE_BYTES and not block.endswith(b"\n"):
                    raise WearsegError(path, "has a line of over 1 MiB", "Export it with one sample a line")
                yield block if block.endswith(b"\n") else block + b"\n"
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise WearsegError(path, f"is a damaged gzip file ({error})", "Copy or download it again") from error
    except OSError as error:
        raise unreadable(path, error) from error


def find_layout(block: bytes, path: Path) -> tuple[Layout, bytes]:
    """The layout declared by the first header in a file's first block, and the text below that header."""
    lines = block.split(b"\n", _HEAD_LINES)
    nearest: dict[str, list[int]] = {}
    for number, line in enumerate(lines[:_HEAD_LINES]):
        text = normalize("NFKC", line[:4096].decode(errors="replace"))
        separator = max(",;\t|", key=text.count)
        names = [re.sub(r"[(\[].*[)\]]|[^a-z0-9]", "", cell.lower()) for cell in text.split(separator)]
        found = {
            column: places
            for column, pattern in _NAMES.items()
            if (places := [i for i, name in enumerate(names) if re.fullmatch(pattern, name)])
        }
        if found.keys() >= {"time", *"xyz"}:
            if twice := [column for column, places in found.items() if len(places) > 1]:
                raise WearsegError(path, f"has two columns for {twice[0]}", "Remove or rename one")
            (time,), (x,), (y,), (z,) = (found[column] for column in ("time", *"xyz"))
            annotation = found["annotation"][0] if "annotation" in found else None
            layout = Layout(separator, len(names), time, (x, y, z), annotation, names[time] == "acctime")
            _refuse_split_numbers(lines[number + 1 : number + 50], layout, path)
            return layout, b"\n".join(lines[number + 1 :])
        nearest = max(nearest, found, key=len)
    if not block.strip(b"\xef\xbb\xbf \t\r\n"):
        raise WearsegError(path, "is empty", "Copy or export it again")
    if looks_binary(block):
        raise WearsegError(path, "is binary, not text", "Export the recording as CSV, plain or gzipped")
    missing = ", ".join(column for column in ("time", *"xyz") if column not in nearest)
    cause = f"has no column {missing}" if len(nearest) > 1 else "has no header line with time, x, y and z"
    raise WearsegError(path, cause, "If it is a recording, give it the header time,x,y,z")


def _whole_lines(file: Any) -> Iterator[Any]:
    while block := file.read(BLOCK_BYTES):
        yield block + file.readline(MAX_LINE_BYTES)


def _whole_lines_uncopied(file: io.BufferedReader) -> Iterator[bytes]:
    """Finding a block's end first saves joining it to its last line, which would copy it."""
    while file.peek(1):
        start = file.tell()
        file.seek(BLOCK_BYTES, io.SEEK_CUR)
        size = BLOCK_BYTES + len(file.readline(MAX_LINE_BYTES))
        file.seek(start)
        yield file.read(size)


def _refuse_split_numbers(lines: list[bytes], layout: Layout, path: Path) -> None:
    """Decimal commas in a comma-separated file would shift every column."""
    last = max(layout.time, *layout.acc)
    texts = (line[:4096].decode(errors="replace").replace("\r", "") for line in lines if line.strip())
    rows = [next(csv.reader([text], delimiter=layout.separator), []) for text in texts]
    split = [len(row) > layout.width and row[last + 1].strip().lstrip("-").isdigit() for row in rows]
    if sum(split) > len(split) / 2 and not layout.is_watch_file:
        cause = f"has more numbers in a row than its header has names ({layout.width})"
        raise WearsegError(path, cause, "Name every column, and write decimals with a point")
