"""Unpacking gzip and zip data in chunks. What a cut or damaged file still holds is kept, which `zipfile` cannot do."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from wearseg.errors import WearsegError
from wearseg.support import text

GZIP, ZIP = b"\x1f\x8b\x08", b"PK\x03\x04"
_ZIP_ENTRY = struct.Struct("<4x2xHH4xIIIHH")
_PACKED_BYTES = 1 << 16


class Entry(NamedTuple):
    """Where a member stands in its archive. Size and checksum are None where the archive's index is lost."""

    name: str
    offset: int
    packed_bytes: int | None
    crc: int | None


def inflate(file: BinaryIO, size: int, losses: list[str], *, is_gzip: bool) -> Iterator[bytes]:
    """Chunks of `size` bytes. The file is left just after the packed data."""
    window = 16 + zlib.MAX_WBITS if is_gzip else -zlib.MAX_WBITS
    inflater, chunk = zlib.decompressobj(window), bytearray()
    try:
        while True:
            packed = inflater.unconsumed_tail or file.read(_PACKED_BYTES)
            more = inflater.decompress(packed, size - len(chunk))
            chunk += more
            if len(chunk) == size:
                yield bytes(chunk)
                chunk.clear()
            if inflater.eof:
                file.seek(-len(inflater.unused_data), 1)
                end, follows = file.tell(), file.read(len(GZIP))
                file.seek(end)
                if not is_gzip or follows != GZIP:  # Gzip files may be joined end to end.
                    break
                inflater = zlib.decompressobj(window)
            elif not packed and not more:
                losses.append("the packed file is cut short, and its end is lost (copy it again)")
                break
    except zlib.error:
        losses.append("the packed file is damaged: its end is lost, and values may be wrong (copy it again)")
    if chunk:
        yield bytes(chunk)


def _read_entry_header(file: BinaryIO) -> tuple[str, int, int, int] | None:
    """A member's name, flags, method and packed size. The file is left at its data."""
    header = file.read(_ZIP_ENTRY.size)
    if len(header) < _ZIP_ENTRY.size or not header.startswith(ZIP):
        return None
    flags, method, _, packed_bytes, _, name_bytes, extra_bytes = _ZIP_ENTRY.unpack(header)
    name = file.read(name_bytes).decode(errors="replace")
    file.seek(extra_bytes, 1)
    return name, flags, method, packed_bytes


def entries_without_index(file: BinaryIO) -> Iterator[Entry]:
    """A cut archive has lost the index at its end, but each member has a header of its own."""
    offset = 0
    while header := _read_entry_header(file):
        name, _, method, packed_bytes = header
        yield Entry(name, offset, packed_bytes or None, None)
        if packed_bytes or method != zipfile.ZIP_DEFLATED:
            file.seek(packed_bytes, 1)
        else:  # It was written as a stream, so only unpacking finds its end.
            for count, _ in enumerate(inflate(file, text.BLOCK_BYTES, [], is_gzip=False)):
                if count * text.BLOCK_BYTES > text.MAX_FILE_BYTES:
                    return
        offset = file.tell()
        offset += max(file.read(32).find(ZIP), 0)  # Its sizes may follow it.
        file.seek(offset)


def member_chunks(file: BinaryIO, entry: Entry, size: int, losses: list[str], path: Path) -> Iterator[bytes]:
    """The unpacked bytes of one member of a zip archive. `losses` is told if they are cut short or wrong."""
    file.seek(max(entry.offset, 0))
    _, flags, method, _ = _read_entry_header(file) or ("", 0, None, 0)
    if flags & 1 or method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        cause = f"holds {entry.name} encrypted, damaged or packed in an unusual way"
        raise WearsegError(path, cause, "Unpack it, and give the folder")
    if method == zipfile.ZIP_DEFLATED:
        chunks = inflate(file, size, losses, is_gzip=False)
    else:
        end = file.tell() + (path.stat().st_size if entry.packed_bytes is None else entry.packed_bytes)
        chunks = iter(lambda: file.read(min(size, end - file.tell())), b"")
    crc, lost_before = 0, len(losses)
    for chunk in chunks:
        crc = zlib.crc32(chunk, crc)
        yield chunk
    if len(losses) == lost_before and entry.crc is None:
        losses.append("the archive is cut short, and its end is lost (copy it again)")
    elif len(losses) == lost_before and crc != entry.crc:
        losses.append(f"{entry.name} does not match its checksum, so values may be wrong (copy it again)")
