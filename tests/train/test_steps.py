"""The step network's training, from simulated walks."""

import numpy as np
import pytest
import torch

from latentwalk.device.gait import analyse_gait
from latentwalk.device.gait.step_network import StepNetwork
from latentwalk.device.gait.step_signals import NAMES
from latentwalk.train.matching import match
from latentwalk.train.steps import fit
from latentwalk.train.steps.slowing import frail
from latentwalk.train.steps.sources import real_other, real_walks
from support.gaits import recorded, strikes_s, waist

HEALTHY = recorded(waist(strikes_s(60)))


def test_the_device_computes_what_torch_does():
    torch.manual_seed(0)
    network, signals = fit._Network(16), np.random.default_rng(0).normal(size=(len(NAMES), 400))
    ours = StepNetwork(fit._as_part(network, fit.StepSettings(width=16))).log_odds(signals)
    theirs = network(torch.tensor(signals[None]).float())[0].detach().numpy()
    assert theirs.std(axis=1).min() > 0.1 and ours == pytest.approx(theirs, abs=0.05)


def test_a_frail_walk_is_slower_and_weaker_than_its_source():
    (walk,), random = real_walks(HEALTHY), np.random.default_rng(0)
    gaits = [frail(walk, 30, 1.6, random) for _ in range(20)]
    assert np.median([np.diff(gait.strikes).mean() / 50 for gait in gaits]) == pytest.approx(1.6, rel=0.1)
    assert np.median([gait.motion_mps2[:, 2].std() for gait in gaits]) < 0.4 * walk.path_mps2[:, 2].std()


def test_a_short_training_finds_steps_of_another_pace():
    resting = real_other(recorded(HEALTHY.sensor().between(0, 2)))
    part = fit.fit_steps(
        real_walks(HEALTHY), [resting], fit.StepSettings(width=12, clips=150, batch=8, updates=250)
    )
    strikes = strikes_s(step_s=0.9)
    found_s = analyse_gait(recorded(waist(strikes, bounce=1.0)), parts={"steps": part}).steps_s
    assert match(found_s, strikes).summary()["f1"] > 0.9
