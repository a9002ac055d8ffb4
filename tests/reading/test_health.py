"""A failing sensor is named, and costs no valid bout; a valid one is left in peace."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from wearseg import Recording, Segmenter
from wearseg.artifacts import read_meta
from wearseg.commands.cli import main
from wearseg.features import FeatureSpec, extract, feature_names
from wearseg.features.grid import to_grid
from wearseg.features.measured_units import counts_per_g, gyro_per_dps, holds_gravity
from wearseg.inspection import concerns, damage, odd_gyro_units
from wearseg.reading.health import faults
from wearseg.scoring import match
from wearseg.simulate import COUNTS_PER_DEG_S, simulate, write_watch_file

RELEASED = Path(__file__).parent.parent / "released" / "default"
HZ = 25
TIME, COUNTS, BOUTS = simulate(1, minutes=20, rate_hz=HZ)
ROWS = len(TIME)
ACC, GYRO, BOTH = slice(0, 3), slice(3, 6), slice(0, 6)


def read(time_ms=TIME, counts=COUNTS):
    return Recording.from_arrays(time_ms, counts[:, :3], counts[:, 3:])


ONE_G = counts_per_g(read())


@cache
def segmenter():
    return Segmenter()


def inject(kind, sensor, start, stop, rng):
    """The damaged stamps and counts, and the fault that they should give."""
    counts, kept = COUNTS.copy(), np.ones(ROWS, bool)
    part = counts[start:stop, sensor]
    expected = faults.DEAD_GYRO if sensor == GYRO else faults.STUCK
    if kind == "stuck":
        part[:] = rng.choice([-1, 32767, -32768, round(0.2 * ONE_G)])
    elif kind == "noisy last bit":
        part[:] = rng.integers(2 * ONE_G, 3 * ONE_G, part.shape[1]) + rng.integers(-1, 2, part.shape)
    elif kind == "last sample held":
        part[:] = part[0]
    elif kind == "one axis":
        part[:, rng.integers(3)] = 32767
        expected = faults.DEAD_GYRO if sensor == GYRO else faults.STUCK_AXIS
    elif kind == "zeros":
        part[:] = 0
        expected = faults.DEAD_GYRO if sensor == GYRO else faults.ZEROS
    elif kind == "one row a second":
        kept[start:stop] = np.arange(stop - start) % HZ == 0
        expected = faults.SPARSE
    elif kind == "unsigned":
        counts[:, sensor] %= 65536
        expected = faults.UNSIGNED_GYRO if sensor == GYRO else faults.UNSIGNED_ACC
    return TIME[kept], counts[kept], expected


def found_bouts(recording):
    found = segmenter().predict(recording).segments
    return [BOUTS[index] for index in sorted(match(found, BOUTS).values())]


KINDS = ["stuck", "noisy last bit", "last sample held", "one axis", "zeros", "one row a second", "unsigned"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sensor", [ACC, GYRO, BOTH], ids=["acc", "gyro", "both"])
def test_a_random_fault_is_named_and_costs_no_valid_bout(kind, sensor):
    rng = np.random.default_rng([KINDS.index(kind), sensor.start, sensor.stop])
    length = rng.integers(60 * HZ, ROWS // 2)
    start = rng.integers(ROWS - length)
    time_ms, counts, expected = inject(kind, sensor, start, start + length, rng)
    recording = read(time_ms, counts)

    assert any(expected.cause in line for line in damage(recording))
    assert counts_per_g(recording) == pytest.approx(ONE_G, rel=0.02)
    if not expected.repaired:
        named = sum(fault.seconds for fault in recording.faults if fault.cause == expected.cause)
        assert named == pytest.approx(length / HZ, abs=3)  # Sparse rows leave a second open at each end.
    is_lost = expected.sensor == "acc" and not expected.repaired
    valid = [b for b in BOUTS if not is_lost or b.end_ms < TIME[start] or b.start_ms > TIME[start + length - 1]]
    assert set(valid) & set(found_bouts(read())) <= set(found_bouts(recording))


@pytest.mark.parametrize("sensor", [ACC, GYRO, BOTH])
def test_zeros_in_scattered_seconds_cost_no_bout(sensor):
    counts = COUNTS.copy()
    counts[np.repeat(np.random.default_rng(0).random(ROWS // HZ) < 0.1, HZ), sensor] = 0
    recording = read(TIME, counts)
    assert len(damage(recording)) == 1
    assert found_bouts(recording) == found_bouts(read())


@pytest.mark.parametrize(
    ("lost_ms", "every_ms", "packet"),
    [(1000, 10_000, 1), (1000, 10_000, 5), (120, 1000, 1), (400, 2000, 5), (1000, 2000, 1), (1000, 2000, 5)],
)
def test_regular_losses_keep_the_rate_and_the_stamps(lost_ms, every_ms, packet):
    stamps = TIME[np.arange(ROWS) // packet * packet]
    kept = (stamps - TIME[0]) % every_ms >= lost_ms
    recording = read(stamps[kept], COUNTS[kept])
    assert recording.rate_hz == pytest.approx(HZ)
    np.testing.assert_allclose(recording.time_ms - TIME[0], TIME[kept] - TIME[0], atol=0.01)
    assert [faults.LOST.cause in line for line in damage(recording)] == [True]


@pytest.mark.parametrize("every_ms", [10_000, 3000])
def test_regular_losses_show_through_late_arrivals(every_ms):
    stamps = np.maximum.accumulate(TIME + np.random.default_rng(0).exponential(25, ROWS).round())
    kept = (TIME - TIME[0]) % every_ms >= 1000
    recording = read(stamps[kept], COUNTS[kept])
    assert recording.rate_hz == pytest.approx(HZ, rel=0.01)
    assert np.abs(recording.time_ms - TIME[kept]).max() < 100


def test_a_change_of_rate_starts_a_session():
    kept = (np.arange(ROWS) < ROWS // 2) | (np.arange(ROWS) % 2 == 0)
    assert [session.rate_hz for session in read(TIME[kept], COUNTS[kept]).sessions] == pytest.approx([25, 12.5])


def test_a_hole_is_filled_with_the_movement_around_it():
    spec, start = FeatureSpec(rate_hz=25), int(np.searchsorted(TIME, BOUTS[0].start_ms)) + 500
    kept = np.r_[0:start, start + HZ : ROWS]
    whole, holed = (to_grid(r, r.sessions[0], spec, ONE_G) for r in (read(), read(TIME[kept], COUNTS[kept])))
    hole = slice(start, start + HZ)
    assert np.abs(holed - whole)[:3, hole].mean() < 0.5 * whole[:3, start - 200 : start].std(axis=1).mean()


@pytest.mark.parametrize("row", [ROWS // 5, ROWS // 3, 3 * ROWS // 5, 9 * ROWS // 10])
@pytest.mark.parametrize("factor", [2, 0.25])
def test_a_change_of_range_is_followed(row, factor):
    counts = COUNTS.astype(float)
    counts[row:, ACC] *= factor
    recording = read(TIME, counts)
    is_right = np.abs(recording.acc.T / counts_per_g(recording) - COUNTS[:, ACC] / ONE_G).max(axis=1) < 0.05
    assert (~is_right).sum() < 2 * HZ
    assert [faults.RANGE_CHANGE.cause in line for line in damage(recording)] == [True]


@pytest.mark.parametrize(("bits", "divisor"), [(16, 1), (12, 16)])
def test_unsigned_counts_are_repaired_and_counted(bits, divisor):
    signed = COUNTS // divisor
    recording = read(TIME, signed % 2**bits)
    np.testing.assert_array_equal(np.vstack([recording.acc, recording.gyro]).T, signed)
    assert recording.repaired[faults.UNSIGNED_ACC.cause] > 0.9 * ROWS


@pytest.mark.parametrize("spec", [FeatureSpec(), FeatureSpec("classic", normalise=True)], ids=["robust", "classic"])
def test_a_dead_gyroscope_gives_no_features_there(spec):
    counts = COUNTS.astype(float)
    counts[3000:, GYRO] = np.nan
    windows = extract(read(TIME[:6000], counts[:6000]), spec)
    is_gyro = np.char.startswith(feature_names(spec), "gyro")
    assert np.isnan(windows.features[windows.centre_ms > TIME[3050]][:, is_gyro]).all()
    assert np.isfinite(windows.features[windows.centre_ms < TIME[2950]]).all()
    assert np.isfinite(windows.features[:, ~is_gyro]).all()


def lying_still(noise):
    still = np.r_[0, 0, ONE_G, 0, 0, 0] + np.random.default_rng(0).normal(0, noise, (ROWS // 2, 6))
    return np.vstack([COUNTS[: ROWS // 2], still.round()])


SOUND = {
    "clean": COUNTS,
    "lying still": lying_still(2),
    "coarse, and lying still": (lying_still(2) / 64).round() * 64,
    "clipped": COUNTS.clip(-1.5 * ONE_G, 1.5 * ONE_G),
    "in g": COUNTS / ONE_G,
    "more than 16 bits": COUNTS * 9,
}


@pytest.mark.parametrize("name", SOUND)
def test_these_are_no_faults(name):
    recording = read(TIME, SOUND[name])
    assert (recording.faults, damage(recording), len(recording.time_ms)) == ((), [], ROWS)


def test_no_clean_public_recording_is_warned_of(real_data):
    for path in sorted((real_data / "continuous").glob("*/*.npz"))[::6]:
        with np.load(path) as packed:
            counts = packed["counts"].T
            gyro = counts[:, 3:] if counts.shape[1] == 6 else None
            recording = Recording.from_arrays(np.cumsum(packed["step_ms"]), counts[:, :3], gyro)
        assert (damage(recording), holds_gravity(recording)) == ([], True), path


def test_a_file_with_nothing_valid_is_kept_and_named():
    assert "its accelerometer never changes" in damage(read(TIME, np.full_like(COUNTS, -1)))


def test_the_gyroscope_s_unit_is_measured():
    time_ms, counts, _ = simulate(2, minutes=6, rate_hz=50)
    units = {size: gyro_per_dps(read(time_ms, counts * np.repeat([1, size], 3))) for size in (1, 1.1, 1 / 57.3)}
    assert units[1] == pytest.approx(COUNTS_PER_DEG_S, rel=1 / 3)
    assert list(odd_gyro_units(units)) == [1 / 57.3]


@pytest.mark.parametrize(("size", "words"), [(1, None), (1 / 57.3, "less"), (16.4, "more")])
def test_old_artefacts_notice_another_gyroscope_unit(size, words):
    warnings = [w for w in concerns(read(TIME, COUNTS * np.repeat([1, size], 3)), read_meta(RELEASED)) if "gyro" in w]
    assert [words in warning for warning in warnings] == ([True] if words else [])


def test_a_signal_without_gravity_is_flagged():
    recording = read()
    smooth = np.array([np.convolve(axis, np.ones(HZ) / HZ, "same") for axis in recording.acc], np.float32)
    warnings = concerns(replace(recording, acc=recording.acc - smooth), read_meta(RELEASED))
    assert any("no gravity" in warning for warning in warnings)


def test_console_inspect_and_report_name_the_fault(tmp_path, capsys):
    counts = COUNTS[:9000].copy()
    counts[6000:] = -1
    write_watch_file(tmp_path / "p.txt", TIME[:9000], counts)
    page, words = tmp_path / "page.html", "the accelerometer is stuck for 2.0 min (that time is treated as missing"
    main(["run", "--test-data-dir", str(tmp_path), "--out-xlsx", str(tmp_path / "out.xlsx"), "--report", str(page)])
    assert capsys.readouterr().err.count(words) == 1
    assert page.read_text("utf-8").count('class="fault"') == 1
    main(["inspect", str(tmp_path / "p.txt")])
    assert words in capsys.readouterr().out


@pytest.mark.parametrize("axes", [ACC, slice(1, 2)], ids=["all axes", "one axis"])
def test_error_codes_are_dropped_and_named(axes):
    counts, is_code = COUNTS.copy(), np.random.default_rng(0).random(ROWS) < 0.01
    counts[is_code, axes] = -32768
    recording = read(TIME, counts)
    assert is_code.sum() * 0.8 < recording.dropped[faults.ERROR_CODE.cause] <= is_code.sum()
    assert [faults.ERROR_CODE.cause in line for line in damage(recording)] == [True]
    assert found_bouts(recording) == found_bouts(read())


@pytest.mark.parametrize(("bits", "divisor"), [(16, 1), (12, 16)])
def test_one_garbled_value_does_not_hide_unsigned_counts(bits, divisor):
    signed = COUNTS // divisor
    counts = signed % 2**bits
    counts[500, 0] = 123456
    np.testing.assert_array_equal(read(TIME, counts).acc.T, np.delete(signed, 500, axis=0)[:, ACC])
