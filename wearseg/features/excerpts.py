"""Samples and windows of any length, as overlapping excerpts that fit in memory. A few hours make one excerpt."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wearseg.features.windows import FeatureSpec, Windows
from wearseg.reading.recording import Recording
from wearseg.reading.timing.clock import Session
from wearseg.support import spool

# A window's features see 5 s to each side, and a hole there is filled from up to 15 s further out.
_MARGIN_MS = 30_000


class Excerpt(NamedTuple):
    """A recording in memory, whose only session starts on a hop of the whole session.

    It gives the windows that are centred from `since_ms` to `until_ms`. The rest of it is a margin, so that those
    windows have the features that the whole session would give them.
    """

    recording: Recording
    session: Session
    since_ms: float
    until_ms: float

    def own(self, centre_ms: np.ndarray) -> slice:
        """Which of these ascending window centres are not in the margins."""
        first, stop = np.searchsorted(centre_ms, (self.since_ms, self.until_ms)).tolist()
        return slice(first, stop)


def excerpts(recording: Recording, session: Session, spec: FeatureSpec) -> Iterator[Excerpt]:
    """The session's excerpts, in time order."""
    # Lengths are even numbers of hops. A session's last half hop is rounded to an even count, and so is an excerpt's.
    step_ms = 2 * spec.hop_ms
    samples_a_step = max(session.rate_hz, spec.rate_hz) * step_ms / 1000
    length_ms = math.ceil(spool.PART_LENGTH / samples_a_step) * step_ms
    margin_ms = math.ceil((_MARGIN_MS + spec.window_ms) / step_ms) * step_ms
    cuts_ms = range(session.start_ms + length_ms, session.end_ms - margin_ms, length_ms)

    for since_ms, until_ms in zip([-math.inf, *cuts_ms], [*cuts_ms, math.inf], strict=True):
        first = bisect_left(recording.time_ms, since_ms - margin_ms, session.start, session.stop)
        stop = bisect_left(recording.time_ms, until_ms + margin_ms, session.start, session.stop)
        start_ms = int(max(since_ms - margin_ms, session.start_ms))
        end_ms = int(min(until_ms + margin_ms, session.end_ms))
        part = Session(0, stop - first, start_ms, end_ms, session.rate_hz)
        in_memory = replace(
            recording,
            time_ms=spool.load(recording.time_ms[first:stop]),
            acc=spool.load(recording.acc[:, first:stop]),
            gyro=None if recording.gyro is None else spool.load(recording.gyro[:, first:stop]),
            sessions=(part,),
        )
        yield Excerpt(in_memory, part, since_ms, until_ms)


def window_excerpts(windows: Windows, reach: int) -> Iterator[tuple[Windows, slice]]:
    """Some windows in memory, and which of them are new. The others are `reach` windows of context on each side."""
    count = len(windows.centre_ms)
    length = max(spool.PART_ROWS, 4 * reach)  # The context adds at most half to the work.
    for start in range(0, max(count, 1), length):
        first, stop = max(start - reach, 0), min(start + length + reach, count)
        sessions = tuple(
            slice(max(session.start, first) - first, min(session.stop, stop) - first)
            for session in windows.sessions
            if session.start < stop and session.stop > first
        )
        times = (windows.centre_ms[first:stop], windows.start_ms[first:stop], windows.end_ms[first:stop])
        excerpt = Windows(spool.load(windows.features[first:stop]), *times, sessions)
        yield excerpt, slice(start - first, start + length - first)
