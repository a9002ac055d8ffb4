"""Whether the files named on the command line are recordings or tables of features. A CSV file can be either."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.features import FeatureSpec
from wearseg.hmm.marked_rows import MarkedRows, read_marked
from wearseg.hmm.tables import Columns
from wearseg.reading.blocks import Request
from wearseg.reading.folder import find_recordings
from wearseg.reading.formats import open_source, table, watch
from wearseg.reading.options import ReadOptions
from wearseg.support.console import warn
from wearseg.support.workers import attempt

_PACKED_SUFFIXES = (".cwa", ".bin", ".gt3x", ".agd", ".agdc", ".parquet", ".gz", ".zip")
# Xsens exports whichever orientations, forces and fields the user picked, and a recording would keep six of them.
_USUALLY_TABLES = (table.NAME, "Xsens")


def recording_paths(sources: Sequence[Path], options: ReadOptions | None) -> tuple[list[Path], list[WearsegError]]:
    """The named files and the recordings in the named folders, with the errors of what the folders set aside."""
    paths: list[Path] = []
    skipped = []
    for source in sources:
        if source.is_dir():
            found = find_recordings(source, options)
            paths += found.paths.values()
            skipped += found.skipped
        elif not _is_second_sensor(source, sources, options):
            paths.append(source)
    return paths, skipped


def recording_formats(sources: Sequence[Path], options: ReadOptions | None = None) -> dict[Path, str]:
    """The format of each file, or file in the folders, that can be read as a recording."""
    paths = []
    for source in sources:
        with suppress(WearsegError):  # A folder of workbooks holds no recording.
            paths += recording_paths([source], options)[0]
    formats = {}
    for path in paths:
        with suppress(WearsegError):
            formats[path] = open_source(path, Request(options or ReadOptions())).origin.format
    return formats


def must_be_recordings(sources: Sequence[Path], formats: dict[Path, str]) -> bool:
    """Whether any is the watch's text, or is packed in a way that no table is."""
    named_files = [source for source in sources if not source.is_dir()]
    is_packed = any(path.is_dir() or path.suffix.lower() in _PACKED_SUFFIXES for path in (*named_files, *formats))
    return is_packed or watch.NAME in formats.values()


def seem_to_be_recordings(formats: dict[Path, str], columns: Columns, options: ReadOptions) -> bool:
    """Whether the first file is a raw signal with a column of labels, or there are none and a device wrote it."""
    path = next(iter(formats))
    try:
        labelled = [part for part in read_marked(path, columns, Columns(), options) if part.labels is not None]
        if labelled:
            return _suits_windows(max(labelled, key=lambda part: len(part.rows)), options)
    except WearsegError as error:
        warn(f"note: not taken as a recording, since {error.source} {error.cause}")
        return False
    return any(not name.startswith(_USUALLY_TABLES) for name in formats.values())


def _suits_windows(part: MarkedRows, options: ReadOptions) -> bool:
    """A table of features may have a time, x, y and z too. But its rate is too low, or its labels change too fast."""
    part.recording(options)  # Refuses a low rate.
    lengths_ms = np.array([bout.end_ms - bout.start_ms for bout in part.bouts()])
    return bool(lengths_ms[lengths_ms >= FeatureSpec.window_ms].sum() > lengths_ms.sum() / 2)


def _is_second_sensor(path: Path, named: Sequence[Path], options: ReadOptions | None) -> bool:
    """Whether the file is part of a recording whose main file is named too."""
    source = attempt(partial(open_source, request=Request(options or ReadOptions())), path)
    return not isinstance(source, WearsegError) and source.origin.main_file in set(named) - {path}
