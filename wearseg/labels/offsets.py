"""Labels on another clock than their recordings or a submission: a wrong time zone, or a watch set wrong."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wearseg.scoring import score
from wearseg.segments import Segment, SegmentsByUser, class_key

Spans = Sequence[tuple[int, int]]
"""The start and end of each recorded stretch, in epoch milliseconds."""

_MINUTE_MS, _HOUR_MS = 60_000, 3_600_000
_ZONE_STEP_MS, _WIDEST_ZONE_GAP_MS = 15 * _MINUTE_MS, 26 * _HOUR_MS
# An offset is named if it makes most labels fit, and a good share of them did not fit before.
SHARE_RECORDED, SHARE_MATCHED, _SHARE_GAINED = 0.9, 0.6, 0.2
_EDGE_BIAS_MS = 10_000
_LOOSE_EDGE = 0.1  # The share of a label that may stick out of its recording at either end.


@dataclass(frozen=True)
class Offset:
    """The labels of `users` are `late_ms` late, or early if that is negative. It is a guess unless `exact`."""

    users: tuple[str, ...]
    late_ms: int
    exact: bool

    def describe(self, other: str, by_name: bool = False) -> str:
        """The cause for a message; `other` is what the labels miss. Several users are named only `by_name`."""
        whose = f"the labels of {', '.join(self.users)}" if by_name or len(self.users) == 1 else "the labels"
        return f"{whose} miss {other} by a constant offset: they are {self.amount}"

    @property
    def amount(self) -> str:
        """Like `8 h late` or `about 3 min early`."""
        length = spell_duration(abs(self.late_ms))
        return f"{'' if self.exact else 'about '}{length} {'late' if self.late_ms > 0 else 'early'}"

    @property
    def fits_a_time_zone(self) -> bool:
        return self.late_ms % _ZONE_STEP_MS == 0 and abs(self.late_ms) <= _WIDEST_ZONE_GAP_MS

    @property
    def remedy(self) -> str:
        if self.fits_a_time_zone:
            return "Check the labels' time zone (--time-zone, for dates), or shift their times"
        return "The labels were written by another clock than the watch's. Shift their times by that much"


def without_offsets(labels: SegmentsByUser, offsets: Sequence[Offset]) -> dict[str, list[Segment]]:
    """The labels, moved to where they fit."""
    late_ms = {user: offset.late_ms for offset in offsets for user in offset.users}
    return {user: [shifted(s, -late_ms.get(user, 0)) for s in segments] for user, segments in labels.items()}


def recorded_ms(label: Segment, recorded: Spans) -> int:
    """How much of the label was recorded."""
    return sum(max(min(label.end_ms, end_ms) - max(label.start_ms, start_ms), 0) for start_ms, end_ms in recorded)


def count_inside(labels: Sequence[Segment], recorded: Spans) -> int:
    """How many of the labels lie inside one of the recorded stretches, loose edges aside."""
    ranges = ([_fitting(label, span) for span in recorded] for label in labels)
    return sum(any(low <= 0 <= high for low, high in own) for own in ranges)


def offset_from_recordings(labels: SegmentsByUser, recorded: Mapping[str, Spans]) -> Offset | None:
    """The one offset that would put nearly all these labels inside their recordings, where many are not now."""
    ranges = np.array([_fitting(s, span) for user in labels for s in labels[user] for span in recorded[user]])
    total = sum(map(len, labels.values()))
    low, high, inside_then = _deepest_overlap(ranges)
    inside_now = sum(count_inside(labels[user], recorded[user]) for user in labels)
    least_gain = max(2, total * _SHARE_GAINED)
    if inside_then < SHARE_RECORDED * total or inside_then - inside_now < least_gain:
        return None
    return Offset(tuple(labels), *_roundest(low, high))


def count_hits(labels: SegmentsByUser, predicted: SegmentsByUser, iou: float) -> int:
    """How many of the labels the submission has found."""
    return score({user: predicted[user] for user in labels}, labels, iou).micro.tp


def offsets_from_submission(labels: SegmentsByUser, predicted: SegmentsByUser, iou: float = 0.5) -> list[Offset]:
    """The offset that would make everyone's labels match the submission, or else those of single people."""

    def find(users: Collection[str]) -> Offset | None:
        theirs = {user: labels[user] for user in users}
        total, hits_now = sum(map(len, theirs.values())), count_hits(theirs, predicted, iou)
        if hits_now >= SHARE_MATCHED * total:
            return None
        pairs = [
            (true, found)
            for user in users
            for true in labels[user]
            for found in predicted[user]
            if class_key(true.category) == class_key(found.category)
        ]
        if not pairs:
            return None
        offset = Offset(tuple(users), *_commonest_lag(pairs))
        hits_then = count_hits(without_offsets(theirs, [offset]), predicted, iou)
        # Some shift always makes one pair match, so one counts only where the shift is that of a time zone.
        least_gain = max(1 if offset.late_ms % _ZONE_STEP_MS == 0 else 2, total * _SHARE_GAINED)
        return offset if hits_then >= SHARE_MATCHED * total and hits_then - hits_now >= least_gain else None

    users = [user for user in labels if labels[user] and predicted.get(user)]
    each = [offset for user in users if (offset := find([user]))]
    shared = find(users) if len(users) > 1 else None
    if shared and len(each) == 1:
        # If the others show no offset without this person, it is by accident that they fit after the shift too.
        others = [user for user in users if user not in each[0].users]
        if find(others) is None:
            return each
    return [shared] if shared else each


