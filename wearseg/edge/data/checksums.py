"""A list of SHA-256 checksums that pins the data, as `sha256sum` or `shasum -a 256` writes it."""

import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path

from wearseg.errors import WearsegError, unreadable
from wearseg.reading.files import File
from wearseg.support.text import read_blocks

CHECKSUMS = "SHA256SUMS"
_LIST_NAMES = ("sha256sums", "sha256sums.txt", "sha256.txt")
_SHA256 = r"(?P<sha256>[0-9a-fA-F]{64})"
# The usual line and that of `--tag`. A backslash in front says that backslashes in the path are doubled.
_LINES = (rf"\\?{_SHA256}\s+\*?(?P<path>.+)", rf"\\?SHA256 ?\((?P<path>.+)\) ?= {_SHA256}")


@dataclass(frozen=True)
class ChecksumList:
    """`entries` maps each listed path, as its parts, to its checksum."""

    path: Path
    entries: dict[tuple[str, ...], str]

    def check(self, file: Path) -> None:
        """Refuse a file that the list lacks or that has changed."""
        listed = self._checksum_of(file)
        remedy = f"Restore the data, or correct or remove {self.path}"
        if listed is None:
            raise WearsegError(file, f"has no checksum in {self.path.name}", remedy)
        if listed != sha256_of(file):
            raise WearsegError(file, f"differs from its checksum in {self.path.name}", remedy)

    def _checksum_of(self, file: Path) -> str | None:
        """The list may have been written from any folder, so paths are compared from their ends.

        Of several entries with the file's name, one whose whole path fits comes first, then the longest fit.
        """
        own = file.absolute().parts[1:]

        def fit(listed: tuple[str, ...]) -> tuple[bool, int]:
            shared = max(count for count in range(1, len(listed) + 1) if listed[-count:] == own[-count:])
            return listed == own[-len(listed) :], shared

        namesakes = [listed for listed in self.entries if listed[-1] == file.name]
        return self.entries[max(namesakes, key=fit)] if namesakes else None


def find_lists(folder: Path) -> list[ChecksumList]:
    """The lists in the data folder, and those beside it that name files in it."""
    folder = Path(os.path.abspath(folder))  # noqa: PTH100 (resolving a link would lose the folder's name)
    inside = [_read_list(path) for path in _list_files(folder)]
    beside = [_read_list(path) for path in _list_files(folder.parent) if _mentions(path, folder.name)]
    return inside + [found for found in beside if any(folder.name in listed[:-1] for listed in found.entries)]


def is_list(path: Path) -> bool:
    """Whether the file has one of the usual names of a checksum list."""
    return path.name.lower() in _LIST_NAMES


def files_of(recording: Path) -> list[Path]:
    """The recording's file, or the files in it if it is an app's folder."""
    if not recording.is_dir():
        return [recording]
    return [member.path for member in File(recording).members().values() if not is_list(member.path)]


def sha256_of(path: Path) -> str:
    """A file's checksum. A folder's is that of its files' checksums."""
    if path.is_dir():
        return hashlib.sha256("".join(map(sha256_of, files_of(path))).encode()).hexdigest()
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise unreadable(path, error) from error


def _list_files(folder: Path) -> list[Path]:
    return sorted(filter(is_list, folder.glob("*")))


def _mentions(path: Path, name: str) -> bool:
    return os.fsencode(name) in b"".join(read_blocks(path))


def _read_list(path: Path) -> ChecksumList:
    entries = {}
    text = b"".join(read_blocks(path)).decode("utf-8-sig", "surrogateescape")
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if not line or line.startswith("#"):
            continue
        entry = re.fullmatch(_LINES[0], line) or re.fullmatch(_LINES[1], line)
        if not entry:
            raise WearsegError(path, f"line {number} is not a checksum and a name", "Write it with shasum -a 256")
        parts = tuple(part for part in re.split(r"[/\\]+", entry["path"]) if part != ".")
        entries[parts or (".",)] = entry["sha256"].lower()
    return ChecksumList(path, entries)
