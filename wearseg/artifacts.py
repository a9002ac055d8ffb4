"""The folder that training writes and the runner reads: `models/`, `best_cfg.json` and `mapping.txt`."""

from dataclasses import asdict, dataclass, field, replace
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

from wearseg.decoding.config import BRIDGE_SHARE, DecodeConfig
from wearseg.errors import WearsegError
from wearseg.features import FeatureSpec, feature_names
from wearseg.features.ppg import PPG_NAMES
from wearseg.features.windows import BEAT_MS
from wearseg.network import Network, read_state_dict
from wearseg.support.files import read_bytes, read_json, write_json, write_text
from wearseg.support.settings import parse_settings
from wearseg.support.text import decode_text

META, CONFIG, MAPPING = "models/imu_meta.json", "best_cfg.json", "mapping.txt"
PPG_PREFIX = "ppg_"
_RESTORE = "Copy the folder again as training wrote it"
_SEAL = f"{_RESTORE}; after a deliberate change, run wearseg seal on it"

T = TypeVar("T", "Meta", DecodeConfig)


@dataclass(frozen=True)
class TrainingData:
    """What the training files looked like, so that the runner can warn of unlike ones."""

    rate_hz: tuple[float, ...]
    counts_per_g: tuple[float, ...]
    gyro: bool
    gyro_per_dps: tuple[float, ...] = ()  # Empty where it could not be measured, and in version 1.


@dataclass(frozen=True)
class Meta:
    """The contents of `imu_meta.json`.

    `test_users` were held out from all the weights, and tuned the decoder. `untaught` lists, by model, the
    classes that none of its training people had. Users are files, and `people` gives the person behind each one
    that shares a person or was named by `--groups`. `earlier_users` trained the weights that `--init` started from.
    The steps are sums over the networks, and 0 where the run did not record them.
    """

    recipe: str
    classes: tuple[str, ...]
    features: FeatureSpec
    feature_names: tuple[str, ...]
    feature_mean: tuple[float, ...]
    feature_std: tuple[float, ...] = field(metadata={"range": (1e-12, 1e30)})
    cover_th: float
    ppg_fusion: bool
    training_data: TrainingData
    train_users: tuple[str, ...]
    test_users: tuple[str, ...]
    sha256: dict[str, str] = field(default_factory=dict)
    format_version: int = 4
    untaught: dict[str, tuple[str, ...]] = field(default_factory=dict)
    people: dict[str, str] = field(default_factory=dict)
    steps_done: int = 0
    steps_planned: int = 0
    tuning_cut: bool = False
    earlier_users: tuple[str, ...] = ()
    grouped_by: str = ""  # The pattern of `--groups`, or the name of its table.

    @property
    def taught_by(self) -> tuple[str, ...]:
        """Every user id that the weights have learnt from."""
        return self.train_users + self.earlier_users

    @property
    def shortened(self) -> str:
        """What a time limit took from the run, as a clause for a message. It is empty for a full run."""
        cuts = []
        if self.steps_done < self.steps_planned:
            cuts.append(f"training to {self.steps_done} of {self.steps_planned} steps")
        if self.tuning_cut:
            cuts.append("the tuning short")
        return f"--max-minutes cut {', and '.join(cuts)}" if cuts else ""

    def reads_ppg(self, model_name: str) -> bool:
        """Whether the model reads PPG alone, and no motion."""
        return self.ppg_fusion and model_name.startswith(PPG_PREFIX)

    def columns(self, model_name: str) -> slice:
        """The features that a model reads: with fusion, `ppg_*` models read PPG and the others the rest."""
        total = len(self.feature_names)
        if not self.ppg_fusion:
            return slice(0, total)
        split = total - len(PPG_NAMES)
        return slice(split, total) if self.reads_ppg(model_name) else slice(0, split)


@dataclass(frozen=True)
class Artifacts:
    """A checked artefact folder, in memory."""

    meta: Meta
    config: DecodeConfig
    networks: dict[str, Network]


def shipped_folder() -> Path:
    """The default artefacts: in a frozen runner's bundle, at the top of a checkout, or inside a wheel."""
    package = Path(__file__).resolve().parent
    return package / "shipped" if (package / "shipped").is_dir() else package.parent


