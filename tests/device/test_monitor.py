from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latentwalk.device import LatentwalkError, Monitor, Samples
from latentwalk.firmware_bridge.simulation.wearer import simulated_fall
from support import run_in_chunks

STORY = simulated_fall()


def outline(events):
    return [(event["type"], event["time_s"]) for event in events]


@pytest.fixture(scope="module")
def whole():
    return run_in_chunks(Monitor(), STORY)


@settings(max_examples=8)
@given(st.lists(st.integers(0, len(STORY)), max_size=200))
def test_cuts_never_change_the_events(whole, cuts):
    monitor, edges = Monitor(), [0, *sorted(cuts), len(STORY)]
    events = [e for a, b in zip(edges, edges[1:], strict=False) for e in monitor.push(STORY[a:b])]  # noqa: RUF007
    assert outline(event.to_dict() for event in events + monitor.finish()) == outline(whole)


def test_each_event_comes_with_the_sample_that_it_names(whole):
    monitor, urgent = Monitor(), []
    for index in range(len(STORY)):
        for event in monitor.push(STORY[index : index + 1]):
            if event.type in ("fall_warning", "fall", "unusual_motion"):
                assert event.time_s == STORY.time_s[index]
                urgent.append(event.to_dict())
    assert urgent and outline(urgent) == [e for e in outline(whole) if e in outline(urgent)]


def test_nan_and_backward_times_count_as_missing(whole):
    time_s, values = STORY.time_s.copy(), STORY.values.copy()
    values[50], values[51, 2], time_s[60], time_s[70] = np.nan, np.inf, 0.1, np.nan
    events = run_in_chunks(Monitor(), replace(STORY, time_s=time_s, values=values), 64)
    assert [e["time_s"] for e in events if e["type"] == "fall"] == [
        e["time_s"] for e in whole if e["type"] == "fall"
    ]


def test_a_caller_may_reuse_its_buffer(whole):
    monitor, events = Monitor(), []
    buffer = Samples(np.empty(10), np.empty((10, 6)), STORY.channels)
    for start in range(0, len(STORY), 10):
        buffer.time_s[:], buffer.values[:] = (
            STORY.time_s[start : start + 10],
            STORY.values[start : start + 10],
        )
        events += monitor.push(buffer)
    assert outline(event.to_dict() for event in events + monitor.finish()) == outline(whole)


@pytest.mark.parametrize("setting", ["placement", "backend", "sensitivity"])
def test_a_wrong_setting_fails_at_the_start(setting):
    with pytest.raises(LatentwalkError, match="Choose from"):
        Monitor(**{setting: "nonsense"})
