"""A run that release 49e59c3 wrote still gives what that release gave for the simulated log 11."""

import json
import shutil

import pandas as pd

from wearseg.edge.run import load_run, save_run

RECORDS = (
    "model_id dataset_version preproc_hash split_id seed run_hash calib_T tau_unknown theta_low theta_high "
    "balanced_accuracy unknown_rate groups"
)


def test_a_released_run_keeps_its_predictions_and_records(released_run, edge, write_logs, tmp_path):
    status, printed = edge(
        "evaluate", released_run, "--data-dir", write_logs(tmp_path, [11]), "--out", tmp_path / "out"
    )
    assert status == 0, printed
    folders = tmp_path / "out", released_run.parent / "evaluated"
    pd.testing.assert_frame_equal(*(pd.read_csv(folder / "pred.csv") for folder in folders), atol=1e-5)
    found, expected = (json.loads((folder / "summary.json").read_text()) for folder in folders)
    for key in RECORDS.split():
        assert found[key] == expected[key], key


def test_a_released_run_is_the_same_once_saved_again(released_run, tmp_path):
    save_run(tmp_path, load_run(released_run))
    assert load_run(tmp_path).card == load_run(released_run).card


def test_only_a_run_that_learnt_from_logs_is_held_to_their_documented_columns(released_run, tmp_path):
    assert load_run(released_run).card.config.preprocessing.gyro_columns == "18-20"
    run = shutil.copytree(released_run, tmp_path / "run")
    (run / "SHA256SUMS").write_text((run / "SHA256SUMS").read_text().replace(".log", ".txt"))
    assert load_run(run).card.config.preprocessing.gyro_columns == "auto"
