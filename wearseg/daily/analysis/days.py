"""From one person's windows to what they did in each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wearseg.daily.alerts import Alert, watch
from wearseg.daily.analysis.donors import Donor, borrow_sleep
from wearseg.daily.analysis.postures import Period, Threshold, find_periods
from wearseg.daily.analysis.sleep import find_sleep
from wearseg.daily.bands import BANDS, EDGES_MET, SLEEP, SLEEP_MET, band_of, met_from_cut_points
from wearseg.daily.measuring.windows import Windows
from wearseg.daily.people import Person
from wearseg.daily.reading.clock import local_text
from wearseg.segments import Segment

if TYPE_CHECKING:
    from wearseg.daily.learning.model import Model

STATES = (*BANDS, "nonwear")
OWN_SIGNAL = "own signal (arm angle)"


class Method(NamedTuple):
    """Without a `model`, cut-points give the MET; without `donors`, sleep is the person's own."""

    model: "Model | None" = None
    donors: Sequence[Donor] | None = None
    threshold: Threshold = Threshold()


@dataclass(frozen=True)
class Days:
    """One person's recording. `met` (NaN in non-wear), `state` and `seconds` go with `segments`, a window each."""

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

    def clock(self, time_ms: float) -> str:
        """A time as the person's clock showed it."""
        return local_text(time_ms, self.shifts)


def analyse(person: Person, windows: Windows, method: Method) -> Days:
    """Estimate MET, sleep, non-wear and sedentary bouts."""
    asleep, off = find_sleep(windows)
    sleep_source, notes = OWN_SIGNAL, [*windows.notes, *person.notes]
    if method.donors is not None:
        if borrowed := borrow_sleep(person, windows, method.donors):
            sleep_source, asleep = f"borrowed from {borrowed[0]}", borrowed[1] & ~off
        else:
            notes.append("no annotated person has the same sex and age band, so sleep is not borrowed")
    waking = method.model.predict(windows, person) if method.model else met_from_cut_points(windows.enmo_g)
    # Rounded first, so that a MET in the written series always lies in the band beside it.
    met = np.select([off, asleep], [np.nan, SLEEP_MET], np.maximum(waking, EDGES_MET[0]).round(4))
    state = np.where(off, STATES.index("nonwear"), band_of(met))
    names = [STATES[index] for index in state]
    segments = list(map(Segment, names, windows.start_ms.tolist(), windows.end_ms.tolist()))
    events = list(watch(segments))
    return Days(
        person,
        segments,
        met,
        state,
        windows.seconds,
        sleep_source,
        find_periods(windows, state == SLEEP, method.threshold),
        [event for event in events if isinstance(event, Alert)],
        [event for event in events if isinstance(event, Segment)],
        windows.shifts,
        tuple(notes),
    )
