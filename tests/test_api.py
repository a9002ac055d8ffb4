"""wearseg as a caller from Python meets it: frames, arrays, warnings, scores and pictures."""

import inspect
import re
import warnings
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import polars as pl
import pytest

import wearseg
from wearseg import Recording, Segmenter, WearsegError, WearsegWarning, read_recording, score
from wearseg.frames import files
from wearseg.reading.written import written_rows
from wearseg.simulate import simulate, write_watch_file

ROOT = Path(__file__).parent.parent
TIME_MS, COUNTS, LABELS = simulate(7, minutes=4, rate_hz=25)
AXES = ["acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z"]
SAMPLES = pd.DataFrame(COUNTS, columns=AXES)
MOMENTS = pd.to_datetime(TIME_MS, unit="ms")
ZONED = MOMENTS.tz_localize("UTC").tz_convert("Asia/Shanghai")

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def segmenter():
    return Segmenter(ROOT / "tests/released/version3")


@pytest.fixture(scope="module")
def prediction(segmenter):
    return segmenter.predict(SAMPLES.set_index(MOMENTS))


DATED = {
    "naive index": (SAMPLES.set_index(MOMENTS), {}),
    "zoned index": (SAMPLES.set_index(ZONED.rename("when")), {}),
    "local index": (SAMPLES.set_index(ZONED.tz_localize(None)), {"time_zone": "Asia/Shanghai"}),
    "index of epoch ms": (SAMPLES.set_index(TIME_MS), {}),
    "index that is a column too": (SAMPLES.assign(time=MOMENTS).set_index("time", drop=False), {}),
    "epoch seconds": (SAMPLES.assign(timestamp=TIME_MS / 1000), {}),
    "text dates": (SAMPLES.assign(time=ZONED.astype(str), remark='a\t"b",\nc'), {}),
    "another date beside": (SAMPLES.assign(born=pd.Timestamp("1990-01-01")).set_index(MOMENTS), {}),
    "date and time": (SAMPLES.assign(date=MOMENTS.normalize(), time=MOMENTS.time), {}),
    "nullable": (SAMPLES.astype("Float32").set_index(MOMENTS), {}),
    "two levels": (pd.DataFrame(COUNTS, MOMENTS, pd.MultiIndex.from_product([["acc", "gyro"], list("xyz")])), {}),
    "named": (SAMPLES.set_axis(list("abcdef"), axis=1).assign(g=ZONED), {"columns": list("gabcdef")}),
    "numbered": (pd.DataFrame(COUNTS, MOMENTS), {"columns": range(6)}),
    "numbered, after another": (pd.DataFrame(np.c_[COUNTS[:, 5], COUNTS], MOMENTS), {"columns": range(1, 7)}),
    "counted": (SAMPLES.set_axis(list("abcdef"), axis=1).set_index(MOMENTS), {"columns": range(1, 7)}),
    "alike but for case": (SAMPLES.set_axis(list("XYZxyz"), axis=1).set_index(MOMENTS), {"columns": list("XYZxyz")}),
    "its start beside": (SAMPLES.assign(start_time=MOMENTS[0]).set_index(MOMENTS.rename("when")), {}),
    "the watch's": (SAMPLES.rename(columns=str.upper).assign(ACC_TIME=TIME_MS), {}),
    "polars": (pl.from_pandas(SAMPLES.assign(time=ZONED)), {}),
}
UNDATED = {
    "rate": (SAMPLES, {"rate_hz": 25}),
    "durations": (SAMPLES.set_index(MOMENTS - MOMENTS[0]), {}),
    "index of seconds": (SAMPLES.set_index(np.arange(len(SAMPLES)) / 25), {}),
}


@pytest.mark.parametrize("name", DATED | UNDATED)
def test_a_frame_gives_its_samples_on_its_clock(name):
    frame, keywords = (DATED | UNDATED)[name]
    recording = read_recording(frame, **keywords)
    np.testing.assert_allclose(recording.time_ms, TIME_MS - (TIME_MS[0] if name in UNDATED else 0), rtol=0, atol=0.5)
    np.testing.assert_array_equal(np.vstack([recording.acc, recording.gyro]).T, COUNTS)
    assert not recording.origin.warnings


