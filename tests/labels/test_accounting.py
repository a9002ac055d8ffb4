"""Whatever holds data is used, or named as not used."""

import io
import re
import zipfile
from contextlib import redirect_stderr

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wearseg import Segment, WearsegError, read_labels
from wearseg.commands.cli import main
from wearseg.groups import read_groups
from wearseg.reading.folder import find_recordings
from wearseg.simulate import simulate, write_watch_file
from wearseg.submission import HEADER
from wearseg.support.ledger import column_letter
from wearseg.support.sheets import write_csv, write_workbook

T = 1_760_000_000_000
ROWS = [["a", "squat", T + n * 100_000, T + n * 100_000 + 60_000] for n in range(6)]
EXPECTED = {"a": [Segment(*row[1:]) for row in ROWS]}

# A table: its rows, its blocks side by side, the empty columns after each, and whether it has a header.
TABLES = st.tuples(st.integers(1, 3), st.integers(1, 3), st.integers(0, 1), st.sampled_from([True, True, False]))
# A sheet: its tables one below the other, its empty first columns, whether it is hidden, and a typed remark.
SHEETS = st.tuples(
    st.lists(TABLES, min_size=1, max_size=2),
    st.integers(0, 2),
    st.sampled_from([False, False, False, True]),
    st.sampled_from([None, '"', '"sore', "fine"]),
)


def lay_out(sheets, header, record):
    """The rows of each sheet, and the sheet, row and column of each person. `record` makes a person's cells."""
    rows_of, places = {}, {}
    for number, (tables, margin, _, remark) in enumerate(sheets):
        rows = rows_of[f"s{number}"] = []
        for count, blocks, gap, has_header in tables:
            rows += [[None] * margin + [*header, *[None] * gap] * blocks] if has_header else [[]]
            for _ in range(count):
                rows.append(row := [None] * margin)
                for _ in range(blocks):
                    places[user := f"P{len(places)}x"] = f"s{number}", len(rows), len(row)
                    row += [*record(user), *[None] * gap]
                row += [None] * 20 + [remark]
    return rows_of, places


def save(folder, sheets, rows_of):
    """One sheet is typed as text, without any quoting. Several make a workbook."""
    if len(sheets) == 1:
        lines = [",".join("" if cell is None else str(cell) for cell in row) for row in rows_of["s0"]]
        (folder / "table.csv").write_text("\n".join(lines))
        return folder / "table.csv"
    book = openpyxl.Workbook()
    for (name, rows), (_, _, is_hidden, _) in zip(rows_of.items(), sheets, strict=True):
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if is_hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(folder / "table.xlsx")
    return folder / "table.xlsx"


def is_named(said, sheet, row, column):
    said = said.replace(f" of sheet '{sheet}'", "")
    runs = [run for found in re.findall(r"rows? ([\d, to]+) (?:is|are) not used", said) for run in found.split(", ")]
    in_rows = any(int(run.split()[0]) <= row <= int(run.split()[-1]) for run in runs)
    in_columns = re.search(rf"columns that are not used:.* {column_letter(column)}\b(?! of)", said)
    return in_rows or in_columns or f"sheet '{sheet}' is not read" in said


READERS = {
    "labels": (HEADER, lambda user: [user, "squat", T, T + 9], lambda path, users: read_labels(path)),
    "groups": (
        ["user_id", "person"],
        lambda user: [user, "anna"],
        lambda path, users: [user for user, person in read_groups(path, users).items() if person == "anna"],
    ),
    "aliases": (
        ["label", "file"],
        lambda user: [f"old{user}", user],
        lambda path, users: read_labels(
            {f"old{user}": [("squat", T, T + 9)] for user in users},
            id_alias_file=path,
            recordings={user: [] for user in users},
        ),
    ),
}


@pytest.mark.parametrize("kind", READERS)
@settings(max_examples=30)
@given(sheets=st.lists(SHEETS, min_size=1, max_size=3))
def test_every_record_of_a_table_is_used_or_named(tmp_path_factory, kind, sheets):
    header, record, read = READERS[kind]
    rows_of, places = lay_out(sheets, header, record)
    try:
        with redirect_stderr(io.StringIO()) as said:
            used = read(save(tmp_path_factory.getbasetemp(), sheets, rows_of), list(places))
    except WearsegError:
        is_plain = all(len(tables) == 1 and tables[0][3] and not is_hidden for tables, _, is_hidden, _ in sheets)
        assert not is_plain
        return
    assert [user for user, place in places.items() if user not in used and not is_named(said.getvalue(), *place)] == []


