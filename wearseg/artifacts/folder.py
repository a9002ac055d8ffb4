"""Reading and writing a folder that `imu_meta.json` describes."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeVar

from wearseg.artifacts.meta import CONFIG, MAPPING, META, Artifacts, Meta, Overrides
from wearseg.decoding.config import BRIDGE_SHARE, DecodeConfig
from wearseg.decoding.original import is_original_config, parse_original_config
from wearseg.errors import WearsegError
from wearseg.features import FeatureSpec, feature_names
from wearseg.features.windows import BEAT_MS
from wearseg.network import Network
from wearseg.network.loading import checksum, load_network
from wearseg.support.files import read_bytes, read_json, write_json, write_text
from wearseg.support.settings import parse_settings
from wearseg.support.text import decode_text

_RESTORE = "Copy the folder again as training wrote it"
_SEAL = f"{_RESTORE}; after a deliberate change, run wearseg seal on it"

T = TypeVar("T", Meta, DecodeConfig)


def load_folder(folder: Path, overrides: Overrides) -> Artifacts:
    """A folder that training wrote."""
    if model_files(folder) and not overrides.config_json:
        _read_settings(folder / CONFIG)  # Without it, nobody can tell whether imu_meta.json is needed.
    meta = read_stored_meta(folder)
    _refuse_other_windows(overrides, meta.features)
    if mapping_lines(folder / MAPPING) != [[str(index), name] for index, name in enumerate(meta.classes)]:
        cause = f"does not list the weights' classes in order ({', '.join(meta.classes)})"
        raise WearsegError(folder / MAPPING, cause, _RESTORE)
    config = read_config(overrides.config_json or folder / CONFIG, meta)
    paths = _chosen_models(overrides.model_paths, folder, meta) or _sealed_models(folder, meta)
    return Artifacts(meta, config, load_networks(paths, meta, folder), paths)


def read_stored_meta(folder: Path) -> Meta:
    """The folder's `imu_meta.json`, checked against the features that this version computes."""
    meta = _parse_versioned(Meta, _read_settings(folder / META), folder / META)
    spec = meta.features
    if spec.bank != "robust":
        valid = min(spec.window_ms, spec.hop_ms, spec.min_points) > 0
    else:
        valid = spec.window_ms == 4 * BEAT_MS and spec.hop_ms / BEAT_MS in (1, 2, 4)
        valid = valid and spec.rate_hz % 6.25 == 0 and 12.5 <= spec.rate_hz <= 50
    if not valid:
        raise WearsegError(folder / META, "has window settings that its feature bank cannot use", _RESTORE)
    if meta.feature_names != feature_names(spec):
        raise WearsegError(folder / META, "has feature names that its settings do not give", _RESTORE)
    if not len(meta.feature_mean) == len(meta.feature_std) == len(meta.feature_names):
        raise WearsegError(folder / META, "lacks a mean and a deviation for each feature", _RESTORE)
    return meta


def read_config(path: Path, meta: Meta) -> DecodeConfig:
    """A `best_cfg.json` for these weights: ours of any version, or the original runner's."""
    values = _read_settings(path)
    if is_original_config(values):
        if not meta.features.is_original:
            cause = "holds the original runner's settings, but these weights were trained by wearseg"
            raise WearsegError(path, cause, "Use the models and the settings of one package together")
        return parse_original_config(values, meta.classes[1:], meta.features.window_ms, path)
    config = _parse_versioned(DecodeConfig, values, path)
    for key in config.per_class_keys:
        if odd := set(getattr(config, key)) ^ set(meta.classes[1:]):
            cause = f"'{key}' and {MAPPING} disagree about the classes {', '.join(sorted(odd))}"
            raise WearsegError(path, cause, "Give one value for each class but background")
    if config.format_version == 1:
        config = replace(config, bridge_ms=round(BRIDGE_SHARE * config.typical_ms))
    return replace(config, format_version=DecodeConfig.format_version)


def mapping_lines(path: Path) -> list[list[str]]:
    """The id and the name in each line of a `mapping.txt`; nothing if it is not text."""
    try:
        text = decode_text(read_bytes(path))
    except UnicodeDecodeError:
        return []
    return [line.strip().split(maxsplit=1) for line in text.splitlines() if line.strip()]


