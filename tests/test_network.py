import io
import os
import pickle

import numpy as np
import pytest
import torch
from torch.nn import functional as F

from train.fitting.mstcn import MSTCN2, Dropout
from train.fitting.taps import convolve
from wearseg import WearsegError
from wearseg.network import Network, loading, read_state_dict
from wearseg.network.forward import Sizes

SMALL = Sizes(8, 3, 1, 2)


def saved(value, **options):
    torch.save(value, buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def by_definition(state, x, sizes):
    """MS-TCN2 from its published description, in plain conv1d."""

    def conv(prefix, x, dilation=0):
        return F.conv1d(x, state[f"{prefix}.weight"], state[f"{prefix}.bias"], 1, dilation, max(dilation, 1))

    x = conv("PG.conv_1x1_in", x)
    for i in range(sizes.layers):
        both = conv(f"PG.conv_dilated_1.{i}", x, 2 ** (sizes.layers - 1 - i)), conv(f"PG.conv_dilated_2.{i}", x, 2**i)
        x = x + conv(f"PG.conv_fusion.{i}", torch.cat(both, 1)).relu()
    logits = conv("PG.conv_out", x)
    for r in range(sizes.stages):
        x = conv(f"Rs.{r}.conv_1x1", logits.softmax(1))
        for j in range(sizes.stage_layers):
            x = x + conv(f"Rs.{r}.layers.{j}.conv_1x1", conv(f"Rs.{r}.layers.{j}.conv_dilated", x, 2**j).relu())
        logits = conv(f"Rs.{r}.conv_out", x)
    return logits


@pytest.mark.parametrize(("sizes", "steps"), [(Sizes(), 1500), (Sizes(), 1), (SMALL, 3), (Sizes(5, 4, 0, 0), 40)])
def test_numpy_and_torch_agree_with_the_definition(sizes, steps):
    torch.manual_seed(0)
    model, x = MSTCN2(58, 6, sizes).eval(), torch.randn(2, 58, steps)
    network = Network(read_state_dict(saved(model.state_dict()), "m"))
    expected = by_definition(model.state_dict(), x, sizes).numpy()
    assert (network.inputs, network.classes, network.sizes) == (58, 6, sizes)
    np.testing.assert_allclose(network(x[1].T.numpy()).T, expected[1], atol=1e-4)
    np.testing.assert_allclose(model(x)[-1].detach(), expected, atol=1e-4)


@pytest.mark.parametrize("as_zip", [True, False])
def test_a_large_network_runs_from_its_file(as_zip, tmp_path, monkeypatch):
    """It is wide enough for Winograd's algorithm, which its largest dilations do not use."""
    torch.manual_seed(0)
    sizes, path = Sizes(128, 9, 1, 9), tmp_path / "large.model"
    state = MSTCN2(58, 6, sizes).state_dict()
    torch.save(state, path, _use_new_zipfile_serialization=as_zip)
    monkeypatch.setattr(loading, "_LARGE_BYTES", 1 << 20)
    sent = pickle.dumps(loading.load_network(path))
    assert len(sent) < 1000
    for steps in (1, 301, 512):
        x = torch.randn(1, 58, steps)
        expected = by_definition(state, x, sizes)[0].numpy()
        np.testing.assert_allclose(pickle.loads(sent)(x[0].T.numpy()).T, expected, atol=2e-5)
    os.utime(path, (0, 0))
    with pytest.raises(WearsegError, match="has changed"):
        pickle.loads(sent)(x[0].T.numpy())


def test_the_reach_is_how_far_one_step_is_felt():
    torch.manual_seed(0)
    network = Network(read_state_dict(saved(MSTCN2(4, 3, SMALL).state_dict()), "m"))
    x = np.random.default_rng(0).normal(size=(60, 4)).astype("f4")
    changed = (network(x) != network(x + 1e4 * (np.arange(60) == 0)[:, None].astype("f4"))).any(axis=1)
    assert np.flatnonzero(changed).max() == network.reach == 4 + 2 + 4 + 1 + 2


def test_the_convolutions_gradient_is_right():
    inputs = [torch.randn(shape, dtype=torch.double, requires_grad=True) for shape in ((5, 2, 3), (4, 3, 2), (2,))]
    assert torch.autograd.gradcheck(lambda *parts: convolve(*parts, (-2, 0, 1, 9)), inputs)


def test_dropout_drops_its_share_and_keeps_the_mean():
    dropped = Dropout(0.25)(torch.ones(8, 50_000).T)
    assert (dropped == 0).float().mean() == pytest.approx(0.25, abs=0.01)
    assert dropped.mean() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("as_zip", [True, False])
def test_both_of_torchs_formats_load_with_views_and_other_precisions(as_zip):
    base = torch.arange(24.0).reshape(4, 6)
    state = {"view": base.T[1:, ::2], "double": base.double(), "half": base.half()}
    loaded = read_state_dict(saved(state, _use_new_zipfile_serialization=as_zip), "m")
    assert {k: v.tolist() for k, v in loaded.items()} == {k: v.tolist() for k, v in state.items()}


def test_pickled_code_is_refused_unrun(tmp_path):
    class Payload:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    with pytest.raises(WearsegError, match="mkdir"):
        read_state_dict(saved({"a": Payload()}), "m")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("change", [None, np.zeros(3, "f4"), np.full(8, np.nan, "f4")])
def test_an_invalid_network_is_refused_by_key(change):
    state = read_state_dict(saved(MSTCN2(4, 3, SMALL).state_dict()), "m") | {"PG.conv_fusion.1.bias": change}
    with pytest.raises(WearsegError, match=r"PG\.conv_fusion\.1\.bias"):
        Network({key: value for key, value in state.items() if value is not None})
