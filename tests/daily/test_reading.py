import gzip
import time
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from wearseg.daily.measuring.annotations import read_tally
from wearseg.daily.measuring.windows import read_windows
from wearseg.daily.reading.clock import local_text
from wearseg.daily.reading.rows import ReadOptions
from wearseg.errors import WearsegError
from wearseg.support.dates import EPOCH, MICROSECOND, parse_minute

pytestmark = pytest.mark.usefixtures("small_blocks")

PLAN = [("sit", 5), ("walk?", 1), ("run", 4)]
PLAIN = ReadOptions()
shares_fixtures = settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.fixture(scope="module")
def rows(rows_of):
    return rows_of(PLAN)


def outline(path, options=PLAIN):
    tally = read_tally(path, options)
    ends = (local_text(ms, tally.shifts) for ms in (tally.start_ms[0], tally.end_ms[-1]))
    return tally.met.tolist(), tally.seconds.round(2).tolist(), *ends


def notes(path):
    return "; ".join(read_tally(path, PLAIN).notes)


EXPECTED = [1.5, 0, 8], [300, 60, 240], "2016-10-31 13:00:00", "2016-10-31 13:10:00"

SAME_CONTENT = {
    "plain": lambda data: data,
    "gzip": gzip.compress,
    "preamble": lambda data: b"Device,AX3\nExported time, x, y\n\n" + data,
    "bom and crlf": lambda data: b"\xef\xbb\xbf" + data.replace(b"\n", b"\r\n"),
    "cr": lambda data: data.replace(b"\n", b"\r"),
    "utf-16": lambda data: data.decode().encode("utf-16"),
    "unquoted semicolons": lambda data: data.replace(b",", b";").replace(b".", b","),
    "no last line feed": bytes.rstrip,
    "blank lines": lambda data: data.replace(b"\n", b"\n\n"),
    "spaces": lambda data: data.replace(b",", b" , ").replace(b";MET", b"; MET"),
    "stray quote": lambda data: data.replace(b"office work", b'"office work', 1).replace(b",occ", b',"occ', 1),
    "a word like MET": lambda data: data.replace(b"office work", b"met 3 friends") + b"end\n",
    "written twice": lambda data: data + data,
}


@pytest.mark.parametrize("change", SAME_CONTENT.values(), ids=SAME_CONTENT)
def test_other_savings_of_a_file_read_the_same(rows, save, change):
    path = save(rows)
    reference = read_windows(path, PLAIN)
    save(change(path.read_bytes()))
    assert outline(path) == EXPECTED
    np.testing.assert_allclose(read_windows(path, PLAIN).features, reference.features, atol=1e-6)


DISORDER = {
    "reversed": lambda rows: rows.reverse(),
    "shuffled": lambda rows: rows.sample(fraction=1, shuffle=True, seed=0),
    "reversed stretch": lambda rows: pl.concat([rows[:900], rows[900:2000].reverse(), rows[2000:]]),
    "halves swapped": lambda rows: pl.concat([rows[1700:], rows[:1700]]),
    "one row twice": lambda rows: pl.concat([rows[:100], rows[99:]]),
    "every row twice": lambda rows: rows[np.repeat(np.arange(len(rows)), 2)],
}


@pytest.mark.parametrize("change", DISORDER.values(), ids=DISORDER)
def test_repeated_and_reversed_rows_are_mended_and_noted(rows, save, change):
    reference = read_windows(save(rows), PLAIN)
    path = save(change(rows))
    assert outline(path) == EXPECTED
    windows = read_windows(path, PLAIN)
    np.testing.assert_allclose(windows.features, reference.features, atol=1e-6)
    assert any("sorted" in note or "repeated" in note for note in windows.notes)


@pytest.mark.parametrize(
    "stamp",
    [
        "%Y-%m-%dT%H:%M:%S%.3fZ",
        "%Y-%m-%d %H:%M:%S%.3f+08:00",
        "%Y-%m-%d %H:%M:%S%.3f-0330 [America/St_Johns]",
        "%Y/%m/%d %H:%M:%S:%3f",
        "%d/%m/%Y %H:%M:%S%.f",
        "%-m/%-d/%y %-I:%M:%S%.3f %p",
        "%d-%b-%Y %H:%M:%S%.3f",
        "%B %d, %Y %H:%M:%S%.3f",
        "%Y年%m月%d日 %H:%M:%S%.3f",
        "%Y-%m-%d %H:%M:%S",
        "%s%.3f",
        "%s%3f",
    ],
)
def test_date_spellings(rows, save, stamp):
    assert outline(save(rows.with_columns(pl.col("time").dt.to_string(stamp)))) == EXPECTED


