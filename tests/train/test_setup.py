"""The recipe's set-up, the shifts and the stitching: all that needs no network."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from train.data.clips import read_clips, split_people
from train.data.stitching import stitch
from train.data.survey import Survey
from train.fitting.augment import augment
from train.recipes import DEFAULT, fit_features
from train.review.shifts import bouts_alone, reordered, resized, rest_only
from wearseg import Recording, Segment

SURVEY = Survey(Path(), (), 100, True, 2048, True, 2500)


@pytest.mark.parametrize(
    ("rate_hz", "bout_s", "expected"), [(200, 20, (50, 640)), (49.6, 90, (50, 1280)), (20, 900, (18.75, 2560))]
)
def test_the_default_recipe_follows_rate_and_bouts(rate_hz, bout_s, expected):
    spec = fit_features(DEFAULT.features, [replace(SURVEY, rate_hz=rate_hz)], np.full(9, 1000 * bout_s))
    assert (spec.rate_hz, spec.hop_ms) == expected


def test_the_default_recipe_follows_the_sensors():
    spec = fit_features(DEFAULT.features, [replace(SURVEY, gyro=False, holds_gravity=False)], np.ones(1))
    assert (spec.gyro, spec.quantiles, spec.counts_per_g > 0) == (False, False, True)
    assert fit_features(DEFAULT.features, [SURVEY], np.ones(1)).quantiles


def test_augmentation_keeps_rotation_consistent_with_gravity():
    angle = np.linspace(0, 6, 600)
    signal = np.array([np.sin(angle), 0 * angle, np.cos(angle), 0 * angle, 0 * angle - 1, 0 * angle], np.float32)
    for seed in range(20):
        acc, gyro = np.split(augment(signal, np.ones(600, np.float32), 50, np.random.default_rng(seed)), 2)
        assert np.sum(np.cross(acc, gyro, axis=0)[:, 50:-50] * (acc[:, 100:] - acc[:, :-100])) > 300


def test_shifts_move_the_labels_with_the_signal():
    time_ms = 1e12 + 10 * np.arange(20_000)
    truth = [Segment(str(i), int(1e12) + 20_000 * i, int(1e12) + 20_000 * i + 9000) for i in range(1, 9)]
    marks = sum(int(s.category) * ((time_ms >= s.start_ms) & (time_ms < s.end_ms)) for s in truth)
    recording = Recording.from_arrays(time_ms, np.c_[marks, np.random.default_rng(0).normal(size=(20_000, 2))])
    (shuffled,), moved = reordered(recording, truth)
    assert sorted(moved, key=lambda s: s.start_ms) != moved
    for name, start_ms, end_ms, _ in moved:
        assert (
            shuffled.acc[0, slice(*np.searchsorted(shuffled.time_ms, [start_ms, end_ms + 1]))].tolist()
            == [int(name)] * 900
        )
    assert [len(part.time_ms) for part in bouts_alone(recording, truth)[0]] == [1500] * 8
    for factor in (0.4, 2.5):
        (changed,), moved = resized(factor, recording, truth)
        assert len(changed.time_ms) == 20_000 + round(8 * 900 * (factor - 1))
        for name, start_ms, end_ms, _ in moved:
            inside = (changed.time_ms >= start_ms) & (changed.time_ms <= end_ms)
            assert changed.acc[0, inside].tolist() == [int(name)] * round(900 * factor)
    assert not rest_only(recording, truth)[0][0].acc[0].any()


def test_stitched_sides_share_no_person_and_sports_last_ten_minutes(real_data):
    sides = split_people(read_clips(real_data / "clips"))
    people = [{(clip.source, clip.person) for clip in clips} for clips in sides.values()]
    assert sum(map(len, people)) == len(set.union(*people))
    counts, labels = stitch(sides["train"], np.random.default_rng(0))
    assert len(counts) > 50 * 60 * 100
    for name in {s.category for s in labels}:
        assert sum(s.end_ms - s.start_ms for s in labels if s.category == name) >= 600_000
