"""`wearseg hmm predict`: segments and a report, with a score where there are labels."""

from argparse import Namespace
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial
from typing import Any

import numpy as np

from wearseg.errors import WearsegError
from wearseg.features import Windows, window_segments
from wearseg.hmm.inputs import hold_recordings, read_recordings, read_series
from wearseg.hmm.labels import given_labels
from wearseg.hmm.marked_rows import without_background
from wearseg.hmm.model import Model
from wearseg.hmm.recordings import segment_windows, sessions_ms
from wearseg.hmm.report import Stays, state_titles, write_report
from wearseg.hmm.storage import load
from wearseg.hmm.tables import Columns
from wearseg.labels.matching import ID_REMEDY, warn_of_offsets
from wearseg.reading.options import reading_options
from wearseg.scoring import score
from wearseg.segments import Segment, SegmentsByUser, runs, with_known_users
from wearseg.submission import DataOutput, submission_rows, write_segments_csv
from wearseg.support.console import say, warn
from wearseg.support.files import check_outputs
from wearseg.support.sheets import write_csv
from wearseg.support.zones import parse_time_zone

_TIMES = "Times are the files' own: UTC, a device's local time, or the time since the start."
_LONGEST_ELAPSED_MS = 10**10  # Smaller times count from the start of the recording, not from 1970.


def run(args: Namespace) -> int:
    """Returns 1 if a recording could not be read; the others are still written."""
    model = load(args.model)
    if not model.meta.reads_recordings and hold_recordings(args.data):
        raise WearsegError(args.model, "was fitted on feature tables", "Give it tables, or fit on recordings")
    files = [path for path in args.data if path.is_file()]  # A folder may hold the output of an earlier run.
    check_outputs([args.out / "segments.csv"], [*files, args.labels, args.id_alias_file])
    return (_predict_recordings if model.meta.reads_recordings else _predict_tables)(model, args)


def _predict_recordings(model: Model, args: Namespace) -> int:
    meta = model.meta
    labels = given_labels(args)
    columns = None if args.labels else Columns(args.label_column, args.sequence_column)
    defaults = Columns(meta.label_column, meta.sequence_column)
    read = read_recordings(args.data, meta.features, reading_options(args), columns, defaults)
    people, skipped = read.windows, read.skipped
    if read.labels:
        labels = without_background(read.labels, args.classes, known=model.classes)
    for user, windows in people.items():
        if (np.isnan(windows.features).all(axis=0) & np.isfinite(model.projection.scale)).any():
            warn(f"warning: {user} lacks a sensor that the model was fitted with; expect worse results")
    found = {user: segment_windows(model, windows, args.inference) for user, windows in people.items()}
    truth = {user: segments for user, segments in with_known_users(labels, people).items() if user in people}
    if labels and not truth:
        warn(f"warning: {args.labels} has no labels for these people. {ID_REMEDY}.")
    spans = {user: sessions_ms(windows) for user, windows in people.items()}
    warn_of_offsets(truth, spans)
    times_note = f"Dates and times are in {args.time_zone}." if args.time_zone else _TIMES
    notes = [*_score(model, found, truth), *(f"Not read: {error}" for error in skipped), times_note]
    written = write_segments_csv(args.out / "segments.csv", found)
    DataOutput(submission_rows(found), args.out / "submission.xlsx").save_submission()
    states = {user: _window_stays(model, windows, args.inference) for user, windows in people.items()}
    stays = Stays(model, states, "seconds", per_unit=1000, step=model.meta.features.hop_ms / 1000)
    clock = partial(_clock, zone=parse_time_zone(args.time_zone) if args.time_zone else UTC)
    write_report(args.out / "report.html", spans, found, truth, clock, notes, stays)
    say(f"wrote {sum(map(len, found.values()))} segments to {written}, with submission.xlsx and report.html")
    return 1 if skipped else 0


def _predict_tables(model: Model, args: Namespace) -> int:
    if args.labels:
        raise WearsegError("--labels", "is for recordings", "Give a table's labels as a column")
    meta, classes = model.meta, np.array(model.classes, str)
    columns = Columns(args.label_column, args.sequence_column, args.ignore, meta.feature_names)
    series, _ = read_series(args.data, columns, Columns(meta.label_column, meta.sequence_column))
    found, states, truth, hits = {}, {}, {}, []
    steps: list[list[Any]] = [["sequence", "step", "row", "category", *(f"p_{name}" for name in classes)]]
    for one in series:
        indices, probabilities = model.infer(one.features, args.inference)
        names = classes[indices]
        found[one.name] = _step_segments(names, probabilities[np.arange(len(indices)), indices])
        titles = np.array(state_titles(model))[model.states(one.features, args.inference)]
        states[one.name] = _step_segments(titles, np.ones(len(titles)))
        cells = zip(one.rows.tolist(), names.tolist(), probabilities.round(4).tolist(), strict=True)
        steps += [[one.name, step, row, name, *p] for step, (row, name, p) in enumerate(cells)]
        if one.labels is not None:
            truth[one.name] = _step_segments(one.labels, np.ones(len(names)))
            hits.append(names == one.labels)
    notes = _score(model, found, truth, [f"accuracy {np.concatenate(hits).mean():.4f}"] if hits else [])
    rows = [[name, s.category, s.start_ms, s.end_ms - 1, round(s.confidence, 4)] for name in found for s in found[name]]
    written = write_csv(
        args.out / "segments.csv", [["sequence", "category", "first_step", "last_step", "confidence"], *rows]
    )
    write_csv(args.out / "steps.csv", steps)
    spans = {one.name: [(0, len(one.rows))] for one in series}
    write_report(args.out / "report.html", spans, found, truth, "step {:.0f}".format, notes, Stays(model, states))
    say(f"wrote {len(rows)} segments to {written}, with steps.csv and report.html")
    return 0


def _window_stays(model: Model, windows: Windows, inference: str) -> list[Segment]:
    """The runs of one state, background and short ones included."""
    states = np.concatenate([model.states(windows.features[session], inference) for session in windows.sessions])
    return window_segments(windows, states + 1, ("", *state_titles(model)))


def _step_segments(names: np.ndarray, confidence: np.ndarray) -> list[Segment]:
    """The runs of equal names, with steps in place of milliseconds."""
    starts, stops = runs(names)
    means = np.add.reduceat(confidence, starts) / (stops - starts)
    return list(map(Segment, names[starts].tolist(), starts.tolist(), stops.tolist(), means.tolist()))


def _score(model: Model, found: SegmentsByUser, truth: SegmentsByUser, more: Iterable[str] = ()) -> list[str]:
    """Print the score of the labelled sequences, and return its lines for the report."""
    if not truth:
        return []
    f1 = score({name: found[name] for name in truth}, truth).mean_user_f1
    lines = [", ".join([*more, f"segmental F1 {f1:.4f}"]) + f" ({len(truth)} labelled)"]
    if seen := [name for name in truth if name in model.meta.trained_on]:
        lines.append(f"That flatters the model if these are the ones it was fitted on: {', '.join(seen)}")
    say("\n".join(lines))
    return lines


def _clock(time_ms: float, zone: tzinfo) -> str:
    if time_ms < _LONGEST_ELAPSED_MS:
        return str(timedelta(seconds=round(time_ms / 1000)))
    return f"{datetime.fromtimestamp(time_ms / 1000, zone):%m-%d %H:%M:%S}"
