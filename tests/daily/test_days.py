from itertools import count

import numpy as np
import polars as pl
import pytest

from wearseg.daily.alerts import Alert, watch
from wearseg.daily.analysis.days import STATES, Method, analyse
from wearseg.daily.analysis.postures import Threshold, find_changes
from wearseg.daily.bands import met_from_cut_points
from wearseg.daily.measuring.features import SIGNAL_FEATURES, clean, length_levels, signal_features
from wearseg.daily.measuring.windows import read_windows
from wearseg.daily.people import Person
from wearseg.daily.reading.rows import ReadOptions
from wearseg.segments import Segment


@pytest.fixture
def minutes(rows_of, save):
    """The minutes found in each state, for a plan."""

    def find(plan, start, change=lambda rows: rows):
        path = save(change(rows_of(plan, f"2024-05-06 {start}", rate_hz=1)))
        days = analyse(Person("P", path), read_windows(path, ReadOptions()), Method())
        return dict(zip(STATES, np.bincount(days.state, days.seconds, len(STATES)) / 60, strict=True))

    return find


def on_its_side(rows):
    return rows.with_columns(x="z", z="x")


def knocked(rows):
    return rows.with_columns(pl.col("y") + 0.3 * (pl.int_range(pl.len()) % 2700 == 0))


@pytest.mark.parametrize(
    ("plan", "start", "sleep", "nonwear"),
    [
        ([("chores", 30), ("sleep", 420), ("chores", 30)], "23:00", 420, 0),
        ([("chores", 30), ("sleep", 400), ("chores", 30)], "08:00", 400, 0),
        ([("sleep", 180), ("chores", 75), ("sleep", 150)], "23:00", 330, 0),
        ([("sleep", 60)], "00:00", 60, 0),
        ([("sit", 300)], "22:00", 0, 0),
        ([("chores", 30), ("table", 480), ("chores", 30)], "22:00", 0, 480),
        ([("sit", 20), ("table", 40), ("sit", 20)], "02:00", 0, 40),
        ([("chores", 10), ("table", 90), ("sleep", 300)], "22:00", 300, 90),
        ([("table", 60)], "12:00", 0, 60),
    ],
    ids=["night", "day", "broken", "one hour", "up late", "night off", "shower", "off before bed", "never worn"],
)
def test_sleep_and_nonwear(minutes, plan, start, sleep, nonwear):
    found = minutes(plan, start)
    assert found["sleep"] == pytest.approx(sleep, abs=5 * bool(sleep))
    assert found["nonwear"] == pytest.approx(nonwear, abs=2)


@pytest.mark.parametrize(("change", "length"), [(on_its_side, 90), (on_its_side, 400), (knocked, 400)])
def test_an_awkward_table_is_neither_sleep_nor_sitting(minutes, change, length):
    found = minutes([("table", length)], "00:00", change)
    assert found["nonwear"] == pytest.approx(length, abs=2)


def test_cut_points_meet_the_edges_of_the_bands():
    assert met_from_cut_points(np.array([0, 0.0448, 0.1006, 0.4288, 0.757])) == pytest.approx([1, 1.6, 3, 6, 9])


@pytest.mark.parametrize("rate_hz", [25, 100])
def test_features_of_known_waves(rate_hz):
    wave = np.sin(2 * np.pi * np.arange(100 * rate_hz) / rate_hz * np.array([[2], [2], [3]]))
    acc = wave * [[0.4], [-0.2], [0.1]] + [[0], [0], [1]]
    found = dict(zip(SIGNAL_FEATURES, signal_features(acc, rate_hz), strict=True))
    expected = {"z_mean_g": 1, "x_std_g": 0.4 / 2**0.5, "x_peak_hz": 2, "z_centroid_hz": 3}
    expected |= {"y_amplitude_g": 0.2, "xy_correlation": -1, "xz_correlation": 0}
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-6)


def test_a_flat_signal_has_finite_features():
    assert np.isfinite(signal_features(np.ones((3, 500)), 100)).all()


def test_levels_give_the_enmo_of_the_samples():
    acc = np.random.default_rng(0).normal(0.6, 0.3, (3, 9973))
    exact = np.maximum(np.linalg.norm(acc, axis=0) - 1, 0).mean()
    assert np.maximum(length_levels(acc) - 1, 0).mean() == pytest.approx(exact, abs=5e-5)


def test_cleaning_removes_a_spike_and_smooths():
    acc = np.random.default_rng(0).normal(0, 0.01, (3, 2000))
    acc[:, 700] = 8
    assert np.abs(clean(acc)).max() < 0.02


def test_changes_of_posture():
    posture = np.random.default_rng(0).normal(0, 0.001, (3000, 3))
    assert find_changes(posture, Threshold()).tolist() == []
    for epoch, axis, size in ((500, 0, 0.3), (1000, 0, 1.0), (1002, 1, 0.5), (2000, 0, -0.3)):
        posture[epoch:, axis] += size
    assert find_changes(posture, Threshold()).tolist() == [500, 1000, 2000]
    assert find_changes(posture, Threshold(rise=0.5)).tolist() == [500, 1000]
    assert find_changes(posture, Threshold(k=20)).tolist() == [1000]


def windows(*stretches):
    names = [name for name, length in stretches for _ in range(length)]
    return [Segment(name, 100_000 * n, 100_000 * (n + 1)) for n, name in enumerate(names) if name]


def test_alerts_repeat_and_a_bout_is_told_once():
    events = list(watch(windows(("light", 1), ("sedentary", 40), ("light", 1), ("sedentary", 18))))
    assert events == [
        *(Alert(1_900_000, 30), Alert(3_700_000, 60), Segment("sedentary", 100_000, 4_100_000)),
        *(Alert(6_000_000, 30), Segment("sedentary", 4_200_000, 6_000_000)),
    ]


@pytest.mark.parametrize("between", ["light", "sleep", "nonwear", None])
def test_anything_else_breaks_a_bout(between):
    assert list(watch(windows(("sedentary", 17), (between, 1), ("sedentary", 17)))) == []


def test_an_alert_does_not_wait_for_the_stream_to_end():
    numbers = count()
    endless = (Segment("sedentary", 100_000 * n, 100_000 * (n + 1)) for n in numbers)
    assert next(watch(endless)) == Alert(1_800_000, 30)
    assert next(numbers) == 18
