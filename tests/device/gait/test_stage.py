import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latentwalk.device import Monitor
from latentwalk.device.gait import analyse_gait
from latentwalk.device.gait.marks import DELAY_S
from support.gaits import feet, insoles, recorded, state_size, streamed, strikes_s, waist, without

STRIKES = np.concatenate((strikes_s(24), strikes_s(16, start_s=22)))
STORIES = {
    "waist": (without(waist(STRIKES, turn=(4, 170), stumble_s=11), 26, 27),),
    "feet": tuple(without(samples, 26, 27) for samples in feet(STRIKES)),
    "insoles": tuple(without(samples, 26, 27) for samples in insoles(strikes_s(50))),
}


def watcher(*, steps=True):
    return Monitor(stages=["gait"], options={"steps": steps})


@functools.cache
def whole(story):
    return streamed(watcher(), STORIES[story])


@pytest.mark.parametrize("story", STORIES)
@settings(max_examples=8)
@given(cuts_s=st.lists(st.floats(0, 35), max_size=30))
def test_events_do_not_depend_on_the_cuts(story, cuts_s):
    assert streamed(watcher(), STORIES[story], cuts_s) == whole(story)


@pytest.mark.parametrize("story", STORIES)
def test_live_events_say_what_the_whole_file_says(story):
    events, figures = (
        streamed(watcher(), STORIES[story], np.arange(0, 35, 0.1)),
        analyse_gait(recorded(*STORIES[story])).to_dict(),
    )
    assert events == whole(story)
    assert [e["strike_time_s"] for e in events if e["type"] == "step"] == figures["steps_s"]
    bouts = [e for e in events if e["type"] == "walking_bout"]
    assert len(bouts) > 1
    assert all(live.items() >= filed.items() for live, filed in zip(bouts, figures["bouts"], strict=True))


def test_single_steps_and_turns_come_only_on_request():
    assert {e["type"] for e in whole("waist")} == {"step", "turn", "walking_bout", "unsteady_walking"}
    quiet = streamed(watcher(steps=False), STORIES["waist"])
    assert quiet == [event for event in whole("waist") if event["type"] not in ("step", "turn")]


def test_no_event_uses_a_sample_after_its_time():
    early = [event for event in whole("waist") if event["time_s"] < 17]
    monitor = watcher()
    assert len(early) > 10
    cut_short = monitor.push(STORIES["waist"][0].between(0, early[-1]["time_s"] + 0.015))
    assert [event.to_dict() for event in cut_short] == early


def test_a_step_is_told_after_the_stated_delay():
    steps = [event for event in whole("waist") if event["type"] == "step"][4:20]
    assert [e["time_s"] - e["strike_time_s"] for e in steps] == pytest.approx([DELAY_S] * 16, abs=0.02)


def test_a_long_walk_is_told_in_pieces_and_the_state_does_not_grow():
    samples, monitor, sizes, events = waist(strikes_s(460), rate_hz=25), watcher(steps=False), [], []
    for start_s in range(0, 240, 60):
        events += monitor.push(samples.between(start_s, start_s + 60))
        sizes.append(state_size(monitor))
    assert [event.details["ended_by"] for event in events] == ["continues"] * 3
    assert sizes[-1] < 1.05 * sizes[1]


def test_a_foot_that_goes_silent_is_not_waited_for():
    left, right = feet(strikes_s(80))
    monitor, events = watcher(), []
    for start_s in range(45):
        events += monitor.push(
            left.between(start_s, start_s + 1), right.between(start_s, min(start_s + 1, 15))
        )
    assert max(event.details.get("strike_time_s", 0) for event in events) > 35


def test_a_lost_link_ends_the_bout_as_a_gap():
    monitor = watcher(steps=False)
    assert monitor.push(waist(strikes_s()).between(0, 12)) == []
    (bout,) = monitor.interrupt()
    assert (bout.type, bout.details["ended_by"], bout.details["steps"]) == ("walking_bout", "gap", 17)


@pytest.mark.parametrize("placement", ["wrist", "walker"])
def test_places_that_feel_no_heel_strikes_are_left_alone(placement):
    assert streamed(Monitor(stages=["gait"], placement=placement), STORIES["waist"]) == []
