"""What is known of a set of weights, and the names of the files that hold it."""

from dataclasses import dataclass, field
from pathlib import Path

from wearseg.decoding.config import DecodeConfig
from wearseg.features import FeatureSpec
from wearseg.features.ppg import PPG_NAMES
from wearseg.network import Network

META, CONFIG, MAPPING = "models/imu_meta.json", "best_cfg.json", "mapping.txt"
PPG_PREFIX = "ppg_"


@dataclass(frozen=True)
class TrainingData:
    """What the training files looked like, so that the runner can warn of unlike ones. Empty is unknown."""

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
    """A checked artefact folder, in memory.

    `paths` has each network's file, and `notes` what the user should hear of the folder. `is_package` marks a package
    of the original runner, which has no `imu_meta.json`.
    """

    meta: Meta
    config: DecodeConfig
    networks: dict[str, Network]
    paths: dict[str, Path] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    is_package: bool = False


@dataclass(frozen=True)
class Overrides:
    """The original runner's flags, which replace parts of a folder. An empty one replaces nothing."""

    model_paths: tuple[Path, ...] = ()
    config_json: Path | None = None
    window_ms: int | None = None
    stride_ms: int | None = None
    min_points: int | None = None


NO_OVERRIDES = Overrides()
