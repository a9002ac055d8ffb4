"""Who is in a cohort: their files, ages and sexes."""

import math
import re
from codecs import BOM_UTF8
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unicodedata import normalize

from wearseg.errors import WearsegError
from wearseg.reading.folder import find_recordings
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import user_id_of
from wearseg.segments import match_users
from wearseg.support.ledger import Columns, Ledger, side_by_side
from wearseg.support.tables import open_book

AGE_BANDS = {"18-29": 24, "30-37": 34, "38-52": 45, "53+": 53}
UNKNOWN = "unknown"
# The CSV files that a report writes, which may lie among the recordings.
CSV_TABLES = (
    *("days", "day_means", "day_types", "nights", "night_means", "night_types"),
    *("recordings", "dictionary"),
)
# The folders that it writes, with a CSV file for each person.
SERIES_HEADERS = {
    "met": ["time", "met", "state", "seconds"],
    "epochs": ["time", "enmo_mg", "anglez", "state", "seconds"],
}

_NOT_A_PERSON = re.compile(r"[.~].*|metadata.*|labels|annotation-label-dictionary|readme", re.IGNORECASE)
_COLUMNS = {"pid": "pid|(user|participant|person|subject)?(id)?", "age": "age(band|group|years)?", "sex": "sex|gender"}
_SEXES = {"F": ("f", "female", "woman", "女"), "M": ("m", "male", "man", "男")}


@dataclass(frozen=True)
class Person:
    """A recording, and what the metadata says of whose it is."""

    pid: str
    path: Path
    age_band: str = UNKNOWN
    sex: str = UNKNOWN
    notes: tuple[str, ...] = ()

    @property
    def traits(self) -> tuple[float, float]:
        """Age and sex as the model takes them; NaN where unknown."""
        return AGE_BANDS.get(self.age_band, math.nan), {"F": 0, "M": 1}.get(self.sex, math.nan)


def find_people(
    source: Path, metadata: Path | None, options: ReadOptions | None = None, *, others: Sequence[Path] = ()
) -> tuple[list[Person], list[WearsegError]]:
    """The recordings in a folder, or the one file, and those set aside. `metadata.csv` is found unasked.

    `others` are files that may lie in the folder, and are known not to be recordings.
    """
    if metadata is None and (source / "metadata.csv").is_file():
        metadata = source / "metadata.csv"
    paths, refused = _find_recordings(source, [*others, metadata] if metadata else others, options)
    if metadata is None:
        return [Person(pid, path) for pid, path in paths.items()], refused
    entries = _read_metadata(metadata)
    stated: dict[str, set[tuple[str, str]]] = {}
    pid_of = match_users([typed for typed, _, _ in entries], paths)
    for typed, age, sex in entries:
        stated.setdefault(pid_of[typed], set()).add((age, sex))
    return [_person(pid, path, stated.get(pid, set())) for pid, path in paths.items()], refused


def _find_recordings(
    source: Path, others: Sequence[Path], options: ReadOptions | None
) -> tuple[dict[str, Path], list[WearsegError]]:
    if source.is_file():
        return {user_id_of(source): source}, []
    found = find_recordings(source, options)
    candidates, refused = list(found.paths.values()), []
    for error in found.skipped:
        # It may be a table of epochs. If not, reading it gives the same refusal again.
        if Path(error.source).parent == source and not Path(error.source).is_dir():
            candidates.append(Path(error.source))
        elif not _is_own_table(Path(error.source)):
            refused.append(error)
    not_recordings = {path.resolve() for path in others}
    paths: dict[str, Path] = {}
    for path in candidates:
        pid = user_id_of(path)
        if _NOT_A_PERSON.fullmatch(pid) or path.resolve() in not_recordings or _is_own_table(path):
            continue
        if (first := paths.setdefault(pid, path)) != path:
            refused.append(WearsegError(path, f"has the same id as {first.name}", "Rename or remove one"))
    if not paths:
        raise refused[0] if refused else WearsegError(source, "holds no recording", "Give a folder of recordings")
    return dict(sorted(paths.items())), refused


def _is_own_table(path: Path) -> bool:
    """Whether an earlier report wrote this file or folder, as happens where --out is the recordings' folder."""
    if path.name in SERIES_HEADERS:
        header = ",".join(SERIES_HEADERS[path.name]).encode()
        return path.is_dir() and all(_starts_with(table, header) for table in path.glob("[!.]*"))
    return path.name in (f"{name}.csv" for name in CSV_TABLES) and _starts_with(path, b"pid,", b"sheet,")


def _starts_with(path: Path, *starts: bytes) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(100).removeprefix(BOM_UTF8).startswith(starts)
    return False


def _read_metadata(path: Path) -> list[tuple[str, str, str]]:
    ledger = Ledger(open_book(path), path)
    if not any(_find_blocks(line.cells) for line in ledger.lines):
        raise WearsegError(path, "has no header row with pid, age and sex", "Add that header")
    entries = []
    for record in ledger.records(_find_blocks):
        pid, age, sex = (_text(record.text(name)) for name in _COLUMNS)
        if pid:
            entries.append((pid, age, sex))
        else:
            ledger.leave_out(record.line, "there is no pid")
    ledger.report()
    return entries


def _find_blocks(cells: Sequence[Any]) -> list[Columns]:
    names = [re.sub(r"[\W_]", "", _text(cell).lower()) for cell in cells]
    found = {
        column: [i for i, name in enumerate(names) if name and re.fullmatch(p, name)] for column, p in _COLUMNS.items()
    }
    alike = {column: [i for i in places if names[i] == names[places[0]]] for column, places in found.items()}
    return side_by_side(alike, repeated=list(_COLUMNS))


def _text(cell: Any) -> str:
    return "" if cell is None else normalize("NFKC", str(cell)).strip("' \t\ufeff\u200b")


def _person(pid: str, path: Path, stated: set[tuple[str, str]]) -> Person:
    meant = {(_age_band(age), _sex(sex)) for age, sex in stated}
    if len(meant) != 1:
        problem = "has rows that disagree in" if meant else "is missing from"
        return Person(pid, path, notes=(f"{problem} the metadata, so age and sex are unknown",))
    ((band, sex),), (typed_age, typed_sex) = meant, min(stated)
    notes = []
    if band == UNKNOWN:
        notes.append(f"the age '{typed_age}' is not an adult's age, nor one of {', '.join(AGE_BANDS)}")
    if sex == UNKNOWN:
        notes.append(f"the sex '{typed_sex}' is neither F nor M")
    return Person(pid, path, band, sex, tuple(notes))


def _age_band(text: str) -> str:
    text = re.sub(r"\s", "", text).replace("–", "-").replace("−", "-")
    if re.fullmatch(r"\d{2,3}([.,]\d+)?", text):
        years = float(text.replace(",", "."))
        return next((band for band in reversed(AGE_BANDS) if int(band[:2]) <= years < 125), UNKNOWN)
    return text if text in AGE_BANDS else UNKNOWN


def _sex(text: str) -> str:
    return next((sex for sex, words in _SEXES.items() if text.lower() in words), UNKNOWN)
