"""Between a classifier in torch and its fixed matrices."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from ...device.falls.classifier import Classifier
from ...device.maths.gp import FixedGP
from ..sparse_gp import SparseGP
from .network import FeatureMap

#: How many cancelled alarms a verdict can hold.
CORRECTION_SLOTS = 8
#: The correction's length scale, as a root mean square of z-scores. A wider one reaches the wearer's falls.
_CORRECTION_REACH = 1 / 3


def classifier_arrays(
    feature_map: FeatureMap, gp: SparseGP, placement: int, prefix: str
) -> dict[str, NDArray[Any]]:
    """The z-scores and the placement's bias fold into the first layer."""
    layers = [(_array(layer.weight).T, _array(layer.bias)) for layer in feature_map.layers]
    weights = layers[0][0] / _array(feature_map.spread)[:, None]
    bias = layers[0][1] + _array(feature_map.placement_bias[placement]) - _array(feature_map.centre) @ weights
    layers[0] = (weights, bias)
    fixed = gp.solve()
    arrays = {f"{prefix}slope": np.ones(fixed.outputs), f"{prefix}offset": np.zeros(fixed.outputs)}
    for index, (weights, bias) in enumerate(layers):
        arrays |= {f"{prefix}weights_{index}": weights, f"{prefix}bias_{index}": bias}
    return {name: a.astype(np.float32) for name, a in arrays.items()} | fixed.to_arrays(f"{prefix}gp_")


def empty_correction(feature_map: FeatureMap, outputs: int, prefix: str) -> dict[str, NDArray[np.float32]]:
    """Room for `calibrate` to fill."""
    spread = _array(feature_map.spread)
    return FixedGP(
        points=np.zeros((CORRECTION_SLOTS, len(spread))),
        scales=1 / (_CORRECTION_REACH * spread * np.sqrt(len(spread))),
        mean_weights=np.zeros((CORRECTION_SLOTS, outputs)),
        mean_offset=np.zeros(outputs),
    ).to_arrays(f"{prefix}correction_")


def start_from(feature_map: FeatureMap, classifier: Classifier) -> None:
    """Give the map a fitted classifier's layers. Their shapes must agree."""
    centre, spread = _array(feature_map.centre), _array(feature_map.spread)
    weights, bias = classifier.layers[0]
    layers = [(weights * spread[:, None], bias + centre @ weights), *classifier.layers[1:]]
    for layer, (weights, bias) in zip(feature_map.layers, layers, strict=True):
        layer.load_state_dict({"weight": torch.tensor(weights.T), "bias": torch.tensor(bias)})


def _array(tensor: Any) -> NDArray[np.float64]:
    return np.asarray(tensor.detach().double().numpy())
