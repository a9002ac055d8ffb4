"""The bytes of a recording: a plain file, a gzipped one, or a member of a zip archive that may be cut short."""

import codecs
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from wearseg.errors import WearsegError, unreadable
from wearseg.support import text
from wearseg.support.packed import GZIP, ZIP, Entry, entries_without_index, inflate, member_chunks

PADDING = 32
"""NULs before each block of lines, so that a parser may look behind its first field."""

BLOCK_BYTES = 1 << 22  # Smaller blocks cost more calls; larger ones outgrow the processor's cache.
HEAD_BYTES = 1 << 20  # Holds any header and a good sample of rows.
_USUAL_PACKING = 100  # No worn sensor's signal packs better than this.
_BEST_PACKING = 1100  # Deflate cannot do better.
_NARROW_ROW = re.compile(rb"\d{10}[\t,;]|ACC_TIME")


@dataclass(frozen=True)
class File:
    """A file or an archive's member. One that `is_streamed` is never held whole, and so may be larger."""

    path: Path
    entry: Entry | None = None
    is_streamed: bool = False
    head_losses: list[str] = field(default_factory=list, compare=False)  # Damage within `head`.

    def __str__(self) -> str:
        return str(self.path)

    @property
    def name(self) -> str:
        """The last part of its name, in lower case and without `.gz`."""
        return (PurePosixPath(self.entry.name) if self.entry else self.path).name.lower().removesuffix(".gz")

    @cached_property
    def head(self) -> bytes:
        """The first bytes, unpacked."""
        return next(self._unpacked(HEAD_BYTES, self.head_losses), b"")

    @cached_property
    def text_head(self) -> bytes:
        """The first whole lines, as `lines` gives them but for the padding."""
        wide = self._wide_encoding
        data = self.head.decode(wide, "replace").encode() if wide else self.head
        return data if len(self.head) < HEAD_BYTES else data[: _last_line_end(data)] or data

    @cached_property
    def _wide_encoding(self) -> str | None:
        """A binary head can start like UTF-16. In a true table of that encoding, every other byte is a NUL."""
        wide = text.wide_encoding(self.head)
        return wide if wide and not _NARROW_ROW.search(self.head) else None

    @property
    def is_text(self) -> bool:
        """Whether it starts like text. Some devices pad their header's lines with NULs."""
        return not text.looks_binary(self.text_head.replace(b"\0", b""))

    @property
    def is_archive(self) -> bool:
        """Whether it is a folder or a zip file."""
        return not self.entry and (self.path.is_dir() or self.head.startswith(ZIP))

    def members(self) -> dict[str, "File"]:
        """The files of a zip, or of a folder and its `meta` folder, by `name`."""
        try:
            if self.path.is_dir():
                paths = sorted([*self.path.glob("meta/*"), *self.path.iterdir()])
                files = [File(path, None, self.is_streamed) for path in paths if path.is_file()]
            else:
                files = [File(self.path, entry, self.is_streamed) for entry in self._entries()]
        except OSError as error:
            raise unreadable(self.path, error) from error
        return {file.name: file for file in files if not file.name.startswith(".")}

    def neighbours(self) -> dict[str, "File"]:
        """The files of its own folder or archive."""
        return File(self.path if self.entry else self.path.parent, None, self.is_streamed).members()

    def chunks(self, losses: list[str], size: int | None = None) -> Iterator[bytes]:
        """All the bytes that can be unpacked. If that is not all of them, `losses` is told."""
        self.refuse_bomb()
        unpacked, limit = 0, self._limit()
        for chunk in self._unpacked(size or BLOCK_BYTES, losses):
            unpacked += len(chunk)
            if unpacked > limit:
                raise self._too_large()
            yield chunk

    def lines(self, losses: list[str], skip: int = 0, size: int | None = None) -> Iterator[bytes]:
        """Blocks of whole lines in an ASCII-compatible encoding, after `skip` bytes of `text_head`.

        Each starts with `PADDING`. CR, LF and NUL all end a line.
        """
        wide = self._wide_encoding
        decoder = codecs.getincrementaldecoder(wide)("replace") if wide else None
        padding, rest, lost_before = bytes(PADDING), b"", len(losses)
        for chunk in self.chunks(losses, size):
            data = decoder.decode(chunk).encode() if decoder else chunk
            if skip:
                data, skip = data[skip:], max(skip - len(data), 0)
            if cut := _last_line_end(data):
                yield b"".join((padding, rest, memoryview(data)[:cut]))
                rest = data[cut:]
            elif len(rest := rest + data) > text.MAX_LINE_BYTES:
                if rest.isascii():
                    break
                yield padding + rest + b"\0"  # Erased memory, not text.
                rest = b""
        if len(rest) > text.MAX_LINE_BYTES:
            cause = f"has a line longer than the limit of {text.MAX_LINE_BYTES >> 20} MiB"
            raise WearsegError(self.path, cause, "Export it again with one sample a line")
        if rest and len(losses) == lost_before:  # The last line of a cut file may end in mid-number.
            yield padding + rest + b"\n"

    def _limit(self) -> int:
        try:
            size = self.path.stat().st_size
        except OSError as error:
            raise unreadable(self.path, error) from error
        if size > text.MAX_FILE_BYTES and not self.is_streamed:
            cause = f"is too large: {size / 2**30:.1f} GiB, over the limit of {text.MAX_FILE_BYTES >> 30} GiB"
            raise WearsegError(self.path, cause, "Split it into shorter recordings")
        if self.is_streamed:
            return max(text.MAX_FILE_BYTES, _USUAL_PACKING * size)
        return text.MAX_FILE_BYTES

    def _too_large(self) -> WearsegError:
        cause = f"unpacks to more than the limit of {self._limit() / 2**30:.3g} GiB"
        return WearsegError(self.path, cause, "If it is a recording, split it into shorter ones")

    def refuse_bomb(self) -> None:
        """While a file packs suspiciously well, unpack it without keeping or parsing anything."""
        limit, unpacked = self._limit(), 0
        if self.path.stat().st_size * _BEST_PACKING < limit:
            return
        packed = [0]
        for chunk in self._unpacked(BLOCK_BYTES, [], packed):
            unpacked += len(chunk)
            if unpacked > limit:
                raise self._too_large()
            if unpacked < _USUAL_PACKING / 5 * packed[0]:
                return

    def _unpacked(self, size: int, losses: list[str], packed: list[int] | None = None) -> Iterator[bytes]:
        """`packed[0]` follows the bytes that were read from the disk."""
        try:
            if self.path.exists() and not self.path.is_file():
                raise WearsegError(self.path, "is not a regular file", "Give a recording's file")
            with self.path.open("rb") as file:
                start = self.entry.offset if self.entry else 0
                for chunk in self._from(file, size, losses):
                    if packed:
                        packed[0] = file.tell() - start
                    yield chunk
        except OSError as error:
            raise unreadable(self.path, error) from error

    def _from(self, file: BinaryIO, size: int, losses: list[str]) -> Iterator[bytes]:
        if self.entry:
            return member_chunks(file, self.entry, size, losses, self.path)
        is_gzipped = file.read(len(GZIP)) == GZIP
        file.seek(0)
        if is_gzipped:
            return inflate(file, size, losses, is_gzip=True)
        return iter(lambda: file.read(size), b"")

    def _entries(self) -> list[Entry]:
        try:
            with zipfile.ZipFile(self.path) as archive:
                infos = [info for info in archive.infolist() if not info.is_dir()]
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            with self.path.open("rb") as file:
                return list(entries_without_index(file))
        if any(info.file_size > self._limit() for info in infos):
            raise self._too_large()
        return [Entry(info.filename, info.header_offset, info.compress_size, info.CRC) for info in infos]


def _last_line_end(data: bytes) -> int:
    end = data.rfind(b"\n") + 1
    return max(end, data.rfind(b"\r", end) + 1, data.rfind(b"\0", end) + 1)
