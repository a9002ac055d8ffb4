"""The stream's delays and its agreement with `predict`; its speed and memory over a long day.

python -m benchmarks.live delays FOLDER LABELS [--artifacts DIR] [--files N]
python -m benchmarks.live day [--artifacts DIR] [--hours 24]
"""

import argparse
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from wearseg import Change, DataReader, Recording, Segment, Segmenter, read_labels, score
from wearseg.scoring import overlap
from wearseg.simulate import simulate
from wearseg.support.console import say

_HOUR_MS = 3_600_000


def seconds_of(recording: Recording) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray | None]]:
    """The arguments of a push for each second."""
    step = round(recording.rate_hz)
    for start in range(0, len(recording.time_ms), step):
        rows = slice(start, start + step)
        gyro = None if recording.gyro is None else recording.gyro[:, rows].T
        yield recording.time_ms[rows], recording.acc[:, rows].T, gyro


def announcement_s(bout: Segment, changes: Sequence[Change]) -> float:
    """From a labelled bout's start until its sport is first reported within it; infinite if it never is."""
    reports = (change for change in changes if change.kind != "withdrawn" and change.at_ms >= bout.start_ms)
    alike = (change for change in reports if change.segment.category == bout.category)
    within = (change for change in alike if change.ongoing or overlap(change.segment, bout) > 0)
    at_ms = next((change.at_ms for change in within if change.segment.start_ms < bout.end_ms), np.inf)
    return (at_ms - bout.start_ms) / 1000


def delays(segmenter: Segmenter, folder: Path, labels: Path, files: int | None) -> None:
    """Feed each labelled file a second at a time."""
    truth, paths = read_labels(labels), DataReader(folder).read_data().paths
    live, whole = {}, {}
    first_s, final_s, withdrawn, merged, hours, cpu_s = [], [], 0, 0, 0.0, 0.0
    for user in sorted(truth.keys() & paths.keys())[:files]:
        recording, stream = segmenter.read(paths[user]), segmenter.stream()
        began = time.process_time()
        changes = [change for second in seconds_of(recording) for change in stream.push(*second)]
        cpu_s += time.process_time() - began
        final_s += [(change.at_ms - change.segment.end_ms) / 1000 for change in changes if change.kind == "final"]
        changes += stream.finish()
        live[user], whole[user] = stream.close(), segmenter.predict(recording).segments
        first_s += [announcement_s(bout, changes) for bout in truth[user]]
        for gone in (change.segment for change in changes if change.kind == "withdrawn"):
            withdrawn += 1
            merged += any(kept.category == gone.category and overlap(kept, gone) > 0 for kept in live[user])
        hours += recording.hours

    def spread(values: list[float]) -> str:
        middle, high = np.quantile(values or [np.nan], [0.5, 0.9], method="higher")
        return f"median {middle:.0f} s, 90th percentile {high:.0f} s"

    say(f"{len(live)} files, {hours:.1f} h, {len(first_s)} labelled bouts")
    say(f"first announced: {spread(first_s)}; never: {np.isinf(first_s).sum()}")
    say(f"final, after the segment's end: {spread(final_s)} ({len(final_s)} segments, before the stream was closed)")
    say(f"withdrawn: {withdrawn / hours:.1f} an hour, of which {merged / hours:.1f} were merged into another bout")
    say(f"F1 against predict at IoU 0.9: {score(live, whole, 0.9).micro.f1:.4f}")
    say(f"speed: {3600 * hours / cpu_s:.0f} times real time")


def day(segmenter: Segmenter, hours: int) -> None:
    """The same simulated hour at 100 Hz again and again, a second at a time."""
    time_ms, counts, _ = simulate(1)
    stream = segmenter.stream()
    for hour in range(hours):
        push_s = np.empty(3600)
        for second, part in enumerate(np.split(np.arange(len(time_ms)), 3600)):
            samples = time_ms[part] + hour * _HOUR_MS, counts[part, :3], counts[part, 3:]
            began = time.process_time()
            stream.push(*samples)
            push_s[second] = time.process_time() - began
        mean_ms, longest_ms = 1000 * push_s.mean(), 1000 * push_s.max()
        pushes = f"push {mean_ms:.2f} ms on average and {longest_ms:.0f} ms at most"
        say(f"hour {hour + 1}: {1000 / mean_ms:.0f} times real time, {pushes}, process {_resident_mb():.1f} MB")
    say(f"{len(stream.close())} segments")


def _resident_mb() -> float:
    """On Linux."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("delays", "day"))
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("labels", type=Path, nargs="?")
    parser.add_argument("--artifacts", type=Path)
    parser.add_argument("--files", type=int)
    parser.add_argument("--hours", type=int, default=24)
    args = parser.parse_args()
    if args.what == "day":
        day(Segmenter(args.artifacts), args.hours)
    elif args.labels:
        delays(Segmenter(args.artifacts), args.folder, args.labels, args.files)
    else:
        parser.error("delays needs a folder and its labels")


if __name__ == "__main__":
    main()