LONG = pd.concat([SAMPLES, SAMPLES[::-1] + 1], ignore_index=True) / 2047
LONG_MOMENTS = pd.date_range(MOMENTS[0], periods=len(LONG), freq="40ms")
IS_LATE = LONG.index > 9000  # Between the middle and the end that the reader is shown.
LONG_FRAMES = {
    "naive": (LONG.set_index(LONG_MOMENTS).iloc[:, ::-1], {"time_zone": "Asia/Shanghai"}, True),
    "zoned": (LONG.assign(time=LONG_MOMENTS.tz_localize("UTC"), label=np.where(IS_LATE, "a", "b")), {}, True),
    "seconds": (LONG.mask(LONG > 1.5).assign(t=LONG.index / 25), {}, True),
    "rate": (LONG, {"rate_hz": 25, "columns": [2, 1, 3]}, True),
    "shuffled": (LONG.set_index(LONG_MOMENTS).sample(frac=1, random_state=0), {}, False),
    "gravity": (LONG.add_prefix("user_").assign(grav_x=0, grav_y=0, grav_z=1.0, time=LONG_MOMENTS), {}, False),
    "counter": (LONG.assign(counter=(LONG.index + 5 * IS_LATE) % 256), {"rate_hz": 25}, False),
    "clocks that part": (LONG.assign(time=LONG_MOMENTS, elapsed_s=LONG.index / 25 + 99 * IS_LATE), {}, False),
}


@pytest.mark.parametrize("name", LONG_FRAMES)
def test_a_long_frame_gives_what_its_text_would(name, monkeypatch):
    frame, keywords, is_plain = LONG_FRAMES[name]
    with patch.object(files, "write_samples", wraps=files.write_samples) as write_samples:
        recording = read_recording(frame, **keywords)
    assert write_samples.called == is_plain
    monkeypatch.setattr(files, "_LEAST_ROWS_FOR_ARRAYS", np.inf)
    expected = read_recording(frame, **keywords)
    np.testing.assert_allclose(recording.time_ms, expected.time_ms, rtol=0, atol=0.002)
    np.testing.assert_allclose(recording.acc, expected.acc, atol=1e-6)
    assert (recording.gyro is expected.gyro) or np.allclose(recording.gyro, expected.gyro, atol=1e-6)
    assert (recording.origin, recording.dropped) == (expected.origin, expected.dropped)


def test_rows_that_were_removed_are_not_counted_over_in_silence():
    assert "removed" in read_recording(SAMPLES.drop(range(900, 1000)), rate_hz=25).origin.warnings[0]
    for even in (SAMPLES[100::2], pd.concat([SAMPLES, SAMPLES + 1])):
        assert not read_recording(even, rate_hz=25).origin.warnings


def test_labels_on_another_clock_get_a_warning(prediction):
    with pytest.warns(WearsegWarning, match="no time in common"):
        score(prediction, [(label.category, label.start_ms / 1000, label.end_ms / 1000) for label in LABELS])


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_a_frame_loses_no_digit(kind):
    frame = (SAMPLES / 2047).astype(kind).set_index(MOMENTS)
    np.testing.assert_array_equal(read_recording(frame).acc.T, frame.to_numpy(np.float32)[:, :3])


def test_frame_file_and_arrays_give_the_same_segments(segmenter, prediction, tmp_path):
    write_watch_file(tmp_path / "p.txt", TIME_MS, COUNTS)
    recording = read_recording(tmp_path / "p.txt")
    own_arrays = Recording.from_arrays(recording.time_ms, recording.acc, recording.gyro)
    assert len(prediction.segments) == 5
    assert segmenter.predict(tmp_path / "p.txt").segments == prediction.segments
    assert segmenter.predict(own_arrays).segments == prediction.segments


def test_a_frame_of_the_watch_keeps_its_unrepaired_rows_for_an_original_package():
    frame = DATED["the watch's"][0]
    with_copies = pd.concat([frame[:100], frame[50:]])
    time_ms, _ = written_rows(read_recording(with_copies))
    np.testing.assert_array_equal(time_ms, np.sort(with_copies.ACC_TIME))


