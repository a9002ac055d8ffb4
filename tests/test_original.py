"""The original runner's package: cases worked out by hand, and that runner's own output where the data is present."""

import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch

from freeze.weights import describe_weights, used_model_files
from train.fitting.mstcn import MSTCN2
from train.options import Options
from train.pipeline import train
from wearseg import Recording, Segmenter, WearsegError, read_recording, read_submission
from wearseg.artifacts import CONFIG, MAPPING, META, Overrides, load_artifacts, shipped_folder
from wearseg.commands.cli import main
from wearseg.decoding import decode
from wearseg.decoding.original import parse_original_config
from wearseg.features import FeatureSpec, Windows
from wearseg.features.original import ORIGINAL_NAMES, raw_windows, z_scores
from wearseg.network.forward import Sizes
from wearseg.reading.written import written_rows
from wearseg.runner import segment_file
from wearseg.segmenter import Logits, compute_logits
from wearseg.segments import SPORTS
from wearseg.submission import submission_rows
from wearseg.support import workers

SPEC = FeatureSpec("original")
T0 = 1_760_000_000_000
HEADER = "ACC_TIME\tACC_X\tACC_Y\tACC_Z\tGYRO_X\tGYRO_Y\tGYRO_Z\n"


@pytest.fixture(autouse=True)
def in_process(monkeypatch):
    monkeypatch.setattr(workers, "_in_workers", lambda work, items, _: ((i, workers.attempt(work, i)) for i in items))


@pytest.fixture
def package(tmp_path):
    """Two random networks. With `prob_th` at 0, each window that prefers a sport starts a segment."""
    folder = tmp_path / "package"
    (folder / "models").mkdir(parents=True)
    for seed in range(2):
        torch.manual_seed(seed)
        torch.save(MSTCN2(58, 6, Sizes(8, 2, 0, 0)).state_dict(), folder / f"models/seed{seed}.model")
    (folder / MAPPING).write_text("".join(f"{i} {n}\n" for i, n in enumerate(["background", *sorted(SPORTS)])), "utf-8")
    (folder / CONFIG).write_text('{"prob_th": 0, "exit_floor": 0.2, "min_dur_ms": 0, "macro_f1": "a note"}')
    return folder


@pytest.fixture
def run(simulated, tmp_path):
    """The runner's status on one recording and one binary file, and its rows."""
    data, out = tmp_path / "data", tmp_path / "out.xlsx"
    data.mkdir()
    shutil.copy(simulated / "p0.txt", data)
    (data / "binary.txt").write_bytes(b"\x00\xc6\x43\x04" * 100)

    def run(*flags):
        status = main(["run", "--test-data-dir", str(data), "--out-xlsx", str(out), *map(str, flags)])
        return status or submission_rows(read_submission(out))

    return run


def opens(time_ms, spec=SPEC):
    windows = raw_windows(np.array(time_ms), np.zeros((6, len(time_ms)), np.float32), spec)
    return (windows.centre_ms - spec.window_ms / 2).tolist()


def segments(rows, settings, opens_ms=None):
    """Decode probabilities of (background, a, b), in windows of 1000 ms that open every 500 ms."""
    classes = ("background", "a", "b")
    centre_ms = np.array(opens_ms or range(0, 500 * len(rows), 500)) + 500.0
    windows = Windows(np.empty((len(rows), 0)), centre_ms, centre_ms, centre_ms, (slice(0, len(rows)),))
    config = parse_original_config({"min_dur_ms": 0} | settings, classes[1:], 1000, Path(CONFIG))
    return [segment[:3] for segment in decode(np.array(rows, float), windows, classes, config)]


