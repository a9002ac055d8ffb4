"""Write simulated recordings as the watch would send them, their labels, and one binary file like the competition's."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.simulate import as_the_watch_sends, simulate, write_watch_file
from wearseg.submission import HEADER, submission_rows
from wearseg.support.console import say
from wearseg.support.files import write_bytes
from wearseg.support.flags import positive
from wearseg.support.sheets import write_workbook


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser("wearseg simulate", description=__doc__)
    parser.add_argument("out", type=Path, metavar="DIR")
    parser.add_argument("--people", type=positive(int), default=3, metavar="N", help="default: 3")
    parser.add_argument("--minutes", type=positive(float), default=60, metavar="M", help="each (default: 60)")
    args = parser.parse_args(argv)
    if args.out.is_dir() and any(not path.name.startswith("simulated_") for path in args.out.iterdir()):
        raise WearsegError(args.out, "holds files that are not simulated", "Choose a new folder")
    labels = {}
    for person in range(1, args.people + 1):
        user = f"simulated_{person:02}"
        time_ms, counts, labels[user] = simulate(person, args.minutes)
        write_watch_file(args.out / f"{user}.txt", *as_the_watch_sends(time_ms, counts, labels[user]))
    write_bytes(args.out / "simulated_binary.txt", b"\x00\xc6\x43\x04" + np.random.default_rng(0).bytes(50_000))
    path = write_workbook(args.out / "simulated_labels.xlsx", {"SingleSport": [HEADER, *submission_rows(labels)]})
    say(f"wrote {args.people} simulated recordings, a binary file and {path}")
    return 0
