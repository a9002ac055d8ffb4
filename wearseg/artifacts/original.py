"""Reading a package of the original runner. It has no `imu_meta.json`, because that runner fixed its features."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from wearseg.artifacts.folder import load_networks, mapping_lines, model_files, read_config, read_stored_meta
from wearseg.artifacts.meta import CONFIG, MAPPING, META, NO_OVERRIDES, Artifacts, Meta, Overrides, TrainingData
from wearseg.decoding.original import is_original_config, unknown_classes
from wearseg.errors import WearsegError
from wearseg.features import FeatureSpec, feature_names
from wearseg.network.loading import checksum
from wearseg.segments import BACKGROUND
from wearseg.support.files import read_json


def load_package(folder: Path, overrides: Overrides = NO_OVERRIDES) -> Artifacts | None:
    """None unless the settings are the original runner's, and a model is there that no `imu_meta.json` describes.

    A package that was copied over one of our folders leaves our models and their description behind. They are not used.
    """
    config_path = overrides.config_json or folder / CONFIG
    if not any(is_original_config(read_json(path)) for path in (config_path, folder / CONFIG) if path.is_file()):
        return None
    files = overrides.model_paths or model_files(folder)
    checksums = {path: checksum(path) for path in files}
    stored = _stored_meta(folder)
    described = [path for path in files if stored and checksums[path] in stored.sha256.values()]
    if files and len(described) == len(files):
        return None
    is_usable = overrides.model_paths or (stored and stored.features.is_original)
    leftovers = [] if is_usable else described

    paths = _by_name([path for path in files if path not in leftovers])
    meta = _describe(folder, overrides, {name: checksums[path] for name, path in paths.items()})
    config = read_config(config_path, meta)
    notes = []
    if (folder / META).exists() and not overrides.model_paths:
        names = ", ".join([Path(META).name, *(path.name for path in leftovers)])
        notes.append(f"{folder / 'models'}: not part of the original package, and not used: {names}. Delete these")
    if unknown := unknown_classes(read_json(config_path), meta.classes):
        notes.append(f"{config_path}: its settings for {', '.join(unknown)} are not used, as {MAPPING} lacks these")
    return Artifacts(meta, config, load_networks(paths, meta, folder), paths, tuple(notes), is_package=True)


def _stored_meta(folder: Path) -> Meta | None:
    with suppress(WearsegError):
        return read_stored_meta(folder)
    return None


def _by_name(paths: Sequence[Path]) -> dict[str, Path]:
    """Models from several folders may share a name, like epoch-79.model. Each of them counts."""
    is_ambiguous = len({path.name for path in paths}) < len(paths)
    return {f"{number}_{path.name}" if is_ambiguous else path.name: path for number, path in enumerate(paths, 1)}


def _describe(folder: Path, overrides: Overrides, checksums: dict[str, str]) -> Meta:
    """What `imu_meta.json` would say. The package does not tell who trained the weights, or on which watch."""
    usual = FeatureSpec()
    spec = FeatureSpec(
        "original",
        window_ms=overrides.window_ms or usual.window_ms,
        hop_ms=overrides.stride_ms or usual.hop_ms,
        min_points=overrides.min_points or usual.min_points,
        normalise=True,
    )
    names = feature_names(spec)
    return Meta(
        recipe="original",
        classes=_read_classes(folder / MAPPING),
        features=spec,
        feature_names=names,
        feature_mean=(0.0,) * len(names),  # The bank's own z-scores are all the scaling that there is.
        feature_std=(1.0,) * len(names),
        cover_th=0.5,
        ppg_fusion=False,
        training_data=TrainingData(rate_hz=(), counts_per_g=(), gyro=True),
        train_users=(),
        test_users=(),
        sha256=checksums,
    )


def _read_classes(path: Path) -> tuple[str, ...]:
    """The names by id. The lines may stand in any order."""
    lines = mapping_lines(path)
    names = {int(line[0]): line[1] for line in lines if len(line) == 2 and line[0].isdecimal()}
    is_complete = sorted(names) == list(range(len(lines))) and len(set(names.values())) == len(lines)
    if not is_complete or len(lines) < 2 or names[0] != BACKGROUND:
        cause = f"does not give each id from 0 its own class, starting with '0 {BACKGROUND}'"
        raise WearsegError(path, cause, "Copy it again from the package")
    return tuple(names[index] for index in range(len(lines)))
