"""Raw recordings with a column of labels."""

import zipfile

import numpy as np
import pytest

from wearseg.commands.cli import main
from wearseg.errors import WearsegError
from wearseg.hmm import load
from wearseg.hmm.marked_rows import describe_columns, read_marked, without_background
from wearseg.hmm.tables import Columns
from wearseg.reading.options import ReadOptions
from wearseg.segments import Segment
from wearseg.support.sheets import write_csv

START_S = 1_700_000_000
HZ = {"sitting": 0.3, "standing": 1.2, "stairs": 2.5, "": 0}


def samples(names, seconds=20, rate_hz=25, seed=0):
    """Rows of time, x, y, z and label. The classes differ only in rhythm, which no single row shows."""
    labels = np.repeat(names, int(seconds * rate_hz))
    time_s = np.arange(len(labels)) / rate_hz
    acc = np.random.default_rng(seed).normal([0, 0, 9.81], 0.1, (len(labels), 3))
    acc[:, 0] += 5 * np.sin(2 * np.pi * np.array([HZ[name] for name in labels]) * time_s)
    return [[START_S + at, *row, name] for at, row, name in zip(time_s, acc.round(3).tolist(), labels, strict=True)]


def write(path, rows, more=("label",)):
    return write_csv(path, [["time", "x", "y", "z", *more], *rows])


def bouts(path, options=None):
    return {
        part.name: [(name, start / 1000 - START_S, end / 1000 - START_S) for name, start, end, _ in part.bouts()]
        for part in read_marked(path, Columns(), Columns(), options)
    }


def hmm(*arguments):
    return main(["hmm", *map(str, arguments)])


def test_it_is_windowed_and_scored_by_its_column(tmp_path, capsys):
    order = ["", "sitting", "standing", "", "stairs"]
    people = [[*row, who] for seed, who in enumerate("ab") for row in samples(order * 2, seed=seed)]
    train, model = write(tmp_path / "train.csv", people, ("doing", "subject")), tmp_path / "m.npz"
    assert hmm("fit", train, "--label-column", "doing", "--out", model) == 0
    assert load(model).meta.trained_on == ("train/a", "train/b")
    test = write(tmp_path / "c.csv", samples(order[::-1], seed=9), ("doing",))
    assert hmm("predict", model, test, "--out", tmp_path, "--time-zone", "Asia/Shanghai") == 0
    assert "segmental F1 1.0000" in capsys.readouterr().out
    page = (tmp_path / "report.html").read_text()
    assert "11-15 06:13:2" in page and ">s</text>" not in page
    assert all(f"</span>{name}</span>" in page for name in ("sitting", "standing", "stairs"))
    unlabelled = write(tmp_path / "d.csv", [row[:-1] for row in samples(order)], ())
    assert hmm("predict", model, unlabelled, "--out", tmp_path) == 0


@pytest.mark.parametrize(("seconds", "rate_hz"), [(20, 1), (0.4, 25)], ids=["slow rows", "quick labels"])
def test_features_named_x_y_z_stay_a_table(tmp_path, seconds, rate_hz):
    path = write(tmp_path / "a.csv", samples(["sitting", "stairs"] * 10, seconds, rate_hz))
    assert hmm("fit", path, "--out", tmp_path / "m.npz") == 0
    assert not load(tmp_path / "m.npz").meta.reads_recordings


def test_a_gap_ends_a_bout_and_a_clock_that_starts_again_is_another_sequence(tmp_path):
    rows = samples(["sitting", "sitting", "sitting", "stairs"], rate_hz=10)
    found = bouts(write(tmp_path / "a.csv", rows[:200] + rows[400:] + rows[:200]))
    assert list(found) == ["a/1", "a/2"]
    assert [bout[0] for bout in found["a/1"]] == ["sitting", "sitting", "stairs"]
    np.testing.assert_allclose([bout[1:] for bout in found["a/1"]], [(0, 19.9), (40, 60), (60, 79.9)], atol=1e-3)


