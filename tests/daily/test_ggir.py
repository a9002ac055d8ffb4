"""Each measure that wearseg shares with GGIR, against GGIR 3.3-7's own results for three real nights."""

import json
from dataclasses import replace
from datetime import datetime
from functools import cache

import numpy as np
import pytest

from wearseg.daily.analysis.by_day import split_days
from wearseg.daily.analysis.days import analyse
from wearseg.daily.analysis.epochs import rate_epochs
from wearseg.daily.analysis.method import Method
from wearseg.daily.analysis.rhythm import find_rhythms, sleep_regularity
from wearseg.daily.cut_points import PUBLISHED, parse_cut_points
from wearseg.daily.diary import Entry
from wearseg.daily.measuring.windows import read_windows
from wearseg.daily.output import study
from wearseg.daily.people import Person
from wearseg.reading.options import ReadOptions

# The reference's two runs, and where wearseg then takes non-wear from.
RUNS = pytest.mark.parametrize(("run", "nonwear"), [("all_worn", "none"), ("file_nonwear", "file")])
NIGHT_FIGURES = ("duration_h", "sleep_h", "waso_min", "awakenings")


@pytest.fixture(scope="module")
def reference(real_data):
    return json.loads((real_data / "devices" / "daily" / "ggir_reference.json").read_text())


@pytest.fixture(scope="module")
def measure(real_data, reference):
    """The days and nights of the file as it was published, by date, and its IS and IV."""
    path = real_data / "devices" / "daily" / reference["input"]["file"]
    windows = read_windows(path, ReadOptions())

    def entry(night, is_time_in_bed):
        start, end = (datetime.fromisoformat(night[side]) for side in ("window_start", "window_end"))
        return Entry(start.date(), start, end, is_time_in_bed)

    @cache
    def run(diary=None, cut_points="44.8,100.6,428.8", with_flags=True, **settings):
        method = Method(cut_points=parse_cut_points(cut_points), **settings)
        if diary:
            nights = reference["all_worn"][diary]
            method = method._replace(diary={"P": [entry(night, diary.endswith("in_bed")) for night in nights]})
        days = analyse(Person("P", path), windows if with_flags else replace(windows, flagged_off=np.empty(0)), method)
        epochs = rate_epochs(windows, days, method)
        regularity = sleep_regularity(epochs, days.shifts)
        by_day = split_days(epochs, days.shifts, method)
        return (
            {str(day.date): study.day_row("P", day, regularity.get(day.date), method) for day in by_day},
            {str(night.date): study.night_row(days, night, method) for night in days.nights},
            find_rhythms(epochs, days.shifts, method),
        )

    return run


def same(ours, theirs, columns, tolerance=0.006):
    return {name: ours[name] for name in columns} == pytest.approx(
        {name: theirs[name] for name in columns}, abs=tolerance
    )


def minutes_apart(first, second):
    return abs((datetime.fromisoformat(first) - datetime.fromisoformat(second)).total_seconds()) / 60


@RUNS
def test_days_by_ggirs_rules(measure, reference, run, nonwear):
    days, _, _ = measure(rules="ggir", nonwear=nonwear)
    for theirs in reference[run]["days"]:
        ours = days[theirs["date"]]
        assert ours["wear_h"] == theirs["valid_h"]
        assert same(ours, theirs, ["enmo_mg"])
        for name in ("l5", "m5", "m10"):
            assert ours[f"{name}_start"] == theirs[name]["start"]
            assert ours[f"{name}_enmo_mg"] == pytest.approx(theirs[name]["enmo_mg"], abs=0.006)
        gradient = [ours[name] for name in ("intensity_gradient", "gradient_intercept", "gradient_r2")]
        assert gradient == pytest.approx(list(theirs["intensity_gradient"].values()), abs=0.001)


@RUNS
@pytest.mark.parametrize(("cut_points", "bout_min"), [("44.8,100.6,428.8", 10), ("40,100,400", 5), ("40,100,400", 1)])
def test_mvpa_and_bouts_by_ggirs_rules(measure, reference, run, nonwear, cut_points, bout_min):
    days, _, _ = measure(rules="ggir", nonwear=nonwear, cut_points=cut_points, bout_min=bout_min)
    for day in reference[run]["days"]:
        ours, theirs = days[day["date"]], day["mvpa_min"][cut_points.split(",")[1]]
        expected = theirs["unbouted"], theirs[f"bout_{bout_min}"]
        assert (ours["mvpa_min"], ours["mvpa_bout_min"]) == pytest.approx(expected, abs=0.006)


