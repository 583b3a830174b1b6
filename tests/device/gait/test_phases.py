from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latentwalk.device import LatentwalkError, Model, Monitor, load_model
from latentwalk.device.gait import analyse_gait
from latentwalk.device.gait.phases import (
    CausalThresholds,
    PhaseModel,
    label_sole,
    name_components,
    switch,
    thresholds_of,
)
from latentwalk.evaluate.phases import evaluate_phases
from latentwalk.firmware_bridge.files import read_recording
from latentwalk.train.phases.fit import PhaseSettings, binarise, fit_phases
from latentwalk.train.phases.mixture import choose_mixture, fit_hmm, fit_mixture
from support import ROOT
from support.gaits import SOLE, SWING_S, insoles, recorded, streamed, strikes_s, waist

WEIGHTS = np.array([0.4, 0.15, 0.3, 0.15])
ON = np.repeat(
    [[0.05, 0.05, 0.02, 0.1], [0.9, 0.3, 0.1, 0.05], [0.8, 0.95, 0.9, 0.7], [0.1, 0.4, 0.9, 0.95]], 2, 1
)
STRIKES = strikes_s(50, step_s=0.6)
WALK = insoles(STRIKES, seed=1)


@pytest.fixture(scope="module")
def part():
    return load_model(ROOT / "tests/formats/phases-v1.lwm").parts["phases"]


def sampled(states):
    return np.random.default_rng(1).random((len(states), ON.shape[1])) < ON[states]


def order_of(mixture):
    return np.abs(ON[:, None] - mixture.on).sum(axis=2).argmin(axis=1)


def test_em_recovers_a_known_mixture_and_its_number_of_components():
    patterns = sampled(np.random.default_rng(0).choice(4, 40_000, p=WEIGHTS))
    fitted = fit_mixture(patterns[:30_000], patterns[30_000:], 4, restarts=5, seed=0)
    assert fitted.weights[order_of(fitted)] == pytest.approx(WEIGHTS, abs=0.01)
    assert fitted.on[order_of(fitted)] == pytest.approx(ON, abs=0.025)
    assert len(choose_mixture(patterns[:30_000], patterns[30_000:], restarts=2, seed=0).weights) == 4


def test_baum_welch_recovers_a_known_chain():
    states = np.cumsum(np.random.default_rng(0).random(20_000) < 0.1) % 4
    patterns = sampled(states)
    fitted, transition = fit_hmm(
        fit_mixture(patterns, patterns, 4, restarts=3, seed=0), patterns, np.arange(20_000) == 0
    )
    order = order_of(fitted)
    assert transition[np.ix_(order, order)] == pytest.approx(
        0.9 * np.eye(4) + 0.1 * np.roll(np.eye(4), 1, 1), abs=0.015
    )
    assert fitted.on[order] == pytest.approx(ON, abs=0.025)


def test_the_restart_that_suits_the_validation_patterns_wins():
    # Two components cannot hold three patterns, so EM has several optima.
    kinds = np.repeat(np.eye(3, dtype=np.bool_), 4, axis=1)
    for wanted in kinds:
        fitted = fit_mixture(np.repeat(kinds, 50, axis=0), wanted[None], 2, restarts=20, seed=0)
        assert np.abs(fitted.on - wanted).max(axis=1).min() < 0.01


def test_each_sensor_is_cut_at_its_own_percentile_whatever_its_gain():
    paper = PhaseSettings(floor_percent=0, hysteresis=0)
    scaled = [replace(sole, values=sole.values * (1, 2, 0.5, 4)) for sole in WALK]
    plain, gained = (np.concatenate(binarise([recorded(*soles)], paper).patterns) for soles in (WALK, scaled))
    assert plain.mean(axis=0) == pytest.approx(0.4, abs=0.01)
    assert np.array_equal(plain, gained)


def test_the_noise_of_a_seldom_loaded_sensor_is_off_unless_the_floor_is_removed():
    values = np.where(np.arange(1000) % 100 < 20, 200.0, np.random.default_rng(0).uniform(0, 2, 1000))[
        :, None
    ]
    shares = [switch(values, *thresholds_of(values, (60, 60), floor)).mean() for floor in (0.05, 0)]
    assert shares == pytest.approx([0.2, 0.4])


def test_between_its_thresholds_a_sensor_stays_as_it_was():
    values = np.array([2.0, 4, 2, 1, 2, 3, 3.1])[:, None]
    assert switch(values, np.array([3]), np.array([1]))[:, 0].tolist() == [0, 1, 1, 0, 0, 0, 1]


