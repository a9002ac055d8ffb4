"""The contents of `best_cfg.json`."""

from dataclasses import dataclass, field
from statistics import median
from typing import ClassVar, Literal

_SHARE = {"range": (0, 1)}
_WEIGHT = {"range": (0, 100)}
_MS = {"range": (0, 86_400_000)}


@dataclass(frozen=True)
class DecodeConfig:
    """The frozen post-processing. Each dictionary has an entry for every class but background."""

    min_probability: ClassVar[float] = 0.0  # Probabilities are raised to this before the temperature applies.
    enter: dict[str, float] = field(metadata=_SHARE)
    min_duration_ms: dict[str, float] = field(metadata=_MS)
    # The log-normal distribution of each class's labelled durations.
    duration_median_ms: dict[str, float] = field(metadata={"range": (1, 86_400_000)})
    duration_sigma: dict[str, float] = field(metadata={"range": (0.01, 10)})
    format_version: int = 4
    decoder: Literal["hysteresis", "viterbi"] = "hysteresis"
    temperature: float = field(default=1.0, metadata={"range": (0.01, 100)})
    ppg_alpha: float = field(default=1.0, metadata=_SHARE)
    # Hysteresis:
    smooth_steps: int = field(default=1, metadata={"range": (1, 10_000)})
    margin: float = field(default=0.0, metadata=_SHARE)
    delta: float = field(default=0.0, metadata=_SHARE)
    floor: float = field(default=0.0, metadata=_SHARE)
    refine_boundaries: bool = False
    # Viterbi:
    evidence_weight: float = field(default=10.0, metadata={"range": (0.01, 10_000)})
    segment_penalty: float = field(default=2.0, metadata={"range": (0, 10_000)})
    # Both:
    gap_ms: float = field(default=0, metadata=_MS)
    min_confidence: float = field(default=0.0, metadata=_SHARE)
    # The longest gap in the recording that network and decoder see across.
    bridge_ms: float = field(default=0, metadata=_MS)
    # Viterbi: added to every step's log-odds of a sport against background.
    evidence_bias: float = field(default=0.0, metadata={"range": (-10, 10)})
    # Viterbi: the share of the other sports' probability that speaks against a sport, as background's does.
    rival_weight: float = field(default=0.0, metadata=_SHARE)
    # Viterbi, since version 3. Each default switches its part off, so that older runs give the segments that they gave.
    # The cost of running a segment through a likely edge between two bouts.
    edge_weight: float = field(default=0.0, metadata=_WEIGHT)
    # The most that a segment pays for being longer than usual.
    max_long_cost: float = field(default=100.0, metadata=_WEIGHT)
    # A bout that the network is confident of is always kept if it lasts this share of its class's median.
    sure_share: float = field(default=1.0, metadata=_SHARE)
    # A stretch of this length that the network confidently gives to another class always splits a segment.
    sure_pause_ms: float = field(default=0, metadata=_MS)
    # The normal distribution of each class's number of bouts in a recording, and the recorded times that it holds for.
    count_weight: float = field(default=0.0, metadata=_WEIGHT)
    count_mean: dict[str, float] = field(default_factory=dict, metadata={"range": (0, 1e6)})
    count_sigma: dict[str, float] = field(default_factory=dict, metadata={"range": (0.01, 1e6)})
    count_min_ms: float = field(default=0, metadata={"range": (0, 1e12)})
    count_max_ms: float = field(default=0, metadata={"range": (0, 1e12)})

    @property
    def per_class_keys(self) -> tuple[str, ...]:
        """The dictionaries that are in use, and so need every class."""
        return PER_CLASS_KEYS + (("count_mean", "count_sigma") if self.count_weight else ())

    @property
    def typical_ms(self) -> float:
        """The length of a typical bout, in which the other lengths are counted when they are chosen."""
        return float(median(self.duration_median_ms.values()))


PER_CLASS_KEYS = ("enter", "min_duration_ms", "duration_median_ms", "duration_sigma")

BRIDGE_SHARE = 0.25
"""A gap of this share of a typical bout is bridged unless the labels speak against it: little fits into it."""
