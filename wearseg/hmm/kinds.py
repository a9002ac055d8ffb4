"""Whether the files named on the command line are recordings or tables of features. A CSV file can be either."""

import re
from collections.abc import Sequence
from pathlib import Path

from wearseg.errors import WearsegError
from wearseg.hmm.tables import is_label_heading
from wearseg.reading.folder import find_recordings
from wearseg.reading.formats import format_of, table, watch
from wearseg.reading.options import ReadOptions
from wearseg.support.text import decode_any, read_blocks
from wearseg.support.workers import attempt

_PACKED_SUFFIXES = (".cwa", ".bin", ".gt3x", ".agd", ".gz", ".zip")
# Xsens exports whichever orientations, forces and fields the user picked, and a recording would keep six of them.
_USUALLY_TABLES = (table.NAME, "Xsens")


def recording_formats(sources: Sequence[Path], options: ReadOptions | None = None) -> dict[Path, str]:
    """The format of each file, or file in the folders, that can be read as a recording."""
    paths: list[Path] = []
    for source in sources:
        if not source.is_dir():
            paths.append(source)
        elif not isinstance(found := attempt(lambda folder: find_recordings(folder, options), source), WearsegError):
            paths += found.paths.values()
    return {path: name for path in paths if (name := format_of(path, options))}


def must_be_recordings(sources: Sequence[Path], formats: dict[Path, str]) -> bool:
    """Whether any is the watch's text, or is packed in a way that no table is."""
    named_files = [source for source in sources if not source.is_dir()]
    is_packed = any(path.is_dir() or path.suffix.lower() in _PACKED_SUFFIXES for path in (*named_files, *formats))
    return is_packed or watch.NAME in formats.values()


def seem_to_be_recordings(formats: dict[Path, str]) -> bool:
    """Whether any is a device's own export, to which nobody has added a column of labels."""
    return any(not name.startswith(_USUALLY_TABLES) and not _has_labels(path) for path, name in formats.items())


def _has_labels(path: Path) -> bool:
    first_line = decode_any(next(read_blocks(path), b"")).lstrip().partition("\n")[0]
    return any(map(is_label_heading, re.split("[,;\t]", first_line)))
