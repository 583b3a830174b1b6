"""Link health and clocks, on a simulated clock."""

import dataclasses

import numpy as np
import pytest

from latentwalk.firmware_bridge.drivers import Trouble
from latentwalk.firmware_bridge.live.clock import SensorClock
from support.clocks import Conditions, timeline_errors_s
from support.devices import Wire, strolling
from support.fuzzing import sound_frames


@pytest.mark.parametrize(
    "url", ["witmotion+ble", "movesense+ble", "polar+ble", "csv+tcp", "sensorlogger+http"]
)
def test_silence_is_reported_within_five_seconds_and_stays_a_gap(url):
    wire = Wire(url).connect()
    wire.play(strolling(5))
    for _ in range(120):
        wire.wait(0.1)
    ((reported_s, _),) = wire.notices
    assert reported_s - 5 < 4.5
    assert wire.reconnects == 1
    wire.play(strolling(5))
    assert wire.story == ["+silent", "-silent"]
    assert np.diff(wire.samples.time_s).max() == pytest.approx(12, abs=0.1)


def test_samples_that_a_driver_held_back_do_not_put_off_the_fault():
    wire = Wire("polar+ble", variant="h10", obedient=False).connect()
    for frame in sound_frames("Polar H10"):
        wire.post("data", frame.data * (not frame.endpoint))
    for _ in range(45):
        wire.wait(0.1)
    assert len(wire.samples) == 300
    assert wire.story == ["+silent"]


def test_a_sensor_that_never_comes_is_one_fault_until_a_person_is_needed():
    wire = Wire("polar+ble")
    wire.wait(4.5)
    for cause in ("not_found", "connect_failed", "pairing", "not_found", "pairing"):
        wire.post("lost", Trouble(cause, f"about {cause}"))
    assert [notice.cause for _, notice in wire.notices] == ["not_found", "pairing"]


def test_a_booting_arduino_is_no_fault_and_its_reset_is_no_leap():
    wire = Wire("csv+serial")
    wire.post("open")
    wire.wait(2.5)
    for boot in range(2):
        wire.post("data", b"\xf0\x00 Hello\r\n")
        for count in range(500):
            wire.wait(0.02)
            wire.post("data", b"%d,0,0,9.8\n" % (1500 + 20 * count))
        wire.wait(1.8 * (not boot))
    assert wire.story == []
    assert sorted(set(np.diff(wire.samples.time_s).round(2))) == [0.02, 1.82]


def test_a_sensor_stuck_at_its_factory_rate_is_reported_and_timed_truly():
    wire = Wire("witmotion+ble", variant="factory", obedient=False).connect()
    wire.play(strolling(10))
    ((reported_s, notice),) = wire.notices
    assert reported_s < 5
    assert "10 Hz, not 50 Hz" in notice.message
    assert wire.samples[-30:].rate_hz == pytest.approx(10, rel=0.05)
    wire.emulator.receive(bytes.fromhex("ffaa6988b5 ffaa030800"))
    wire.play(strolling(10))
    assert wire.story == ["+wrong_rate", "-wrong_rate"]
    assert wire.samples[-30:].rate_hz == pytest.approx(50)


@pytest.mark.parametrize("speed", [0.8, 2, 4, 50])
@pytest.mark.parametrize("obedient", [True, False])
def test_a_stream_off_real_time_keeps_its_own_times(speed, obedient):
    wire = Wire("witmotion+serial", obedient=obedient).connect()
    wire.play(strolling(30), speed=speed)
    np.testing.assert_allclose(wire.samples.time_s, np.arange(1500) / 50, atol=1e-6)
    assert not (obedient and wire.story)


@pytest.mark.parametrize(("backlog", "gap_s"), [(True, 0.02), (False, 1.5)])
def test_a_pause_with_no_clock_is_a_gap_unless_its_samples_follow(backlog, gap_s):
    wire = Wire("witmotion+ble").connect()
    wire.play(strolling(4))
    wire.wait(1.5)
    if backlog:
        wire.play(strolling(1.5), speed=10)
    wire.play(strolling(4))
    assert np.diff(wire.samples.time_s).max() == pytest.approx(gap_s, abs=0.05)
    assert wire.story == []


def test_damaged_packets_are_counted_and_keep_their_time():
    wire, frames = Wire("witmotion+serial").connect(), iter(range(1, 1001))
    wire.play(strolling(20), mangle=lambda data: data if next(frames) % 100 != 50 else data[:4] + data[5:])
    assert (wire.status.damaged, wire.status.lost, wire.status.samples) == (10, 10, 990)
    assert wire.samples.time_s[-1] == pytest.approx(19.98)