def test_arrays_with_a_rate_count_from_zero():
    recording = Recording.from_arrays(acc=COUNTS[:, :3], rate_hz=25)
    np.testing.assert_allclose(recording.time_ms, TIME_MS - TIME_MS[0], atol=0.01)


def test_masked_values_are_missing():
    acc = np.ma.array(COUNTS[:, :3])
    acc[100:103] = np.ma.masked
    assert Recording.from_arrays(TIME_MS, acc).dropped == {"not a number": 3}


@pytest.mark.parametrize(
    ("time_ms", "zeros", "words"),
    [(TIME_MS, slice(1500, 3000), "reads zero for 1.0 min"), (np.arange(len(TIME_MS)), slice(0), "rate, 1000 Hz")],
)
def test_what_the_runner_would_say_is_a_python_warning(segmenter, time_ms, zeros, words):
    counts = COUNTS.copy()
    counts[zeros] = 0
    with pytest.warns(WearsegWarning) as caught:
        found = segmenter.predict(Recording.from_arrays(time_ms, counts[:, :3], counts[:, 3:], "P01"))
    assert [str(warning.message) for warning in caught] == [f"P01: {warning}" for warning in found.warnings]
    assert words in " ".join(found.warnings)
    assert caught[0].filename == __file__
    assert words in found._repr_html_()


def test_segments_and_probabilities_as_frames(prediction):
    assert list(prediction.to_pandas().itertuples(index=False, name=None)) == prediction.segments
    dated = prediction.to_pandas("Asia/Shanghai")
    assert dated.start[0] == pd.Timestamp(prediction.segments[0].start_ms, unit="ms", tz="UTC")
    probabilities = prediction.probabilities_to_pandas()
    assert tuple(probabilities.columns) == prediction.classes
    np.testing.assert_array_equal(probabilities.index, prediction.time_ms)
    np.testing.assert_array_equal(probabilities, prediction.probabilities)
    assert prediction.probabilities_to_pandas("UTC").index[0].year == 2025


def test_every_form_of_segments_gets_the_same_score(prediction, capsys):
    labels = [*LABELS[:4], LABELS[4]._replace(category=LABELS[0].category)]
    expected = wearseg.scoring.score({"p": prediction.segments}, {"p": labels}).micro
    table = pd.DataFrame(labels).drop(columns="confidence")
    found = prediction.to_pandas()
    predicted = [prediction, prediction.segments, found, prediction.to_pandas("+08:00"), found.assign(user_id="p")]
    true = [[label[:3] for label in labels], table, pl.from_pandas(table), table.assign(user_id="p"), {"p": table}]
    assert (expected.tp, expected.fp, expected.fn) == (4, 1, 1)
    assert {score(ours, theirs).micro for ours in (*predicted, {"p": prediction}) for theirs in true} == {expected}
    assert "warning" not in capsys.readouterr().err
    assert score(found[:0], table).micro.fn == 5


def test_labels_without_a_zone_go_with_a_frame_without_one(prediction):
    labels = pd.DataFrame([(s[0], *pd.to_datetime(s[1:3], unit="ms")) for s in LABELS], None, ["class", "start", "end"])
    assert score(prediction, labels).mean_user_f1 == 1


@pytest.mark.parametrize("suffix", ["", "_s"])
def test_durations_go_with_a_clock_from_zero(suffix):
    labels = [("run", 1500, 9000), ("row", 20_000, 30_000)]
    rows = [(name, pd.Timedelta(start, "ms"), pd.Timedelta(end, "ms")) for name, start, end in labels]
    assert score(labels, pd.DataFrame(rows, None, ["class", f"start{suffix}", f"end{suffix}"]), 0.99).micro.tp == 2


