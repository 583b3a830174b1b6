from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latentwalk.core.samples import ACC, GRAVITY_MPS2
from latentwalk.device import LatentwalkError, Model, Monitor, Samples
from latentwalk.device.model import shipped_model
from latentwalk.firmware_bridge.simulation.wearer import RISE_S, TRIP_S, simulated_fall
from latentwalk.train.falls.augment import resampled, turned
from support import run_in_chunks

STORY = simulated_fall()
IMPACT_S = TRIP_S[1]


def events_of(samples, **settings):
    return run_in_chunks(Monitor(stages=["falls"], **settings), samples, 256)


def falls_in(samples, **settings):
    return [event for event in events_of(samples, **settings) if event["type"] == "fall"]


def test_a_fall_is_warned_of_confirmed_and_recovered_from():
    warning, fall, recovery, review = events = events_of(STORY)
    assert [event["type"] for event in events] == ["fall_warning", "fall", "recovery", "fall_review"]
    assert (review["fall_time_s"], review["outcome"]) == (fall["time_s"], "up")
    assert TRIP_S[0] < warning["time_s"] < IMPACT_S - 0.1
    assert IMPACT_S < fall["time_s"] < IMPACT_S + 3
    assert fall["impact_time_s"] == pytest.approx(IMPACT_S, abs=0.05)
    assert fall["impact_g"] == pytest.approx(
        np.linalg.norm(STORY.columns(ACC), axis=1).max() / 9.81, rel=0.15
    )
    assert fall["direction"] == "forward" and fall["probability"] > 0.9
    assert RISE_S[0] < recovery["time_s"] < RISE_S[1] + 4
    assert recovery["fall_time_s"] == fall["time_s"]


@pytest.mark.parametrize("backend", ["numpy", "auto"])
@pytest.mark.parametrize("gain", [0.9, 1.1])
def test_lying_still_is_no_recovery_on_a_sensor_that_reads_off(backend, gain):
    down = STORY.between(TRIP_S[0] - 1, RISE_S[0] - 0.5)
    events = events_of(replace(down, values=down.values * gain), backend=backend)
    assert [event["type"] for event in events] == ["fall_warning", "fall", "fall_review"]


def test_the_direction_is_unknown_until_the_wearer_has_walked():
    [fall] = falls_in(STORY.between(TRIP_S[0], 25))
    assert fall["direction"] is None


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_the_mounting_changes_nothing(seed):
    events = events_of(turned(STORY, np.random.default_rng(seed)))
    assert events == [pytest.approx(event, abs=2e-3) for event in events_of(STORY)]


@pytest.mark.parametrize("rate_hz", [20, 32, 200, 1000])
@pytest.mark.parametrize("range_g", [2, 16])
@pytest.mark.parametrize("channels", [3, 6])
def test_any_rate_and_range_with_or_without_a_gyroscope(rate_hz, range_g, channels):
    time_s = np.arange(10, 25, 1 / rate_hz)
    values = resampled(STORY.time_s, STORY.values, time_s)[:, :channels]
    values[:, :3] = values[:, :3].clip(-range_g * GRAVITY_MPS2, range_g * GRAVITY_MPS2)
    assert len(falls_in(Samples(time_s, values, STORY.channels[:channels]))) == 1


@pytest.mark.parametrize("seen_s", [0.1, 0.5, 1.5])
def test_an_impact_followed_by_a_lost_link_is_still_a_fall(seen_s):
    monitor, before = Monitor(stages=["falls"]), STORY.between(0, IMPACT_S + seen_s)
    monitor.push(before)
    fall, review = monitor.interrupt()
    assert review.details["outcome"] == "down"
    assert (fall.type, fall.time_s) == ("fall", pytest.approx(before.time_s[-1], abs=0.02))
    later = monitor.push(STORY.between(IMPACT_S + seen_s, 99)) + monitor.finish()
    assert [event.type for event in later] == ["recovery"]


def test_a_posture_that_changes_within_a_long_gap_is_no_fall():
    assert events_of(Samples.join([STORY.between(0, 15), STORY.between(21, 26)])) == []


def test_a_second_fall_is_a_second_event():
    again = replace(STORY, time_s=STORY.time_s + 40)
    assert [round(fall["impact_time_s"]) for fall in falls_in(Samples.join([STORY, again]))] == [19, 59]


@pytest.mark.parametrize("remaining", ["waist", "pocket"])
def test_two_sensors_give_one_fall_and_either_may_drop_out(remaining):
    both = [replace(STORY, sensor=name) for name in ("waist", "pocket")]
    one_lost = [samples if samples.sensor == remaining else samples.between(0, 10) for samples in both]
    for sensors in (both, one_lost):
        monitor = Monitor(stages=["falls"])
        events = monitor.push(*sensors) + monitor.finish()
        assert sorted(event.type for event in events) == ["fall", "fall_review", "fall_warning", "recovery"]
    assert events[1].sensor == remaining


def test_onnxruntime_gives_the_same_events():
    assert events_of(STORY, backend="onnx") == [
        pytest.approx(e, abs=2e-3) for e in events_of(STORY, backend="numpy")
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"settings": {"feature_version": 2}}, "Upgrade"),
        ({"settings": {"feature_version": 1}}, "no usable thresholds"),
        ({"arrays": {}}, "damaged"),
    ],
)
def test_a_part_that_cannot_run_is_refused(change, message):
    part = replace(shipped_model("waist").parts["falls"], **change)
    with pytest.raises(LatentwalkError, match=message):
        events_of(STORY, models=[Model({"falls": part})])
