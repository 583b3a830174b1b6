from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from latentwalk.core.samples import ACC
from latentwalk.device import Event, Monitor, Samples
from latentwalk.device.activity import ActivityBefore
from latentwalk.device.activity.stage import HEARTBEAT
from latentwalk.device.walker import Corroboration
from latentwalk.firmware_bridge import read_recording
from latentwalk.firmware_bridge.simulation.walker import demo_walk, simulate_walker
from latentwalk.firmware_bridge.walker.channels import WALKER
from support import run_in_chunks

WALK = [("standing", 3), ("walking_forward", 7)]


def events(samples, size=None, stages=("walker",)):
    """Without the reviews, which have a test of their own."""
    found = run_in_chunks(Monitor(placement="walker", stages=stages), samples, size)
    return [event for event in found if event["type"] != "fall_review"]


def kinds(samples):
    return [event["type"] for event in events(samples)]


def scene(*keys, knock_s=None):
    """A noiseless walker that moves evenly between keys of (seconds, tilt in degrees, load, speed)."""
    time_s = np.arange(0, keys[-1][0], 0.02)
    at_s, *others = np.transpose(keys)
    tilt_deg, load_n, speed_mps = (np.interp(time_s, at_s, column) for column in others)
    acc = 9.81 * np.column_stack((0 * time_s, np.sin(np.radians(tilt_deg)), np.cos(np.radians(tilt_deg))))
    if knock_s:
        acc[round(knock_s * 50)] *= 4
    return Samples(time_s, np.column_stack((acc, *[load_n / 4] * 4, speed_mps)), WALKER)


@pytest.mark.parametrize("person", range(6))
def test_simulated_mishaps_are_found_and_ordinary_use_is_left_alone(person):
    assert kinds(simulate_walker(360, person=person)) == []
    assert kinds(simulate_walker(WALK, person=person, ending="tip_over")) == ["fall", "walker_tipped"]
    assert kinds(simulate_walker(WALK, person=person, ending="runaway")) == ["walker_runaway"]


def test_nobody_can_see_a_walkers_user_get_up_so_the_review_is_down_at_once():
    fall, review, _ = run_in_chunks(
        Monitor(placement="walker", stages=["walker"]), simulate_walker(WALK, ending="tip_over")
    )
    at_s = fall["time_s"]
    assert review == {"type": "fall_review", "time_s": at_s, "fall_time_s": at_s, "outcome": "down"}


def test_the_demo_ends_in_a_fall_while_walking():
    found = events(demo_walk(), stages=None)
    (fall,) = [event for event in found if event["type"] == "fall"]
    assert (fall["cause"], fall["activity_before"]) == ("walker_tipped", "walking_forward")
    assert fall["time_s"] - fall["impact_time_s"] < 1.5
    assert {"turning_left", "ramp_up", "reaching"} <= {event.get("label") for event in found}
    assert [e["label"] for e in found if e["type"] == "activity"][-1] in ("walking_forward", "not_touching")
    assert [event["time_s"] for event in found if event["type"] == "unusual_motion"][-1] > 55


@settings(max_examples=12)
@given(st.integers(1, 200), st.sampled_from(["tip_over", "runaway"]), st.sampled_from([1, 7]))
def test_chunks_never_change_the_events(size, ending, thinning):
    samples = simulate_walker(WALK, ending=ending, extras=True)[::thinning]
    stages = ("walker", "activity")
    assert events(samples, size, stages) == events(samples, None, stages)


@pytest.mark.parametrize("channels", [ACC, WALKER])
@pytest.mark.parametrize("seed", range(4))
def test_any_mounting(channels, seed):
    samples = simulate_walker(WALK, ending="tip_over").select(channels)
    values = samples.values.copy()
    values[:, :3] = Rotation.random(random_state=seed).apply(values[:, :3])
    fall, tipped = events(replace(samples, values=values))
    assert (fall["type"], tipped["tilt_deg"]) == ("fall", pytest.approx(88, abs=5))


