"""Exports that leave something unsaid: whose rows they are, samples that repeat, a counter's cycle, an index's name."""

import zoneinfo
from datetime import UTC, datetime

import numpy as np
import pytest

from wearseg import WearsegError, read_recording
from wearseg.support import zones

ROWS = np.arange(3000)
START_MS = 1_711_846_770_000  # Half a minute before London's clocks go forward.
TIME_MS = START_MS + 20 * ROWS
ACC = np.random.default_rng(0).normal([0, 0, 1], 0.03, (len(ROWS), 3)).round(4)


@pytest.mark.parametrize(
    ("heading", "values", "turn"),
    [
        ("sensor", ("ACC", "GYRO"), 1),
        ("device_id", (7, 8), 500),
        ("Device Name", ("left", "right"), len(ROWS)),
        ("kind", ("TYPE_ACCELEROMETER", "TYPE_GYROSCOPE"), 300),
        ("source", (1, 4), 25),
        ("kind", ("A", "G"), 100),
    ],
)
def test_rows_of_two_sensors_are_refused(read_table, heading, values, turn):
    order = np.argsort(np.tile(ROWS // turn, 2), kind="stable")
    columns = np.r_[TIME_MS, TIME_MS + 7], np.repeat(values, len(ROWS)), np.r_[ACC, ACC[::-1, ::-1]]
    with pytest.raises(WearsegError, match=f"{heading} has {values[0]} and {values[1]}"):
        read_table(f"time,{heading},x,y,z", *(column[order] for column in columns))


@pytest.mark.parametrize("heading", ["id", "Subject ID"])
@pytest.mark.parametrize("later_ms", [0, 3_600_000])
def test_rows_of_two_people_are_refused(read_table, heading, later_ms):
    columns = np.repeat(["A", "B"], len(ROWS)), np.r_[TIME_MS, TIME_MS + later_ms], np.r_[ACC, ACC[::-1]]
    with pytest.raises(WearsegError, match=f"several people: {heading} has A and B"):
        read_table(f"{heading},time,x,y,z", *columns)


def test_two_sensors_are_told_apart_in_gbk(tmp_path):
    rows = (f"{time_ms + 7 * k},{side},0,0,{k + 1}" for time_ms in TIME_MS for k, side in enumerate("左右"))
    (tmp_path / "p.csv").write_text("\n".join(["time,设备,x,y,z", *rows]), "gbk")
    with pytest.raises(WearsegError, match="设备 has 右 and 左"):
        read_recording(tmp_path / "p.csv")


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("id", ROWS // 25),
        ("subject", np.where(ROWS == 1100, "P#1", np.where(ROWS % 7, "P01", "NA"))),
        ("device_id", np.where(ROWS < 1500, "old", "new")),
        ("sensor", np.where(ROWS == 1100, "A#C", "ACC")),
        ("place_in_packet", ROWS % 5),
        ("activity", np.where(ROWS // 40 % 2, "walk", "run")),
        ("is_positive", ACC[:, 0] > 0),
        ("label", np.where(ROWS // 100 % 2, "accel", "brake")),
        ("placement", np.where(ROWS // 100 % 2, "pocket", "hand")),
        ("device", np.where(ROWS % 19, "w1", "NA")),
    ],
)
def test_other_columns_with_few_values_do_no_harm(read_table, heading, cells):
    assert len(read_table(f"time,{heading},x,y,z", TIME_MS, cells, ACC).time_ms) == len(ROWS)


@pytest.mark.parametrize("is_set", [ROWS % 25 == 0, ROWS // 40 % 2 == 0], ids=["a step's peak", "a posture"])
def test_a_label_may_change_with_the_signal(read_table, is_set):
    acc = np.where(is_set[:, None], ACC[:, ::-1], ACC)
    assert len(read_table("time,label,x,y,z", TIME_MS, 1 * is_set, acc).time_ms) == len(ROWS)


def test_rows_of_another_sensor_without_three_axes_do_no_harm(read_table):
    is_pulse = ROWS % 50 == 25
    cells = np.where(is_pulse[:, None], ["70", "", ""], ACC.astype(str))
    time_ms, sensor = START_MS + 20 * np.cumsum(~is_pulse), np.where(is_pulse, "hr", "acc")
    assert len(read_table("time,sensor,x,y,z", time_ms, sensor, cells).time_ms) == np.sum(~is_pulse)


@pytest.mark.parametrize("moves", [(ROWS < 500) | (ROWS > 2500), ROWS < 0], ids=["moving", "still"])
def test_a_compressed_activpal_export_equals_the_whole_one(read_table, monkeypatch, moves):
    monkeypatch.setattr("wearseg.reading.formats.activpal._BLOCK_ROWS", 700)
    is_stored = moves | (ROWS % 255 == 0) | np.isin(ROWS, [2800, 2801, 2999])
    counts = np.rint(127 + 64 * ACC).astype(int)[np.maximum.accumulate(ROWS * is_stored)]
    days = 45_460.5 + (ROWS + 6000 * (ROWS > 2800)) / 20 / 86_400  # The index does not skip this gap.
    header, index = "Time,Uncompressed sample index,X,Y,Z", ROWS + 30_000_000
    whole, compressed = (read_table(header, days[rows], index[rows], counts[rows]) for rows in (ROWS, is_stored))
    np.testing.assert_array_equal(compressed.acc.T, (counts - 127) / 64)
    np.testing.assert_allclose(compressed.time_ms, whole.time_ms, atol=0.1, rtol=0)


@pytest.mark.parametrize("gap_s", [0, 3600])
@pytest.mark.parametrize(("first", "cycle"), [(863_900_000, 864_000_000), (863_900_000, 2**32), (2**32 - 10**5, 2**32)])
def test_an_xsens_counter_wraps_after_a_day_or_at_32_bits(read_table, first, cycle, gap_s):
    ticks = 100 * ROWS + 10_000 * gap_s * (ROWS > 900)
    header = "// Start Time: Unknown\nSampleTimeFine,Acc_X,Acc_Y,Acc_Z"
    recording = read_table(header, (first + ticks) % cycle, 9.81 * ACC)
    np.testing.assert_allclose(recording.time_ms, ticks / 10, atol=0.01)


def test_a_table_whose_times_are_empty_asks_for_its_rate(read_table):
    table = "// MT Manager\nPacketCounter,SampleTimeFine,Second,Acc_X,Acc_Y,Acc_Z", ROWS, [["NaN"] * 2] * len(ROWS), ACC
    with pytest.raises(WearsegError, match=r"no times in its column Second.*--rate"):
        read_table(*table)
    assert read_table(*table, rate_hz=40).rate_hz == pytest.approx(40)


@pytest.mark.parametrize("heading", ["", "Unnamed: 0"])
@pytest.mark.parametrize(
    ("index", "first_ms"),
    [
        ([datetime.fromtimestamp(ms / 1000, UTC) for ms in TIME_MS], START_MS),
        (TIME_MS, START_MS),
        (ROWS / 50, 0),
        ([f"1 days 00:00:{row / 50:09.6f}" for row in ROWS], 86_400_000),
    ],
    ids=["dates", "epoch", "seconds", "durations"],
)
def test_pandas_unnamed_index_of_times(read_table, heading, index, first_ms):
    np.testing.assert_allclose(read_table(f"{heading},x,y,z", index, ACC).time_ms - first_ms, 20 * ROWS, atol=0.01)


def test_pandas_row_numbers_are_no_times(read_table):
    with pytest.raises(WearsegError, match="has no column time"):
        read_table(",x,y,z", 10 * ROWS, ACC)


@pytest.mark.parametrize(("setting", "one_g", "sign"), [("false", 1, -1), ("true", 1, -1), ("true", 9.81, 1)])
def test_an_apple_watch_is_standardised_only_if_its_unit_is(tmp_path, setting, one_g, sign):
    rows = np.column_stack([TIME_MS, ROWS / 50, np.tile([0, 0, sign * one_g], (len(ROWS), 1)), ACC - [0, 0, 1]])
    header = "time,seconds_elapsed,gravityX,gravityY,gravityZ,accelerationX,accelerationY,accelerationZ"
    np.savetxt(tmp_path / "WristMotion.csv", rows, "%.4f", ",", header=header, comments="")
    (tmp_path / "Metadata.csv").write_text(f"version,platform,standardisation\n3,ios,{setting}\n")
    assert read_recording(tmp_path).acc[2].mean() == pytest.approx(one_g, abs=0.01)


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/London", "dateutil/Asia/Kolkata", "tzlocal()"])
def test_parquet_with_durations_or_zones_and_columns_that_are_not_needed(tmp_path, zone):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    time_ms = TIME_MS if zone else 20 * ROWS
    columns = {
        "id": arrow.array([bytes(16)] * len(ROWS), arrow.uuid() if hasattr(arrow, "uuid") else arrow.binary(16)),
        "place": arrow.array(["wrist"] * len(ROWS)).dictionary_encode(),
        **dict(zip("xyz", ACC.T, strict=True)),
        "__index_level_0__": arrow.array(
            time_ms * 10**6, arrow.timestamp("ns", zone) if zone else arrow.duration("ns")
        ),
    }
    parquet.write_table(arrow.table(columns), tmp_path / "p.parquet")
    np.testing.assert_allclose(read_recording(tmp_path / "p.parquet").time_ms, time_ms, atol=0.01, rtol=0)


def test_without_a_database_of_zones_utc_works_and_the_remedy_is_named(monkeypatch):
    def missing(name):
        raise zoneinfo.ZoneInfoNotFoundError(name)

    monkeypatch.setattr(zones, "ZoneInfo", missing)
    monkeypatch.setattr(zones, "available_timezones", set)
    assert zones.parse_time_zone("UTC") is UTC
    with pytest.raises(WearsegError, match="tzdata"):
        zones.parse_time_zone("Europe/London")
