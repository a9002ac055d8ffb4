"""Which files in a folder are people, also behind the organiser's `DataReader` interface."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path

from wearseg.errors import Code, WearsegError, as_path, unreadable
from wearseg.reading.blocks import Origin, Request
from wearseg.reading.files import File
from wearseg.reading.formats import open_source, phyphox, sensor_logger, table, watch
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import user_id_of
from wearseg.support.text import decode_text, wide_encoding
from wearseg.support.workers import attempt

_TEXT_SUFFIXES = (".txt", ".tsv", ".csv")
_SUFFIXES = (*_TEXT_SUFFIXES, ".cwa", ".bin", ".gt3x", ".agdc", ".agd", ".parquet", ".gz", ".zip")
"""A file with one of these is expected to be a recording. Any other is taken only if its format is a device's."""
_DATA_NAME = re.compile(r"[^.]+|[^.].*\.(txt|tsv|csv|log|dat|raw|7z|rar|tar|xz|bz2|tgz)(\..+)?", re.IGNORECASE)
_MOST_LISTED, _MOST_OPENED = 10_000, 200  # Of the entries below a subfolder, which may be a software installation.


class RecordingTexts(Mapping[str, str]):
    """User id to file text, read only when asked for. `paths` has the files, `skipped` the refusals."""

    def __init__(self, paths: dict[str, Path], skipped: list[WearsegError]) -> None:
        self.paths, self.skipped = paths, skipped

    def __getitem__(self, user_id: str) -> str:
        file = File(self.paths[user_id])
        if file.is_archive or not (file.is_text or file.path.suffix.lower() in _TEXT_SUFFIXES):
            raise WearsegError(file.path, "is a recording, but not text", "Use read_recording on its path")
        data = b"".join(file.chunks([]))
        try:
            return decode_text(data)
        except UnicodeDecodeError:
            return data.decode(wide_encoding(data) or "utf-8-sig", "replace")

    def __contains__(self, user_id: object) -> bool:
        return user_id in self.paths

    def __iter__(self) -> Iterator[str]:
        return iter(self.paths)

    def __len__(self) -> int:
        return len(self.paths)


class DataReader:
    """The recordings in a folder, behind the organiser's interface.

    Args:
        data_dir: The folder. A file's name without its suffix is its user id. `dst` is the organiser's name for it.
        options: How to read dates, and tables that are not recognised.

    Example:
        files = DataReader("test_data").read_data()  # `files.skipped` has an error for each file that is set aside.
        recordings = {user: read_recording(path) for user, path in files.paths.items()}
    """

    def __init__(
        self, data_dir: str | Path = "./test_data", *, dst: str | Path | None = None, options: ReadOptions | None = None
    ) -> None:
        self.data_dir = as_path(data_dir if dst is None else dst, "data_dir", "a folder")
        self.options = options

    def read_data(self) -> RecordingTexts:
        """Map each user id to its file's text. Files that do not start like a recording are set aside, by name."""
        return find_recordings(self.data_dir, self.options)


def find_recordings(folder: Path, options: ReadOptions | None = None) -> RecordingTexts:
    """Which files are people, for every command. An app's export is one recording, and so is a pair of files.

    Where the folder has the watch's files, nothing else in it becomes a person: a stray table would cost the score.
    """
    found = _open_all(folder, options)
    if any(_is_competition_file(path, result) for path, result in found.items()):
        found = {path: _only_watch(path, result) for path, result in found.items()}
    return _by_user(folder, found)


def _open_all(folder: Path, options: ReadOptions | None) -> dict[Path, Origin | WearsegError]:
    """What each candidate is, or why it is no recording. The watch's own suffix comes first."""
    try:
        entries = [path for path in folder.iterdir() if not path.name.startswith(("._", "~$"))]
    except OSError as error:
        raise unreadable(folder, error) from error
    if _is_export(entries) and isinstance(whole := _open(folder, options), Origin):
        return {folder.resolve(): whole}
    results = {path: _open(path, options) for path in sorted(entries, key=_precedence)}
    found = {path: kept for path, result in results.items() if (kept := _candidate(path, result, options))}
    stems = {path: path.name.split(".")[0] for path in results if not path.is_dir()}
    taken = {stems[path] for path in found if path in stems}
    series = {re.sub(r"\d+", "0", stem) for stem in taken}  # Beside P01.txt, P02.xlsx is somebody's only file.
    alike = [path for path, stem in stems.items() if stem not in taken and re.sub(r"\d+", "0", stem) in series]
    return found | {path: results[path] for path in alike}