@pytest.mark.parametrize(
    ("keys", "knock_s", "in_use"),
    [
        pytest.param([(0, 0, 0, 0), (20, 0, 0, 0), (21, 90, 0, 0), (25, 90, 0, 0)], 21, False, id="parked"),
        pytest.param(
            [(0, 0, 90, 0), (5, 0, 90, 0), (6, 0, 0, 0), (9, 0, 0, 0), (12, 90, 0, 0), (15, 90, 0, 0)],
            None,
            False,
            id="folded",
        ),
        pytest.param([(0, 0, 90, 0), (5, 0, 90, 0), (9, 90, 0, 0), (12, 90, 0, 0)], None, True, id="sinking"),
        pytest.param(
            [(0, 0, 90, 0), (5, 0, 90, 0), (6, 0, 0, 0), (9, 0, 0, 0), (10, 90, 0, 0), (13, 90, 0, 0)],
            10,
            True,
            id="let go",
        ),
    ],
)
def test_only_a_walker_in_use_raises_a_fall(keys, knock_s, in_use):
    *falls, tipped = events(scene(*keys, knock_s=knock_s))
    assert (len(falls), tipped["in_use"], tipped["alarm"]) == (in_use, in_use, in_use)


def test_righting_it_arms_it_again():
    tips = [
        (t + dt, tilt, 90 * (not tilt), 0)
        for t in (0, 30)
        for dt, tilt in ((0, 0), (5, 0), (6, 90), (28, 90))
    ]
    found = events(scene(*tips))
    assert [e["type"] for e in found] == ["fall", "walker_tipped", "walker_upright", "fall", "walker_tipped"]
    assert found[2]["tipped_time_s"] == found[1]["time_s"]


def test_a_walker_that_is_down_tells_no_activity_until_it_is_righted():
    def activity(time_s, label, previous, sensor="walker"):
        return Event(
            "activity", time_s, sensor, {"label": label, "previous": previous, "since_s": time_s - 1}
        )

    told = Corroboration().push(
        [
            Event("walker_tipped", 10.0, "walker"),
            activity(11.0, "ramp_up", "walking_forward"),
            activity(12.0, "still", "walking", "waist"),
            activity(14.0, "curb_up", "ramp_up"),
            activity(19.0, "standing", "curb_up"),
            Event("walker_upright", 20.0, "walker"),
            activity(25.0, "reaching", "standing"),
        ]
    )
    assert [(e.time_s, e.details["previous"], e.details["label"]) for e in told if e.type == "activity"] == [
        (12.0, "walking", "still"),
        (20.0, "walking_forward", "standing"),
        (25.0, "standing", "reaching"),
    ]


def test_a_bare_imu_that_starts_lying_down_learns_better():
    lifted = scene(
        (0, 90, 0, 0), (3, 90, 0, 0), (5, 0, 0, 0), (30, 0, 0, 0), (31, 90, 0, 0), (34, 90, 0, 0), knock_s=31
    )
    shaken = lifted.values[:, :3] + np.random.default_rng(0).normal(0, 0.3, (len(lifted), 3))
    assert kinds(Samples(lifted.time_s, shaken, ACC)) == [
        "walker_tipped",
        "walker_upright",
        "fall",
        "walker_tipped",
    ]


@pytest.mark.parametrize("returns", [False, True])
def test_a_crash_that_breaks_the_link_is_still_a_fall(returns):
    samples = simulate_walker(WALK, ending="tip_over", extras=True)
    impact = np.linalg.norm(samples.columns(ACC), axis=1).argmax()
    rows = np.arange(len(samples))
    heard = samples[(rows < 490) | (rows > impact + 150)] if returns else samples[: impact + 2]
    assert kinds(heard) == ["fall", "walker_tipped"]


def test_a_link_lost_just_after_a_curb_is_no_fall():
    samples = simulate_walker([*WALK, ("curb_down", 3), ("walking_forward", 1)], person=2, extras=True)
    assert not any(kinds(samples[:end]) for end in range(500, len(samples), 3))


