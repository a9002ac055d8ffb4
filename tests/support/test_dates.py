"""Dates, as people, spreadsheets and devices write them."""

from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearseg.support.dates import AmbiguousDate, date_order_of, parse_date

SPELLINGS = {
    "2025-10-19 14:30:05": [
        *("2025年10月19日 14:30:05", "2025年10月19日14时30分5秒", "25年10月19号 星期日 下午2点30分05秒"),
        *("2025/10/19 下午 2:30:05", "2025/10/19下午2:30:05", "2025.10.19 14：30：05", "'2025-10-19T14:30:05"),
        *("19/10/2025 14:30:05", "10/19/25 2:30:05 PM", "Sun, Oct 19, 2025 2:30:05 p.m.", "19-Oct-2025 14:30:05"),
        *("20251019T143005", "20251019_143005", "2025-10-19T14.30.05.000", "45949.604224537", "45949,604224537"),
    ],
    "2025-10-19 14:30": ["2025年10月19日 下午2点半", "2025-10-19 14点30", "19.10.2025 14.30.00"],
    "2025-10-19 00:00": ["2025-10-19", "2025年10月19日", "19.10.2025", "2025-10-18 24:00", "2025/10/18 晚上12点"],
    "2025-10-19 00:10": ["2025/10/19 上午12:10", "10/19/2025 12:10 AM"],
    "2025-10-19 14:00": ["2025-10-19T14", "2025年10月19日14时"],
    "2025-10-19 14:30+08:00": ["北京时间2025年10月19日 14:30", "2025-10-19_14:30:00_000 GMT+8", "2025-10-19T06:30Z"],
}


@pytest.mark.parametrize("meant", SPELLINGS)
def test_spellings(meant):
    found = {cell: parse_date(cell) for cell in SPELLINGS[meant]}
    assert found == dict.fromkeys(found, datetime.fromisoformat(meant))


def test_what_is_not_a_date():
    cells = ["", "walking", "14:30", "1760000000000", "12.5", "2025-13-01", "2025-10-19 25:00", "2025-10-19 14:3"]
    assert [parse_date(cell) for cell in cells] == [None] * len(cells)


def test_day_and_month_are_never_guessed():
    with pytest.raises(AmbiguousDate, match=r"01/02/2024.*--date-order"):
        parse_date("01/02/2024 10:00")
    assert (parse_date("01/02/2024", "dmy").month, parse_date("01/02/2024", "mdy").month) == (2, 1)
    assert date_order_of(["01/02/2024 10:00", "walking", "13/02/2024 10:00"]) == "dmy"
    assert date_order_of(["13/02/2024", "02/13/2024"]) is None


@given(st.datetimes(datetime(1971, 1, 1), datetime(2099, 1, 1)), st.sampled_from(["dmy", "mdy"]))
def test_any_moment_comes_back(moment, order):
    spelling = "%d/%m/%Y %H:%M:%S.%f" if order == "dmy" else "%m/%d/%Y %I:%M:%S,%f %p"
    assert parse_date(moment.strftime(spelling), order) == parse_date(moment.isoformat()) == moment


@given(st.text("0123456789:/-. +TZ年月日时分秒下午", max_size=30))
def test_any_text_gives_a_date_or_none(cell):
    assert isinstance(parse_date(cell, "dmy"), datetime | None)
