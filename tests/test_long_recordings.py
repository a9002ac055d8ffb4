"""A long recording goes in batches, excerpts and temporary files. Here those are made tiny, and compared with none."""

import errno
import io
import re
import tempfile
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from train.data.cache import LabelledFile, _compute, _place
from train.data.copies import fingerprint
from wearseg import Recording, Segmenter, WearsegError
from wearseg.commands.cli import main
from wearseg.features import FeatureSpec
from wearseg.features.bridging import bridged_windows
from wearseg.overview import intensity
from wearseg.reading.recording import read_recording
from wearseg.report.recording import recording_timeline
from wearseg.report.voice import Voice
from wearseg.runner import ReadingProgress, Trace
from wearseg.segmenter import Prediction
from wearseg.segments import Segment
from wearseg.simulate import in_packets, simulate, write_watch_file
from wearseg.support import spool
from wearseg.support.workers import listening

RATE_HZ, MINUTE = 25, 25 * 60
TIME, COUNTS, _ = simulate(1, minutes=40, rate_hz=RATE_HZ)
ROWS = np.arange(len(TIME))


@contextmanager
def in_small_parts(batch_rows=8 * MINUTE, whole_rows=20 * MINUTE):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("wearseg.reading.recording.BATCH_ROWS", batch_rows)
        patch.setattr("wearseg.reading.recording.WHOLE_ROWS", whole_rows)
        patch.setattr("wearseg.reading.files.BLOCK_BYTES", 1 << 17)
        for name, value in {"PART_LENGTH": 5 * MINUTE, "PART_ROWS": 100, "_IN_MEMORY_BYTES": 10_000}.items():
            patch.setattr(spool, name, value)
        yield


def with_values(rows, columns, value):
    counts = COUNTS.copy()
    counts[rows, columns] = value
    return TIME, counts


def in_order(rows):
    return TIME[rows], COUNTS[rows]


FILES = {
    "healthy": (TIME, COUNTS),
    "packets": (in_packets(TIME), COUNTS),
    "gaps": in_order(ROWS[(ROWS % (7 * MINUTE) < 6 * MINUTE) & (ROWS % 4001 > 130)]),
    "late gyroscope": with_values(slice(19 * MINUTE), slice(3, 6), 0),
    "zeros": with_values(slice(6 * MINUTE, 19 * MINUTE), slice(None), 0),
    "sent twice": in_order(np.r_[: 30 * MINUTE, 3 * MINUTE : 4 * MINUTE, 30 * MINUTE : len(TIME)]),
    "halves swapped": in_order(np.roll(ROWS, 22 * MINUTE)),
    "newest first": in_order(ROWS[::-1]),
    "outlier timestamp": (np.where(ROWS == 25 * MINUTE, TIME - 10**9, TIME), COUNTS),
    "clock set back": (np.where(ROWS < 25 * MINUTE, TIME, TIME - 12 * 60_000), COUNTS),
}


@pytest.fixture(scope="module")
def segmenter():
    return Segmenter()


@pytest.mark.parametrize("name", FILES)
def test_batches_give_what_the_whole_file_gives(tmp_path, segmenter, name):
    write_watch_file(path := tmp_path / "a.txt", *FILES[name])
    whole = read_recording(path)
    expected = segmenter.segment(whole)
    with in_small_parts():
        hours = []
        batched = read_recording(path, on_progress=hours.append)
        found = segmenter.segment(batched)
    assert len(hours) > 1
    assert not batched.acc.flags.c_contiguous  # It lies on disk, sample after sample.
    assert [session[:4] for session in batched.sessions] == [session[:4] for session in whole.sessions]
    assert np.array_equal(batched.acc, whole.acc)
    assert np.array_equal(batched.gyro, whole.gyro)
    assert [segment[:3] for segment in found.segments] == [segment[:3] for segment in expected.segments] != []
    assert found.warnings == expected.warnings


