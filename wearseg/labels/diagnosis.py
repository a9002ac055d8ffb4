"""Why labels miss their recordings or a submission. A cause is named only where the evidence singles it out."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from wearseg.labels.offsets import (
    SHARE_MATCHED,
    SHARE_RECORDED,
    Offset,
    Spans,
    count_hits,
    count_inside,
    offset_from_recordings,
    offsets_from_submission,
    recorded_ms,
    spell_duration,
)
from wearseg.labels.times import LONGEST_ELAPSED_MS
from wearseg.segments import Segment, SegmentsByUser, with_known_users
from wearseg.support.console import warn

_HOUR_MS = 3_600_000
_LONGEST_SESSION_MS = 3 * _HOUR_MS  # Labels that are less late may simply have outlasted the battery.
_WHOLE_REMEDY = (
    "Check that the recording is complete, that it is this person's (see --id-alias-file), and the labels' times"
)
_FROM_START_REMEDY = "If their times count from each recording's start, give --labels-from-start and their unit"
_SWAP_REMEDY = "Correct the files' names or the labels' ids, or give the pairs of ids in --id-alias-file"


class Diagnosis(NamedTuple):
    """What is the matter with the labels of `users`. With `all_wrong`, even those inside a recording are of no use."""

    users: tuple[str, ...]
    cause: str
    remedy: str
    all_wrong: bool


def diagnose(labels: SegmentsByUser, recorded: Mapping[str, Spans]) -> list[Diagnosis]:
    """Swapped files; then one offset that explains all others, or else offsets that some share, and each other file."""
    labels = {user: own for user, own in labels.items() if own and recorded.get(user)}
    inside = {user: count_inside(own, recorded[user]) for user, own in labels.items()}

    def fits(user: str, file: str) -> bool:
        return count_inside(labels[user], recorded[file]) >= SHARE_RECORDED * len(labels[user])

    found = []
    if from_start := [user for user in labels if counts_from_zero(labels[user], recorded[user])]:
        cause = f"the labels of {', '.join(from_start)} count from 0, and their recordings have dates"
        found.append(Diagnosis(tuple(from_start), cause, _FROM_START_REMEDY, all_wrong=True))
        labels = {user: own for user, own in labels.items() if user not in from_start}
    missing = [user for user in labels if 2 * inside[user] < len(labels[user])]
    if swaps := _find_swaps(missing, (), fits):
        found.append(Diagnosis(tuple(swaps), _describe_swaps(swaps, "recording"), _SWAP_REMEDY, all_wrong=True))
    others = {user: own for user, own in labels.items() if user not in swaps}
    if shared := _shared_offset(others, recorded, {user: inside[user] for user in others}):
        return [*found, shared]

    missing = [user for user in missing if user not in swaps]
    for offset in _zone_offsets([user for user in missing if not inside[user]], labels, recorded):
        cause = offset.describe("the recordings", by_name=True)
        found.append(Diagnosis(offset.users, cause, offset.remedy, all_wrong=True))
        missing = [user for user in missing if user not in offset.users]
    for user in missing:
        if (count := len(labels[user])) > 1:  # A lone label is named by itself.
            cause = f"{count - inside[user]} of the {count} labels of {user} are not inside its recording"
            if overrun := _overrun(labels[user], recorded[user]):
                cause += f", which {overrun}"
            found.append(Diagnosis((user,), cause, _WHOLE_REMEDY, all_wrong=False))
    return found


def warn_of_mismatch(
    labels: SegmentsByUser, predicted: SegmentsByUser, source: str | Path, iou: float = 0.5
) -> list[Offset]:
    """Name labels that match another file's segments, or their own after a shift. Return those shifts."""
    labels = {user: own for user, own in with_known_users(labels, predicted).items() if own}

    def fits(user: str, file: str) -> bool:
        hits = count_hits({file: labels[user]}, predicted, iou) if file in predicted else 0
        return hits >= SHARE_MATCHED * len(labels[user])

    spans = {user: [(s.start_ms, s.end_ms) for s in predicted.get(user, [])] for user in labels}
    if from_start := [user for user in labels if spans[user] and counts_from_zero(labels[user], spans[user])]:
        warn(f"warning: {source}: the labels of {', '.join(from_start)} count from 0. {_FROM_START_REMEDY}.")
        labels = {user: own for user, own in labels.items() if user not in from_start}
    offsets = offsets_from_submission(labels, predicted, iou)
    explains_everyone = any(len(offset.users) > 1 for offset in offsets)
    missing = [] if explains_everyone else [user for user in labels if not fits(user, user)]
    if swaps := _find_swaps(missing, predicted.keys() - labels.keys(), fits):
        warn(f"warning: {source}: {_describe_swaps(swaps, 'segments')}. {_SWAP_REMEDY}.")
    offsets = [offset for offset in offsets if offset.users[0] not in swaps]
    for offset in offsets:
        warn(f"warning: {source}: {offset.describe('the submission')}. {offset.remedy}.")
    return offsets


