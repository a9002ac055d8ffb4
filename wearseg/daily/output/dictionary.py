"""The data dictionary: what every column of the report means."""

import re
from collections.abc import Mapping

from wearseg.daily.analysis.days import Method
from wearseg.daily.output.tables import Table

_UNITS = {"h": "hours", "min": "minutes", "minutes": "minutes", "hours": "hours", "seconds": "seconds", "mg": "mg"}
_UNITS |= {"pct": "%", "met": "MET", "anglez": "degrees"}
_BAND = "Waking time at {}; empty where intensity cannot be had"
_STRETCH = "{} hours in a row that lie within the day and are at least 90% worn"

# A key is a column, or `sheet.column` where it means something else in that sheet.
_MEANINGS = {
    "pid": "The person's id: the name of their file",
    "age_band": "From the metadata",
    "sex": "From the metadata",
    "notes": "All that was unusual in the recording",
    "people": "How many people the group's means are taken over",
    "recorded_h": "Time with a sound signal, by the count of samples",
    "wear_h": "Recorded time, less non-wear",
    "nonwear_h": "Time with a standard deviation under 13 mg on every axis for an hour (20 minutes if lying flat)",
    "sleep_h": "Sustained inactivity (van Hees et al. 2015) within a rest (van Hees et al. 2018)",
    "sedentary_h": _BAND.format("under 1.6 MET, or an ENMO under 44.8 mg"),
    "light_h": _BAND.format("1.6 to 3 MET, or an ENMO of 44.8 to 100.6 mg"),
    "moderate_h": _BAND.format("3 to 6 MET, or an ENMO of 100.6 to 428.8 mg"),
    "vigorous_h": _BAND.format("6 MET or more, or an ENMO of 428.8 mg or more"),
    "unrated_h": "Waking time whose rows are too slow to show intensity, such as one-second means",
    "met_source": "The model, or the cut-points of Hildebrand et al. on epochs of {epoch_s} s",
    "sleep_source": "The person's own signal, or the donor whose sleep was borrowed",
    "file": "A file that was left out",
    "cause": "Why it was left out",
    "remedy": "What to do about it",
    "date": "The day, from midnight to midnight on the person's clock",
    "weekday": "Of the date",
    "valid": "Whether the day has {valid_hours:g} hours of wear or more (GGIR's includedaycrit)",
    "days": "Dates on which anything was recorded",
    "valid_days": "Days with {valid_hours:g} hours of wear or more",
    "enmo_mg": "Mean ENMO (Euclidean norm minus one g, negative values taken as 0) over worn time, sleep included",
    "mvpa_min": "Moderate to vigorous physical activity (MVPA), without a bout rule",
    "mvpa_bout_min": (
        "Time in bouts of {bout_min:g} minutes or more that are at least 80% MVPA and have no pause of over a "
        "minute; pauses count, as in GGIR"
    ),
    "l5_start": "When L5 starts: the least active " + _STRETCH.format(5),
    "m5_start": "When M5 starts: the most active " + _STRETCH.format(5),
    "m10_start": "When M10 starts: the most active " + _STRETCH.format(10),
    "l5_enmo_mg": "Mean ENMO in the least active 5 hours (L5)",
    "m5_enmo_mg": "Mean ENMO in the most active 5 hours (M5)",
    "m10_enmo_mg": "Mean ENMO in the most active 10 hours (M10)",
    "method": "What the calibration on still moments (van Hees et al. 2014) corrected: each axis, one gain or none",
    "one_g": "The nominal size of 1 g in the file's unit",
    "still_pieces": "Different 10 s pieces with a standard deviation under 13 mg on every axis",
    "error_before_mg": "Mean distance of the still pieces from 1 g, before calibration",
    "error_after_mg": "Mean distance of the still pieces from 1 g, after calibration",
    **{f"gain_{axis}": f"The factor by which {axis} was multiplied" for axis in "xyz"},
    **{f"offset_{axis}_mg": f"What was then added to {axis}" for axis in "xyz"},
    "nights.date": "The evening on which the night began; a sleep centred before 18:00 belongs to the day before",
    "nights.wear_h": "Worn time from noon on that date to the next noon",
    "nights.valid": (
        "Whether there are {valid_hours:g} hours of wear from noon to noon (GGIR's includenightcrit), and the "
        "recording goes on before onset and after wake"
    ),
    "nights.sleep_h": "Total sleep time (TST) between onset and wake",
    "night_means.sleep_h": "Total sleep time (TST) between onset and wake",
    "nights": "Nights in which sleep was found",
    "valid_nights": "Nights with {valid_hours:g} hours of wear from noon to noon, and neither end cut off",
    "onset": "Sleep onset: the start of the night's first sleep",
    "wake": "The end of the night's last sleep; a break of over 3 hours ends the night",
    "onset_clock": "Clock time of sleep onset",
    "wake_clock": "Clock time of waking",
    "duration_h": "Sleep period time (SPT): from onset to wake",
    "waso_min": "Wake after sleep onset (WASO): worn time between onset and wake that is not sleep",
    "efficiency_pct": "Sleep efficiency after onset: TST / (TST + WASO). Time in bed is not known",
    "awakenings": "Stretches of waking between onset and wake",
    "missing_min": "Non-wear and gaps between onset and wake, which count as neither sleep nor waking",
    "motionless_min": "Sleep that meets the waking rule for non-wear; where it is long, the watch may have been off",
    "periods": "How many periods the sleep is divided into, at changes of posture",
    "note": "A reminder that periods are not sleep stages",
    "period_N_h": "The length of period N",
    "period": "The period's number, counted through the whole recording",
    "start": "When it starts, on the person's clock",
    "end": "When it ends, on the person's clock",
    "hours": "The period's length",
    "minutes": "The sedentary bout's length",
    "time": "When it starts, on the person's clock",
    "alerts.time": "When the alert was due, on the person's clock",
    "alert": "How long the person had been sedentary; none if they had no alert",
    "met": "The 100 s window's MET; empty in non-wear and unrated time",
    "state": "sleep, sedentary, light, moderate, vigorous, nonwear or unrated",
    "seconds": "How much signal the row stands for",
    "epochs.enmo_mg": "Mean ENMO in the epoch of {epoch_s} s",
    "anglez": "The arm's angle: that of the z axis to the horizontal",
}
_MEAN_OVER = {"day_means": "valid days", "night_means": "valid nights", "groups": "the group"}
_NOT_MEANS = {"pid", "days", "valid_days", "nights", "valid_nights", "age_band", "sex", "people"}


def dictionary(sheets: Mapping[str, Table], method: Method) -> Table:
    """A row for each column of the sheets, with the settings that `method` used."""
    table: Table = [["sheet", "column", "unit", "meaning"]]
    for sheet, (header, *_) in sheets.items():
        for column in dict.fromkeys(re.sub(r"_\d+_", "_N_", name) for name in header):
            meaning = _MEANINGS.get(f"{sheet}.{column}") or _MEANINGS[column]
            if sheet in _MEAN_OVER and column not in _NOT_MEANS:
                meaning += f". Mean over {_MEAN_OVER[sheet]}"
            unit = _UNITS.get(column.rpartition("_")[2], "")
            table.append([sheet, column, unit, meaning.format(**method._asdict())])
    return table
