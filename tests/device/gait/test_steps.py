from dataclasses import replace

import numpy as np
import pytest

from latentwalk.core.samples import ACC, GYR, LINEAR_ACC
from latentwalk.device import LatentwalkError, Samples
from latentwalk.device.gait import analyse_gait
from latentwalk.evaluate.strikes import judge, pool, reference_of
from latentwalk.firmware_bridge.files import ReadOptions, read_recording
from latentwalk.train.matching import match
from support.gaits import SWING_S, G, feet, insoles, recorded, remounted, strikes_s, waist, without

SOURCES = {"waist": lambda strikes, **how: (waist(strikes, **how),), "feet": feet, "insoles": insoles}


def figures_of(*sensors, **how):
    return analyse_gait(recorded(*sensors), **how).to_dict()


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(("step_s", "rate_hz"), [(0.55, 100), (0.45, 200), (0.7, 25), (1.1, 50)])
def test_every_strike_is_found_on_time(source, step_s, rate_hz):
    strikes = strikes_s(step_s=step_s)
    figures = figures_of(*SOURCES[source](strikes, rate_hz=rate_hz))
    assert (figures["source"], figures["steps"], len(figures["bouts"])) == (source, 30, 1)
    assert figures["steps_s"] == pytest.approx(strikes, abs=0.05)
    assert figures["cadence_spm"] == pytest.approx(60 / step_s, rel=0.005)
    assert figures["stride_time_s"] == pytest.approx(2 * step_s, rel=0.005)
    assert figures["stride_time_cv_percent"] < 1.5
    assert figures["asymmetry_percent"] < 2


@pytest.mark.parametrize("source", SOURCES)
def test_a_limp_is_asymmetry_and_not_variability(source):
    figures = figures_of(*SOURCES[source](strikes_s(limp=0.16)))
    assert figures["asymmetry_percent"] == pytest.approx(16, abs=3)
    assert figures["stride_time_cv_percent"] < 1.5


@pytest.mark.parametrize("source", SOURCES)
def test_variability_is_that_of_the_strides(source):
    strikes = strikes_s(60) + np.random.default_rng(1).normal(0, 0.025, 60)
    strides_s = (strikes[2:] - strikes[:-2])[1:-1]
    figures = figures_of(*SOURCES[source](strikes))
    assert figures["stride_time_cv_percent"] == pytest.approx(
        100 * strides_s.std() / strides_s.mean(), rel=0.2
    )


@pytest.mark.parametrize("source", ["feet", "insoles"])
def test_the_feet_give_sides_and_support_times(source):
    figures = figures_of(*SOURCES[source](strikes_s(limp=0.1)))
    assert figures["sides"] == ["left", "right"] * 15
    assert figures["right_step_time_s"] - figures["left_step_time_s"] == pytest.approx(0.055, abs=0.01)
    assert figures["swing_time_s"] == pytest.approx(SWING_S, abs=0.025)
    assert figures["stance_time_s"] == pytest.approx(1.1 - SWING_S, abs=0.025)
    assert figures["double_support_time_s"] == pytest.approx(1.1 - 2 * SWING_S, abs=0.05)


def test_one_foot_counts_two_steps_a_stride_and_says_so():
    analysis = analyse_gait(recorded(replace(feet(strikes_s())[0], sensor="")), placement="foot")
    figures = analysis.to_dict()
    assert (figures["steps"], len(figures["steps_s"]), figures["asymmetry_percent"]) == (30, 15, None)
    assert figures["cadence_spm"] == pytest.approx(60 / 0.55, rel=0.005)
    assert "Only one foot" in analysis.notes[0]


@pytest.mark.parametrize("source", ["waist", "feet"])
@pytest.mark.parametrize("seed", range(3))
def test_the_mounting_changes_nothing(source, seed):
    sensors = SOURCES[source](strikes_s())
    turned = figures_of(*(remounted(samples, seed + index) for index, samples in enumerate(sensors)))
    assert turned["steps_s"] == pytest.approx(figures_of(*sensors)["steps_s"], abs=0.002)


@pytest.mark.parametrize(("angle_deg", "direction"), [(180, "left"), (-90, "right")])
def test_a_turn_has_its_angle_and_direction_in_any_mounting(angle_deg, direction):
    (turn,) = figures_of(remounted(waist(strikes_s(), turn=(9, angle_deg)), 4))["turns"]
    assert (turn["direction"], turn["angle_deg"]) == (direction, pytest.approx(angle_deg, abs=12))
    assert turn["start_s"] < 10 < turn["end_s"]


def test_without_a_gyroscope_turns_are_unknown_and_not_zero():
    figures = figures_of(waist(strikes_s(), turn=(9, 180)).select(ACC))
    assert (figures["steps"], figures["turns"], figures["bouts"][0]["turns"]) == (30, None, None)


