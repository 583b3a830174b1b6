from binascii import crc_hqx

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from latentwalk.core.samples import ACC, GYR
from latentwalk.firmware_bridge import LatentwalkError, Samples, read_recording
from latentwalk.firmware_bridge.drivers import Battery, Fault, Loss, Readings, Send, Trouble
from latentwalk.firmware_bridge.simulation.walker import simulate_walker
from latentwalk.firmware_bridge.walker.channels import LOADS, SPEED, TURN_RATE, WALKER
from latentwalk.firmware_bridge.walker.driver import PROTOCOL
from latentwalk.firmware_bridge.walker.frames import (
    Identity,
    LoadCalibration,
    Sample,
    WalkerFrameParser,
    encode,
)
from support import ROOT
from support.walker import over_the_wire, received, sent, walker_settings

WALK = simulate_walker([("walking_forward", 4), ("turning_left", 3), ("walking_backward", 3)], extras=True)
DESCRIPTION = encode(0, LoadCalibration()) + encode(0, Identity())


def stream(loads_n, wheel=lambda n: 0):
    counts = np.round(np.asarray(loads_n) * 40).astype(int).tolist()
    return DESCRIPTION + b"".join(
        encode(n, Sample(0, 0, 4096, *row, wheel(n))) for n, row in enumerate(counts)
    )


def test_the_bytes_of_version_1_still_read():
    outputs = PROTOCOL.driver(walker_settings()).receive((ROOT / "tests/formats/walker-v1.bin").read_bytes())
    assert outputs[0] == Battery(0.87)
    assert outputs[1].channels == (*WALKER, *GYR, TURN_RATE)
    expected = [0, 0, 9.80665, 10, 20, 30, 40, 0.6136, 0, 0, 0.1745, 1.0957]
    assert outputs[1].rows[-1] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("channels", [ACC, (*ACC, *GYR), WALKER, WALK.channels])
def test_a_recording_survives_the_wire(channels):
    frames = sent(WALK.select(channels))
    assert {len(frame) for frame in frames} == {20}
    heard = received(frames)
    assert heard.channels == channels
    np.testing.assert_allclose(heard.time_s, WALK.time_s)
    for name in channels:
        # The wheels are differenced over five samples, which delays them by two.
        delay, slack = (2, 0.05) if name in (SPEED, TURN_RATE) else (0, 0.013 if name in LOADS else 0.002)
        error = heard.columns((name,))[10:] - WALK.columns((name,))[10 - delay : len(WALK) - delay]
        assert np.abs(error).max() < slack, name


@given(st.lists(st.integers(0, 2000), max_size=12))
def test_cuts_change_nothing(cuts):
    data = b"".join(sent(WALK[:48]))
    pieces = [data[start:end] for start, end in zip([0, *sorted(cuts)], [*sorted(cuts), None], strict=True)]
    np.testing.assert_array_equal(received(pieces).values, received([data]).values)


@given(st.integers(0, 399), st.integers(0, 30), st.binary(max_size=60))
def test_damage_costs_only_the_frames_it_touches(at, dropped, junk):
    frames = [(n, Sample(n, 0xA5, -23131, 1, 2, 3, 4, 0xA5A5)) for n in range(24)]
    data = b"".join(encode(*frame) for frame in frames)
    messages, _ = WalkerFrameParser().push(data[:at] + junk + data[at + dropped :])
    untouched = [frame for frame in frames if not (at - 20 < frame[0] * 20 < at + dropped)]
    assert set(untouched) <= set(messages) <= set(frames)


def test_every_flipped_bit_is_caught_and_counted():
    good = encode(1, Sample(1, 2, 3, 4, 5, 6, 7, 8))
    for bit in range(160):
        bad = (int.from_bytes(good) ^ 1 << bit).to_bytes(20)
        assert PROTOCOL.driver(walker_settings()).receive(DESCRIPTION + bad + good)[0] == Loss(damaged=1)
        assert len(WalkerFrameParser().push(bad + good)[0]) == 1


