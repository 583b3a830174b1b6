"""One fall stage's classifier: a small feature map under a sparse GP, in fixed matrices."""

import numpy as np

from ...core.samples import Floats
from ..maths.gp import Arrays, FixedGP, checked_array

#: A wearer's cancelled alarms can lower the log-odds by no more than this, so a clear fall always counts.
MAX_CORRECTION = 4.0


class Classifier:
    """The numpy reference.

    embedding      = tanh(dense(relu(dense(... windows))))
    mean, variance = gp(embedding)
    log_odds       = slope * mean / sqrt(1 + pi * variance / 8) + offset - clip(correction(windows), 0, max)

    The square root averages the logistic over the GP's uncertainty (MacKay, 1992). The correction is a GP
    that only a calibrated verdict has weights for.
    """

    def __init__(self, arrays: Arrays, prefix: str, *, inputs: int, outputs: int) -> None:
        self.layers: list[tuple[Floats, Floats]] = []
        width = inputs
        for index in range(max(layer_count(arrays, prefix), 1)):
            weights = checked_array(arrays, f"{prefix}weights_{index}", (width, -1))
            width = weights.shape[1]
            self.layers.append((weights, checked_array(arrays, f"{prefix}bias_{index}", (width,))))
        self.gp = FixedGP.from_arrays(arrays, f"{prefix}gp_", inputs=width, outputs=outputs)
        self.slope = checked_array(arrays, f"{prefix}slope", (outputs,))
        self.offset = checked_array(arrays, f"{prefix}offset", (outputs,))
        self.correction = None
        if f"{prefix}correction_points" in arrays:
            correction = FixedGP.from_arrays(arrays, f"{prefix}correction_", inputs=inputs, outputs=outputs)
            self.correction = correction if correction.mean_weights.any() else None

    def log_odds(self, windows: Floats) -> Floats:
        """[n, inputs] to [n, outputs]."""
        x = windows
        for weights, bias in self.layers[:-1]:
            x = np.maximum(x.dot(weights) + bias, 0.0)
        weights, bias = self.layers[-1]
        mean, variance = self.gp.predict(np.tanh(x.dot(weights) + bias))
        log_odds: Floats = self.slope * mean / np.sqrt(1 + np.pi / 8 * variance)[:, None] + self.offset
        if self.correction:
            log_odds -= self.correction.mean(windows).clip(0.0, MAX_CORRECTION)
        return log_odds


def layer_count(arrays: Arrays, prefix: str) -> int:
    return sum(name.startswith(f"{prefix}weights_") for name in arrays)
