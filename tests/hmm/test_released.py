"""Models that release 49e59c3 fitted on simulated data give what they gave."""

import json
from pathlib import Path

import numpy as np

from wearseg import Recording, hmm

HERE = Path(__file__).parent / "released"
EXPECTED = json.loads((HERE / "expected.json").read_text("utf-8"))


def test_a_model_of_tables():
    assert hmm.load(HERE / "table.npz").predict(EXPECTED["features"]).tolist() == EXPECTED["states"]


def test_a_model_of_recordings():
    with np.load(HERE.parent.parent / "released" / "simulated.npz") as saved:
        recording = Recording.from_arrays(saved["time_ms"], saved["counts"][:, :3], saved["counts"][:, 3:])
    found = hmm.segment(hmm.load(HERE / "recordings.npz"), recording)
    assert [list(segment[:3]) for segment in found] == EXPECTED["segments"]
