"""An ordinary file in any form reads as its clean form; an ambiguous one is refused with its cause."""

import os
import re
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearseg import DataReader, WearsegError, read_recording
from wearseg.overview import intensity
from wearseg.reading.files import PADDING
from wearseg.reading.formats.watch import read_table
from wearseg.reading.tabular.numbers import parse_numbers
from wearseg.support import text as text_module

START = 1_760_000_000_000
HEADER = ["ACC_TIME", "PPG_TIME", "GYRO_TIME", "PPG1", "ACC_X", "ACC_Y", "ACC_Z", "GYRO_X", "GYRO_Y", "GYRO_Z"]
VALUES = np.random.default_rng(0).integers(-9000, 9000, (600, 6))
STAMPS = START + 10 * np.arange(600)
ROWS = [[str(v) for v in (t, 0, t, 7, *row)] for t, row in zip(STAMPS, VALUES, strict=True)]


def table(rows=ROWS, header=HEADER, separator="\t", end="\n"):
    return "".join(separator.join(row) + end for row in [header, *rows])


def columns(*keep):
    return table([[row[c] for c in keep] for row in ROWS], [HEADER[c] for c in keep])


def stamped(spell):
    return table([[spell(int(row[0])), *row[1:]] for row in ROWS])


def inserted(*lines):
    return table([*ROWS[:300], *lines, *ROWS[300:]])


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "user.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recording(path, **options)

    return read