def test_a_counter_that_runs_slow_is_a_wrong_rate():
    wire = Wire("csv+serial://?columns=counter,ax,ay,az").connect()
    wire.play(strolling(2), speed=0.2)
    assert "10 Hz, not 50 Hz" in wire.status.faults["wrong_rate"]


def test_a_fast_sender_that_falls_silent_leaves_a_gap_and_no_wrong_rate():
    wire = Wire("witmotion+serial", obedient=False).connect()
    wire.play(strolling(40), speed=10)
    wire.wait(6)
    wire.play(strolling(2))
    assert wire.story == ["+silent", "-silent"]
    assert np.diff(wire.samples.time_s).max() == pytest.approx(6, abs=0.1)


def test_a_battery_near_its_threshold_does_not_flap():
    wire = Wire("movesense+ble").connect()
    for percent in (40, 15, 17, 14, 20, 90):
        wire.post("data", bytes((percent,)), "battery")
    assert wire.story == ["+battery_low", "-battery_low"]


def test_a_driver_that_raises_is_a_fault_and_no_crash():
    class Broken(type(Wire("csv+tcp").source.protocol.driver(Wire("csv+tcp").source.settings))):
        def receive(self, data, endpoint=""):
            raise ZeroDivisionError

    wire = Wire("csv+tcp")
    protocol = dataclasses.replace(wire.source.protocol, driver=Broken)
    wire.receiver.source = dataclasses.replace(wire.source, protocol=protocol)
    wire.connect().play(strolling(6))
    assert "ZeroDivisionError" in wire.status.faults["silent"]


@pytest.mark.parametrize(
    "conditions",
    [
        Conditions(drift=0.02),
        Conditions(drift=-0.02, batch=4),
        Conditions(drift=0.02, wrap_s=5.12, loss=0.02, outage_s=33),
        Conditions(drift=-0.01, reboot_s=2),
        Conditions(drift=0.001, batch=58),
    ],
)
def test_a_clock_keeps_to_the_shared_timeline(conditions):
    true_s, errors_s = timeline_errors_s(conditions, duration_s=400)
    assert np.abs(errors_s[true_s > 300]).max() < 0.02


def stamped(stamps_s, arrivals_s, **settings):
    clock = SensorClock(shared=False)
    pairs = zip(stamps_s, arrivals_s, strict=True)
    return np.array([clock.stamp(1, [stamp], arrival, rate_hz=50, **settings)[0] for stamp, arrival in pairs])


@pytest.mark.parametrize("wild_s", [-5000, -3, 30, 86000, np.nan, np.inf])
def test_one_wild_stamp_moves_nothing(wild_s):
    even_s = np.arange(200) / 50
    stamps_s = 100 + even_s + np.where(np.arange(200) == 90, wild_s, 0)
    np.testing.assert_allclose(stamped(stamps_s.tolist(), 7 + even_s), even_s, atol=1e-9)


def test_a_clock_that_does_not_run_gives_way_to_counting():
    assert np.diff(stamped([0.0] * 100, np.arange(100) / 50))[10:] == pytest.approx(0.02)


def test_a_clock_that_stood_still_catches_up():
    clock, arrivals_s = SensorClock(shared=True), np.arange(3000) / 50 + 8 * (np.arange(3000) > 1000)
    times_s = [clock.stamp(1, [n / 50], arrival, rate_hz=50)[0] for n, arrival in enumerate(arrivals_s)]
    np.testing.assert_allclose(times_s[-500:], arrivals_s[-500:], atol=0.02)


def test_a_lone_sensor_keeps_its_own_time_at_first_and_the_hosts_in_the_end():
    even_s = np.arange(50 * 1200) / 50
    times_s = stamped(even_s.tolist(), (even_s * 1.02).tolist())
    np.testing.assert_allclose(times_s[:10_000], even_s[:10_000], atol=1e-6)
    assert times_s[-1] == pytest.approx(even_s[-1] * 1.02, abs=0.02)
    assert np.diff(times_s).max() < 0.021


def test_a_sensor_that_needs_half_a_minute_for_its_first_sample_gets_it():
    wire, lasted_s = Wire("polar+ble"), []
    for attempt in range(5):
        wire.connect()
        start_s = wire.now_s
        while wire.reconnects == attempt:
            wire.wait(0.5)
        lasted_s.append(wire.now_s - start_s)
    assert lasted_s == pytest.approx([11, 22, 44, 60, 60], abs=1)
    wire.connect().play(strolling(5))
    wire.wait(12)
    assert wire.reconnects == 6
