"""A classifier gives the same numbers in GPyTorch, numpy and onnxruntime."""

import numpy as np
import pytest
import torch

from latentwalk.device.backends import open_scorers
from latentwalk.device.falls.classifier import Classifier
from latentwalk.device.falls.scorers import Thresholds
from latentwalk.device.falls.stage import FallStage
from latentwalk.device.model import shipped_model
from latentwalk.train.falls.network import FeatureMap, Shape
from latentwalk.train.falls.solve import classifier_arrays
from latentwalk.train.sparse_gp import SparseGP, repeatable


def test_the_fixed_matrices_are_the_torch_model():
    windows = np.random.default_rng(0).normal(1, 2, (400, 30)).astype(np.float32)
    placement = torch.ones(len(windows), dtype=torch.long)
    with repeatable(0), torch.no_grad():
        feature_map = FeatureMap(windows, 2, Shape(hidden=(12, 8))).eval()
        feature_map.placement_bias.normal_()
        feature_map.layers[-1].weight.mul_(8)
        embedding = feature_map(torch.from_numpy(windows), placement)
        gp = SparseGP(embedding[:16], 2, amplitude=5.0)
        gp.regress(embedding, 6 * embedding[:, :2].sign(), 10.0)
        windows[200:] *= 30
        mean, variance = gp.eval().predict(feature_map(torch.from_numpy(windows), placement))
    expected = (mean / (1 + np.pi / 8 * variance[:, None]).sqrt()).numpy()
    fixed = Classifier(classifier_arrays(feature_map, gp, 1, "x_"), "x_", inputs=30, outputs=2)
    assert expected.std() > 0.5
    assert fixed.log_odds(windows.astype(np.float64)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("placement", ["waist", "chest", "wrist", "pocket"])
def test_onnxruntime_agrees_on_real_falls_and_far_from_them(public, placement):
    part = shipped_model(placement).parts["falls"]
    reference, onnx = open_scorers(part, "numpy"), open_scorers(part, "onnx")
    seen = {"warning": [], "verdict": []}
    for trial in public("sisfall/SA01/F0[1-5]_*_R01.txt"):
        thresholds = Thresholds.of(part, "normal")
        FallStage(reference, thresholds, on_scores=lambda s, _, w, __: seen[s].append(w)).push(trial.samples)
    for stage, blocks in seen.items():
        windows = np.concatenate(blocks)
        windows = np.vstack((windows, windows + np.random.default_rng(0).normal(0, 3, windows.shape)))
        assert getattr(onnx, stage)(windows) == pytest.approx(getattr(reference, stage)(windows), abs=1e-4)
