"""Saying which weights a build holds and what they scored. Handing in the starter weights is the worst mistake."""

from dataclasses import replace
from pathlib import Path
from textwrap import wrap

from wearseg.artifacts import META, Meta, read_meta
from wearseg.artifacts.original import load_package
from wearseg.errors import WearsegError
from wearseg.support.files import read_json

SCORE = "holdout_score.json"
STARTER_WARNING = (
    "STARTER WEIGHTS, NOT TRAINED ON THE COMPETITION'S DATA. DO NOT HAND THIS IN.",
    "这是入门权重，未用比赛数据训练。请勿提交。",
)
_WIDTH = 100
_NEAR_ZERO = 0.2  # As in training, for runs that are older than its cautions.


def describe_weights(artifacts: Path, checkout: Path) -> str:
    """A framed block of text for the build's output and the zip's README."""
    meta = _with_steps(read_meta(artifacts), artifacts)
    lines = list(STARTER_WARNING) if is_starter(artifacts, checkout) else []
    if meta.shortened:
        lines += [
            f"SHORTENED RUN: {meta.shortened}. Train in full before you hand in.",
            "这次训练被 --max-minutes 缩短了。提交前请完整训练一次。",
        ]
    training_files = "not recorded" if meta.features.is_original else len(meta.train_users)
    counts = f"networks: {len(meta.sha256)}; training files: {training_files}"
    no_score = ["Score:    NONE: an original package has no estimate; --tune-only makes one"]
    lines += [
        f"Weights:  {artifacts.name} ({meta.recipe} recipe; {counts})",
        f"Classes:  {', '.join(meta.classes[1:])}",
        *(no_score if load_package(artifacts) else _score_lines(artifacts / SCORE)),
        *(f"SHA-256:  {digest[:16]}... {name}" for name, digest in meta.sha256.items()),
    ]
    return "\n".join(["=" * _WIDTH, *lines, "=" * _WIDTH])


def used_model_files(artifacts: Path) -> list[Path]:
    """What a build takes from `models/`. An original package may lie among the leftovers of other weights."""
    if package := load_package(artifacts):
        return list(package.paths.values())
    return [*(artifacts / "models" / name for name in read_meta(artifacts).sha256), artifacts / META]


def is_starter(artifacts: Path, checkout: Path) -> bool:
    """Whether any network is one of the checkout's. A checkout with a score has been given a run's weights."""
    if (checkout / SCORE).exists():
        return False
    try:
        shipped = read_meta(checkout)
    except WearsegError:  # The team may have removed them.
        return False
    if shipped.features.is_original:  # The team has copied its package over them.
        return False
    return bool(set(read_meta(artifacts).sha256.values()) & set(shipped.sha256.values()))


def _with_steps(meta: Meta, artifacts: Path) -> Meta:
    """Older runs recorded their steps only in their logs."""
    if meta.steps_planned:
        return meta
    logs = [read_json(path) for path in artifacts.glob("logs/[!.]*.json")]
    done = sum(log.get("steps", 0) for log in logs)
    return replace(meta, steps_done=done, steps_planned=sum(log.get("planned_steps", 0) for log in logs))


def _score_lines(path: Path) -> list[str]:
    """Training's estimate, and the cautions that came with it."""
    if not path.exists():
        return [f"Score:    NONE: their folder has no {SCORE}"]
    score = read_json(path)
    try:
        low, high = score["mean_user_f1_interval"]
        result = f"mean-user F1 {score['mean_user_f1']:.3f} (95 % interval {low:.3f} to {high:.3f})"
        # Older runs did not record who is behind each file.
        who = f"{len(score['per_person'])} people" if "per_person" in score else f"{len(score['per_user'])} files"
        lines = [f"Score:    {result}, training's estimate from {who}"]
        cautions = score.get("cautions", [])
        if not cautions and score["mean_user_f1"] < _NEAR_ZERO:
            cautions = ["The estimate is near zero, so something is wrong: do not hand these weights in."]
        for caution in cautions:
            lines += wrap(caution, _WIDTH, initial_indent="CAUTION:  ", subsequent_indent=" " * 10)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise WearsegError(path, "does not hold a score", "Restore it from the folder that training wrote") from error
    if cautions:
        lines.append("估计分数有问题，提交前请先查看训练报告。")
    return lines
