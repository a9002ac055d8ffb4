"""Saying which weights a build holds and what they scored. Handing in the starter weights is the worst mistake."""

from pathlib import Path

from wearseg.artifacts import read_meta
from wearseg.errors import WearsegError
from wearseg.support.files import read_json

SCORE = "holdout_score.json"
STARTER_WARNING = (
    "STARTER WEIGHTS, NOT TRAINED ON THE COMPETITION'S DATA. DO NOT HAND THIS IN.",
    "这是入门权重，未用比赛数据训练。请勿提交。",
)


def describe_weights(artifacts: Path, checkout: Path) -> str:
    """A framed block of text for the build's output and the zip's README."""
    meta = read_meta(artifacts)
    people = len(meta.train_users)
    lines = [
        *(STARTER_WARNING if is_starter(artifacts, checkout) else ()),
        f"Weights:  {artifacts.name} ({meta.recipe} recipe; networks: {len(meta.sha256)}; training files: {people})",
        f"Classes:  {', '.join(meta.classes[1:])}",
        f"Score:    {_score(artifacts / SCORE)}",
        *(f"SHA-256:  {digest[:16]}... {name}" for name, digest in meta.sha256.items()),
    ]
    return "\n".join(["=" * 100, *lines, "=" * 100])


def is_starter(artifacts: Path, checkout: Path) -> bool:
    """Whether any network is one of the checkout's. A checkout with a score has been given a run's weights."""
    if (checkout / SCORE).exists():
        return False
    try:
        shipped = read_meta(checkout)
    except WearsegError:  # The team may have removed them.
        return False
    return bool(set(read_meta(artifacts).sha256.values()) & set(shipped.sha256.values()))


def _score(path: Path) -> str:
    if not path.exists():
        return f"NONE: their folder has no {SCORE}"
    score = read_json(path)
    try:
        low, high = score["mean_user_f1_interval"]
        result = f"mean-user F1 {score['mean_user_f1']:.3f} (95 % interval {low:.3f} to {high:.3f})"
        return f"{result}, training's estimate from {len(score['per_user'])} held-out files"
    except (KeyError, TypeError, ValueError) as error:
        raise WearsegError(path, "does not hold a score", "Restore it from the folder that training wrote") from error
