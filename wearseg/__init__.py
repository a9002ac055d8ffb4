"""Find what a person did, and when, in long wrist-sensor recordings. See docs/reference/api.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wearseg.support.checkout import keep_inside
from wearseg.support.moved import keep_importable

if TYPE_CHECKING:
    from wearseg.api.fitting import fit
    from wearseg.api.scoring import score
    from wearseg.errors import WearsegError, WearsegWarning
    from wearseg.inputs import read_recording
    from wearseg.labels import read_labels, read_submission
    from wearseg.prediction import Prediction
    from wearseg.reading.folder import DataReader
    from wearseg.reading.recording import Recording
    from wearseg.scoring import Score
    from wearseg.segmenter import Segmenter
    from wearseg.segments import Segment
    from wearseg.stream import Change, Stream
    from wearseg.submission import DataOutput

__version__ = "0.3.0"
__all__ = [
    "Change", "DataOutput", "DataReader", "Prediction", "Recording", "Score", "Segment", "Segmenter", "Stream",
    "WearsegError", "WearsegWarning", "fit", "read_labels", "read_recording", "read_submission", "score",
]  # fmt: skip

_MODULE_OF = {
    "Change": "stream",
    "DataOutput": "submission",
    "DataReader": "reading.folder",
    "Prediction": "prediction",
    "Recording": "reading.recording",
    "Score": "scoring",
    "Segment": "segments",
    "Segmenter": "segmenter",
    "Stream": "stream",
    "WearsegError": "errors",
    "WearsegWarning": "errors",
    "fit": "api.fitting",
    "read_labels": "labels",
    "read_recording": "inputs",
    "read_submission": "labels",
    "score": "api.scoring",
}

keep_importable(
    __name__,
    {
        **{name: f"support.{name}" for name in ("cells", "console", "files", "settings", "sheets", "workers")},
        "calibration": "network.calibration",
        "cli": "commands.cli",
        "quality": "inspection",
        "reading.text": "support.text",
    },
)
keep_inside(__name__, "train")


def __getattr__(name: str) -> Any:
    """Import on first use, so that no command or worker pays for the modules of another."""
    if name in _MODULE_OF:
        return getattr(import_module(f"wearseg.{_MODULE_OF[name]}"), name)
    raise AttributeError(f"module 'wearseg' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__all__", "__doc__", "__file__", "__name__", "__path__", "__version__"]
