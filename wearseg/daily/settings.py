"""All that decides a report's figures, and `settings.json`, which records it and can be given back."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from wearseg import __version__
from wearseg.daily.analysis.method import NonwearSource, Rules
from wearseg.daily.cut_points import DEFAULT_NAME, parse_cut_points
from wearseg.daily.measuring.features import EPOCH_S
from wearseg.errors import WearsegError
from wearseg.reading.options import ReadOptions
from wearseg.support.console import warn
from wearseg.support.files import read_bytes, read_json, write_json
from wearseg.support.settings import parse_settings
from wearseg.support.zones import parse_time_zone

SETTINGS_FILE = "settings.json"
_FORMAT, _VERSION = "wearseg-daily-settings", 1
_FILES = ("diary", "metadata", "model")
_PATHS = (*_FILES, "borrow_sleep")
_BEFORE_GGIR_CORRECTIONS = "0.2."
_GGIR_CORRECTIONS = "IS and IV, wear near a recording's ends, first and last days, and nights"
_REMEDY = f"Give the {SETTINGS_FILE} that wearseg daily report wrote"


def _within(default: float, low: float, high: float) -> Any:
    return field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True)
class Settings(ReadOptions):
    """A field for each flag of `wearseg daily report` that can change a figure."""

    cut_points: str = DEFAULT_NAME
    rules: Rules = "wearseg"
    nonwear: NonwearSource = "both"
    fill_nonwear: bool | None = None
    epoch_s: int = _within(EPOCH_S, 1, 3600)
    valid_hours: float = _within(16, 0, 24)
    bout_min: float = _within(10, 1e-9, 1e9)
    posture_k: float = _within(3.0, 0, 2**32)
    posture_lambda: float = _within(0.1, 0, 2**32)
    diary: str | None = None
    metadata: str | None = None
    model: str | None = None
    borrow_sleep: str | None = None

    @property
    def reading(self) -> ReadOptions:
        """The part that says how to read the files."""
        return ReadOptions(**{option.name: getattr(self, option.name) for option in fields(ReadOptions)})


def choose_settings(path: Path | None, changes: Mapping[str, Any]) -> Settings:
    """The defaults, or the settings in a file, with some changes. What does not fit together is refused."""
    saved = _read_saved(path) if path else {}
    settings = parse_settings(Settings, saved.get("settings", {}), path or Path())
    if path:
        settings = _with_whole_paths(settings, path.parent)
        _refuse_lost_files(settings, path, changes)
    given = {name: str(value) if isinstance(value, Path) else value for name, value in changes.items()}
    if isinstance(numbers := given.get("cut_points"), tuple | list):
        given["cut_points"] = ",".join(map(str, numbers))
    settings = parse_settings(Settings, asdict(settings) | given, Path("the call"))
    settings = _with_whole_paths(settings, Path())
    parse_cut_points(settings.cut_points)
    if settings.time_zone:
        parse_time_zone(settings.time_zone)
    _refuse_conflicts(settings)
    _warn_of_changes(settings, saved, changes)
    return settings


def write_settings(path: Path, settings: Settings, recordings: Sequence[Mapping[str, Any]]) -> None:
    """Only `settings` is obeyed when the file is given back. The rest is a record."""
    record = {
        "format": _FORMAT,
        "version": _VERSION,
        "wearseg": __version__,
        "settings": asdict(settings) | _relative_paths(settings, path.parent),
        "cut_points_mg": parse_cut_points(settings.cut_points).edges_mg,
        "sha256": _checksums(settings),
        "recordings": recordings,
    }
    write_json(path, record)


def _read_saved(path: Path) -> dict[str, Any]:
    try:
        saved = read_json(path)
    except WearsegError as error:  # Its remedy is for the files of a training run.
        raise WearsegError(path, error.cause, _REMEDY) from error
    if saved.get("format") != _FORMAT or not isinstance(saved.get("settings"), dict):
        raise WearsegError(path, "is not a file of daily's settings", _REMEDY)
    if saved.get("version") != _VERSION:
        raise WearsegError(path, f"has format version {saved.get('version')}, not {_VERSION}", "Update wearseg")
    return saved


def _with_whole_paths(settings: Settings, folder: Path) -> Settings:
    whole: dict[str, Any] = {}
    for name in _PATHS:
        if path := getattr(settings, name):
            whole[name] = str((folder / path).resolve())
    return replace(settings, **whole)


def _relative_paths(settings: Settings, folder: Path) -> dict[str, str]:
    """From the folder of the settings, so that a study can be moved or sent as a whole."""
    relative = {}
    for name in _PATHS:
        if path := getattr(settings, name):
            with suppress(ValueError):  # On Windows, it may lie on another drive.
                relative[name] = Path(os.path.relpath(path, folder.resolve())).as_posix()
    return relative


def _refuse_lost_files(settings: Settings, source: Path, changes: Mapping[str, Any]) -> None:
    for name in _PATHS:
        path = getattr(settings, name)
        if path and name not in changes and not Path(path).exists():
            flag = "--" + name.replace("_", "-")
            raise WearsegError(
                source, f"names {path} for {flag}, which is not there", f"Give {flag} with its new place"
            )


def _refuse_conflicts(settings: Settings) -> None:
    follows_ggir = settings.rules == "ggir"
    if settings.model and (follows_ggir or settings.fill_nonwear):
        flag = "--rules ggir" if follows_ggir else "--fill-nonwear"
        raise WearsegError(flag, "goes by cut-points, and cannot use --model", "Leave out one of them")
    if settings.borrow_sleep and (follows_ggir or settings.diary):
        flag = "--rules ggir" if follows_ggir else "--diary"
        raise WearsegError(flag, "finds a person's own sleep, and cannot use --borrow-sleep", "Leave out one of them")


def _warn_of_changes(settings: Settings, saved: Mapping[str, Any], changes: Mapping[str, Any]) -> None:
    """What keeps a run from being a true repeat, though nobody asked for it."""
    if saved.get("wearseg", __version__) != __version__:
        warn(f"note: the settings were written by wearseg {saved['wearseg']}, and this is {__version__}")
    if settings.rules == "ggir" and str(saved.get("wearseg")).startswith(_BEFORE_GGIR_CORRECTIONS):
        warn(f"note: --rules ggir has been corrected since, so these may differ from that run: {_GGIR_CORRECTIONS}")
    earlier = saved.get("sha256")
    if isinstance(earlier, dict):
        for name, checksum in _checksums(settings).items():
            if name not in changes and earlier.get(name, checksum) != checksum:
                warn(f"note: {getattr(settings, name)} has changed since the settings were written")


def _checksums(settings: Settings) -> dict[str, str]:
    paths = {name: getattr(settings, name) for name in _FILES}
    return {name: hashlib.sha256(read_bytes(Path(path))).hexdigest() for name, path in paths.items() if path}
