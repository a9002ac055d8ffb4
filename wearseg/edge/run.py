"""A run's folder: the exported model, its float weights, and all that was fixed with them."""

import hashlib
import io
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from wearseg.edge.config import Config, digest
from wearseg.edge.data.checksums import CHECKSUMS
from wearseg.edge.data.splits import Split
from wearseg.edge.data.windows import channel_count
from wearseg.edge.model.network import Network
from wearseg.errors import WearsegError
from wearseg.support.files import npz_bytes, read_bytes, read_json, write_bytes, write_json
from wearseg.support.settings import parse_settings

FORMAT_VERSION = 2
CARD, MODEL, WEIGHTS = "run.json", "model.tflite", "weights.npz"
UNKNOWN = "Unknown"


@dataclass(frozen=True)
class Card:
    """What `run.json` says of a model. The thetas in force are those in `config.advertising`.

    `seen` maps the checksum of each file that shaped the model, or one it started from, to its person.
    `first_preproc_hash` is what a run of format 1 recorded, without the augmentation. Other runs have none.
    """

    model_id: str
    classes: tuple[str, ...]
    calib_T: float = field(metadata={"range": (0.01, 100)})
    tau_unknown: float = field(metadata={"range": (0, 1)})
    multiply_accumulates: int
    dataset_version: str
    split_id: str
    split: Split
    seen: dict[str, str]
    started_from: str
    config: Config
    first_preproc_hash: str = ""


@dataclass(frozen=True)
class Run:
    """A card, the `.tflite` file's bytes, and the float network that they were made from."""

    card: Card
    model: bytes
    network: Network

    @property
    def records(self) -> dict[str, Any]:
        """What identifies the run in every summary."""
        card, config = self.card, self.card.config
        preproc_hash = card.first_preproc_hash or digest(asdict(config.preprocessing) | config.training.augmentation)
        return {
            "model_id": card.model_id,
            "dataset_version": card.dataset_version,
            "preproc_hash": preproc_hash,
            "split_id": card.split_id,
            "seed": config.seed,
            "run_hash": digest([preproc_hash, card.split_id, _sha256(self.model), config.seed]),
            "calib_T": card.calib_T,
            "tau_unknown": card.tau_unknown,
            "theta_low": config.advertising.theta_low,
            "theta_high": config.advertising.theta_high,
        }


def save_run(folder: Path, run: Run) -> None:
    """Write the card last, so that a folder with a card is whole."""
    weights = npz_bytes(**{name: value.numpy() for name, value in run.network.state_dict().items()})
    files = {MODEL: run.model, WEIGHTS: weights}
    for name, data in files.items():
        write_bytes(folder / name, data)
    checksums = {name: _sha256(data) for name, data in files.items()}
    write_json(folder / CARD, {"format_version": FORMAT_VERSION, **asdict(run.card), "sha256": checksums})


def load_run(folder: Path) -> Run:
    """Read a run and verify its files. Nothing in it is unpickled."""
    if not (path := folder / CARD).is_file():
        raise WearsegError(folder, f"holds no {CARD}", "Name a folder that wearseg edge train wrote")
    values = read_json(path)
    version = values.pop("format_version", None)
    if version not in (1, FORMAT_VERSION):
        cause = f"has format version {version}, and this wearseg reads 1 to {FORMAT_VERSION}"
        raise WearsegError(path, cause, "Train again, or use the wearseg that wrote it")
    checksums = values.pop("sha256", None)
    card = parse_settings(Card, values, path)
    if version == 1:
        card = _from_format_1(card, folder)
    files = {name: read_bytes(folder / name) for name in (MODEL, WEIGHTS)}
    for name, data in files.items():
        if not isinstance(checksums, dict) or checksums.get(name) != _sha256(data):
            raise WearsegError(folder / name, f"differs from its checksum in {CARD}", "Restore the run")
    network = Network(channel_count(card.config.preprocessing), len(card.classes))
    with np.load(io.BytesIO(files[WEIGHTS]), allow_pickle=False) as weights:
        try:
            network.load_state_dict({name: torch.from_numpy(value) for name, value in weights.items()})
        except RuntimeError as error:
            raise WearsegError(path, f"does not describe {WEIGHTS}", "Restore the run") from error
    return Run(card, files[MODEL], network)


def _from_format_1(card: Card, folder: Path) -> Card:
    """Keep the run's hashes. If it learnt from MHEALTH logs, keep feeding it the columns that it learnt from."""
    settings = card.config.preprocessing
    hashed = {key: value for key, value in asdict(settings).items() if key != "gyro_columns"}
    data_list = folder / CHECKSUMS
    if not data_list.is_file() or b".log" in read_bytes(data_list).lower():
        settings = replace(settings, gyro_columns="18-20")
    return replace(card, config=replace(card.config, preprocessing=settings), first_preproc_hash=digest(hashed))


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
