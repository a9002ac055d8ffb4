"""The data dictionary: what every column of the report means."""

import re
from collections.abc import Mapping

from wearseg.daily.analysis.method import Method
from wearseg.daily.output.tables import Table

_UNITS = {"h": "hours", "min": "minutes", "minutes": "minutes", "hours": "hours", "seconds": "seconds", "mg": "mg"}
_UNITS |= {"pct": "%", "met": "MET", "anglez": "degrees"}
_BAND = "Waking time at {}; empty where intensity cannot be had"
_STRETCH = "{} hours in a row that lie within the day and are at least 90% {{counted}}"
_TST = "Total sleep time (TST) between onset and wake"

# A key is a column, or `sheet.column` where it means something else in that sheet.
_MEANINGS = {
    "pid": "The person's id: the name of their file",
    "age_band": "From the metadata",
    "sex": "From the metadata",
    "notes": "All that was unusual in the recording",
    "people": "How many people the group's means are taken over",
    "recorded_h": "Time with a valid signal, by the count of samples",
    "wear_h": "Recorded time, less non-wear",
    "nonwear_h": (
        "Time with a standard deviation under 13 mg on every axis for an hour (20 minutes if lying flat), "
        "or that the file flags. Taken from: {nonwear}"
    ),
    "sleep_h": "Sustained inactivity (van Hees et al. 2015) within a rest (van Hees et al. 2018)",
    "sedentary_h": _BAND.format("under 1.6 MET, or an ENMO under {light_mg:g} mg"),
    "light_h": _BAND.format("1.6 to 3 MET, or an ENMO of {light_mg:g} to {moderate_mg:g} mg"),
    "moderate_h": _BAND.format("3 to 6 MET, or an ENMO from {moderate_mg:g} mg that is not vigorous"),
    "vigorous_h": _BAND.format("6 MET or more, or an ENMO {from_vigorous}"),
    "unrated_h": "Waking time whose rows are too slow to show intensity, such as one-second means",
    "met_source": "The model, or the {cut_points} on epochs of {epoch_s} s",
    "sleep_source": "The person's own signal, or the donor whose sleep was borrowed",
    "file": "A file that was left out",
    "cause": "Why it was left out",
    "remedy": "What to do about it",
    "date": "The day, from midnight to midnight on the person's clock",
    "weekday": "Of the date",
    "valid": "Whether the day has {valid_hours:g} hours of wear or more (GGIR's includedaycrit)",
    "days": "Dates on which anything was recorded",
    "valid_days": "Days with {valid_hours:g} hours of wear or more",
    "enmo_mg": "Mean ENMO (Euclidean norm minus one g, negative values taken as 0) over {counted} time, sleep included",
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
    "intensity_gradient": "Slope of ln(minutes) against ln(ENMO), in bins of 25 mg, over {counted} time",
    "gradient_intercept": "Intercept of the intensity gradient's line",
    "gradient_r2": "R squared of the intensity gradient's line",
    "sleep_period_h": "The part of the day that lies between a night's onset and its wake",
    "nap_min": "Possible naps: 15 minutes or more of quiet sustained inactivity by day. They stay in the bands",
    "sri": "Sleep Regularity Index of the date and the next: -100 to 100, by how often sustained inactivity agrees",
    "sri_compared_h": "The times of day at which both the date and the next were worn",
    "day_means.sri": "Sleep Regularity Index. Mean over pairs of days with {valid_hours:g} hours or more to compare",
    "interdaily_stability": "IS, of each hour's share of minutes over 40 mg, in whole 24-hour blocks from the start",
    "intradaily_variability": "IV, of the same shares",
    "interdaily_stability_enmo": "IS, of each hour's mean ENMO",
    "intradaily_variability_enmo": "IV, of each hour's mean ENMO",
    "day_types.type": "weekday; weekend (Saturday and Sunday); or weighted: five of the first and two of the second",
    "night_types.type": "weekday; weekend (Friday and Saturday night); or weighted: five and two",
    "recordings.file": "The recording's file",
    "format": "What the file was read as",
    "device": "The device's maker, where the file names it",
    "serial": "The device's serial number, where the file names it",
    "time_zone": "The zone that was given, or else the offset that the file states",
    "flags": "What should be checked before the figures are used; the notes in the sheet hours say more",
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
    "nights.sleep_h": _TST,
    "night_means.sleep_h": _TST,
    "night_types.sleep_h": _TST,
    "nights": "Nights in which sleep was found",
    "valid_nights": "Nights with {valid_hours:g} hours of wear from noon to noon, and neither end cut off",
    "onset": "Sleep onset: the start of the night's first sleep",
    "wake": "The end of the night's last sleep; a break of over 3 hours ends the night",
    "onset_clock": "Clock time of sleep onset",
    "wake_clock": "Clock time of waking",
    "duration_h": "Sleep period time (SPT): from onset to wake",
    "waso_min": "Wake after sleep onset (WASO): worn time between onset and wake that is not sleep",
    "efficiency_pct": "Sleep efficiency after onset: TST / (TST + WASO).",
    "awakenings": "Stretches of waking between onset and wake",
    "missing_min": "Non-wear and gaps between onset and wake, which count as neither sleep nor waking",
    "motionless_min": "Sleep that meets the waking rule for non-wear; where it is long, the watch may have been off",
    "guided_by": "Whether the diary or the signal said when to look for sleep",
    "in_bed": "From the diary",
    "out_of_bed": "From the diary",
    "time_in_bed_h": "Time in bed (TIB), from the diary",
    "latency_min": "Sleep onset latency: from bedtime to onset; empty if over 10 minutes of that were not worn",
    "bed_efficiency_pct": "Sleep efficiency: TST / TIB; empty if over 10 minutes in bed were not worn",
    "unseen_in_bed_min": "Time in bed that is non-wear or was not recorded",
    "still_end_min": "The longer motionless stretch at the start or end of sleep; the watch may have been off",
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
_GGIR_STRETCH = "{} hours in a row, in steps of 10 minutes; past midnight they go on in the same day's morning"
# What differs under GGIR's rules.
_GGIR_MEANINGS = {
    "l5_start": "When L5 starts: the least active " + _GGIR_STRETCH.format(5),
    "m5_start": "When M5 starts: the most active " + _GGIR_STRETCH.format(5),
    "m10_start": "When M10 starts: the most active " + _GGIR_STRETCH.format(10),
    "mvpa_min": "Moderate to vigorous physical activity (MVPA) in the whole day, sleep included, without a bout rule",
    "interdaily_stability": "IS, of each hour's share of minutes over {light_mg:g} mg, in whole days from first wear",
    "nights.valid": _MEANINGS["nights.valid"] + ". If a diary is given, the night must be in it",
    "nights.date": "The date of the noon from which the night was sought",
    "onset": "Sleep onset: the start of the first bout of sustained inactivity in the sleep window",
    "wake": "The end of the last bout of sustained inactivity in the sleep window",
    "waso_min": "Wake after sleep onset (WASO): SPT less TST, non-wear included",
    "awakenings": "Bouts of sustained inactivity between onset and wake, less one",
    "missing_min": "0, because WASO includes non-wear and gaps",
}
_DAY_SHEETS = ("days", "day_means", "day_types")
_WAKING_BANDS = ("sedentary_h", "light_h", "moderate_h", "vigorous_h")
_OF_WHOLE_DAYS = ("enmo_mg", "mvpa_min", "mvpa_bout_min")
_MEAN_OVER = {"groups": "the group", "day_means": "valid days", "day_types": "valid days"}
_MEAN_OVER |= {"night_means": "valid nights", "night_types": "valid nights"}
_NOT_MEANS = re.compile("pid|(valid_)?(days|nights)|age_band|sex|people|type|sri|int(er|ra)daily.*")


def dictionary(sheets: Mapping[str, Table], method: Method) -> Table:
    """A row for each column of the sheets, with the settings that `method` used."""
    meanings = _MEANINGS | _GGIR_MEANINGS if method.follows_ggir else _MEANINGS
    settings = _settings_in_words(method)
    table: Table = [["sheet", "column", "unit", "meaning"]]
    for sheet, (header, *_) in sheets.items():
        for column in dict.fromkeys(re.sub(r"_\d+_", "_N_", name) for name in header):
            meaning = meanings.get(f"{sheet}.{column}") or meanings[column]
            if sheet in _DAY_SHEETS and column in _WAKING_BANDS:
                meaning += ". Filled non-wear is included" if method.fills else ""
                meaning += ". The sleep period is left out" if method.follows_ggir else ""
            if sheet in _DAY_SHEETS and column in _OF_WHOLE_DAYS and method.follows_ggir and method.fills:
                meaning += ". A valid first or last day is filled up to 24 hours"
            if sheet in _MEAN_OVER and not _NOT_MEANS.fullmatch(column):
                meaning += f". Mean over {_MEAN_OVER[sheet]}"
            unit = _UNITS.get(column.rpartition("_")[2], "")
            table.append([sheet, column, unit, meaning.format(**settings)])
    return table


def _settings_in_words(method: Method) -> dict[str, object]:
    cut_points = method.cut_points
    from_vigorous = f"of {cut_points.vigorous_mg:g} mg or more"
    return {
        **method._asdict(),
        **cut_points._asdict(),
        "cut_points": cut_points.title,
        "from_vigorous": from_vigorous if cut_points.has_vigorous else "for which these cut-points have no limit",
        "counted": "worn or filled" if method.fills else "worn",
    }
