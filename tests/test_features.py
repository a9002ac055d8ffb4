from dataclasses import replace

import numpy as np
import pytest

from benchmarks.baseline import session_features
from wearseg import Recording, Segment
from wearseg.features import FeatureSpec, extract, feature_names, label_windows, window_segments
from wearseg.features.grid import counts_per_g, holds_gravity
from wearseg.features.quantiles import quantile_columns
from wearseg.simulate import simulate

CLASSIC, ROBUST = FeatureSpec("classic"), FeatureSpec(quantiles=True)
ANY_WATCH = replace(ROBUST, rate_hz=18.75, any_watch=True)
TIME, COUNTS, _ = simulate(0, minutes=2, rate_hz=106)


def recorded(counts=COUNTS, rows=slice(None), time_ms=TIME):
    return Recording.from_arrays(time_ms[rows], counts[rows, :3], counts[rows, 3:])


def plain_loop(recording):
    signal = np.vstack([recording.acc, recording.gyro]).T.astype(float)
    for session in recording.sessions:
        yield from session_features(recording.time_ms, signal, range(session.start_ms, session.end_ms, 640)).values()


def test_classic_features_equal_a_plain_loop_on_uneven_windows():
    recording = recorded(rows=np.r_[0:3000, 3100:5000, 5400:8000, 10_000:12_000])
    assert len(recording.sessions) == 2
    np.testing.assert_allclose(extract(recording, CLASSIC).features, list(plain_loop(recording)), 1e-4, 2e-3)


@pytest.mark.parametrize("spec", [CLASSIC, ROBUST, ANY_WATCH, replace(ROBUST, hop_ms=2560, ppg=True)])
@pytest.mark.parametrize("rows", [np.arange(31), np.r_[0:2000, 9000:9040]], ids=["one window", "two sessions"])
def test_windows_tile_their_sessions_and_every_feature_has_a_name(spec, rows):
    recording = recorded(rows=rows)
    windows, names = extract(recording, spec), feature_names(spec)
    assert windows.features.shape[1] == len(set(names))
    for session, own in zip(recording.sessions, windows.sessions, strict=True):
        assert [session.start_ms, *windows.end_ms[own]] == [*windows.start_ms[own], session.end_ms]


@pytest.mark.parametrize("spec", [replace(CLASSIC, normalise=True), ROBUST, ANY_WATCH])
@pytest.mark.parametrize("level", [0, 2048])
def test_a_flat_signal_gives_finite_features(spec, level):
    features = extract(recorded(np.full_like(COUNTS, level)), spec).features
    assert np.isfinite(features[:, [name.startswith("acc") for name in feature_names(spec)]]).all()


def test_too_slow_a_rate_gives_no_classic_window():
    assert extract(recorded(rows=slice(0, None, 12)), CLASSIC).features.shape == (0, 58)


def test_gravity_gives_the_scale_and_its_absence_is_noticed():
    assert counts_per_g(recorded()) == pytest.approx(2048, rel=0.02)
    assert holds_gravity(recorded())
    assert not holds_gravity(recorded(np.diff(COUNTS, axis=0, prepend=0)))


def test_any_watch_features_ignore_units_and_axes():
    turned = COUNTS[:, [1, 2, 0, 4, 5, 3]] * [-2, 2, 2, 0.25, -0.25, -0.25]
    np.testing.assert_allclose(*(extract(recorded(c), ANY_WATCH).features for c in (turned, COUNTS)), atol=0.02)


def test_robust_features_ignore_what_else_the_person_did():
    spec = replace(ROBUST, counts_per_g=2048)
    whole, part = (extract(recorded(rows=rows), spec).features[:50] for rows in (slice(None), slice(5000)))
    assert np.median(np.abs(whole - part)) < 0.01


def test_middles_and_spreads_hold_numpys_seven_quantiles():
    frames = np.random.default_rng(0).normal(1, 0.5, (3, 4, 121))
    columns = quantile_columns(frames, with_axes=True, with_level=True)
    size = np.sqrt(np.square(frames).sum(axis=0).mean(axis=1))
    middles = np.array([columns[f"y_middle_{i}"] for i in range(3)]) * size
    spreads = np.exp([columns[f"y_log_spread_{i}"] for i in range(3)]) - 0.02
    ours = [*(middles - spreads / 2), columns["y_median"] * size, *(middles + spreads / 2)[::-1]]
    np.testing.assert_allclose(ours, np.quantile(frames[1], np.linspace(0, 1, 7), axis=1), atol=1e-5)


def test_quantiles_add_columns_and_change_no_other():
    plain = replace(ROBUST, quantiles=False)
    shared = [feature_names(ROBUST).index(name) for name in feature_names(plain)]
    np.testing.assert_array_equal(extract(recorded(), ROBUST).features[:, shared], extract(recorded(), plain).features)


def test_a_window_takes_the_segment_that_covers_most_of_it():
    segments = [Segment("a", 0, 140), Segment("b", 140, 229), Segment("a", 370, 400)]
    assert label_windows(np.arange(50, 500, 100), 100, segments, ["-", "a", "b"], 0.3).tolist() == [1, 2, 0, 1, 0]


def test_runs_of_labels_never_cross_a_session_gap():
    recording = recorded(rows=np.r_[0:2000, 9000:11_000])
    windows = extract(recording, ROBUST)
    found = window_segments(windows, np.ones(len(windows.features), int), ["-", "a"])
    assert [s[1:3] for s in found] == [(s.start_ms, s.end_ms) for s in recording.sessions]


def test_ppg_finds_the_pulse_in_live_channels_and_is_missing_elsewhere():
    times = TIME[::4].astype(float)
    pulse = np.where(times < times[0] + 60_000, 1e5 + 300 * np.sin(2 * np.pi * 2.2 * (times - times[0]) / 1000), 5)
    recording = replace(recorded(), ppg=np.array([pulse, 0 * pulse, 9 * pulse], np.float32), ppg_time_ms=times)
    spec = replace(ROBUST, ppg=True)
    peak_hz = extract(recording, spec).features[:, feature_names(spec).index("ppg_peak_hz")]
    assert peak_hz[10:80] == pytest.approx(2.2, abs=0.1)
    assert np.isnan(peak_hz[105:]).all()
