"""Sensors that hold their samples back, and a watch beside a phone."""

import json

import numpy as np
import pytest

from latentwalk.core.samples import ACC, GYR
from latentwalk.firmware_bridge import Samples
from latentwalk.firmware_bridge.drivers import Trouble
from latentwalk.firmware_bridge.drivers.polar import LONGEST_FRAME_S, STOP
from support.devices import Wire, driver_of, rows_of, strolling


def walking_and_resting(first_rest_s):
    """By turns, for 15 s each, with a gyroscope that is never zero."""
    samples = strolling(75, 52)
    resting = (samples.time_s - first_rest_s) % 30 < 15
    noise = np.random.default_rng(1).normal(0, (0.01,) * 3 + (0.004,) * 3, (resting.sum(), 6))
    samples.values[resting] = np.eye(6)[2] * 9.81 + noise
    samples.values[:, 3] += 1
    return samples


@pytest.mark.parametrize("first_rest_s", [0, 7])
def test_a_still_verity_senses_long_frames_cost_only_delay(first_rest_s):
    wire = Wire("polar+ble", variant="verity", shared=True).connect()
    delays_s, take = [], wire.receiver.take

    def timed_take():
        updates = take()
        delays_s.extend(wire.now_s - u.time_s[0] for u in updates if isinstance(u, Samples))
        return updates

    wire.receiver.take = timed_take
    wire.play(walking_and_resting(first_rest_s))
    assert wire.story == [] and {chunk.channels for chunk in wire.chunks} == {ACC + GYR}
    assert len(wire.samples) == 75 * 52 and wire.samples.columns(GYR)[:, 0].min() > 0.3
    assert np.diff(wire.samples.time_s).max() < 0.025
    assert LONGEST_FRAME_S - 0.4 < max(delays_s) < LONGEST_FRAME_S + 0.5
    assert max(len(frame.data) for frame in wire.frames) <= 227


def test_an_h10_that_has_agreed_to_start_is_not_stopped_while_it_prepares():
    wire = Wire("polar+ble", variant="h10").connect()
    for _ in range(32):
        wire.wait(1)
        wire._answer()
    assert not [command for command in wire.commands if command.data[0] == STOP]


@pytest.mark.parametrize("query", ["", "?standardised=true", "?stream=watch"])
def test_a_watch_gives_its_samples(query):
    wire = Wire(f"sensorlogger+http://{query}", variant="watch").connect()
    wire.play(walk := strolling(6))
    assert wire.story == []
    np.testing.assert_allclose(wire.samples.values, walk.values, atol=1e-6)


def batch(number, *, phone=True):
    zeros = {quantity + axis: 0 for quantity in ("acceleration", "gravity", "rotationRate") for axis in "XYZ"}
    streams = [("wrist motion", zeros | {"gravityX": -1})]
    streams += [("totalacceleration", {"x": 0, "y": 0, "z": 9.8})] * phone
    times = range(number * 10**9, (number + 1) * 10**9, 2 * 10**7)
    payload = [{"name": name, "time": time, "values": values} for name, values in streams for time in times]
    return json.dumps({"messageId": number, "sessionId": "a", "deviceId": "b", "payload": payload}).encode()


@pytest.mark.parametrize(("query", "up"), [("", 2), ("?placement=wrist", 0), ("?stream=watch", 0)])
def test_of_a_phone_and_its_watch_one_is_read(query, up):
    driver = driver_of(f"sensorlogger+http://{query}")
    outputs = [output for number in range(9) for output in driver.receive(batch(number, phone=number < 4))]
    rows = rows_of([*outputs, *driver.flush()])
    assert len(rows) == (200 if up else 450) and (rows[:, up] > 9.7).all()


def test_a_phone_that_sends_no_motion_is_not_blamed_on_its_power():
    outputs = driver_of("sensorlogger+http://?stream=phone").receive(batch(0, phone=False))
    assert ["Switch on Accelerometer" in o.message for o in outputs if isinstance(o, Trouble)] == [True]
