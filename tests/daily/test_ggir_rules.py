"""The rules of GGIR that its reference recording does not reach, with values worked out from GGIR's manual."""

import json

import numpy as np
import pytest

from wearseg.daily.analysis.ggir_nights import widen_nonwear
from wearseg.daily.settings import Settings, choose_settings, write_settings

HOURS = np.arange(72 * 720) / 720


def mask(spans):
    return np.any([(start <= HOURS) & (end > HOURS) for start, end in spans], axis=0)


@pytest.mark.parametrize(
    ("off", "widened"),
    [
        ([(2, 2.5), (69, 70)], [(0, 2.5), (69, 72)]),
        ([(3, 9), (60, 69)], [(3, 9), (60, 69)]),
        ([(50, 51.5), (54, 54.5)], [(50, 54.5)]),
        ([(30, 31.5), (34, 34.5)], [(30, 31.5), (34, 34.5)]),
        ([(50, 50.5), (53, 54.5)], [(50, 50.5), (53, 54.5)]),
    ],
    ids=["short ends", "three hours", "in the last day", "earlier", "after under an hour"],
)
def test_short_wear_near_the_ends(off, widened):
    assert np.array_equal(widen_nonwear(mask(off), 5000 * np.arange(len(HOURS))), mask(widened))


def test_rhythms_start_with_the_first_wear_and_go_by_the_light_cut_point(epochs_of, sheets_of):
    day = [("sit", 14 * 60), ("sleep", 10 * 60)]  # Sitting is 20 mg.
    rows = epochs_of([("off", 6 * 60), *day, *day, ("sit", 30)], "2024-05-06T02:00")
    (means,) = sheets_of(rows, rules="ggir", cut_points="18,60")["day_means"]
    variance = 14 / 24 * 10 / 24
    assert means["interdaily_stability"] == 1
    assert means["intradaily_variability"] == pytest.approx(3 / 47 / variance, abs=1e-4)


def test_a_valid_first_day_is_filled_up_to_24_hours(epochs_of, sheets_of):
    rows = epochs_of([("sit", 20 * 60), ("walk", 60), ("sit", 21 * 60)], "2024-05-06T06:00")
    first, second = sheets_of(rows, rules="ggir")["days"]
    assert (first["recorded_h"], first["wear_h"], first["nonwear_h"], first["sedentary_h"]) == (18, 18, 0, 18)
    assert (first["mvpa_min"], first["enmo_mg"]) == (60, 27.5)  # The other day has a walk at 02:00.
    assert second["mvpa_min"] == 60


def test_a_log_without_dates_starts_with_the_first_night_and_others_are_not_valid(epochs_of, sheets_of, tmp_path):
    (log := tmp_path / "log.csv").write_text("ID,onset_N1,wakeup_N1,onset_N2,wakeup_N2\nP001,,,23:00,07:00\n")
    day = [("sit", 11 * 60), ("sleep", 8 * 60), ("sit", 5 * 60)]
    nights = sheets_of(epochs_of(day * 2, "2024-05-06T12:00"), rules="ggir", diary=log)["nights"]
    found = [(night["date"], night["guided_by"], night["valid"]) for night in nights]
    assert found == [("2024-05-06", "signal", False), ("2024-05-07", "diary", True)]


def test_settings_of_an_earlier_version_say_that_the_rules_were_corrected(tmp_path, capsys):
    write_settings(path := tmp_path / "settings.json", Settings(rules="ggir"), [])
    assert choose_settings(path, {}).rules == "ggir" and not capsys.readouterr().err
    path.write_text(json.dumps(json.loads(path.read_text()) | {"wearseg": "0.2.0"}))
    assert choose_settings(path, {}).rules == "ggir" and "has been corrected" in capsys.readouterr().err