@pytest.mark.parametrize(
    "damage",
    [
        lambda rows: rows[::-1],
        lambda rows: [*rows[:50], rows[50][:2], [], *rows[50:]],
        lambda rows: [*rows[:50], ["", 1, 1, 1, "stairs"], *rows[50:]],
    ],
    ids=["newest first", "a cut row", "no time"],
)
def test_labels_stay_with_their_rows(tmp_path, damage):
    rows = samples(["sitting", "stairs"], rate_hz=10)
    assert bouts(write(tmp_path / "a.csv", damage(rows))) == bouts(write(tmp_path / "a.csv", rows))


def test_short_trials_that_each_start_at_the_same_time_are_sequences(tmp_path):
    found = bouts(write(tmp_path / "a.csv", samples(["sitting"], 4) + samples(["stairs"], 4)))
    assert {name: own[0][0] for name, own in found.items()} == {"a/1": "sitting", "a/2": "stairs"}


@pytest.mark.parametrize("suffix", ["zip", "parquet"])
def test_a_packed_table_keeps_its_labels(tmp_path, suffix):
    plain, packed = write(tmp_path / "a.csv", samples(["sitting", "stairs"], 4)), tmp_path / f"a.{suffix}"
    if suffix == "zip":
        with zipfile.ZipFile(packed, "w") as archive:
            archive.write(plain, plain.name)
    else:
        table = pytest.importorskip("pyarrow.csv").read_csv(plain)
        pytest.importorskip("pyarrow.parquet").write_table(table, packed)
    assert bouts(packed) == bouts(plain) != {}


def test_the_column_of_labels_and_the_unused_ones_are_named(tmp_path):
    rows = [[*row[:-1], "connected", row[-1], 70] for row in samples(["stairs"], 4)]
    told = describe_columns(write(tmp_path / "a.csv", rows, ("state", "label", "pulse")), Columns(), ReadOptions())
    assert told.startswith("labels from the column 'label'; not used: pulse (")


def test_people_who_each_have_their_own_device_are_sequences(tmp_path):
    rows = [[*row, person, f"watch {person}"] for person in "pq" for row in samples(["sitting"], 4)]
    assert list(bouts(write(tmp_path / "a.csv", rows, ("label", "subject", "device")))) == ["a/p", "a/q"]


def test_an_id_that_numbers_the_rows_is_not_a_sequence(tmp_path):
    rows = [[*row, number] for number, row in enumerate(samples(["sitting"]))]
    assert list(bouts(write(tmp_path / "a.csv", rows, ("label", "id")))) == ["a"]


def test_labels_follow_the_recording_into_its_time_zone(tmp_path):
    rows = [[f"2024-05-01 10:00:{n / 25:06.3f}", *row[1:]] for n, row in enumerate(samples(["stairs"]))]
    options = ReadOptions(time_zone="+08:00")
    (part,) = read_marked(write(tmp_path / "a.csv", rows), Columns(), Columns(), options)
    assert part.bouts()[0].start_ms == part.recording(options).sessions[0].start_ms == 1_714_528_800_000


def test_labels_in_gbk_are_read_and_another_code_page_is_refused(tmp_path):
    text = write(path := tmp_path / "a.csv", samples(["stairs"], 2)).read_text("utf-8-sig")
    path.write_bytes(text.replace("stairs", "跳绳").encode("gbk"))
    assert bouts(path)["a"][0][0] == "跳绳"
    path.write_bytes(text.replace("stairs", "Treppe hinüber é").encode("cp1252"))
    with pytest.raises(WearsegError, match="Save it as UTF-8"):
        bouts(path)


def test_words_for_rest_are_background_unless_they_are_classes():
    marked = {"a": [Segment(name, n, n + 1) for n, name in enumerate(["Walk", "rest", "", "walk"])]}

    def names(classes=None, known=()):
        return [bout.category for bout in without_background(marked, classes, known)["a"]]

    assert names() == ["Walk", "Walk"]
    assert names(["walk", "rest"]) == names(known=["walk", "rest"]) == ["walk", "rest", "walk"]
    with pytest.raises(WearsegError, match="lacks the labels Walk"):
        names(["rest"])
