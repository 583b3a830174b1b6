from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latentwalk.core.samples import ACC
from latentwalk.device import LatentwalkError, Monitor, Samples
from latentwalk.device.model import SHIPPED_FOLDER
from latentwalk.device.walking import normal_region
from latentwalk.device.walking.inputs import MAX_SKEW_S, FeatureStream, Layout
from support import run_in_chunks
from support.walks import monitor_of, trace_of, two_sensors, unusual_s, walk


@pytest.mark.parametrize("rate_hz", [10, 25, 50, 238, 1000])
def test_each_fall_is_one_event_at_any_rate(part, rate_hz):
    samples = walk(40, rate_hz=rate_hz, falls_s=[10, 30], seed=1)
    assert unusual_s(part, samples) == pytest.approx([9.7, 29.7], abs=0.35)


def test_walking_standing_and_starting_again_are_not_unusual(part):
    moving, still = walk(30, seed=2), walk(30, bounce=0, seed=2)
    share = np.interp(moving.time_s, (8, 9, 20, 21), (1, 0, 0, 1))[:, None]
    assert unusual_s(part, replace(moving, values=share * moving.values + (1 - share) * still.values)) == []


def test_a_fall_during_other_unusual_motion_is_a_new_episode(part):
    times_s = unusual_s(part, walk(30, bounce=5, step_hz=2.6, falls_s=[20]))
    assert times_s == pytest.approx([0.3, 19.8], abs=0.5)


@pytest.mark.parametrize("score", ["variance", "surprise"])
@pytest.mark.parametrize("size", [1, 7, 333])
def test_events_depend_neither_on_chunks_nor_on_tracing(trained, score, size):
    samples, part = walk(24, falls_s=[5, 19], seed=3), trained.part(score)
    samples = samples[(samples.time_s < 13) | (samples.time_s > 14.5)]
    traces = []
    whole = run_in_chunks(monitor_of(part, on_trace=traces.append), samples)
    assert len(whole) == 2
    assert run_in_chunks(monitor_of(part), samples, size) == whole
    trace = Samples.join(traces)
    assert trace.channels == ("latent_1", "latent_2", "variance", "novelty")
    np.testing.assert_allclose(trace.time_s, samples.time_s)


def test_the_onnx_back_end_gives_the_same_events(trained):
    samples = walk(20, falls_s=[10])
    for part in map(trained.part, ("variance", "surprise")):
        assert unusual_s(part, samples, backend="onnx") == unusual_s(part, samples, backend="numpy") != []


def test_the_region_holds_the_walk_and_not_the_whole_plane(part):
    region, trace = normal_region(part), trace_of(part, walk(10, seed=4))[50:]
    columns, rows = region.x.searchsorted(trace.values[:, 0]), region.y.searchsorted(trace.values[:, 1])
    assert region.inside[rows, columns].mean() > 0.95
    assert region.inside.mean() < 0.5


@pytest.mark.parametrize("placement", ["waist", "wrist", "pocket"])
def test_shipped_models_are_small_and_need_no_gyroscope(placement):
    assert (SHIPPED_FOLDER / f"{placement}-walking.lwm").stat().st_size < 30_000
    samples = walk(20, bounce=1.5, falls_s=[10]).select(ACC)
    [event] = run_in_chunks(Monitor(placement=placement, stages=["walking"]), samples)
    assert event == {"type": "unusual_motion", "time_s": pytest.approx(9.8, abs=0.4)}


def test_missing_channels_pass_a_shipped_model_by_and_are_an_error_for_the_users(part):
    loads = Samples(np.arange(3.0), np.ones((3, 1)), ("load_n",))
    assert Monitor(stages=["walking"]).push(loads) == []
    with pytest.raises(LatentwalkError, match="no acc_x_mps2"):
        monitor_of(part).push(loads)


def test_a_damaged_part_is_refused_at_the_first_sample(part):
    needed = [name for name in part.arrays if not name.startswith("feature_")]
    damaged = [replace(part, arrays={k: v for k, v in part.arrays.items() if k != name}) for name in needed]
    damaged += [
        replace(part, settings={"features": []}),
        replace(part, channels=ACC[:2]),
        replace(part, rate_hz=0.1),
    ]
    for each in damaged:
        with pytest.raises(LatentwalkError, match="damaged"):
            monitor_of(each).push(walk(0.02))


def test_two_sensors_with_a_model_each_give_one_event():
    events = Monitor(stages=["walking"]).push(*two_sensors(20, bounce=1.5, falls_s=[10]).sensors)
    assert [event.type for event in events] == ["unusual_motion"]


@settings(max_examples=8)
@given(cuts_s=st.sets(st.floats(0, 20), max_size=12))
def test_a_joint_model_lines_sensors_up_however_they_arrive(joint, cuts_s):
    part, (wrist, pocket) = joint.part(), two_sensors(20, falls_s=[15], seed=1).sensors
    wrist = wrist[(wrist.time_s < 5) | (wrist.time_s > 7)]
    [expected] = monitor_of(part).push(wrist, pocket)
    assert (expected.sensor, expected.time_s) == ("wrist+pocket", pytest.approx(14.8, abs=0.4))
    monitor, edges_s = monitor_of(part), [0, *sorted(cuts_s), 99]
    events = [
        event
        for span_s in pairwise(edges_s)
        for samples in (pocket, wrist)
        for event in monitor.push(samples.between(*span_s))
    ]
    assert events + monitor.finish() == [expected]


def test_a_joint_model_finds_its_sensors_by_placement(joint):
    wrist, pocket = two_sensors(20, falls_s=[15]).sensors
    assert (
        len(unusual_s(joint.part(), replace(wrist, sensor="watch"), pocket, placements={"watch": "wrist"}))
        == 1
    )


def test_a_joint_model_says_when_it_lacks_a_sensor(joint):
    wrist, pocket = two_sensors(5).sensors
    with pytest.raises(LatentwalkError, match="wrist and pocket together"):
        monitor_of(joint.part()).push(replace(wrist, sensor=""))
    monitor = monitor_of(joint.part())
    events = monitor.push(wrist) + monitor.finish() + monitor.finish() + monitor.push(pocket)
    assert [(event.type, event.sensor) for event in events] == [
        ("sensor_fault", "pocket"),
        ("sensor_ok", "pocket"),
    ]


def test_rows_do_not_wait_for_ever_for_a_silent_sensor(joint):
    stream, (wrist, pocket) = FeatureStream(Layout.of(joint.part())), two_sensors(200).sensors
    for second in range(200):
        assert stream.push(wrist.between(second, second + 1), "wrist") == []
    [frames] = stream.push(pocket, "pocket")
    assert len(frames) / 10 == pytest.approx(MAX_SKEW_S, abs=1.5)
