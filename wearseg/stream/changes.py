"""What a stream's user has been told, and what is news."""

from collections.abc import Sequence
from itertools import count
from typing import Literal, NamedTuple

from wearseg.segments import Segment, shared_ms

Kind = Literal["began", "revised", "withdrawn", "final"]


class Change(NamedTuple):
    """News of one bout, as of the signal's time `at_ms`.

    `bout` is its number, the same in all its changes: first `began`, and last `withdrawn` or `final`.
    While it is `ongoing`, its segment ends at the newest window.

    Example:
        finished = [change.segment for change in stream.push(time_ms, acc) if change.kind == "final"]
    """

    kind: Kind
    bout: int
    segment: Segment
    ongoing: bool
    at_ms: int


class Announcer:
    """Remembers the last change of each bout that is neither final nor withdrawn."""

    def __init__(self, tolerance_ms: float) -> None:
        self._tolerance_ms = tolerance_ms  # An edge that moves less is no news.
        self._numbers = count(1)
        self._told: dict[int, Change] = {}
        self._latest: dict[int, Segment] = {}

    def announce(self, final: Sequence[Segment], others: Sequence[Segment], ongoing: bool, at_ms: int) -> list[Change]:
        """The changes that lead to these newly final and other segments. The last of `others` may be `ongoing`."""
        segments = [*final, *others]
        numbers = self._match(segments)
        changes = [
            Change("withdrawn", number, segment, False, at_ms)
            for number, segment in self._latest.items()
            if number not in numbers.values()
        ]
        told, self._told, self._latest = self._told, {}, {}
        for place, segment in enumerate(segments):
            is_final = place < len(final)
            goes_on = ongoing and not is_final and place == len(segments) - 1
            change = Change("revised", numbers.get(place) or next(self._numbers), segment, goes_on, at_ms)
            last = told.get(change.bout)
            if last is None:
                changes.append(last := change._replace(kind="began"))
            elif not is_final and self._is_news(change, last):
                changes.append(last := change)
            if is_final:
                changes.append(change._replace(kind="final"))
            else:
                self._told[change.bout], self._latest[change.bout] = last, segment
        return changes

    def _match(self, segments: Sequence[Segment]) -> dict[int, int]:
        """For each segment's place, the oldest bout of its class that it overlaps, if there is one."""
        numbers: dict[int, int] = {}
        for number, old in sorted(self._latest.items()):
            overlaps = {
                place: shared_ms(old, new)
                for place, new in enumerate(segments)
                if new.category == old.category and place not in numbers
            }
            if max(overlaps.values(), default=0) > 0:
                numbers[max(overlaps, key=overlaps.__getitem__)] = number
        return numbers

    def _is_news(self, change: Change, last: Change) -> bool:
        start_moved_ms = abs(change.segment.start_ms - last.segment.start_ms)
        end_moved_ms = 0 if change.ongoing else abs(change.segment.end_ms - last.segment.end_ms)
        return change.ongoing != last.ongoing or max(start_moved_ms, end_moved_ms) > self._tolerance_ms
