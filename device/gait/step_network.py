"""The step network: a few dilated convolutions that say, 25 times a second, whether a heel is landing."""

import numpy as np
from numpy.typing import NDArray

from ...core.errors import refuse_newer
from ...core.samples import Floats
from ..maths.gp import checked_array, damaged_model
from ..model import Part
from .step_signals import NAMES

Singles = NDArray[np.float32]

STEPS_VERSION = 1
#: Each layer looks at a row, and at those this far before and after it.
DILATIONS = (1, 2, 4, 8, 16, 32, 3, 1)
REACH = sum(DILATIONS)
OUTPUTS = ("strike", "walking")
#: Activations are whole numbers of the first fraction, and weights of the second. Single precision then adds
#: their products exactly, in any order, so neither the cut of the chunks nor the processor changes a result.
_ACTIVATION_STEPS, _WEIGHT_STEPS = 64, 512


class StepNetwork:
    """A checked `steps` part. Raises `LatentwalkError` if it is damaged, or from a newer release."""

    def __init__(self, part: Part) -> None:
        version = part.settings.get("version")
        refuse_newer("The steps part has", version, STEPS_VERSION)
        if version != STEPS_VERSION:
            raise damaged_model("its steps part has a version that no release writes")
        width = checked_array(part.arrays, "out_weights", (len(OUTPUTS), -1)).shape[1]
        self._out = _layer(part, "out_weights", "out_bias", (len(OUTPUTS), width))
        self._layers = [
            _layer(part, f"weights_{index}", f"bias_{index}", (width, 3 * (width if index else len(NAMES))))
            for index in range(len(DILATIONS))
        ]

    def log_odds(self, signals: Floats) -> Floats:
        """[output, row] from [signal, row], without the `REACH` rows at each end."""
        hidden = np.rint(signals * _ACTIVATION_STEPS).astype(np.float32)
        # numpy compares with an array four times as fast as with a number.
        zeros = np.zeros(len(self._layers[0][1]) * hidden.shape[1], np.float32)
        for index, ((weights, bias), gap) in enumerate(zip(self._layers, DILATIONS, strict=True)):
            middle = hidden[:, gap:-gap]
            hidden = weights @ np.concatenate((hidden[:, : -2 * gap], middle, hidden[:, 2 * gap :]))
            hidden += bias
            np.rint(np.maximum(hidden, zeros[: hidden.size].reshape(hidden.shape), out=hidden), out=hidden)
            if index:
                hidden += middle
        return (self._out[0] @ hidden + self._out[1]).astype(np.float64) / _ACTIVATION_STEPS


def _layer(part: Part, weights: str, bias: str, shape: tuple[int, int]) -> tuple[Singles, Singles]:
    matrix = np.rint(checked_array(part.arrays, weights, shape) * _WEIGHT_STEPS) / _WEIGHT_STEPS
    column = np.rint(checked_array(part.arrays, bias, shape[:1])[:, None] * _ACTIVATION_STEPS)
    return matrix.astype(np.float32), column.astype(np.float32)