@pytest.fixture(scope="module")
def contents(tmp_path_factory):
    path = tmp_path_factory.mktemp("watch") / "P.txt"
    time_ms, counts, _ = simulate(0, minutes=1, rate_hz=25)
    write_watch_file(path, time_ms, counts)
    return {"text": b"".join(path.read_bytes().splitlines(keepends=True)[:100]), "binary": bytes(range(256))}


@settings(max_examples=30)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["", "", "day2/", "day2/late/"]),
            st.sampled_from([".txt", ".TXT", ".csv", ".log", "", ".txt.bak", ".xlsx", ".rar"]),
            st.sampled_from(["text", "binary"]),
        ),
        max_size=4,
    )
)
def test_every_file_of_a_folder_is_used_or_named(tmp_path_factory, contents, files):
    folder = tmp_path_factory.mktemp("data")
    paths = []
    for number, (subfolder, suffix, content) in enumerate([("", ".txt", "text"), *files]):
        content = "text" if subfolder and suffix == ".xlsx" else content  # A workbook there is no sign of data.
        paths.append(path := folder / f"{subfolder}P{number}{suffix}")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents[content])
    for name in ("README.md", "labels.xlsx", ".DS_Store", "Thumbs.db"):
        (folder / name).write_bytes(contents["binary"])
    found = find_recordings(folder)
    accounted = {*map(str, found.paths.values()), *(str(error.source) for error in found.skipped)}
    assert accounted == {str(folder / path.relative_to(folder).parts[0]) for path in paths}


