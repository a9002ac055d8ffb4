"""Check the models in an artefact folder and record their checksums, after adding or removing one by hand."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from wearseg.artifacts import read_meta, seal
from wearseg.artifacts.original import load_package
from wearseg.support.console import say


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser("wearseg seal", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR")
    folder = parser.parse_args(argv).folder
    if load_package(folder):
        say(f"{folder} is a package of the original runner, which needs no sealing; nothing was changed")
        return 0
    say(f"sealed {', '.join(seal(folder, read_meta(folder)))}")
    return 0
