import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearseg import Recording, WearsegError

START, ROWS = 1_760_000_000_000, 6000
ACC = np.column_stack([np.arange(ROWS), np.random.default_rng(0).integers(-999, 999, (ROWS, 2))])
EVEN = START + 10.0 * np.arange(ROWS)


def read(stamps, rows=slice(None)):
    return Recording.from_arrays(stamps[rows], ACC[rows])


def packets(stamps, size):
    return stamps[np.arange(len(stamps)) // size * size]


@given(st.sampled_from([20, 25, 50, 80, 100, 106, 200]), st.integers(1, 150))
def test_packet_stamps_give_the_true_times_and_rate(rate_hz, size):
    true = np.arange(ROWS) * 1000 / rate_hz
    recording = read(packets(np.floor(START + true), size))
    assert recording.rate_hz == pytest.approx(rate_hz, rel=1e-3)
    assert np.abs(recording.time_ms - START - true).max() < 3
    np.testing.assert_array_equal(recording.acc[0], np.arange(ROWS))


def test_bursty_arrivals_and_a_stall_give_an_even_clock():
    delays = np.repeat(np.random.default_rng(1).exponential(30, ROWS // 6), 6)
    delays[3000] = 1500
    recording = read(np.maximum.accumulate(packets(EVEN, 6) + 50 + delays).round())
    assert np.abs(np.diff(recording.time_ms) - 10).max() < 0.2
    assert np.abs(recording.time_ms - EVEN).max() < 70


def test_lost_data_leaves_a_hole_and_does_not_bend_the_rate():
    rows = np.r_[0:2000, 2300:ROWS]
    recording = read(packets(EVEN, 10), rows)
    np.testing.assert_allclose(recording.time_ms - START, EVEN[rows] - START, atol=0.01)
    assert (len(recording.sessions), recording.rate_hz) == (1, pytest.approx(100))


@given(st.sampled_from([1, 10, 100]), st.sets(st.integers(0, 59), min_size=1, max_size=20), st.integers(0, 3))
def test_packets_sent_twice_are_dropped(size, repeated, later):
    order = [p for packet in range(ROWS // size) for p in (packet, packet - later)[: 1 + (packet - later in repeated)]]
    rows = np.add.outer(np.array(order) * size, np.arange(size)).ravel()
    recording = read(packets(EVEN, size), rows)
    np.testing.assert_array_equal(recording.acc[0], np.arange(ROWS))
    assert recording.dropped == ({"sent twice": len(rows) - ROWS} if len(rows) > ROWS else {})


@pytest.mark.parametrize("size", [1, 10])
@pytest.mark.parametrize("rows", [np.r_[0:ROWS, 0:ROWS], np.r_[0:3005, 1005:ROWS]], ids=["file", "stretch"])
def test_a_long_stretch_sent_twice_is_dropped(size, rows):
    recording = read(packets(EVEN, size), rows)
    assert abs(len(recording.time_ms) - ROWS) < size
    assert list(recording.dropped) == ["sent twice"]


def test_a_second_take_of_two_sessions_is_dropped():
    stamps = np.tile(EVEN + 2e9 * (np.arange(ROWS) >= 3000), 2)
    assert Recording.from_arrays(stamps, np.vstack([ACC, ACC + 1])).dropped == {"clock stepped back": ROWS}


def test_equal_rows_of_a_still_watch_are_kept():
    acc = np.column_stack([ACC[:, 1:] // 333, np.full(ROWS, 64)])  # A coarse sensor, at 64 counts per g.
    acc[1000:5000] = 0, 0, 64
    assert len(Recording.from_arrays(packets(EVEN, 10), acc).time_ms) == ROWS


@given(st.integers(0, ROWS - 1), st.sampled_from([-1e12, -1e9, 1e9, 9e12]), st.sampled_from([1, 10]))
def test_one_wild_stamp_costs_one_row(row, error, size):
    stamps = packets(EVEN, size)
    stamps[row] += error
    recording = read(stamps)
    assert recording.dropped == {"wild stamp": 1}
    np.testing.assert_array_equal(recording.acc[0], np.delete(np.arange(ROWS), row))
    assert len(recording.sessions) == 1


@pytest.mark.parametrize(
    "rows",
    [
        np.random.default_rng(2).permutation(ROWS),
        np.arange(ROWS)[::-1],
        np.r_[3000:ROWS, 0:3000],
        np.r_[0:1000, 2000:3000, 1000:2000, 3000:ROWS],
        np.arange(ROWS) ^ 1,
        np.r_[0:100, 101:5000, 100, 5000:ROWS],
        np.r_[0:100, 120:160, 180:200, 100:120, 160:180, 200:ROWS],
    ],
    ids=["shuffled", "reversed", "halves", "blocks", "pairs", "one row far off", "packets overtaken"],
)
def test_rows_out_of_order_are_sorted(rows):
    np.testing.assert_array_equal(read(EVEN, rows).acc[0], np.arange(ROWS))


@pytest.mark.parametrize("size", [1, 10])
def test_a_wild_stamp_inside_the_recording_is_dropped_too(size):
    stamps = packets(EVEN, size)
    stamps[1000] += 30_003
    assert read(stamps).dropped == {"wild stamp": 1}


def test_a_clock_that_steps_back_never_interleaves_two_signals():
    recording = read(EVEN - 5000 * (np.arange(ROWS) >= 3000))
    assert (np.diff(recording.acc[0]) > 0).all()
    assert recording.dropped == {"clock stepped back": pytest.approx(500, abs=1)}
    assert recording.rate_hz == pytest.approx(100, rel=1e-3)


def test_blocks_weeks_apart_are_sessions_with_their_own_rates():
    recording = read(np.r_[EVEN[:3000], START + 2e9 + 20 * np.arange(3000)])
    assert [(s.start, s.stop, round(s.rate_hz)) for s in recording.sessions] == [(0, 3000, 100), (3000, ROWS, 50)]
    assert recording.hours == pytest.approx(90 / 3600, rel=1e-3)


def test_misshapen_arrays_are_refused():
    with pytest.raises(WearsegError, match=r"acc is shaped \(6000, 2\)"):
        Recording.from_arrays(EVEN, ACC[:, :2])


@pytest.mark.parametrize("size", [4, 10])
def test_a_coarse_sensor_s_chance_repeats_are_kept(size):
    flicker = np.random.default_rng(0).integers(0, 2, (ROWS, 1)) + np.array([0, 0, 64])
    assert Recording.from_arrays(packets(EVEN, size), flicker).dropped == {}


@pytest.mark.parametrize("missing", [3, 9, 10, 15])
def test_a_doubled_packet_with_an_unstamped_row_is_kept_once(missing):
    rows = np.repeat(np.arange(ROWS).reshape(-1, 10), 2, axis=0).ravel()
    stamps = packets(EVEN, 10)[rows]
    stamps[missing::200] = np.nan
    recording = Recording.from_arrays(stamps, ACC[rows])
    np.testing.assert_array_equal(recording.acc[0], np.arange(ROWS))


def test_a_packet_resent_under_a_new_timestamp_is_dropped():
    rows = np.r_[0:3030, 3000:3010, 3030:ROWS]
    stamps = packets(EVEN, 10)[rows]
    stamps[3030:3040] = stamps[3029] + 50
    np.testing.assert_array_equal(Recording.from_arrays(stamps, ACC[rows]).acc[0], np.arange(ROWS))


def test_a_burst_from_the_future_does_not_displace_the_true_rows():
    stamps = packets(EVEN, 10)
    stamps[1000:1400] += 30_030
    recording = read(stamps)
    np.testing.assert_array_equal(recording.acc[0], np.r_[0:1000, 1400:ROWS])
    assert recording.dropped == {"wild stamp": 400}


def test_all_is_kept_when_a_poor_link_is_made_good_by_sending_everything_again():
    by_packet = np.arange(ROWS).reshape(-1, 10)
    got_through = by_packet[np.random.default_rng(0).random(len(by_packet)) < 0.2]
    recording = read(packets(EVEN, 10), np.r_[got_through.ravel(), :ROWS])
    np.testing.assert_array_equal(recording.acc[0], np.arange(ROWS))


def test_an_outlier_beside_an_excursion_does_not_hide_it():
    stamps = packets(EVEN, 10)
    stamps[1000:1400] += 1e7
    stamps[1400] += 1e9
    assert read(stamps).dropped == {"wild stamp": 401}


@pytest.mark.parametrize("row_ms", [0.3, 1])
def test_rows_stamped_as_written_leave_lost_packets_as_holes(row_ms):
    rows = np.flatnonzero(np.repeat(np.random.default_rng(0).random(ROWS // 10) > 0.02, 10))
    recording = read(packets(EVEN, 10) + np.floor(np.arange(ROWS) % 10 * row_ms), rows)
    np.testing.assert_allclose(recording.time_ms - START, EVEN[rows] - START, atol=1)


def test_slow_packets_lost_at_equal_distances_are_holes():
    time_ms, rows = START + 40.0 * np.arange(ROWS), np.flatnonzero(np.arange(ROWS) // 10 % 20 != 7)
    np.testing.assert_allclose(read(packets(time_ms, 10), rows).time_ms - START, 40 * rows, atol=1)


def test_timestamps_in_whole_minutes_give_the_rate_by_the_count_of_rows():
    recording = read(START + np.arange(ROWS) // 1500 * 60_000.0)
    assert (len(recording.time_ms), recording.rate_hz) == (ROWS, pytest.approx(25))


def test_a_conflict_is_settled_among_many_outliers():
    stamps = packets(EVEN, 10) - 10_000 * (np.arange(ROWS) >= 3000)
    stamps[::33] += 1e6 * np.arange(1, len(stamps[::33]) + 1)
    assert read(stamps).dropped["clock stepped back"] == pytest.approx(970, abs=10)


@pytest.mark.parametrize("late_packets", [5, 50])
def test_jitter_and_overtaking_are_no_conflict(late_packets):
    rng, by_packet = np.random.default_rng(0), np.arange(ROWS).reshape(-1, 10)
    stamps = packets(EVEN, 10) + np.repeat(rng.integers(0, 200, len(by_packet)), 10)
    arrivals = np.arange(len(by_packet)) + rng.uniform(0, late_packets, len(by_packet))
    assert len(read(stamps, by_packet[np.argsort(arrivals)].ravel()).time_ms) >= 0.99 * ROWS


def on_arrival(every_ms, apart_ms):
    """The link hands over all that has gathered, once in `every_ms`."""
    burst = (EVEN[::10] - START) // every_ms + 1
    place = np.arange(len(burst)) - np.searchsorted(burst, burst)
    return np.repeat(START + burst * every_ms + apart_ms * place, 10)


LATE = np.repeat(np.maximum.accumulate(EVEN[::10] + np.random.default_rng(3).exponential(40, ROWS // 10)), 10).round()
ARRIVALS = {
    **{f"bursts every {ms} ms": on_arrival(ms, apart) for ms, apart in ((300, 3), (500, 15), (2000, 3), (5000, 15))},
    **{f"a link interval of {ms} ms": on_arrival(ms, 0) for ms in (45, 75, 90)},
    "a stall of 15 s": np.maximum(packets(EVEN, 10), (EVEN[2000] <= EVEN) * EVEN[3500]),
    "overlapping row timestamps": LATE + np.arange(ROWS) % 10 * 10,
    "row timestamps in bursts": on_arrival(500, 3) + np.arange(ROWS) % 10 * 10,
}


@pytest.mark.parametrize("name", ARRIVALS)
def test_arrival_times_give_the_rate_by_the_count_of_rows(name):
    recording = read(ARRIVALS[name])
    np.testing.assert_array_equal(recording.acc[0], np.arange(ROWS))
    assert (len(recording.sessions), recording.faults, recording.dropped) == (1, (), {})
    assert recording.rate_hz == pytest.approx(100, rel=0.01)
    assert np.ptp(recording.time_ms - EVEN) < 200  # Nothing shows the part of the delay that all packets share.


def queued(ready_ms, apart_ms):
    """Each packet is sent when it is ready, but no sooner than `apart_ms` after the one before."""
    waited_ms = apart_ms * np.arange(len(ready_ms))
    return np.repeat(np.maximum.accumulate(ready_ms - waited_ms) + waited_ms, 10)


def stalled(packets_ms, first, last):
    return np.maximum(packets_ms, (packets_ms >= packets_ms[first]) * packets_ms[last])


WATCH = START + 9.4 * np.arange(60_000)
PACKETS = WATCH[::10].round()
QUEUES = {
    "bursts of packets 50 ms apart": queued(np.ceil(PACKETS / 300) * 300, 50),
    "bursts in the second half": queued(np.r_[PACKETS[:3000], np.ceil(PACKETS[3000:] / 1000) * 1000], 15),
    "a backlog at the start": queued(stalled(PACKETS, 0, 300), 3),
    "a backlog that drains for minutes": queued(stalled(PACKETS, 2000, 3000), 45),
    "a backlog of a third of the file": queued(stalled(PACKETS, 2000, 3900), 10),
    "a connection interval and one late packet": queued(np.ceil(PACKETS / 45) * 45 + 90 * (PACKETS[99] == PACKETS), 0),
}


@pytest.mark.parametrize("name", QUEUES)
def test_a_link_that_loses_nothing_gives_the_true_rate_and_no_fault(name):
    recording = Recording.from_arrays(QUEUES[name], np.random.default_rng(0).integers(-999, 999, (len(WATCH), 3)))
    assert (len(recording.sessions), recording.faults, recording.dropped) == (1, (), {})
    assert recording.rate_hz == pytest.approx(1000 / 9.4, rel=0.002)
    assert np.ptp(recording.time_ms - WATCH) < 400


def test_a_faster_session_after_a_gap_is_no_backlog():
    stamps = START + np.r_[0:1_200_000:40, 1_400_000:1_500_000:10]
    recording = Recording.from_arrays(stamps, np.random.default_rng(0).integers(-999, 999, (len(stamps), 3)))
    assert [round(session.rate_hz) for session in recording.sessions] == [25, 100]


def test_packets_lost_among_late_ones_leave_holes():
    rows = np.flatnonzero(np.arange(ROWS) // 10 % 150 != 70)
    delays = np.random.default_rng(0).exponential(20, ROWS // 10).round()
    recording = read(queued(EVEN[::10] + delays, 0), rows)
    assert np.quantile(np.abs(recording.time_ms - EVEN[rows]), 0.95) < 20


def test_overlapping_packets_of_uneven_size_keep_their_order():
    rng = np.random.default_rng(0)
    edges = np.r_[0, np.cumsum(rng.integers(9, 12, ROWS))]
    numbers = np.searchsorted(edges, np.arange(ROWS), "right") - 1
    firsts = edges[numbers]
    stamps = np.round(WATCH[firsts] + rng.uniform(0, 40, ROWS)[numbers]) + 10 * (np.arange(ROWS) - firsts)
    np.testing.assert_array_equal(read(stamps).acc[0], np.arange(ROWS))


def test_a_packet_resent_within_a_burst_under_one_timestamp_is_dropped():
    sent = np.sort(np.r_[: ROWS // 10, 2 : ROWS // 10 : 25])
    recording = read(on_arrival(500, 0), np.add.outer(10 * sent, np.arange(10)).ravel())
    np.testing.assert_array_equal(recording.acc[0], np.arange(ROWS))


def test_rows_in_order_in_bursts_of_any_size_keep_their_timestamps():
    sizes = np.random.default_rng(0).choice([2, 3, 4], ROWS, p=[0.15, 0.15, 0.7])
    firsts = np.repeat(np.cumsum(sizes) - sizes, sizes)[:ROWS]
    held = ACC[np.arange(ROWS) // 2 * 2]  # Equal rows would pass for copies if they were given one timestamp.
    held[::3] = ACC[::3]
    assert Recording.from_arrays(EVEN[firsts] + 3 * (np.arange(ROWS) - firsts), held).dropped == {}


@pytest.mark.parametrize("rate_hz", [128, 200])
def test_a_faster_device_that_loses_a_quarter_of_its_packets_keeps_its_rate(rate_hz):
    time_ms = START + np.arange(ROWS) * 1000 / rate_hz
    rows = np.flatnonzero(np.arange(ROWS) % 400 < 300)
    assert read(packets(time_ms.round(), 10), rows).rate_hz == pytest.approx(rate_hz, rel=0.002)