@pytest.mark.parametrize(("top", "again"), [("", HEADER), ("\n", HEADER[:-2] + "\n"), ("", "ACC_TIME\tACC\n")])
def test_rows_are_sorted_and_otherwise_kept_as_written(tmp_path, top, again):
    usual = [f"{T0 + 100 + 10 * row}\t{row}\t0\t4096\t1\t2\t3\n" for row in range(40)]
    odd = [f"{T0}\t-{x}\t0\t4096\t1\t2\t{end}\n" for x, end in ((2, 3), (1, 3), (1, 3), (7, "x"), (8, ""), (3, "3\t9"))]
    (tmp_path / "a.txt").write_text("".join([top, HEADER, *usual, *odd, again, "0\t-9\t0\t0\t0\t0\t0\n"]))
    time_ms, values = written_rows(read_recording(tmp_path / "a.txt"))
    assert time_ms[:6].tolist() == [0, T0, T0, T0, T0, T0 + 100]
    assert values[0].tolist() == [-9, -2, -1, -1, -3, *range(40)]


def test_arrays_keep_their_shared_timestamps():
    time_ms, acc = T0 + np.arange(600) // 10 * 100, np.random.default_rng(0).normal(size=(600, 3))
    np.testing.assert_array_equal(written_rows(Recording.from_arrays(time_ms, acc))[0], time_ms)


@pytest.mark.parametrize(
    ("time_ms", "expected"),
    [
        (range(0, 2560, 10), []),
        (range(0, 2570, 10), [0]),
        (range(5, 3215, 10), [5, 645]),
        # A step of 1000 median steps is a hole in one session, and a longer one starts a session with its own grid.
        ([*range(0, 2000, 10), *range(11_990, 14_560, 10)], [0, 640, 1280, 10_240, 10_880, 11_520]),
        ([*range(0, 2000, 10), *range(11_991, 14_561, 10)], [11_991]),
        # Under 200 rows there is one session, even from a time of 0.
        ([0, *range(T0 + 50, T0 + 2850, 70)], [T0]),
        ([T0] * 300, []),
    ],
)
def test_where_windows_open(time_ms, expected):
    assert opens(list(time_ms)) == expected


