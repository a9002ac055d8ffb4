"""A sheet that says which ids in the labels stand for which files."""

import io
import json
import re
from contextlib import redirect_stderr

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearseg import Segment, read_labels
from wearseg.commands.cli import main
from wearseg.submission import HEADER
from wearseg.support.sheets import write_csv

T = 1_760_000_000_000
DAY_MS = 86_400_000
FILES = [f"HNU{number:03}" for number in range(1, 7)]
LAYOUTS = [
    lambda first, second: [first, second],
    lambda first, second: [f"{first}/{second}"],
    lambda first, second: ["2025-10-09", f"{first}.txt", "应为", second, "checked by Li"],
    lambda first, second: [f"{first}的标签对应{second}.txt"],
    lambda first, second: [f"{first.lower()} -> {second} (see the mail of 9 October)"],
]


def bout(file, same_day=False):
    """The one label that belongs to a file. Its class tells which."""
    start_ms = T + (0 if same_day else FILES.index(file) * DAY_MS)
    return Segment(f"class of {file}", start_ms, start_ms + 60_000)


def read(folder, file_of, rows, same_day=False):
    """Read labels whose ids stand for the files in `file_of`. Return them, and what was said."""
    labels = {typed: [bout(file, same_day)] for typed, file in file_of.items()}
    recordings = {file: [bout(file, same_day)[1:3]] for file in FILES}
    with redirect_stderr(io.StringIO()) as said:
        found = read_labels(labels, id_alias_file=write_csv(folder / "aliases.csv", rows), recordings=recordings)
    return found, said.getvalue()


@given(
    st.permutations([*FILES, "HNU101", "HNU102", "HNU103"]),
    st.lists(st.sampled_from(FILES), min_size=1, unique=True),
    st.sampled_from(LAYOUTS),
    st.randoms(),
)
def test_any_renaming_is_undone_from_pairs_in_any_order(tmp_path_factory, ids, files, layout, random):
    file_of = dict(zip(ids, files, strict=False))
    pairs = [pair for pair in file_of.items() if pair[0] != pair[1]]
    rows = [layout(*random.sample(pair, 2)) for pair in random.sample(pairs, len(pairs))]
    found, said = read(tmp_path_factory.getbasetemp(), file_of, [["Corrections"], *rows])
    assert found == {file: [bout(file)] for file in files}
    assert set(re.findall(r"labels of (\w+) belong to the file (\w+)", said)) == set(pairs)


@pytest.mark.parametrize("header", [["label id", "file"], ["文件名", "标注编号"], ["实际编号", "金标文件"], []])
@pytest.mark.parametrize("length", [2, 3, 5])
def test_swaps_and_rings_of_people_who_trained_together(tmp_path, header, length):
    file_of = {FILES[n]: FILES[(n + 1) % length] for n in range(length)}
    rows = [pair[::-1] if {"文件名", "实际编号"} & set(header) else pair for pair in file_of.items()]
    found, _ = read(tmp_path, file_of, [header, *rows], same_day=True)
    assert found == {file: [bout(file, same_day=True)] for file in file_of.values()}


@pytest.mark.parametrize("between", ["HNU150", "HNU004"])
@pytest.mark.parametrize("step", [1, -1])
def test_a_chain_is_followed_to_its_end(tmp_path, between, step):
    rows = [["HNU101", "old_7"][::step], ["old_7", between], [between, "HNU002"][::step]][::step]
    found, said = read(tmp_path, {"HNU101": "HNU002"}, rows)
    assert found == {"HNU002": [bout("HNU002")]}
    assert "warning" not in said


def test_each_row_that_is_not_applied_is_named(tmp_path):
    rows = [["HNU101", "HNU001"], ["HNU102", "HNU999"], ["HNU002 was ill"], FILES[:3], ["HNU005", "HNU006"]]
    found, said = read(tmp_path, {"HNU101": "HNU001", "HNU102": "HNU002"}, rows)
    assert list(found) == ["HNU001", "HNU102"]
    for number, reason in enumerate(["no file HNU999", "only one id", "3 ids", "have neither"], 2):
        assert re.search(f"row {number} is not used: .*{reason}", said)


