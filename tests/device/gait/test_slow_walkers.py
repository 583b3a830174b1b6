"""Real slow walks, through every stage that must recognise them. No model was trained on these people."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from latentwalk.core.samples import ACC
from latentwalk.device import LatentwalkError, Monitor, Samples
from latentwalk.device.activity.recogniser import label_samples
from latentwalk.device.gait import analyse_gait
from latentwalk.device.gait.step_network import StepNetwork
from latentwalk.device.model import shipped_model
from latentwalk.device.walking import calibrate_walking
from latentwalk.evaluate.walks import judge_walk, pool_walks, reference_height_m, reference_walks
from latentwalk.firmware_bridge.files import find_recordings, read_recording
from latentwalk.firmware_bridge.simulation.wearer import TRIP_S, simulated_fall
from latentwalk.train.matching import Matches, match
from support.backends import needs_native
from support.gaits import command_json, recorded, remounted, streamed, strikes_s, waist

RESTING = ("sitting", "standing", "laying")


@pytest.fixture(scope="module")
def patient(data):
    """At 0.28 m/s, and at 0.19 m/s."""
    return [read_recording(path) for path in find_recordings([data / "semiogram/multiple_sclerosis"])]


@pytest.fixture(scope="module")
def daily(data):
    return [read_recording(path) for path in find_recordings([data / "mobgap"])]


def judged(trials):
    found = [analyse_gait(trial, height_m=reference_height_m(trial)) for trial in trials]
    pairs = zip(trials, found, strict=True)
    return pool_walks(
        [judge_walk(a.steps_s, a.to_dict()["bouts"], w) for t, a in pairs for w in reference_walks(t)]
    )


def test_the_loaders_give_the_published_walks(patient, daily):
    assert [(len(w.strikes_s), round(w.speed_mps, 2)) for t in patient for w in reference_walks(t)] == [
        (64, 0.28),
        (78, 0.19),
    ]
    assert [(t.person, reference_height_m(t), len(reference_walks(t))) for t in daily] == [
        ("HA-001", 1.59, 8),
        ("HA-002", 1.75, 3),
    ]
    for trial in (*patient, *daily):
        assert trial.sensor().rate_hz == pytest.approx(100, rel=0.01)
        assert np.median(np.linalg.norm(trial.sensor().columns(ACC), axis=1)) == pytest.approx(9.8, abs=0.4)


@pytest.mark.parametrize("size", [200, 5000, 500_000])
def test_a_mat_file_that_is_cut_short_is_refused(data, tmp_path, size):
    (tmp_path / "data.mat").write_bytes((data / "mobgap/HA/001/data.mat").read_bytes()[:size])
    with pytest.raises(LatentwalkError):
        read_recording(tmp_path / "data.mat")


def test_slow_and_daily_walks_are_found_with_their_speed(patient, daily):
    for trials, most_cadence_error_percent in ((patient, 8), (daily, 9)):
        pooled = judged(trials)
        assert pooled["f1_in_walks"] > 0.85 and pooled["walks_mostly_missed"] == 0
        assert pooled["speed_error_mps"] < 0.1
        assert pooled["walk_cadence_error_percent"] < most_cadence_error_percent


def test_evaluate_gait_gives_speed(data):
    *_, everyone = command_json("evaluate", "gait", data / "mobgap")
    assert everyone["walks"] == 11 and 0 < everyone["speed_error_mps"] < 0.1


def test_a_phone_on_the_hip_counts_every_walk_and_no_rest(data):
    steps = minutes = 0
    for session in map(read_recording, find_recordings([data / "hapt"])[::3]):
        samples = session.sensor()
        at_steps = samples.labels[samples.time_s[:-1].searchsorted(analyse_gait(session).steps_s)]
        assert 3000 * (at_steps == "walking").sum() / (samples.labels == "walking").sum() > 85
        steps += np.isin(at_steps, RESTING).sum()
        minutes += np.isin(samples.labels, RESTING).sum() / 3000
    assert minutes > 15 and steps / minutes < 0.3


def test_plain_walking_is_seen_even_by_a_network_that_sees_nothing():
    part = shipped_model("trunk").parts["steps"]
    blind = replace(part, arrays={**part.arrays, "out_bias": np.float32([-200, -200])})
    found = analyse_gait(recorded(waist(strikes_s())), parts={"steps": blind})
    assert match(found.steps_s, strikes_s(), 0.05).summary()["f1"] > 0.95


@settings(max_examples=4)
@given(cuts_s=st.lists(st.floats(0, 60), max_size=30), seed=st.integers(0, 9))
def test_slow_steps_depend_on_neither_the_cuts_nor_the_mounting(patient, cuts_s, seed):
    samples = patient[1].sensor().between(0, 60)
    whole, cut = (
        streamed(Monitor(stages=["gait"], options={"steps": True}), [samples], own) for own in ((), cuts_s)
    )
    assert cut == whole
    steps_s = [event["strike_time_s"] for event in whole if event["type"] == "step"]
    assert analyse_gait(recorded(remounted(samples, seed))).steps_s == pytest.approx(steps_s, abs=0.005)


@pytest.mark.parametrize("step_s", [1.5, 2.0])
def test_thirty_steps_a_minute_with_a_limp_and_a_pause_are_one_walk(step_s):
    strikes = strikes_s(24, step_s=step_s, limp=0.3)
    strikes[12:] += 1.5
    (bout,) = analyse_gait(recorded(waist(strikes, bounce=0.6))).to_dict()["bouts"]
    assert (bout["steps"], bout["cadence_spm"]) == (24, pytest.approx(60 / step_s, rel=0.03))


def test_an_impaired_walk_is_told_once_with_its_cause(patient):
    for trial in patient:
        assert [episode["cause"] for episode in analyse_gait(trial).to_dict()["unsteady"]] == ["slow"]
    for limp, causes in ((0.3, ["limp"]), (0.08, [])):
        events = streamed(Monitor(stages=["gait"]), [waist(strikes_s(60, limp=limp))])
        assert [event["cause"] for event in events if event["type"] == "unsteady_walking"] == causes


def test_slow_walking_is_walking_to_the_activity_model_and_to_calibration(patient):
    parts = shipped_model("waist").parts
    for trial in patient:
        samples, (walk,) = trial.sensor(), reference_walks(trial)
        labels = label_samples(parts["activity"], samples)[
            slice(*samples.time_s.searchsorted((walk.start_s, walk.end_s)))
        ]
        assert np.mean(labels == "walking") > 0.85
        calibrated_s = calibrate_walking(parts["walking"], trial).provenance["calibrated_on_s"]
        assert calibrated_s == pytest.approx(walk.end_s - walk.start_s, rel=0.1)


@pytest.mark.parametrize("backend", ["numpy", pytest.param("native", marks=needs_native)])
@pytest.mark.parametrize("which", [0, 1])
def test_walking_off_slowly_after_a_fall_is_being_up(patient, which, backend):
    """The fall is simulated, and so is a rise too slow to feel."""
    fall, walk = (
        simulated_fall().between(0, TRIP_S[1] + 3).columns(ACC),
        patient[which].sensor().between(7, 40).columns(ACC),
    )
    walk = Rotation.align_vectors([0, 0, 1], walk.mean(axis=0))[0].apply(walk)
    angles = np.linspace(np.arctan2(fall[-1, 0], fall[-1, 2]), 0, 400)
    values = np.concatenate(
        (fall, 9.81 * np.column_stack((np.sin(angles), 0 * angles, np.cos(angles))), walk)
    )
    events = streamed(
        Monitor(stages=["falls"], backend=backend), [Samples.imu(np.arange(len(values)) / 100, values)]
    )
    told = [(event["type"], event.get("outcome")) for event in events if event["type"] != "fall_warning"]
    assert sorted(told) == [("fall", None), ("fall_review", "up"), ("recovery", None)]


def test_a_steps_part_that_is_damaged_or_newer_is_refused():
    part = shipped_model("trunk").parts["steps"]
    with pytest.raises(LatentwalkError, match="damaged"):
        StepNetwork(replace(part, arrays={**part.arrays, "weights_3": part.arrays["weights_3"][1:]}))
    with pytest.raises(LatentwalkError, match="Upgrade"):
        StepNetwork(replace(part, settings={"version": 2}))


def test_a_short_walks_hesitation_counts_in_its_cadence_and_a_long_walks_does_not():
    """A short one follows Mobilise-D: the mean of its strides' cadences."""
    for count, cadence_spm in ((8, (4 * 100 + 2 * 60) / 6), (30, 100)):
        strikes = strikes_s(count, step_s=0.6)
        strikes[4:] += 0.8
        figures = analyse_gait(recorded(waist(strikes))).to_dict()
        assert (
            figures["cadence_spm"] == figures["bouts"][0]["cadence_spm"] == pytest.approx(cadence_spm, abs=1)
        )


def test_a_very_slow_walker_who_halts_is_still_told_of():
    strikes = strikes_s(28, step_s=1.5) + 2.0 * (np.arange(28) // 7)
    found = analyse_gait(recorded(waist(strikes, bounce=0.6))).to_dict()
    assert [episode["cause"] for episode in found["unsteady"]] == ["slow"]


def test_real_feet_that_are_slowed_to_thirty_steps_a_minute_keep_their_steps(data):
    stretch, every = 3.6, []
    for trial in map(read_recording, sorted((data / "voisard").glob("[1-4]-1_lf.txt"))):
        scale = np.repeat((1, 1 / stretch), 3)
        slowed = [replace(s, time_s=s.time_s * stretch, values=s.values * scale) for s in trial.sensors]
        true_s = reference_walks(trial)[0].strikes_s * stretch
        every.append(match(analyse_gait(recorded(*slowed)).steps_s, true_s, 0.45))
    assert len(every) == 4 and Matches.pooled(every).summary()["f1"] > 0.85
