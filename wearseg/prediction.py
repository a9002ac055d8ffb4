"""What a `Segmenter` gives: a recording's prediction, and the estimate of how good its predictions are."""

from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from wearseg.errors import WearsegError
from wearseg.frames import make_frame
from wearseg.overview import Overview
from wearseg.segments import Segment
from wearseg.support.files import read_json

_ESTIMATE = "holdout_score.json"


@dataclass(frozen=True, repr=False)
class Prediction:
    """One recording's segments, and the probabilities that gave them. A notebook shows its timeline.

    Attributes:
        segments: The bouts that were found, in time order.
        classes: The names of the probabilities' columns. The first is `background`.
        time_ms: (windows,), the centre of each window in milliseconds, on the recording's clock.
        probabilities: (windows, classes), calibrated.
        warnings: How the recording is damaged or unlike the training data, in the runner's words.
        overview: What the timeline shows of the recording.

    Example:
        prediction = Segmenter().predict("P01.csv")
        print(prediction.warnings, prediction.to_pandas())
    """

    segments: list[Segment]
    classes: tuple[str, ...]
    time_ms: np.ndarray
    probabilities: np.ndarray
    warnings: tuple[str, ...] = ()
    overview: Overview | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        name = f"{self.overview.user_id!r}, " if self.overview else ""
        sizes = f"segments={len(self.segments)}, windows={len(self.time_ms)}, warnings={len(self.warnings)}"
        return f"Prediction({name}{sizes})"

    def _repr_html_(self) -> str | None:
        if not self.overview:
            return None
        return import_module("wearseg.api.notebook").prediction_html(self, self.overview)

    def to_pandas(self, time_zone: str | None = None) -> Any:
        """The segments as a DataFrame, with the columns category, start_ms, end_ms and confidence.

        With a `time_zone` like `UTC` or `Asia/Shanghai`, the times are datetimes, named start and end.
        """
        columns = {
            "category": np.array([segment.category for segment in self.segments], str),
            "start_ms": np.array([segment.start_ms for segment in self.segments], np.int64),
            "end_ms": np.array([segment.end_ms for segment in self.segments], np.int64),
            "confidence": np.array([segment.confidence for segment in self.segments], float),
        }
        return make_frame(columns, time_zone)

    def probabilities_to_pandas(self, time_zone: str | None = None) -> Any:
        """The probabilities as a DataFrame, with a column for each class and the index time_ms.

        With a `time_zone`, the index holds datetimes and is named time.
        """
        columns = dict(zip(self.classes, self.probabilities.T, strict=True))
        times = make_frame({"time_ms": self.time_ms}, time_zone)
        return make_frame(columns, None).set_index(times.iloc[:, 0])


@dataclass(frozen=True)
class Estimate:
    """The competition's score, from 0 to 1, on people whom the networks never saw.

    Attributes:
        mean_user_f1: The mean of the people's segment F1.
        interval: Its 95 % bootstrap interval.
        cautions: Whatever speaks against trusting it.
        per_person: Each person's F1.
    """

    mean_user_f1: float
    interval: tuple[float, float]
    cautions: tuple[str, ...]
    per_person: dict[str, float] = field(repr=False)


def read_estimate(folder: Path) -> Estimate | None:
    """What the training run in `folder` recorded, if anything."""
    path = folder / _ESTIMATE
    if not path.is_file():
        return None
    saved = read_json(path)
    try:
        per_person = saved.get("per_person") or {user: own["f1"] for user, own in saved["per_user"].items()}
        low, high = saved["mean_user_f1_interval"]
        return Estimate(saved["mean_user_f1"], (low, high), tuple(saved.get("cautions", ())), per_person)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise WearsegError(path, "is not the estimate that training wrote", "Restore it, or remove it") from error