def _candidate(path: Path, result: Origin | WearsegError, options: ReadOptions | None) -> Origin | WearsegError | None:
    """What to use or to name for one entry of the folder. None where it shows no sign of data."""
    if isinstance(result, Origin) and result.format not in (table.NAME, watch.NAME):
        return result
    if path.is_dir() and not path.name.startswith(".") and (inner := _recording_below(path, options)):
        cause = f"is a subfolder, so its files, such as {inner.name}, are not read"
        return WearsegError(path, cause, f"Use the folder {inner.parent}, or move them up")
    if path.suffix.lower() in _SUFFIXES:
        return result
    if isinstance(result, Origin) or result.code == Code.BAD_WATCH_HEADER:
        return WearsegError(path, "looks like a recording, but has another suffix", "To read it, rename it to .txt")
    return result if result.code == Code.BINARY and _DATA_NAME.fullmatch(path.name) else None


def _recording_below(folder: Path, options: ReadOptions | None) -> Path | None:
    """A file that would be used or named at the top, unless it is other text, such as a README or labels."""
    with suppress(OSError):
        for path in sorted(islice(folder.rglob("[!.]*"), _MOST_LISTED), key=_precedence)[:_MOST_OPENED]:
            result = _candidate(path, _open(path, options), options) if path.is_file() else None
            if isinstance(result, Origin) or (result and result.code != Code.NO_HEADER):
                return path
    return None


def _open(path: Path, options: ReadOptions | None) -> Origin | WearsegError:
    """Whatever goes wrong with one file must not cost the others."""
    return attempt(lambda path: open_source(path, Request(options or ReadOptions(), is_streamed=True)).origin, path)


def _precedence(path: Path) -> tuple[int, str]:
    suffix = path.suffix.lower()
    return _SUFFIXES.index(suffix) if suffix in _SUFFIXES else len(_SUFFIXES), path.name


def _is_export(entries: list[Path]) -> bool:
    """Whether the folder itself is what an app wrote for one recording."""
    names = {path.name.lower() for path in entries}
    own = names & {*sensor_logger.SENSOR_FILES, *phyphox.SENSOR_FILES, "meta"}
    return len(own) >= 2 and not any(name.endswith(".txt") and "readme" not in name for name in names)


def _is_competition_file(path: Path, result: Origin | WearsegError) -> bool:
    """The watch's text, even if its header is damaged. Under another suffix it is a backup."""
    if isinstance(result, Origin):
        return result.format == watch.NAME and path.suffix.lower() in _TEXT_SUFFIXES
    return path.suffix.lower() == ".txt" and result.code == Code.BAD_WATCH_HEADER


def _only_watch(path: Path, result: Origin | WearsegError) -> Origin | WearsegError:
    if isinstance(result, WearsegError) or _is_competition_file(path, result):
        return result
    cause = f"is another kind of file ({result.format}) than the watch's beside it"
    if result.format == watch.NAME:
        cause = "is taken for a backup, as the watch's files beside it have another suffix"
    return WearsegError(path, cause, "To read it, put it in a folder of its own")


def _by_user(folder: Path, found: Mapping[Path, Origin | WearsegError]) -> RecordingTexts:
    refusals = [result for path, result in found.items() if isinstance(result, WearsegError) and path.is_dir()]
    if len(refusals) == len(found):
        remedy = refusals[0].remedy if refusals else "Put the recordings there, or name another folder"
        raise WearsegError(folder, "holds no .txt recording, and none of another format", remedy)
    paths: dict[str, Path] = {}
    skipped = []
    for path, result in found.items():
        if isinstance(result, WearsegError):
            if not _is_label_table(path, result):
                skipped.append(result)
        elif result.main_file in (None, path) and paths.setdefault(user_id_of(path), path) != path:
            skipped.append(WearsegError(path, f"has the same id as {paths[user_id_of(path)].name}", "Rename one"))
    return RecordingTexts(dict(sorted(paths.items())), skipped)


def _is_label_table(path: Path, error: WearsegError) -> bool:
    is_other_table = path.suffix.lower() != ".txt" and error.code == Code.NO_HEADER
    return is_other_table and all(word in File(path).text_head.lower() for word in (b"category", b"start"))
