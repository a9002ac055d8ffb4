"""What the decoder's priors learn from."""

from collections.abc import Sequence
from typing import NamedTuple

from wearseg.segments import Segment


class FileLabels(NamedTuple):
    """One file's bouts, and its recorded time."""

    user: str
    bouts: Sequence[Segment]
    recorded_ms: int