def counts_from_zero(labels: list[Segment], recorded: Spans) -> bool:
    """Whether the labels count from the recording's start, while the recording has dates."""
    return max(label.end_ms for label in labels) < LONGEST_ELAPSED_MS < min(start_ms for start_ms, _ in recorded)


def _shared_offset(
    labels: SegmentsByUser, recorded: Mapping[str, Spans], inside: Mapping[str, int]
) -> Diagnosis | None:
    missing = sum(inside[user] < len(labels[user]) for user in labels)
    offset = offset_from_recordings(labels, recorded) if missing > 1 else None
    if not offset:
        return None
    touching = sum(recorded_ms(label, recorded[user]) > 0 for user in labels for label in labels[user])
    mostly_outside = 2 * touching < sum(map(len, labels.values()))
    cause = offset.describe("the recordings")
    if not any(inside.values()) or abs(offset.late_ms) > _LONGEST_SESSION_MS:
        return Diagnosis(offset.users, cause, offset.remedy, all_wrong=mostly_outside)

    # One protocol and one kind of battery can cut all recordings alike.
    cause = f"either the recordings {'end early' if offset.late_ms > 0 else 'start late'}, or {cause}"
    is_whole_hours = offset.exact and offset.late_ms % _HOUR_MS == 0
    remedy = "Check that the recordings are complete, and that the labels' clock was right"
    return Diagnosis(offset.users, cause, remedy, all_wrong=mostly_outside and is_whole_hours)


def _zone_offsets(users: list[str], labels: SegmentsByUser, recorded: Mapping[str, Spans]) -> list[Offset]:
    """The shifts by a time zone that alone make these files' labels fit. A small one counts if files agree on it."""
    users_by_shift: dict[int, list[str]] = {}
    for user in users:
        offset = offset_from_recordings({user: labels[user]}, recorded)
        if offset and offset.exact and offset.fits_a_time_zone:
            users_by_shift.setdefault(offset.late_ms, []).append(user)
    return [
        Offset(tuple(alike), late_ms, exact=True)
        for late_ms, alike in users_by_shift.items()
        if abs(late_ms) > _LONGEST_SESSION_MS or (len(alike) > 1 and late_ms % _HOUR_MS == 0)
    ]


def _find_swaps(
    missing: list[str], unlabelled: Collection[str], fits: Callable[[str, str], bool]
) -> dict[str, list[str]]:
    """For users whose labels miss their own file, the other files that they fit.

    People who train together fit each other's files. So a file counts only if it is among the `unlabelled`, or if
    its own labels belong to yet another that counts.
    """
    files = sorted({*missing, *unlabelled})
    swaps = {user: [file for file in files if file != user and fits(user, file)] for user in missing}
    while True:
        free = {*unlabelled, *swaps}
        fewer = {user: [file for file in own if file in free] for user, own in swaps.items() if free.intersection(own)}
        if fewer == swaps:
            return swaps
        swaps = fewer


def _describe_swaps(swaps: Mapping[str, list[str]], what: str) -> str:
    pairs = [f"those of {user} fit the {what} of {' or '.join(files)}" for user, files in swaps.items()]
    return f"labels seem to belong to other files: {', '.join(pairs)}"


def _overrun(labels: list[Segment], recorded: Spans) -> str:
    """How the recording lies to labels that go beyond it; nothing if they lie in its gaps."""
    if (over_ms := max(label.end_ms for label in labels) - max(end for _, end in recorded)) > 0:
        return f"ends {spell_duration(over_ms)} before they do"
    if (over_ms := min(start for start, _ in recorded) - min(label.start_ms for label in labels)) > 0:
        return f"starts {spell_duration(over_ms)} after they do"
    return ""
