"""Find what a person did, and when, in long wrist-sensor recordings. See docs/reference/api.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wearseg.support.moved import keep_importable

if TYPE_CHECKING:
    from wearseg.errors import WearsegError
    from wearseg.labels import read_labels, read_submission
    from wearseg.reading.folder import DataReader
    from wearseg.reading.recording import Recording, read_recording
    from wearseg.scoring import Score, score
    from wearseg.segmenter import Prediction, Segmenter
    from wearseg.segments import Segment
    from wearseg.stream import Change, Stream
    from wearseg.submission import DataOutput

__version__ = "0.3.0"
__all__ = [
    "Change", "DataOutput", "DataReader", "Prediction", "Recording", "Score", "Segment", "Segmenter", "Stream",
    "WearsegError", "read_labels", "read_recording", "read_submission", "score",
]  # fmt: skip

_MODULES = (
    "errors", "segments", "reading.recording", "reading.folder", "submission", "segmenter", "scoring", "labels",
    "stream",
)  # fmt: skip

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


def __getattr__(name: str) -> Any:
    """Import on first use, so that no command or worker pays for the modules of another."""
    if name in __all__:
        modules = (import_module(f"wearseg.{module}") for module in _MODULES)
        return next(getattr(module, name) for module in modules if hasattr(module, name))
    raise AttributeError(f"module 'wearseg' has no attribute '{name}'")
