from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wearseg.daily.measuring import spool
from wearseg.daily.measuring.calibration import calibrate
from wearseg.daily.measuring.windows import read_windows
from wearseg.daily.reading.rows import ReadOptions
from wearseg.errors import WearsegError

GAIN, OFFSET_G = np.array([1.04, 0.97, 1.02]), np.array([0.05, -0.04, 0.03])


def postures(seed=0, count=300):
    directions = np.random.default_rng(seed).normal(size=(count, 3))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def calibrated(readings, std=0.004):
    noise = np.random.default_rng(1).normal(0, std / 10, readings.shape)
    return calibrate(np.column_stack([readings + noise, np.full(len(readings), std)]), Path("p"))[0]


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([1, 9.80665, 1000, 1024, 4096, 341]))
def test_each_axis_is_recovered_in_any_unit(seed, one_g):
    random, true = np.random.default_rng(seed), postures(seed)
    readings = one_g * (true * random.uniform(0.95, 1.05, 3) + random.uniform(-0.08, 0.08, 3))
    found = calibrated(readings, 0.004 * one_g)
    assert found.method == "each axis"
    assert found.error_after_g < 0.001 < found.error_before_g
    np.testing.assert_allclose(found.apply(readings.T).T, true, atol=0.001)


def test_a_few_wrong_readings_do_not_bend_the_fit():
    readings = postures() * GAIN + OFFSET_G
    readings[:6] *= 1.15
    np.testing.assert_allclose(calibrated(readings).gain, 1 / GAIN, atol=0.002)


def test_one_sided_postures_are_left_alone_unless_the_error_is_large():
    one_side = np.abs(postures())
    small = calibrated(one_side * 0.985)
    assert (small.method, small.error_after_g) == ("none", pytest.approx(0.015, abs=0.001))
    large = calibrated(one_side * 1.1)
    assert (large.method, large.gain_x) == ("one gain", pytest.approx(1 / 1.1, abs=0.001))
    assert calibrated(one_side[:3] * 1.1).method == "none"


def test_a_sensor_that_is_never_still_is_not_calibrated():
    found = calibrated(postures() * GAIN, std=0.2)
    assert (found.method, found.still_pieces, found.one_g) == ("none", 0, 1)


def test_a_report_undoes_a_sensors_error(rows_of, save, daily, sheet):
    rows = pl.concat([rows_of([("sleep", 2)], f"2024-05-06 12:{2 * n:02}", seed=n) for n in range(30)])
    save(rows.with_columns(pl.col(axis) * GAIN[n] + OFFSET_G[n] for n, axis in enumerate("xyz")))
    assert daily("report") == 0
    (found,) = sheet("result_2.xlsx", "calibration")
    assert [found[f"gain_{axis}"] for axis in "xyz"] == pytest.approx(1 / GAIN, abs=0.002)
    assert found["error_after_mg"] < 1 < 30 < found["error_before_mg"]
    assert sheet("result_2.xlsx")[0]["light_h"] == pytest.approx(0, abs=0.005)


def test_a_held_sample_is_stillness(rows_of, save):
    rows = rows_of([("sit", 5), ("table", 5), ("sit", 5)], rate_hz=10)
    rows = rows.with_columns((pl.col("x", "y", "z") * 256).round() / 256)  # An ActiGraph's steps.
    idle = pl.int_range(pl.len()).is_between(3000, 5999)
    last = {"x": 0.25, "y": 0.125, "z": 1.0}
    held = rows.with_columns(pl.when(idle).then(last[axis]).otherwise(axis).alias(axis) for axis in last)
    windows = read_windows(save(held), ReadOptions())
    assert windows.seconds.sum() == pytest.approx(900)
    assert windows.enmo_g[3:6].tolist() == [0, 0, 0]


def test_no_room_for_the_temporary_file_is_explained(rows_of, save, monkeypatch, tmp_path):
    monkeypatch.setattr(spool, "_IN_MEMORY_BYTES", 1)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    with pytest.raises(WearsegError, match="TMPDIR"):
        read_windows(save(rows_of([("sit", 1)])), ReadOptions())
