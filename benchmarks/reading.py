"""What dirt and length cost: a dirty file against its clean form, and ten hours against one. Linux, idle machine.

python -m benchmarks.reading WORK_DIR
"""

import argparse
import sys
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.workload import cpu_ms, measure, write_files
from wearseg import read_recording
from wearseg.reading.blocks import Block
from wearseg.reading.cleaner import Cleaner
from wearseg.support.console import format_table, say


def dirty_forms(clean: bytes) -> dict[str, bytes]:
    header, *rows = clean.splitlines(keepends=True)
    dirty = rows.copy()
    for i, at in enumerate(np.random.default_rng(0).integers(20, len(rows), 400).tolist()):
        row = rows[at]
        dirt = (header, row[:40] + b"\n", b"9\t" + row, b"0" + row[13:], row[:-3] + b"x\xff\n", b"9" + row[1:], b"\n")
        dirty[at] = (*dirt, b"".join(rows[at - 10 : at]))[i % 8] + row
    packets = (rows[i // 10 * 10][:13] + row[13:] for i, row in enumerate(rows))
    return {
        "clean": clean,
        "400 faults of 8 kinds": b"".join([header, *dirty]),
        "one stamp per 10 rows": b"".join([header, *packets]),
        "CRLF": clean.replace(b"\n", b"\r\n"),
        "commas": clean.replace(b"\t", b","),
        "UTF-16": clean.decode().encode("utf-16"),
    }


def cleaning_costs(path: Path, reading_ms: float) -> str:
    """What the health checks add to an hour's reading, and how fast that hour is cleaned a second at a time."""
    recording = read_recording(path)
    block = Block(recording.time_ms, recording.acc, recording.gyro)
    checks_ms = cpu_ms(lambda: Cleaner().close(block)) - cpu_ms(lambda: Cleaner(judge=False).close(block))

    def live() -> None:
        cleaner = Cleaner()
        for start in range(0, len(block), 100):
            cleaner.push(block.take(slice(start, start + 100)))

    return (
        f"health checks: {checks_ms:.1f} ms, {checks_ms / reading_ms:.1%} of reading\n"
        f"cleaned a second at a time: {3.6e6 / cpu_ms(live, 1):.0f} times as fast as real time"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="keeps the generated files, 0.6 GB")
    work = parser.parse_args().work.resolve()
    files = {hours: write_files(work / f"length-{hours}", 1, hours)[0] for hours in (1, 10)}
    times = {}
    for name, data in dirty_forms(files[1].read_bytes()).items():
        (work / "dirty.txt").write_bytes(data)
        times[name] = cpu_ms(partial(read_recording, work / "dirty.txt"))
    rows = [(name, round(ms), f"{ms / times['clean']:.2f}") for name, ms in times.items()]
    say(format_table(("one simulated hour", "CPU ms to read", "times clean"), rows) + "\n")
    say(cleaning_costs(files[1], times["clean"]) + "\n")

    runner = [sys.executable, "run.py", "--out-xlsx", work / "length.xlsx", "--test-data-dir"]
    start = measure([*runner, write_files(work / "minute", 1, 1 / 60)[0].parent])
    costs = {hours: measure([*runner, path.parent]) for hours, path in files.items()}
    cells = [
        (hours, f"{s:.2f}", round(mb), f"{(s - start.seconds) / hours:.3f}", round((mb - start.megabytes) / hours))
        for hours, (s, mb) in costs.items()
    ]
    say(format_table(("hours", "seconds", "peak MB", "s an hour beyond start-up", "MB an hour beyond start-up"), cells))


if __name__ == "__main__":
    main()
