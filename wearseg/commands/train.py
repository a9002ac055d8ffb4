"""`wearseg train`. The code is the checkout's `train/`, which a wheel carries as `wearseg/train`."""

from collections.abc import Sequence
from importlib import import_module


def main(argv: Sequence[str]) -> int:
    return import_module("wearseg.train.command").main(argv, "wearseg train")
