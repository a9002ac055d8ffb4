"""A dropout is missing time: it neither ends a bout nor counts as rest."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from wearseg import Recording, Segmenter, score
from wearseg.artifacts import load_artifacts
from wearseg.features import FeatureSpec, extract, feature_names
from wearseg.features.wearing import INSIDE_OF_WRIST, OTHER_WRIST, UPSIDE_DOWN, axis_signs, feature_signs
from wearseg.simulate import simulate


@pytest.fixture(scope="module")
def hour():
    return simulate(1, minutes=50, rate_hz=25)


def without(time_ms, counts, stretches):
    kept = np.all([(time_ms < start) | (time_ms > stop) for start, stop in stretches], axis=0)
    return Recording.from_arrays(time_ms[kept], counts[kept, :3], counts[kept, 3:])


@pytest.mark.parametrize("lost_ms", [7000, 12_000, 40_000, 100_000])
def test_a_bout_survives_a_dropout(hour, lost_ms):
    time_ms, counts, labels = hour
    recording = without(time_ms, counts, [(s.start_ms + 200_000, s.start_ms + 200_000 + lost_ms) for s in labels])
    prediction = Segmenter().predict(recording)
    assert score({"p": prediction.segments}, {"p": labels}, 0.75).mean_user_f1 == 1
    lost = prediction.time_ms - labels[0].start_ms - 200_000
    assert not ((lost > 0) & (lost < lost_ms)).any()


def test_a_jump_of_hours_still_separates(hour):
    time_ms, counts, labels = hour
    jump_ms = (labels[2].start_ms + labels[2].end_ms) // 2
    recording = Recording.from_arrays(time_ms + 7_200_000 * (time_ms > jump_ms), counts[:, :3], counts[:, 3:])
    found = Segmenter().predict(recording).segments
    assert len(found) >= 4
    assert not any(s.start_ms < jump_ms + 60_000 < s.end_ms for s in found)


def test_version_1_gets_its_limit_from_its_durations():
    config = load_artifacts(Path(__file__).parent / "released/default").config
    assert config.bridge_ms == pytest.approx(np.median(list(config.duration_median_ms.values())) / 4, abs=1)


@pytest.mark.parametrize("wearing", [OTHER_WRIST, INSIDE_OF_WRIST, UPSIDE_DOWN])
def test_a_way_of_wearing_only_changes_the_signs_of_features(wearing):
    time_ms, counts, _ = simulate(0, minutes=1, rate_hz=50)
    recording, signs, spec = without(time_ms, counts, [(0, 0)]), axis_signs(wearing), FeatureSpec(quantiles=True)
    worn = replace(recording, **{name: signs[name][:, None] * getattr(recording, name) for name in signs})
    expected = extract(recording, spec).features * feature_signs(feature_names(spec), wearing)
    np.testing.assert_allclose(extract(worn, spec).features, expected, atol=2e-3)
