"""The long mode of the logger's model: many random files, each checked against its truth.

python -m benchmarks.logger [--cases 20000] [--first SEED] [--jobs N]
"""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.logger import check, draw
from wearseg.errors import WearsegError
from wearseg.support.console import say
from wearseg.support.workers import available_cores, map_each

_CASES_A_TASK = 50
_STREAM_EVERY = 4  # A stream costs as much as all the other checks of four cases.


def failures_of(seeds: range) -> list[tuple[int, tuple[str, ...], str]]:
    """Each failure with its seed and quirks. `draw(seed)` makes the case again."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "case.txt"
        return [
            (case.seed, case.quirks, failure)
            for case in map(draw, seeds)
            for failure in check(case, path, with_stream=case.seed % _STREAM_EVERY == 0)
        ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=20_000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=available_cores())
    args = parser.parse_args()
    seeds = range(args.first, args.first + args.cases)
    tasks = [seeds[start : start + _CASES_A_TASK] for start in range(0, len(seeds), _CASES_A_TASK)]
    done, failed, kinds = 0, set(), Counter[str]()
    for task, found in map_each(failures_of, tasks, args.jobs):
        if isinstance(found, WearsegError):
            found = [(task.start, (), f"crashed: in one of the next {len(task)} cases, {found.cause}")]
        for seed, quirks, failure in found:
            say(f"{seed} ({' '.join(quirks)}) {failure}")
            failed.add(seed)
            kinds[failure.partition(":")[0]] += 1
        done += len(task)
        say(f"{len(failed)} of {done} cases fail {dict(kinds) or ''}")
        sys.stdout.flush()  # A run that is stopped has still told its result.
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