def test_the_features_of_a_square_wave():
    """With a timestamp for every four rows the rate is taken as 25 Hz, so a period of 2 rows is 12.5 Hz."""
    values = np.zeros((6, 260), np.float32)
    values[0], values[1] = np.tile([3, 9], 130), np.tile([4, 12], 130)
    row = dict(zip(ORIGINAL_NAMES, raw_windows(np.arange(260) // 4 * 40, values, SPEC).features[0], strict=True))
    assert list(row)[:2] + list(row)[6:7] == ["acc_x_mean", "acc_y_mean", "acc_x_std"]
    x = {"mean": 6, "std": 3, "min": 3, "max": 9, "q25": 3, "q75": 9}
    norm = {"mean": 10, "std": 5, "max": 15, "share_10_20hz": 1, "peak_hz": 12.5, "peak_share": 1, "power": 1280**2}
    expected = {f"acc_x_{name}": value for name, value in x.items()}
    expected |= {f"acc_y_{name}": value * 4 / 3 for name, value in x.items()}
    expected |= {f"acc_norm_{name}": value for name, value in norm.items()}
    assert {name: value for name, value in row.items() if value} == pytest.approx(expected)


def test_z_scores_are_clipped_and_leave_a_constant_at_0():
    scores = z_scores(np.array([[5, 0]] * 200 + [[5, 1]], np.float32))
    assert scores[[0, -1]].ravel() == pytest.approx([0, -(200**-0.5), 0, 10])


A, WEAK_A, B, REST = (0, 1, 0), (0.54, 0.46, 0), (0, 0, 1), (1, 0, 0)


@pytest.mark.parametrize(
    ("rows", "settings", "expected"),
    [
        ([WEAK_A, A, WEAK_A, REST], {}, [("a", 500, 2000)]),
        ([A, WEAK_A], {"exit_floor": 0.47}, [("a", 0, 1000)]),
        ([A, B], {}, [("a", 0, 1000), ("b", 500, 1500)]),
        ([A, REST, A], {"gap_ms": 9999}, [("a", 0, 1000), ("a", 1000, 2000)]),
        ([(0.25, 0.5, 0.25)], {"margin": 0.25}, [("a", 0, 1000)]),
        ([(0.25, 0.5, 0.25)], {"margin": 0.26}, []),
        ([A, B], {"class_enter": {"a": 1.1}}, [("b", 500, 1500)]),
        ([A, B], {"min_dur_ms": 1001}, []),
        ([A, B], {"min_dur_ms": 1001, "class_min_dur_ms": None}, []),
        ([A, B], {"min_dur_ms": 1001, "class_min_dur_ms": {"a": 1001}}, [("b", 500, 1500)]),
        ([A, WEAK_A, B], {"seg_score_th": 0.74}, [("b", 1000, 2000)]),
        ([A, A, A], {"smooth": 2, "prob_th": 0.9}, [("a", 500, 1500)]),
        ([A], {"smooth": 5, "prob_th": 0.2}, [("a", 0, 1000)]),
    ],
)
def test_the_decoder(rows, settings, expected):
    assert segments(rows, settings) == expected


def test_a_segment_spans_missing_windows_up_to_the_gap():
    assert segments([A, A, A], {"gap_ms": 500}, [0, 1500, 3001]) == [("a", 0, 2500), ("a", 3001, 4001)]


def test_probabilities_are_floored_before_the_temperature():
    config = parse_original_config({"temp": 8}, ["a"], 2560, Path(CONFIG))
    assert Logits(np.array([[0, -100.0]])).probabilities(config)[0] == pytest.approx([1 / 1.1, 0.1 / 1.1])


def test_the_flags_choose_models_settings_and_windows(package, run, tmp_path, capsys):
    both = run("--artifacts", package, "--device", "cuda", "--epoch", 79)
    assert re.search(r"on the CPU\n.*not used: --epoch", capsys.readouterr().err)
    models = [str(path) for path in sorted(package.glob("models/*"))]
    assert run("--model-paths", ", ".join(models), "--config-json", package / CONFIG) == both
    assert run("--artifacts", package, "--model-paths", models[0]) != both
    narrow = run("--artifacts", package, "--window-ms", 1000, "--stride-ms", 500, "--min-points", 20)
    assert {(end - start) % 500 for _, _, start, end in narrow} == {0}
    (tmp_path / "strict.json").write_text('{"prob_th": 1.1}')
    assert run("--artifacts", package, "--config-json", tmp_path / "strict.json") == []


def test_a_package_that_is_copied_over_our_weights_runs_and_names_the_leftovers(package, run, capsys):
    alone = run("--artifacts", package)
    shutil.copytree(shipped_folder() / "models", package / "models", dirs_exist_ok=True)
    assert run("--artifacts", package) == alone
    assert "not used: imu_meta.json, default_seed0.model" in capsys.readouterr().err
    assert [path.name for path in used_model_files(package)] == ["seed0.model", "seed1.model"]
    assert "STARTER" not in describe_weights(package, package)
    assert main(["seal", str(package)]) == 0
    assert (package / META).read_bytes() == (shipped_folder() / META).read_bytes()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (CONFIG, None, "best_cfg.json: is missing"),
        (CONFIG, '{"class_enter": {"跑步": "high"}}', "'high' for 'class_enter.跑步'"),
        (MAPPING, "0 background\n1 a\n", "58 features and 6 classes, not 58 and 2"),
        (MAPPING, "0 a\n1 background\n", "starting with '0 background'"),
        ("models/seed1.model", "PK", "seed1.model: is not a plain torch state_dict"),
    ],
)
def test_a_broken_package_is_refused_by_name(package, name, text, message):
    (package / name).write_text(text, "utf-8") if text else (package / name).unlink()
    with pytest.raises(WearsegError, match=message):
        load_artifacts(package)


def test_our_weights_refuse_other_windows_and_the_original_settings(package):
    assert load_artifacts(None, Overrides(window_ms=2560, min_points=30)).networks
    with pytest.raises(WearsegError, match=r"--window-ms: is 2000, but .* 2560"):
        load_artifacts(None, Overrides(window_ms=2000))
    with pytest.raises(WearsegError, match="original runner's settings, but these weights"):
        load_artifacts(None, Overrides(config_json=package / CONFIG))
    with pytest.raises(WearsegError, match="none of the models"):
        load_artifacts(None, Overrides(model_paths=(package / "models/seed0.model",)))


@pytest.mark.parametrize(
    ("times", "end", "opens_ms", "warning"),
    [
        (range(0, 4000, 10), "", [0, 640, 1280], "no epoch times"),
        (range(10**14, 10**14 + 3000, 10), "", [10**14], "no epoch times"),
        ([T0] * 300 + [T0 + 100_000] * 300, "", [T0], "as a spreadsheet does"),
        ([T0 + 1] * 30 + [T0 + 12_001], "", [T0 + 1], "no 30 rows"),
        (range(T0, T0 + 3000, 10), "\t7\t8", [T0], "too many fields"),
    ],
)
def test_a_file_with_a_window_is_warned_of_and_never_refused(package, tmp_path, times, end, opens_ms, warning):
    path = tmp_path / "a.txt"
    path.write_text(HEADER + "".join(f"{t}\t{i % 7}\t0\t4096\t1\t2\t{i % 5}{end}\n" for i, t in enumerate(times)))
    outcome = segment_file(path, Segmenter(package), with_trace=True)
    assert (outcome.trace.prediction.time_ms - 1280).tolist() == opens_ms
    assert warning in outcome.concerns[0]


def test_a_file_without_a_window_keeps_its_refusal(package, tmp_path):
    (tmp_path / "a.txt").write_text(HEADER + "1.76E+12\t1\t0\t4096\t1\t2\t3\n" * 300)
    with pytest.raises(WearsegError, match="as a spreadsheet does"):
        Segmenter(package).read(tmp_path / "a.txt")


def test_what_the_package_cannot_do_is_refused(package, simulated, tmp_path):
    with pytest.raises(WearsegError, match="cannot run live"):
        Segmenter(package).stream()
    for flag, message in (("init", "--init cannot"), ("refit", "--refit cannot"), ("tune_only", "--holdout-users")):
        with pytest.raises(WearsegError, match=message):
            train(Options(simulated, simulated / "labels.csv", tmp_path / "out", **{flag: package}))


def test_tuning_writes_a_folder_that_runs_and_prints_both_scores(package, simulated, run, tmp_path, capsys):
    out = tmp_path / "tuned"
    train(Options(simulated, simulated / "labels.csv", out, tune_only=package, holdout_users=["p0", "p1"], jobs=1))
    assert "With the new settings, cross-validated" in capsys.readouterr().out
    assert 0 <= json.loads((out / "holdout_score.json").read_text("utf-8"))["package_mean_user_f1"] < 0.5
    tuned = load_artifacts(out)
    assert (tuned.is_package, tuned.meta.test_users) == (False, ("p0", "p1"))
    assert run("--artifacts", out, "--config-json", package / CONFIG) == run("--artifacts", package)
    assert isinstance(run("--artifacts", out), list)
    assert run("--artifacts", out, "--stride-ms", 320) == 1


def test_settings_that_one_person_tuned_are_not_recommended(package, simulated, tmp_path, capsys):
    train(Options(simulated, simulated / "labels.csv", tmp_path / "o", tune_only=package, holdout_users=["p0"], jobs=1))
    printed = capsys.readouterr()
    assert "could not be compared" in printed.err
    assert "use it with" not in printed.out


@pytest.mark.parametrize("name", ["plain", "packets", "joined"])
def test_the_original_runners_own_output(real_data, name):
    folder = real_data / "other/original_package"
    if not folder.is_dir():
        pytest.skip(f"no package at {folder}")
    segmenter = Segmenter(folder / "package")
    recording = segmenter.read(folder / f"test_data/{name}.txt.gz")
    raw = raw_windows(*written_rows(recording), SPEC)
    logits = compute_logits(segmenter.windows(recording), segmenter.artifacts.meta, segmenter.artifacts.networks)
    with np.load(folder / f"expected/{name}.npz") as expected:
        np.testing.assert_array_equal(raw.centre_ms - 1280, expected["start_ms"])
        np.testing.assert_allclose(raw.features, expected["features"], rtol=2e-5)
        np.testing.assert_allclose(logits.main, expected["logits"], atol=1e-4)
    with (folder / "expected/segments.csv").open(encoding="utf-8") as file:
        rows = [(category, int(start), int(end)) for user, category, start, end in csv.reader(file) if user == name]
    assert [segment[:3] for segment in segmenter.segment(recording).segments] == rows
