"""A folder of recordings or MHEALTH logs as labelled people, each pinned by a checksum."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from wearseg.edge.config import Preprocessing, digest
from wearseg.edge.data.checksums import CHECKSUMS as CHECKSUMS
from wearseg.edge.data.checksums import files_of, find_lists, is_list, sha256_of
from wearseg.edge.data.mhealth import read_logs
from wearseg.edge.data.units import ACC_PER_G, GYRO_PER_DPS, find_units, to_si
from wearseg.errors import WearsegError
from wearseg.inspection import damage
from wearseg.labels import keep_recorded, pair_with_files, read_labels
from wearseg.reading.folder import DataReader
from wearseg.reading.health.faults import DEAD_GYRO
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import Recording, read_recording
from wearseg.segments import Segment
from wearseg.support.console import say, warn

_DEAD_GYRO_REMEDY = "That time has no windows; check the sensor, or set preprocessing.gyro: false"


@dataclass(frozen=True)
class Source:
    """Where the data is and how to read it. A unit of None is the format's own; `groups` is as in `read_groups`."""

    data_dir: Path
    labels: Path | None = None
    acc_per_g: float | None = None
    gyro_per_dps: float | None = None
    time_zone: str | None = None
    classes: Sequence[str] | None = None
    options: ReadOptions | None = None
    groups: str | None = None
    label_columns: Sequence[str] | None = None
    labels_from_start: str | None = None
    id_alias_file: str | None = None


@dataclass(frozen=True)
class Person:
    """A recording in m/s² and deg/s, its labels in time order, and the file or folder that it came from.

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
    """Everyone in the folder. MHEALTH logs (`*.log`) carry their labels; other recordings need a table."""
    logs = sorted(source.data_dir.glob("[!.]*.[lL][oO][gG]"))
    if logs and not _holds_recordings(source):
        people = list(_from_logs(logs, source, settings))
    else:
        people = _from_recordings(source, settings)
    _refuse_copies(people)
    for read_as, count in Counter(person.read_as for person in people).items():
        say(f"read {count} of {len(people)} recordings as: {read_as}")
    return people


def checksum_list(people: Sequence[Person]) -> str:
    """The people's files as `sha256sum` lists them."""
    lines = []
    for person in people:
        for file in files_of(person.path):
            sha256 = person.sha256 if file == person.path else sha256_of(file)
            lines.append(f"{sha256}  {file.relative_to(person.path.parent).as_posix()}\n")
    return "".join(lines)


def dataset_version(people: Sequence[Person]) -> str:
    """A hash of the people's files and labels."""
    return digest({person.name: [person.sha256, person.segments] for person in people})[:16]


def _from_logs(paths: Sequence[Path], source: Source, settings: Preprocessing) -> Iterator[Person]:
    for table in filter(None, (source.labels, source.id_alias_file)):
        warn(f"warning: {table} is not used, as MHEALTH logs carry their own labels")
    _check_lists(source.data_dir, paths)
    # A log states no units, so the data set's documented ones stand in for the flags.
    acc_per_g, gyro_per_dps = source.acc_per_g or ACC_PER_G["m/s2"], source.gyro_per_dps or GYRO_PER_DPS["deg/s"]
    source = replace(source, acc_per_g=acc_per_g, gyro_per_dps=gyro_per_dps)
    for path, log in zip(paths, read_logs(paths, settings.sensor, settings.gyro_columns), strict=True):
        kind = f"MHEALTH, with the gyroscope in {log.gyro_note}" if settings.gyro else "MHEALTH"
        yield replace(_person(path, log.recording, kind, source, settings), segments=log.segments)


def _from_recordings(source: Source, settings: Preprocessing) -> list[Person]:
    paths = _recording_paths(source)
    if source.labels is None:
        raise WearsegError(source.data_dir, "holds recordings that carry no labels", "Give --labels")
    options = source.options or ReadOptions(time_zone=source.time_zone)
    time_zone = source.time_zone or options.time_zone
    labels = read_labels(
        source.labels,
        time_zone=time_zone,
        date_order=options.date_order,
        classes=source.classes,
        columns=source.label_columns,
        from_start=source.labels_from_start,
        id_alias_file=source.id_alias_file,
        recordings=paths,
        reading=options,
    )
    labels = pair_with_files(labels, paths, source.labels, keep_unlabelled=True)
    _check_lists(source.data_dir, list(paths.values()))
    people = []
    for path in paths.values():
        recording = read_recording(path, options=options)
        people.append(_person(path, recording, recording.origin.format, source, settings))
    sessions_ms = {person.name: [(s.start_ms, s.end_ms) for s in person.recording.sessions] for person in people}
    labels = keep_recorded(labels, sessions_ms, source.labels)
    return [replace(person, segments=labels.get(person.name, [])) for person in people]


def _person(path: Path, recording: Recording, kind: str, source: Source, settings: Preprocessing) -> Person:
    """Someone without labels as yet. Their file's faults are named here, before any time is spent."""
    if not settings.gyro:
        recording = replace(recording, gyro=None, faults=tuple(f for f in recording.faults if f.sensor != "gyro"))
    faults = tuple(f._replace(remedy=_DEAD_GYRO_REMEDY) if f.code == DEAD_GYRO.code else f for f in recording.faults)
    if problems := damage(replace(recording, faults=faults)):
        warn(f"warning: {path}: {'; '.join(problems)}")
    acc_per_g, gyro_per_dps = find_units(recording, path, source.acc_per_g, source.gyro_per_dps)
    read_as = f"{kind}; 1 g is {acc_per_g:.4g}"
    if recording.gyro is not None:
        read_as += f" and 1 deg/s is {gyro_per_dps:.4g}"
    return Person(to_si(recording, acc_per_g, gyro_per_dps, path), [], path, sha256_of(path), read_as)


def _check_lists(folder: Path, paths: Sequence[Path]) -> None:
    files = [file for path in paths for file in files_of(path)]
    for checksums in find_lists(folder):
        for file in files:
            checksums.check(file)
        say(f"{len(files)} files match {checksums.path.name}")


def _refuse_copies(people: Sequence[Person]) -> None:
    first_with: dict[str, Path] = {}
    for person in people:
        if first_with.setdefault(person.sha256, person.path) != person.path:
            raise WearsegError(person.path, f"is a copy of {first_with[person.sha256].name}", "Remove one")


def _holds_recordings(source: Source) -> bool:
    try:
        return bool(DataReader(source.data_dir, options=source.options).read_data())
    except WearsegError:
        return False


def _recording_paths(source: Source) -> dict[str, Path]:
    found = DataReader(source.data_dir, options=source.options).read_data()
    tables = [Path(table).resolve() for table in (source.labels, source.groups, source.id_alias_file) if table]
    for error in found.skipped:
        path = Path(error.source)
        if path.resolve() not in tables and not is_list(path):
            warn(f"warning: skipped {error}")
    if not found:
        remedy = "Put a recording for each person there, or MHEALTH logs named *.log"
        raise WearsegError(source.data_dir, "holds no readable recording", remedy)
    return found.paths
