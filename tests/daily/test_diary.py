"""The layouts of a sleep diary, and that all of one is used or named."""

from datetime import date

import pytest
from openpyxl import Workbook

from wearseg import WearsegError
from wearseg.daily.diary import read_diary, with_date
from wearseg.support.sheets import write_workbook

TWO_NIGHTS = ["17 23:00 to 18 07:00", "19 00:30 to 19 08:00"]
LOG_ROW = "A,2024-06-17,06:00,23:00,2024-06-18,07:00,00:30,2024-06-19,08:00,22:00"


@pytest.fixture
def nights(tmp_path):
    def read(*lines, **how):
        (path := tmp_path / "diary.csv").write_text("\n".join(lines))
        entries = [with_date(entry, date(2024, 6, 17)) for entry in read_diary(path, ["A", "B"], **how).get("A", [])]
        return [f"{entry.start:%d %H:%M} to {entry.end:%d %H:%M}" for entry in entries]

    return read


@pytest.mark.parametrize(
    "day",
    [
        "D{0}_date,D{0}_bedend,D{0}_bedstart",
        "date_D{0},wakeup_D{0},onset_D{0}",
        "date,wakeup,onset",
        "Date.{0},Wake.{0},Bedtime.{0}",
        "calendardate day {0},reported lightson {0},reported lightsout {0}",
    ],
)
def test_ggirs_advanced_log_under_any_of_its_headings(nights, day, capsys):
    assert nights(",".join(["who", *map(day.format, "123")]), LOG_ROW) == TWO_NIGHTS
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize(
    "lines",
    [
        ("ID,onset_N1,wakeup_N1,onset_N2,wakeup_N2", "A,23:00,07:00,00:30,08:00", "B,22:00,06:00,,"),
        ("ID,onset,wakeup,onset,wakeup", "A,23:00,07:00,00:30,08:00"),
        ("who,a,b,c,d", "A,23:00:00,07:00:00,00:30:00,08:00:00"),
        ("pid,date,in_bed,up,pid,date,in_bed,up", "A,2024-06-17,23:00,07:00,A,2024-06-18,00:30,08:00"),
        ("pid,date,in_bed,up", "A,2024-06-17,23:00,07:00", "pid,up,in_bed,date", "A,08:00,00:30,2024-06-18"),
        ("pid,date,in_bed,up,a,b", "A,2024-06-17,23:00,07:00,in bed,woke up", "A,2024-06-18,00:30,08:00"),
        ("pid,date,in_bed,up_date,up", "A,2024-06-17,23:00,2024-06-18,07:00", "A,2024-06-18,00:30,2024-06-19,08:00"),
    ],
    ids=["basic", "basic, repeated", "basic, any headings", "side by side", "a second header", "remarks", "two dates"],
)
def test_other_layouts(nights, lines):
    assert nights(*lines) == TWO_NIGHTS


@pytest.mark.parametrize(
    "lines",
    [
        ("ID,onset1,onset10,onset2,wakeup1,wakeup10,wakeup2", "A,23:00,,00:30,07:00,,08:00"),
        ("ID,onset1,onset_latency1,wakeup1,onset2,onset_latency2,wakeup2", "A,23:00,00:10,07:00,00:30,00:20,08:00"),
        ("who,a,b,c,d", "A,23:00,07:00,00:30,08:00", "B,NA,NA,23:00,07:00"),
    ],
)
def test_a_basic_log_keeps_each_time_with_its_night(nights, lines, capsys):
    assert nights(*lines) == TWO_NIGHTS
    assert "no dates" in capsys.readouterr().err


@pytest.mark.parametrize(
    "lines",
    [
        ("pid,day,lights_out_time,lights_on_time", "A,2024-06-19,23:00,07:00"),
        ("ID,wakeup1,onset1,wakeup2,onset2", "A,07:00,23:00,07:00,23:00"),
    ],
)
def test_a_table_that_contradicts_the_basic_log_is_refused(nights, lines):
    with pytest.raises(WearsegError, match="no header row"):
        nights(*lines)


def test_an_advanced_log_of_a_day_sleeper_whose_last_date_shows_the_order(nights):
    header = "ID,D1_date,D1_wakeup,D1_onset,D2_date,D2_wakeup,D2_onset"
    assert nights(header, "A,12/06/2024,,13:00,13/06/2024,20:00,") == ["12 13:00 to 12 20:00"]


def test_a_night_whose_morning_is_left_out_is_named(nights, capsys):
    header = "ID" + "".join(f",D{day}_date,D{day}_wakeup,D{day}_onset" for day in "123")
    assert nights(header, LOG_ROW.replace("06-19", "06-21")) == TWO_NIGHTS[:1]
    assert "not used: row 2, from column G" in capsys.readouterr().err


def test_a_row_with_one_time_and_a_column_of_remarks_are_named(nights, capsys):
    assert nights("pid,date,in_bed,up,mood", "A,2024-06-17,23:00,07:00,good", "A,2024-06-18,,08:00") == TWO_NIGHTS[:1]
    said = capsys.readouterr().err
    assert "row 3 is not used: a night needs both" in said and "'mood'" in said


@pytest.mark.parametrize(("prefers", "expected"), [(False, "17 22:00 to 18 08:00"), (True, TWO_NIGHTS[0])])
def test_of_both_pairs_of_times_one_is_taken(nights, prefers, expected):
    lines = "pid,date,in_bed,onset,wake,out_of_bed", "A,2024-06-17,22:00,23:00,07:00,08:00"
    assert nights(*lines, prefers_sleep_period=prefers) == [expected]


def test_what_a_heading_says_is_heeded(nights):
    assert nights("pid,date (dd/mm/yyyy),in_bed,up", "A,02/06/2024,23:00,07:00") == ["02 23:00 to 03 07:00"]
    with pytest.raises(WearsegError, match="has a time zone"):
        nights("pid,date,in_bed (UTC),up", "A,2024-06-17,23:00,07:00")


def test_a_sheet_for_each_person(tmp_path, capsys):
    book = Workbook()
    book.active.append(["Remember to charge the watch"])
    for pid in ("a", "B"):
        sheet = book.create_sheet(pid)
        sheet.append(["date", "in_bed", "out_of_bed"])
        sheet.append(["2024-06-17", "22:30", "07:00"])
    book.save(tmp_path / "diary.xlsx")
    assert {pid: len(own) for pid, own in read_diary(tmp_path / "diary.xlsx", ["A", "B"]).items()} == {"A": 1, "B": 1}
    assert "the sheet 'Sheet' is not read" in capsys.readouterr().err


def test_a_ditto_mark_is_the_person_above(nights):
    assert nights("pid,date,onset,wake", "A,2024-06-17,23:00,07:00", '",2024-06-18,00:30,08:00') == TWO_NIGHTS


def test_a_day_without_its_date_costs_only_its_own_night(nights, capsys):
    header = ",".join(["ID", *map("D{0}_date,D{0}_wakeup,D{0}_onset".format, "1234")])
    assert nights(header, LOG_ROW.replace("A,", "A,NA,05:00,21:00,")) == TWO_NIGHTS
    assert "not used: row 2" in capsys.readouterr().err


def test_several_sheets_that_go_to_the_only_recording_are_named(tmp_path, capsys):
    sheets = {f"P{day}": [("date", "onset", "wake"), (f"2024-06-1{day}", "23:00", "07:00")] for day in (7, 8)}
    assert len(read_diary(write_workbook(tmp_path / "d.xlsx", sheets), ["A"])["A"]) == 2
    assert "'P7', 'P8' all go to A" in capsys.readouterr().err
