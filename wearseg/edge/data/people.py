"""A folder of the watch's files or MHEALTH logs as labelled people, each pinned by a checksum."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from wearseg.edge.config import Preprocessing, digest
from wearseg.edge.data.checksums import CHECKSUMS as CHECKSUMS
from wearseg.edge.data.checksums import find_lists, is_list, sha256_of
from wearseg.edge.data.mhealth import read_logs
from wearseg.edge.data.units import ACC_PER_G, GYRO_PER_DPS, to_si, watch_units
from wearseg.errors import WearsegError
from wearseg.labels import read_labels
from wearseg.reading.folder import DataReader
from wearseg.reading.recording import Recording, read_recording
from wearseg.segments import Segment, with_known_users
from wearseg.support.console import say, warn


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
    """A recording in m/s² and deg/s, its labels in time order, and the file that it came from.

    `read_as` says which format, units and columns were taken.
    """

    recording: Recording
    segments: list[Segment]
    path: Path
    sha256: str
    read_as: str = ""

    @property
    def name(self) -> str:
        """The person's id."""
        return self.recording.user_id


def read_people(source: Source, settings: Preprocessing) -> list[Person]:
    """Everyone in the folder. MHEALTH logs (`*.log`) carry their labels; the watch's files need a table."""
    logs = sorted(source.data_dir.glob("[!.]*.[lL][oO][gG]"))
    if logs and not _holds_watch_files(source.data_dir):
        people = list(_from_logs(logs, source, settings))
    else:
        people = list(_from_recordings(source, settings))
    _refuse_copies(people)
    for read_as, count in Counter(person.read_as for person in people).items():
        say(f"read {count} of {len(people)} files as {read_as}")
    return people


def checksum_list(people: Sequence[Person]) -> str:
    """The people's files as `sha256sum` lists them."""
    return "".join(f"{person.sha256}  {person.path.name}\n" for person in people)


def dataset_version(people: Sequence[Person]) -> str:
    """A hash of the people's files and labels."""
    return digest({person.name: [person.sha256, person.segments] for person in people})[:16]


def _from_logs(paths: Sequence[Path], source: Source, settings: Preprocessing) -> Iterator[Person]:
    if source.labels:
        warn(f"warning: {source.labels} is not used, as MHEALTH logs carry their own labels")
    _check_lists(source.data_dir, paths)
    units = source.acc_per_g or ACC_PER_G["m/s2"], source.gyro_per_dps or GYRO_PER_DPS["deg/s"]
    for path, log in zip(paths, read_logs(paths, settings.sensor, settings.gyro_columns), strict=True):
        kind = f"MHEALTH logs with the gyroscope in {log.gyro_note}" if settings.gyro else "MHEALTH logs"
        yield _person(path, log.recording, log.segments, kind, units, settings)


def _from_recordings(source: Source, settings: Preprocessing) -> Iterator[Person]:
    files = _watch_files(source)
    _check_lists(source.data_dir, list(files))
    for path, segments in files.items():
        recording = read_recording(path)
        acc_per_g, gyro_per_dps = watch_units(recording, source.acc_per_g)
        units = acc_per_g, source.gyro_per_dps or gyro_per_dps
        yield _person(path, recording, segments, "the watch's files", units, settings)


def _person(
    path: Path,
    recording: Recording,
    segments: list[Segment],
    kind: str,
    units: tuple[float, float],
    settings: Preprocessing,
) -> Person:
    for cause, count in recording.dropped.items():
        warn(f"warning: {path}: {count} rows dropped: {cause}")
    if not settings.gyro:
        recording = replace(recording, gyro=None)
    read_as = f"{kind}; 1 g is {units[0]:.4g}"
    if recording.gyro is not None:
        read_as += f" and 1 deg/s is {units[1]:.4g}"
    return Person(to_si(recording, *units, path), segments, path, sha256_of(path), read_as)


def _check_lists(folder: Path, paths: Sequence[Path]) -> None:
    for checksums in find_lists(folder):
        for path in paths:
            checksums.check(path)
        say(f"{len(paths)} files match {checksums.path.name}")


def _refuse_copies(people: Sequence[Person]) -> None:
    first_with: dict[str, Path] = {}
    for person in people:
        if first_with.setdefault(person.sha256, person.path) != person.path:
            raise WearsegError(person.path, f"is a copy of {first_with[person.sha256].name}", "Remove one")


def _holds_watch_files(folder: Path) -> bool:
    try:
        return bool(DataReader(folder).read_data())
    except WearsegError:
        return False


def _watch_files(source: Source) -> dict[Path, list[Segment]]:
    found = DataReader(source.data_dir).read_data()
    for error in found.skipped:
        if not is_list(Path(error.source)):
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
