"""`wearseg run` on a cohort: results that are kept for the next run, a Dask cluster, and very many segments."""

import argparse
import json
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from wearseg.cohort.results import CACHE, Store, map_once
from wearseg.errors import WearsegError
from wearseg.reading.health.faults import Fault
from wearseg.reading.timing.clock import Session
from wearseg.runner import Outcome, Trace
from wearseg.segmenter import Prediction
from wearseg.segments import Segment
from wearseg.support.console import say
from wearseg.support.files import check_writable


def map_cohort(
    work: "partial[Outcome]", paths: Mapping[str, Path], jobs: int, args: argparse.Namespace
) -> Iterator[tuple[str, Outcome | WearsegError]]:
    """As `map_files`, but a file that an earlier run has finished is not read again."""
    folder = args.resume if isinstance(args.resume, Path) else args.out_xlsx.parent / CACHE
    check_writable(folder / "result")
    store = Store(folder, _to_arrays, _from_arrays)
    users = {path: user for user, path in paths.items()}
    reused = 0
    for path, result, is_reused in map_once(work, list(users), store, jobs, args.scheduler):
        reused += is_reused
        yield users[path], result
    if not args.quiet:
        say(f"results are kept in {folder}; {reused} came from an earlier run")


def _to_arrays(outcome: Outcome) -> dict[str, Any]:
    """Small values go into one JSON text. Nothing is pickled, so a kept result can never run code."""
    values = {"segments": outcome.segments, "hours": outcome.hours, "concerns": outcome.concerns}
    arrays = {}
    if trace := outcome.trace:
        prediction = trace.prediction
        values |= {"classes": prediction.classes, "sessions": trace.sessions, "faults": trace.faults}
        arrays = {"time_ms": prediction.time_ms, "probabilities": prediction.probabilities}
        arrays["intensity"] = trace.intensity
    return {"values": json.dumps(values, default=np.generic.item).encode(), **arrays}


def _from_arrays(saved: Mapping[str, np.ndarray]) -> Outcome:
    values = json.loads(saved["values"].item())
    segments = [Segment(*fields) for fields in values["segments"]]
    trace = None
    if "intensity" in saved:
        prediction = Prediction(segments, tuple(values["classes"]), saved["time_ms"], saved["probabilities"])
        sessions = tuple(Session(*fields) for fields in values["sessions"])
        faults = tuple(Fault(*fields) for fields in values["faults"])
        trace = Trace(prediction, sessions, saved["intensity"], faults)
    return Outcome(segments, values["hours"], values["concerns"], trace)
