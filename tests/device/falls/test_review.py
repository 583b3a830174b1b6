"""The second look, on simulated aftermaths of one fall, in numpy and in C."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, lfilter
from scipy.spatial.transform import Rotation

from latentwalk.core.samples import ACC, GRAVITY_MPS2
from latentwalk.device import Model, Monitor, Samples
from latentwalk.device.model import shipped_model
from latentwalk.evaluate.falls.carer_calls import lying_on, monitored, was_called
from latentwalk.firmware_bridge.simulation.wearer import TRIP_S, simulated_fall
from support import run_in_chunks
from support.backends import assert_same_events, needs_native, random_falls, rough_stream

STORY = simulated_fall().select(ACC)
FALL = STORY.between(0, TRIP_S[1] + 2.5)
RATE_HZ = round(STORY.rate_hz)
WALK = STORY.between(2, 16).values
UPRIGHT, LYING = WALK.mean(axis=0), FALL.values[-20:].mean(axis=0)
BACKENDS = pytest.mark.parametrize("backend", ["numpy", pytest.param("native", marks=needs_native)])


def still(duration_s, posture=LYING, noise_g=0.0):
    return posture + np.random.default_rng(0).normal(0, noise_g * GRAVITY_MPS2, (duration_s * RATE_HZ, 3))


def struggling(duration_s, posture=LYING):
    noise = np.random.default_rng(1).normal(size=(duration_s * RATE_HZ, 3))
    jerks = lfilter(*butter(2, (0.5, 3), "band", fs=RATE_HZ), noise, axis=0)
    return posture + 1.5 * jerks / jerks.std()


def rocking(duration_s):
    return UPRIGHT + 1.5 * np.sin(
        2 * np.pi * np.arange(duration_s * RATE_HZ)[:, None] / RATE_HZ * 0.8 + [0, 1, 2]
    )


def swaying(duration_s):
    """At the pace of a slow stride, with a sensor's noise and without a landing."""
    lean_rad = 0.2 * np.sin(2 * np.pi * 0.45 * np.arange(duration_s * RATE_HZ) / RATE_HZ)
    return Rotation.from_rotvec(np.outer(lean_rad, (0, 1, 0))).apply(still(duration_s, UPRIGHT, 0.01))


def rising(duration_s):
    return np.linspace(LYING, UPRIGHT, duration_s * RATE_HZ)


def crawling():
    """The very rhythm of walking, with the trunk level."""
    return np.tile(Rotation.align_vectors(LYING, UPRIGHT)[0].apply(WALK), (2, 1))


def after_the_fall(*pieces):
    values = np.concatenate((FALL.values, *pieces))
    return Samples(np.arange(len(values)) / RATE_HZ, values, ACC)


def fall_and_review(samples, backend="auto", placement="waist"):
    events = run_in_chunks(Monitor(stages=["falls"], backend=backend, placement=placement), samples, 500)
    fall, review = (event for event in events if event["type"] in ("fall", "fall_review"))
    assert review["fall_time_s"] == fall["time_s"] <= review["time_s"] <= fall["time_s"] + 25
    return fall, review


AFTERMATHS = {
    "as still as a table": ("down", lambda: [still(30)]),
    "breathing": ("down", lambda: [still(30, noise_g=0.02)]),
    "stirs for a while": ("down", lambda: [still(8), struggling(3), still(20)]),
    "struggles, then lies still": ("down", lambda: [struggling(8), still(20)]),
    "sits up and keeps still": ("down", lambda: [rising(3), still(30, UPRIGHT, 0.01)]),
    "struggles": ("moving", lambda: [struggling(30)]),
    "crawls": ("moving", lambda: [crawling()]),
    "sits up and shifts about": ("moving", lambda: [rising(3), struggling(30, UPRIGHT)]),
    "sits up and rocks": ("moving", lambda: [rising(3), rocking(30)]),
    "sits up and sways": ("moving", lambda: [rising(3), swaying(30)]),
    "walks off": ("up", lambda: [still(3), rising(3), WALK, WALK]),
}


