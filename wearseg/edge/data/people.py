"""A folder of the watch's files or MHEALTH logs as labelled people, each pinned by a checksum."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from wearseg.edge.config import Preprocessing, digest
from wearseg.edge.data.mhealth import read_log
from wearseg.edge.data.units import ACC_PER_G, GYRO_PER_DPS, to_si
from wearseg.errors import WearsegError
from wearseg.labels import read_labels
from wearseg.reading.folder import DataReader
from wearseg.reading.recording import Recording, read_recording
from wearseg.segments import Segment, with_known_users
from wearseg.support.console import warn
from wearseg.support.files import read_bytes
from wearseg.support.text import read_blocks

CHECKSUMS = "SHA256SUMS"


@dataclass(frozen=True)
class Source:
    """Where the data is and how to read it. A unit of None is the format's own."""

    data_dir: Path
    labels: Path | None = None
    acc_per_g: float | None = None
    gyro_per_dps: float | None = None
    time_zone: str | None = None
    classes: Sequence[str] | None = None


@dataclass(frozen=True)
class Person:
    """A recording in m/s² and deg/s, its labels in time order, and the file that it came from."""

    recording: Recording
    segments: list[Segment]
    path: Path
    sha256: str

    @property
    def name(self) -> str:
        """The person's id."""
        return self.recording.user_id


def read_people(source: Source, settings: Preprocessing) -> list[Person]:
    """Everyone in the folder. MHEALTH logs (`*.log`) carry their labels; the watch's files need a table."""
    logs = sorted(source.data_dir.glob("[!.]*.[lL][oO][gG]"))
    pinned = _read_checksums(source.data_dir / CHECKSUMS)
    is_mhealth = bool(logs) and not _holds_watch_files(source.data_dir)
    if is_mhealth and source.labels:
        warn(f"warning: {source.labels} is not used, as MHEALTH logs carry their own labels")
    files = {path: [] for path in logs} if is_mhealth else _watch_files(source)
    acc_per_g = source.acc_per_g or ACC_PER_G["m/s2" if is_mhealth else "counts"]
    gyro_per_dps = source.gyro_per_dps or GYRO_PER_DPS["deg/s" if is_mhealth else "counts"]
    people: dict[str, Person] = {}
    for path, segments in files.items():
        sha256 = hashlib.sha256(read_bytes(path)).hexdigest()
        if pinned is not None and pinned.get(path.name) != sha256:
            cause = f"differs from its checksum in {CHECKSUMS}" if path.name in pinned else "has no checksum"
            raise WearsegError(path, cause, f"Restore the data, or correct or remove {CHECKSUMS}")
        if sha256 in people:
            raise WearsegError(path, f"is a copy of {people[sha256].path.name}", "Remove one")
        recording, segments = read_log(path, settings.sensor) if is_mhealth else (read_recording(path), segments)
        for cause, count in recording.dropped.items():
            warn(f"warning: {path}: {count} rows dropped: {cause}")
        recording = recording if settings.gyro else replace(recording, gyro=None)
        people[sha256] = Person(to_si(recording, acc_per_g, gyro_per_dps, path), segments, path, sha256)
    return list(people.values())


def checksum_list(people: Sequence[Person]) -> str:
    """The people's files as `sha256sum` lists them."""
    return "".join(f"{person.sha256}  {person.path.name}\n" for person in people)


def dataset_version(people: Sequence[Person]) -> str:
    """A hash of the people's files and labels."""
    return digest({person.name: [person.sha256, person.segments] for person in people})[:16]


def _holds_watch_files(folder: Path) -> bool:
    try:
        return bool(DataReader(folder).read_data())
    except WearsegError:
        return False


def _watch_files(source: Source) -> dict[Path, list[Segment]]:
    found = DataReader(source.data_dir).read_data()
    for error in found.skipped:
        warn(f"warning: skipped {error}")
    if not found:
        remedy = "Put the watch's .txt files there, or MHEALTH logs named *.log"
        raise WearsegError(source.data_dir, "holds no readable recording", remedy)
    if source.labels is None:
        raise WearsegError(source.data_dir, "holds the watch's files, which carry no labels", "Give --labels")
    labels = read_labels(source.labels, time_zone=source.time_zone, classes=source.classes)
    labels = with_known_users(labels, found)
    if not labels.keys() & found.keys():
        cause = f"names nobody with a recording in {source.data_dir}"
        raise WearsegError(source.labels, cause, "Use the files' names as user_id")
    if absent := sorted(labels.keys() - found.keys()):
        warn(f"warning: {source.labels} names people without a recording: {', '.join(absent)}")
    return {
        path: sorted(labels.get(name, []), key=lambda segment: segment.start_ms) for name, path in found.paths.items()
    }


def _read_checksums(path: Path) -> dict[str, str] | None:
    if not path.exists():
        return None
    pinned = {}
    for number, line in enumerate(b"".join(read_blocks(path)).decode("utf-8-sig", "replace").splitlines(), 1):
        if entry := re.fullmatch(r"([0-9a-fA-F]{64})\s+\*?(?:.*[/\\])?(.+)", line.strip()):
            pinned[entry[2]] = entry[1].lower()
        elif line.strip() and not line.startswith("#"):
            raise WearsegError(path, f"line {number} is not a checksum and a name", "Write it with sha256sum")
    return pinned