def test_components_are_named_by_where_their_sensors_lie():
    on = (
        np.array([[0, 0, 0, 0], [1, 0, 0, 0], [1, 1, 1, 0], [0, 1, 1, 1], [0, 0, 0, 1], [1, 0.1, 0, 0]])
        * 0.98
        + 0.01
    )
    names = ("swing", "heel_contact", "foot_flat", "heel_off", "push_off", "heel_contact_2")
    assert name_components(on, SOLE) == name_components(on[:, ::-1], SOLE[::-1]) == names
    assert name_components(on, [f"force_{number}_n" for number in range(4)]) == names


# The plain mixture takes the heel alone for swing, so it sees each landing late.
@pytest.mark.parametrize(("hmm", "slack_s"), [(True, 0.035), (False, 0.09)])
def test_a_fitted_model_gives_the_support_times_of_another_walk(hmm, slack_s):
    fitted = fit_phases([recorded(*insoles(strikes_s(50)))], PhaseSettings(hmm=hmm))
    figures = analyse_gait(recorded(*WALK), parts={"phases": fitted}).to_dict()
    assert PhaseModel.from_part(fitted).names[:3] == ("swing", "heel_contact", "foot_flat")
    assert figures["steps_s"][:-2] == pytest.approx(STRIKES[:-2], abs=slack_s)
    times_s = [figures["stance_time_s"], figures["swing_time_s"], figures["double_support_time_s"] / 2]
    assert times_s == pytest.approx([1.2 - SWING_S, SWING_S, 0.6 - SWING_S], abs=slack_s)


def test_causal_labels_do_not_change_with_what_follows(part):
    model, sole = PhaseModel.from_part(part), WALK[0]
    labels = label_sole(model, sole, 0.0)
    assert len(set(labels.tolist())) == 4
    assert np.array_equal(label_sole(model, sole[:1234], 0.0), labels[:1234])


def test_thresholds_follow_the_wearer_and_rest_leaves_them_alone(part):
    for_heavier = replace(PhaseModel.from_part(part), thresholds=np.full((2, 4), 100.0))
    stepping, thresholds = 0.3 * WALK[0].values[400:2800], CausalThresholds(for_heavier)
    assert not thresholds.push(stepping[:400]).any()
    share = thresholds.push(stepping[400:]).mean()
    thresholds.push(np.full((12_000, 4), 30.0))
    assert 0.35 < share < 0.55
    assert thresholds.push(stepping[:200]).mean() == pytest.approx(share, abs=0.1)


@settings(max_examples=6)
@given(cuts_s=st.lists(st.floats(0, 35), max_size=20))
def test_a_stored_model_of_version_1_gives_the_same_events_however_cut(part, cuts_s):
    whole, cut = (
        streamed(
            Monitor(models=[Model({"phases": part})], stages=["gait"], options={"steps": True}), WALK, cuts
        )
        for cuts in ((), cuts_s)
    )
    assert cut == whole
    assert whole[-1]["steps"] == pytest.approx(50, abs=2)


@pytest.mark.parametrize(
    ("sensors", "cause"),
    [
        ((waist(STRIKES),), "holds no insole"),
        (tuple(sole.select(SOLE[:3]) for sole in WALK), "4 or more columns"),
        (tuple(sole[:250] for sole in WALK), "0 s of stepping"),
        ((WALK[0], replace(WALK[1], channels=(*SOLE[:3], "force_arch_n"))), "each kind of insole"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_the_cause(sensors, cause):
    with pytest.raises(LatentwalkError, match=cause):
        fit_phases([recorded(*sensors)], PhaseSettings())


@pytest.mark.parametrize("name", ["on", "weights", "transition", "percentiles", "floor", "lateness_s"])
def test_a_damaged_part_is_refused(part, name):
    with pytest.raises(LatentwalkError, match="damaged"):
        PhaseModel.from_part(replace(part, arrays={**part.arrays, name: part.arrays[name] + 100}))


def test_on_real_insoles_the_chain_is_likelier_and_contacts_are_on_time(data):
    walks = [read_recording(path) for path in sorted((data / "gaitpdb").glob("[GJ]*0[34]_01.txt"))]
    walks = [replace(walk, sensors=tuple(sole[:4000] for sole in walk.sensors)) for walk in walks]
    mixture, chain = evaluate_phases(walks, PhaseSettings(), 2)
    assert chain["log_likelihood"] > mixture["log_likelihood"] + 0.5
    for event in ("heel_strike", "toe_off"):
        assert chain[event]["f1"] > 0.95
        assert chain[event]["mean_error_ms"] < 30
