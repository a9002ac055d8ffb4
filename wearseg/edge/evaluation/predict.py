"""What a device would say of each of a person's windows, and how often it would say it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wearseg.edge.data.windows import Windows, inputs
from wearseg.edge.evaluation.radio import Broadcast
from wearseg.edge.model.micro import int8_logits
from wearseg.edge.model.network import float_logits
from wearseg.edge.policy import Decision, replay
from wearseg.edge.run import Run
from wearseg.network.calibration import softmax
from wearseg.segments import class_key


@dataclass(frozen=True)
class Prediction:
    """A row for each window. `probabilities` are the int8 model's, calibrated; `logits` are not."""

    windows: Windows
    logits: np.ndarray
    probabilities: np.ndarray
    float_top: np.ndarray
    decisions: list[Decision]
    broadcast: Broadcast

    @property
    def intervals_ms(self) -> np.ndarray:
        """The advertising interval from each window's end on."""
        return np.array([decision.interval_ms for decision in self.decisions])


def predict(run: Run, windows: Windows) -> Prediction:
    """Run the exported model and the policy. In `broadcast.labels`, Unknown is one past the last class."""
    card, settings = run.card, run.card.config.preprocessing
    values = inputs(windows, settings)
    logits = int8_logits(run.model, values)
    probabilities = softmax(logits, card.calib_T)
    said = np.where(probabilities.max(axis=1) < card.tau_unknown, len(card.classes), logits.argmax(axis=1))
    end_ms = windows.start_ms + settings.window_ms
    changes = true_changes(windows, card.classes, settings.window_ms)
    return Prediction(
        windows,
        logits,
        probabilities,
        float_logits(run.network, values).argmax(axis=1),
        replay(end_ms, probabilities, card.config.advertising),
        Broadcast(end_ms, said, 1000 * settings.hop / settings.rate_hz, changes),
    )


def true_changes(windows: Windows, classes: Sequence[str], window_ms: int) -> np.ndarray:
    """Rows of (start, a window past the end, class) for each recorded segment of a new, known class."""
    index = {class_key(name): i for i, name in enumerate(classes)}
    rows = [
        (segment.start_ms, segment.end_ms + window_ms, index[key])
        for before, segment in pairwise(windows.person.segments)
        if (key := class_key(segment.category)) in index
        and key != class_key(before.category)
        and np.any((windows.start_ms <= segment.start_ms) & (segment.start_ms < windows.start_ms + window_ms))
    ]
    return np.array(rows, int).reshape(-1, 3)
