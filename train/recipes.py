"""A recipe is a frozen set of settings. `default` derives its own from the labels and the files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearseg.features import FeatureSpec
from wearseg.features.windows import BEAT_MS
from wearseg.network.forward import Sizes

from .data.survey import Survey, mostly_gravity


@dataclass(frozen=True)
class Recipe:
    """How to train. Lengths count windows; a step sees `batch_windows` of them, in chunks of `chunk_len`."""

    name: str
    features: FeatureSpec
    sizes: Sizes
    chunk_len: int
    batch_windows: int
    epochs: int
    step_range: tuple[int, int]
    learning_rate: float
    dropout: float
    cover_th: float
    weight_decay: float = 0.0
    anneal: bool = False
    average_weights: bool = False
    augment: bool = False
    fg_min_ratio: float = 0.0
    background_weight_cap: float | None = None  # None trains without class weights.
    full_decoding: bool = False  # Let the tuner use Viterbi, confidence and boundary refinement.
    by_fold: bool = False  # Unless told otherwise, each network leaves out a fold of the people.
    snippet_len: int = 0  # Every other step sees pieces this short, of many chunks. 0 leaves them out.
    style_noise: float = 0.0  # Shifts each feature of a chunk by so many deviations, as another person's style would.
    batch_uses: int = 1  # How many steps see one spliced batch, each time worn in another way.
    pause_windows: float = 0  # A shorter pause between two bouts of a class weighs as much as so many windows.

    def steps(self, windows: int) -> int:
        """The length of training on this many windows."""
        return int(np.clip(self.epochs * windows // self.batch_windows, *self.step_range))

    @property
    def label_width_ms(self) -> int:
        """The stretch of time that gives a window its label."""
        return self.features.window_ms if self.features.bank == "classic" else self.features.hop_ms


CLASSIC = Recipe(
    "classic",
    FeatureSpec("classic", normalise=True),
    Sizes(),
    chunk_len=1024,
    batch_windows=1024,
    epochs=25,
    step_range=(600, 4000),
    learning_rate=5e-4,
    dropout=0.5,
    cover_th=0.3,
    fg_min_ratio=0.1,
    background_weight_cap=1.0,
)
DEFAULT = Recipe(
    "default",
    FeatureSpec("robust", cycle=True),
    Sizes(maps=48, layers=5, stages=2, stage_layers=9),
    chunk_len=640,
    batch_windows=1280,
    epochs=108,
    step_range=(1080, 3400),
    learning_rate=4e-3,
    dropout=0.25,
    cover_th=0.5,
    weight_decay=0.05,
    anneal=True,
    average_weights=True,
    augment=True,
    full_decoding=True,
    by_fold=True,
    batch_uses=3,
    style_noise=0.3,
    snippet_len=8,
)
RECIPES = {recipe.name: recipe for recipe in (DEFAULT, CLASSIC)}

SHORT_PAUSE_SHARE = 0.2  # Of a typical bout. A shorter pause between two bouts of one class is easily missed.
_LONG_BOUT_OCTAVES = 7  # From about 90 windows.
_HOPS_MS = (BEAT_MS, 2 * BEAT_MS, 4 * BEAT_MS)
_WINDOWS_IN_SHORT_BOUT = 48  # So that an edge is placed to within 2 % of a bout.
_RATE_STEP_HZ, _LOWEST_RATE_HZ, _HIGHEST_RATE_HZ = 6.25, 12.5, 50  # A step is one sample in a quarter of a beat.
_ANY_WATCH_RATE_HZ = 18.75  # Under 10 Hz of bandwidth is all that every watch shares.
_RATE_SLACK = 1.02  # A 50 Hz watch may measure 49.5.
_G_IN_RMS = 3  # Without gravity in the signal, 1 g is taken as so many times its usual size.


def fit_features(spec: FeatureSpec, surveys: Sequence[Survey], bouts_ms: np.ndarray) -> FeatureSpec:
    """Choose the hop from the short bouts, and the rate, sensors and scale from the files."""
    if spec.bank == "classic":
        return spec
    short_ms = np.percentile(bouts_ms, 10)
    hop_ms = max((hop for hop in _HOPS_MS if _WINDOWS_IN_SHORT_BOUT * hop <= short_ms), default=_HOPS_MS[0])
    slow_hz = np.percentile([survey.rate_hz for survey in surveys], 10) * _RATE_SLACK
    highest_hz = _ANY_WATCH_RATE_HZ if spec.any_watch else _HIGHEST_RATE_HZ
    rate_hz = np.clip(slow_hz // _RATE_STEP_HZ * _RATE_STEP_HZ, _LOWEST_RATE_HZ, highest_hz)
    has_gyro = any(survey.gyro for survey in surveys)
    return replace(
        spec,
        hop_ms=hop_ms,
        rate_hz=float(rate_hz),
        gyro=has_gyro,
        quantiles=has_gyro,  # With an accelerometer alone, they cost time and show no clear gain.
        counts_per_g=0.0 if mostly_gravity(surveys) else _G_IN_RMS * float(np.median([s.acc_rms for s in surveys])),
    )


def fit_network(recipe: Recipe, bouts_ms: np.ndarray) -> Recipe:
    """Choose how far the stages see from the length of a typical bout, counted in windows."""
    if recipe.features.bank == "classic":
        return recipe
    typical = float(np.median(bouts_ms)) / recipe.features.hop_ms
    recipe = replace(recipe, pause_windows=SHORT_PAUSE_SHARE * typical)
    octaves = max(round(np.log2(typical)), 4)
    if octaves >= _LONG_BOUT_OCTAVES:
        # Long bouts are few. A first stage that saw a whole one would overfit, so it sees a set of
        # repetitions, and the second stage, which gets only probabilities, pools them over the bout.
        sizes = recipe.sizes._replace(layers=3, stages=1)
        return replace(recipe, sizes=sizes, chunk_len=512, batch_windows=1024, epochs=27, step_range=(1080, 4000))
    # The first stage sees about one bout's length to either side, and the later stages the bouts around it.
    sizes = recipe.sizes._replace(layers=octaves, stage_layers=min(octaves + 4, 9))
    return replace(recipe, sizes=sizes, chunk_len=min(20 * 2**octaves, recipe.chunk_len))
