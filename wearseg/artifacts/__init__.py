"""The folder that training writes and the runner reads: `models/`, `best_cfg.json` and `mapping.txt`.

`meta` holds the types, `folder` reads and writes our own folders, and `original` reads the original runner's.
"""

from pathlib import Path

from wearseg.artifacts.folder import load_folder, read_stored_meta
from wearseg.artifacts.folder import seal as seal
from wearseg.artifacts.folder import write_artifacts as write_artifacts
from wearseg.artifacts.meta import CONFIG as CONFIG
from wearseg.artifacts.meta import MAPPING as MAPPING
from wearseg.artifacts.meta import META as META
from wearseg.artifacts.meta import NO_OVERRIDES
from wearseg.artifacts.meta import PPG_PREFIX as PPG_PREFIX
from wearseg.artifacts.meta import Artifacts as Artifacts
from wearseg.artifacts.meta import Meta as Meta
from wearseg.artifacts.meta import Overrides as Overrides
from wearseg.artifacts.meta import TrainingData as TrainingData
from wearseg.artifacts.original import load_package


def shipped_folder() -> Path:
    """The default artefacts: in a frozen runner's bundle, at the top of a checkout, or inside a wheel."""
    package = Path(__file__).resolve().parent.parent
    return package / "shipped" if (package / "shipped").is_dir() else package.parent


def load_artifacts(folder: str | Path | None = None, overrides: Overrides = NO_OVERRIDES) -> Artifacts:
    """Load and check every artefact; the first that is missing, damaged or mismatched is refused by name."""
    folder = shipped_folder() if folder is None else Path(folder)
    return load_package(folder, overrides) or load_folder(folder, overrides)


def read_meta(folder: Path) -> Meta:
    """The description of the weights in a folder."""
    package = load_package(folder)
    return package.meta if package else read_stored_meta(folder)
