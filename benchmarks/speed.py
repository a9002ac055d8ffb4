"""The runner against a plain baseline, as whole processes, and each stage against its floor. Linux, idle machine.

python -m benchmarks.speed WORK_DIR [--files 40] [--frozen dist_submit/submit_runner]

The baseline runs three networks of the original runner's size, 22 million parameters each. Our runner is timed with
the same weights, and with the shipped ones.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import torch

from benchmarks.original_package import CLASSES, write_package
from benchmarks.workload import cpu_ms, measure, measure_together, write_files
from train.fitting.mstcn import MSTCN2
from wearseg import Segmenter, read_recording, read_submission
from wearseg.decoding import decode
from wearseg.features import extract
from wearseg.features.original import ORIGINAL_NAMES
from wearseg.network.forward import Sizes
from wearseg.segmenter import compute_logits
from wearseg.support.console import format_table, say
from wearseg.support.text import BLOCK_BYTES
from wearseg.support.workers import map_all

ORIGINAL_SIZES = Sizes(maps=256, layers=12, stages=5, stage_layers=12)


def write_true_size_package(folder: Path) -> None:
    """Only the size of these weights matters here, so they are random."""
    torch.manual_seed(0)
    models = [MSTCN2(len(ORIGINAL_NAMES), len(CLASSES), ORIGINAL_SIZES) for _ in range(3)]
    write_package(folder, [model.state_dict() for model in models])


def stages(path: Path) -> list[tuple[str, float, float | None]]:
    """CPU milliseconds of each stage on one file with the shipped weights, and its floor where it has one."""
    artifacts = Segmenter().artifacts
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
    data, package = work / f"hours-{args.files}", work / "true-size"
    paths = write_files(data, args.files)
    write_true_size_package(package)

    def runner(name: str, *flags: object) -> list[object]:
        return [python, "run.py", "--test-data-dir", data, "--out-xlsx", work / f"{name}.xlsx", *flags]

    # Taking turns, so that a change in the machine's pace meets both.
    turns = [[measure_together(runner(f"jobs-{jobs}", "--jobs", jobs)) for jobs in (1, 2)] for _ in range(3)]
    one, two = map(min, zip(*turns, strict=True))
    baseline = measure_together([python, "-m", "benchmarks.baseline", data, package, work / "baseline.xlsx"])
    usages = {
        "baseline, 3 x 22 million parameters": baseline,
        "the same weights, --jobs 2": measure_together(runner("same", "--jobs", 2, "--artifacts", package)),
        "shipped weights, --jobs 2": two,
        "shipped weights, --jobs 1": one,
    }
    rows = []
    for name, usage in usages.items():
        by_clock, by_cpu = baseline.seconds / usage.seconds, baseline.cpu_seconds / usage.cpu_seconds
        figures = (usage.seconds, by_clock, usage.cpu_seconds, by_cpu)
        rows.append((name, *(f"{figure:.2f}" for figure in figures), round(usage.megabytes)))
    say(f"\n{args.files} simulated one-hour files of {paths[0].stat().st_size / 1e6:.0f} MB")
    header = ("", "seconds", "times as fast", "CPU seconds", "times as fast", "peak MB, all processes")
    say(format_table(header, rows))
    same = read_submission(work / "jobs-1.xlsx") == read_submission(work / "jobs-2.xlsx")
    say(f"--jobs 2 is {one.seconds / two.seconds:.2f} times as fast as --jobs 1; the same rows: {same}")

    [(_, times)] = map_all(stages, paths[:1], 1)
    cells = [(name, f"{ms:.1f}", "" if floor is None else f"{floor:.1f}") for name, ms, floor in times]
    say("\n" + format_table(("shipped weights", "CPU ms an hour", "floor"), cells))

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
