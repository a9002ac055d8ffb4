"""Early bouts: what the newest windows show, before it has lasted long enough for the decoder to accept it."""

from collections.abc import Sequence

import numpy as np

from wearseg.decoding import DecodeConfig
from wearseg.features import Windows
from wearseg.segments import Segment

# A sport begins when its mean probability over the last seconds is high, and ends when that has fallen low.
_BEGIN_MS, _BEGIN_PROBABILITY = 5000, 0.65
_END_MS, _END_PROBABILITY = 15_000, 0.3
_MAX_SHARE = 0.2  # Neither span is longer than this share of a typical bout.
_PAUSE_SHARE = 0.1  # Of a typical bout. A sport that resumes so soon is the same bout.


class EarlyBouts:
    """`bouts` are the recent ones, in time order. `is_ongoing` says whether the last of them goes on."""

    def __init__(self, classes: Sequence[str], config: DecodeConfig, hop_ms: int) -> None:
        self.bouts: list[Segment] = []
        self.is_ongoing = False
        self._classes = classes
        self._pause_ms = max(config.gap_ms, _PAUSE_SHARE * config.typical_ms)
        self._begin_steps, self._end_steps = (
            max(round(min(span_ms, _MAX_SHARE * config.typical_ms) / hop_ms), 1) for span_ms in (_BEGIN_MS, _END_MS)
        )

    def follow(self, windows: Windows, probabilities: np.ndarray) -> None:
        """Take in the newest windows of one session, and their probabilities (windows, classes)."""
        if self.bouts and self.bouts[-1].end_ms < windows.start_ms[0]:  # A long gap lies between them.
            self.is_ongoing = False
        lately = probabilities[-self._begin_steps :].sum(axis=0) / self._begin_steps
        index = 1 + int(lately[1:].argmax())
        if lately[index] >= _BEGIN_PROBABILITY:
            self._begin(self._classes[index], int(windows.start_ms[_onset(probabilities[:, index])]))
        if not self.is_ongoing:
            return
        bout = self.bouts[-1]
        recent = probabilities[-self._end_steps :, self._classes.index(bout.category)]
        ends_ms = windows.end_ms[-self._end_steps :]
        is_inside = ends_ms > bout.start_ms
        recent, ends_ms = recent[is_inside], ends_ms[is_inside]
        if len(likely := np.flatnonzero(recent >= _END_PROBABILITY)):
            confidence = float(recent[: likely[-1] + 1].mean())
            self.bouts[-1] = Segment(bout.category, bout.start_ms, int(ends_ms[likely[-1]]), confidence)
        self.is_ongoing = bool(len(likely) and recent.mean() >= _END_PROBABILITY)

    def hand_over(self, now_ms: float) -> None:
        """Leave the bouts that are over to the decoder, which has just seen all of them."""
        ended = len(self.bouts) - self.is_ongoing
        paused = [bout for bout in self.bouts[:ended] if now_ms - bout.end_ms <= self._pause_ms]
        self.bouts = paused + self.bouts[ended:]

    def overlay(self, decoded: Sequence[Segment], floor_ms: float) -> list[Segment]:
        """The decoder's segments, brought up to date by the early bouts. None starts before `floor_ms`."""
        segments = list(decoded)
        for bout in self.bouts:
            alike = [s for s in segments if s.category == bout.category and self._touch(s, bout)]
            if alike:
                last = alike[-1]
                if last.end_ms >= bout.end_ms:
                    continue
                bout = last._replace(end_ms=bout.end_ms)
            segments = _insert(segments, bout._replace(start_ms=int(max(bout.start_ms, floor_ms))))
        return segments

    def _touch(self, segment: Segment, bout: Segment) -> bool:
        return segment.start_ms < bout.end_ms and bout.start_ms - segment.end_ms <= self._pause_ms

    def _begin(self, category: str, start_ms: int) -> None:
        was_ongoing, self.is_ongoing = self.is_ongoing, True
        if was_ongoing and self.bouts[-1].category == category:
            return
        for place, bout in enumerate(self.bouts):
            if bout.category == category and start_ms - bout.end_ms <= self._pause_ms:
                del self.bouts[place + 1 :]
                return
        earlier = [bout._replace(end_ms=min(bout.end_ms, start_ms)) for bout in self.bouts if bout.start_ms < start_ms]
        self.bouts = [*earlier, Segment(category, start_ms, start_ms)]


def _onset(probabilities: np.ndarray) -> int:
    """The step from which on a class has the most evidence."""
    return len(probabilities) - 1 - int(np.cumsum(probabilities[::-1] - 0.5).argmax())


def _insert(segments: list[Segment], new: Segment) -> list[Segment]:
    """`new` takes the place of whatever it overlaps."""
    if new.end_ms <= new.start_ms:
        return segments
    before = [s._replace(end_ms=min(s.end_ms, new.start_ms)) for s in segments if s.start_ms < new.start_ms]
    after = [s for s in segments if s.start_ms >= new.start_ms and s.end_ms > new.end_ms]
    return [*before, new, *(s._replace(start_ms=max(s.start_ms, new.end_ms)) for s in after)]
