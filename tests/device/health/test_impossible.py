"""A live reading that no sensor can give is damage, and never an impact."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from latentwalk.cli.main import latentwalk
from latentwalk.core.samples import ACC, GRAVITY_MPS2
from latentwalk.device.live import LiveMonitor
from latentwalk.firmware_bridge import Samples
from latentwalk.firmware_bridge.files import write_plain_csv
from support.devices import strolling


def watch(samples, size=25):
    with LiveMonitor(["push://"]) as live:
        events = []
        for at in range(0, len(samples), size):
            live.feed(samples[at : at + size])
            events += live.poll(0)
        return events + live.close(), live.status()[0]


@pytest.mark.parametrize("wild_mps2", [44e6 * GRAVITY_MPS2, 2000.0])
def test_one_wild_reading_is_no_fall(wild_mps2):
    def with_spike(size_mps2):
        samples = strolling(20)
        samples.values[500:] = np.random.default_rng(0).normal((9.8, 0, 0, 0, 0, 0), 0.03, (500, 6))
        samples.values[500, :3] = size_mps2
        events, status = watch(samples)
        return [event.type for event in events if event.type.startswith(("fall", "sensor"))], status.damaged

    assert "fall" in with_spike(60.0)[0]
    types, damaged = with_spike(wild_mps2)
    assert "fall" not in types and "sensor_fault" not in types and damaged == 1


@pytest.mark.parametrize("size", [1, 70])
def test_a_stream_of_them_is_a_fault_of_units_until_it_ends(size):
    walk = strolling(20)
    factor = np.where((walk.time_s >= 5) & (walk.time_s < 12), 16384 / GRAVITY_MPS2, 1)
    events, _ = watch(Samples.imu(walk.time_s, walk.columns(ACC) * factor[:, None]), size)
    told = [(e.type, round(e.time_s)) for e in events if e.details.get("reason") == "wrong_units"]
    assert told == [("sensor_fault", 8), ("sensor_ok", 14)]
    assert not any(event.type == "fall" for event in events)


@pytest.mark.parametrize("per_mps2", [1000 / GRAVITY_MPS2, 16384 / GRAVITY_MPS2])
def test_replay_tells_of_them_as_the_live_monitor_does(tmp_path, per_mps2):
    walk = strolling(60)
    walk.values[2000:2500, :3] *= per_mps2
    write_plain_csv(tmp_path / "walk.csv", [[walk]])
    printed = CliRunner().invoke(latentwalk, ["replay", str(tmp_path / "walk.csv"), "--json"]).stdout
    events = [json.loads(line) for line in printed.splitlines()]
    told = [(e["type"], round(e["time_s"])) for e in events if e.get("reason") == "wrong_units"]
    assert told == [("sensor_fault", 43), ("sensor_ok", 52)]
    assert told == [
        (e.type, round(e.time_s)) for e in watch(walk)[0] if e.details.get("reason") == "wrong_units"
    ]
