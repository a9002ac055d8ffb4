"""The ENMO at which light, moderate and vigorous activity start: published sets by name, or one's own numbers."""

import math
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from wearseg.errors import WearsegError


class CutPoints(NamedTuple):
    """In mg. A study that has no limit for vigorous activity gives infinity, and counts all MVPA as moderate."""

    light_mg: float
    moderate_mg: float
    vigorous_mg: float = math.inf
    study: str = ""
    people: str = ""
    place: str = ""
    device: str = ""

    @property
    def edges_mg(self) -> tuple[float, ...]:
        """The two or three limits."""
        edges_mg = self.light_mg, self.moderate_mg, self.vigorous_mg
        return edges_mg if self.has_vigorous else edges_mg[:2]

    @property
    def has_vigorous(self) -> bool:
        """Whether vigorous activity is told from moderate."""
        return math.isfinite(self.vigorous_mg)

    @property
    def is_for_wrist(self) -> bool:
        """One's own numbers are taken to be."""
        return self.place in ("", _WRIST, _DOMINANT)

    @property
    def title(self) -> str:
        """The set in words, with its numbers."""
        numbers = ", ".join(f"{mg:g}" for mg in self.edges_mg)
        if not self.study:
            return f"cut-points {numbers} mg"
        return f"cut-points of {self.study} for {self.people}, {self.device} at the {self.place} ({numbers} mg)"

    def level_of(self, enmo_g: np.ndarray) -> np.ndarray:
        """0 for sedentary, up to 3 for vigorous. An ENMO that is written as exactly a cut-point is above it."""
        return np.digitize(np.round(1000 * enmo_g, 4), self.edges_mg)


_ACTIGRAPH, _GENEACTIV = "ActiGraph", "GENEActiv"
_WRIST, _DOMINANT, _HIP = "non-dominant wrist", "dominant wrist", "hip"
_ADULTS = "Hildebrand et al. 2014 and 2017", "adults"
_CHILDREN = "Hildebrand et al. 2014 and 2017", "children of 7 to 11"
_MIELKE = "Mielke et al. 2023", "adults"
_SANDERS = "Sanders et al. 2019", "adults of 60 to 86"
_SANDERS_YOUDEN = "Sanders et al. 2019 (Youden index)", "adults of 60 to 86"
_MIGUELES = "Migueles et al. 2021", "adults from 70"

