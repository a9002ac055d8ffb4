"""Finding the recordings in a folder, behind the organiser's `DataReader` interface."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from wearseg.errors import WearsegError, unreadable
from wearseg.reading.header import find_header
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import user_id_of
from wearseg.support.text import decode_text, read_blocks

_SUFFIXES = (".txt", ".tsv", ".csv")


class RecordingTexts(Mapping[str, str]):
    """User id to file text, read only when asked for. `paths` has the files, `skipped` the refusals."""

    def __init__(self, paths: dict[str, Path], skipped: list[WearsegError]) -> None:
        self.paths, self.skipped = paths, skipped

    def __getitem__(self, user_id: str) -> str:
        data = b"".join(read_blocks(self.paths[user_id]))
        try:
            return decode_text(data)
        except UnicodeDecodeError:
            return data.decode("utf-8-sig", "replace")

    def __contains__(self, user_id: object) -> bool:
        return user_id in self.paths

    def __iter__(self) -> Iterator[str]:
        return iter(self.paths)

    def __len__(self) -> int:
        return len(self.paths)


class DataReader:
    """The recordings in a folder: every `.txt` file, and `.tsv` or `.csv` files with the watch's header."""

    def __init__(
        self, data_dir: str | Path = "./test_data", *, dst: str | Path | None = None, options: ReadOptions | None = None
    ) -> None:
        """`dst` is the organiser's name for `data_dir`."""
        self.data_dir = Path(data_dir if dst is None else dst)
        self.options = options

    def read_data(self) -> RecordingTexts:
        """Map each user id to its file's text. Files without a readable header are set aside, by name."""
        paths: dict[str, Path] = {}
        skipped = []
        for path in self._candidates():
            user_id = user_id_of(path)
            try:
                head = next(read_blocks(path), b"")
                find_header(head, path)
            except WearsegError as error:
                if path.suffix.lower() == ".txt" or "no header" not in error.cause or b"category" not in head.lower():
                    skipped.append(error)
                continue
            if paths.setdefault(user_id, path) != path:
                skipped.append(WearsegError(path, f"has the same id as {paths[user_id].name}", "Rename one"))
        return RecordingTexts(dict(sorted(paths.items())), skipped)

    def _candidates(self) -> list[Path]:
        try:
            entries = [path for path in self.data_dir.iterdir() if not path.name.startswith(("._", "~$"))]
        except OSError as error:
            raise unreadable(self.data_dir, error) from error
        files = [path for path in entries if path.suffix.lower() in _SUFFIXES]
        if not files:
            inner = next((path for path in entries if path.is_dir() and any(path.glob("*.[tT][xX][tT]"))), None)
            remedy = f"Use the folder {inner}" if inner else "Put the recordings there, or name another folder"
            raise WearsegError(self.data_dir, "holds no .txt recording", remedy)
        return sorted(files, key=lambda path: (_SUFFIXES.index(path.suffix.lower()), path.name))