@pytest.fixture(scope="module")
def damaged(tmp_path_factory):
    """Holes of many lengths, and a gyroscope that is dead across the end of an excerpt."""
    time_ms, counts = with_values(slice(4 * MINUTE, 11 * MINUTE), slice(3, 6), 0)
    kept = (ROWS % 701 > ROWS // 701 % 15 * 10) & (ROWS < 18 * MINUTE)
    write_watch_file(path := tmp_path_factory.mktemp("damaged") / "a.txt", time_ms[kept], counts[kept])
    return path


@pytest.mark.parametrize(
    "spec", [FeatureSpec(rate_hz=25, cycle=True), FeatureSpec("classic", 3000, 700, normalise=True)]
)
def test_excerpts_give_the_whole_sessions_features(damaged, spec):
    whole = bridged_windows(read_recording(damaged), spec, 0)
    with in_small_parts(batch_rows=len(TIME)):
        in_parts = bridged_windows(read_recording(damaged), spec, 0)
    assert np.isnan(whole.features).any()
    assert in_parts.sessions == whole.sessions
    assert np.array_equal(in_parts.start_ms, whole.start_ms)
    np.testing.assert_allclose(in_parts.features, whole.features, atol=1e-3)


def test_the_network_gives_the_same_in_excerpts(segmenter):
    windows = segmenter.windows(Recording.from_arrays(TIME, COUNTS[:, :3], COUNTS[:, 3:]))
    count = 6 * len(windows.centre_ms)
    times = np.arange(count)
    long = type(windows)(np.tile(windows.features, (6, 1)), times, times, times, (slice(0, 90), slice(90, count)))
    with in_small_parts():
        in_parts = segmenter.probabilities(long)
    np.testing.assert_allclose(in_parts, segmenter.probabilities(long), atol=1e-5)


def test_training_caches_the_same_in_parts(damaged, tmp_path, monkeypatch):
    spec = FeatureSpec(rate_hz=25)

    def cached(folder):
        _compute(damaged, spec, folder, None)
        file = LabelledFile("a", [], _place(damaged, spec, folder, None))
        return file.windows().features, file.signal(), fingerprint(read_recording(damaged).acc)

    features, signal, hashes = cached(tmp_path / "whole")
    monkeypatch.setattr("train.data.copies.PART_LENGTH", 100)
    with in_small_parts(batch_rows=len(TIME)):
        in_parts = cached(tmp_path / "parts")
    assert signal.shape == (6, len(features) * spec.hop)
    np.testing.assert_allclose(in_parts[0], features, atol=1e-3)
    np.testing.assert_allclose(in_parts[1], signal, atol=1e-2)
    assert np.array_equal(in_parts[2], hashes)


def test_a_file_of_a_few_batches_is_cleaned_whole(tmp_path):
    """Sorting a file in parts loses the order of its rows, which shows that these have a false time."""
    is_false = (ROWS >= 15 * MINUTE) & (ROWS < 15 * MINUTE + 200)
    write_watch_file(path := tmp_path / "a.txt", (TIME - 20 * 60_000 * is_false)[: 18 * MINUTE], COUNTS[: 18 * MINUTE])
    with in_small_parts():
        recording = read_recording(path)
    assert np.array_equal(recording.time_ms, read_recording(path).time_ms)
    assert len(recording.time_ms) == 18 * MINUTE - 200


class SmallDisk(io.FileIO):
    def write(self, data):
        if self.tell() > 200_000:
            raise OSError(errno.ENOSPC, "No space left on device")
        return super().write(memoryview(data).cast("B")[:30_001])


@pytest.mark.parametrize("folder", ["absent", "full"])
def test_a_temporary_folder_that_fails_costs_no_file(tmp_path, monkeypatch, capsys, folder):
    write_watch_file(path := tmp_path / "a.txt", *FILES["halves swapped"])
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    if folder == "full":
        names = (tmp_path / str(number) for number in range(9))
        monkeypatch.setattr(tempfile, "TemporaryFile", lambda: io.BufferedRandom(SmallDisk(next(names), "w+")))
    spool._warn_once.cache_clear()
    whole = read_recording(path)
    assert not capsys.readouterr().err
    with in_small_parts():
        batched = read_recording(path)
    assert np.array_equal(batched.acc, whole.acc)
    assert np.array_equal(batched.time_ms, whole.time_ms)
    assert "held in memory. Point TMPDIR" in capsys.readouterr().err


def test_a_long_file_without_any_signal_is_refused_by_its_fault(tmp_path):
    write_watch_file(path := tmp_path / "a.txt", TIME, 0 * COUNTS)
    with in_small_parts(), pytest.raises(WearsegError, match="no usable signal: the accelerometer reads zero"):
        read_recording(path)


def test_progress_is_told_twice_a_day(long_file, tmp_path, monkeypatch, capsys):
    lines, counter = [], ReadingProgress(long_file)
    with listening(lines.append):
        for hours in (3, 11, 14, 17, 25):
            counter(hours)
    assert lines == ["  long.txt: 12 h read", "  long.txt: 24 h read"]

    monkeypatch.setattr("wearseg.runner._PROGRESS_STEP_H", 0.5)
    with in_small_parts():
        main(["run", "--test-data-dir", str(long_file.parent), "--out-xlsx", str(tmp_path / "out.xlsx")])
    assert "long.txt: 0.5 h read" in capsys.readouterr().out


def test_a_report_has_a_row_for_each_day_of_its_clock():
    recording = Recording.from_arrays(TIME[:MINUTE], COUNTS[:MINUTE, :3])
    start_ms, hour_ms = 1_761_386_400_000, 3_600_000  # Noon in Berlin, on the day before its clocks go back.
    session = recording.sessions[0]._replace(start_ms=start_ms, end_ms=start_ms + 48 * hour_ms)
    over_midnight = Segment("run", start_ms + 11 * hour_ms, start_ms + 13 * hour_ms, 0.9)
    prediction = Prediction([over_midnight], ("background", "run"), np.empty(0), np.empty((0, 2)))
    trace = Trace(prediction, (session,), intensity(recording))

    def rows(trace):
        page = recording_timeline("a", trace, None, Voice(time_zone="Europe/Berlin"))
        return [part for part in page if part.startswith("<svg")]

    days = [(re.search('aria-label="(.*?)"', row)[1], row.count("<title>run")) for row in rows(trace)]
    assert days == [("a, 10-25 00:00:00", 1), ("a, 10-26 00:00:00", 1), ("a, 10-27 00:00:00", 0)]
    assert len(rows(replace(trace, sessions=recording.sessions))) == 1