def load_artifacts(folder: str | Path | None = None) -> Artifacts:
    """Load and check every artefact; the first that is missing, damaged or mismatched is refused by name."""
    folder = shipped_folder() if folder is None else Path(folder)
    meta = read_meta(folder)
    _check_mapping(folder / MAPPING, meta.classes)
    config = _read_versioned(DecodeConfig, folder / CONFIG)
    for key in config.per_class_keys:
        if odd := set(getattr(config, key)) ^ set(meta.classes[1:]):
            cause = f"'{key}' and {MAPPING} disagree about the classes {', '.join(sorted(odd))}"
            raise WearsegError(folder / CONFIG, cause, "Give one value for each class but background")
    if config.format_version == 1:
        config = replace(config, bridge_ms=round(BRIDGE_SHARE * config.typical_ms))
    config = replace(config, format_version=DecodeConfig.format_version)
    files = _read_models(folder)
    for name in sorted({*files, *meta.sha256}):
        if name not in files:
            raise WearsegError(folder / "models" / name, "is missing", _SEAL)
        if sha256(files[name]).hexdigest() != meta.sha256.get(name):
            raise WearsegError(folder / "models" / name, "does not match a checksum in imu_meta.json", _SEAL)
    return Artifacts(meta, config, _networks(folder, files, meta))


def read_meta(folder: Path) -> Meta:
    """The folder's `imu_meta.json`, checked against the features that this version computes."""
    meta = _read_versioned(Meta, folder / META)
    spec = meta.features
    if spec.bank == "classic":
        valid = spec.window_ms > 0 and spec.hop_ms > 0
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


def write_artifacts(folder: Path, meta: Meta, config: DecodeConfig) -> None:
    """Describe the weights in `folder/models`. The config comes last, and marks the folder as whole."""
    seal(folder, meta)
    write_text(folder / MAPPING, "".join(f"{index} {name}\n" for index, name in enumerate(meta.classes)))
    write_json(folder / CONFIG, _version_first(config))


def seal(folder: Path, meta: Meta) -> list[str]:
    """Check the models that are in the folder now, record their checksums, and return their names."""
    files = _read_models(folder)
    _networks(folder, files, meta)
    sealed = replace(meta, sha256={name: sha256(data).hexdigest() for name, data in files.items()})
    write_json(folder / META, _version_first(sealed))
    return list(files)


def _version_first(settings: Any) -> dict[str, Any]:
    values = asdict(settings)
    del values["format_version"]
    return {"format_version": type(settings).format_version, **values}


def _read_versioned(kind: type[T], path: Path) -> T:
    """Each file has its own version. The newest is the default of its dataclass."""
    if not path.is_file():
        raise WearsegError(path, "is missing", f"Name a folder that holds models/, {CONFIG} and {MAPPING}")
    values = read_json(path)
    version, newest = values.get("format_version"), kind.format_version
    if version not in range(1, newest + 1):
        cause = f"has format_version {version!r}, and this wearseg reads 1 to {newest}"
        raise WearsegError(path, cause, "Use the wearseg that wrote it, or a newer one")
    return parse_settings(kind, values, path)


def _check_mapping(path: Path, classes: tuple[str, ...]) -> None:
    try:
        lines = [line.strip().split(maxsplit=1) for line in decode_text(read_bytes(path)).splitlines()]
    except UnicodeDecodeError:
        lines = []
    if [line for line in lines if line] != [[str(index), name] for index, name in enumerate(classes)]:
        raise WearsegError(path, f"does not list the weights' classes in order ({', '.join(classes)})", _RESTORE)


def _read_models(folder: Path) -> dict[str, bytes]:
    return {path.name: read_bytes(path) for path in sorted((folder / "models").glob("[!.]*.model"))}


def _networks(folder: Path, files: dict[str, bytes], meta: Meta) -> dict[str, Network]:
    if all(meta.reads_ppg(name) for name in files):
        raise WearsegError(folder / "models", "holds no .model file for the motion sensors", _RESTORE)
    networks = {}
    for name, data in files.items():
        path = folder / "models" / name
        network = networks[name] = Network(read_state_dict(data, path), path)
        wanted = len(meta.feature_names[meta.columns(name)]), len(meta.classes)
        if (network.inputs, network.classes) != wanted:
            cause = "has {} features and {} classes, not {} and {}".format(network.inputs, network.classes, *wanted)
            raise WearsegError(path, cause, "Keep only models that were trained with this imu_meta.json")
    return networks
