"""The files behind recordings. A change in one makes a kept result stale, and no output may replace one."""

from contextlib import suppress
from os.path import isfile
from pathlib import Path

from wearseg.reading.files import File
from wearseg.reading.folder import RecordingTexts
from wearseg.reading.tabular.file_names import partners


def files_of(path: Path) -> list[Path]:
    """A recording's own path, the other sensors' files, and those in which phone apps describe an export."""
    others: list[Path] = []
    with suppress(OSError):
        if path.is_dir():
            others += path.rglob("*")
        else:
            others += [file.path for file in partners(File(path))]
            others += [*(path.parent / "meta").glob("*"), path.parent / "Metadata.csv"]
        others = [file for file in others if file.is_file()]
    return [path, *sorted(others)]


def data_files(recordings: RecordingTexts) -> list[Path]:
    """The files of a folder's recordings, and those that were skipped, which may be somebody's only copy."""
    skipped = [Path(error.source) for error in recordings.skipped]
    return [file for path in recordings.paths.values() for file in files_of(path)] + list(filter(isfile, skipped))
