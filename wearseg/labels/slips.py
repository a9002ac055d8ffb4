"""Signs that valid labels are not what their writer meant. Each gets a note, and nothing is changed."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from statistics import median

from wearseg.labels.times import LONGEST_ELAPSED_MS
from wearseg.segments import Segment, class_key

_MINUTE_MS = 60_000
_FEWEST_WHOLE_MINUTES = 4  # By chance, one time in 60 is a whole minute.
_LONG_BOUT_MS = 30 * _MINUTE_MS  # A minute is a small part of a longer bout.
_MOST_SLIPS = 2  # The same slip is seldom made more often.
_COMMON_TIMES_RARE = 3
_LONG_NAME = 10  # A name of this length may have two wrong letters.


def cut_to_minutes(segments: Sequence[Segment]) -> bool:
    """Whether the times of one sheet seem to have lost their seconds, as when Excel saves a CSV file again."""
    times_ms = {time_ms for segment in segments for time_ms in (segment.start_ms, segment.end_ms)}
    are_whole = all(time_ms % _MINUTE_MS == 0 and time_ms > LONGEST_ELAPSED_MS for time_ms in times_ms)
    if not are_whole or len(times_ms) < _FEWEST_WHOLE_MINUTES:
        return False
    return median(segment.end_ms - segment.start_ms for segment in segments) <= _LONG_BOUT_MS


def misspelt_classes(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each rare class whose name is nearly that of a common one, with that name. `names` has one for each row."""
    rows = Counter(names)
    for rare in (name for name, count in rows.items() if count <= _MOST_SLIPS):
        least_rows = _COMMON_TIMES_RARE * rows[rare] - 1
        common = (name for name, count in rows.most_common() if count >= least_rows)
        if meant := next((name for name in common if _nearly_alike(class_key(rare), class_key(name))), None):
            yield rare, meant


def _nearly_alike(first: str, second: str) -> bool:
    """One letter is wrong, missing, added or moved. Codes and numbered names, such as set1 and set2, are meant so."""
    longest = max(len(first), len(second))
    is_code = longest <= (2 if (first + second).isascii() else 1)
    is_numbered = (
        first.strip("0123456789") == second.strip("0123456789") and first[-1:].isdigit() == second[-1:].isdigit()
    )
    shared = sum(block.size for block in SequenceMatcher(None, first, second).get_matching_blocks())
    return not is_code and not is_numbered and longest - shared <= (2 if longest >= _LONG_NAME else 1)
