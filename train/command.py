"""The training command, behind both `train/train_mstcn.py` and `wearseg train`."""

import argparse
from collections.abc import Sequence

from .options import build_parser, options_from
from .pipeline import train
from .run_folder import recorded_language


def main(argv: Sequence[str] | None = None, prog: str | None = None) -> int:
    """Train as the flags say."""
    parser = build_parser()
    parser.prog = prog or parser.prog
    train_with(parser.parse_args(argv))
    return 0


def train_with(arguments: argparse.Namespace) -> None:
    """Train as parsed flags say. `wearseg.fit` comes in here too."""
    if "language" not in arguments:
        arguments.language = recorded_language(arguments.out)
    train(options_from(arguments))
