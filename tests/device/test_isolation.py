"""No other stage may cost a fall."""

from dataclasses import replace

import pytest

from latentwalk.device import Monitor, pipeline
from latentwalk.device.activity import ActivityBefore
from latentwalk.device.sensor_stages import MAX_RESTARTS
from latentwalk.firmware_bridge.simulation.wearer import simulated_fall
from support import run_in_chunks

STORY = simulated_fall()
OTHERS = [
    name for name in pipeline.URGENT_STAGES | pipeline.BATCHED_STAGES if name not in pipeline.FALL_STAGES
]


class Broken:
    def push(self, samples):
        raise IndexError("out of bounds")

    def interrupt(self):
        raise IndexError("out of bounds")


def falls(events):
    return [(event["type"], event["time_s"]) for event in events if event["type"].startswith("fall")]


@pytest.mark.parametrize("size", [None, 20])
@pytest.mark.parametrize("name", OTHERS)
def test_a_failing_stage_is_reported_and_every_fall_is_told(monkeypatch, name, size):
    expected = falls(run_in_chunks(Monitor(), STORY))
    stages = pipeline.URGENT_STAGES if name in pipeline.URGENT_STAGES else pipeline.BATCHED_STAGES
    monkeypatch.setitem(stages, name, lambda context: Broken())
    events = run_in_chunks(Monitor(), STORY, size)
    faults = [event for event in events if event["type"] == "stage_fault"]
    assert falls(events) == expected and len(expected) == 3
    assert {fault["stage"] for fault in faults} == {name} and "out of bounds" in faults[0]["message"]
    assert size is None or [fault["restarted"] for fault in faults] == [True] * MAX_RESTARTS + [False]


def test_a_failing_combiner_passes_the_fall_on_and_is_given_up(monkeypatch):
    expected = falls(run_in_chunks(Monitor(), STORY))
    monkeypatch.setattr(ActivityBefore, "push", Broken.push)
    events = run_in_chunks(Monitor(), STORY, 20)
    assert falls(events) == expected
    assert [event["restarted"] for event in events if event["type"] == "stage_fault"] == [False]


def test_a_failing_fall_stage_raises_but_only_after_the_other_sensors_fall(monkeypatch):
    build = pipeline.URGENT_STAGES["falls"]
    monkeypatch.setitem(
        pipeline.URGENT_STAGES, "falls", lambda c: Broken() if c.sensor == "wrist" else build(c)
    )
    monitor = Monitor()
    events = monitor.push(replace(STORY, sensor="waist"), replace(STORY, sensor="wrist"))
    assert "fall" in {event.type for event in events}
    with pytest.raises(IndexError):
        monitor.finish()


def test_with_no_falls_to_guard_an_error_is_raised(monkeypatch):
    monkeypatch.setitem(pipeline.BATCHED_STAGES, "gait", lambda context: Broken())
    with pytest.raises(IndexError):
        Monitor(stages=["gait"]).push(STORY)
