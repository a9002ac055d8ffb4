"""The policy, its thresholds, the radio simulation and the gate."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearseg.edge.config import Advertising, Link
from wearseg.edge.evaluation.metrics import count, groups_of, known_only_scores, scores
from wearseg.edge.evaluation.radio import Broadcast, _advertisements, simulate
from wearseg.edge.evaluation.summary import gate
from wearseg.edge.evaluation.thresholds import choose_tau, choose_thetas
from wearseg.edge.policy import Policy, replay

A, B, UNSURE = [1, 0, 0], [0, 1, 0], [1 / 3] * 3


def decide(rows, **settings):
    return replay(np.arange(len(rows)) * 1000, np.array(rows, float), Advertising(**settings))


def test_doubt_and_change_speed_it_up_and_calm_slows_it_again():
    decisions = decide([B] * 10 + [UNSURE] * 3 + [A] * 12)
    assert decisions[9] == (0, 0, 1, 0, 2000)
    assert decisions[10][:4] == pytest.approx((np.log(3), 1 / 3, 0.1, 0.2 + 0.36))
    assert [decision.interval_ms for decision in decisions[9:18]] == [2000, 500, 500, 100, 100, 500, 500, 2000, 2000]


@pytest.mark.parametrize(("hysteresis", "switches"), [(0.05, 0), (0, 9)])
def test_hysteresis_stops_chatter_about_a_threshold(hysteresis, switches):
    decisions = decide([[0.8, 0.2], [0.85, 0.15]] * 5, smooth_windows=1, dwell_s=0, hysteresis=hysteresis)
    assert sum(a.interval_ms != b.interval_ms for a, b in pairwise(decisions)) == switches


def test_the_weights_of_uncertainty_and_stability_can_be_set():
    last = decide([B] * 10 + [UNSURE], uncertainty_weight=0.9)[-1]
    assert pytest.approx(0.9 / 3 + 0.1 * 0.9) == last.CCS


def test_a_long_gap_clears_the_history():
    policy = Policy(Advertising())
    policy.step(0, UNSURE)
    assert policy.step(60_000, B) == (0, 0, 1, 0, 2000)


@given(
    st.lists(st.tuples(st.integers(1, 3000), st.sampled_from([A, B, UNSURE, [0.1, 0.2, 0.7]])), min_size=1),
    st.floats(0.01, 0.6),
)
def test_any_stream_keeps_the_bounds_and_the_dwell_and_ends_calm(steps, theta_low):
    gaps, rows = zip(*steps, *[(1000, A)] * 15, strict=True)
    times = np.cumsum(gaps)
    decisions = replay(times, np.array(rows, float), Advertising(theta_low=theta_low))
    assert all(0 <= value <= 1 for decision in decisions for value in decision[1:4])
    switches = times[np.diff([2000, *(decision.interval_ms for decision in decisions)]) != 0]
    assert (np.diff(switches) >= 2000).all()
    assert decisions[-1].interval_ms == 2000


@pytest.mark.parametrize("interval_ms", [100, 500, 2000])
@pytest.mark.parametrize("reception", [1, 0.8])
def test_a_fixed_interval_gives_what_arithmetic_predicts(interval_ms, reception):
    """The device knows of each change 1 s late, and then waits for an advertisement that is heard."""
    changes = np.array([(at * 1000, (at + 21) * 1000, at // 21 % 2) for at in range(21, 2100, 21)])
    broadcast = Broadcast(np.arange(2100) * 1000 + 1000, np.arange(2100) // 21 % 2, 1000, changes)
    link = Link(reception, deadline_s=1 + (interval_ms + 5) / 1000)
    result = simulate([broadcast], [np.full(2100, interval_ms)], link, 0)
    assert result["events_per_minute"] == pytest.approx(60_000 / (interval_ms + 5), rel=5e-4)
    assert result["latency_mean_s"] - 1 == pytest.approx((1 / reception - 0.5) * interval_ms / 1000, rel=0.15)
    assert result["missed_share"] == pytest.approx(1 - reception, abs=0.03)


def test_a_change_never_recognised_is_missed_and_a_gap_costs_no_events():
    broadcast = Broadcast(np.array([0, 1000, 3_600_000]), np.zeros(3, int), 1000, np.array([[500, 5000, 1]]))
    result = simulate([broadcast], [np.full(3, 500)], Link(), 0)
    assert result.pop("events_per_minute") == pytest.approx(119, abs=2)
    assert result == {"latency_mean_s": None, "latency_p95_s": None, "missed_share": 1}


def test_each_interval_gets_its_own_delay_of_0_to_10_ms():
    broadcast = Broadcast(np.arange(100) * 1000, np.zeros(100, int), 1000, np.empty((0, 3)))
    times_ms, _ = _advertisements(broadcast, np.full(100, 100), np.random.default_rng(0))
    assert np.percentile(np.diff(times_ms), [0, 25, 50, 100]) == pytest.approx([100, 102.5, 105, 110], abs=0.5)


@pytest.mark.parametrize(("wrong", "margin", "rate"), [(100, 0, 0.10), (300, 0, 0.15), (300, 0.03, 0.12), (0, 0, 0.05)])
def test_tau_sets_the_errors_aside_as_far_as_the_band_allows(wrong, margin, rate):
    confidence, top = np.linspace(0.51, 1, 1000), np.arange(1000) % 2
    probabilities = np.where(np.eye(2)[top], confidence[:, None], 1 - confidence[:, None])
    tau = choose_tau(probabilities, top ^ (np.arange(1000) < wrong), margin)
    assert np.mean(confidence < tau) == pytest.approx(rate, abs=0.002)


def test_tau_survives_equal_confidences():
    assert choose_tau(np.full((10, 2), 0.5), np.arange(10) % 2, 0.03) == 0.5


def test_thetas_follow_the_roc_and_precision_recall_curves():
    values = np.repeat([0.1, 0.305, 0.305, 0.8], [900, 90, 5, 5])
    assert choose_thetas(values, np.arange(1000) >= 990, 0.7) == (0.11, 0.31)
    assert choose_thetas(np.minimum(values, 0.305), np.arange(1000) >= 990, 0.7) == (0.11, 0.7)
    assert choose_thetas(values, np.zeros(1000, bool), 0.7) is None


def test_scores_with_and_without_unknown_windows():
    counts = count(np.array([0, 0, 0, 0, 1, 1]), np.array([0, 0, 1, 3, 1, 3]), 3)
    assert scores(counts) == pytest.approx({"balanced_accuracy": 1 / 2, "f1_macro": (2 / 3 + 1 / 2) / 2})
    assert known_only_scores(counts) == pytest.approx({"balanced_accuracy": 5 / 6, "f1_macro": (4 / 5 + 2 / 3) / 2})


def test_groups_come_from_the_users_table_first():
    groups = groups_of(["Running", "Sit to stand", "laying", "rowing"], {"Laying": "Transition"})
    assert groups == ["Locomotion", "Transition", "Transition", "Ignore"]


def test_stairs_can_count_as_a_transition():
    classes = ["walking", "climbing_stairs", "WALKING_UPSTAIRS", "walking_downstairs"]
    assert groups_of(classes, {}) == ["Locomotion"] * 4
    assert groups_of(classes, {}, stairs="Transition") == ["Locomotion"] + ["Transition"] * 3


def test_the_gate_names_what_fails():
    assert gate({"balanced_accuracy": 0.8, "ece": 0.05, "unknown_rate": 0.15}) == {"go": True, "failed": []}
    verdict = gate({"balanced_accuracy": 0.79, "ece": 0.06, "unknown_rate": 0.1})
    assert verdict == {"go": False, "failed": ["balanced_accuracy 0.7900 is below 0.80", "ece 0.0600 is above 0.05"]}