def model_files(folder: Path) -> list[Path]:
    return sorted((folder / "models").glob("[!.]*.model"))


def load_networks(paths: Mapping[str, Path], meta: Meta, folder: Path) -> dict[str, Network]:
    """The networks by name, each checked against the features and the classes."""
    if all(meta.reads_ppg(name) for name in paths):
        raise WearsegError(folder / "models", "holds no .model file for the motion sensors", _RESTORE)
    networks = {}
    for name, path in paths.items():
        network = networks[name] = load_network(path)
        inputs, classes = len(meta.feature_names[meta.columns(name)]), len(meta.classes)
        if (network.inputs, network.classes) != (inputs, classes):
            cause = f"has {network.inputs} features and {network.classes} classes, not {inputs} and {classes}"
            raise WearsegError(path, cause, f"Keep only the models that belong with this {CONFIG} and {MAPPING}")
    return networks


def write_artifacts(folder: Path, meta: Meta, config: DecodeConfig) -> None:
    """Describe the weights in `folder/models`. The config comes last, and marks the folder as whole."""
    seal(folder, meta)
    write_text(folder / MAPPING, "".join(f"{index} {name}\n" for index, name in enumerate(meta.classes)))
    write_json(folder / CONFIG, _version_first(config))


def seal(folder: Path, meta: Meta) -> list[str]:
    """Check the models that are in the folder now, record their checksums, and return their names."""
    paths = {path.name: path for path in model_files(folder)}
    load_networks(paths, meta, folder)
    sealed = replace(meta, sha256={name: checksum(path) for name, path in paths.items()})
    write_json(folder / META, _version_first(sealed))
    return list(paths)


def _version_first(settings: Any) -> dict[str, Any]:
    values = asdict(settings)
    del values["format_version"]
    return {"format_version": type(settings).format_version, **values}


def _read_settings(path: Path) -> dict[str, Any]:
    if not path.is_file():
        remedy = f"Name a whole folder from training, or the original runner's models/, {CONFIG} and {MAPPING}"
        raise WearsegError(path, "is missing", remedy)
    return read_json(path)


def _parse_versioned(kind: type[T], values: dict[str, Any], path: Path) -> T:
    """Each file has its own version. The newest is the default of its dataclass."""
    version, newest = values.get("format_version"), kind.format_version
    if version not in range(1, newest + 1):
        cause = f"has format_version {version!r}, and this wearseg reads 1 to {newest}"
        raise WearsegError(path, cause, "Use the wearseg that wrote it, or a newer one")
    return parse_settings(kind, values, path)


def _sealed_models(folder: Path, meta: Meta) -> dict[str, Path]:
    """The folder's models, which must be just those that `imu_meta.json` has checksums for."""
    paths = {path.name: path for path in model_files(folder)}
    for name in sorted({*paths, *meta.sha256}):
        if name not in paths:
            raise WearsegError(folder / "models" / name, "is missing", _SEAL)
        if checksum(paths[name]) != meta.sha256.get(name):
            raise WearsegError(paths[name], "does not match a checksum in imu_meta.json", _SEAL)
    return paths


def _chosen_models(chosen: Sequence[Path], folder: Path, meta: Meta) -> dict[str, Path]:
    """The models of `--model-paths`, under the names that `imu_meta.json` has for their checksums."""
    names = {digest: name for name, digest in meta.sha256.items()}
    paths = {}
    for path in chosen:
        if (name := names.get(checksum(path))) is None:
            remedy = "Name its own folder with --artifacts, or the original runner's settings with --config-json"
            raise WearsegError(path, f"is none of the models that {folder / META} describes", remedy)
        paths[name] = path
    return paths


def _refuse_other_windows(overrides: Overrides, spec: FeatureSpec) -> None:
    for flag, given, own in (
        ("--window-ms", overrides.window_ms, spec.window_ms),
        ("--stride-ms", overrides.stride_ms, spec.hop_ms),
        ("--min-points", overrides.min_points, spec.min_points),
    ):
        if given not in (None, own):
            raise WearsegError(flag, f"is {given}, but these weights were trained with {own}", "Leave it out")