def test_a_prediction_finds_its_person_among_the_labels(segmenter):
    named = segmenter.predict(read_recording(SAMPLES.set_index(MOMENTS), user_id="p2"))
    assert score(named, {"p1": LABELS[:1], "P2": LABELS}).mean_user_f1 == 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda s: s.predict(COUNTS), "ndarray.*from_arrays"),
        (lambda s: s.predict(None), "NoneType"),
        (lambda s: s.predict(SAMPLES), "the DataFrame: has no column time.*rate_hz="),
        (lambda s: s.predict(SAMPLES[:0]), "is empty"),
        (lambda s: s.predict(SAMPLES.set_index(MOMENTS).assign(subject=TIME_MS % 3)), "several people"),
        (lambda s: s.predict(SAMPLES.set_index(MOMENTS).assign(id=TIME_MS[-9] < TIME_MS)), "several people"),
        (lambda s: s.predict(pd.DataFrame(COUNTS, MOMENTS)), "it has 0, 1.*columns="),
        (lambda s: s.predict(pd.DataFrame(COUNTS, MOMENTS), columns=range(1, 7)), "no column 6"),
        (lambda s: s.predict(SAMPLES, columns={"acc_x", "acc_y", "acc_z"}), "type set"),
        (lambda s: s.predict(SAMPLES.assign(t=SAMPLES.index / 25).sample(frac=1, random_state=0)), "Sort its rows"),
        (lambda s: s.predict(SAMPLES.to_csv()), "content, not its path"),
        (
            lambda s: score(LABELS, pd.DataFrame({"class": "a", "start": MOMENTS[:1], "end": MOMENTS[99]})),
            'time_zone="',
        ),
        (lambda s: wearseg.read_labels({"a": LABELS}, classes="run"), "classes: has the type str"),
        (lambda s: wearseg.read_labels({"a": pd.DataFrame(LABELS)}), "concat"),
        (lambda s: s.predict(SAMPLES, rate_hz="fast"), "rate_hz"),
        (lambda s: s.predict(SAMPLES, rate=25), "not an option"),
        (lambda s: s.predict(read_recording(SAMPLES, rate_hz=25), rate_hz=50), "no effect"),
        (lambda s: Segmenter(3), "artifacts: has the type int"),
        (lambda s: read_recording([1, 2]), "list"),
        (lambda s: Recording.from_arrays(acc=COUNTS[:, :3]), "neither time_ms nor rate_hz"),
        (lambda s: Recording.from_arrays(TIME_MS, COUNTS[:, :3], rate_hz=25), "both"),
        (lambda s: Recording.from_arrays(acc=COUNTS, rate_hz=25), r"shaped \(6000, 6\)"),
        (lambda s: Recording.from_arrays(acc=[[1, 2, 3], [1]], rate_hz=25), "different lengths"),
        (lambda s: score(3, LABELS), "predicted: has the type int"),
        (lambda s: score(LABELS, [("run", "noon", "one")]), "not a segment"),
        (lambda s: score(LABELS, {"a": LABELS, "b": LABELS}), "several people"),
        (lambda s: score(LABELS, LABELS, iou=50), "iou"),
        (lambda s: wearseg.read_labels(3), "int"),
        (lambda s: wearseg.DataReader(3), "int"),
        (lambda s: wearseg.DataOutput(3), "int"),
    ],
)
def test_a_wrong_argument_is_refused_in_words(segmenter, call, words):
    with pytest.raises(WearsegError, match=words):
        call(segmenter)


def test_a_notebook_shows_pictures_and_keeps_names_as_text(segmenter):
    counts = COUNTS.copy()
    counts[1500:3000, :3] = 0
    recording = Recording.from_arrays(TIME_MS, counts[:, :3], counts[:, 3:], "<script>")
    with warnings.catch_warnings(action="ignore"):
        found = segmenter.predict(recording)
    for shown in (recording, found):
        assert 'class="fault"' in shown._repr_html_()
        assert "<script>" not in shown._repr_html_()
    for shown in (recording, found, segmenter, segmenter.stream(), score(found, LABELS)):
        assert re.fullmatch(rf"{type(shown).__name__}\(.{{10,110}}\)", repr(shown))


def test_each_public_name_is_listed_and_has_an_example():
    assert [name for name in dir(wearseg) if not name.startswith("_")] == wearseg.__all__
    assert [name for name in wearseg.__all__ if "Example" not in inspect.getdoc(getattr(wearseg, name))] == []
