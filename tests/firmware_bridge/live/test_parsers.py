"""What must hold of every driver, whatever bytes it is given."""

from itertools import pairwise
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latentwalk.firmware_bridge.drivers.polar_frames import parse_frame
from latentwalk.firmware_bridge.emulation.polar import pack_deltas
from latentwalk.firmware_bridge.live.clock import SensorClock
from support.devices import driver_of, rows_of
from support.fuzzing import FRAMINGS, STREAMS, after_garbage, flood, has_recovered, held_bytes, sound_frames


@pytest.mark.parametrize("framing", STREAMS)
@given(cuts=st.lists(st.integers(0, 1500), max_size=60))
def test_where_the_bytes_are_cut_changes_nothing(framing, cuts):
    stream = b"".join(frame.data for frame in sound_frames(framing))[:1500]
    whole, cut = (driver_of(STREAMS[framing][0]) for _ in range(2))
    outputs = [out for a, b in pairwise([0, *sorted(cuts), 1500]) for out in cut.receive(stream[a:b])]
    assert len(rows_of(outputs)) > 10
    np.testing.assert_array_equal(rows_of(outputs), rows_of(whole.receive(stream)))


@pytest.mark.parametrize("framing", FRAMINGS)
@settings(max_examples=5)
@given(seed=st.integers(0, 10**6))
def test_it_finds_its_step_again_after_garbage(framing, seed):
    assert has_recovered(framing, after_garbage(framing, Random(seed)))


@pytest.mark.parametrize("framing", FRAMINGS)
def test_spoilt_frames_raise_nothing_and_give_only_finite_rows(framing):
    held, _ = flood(framing, Random(1), 100 if framing == "Sensor Logger" else 2000)
    assert held < 1e6


@pytest.mark.parametrize("framing", STREAMS)
@pytest.mark.parametrize("unit", [b"\x00", b"9", b"\x55", b"\x55\x61", b"1,"])
def test_an_endless_frame_is_not_kept(framing, unit):
    driver = driver_of(STREAMS[framing][0])
    for _ in range(20):
        driver.receive(unit * 500)
    assert held_bytes(driver) < 9000


@given(st.lists(st.tuples(*[st.integers(-32768, 32767)] * 3), min_size=1, max_size=60))
def test_polar_deltas_of_any_width(counts):
    frame = parse_frame(b"\x05" + bytes(8) + b"\x80" + pack_deltas(counts), {})
    np.testing.assert_allclose(np.degrees(frame.rows), counts, atol=1e-6)


@given(
    st.lists(st.tuples(st.none() | st.floats() | st.floats(0, 9), st.floats(0, 20)), max_size=60),
    st.booleans(),
    st.sampled_from([0, 5.12]),
    st.sampled_from([0, 50]),
)
def test_a_clock_never_runs_backwards(stamps_and_pauses, shared, wrap_s, rate_hz):
    clock, arrival_s, times_s = SensorClock(shared=shared), 0.0, []
    for stamp_s, pause_s in stamps_and_pauses:
        arrival_s += pause_s
        stamps_s = None if stamp_s is None else [stamp_s]
        times_s += clock.stamp(1, stamps_s, arrival_s, rate_hz=rate_hz, wrap_s=wrap_s)
    assert np.isfinite(times_s).all()
    assert (np.diff(times_s) >= 0).all()
