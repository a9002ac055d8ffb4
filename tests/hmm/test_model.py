import json

import numpy as np
import pytest

from wearseg.errors import WearsegError
from wearseg.hmm import INFERENCES, OnlineFilter, Settings, fit, load, save

NAMES, CENTRES = np.array(["sit", "walk", "run"]), np.array([[0, 0], [4, 0], [0, 4]])


def person(seed, steps=600):
    rng = np.random.default_rng(seed)
    states = np.resize(rng.permutation(30) % 3, steps // 20).repeat(20)
    return CENTRES[states] + rng.normal(size=(steps, 2)), NAMES[states]


FEATURES, LABELS = zip(person(0), person(1), strict=True)
X, Y = person(2)


@pytest.fixture(scope="module")
def model():
    return fit(FEATURES, LABELS)


@pytest.mark.parametrize(
    "settings", [Settings(), Settings(mixtures=2), Settings(states=3), Settings(states=5), Settings(label_start=True)]
)
def test_a_new_person_is_named_rightly(settings):
    model = fit(FEATURES, LABELS, settings)
    assert np.mean(model.predict(X) == Y) > 0.98
    assert all(np.mean(model.predict(X, how) == Y) > 0.9 for how in INFERENCES)


def test_labels_only_name_an_unsupervised_model():
    named, bare = fit(FEATURES, LABELS, Settings(states=3)), fit(FEATURES, None, Settings(states=3))
    np.testing.assert_array_equal(named.chain.means, bare.chain.means)
    assert bare.classes == ("state 0", "state 1", "state 2")


def test_bic_finds_the_number_of_states():
    model = fit(FEATURES, None, Settings(states=range(1, 6), restarts=3))
    assert len(model.classes) == 3 and list(model.meta.bic) == list("12345")
    assert model.meta.log_likelihoods[-1] == pytest.approx(sum(map(model.log_likelihood, FEATURES)))


def test_restarts_raise_the_likelihood():
    x = np.random.default_rng(0).normal(size=(12, 3)).repeat(25, axis=0) * 4 + person(0, 300)[0][:, :1]
    x += np.random.default_rng(1).normal(size=x.shape)
    one, many = (fit([x], None, Settings(states=5, restarts=n)).meta.log_likelihoods[-1] for n in (1, 12))
    assert many > one + 1


def test_mixtures_tell_apart_classes_of_equal_mean_and_spread():
    rng = np.random.default_rng(0)
    y = rng.integers(2, size=2000)
    x = np.where(y, rng.choice([-1, 1], 2000) + rng.normal(0, 0.05, 2000), rng.normal(size=2000))
    one, two = (
        np.mean(fit([x[:1000]], [y[:1000]], Settings(mixtures=n)).predict(x[1000:]) == y[1000:]) for n in (1, 2)
    )
    assert one < 0.7 and two > 0.88


def test_supervised_projection_keeps_a_difference_in_spread():
    rng = np.random.default_rng(0)
    y = np.arange(4000) // 50 % 2
    x = rng.normal(size=(4000, 30))
    x[:, 7] *= 1 + 3 * y
    assert np.mean(fit([x[:2000]], [y[:2000]], Settings(dimensions=2)).predict(x[2000:]) == y[2000:]) > 0.95


def test_online_equals_batch(model):
    online = OnlineFilter(model)
    before, after = zip(*((online.predict(), online.update(row)) for row in X), strict=True)
    np.testing.assert_allclose(before, model.infer(X, "prediction")[1], atol=1e-9)
    np.testing.assert_allclose(after, model.infer(X, "filtering")[1], atol=1e-9)


@pytest.mark.parametrize("settings", [Settings(), Settings(states=3)])
def test_constant_repeated_and_empty_features_do_no_harm(settings):
    def widen(x, constant):
        return np.column_stack([x, x[:, 0], np.full(len(x), constant), np.full(len(x), np.nan)])

    model = fit([widen(x, 0.1) for x in FEATURES], LABELS, settings)
    assert np.mean(model.predict(widen(X, 1e6)) == Y) > 0.98


def test_wild_and_missing_steps_harm_only_themselves(model):
    x = X.copy()
    x[10], x[30:33], x[50, 0] = 1e300, np.nan, np.inf
    assert set(np.flatnonzero(model.predict(x) != model.predict(X))) <= {10, 50}


@pytest.mark.parametrize("how", INFERENCES)
def test_one_step(model, how):
    assert model.infer(X[:1], how)[1].sum() == pytest.approx(1)
    assert fit([X[:1]]).predict(X[:1], how).tolist() == ["state 0"]
    assert fit([X[:1]], [["sit"]], Settings(mixtures=3)).predict(X[:1], how).tolist() == ["sit"]


def test_a_million_steps():
    x, y = person(3, 1_000_000)
    model = fit([x], [y])
    assert all(np.mean(model.predict(x, how) == y) > 0.93 for how in INFERENCES)
    history = fit([x], None, Settings(states=3, restarts=1, max_rounds=1)).meta.log_likelihoods
    assert -np.inf < history[0] < history[1]


def test_more_states_than_levels():
    x = np.arange(200) // 20 % 2
    with pytest.raises(WearsegError, match="only 2 distinct levels"):
        fit([x], None, Settings(states=5))
    assert fit([x]).predict(x).tolist() == [f"state {level}" for level in x]
    assert fit([np.ones((50, 3))]).classes == ("state 0",)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: fit([]), "are none"),
        (lambda model: fit(X), "list of sequences"),
        (lambda model: fit([X, X[:, :1]]), "differ"),
        (lambda model: fit([X * np.nan]), "no finite"),
        (lambda model: fit([X], [Y[1:]]), "do not match"),
        (lambda model: fit([X], None, Settings(label_start=True)), "needs labels"),
        (lambda model: Settings(states=0), "states"),
        (lambda model: Settings(epsilon=0), "epsilon"),
        (lambda model: model.predict(X[:0]), "shaped"),
        (lambda model: model.predict(X[:, :1]), "takes 2"),
        (lambda model: model.predict(X, "guess"), "filtering"),
    ],
)
def test_bad_input_is_refused(model, call, message):
    with pytest.raises(WearsegError, match=message):
        call(model)


def test_a_saved_model_is_the_same_model(model, tmp_path):
    save(model, tmp_path / "model")
    loaded = load(tmp_path / "model")
    assert loaded.meta == model.meta
    np.testing.assert_allclose(loaded.infer(X)[1], model.infer(X)[1], rtol=1e-9)


@pytest.mark.parametrize(
    "damage",
    [
        {"start": np.array([{}, {}, {}])},
        {"start": np.ones(3)},
        {"transitions": np.eye(2)},
        {"covariances": -np.ones((3, 1, 2, 2))},
        {"means": np.full((3, 1, 2), np.nan)},
        {"meta": json.dumps({"state_names": list("abc"), "format_version": 3})},
    ],
)
def test_a_damaged_or_pickled_model_is_refused(model, tmp_path, damage):
    path = tmp_path / "model.npz"
    save(model, path)
    np.savez(path, **dict(np.load(path)) | damage)
    with pytest.raises(WearsegError, match=r"model\.npz"):
        load(path)


def test_supervised_on_real_features(real_data):
    data = dict(np.load(real_data / "other/uci_har/uci_har_561.npz"))
    model = fit([data["X_train"]], [data["y_train"]], Settings(dimensions=5))
    assert np.mean(model.predict(data["X_test"]) == data["y_test"]) > 0.98
