"""`wearseg.score`: segments in any of their usual forms, brought to the scorer."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from wearseg import scoring
from wearseg.errors import WearsegError, WearsegWarning, wrong_type
from wearseg.frames import NAIVE_CLOCK, is_frame
from wearseg.labels import read_labels, read_submission
from wearseg.labels.headings import column_for
from wearseg.prediction import Prediction
from wearseg.scoring import Score
from wearseg.scoring.segmental import spelt_alike
from wearseg.segments import Segment, with_known_users
from wearseg.support.arrays import milliseconds
from wearseg.support.keywords import reworded, with_keywords
from wearseg.support.ledger import listed

_ONE_PERSON = "one person"
_WANTED = "a list of segments, a Prediction, a DataFrame, a path, or a dict by user id"
_FEWEST_TO_COMPARE = 2  # One false alarm may well lie apart from one label.

_People = dict[str, list[Segment]]


def score(
    predicted: Any, truth: Any, iou: float = 0.5, *, time_zone: str | None = None, classes: Sequence[str] | None = None
) -> Score:
    """Score segments against labels, as the competition does.

    A predicted segment is a hit if it overlaps a label of its class by more than `iou`. Each label counts once.
    Everyone who is on either side is scored. Ids and class names may be spelt differently on the two.

    Args:
        predicted: One person's `Prediction`, list of (category, start_ms, end_ms) or DataFrame. For several people,
            a dict of those by user id, or a DataFrame or a file with the columns user_id, category, start and end.
        truth: The labels, in any of the same forms and on the same clock.
        iou: The intersection over union that a hit must exceed, from 0 to 1.
        time_zone: Like `Asia/Shanghai`, for dates that state none.
        classes: The only classes that a table of labels may have, as for `read_labels`.

    Returns:
        A `Score`. Its `mean_user_f1` is the competition's figure.

    Example:
        >>> score([("run", 0, 50_000)], [("run", 0, 60_000)]).mean_user_f1
        1.0
    """
    if not (isinstance(iou, Real) and 0 <= iou <= 1):
        raise WearsegError("iou", f"is {iou!r}", "Give a number from 0 to 1")
    zone = str(time_zone) if time_zone else _zone_of(predicted)
    with reworded(_as_called):
        found = _gather(predicted, "predicted", lambda table: read_submission(table, time_zone=zone, classes=classes))
        true = _gather(truth, "truth", lambda table: read_labels(table, time_zone=zone, classes=classes))

    if isinstance(found, list):
        name = predicted.overview.user_id if isinstance(predicted, Prediction) and predicted.overview else _ONE_PERSON
        name, own = (name, true) if isinstance(true, list) else _partner(true, name, "truth")
        found, true = {name: found}, {name: own}
    elif isinstance(true, list):
        name, own = _partner(found, _ONE_PERSON, "predicted")
        found, true = {name: own}, {name: true}
    result = scoring.score(found, true, iou)
    if not result.micro.tp and _lie_apart(found, true):
        doubt = "predicted and truth have no time in common; check that they have the same clock, unit and time zone"
        warnings.warn(doubt, WearsegWarning, stacklevel=2)
    return result


def _as_called(message: str) -> str:
    """A message of the command, with the remedies that `score` has."""
    message = message.replace("--labels-from-start s", "the headings start_s and end_s")
    return with_keywords(message, ("--time-zone", "--classes"))


def _lie_apart(found: _People, true: _People) -> bool:
    """Whether everyone's segments are all before their labels, or all after them."""
    pairs = [pair for pair in spelt_alike(found, true).values() if min(map(len, pair)) >= _FEWEST_TO_COMPARE]
    return bool(pairs) and all(_is_before(one, other) or _is_before(other, one) for one, other in pairs)


def _is_before(earlier: list[Segment], later: list[Segment]) -> bool:
    return max(segment.end_ms for segment in earlier) <= min(segment.start_ms for segment in later)


def _gather(given: Any, argument: str, read: Callable[[Any], _People]) -> _People | list[Segment]:
    """Segments by user id, or a plain list where `given` does not say whose they are."""
    if isinstance(given, Mapping):
        return {str(user): _one_person(own, f"{argument}[{user!r}]", read) for user, own in given.items()}
    if isinstance(given, str | os.PathLike):
        return read(given)
    if is_frame(given) and _has_ids(given):
        return _read_frame(given, read)
    return _one_person(given, argument, read)


def _one_person(given: Any, argument: str, read: Callable[[Any], _People]) -> list[Segment]:
    if isinstance(given, Prediction):
        return given.segments
    if is_frame(given):
        people = _read_frame(_with_user_id(given, _ONE_PERSON), read)
        return _partner(people, _ONE_PERSON, argument)[1]
    if not isinstance(given, Iterable) or isinstance(given, str | bytes | Mapping):
        raise wrong_type(argument, given, _WANTED)
    return [_segment(row, argument) for row in given]


def _read_frame(frame: Any, read: Callable[[Any], _People]) -> _People:
    """pandas' durations are times on a clock that counts from 0, as they are in a recording's frame."""
    if not len(frame):
        return {}
    for name in frame.select_dtypes("timedelta") if hasattr(frame, "index") else ():
        if (role := column_for(name)) in ("start", "end"):
            frame = frame.drop(columns=name).assign(**{f"{role}_ms": milliseconds(frame[name], name)})
    return read(frame)


def _segment(row: Any, argument: str) -> Segment:
    has_three_or_four = isinstance(row, Sequence | np.ndarray) and len(row) in (3, 4)
    if not has_three_or_four or not all(isinstance(value, Real) for value in row[1:]) or not row[1] <= row[2]:
        remedy = "Give each segment as (category, start_ms, end_ms), with the start first"
        raise WearsegError(argument, f"holds {repr(row)[:80]}, which is not a segment", remedy)
    return Segment(str(row[0]), *row[1:])


def _partner(people: _People, name: str, argument: str) -> tuple[str, list[Segment]]:
    """The id and the segments that belong beside one person's: those of that name, or the only ones."""
    if len(people) <= 1:
        return next(iter(people.items()), (name, []))
    people = with_known_users(people, [name])
    if name not in people:
        cause = f"holds several people ({listed(list(people))}) where one is needed"
        raise WearsegError(argument, cause, "Give one person's on both sides, or both by user id")
    return name, people[name]


def _with_user_id(frame: Any, user: str) -> Any:
    """A frame of segments with a column of ids. One that has them stays as it is."""
    if _has_ids(frame):
        return frame
    if hasattr(frame, "with_columns"):  # Polars
        return frame.hstack(type(frame)({"user_id": [user] * len(frame)}))
    return frame.assign(user_id=user)


def _has_ids(frame: Any) -> bool:
    index_names = frame.index.names if hasattr(frame, "index") else ()
    return any(column_for(heading) == "user_id" for heading in (*frame.columns, *index_names))


def _zone_of(predicted: Any) -> str | None:
    """Where the recordings' datetimes had no zone and were taken as UTC, so are the labels'."""
    predictions = list(predicted.values()) if isinstance(predicted, Mapping) else [predicted]
    clocks = {own.overview.origin.clock if isinstance(own, Prediction) and own.overview else "" for own in predictions}
    return "UTC" if clocks == {NAIVE_CLOCK} else None
