"""Running a stored model on people it has never seen."""

from collections.abc import Sequence

from wearseg.edge.data.people import Person
from wearseg.edge.data.windows import UNLABELLED, cut
from wearseg.edge.evaluation.predict import Prediction, predict
from wearseg.edge.run import Run
from wearseg.errors import WearsegError
from wearseg.segments import class_key, user_key
from wearseg.support.console import say, warn


def evaluate(run: Run, people: Sequence[Person]) -> list[Prediction]:
    """Predictions for those of `people` who, by id and by checksum, had no part in training or calibration."""
    card = run.card
    used = {user_key(name) for name in card.split.train + card.split.validation}
    fresh = [person for person in people if user_key(person.name) not in used and person.sha256 not in card.seen]
    if not fresh:
        cause = "was trained or calibrated on every one of these people"
        raise WearsegError(card.model_id, cause, "Give other people's recordings, under ids of their own")
    if len(fresh) < len(people):
        say(f"left out {len(people) - len(fresh)} people whom the model was trained or calibrated on")

    windows = [cut(person, card.classes, card.config.preprocessing) for person in fresh]
    present = {label for own in windows for label in own.labels.tolist()} - {UNLABELLED}
    if not present:
        cause = f"finds no window labelled with one of its classes ({', '.join(card.classes)})"
        raise WearsegError(card.model_id, cause, "Check the labels' names, times and user ids")
    if absent := [name for label, name in enumerate(card.classes) if label not in present]:
        warn(f"warning: these people have no window of {', '.join(absent)}; the scores cover the other classes")
    expected = {class_key(name) for name in card.classes + card.config.leave_out}
    labelled = {segment.category for person in fresh for segment in person.segments}
    if foreign := sorted(name for name in labelled if class_key(name) not in expected):
        warn(f"warning: the model does not know {', '.join(foreign)}; those windows are not scored")
    return [predict(run, own) for own in windows]
