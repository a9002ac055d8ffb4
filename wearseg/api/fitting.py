"""`wearseg.fit`: the training command, with keywords for its flags and data from memory."""

import argparse
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from functools import partial
from importlib import import_module
from numbers import Real
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NoReturn

import numpy as np

from wearseg.errors import WearsegError, as_path, wrong_type
from wearseg.frames import NAIVE_CLOCK, is_frame
from wearseg.inputs import read_recording
from wearseg.inspection import damage
from wearseg.labels.recordings import spans_of
from wearseg.reading.folder import RecordingTexts
from wearseg.reading.options import reading_options
from wearseg.reading.recording import BATCH_ROWS, Recording
from wearseg.segmenter import Segmenter
from wearseg.support.keywords import reworded, with_keywords
from wearseg.support.samples_file import Batch, write_samples
from wearseg.support.spool import explaining_disk_errors, load

_OTHER_SPELLINGS = {"rate_hz": "rate"}  # As `predict` and `read_recording` have it.
_NOT_A_FILE_NAME = re.compile(r'^(\.|~\$|$)|[\\/:*?"<>|\x00-\x1f]')  # On some system, or a hidden file's.
_LONGEST_ID_BYTES = 240  # A file's name may have 255.
_SUFFIX = ".samples"


def fit(
    recordings: str | Path | Mapping[Any, Any],
    labels: Any,
    out: str | Path,
    *,
    seeds: Iterable[int] | None = None,
    steps: int | None = None,
    **options: Any,
) -> Segmenter:
    """Train networks and tune their decoder, as `wearseg train` does. It needs the extra `train`.

    Args:
        recordings: A folder, or a dict that gives each user id a `Recording`, a DataFrame or a path.
        labels: A sheet or a DataFrame with the columns user_id, category, start and end, or whatever else
            `read_labels` takes. Times are datetimes, or milliseconds on the recordings' clock.
        out: A new folder for the weights and the report. The same call again resumes a run that was stopped.
        seeds: One network is trained for each of these random seeds, as in `[0, 1, 2]`.
        steps: The optimiser's steps for each network. By default they follow from the amount of data.
        **options: The command's other flags, with `_` for `-`: `holdout_users=["P07"]`, `any_watch=True`.

    Returns:
        A `Segmenter` of the new weights. Its `estimate` is their score on people whom they never saw.

    Example:
        segmenter = fit({"P01": frame_1, "P02": frame_2, "P03": frame_3}, labels, out="runs/mine")
        print(segmenter.estimate, segmenter.predict(frame_4).segments)
    """
    if not (isinstance(labels, str | os.PathLike | Mapping) or is_frame(labels)):
        raise wrong_type("labels", labels, "a path, a DataFrame, or a dict of each person's segments")
    parser = import_module("wearseg.train.options").build_parser()
    arguments = _parse(parser, {"seeds": seeds, "steps": steps, **options})
    arguments.out = as_path(out, "out", "a folder")
    arguments.labels = Path(labels) if isinstance(labels, str | os.PathLike) else labels

    train_with = import_module("wearseg.train.command").train_with
    if isinstance(recordings, RecordingTexts):
        recordings = recordings.paths
    flags = parser._option_string_actions.keys() - {"--help"}
    with TemporaryDirectory(prefix="wearseg-") as folder, reworded(partial(_as_called, folder=folder, flags=flags)):
        if isinstance(recordings, Mapping):
            arguments.data_dir = Path(folder)
            _hand_over(recordings, arguments)
        else:
            arguments.data_dir = as_path(recordings, "recordings", "a folder, or a dict of recordings by user id")
        train_with(arguments)
    return Segmenter(arguments.out)


def _as_called(message: str, folder: str, flags: Collection[str]) -> str:
    """A message of the command, with ids in place of the files in the temporary `folder`, and keywords for flags."""
    message = re.sub(re.escape(folder + os.sep) + f"(.+?){re.escape(_SUFFIX)}", r"\1", message)
    message = message.replace(f"{_SUFFIX}: ", ": ").replace(folder, "recordings")
    return with_keywords(message, flags)


