"""GPyTorch, numpy and onnxruntime give the same numbers, and the model does its job on real recordings."""

import subprocess
import sys

import numpy as np
import pytest
import torch

from latentwalk.device import Model
from latentwalk.device.backends import open_encoder
from latentwalk.device.model import shipped_model
from latentwalk.device.walking import MotionFeatures, WalkingEncoder, calibrate_walking, encoder_arrays
from latentwalk.device.walking.walks import feature_rows, sensors_of
from latentwalk.evaluate.walking.novelty import mark_trials, split_trials
from latentwalk.train.walking.fit import train_walking
from support.walks import trace_of, two_sensors, unusual_s, walk


@pytest.fixture(scope="module")
def trials(person):
    return split_trials(person)


@pytest.fixture(scope="module")
def personal(trials):
    return train_walking(trials.training)


def assert_runtimes_agree(trained, recordings):
    walks, random = trained.walks, np.random.default_rng(0)
    seen = [
        f.values for each in recordings for f in feature_rows(sensors_of(each, walks.layout), walks.layout)
    ]
    far = [
        walks.centre + scale * walks.spread * random.normal(size=(200, len(walks.centre)))
        for scale in (3, 30, 1e6)
    ]
    features = np.concatenate((*seen, *far))
    blocks = torch.from_numpy((features - walks.centre) / walks.spread).split(1000)
    with torch.no_grad():
        mean, variance = (
            torch.cat(each).numpy() for each in zip(*map(trained.gpdm.encoder.predict, blocks), strict=True)
        )
    for score in ("variance", "mean"):
        part = trained.part(score)
        arrays = {name: array.astype(float) for name, array in part.arrays.items()}
        squares = (((mean[:, None] - arrays["scorer_points"]) * arrays["scorer_scales"]) ** 2).sum(axis=2)
        familiarity = np.clip(np.exp(-squares / 2) @ arrays["scorer_mean_weights"][:, 0], 0, 1)
        novelty = np.column_stack((1 - familiarity, variance)) @ arrays["novelty_weights"][:, 0]
        for backend in ("numpy", "onnx"):
            for found, expected in zip(
                open_encoder(part, backend)(features), (mean, variance, novelty), strict=True
            ):
                np.testing.assert_allclose(found, expected, atol=1e-4, rtol=0)


def test_runtimes_agree_on_made_up_falls_and_far_inputs(trained, joint):
    assert_runtimes_agree(trained, [walk(20, falls_s=[10])])
    assert_runtimes_agree(joint, [two_sensors(20, falls_s=[10])])


def test_runtimes_agree_on_real_walks_and_falls(personal, person):
    assert_runtimes_agree(personal, person)


def test_a_personal_model_marks_real_falls_and_not_later_walking(personal, trials):
    assert (len(trials.falls), len(trials.stretches)) == (15, 8)
    marks = mark_trials(personal.part(), trials)
    assert (marks["falls"], marks["walking"], marks["auc"]) == (1, 0, 1)


def test_calibration_keeps_every_real_fall(trials):
    general = shipped_model("waist").parts["walking"]
    for part in (general, calibrate_walking(general, *trials.training)):
        marks = mark_trials(part, trials)
        assert (marks["falls"], marks["walking"]) == (1, 0)


def test_far_inputs_land_mid_plane_and_only_the_variance_tells(part):
    latent, variance, novelty = open_encoder(part)(np.full((1, 7), 50.0))
    assert np.abs(latent).max() < 0.5
    assert variance[0] > 0.9
    assert novelty[0] > 1


@pytest.mark.parametrize("score", ["variance", "mean", "surprise"])
def test_calibration_reaches_every_back_end(trained, score):
    brisk = {"bounce": 5, "step_hz": 2.2}
    before = trained.part(score)
    after = calibrate_walking(before, walk(60, **brisk))
    later = walk(30, falls_s=[20], seed=1, **brisk)
    np.testing.assert_allclose(
        trace_of(after, later, backend="onnx").values,
        trace_of(after, later, backend="numpy").values,
        atol=1e-4,
    )
    if score != "mean":
        assert unusual_s(before, later)[0] < 2
        assert unusual_s(after, later) == pytest.approx([19.7], abs=0.35)


def test_calibration_needs_numpy_alone(part, tmp_path):
    Model({"walking": part}).save(tmp_path / "model.lwm")
    np.save(tmp_path / "walk.npy", walk(30).values[:, :3])
    script = """
import sys, numpy as np
from latentwalk.device import Samples, load_model
from latentwalk.device.walking import calibrate_walking
walk = Samples.imu(np.arange(1500) / 50, np.load("walk.npy"))
assert calibrate_walking(load_model("model.lwm").parts["walking"], walk).provenance["calibrated_on_s"] == 30
assert not {"torch", "scipy", "sklearn", "onnx", "onnxruntime"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_the_encoder_can_live_under_a_prefix_in_another_part(part):
    features = MotionFeatures().push(walk(5).values[:, :3])
    found = WalkingEncoder(encoder_arrays(part, "walk_"), "walk_").encode(features)
    np.testing.assert_array_equal(found[2], open_encoder(part, "numpy")(features)[2])