def _fitting(label: Segment, span: tuple[int, int]) -> tuple[float, float]:
    """The least and the most that a label can be late, if it belongs in the span."""
    slack_ms = _LOOSE_EDGE * (label.end_ms - label.start_ms)
    return label.end_ms - slack_ms - span[1], label.start_ms + slack_ms - span[0]


def _commonest_lag(pairs: list[tuple[Segment, Segment]]) -> tuple[int, bool]:
    """How late most labels are after a prediction of their class, and whether that is exact."""
    edges = np.array([[(s.start_ms, s.end_ms) for s in pair] for pair in pairs], float)  # (pairs, side, edge)
    lags = (edges[:, 0] - edges[:, 1]).mean(axis=1)
    slack = (edges[:, 0, 1] - edges[:, 0, 0]) / 4  # A shift of a quarter of its length leaves a bout matched.
    low, high, _ = _deepest_overlap(np.column_stack([lags - slack, lags + slack]))
    agreeing = lags[(lags - slack <= low) & (lags + slack >= high)]
    lag, spread = float(np.median(agreeing)), float(np.ptp(agreeing))
    zones_apart = round(lag / _ZONE_STEP_MS) * _ZONE_STEP_MS
    # Found edges may all lie a little to one side, so a lag that is this near a time zone's is that zone's.
    if zones_apart and abs(lag - zones_apart) <= min(max(spread, _EDGE_BIAS_MS), _MINUTE_MS):
        return zones_apart, True
    return round(lag), spread < 1000


def _deepest_overlap(ranges: np.ndarray) -> tuple[float, float, int]:
    """The stretch that lies in most of the ranges (ranges, 2), the nearest to 0 of several, and in how many."""
    lows, highs = np.sort(ranges[ranges[:, 0] <= ranges[:, 1]], axis=0).T
    if not len(lows):
        return 0.0, 0.0, 0
    closed = np.asarray(np.searchsorted(highs, lows))
    depth = np.searchsorted(lows, lows, "right") - closed
    best = np.where(depth == depth.max(), np.abs(lows), np.inf).argmin()
    return float(lows[best]), float(highs[closed[best]]), int(depth[best])


def _roundest(low: float, high: float) -> tuple[int, bool]:
    """The roundest offset between two, and whether it is the only one that round."""
    for step in (_HOUR_MS, 2 * _ZONE_STEP_MS, _ZONE_STEP_MS, _MINUTE_MS, 1000):
        nearest = round((low + high) / 2 / step) * step
        if low <= nearest <= high:
            return nearest, step >= _ZONE_STEP_MS and high - low < step
    return round(low), True


def shifted(segment: Segment, by_ms: int) -> Segment:
    """The segment, so much later."""
    return segment._replace(start_ms=segment.start_ms + by_ms, end_ms=segment.end_ms + by_ms)


def spell_duration(ms: int) -> str:
    """Like `8 h` or `1 min 30 s`."""
    minutes, seconds = divmod(round(ms / 1000), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24) if hours >= 48 else (0, hours)
    parts = {"days": days, "h": hours, "min": minutes, "s": seconds}
    return " ".join(f"{count} {unit}" for unit, count in parts.items() if count) or f"{ms} ms"
