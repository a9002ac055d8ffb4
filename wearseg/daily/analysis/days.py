"""From one person's windows to what they did in each."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wearseg.daily.alerts import Alert, watch
from wearseg.daily.analysis.donors import Donor, borrow_sleep
from wearseg.daily.analysis.nights import Night, find_nights
from wearseg.daily.analysis.postures import Period, Threshold, find_periods
from wearseg.daily.analysis.sleep import explain_stillness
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
from wearseg.daily.measuring.features import EPOCH_S
from wearseg.daily.measuring.measured import Windows
from wearseg.daily.people import Person
from wearseg.daily.reading.clock import local_text
from wearseg.segments import Segment

if TYPE_CHECKING:
    from wearseg.daily.learning.model import Model

OWN_SIGNAL = "own signal (arm angle)"


class Method(NamedTuple):
    """Without a `model`, cut-points give the MET; without `donors`, sleep is the person's own."""

    model: "Model | None" = None
    donors: Sequence[Donor] | None = None
    threshold: Threshold = Threshold()
    epoch_s: int = EPOCH_S
    """The length of the epochs to which the cut-points apply."""
    valid_hours: float = 16
    """The wear that makes a day or a night valid, as in GGIR."""
    bout_min: float = 10
    """The shortest bout of MVPA."""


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

    @property
    def intensity_is_known(self) -> bool:
        """Whether the signal is fast enough to tell sitting from moving."""
        return intensity_is_known(np.bincount(self.state, self.seconds, len(STATES)))

    def clock(self, time_ms: float) -> str:
        """A time as the person's clock showed it."""
        return local_text(time_ms, self.shifts)


def analyse(person: Person, windows: Windows, method: Method) -> Days:
    """Estimate MET, sleep, non-wear and sedentary bouts."""
    asleep, off, resting, motionless = explain_stillness(windows)
    sleep_source, notes = OWN_SIGNAL, [*windows.notes, *person.notes]
    if method.donors is not None:
        if borrowed := borrow_sleep(person, windows, method.donors):
            sleep_source, asleep = f"borrowed from {borrowed[0]}", borrowed[1] & ~off
        else:
            notes.append("no annotated person has the same sex and age band, so sleep is not borrowed")

    model = method.model
    if model and not windows.features.size:
        model = None
        notes.append("the model needs the raw signal, so MET comes from the cut-points")
    waking = model.predict(windows, person) if model else met_from_cut_points(windows.enmo_g)
    unrated = np.isnan(windows.enmo_g)
    # Rounded first, so that a MET in the written series always lies in the band beside it.
    met = np.select([off, asleep, unrated], [np.nan, SLEEP_MET, np.nan], np.maximum(waking, EDGES_MET[0]).round(4))
    state = np.select([off, asleep, unrated], [NONWEAR, SLEEP, UNRATED], band_of(met))
    names = [STATES[index] for index in state]
    segments = list(map(Segment, names, windows.start_ms.tolist(), windows.end_ms.tolist()))

    nights = find_nights(windows, asleep, off, motionless)
    for night in nights:
        resting |= (night.onset_ms <= windows.start_ms) & (windows.start_ms < night.wake_ms)
    # Lying awake in the night is no sitting to be warned of.
    events = list(watch(compress(segments, ~resting)))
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
    )
