"""MHEALTH logs, units, checksums and the settings file."""

import hashlib
import re
import shutil
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearseg.edge.config import Config, Preprocessing, digest, read_config
from wearseg.edge.data.mhealth import ACTIVITIES, read_log
from wearseg.edge.data.people import Source, checksum_list, read_people
from wearseg.edge.data.units import to_si
from wearseg.edge.data.windows import cut
from wearseg.errors import WearsegError
from wearseg.reading.recording import Recording


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("inputs") / "file"


@given(
    st.lists(st.integers(0, 12), min_size=2, max_size=30),
    st.sampled_from(["\t", " ", "  \t"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_log_reads_the_same_however_it_is_saved(scratch, labels, separator, line_end, encoding):
    table = np.c_[np.arange(23 * len(labels)).reshape(-1, 23) / 4 - 9, labels]
    scratch.write_bytes(line_end.join(separator.join(map(str, row)) for row in table).encode(encoding))
    recording, segments = read_log(scratch)
    assert np.array_equal(np.vstack([recording.acc, recording.gyro]).T, table[:, 14:20])
    assert np.array_equal(read_log(scratch, "chest")[0].acc.T, table[:, :3])
    restored = np.zeros(len(labels))
    for segment in segments:
        restored[segment.start_ms // 20 : segment.end_ms // 20] = ACTIVITIES.index(segment.category) + 1
    assert restored.tolist() == labels


@given(st.binary(max_size=60) | st.text("abfold:{}[]&*!-, \n1.e", max_size=30).map(str.encode))
def test_rubbish_gets_our_own_error(scratch, data):
    scratch.write_bytes(b"seed: [" + data + b"]\nseed: 1")
    for read in (read_log, lambda path: read_config(path, Config())):
        with pytest.raises(WearsegError):
            read(scratch)


@pytest.mark.parametrize(
    ("line", "message"),
    [("1 " * 23, "has 23 columns"), ("1 " * 23 + "13", "label 13"), ("x " + "1 " * 23, "'x'")],
)
def test_a_bad_line_is_named(scratch, line, message):
    scratch.write_text("1 " * 24 + f"\n\n{line}\n" + "1 " * 24)
    with pytest.raises(WearsegError, match=f"line 3: .*{message}"):
        read_log(scratch)


def test_missing_values_become_a_gap_only_in_columns_that_are_used(scratch, log_table):
    table = log_table(0)
    table[10:15, 14] = table[:, 3] = np.nan
    np.savetxt(scratch, table, "%.5g")
    recording, _ = read_log(scratch)
    assert recording.dropped == {"not a number": 5}
    assert recording.time_ms[9:11].tolist() == [180, 300]


@pytest.mark.parametrize(
    ("columns", "factor", "remedy", "unit"),
    [
        (slice(14, 17), 1 / 9.80665, "--acc-unit g", {"acc_per_g": 1}),
        (slice(14, 17), 2048 / 9.80665, "--acc-unit counts", {"acc_per_g": 2048}),
        (slice(17, 20), np.pi / 180, "--gyro-unit rad/s", {"gyro_per_dps": np.pi / 180}),
        (slice(17, 20), 16.4, "--gyro-unit counts", {"gyro_per_dps": 16.4}),
    ],
)
def test_a_wrong_unit_is_refused_and_the_remedy_works(tmp_path, log_table, columns, factor, remedy, unit):
    table = log_table(0)
    expected = table[:, 14:20].T.copy()
    table[:, columns] *= factor
    np.savetxt(tmp_path / "a.log", table, "%.6g")
    with pytest.raises(WearsegError, match=f"wrong .* unit.*{remedy}"):
        read_people(Source(tmp_path), Preprocessing())
    recording = read_people(Source(tmp_path, **unit), Preprocessing())[0].recording
    np.testing.assert_allclose(np.vstack([recording.acc, recording.gyro]), expected, atol=0.01)


def test_a_gyroscope_that_tells_nothing_of_tilt_is_only_checked_for_speed(tmp_path, log_table):
    table = log_table(0)
    table[:, 17:20] = np.random.default_rng(0).normal(0, 1, (len(table), 3))
    np.savetxt(tmp_path / "a.log", table, "%.6g")
    assert read_people(Source(tmp_path), Preprocessing())[0].recording.gyro.std() == pytest.approx(1, 0.05)
    with pytest.raises(WearsegError, match="would be turning at"):
        read_people(Source(tmp_path, gyro_per_dps=1e-4), Preprocessing())


def test_real_recordings_pass_in_their_unit_and_fail_in_another(real_data):
    for path in sorted((real_data / "continuous" / "hapt").glob("*.npz"))[::4]:
        with np.load(path) as data:
            recording = Recording.from_arrays(np.cumsum(data["step_ms"]), *np.hsplit(data["counts"].T, 2))
        assert np.median(np.linalg.norm(to_si(recording, 2048, 16.4, path).acc, axis=0)) == pytest.approx(10, 0.05)
        with pytest.raises(WearsegError, match="gyroscope unit"):
            to_si(recording, 2048, 16.4 * 57.3, path)


@pytest.mark.parametrize(
    ("columns", "value", "cause"),
    [(slice(14, 17), -1, "accelerometer is stuck"), (slice(14, 20), 0, "reads zero"), (slice(17, 20), 0, "gyroscope")],
)
def test_a_failed_sensor_is_named_and_gives_no_windows(tmp_path, log_table, capsys, columns, value, cause):
    table = log_table(0, seconds=20)
    table[3000:5000, columns] = value
    np.savetxt(tmp_path / "a.log", table, "%.6g")
    starts = {}
    for gyro in (True, False):
        settings = Preprocessing(gyro=gyro)
        starts[gyro] = cut(read_people(Source(tmp_path), settings)[0], [], settings).start_ms
    assert re.search(rf"a\.log: .*{cause}.* 0.7 min", capsys.readouterr().err)
    assert not np.any((starts[True] > 58_500) & (starts[True] < 99_500))
    assert len(starts[True]) >= 75
    assert len(starts[False]) == (119 if cause == "gyroscope" else len(starts[True]))


def test_checksums_pin_the_data(tmp_path, write_logs):
    source = Source(write_logs(tmp_path, [1, 2], seconds=2))
    (tmp_path / "SHA256SUMS").write_text(checksum_list(read_people(source, Preprocessing())))
    assert len(read_people(source, Preprocessing())) == 2
    write_logs(tmp_path, [2], seconds=3)
    with pytest.raises(WearsegError, match=r"subject2\.log: differs from its checksum"):
        read_people(source, Preprocessing())


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("logs/SHA256.txt", "{sum}  ./{file}"),
        ("logs/SHA256.txt", "{other}  data/old/{file}\n{sum} *data/logs/{file}\n{other}  logs/old/{file}"),
        ("logs/sha256.txt", "{other}  old/{file}\r\n{sum}  {file}\r"),
        ("logs/SHA256SUMS", "SHA256 (my data/{file}) = {sum}"),
        ("logs/SHA256.txt", "\\{sum}  data\\\\logs\\\\{file}"),
        ("SHA256.txt", "{sum}  logs/{file}"),
    ],
)
def test_checksum_lists_as_shasum_writes_them(tmp_path, write_logs, name, line):
    source = Source(write_logs(tmp_path / "logs", [1], seconds=2))
    log = source.data_dir / "mHealth_subject1.log"
    text = line.format(sum=hashlib.sha256(log.read_bytes()).hexdigest(), other="0" * 64, file=log.name)
    (tmp_path / name).write_text(text + "\n")
    assert len(read_people(source, Preprocessing())) == 1
    write_logs(source.data_dir, [2], seconds=2)
    with pytest.raises(WearsegError, match=r"subject2\.log: has no checksum"):
        read_people(source, Preprocessing())
    write_logs(source.data_dir, [1], seconds=3)
    with pytest.raises(WearsegError, match="differs from its checksum"):
        read_people(source, Preprocessing())


def test_a_list_beside_the_folder_is_not_about_it_unless_it_names_it(tmp_path, write_logs):
    (tmp_path / "SHA256.txt").write_text("0" * 64 + "  logs.zip\n")
    assert len(read_people(Source(write_logs(tmp_path / "logs", [1], seconds=2)), Preprocessing())) == 1


def swapped(table):
    """As real logs are: a field of steady length in columns 18-20, and the turning, on other axes, in 21-23."""
    field = table[:, 14:17] / np.linalg.norm(table[:, 14:17], axis=1, keepdims=True)
    return np.c_[table[:, :17], field, -table[:, [19, 17, 18]], table[:, 23]]


@pytest.mark.parametrize("sensor", ["wrist", "chest"])
def test_the_gyroscope_is_the_columns_that_turn_with_the_accelerometer(tmp_path, log_table, capsys, sensor):
    tables = [swapped(log_table(0)), swapped(log_table(1))[:15]]
    for name, table in zip("ab", tables, strict=True):
        np.savetxt(tmp_path / f"{name}.log", table, "%.6g")
    for person, table in zip(read_people(Source(tmp_path), Preprocessing(sensor=sensor)), tables, strict=True):
        np.testing.assert_allclose(person.recording.gyro.T, table[:, 20:23], atol=1e-3)
    printed = capsys.readouterr().out
    assert "columns 21-23, which turn with the accelerometer" in printed
    assert "columns 21-23, as in the other logs" in printed

    forced = read_people(Source(tmp_path), Preprocessing(gyro_columns="18-20"))[0]
    np.testing.assert_allclose(forced.recording.gyro.T, tables[0][:, 17:20], atol=1e-3)
    assert "although 21-23 turn" in forced.read_as


def test_a_real_log_has_its_gyroscope_in_the_last_columns(real_data):
    path = real_data / "devices" / "mhealth" / "mHealth_subject1.log"
    np.testing.assert_allclose(read_log(path)[0].gyro.T, np.loadtxt(path)[:, 20:23], rtol=1e-6)


def test_one_file_cannot_stand_for_two_people(tmp_path, write_logs):
    shutil.copy(write_logs(tmp_path, [1], seconds=2) / "mHealth_subject1.log", tmp_path / "twin.log")
    with pytest.raises(WearsegError, match="is a copy of"):
        read_people(Source(tmp_path), Preprocessing())


def test_the_manual_shows_the_real_defaults(scratch, request):
    manual = (request.config.rootpath / "docs/companions/edge.md").read_text(encoding="utf-8")
    scratch.write_text(manual.split("```yaml")[1].split("```")[0], encoding="utf-8")
    assert read_config(scratch, Config(seed=1)) == Config()


def test_settings_replace_only_what_they_name(scratch):
    scratch.write_text("training:\n  learning_rate: 3e-4\npreprocessing:\n  window_s: 2\nlink:\n")
    base = Config(preprocessing=Preprocessing(sensor="chest"))
    config = read_config(scratch, base)
    assert (config.training.learning_rate, config.training.batch) == (3e-4, 256)
    assert digest(asdict(config.preprocessing)) == digest(asdict(base.preprocessing))
    assert digest(asdict(config.preprocessing)) != digest(asdict(Preprocessing()))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("training: {epoch: 3}", "nearest is 'epochs'"),
        ("folds: 2", "from 3 to"),
        ("seed: 1\nseed: 2", "stands twice"),
        ("- 1", "does not hold settings"),
        ("advertising: {theta_low: 0.8}", "not below theta_high"),
        ("groups: {walking: Fast}", "'Locomotion' or"),
        ("seed: !!python/object/apply:os.getpid []", "not valid YAML"),
    ],
)
def test_bad_settings_are_named(scratch, text, message):
    scratch.write_text(text)
    with pytest.raises(WearsegError, match=message):
        read_config(scratch, Config())
