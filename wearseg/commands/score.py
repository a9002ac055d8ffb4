"""Score a submission against labels, as the competition does."""

import argparse
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from statistics import fmean

from wearseg.cohort.files import data_files
from wearseg.errors import WearsegError
from wearseg.labels import read_labels, read_submission, warn_of_mismatch, warn_of_unmatched
from wearseg.labels.offsets import without_offsets
from wearseg.reading.folder import find_recordings
from wearseg.reading.options import ReadOptions, reading_options
from wearseg.reading.recording import read_recording
from wearseg.scoring import (
    Counts,
    Score,
    mean_average_precision,
    sample_f1,
    score_submitted,
    score_workbook,
    spelt_alike,
)
from wearseg.segments import SegmentsByUser, match_users, with_known_users
from wearseg.support.console import format_table, say, warn
from wearseg.support.files import check_outputs, write_json
from wearseg.support.flags import add_label_options, add_reading_options, label_options
from wearseg.support.ledger import listed

_COLUMNS = ("F1", "precision", "recall", "TP", "FP", "FN", "predicted", "true", "predicted min", "true min")


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser("wearseg score", description=__doc__)
    parser.add_argument("submission", type=Path)
    parser.add_argument("labels", type=Path)
    parser.add_argument("--iou", type=float, default=0.5, help="a match must exceed it (default: 0.5)")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write every figure here")
    parser.add_argument("--only-submitted", action="store_true", help="leave out people with no submitted row")
    parser.add_argument(
        "--data-dir",
        type=Path,
        metavar="DIR",
        help="the recordings: for --labels-from-start, and an exact F1 by sample",
    )
    add_label_options(parser)
    add_reading_options(parser)
    args = parser.parse_args(argv)
    if not 0 <= args.iou < 1:
        parser.error("--iou must be from 0 to below 1")
    check_outputs([args.json], [args.submission, args.labels, args.id_alias_file])
    predicted = read_submission(
        args.submission, time_zone=args.time_zone, classes=args.classes, date_order=args.date_order
    )
    truth = with_known_users(_read_truth(args, predicted), predicted)
    if args.only_submitted and not predicted:
        parser.error(f"{args.submission} has no rows, so --only-submitted leaves nobody to score")
    unlabelled, absent = predicted.keys() - truth.keys(), truth.keys() - predicted.keys()
    warn_of_unmatched({u: truth[u] for u in truth if u in predicted or not args.only_submitted}, predicted, args.labels)
    scorer = score_submitted if args.only_submitted else score_workbook
    result = scorer(predicted, truth, args.iou)
    users = list(result.counts)
    sessions_ms = _sessions_ms(args.data_dir, users, reading_options(args)) if args.data_dir else {}
    figures = result.as_dict() | _published_measures(predicted, truth, users, sessions_ms)
    asides = [f"macro F1 by sample {figures['sample_f1']:.4f}, mAP over IoU 0.3 to 0.7 {figures['map']:.4f}"]
    if labelled := [counts.f1 for user, counts in result.per_user.items() if user in truth]:
        figures["mean_labelled_user_f1"] = mean = sum(labelled) / len(labelled)
        if unlabelled:
            asides.append(f"mean without the people who have no labels (the published system's rule): {mean:.4f}")
    if absent and predicted and not args.only_submitted:
        submitted = score_submitted(predicted, truth, args.iou).mean_user_f1
        asides.append(f"mean without the people who have no submitted row (--only-submitted): {submitted:.4f}")
    if offsets := warn_of_mismatch(truth, predicted, args.labels, args.iou):
        shifted = scorer(predicted, without_offsets(truth, offsets), args.iou)
        asides.append(f"mean with the labels' offset taken out: {shifted.mean_user_f1:.4f}")
        figures["labels_late_ms"] = {user: offset.late_ms for offset in offsets for user in offset.users}
    if args.json:
        write_json(args.json, figures)
    _print(result, asides)
    return 0


def _read_truth(args: argparse.Namespace, predicted: SegmentsByUser) -> SegmentsByUser:
    """Without the recordings, the submission shows which files there are, and about when each was recorded."""
    if args.data_dir:
        files = find_recordings(args.data_dir, reading_options(args))
        check_outputs([args.json], data_files(files))
        return read_labels(args.labels, **label_options(args), recordings=files, reading=reading_options(args))
    if args.labels_from_start:
        raise WearsegError("--labels-from-start", "needs the time at which each recording starts", "Add --data-dir")
    spans = {user: [(min(s.start_ms for s in own), max(s.end_ms for s in own))] for user, own in predicted.items()}
    return read_labels(args.labels, **label_options(args), recordings=spans)


def _sessions_ms(folder: Path, users: list[str], reading: ReadOptions) -> dict[str, list[tuple[int, int]]]:
    """The start and end of each person's sessions. Whoever has no readable recording is named."""
    paths = find_recordings(folder, reading).paths
    sessions_ms = {}
    for user, spelling in match_users(users, paths).items():
        with suppress(WearsegError):
            sessions = read_recording(paths[spelling], options=reading).sessions if spelling in paths else []
            sessions_ms[user] = [(session.start_ms, session.end_ms) for session in sessions]
    if unread := listed([user for user in users if not sessions_ms.get(user)]):
        warn(f"warning: {folder}: no readable recording of {unread}; F1 by sample counts only their segments' span")
    return sessions_ms


def _published_measures(
    predicted: SegmentsByUser, truth: SegmentsByUser, users: list[str], sessions_ms: dict[str, list[tuple[int, int]]]
) -> dict[str, float]:
    """Each is a mean over `users`."""
    pairs = spelt_alike(predicted, truth)
    return {
        "sample_f1": fmean([sample_f1(*pairs[user], sessions_ms.get(user)) for user in users] or [1.0]),
        "map": fmean([mean_average_precision(*pairs[user]) for user in users] or [1.0]),
    }


def _print(result: Score, asides: list[str]) -> None:
    for title, parts in (("person", result.per_user), ("class", {**result.per_class, "all": result.micro})):
        say(format_table((title, *_COLUMNS), (_row(*part) for part in parts.items())) + "\n")
    low, high = result.interval
    say(f"micro F1 {result.micro.f1:.4f}, macro F1 {result.macro_f1:.4f}, at IoU > {result.iou:g}")
    for line in asides:
        say(line)
    say(f"mean-user F1 {result.mean_user_f1:.4f} (95 % interval {low:.4f} to {high:.4f}, {len(result.counts)} people)")


def _row(name: str, c: Counts) -> tuple[object, ...]:
    minutes = (f"{seconds / 60:.1f}" for seconds in (c.predicted_s, c.true_s))
    return name, c.f1, c.precision, c.recall, c.tp, c.fp, c.fn, c.tp + c.fp, c.tp + c.fn, *minutes
