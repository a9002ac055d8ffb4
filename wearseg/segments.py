"""Segments, the product of every pipeline, and the names of people and classes in them."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

BACKGROUND = "background"
SPORTS = {
    "羽毛球": "badminton",
    "跳绳": "rope skipping",
    "飞鸟": "dumbbell fly",
    "跑步": "running",
    "乒乓球": "table tennis",
}
_ALIASES = {
    **{english.replace(" ", ""): chinese for chinese, english in SPORTS.items()},
    **dict.fromkeys(("jumprope", "ropejumping", "skipping", "skippingrope", "跳繩"), "跳绳"),
    **dict.fromkeys(("fly", "flye", "dumbbellflye", "哑铃飞鸟", "飛鳥"), "飞鸟"),
    "run": "跑步",
    "pingpong": "乒乓球",
    "背景": BACKGROUND,
}


class Segment(NamedTuple):
    """One bout of one class.

    Attributes:
        category: The class's name.
        start_ms, end_ms: Milliseconds on the recording's clock, usually since 1970. The end is not included.
        confidence: From 0 to 1. A label has 1.

    Example:
        Segment("running", 60_000, 300_000)
    """

    category: str
    start_ms: int
    end_ms: int
    confidence: float = 1.0


SegmentsByUser = Mapping[str, list[Segment]]


def shared_ms(a: Segment, b: Segment) -> int:
    """The time that two segments have in common."""
    return max(min(a.end_ms, b.end_ms) - max(a.start_ms, b.start_ms), 0)


def class_key(name: str) -> str:
    """What all spellings of a class share; for the five sports, the Chinese name."""
    key = re.sub(r"\s+|(?<=\w)[_-]+(?=[^\W\d])", "", normalize("NFKC", name).casefold())
    return _ALIASES.get(key, key)


def match_users(typed: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """Map ids as typed to known ids, forgiving letter case, `.txt` and the zeros that Excel strips.

    An id that matches no known id, or several, maps to itself.
    """
    spellings: dict[str, set[str]] = {}
    for user in known:
        spellings.setdefault(user_key(user), set()).add(user)
    found = {user: spellings.get(user_key(user), set()) for user in typed}
    return {user: next(iter(ids)) if len(ids) == 1 else user for user, ids in found.items()}


def with_known_users(segments: SegmentsByUser, known: Iterable[str]) -> dict[str, list[Segment]]:
    """Rename the people in `segments` as `match_users` matches them."""
    renamed: dict[str, list[Segment]] = {}
    for typed, user in match_users(segments, known).items():
        renamed.setdefault(user, []).extend(segments[typed])
    return renamed


def user_key(user: str) -> str:
    """What all spellings of a person's id share."""
    key = normalize("NFKC", user).strip().casefold().removesuffix(".txt")
    number = re.fullmatch(r"0*(\d+)(\.0+)?", key)
    return number[1] if number else key


def runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The starts and (exclusive) stops of the runs of equal values in a 1-D array."""
    edges = np.flatnonzero(np.r_[True, values[1:] != values[:-1], True]) if len(values) else np.zeros(1, int)
    return edges[:-1], edges[1:]


def true_runs(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The starts and (exclusive) stops of the runs of True."""
    starts, stops = runs(mask)
    return starts[mask[starts]], stops[mask[starts]]
