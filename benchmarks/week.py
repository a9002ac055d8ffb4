"""Time and peak memory on a simulated week at 100 Hz, in the runner and in training's survey and feature cache.

    python -m benchmarks.week FOLDER [--days 7] [--formats cwa text]

The week takes 0.3 GB as an Axivity .cwa, and 7 GB as the watch's text. Files already in FOLDER are reused.
"""

import argparse
import shutil
import sys
from pathlib import Path

from benchmarks.daily_week import write_week
from benchmarks.workload import measure
from wearseg.simulate import in_packets, simulate, write_watch_file
from wearseg.support.console import format_table, say

# One stretch is simulated, and repeated with the first six digits of its timestamps counting up.
_STRETCH_S, _FIRST_DIGITS = 10_000, 176_000
_CACHE = """
import sys
from pathlib import Path
from train.data.cache import cache_features
from train.data.survey import survey_file
from wearseg import Segmenter
path, folder = map(Path, sys.argv[1:])
survey_file(path)
cache_features([path], Segmenter().artifacts.meta.features, folder, jobs=1)
"""


def write_text_week(path: Path, days: int) -> None:
    """The watch's 33 columns, with a gyroscope, and ten rows to a timestamp."""
    time_ms, counts, _ = simulate(0, _STRETCH_S / 60)
    write_watch_file(path, in_packets(time_ms), counts)
    header, _, rows = path.read_bytes().partition(b"\n")
    stretch = b"\n" + rows.rstrip()
    with path.open("wb") as file:
        file.write(header)
        for number in range(-(-days * 86_400 // _STRETCH_S)):
            text = stretch
            for separator in (b"\n", b"\t"):
                text = text.replace(b"%b%d" % (separator, _FIRST_DIGITS), b"%b%d" % (separator, _FIRST_DIGITS + number))
            file.write(text)


_FORMATS = {"cwa": ("week.cwa", write_week), "text": ("week.txt", write_text_week)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--formats", nargs="+", choices=_FORMATS, default=list(_FORMATS))
    args = parser.parse_args()

    rows = []
    for name in args.formats:
        file_name, write = _FORMATS[name]
        out = args.folder.resolve() / f"{name}_{args.days}"
        path = out / "data" / file_name
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            write(out / "unfinished", args.days)
            (out / "unfinished").rename(path)
        outputs = ["--out-xlsx", out / "submission.xlsx", "--csv", "--report", out / "report.html"]
        commands = {
            "runner": ["-m", "wearseg", "run", "--test-data-dir", path.parent, *outputs],
            "survey and cache": ["-c", _CACHE, path, out / "cache"],
        }
        for step, arguments in commands.items():
            cost = measure([sys.executable, *arguments], repeats=1)
            rows.append([name, round(path.stat().st_size / 1e6), step, round(cost.seconds), round(cost.megabytes)])
        shutil.rmtree(out / "cache")
    say(format_table(["format", "file MB", "step", "seconds", "peak MB"], rows))


if __name__ == "__main__":
    main()
