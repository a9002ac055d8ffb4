"""What labels need to know of their recordings: the ids, and now and then when one was recorded."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any
from unicodedata import normalize

from wearseg.errors import Code, WearsegError
from wearseg.labels.offsets import Spans
from wearseg.reading.folder import RecordingTexts, find_recordings
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import Recording, read_recording, user_id_of
from wearseg.segments import user_key

Given = str | Path | Mapping[str, Any]
"""A folder of recordings, or by user id a path, a `Recording`, or the start and end of each session in ms."""

_SUFFIXES = re.compile(r"(\.([a-z]{2,4}|mp[34]|m4[av]|gt3x|parquet)){1,2}$", re.IGNORECASE)


class Recordings:
    """A file is read only if its times are asked for. A damaged file has an id too, but a stray table has none."""

    def __init__(self, given: Given | None, options: ReadOptions) -> None:
        if isinstance(given, str | os.PathLike):
            path = Path(given)
            given = {user_id_of(path): path} if path.is_file() else find_recordings(path, options)
        self.paths = set(given.paths.values()) if isinstance(given, RecordingTexts) else set()
        if isinstance(given, RecordingTexts):
            unreadable = [Path(error.source) for error in given.skipped if error.code != Code.NO_HEADER]
            given = {user_id_of(path): [] for path in unreadable if not path.is_dir()} | given.paths
        if not isinstance(given, Mapping | None):
            raise WearsegError("recordings", f"is a {type(given).__name__}", "Give a folder, or a dict by user id")
        self._known: dict[str, Any] = {str(user): value for user, value in (given or {}).items()}
        self._options = options
        self.ids = Ids(self._known)

    def spans(self, user: str) -> Spans:
        """The start and end of each stretch that has rows; none if the recording is missing or cannot be read."""
        value = self._known.get(user, [])
        if isinstance(value, str | os.PathLike):
            try:
                value = read_recording(Path(value), options=self._options)
            except WearsegError:  # The command that reads the file for its signal names the cause.
                value = []
        if isinstance(value, Recording):
            value = spans_of(value)
        self._known[user] = value
        return value

    def start_ms(self, user: str) -> int | None:
        """The time of the first row, also where the sensor failed there."""
        return min((int(start_ms) for start_ms, _ in self.spans(user)), default=None)


class Ids:
    """A set of user ids, and the ways in which people write them."""

    def __init__(self, ids: Iterable[str]) -> None:
        self.all = list(dict.fromkeys(ids))
        self._by_key: dict[str, list[str]] = {}
        for user in self.all:
            self._by_key.setdefault(user_key(user), []).append(user)
        # In a sentence, a short word such as "a" is no id.
        self._by_spelling = {_folded(user): user for user in self.all if not re.fullmatch("[a-zA-Z]{0,2}", user)}
        self._any = "|".join(map(re.escape, sorted(self._by_spelling, key=len, reverse=True))) or "(?!)"

    def match(self, typed: str) -> str | None:
        """The id that a cell means. It may be a file's name or path, such as `videos/P01.mp4`."""
        name = re.split(r"[/\\]", typed)[-1]
        for spelling in (typed, name, _SUFFIXES.sub("", name)):
            alike = self._by_key.get(user_key(spelling), [])
            if spelling in alike or len(alike) == 1:
                return spelling if spelling in alike else alike[0]
        return None

    def in_text(self, text: str, word: str = "0-9a-z_") -> list[str]:
        """The ids that stand in a text, with none of the characters of `word` beside them, and not in a date."""
        pattern = rf"(?<![{word}])(?<!\d[-./:](?=\d))(?:{self._any})(?![{word}])(?![-./:]\d)"
        return list(dict.fromkeys(self._by_spelling[found] for found in re.findall(pattern, _folded(text))))


def spans_of(recording: Recording) -> Spans:
    """The start and end of each stretch that has rows, also where the sensor failed."""
    return [(s.start_ms, s.end_ms) for s in recording.sessions] + [(f.start_ms, f.end_ms) for f in recording.faults]


def _folded(text: str) -> str:
    return normalize("NFKC", text).casefold()
