"""A page's language and clock."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from wearseg.segments import BACKGROUND, SPORTS
from wearseg.support.zones import parse_time_zone

DAY_MS = 86_400_000
_YEAR_MS = 365 * DAY_MS  # A time below this is not a date in 1970: the recording's clock counts from 0.


@dataclass(frozen=True)
class Voice:
    """Called with a text in English and in Chinese, it gives the page's one. So no text can lack its translation.

    Without a `time_zone`, times are this computer's.
    """

    language: str = "en"
    time_zone: str | None = None

    def __call__(self, english: str, chinese: str) -> str:
        return chinese if self.language == "zh" else english

    def name(self, category: str) -> str:
        """A class's name. Only background and the five sports have a translation."""
        return self(SPORTS.get(category, category), "背景" if category == BACKGROUND else category)

    def listed(self, items: Iterable[str]) -> str:
        return self(", ", "、").join(items)

    def sentences(self, *sentences: str) -> str:
        """One paragraph of those that are not empty."""
        return self(" ", "").join(filter(None, sentences))

    def time(self, time_ms: float) -> str:
        """A short time for a chart or a table: 10-09 14:30:00."""
        return _elapsed(time_ms) if time_ms < _YEAR_MS else f"{self._moment(time_ms):%m-%d %H:%M:%S}"

    def full_time(self, time_ms: float) -> str:
        """A time that needs no context: 2025-10-09 14:30:00+08:00."""
        return _elapsed(time_ms) if time_ms < _YEAR_MS else self._moment(time_ms).isoformat(" ", "seconds")

    def clock_note(self, time_ms: float) -> str:
        """Which clock the page shows, judged by one of its times."""
        if time_ms < _YEAR_MS:
            return self("Times count from the start of the recording.", "时间从记录开始时算起。")
        zone = self.time_zone or f"UTC{self._moment(time_ms):%z}"
        return self(f"Times are in {zone}.", f"时间所用时区为 {zone}。")

    def day(self, time_ms: float) -> tuple[float, float]:
        """The midnights before and after a time. They are 23 or 25 hours apart where the clocks change."""
        if time_ms < _YEAR_MS:
            start_ms = time_ms // DAY_MS * DAY_MS
            return start_ms, start_ms + DAY_MS
        zone = parse_time_zone(self.time_zone) if self.time_zone else None
        midnight = datetime.fromtimestamp(time_ms / 1000, zone).replace(hour=0, minute=0, second=0, microsecond=0)
        # Where the hour after midnight comes twice, the day starts at the first one.
        midnight = midnight.replace(fold=0)
        return 1000 * midnight.timestamp(), 1000 * (midnight + timedelta(days=1)).timestamp()

    def _moment(self, time_ms: float) -> datetime:
        zone = parse_time_zone(self.time_zone) if self.time_zone else None
        return datetime.fromtimestamp(time_ms / 1000, UTC).astimezone(zone)


ENGLISH = Voice()


def _elapsed(time_ms: float) -> str:
    minutes, seconds = divmod(int(abs(time_ms) / 1000), 60)
    hours, minutes = divmod(minutes, 60)
    sign = "-" if time_ms <= -1000 else ""
    return f"{sign}{hours}:{minutes:02}:{seconds:02}"
