"""Label sheets as people keep them."""

import json
import re
import zipfile
from itertools import combinations

import openpyxl
import pytest

from wearseg import Segment, WearsegError, read_labels, read_submission
from wearseg.commands.cli import main
from wearseg.segments import SPORTS
from wearseg.submission import HEADER
from wearseg.support.sheets import write_csv

T = 1_760_000_000_000
ROWS = [[user, "跑步", T + n * 100_000, T + n * 100_000 + 60_000] for user in "ab" for n in (0, 1, 3)]
EXPECTED = {user: [Segment(*row[1:]) for row in ROWS if row[0] == user] for user in "ab"}


@pytest.fixture
def workbook(tmp_path):
    def workbook(sheets, hidden=(), merged=()):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name in hidden else "visible"
            for row in rows:
                sheet.append(row)
            for cells in merged:
                sheet.merge_cells(cells)
        book.save(tmp_path / "labels.xlsx")
        return tmp_path / "labels.xlsx"

    return workbook


@pytest.mark.parametrize("word", ["Rest", "null", "No activity", "N/A", "SIL", "其他", "无", "休息"])
def test_rest_is_background_unless_it_is_listed(tmp_path, word):
    path = write_csv(tmp_path / "a.csv", [HEADER, *ROWS, ["a", word, T + 60_000, T + 100_000]])
    assert read_labels(path) == read_submission(path) == EXPECTED
    assert read_labels(path, classes=["跑步", word])["a"][1].category == word
    assert read_submission(path, classes=["跑步", word])["a"][-1].category == word


def test_a_hidden_sheet_is_never_read(workbook, capsys):
    draft = [HEADER, ["a", "跳绳", T, T + 5]]
    assert read_labels(workbook({"SingleSport": draft, "new": [HEADER, *ROWS]}, hidden=["SingleSport"])) == EXPECTED
    assert "hidden sheet 'SingleSport'" in capsys.readouterr().err
    with pytest.raises(WearsegError, match="only on the hidden sheet 'old'"):
        read_labels(workbook({"old": draft}, hidden=["old"]))


def test_several_sheets_are_read_together_and_copies_count_once(workbook):
    assert read_labels(workbook({"one": [HEADER, *ROWS[::2]], "two": [HEADER, *ROWS[1:]]})) == EXPECTED
    with pytest.raises(WearsegError, match="row 2 of sheet 'two': overlaps row 2 of sheet 'one'"):
        read_labels(workbook({"one": [HEADER, *ROWS], "two": [HEADER, ["a", "跑步", T + 1, T + 9]]}))


@pytest.mark.parametrize(("first", "header"), [("SingleSport", [HEADER]), ("one", [])])
def test_a_sheet_of_labels_that_is_not_read_is_named(workbook, capsys, first, header):
    sheets = {first: [HEADER, *ROWS[:3]], "more": [*header, *ROWS[3:]], "notes": [["by", "me"]], "empty": []}
    assert list(read_labels(workbook(sheets))) == ["a"]
    said = capsys.readouterr().err
    assert re.search("warning: .*'more' is not read", said) and re.search("note: .*'notes' is not read", said)
    assert "empty" not in said


@pytest.mark.parametrize("mark", [None, "〃"])
def test_an_id_written_once_counts_for_its_rows(workbook, mark):
    rows = [[row[0] if n % 3 == 0 else mark, *row[1:]] for n, row in enumerate(ROWS)]
    assert read_labels(workbook({"s": [HEADER, *rows]})) == EXPECTED


def test_an_id_on_a_row_of_its_own_or_of_rest_or_in_merged_cells(workbook):
    bare = [[None, *row[1:]] for row in ROWS]
    assert read_labels(workbook({"s": [HEADER, ["a"], *bare[:3], ["b", "rest"], *bare[3:]]})) == EXPECTED
    assert read_labels(workbook({"s": [HEADER, *ROWS]}, merged=["A2:A4", "B2:B7"])) == EXPECTED


def test_one_forgotten_id_is_not_given_to_the_person_above(workbook):
    with pytest.raises(WearsegError, match="row 5: user_id left empty"):
        read_labels(workbook({"s": [HEADER, *ROWS[:3], [None, "跑步", T + 10**6, T + 10**7], *ROWS[4:]]}))


