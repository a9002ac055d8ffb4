"""From one person's windows to what they did in each."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import compress
from typing import NamedTuple

import numpy as np

from wearseg.daily.alerts import Alert, watch
from wearseg.daily.analysis.arm import sustained_inactivity
from wearseg.daily.analysis.donors import borrow_sleep
from wearseg.daily.analysis.ggir_nights import find_ggir_nights
from wearseg.daily.analysis.method import Method
from wearseg.daily.analysis.nights import Bed, Night, Steps, evening_numbers, find_naps, find_nights, in_nights
from wearseg.daily.analysis.nonwear import is_quiet
from wearseg.daily.analysis.postures import Period, find_periods
from wearseg.daily.analysis.sleep import Stillness, explain_stillness
from wearseg.daily.bands import (
    EDGES_MET,
    NONWEAR,
    SLEEP,
    SLEEP_MET,
    STATES,
    UNRATED,
    band_of,
    intensity_is_known,
    met_from_cut_points,
)
from wearseg.daily.cut_points import describe_mismatch
from wearseg.daily.diary import with_date
from wearseg.daily.measuring.features import EPOCH_S, EPOCHS
from wearseg.daily.measuring.measured import Windows
from wearseg.daily.measuring.provenance import Provenance
from wearseg.daily.people import Person
from wearseg.daily.reading.clock import DAY_MS, HOUR_MS, date_of, local_ms, local_text
from wearseg.segments import Segment

OWN_SIGNAL, WITH_DIARY = "own signal (arm angle)", "own signal (arm angle) and diary"
# In a recording that starts before 04:00, GGIR counts the rest of that night as the first.
_NIGHT_GOES_ON_MS = 4 * HOUR_MS


class Marks(NamedTuple):
    """Masks with an entry for each 5 s epoch. `inactive` is sustained inactivity, by day or night."""

    asleep: np.ndarray = np.empty(0, bool)
    off: np.ndarray = np.empty(0, bool)
    inactive: np.ndarray = np.empty(0, bool)


@dataclass(frozen=True)
class Days:
    """One person's recording. `met` (NaN where unknown), `state` and `seconds` go with `segments`, a window each."""

    person: Person
    segments: list[Segment]
    met: np.ndarray
    state: np.ndarray
    seconds: np.ndarray
    sleep_source: str
    periods: list[Period]
    alerts: list[Alert]
    bouts: list[Segment]
    shifts: np.ndarray
    notes: tuple[str, ...]
    nights: Sequence[Night] = ()
    by_model: bool = False
    beds: Sequence[Bed] = ()
    """The diary's nights that lie in the recording."""
    doubted_dates: Sequence[date] = ()
    """Those of them with which the signal disagrees."""
    napping: np.ndarray = field(default_factory=lambda: np.empty(0, bool))
    """(windows,)"""
    angle_range_deg: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    """The arm's lowest and highest angle, (windows, 2)."""
    marks: Marks = field(default_factory=Marks)

    @property
    def intensity_is_known(self) -> bool:
        """Whether the signal is fast enough to tell sitting from moving."""
        return intensity_is_known(np.bincount(self.state, self.seconds, len(STATES)))

    def clock(self, time_ms: float) -> str:
        """A time as the person's clock showed it."""
        return local_text(time_ms, self.shifts)


