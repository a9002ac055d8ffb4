"""The projection and the number of states."""

import numpy as np
import pytest

from wearseg.hmm import Settings, fit


def test_slow_axes_find_the_states_among_louder_noise_and_differences_between_people():
    rng = np.random.default_rng(0)
    states = np.arange(200) // 25 % 2

    def person():
        noise, trait = rng.normal(size=(200, 1)), rng.normal()
        loud = np.hstack([np.repeat(noise, 4, axis=1), np.full((200, 3), trait)]) + rng.normal(0, 0.05, (200, 7))
        return np.column_stack([loud, states + rng.normal(0, 0.2, 200)])

    people, unseen = [person() for _ in range(6)], person()

    def accuracy(projection):
        model = fit(people, [states] * 6, Settings(states=2, dimensions=1, restarts=1, projection=projection))
        return np.mean(model.predict(unseen) == states)

    assert accuracy("slow") > 0.98 and accuracy("pca") < 0.8


def test_aic_takes_a_faint_state_that_bic_finds_too_costly():
    x = np.arange(400) // 50 % 2 * 0.55 + np.random.default_rng(1).normal(size=400)
    by_bic, by_aic = (fit([x], settings=Settings(states=(1, 2), criterion=name)) for name in ("bic", "aic"))
    assert (len(by_bic.classes), len(by_aic.classes)) == (1, 2)
    assert by_aic.meta.aic["1"] == pytest.approx(2 * 2 - 2 * by_bic.log_likelihood(x))
