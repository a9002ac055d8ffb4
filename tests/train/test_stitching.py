"""Recordings stitched from clips, as for the shipped weights."""

import numpy as np
import pytest

from train.data.clips import RATE_HZ, Clip, cut_clips, split_into_folds
from train.data.stitching import main, stitch
from wearseg import WearsegError
from wearseg.simulate import simulate, write_watch_file
from wearseg.submission import HEADER, submission_rows
from wearseg.support.sheets import write_csv


def clip(source, person, label, value, seconds=20):
    return Clip(source, person, label, np.full((6, seconds * RATE_HZ), value, np.float32), label)


def test_folds_share_no_person_and_each_has_an_athlete_of_every_source():
    clips = [clip(source, f"p{i}", "background", 0) for source in "ab" for i in range(9)]
    clips += [clip(source, f"p{i}", "跑步", 1) for source in "ab" for i in range(3)]
    folds = split_into_folds(clips, 3)
    people = [{(c.source, c.person) for c in fold} for fold in folds]
    assert sum(map(len, people)) == len(set.union(*people)) == 18
    assert all({c.source for c in fold if c.label == "跑步"} == {"a", "b"} for fold in folds)


def test_a_person_with_many_clips_is_stitched_no_more_than_one_with_few():
    clips = [clip("a", "keen", "跑步", 1)] * 30 + [clip("a", "idle", "跑步", 2), clip("a", "idle", "background", 0)]
    values = np.concatenate([stitch(clips, np.random.default_rng(seed))[0][:, 0] for seed in range(5)])
    assert np.mean(values == 2) == pytest.approx(np.mean(values == 1), rel=0.3)


def test_a_labelled_folder_is_a_source_with_its_classes_renamed(tmp_path):
    time_ms, counts, labels = simulate(0, minutes=2)
    labels = [labels[0]._replace(category="jog"), labels[1]._replace(category="squat")]
    write_watch_file(tmp_path / "P1.txt", time_ms, counts)
    write_csv(tmp_path / "labels.csv", [HEADER, *submission_rows({"P1": labels})])
    clips = cut_clips(tmp_path, {"jog": "running"})
    assert [(c.person, c.label, c.activity) for c in clips] == [("P1", "跑步", "jog"), ("P1", "background", "squat")]
    assert clips[0].counts.shape[1] == pytest.approx((labels[0].end_ms - labels[0].start_ms) / 10, abs=2)


def test_more_folds_than_athletes_are_refused(tmp_path):
    arrays = {"offsets": [0, 900, 1800], "rate_hz": [50, 50], "label": ["running", "background"], "person": ["a", "b"]}
    np.savez(tmp_path / "one.npz", counts=np.full((6, 1800), 1000), **arrays)
    with pytest.raises(WearsegError, match="lack either sport or background"):
        main(["--clips", str(tmp_path), "--out", str(tmp_path / "out"), "--folds", "2"])
    assert not (tmp_path / "out").exists()


def test_a_misspelt_sport_is_refused(tmp_path):
    with pytest.raises(WearsegError, match="runing is no sport"):
        main(["--clips", str(tmp_path), "--out", str(tmp_path / "out"), "--rename", "jogging", "runing"])


def test_a_source_without_background_can_be_left_out(tmp_path):
    for name, labels in (("rope", ["rope_skipping"] * 6), ("run", ["running", "background"] * 3)):
        arrays = {"offsets": np.arange(7) * 900, "rate_hz": [50] * 6, "label": labels, "person": list("aabbcc")}
        np.savez(tmp_path / f"{name}.npz", counts=np.full((6, 5400), 1000), **arrays)
    main(["--clips", str(tmp_path), "--out", str(tmp_path / "out"), "--without", "rope", "--counts", "1", "1", "1"])
    assert "跳绳" in (tmp_path / "out/test/labels.csv").read_text("utf-8")
    assert "跳绳" not in (tmp_path / "out/labels.csv").read_text("utf-8")
