"""The runner against a plain baseline, as whole processes, and each stage against its floor. Linux, idle machine.

python -m benchmarks.speed WORK_DIR [--files 40] [--frozen dist_submit/submit_runner]
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from benchmarks.workload import cpu_ms, measure, write_files
from train.options import Options
from train.pipeline import train
from wearseg import Segmenter, read_recording, read_submission
from wearseg.decoding import decode
from wearseg.features import extract
from wearseg.segmenter import compute_logits
from wearseg.support.console import format_table, say
from wearseg.support.text import BLOCK_BYTES
from wearseg.support.workers import map_all


def stages(job: tuple[Path, Path | None]) -> list[tuple[str, float, float | None]]:
    """CPU milliseconds of each stage on one file, with its floor where it has one."""
    path, artifacts = job[0], Segmenter(job[1]).artifacts
    meta, config, networks = artifacts.meta, artifacts.config, artifacts.networks
    recording = read_recording(path)
    windows = extract(recording, meta.features)
    logits = compute_logits(windows, meta, networks)

    def read_bytes() -> None:
        with path.open("rb") as file:
            while file.read(BLOCK_BYTES):
                pass

    square = np.ones((1024, 1024), np.float32)
    products_per_ms = 1024**3 / cpu_ms(lambda: square @ square)
    products = len(windows.features) * sum(
        net.sizes.maps**2 * (5 * net.sizes.layers + 4 * net.sizes.stages * net.sizes.stage_layers)
        + net.sizes.maps * (net.inputs + net.classes * (1 + 2 * net.sizes.stages))
        for net in networks.values()
    )
    return [
        ("read, parse, clock", cpu_ms(lambda: read_recording(path)), cpu_ms(read_bytes)),
        ("features", cpu_ms(lambda: extract(recording, meta.features)), None),
        ("networks", cpu_ms(lambda: compute_logits(windows, meta, networks)), products / products_per_ms),
        ("decoding", cpu_ms(lambda: decode(logits.probabilities(config), windows, meta.classes, config)), None),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="keeps the generated files, 2 GB")
    parser.add_argument("--files", type=int, default=40)
    parser.add_argument("--frozen", type=Path, help="a built runner, to time its start-up")
    args = parser.parse_args()
    work, python = args.work.resolve(), sys.executable
    data, classic = work / f"hours-{args.files}", work / f"classic-{args.files}"
    paths = write_files(data, args.files)
    # Only the size of these weights matters here, not their skill.
    train(Options(data, data / "labels.csv", classic, "classic", steps=20, holdout=0))

    def runner(name: str, *flags: object) -> list[object]:
        return [python, "run.py", "--test-data-dir", data, "--out-xlsx", work / f"{name}.xlsx", *flags]

    # Taking turns, so that a change in the machine's pace meets both.
    turns = [[measure(runner(f"jobs-{jobs}", "--jobs", jobs), repeats=1) for jobs in (1, 2)] for _ in range(3)]
    one, two = map(min, zip(*turns, strict=True))
    costs = {
        "baseline": measure([python, "-m", "benchmarks.baseline", data, classic, work / "baseline.xlsx"], repeats=1),
        "shipped weights, --jobs 2": two,
        "shipped weights, --jobs 1": one,
        "three classic seeds, --jobs 2": measure(runner("classic", "--jobs", 2, "--artifacts", classic), repeats=2),
    }
    rows = [(name, f"{s:.1f}", f"{costs['baseline'].seconds / s:.1f}", round(mb)) for name, (s, mb) in costs.items()]
    say(f"\n{args.files} simulated one-hour files of {paths[0].stat().st_size / 1e6:.0f} MB")
    say(format_table(("", "seconds", "times the baseline", "peak MB a process"), rows))
    same = read_submission(work / "jobs-1.xlsx") == read_submission(work / "jobs-2.xlsx")
    say(f"--jobs 2 is {one.seconds / two.seconds:.2f} times as fast as --jobs 1; the same rows: {same}")

    for (_, folder), result in map_all(stages, [(paths[0], None), (paths[0], classic)], 1):
        cells = [(name, f"{ms:.1f}", "" if floor is None else f"{floor:.1f}") for name, ms, floor in result]
        say("\n" + format_table(("classic" if folder else "shipped", "CPU ms an hour", "floor"), cells))

    if args.frozen:
        program, tiny = args.frozen.resolve() / "submit_runner", write_files(work / "minute", 1, 1 / 60)[0].parent
        bare = measure([python, "-c", "import numpy"], 15).seconds
        say(f"\nimport numpy: {bare:.3f} s")
        for name, flags in {
            "--help": ["--help"],
            "a whole run on one minute": ["--test-data-dir", tiny, "--out-xlsx", work / "tiny.xlsx"],
        }.items():
            seconds = measure([program, *flags], 15).seconds
            say(f"frozen, {name}: {seconds:.3f} s, {seconds / bare:.1f} times")


if __name__ == "__main__":
    main()
