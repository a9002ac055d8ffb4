"""What tuning and review work from: predictions for people whom the networks never saw."""

from dataclasses import dataclass

import numpy as np

from wearseg.features import Windows
from wearseg.segmenter import Logits
from wearseg.segments import Segment


@dataclass(frozen=True)
class HeldOut:
    """One file's truth and logits. `group` is the person behind it; `untaught` are classes its networks never saw."""

    user: str
    truth: list[Segment]
    windows: Windows
    labels: np.ndarray
    logits: Logits
    group: str = ""
    untaught: tuple[str, ...] = ()

    @property
    def person(self) -> str:
        return self.group or self.user
