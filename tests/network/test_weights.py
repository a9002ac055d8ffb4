import argparse
import io
import os
from pathlib import Path

import numpy as np
import pytest
import torch

from wearseg import WearsegError
from wearseg.network.weights import read_state_dict

LAYER = torch.nn.Linear(3, 2)
STATE = {"weight": torch.tensor([[0.5, -1.25, 3], [2**-10, 0, 96]]), "bias": torch.tensor([1.0, -2.0])}
LAYER.load_state_dict(STATE)


def read(saved, **options):
    torch.save(saved, file := io.BytesIO(), **options)
    return {key: values.tolist() for key, values in read_state_dict(file.getvalue(), "m").items()}


def prefixed(prefix):
    return {prefix + key: values for key, values in STATE.items()}


def whole_training_state():
    layer = torch.nn.Linear(3, 2)
    optimiser = torch.optim.Adam(layer.parameters())
    layer(torch.ones(3)).sum().backward()
    optimiser.step()
    return {
        "optimizer": optimiser.state_dict(),
        "scheduler": torch.optim.lr_scheduler.MultiStepLR(optimiser, [3]).state_dict(),
        "ema": layer.state_dict(),
        "model": STATE,
        "loss": torch.tensor(0.1),
        "random": torch.get_rng_state(),
        "args": argparse.Namespace(out=Path("a"), device=torch.device("cpu"), version=torch.__version__),
    }


@pytest.mark.parametrize("as_zip", [True, False])
@pytest.mark.parametrize(
    "saved",
    [
        {"state_dict": STATE, "epoch": 3, "best": np.float64(0.9), "history": np.arange(3), np.int64(1): {2}},
        {"run": {"anything": prefixed("module.")}},
        {**STATE, "epoch": 3},
        prefixed("module._orig_mod."),
        dict(LAYER.named_parameters()),
        torch.optim.swa_utils.AveragedModel(LAYER).state_dict(),
        {key: values.half() for key, values in STATE.items()},
        {key: torch.nn.Parameter(values.bfloat16()) for key, values in STATE.items()},
        whole_training_state(),
    ],
)
def test_checkpoints_as_people_save_them(saved, as_zip):
    assert read(saved, _use_new_zipfile_serialization=as_zip) == {key: v.tolist() for key, v in STATE.items()}


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        ({"a": STATE, "b": dict(STATE)}, "several networks: a, b"),
        ({"epoch": 3}, "no dict of tensors"),
        (LAYER, "Linear"),
    ],
)
def test_what_has_no_single_state_dict_is_refused_by_cause(saved, cause):
    with pytest.raises(WearsegError, match=cause):
        read(saved)


def test_code_beside_the_weights_is_not_run(tmp_path):
    class Payload:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    with pytest.raises(WearsegError, match="mkdir"):
        read({"state_dict": STATE, "notes": np.array([Payload()])})
    assert not (tmp_path / "ran").exists()
