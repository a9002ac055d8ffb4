"""`wearseg hmm fit`: tables or recordings in, one model file out."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path

from wearseg.errors import WearsegError
from wearseg.features import FeatureSpec
from wearseg.hmm.fitting import Settings, fit, with_meta
from wearseg.hmm.inputs import read_recordings, read_series
from wearseg.hmm.kinds import must_be_recordings, recording_formats, seem_to_be_recordings
from wearseg.hmm.labels import given_labels
from wearseg.hmm.marked_rows import describe_columns, without_background
from wearseg.hmm.model import Model
from wearseg.hmm.recordings import MIXTURES, fit_windows, sessions_ms
from wearseg.hmm.storage import save
from wearseg.hmm.tables import Columns
from wearseg.labels import match_labels
from wearseg.reading.options import reading_options
from wearseg.reading.tabular.column_names import parse_axis
from wearseg.support.console import format_table, say, warn
from wearseg.support.files import check_writable

_MOST_RAW_COLUMNS = 9  # Three axes of an accelerometer, a gyroscope and a magnetometer.


def run(args: Namespace) -> int:
    settings = Settings(**{f.name: getattr(args, f.name) for f in fields(Settings) if f.name in args})
    inputs = (*args.data, args.labels, args.id_alias_file)
    if args.out.resolve() in [Path(path).resolve() for path in inputs if path]:
        raise WearsegError(args.out, "is one of the inputs", "Give --out another name, such as model.npz")
    check_writable(args.out)
    model = (_fit_recordings if _reads_recordings(args) else _fit_tables)(args, settings)
    if args.evidence_weight:
        model = with_meta(model, evidence_weight=args.evidence_weight)
    save(model, args.out)
    _describe(model, settings)
    say(f"wrote {args.out}")
    return 0


def _reads_recordings(args: Namespace) -> bool:
    """By `--as`, by flags that suit only one kind, or else by content. Where both would do, it says which."""
    if kind := getattr(args, "kind", None):
        return kind == "recordings"
    options = reading_options(args)
    formats = recording_formats(args.data, options)
    if must_be_recordings(args.data, formats) or options.columns or options.rate_hz or (args.labels and formats):
        return True
    if not formats or args.ignore or getattr(args, "keep", ()):
        return False
    if seem_to_be_recordings(formats, Columns(args.label_column, args.sequence_column), options):
        kinds = ", ".join(sorted(set(formats.values())))
        say(f"read as recordings ({kinds}), in windows; --as tables takes each row as a step")
        return True
    say("read as tables, each row a step; --as recordings takes windows of the acceleration")
    return False


def _fit_tables(args: Namespace, settings: Settings) -> Model:
    if args.labels:
        raise WearsegError("--labels", "is for recordings", "Give a table's labels as a column, or --as recordings")
    columns = Columns(args.label_column, args.sequence_column, args.ignore, keep=getattr(args, "keep", ()))
    series, names = read_series(args.data, columns)
    labels = [one.labels for one in series if one.labels is not None]
    if 0 < len(labels) < len(series):
        bare = next(one.name for one in series if one.labels is None)
        raise WearsegError(bare, "has no label column, and other tables have", "Label all tables, or none")
    spellings: dict[str, str] = {}
    for name in sorted({name for part in labels for name in part.tolist()}):
        if (twin := spellings.setdefault(name.casefold().rstrip("."), name)) != name:
            warn(f"warning: the labels '{twin}' and '{name}' count as two classes")
    if _may_be_raw_samples(names) and not getattr(args, "kind", None):
        warn("note: raw samples fit far better in windows. For those give --as recordings, or --rate without times")
    listed = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
    say(f"{len(series)} sequences, {sum(len(one.rows) for one in series)} steps, {len(names)} features: {listed}")
    return with_meta(
        fit([one.features for one in series], labels or None, settings),
        feature_names=tuple(names),
        trained_on=tuple(one.name for one in series),
        label_column=args.label_column,
        sequence_column=args.sequence_column,
    )


def _may_be_raw_samples(features: Sequence[str]) -> bool:
    axes = {axis.axis for name in features if (axis := parse_axis(name))}
    return axes == set("xyz") and len(features) <= _MOST_RAW_COLUMNS


def _fit_recordings(args: Namespace, settings: Settings) -> Model:
    labels = given_labels(args)
    columns = None if args.labels else Columns(args.label_column, args.sequence_column)
    read = read_recordings(args.data, FeatureSpec(), reading_options(args), columns)
    people = read.windows
    if labels:
        labels = match_labels(labels, {user: sessions_ms(windows) for user, windows in people.items()}, args.labels)
    elif read.labels and columns:
        say(describe_columns(read.labelled_files[0], columns, reading_options(args)))
        labels = without_background(read.labels, args.classes)
        if not any(labels.values()):
            raise WearsegError(args.data[0], "has no label but background", "Name the classes with --classes")
        if bare := [user for user in people if user not in labels]:
            warn(f"warning: left out, having no column of labels: {', '.join(bare)}")
    if labels:
        people = {user: people[user] for user in labels}
        if "mixtures" not in args and settings.supervised:
            settings = replace(settings, mixtures=MIXTURES)
    say(f"recordings: {len(people)}, windows: {sum(len(windows.features) for windows in people.values())}")
    model = fit_windows(people, labels or None, settings)
    return with_meta(model, label_column=args.label_column, sequence_column=args.sequence_column)


def _describe(model: Model, settings: Settings) -> None:
    meta, (states, mixtures, dimensions) = model.meta, model.chain.means.shape
    how = "unsupervised" if meta.log_likelihoods else "supervised"
    say(f"{how}: {states} states × {mixtures} Gaussians in {dimensions} dimensions")
    if len(model.classes) == 1 and not meta.log_likelihoods:
        warn(f"warning: the only class is '{model.classes[0]}'; is that the right column? (see --label-column)")
    say(f"evidence weight {meta.evidence_weight:.3g}")
    if rounds := meta.log_likelihoods[1:]:
        say(f"log-likelihood {rounds[-1]:.1f} after {len(rounds)} rounds")
        if len(rounds) >= settings.max_rounds:
            warn("warning: stopped by --max-rounds, not by the tolerance")
    if len(meta.bic) > 1:
        say(format_table(["states", "BIC", "AIC"], [[k, round(meta.bic[k]), round(meta.aic[k])] for k in meta.bic]))
        if states == max(settings.state_counts):
            warn(f"warning: {meta.criterion.upper()} is best at the most states tried; a wider --states may help")
    stays = [f"{steps:.3g}" for steps in model.chain.mean_stays]
    say(format_table(["state", "name", "mean stay (steps)"], zip(range(states), meta.state_names, stays, strict=True)))
