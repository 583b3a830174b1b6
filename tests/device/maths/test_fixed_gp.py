"""One GP in GPyTorch, numpy and onnxruntime."""

import gpytorch
import numpy as np
import pytest
import torch

from latentwalk.device import LatentwalkError
from latentwalk.device.maths.gp import FixedGP
from latentwalk.device.maths.onnx_patch import with_arrays
from latentwalk.device.maths.onnx_session import OnnxSession
from latentwalk.device.model import Part
from latentwalk.export.onnx_graph import GraphBuilder
from latentwalk.train.sparse_gp import SparseGP, repeatable

INPUTS = np.random.default_rng(1).normal(size=(600, 4)) * np.repeat([1, 3, 1e6], 200)[:, None]


@pytest.fixture(scope="module")
def classifier():
    with repeatable(0):
        x = torch.randn(300, 4)
        labels = torch.stack([x[:, 0] * x[:, 1] > 0, x[:, 2] > 0.5]).float()
        gp = SparseGP(x[:24], outputs=2, amplitude=3.0)
        bound = gpytorch.mlls.VariationalELBO(gpytorch.likelihoods.BernoulliLikelihood(), gp, len(x))
        optimiser = torch.optim.Adam(gp.parameters(), 0.08)
        for _ in range(60):
            optimiser.zero_grad()
            (-bound(gp(x), labels).sum()).backward()
            optimiser.step()
    return gp.double().eval()


@pytest.fixture(scope="module")
def part(classifier):
    arrays = classifier.solve().to_arrays("gp_")
    graph = GraphBuilder("test", arrays)
    mean, variance = graph.gp(graph.input("x", 4), "gp_")
    graph.output("mean", mean, 2)
    graph.output("variance", variance, None)
    return Part(placements=("waist",), channels=(), rate_hz=50, arrays=arrays, graph=graph.serialize())


def onnx_predict(part):
    return OnnxSession(part.graph, ["x"], ["mean", "variance"]).run(INPUTS)


def test_the_classifier_learns(classifier):
    mean, _ = classifier.solve().predict(INPUTS[:200])
    assert np.mean((mean[:, 0] > 0) == (INPUTS[:200, 0] * INPUTS[:200, 1] > 0)) > 0.85


def test_three_runtimes_agree_near_the_data_and_far_from_it(classifier, part):
    with torch.no_grad():
        expected = classifier(torch.from_numpy(INPUTS))
    for mean, variance in (FixedGP.from_arrays(part.arrays, "gp_").predict(INPUTS), onnx_predict(part)):
        np.testing.assert_allclose(mean, expected.mean.T.detach(), atol=1e-4, rtol=0)
        np.testing.assert_allclose(variance, expected.variance[0].detach(), atol=1e-4, rtol=0)


def test_the_divergence_is_gpytorchs(classifier):
    expected = classifier.variational_strategy.kl_divergence().sum()
    assert classifier.kl_divergence().item() == pytest.approx(expected.item())


def test_z_scores_fold_into_the_matrices(classifier):
    gp, centre, spread = classifier.solve(), np.array([9.8, 0, -3, 200]), np.array([2, 0.1, 1, 30])
    folded = gp.on_raw_inputs(centre, spread)
    np.testing.assert_allclose(folded.mean(INPUTS * spread + centre), gp.mean(INPUTS), atol=1e-4)


def test_new_arrays_reach_the_graph(part):
    changed = with_arrays(part, {"gp_points": part.arrays["gp_points"] + 0.5})
    mean, variance = FixedGP.from_arrays(changed.arrays, "gp_").predict(INPUTS)
    np.testing.assert_allclose(onnx_predict(changed)[0], mean, atol=1e-4)
    np.testing.assert_allclose(onnx_predict(changed)[1], variance, atol=1e-4)
    assert np.abs(onnx_predict(part)[0] - mean).max() > 1


def test_every_missing_or_misshapen_array_is_named(part):
    for name, array in part.arrays.items():
        others = {key: value for key, value in part.arrays.items() if key != name}
        for arrays in (others, {**others, name: array[None]}):
            with pytest.raises(LatentwalkError, match=name):
                FixedGP.from_arrays(arrays, "gp_")


@pytest.mark.parametrize("length", [0, 1, 40, 2000])
def test_a_cut_graph_is_refused(part, length):
    cut = Part(placements=(), channels=(), rate_hz=50, arrays=part.arrays, graph=part.graph[:length])
    with pytest.raises(LatentwalkError, match="damaged"):
        onnx_predict(cut)
    with pytest.raises(LatentwalkError, match="damaged"):
        with_arrays(cut, {"gp_scales": np.ones(4)})
