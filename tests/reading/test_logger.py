"""Whatever the logger did, the reader gives back what the sensor measured. `benchmarks/logger.py` is the long mode."""

from dataclasses import replace

import numpy as np
import pytest

from tests.logger import QUIRKS, check, draw


@pytest.mark.parametrize("quirk", QUIRKS)
def test_each_quirk_among_others(quirk, tmp_path):
    seed = QUIRKS.index(quirk)
    others = np.random.default_rng(seed).choice(QUIRKS, 3).tolist()
    assert check(draw(seed, [quirk, *others]), tmp_path / "p.txt", with_stream=seed % 3 == 0) == []


FOUND = (
    1348, 2278, 2812, 3016, 3563, 4457, 5557, 6083, 6383, 6686, 7390, 7539, 7645, 7704, 8369, 8924, 9163, 9234,
    9545, 11070, 12865, 13481, 14457, 14888, 15501, 16202, 17288, 17961, 19554, 19654, 21213, 22254, 22958, 23441,
    24719, 27510, 35621, 35948,
)  # fmt: skip
FOUND_IN_A_STREAM = (16432, 27484)


@pytest.mark.parametrize("seed", FOUND + FOUND_IN_A_STREAM)
def test_cases_that_the_long_mode_found(seed, tmp_path):
    assert check(draw(seed), tmp_path / "p.txt", with_stream=seed in FOUND_IN_A_STREAM) == []


def test_a_stream_keeps_a_backlog_whose_batch_starts_within_a_packet(tmp_path):
    assert check(draw(2, ["long_stall", "row_stamps", "error_codes"]), tmp_path / "p.txt") == []


@pytest.mark.parametrize("seed", range(3))
def test_a_clean_file_is_untouched(seed, tmp_path):
    assert check(draw(seed, []), tmp_path / "p.txt") == []


def test_the_checks_notice_a_file_that_does_not_hold_the_truth(tmp_path):
    case = draw(0, [])
    samples = case.samples
    lies = {
        "lost": replace(case, data=case.data[: len(case.data) // 2].rpartition(b"\n")[0]),
        "changed": replace(case, samples=replace(samples, counts=samples.counts + 1)),
        "mistimed": replace(case, samples=replace(samples, time_ms=samples.time_ms + 1000)),
        "disordered": replace(case, samples=replace(samples, time_ms=np.roll(samples.time_ms, 1000))),
    }
    for kind, lie in lies.items():
        assert any(failure.startswith(kind) for failure in check(lie, tmp_path / "p.txt", with_stream=False))
