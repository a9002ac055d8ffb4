"""Each sensor is placed by its own timestamps, whichever row it stands in."""

import numpy as np
import pytest

from wearseg import read_recording
from wearseg.inspection import damage
from wearseg.reading.blocks import Log, concatenate
from wearseg.reading.cleaner import Cleaner
from wearseg.stream.batches import Batches
from wearseg.stream.sources import watch_rows

START = 1_760_000_000_000
ACC_MS = np.arange(0, 40_000, 10)
HEADER = "ACC_TIME ACC_X ACC_Y ACC_Z GYRO_TIME GYRO_X GYRO_Y GYRO_Z PPG_TIME PPG1"


def wave(time_ms):
    return np.round(3000 * np.sin(np.outer(time_ms, [0.011, 0.007, 0.013]) + np.arange(3)))


def side_by_side(path, acc_ms, gyro_ms, ppg_ms=ACC_MS[:0], gyro_start=START):
    """Three lists, with a timestamp for ten rows of the first two, and zeros below the shorter ones."""
    table = np.zeros((max(len(acc_ms), len(gyro_ms)), 10))
    table[: len(acc_ms), :4] = np.c_[START + np.repeat(acc_ms[::10], 10), wave(acc_ms)]
    table[: len(gyro_ms), 4:8] = np.c_[gyro_start + np.repeat(gyro_ms[::10], 10), wave(gyro_ms)]
    table[: len(ppg_ms), 8:] = np.c_[START + ppg_ms, ppg_ms + 1]
    np.savetxt(path, table, "%d", "\t", header=HEADER.replace(" ", "\t"), comments="")
    return path


