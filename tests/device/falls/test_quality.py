"""The shipped models on real recordings. They have met these people, so the bars guard against a worse
rebuild or a broken runtime, and say nothing of new people: benchmarks/falls.py does that."""

from dataclasses import replace

import numpy as np
import pytest

from latentwalk.device import Monitor, load_model
from latentwalk.device.model import shipped_model
from latentwalk.evaluate.falls.cross_validation import stream_parts
from latentwalk.evaluate.falls.measures import measure
from latentwalk.firmware_bridge.simulation.wearer import simulated_fall
from latentwalk.train.falls.augment import turned
from latentwalk.train.falls.mishaps import MISHAPS, taken_off
from support import ROOT, run_in_chunks


def outcomes_of(trials):
    placement = trials[0].placement
    return list(stream_parts(trials, {placement: shipped_model(placement).parts["falls"]}))


@pytest.fixture(scope="module")
def sisfall(public):
    return public("sisfall/S[AE]0[1-5]/*_R01.txt")


def test_sisfall_falls_are_warned_of_and_confirmed(sisfall):
    outcomes = outcomes_of(sisfall)
    fall, warning = measure(outcomes, "fall"), measure(outcomes, "fall_warning")
    assert fall["falls"] == 60 and fall["sensitivity"] == 1 and fall["specificity"] >= 0.99
    assert min(warning["sensitivity"], warning["specificity"]) >= 0.94 and warning["median_lead_s"] >= 0.3


def test_nobody_who_stays_down_is_said_to_be_up(sisfall):
    assert not any(outcome.times_s("recovery") for outcome in outcomes_of(sisfall))


def test_turning_the_sensor_and_halving_its_rate_loses_no_fall(sisfall):
    rng = np.random.default_rng(0)
    fall = measure(outcomes_of([replace(t, samples=turned(t.samples, rng)[::2]) for t in sisfall]), "fall")
    assert fall["sensitivity"] == 1 and fall["specificity"] >= 0.99


def test_stumbles_are_near_falls(public):
    outcomes = outcomes_of(public("sisfall/SA*/D18_*_R01.txt"))
    assert not any(outcome.flagged("fall") for outcome in outcomes)
    assert np.mean([outcome.flagged("near_fall") for outcome in outcomes]) >= 0.8


@pytest.mark.parametrize(
    ("folder", "placement", "step"),
    [("fallalld", "waist", 5), ("weda_fall", "wrist", 5), ("umafall", "wrist", 3), ("umafall", "pocket", 3)],
)
def test_other_devices(public, folder, placement, step):
    fall = measure(outcomes_of(public(folder, placement, step)), "fall")
    assert fall["falls"] >= 30 and min(fall["sensitivity"], fall["specificity"]) >= 0.95


def test_no_fall_in_everyday_life_on_a_device_never_trained_on(public):
    outcomes = outcomes_of(public("hapt"))
    assert len(outcomes) >= 14 and not any(outcome.flagged("fall") for outcome in outcomes)


@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_simulated_mishap_of_the_sensor_seldom_calls_anyone(sisfall, mishap):
    rng = np.random.default_rng(5)
    outcomes = outcomes_of([mishap(trial, rng) for trial in sisfall if trial.kind == "other"][:50])
    # A sensor that is turned over briskly in the hand can look just like a soft fall.
    assert sum(outcome.flagged("fall") for outcome in outcomes) <= (3 if mishap is taken_off else 1)


def test_a_fall_model_of_format_1_still_gives_its_events():
    """Its weights are random, so a change in any feature's meaning moves its probabilities."""
    model = load_model(ROOT / "tests/formats/falls-v1.lwm")
    for backend in ("numpy", "onnx", "auto"):
        events = run_in_chunks(Monitor(models=[model], stages=["falls"], backend=backend), simulated_fall())
        for kind, chances in (("fall", [0.632, 0.628, 0.65]), ("fall_warning", [0.797, 0.778])):
            given = [event["probability"] for event in events if event["type"] == kind]
            assert given == pytest.approx(chances, abs=0.0015)