DEFAULT_NAME = "hildebrand-adult-wrist-actigraph"
# As the vignette "CutPoints" of the R package GGIR lists them, with these DOIs:
# Hildebrand 10.1249/mss.0000000000000289 and 10.1111/sms.12795; Mielke 10.1111/sms.14416;
# Sanders 10.1080/02640414.2018.1555904; Migueles 10.3390/s21103326.
# The sets "sanders-older" favour sensitivity for light activity, and specificity for moderate.
PUBLISHED = {
    DEFAULT_NAME: CutPoints(44.8, 100.6, 428.8, *_ADULTS, _WRIST, _ACTIGRAPH),
    "hildebrand-adult-wrist-geneactiv": CutPoints(45.8, 93.2, 418.3, *_ADULTS, _WRIST, _GENEACTIV),
    "hildebrand-adult-hip-actigraph": CutPoints(47.4, 69.1, 258.7, *_ADULTS, _HIP, _ACTIGRAPH),
    "hildebrand-adult-hip-geneactiv": CutPoints(46.9, 68.7, 266.8, *_ADULTS, _HIP, _GENEACTIV),
    "hildebrand-child-wrist-actigraph": CutPoints(35.6, 201.4, 707, *_CHILDREN, _WRIST, _ACTIGRAPH),
    "hildebrand-child-wrist-geneactiv": CutPoints(56.3, 191.6, 695.8, *_CHILDREN, _WRIST, _GENEACTIV),
    "hildebrand-child-hip-actigraph": CutPoints(63.3, 142.6, 464.6, *_CHILDREN, _HIP, _ACTIGRAPH),
    "hildebrand-child-hip-geneactiv": CutPoints(64.1, 152.8, 514.3, *_CHILDREN, _HIP, _GENEACTIV),
    "mielke-adult-wrist-actigraph": CutPoints(25, 78, 249, *_MIELKE, _WRIST, _ACTIGRAPH),
    "mielke-adult-wrist-geneactiv": CutPoints(36, 92, 283, *_MIELKE, _WRIST, _GENEACTIV),
    "mielke-adult-dominant-geneactiv": CutPoints(30, 85, 270, *_MIELKE, _DOMINANT, _GENEACTIV),
    "mielke-adult-waist-actigraph": CutPoints(40, 65, 190, *_MIELKE, "waist", _ACTIGRAPH),
    "sanders-older-wrist-geneactiv": CutPoints(57, 104, math.inf, *_SANDERS, _WRIST, _GENEACTIV),
    "sanders-older-hip-actigraph": CutPoints(15, 69, math.inf, *_SANDERS, _HIP, _ACTIGRAPH),
    "sanders-youden-wrist-geneactiv": CutPoints(20, 32, math.inf, *_SANDERS_YOUDEN, _WRIST, _GENEACTIV),
    "sanders-youden-hip-actigraph": CutPoints(6, 19, math.inf, *_SANDERS_YOUDEN, _HIP, _ACTIGRAPH),
    "migueles-older-wrist-actigraph": CutPoints(18, 60, math.inf, *_MIGUELES, _WRIST, _ACTIGRAPH),
    "migueles-older-dominant-actigraph": CutPoints(22, 64, math.inf, *_MIGUELES, _DOMINANT, _ACTIGRAPH),
    "migueles-older-hip-actigraph": CutPoints(7, 14, math.inf, *_MIGUELES, _HIP, _ACTIGRAPH),
}
DEFAULT = PUBLISHED[DEFAULT_NAME]

# A sensor's noise alone gives about 1 mg, so smaller numbers are in g. No wrist keeps up 8 g.
_LOWEST_MG, _HIGHEST_MG = 1, 8000


def parse_cut_points(text: str) -> CutPoints:
    """A name in `PUBLISHED`, or numbers like `40,100,400`."""
    name = text.strip().lower()
    if name in PUBLISHED:
        return PUBLISHED[name]
    try:
        edges_mg = [float(number) for number in name.split(",")]
    except ValueError:
        nearest = get_close_matches(name, PUBLISHED, 1, cutoff=0)[0]
        remedy = f"The nearest is {nearest}; `wearseg daily cut-points` lists them all. Or give mg, like 40,100,400"
        raise WearsegError("--cut-points", f"'{text}' is not the name of a set", remedy) from None
    are_rising = edges_mg == sorted(set(edges_mg))
    are_mg = all(_LOWEST_MG <= mg <= _HIGHEST_MG for mg in edges_mg)
    if len(edges_mg) not in (2, 3) or not are_rising or not are_mg:
        cause = f"'{text}' is not two or three rising numbers from {_LOWEST_MG} to {_HIGHEST_MG}"
        raise WearsegError("--cut-points", cause, "Give light, moderate and vigorous in mg, like 40,100,400")
    light_mg, moderate_mg, *vigorous_mg = edges_mg
    return CutPoints(light_mg, moderate_mg, min(vigorous_mg, default=math.inf))


def describe_mismatch(cut_points: CutPoints, device: str) -> str | None:
    """A note, if the cut-points were made with another device than the one that a file names."""
    if not device or cut_points.device in ("", device):
        return None
    note = f"the cut-points were made for {cut_points.device}, and this device is {device}"
    for name, other in PUBLISHED.items():
        is_same_study = (other.study, other.people, other.place) == (
            cut_points.study,
            cut_points.people,
            cut_points.place,
        )
        if is_same_study and other.device == device:
            return f"{note} (--cut-points {name} fits it)"
    return note
