import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearseg.commands.cli import main
from wearseg.errors import WearsegError
from wearseg.gait import read_motion
from wearseg.gait.simulation import JOINTS, simulate
from wearseg.support.cells import numbers
from wearseg.support.sheets import write_csv, write_workbook

POSITIONS = simulate([(8, 1.3, 0), (1, 1, 90), (8, 1.3, 0)], 20).round(4)
ROWS = POSITIONS.reshape(len(POSITIONS), -1).tolist()
NUMBERED = [[n, *row] for n, row in enumerate(ROWS)]


def headings(form):
    return [form.format(joint=joint, a=axis, A=axis.upper()) for joint in JOINTS for axis in "xyz"]


SUIT = [["Frame", *headings("{joint} {a}")], *NUMBERED]
TIMED = [["time_s", *headings("{joint} {a}")], *([n / 20, *row] for n, *row in NUMBERED)]


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize(
    "header",
    [[["Frame", *headings(form)]] for form in ("{joint} {a}", "{joint}_{A}", "{joint}{A}", "{joint}.pos.{a} (m)")]
    + [
        [["", *headings("{joint}")], ["", *headings("{a}")]],
        [["Take 1"], ["", *(n for j in JOINTS for n in (j, "", ""))], ["Frame", *headings("{A}")], ["", *"m" * 12]],
    ],
)
def test_header_forms(tmp_path, header):
    motion = read_motion(write_csv(tmp_path / "a.csv", header + NUMBERED), rate_hz=20)
    assert motion.joints == tuple(joint.lower() for joint in JOINTS)
    np.testing.assert_array_equal(motion.positions, POSITIONS)


def test_a_suits_workbook_gives_its_positions_and_rate(tmp_path):
    angles = [SUIT[0], *([n] + [45] * 12 for n in range(9))]
    sheets = {"General Information": [["Frame rate", 20]], "Segment Orientation - Euler": angles}
    motion = read_motion(write_workbook(tmp_path / "a.xlsx", sheets | {"Segment Position": SUIT}))
    assert motion.rate_hz == 20
    np.testing.assert_array_equal(motion.positions, POSITIONS)
    path = write_workbook(tmp_path / "b.xlsx", sheets | {"Take": SUIT})
    with pytest.raises(WearsegError, match="--sheet"):
        read_motion(path)
    assert len(read_motion(path, sheet="Take").frames) == len(ROWS)


def test_only_a_suit_has_a_default_rate(tmp_path, capsys):
    assert read_motion(write_csv(tmp_path / "a.csv", SUIT)).rate_hz == 60
    assert "60 Hz" in capsys.readouterr().err
    with pytest.raises(WearsegError, match="--rate"):
        read_motion(write_csv(tmp_path / "b.csv", [["x", "y", "z"], *(row[:3] for row in ROWS)]))


@pytest.mark.parametrize(("heading", "step"), [("time_s", 0.05), ("Time", 0.05), ("Time (ms)", 50), ("t", 50)])
def test_times_give_the_rate_and_show_dropped_frames(tmp_path, heading, step):
    rows = [[n * step, *row] for n, *row in NUMBERED if not 50 <= n < 70]
    motion = read_motion(write_csv(tmp_path / "a.csv", [[heading, *SUIT[0][1:]], *rows]))
    assert motion.rate_hz == 20 and motion.frames[70] == 50
    assert np.isnan(motion.positions[50:70]).all()
    np.testing.assert_array_equal(motion.positions[70:], POSITIONS[70:])


def test_a_thinned_export_has_a_lower_rate(tmp_path):
    rows = [["Frame rate: 20 Hz"], SUIT[0], ["", "metres"], *NUMBERED[::2]]
    assert read_motion(write_csv(tmp_path / "a.csv", rows)).rate_hz == 10


def test_frames_keep_the_files_numbers(tmp_path):
    rows = [[1000 + n, *row] for n, *row in NUMBERED if n != 7]
    motion = read_motion(write_csv(tmp_path / "a.csv", [SUIT[0], *rows]), rate_hz=20)
    assert motion.frames.tolist() == list(range(1000, 1000 + len(ROWS)))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([], "no columns of positions"),
        (TIMED[:1], "no frame"),
        ([*TIMED, TIMED[1]], "runs backwards"),
        ([*TIMED, [1e9, *ROWS[0]]], "leap far ahead"),
        ([*TIMED[:3], [0.1, "oops"]], "row 4: 'oops' in 'Pelvis x'"),
        ([[*"xyzxyz"], [1] * 6], "several columns for 'x'"),
        ([*TIMED[:3], ["0.1 s", *ROWS[0]]], "--rate"),
        ([["x_m", "y_mm", "z_m"], [1, 2, 3]], "mixes the units"),
    ],
)
def test_bad_files_are_refused_by_cause(tmp_path, rows, message):
    with pytest.raises(WearsegError, match=message):
        read_motion(write_csv(tmp_path / "a.csv", rows))


@given(
    st.lists(st.integers(-(10**8), 10**8), min_size=1), st.sampled_from([("", "."), (",", "."), (".", ","), (" ", ",")])
)
def test_numbers_in_any_locale(hundredths, marks):
    spell = str.maketrans(dict(zip(",.", marks, strict=True)))
    rows = {n: [f"{value / 100:,.2f}".translate(spell)] for n, value in enumerate(hundredths)}
    np.testing.assert_allclose(numbers(rows, 0, "x", "a.csv", ""), np.array(hundredths) / 100)


@given(st.lists(st.lists(st.sampled_from(["", "x", "y", "z", "m", "t", "Frame", "1", "-2,5", "inf", "a"]), max_size=6)))
def test_any_table_is_read_or_refused(tmp_path_factory, rows):
    path = write_csv(tmp_path_factory.getbasetemp() / "any.csv", [*rows[:1], ["t", "x", "y", "z"], *rows[1:]])
    try:
        assert read_motion(path, rate_hz=60, unit="m", up="z").positions.shape[2] == 3
    except WearsegError as error:
        assert error.source == str(path)


def test_a_folder_gives_tables_windows_and_plots(tmp_path, capsys):
    folder, out = tmp_path / "in", tmp_path / "in/out"
    write_csv(folder / "=a&b.csv", TIMED)
    write_workbook(folder / "day 2/b.xlsx", {"Sheet": TIMED[:150]})
    write_csv(folder / "notes.csv", [["who", "when"]])
    assert main(["gait", str(folder), "--out", str(out)]) == 0
    segments = table(out / "segments.csv")
    assert [row["person"] for row in segments] == ["'=a&b", "'=a&b", "day 2/b"]
    assert (segments[0]["start_frame"], float(segments[0]["distance_m"])) == ("10", pytest.approx(8.5, abs=0.5))
    assert [row["peaks_uncorrected"] for row in table(out / "methods.csv")] == ["2", "1"]
    assert np.load(out / "windows/day 2/b.npz")["windows"].shape == (1, 100, 4, 3)
    page = (out / "report.html").read_text()
    assert page.count("<svg") == 2 and page.count("<circle") == 3 and "=a&amp;b" in page

    (folder / "broken.xlsx").write_bytes(b"PK\x03\x04 cut short")
    assert main(["gait", str(folder), "--out", str(out), "--published"]) == 1
    assert "broken.xlsx: is not a readable workbook" in capsys.readouterr().err
    assert len(table(out / "segments.csv")) == 2
