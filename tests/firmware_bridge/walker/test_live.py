"""A walker through the real links and commands, alone and with a wearable."""

from dataclasses import replace

import numpy as np
import pytest

from latentwalk.core.samples import ACC
from latentwalk.device import Monitor
from latentwalk.firmware_bridge import read_recording
from latentwalk.firmware_bridge.files import write_plain_csv
from latentwalk.firmware_bridge.simulation.walker import simulate_walker
from support import json_lines, latentwalk
from support.loop import of_type, through_device

WALK = [("standing", 3), ("walking_forward", 7)]


@pytest.mark.parametrize("device", [("walker+serial",), ("walker+ble",), ("walker+serial", "--damage", 0.05)])
def test_from_bytes_to_a_fall(device, tmp_path):
    samples = simulate_walker(WALK, person=1001, ending="tip_over", extras=True)
    write_plain_csv(tmp_path / "walk.csv", [(samples,)])
    events = through_device(tmp_path / "walk.csv", *device)
    (fall,) = of_type(events, "fall")
    assert (fall["cause"], fall["activity_before"]) == ("walker_tipped", "walking_forward")
    assert [event["label"] for event in of_type(events, "activity")][:2] == ["standing", "walking_forward"]


@pytest.mark.parametrize("size", [0.3, 100.0])
@pytest.mark.parametrize("ending", ["tip_over", "runaway", None])
def test_a_real_fall_beside_a_simulated_walker_is_one_fall(data, ending, size):
    waist = read_recording(data / "sisfall/SA01/F01_SA01_R01.txt").sensor()
    impact_s = waist.time_s[np.linalg.norm(waist.columns(ACC), axis=1).argmax()]
    walker = simulate_walker([*WALK, *WALK[1:] * (not ending)], person=1001, ending=ending)
    # The walker's mishap starts a second before its user lands.
    sensors = (
        replace(waist, time_s=waist.time_s + 11 - impact_s, sensor="waist"),
        replace(walker, sensor="own"),
    )
    monitor = Monitor(placements={"own": "walker"})
    events = [
        event
        for start_s in np.arange(0, 25, size)
        for event in monitor.push(*(samples.between(start_s, start_s + size) for samples in sensors))
    ]
    events = [event.to_dict() for event in events + monitor.finish()]
    (fall,) = of_type(events, "fall")
    assert fall["activity_before"] == "walking_forward"
    seconded = [event["fall_time_s"] for event in of_type(events, "fall_corroborated")]
    assert (fall["time_s"] in seconded or "corroborated_by" in fall) == bool(ending)


@pytest.mark.parametrize("command", [("calibrate",), ("train", "walking", "--steps", 60)])
def test_novelty_with_nothing_worn(command, tmp_path):
    for name, seed, ending in (("walk", 0, None), ("tip", 1, "tip_over")):
        samples = simulate_walker(
            [("walking_forward", 10)] * (1 if ending else 6), person=7, seed=seed, ending=ending
        )
        write_plain_csv(tmp_path / f"{name}.csv", [(samples,)])
    latentwalk(*command, tmp_path / "walk.csv", "--out", tmp_path / "own.lwm")
    events = json_lines(
        latentwalk("replay", tmp_path / "tip.csv", "--model", tmp_path / "own.lwm", "--json").stdout
    )
    assert 10 < of_type(events, "unusual_motion")[0]["time_s"] < 11
    assert of_type(events, "walker_tipped")


@pytest.mark.parametrize("first", ["standing", "not_touching"])
def test_a_streams_first_label_tells_whether_the_walker_is_in_use(first):
    streams = (simulate_walker([(first, 4)], person=person) for person in range(2001, 2031))
    labels = [Monitor(placement="walker", stages=["activity"]).push(s)[0].details["label"] for s in streams]
    assert labels.count(first) >= 28
