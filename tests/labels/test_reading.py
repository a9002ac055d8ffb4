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
    with pytest.raises(WearsegError, match=r"row 4 of sheet 'SingleSport': .*needs a time zone"):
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
        ("8,跑步,01/02/2025 10:00,01/02/2025 11:00", "row 4: .*give --date-order"),
        ("8,跑步,noon,later", "row 4: .*neither"),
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


def test_a_heading_that_is_not_known_is_named(read):
    assert read(CSV.replace("user_id,category,start,end", "用户编号,运动类型,开始时间（ms）,结束时间")) == EXPECTED
    with pytest.raises(WearsegError, match="row 1 lacks category"):
        read(CSV.replace("category", "kind"))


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


def dated(*pairs):
    return "user_id;category;start;end\n" + "".join(f"a;跑步;{start};{end}\n" for start, end in pairs)


@pytest.mark.parametrize(
    "form",
    [
        "2025年10月13日 14:{}:00",
        "2025年10月13日下午2点{}分",
        "2025/10/13 2:{}:00 PM",
        "13/10/2025 14:{}",
        "10/13/25 14:{}:00",
        "13.10.2025 14:{}:00",
        "13 Oct 2025 14:{}:00",
        "2025-10-13T06:{}:00Z",
        "2025101314{}00",
        "2025101314{}",
    ],
)
def test_dates_are_spelt_as_in_recordings(read, form):
    labels = read(dated((form.format(30), form.format(45))), time_zone="+08:00")
    assert labels == {"a": [Segment("跑步", 1_760_337_000_000, 1_760_337_900_000)]}


def test_day_numbers_and_grouped_digits(read):
    for pair in (("45943.6041666667", "45943,6145833333"), ("1,760,337,000,000", "1 760 337 900")):
        assert read(dated(pair), time_zone="+08:00") == {"a": [Segment("跑步", 1_760_337_000_000, 1_760_337_900_000)]}


def test_day_and_month_are_told_by_the_flag_or_by_another_row(read):
    doubtful, day_first, month_first = ((f"{day}/2025 0:00", f"{day}/2025 1:00") for day in ("1/2", "13/2", "2/13"))
    february, january = 1_738_368_000_000, 1_735_776_000_000
    assert read(dated(doubtful), time_zone="UTC", date_order="dmy")["a"][0].start_ms == february
    assert read(dated(doubtful, day_first), time_zone="UTC")["a"][0].start_ms == february
    assert read(dated(doubtful, month_first), time_zone="UTC")["a"][0].start_ms == january
    with pytest.raises(WearsegError, match=r"row 2: .*--date-order"):
        read(dated(doubtful, day_first, month_first), time_zone="UTC")
    with pytest.raises(WearsegError, match=r"row 2: .*not a date in the order mdy"):
        read(dated(day_first), time_zone="UTC", date_order="mdy")


@pytest.mark.parametrize("gap", ["\n", "\r\n", "\u2028", "_x000D_\n", " \t"])
def test_a_line_break_in_a_name_is_a_space(read, gap):
    labels = read(CSV.replace("跑步", f'"bench{gap}press"').replace("跳绳", "bench press"))
    assert [s.category for s in labels["7"]] == ["bench press"] * 2


def classes_read(read, names, pause_ms=0, **options):
    """The classes in time order, from a sheet that is sorted by class."""
    step = pause_ms + 1
    rows = sorted(f"a,{name},{T + n * step},{T + n * step + 1}\n" for n, name in enumerate(names.split()))
    return " ".join(s.category for s in read(CSV.partition("7")[0] + "".join(rows), **options)["a"])


@pytest.mark.parametrize("mark", ["0", "-1", "-", "/", "—", "×", "\uff10", "99", "X"])
def test_a_code_or_a_sign_between_the_bouts_is_background(read, capsys, mark):
    assert classes_read(read, f"{mark} 跑步 {mark} 跳绳 {mark} 飞鸟") == "跑步 跳绳 飞鸟"
    assert "count as background" in capsys.readouterr().err
    assert classes_read(read, f"{mark} 跑步", classes=[mark, "跑步"]) == f"{mark} 跑步"


@pytest.mark.parametrize(
    ("names", "kept"),
    [("0 1 0 2 0 3 0", "1 2 3"), ("-1 0 -1 1 -1 2", "0 1 2"), ("0.0 1.0 0.0 2.0 0.0", "1.0 2.0"), ("0 1 2", None)],
)
def test_among_codes_zero_is_background_only_where_it_fills_the_pauses(read, names, kept):
    assert classes_read(read, names) == (kept or names)
    assert classes_read(read, names, pause_ms=60_000) == names


@pytest.mark.parametrize(("names", "doubtful"), [("0 1 0 1 0", "0"), ("1 0 2", "0"), ("5 1 5 2 5 3 5", "5")])
def test_a_code_that_may_be_a_sport_is_kept_and_named(read, capsys, names, doubtful):
    assert classes_read(read, names) == names
    assert f"rows of '{doubtful}' count as a sport" in capsys.readouterr().err


def test_a_sixth_sport_is_named_and_a_ditto_mark_is_none(read, capsys):
    assert [s.category for s in read(CSV.replace("跳绳", "〃"))["7"]] == ["跑步", "跑步"]
    assert capsys.readouterr().err == ""
    assert "热身" in classes_read(read, "热身 跑步 热身 跳绳 热身 飞鸟 热身")
    assert "rows of '热身' count as a sport" in capsys.readouterr().err


def test_rows_of_background_are_given_for_someone_who_has_no_others(read):
    content = CSV + f"office,休息,{T},{T + 9}\n7.0,背景,{T - 9},{T}\nabsent,/,/,/\n"
    assert read(content) == EXPECTED
    assert read(content, with_background=True) == EXPECTED | {"office": [Segment("background", T, T + 9)]}
