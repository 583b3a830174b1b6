from dataclasses import replace

import numpy as np
import pytest

from latentwalk.core.samples import ACC
from latentwalk.device import LatentwalkError, Monitor, load_model
from latentwalk.device.gait import analyse_gait
from latentwalk.device.maths.onnx_session import OnnxSession
from latentwalk.device.model import SHIPPED_FOLDER
from latentwalk.device.risk import RiskModel
from latentwalk.device.risk.eigenwalk import LEVELS, Eigenwalk, cooccurrence, quantise, statistics
from latentwalk.device.risk.features import hjorth, magnitude, relative_frequency, tilt
from latentwalk.evaluate.risk import RiskOutcome, evaluate_risk, measures
from latentwalk.export.risk_graph import risk_graph
from latentwalk.firmware_bridge.files import read_recording
from latentwalk.train.risk.examples import Classes, collect
from latentwalk.train.risk.fit import RiskSettings, folds_by_person, new_forest, to_forest
from support import ROOT
from support.gaits import G, recorded, remounted, streamed, strikes_s, waist

SIGNALS = np.random.default_rng(0).normal(size=(40, 6, 250)).cumsum(axis=2)
WAVE = np.sin(2 * np.pi * 2 * np.arange(250) / 50)
STUMBLE = waist(strikes_s(40), stumble_s=14)


@pytest.fixture(scope="module")
def part():
    return load_model(ROOT / "tests/formats/risk-v1.lwm").parts["risk"]


def test_the_matrix_counts_consecutive_pairs_in_every_row():
    p = cooccurrence(np.array([[[0, 0, 1], [2, 0, 1]]]), 3)
    assert (4 * p[0]).tolist() == [[1, 2, 0], [0, 0, 0], [1, 0, 0]]
    correlation = np.corrcoef([0, 0, 2, 0], [0, 1, 0, 1])[0, 1]
    assert statistics(p)[0] == pytest.approx([6 / 4, (1 + 1 + 1 / 3) / 4, correlation, 6 / 16, 2 / 4])


def test_a_signal_that_never_moves_has_finite_statistics():
    assert statistics(cooccurrence(np.full((1, 3, 50), 4)))[0] == pytest.approx([0, 1, 1, 1, 1])


def test_eigenwalks_are_the_principal_axes_of_the_training_set():
    covariance = np.cov(Eigenwalk.fit(SIGNALS).project(SIGNALS).T)
    assert covariance == pytest.approx(np.diag(np.sort(np.diag(covariance))[::-1]), abs=1e-12)


def test_the_features_do_not_depend_on_the_units():
    converted = SIGNALS * np.repeat([1000 / G, 57.3], 3)[:, None] - 512
    assert Eigenwalk.fit(converted).project(converted) == pytest.approx(
        Eigenwalk.fit(SIGNALS).project(SIGNALS), abs=1e-3
    )


def test_a_spike_neither_grows_the_matrix_nor_moves_the_levels():
    spiked, clean = SIGNALS.copy(), Eigenwalk.fit(SIGNALS)
    spiked[0, :, 100] = 1e11, -1e11, 1e11, 0, 0, 0
    assert cooccurrence(quantise(spiked, clean.centres, clean.spreads)).shape == (40, LEVELS, LEVELS)
    assert Eigenwalk.fit(spiked).spreads == pytest.approx(clean.spreads, rel=0.01)
    assert clean.project(spiked) == pytest.approx(clean.project(SIGNALS), abs=0.6)


def test_the_rival_features_of_a_sine_wave_are_the_textbooks():
    assert hjorth(3 * WAVE) == pytest.approx((4.5, 2 * np.pi * 2 / 50, 1), rel=0.02)
    window = np.array([[3 * WAVE, 0 * WAVE, 0 * WAVE + G]])
    area, vector, derivative, _, _, peak, _, _, peak_to_peak, _, _ = magnitude(window, "sensor")[0]
    assert (area, derivative, peak, peak_to_peak) == pytest.approx(
        (G + 6 / np.pi, 12 * np.pi, 3, 6), rel=0.02
    )
    assert vector == pytest.approx(np.hypot(G, 3 * WAVE).mean())
    assert tilt(window, "sensor")[0, -1] == pytest.approx(4.5 * 5)
    even, one_sided = np.linspace(0, 1, 250), np.arange(250) == 0
    assert relative_frequency(np.array([[even, one_sided]]), "sensor")[0] == pytest.approx(
        [0, 0.299], abs=0.002
    )


def test_arrays_and_onnx_predict_what_scikit_learn_does():
    random = np.random.default_rng(0)
    x = random.normal(size=(3000, 7)).astype(np.float32)
    fitted = new_forest(RiskSettings(trees=20)).fit(
        x[:600], x[:600, 0] * x[:600, 1] + random.normal(size=600) > 0.5
    )
    forest = to_forest(fitted)
    # Inputs on a threshold, and just over it, are where a twin goes wrong.
    nodes = np.flatnonzero(forest.threshold != -2)[:1000]
    for first, beyond in ((1000, -np.inf), (2000, np.inf)):
        on = forest.threshold[nodes].astype(np.float32)
        x[first + np.arange(len(nodes)), forest.feature[nodes]] = np.maximum(
            on, np.nextafter(on, np.float32(beyond))
        )
    session = OnnxSession(risk_graph(forest.to_arrays(), 7), ["features"], ["unsteadiness"])
    assert forest.predict(x.astype(np.float64)) == pytest.approx(fitted.predict_proba(x)[:, 1], abs=1e-6)
    assert session.run(x)[0] == pytest.approx(fitted.predict_proba(x)[:, 1], abs=1e-6)


