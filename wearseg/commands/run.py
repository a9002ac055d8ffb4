"""The runner's command line. Its frozen form has no docstrings, so no text for users comes from one."""

import argparse
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from itertools import count
from pathlib import Path

from wearseg import __version__
from wearseg.artifacts import Artifacts
from wearseg.cohort.files import data_files
from wearseg.commands.original_flags import add_original_flags, load_weights
from wearseg.errors import WearsegError
from wearseg.reading.folder import DataReader, RecordingTexts
from wearseg.reading.options import reading_options
from wearseg.runner import WORKER_BYTES, Outcome, map_files, segment_file
from wearseg.segmenter import Segmenter
from wearseg.segments import SegmentsByUser
from wearseg.submission import DataOutput, submission_rows, write_segments_csv, write_segments_json
from wearseg.support.console import say, warn
from wearseg.support.files import check_outputs
from wearseg.support.flags import add_label_options, add_reading_options, label_options, positive
from wearseg.support.limits import available_cores, available_memory
from wearseg.support.workers import listening

_SUMMARY = "Find the sports in a folder of recordings and write the submission workbook."
_MOST_DEFAULT_JOBS = 8  # Beyond this the disk is the limit, and each worker still costs memory.
_MOST_SHEET_ROWS = 2**20 - 1  # Excel's limit, less the header.
_PROCESS_BYTES = 80e6  # Python and NumPy in the process that hands out the work.


def main(
    argv: Sequence[str],
    prog: str | None = "wearseg run",
    reader: type[DataReader] = DataReader,
    output: type[DataOutput] = DataOutput,
) -> int:
    """Check everything that can be checked, segment every file, and write the workbook first."""
    began, args = time.perf_counter(), _parse(argv, prog)
    segmenter = Segmenter(load_weights(args))
    for note in segmenter.artifacts.notes:
        warn(f"warning: {note}")
    if shortened := segmenter.artifacts.meta.shortened:
        warn(f"warning: these weights are from a shortened run: {shortened}")
    folder = reader(args.test_data_dir)  # A subclass may take no more than the organiser's one argument.
    folder.options = reading_options(args)
    files = folder.read_data()
    truth = _read_truth(args, files)
    _check_destinations(args, files)

    outcomes, skipped = _segment_all(args, segmenter, files)
    if not outcomes:
        cause = "holds no readable recording, so no workbook was written"
        raise WearsegError(args.test_data_dir, cause, "See each file's reason above")
    segments = {user: outcomes[user].segments for user in sorted(outcomes)}
    written = [_write_result(args, segments, output)]
    for path, write in ((args.csv, write_segments_csv), (args.json, write_segments_json)):
        if path and path not in written:
            written.append(write(path, segments))
    if args.report:
        from wearseg.report.run import write_run_report

        write_run_report(args.report, outcomes, skipped, truth, args.language, args.time_zone)
        written.append(args.report)
    if truth is not None:
        from wearseg.labels import warn_of_mismatch, warn_of_unmatched

        warn_of_unmatched(truth, segments, args.labels)
        warn_of_mismatch(truth, segments, args.labels)
    if not args.quiet:
        _summarise(outcomes, len(skipped), truth)
        say(f"wrote {', '.join(map(str, written))} in {time.perf_counter() - began:.1f} s")
    return 0


def _parse(argv: Sequence[str], prog: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog, description=_SUMMARY)
    add = parser.add_argument
    add("--test-data-dir", type=Path, default="./test_data", metavar="DIR", help="default: %(default)s")
    add("--out-xlsx", type=Path, default="./submission.xlsx", metavar="FILE", help="default: %(default)s")
    add("--artifacts", type=Path, metavar="DIR", help="a run or an original package (default: the shipped one)")
    add("--jobs", type=positive(int), metavar="N", help=f"workers (default: the cores, up to {_MOST_DEFAULT_JOBS})")
    add("--quiet", action="store_true", help="print only skipped files, warnings and errors")
    add("--resume", type=Path, nargs="?", const=True, metavar="DIR", help="keep each file's result, and use those kept")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, whose workers see the same paths; implies --resume")
    for kind in ("csv", "json"):
        add(f"--{kind}", type=Path, nargs="?", const=True, metavar="FILE", help="also write this, with confidence")
    add("--report", type=Path, metavar="FILE", help="also write an HTML page of what was found")
    add("--language", choices=("en", "zh"), default="en", help="of the report (default: %(default)s)")
    add("--labels", type=Path, metavar="FILE", help="score against these, and mark them in the report")
    add_label_options(parser)
    add_reading_options(parser)
    add_original_flags(parser)
    add("--version", action="version", version=f"wearseg {__version__}")
    args = parser.parse_args(argv)
    if args.id_alias_file and not args.labels:
        parser.error("--id-alias-file corrects the ids of --labels; give both")
    for kind in ("csv", "json"):
        if getattr(args, kind) is True:
            setattr(args, kind, args.out_xlsx.parent / f"{args.out_xlsx.stem}.{kind}")
    return args