@BACKENDS
@pytest.mark.parametrize("placement", ["waist", "chest"])
@pytest.mark.parametrize("aftermath", AFTERMATHS)
def test_only_walking_upright_is_up(aftermath, placement, backend):
    outcome, pieces = AFTERMATHS[aftermath]
    assert fall_and_review(after_the_fall(*pieces()), backend, placement)[1]["outcome"] == outcome


@BACKENDS
def test_a_stream_that_ends_or_breaks_leaves_the_wearer_down(backend):
    samples = after_the_fall(struggling(40))
    cut = samples.between(0, FALL.time_s[-1] + 15)
    for broken in (cut, Samples.join([cut, samples.between(FALL.time_s[-1] + 19, 99)])):
        _, review = fall_and_review(broken, backend)
        assert (review["outcome"], review["time_s"]) == ("down", pytest.approx(cut.time_s[-1], abs=0.03))


@BACKENDS
@pytest.mark.parametrize("after_s", [5, 20.5])
def test_a_short_gap_neither_ends_a_review_nor_makes_it_late(backend, after_s):
    samples, gap_s = after_the_fall(struggling(40)), FALL.time_s[-1] + after_s
    gapped = Samples.join([samples.between(0, gap_s), samples.between(gap_s + 2.9, 99)])
    fall, review = fall_and_review(gapped, backend)
    assert review["outcome"] == "moving" and review["time_s"] > fall["time_s"] + 20


@needs_native
@settings(max_examples=6)
@given(st.integers(0, 100), st.integers(20, 3000))
def test_every_fall_gets_one_review_in_time_however_they_crowd(seed, size):
    def events_of(backend, size):
        monitor = Monitor(stages=["falls"], models=[random_falls(seed)], backend=backend, sensitivity="high")
        return run_in_chunks(monitor, rough_stream(seed), size)

    events = events_of("native", size)
    reviews = [event for event in events if event["type"] == "fall_review"]
    assert [r["fall_time_s"] for r in reviews] == [e["time_s"] for e in events if e["type"] == "fall"]
    assert all(0 <= review["time_s"] - review["fall_time_s"] <= 25 for review in reviews)
    assert_same_events([e for e in events_of("numpy", None) if e["type"] == "fall_review"], reviews)


@BACKENDS
def test_a_true_fall_just_after_a_false_one_makes_the_review_down(backend):
    part = shipped_model("waist").parts["falls"]
    # Any step is a fall to this model, and its wearer walks on for six seconds before the true one.
    jumpy = replace(part, arrays={**part.arrays, "verdict_offset": np.float32([30, 0])})
    monitor = Monitor(stages=["falls"], models=[Model({"falls": jumpy})], backend=backend)
    events = run_in_chunks(monitor, after_the_fall(still(30)).between(TRIP_S[1] - 9, 99))
    fall, review = (event for event in events if event["type"] in ("fall", "fall_review"))
    assert fall["time_s"] < TRIP_S[0] - 5 and review["outcome"] == "down"


@pytest.mark.parametrize(
    ("pattern", "placement"), [("sisfall/SA0[1-2]/F*_R01.txt", "waist"), ("umafall/*_0[24]_Fall*", "chest")]
)
def test_real_people_who_stay_down_are_called(public, pattern, placement):
    part = shipped_model(placement).parts["falls"]
    extended = list(filter(None, map(lying_on, public(pattern, placement))))
    assert len(extended) >= 15 and all(was_called(monitored(trial, part)) for trial in extended)


@BACKENDS
@pytest.mark.parametrize("aftermath", ["sits up and keeps still", "sits up and sways", "walks off"])
def test_sitting_up_on_the_floor_is_no_recovery(aftermath, backend):
    samples = after_the_fall(*AFTERMATHS[aftermath][1]())
    events = run_in_chunks(Monitor(stages=["falls"], backend=backend), samples, 500)
    assert ("recovery" in [event["type"] for event in events]) == (aftermath == "walks off")