def test_the_measures_are_the_papers():
    truth, said = np.repeat([True, False], (4, 6)), np.array([1, 1, 1, 0, 1, 1, 0, 0, 0, 0]) > 0
    values = measures(truth, RiskOutcome("", "", said.astype(float), said))
    names = ("accuracy", "sensitivity", "generality", "precision", "f_measure", "balanced_accuracy")
    assert [values[name] for name in names] == pytest.approx(
        [0.7, 0.75, 1 / 3, 0.6, 2 / 3, 17 / 24], abs=1e-4
    )


def test_no_person_is_in_two_folds():
    people = np.random.default_rng(0).choice(list("abcdefg"), 200)
    folds = list(folds_by_person(people, people < "c", 3))
    assert np.sum(folds, axis=0).tolist() == [1] * 200
    assert sorted(name for rows in folds for name in set(people[rows])) == list("abcdefg")


def test_only_the_windows_at_a_trials_stumble_are_unsteady():
    examples = collect([recorded(STUMBLE, name="ada_stumble.csv")], Classes())
    assert np.abs(examples.centres_s[examples.unsteady] - 14).max() < 0.8
    assert np.abs(examples.centres_s[~examples.unsteady] - 14).min() > 3.4
    with pytest.raises(LatentwalkError, match="no unsteady walking"):
        collect([recorded(STUMBLE, name="ada_walk.csv")], Classes())


@pytest.mark.parametrize("backend", ["numpy", "onnx"])
def test_the_shipped_model_tells_of_a_stumble_once_in_any_mounting(backend):
    events = streamed(Monitor(stages=["gait"], backend=backend), [remounted(STUMBLE, 1).select(ACC)])
    (event,) = [event for event in events if event["type"] == "unsteady_walking"]
    assert event["start_s"] < 14 < event["end_s"]
    assert events[-1]["peak_unsteadiness"] >= event["unsteadiness"] > 2 * events[-1]["unsteadiness"]


@pytest.mark.parametrize("count", [6, 8, 40])
def test_starting_and_stopping_are_not_unsteady(count):
    figures = analyse_gait(recorded(waist(strikes_s(count, start_s=6)))).to_dict()
    assert (figures["steps"], figures["unsteady"]) == (count, [])


def test_a_jolt_outside_a_walk_is_not_scored():
    standing = waist(strikes_s(40), bounce=0, stumble_s=14)
    assert "unsteady_walking" not in [
        event["type"] for event in streamed(Monitor(stages=["gait"]), [standing])
    ]


def test_a_fall_is_not_unsteady_walking():
    lying = np.where((STUMBLE.time_s > 14.3)[:, None], [9.8, 0, 0, 0, 0, 0], STUMBLE.values)
    figures = analyse_gait(recorded(replace(STUMBLE, values=lying))).to_dict()
    assert figures["unsteady"] == []
    assert figures["peak_unsteadiness"] < 0.3


def test_the_shipped_model_is_small():
    assert (SHIPPED_FOLDER / "waist-risk.lwm").stat().st_size < 60_000


def test_a_stored_model_of_version_1_still_finds_the_stumble(part):
    (episode,) = analyse_gait(recorded(STUMBLE), parts={"risk": part}).to_dict()["unsteady"]
    assert episode["start_s"] < 14 < episode["end_s"]


def test_a_model_that_does_not_fit_is_refused(part):
    with pytest.raises(LatentwalkError, match="needs gyr_x_radps"):
        analyse_gait(recorded(STUMBLE.select(ACC)), parts={"risk": part})
    with pytest.raises(LatentwalkError, match="fitted for waist"):
        analyse_gait(recorded(STUMBLE), placement="foot", parts={"risk": part})
    with pytest.raises(LatentwalkError, match="Upgrade"):
        RiskModel(replace(part, settings={**part.settings, "version": 2}))
    for children, cause in (
        (part.arrays["forest_children"] + 10**6, "outside"),
        (0 * part.arrays["forest_children"] + [0, 1], "loop"),
    ):
        with pytest.raises(LatentwalkError, match=cause):
            RiskModel(replace(part, arrays={**part.arrays, "forest_children": children}))


def test_real_stumbles_of_unseen_people_are_found_where_they_happen(data):
    paths = [p for code in ("D01", "D18") for p in sorted((data / "sisfall").glob(f"SA0*/{code}_*"))]
    examples = collect([read_recording(path) for path in paths], Classes())
    (outcome,) = evaluate_risk(examples, RiskSettings(trees=20), [], [], 2).outcomes
    assert measures(examples.unsteady, outcome)["balanced_accuracy"] > 0.93
    assert outcome.verdicts[~examples.unsteady & (examples.kinds == "D18")].mean() < 0.05


def test_running_up_and_down_stairs_is_no_stumble(data):
    trials = map(read_recording, sorted((data / "sisfall").glob("*/D06_*_R01.txt")))
    results = [analyse_gait(trial).to_dict() for trial in trials]
    assert sum(result["peak_unsteadiness"] > 0.6 for result in results) >= 3
    assert sum(len(result["unsteady"]) for result in results) <= 1
