"""The stream itself: it joins the steps, and decides how often each one runs."""

import math
from dataclasses import replace

from numpy.typing import ArrayLike

from wearseg.artifacts import META, Artifacts
from wearseg.errors import WearsegError
from wearseg.reading.blocks import Block, Log, block_from_arrays, concatenate
from wearseg.reading.causes import plain
from wearseg.reading.cleaner import LIVE_FAULTS, Cleaner, Piece
from wearseg.reading.health.faults import Fault
from wearseg.reading.timing.sorter import Sorter
from wearseg.segments import Segment
from wearseg.stream.batches import Batches
from wearseg.stream.changes import Announcer, Change
from wearseg.stream.early import EarlyBouts
from wearseg.stream.features import LiveFeatures
from wearseg.stream.finalising import Finaliser
from wearseg.stream.history import Classifier, History
from wearseg.stream.rewind import Rewind

_NEWEST_WINDOWS = 32  # The network sees only these after each batch, and its whole reach once a minute.
_DECODE_EVERY_MS = 60_000
_MAX_REACH = 1024  # Windows. What a deeper network sees beyond them is left out, to bound the time of a push.
_WAIT_BOUTS = 2  # The decoder may still join a segment to what follows within so many typical bouts.
_SILENT_MS = 20_000  # Rows that give no signal for this long come from a failed sensor; healthy ones take under half.
_NEWS_SHARE = 0.02  # Of a typical bout: the least move of an edge that is reported.


class Stream:
    """Segments of a signal that is still coming in. `Segmenter.stream()` makes one.

    `current` is the bout that goes on now, with its sport's probability in the last seconds; None at rest.

    Example:
        stream = Segmenter().stream()
        for time_ms, acc, gyro in packets:
            print(stream.push(time_ms, acc, gyro))
        segments = stream.close()
    """

    def __init__(self, artifacts: Artifacts, classify: Classifier) -> None:
        spec, config = artifacts.meta.features, artifacts.config
        if spec.is_original:
            cause = "cannot run live: they need features that are normalised over the whole recording"
            remedy = "Use predict or wearseg run, or train with wearseg"
            raise WearsegError("the original runner's weights", cause, remedy)
        if spec.normalise:
            cause = "asks for features that are normalised over the whole recording, which a stream does not have"
            raise WearsegError(META, cause, "Use predict or wearseg run, or train with --no-normalise")
        self._artifacts, self._classify = artifacts, classify
        self.current: Segment | None = None
        self._batches, self._rewind, self._log = Batches(), Rewind(), Log()
        self._announcer = Announcer(max(_NEWS_SHARE * config.typical_ms, spec.hop_ms))
        self._bridge_ms = config.bridge_ms
        self._heard_ms = self._decoded_ms = 0.0  # Both count the batches' running time.
        self._earlier_final: list[Segment] = []  # From before the clock went far back.
        self._earlier_faults: tuple[Fault, ...] = ()
        self._is_closed = False
        self._begin()

    def __repr__(self) -> str:
        return f"Stream(current={self.current!r}, closed={self._is_closed})"

    def _begin(self) -> None:
        """Set up all that needs time to run forward."""
        artifacts, spec, config = self._artifacts, self._artifacts.meta.features, self._artifacts.config
        reach = min(max(network.reach for network in artifacts.networks.values()), _MAX_REACH)
        wait = max(reach, math.ceil(max(_WAIT_BOUTS * config.typical_ms, 2 * config.gap_ms) / spec.hop_ms))
        self._sorter = Sorter(self._log)
        self._cleaner = Cleaner(log=self._log, sorter=self._sorter)
        self._features = LiveFeatures(spec, reach * spec.hop_ms)
        self._history = History(artifacts, self._classify, reach)
        self._finaliser = Finaliser(artifacts, self._history, wait)
        self._early = EarlyBouts(artifacts.meta.classes, config, spec.hop_ms)

    @property
    def faults(self) -> tuple[Fault, ...]:
        """The sensors' newest faults."""
        return (*self._earlier_faults, *self._cleaner.faults)[-LIVE_FAULTS:]

    @property
    def dropped(self) -> dict[str, int]:
        """The rows that were left out, by cause."""
        return plain(self._cleaner.dropped)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Doubts about the timestamps."""
        return tuple(self._log.warnings)

    def push(
        self, time_ms: ArrayLike, acc: ArrayLike, gyro: ArrayLike | None = None, gyro_time_ms: ArrayLike | None = None
    ) -> list[Change]:
        """Take any number of samples and return what has changed. Times are ms; `acc` and `gyro` are (samples, 3).

        Give `gyro_time_ms` if the gyroscope has its own timestamps. A time is NaN where its sensor has no sample.
        """
        if self._is_closed:
            raise WearsegError("stream", "is closed", "Start another with Segmenter.stream()")
        block = block_from_arrays(time_ms, acc, gyro, "stream")
        if gyro_time_ms is not None:
            block = replace(block, gyro_time_ms=block_from_arrays(gyro_time_ms, acc, name="stream").time_ms)
        changes = []
        for batch in self._batches.push(block):
            batches, begins_again = self._rewind.push(batch, self._batches.now_ms)
            if begins_again:
                changes += self._end()
                self._earlier_final += self._finaliser.final
                self._earlier_faults = self.faults
                self._begin()
            if batches:
                changes += self._step([piece for batch in batches for piece in self._cleaner.push(batch)])
        return changes

    def finish(self) -> list[Change]:
        """End the signal, and return the last changes: every bout is now final or withdrawn."""
        if self._is_closed:
            return []
        self._is_closed = True
        return self._end(concatenate([*self._rewind.release(), self._batches.rest]))

    def close(self) -> list[Segment]:
        """End the signal, and return all its segments."""
        self.finish()
        return sorted([*self._earlier_final, *self._finaliser.final], key=lambda segment: segment.start_ms)

    def _end(self, last_rows: Block | None = None) -> list[Change]:
        self.current = None
        pieces = self._cleaner.close(last_rows)
        self._rewind.note(pieces)
        self._history.apply(self._features.add(pieces, self._cleaner.faults, is_last=True))
        at_ms = max([self._batches.now_ms, *(piece.end_ms for piece in pieces)])
        return self._announcer.announce(self._finaliser.decode(has_ended=True), [], False, round(at_ms))

    def _step(self, pieces: list[Piece]) -> list[Change]:
        self._rewind.note(pieces)
        running_ms, early = self._batches.running_ms, self._early
        if pieces or self._sorter.doubts_clock:
            self._heard_ms = running_ms
        if pieces:
            self._history.apply(self._features.add(pieces, self._cleaner.faults))
            if len(self._history):
                early.follow(*self._history.newest(_NEWEST_WINDOWS))
        silent_ms = running_ms - self._heard_ms
        if silent_ms > _SILENT_MS:
            early.is_ongoing = False

        final = []
        if running_ms - self._decoded_ms >= _DECODE_EVERY_MS:
            self._decoded_ms = running_ms
            has_ended = silent_ms > _SILENT_MS + self._bridge_ms
            final = self._finaliser.decode(has_ended=has_ended)
            early.hand_over(math.inf if has_ended else self._batches.now_ms)

        others = early.overlay(self._finaliser.open, self._finaliser.final_until_ms)
        ongoing = early.is_ongoing and bool(others) and others[-1].category == early.bouts[-1].category
        self.current = others[-1]._replace(confidence=early.bouts[-1].confidence) if ongoing else None
        return self._announcer.announce(final, others, ongoing, round(self._batches.now_ms))