def _parse(parser: argparse.ArgumentParser, keywords: dict[str, Any]) -> argparse.Namespace:
    """The command's own parser checks the keywords, so the two can never disagree."""

    def refuse(message: str) -> NoReturn:
        cause = re.sub(r"(argument )?--([a-z-]+)", lambda flag: flag[2].replace("-", "_"), message)
        raise WearsegError("fit", cause, "See wearseg train --help")

    parser.error = refuse  # type: ignore[method-assign]
    given = ["--data-dir=.", "--labels=.", "--out=."]  # These three are set by `fit`.
    for keyword, value in keywords.items():
        if keyword == "normalise":
            keyword, value = "no_normalise", None if value is None else not _as_bool(value, keyword)
        if isinstance(value, Segmenter) and value.folder:
            value = value.folder
        flag = "--" + _OTHER_SPELLINGS.get(keyword, keyword).replace("_", "-")
        if flag not in parser._option_string_actions or flag in ("--help", "--data-dir"):
            refuse(f"has no option {keyword}")
        if value is not None:
            given += _words(flag, value, parser._option_string_actions[flag].nargs, keyword)
    return parser.parse_args(given)


def _words(flag: str, value: Any, count: int | str | None, keyword: str) -> list[str]:
    """A keyword as on the command line. `count` is how many values its flag takes, in argparse's terms."""
    if count == 0:
        return [flag] if _as_bool(value, keyword) else []
    is_list = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    values = list(value) if is_list else [value]
    if keyword != "time_zone" and not all(isinstance(one, str | os.PathLike | Real) for one in values):
        raise wrong_type(keyword, value, "what its flag takes: text, a path, a number, or a list of those")
    if count == "+" and is_list:
        return [flag, *map(str, values)] if values else []
    return [f"{flag}={','.join(map(str, values))}"]


def _as_bool(value: Any, keyword: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise wrong_type(keyword, value, "True or False")
    return bool(value)


def _hand_over(recordings: Mapping[Any, Any], arguments: argparse.Namespace) -> None:
    """Put the recordings into `arguments.data_dir`, where the workers read them one at a time."""
    if not recordings:
        raise WearsegError("recordings", "is empty", "Give each user id its recording")
    options, clocks = reading_options(arguments), set()
    arguments.spans_ms = {}
    for user, given in recordings.items():
        path = arguments.data_dir / f"{user}{_SUFFIX}"
        if _NOT_A_FILE_NAME.search(str(user)) or len(os.fsencode(str(user))) > _LONGEST_ID_BYTES or path.exists():
            raise WearsegError("recordings", f"has the id {user!r}, which cannot name a file of its own", "Rename it")
        recording = read_recording(given, with_ppg=True, options=options, user_id=str(user))
        with explaining_disk_errors(str(user)):
            _save(recording, path)
        arguments.spans_ms[str(user)] = spans_of(recording)
        clocks.add(recording.origin.clock)
    if clocks == {NAIVE_CLOCK} and not options.time_zone:  # The labels' datetimes must be taken in the same way.
        arguments.time_zone = "UTC"


def _save(recording: Recording, path: Path) -> None:
    origin = replace(
        recording.origin,
        format="arrays",
        clock_kind="elapsed",  # The times are final, and must not be moved to another zone again.
        main_file=None,
        losses=(),
        warnings=tuple(damage(recording)),
    )
    write_samples(path, asdict(origin), _batches(recording))


def _batches(recording: Recording) -> Iterator[Batch]:
    for start in range(0, len(recording.time_ms), BATCH_ROWS):
        rows = slice(start, start + BATCH_ROWS)
        time_ms, acc = load(recording.time_ms[rows]), load(recording.acc[:, rows])
        gyro = None if recording.gyro is None else load(recording.gyro[:, rows])
        yield time_ms, acc, gyro, _ppg_at(time_ms, recording)


def _ppg_at(time_ms: np.ndarray, recording: Recording) -> np.ndarray | None:
    """The PPG shaped (channels, rows), with 0 in the rows that have no sample of it."""
    if recording.ppg is None or recording.ppg_time_ms is None:
        return None
    first = np.searchsorted(recording.ppg_time_ms, time_ms[0])
    inside = slice(first, np.searchsorted(recording.ppg_time_ms, time_ms[-1], "right"))
    ppg = np.zeros((len(recording.ppg), len(time_ms)), np.float32)
    ppg[:, np.searchsorted(time_ms, recording.ppg_time_ms[inside])] = recording.ppg[:, inside]
    return ppg
