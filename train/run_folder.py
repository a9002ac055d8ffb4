"""An output folder belongs to one command on one data set: it may be resumed, never overwritten."""

import json
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

from wearseg import __version__
from wearseg.artifacts import CONFIG, META, Meta
from wearseg.artifacts.original import load_package
from wearseg.errors import WearsegError, unreadable
from wearseg.groups import is_table
from wearseg.reading.folder import DataReader
from wearseg.support.files import read_bytes, read_json, write_json

from .options import Options

_RECORD = "run.json"
# These may differ between a run and its resumption; of the paths, only the contents count.
_FREE = (
    "out",
    "max_minutes",
    "jobs",
    "device",
    "cache_dir",
    "export_mstcn",
    "data_dir",
    "labels",
    "language",
    "id_alias_file",
    "spans_ms",
)
# Runs of artefact version 1 recorded these where the flags were not given. A finished one is still the same run.
_OLD_DEFAULTS = {"seeds": [0, 1, 2], "holdout": 0.2}


def claim(options: Options) -> bool:
    """Take the folder for this run, or refuse it if it holds anything else. True if the run is finished."""
    identity = {key: value for key, value in vars(options).items() if key not in _FREE}
    if options.groups and is_table(options.groups):
        identity["groups"] = _digest(Path(options.groups))
    identity |= {key: _weights_digest(value) for key, value in identity.items() if isinstance(value, Path)}
    identity["labels"] = options.labels_digest()
    files = DataReader(options.data_dir, options=options.reading).read_data().paths
    identity["recordings"] = {user: _glance(path) for user, path in files.items()}
    identity = json.loads(json.dumps(identity, default=repr))

    record, finished = options.out / _RECORD, (options.out / CONFIG).exists()
    if record.exists():
        before = read_json(record)
        if not finished and before.get("version") != __version__:  # Its folds and features may be others.
            raise WearsegError(options.out, "holds a run that another version of wearseg began", "Choose a new --out")
        if finished:
            for key, default in _OLD_DEFAULTS.items():
                if before.get(key) == default and identity[key] in (None, []):
                    before[key] = identity[key]
        if changed := [key for key in identity if identity[key] != before.get(key)]:
            raise WearsegError(options.out, f"holds a run with other {', '.join(changed)}", "Choose a new --out")
    elif options.out.is_dir() and any(not path.name.startswith(".") for path in options.out.iterdir()):
        raise WearsegError(options.out, "is not empty, and holds no run to resume", "Choose a new --out")
    else:
        write_json(record, identity | {"version": __version__})
    return finished


def wants_another_language(options: Options) -> bool:
    """Whether a finished run's report is to be written again. Only the version that made the run can do that."""
    if recorded_language(options.out) == options.language:
        return False
    if read_json(options.out / _RECORD).get("version") != __version__:
        raise WearsegError(
            options.out, "is another version's run, so its report keeps its language", "Choose a new --out"
        )
    return True


def recorded_language(out: Path) -> str:
    """The language of the report in `out`, or English if there is none."""
    return read_json(out / _RECORD).get("language", "en") if (out / _RECORD).is_file() else "en"


def record_language(options: Options) -> None:
    """Note the language in which the report was written."""
    write_json(options.out / _RECORD, read_json(options.out / _RECORD) | {"language": options.language})


def with_logged_steps(meta: Meta, out: Path) -> Meta:
    """`meta`, with the steps that the networks of the run in `out` made and were meant to make."""
    logs = [read_json(path) for path in out.glob("logs/[!.]*.json")]
    done, planned = (sum(log.get(key, 0) for log in logs) for key in ("steps", "planned_steps"))
    return replace(meta, steps_done=done, steps_planned=planned)


def release_if_untrained(out: Path) -> None:
    """After a refusal, let the corrected command have the folder, unless it holds trained weights."""
    if not any(out.glob("*/*.model")) and not any(out.glob("logs/*")):
        for cached in out.glob("cache/*.npz"):
            cached.unlink()
        if (out / "cache").is_dir() and not any((out / "cache").iterdir()):
            (out / "cache").rmdir()
        (out / _RECORD).unlink()


def _weights_digest(folder: Path) -> str:
    """`imu_meta.json` holds the models' checksums. An original package has no such file."""
    if package := load_package(folder):
        return sha256(repr((package.meta.sha256, package.meta.classes)).encode()).hexdigest()
    return _digest(folder / META)


def _digest(path: Path) -> str:
    return sha256(read_bytes(path)).hexdigest()


def _glance(path: Path) -> str:
    """Size and first bytes tell recordings apart, and survive copying. An app's recording is a folder of files."""
    try:
        if path.is_dir():
            return ", ".join(map(_glance, sorted(path.iterdir())))
        with path.open("rb") as file:
            return f"{path.stat().st_size} {sha256(file.read(1 << 16)).hexdigest()[:16]}"
    except OSError as error:
        raise unreadable(path, error) from error
