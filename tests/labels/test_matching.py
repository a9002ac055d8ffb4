import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from wearseg import Segment, WearsegError
from wearseg.labels import match_labels, pair_with_files, warn_of_mismatch
from wearseg.labels.offsets import offsets_from_submission

T, MINUTE, HOUR = 1_760_000_000_000, 60_000, 3_600_000


def bouts(*starts_min, late_ms=0):
    return [Segment("run", T + m * MINUTE + late_ms, T + (m + 10) * MINUTE + late_ms) for m in starts_min]


def cohort(late_ms=0):
    return {"a": bouts(2, 50, 100, late_ms=late_ms), "b": bouts(20, 75, 108, late_ms=late_ms)}


SESSIONS = {user: [(T, T + 2 * HOUR)] for user in "abc"}


def test_everyone_who_is_left_out_is_named(capsys):
    labels = {"A.txt": bouts(100, 2, 50, 900), "nobody": bouts(1), "c": bouts(115)}
    assert match_labels(labels, SESSIONS, "l") == {"a": bouts(2, 50, 100), "c": bouts(115)}
    said = capsys.readouterr().err
    for words in ("labels, left out: b", "left out: nobody", "outside its recording, left out", "300 s outside"):
        assert words in said
    assert pair_with_files(labels, "abc", "l", keep_unlabelled=True)["b"] == []
    with pytest.raises(WearsegError, match="nobody with a recording"):
        match_labels(labels, {"z": SESSIONS["a"]}, "l")


def test_a_dropout_in_a_label_or_at_its_edge_is_no_fault(capsys):
    sessions = [(T, T + 5 * MINUTE), (T + 6 * MINUTE, T + 59 * MINUTE), (T + 61 * MINUTE, T + 2 * HOUR)]
    assert match_labels(cohort(), {"a": sessions, "b": sessions}, "l") == cohort()
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("late_ms", "words"),
    [(8 * HOUR, "8 h late"), (-330 * MINUTE, "5 h 30 min early"), (187 * MINUTE, "about 3 h 7 min")],
)
def test_labels_that_miss_the_recordings_by_an_offset_are_refused(late_ms, words):
    with pytest.raises(WearsegError, match=f"constant offset: they are {words}"):
        match_labels(cohort(late_ms), SESSIONS, "l")


def test_an_offset_is_named_though_most_labels_still_fall_inside(capsys):
    match_labels(cohort(30 * MINUTE), SESSIONS, "l")
    assert "they are 30 min late" in capsys.readouterr().err


def test_one_persons_offset_costs_only_that_person(capsys):
    assert match_labels(cohort() | {"c": bouts(2, 50, 105, late_ms=-8 * HOUR)}, SESSIONS, "l") == cohort()
    assert "the labels of c miss the recordings by a constant offset: they are 8 h early" in capsys.readouterr().err


@given(st.integers(5 * MINUTE, 10**11), st.sampled_from([-1, 1]))
def test_any_offset_from_a_perfect_submission_is_found(size_ms, sign):
    assume(not 0 < abs(math.remainder(size_ms, 15 * MINUTE)) <= 10_000)  # These are rounded to a time zone's shift.
    (offset,) = offsets_from_submission(cohort(sign * size_ms), cohort())
    assert (offset.users, offset.late_ms) == (("a", "b"), sign * size_ms)


def test_a_loose_submission_shows_the_offset_and_a_bad_one_shows_none():
    rng = np.random.default_rng(0)

    def anywhere():
        return [
            s._replace(category=str(rng.integers(5))) for s in bouts(*(rng.permutation(10)[:3] * 15 + rng.integers(5)))
        ]

    truth = {str(user): anywhere() for user in range(30)}
    loose = {
        user: [s._replace(start_ms=s.start_ms - HOUR + rng.integers(MINUTE), end_ms=s.end_ms - HOUR) for s in segments]
        for user, segments in truth.items()
    }
    assert [offset.late_ms for offset in offsets_from_submission(truth, loose)] == [HOUR]
    assert offsets_from_submission(truth, {user: anywhere() for user in truth}) == []