@pytest.mark.parametrize(("stored", "cause"), [("", "no stored result"), ("0", "no stored result"), (T + 60_000, None)])
def test_a_formula_gives_its_stored_result_or_is_named(workbook, tmp_path, stored, cause):
    written = workbook({"s": [HEADER, ["a", "跑步", T, "=C2+60000"], *ROWS[1:]]})
    with zipfile.ZipFile(written) as old, zipfile.ZipFile(path := tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            xml = old.read(name).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
            new.writestr(name, xml.replace("<v></v>", f"<v>{stored}</v>"))
    if cause:
        with pytest.raises(WearsegError, match=f"row 2: the formula =C2.60000 has {cause}"):
            read_labels(path)
    else:
        assert read_labels(path) == EXPECTED


def test_formulas_in_a_text_file(tmp_path):
    (path := tmp_path / "a.csv").write_text(f'user_id,category,start,end\n="007",x,="{T}",{T + 1}\n')
    assert read_labels(path) == {"007": [Segment("x", T, T + 1)]}
    path.write_text(f"user_id,category,start,end\n#REF!,x,{T},{T + 1}\n")
    with pytest.raises(WearsegError, match="row 2: a formula gave #REF!"):
        read_labels(path)


def encoded(folder, names, encoding):
    lines = [",".join(HEADER), *(f"a,{name},{T + n},{T + n + 1}" for n, name in enumerate(names))]
    (folder / "a.csv").write_bytes("\n".join(lines).encode(encoding))
    return folder / "a.csv"


@pytest.mark.parametrize(
    ("names", "encodings"),
    [
        ("ходьба прыжки Теннис", "cp1251 koi8_r cp866"),
        ("ランニング なわとび", "cp932 euc_jp"),
        ("卓球 水泳", "cp932"),
        ("달리기 줄넘기 탁구 배드민턴", "cp949"),
        ("수영", "cp949"),
    ],
)
def test_other_code_pages_are_refused(tmp_path, names, encodings):
    for encoding in encodings.split():
        with pytest.raises(WearsegError, match="code page"):
            read_labels(encoded(tmp_path, names.split(), encoding))


@pytest.mark.parametrize(
    ("name", "encoding"), [("йога", "koi8_r"), ("卓球", "euc_jp"), ("ﾗﾝﾆﾝｸﾞ", "cp932"), ("펜싱", "cp949")]
)
def test_too_little_text_to_tell_the_code_page_gets_a_warning(tmp_path, capsys, name, encoding):
    read_labels(encoded(tmp_path, [name], encoding))
    assert "is read as GBK, but could be" in capsys.readouterr().err


def test_chinese_in_gbk_is_read_without_a_word(tmp_path, capsys):
    gym = ["深蹲", "卧推", "硬拉", "游泳", "瑜伽"]
    for names in [gym, *(some for count in range(1, 6) for some in combinations(SPORTS, count))]:
        assert [s.category for s in read_labels(encoded(tmp_path, names, "gbk"))["a"]] == list(names)
    assert capsys.readouterr().err == ""


def score(folder, submitted, labelled):
    tables = [write_csv(folder / name, [HEADER, *rows]) for name, rows in (("s.csv", submitted), ("l.csv", labelled))]
    assert main(["score", *map(str, tables), "--json", str(folder / "s.json")]) == 0
    return json.loads((folder / "s.json").read_text("utf-8"))


def test_score_also_gives_the_mean_without_unlabelled_people(tmp_path, capsys):
    figures = score(tmp_path, ROWS, ROWS[:3])
    assert (figures["mean_user_f1"], figures["mean_labelled_user_f1"]) == (0.5, 1)
    assert "rule): 1.0000" in capsys.readouterr().out


def test_score_names_an_offset(tmp_path, capsys):
    late = [[user, name, start + 8 * 3_600_000, end + 8 * 3_600_000] for user, name, start, end in ROWS]
    assert score(tmp_path, ROWS, late)["labels_late_ms"] == dict.fromkeys("ab", 8 * 3_600_000)
    printed = capsys.readouterr()
    assert "constant offset: they are 8 h late" in printed.err and "taken out: 1.0000" in printed.out


def test_times_may_count_from_the_start_but_not_in_seconds(tmp_path):
    def read(*rows):
        return read_labels(write_csv(tmp_path / "a.csv", [HEADER, *ROWS, *rows]))

    assert read(["c", "跑步", 0, 8000]) == EXPECTED | {"c": [Segment("跑步", 0, 8000)]}
    for row in (["c", "跑步", 0, 600], ["c", "跑步", 45939.5, 47939.6], ["a", "跑步", 0, 8000]):
        with pytest.raises(WearsegError, match=r"row 8: .* is not an epoch time"):
            read(row)


@pytest.mark.parametrize("users", ["abcabcabc", "abcdefg"])
def test_an_empty_id_is_a_slip_where_the_sheet_is_not_sorted_by_person(workbook, users):
    rows = [[user, "跑步", T + n, T + n + 1] for n, user in enumerate(users)]
    rows[4][0] = None
    with pytest.raises(WearsegError, match="row 6: user_id left empty"):
        read_labels(workbook({"s": [HEADER, *rows]}))
