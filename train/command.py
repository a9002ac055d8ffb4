"""The training command, behind both `train/train_mstcn.py` and `wearseg train`."""

from collections.abc import Sequence

from .options import build_parser, options_from
from .pipeline import train


def main(argv: Sequence[str] | None = None, prog: str | None = None) -> int:
    """Train as the flags say."""
    parser = build_parser()
    parser.prog = prog or parser.prog
    train(options_from(parser.parse_args(argv)))
    return 0
