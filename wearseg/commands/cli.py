"""The `wearseg` command. A subcommand's module is imported only when it is called."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from wearseg import __version__
from wearseg.errors import WearsegError
from wearseg.support.flags import add_label_options, guarded, positive

__all__ = ["add_label_options", "guarded", "main", "positive"]

# name: (module with `main(argv) -> int`, summary). A companion's extra has the companion's name.
_COMMANDS = {
    "run": ("commands.run", "find the sports in a folder of recordings and write submission.xlsx"),
    "live": ("commands.live", "report sports while they go on, from a pipe, a growing file or a replay"),
    "inspect": ("commands.inspect", "say what each recording holds, or why it cannot be read"),
    "score": ("commands.score", "score a submission against labels"),
    "label-studio": ("commands.label_studio", "write segments as predictions to correct in Label Studio"),
    "simulate": ("commands.simulate", "write simulated recordings and their labels"),
    "seal": ("commands.seal", "record new checksums after adding or removing a model by hand"),
    "train": ("commands.train", "train on a labelled folder and write the artefacts for run"),
    "daily": ("daily.cli", "intensity hours, MET, sleep and sedentary alerts from day-long recordings"),
    "hmm": ("hmm.cli", "segment with a hidden Markov model"),
    "gait": ("gait.cli", "find straight walks in motion capture"),
    "edge": ("edge.cli", "train and evaluate the on-device classifier"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand and return its exit status."""
    argv = sys.argv[1:] if argv is None else argv
    parser = argparse.ArgumentParser(
        "wearseg",
        usage="wearseg COMMAND [--help] ...",
        epilog="commands:\n" + "\n".join(f"  {name:14}{text}" for name, (_, text) in _COMMANDS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"wearseg {__version__}")
    parser.add_argument("command", choices=_COMMANDS, metavar="COMMAND", help="one of those below")
    name = parser.parse_args(argv[:1] or ["--help"]).command
    return guarded(lambda: _dispatch(name, argv[1:]))


def _dispatch(name: str, argv: Sequence[str]) -> int:
    module = _COMMANDS[name][0]
    try:
        return import_module(f"wearseg.{module}").main(argv)
    except ModuleNotFoundError as error:
        if module.startswith("commands."):
            raise
        remedy = f'Run pip install ".[{name}]" in the wearseg checkout'
        if name == "hmm" and sys.version_info >= (3, 14):
            remedy = f"hmmlearn has no wheel for Python 3.14, so use Python 3.11 to 3.13. {remedy}"
        raise WearsegError(f"wearseg {name}", f"needs the package {error.name}", remedy) from error
