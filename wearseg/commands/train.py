"""`wearseg train`. The code is the checkout's `train/`, which a wheel carries as `wearseg/train`."""

from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec


def main(argv: Sequence[str]) -> int:
    package = "wearseg.train" if find_spec("wearseg.train") else "train"
    return import_module(f"{package}.command").main(argv, "wearseg train")