def test_swapped_files_are_named_and_no_clock_is_blamed(capsys):
    later = {"c": [(T + 24 * HOUR, T + 26 * HOUR)], "d": [(T + 32 * HOUR, T + 34 * HOUR)]}
    swapped = {"c": bouts(2, 50, 108, late_ms=32 * HOUR), "d": bouts(2, 50, 108, late_ms=24 * HOUR)}
    assert match_labels(cohort() | swapped, SESSIONS | later, "l") == cohort()
    said = capsys.readouterr().err
    assert "those of c fit the recording of d, those of d fit the recording of c" in said
    assert "zone" not in said

    assert warn_of_mismatch(cohort() | swapped, cohort() | {"c": swapped["d"], "d": swapped["c"]}, "l") == []
    assert "those of c fit the segments of d" in capsys.readouterr().err


def test_a_shared_offset_is_no_swap_where_people_were_recorded_in_turn():
    sessions = {user: [(T + 2 * n * HOUR, T + 2 * (n + 1) * HOUR)] for n, user in enumerate("abc")}
    labels = {user: bouts(2, 50, 108, late_ms=2 * (n + 1) * HOUR) for n, user in enumerate("abc")}
    with pytest.raises(WearsegError, match="they are 2 h late"):
        match_labels(labels, sessions, "l")


@pytest.mark.parametrize(
    ("starts_min", "inside", "words"),
    [((105, 130, 160), 105, "ends 50 min before"), ((-60, -30, 2), 2, "starts 1 h after")],
)
def test_a_recording_that_was_cut_short_keeps_the_label_inside_it(capsys, starts_min, inside, words):
    assert match_labels(cohort() | {"c": bouts(*starts_min)}, SESSIONS, "l") == cohort() | {"c": bouts(inside)}
    said = capsys.readouterr().err
    assert f"2 of the 3 labels of c are not inside its recording, which {words} they do; labels left out: 2" in said
    assert "offset" not in said


def test_a_file_stays_as_background_only_if_its_rows_cover_it(capsys):
    resting = {user: [Segment("background", T, T + minutes * MINUTE)] for user, minutes in (("b", 118), ("c", 12))}
    assert match_labels({"a": bouts(2)} | resting, SESSIONS, "l") == {"a": bouts(2), "b": []}
    assert "c has only rows of background, and they cover 10%" in capsys.readouterr().err


def test_recordings_that_all_end_early_keep_their_labels_and_both_causes_are_named(capsys):
    labels, sessions = (dict.fromkeys("abcdef", value) for value in (bouts(20, 31, 42), [(T, T + 41 * MINUTE)]))
    assert match_labels(labels, sessions, "l") == {user: bouts(20, 31) for user in labels}
    said = capsys.readouterr().err
    assert "either the recordings end early, or" in said
    assert "zone" not in said


def test_an_offset_that_most_files_share_is_named_beside_another_fault(capsys):
    sessions = {user: [(T + n * 30 * HOUR, T + (n * 30 + 2) * HOUR)] for n, user in enumerate("abcde")}
    labels = {user: bouts(2, 50, 108, late_ms=(n * 30 + 8) * HOUR) for n, user in enumerate("bacde")}
    with pytest.raises(WearsegError, match=r"the labels of c, d, e miss .* 8 h late"):
        match_labels(labels, sessions, "l")
    assert "labels of a are not inside" in capsys.readouterr().err


def test_a_recording_cut_short_is_no_swap_with_an_unlabelled_file_of_that_time():
    sessions = SESSIONS | {"c": [(T, T + 20 * MINUTE)], "spare": SESSIONS["a"]}
    assert match_labels(cohort() | {"c": bouts(2, 50, 100)}, sessions, "l")["c"] == bouts(2)


def test_labels_that_all_stick_out_a_little_are_kept():
    labels = {user: bouts(0, late_ms=-2 * MINUTE) for user in "abc"}
    assert match_labels(labels, {user: [(T, T + 10 * MINUTE)] for user in "abc"}, "l") == labels