def test_labels_that_were_already_corrected_are_not_swapped_back(tmp_path):
    found, said = read(tmp_path, {file: file for file in FILES}, [FILES[:2]])
    assert found == {file: [bout(file)] for file in FILES}
    assert "inside their own recordings" in said


@pytest.mark.parametrize(
    ("other_bout", "other_file"),
    [(bout("HNU002"), {"HNU002": []}), (bout("HNU002"), {}), (bout("HNU001"), {}), (None, {"HNU002": []})],
    ids=["binary", "absent", "absent and at the same time", "binary and unlabelled"],
)
def test_a_remark_on_two_files_does_not_spoil_the_good_one(tmp_path, capsys, other_bout, other_file):
    labels = {"HNU001": [bout("HNU001")]} | ({"HNU002": [other_bout]} if other_bout else {})
    aliases = write_csv(tmp_path / "aliases.csv", [["HNU001、HNU002", "数据异常"]])
    recordings = {"HNU001": [bout("HNU001")[1:3]]} | other_file
    assert read_labels(labels, id_alias_file=aliases, recordings=recordings) == labels
    assert "row 1 is not used" in capsys.readouterr().err


def test_a_remark_beside_a_swap_moves_nobody_else(tmp_path):
    file_of = {"HNU001": "HNU002", "HNU002": "HNU001", "HNU003": "HNU003"}
    found, said = read(tmp_path, file_of, [["HNU001", "HNU002"], ["HNU002 and HNU003 have no PPG"]])
    assert found == {file: [bout(file)] for file in file_of}
    assert "row 2 is not used" in said


def test_an_unknown_first_row_is_no_header(tmp_path):
    _, said = read(tmp_path, {"anna": "HNU001"}, [["label", "file"], ["ben", "carl"], ["anna", "HNU001"]])
    assert "row 2 is not used" in said


def test_joining_two_ids_is_said(tmp_path):
    labels = {"P1": [("run", T, T + 10)], "P1b": [("run", T + 20, T + 30)]}
    aliases = write_csv(tmp_path / "aliases.csv", [["P1b", "P1"]])
    with redirect_stderr(io.StringIO()) as said:
        assert len(read_labels(labels, id_alias_file=aliases, recordings={"P1": []})["P1"]) == 2
    assert "P1 now has the labels of P1 and P1b" in said.getvalue()


def test_a_column_that_counts_the_rows_is_no_id(tmp_path):
    aliases = write_csv(tmp_path / "aliases.csv", [["no.", "label", "file"], [1, 17, 2], [2, 18, 3]])
    labels = {"1": [("a", T, T + 1)], "17": [("b", T, T + 1)], "18": [("c", T, T + 1)]}
    found = read_labels(labels, id_alias_file=aliases, recordings={"001": [], "002": [], "003": []})
    assert {user: own[0].category for user, own in found.items()} == {"001": "a", "002": "b", "003": "c"}


def test_score_points_to_the_flag_and_takes_it(tmp_path, capsys):
    tables = [str(write_csv(tmp_path / f"{user}.csv", [HEADER, [user, "跑步", T, T + 9]])) for user in ("P1", "X7")]
    assert main(["score", *tables]) == 0
    assert "--id-alias-file" in capsys.readouterr().err
    aliases = write_csv(tmp_path / "aliases.csv", [["P1", "X7"]])
    assert main(["score", *tables, "--id-alias-file", str(aliases), "--json", str(tmp_path / "s.json")]) == 0
    assert json.loads((tmp_path / "s.json").read_text("utf-8"))["mean_user_f1"] == 1


def test_training_reads_its_labels_with_the_aliases(tmp_path, simulated):
    from train.options import build_parser, options_from

    labels = (simulated / "labels.csv").read_text("utf-8-sig").replace("p0,", "q9,")
    (tmp_path / "labels.csv").write_text(labels, "utf-8")
    flags = ["--data-dir", simulated, "--labels", tmp_path / "labels.csv", "--out", tmp_path]
    flags += ["--id-alias-file", write_csv(tmp_path / "aliases.csv", [["p0.txt", "q9"]])]
    options = options_from(build_parser().parse_args(list(map(str, flags))))
    assert options.read_labels() == read_labels(simulated / "labels.csv")
