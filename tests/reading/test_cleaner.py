"""However a signal is cut into pushes, it is cleaned like the whole file."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wearseg import Recording
from wearseg.reading.blocks import block_from_arrays, concatenate
from wearseg.reading.cleaner import Cleaner
from wearseg.simulate import simulate

TIME, COUNTS, _ = simulate(3, minutes=4, rate_hz=50)
ROWS = len(TIME)
PACKETS = TIME[np.arange(ROWS) // 10 * 10]


def changed(rows, columns, value):
    counts = COUNTS.astype(float)
    counts[rows, columns] = value
    return PACKETS, counts


def reordered(rows):
    return PACKETS[rows], COUNTS[rows]


SIGNALS = {
    "clean": (TIME, COUNTS),
    "late packet": reordered(np.r_[0:3000, 3010:3100, 3000:3010, 3100:ROWS]),
    "doubled packets": reordered(np.r_[0:3000, 2990:5000, 4900:ROWS]),
    "dropouts": reordered(np.r_[0:3000, 3100:6000, 8000:ROWS]),
    "wild stamp": (PACKETS + 1e9 * (np.arange(ROWS) == 4000), COUNTS),
    "stuck": changed(slice(3000, 8000), slice(0, 6), 32767),
    "stuck from the start": changed(slice(0, 3000), slice(0, 6), -1),
    "zeros": changed(slice(3000, 3050), slice(0, 6), 0),
    "dead gyroscope": changed(slice(6000, ROWS), slice(3, 6), 0),
    "unsigned": (PACKETS, COUNTS % 65536),
}


def push_all(cleaner, time_ms, counts, cuts):
    parts = zip(np.split(time_ms, cuts), np.split(counts, cuts), strict=True)
    return [piece for t, c in parts for piece in cleaner.push(block_from_arrays(t, c[:, :3], c[:, 3:]))]


@pytest.mark.parametrize("name", SIGNALS)
@settings(max_examples=2)
@given(st.integers(0, 2**32))
def test_pushes_agree_with_the_whole(name, seed):
    time_ms, counts = SIGNALS[name]
    whole = Recording.from_arrays(time_ms, counts[:, :3], counts[:, 3:])
    rng, cleaner = np.random.default_rng(seed), Cleaner()
    pieces = push_all(cleaner, time_ms, counts, np.sort(rng.integers(0, ROWS, rng.choice([5, 300])))) + cleaner.close()
    rows = concatenate(pieces)
    np.testing.assert_array_equal(rows.acc, whole.acc)
    np.testing.assert_allclose(rows.time_ms - TIME[0], whole.time_ms - TIME[0], atol=25)
    assert sum(piece.starts_session for piece in pieces) == len(whole.sessions)
    assert sum(cleaner.dropped.values()) == sum(whole.dropped.values())
    for fault in whole.faults:
        seconds = sum(live.seconds for live in cleaner.faults if live.cause == fault.cause)
        assert fault.repaired or seconds == pytest.approx(fault.seconds, abs=1)


def test_it_lags_by_seconds_and_keeps_little():
    cleaner, sizes = Cleaner(), []
    for rows in np.split(np.arange(ROWS), 2):
        pieces = push_all(cleaner, TIME[rows], COUNTS[rows], np.arange(0, len(rows), 50))
        assert TIME[rows[-1]] - pieces[-1].time_ms[-1] < 9000
        sizes.append(len(pickle.dumps(cleaner)))
    assert sizes[1] < 1.1 * sizes[0] < COUNTS.nbytes / 4
