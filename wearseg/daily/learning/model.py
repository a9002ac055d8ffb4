"""The MET model, and its file: versioned JSON, with no pickle."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xgboost

from wearseg.daily.measuring.features import SIGNAL_FEATURES
from wearseg.daily.measuring.measured import Windows
from wearseg.daily.people import Person
from wearseg.errors import WearsegError
from wearseg.support.files import read_bytes, write_text

FEATURES = (*SIGNAL_FEATURES, "enmo_g", "age", "sex")
_FORMAT, _VERSION = "wearseg-daily-met", 1


@dataclass(frozen=True)
class Model:
    """Trees over `FEATURES`. `clean` says whether they were fitted on a cleaned signal."""

    trees: xgboost.Booster
    clean: bool

    def predict(self, windows: Windows, person: Person) -> np.ndarray:
        """Each window's MET."""
        return self.trees.inplace_predict(feature_matrix(windows, person)).astype(float)


def feature_matrix(windows: Windows, person: Person) -> np.ndarray:
    """`FEATURES`, shaped (windows, features)."""
    return np.column_stack([windows.features, windows.enmo_g, np.tile(person.traits, (len(windows.enmo_g), 1))])


def save_model(path: Path, model: Model, training: dict[str, Any]) -> None:
    """Write the model, with an account of its `training`."""
    trees = json.loads(model.trees.save_raw("json"))
    head = {"format": _FORMAT, "version": _VERSION, "features": FEATURES, "clean": model.clean}
    write_text(path, json.dumps({**head, "training": training, "sha256": _checksum(trees), "trees": trees}))


def load_model(path: Path) -> Model:
    """Read a model. XGBoost sees only trees that are as they were written."""
    remedy = "Give a file written by this version of wearseg daily train"
    try:
        saved = json.loads(read_bytes(path))
    except (ValueError, RecursionError) as error:
        raise WearsegError(path, "is no MET model: it is not whole JSON", remedy) from error
    if not isinstance(saved, dict) or saved.get("format") != _FORMAT:
        raise WearsegError(path, "is no MET model", remedy)
    if saved.get("version") != _VERSION or saved.get("features") != list(FEATURES):
        cause = f"has format version {saved.get('version')} or features that differ from version {_VERSION}"
        raise WearsegError(path, cause, remedy)
    if saved.get("sha256") != _checksum(saved.get("trees")) or not isinstance(saved.get("clean"), bool):
        raise WearsegError(path, "is damaged: it has changed since it was written", remedy)
    try:
        trees = xgboost.Booster({"nthread": 1}, model_file=bytearray(_compact(saved["trees"])))
    except xgboost.core.XGBoostError as error:
        raise WearsegError(path, f"cannot be read by XGBoost {xgboost.__version__}", remedy) from error
    return Model(trees, saved["clean"])


def _compact(trees: object) -> bytes:
    return json.dumps(trees, sort_keys=True, separators=(",", ":")).encode()


def _checksum(trees: object) -> str:
    return hashlib.sha256(_compact(trees)).hexdigest()