LISTS = {
    "starts late": (ACC_MS, ACC_MS[200:]),
    "starts early": (ACC_MS[700:], ACC_MS),
    "half a period later": (ACC_MS, ACC_MS + 5),
    "half the rate": (ACC_MS, ACC_MS[::2]),
    "twice the rate": (ACC_MS, np.arange(0, 40_000, 5)),
    "the accelerometer loses packets": (ACC_MS[ACC_MS // 100 % 97 != 50], ACC_MS),
}


@pytest.mark.parametrize("name", LISTS)
def test_the_gyroscope_is_placed_by_its_own_time_in_a_file_and_in_a_stream(tmp_path, name):
    acc_ms, gyro_ms = LISTS[name]
    path = side_by_side(tmp_path / "p.txt", acc_ms, gyro_ms)
    recording = read_recording(path)
    assert not recording.dropped

    batches, cleaner = Batches(), Cleaner()
    blocks = watch_rows(iter([path.read_bytes()]), path, Log())
    pieces = [piece for block in blocks for batch in batches.push(block) for piece in cleaner.push(batch)]
    live = [piece for piece in pieces + cleaner.close(batches.rest) if piece.gyro is not None]
    # Where a stream first sees the two clocks part, it may start inside a packet, and be a sample off for a while.
    for rows, share in ((recording, 0.999), (concatenate(live), 0.94)):
        time_ms = rows.time_ms - START
        is_covered = (time_ms >= gyro_ms[0]) & (time_ms <= gyro_ms[-1])
        assert is_covered.sum() > 3000
        assert np.mean(np.abs(rows.gyro.T - wave(time_ms))[is_covered] < 40) > share


def test_ppg_is_placed_by_its_own_time(tmp_path):
    recording = read_recording(side_by_side(tmp_path / "p.txt", ACC_MS, ACC_MS, ACC_MS[::4]), with_ppg=True)
    np.testing.assert_allclose(recording.ppg_time_ms - START, recording.ppg[0] - 1, atol=0.01)


@pytest.mark.parametrize(("minutes", "words"), [(480, "the time of its row"), (10, "is not used")])
def test_a_gyroscope_on_another_clock_is_named(tmp_path, minutes, words):
    recording = read_recording(side_by_side(tmp_path / "p.txt", ACC_MS, ACC_MS, gyro_start=START + minutes * 60_000))
    assert any("gyroscope" in line and words in line for line in damage(recording))


def write_rows(path, acc_stamps, acc, gyro_stamps, gyro):
    table = np.c_[acc_stamps, acc, gyro_stamps, gyro, np.zeros((len(acc), 2))]
    np.savetxt(path, table, "%d", "\t", header=HEADER.replace(" ", "\t"), comments="")
    return path


def test_samples_whose_timestamps_differ_only_by_jitter_stay_in_their_rows(tmp_path):
    rng, kept_ms = np.random.default_rng(0), ACC_MS[ACC_MS // 100 % 97 != 50]
    stamps = START + np.maximum.accumulate(kept_ms[::10] + rng.exponential(20, len(kept_ms) // 10))
    acc_stamps, gyro_stamps = np.repeat([stamps, stamps + rng.integers(0, 4, len(stamps))], 10, axis=1)
    recording = read_recording(write_rows(tmp_path / "p.txt", acc_stamps, wave(kept_ms), gyro_stamps, wave(kept_ms)))
    np.testing.assert_array_equal(recording.gyro.T, wave(kept_ms))


def test_samples_beside_the_accelerometer_s_padding_are_used(tmp_path):
    rows = np.c_[START + ACC_MS // 100 * 100, wave(ACC_MS)]
    is_late = ACC_MS // 100 % 15 == 7
    places = np.arange(len(rows)) + 10 * ((ACC_MS // 100 + 7) // 15)  # Ten rows are left free after each late packet.
    acc, gyro = np.zeros((2, places[-1] + 1, 4))
    acc[places], gyro[places + 10 * is_late] = rows, rows
    recording = read_recording(write_rows(tmp_path / "p.txt", acc[:, 0], acc[:, 1:], gyro[:, 0], gyro[:, 1:]))
    np.testing.assert_allclose(recording.gyro.T, wave(ACC_MS), atol=1)


def test_a_slower_gyroscope_that_is_padded_in_each_packet_is_spread_over_it(tmp_path):
    stamps, has_sample = START + ACC_MS // 100 * 100, ACC_MS % 100 < 50
    gyro = wave(ACC_MS + ACC_MS % 100) * has_sample[:, None]
    recording = read_recording(write_rows(tmp_path / "p.txt", stamps, wave(ACC_MS), stamps * has_sample, gyro))
    np.testing.assert_allclose(recording.gyro.T[:-1], wave(ACC_MS)[:-1], atol=40)


def test_a_gyroscope_whose_clock_was_never_set_is_named(tmp_path):
    recording = read_recording(side_by_side(tmp_path / "p.txt", ACC_MS, ACC_MS, gyro_start=5000))
    assert any("gyroscope" in line and "the time of its row" in line for line in damage(recording))
    np.testing.assert_array_equal(recording.gyro.T, wave(ACC_MS))


@pytest.mark.parametrize("lag_ms", [47, -30])
def test_a_steady_lag_is_found_through_the_jitter(tmp_path, lag_ms):
    stamps = START + ACC_MS[::10] + np.random.default_rng(0).integers(0, 25, (2, len(ACC_MS) // 10))
    acc_stamps, gyro_stamps = np.repeat(stamps, 10, axis=1)
    path = write_rows(tmp_path / "p.txt", acc_stamps, wave(ACC_MS), gyro_stamps + lag_ms, wave(ACC_MS + lag_ms))
    np.testing.assert_allclose(read_recording(path).gyro.T[10:-10], wave(ACC_MS)[10:-10], atol=60)


def test_a_short_slip_is_found_among_bursts(tmp_path):
    time_ms = np.arange(0, 600_000, 10)
    packets = np.arange(len(time_ms) // 10)
    stamps = np.repeat(START + (packets // 3 + 1) * 300 + packets % 3 * 3, 10)
    rows = np.arange(len(time_ms))
    acc, gyro = np.delete(rows, np.s_[30_600:30_610]), np.delete(rows, np.s_[30_000:30_010])
    path = write_rows(tmp_path / "p.txt", stamps[acc], wave(time_ms[acc]), stamps[gyro], wave(time_ms[gyro]))
    paired_by_row = np.abs(wave(time_ms[gyro]) - wave(time_ms[acc]))[30_000:30_600].mean()
    error = np.abs(read_recording(path).gyro.T - wave(time_ms[acc]))[30_000:30_600].mean()
    assert error < 0.8 * paired_by_row