CLEAN = table()
FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "gbk title": ("手表数据\n" + CLEAN).encode("gbk"),
    "titles": "Export, by ACC_TIME, v2\n\nwatch\t7\n" + CLEAN,
    "crlf": table(end="\r\n"),
    "cr": table(end="\r"),
    "c strings": table(end="\0\n"),
    "commas": table(separator=","),
    "spaces": table(separator=" "),
    "padded": table(separator=" , "),
    "quoted": table([[f'"{v}"' for v in row] for row in ROWS], [f'"{v}"' for v in HEADER], ","),
    "decimal commas": table([[f"{v},0" for v in row] for row in ROWS], separator=";"),
    "spaces in thousands": table([[f"{int(v):,}".replace(",", " ") for v in row] for row in ROWS]),
    "header case and spaces": table(header=[f" {name.title().replace('_', ' ')} " for name in HEADER]),
    "header cut short": table(header=[*HEADER[:-1], "GYRO_"]),
    "columns reversed": columns(*range(9, -1, -1)),
    "seven columns": columns(0, 4, 5, 6, 7, 8, 9),
    "44 ppg columns": table(
        [row[:3] + ["123456"] * 44 + row[4:] for row in ROWS], HEADER[:3] + [f"PPG{i}" for i in range(44)] + HEADER[4:]
    ),
    "trailing separators": table(end="\t\t\n"),
    "trailing separators on rows": table([[*row, ""] for row in ROWS]),
    "blank rows": table(end="\n\n\t\t\n"),
    "no last line end": CLEAN[:-1],
    "cut last row": CLEAN + f"{START + 6000}\t0\t17",
    "trailing nuls": CLEAN + "\0" * 2_000_000,
    "header again": inserted(HEADER),
    "joined with other columns": table(ROWS[:300]) + table([r[::-1] for r in ROWS[300:]], HEADER[::-1], ","),
    "bad rows": inserted(["0", *ROWS[0][1:]], ROWS[0][:5], [*ROWS[0], "9"], ["what"] * 10),
    "nan and inf": inserted(*([*ROWS[300][:4], bad, *ROWS[300][5:]] for bad in ("NaN", "inf", "", "1e99", "-"))),
    "bytes that are no text": inserted(["@"]).encode().replace(b"@", b"\xff\xfe\x80\t\x01\xc3"),
    "float stamps": stamped(lambda t: f"{t}.0"),
    "exact exponents": stamped(lambda t: f"{t:.12E}"),
    "seconds": stamped(lambda t: f"{t / 1000:.3f}"),
    "microseconds": stamped(lambda t: f"{t}000"),
    "nanoseconds": stamped(lambda t: f"{t}000000"),
    "gyro never stamped": table([[*row[:2], "0", *row[3:]] for row in ROWS]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_one(read, form):
    recording = read(FORMS[form])
    np.testing.assert_array_equal(np.vstack([recording.acc, recording.gyro]).T, VALUES)
    np.testing.assert_allclose(recording.time_ms - START, STAMPS - START, atol=0.01)
    assert [(s.start_ms, s.end_ms) for s in recording.sessions] == [(STAMPS[0], STAMPS[-1])]


@pytest.mark.parametrize("form", ["crlf", "utf-16", "joined with other columns", "bad rows"])
def test_block_edges_change_nothing(tmp_path, form):
    (path := tmp_path / "a.txt").write_bytes(FORMS[form] if form == "utf-16" else FORMS[form].encode())
    np.testing.assert_array_equal(read_table(path, Counter(), block_bytes=301).imu, read_table(path, Counter()).imu)


def test_dropped_rows_are_counted_by_cause(read):
    assert read(FORMS["bad rows"]).dropped == {"no time stamp": 2, "too few or too many fields": 2}
    assert read(FORMS["nan and inf"]).dropped == {"not a number": 5}
    assert read(FORMS["header again"]).dropped == {"repeated header": 1}
    assert read(table([[*row[:-1], "?"] for row in ROWS])).repaired == {"gyroscope not a number": 600}
    assert read(FORMS["blank rows"]).dropped == {}


REFUSALS = {
    "is binary": b"\x00\xc6\x43\x04" + np.random.default_rng(0).bytes(5000),
    "is empty": "\ufeff\n",
    "too few usable rows (9 ": table(ROWS[:9]),
    "too few usable rows (0 ": table([]),
    "600 dropped: too few or too many fields": table(header=[*HEADER, "MORE"]),
    "no header": table(header=ROWS[0]),
    "no column ACC_Y": columns(0, 4, 6),
    "no column GYRO_Y": columns(0, 4, 5, 6, 7, 9),
    "two columns named ACC_X": columns(0, 4, 4, 5, 6),
    "rounded to 1.76E+12": stamped(lambda t: "1.76E+12"),
    "no epoch times": stamped(lambda t: str(t - START + 1)),
    "has a rate of 0.5 Hz": stamped(lambda t: str(START + (t - START) * 200)),
    "thousands": table([row[:4] + [f"{int(v):,}" for v in row[4:]] for row in ROWS]),
    "line longer": CLEAN + "7" * 3_000_000,
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusals_name_file_and_cause(read, cause):
    with pytest.raises(WearsegError, match=f"user.txt: .*{re.escape(cause)}"):
        read(REFUSALS[cause])


@pytest.mark.parametrize("every_ms", [60_000, 280_000])
def test_a_window_of_rows_under_one_timestamp_now_and_then_is_read_and_drawn(read, every_ms):
    stamps = START + np.arange(len(ROWS)) // 30 * every_ms
    recording = read(table([[str(stamp), "0", str(stamp), *row[3:]] for stamp, row in zip(stamps, ROWS, strict=True)]))
    assert "in bursts" in recording.origin.warnings[0]
    assert intensity(recording).shape == (2, len(ROWS))


@pytest.mark.parametrize("row_ms", [0, 10, 80])
def test_a_slow_file_is_read_with_a_warning_if_its_bursts_fill_a_window(read, row_ms):
    def in_bursts(size):
        bursts, places = np.divmod(np.arange(len(ROWS)), size)
        stamps = START + 9000 * bursts + row_ms * places
        return table([[str(stamp), "0", str(stamp), *row[3:]] for stamp, row in zip(stamps, ROWS, strict=True)])

    recording = read(in_bursts(30))
    np.testing.assert_array_equal(recording.acc.T, VALUES[:, :3])
    assert "in bursts and average only 3.33 Hz" in recording.origin.warnings[0]
    with pytest.raises(WearsegError, match="has a rate of"):
        read(in_bursts(29))


def test_a_file_is_limited_by_its_rows_and_not_by_its_bytes(read, monkeypatch):
    monkeypatch.setattr(text_module, "MAX_FILE_BYTES", 1000)
    monkeypatch.setattr("wearseg.reading.recording.MAX_ROWS", len(read(CLEAN).time_ms) - 1)
    with pytest.raises(WearsegError, match="more than the limit"):
        read(CLEAN)


def test_an_absent_or_dead_gyroscope_is_none(read):
    assert read(columns(0, 4, 5, 6)).gyro is None
    assert read(table([row[:7] + ["0"] * 3 for row in ROWS])).gyro is None


def test_rows_without_a_gyroscope_sample_are_interpolated(read):
    rows = [[*row[:2], "0", *row[3:7], "0", "0", "0"] if i % 2 else row for i, row in enumerate(ROWS)]
    recording = read(table(rows))
    np.testing.assert_allclose(recording.gyro[:, 1], (VALUES[0, 3:] + VALUES[2, 3:]) / 2)
    assert recording.repaired == {"gyroscope interpolated": 300}


def test_ppg_is_read_where_it_is_stamped_and_alive(read):
    rows = [row if i % 4 else [row[0], row[0], row[2], str(i + 1), *row[4:]] for i, row in enumerate(ROWS)]
    np.testing.assert_array_equal(read(table(rows), with_ppg=True).ppg, [np.arange(1, 600, 4)])
    assert read(CLEAN, with_ppg=True).ppg is None


@given(st.lists(st.integers(-(10**18), 10**18).map(str) | st.text("0123456789-+.ex/:", max_size=12), min_size=1))
def test_numbers_agree_with_python(fields):
    def expected(field):
        try:
            return float(field)
        except ValueError:
            return np.nan

    lengths = np.array([len(field) for field in fields])
    ends = PADDING + np.cumsum(lengths + 1) - 1
    buffer = np.frombuffer((" " * PADDING + "\t".join(fields) + "\n").encode(), np.uint8)
    np.testing.assert_array_equal(parse_numbers(buffer, ends - lengths, ends), [expected(f) for f in fields])


@given(st.lists(st.tuples(st.integers(100, len(CLEAN)), st.binary(min_size=1, max_size=20)), max_size=5))
def test_garbage_costs_only_its_own_lines(tmp_path_factory, damage):
    data = bytearray(CLEAN.encode())
    for at, garbage in damage:
        data[at:at] = garbage
    (path := tmp_path_factory.getbasetemp() / "garbage.txt").write_bytes(data)
    kept = {tuple(row) for row in read_recording(path).acc.T.tolist()}
    assert len(kept & {tuple(row) for row in VALUES[:, :3].tolist()}) >= 600 - 2 * len(damage)


def test_the_reader_finds_recordings_and_names_the_rest(tmp_path):
    for name in ("a.b c.TXT", "007.txt", "007.csv", "._007.txt", "table.csv", "notes.md"):
        (tmp_path / name).write_bytes(CLEAN.encode())
    (tmp_path / "wide.txt").write_bytes(FORMS["utf-16"])
    (tmp_path / "binary.txt").write_bytes(REFUSALS["is binary"])
    (tmp_path / "labels.csv").write_text("user_id,category,start,end\n")
    (tmp_path / "folder.txt").mkdir()
    texts = DataReader(tmp_path).read_data()
    assert dict(texts) == dict.fromkeys(("007", "a.b c", "table", "wide"), CLEAN)
    assert {Path(error.source).name for error in texts.skipped} == {"binary.txt", "folder.txt", "007.csv", "notes.md"}


@pytest.mark.skipif(sys.platform != "linux", reason="needs byte names")
def test_a_name_unzipped_as_gbk_keeps_its_id(tmp_path):
    (tmp_path / os.fsdecode("张三.txt".encode("gbk"))).write_text(CLEAN)
    assert list(DataReader(tmp_path).read_data()) == ["张三"]
