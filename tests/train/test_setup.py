"""The recipe's set-up, the tuner, the shifts and the stitching: all that needs no network."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from train.data.clips import read_clips, split_people
from train.data.stitching import stitch
from train.data.survey import Survey
from train.fitting.augment import augment
from train.recipes import DEFAULT, fit_features
from train.review.shifts import bouts_alone, reordered, rest_only
from train.tuning.tune import HeldOut, Tuner
from wearseg import Recording, Segment, score
from wearseg.features import Windows, label_windows
from wearseg.segmenter import Logits

CLASSES = ("background", "a", "b")
SURVEY = Survey(Path(), (), 100, True, 2048, True, 2500)


@pytest.mark.parametrize(
    ("rate_hz", "bout_s", "expected"), [(200, 20, (50, 640)), (49.6, 90, (50, 1280)), (20, 900, (18.75, 2560))]
)
def test_the_default_recipe_follows_rate_and_bouts(rate_hz, bout_s, expected):
    spec = fit_features(DEFAULT.features, [replace(SURVEY, rate_hz=rate_hz)], np.full(9, 1000 * bout_s))
    assert (spec.rate_hz, spec.hop_ms) == expected


def test_the_default_recipe_follows_the_sensors():
    spec = fit_features(DEFAULT.features, [replace(SURVEY, gyro=False, holds_gravity=False)], np.ones(1))
    assert (spec.gyro, spec.counts_per_g > 0) == (False, True)


def test_augmentation_keeps_rotation_consistent_with_gravity():
    angle = np.linspace(0, 6, 600)
    signal = np.array([np.sin(angle), 0 * angle, np.cos(angle), 0 * angle, 0 * angle - 1, 0 * angle], np.float32)
    for seed in range(20):
        acc, gyro = np.split(augment(signal, np.ones(600, np.float32), 50, np.random.default_rng(seed)), 2)
        assert np.sum(np.cross(acc, gyro, axis=0)[:, 50:-50] * (acc[:, 100:] - acc[:, :-100])) > 300


def held_out(seed):
    """Bouts of 100 s with a pause inside, and sure but brief false alarms between them."""
    rng, start_ms = np.random.default_rng(seed), 1000 * np.arange(1000)
    truth = [Segment("ab"[i % 2], 1000 * (200 * i + 50), 1000 * (200 * i + 150)) for i in range(5)]
    labels = label_windows(start_ms + 500, 1000, truth, CLASSES)
    seen = labels.copy()
    for i in range(5):
        seen[200 * i + 95 : 200 * i + 95 + rng.integers(4, 12)] = 0
        seen[200 * i + 2 : 200 * i + 2 + rng.integers(4, 12)] = 2 - i % 2
    logits = 4 * np.eye(3)[seen] + rng.normal(0, 0.7, (1000, 3))
    windows = Windows(np.empty(0), start_ms + 500.0, start_ms, start_ms + 1000, (slice(0, 1000),))
    return HeldOut(str(seed), truth, windows, labels, Logits(logits))


@pytest.mark.parametrize("full", [False, True])
def test_tuning_carries_over_to_new_people(full):
    people = [held_out(seed) for seed in range(8)]
    tuner = Tuner.from_labels(people[0].truth, CLASSES, 1000, full)
    config, truth = tuner.tune(people[:5]), {person.user: person.truth for person in people[5:]}
    bare = replace(tuner.untuned, min_duration_ms=dict.fromkeys("ab", 0))
    assert score(tuner.predict(people[5:], bare), truth).mean_user_f1 < 0.5
    assert score(tuner.predict(people[5:], config), truth).mean_user_f1 == 1


def test_the_reported_score_never_tunes_on_the_person_it_scores(monkeypatch):
    people, seen = [held_out(seed) for seed in range(3)], []
    tuner = Tuner.from_labels(people[0].truth, CLASSES, 1000, False)
    monkeypatch.setattr(Tuner, "tune", lambda self, group, deadline: {person.user for person in group})
    monkeypatch.setattr(Tuner, "predict", lambda self, group, users: seen.extend((p.user, users) for p in group) or {})
    tuner.cross_score(people)
    assert sorted(seen) == [("0", {"1"}), ("1", {"0", "2"}), ("2", {"1"})]


def test_shifts_move_the_labels_with_the_signal():
    time_ms = 1e12 + 10 * np.arange(20_000)
    truth = [Segment(str(i), int(1e12) + 20_000 * i, int(1e12) + 20_000 * i + 9000) for i in range(1, 9)]
    marks = sum(int(s.category) * ((time_ms >= s.start_ms) & (time_ms < s.end_ms)) for s in truth)
    recording = Recording.from_arrays(time_ms, np.tile(marks, (3, 1)).T)
    (shuffled,), moved = reordered(recording, truth)
    assert sorted(moved, key=lambda s: s.start_ms) != moved
    for name, start_ms, end_ms, _ in moved:
        assert (
            shuffled.acc[0, slice(*np.searchsorted(shuffled.time_ms, [start_ms, end_ms + 1]))].tolist()
            == [int(name)] * 900
        )
    assert [len(part.time_ms) for part in bouts_alone(recording, truth)[0]] == [1500] * 8
    assert not rest_only(recording, truth)[0][0].acc.any()


def test_stitched_sides_share_no_person_and_sports_last_ten_minutes(real_data):
    sides = split_people(read_clips(real_data / "clips"))
    people = [{(clip.source, clip.person) for clip in clips} for clips in sides.values()]
    assert sum(map(len, people)) == len(set.union(*people))
    counts, labels = stitch(sides["train"], np.random.default_rng(0))
    assert len(counts) > 50 * 60 * 100
    for name in {s.category for s in labels}:
        assert sum(s.end_ms - s.start_ms for s in labels if s.category == name) >= 600_000