@given(
    st.datetimes(datetime(1971, 1, 1), datetime(2099, 1, 1)),
    st.sampled_from(["%Y-%m-%dT%H:%M", "%d/%m/%Y %H:%M", "%d.%m.%Y %I:%M %p", "%a %d %b %Y, %H:%M", "%Y%m%d %H:%M"]),
)
def test_any_minute_is_read_back(moment, spelling):
    minute = parse_minute(moment.strftime(spelling), "dmy")
    assert EPOCH + minute.local_us * MICROSECOND == moment.replace(second=0, microsecond=0)


def test_an_ambiguous_date_needs_its_order(rows_of, save):
    path = save(rows_of(PLAN, "2024-02-01 13:00"), stamp="%d/%m/%Y %H:%M:%S%.3f")
    with pytest.raises(WearsegError, match=r"01/02/2024.*--date-order"):
        outline(path)
    assert outline(path, ReadOptions("dmy"))[2] == "2024-02-01 13:00:00"
    assert outline(path, ReadOptions("mdy"))[2] == "2024-01-02 13:00:00"


def test_the_order_of_day_and_month_carries_into_the_next_month(rows_of, save):
    path = save(rows_of(PLAN, "2016-10-31 23:55"), stamp="%d/%m/%Y %H:%M:%S%.3f")
    assert outline(path)[3] == "2016-11-01 00:05:00"


def test_a_start_at_midnight(rows_of, save):
    path = save(rows_of(PLAN, "2016-10-31 00:00"))
    assert outline(path) == (*EXPECTED[:2], "2016-10-31 00:00:00", "2016-10-31 00:10:00")


@pytest.fixture(params=["Europe/London", "Asia/Kathmandu"])
def machine_zone(request):
    if not hasattr(time, "tzset"):
        pytest.skip("this system cannot change a process's time zone")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", request.param)
        time.tzset()
        yield
    time.tzset()


@pytest.mark.usefixtures("machine_zone")
@pytest.mark.parametrize("form", ["local", "local reversed", "offsets", "epoch"])
@pytest.mark.parametrize(
    ("utc", "start", "end"),
    [
        ("2016-10-30 00:55", "2016-10-30 01:55:00", "2016-10-30 01:05:00"),
        ("2016-03-27 00:55", "2016-03-27 00:55:00", "2016-03-27 02:05:00"),
    ],
)
def test_daylight_saving_nights(rows_of, save, form, utc, start, end):
    london = pl.col("time").dt.replace_time_zone("UTC").dt.convert_time_zone("Europe/London")
    rows = rows_of(PLAN, utc).with_columns(london)
    stamp = {"offsets": "%F %T%.3f%:z", "epoch": "%s%3f"}.get(form, "%F %T%.6f")
    path = save(rows.reverse() if "reversed" in form else rows, stamp=stamp)
    options = ReadOptions(time_zone="Europe/London" if form == "epoch" else None)
    assert outline(path, options) == (*EXPECTED[:2], start, end)
    windows = read_windows(path, options)
    assert np.diff(windows.start_ms).tolist() == [100_000] * 5
    assert any("clock changed" in note for note in windows.notes)


@pytest.mark.parametrize(("minutes", "noted"), [(60, "gaps of 1.0000 h"), (7, "gaps of 0.1167 h"), (-2, "share")])
def test_durations_come_from_sample_counts(rows, save, minutes, noted):
    moved = rows[1800:].with_columns(pl.col("time") + timedelta(minutes=minutes))
    path = save(pl.concat([rows[:1800], moved]))
    tally = read_tally(path, PLAIN)
    assert tally.seconds[tally.met == 8].sum() == pytest.approx(240)
    assert read_windows(path, PLAIN).seconds.sum() == pytest.approx(600)
    assert noted in notes(path)


@pytest.mark.parametrize("rate_hz", [1, 12.5, 30, 100])
def test_other_rates(rows_of, save, rate_hz):
    path = save(rows_of([("sit", 2), ("run", 2)], rate_hz=rate_hz), stamp="%F %T%.3f")
    np.testing.assert_allclose(read_tally(path, PLAIN).seconds, 120, atol=0.01)


