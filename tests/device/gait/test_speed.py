"""Speed, stride length and distance: simulated walks of known geometry, then real ones."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latentwalk.core.event_types import misfits
from latentwalk.core.samples import ACC, GYR, LINEAR_ACC
from latentwalk.device import LatentwalkError, Monitor, Samples
from latentwalk.device.gait import analyse_gait
from latentwalk.device.gait.speed import pace_of
from latentwalk.device.gait.step_length import rise_m
from latentwalk.evaluate.walks import judge_walk, pool_walks, reference_walks
from latentwalk.firmware_bridge.files import read_recording
from latentwalk.firmware_bridge.walker.channels import LOADS, SPEED
from support.gaits import SWING_S, G, feet, insoles, recorded, remounted, streamed, strikes_s, waist

FIGURES = ("speed_mps", "stride_length_m", "distance_m")


def figures_of(*sensors, **how):
    return analyse_gait(recorded(*sensors), **how).to_dict()


def travelling_feet(stride_m):
    """Each foot goes forward by `stride_m` in each swing, as well as pitching."""
    strikes, sensors = strikes_s(), []
    for index, samples in enumerate(feet(strikes)):
        share = np.clip((samples.time_s[:, None] - strikes[index::2]) / SWING_S + 1, 0, 1)
        ahead = (2 * np.pi * stride_m / SWING_S**2 * np.sin(2 * np.pi * share)).sum(axis=1)
        pitch = -samples.values[:, 4].cumsum() / 100
        values = samples.values.copy()
        values[:, :3] = np.column_stack(
            (ahead * np.cos(pitch) + G * np.sin(pitch), 0 * pitch, G * np.cos(pitch) - ahead * np.sin(pitch))
        )
        sensors.append(remounted(replace(samples, values=values), index))
    return sensors


def rolling(*spells, load_n=20.0):
    """Each spell is a duration and a speed."""
    speed_mps = np.concatenate([np.full(round(50 * duration_s), speed) for duration_s, speed in spells])
    values = np.column_stack((speed_mps, np.full((len(speed_mps), 4), load_n)))
    return Samples(np.arange(len(speed_mps)) / 50, values, (SPEED, *LOADS))


@pytest.mark.parametrize("step_s", [0.5, 1.5])
def test_the_rise_of_a_sine_wave_is_twice_its_amplitude(step_s):
    radps = 2 * np.pi / step_s
    upward = G + 0.02 * radps**2 * np.sin(radps * np.arange(300) / 50)
    assert rise_m(upward, np.array([10.3]), np.array([10.3 + 50 * step_s]), 50) == pytest.approx(
        [0.04], rel=0.03
    )


def test_the_trunks_figures_agree_and_follow_height_and_bounce():
    samples = waist(strikes_s())
    usual, tall = figures_of(samples), figures_of(samples, height_m=1.9)
    assert (usual["height_m"], usual["height_assumed"], tall["height_assumed"]) == (1.68, True, False)
    assert usual["speed_mps"] == pytest.approx(usual["stride_length_m"] / 1.1, rel=0.01)
    assert usual["distance_m"] == pytest.approx(15 * usual["stride_length_m"], rel=0.01)
    assert tall["speed_mps"] / usual["speed_mps"] == pytest.approx((1.9 / 1.68) ** 0.5, rel=0.005)
    assert figures_of(waist(strikes_s(), bounce=0.5))["speed_mps"] == pytest.approx(
        usual["speed_mps"] / 2, rel=0.05
    )


def test_live_bouts_have_the_files_speed_for_the_same_height():
    samples = remounted(waist(strikes_s()), 3)
    (live,) = streamed(Monitor(stages=["gait"], options={"height_m": 1.55}), [samples], range(25))
    assert live.items() >= figures_of(samples, height_m=1.55)["bouts"][0].items()
    assert live["speed_mps"] and live["height_m"] == 1.55 and misfits(live) == []


@pytest.mark.parametrize("height_m", [170, 0, float("nan"), "1.7"])
def test_a_height_that_is_not_in_metres_is_refused_at_the_start(height_m):
    with pytest.raises(LatentwalkError, match="must be in metres"):
        Monitor(options={"height_m": height_m})


@pytest.mark.parametrize("stride_m", [0.4, 1.3])
@pytest.mark.parametrize("count", [1, 2])
def test_the_feet_measure_the_stride_in_any_mounting(stride_m, count):
    figures = figures_of(*travelling_feet(stride_m)[:count])
    assert [figures[name] for name in FIGURES] == pytest.approx(
        [stride_m / 1.1, stride_m, 15 * stride_m], rel=0.06
    )
    assert figures["height_m"] is None


@pytest.mark.parametrize(
    ("reason", "sensors", "placement"),
    [
        ("sensor", lambda: insoles(strikes_s()), ""),
        ("sensor", lambda: [waist(strikes_s())], "pocket"),
        ("running", lambda: [waist(strikes_s(step_s=0.36), bounce=5)], ""),
        ("no_gyroscope", lambda: [s.select(ACC) for s in travelling_feet(1.3)], ""),
        (
            "no_gravity",
            lambda: [
                replace(s, values=s.values - [0, 0, G, 0, 0, 0], channels=LINEAR_ACC + GYR)
                for s in feet(strikes_s())
            ],
            "",
        ),
        ("out_of_range", lambda: travelling_feet(3.0), ""),
        ("out_of_range", lambda: [rolling((10, 4.0))], ""),
    ],
)
def test_what_cannot_be_measured_is_null_with_a_reason(reason, sensors, placement):
    figures = figures_of(*sensors(), placement=placement)
    for own in (figures, figures["bouts"][0]):
        assert [own[name] for name in (*FIGURES, "no_speed_reason")] == [None, None, None, reason]


def test_one_stride_is_too_few():
    pace = pace_of(np.arange(4.0), np.array([np.nan, np.nan, 1.0, 1.0]), np.ones(4, bool), 1, "sensor")
    assert (pace.speed_mps, pace.no_speed_reason) == (None, "too_few_steps")


WHEELS = rolling((3, 0), (10, 0.5), (2, 0), (10, 0.5), (9, 0), (1, 0.3), (9, 0), (130, 0.2), (9, 0))


def test_a_walkers_wheels_give_speed_and_distance_and_no_steps():
    figures = figures_of(WHEELS)
    assert (figures["source"], figures["steps"]) == ("walker", None)
    found = [(b["end_s"] - b["start_s"], b["distance_m"], b["speed_mps"]) for b in figures["bouts"]]
    assert np.array(found) == pytest.approx(np.array([(22, 10, 10 / 22), (130, 26, 0.2)]), rel=0.02)
    assert figures_of(rolling((20, 0.5), load_n=0.0))["bouts"] == []


@settings(max_examples=8)
@given(cuts_s=st.lists(st.floats(0, 180), max_size=30))
def test_a_walkers_bouts_do_not_depend_on_the_cuts(cuts_s):
    whole, cut = (
        streamed(Monitor(stages=["gait"], placement="walker"), [WHEELS], own) for own in ((), cuts_s)
    )
    assert cut == whole and not any(map(misfits, whole))
    assert [event["ended_by"] for event in whole] == ["stop", "continues", "continues", "stop"]


def test_real_feet_give_the_speed_over_twenty_metres(data):
    verdicts = []
    for trial in map(read_recording, sorted((data / "voisard").glob("*-1_lf.txt"))):
        found = analyse_gait(trial)
        verdicts += [
            judge_walk(found.steps_s, found.to_dict()["bouts"], walk) for walk in reference_walks(trial)
        ]
    assert len(verdicts) == 10 and pool_walks(verdicts)["speed_error_mps"] < 0.08
