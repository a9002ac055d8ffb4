"""Groups, folds, the limit for gaps, and the kinds of error: what training decides without a network."""

from pathlib import Path

import pytest

from train.data.gaps import learn_bridge_ms
from train.data.split import read_groups
from train.data.survey import Cohort, Survey
from train.options import Options
from train.review.errors import count_errors
from train.roles import assign_roles
from train.tuning.grid import VITERBI
from wearseg import Segment, WearsegError

USERS = [f"P{person}_{day}" for person in range(7) for day in range(3)]
LABELS = {user: [Segment("rare" if user[1] in "25" else "common", 0, 1)] for user in USERS}


def roles(**flags):
    return assign_roles(Options(Path(), Path(), Path(), **flags), LABELS, read_groups("^[^_]+", USERS), None)


@pytest.mark.parametrize("flags", [{}, {"seeds": [7, 8]}, {"folds": 3}, {"holdout": 0.3}, {"holdout_users": ["p1_0"]}])
def test_a_persons_files_stay_on_one_side(flags):
    held = [network.held_out for network in roles(**flags).networks if network.held_out]
    assert held
    assert all(len(users) == 3 * len({user[:2] for user in users}) for users in held)


@pytest.mark.parametrize(
    ("flags", "shipped", "trains", "tunes"),
    [
        ({}, 5, 21, 21),
        ({"seeds": [3, 4, 5]}, 3, 21, 21),
        ({"seeds": range(9)}, 9, 21, 21),
        ({"seeds": [0]}, 1, 15, 6),
        ({"holdout": 0.3}, 3, 15, 6),
        ({"holdout": 0}, 3, 21, 0),
        ({"folds": 2}, 3, 21, 21),
        ({"recipe": "classic"}, 3, 15, 6),
    ],
)
def test_flags_keep_their_meaning(flags, shipped, trains, tunes):
    train, tune, networks = roles(**flags)
    assert (sum(network.spare_fold is None for network in networks), len(train), len(tune)) == (shipped, trains, tunes)


def test_no_fold_takes_all_who_have_a_rare_class():
    assert not any({"P2_0", "P5_0"} <= set(network.held_out) for network in roles(seeds=[0, 1]).networks)


def test_groups_come_from_a_table_or_are_refused(tmp_path, capsys):
    (table := tmp_path / "groups.csv").write_text("user_id;person\na.txt;李\nB;李\n", "gbk")
    assert read_groups(table, ["a", "b", "c"]) == {"a": "李", "b": "李", "c": "c"}
    assert "does not name c" in capsys.readouterr().err
    table.write_text("person,user_id\nx,a\nx,b\n")
    assert read_groups(table, ["a", "b"]) == {"a": "x", "b": "x"}
    for bad, message in (("(", "no regular expression"), ("^x", "matches none")):
        with pytest.raises(WearsegError, match=message):
            read_groups(bad, ["a"])


def test_ids_that_look_like_one_persons_files_get_a_hint(capsys):
    read_groups(None, [f"user_{number}" for number in range(9)])
    assert not capsys.readouterr().err
    read_groups(None, USERS)
    assert "--groups" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("gap_s", "inside", "limit_s"), [(20, True, 150), (240, True, 300), (240, False, 150), (7200, True, 150)]
)
def test_the_limit_for_gaps_follows_the_labels(gap_s, inside, limit_s):
    lost, back = 300_000, 300_000 + 1000 * gap_s
    around = [Segment("a", 200_000, back + 1)] if inside else [Segment("a", 0, lost), Segment("a", back, back + 9)]
    usual = [Segment("b", start, start + 600_000) for start in range(10**7, 10**8, 10**7)]
    survey = Survey(Path(), ((0, lost), (back, 10**9)), 100, True, 2048, True, 2500)
    assert learn_bridge_ms(Cohort({"p": survey}, {"p": around + usual}), ["p"]) == 1000 * limit_s


@pytest.mark.parametrize(
    ("found", "errors"),
    [
        ([("a", 0, 10), ("a", 12, 22)], {}),
        ([("a", 0, 10)], {"missed": 1}),
        ([("a", 0, 10), ("a", 12, 22), ("a", 30, 40)], {"false": 1}),
        ([("a", 0, 4), ("a", 6, 10), ("a", 12, 22)], {"split": 1}),
        ([("a", 0, 22)], {"merged": 2}),
        ([("b", 0, 10), ("a", 12, 22)], {"wrong sport": 1}),
    ],
)
def test_errors_by_kind(found, errors):
    assert count_errors([Segment(*s) for s in found], [Segment("a", 0, 10), Segment("a", 12, 22)]) == errors


def test_a_choice_at_the_end_of_an_axis_is_named_unless_that_end_is_off():
    assert VITERBI.edges(VITERBI.middle) == []
    assert VITERBI.edges((4, 0, 0, 0, 0, 0)) == ["evidence_weight at its highest", "evidence_bias at its lowest"]
