"""Matching labels to recordings: by the person's id, and then by time. Whatever is left out is named."""

from collections.abc import Collection, Mapping
from pathlib import Path

from wearseg.errors import WearsegError
from wearseg.labels.diagnosis import Diagnosis, diagnose
from wearseg.labels.offsets import Spans, recorded_ms
from wearseg.segments import BACKGROUND, Segment, SegmentsByUser, with_known_users
from wearseg.support.console import warn

ID_REMEDY = (
    "A user_id must be a file's name without its suffix; --id-alias-file can say which ids stand for which files"
)

_LONGEST_DROPOUT_MS = 600_000  # A shorter gap is a lost link, during which the person went on.
_MOST_UNRECORDED_MS = 2000  # Labels written to the second stick out this far.
_SHARE_THROUGHOUT = 0.8  # A few rows of rest that cover less may be the start of a sheet that was never finished.


def match_labels(
    labels: SegmentsByUser, sessions_ms: Mapping[str, Spans], source: str | Path
) -> dict[str, list[Segment]]:
    """The labels that can be used, under the ids of their recordings: `pair_with_files`, then `keep_recorded`.

    `sessions_ms` has the start and end of each session of each recording. `source` is named in errors.
    """
    return keep_recorded(pair_with_files(labels, sessions_ms, source), sessions_ms, source)


def pair_with_files(
    labels: SegmentsByUser, users: Collection[str], source: str | Path, *, keep_unlabelled: bool = False
) -> dict[str, list[Segment]]:
    """The labels of the `users` who have a file, in time order. It needs no file to be read.

    A user without labels is left out, or with `keep_unlabelled` gets an empty list.
    """
    labels = with_known_users(labels, users)
    if not any(user in labels for user in users):
        examples = (
            f"the labels have {', '.join(list(labels)[:3])}; the files are {', '.join(list(users)[:3]) or 'none'}"
        )
        raise WearsegError(source, f"the labels name nobody with a recording ({examples})", ID_REMEDY)
    if unlabelled := [user for user in users if user not in labels]:
        warn(f"warning: files without labels{'' if keep_unlabelled else ', left out'}: {', '.join(unlabelled)}")
    if absent := sorted(labels.keys() - set(users)):
        warn(f"warning: labelled people without a readable file, left out: {', '.join(absent)}. {ID_REMEDY}.")
    kept = [user for user in users if keep_unlabelled or user in labels]
    return {user: sorted(labels.get(user, []), key=lambda segment: segment.start_ms) for user in kept}


def keep_recorded(
    labels: SegmentsByUser, sessions_ms: Mapping[str, Spans], source: str | Path
) -> dict[str, list[Segment]]:
    """The labels that touch their recording. One partly outside is named, and kept.

    A user without any is left out, but one whose labels are background throughout gets an empty list.
    Labels that are surely on another clock or another file's are not used, since those that hit are wrong as well.
    """
    if unread := sorted(labels.keys() - sessions_ms.keys()):
        warn(f"warning: labelled people without a readable file, left out: {', '.join(unread)}")
    labels = {user: labels[user] for user in sorted(labels) if user in sessions_ms}
    resting = {user: own for user, own in labels.items() if own and all(s.category == BACKGROUND for s in own)}
    labels = {user: own for user, own in labels.items() if user not in resting}
    kept = {user: [s for s in labels[user] if recorded_ms(s, sessions_ms[user])] for user in labels}
    diagnoses = _diagnose(labels, sessions_ms)
    kept.update({user: [] for found in diagnoses if found.all_wrong for user in found.users})
    widest = max(diagnoses, key=lambda found: len(found.users), default=None)
    refusal = None if any(kept.values()) else widest
    for found in diagnoses:
        left_out = sum(len(labels[user]) - len(kept[user]) for user in found.users)
        if found is not refusal:
            warn(f"warning: {found.cause}; labels left out: {left_out}. {found.remedy}.")
    for user in labels:
        if not any(user in found.users for found in diagnoses):
            _name_unrecorded(user, labels[user], sessions_ms[user])
    if refusal:
        raise WearsegError(source, refusal.cause, refusal.remedy)
    if not any(kept.values()):
        remedy = f"Check the labels' time zone. {ID_REMEDY}"
        raise WearsegError(source, "there is no readable file with a label inside it", remedy)
    kept = {user: segments for user, segments in kept.items() if segments}
    kept |= {user: [] for user, own in resting.items() if _rests_throughout(user, own, sessions_ms[user])}
    return dict(sorted(kept.items()))


def warn_of_unmatched(labels: SegmentsByUser, predicted: SegmentsByUser, source: str | Path) -> None:
    """Name the people who score 0 because only one side has them. `predicted` may have people without a segment."""
    labels = with_known_users(labels, predicted)
    if unlabelled := sorted(user for user, own in predicted.items() if own and user not in labels):
        warn(f"warning: {source}: no labels for {', '.join(unlabelled)}; each scores 0")
    if absent := sorted(labels.keys() - predicted.keys()):
        cause = f"no recording or submitted row for the labels of {', '.join(absent)}; each scores 0"
        warn(f"warning: {source}: {cause}. {ID_REMEDY}.")


def warn_of_offsets(labels: SegmentsByUser, sessions_ms: Mapping[str, Spans]) -> None:
    """Say why labels miss their recordings. For scoring, where no label is left out."""
    for found in _diagnose(with_known_users(labels, sessions_ms), sessions_ms):
        warn(f"warning: {found.cause}. {found.remedy}.")


def _diagnose(labels: SegmentsByUser, sessions_ms: Mapping[str, Spans]) -> list[Diagnosis]:
    return diagnose(labels, {user: _across_dropouts(spans) for user, spans in sessions_ms.items()})


def _rests_throughout(user: str, rests: list[Segment], sessions: Spans) -> bool:
    share = sum(recorded_ms(rest, sessions) for rest in rests) / max(sum(end - start for start, end in sessions), 1)
    if share < _SHARE_THROUGHOUT:
        warn(f"warning: {user} has only rows of background, and they cover {share:.0%} of its recording; left out")
    return share >= _SHARE_THROUGHOUT


def _name_unrecorded(user: str, segments: list[Segment], sessions: Spans) -> None:
    worn = _across_dropouts(sessions)
    for segment in segments:
        label = f"{user}: the label {segment.category} {segment.start_ms}-{segment.end_ms}"
        length_ms = segment.end_ms - segment.start_ms
        outside_ms = length_ms - recorded_ms(segment, worn)
        if not recorded_ms(segment, sessions):
            warn(f"warning: {label} falls outside its recording, left out")
        elif outside_ms > min(_MOST_UNRECORDED_MS, length_ms / 2):
            warn(f"warning: {label} falls {outside_ms / 1000:.0f} s outside its recording")


def _across_dropouts(sessions: Spans) -> Spans:
    joined: list[tuple[int, int]] = []
    for start_ms, end_ms in sorted(sessions):
        if joined and start_ms - joined[-1][1] <= _LONGEST_DROPOUT_MS:
            start_ms = joined.pop()[0]
        joined.append((start_ms, end_ms))
    return joined
