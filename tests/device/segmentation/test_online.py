from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latentwalk.core.samples import ACC
from latentwalk.device import LatentwalkError, Model, Monitor, load_model
from latentwalk.device.segmentation import segment
from latentwalk.train.segmentation import fit_segmentation
from support import ROOT
from support.gaits import feet, orientations, recorded, remounted, state_size, streamed, strikes_s, without

WALK = feet(np.concatenate((strikes_s(20, step_s=0.6), strikes_s(20, start_s=20))), seed=1)


@pytest.fixture(scope="module")
def part():
    return load_model(ROOT / "tests/formats/segmentation-v1.lwm").parts["segmentation"]


def watcher(part, *, steps=True, **how):
    return Monitor(
        models=[Model({"segmentation": part})], stages=["segmentation"], options={"steps": steps}, **how
    )


def intervals(events):
    return [event for event in events if event["type"] == "motion_interval"]


def test_a_mapping_learned_from_one_walk_segments_another_as_isomap_does():
    learned, unseen = (
        fit_segmentation([recorded(*orientations())]),
        orientations(stride_s=1.5, size=0.8, heading_deg=90),
    )
    events, offline = streamed(watcher(learned), unseen), segment(recorded(*unseen))[0]
    points = [event for event in events if event["type"] == "segment_point"]
    # The first half swing, out of standing, is too small to be sure of.
    online_s = [point["point_time_s"] for point in points if point["point_time_s"] > 2.4]
    assert online_s == pytest.approx(
        [point.time_s for point in offline.extrema if point.time_s > 2.4], abs=0.05
    )
    assert max(point["time_s"] - point["point_time_s"] for point in points) < 0.9
    assert [i["period_s"] for i in intervals(events)] == pytest.approx([1.5], abs=0.01)
    in_onnx = streamed(watcher(learned, backend="onnx"), unseen)
    assert [e["point_time_s"] for e in in_onnx[:-1]] == pytest.approx(
        [p["point_time_s"] for p in points], abs=0.002
    )


def test_a_stored_model_of_version_1_still_gives_each_intervals_period(part):
    events = streamed(watcher(part, steps=False), WALK)
    assert [(e["type"], e["group"], e["ended_by"]) for e in events] == [
        ("motion_interval", "legs", "stop")
    ] * 2
    assert [event["period_s"] for event in events] == pytest.approx([1.2, 1.1], abs=0.02)
    assert [event["points"] for event in events] == pytest.approx([20, 20], abs=1)


@settings(max_examples=8)
@given(cuts_s=st.lists(st.floats(0, 35), max_size=30))
def test_events_do_not_depend_on_the_cuts(part, cuts_s):
    sensors = (without(WALK[0], 8, 9), WALK[1].between(0, 28))
    whole = streamed(watcher(part), sensors)
    assert [interval["ended_by"] for interval in intervals(whole)] == ["gap", "stop", "gap"]
    assert streamed(watcher(part), sensors, cuts_s) == whole


def test_poses_unlike_the_training_are_called_unfamiliar(part):
    wild = [remounted(replace(samples, values=4 * samples.values), 2) for samples in WALK]
    known, turned = (intervals(streamed(watcher(part), sensors)) for sensors in (WALK, wild))
    assert known[1]["unfamiliar_percent"] < 5
    assert turned[1]["unfamiliar_percent"] > 30


def test_state_is_bounded_while_one_sensor_is_silent(part):
    monitor, sizes = watcher(part), []
    for start_s in range(0, 400, 40):
        monitor.push(replace(WALK[0], time_s=WALK[0].time_s + start_s))
        sizes.append(state_size(monitor))
    assert sizes[-1] == pytest.approx(sizes[3], rel=0.01)


def test_long_motion_is_told_in_pieces(part):
    events = streamed(watcher(part, steps=False), feet(strikes_s(150), rate_hz=50))
    assert [event["ended_by"] for event in events] == ["continues", "stop"]
    assert events[0]["end_s"] == events[1]["start_s"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"version": 2}, "Upgrade"), ({"layout": 3}, "damaged"), ({"groups": {"legs": ["tail"]}}, "damaged")],
)
def test_a_newer_or_damaged_part_is_refused(part, settings, cause):
    with pytest.raises(LatentwalkError, match=cause):
        watcher(replace(part, settings={**part.settings, **settings})).push(*WALK)


def test_sensors_that_do_not_fit_are_refused(part):
    with pytest.raises(LatentwalkError, match="reads left_foot, right_foot together"):
        watcher(part).push(replace(WALK[0], sensor=""))
    with pytest.raises(LatentwalkError, match="has no gyr_x_radps"):
        watcher(part).push(WALK[0].select(ACC))
    with pytest.raises(LatentwalkError, match="one model for each set of sensors"):
        fit_segmentation([recorded(*WALK), recorded(WALK[0])])
    with pytest.raises(LatentwalkError, match="moves for 0 s"):
        fit_segmentation([recorded(*(samples.between(0, 2) for samples in WALK))])
