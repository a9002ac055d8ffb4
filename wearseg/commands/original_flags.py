"""The original runner's flags, so that its documented commands work unchanged."""

import argparse
from pathlib import Path

from wearseg.artifacts import Artifacts, Overrides, load_artifacts
from wearseg.support.console import warn
from wearseg.support.flags import positive

_UNUSED = ("repo", "dataset", "split", "epoch")  # They found files on the machine of that runner's author.


def add_original_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the original runner's flags").add_argument
    add("--device", metavar="NAME", help="cpu or cuda; the CPU is used in both cases")
    add("--model-paths", type=_paths, default=(), metavar="A,B", help="default: all in models/")
    add("--config-json", type=_path, metavar="FILE", help="default: best_cfg.json")
    add("--window-ms", type=positive(int), metavar="MS", help="default: the weights' own, or 2560")
    add("--stride-ms", type=positive(int), metavar="MS", help="default: the weights' own, or 640")
    add("--min-points", type=_rows, metavar="N", help="rows that a window needs (default: the weights' own, or 30)")
    for name in _UNUSED:
        add(f"--{name}", help=argparse.SUPPRESS)


def load_weights(args: argparse.Namespace) -> Artifacts:
    """The weights that `--artifacts` and those flags name. A flag that has no effect is told of."""
    if args.device not in (None, "cpu"):
        warn(f"note: --device {args.device}: this runner always computes on the CPU")
    if unused := [f"--{name}" for name in _UNUSED if getattr(args, name) is not None]:
        warn(f"warning: not used: {', '.join(unused)}. Name the weights with --artifacts or --model-paths")
    overrides = Overrides(args.model_paths, args.config_json, args.window_ms, args.stride_ms, args.min_points)
    return load_artifacts(args.artifacts, overrides)


def _path(text: str) -> Path | None:
    return Path(text) if text else None


def _paths(text: str) -> tuple[Path, ...]:
    return tuple(Path(name.strip()) for name in text.split(",") if name.strip())


def _rows(text: str) -> int:
    """A window always needs one row."""
    return max(int(text), 1)
