"""The runner's warnings for a live signal: each one once, when it first matters."""

from collections import Counter
from contextlib import suppress

from wearseg.artifacts import Meta
from wearseg.errors import WearsegError
from wearseg.inspection import dead_signal, unlike_training
from wearseg.reading.blocks import Block, Log, concatenate
from wearseg.reading.causes import in_words
from wearseg.reading.health.faults import LOST
from wearseg.reading.recording import Recording
from wearseg.stream import Stream
from wearseg.support.console import warn

_MANY_ROWS = 1000  # A few dropped rows are usual on any link, and worth no warning before the end.
_SAMPLE_ROWS = 6000  # A minute of the watch's signal: enough to show gravity, a dead axis and the units.


class LiveWarnings:
    """`log` is the one that the rows' reader writes to."""

    def __init__(self, stream: Stream, log: Log, meta: Meta) -> None:
        self._stream, self._log, self._meta = stream, log, meta
        self._told: set[str] = set()
        self._sample: list[Block] | None = []
        self._sample_rows = 0

    def follow(self, block: Block) -> None:
        """Say what is new, now that the stream has had this block."""
        if self._sample is not None:
            self._sample.append(block)
            self._sample_rows += len(block)
            if self._sample_rows >= _SAMPLE_ROWS:
                self._judge_sample()
        self._tell_news(_MANY_ROWS)

    def finish(self) -> None:
        """Say all that is left."""
        self._judge_sample()
        self._tell_news(1)

    def _judge_sample(self) -> None:
        sample, self._sample = self._sample, None
        if not sample:
            return
        rows = concatenate(sample)
        with suppress(WearsegError):  # Rows that give no signal are named by their cause.
            recording = Recording.from_arrays(rows.time_ms, rows.acc.T, None if rows.gyro is None else rows.gyro.T)
            for concern in [*dead_signal(recording), *unlike_training(recording, self._meta)]:
                warn(f"warning: going by the signal's start, {concern}")

    def _tell_news(self, least_rows: int) -> None:
        news = {text: text for text in (*self._log.warnings, *self._log.losses, *self._stream.warnings)}
        for fault in self._stream.faults:
            if fault.code != LOST.code:
                news[fault.cause] = f"{fault.cause}. {fault.remedy}."
        for cause, count in (self._log.dropped + Counter(self._stream.dropped)).items():
            if count >= least_rows:
                news.setdefault(cause, f"{count} rows dropped so far: {in_words(cause)}")
        for cause in sorted(news.keys() - self._told):
            warn(f"warning: {news[cause]}")
            self._told.add(cause)