def _read_truth(args: argparse.Namespace, files: RecordingTexts) -> SegmentsByUser | None:
    if not (args.labels or args.time_zone):
        return None
    from wearseg.labels import parse_time_zone, read_labels

    if args.time_zone:
        parse_time_zone(args.time_zone)
    if not args.labels:
        return None
    return read_labels(args.labels, **label_options(args), recordings=files, reading=reading_options(args))


def _check_destinations(args: argparse.Namespace, files: RecordingTexts) -> None:
    inputs = (*data_files(files), args.labels, args.id_alias_file, args.config_json, *args.model_paths)
    check_outputs((args.out_xlsx, args.csv, args.json, args.report), inputs)


def _segment_all(
    args: argparse.Namespace, segmenter: Segmenter, files: RecordingTexts
) -> tuple[dict[str, Outcome], list[WearsegError]]:
    outcomes, skipped = {}, list(files.skipped)
    for error in skipped:
        warn(f"skipped {error}")
    work = partial(segment_file, segmenter=segmenter, with_trace=bool(args.report), options=reading_options(args))
    jobs = args.jobs or _default_jobs(segmenter.artifacts)
    if args.resume or args.scheduler:
        from wearseg.commands.run_cohort import map_cohort

        results = map_cohort(work, files.paths, jobs, args)
    else:
        results = map_files(work, files.paths, jobs)
    with nullcontext() if args.quiet else listening(say):  # A long file tells its progress.
        for done, (user, result) in enumerate(results, 1):
            if isinstance(result, WearsegError):
                skipped.append(result)
                warn(f"skipped {result}")
                continue
            outcomes[user] = result
            if not args.quiet:
                say(f"[{done}/{len(files)}] {user}: {result.hours:.2f} h, {len(result.segments)} segments")
            if result.concerns:
                warn(f"warning: {files.paths[user]}: {'; '.join(result.concerns)}")
    return outcomes, skipped


def _write_result(args: argparse.Namespace, segments: SegmentsByUser, output: type[DataOutput]) -> Path:
    """The workbook, or a CSV file in its place if no sheet can hold the rows."""
    rows = submission_rows(segments)
    if len(rows) <= _MOST_SHEET_ROWS:
        path = output(rows, args.out_xlsx).save_submission()
        if path != args.out_xlsx:
            warn(f"warning: {args.out_xlsx} is locked (open in Excel?), so the result is beside it in {path}")
        return path
    # A file that the user did not name may be anything, such as the labels, so it is not replaced.
    names = (args.out_xlsx.with_suffix(f".{number}.csv" if number else ".csv") for number in count())
    path = write_segments_csv(args.csv or next(name for name in names if not name.exists()), segments)
    older = f"; {args.out_xlsx} is not from this run" if args.out_xlsx.exists() else ""
    warn(f"warning: {len(rows):,} segments do not fit in a workbook, so they are all in {path} instead{older}")
    return path


def _default_jobs(artifacts: Artifacts) -> int:
    """A worker a core, as far as the memory holds them all, each with the weights."""
    weights = sum(network.weight_bytes for network in artifacts.networks.values())
    room = (available_memory() - _PROCESS_BYTES - weights) / (WORKER_BYTES + weights)
    return max(1, int(min(available_cores(), _MOST_DEFAULT_JOBS, room)))


def _summarise(outcomes: dict[str, Outcome], skipped: int, truth: SegmentsByUser | None) -> None:
    found = Counter(segment.category for outcome in outcomes.values() for segment in outcome.segments)
    hours = sum(outcome.hours for outcome in outcomes.values())
    classes = ", ".join(f"{name} {number}" for name, number in sorted(found.items())) or "none"
    say(f"files read: {len(outcomes)} ({hours:.1f} h); skipped: {skipped}; segments: {classes}")
    if truth is not None:
        from wearseg.scoring import score_workbook

        segments = {user: outcome.segments for user, outcome in outcomes.items()}
        with_file = {user: own for user, own in truth.items() if user in outcomes}
        if 0 < len(with_file) < len(truth):
            say(f"mean without the people who were not read: {score_workbook(segments, with_file).mean_user_f1:.4f}")
        say(f"mean-user F1 {score_workbook(segments, truth).mean_user_f1:.4f}, as wearseg score gives it")
