from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.stats import multivariate_normal

from latentwalk.core.recording import Recording
from latentwalk.core.samples import ACC, GYR
from latentwalk.device import LatentwalkError, Model, Samples
from latentwalk.device.walking import calibrate_walking
from latentwalk.device.walking.inputs import Layout
from latentwalk.device.walking.solve import SCORER_LENGTHSCALE, SCORER_NOISE, fit_one_class
from latentwalk.device.walking.walks import gather_walks, walking_only
from latentwalk.evaluate.walking.classes import fit_classes, recalls
from latentwalk.firmware_bridge.simulation.walker import simulate_walker
from latentwalk.train.walking import WalkingSettings, fit_walking
from latentwalk.train.walking.fit import train_walking
from latentwalk.train.walking.gpdm import window_starts
from support.walks import trace_of, two_sensors, unusual_s, walk

QUICK = WalkingSettings(steps=5)
MOTION = Layout("motion", 50, {"": ACC})


def changed(samples, columns, value, rows=slice(None)):
    values = samples.values.copy()
    values[rows, columns] = value
    return replace(samples, values=values)


def test_walking_is_a_cycle_that_turns_once_a_step(part):
    latent = trace_of(part, walk(21, seed=5)).values[50:, :2] @ (1, 1j)
    turns = np.ptp(np.unwrap(np.angle(latent))) / (2 * np.pi)
    assert turns == pytest.approx(20 * 1.8, abs=1)
    assert np.abs(latent).min() > 0.5 * np.abs(latent).max()


def test_training_raises_the_bound(trained):
    walks = trained.walks
    runs = torch.from_numpy((walks.held_out[0][:200] - walks.centre) / walks.spread).unflatten(0, (10, 20))
    before, after = (
        t.gpdm.lower_bound(runs, 1500)[0].item() for t in (train_walking([walk(40)], QUICK), trained)
    )
    assert after > before + 1


def test_the_decoder_and_dynamics_are_the_papers_densities(trained):
    model, random = trained.gpdm, np.random.default_rng(0)
    paths, observed = random.normal(size=(2, 6, 2)), random.normal(size=(12, 7))

    def squared_exponential(x, kernel):
        distances = ((x[:, None] - x) ** 2).sum(axis=2) / kernel.base_kernel.lengthscale.item() ** 2
        return kernel.outputscale.item() * np.exp(-distances / 2)

    def density(kernel, noise, columns):
        normal = multivariate_normal(cov=kernel + noise.noise.item() * np.eye(len(kernel)))
        return normal.logpdf(columns.T).sum() + columns.size * np.log(2 * np.pi) / 2

    latent, scales = paths.reshape(12, 2), model.log_channel_scales.exp().detach().numpy()
    expected = density(
        squared_exponential(latent, model.decoder_kernel), model.decoder_noise, observed * scales
    )
    found = model.decoder_log_likelihood(torch.from_numpy(latent), torch.from_numpy(observed))
    assert found.item() == pytest.approx(expected + 12 * np.log(scales).sum())

    before, after = paths[:, :-1].reshape(10, 2), paths[:, 1:].reshape(10, 2)
    curve, constant, linear = model.dynamics_kernels
    kernel = (
        squared_exponential(before, curve)
        + constant.constant.item()
        + linear.variance.item() * before @ before.T
    )
    expected = density(kernel, model.dynamics_noise, after) - (paths[:, 0] ** 2).sum() / 2
    assert model.dynamics_log_density(torch.from_numpy(paths)).item() == pytest.approx(expected)


def test_the_compressed_scorer_follows_the_exact_one_class_gp():
    random = np.random.default_rng(0)
    turn = random.uniform(0, 2 * np.pi, 500)
    samples = 1.4 * np.column_stack((np.cos(turn), np.sin(turn))) + random.normal(0, 0.1, (500, 2))
    probes = random.uniform(-3, 3, (300, 2))

    def kernel(x):
        return np.exp(-((x[:, None] - samples) ** 2).sum(axis=2) / (2 * SCORER_LENGTHSCALE**2))

    exact = kernel(probes) @ np.linalg.solve(kernel(samples) + SCORER_NOISE * 500 * np.eye(500), np.ones(500))
    assert np.abs(fit_one_class(samples, 24).mean(probes)[:, 0] - exact).max() < 0.12


def test_no_minibatch_crosses_a_gap_or_a_file():
    assert window_starts([np.zeros(4), np.zeros(2), np.zeros(3)], 3).tolist() == [0, 1, 6]
    holed = changed(walk(8), 0, np.nan, slice(150, 200))
    walks = gather_walks([holed, walk(4), walk(2)], MOTION)
    # Features start at rest after each break, and nowhere else.
    rows_at_rest = [np.flatnonzero(run[:, 6] == 0).tolist() for run in (*walks.training, *walks.held_out)]
    assert [rows for rows in rows_at_rest if rows] == [[0]] * 4
    assert walks.duration_s == 13


