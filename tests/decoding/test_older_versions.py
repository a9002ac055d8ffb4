"""Small runs with the segments that their release gave.

Release fc08d49 trained `version_2/`. Release a565a0d wrote the settings in `version_3/` for the same weights.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from wearseg import Recording, Segmenter

HERE = Path(__file__).parent


@pytest.mark.parametrize("case", ["as recorded", "dropouts", "twice"])
@pytest.mark.parametrize("version", ["version_2", "version_3"])
def test_an_older_run_gives_the_segments_that_it_gave(version, case, tmp_path):
    for source in ("version_2", version):
        shutil.copytree(HERE / source, tmp_path, dirs_exist_ok=True)
    with np.load(HERE.parent / "released/simulated.npz") as saved:
        time_ms, counts = saved["time_ms"], saved["counts"]
    if case == "dropouts":
        kept = np.arange(len(time_ms)) % 2000 > 200
        time_ms, counts = time_ms[kept], counts[kept]
    if case == "twice":
        time_ms, counts = time_ms[0] + 40 * np.arange(2 * len(time_ms)), np.vstack([counts, counts[::-1]])
    found = Segmenter(tmp_path).predict(Recording.from_arrays(time_ms, counts[:, :3], counts[:, 3:])).segments
    assert [list(segment[:3]) for segment in found] == json.loads((tmp_path / "segments.json").read_text("utf-8"))[case]