@RUNS
def test_waking_bands_by_ggirs_rules(measure, reference, run, nonwear):
    """Of the second day only: the reference's first has a night that GGIR itself gets wrong."""
    day = reference[run]["days"][1]
    ours = measure(rules="ggir", nonwear=nonwear)[0][day["date"]]
    minutes = [
        60 * ours[f"{name}_h"] for name in ("sleep_period", "sleep", "sedentary", "light", "moderate", "vigorous")
    ]
    assert minutes == pytest.approx(list(day["band_min_waking"]["44.8_100.6_428.8"].values()), abs=0.006)


@RUNS
@pytest.mark.parametrize("diary", [None, "nights_diary_time_in_bed", "nights_diary_as_sleep_period"])
def test_nights_by_ggirs_rules(measure, reference, run, nonwear, diary):
    _, nights, _ = measure(diary, rules="ggir", nonwear=nonwear)
    expected = reference[run][diary or "nights_hdcza"]
    assert list(nights) == [night["date"] for night in expected]
    for theirs in expected:
        ours = nights[theirs["date"]]
        assert (ours["onset"], ours["wake"]) == (theirs["onset"], theirs["wake"])
        assert same(ours, theirs, NIGHT_FIGURES)
        if "latency_min" in theirs:
            assert same(
                ours | {"efficiency_pct": ours["bed_efficiency_pct"]}, theirs, ["latency_min", "efficiency_pct"]
            )


@RUNS
def test_rhythms(measure, reference, run, nonwear):
    days, _, rhythms = measure(rules="ggir", nonwear=nonwear, cut_points="40,100,400")
    for ours, name in zip(rhythms, ("binary_40mg", "continuous"), strict=True):
        assert ours == pytest.approx(tuple(reference[run]["is_iv"][name].values()), abs=0.001)
    for theirs in reference[run]["sleep_regularity_index"]:
        ours = days[theirs["date"]]
        assert ours["sri"] == pytest.approx(theirs["sri"], abs=0.006)
        assert ours["sri_compared_h"] / 24 == pytest.approx(theirs["fraction_valid"], abs=1e-4)


def test_wearsegs_own_days_are_near_ggirs(measure, reference):
    days, _, _ = measure(nonwear="none")
    for theirs in reference["all_worn"]["days"]:
        ours, mvpa = days[theirs["date"]], theirs["mvpa_min"]["100.6"]
        assert same(ours, theirs, ["enmo_mg"])
        assert ours["mvpa_min"] == pytest.approx(mvpa["unbouted"], abs=0.6)
        assert ours["mvpa_bout_min"] == pytest.approx(mvpa["bout_10"], abs=0.006)
        assert ours["intensity_gradient"] == pytest.approx(theirs["intensity_gradient"]["gradient"], abs=0.01)


@pytest.mark.parametrize("with_flags", [True, False])
def test_wearsegs_own_nights_differ_only_as_documented(measure, reference, with_flags):
    """The watch lay off before the third night, which the signal shows even without the file's flags."""
    _, nights, _ = measure(with_flags=with_flags)
    first, second, third = reference["file_nonwear"]["nights_hdcza"]
    for theirs in (first, third):
        ours = nights[theirs["date"]]
        assert max(minutes_apart(ours[side], theirs[side]) for side in ("onset", "wake")) < 1
        assert same(ours, theirs, ["sleep_h"], tolerance=0.06)
    assert minutes_apart(nights[second["date"]]["onset"], second["onset"]) < 1
    assert nights[second["date"]]["wake"] == "2024-06-19 06:58:45"  # GGIR leaves out the sleep after a 72-minute break.


def test_wearsegs_own_nights_with_a_diary_are_near_ggirs(measure, reference):
    _, nights, _ = measure("nights_diary_time_in_bed")
    for theirs in reference["file_nonwear"]["nights_diary_time_in_bed"]:
        ours = nights[theirs["date"]]
        assert max(minutes_apart(ours[side], theirs[side]) for side in ("onset", "wake")) < 1
        assert same(ours, theirs, ["latency_min"], tolerance=1)
        assert ours["bed_efficiency_pct"] == pytest.approx(theirs["efficiency_pct"], abs=1)


def test_the_named_cut_points_are_the_published_ones(reference):
    listed = [
        (row["study"].split()[0], row["device"], row["place"].replace("dominant waist", "waist"), edges_mg)
        for row in reference["cut_points"]
        if (edges_mg := tuple(filter(None, (row["light_mg"], row["moderate_mg"], row["vigorous_mg"]))))
    ]
    for name, cut in PUBLISHED.items():
        assert (cut.study.split()[0], cut.device, cut.place, cut.edges_mg) in listed
        assert name.startswith(cut.study.split()[0].lower()) and name.endswith(cut.device.lower())
