"""Reading a file for the original runner's weights. A file that gives that runner a window is never refused."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from wearseg.errors import WearsegError
from wearseg.features.original import raw_windows
from wearseg.features.windows import FeatureSpec
from wearseg.reading.blocks import Block, Origin
from wearseg.reading.files import File
from wearseg.reading.formats import watch
from wearseg.reading.options import ReadOptions
from wearseg.reading.recording import RATE_RANGE_HZ, Recording, read_recording, user_id_of
from wearseg.reading.timing.clock import Session
from wearseg.reading.written import read_plain_table, sorted_numbers


def read_for_original(
    path: Path, spec: FeatureSpec, options: ReadOptions | None, on_progress: Callable[[float], object] | None
) -> Recording:
    """As `read_recording`. If that refuses a watch's file that has windows, its reason becomes a warning."""
    try:
        return read_recording(path, options=options, on_progress=on_progress)
    except WearsegError as refusal:
        rows = read_plain_table(File(path)) if path.is_file() else None
        recording = _unchecked_recording(path, rows, spec, f"it {refusal.cause}") if rows else None
        if recording is None:
            raise
        return recording


def _unchecked_recording(path: Path, rows: Block, spec: FeatureSpec, warning: str) -> Recording | None:
    """The rows of the sessions that have windows, on the file's own clock. None if there is no window."""
    time_ms, values = sorted_numbers(rows)
    windows = raw_windows(time_ms, values, spec)
    is_kept = np.zeros(len(time_ms), bool)
    sessions: list[Session] = []
    for own in windows.sessions:
        start_ms, end_ms = int(windows.start_ms[own.start]), int(windows.end_ms[own.stop - 1])
        first, stop = np.searchsorted(time_ms, (start_ms, end_ms)).tolist()
        is_kept[first:stop] = True
        rows_before, count = sessions[-1].stop if sessions else 0, stop - first
        rate_hz = np.clip(1000 * count / (end_ms - start_ms), *RATE_RANGE_HZ)  # Only warnings and pictures use it.
        sessions.append(Session(rows_before, rows_before + count, start_ms, end_ms, float(rate_hz)))
    if not sessions:
        return None
    acc, gyro = values[:3, is_kept], None if rows.gyro is None else values[3:, is_kept]
    origin = Origin(watch.NAME, warnings=(warning,))
    kept_ms = time_ms[is_kept].astype(float)
    return Recording(user_id_of(path), kept_ms, acc, gyro, tuple(sessions), origin=origin, source=rows)
