from datetime import datetime

import openpyxl
import pytest

from wearseg import Segment, WearsegError, read_labels
from wearseg.segments import match_users

T = 1_760_000_000_000
EXPECTED = {"7": [Segment("跑步", T, T + 60_000), Segment("跳绳", T + 90_000, T + 120_000)]}
CSV = f"user_id,category,start,end\n7,跑步,{T},{T + 60_000}\n7,跳绳,{T + 90_000},{T + 120_000}\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "labels.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_labels(tmp_path / "labels.csv", **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CSV.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "gbk", "utf-16")),
        "标注表\n\n" + CSV.replace("\n", ",note\r\n,,,,\r\n"),
        CSV.replace(",", " ; ").replace("user_id", "User ID"),
        CSV.replace("跑步", "Running").replace("跳绳", "rope_skipping"),
        CSV.replace(f"{T},", f"{T // 1000}.0,"),
        CSV.replace("\n7,", "\n7.0,").replace("7.0", "7", 1),
        CSV + f"7,background,{T + 60_000},{T + 90_000}\n",
    ],
)
def test_typed_forms_give_the_same_labels(read, content):
    assert read(content) == EXPECTED


def test_a_workbook_with_numeric_ids_and_date_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["user_id", "category", "start", "end"])
    sheet = book.create_sheet("SingleSport")
    for row in (["Title"], [], ["note", "end", "start", "category", "user_id"]):
        sheet.append(row)
    sheet.append([None, datetime(2025, 10, 9, 16, 54, 20), datetime(2025, 10, 9, 16, 53, 20), " 跑步 ", 7])
    sheet.append([None, T + 120_000.0, str(T + 90_000), "跳绳", 7.0])
    book.save(path := tmp_path / "labels.xlsx")
    with pytest.raises(WearsegError, match=r"row 4: .*needs a time zone"):
        read_labels(path)
    assert read_labels(path, time_zone="+08:00") == read_labels(path, time_zone="Asia/Shanghai") == EXPECTED


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (f"7,跑步,{T + 300_000},{T + 200_000}", "row 4: start .* is not before end"),
        (f"7,飞鸟,{T + 30_000},{T + 70_000}", "row 4: overlaps row 2"),
        (f"8,跑步,{T},", "row 4: .*empty"),
        ("8,跑步,1.76E+12,1.77E+12", "row 4: .*rounded"),
        ("8,跑步,10,20", "row 4: 10 is not an epoch time"),
        ("8,跑步,01/02/2025 10:00,01/02/2025 11:00", "row 4: .*neither"),
        (f"8,飞鸟,{T},{T + 1}\n9,飞鸟,{T},{T + 1}\n1,羽毛求,{T},{T + 1}", "row 6: unknown class '羽毛求'"),
    ],
)
def test_faulty_rows_are_named(read, row, message):
    with pytest.raises(WearsegError, match=f"labels.csv: {message}"):
        read(CSV + row)


def test_any_classes_work_unless_they_are_listed(read):
    content = CSV.replace("跑步", "running").replace("跳绳", "Deep Squat") + f"8,deep_squat,{T},{T + 1}"
    assert {s.category for segments in read(content).values() for s in segments} == {"running", "Deep Squat"}
    with pytest.raises(WearsegError, match=r"row 3: unknown class.*row 4: unknown class"):
        read(content, classes=["running"])


def test_ids_match_files_only_where_that_is_unambiguous():
    matched = match_users(["7", "hnu01", "ab", "AB", "x"], ["007", "HNU01", "Ab", "AB"])
    assert matched == {"7": "007", "hnu01": "HNU01", "ab": "ab", "AB": "AB", "x": "x"}


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04broken", b"\xff\x80\xff\x80", b"\xd0\xcf\x11\xe0", CSV[:27]])
def test_a_file_without_labels_is_refused(read, content):
    with pytest.raises(WearsegError, match=r"labels\.csv"):
        read(content)


def test_another_code_page_is_not_taken_for_gbk(read):
    with pytest.raises(WearsegError, match="not text in UTF-8"):
        read(CSV.replace("跑步", "Übung").replace("跳绳", "Rücken").encode("cp1252"))


def test_classes_that_differ_by_a_sign_stay_apart(read):
    assert [s.category for s in read(CSV.replace("跑步", "-1").replace("跳绳", "1"))["7"]] == ["-1", "1"]


def test_a_common_sixth_class_is_no_slip(read):
    rows = "".join(
        f"{user},{name},{T + i},{T + i + 1}\n" for user in "abc" for i, name in enumerate(("跑步", "fly", "swim"))
    )
    assert [s.category for s in read(CSV + rows)["a"]] == ["跑步", "飞鸟", "swim"]