@given(st.lists(st.tuples(st.integers(0xA5, 0xAF), st.binary(min_size=17, max_size=17)), max_size=30))
def test_any_well_sealed_frames_give_finite_rows(bodies):
    driver = PROTOCOL.driver(walker_settings())
    frames = [bytes([kind]) + body[:1] + bytes([body[1] % 3]) + body[2:] for kind, body in bodies]
    outputs = [*driver.receive(b"".join(f + crc_hqx(f, 0xFFFF).to_bytes(2, "little") for f in frames))]
    for output in [*outputs, *driver.flush()]:
        assert not isinstance(output, Readings) or np.isfinite(output.rows).all()


def test_samples_wait_for_the_description_and_none_is_lost():
    frames = sent(WALK.select(WALKER))
    driver = PROTOCOL.driver(walker_settings())
    assert driver.start() == driver.tick() == (Send(b"?"),)
    assert driver.receive(b"".join(frames[2:40])) == []
    np.testing.assert_array_equal(received(frames[2:]).values, received(frames).values)


def test_a_walker_that_never_describes_itself_is_heard_with_a_fault():
    driver = PROTOCOL.driver(walker_settings())
    fault, readings = driver.receive(stream(np.zeros((200, 4)))[40:])
    assert (fault.reason, len(readings.rows)) == ("uncalibrated", 200)
    assert driver.receive(DESCRIPTION) == [Fault("uncalibrated", "")]


@pytest.mark.parametrize(
    ("identity", "words"), [(Identity(version=2), "version 2"), (Identity(rate_hz=0), "0 for rate_hz")]
)
def test_an_identity_that_cannot_be_honoured_stops_the_samples(identity, words):
    (trouble,) = PROTOCOL.driver(walker_settings()).receive(
        encode(0, identity) + stream(np.zeros((200, 4)))[40:]
    )
    assert isinstance(trouble, Trouble)
    assert words in trouble.message


@pytest.mark.parametrize("step", [20, -20])
def test_speed_is_steady_across_the_counters_wrap_and_lost_frames(step):
    data = stream(np.zeros((400, 4)), lambda n: (step * (n - 200)) % 65536)
    speed_mps = received([data[:3000], data[3200:]]).columns((SPEED,))
    np.testing.assert_allclose(speed_mps[1:], step * 50 * np.pi * 0.2 / 1024)


def test_a_reset_counter_makes_no_spike():
    data = stream(np.zeros((100, 4)), lambda n: 9000 + 10 * n if n < 50 else 10 * n)
    assert received([data]).columns((SPEED,)).max() < 0.31


def test_the_users_corrections_apply():
    data = stream(np.tile([11.0, 22, 33, 44], (9, 1)), lambda n: 10 * n)
    heard = received([data], load_zero_n="1,2,3,4", load_gain=2, wheel_diameter_m=0.1, wheel_counts=500)
    assert heard.values[-1, 3:] == pytest.approx([20, 40, 60, 80, np.pi / 10])
    with pytest.raises(ValueError, match="four"):
        walker_settings(load_gain="1,2")


@pytest.mark.parametrize(("load_n", "waver_n"), [(40, 0), (3, 0), (1.5, 1.5)])
def test_someone_leaning_from_the_start_is_never_zeroed(load_n, waver_n):
    loads_n = load_n + waver_n * np.sin(np.arange(3000) / 10)[:, None] * np.ones(4)
    np.testing.assert_allclose(received([stream(loads_n)]).columns(LOADS), loads_n, atol=0.02)


def test_drift_is_followed_while_it_stands_alone():
    drift_n = np.linspace(0, 1, 6000)[:, None] * [6, -6, 3, 5]
    assert np.abs(received([stream(drift_n)]).columns(LOADS)).max() < 0.6
    assert received([stream(drift_n)], trim_drift=False).columns(LOADS).max() == 6


def test_the_emulator_needs_acceleration():
    with pytest.raises(LatentwalkError, match="always sends"):
        sent(Samples(np.zeros(1), np.zeros((1, 4)), LOADS))


@pytest.mark.parametrize(("name", "leftward"), [("LT", 1), ("RT", -1)])
def test_a_real_rollators_speed_and_turn_through_the_wire(data, name, leftward):
    heard, reference_mps = over_the_wire(read_recording(data / f"rollator_turns/{name}.mat").sensor())
    assert np.sqrt(np.mean((heard.columns((SPEED,))[:, 0] - reference_mps) ** 2)) < 0.03
    assert leftward * np.degrees(heard.columns((TURN_RATE,)).sum() / 50) > 60