@pytest.mark.parametrize("motion", ["noise", "sway", "engine", "jolts", "frozen"])
def test_standing_gives_no_steps(motion):
    time_s, random = np.arange(6000) / 100, np.random.default_rng(0)
    up = {
        "noise": random.normal(0, 0.15, 6000),
        "sway": 0.3 * np.sin(2 * np.pi * 0.3 * time_s),
        "engine": 2 * np.sin(2 * np.pi * 23 * time_s),
        "jolts": 8.0 * (time_s % 7 < 0.1),
        "frozen": 0 * time_s,
    }[motion]
    figures = figures_of(Samples.imu(time_s, np.outer(G + up, (0, 0.6, 0.8))))
    assert (figures["steps_s"], figures["cadence_spm"], figures["walking_s"]) == ([], None, 0)


@pytest.mark.parametrize("source", SOURCES)
def test_missing_time_is_neither_rest_nor_walking(source):
    figures = figures_of(*(without(s, 12, 17) for s in SOURCES[source](strikes_s(50))))
    assert figures["missing_s"] == pytest.approx(5, abs=0.02)
    assert [bout["ended_by"] for bout in figures["bouts"]] == ["gap", "stop"]
    assert figures["not_walking_s"] == pytest.approx(7.5, abs=1.2)
    assert not [t for t in figures["steps_s"] if 12 < t < 17]
    assert figures["cadence_spm"] == pytest.approx(60 / 0.55, rel=0.01)


def test_samples_that_are_not_numbers_are_missing_time():
    samples = waist(strikes_s(50))
    spoiled = replace(
        samples,
        values=np.where(((samples.time_s >= 12) & (samples.time_s < 17))[:, None], np.nan, samples.values),
    )
    assert figures_of(spoiled) == figures_of(without(samples, 12, 17))


def test_a_pause_parts_two_bouts_and_a_long_walk_is_one():
    strikes = np.concatenate((strikes_s(20, step_s=0.7), strikes_s(150, start_s=25)))
    figures = figures_of(waist(strikes, rate_hz=50))
    assert [(b["steps"], round(b["cadence_spm"])) for b in figures["bouts"]] == [(20, 86), (150, 109)]
    assert figures["stride_time_cv_percent"] < 1


def test_unix_time_stamps_give_the_same_steps():
    samples = waist(strikes_s())
    late = analyse_gait(recorded(replace(samples, time_s=samples.time_s + 1.8e9)))
    assert late.steps_s - 1.8e9 == pytest.approx(figures_of(samples)["steps_s"], abs=0.003)


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("count", [1, 2, 7, 60])
def test_a_moment_of_data_gives_no_steps(source, count):
    assert figures_of(*(samples[:count] for samples in SOURCES[source](strikes_s())))["steps"] == 0


@pytest.mark.parametrize(
    ("change", "placement", "cause"),
    [
        (lambda s: s[::20], "", "steps need 10 or more"),
        (lambda s: s[:0], "", "no usable samples"),
        (lambda s: s.select(GYR), "", "Steps need an accelerometer"),
        (lambda s: replace(s, channels=LINEAR_ACC + GYR), "", "Gravity has been removed"),
        (lambda s: s, "walker", "does not feel heel strikes"),
    ],
)
def test_what_cannot_give_steps_is_refused_with_the_cause(change, placement, cause):
    with pytest.raises(LatentwalkError, match=cause):
        figures_of(change(waist(strikes_s())), placement=placement)


def test_a_reference_strike_is_matched_once_and_by_the_closest():
    matches = match(np.array([0.95, 1.01, 2.2]), np.array([1.0, 2.0]))
    assert matches.errors_s == pytest.approx([0.01])
    assert matches.summary()["f1"] == 0.4


@pytest.mark.parametrize(("code", "max_error_ms"), [("lb", 25), ("lf", 40)])
def test_real_strikes_match_their_reference(data, code, max_error_ms):
    verdicts = []
    for trial in map(read_recording, sorted((data / "voisard").glob(f"*-1_{code}.txt"))):
        found = analyse_gait(trial)
        verdicts.append(judge(found.steps_s, found.to_dict()["cadence_spm"], reference_of(trial)))
    pooled = pool(verdicts)
    assert pooled["f1"] > 0.94
    assert pooled["f1_outside_turns"] > 0.96
    assert pooled["mean_error_ms"] < max_error_ms
    assert pooled["cadence_error_percent"] < 2


def test_a_patient_who_takes_two_seconds_a_stride_is_counted(data):
    # The data set marks 81 foot movements, with a median stride of 2.04 s.
    figures = analyse_gait(
        read_recording(data / "truong/100-1.csv", ReadOptions(needs_gravity=False))
    ).to_dict()
    assert figures["steps"] == pytest.approx(81, abs=3)
    assert figures["stride_time_s"] == pytest.approx(2.04, rel=0.03)
