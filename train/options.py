"""The flags of `train_mstcn.py`."""

import argparse
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from hashlib import sha256
from pathlib import Path
from typing import Any

from wearseg.labels import read_labels
from wearseg.labels.sources import content_of
from wearseg.reading.options import ReadOptions, reading_options
from wearseg.segments import Segment
from wearseg.support.flags import add_label_options, add_reading_options, positive
from wearseg.support.workers import available_cores

from .recipes import RECIPES


@dataclass(frozen=True)
class Options:
    """One run of training. `build_parser` explains each field; an empty one is left to the plan."""

    data_dir: Path
    labels: Any  # A file or a folder, a DataFrame, or each person's segments.
    out: Path
    recipe: str = "default"
    seeds: Sequence[int] = ()
    max_minutes: float | None = None
    steps: int | None = None
    holdout: float | None = None
    holdout_users: Sequence[str] = ()
    exclude_users: Sequence[str] = ()
    folds: int | None = None
    init: Path | None = None
    refit: Path | None = None
    tune_only: Path | None = None
    ppg: str = "off"
    any_watch: bool = False
    classic_features: int = 58
    normalise: bool = True
    export_mstcn: Path | None = None
    cache_dir: Path | None = None
    jobs: int | None = None
    time_zone: str | None = None
    classes: Sequence[str] | None = None
    groups: str | Path | None = None
    device: str = "auto"
    reading: ReadOptions | None = None
    language: str = "en"
    label_columns: Sequence[str | int] | None = None
    labels_from_start: str | None = None
    id_alias_file: str | None = None
    window_ms: int | None = None
    stride_ms: int | None = None
    min_points: int | None = None
    spans_ms: Mapping[str, Any] | None = None  # From `wearseg.fit`, whose files hold only the valid samples.

    @property
    def cores(self) -> int:
        return self.jobs or available_cores()

    def read_labels(self, classes: Sequence[str] | None = None) -> dict[str, list[Segment]]:
        """The labels for `survey_folder`, with dates as in the recordings. `classes` replace those of `--classes`."""
        reading = self.with_one_time_zone().reading or ReadOptions()
        return read_labels(
            self.labels,
            time_zone=reading.time_zone,
            classes=classes or self.classes,
            date_order=reading.date_order,
            with_background=True,
            columns=self.label_columns,
            from_start=self.labels_from_start,
            id_alias_file=self.id_alias_file,
            recordings=self.spans_ms or self.data_dir,
            reading=reading,
        )

    def labels_digest(self) -> str:
        """A hash of the labels' content and of the aliases, by which a run that is resumed knows them again."""
        parts = [content_of(self.labels), *([content_of(self.id_alias_file)] if self.id_alias_file else [])]
        return sha256(b"".join(parts)).hexdigest()

    def with_one_time_zone(self) -> "Options":
        """These options, with a time zone given as `time_zone` or in `reading` put into both."""
        reading = self.reading or ReadOptions()
        zone = self.time_zone or reading.time_zone
        return replace(self, time_zone=zone, reading=replace(reading, time_zone=zone)) if zone else self


def add_shared_options(parser: argparse.ArgumentParser) -> None:
    """The flags that training and the ablation have in common."""
    add = parser.add_argument
    add("--data-dir", type=Path, required=True, metavar="DIR", help="the recordings; a file's name is its user_id")
    add(
        "--labels",
        type=Path,
        required=True,
        metavar="FILE",
        help="xlsx or CSV (user_id, category, start, end), Label Studio's JSON, or a folder",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="a new folder, or an interrupted run to resume")
    add("--seeds", type=_seed, nargs="+", metavar="N", help="one network for each (default: 5 by fold, else 3)")
    add("--groups", metavar="TABLE|PATTERN", help="which files are one person's: a table, or a pattern like '^[^_]+'")
    add("--device", type=_device, metavar="NAME", help="cpu, cuda, cuda:1, ... (default: cuda where there is one)")
    add("--max-minutes", type=positive(float), metavar="M", help="shorten training to finish within M minutes")
    add("--steps", type=positive(int), metavar="N", help="steps a network (default: from the amount of data)")
    add("--jobs", type=positive(int), metavar="N", help="cores to use (default: all)")
    add("--language", choices=("en", "zh"), help="of the report and tables; zh is Chinese (default: en)")
    add_label_options(parser)
    add_reading_options(parser)


def options_from(arguments: argparse.Namespace) -> Options:
    """The options that parsed flags give. Flags of other commands are ignored."""
    given = {field.name: getattr(arguments, field.name) for field in fields(Options) if field.name in arguments}
    reading = reading_options(arguments)
    return Options(**given, reading=None if reading == ReadOptions() else reading)


def build_parser() -> argparse.ArgumentParser:
    """Flags that are not given stay out of the namespace, so the defaults are those of `Options`."""
    parser = argparse.ArgumentParser(
        description="Train MS-TCN2, tune its post-processing, and write a folder for the runner.",
        argument_default=argparse.SUPPRESS,
    )
    add_shared_options(parser)
    add = parser.add_argument
    add("--recipe", choices=RECIPES, help="default: default")
    add("--exclude-users", nargs="+", metavar="ID", help="people to keep out of training and tuning")
    add("--ppg", choices=("off", "append", "fusion"), help="add PPG features, or mix in PPG-only models")
    add("--any-watch", action="store_true", help="default recipe: use nothing that depends on the device")
    add("--classic-features", type=int, choices=(36, 42, 58), help="classic recipe: how many features")
    add("--no-normalise", action="store_false", dest="normalise", help="classic recipe: no per-person z-score")
    add("--export-mstcn", type=Path, metavar="DIR", help="also write MS-TCN2's own data layout")
    add("--cache-dir", type=Path, metavar="DIR", help="keep features here (default: OUT/cache)")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--holdout", type=_share, metavar="SHARE", help="keep this share of people for tuning, in place of folds")
    add("--holdout-users", nargs="+", metavar="ID", help="the people to keep for tuning")
    add("--folds", type=int, choices=range(2, 11), metavar="K", help="tune on K more networks; the seeds train on all")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--init", type=Path, metavar="RUN", help="fine-tune these weights, keeping their features")
    add("--refit", type=Path, metavar="RUN", help="train like RUN on all people, and keep its config")
    add("--tune-only", type=Path, metavar="RUN", help="keep a run's or original package's weights; tune on new people")
    add = parser.add_argument_group("with --tune-only, for an original package with other windows").add_argument
    add("--window-ms", type=positive(int), metavar="MS", help="default: 2560")
    add("--stride-ms", type=positive(int), metavar="MS", help="default: 640")
    add("--min-points", type=positive(int), metavar="N", help="default: 30")
    return parser


def _seed(text: str) -> int:
    if not text.isdecimal() or int(text) >= 2**32:
        raise argparse.ArgumentTypeError(f"{text} is not a whole number from 0 to 2^32")
    return int(text)


def _device(text: str) -> str:
    if not re.fullmatch(r"auto|cpu|cuda(:\d+)?", text):
        raise argparse.ArgumentTypeError(f"{text} is not auto, cpu, cuda or cuda:N")
    return text


def _share(text: str) -> float:
    if not 0 <= float(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not from 0 to below 1")
    return float(text)