def test_the_seed_decides_every_byte(tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        Model({"walking": fit_walking([walk(15)], replace(QUICK, seed=seed))}).save(tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes() != (tmp_path / "c").read_bytes()


@pytest.mark.parametrize(
    ("walks", "message"),
    [
        ([], "no walking"),
        ([walk(0)], "No sample"),
        ([walk(0.02)], "Too little"),
        ([walk(6)], "Too little"),
        ([walk(60, bounce=0)], "standing still"),
        ([walk(30, rate_hz=2)], "Too little"),
        ([changed(walk(30), 1, np.nan)], "NaN"),
        ([changed(walk(30), 1, 0.3)], "acc_y_mps2 is constant"),
        ([replace(walk(30), values=walk(30).values / 9.81)], "units"),
        ([walk(30), walk(30).select(GYR)], "no acc_x_mps2"),
        ([Recording((walk(30),), name="trip", is_fall=True)], "trip holds a fall"),
        ([replace(walk(30), labels=np.repeat(["", "Fall"], 750))], "name a fall"),
    ],
)
def test_bad_data_is_refused_by_training_and_calibration_alike(part, walks, message):
    with pytest.raises(LatentwalkError, match=message):
        fit_walking(walks, QUICK)
    with pytest.raises(LatentwalkError, match=message if walks else "No sample"):
        calibrate_walking(part, *walks)


@pytest.mark.parametrize("setting", [{"points": 1}, {"dimensions": 99}, {"score": "x"}, {"rate_hz": np.nan}])
def test_bad_settings_are_refused(setting):
    with pytest.raises(LatentwalkError, match="Choose"):
        WalkingSettings(**setting)


def test_labels_and_data_sets_say_what_is_walking():
    labelled = replace(walk(4), labels=np.repeat(["walking", "walking_upstairs", "", "turning_left"], 50))
    assert set(walking_only([labelled])[0].sensors[0].labels) == {"walking", "turning_left"}
    trials = [Recording((walk(1),), dataset="sisfall", activity=code) for code in ("D01", "D03", "F01")]
    assert walking_only(trials)[0].activity == "D01"
    assert len(walking_only(trials)) == 1


def test_a_file_of_another_activity_is_not_learned_as_walking():
    def kept(*names):
        files = [replace(walk(1), labels=np.full(50, name)) for name in names]
        return [recording.sensor().labels[0] for recording in walking_only(files)]

    others = ("running", "not_walking", "sitting_on_walker", "Walking upstairs", "fall while walking")
    assert kept("Slow walk", *others, "", "left-turn") == ["Slow walk", "", "left-turn"]
    assert kept("gait", "1") == ["gait", "1"]


def test_the_paper_preset_is_the_papers(joint):
    part = joint.part()
    assert (part.placements, part.rate_hz) == (("wrist", "pocket"), 10)
    # Eight channels from the unit with a gyroscope, and four from the one without.
    assert part.arrays["encoder_points"].shape == (20, 12)
    with pytest.raises(LatentwalkError, match="same sensors"):
        fit_walking([two_sensors(20), walk(20)], QUICK)


def test_a_gyroscope_is_used_when_asked_for_and_really_there():
    settings = replace(QUICK, gyroscope=True, dimensions=3)
    part = fit_walking([walk(15)], settings)
    assert part.channels == ACC + GYR
    assert trace_of(part, walk(1)).channels[2] == "latent_3"
    assert fit_walking([changed(walk(15), slice(3, 6), 0)], settings).channels == ACC


def test_a_walker_trains_and_calibrates_on_its_own_channels():
    def pushed(person, seed, **kwargs):
        return simulate_walker([("walking_forward", 40)], person=person, seed=seed, **kwargs)

    part = fit_walking([pushed(1, 0)], WalkingSettings(steps=40))
    assert part.placements == ("walker",)
    assert "load_front_left_n" in part.channels
    for person, each in ((1, part), (2, calibrate_walking(part, pushed(2, 0)))):
        assert min(unusual_s(each, pushed(person, 1, ending="tip_over"))) == pytest.approx(40.5, abs=1.5)


def test_any_named_channels_will_do():
    source = walk(20)
    counted = np.column_stack((source.values[:, [0, 2]], source.time_s))
    part = fit_walking([Samples(source.time_s, counted, ("a_n", "b_n", "distance_m"))], QUICK)
    assert part.channels == ("a_n", "b_n")


def test_walking_standing_and_lying_are_told_apart_under_a_fixed_model(joint):
    def examples(seed):
        still = two_sensors(15, bounce=0, seed=seed)
        standing = tuple(changed(s, slice(3, 6), 0) for s in still.sensors)
        lying = tuple(changed(s, slice(3), s.values[:, [2, 1, 0]]) for s in standing)
        postures = {"standing": [Recording(standing)], "lying": [Recording(lying)]}
        return {"walking": [two_sensors(15, seed=seed)], **postures}

    assert min(recalls(fit_classes(joint.part(), examples(1)), examples(2)).values()) > 0.9