def test_a_recording_among_many_photos_is_found_and_a_subfolder_of_labels_is_not_named(tmp_path, contents):
    files = {"P1.txt": contents["text"], "day2/watch/P2.txt": contents["text"], "labels/P1.csv": b"class,start,end\n"}
    for name, content in (files | {f"day2/{number}.jpg": b"\0" for number in range(250)}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    assert [str(error.source) for error in find_recordings(tmp_path).skipped] == [str(tmp_path / "day2")]


def test_a_stray_table_beside_the_recordings_is_nobody(tmp_path, contents):
    (tmp_path / "P1.txt").write_bytes(contents["text"])
    labels = write_csv(tmp_path / "notes.csv", [["class", "start", "end"], ["squat", T, T + 9]])
    assert list(read_labels(labels, recordings=tmp_path)) == ["P1"]


def test_a_binary_recording_does_not_stop_the_score(tmp_path, contents, capsys):
    (tmp_path / "a.txt").write_bytes(contents["binary"])
    labels = str(write_csv(tmp_path / "labels.csv", [HEADER, *ROWS]))
    assert main(["score", labels, labels, "--data-dir", str(tmp_path)]) == 0
    assert "no readable recording of a" in capsys.readouterr().err


def test_a_ditto_mark_is_the_person_above(tmp_path):
    (tmp_path / "groups.csv").write_text('user_id,person\na1,A\na2,同上\nb1,B\nb2,"\n', "utf-8")
    assert list(read_groups(tmp_path / "groups.csv", ["a1", "a2", "b1", "b2"]).values()) == ["A", "A", "B", "B"]


def test_a_column_of_ids_counts_although_it_is_not_named(tmp_path):
    path = write_csv(tmp_path / "a.csv", [["user_id", "what", "from", "to"], ROWS[0], ["b", *ROWS[1][1:]]])
    assert list(read_labels(path, columns=["what", "from", "to"])) == ["a", "b"]


@pytest.mark.parametrize(("remark", "unit", "start_ms"), [("mm:ss", "min", 90_000), ("hh:mm", "s", 5_400_000)])
def test_a_heading_says_what_a_stopwatch_time_means(tmp_path, remark, unit, start_ms):
    path = write_csv(tmp_path / "a.csv", [[*HEADER[:2], f"start ({remark})", "end"], ["a", "x", "01:30", "03:00"]])
    found = read_labels(path, from_start=unit, recordings={"a": [(T, T + 9)]})
    assert found == {"a": [Segment("x", T + start_ms, T + 2 * start_ms)]}


def test_a_healthy_sheet_or_frame_gets_no_message(tmp_path, capsys):
    frame = pd.DataFrame(ROWS, columns=HEADER)
    dated = frame.assign(**{name: pd.to_datetime(frame[name], unit="ms", utc=True) for name in ("start", "end")})
    for labels in (write_csv(tmp_path / "a.csv", [["Title"], HEADER, *ROWS]), frame, dated.set_index("user_id")):
        assert read_labels(labels) == EXPECTED
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("remark", "start", "end", "expected"),
    [
        ("(s)", 60, 1500, (60_000, 1_500_000)),
        ("[min]", 1.5, 2, (90_000, 120_000)),
        ("(UTC)", "2025-10-09 08:53:20", "2025-10-09 08:53:21", (T, T + 1000)),
        ("(UTC+1, dd/mm/yyyy)", "09/10/2025 09:53:20", "09/10/2025 09:53:21", (T, T + 1000)),
    ],
)
def test_a_heading_gives_its_unit_or_zone(tmp_path, remark, start, end, expected):
    for headings in ([f"start {remark}", f"end {remark}"], [f"start {remark}", "end"], ["start", f"end {remark}"]):
        path = write_csv(tmp_path / "a.csv", [[*HEADER[:2], *headings], ["a", "x", start, end]])
        assert read_labels(path, time_zone="+08:00") == {"a": [Segment("x", *expected)]}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["label", *HEADER], ["good", *ROWS[0]]], "both 'category' and 'label' could be the category"),
        ([[*HEADER[:2], "start (video)", "end"], *ROWS], "'video' in the heading"),
        ([HEADER, *ROWS, ["b", "sqaut", T, T + 9]], "'sqaut' may be a misspelling of 'squat'"),
        ([HEADER, *(["a", "x", f"2025-10-09 14:{n}0Z", f"2025-10-09 14:{n}2Z"] for n in "123")], "a whole minute"),
    ],
)
def test_a_doubt_is_named(tmp_path, capsys, rows, message):
    read_labels(write_csv(tmp_path / "a.csv", rows))
    assert message in capsys.readouterr().err


def test_sheets_without_ids_are_not_joined_in_silence(tmp_path, capsys):
    rows = [row[1:] for row in (HEADER, *ROWS)]
    path = write_workbook(tmp_path / "all.xlsx", {"P01": rows[:2], "P02": [rows[0], rows[2]]})
    assert read_labels(path, recordings={"P01": []}) == {"P01": EXPECTED["a"][:1], "P02": EXPECTED["a"][1:2]}
    assert list(read_labels(path, columns=rows[0])) == ["all"]
    assert "all go to one person" in capsys.readouterr().err


@pytest.mark.parametrize("header", [("user_id", "group", "person"), ("file", "session", "subject")])
def test_groups_go_by_the_column_that_is_headed_as_the_person(tmp_path, header):
    path = write_csv(tmp_path / "g.csv", [header, ("a1", "x", "anna"), ("a2", "y", "anna")])
    assert read_groups(path, ["a1", "a2"]) == {"a1": "anna", "a2": "anna"}


def test_a_strict_workbook_that_is_formatted_to_its_last_cell(tmp_path):
    book = openpyxl.Workbook()
    for row in (HEADER, *ROWS):
        book.active.append(row)
    book.active["XFD1048576"].number_format = "0.00"
    book.save(tmp_path / "usual.xlsx")
    usual, strict = b"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main"
    with zipfile.ZipFile(tmp_path / "usual.xlsx") as old, zipfile.ZipFile(tmp_path / "strict.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(usual, strict))
    assert read_labels(tmp_path / "strict.xlsx") == EXPECTED


def test_score_does_not_overwrite_its_input(tmp_path):
    path = write_csv(tmp_path / "a.csv", [HEADER, *ROWS])
    assert main(["score", str(path), str(path), "--json", str(path)]) == 1
    assert read_labels(path) == EXPECTED
