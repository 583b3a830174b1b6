"""The latent mapping: features to a latent mean, its variance, and a novelty on which 1 is the threshold."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...core.samples import Floats
from ..maths.gp import Arrays, FixedGP, checked_array
from ..model import Part

#: Features [n, d] to the latent mean [n, q], its variance [n] and the novelty [n].
Encode = Callable[[Floats], tuple[Floats, Floats, Floats]]


class WalkingEncoder:
    """The numpy reference, from a walking part's arrays or from a copy of them under `prefix`.

    latent, variance = encoder(features)
    novelty          = novelty_weights . (1 - clip(scorer(latent), 0, 1), variance)

    The scorer alone is the score of Kim et al. It misses what lies far from all walking, because the encoder
    sends that to the middle of the latent space. There the variance is at its largest.
    """

    def __init__(self, arrays: Arrays, prefix: str = "", *, inputs: int = -1) -> None:
        self.encoder = FixedGP.from_arrays(arrays, f"{prefix}encoder_", inputs=inputs)
        checked_array(arrays, f"{prefix}encoder_prior_variance", (1,))
        self.dimensions = self.encoder.outputs
        self.scorer = FixedGP.from_arrays(arrays, f"{prefix}scorer_", inputs=self.dimensions, outputs=1)
        self.novelty_weights = checked_array(arrays, f"{prefix}novelty_weights", (2, 1))[:, 0].tolist()
        # numpy would make an array of each Python number anew on every call.
        self._numbers = tuple(map(np.array, (0.0, 1.0, *self.novelty_weights)))

    def encode(self, features: Floats) -> tuple[Floats, Floats, Floats]:
        zero, one, unfamiliar_weight, variance_weight = self._numbers
        latent, variance = self.encoder.predict(features)
        familiarity = np.minimum(np.maximum(self.scorer.mean(latent)[:, 0], zero), one)
        return latent, variance, unfamiliar_weight * (one - familiarity) + variance_weight * variance


class Surprise:
    """The optional third term of the novelty: how far each latent point is from the dynamics' forecast."""

    def __init__(self, arrays: Arrays, dimensions: int) -> None:
        self._curve = FixedGP.from_arrays(arrays, "dynamics_", inputs=dimensions, outputs=dimensions)
        self._linear = checked_array(arrays, "dynamics_linear", (dimensions, dimensions))
        self._weight = checked_array(arrays, "surprise_weight", (1,))
        self._expected: Floats | None = None

    def push(self, latent: Floats, *, fresh: bool) -> Floats:
        forecast = self._curve.mean(latent) + latent @ self._linear
        first = latent[:1] if fresh or self._expected is None else self._expected
        miss = latent - np.concatenate((first, forecast[:-1]))
        self._expected = forecast[-1:]
        surprise: Floats = self._weight * -np.expm1(-(miss * miss).sum(axis=1))
        return surprise


def encoder_arrays(part: Part, prefix: str) -> dict[str, NDArray[np.float32]]:
    """What `WalkingEncoder` needs, for storing inside another part."""
    needed = ("encoder_", "scorer_", "novelty_")
    return {f"{prefix}{name}": array for name, array in part.arrays.items() if name.startswith(needed)}
