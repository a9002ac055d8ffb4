"""Whose bouts they are: gathered by person, renamed by the aliases, and put on each recording's clock."""

from wearseg.labels.bouts import Bout
from wearseg.labels.offsets import shifted
from wearseg.labels.recordings import Recordings
from wearseg.labels.times import (
    LONGEST_ELAPSED_MS,
)
from wearseg.segments import Segment, user_key
from wearseg.support.console import warn
from wearseg.support.ledger import listed

People = dict[str, list[Bout]]


def by_person(bouts: list[Bout], files: Recordings) -> People:
    """Under the id of the person's file where that is known, and else under the id's first spelling."""
    ids: dict[str, str] = {}
    people: People = {}
    for row, segment in bouts:
        typed = row.user or ""
        user = files.ids.match(typed) or ids.setdefault(_id_key(typed), typed)
        people.setdefault(user, []).append((row, segment))
    return people


def renamed(people: People, new_ids: dict[str, str]) -> People:
    """The bouts under their new ids. Two ids may become one."""
    result: People = {}
    for user, theirs in people.items():
        result.setdefault(new_ids.get(user, user), []).extend(theirs)
    return result


def on_recording_clocks(people: People, files: Recordings, source: str) -> People:
    """Add each recording's first time to the times that count from it."""
    moved: People = {}
    without_start = {}
    for user, theirs in people.items():
        for row, segment in theirs:
            by_ms = files.start_ms(user) if segment.start_ms < LONGEST_ELAPSED_MS else 0
            if by_ms is None:
                without_start[user], by_ms = True, 0
            moved.setdefault(user, []).append((row, shifted(segment, by_ms)))
    if users := listed(list(without_start)):
        warn(f"warning: {source}: times still count from 0 where no recording can be read: {users}")
    return moved


def segments_of(people: People) -> dict[str, list[Segment]]:
    """Each person's segments, without their rows."""
    return {user: [segment for _, segment in theirs] for user, theirs in people.items()}


def _id_key(typed: str) -> str:
    """An id in two spellings is one person, but 7 and 007 side by side were typed as two."""
    return typed if typed.isdigit() else user_key(typed)
