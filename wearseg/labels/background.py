"""The names, signs and codes that people write for the time between bouts."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median

from wearseg.segments import BACKGROUND, SegmentsByUser, class_key
from wearseg.support.console import warn

# What people call the time between bouts, spelt as `class_key` spells it.
REST_WORDS = {
    *("rest", "resting", "rests", "break", "pause", "idle", "inactive", "bg", "sil", "silence", "blank"),
    *("null", "nullclass", "none", "nil", "nothing", "na", "n/a", "other", "others", "otheractivity", "unlabeled"),
    *("unlabelled", "noactivity", "nonactivity", "noaction", "nosport", "nonsport", "noexercise", "nonexercise"),
    *("休息", "休息中", "间歇", "間歇", "暂停", "暫停", "静止", "靜止", "静息", "空闲", "空閒", "空白", "空", "背景类"),
    *("其他", "其它", "其他活动", "无", "無", "无运动", "無運動", "非运动", "非運動", "无动作", "无活动", "未运动"),
    *("未标注", "未标记", "无标签", "无标注", "nan"),
}
_CODE = re.compile(r"-?\d+(\.0*)?|[a-z]")
_USUAL_CODE = re.compile(r"(0+|-1)(\.0*)?")
_FIRST_EMOJI = "\U0001f000"
_TOUCHING_MS = 2000  # Rows written to the second may leave this much between them.
# Of the changes of class, background takes part in nearly all, and one of five sports in two fifths.
_SHARE_OF_CHANGES = 0.75


def named_background(typed: Iterable[str], classes: Sequence[str] | None) -> set[str]:
    """The class keys that mean background by their spelling. None of `classes` does, but for `background` itself."""
    keys = {class_key(name) for name in typed if name} - {class_key(name) for name in classes or ()}
    found = {BACKGROUND} | {key for key in keys if key in REST_WORDS or _is_sign(key)}
    codes = {key for key in keys - found if _CODE.fullmatch(key)}
    usual = {key for key in codes if _USUAL_CODE.fullmatch(key)}
    among_names = codes == usual and keys - found - codes
    return found | usual if classes is not None or among_names else found


def coded_background(people: SegmentsByUser) -> tuple[set[str], set[str]]:
    """The codes that are background by their place between the other bouts, and those that only may be.

    Where all classes are codes, 0 may be the first sport, and 5 may be a real class such as standing.
    """
    rows = Counter(class_key(s.category) for segments in people.values() for s in segments)
    codes = {key for key in rows if _CODE.fullmatch(key)}
    usual = {key for key in codes if _USUAL_CODE.fullmatch(key)}
    between = {key for key in codes if _fills_the_pauses(key, people, rows)}
    is_only_code = len(codes) == 1
    certain = between if is_only_code else between & usual
    return certain, set() if certain else between | usual


def note_background(source: str, names: Iterable[str]) -> None:
    """Name the classes that were taken for background."""
    if quoted := sorted({f"'{name}'" for name in names if class_key(name) != BACKGROUND}):
        warn(f"note: {source}: rows of {', '.join(quoted)} count as background; --classes can make them a class")


def _is_sign(key: str) -> bool:
    """Like `-`, `/` or `×`. A question mark says that the class is not known, and an emoji can be a name."""
    return all(not char.isalnum() and char != "?" and char < _FIRST_EMOJI for char in key)


def _fills_the_pauses(key: str, people: SegmentsByUser, rows: Counter[str]) -> bool:
    """Whether the class is far the commonest, and touches its neighbour at nearly every change of class."""
    others = [count for other, count in rows.items() if other != key]
    if len(others) < 2 or rows[key] < 2 * median(others):
        return False
    changes = with_key = 0
    for segments in people.values():
        for before, after in pairwise(sorted(segments, key=lambda segment: segment.start_ms)):
            keys = {class_key(before.category), class_key(after.category)}
            if len(keys) > 1:
                changes += 1
                if key in keys and after.start_ms - before.end_ms <= _TOUCHING_MS:
                    with_key += 1
    return with_key > _SHARE_OF_CHANGES * changes