@pytest.mark.parametrize(
    "keys",
    [
        pytest.param(
            [(0, 0, 90, 0.8), (5, 0, 90, 0.8), (5.3, 0, 0, 0.8), (9, 0, 0, 0)], id="coasts to a stop"
        ),
        pytest.param(
            [(0, 0, 90, 0), (5, 0, 90, 0), (6, 0, 0, 0), (15, 0, 0, 0), (16, 0, 0, 1), (20, 0, 0, 1)],
            id="wheeled off",
        ),
        pytest.param([(0, 0, 90, 0), (5, 0, 90, 0), (6, 0, 40, 1.2), (9, 0, 40, 1.2)], id="hurries"),
    ],
)
def test_no_runaway(keys):
    assert kinds(scene(*keys)) == []


def test_real_frame_falls_and_real_use(data):
    falls = sorted((data / "walker_imu/extracted_steps").glob("fall_*"))
    assert np.mean(["walker_tipped" in kinds(read_recording(path).sensor()) for path in falls]) >= 0.98
    runs = sorted((data / "walker_imu").glob("walker_*/*.json"))
    assert [kinds(read_recording(path).sensor()) for path in runs] == [[]] * 11


def doing(sensor, label, since_s, until_s):
    beat = {"fresh": False, "on_walker": sensor == "walker"}
    beats = [Event(HEARTBEAT, float(at_s), sensor, beat) for at_s in range(since_s, until_s, 10)]
    return [*beats, Event("activity", since_s + 1, sensor, {"label": label, "since_s": since_s})]


def fall(time_s, sensor="waist"):
    cause = {"cause": "walker_tipped"} if sensor == "walker" else {}
    return Event("fall", time_s, sensor, {"impact_time_s": time_s - 1, **cause})


def combined(*given):
    walker, before = Corroboration(), ActivityBefore()
    told = [e for event in sorted(given, key=lambda e: e.time_s) for e in before.push(walker.push([event]))]
    return [event.to_dict() for event in told if event.type not in ("activity", HEARTBEAT)]


@pytest.mark.parametrize(("first", "second"), [("walker", "waist"), ("waist", "walker")])
def test_one_fall_seen_twice_is_one_fall(first, second):
    told = combined(fall(50, first), fall(52, second), Event("recovery", 70, second, {"fall_time_s": 52}))
    assert [(e["type"], e.get("fall_time_s")) for e in told] == [
        *(("fall", None), ("fall_corroborated", 50), ("recovery", 50))
    ]
    assert [e["type"] for e in combined(fall(50, first), fall(60, second))] == ["fall", "fall"]


def test_a_lost_walker_and_a_warning_make_a_fall_and_neither_does_alone():
    runaway, warning = Event("walker_runaway", 50, "walker"), Event("fall_warning", 51, "waist")
    assert len(combined(runaway)) == len(combined(warning)) == 1
    assert len(combined(runaway, replace(warning, time_s=60))) == 2
    *_, agreed, later = combined(runaway, warning, fall(53))
    assert (agreed["type"], agreed["corroborated_by"]) == ("fall", ["fall_warning", "walker_runaway"])
    assert later["type"] == "fall_corroborated"
    assert combined(runaway, fall(53))[-1]["corroborated_by"] == ["walker_runaway"]


@pytest.mark.parametrize(
    ("walker", "expected"),
    [
        (doing("walker", "reaching", 0, 100), "reaching"),
        (doing("walker", "ramp_down", 0, 98) + doing("walker", "not_touching", 98, 100), "ramp_down"),
        (doing("walker", "not_touching", 0, 100), "walking"),
        (doing("walker", "reaching", 0, 30), "walking"),
    ],
)
def test_activity_before_comes_from_the_best_live_witness(walker, expected):
    (told,) = combined(*walker, *doing("waist", "walking", 0, 100), fall(100))
    assert told["activity_before"] == expected
    assert combined(fall(100))[0]["activity_before"] is None