def test_a_rate_that_changes(rows_of, save):
    rows = pl.concat([rows_of([("sit", 5)]), rows_of([("run", 2)], "2016-10-31 13:05", rate_hz=20)])
    assert outline(save(rows))[1] == [300, 120]


@pytest.mark.parametrize(("size", "noted"), [(9.80665, "m/s²"), (1000, "in mg"), (4096, "1 g was taken")])
def test_other_units(rows, save, size, noted):
    reference = read_windows(save(rows), PLAIN)
    windows = read_windows(save(rows.with_columns(pl.col("x", "y", "z") * size)), PLAIN)
    np.testing.assert_allclose(windows.enmo_g, reference.enmo_g, atol=1e-5)
    np.testing.assert_allclose(windows.features, reference.features, atol=1e-3)
    assert noted in "".join(windows.notes)


def test_nan_costs_only_its_own_samples(rows, save):
    holed = rows.with_columns(x=pl.when(pl.int_range(pl.len()) % 50 == 7).then(float("nan")).otherwise("x"))
    path = save(holed)
    windows = read_windows(path, PLAIN)
    assert outline(path) == EXPECTED
    assert np.isfinite(windows.features).all()
    assert windows.seconds.sum() == pytest.approx(588)
    assert "12.00 s without numbers" in "".join(windows.notes)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (bytes(range(256)), "is binary"),
        (b"time,x,y,z\n", "no rows"),
        (b"time,x,y\n1,2,3\n", "no column z"),
        (b"time,x,x,y,z\n", "two columns for x"),
        (b"a,b\n1,2\n", "no header"),
        (b"time,x,y,z\n27:59.9,0,0,1\n", "stamps like '27:59.9'"),
        (b"time,x,y,z\n2016-10-31 13:00:00,0,0,1\n", "too few different timestamps"),
        (b"time,x,y,z\n2016-10-31 13:00:00,0,12,0,34,0,98\n", "more numbers in a row"),
        (gzip.compress(b"time,x,y,z\n" * 99, mtime=0)[:-12], "cut short"),
        (b"time,x,y,z\n" + b"2016-10-31 13:00:00,0,0,1\n" + b"x" * 2_000_000, "line longer"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(save, data, cause):
    with pytest.raises(WearsegError, match=cause):
        outline(save(data))


def test_a_signal_without_gravity_is_refused(rows, save):
    x, y, z = np.random.default_rng(0).normal(0, 0.1, (3, len(rows)))
    with pytest.raises(WearsegError, match="no gravity"):
        read_windows(save(rows.with_columns(x=x, y=y, z=z)), PLAIN)


def test_a_regular_file_is_never_parsed_in_full(rows, save, monkeypatch):
    monkeypatch.setattr("wearseg.reading.tabular.rows.Fields", None)
    assert outline(save(rows)) == EXPECTED


ANNOTATIONS = st.sampled_from([None, "a;MET 0.95", "b; MET 2", "c;MET 10.25", "d,e;MET 1.5", "HELMET 4", "MET 99"])


@shares_fixtures
@given(st.lists(st.tuples(ANNOTATIONS, st.integers(1, 700), st.integers(0, 1)), min_size=2, max_size=6))
def test_skimming_agrees_with_parsing(rows, save, stretches):
    texts = [text for text, length, _ in stretches for _ in range(length)][: len(rows)]
    gaps = np.cumsum([gap for _, length, gap in stretches for gap in [gap, *[0] * (length - 1)]])[: len(rows)]
    table = rows[: len(texts)].with_columns(
        pl.col("time") + pl.duration(seconds=pl.Series(gaps) * 30), annotation=pl.Series(texts, dtype=pl.String)
    )
    path = save(table)
    skimmed = outline(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("wearseg.daily.reading.pieces.skim", lambda *_: None)
        assert outline(path) == skimmed


@shares_fixtures
@given(st.lists(st.tuples(st.integers(0, 12_000), st.binary(max_size=6), st.integers(0, 60)), max_size=5))
def test_damage_gives_a_result_or_a_message(rows, save, edits):
    data = save(rows[:100]).read_bytes()
    for place, junk, cut in edits:
        data = data[:place] + junk + data[place + cut :]
    try:
        seconds = read_tally(save(data), PLAIN).seconds.sum(), read_windows(save(data), PLAIN).seconds.sum()
    except WearsegError as error:
        assert min(place for place, _, _ in edits) <= len("time,x,y,z,annotation"), error
    else:
        assert seconds == pytest.approx((20, 20), abs=2.5)