def analyse(person: Person, windows: Windows, method: Method) -> Days:
    """Estimate MET, sleep, non-wear and sedentary bouts."""
    notes = [*windows.notes, *person.notes]
    beds = _beds(person, windows, method)
    stillness = explain_stillness(windows, beds, method.nonwear)
    sleep_source = WITH_DIARY if beds else OWN_SIGNAL
    if method.donors is not None:
        if borrowed := borrow_sleep(person, windows, method.donors):
            donor, donor_asleep = borrowed
            sleep_source = f"borrowed from {donor}"
            stillness = stillness._replace(asleep=np.repeat(donor_asleep & ~windows.mostly(stillness.off), EPOCHS))
        else:
            notes.append("no annotated person has the same sex and age band, so sleep is not borrowed")
    nights, marks = _find_nights(windows, stillness, beds, method)
    doubted = _doubted_dates(windows, stillness, beds, nights)
    if method.diary is not None and not beds:
        notes.append("the diary has no night within this recording")
    if doubted:
        notes.append(f"most sleep is not within the diary's times on {', '.join(map(str, doubted))}; check them")
    if method.nonwear == "file" and not windows.flagged_off.size:
        notes.append("the file has no flags for non-wear, which was therefore found in the signal")
    steps = _window_steps(windows, stillness._replace(asleep=marks.asleep, off=marks.off))

    model = method.model
    if model and not windows.features.size:
        model = None
        notes.append("the model needs the raw signal, so MET comes from the cut-points")
    if not model and (mismatch := describe_mismatch(method.cut_points, Provenance(*windows.provenance).device)):
        notes.append(mismatch)
    waking_met = model.predict(windows, person) if model else met_from_cut_points(windows.enmo_g, method.cut_points)
    # Rounded first, so that a MET in the written series always lies in the band beside it.
    waking_met = np.maximum(waking_met, EDGES_MET[0]).round(4)
    not_rated = [steps.off, steps.asleep, np.isnan(windows.enmo_g)]
    met = np.select(not_rated, [np.nan, SLEEP_MET, np.nan], waking_met)
    state = np.select(not_rated, [NONWEAR, SLEEP, UNRATED], band_of(met))
    names = [STATES[index] for index in state]
    segments = list(map(Segment, names, windows.start_ms.tolist(), windows.end_ms.tolist()))

    in_night = in_nights(windows.start_ms, nights) | steps.asleep
    napping = np.zeros(len(state), bool)
    if method.cut_points.is_for_wrist:  # A hip is as still in a chair as in a bed.
        napping = find_naps(steps, windows.mostly(marks.inactive & is_quiet(windows)) & ~in_night & ~steps.off)
    # Neither lying awake in the night nor a nap is sitting to be warned of.
    is_up = ~(in_night | windows.mostly(stillness.resting) | napping)
    events = list(watch(compress(segments, is_up)))
    angle_deg = windows.angle_deg.reshape(-1, EPOCHS)
    return Days(
        person=person,
        segments=segments,
        met=met,
        state=state,
        seconds=windows.seconds,
        sleep_source=sleep_source,
        periods=find_periods(windows, state == SLEEP, method.threshold),
        alerts=[event for event in events if isinstance(event, Alert)],
        bouts=[event for event in events if isinstance(event, Segment)],
        shifts=windows.shifts,
        notes=tuple(notes),
        nights=nights,
        by_model=model is not None,
        beds=beds,
        doubted_dates=doubted,
        napping=napping,
        angle_range_deg=np.column_stack([np.fmin.reduce(angle_deg, axis=1), np.fmax.reduce(angle_deg, axis=1)]),
        marks=marks,
    )


def _beds(person: Person, windows: Windows, method: Method) -> list[Bed]:
    entries = (method.diary or {}).get(person.pid, ())
    first_evening = date_of(int(local_ms(windows.start_ms[0], windows.shifts) - _NIGHT_GOES_ON_MS) // DAY_MS)
    beds = [Bed.of(with_date(entry, first_evening), windows.shifts) for entry in entries]
    return [bed for bed in beds if bed.start_ms < windows.end_ms[-1] and bed.end_ms > windows.start_ms[0]]


def _find_nights(windows: Windows, stillness: Stillness, beds: list[Bed], method: Method) -> tuple[list[Night], Marks]:
    """GGIR's rules decide each epoch. wearseg's decide whole windows, in which one turn does not end sleep."""
    if method.follows_ggir:
        found = find_ggir_nights(windows, stillness, beds)
        return found.nights, Marks(found.asleep, found.off, found.inactive)
    steps = _window_steps(windows, stillness)
    inactive = sustained_inactivity(windows.angle_deg, windows.epoch_follows)
    marks = Marks(np.repeat(steps.asleep, EPOCHS), np.repeat(steps.off, EPOCHS), inactive)
    return find_nights(steps, windows.shifts, beds), marks


def _window_steps(windows: Windows, stillness: Stillness) -> Steps:
    asleep, off, motionless = map(windows.mostly, (stillness.asleep, stillness.off, stillness.motionless))
    still_min = np.median(stillness.still_min.reshape(-1, EPOCHS), axis=1)
    return Steps(windows.start_ms, windows.end_ms, windows.seconds, windows.follows, asleep, off, motionless, still_min)


def _doubted_dates(windows: Windows, stillness: Stillness, beds: list[Bed], nights: list[Night]) -> list[date]:
    """The diary's nights that hold no sleep, or less of it than they overrule."""
    slept_s = {night.bed: night.sleep_s for night in nights}
    overruled_ms = windows.epoch_ms[stillness.overruled]
    evenings = evening_numbers(overruled_ms, windows.shifts)
    doubted = []
    for bed in beds:
        overruled_s = EPOCH_S * np.count_nonzero(evenings == np.datetime64(bed.date).astype(int))
        if slept_s.get(bed, 0) <= overruled_s:
            doubted.append(bed.date)
    return doubted
