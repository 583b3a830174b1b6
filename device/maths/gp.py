"""A sparse Gaussian process with every solve already done, so that a prediction is a few matrix products."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.errors import LatentwalkError
from ...core.samples import Floats

Arrays = Mapping[str, NDArray[Any]]


class FixedGP:
    """An ARD RBF kernel on m inducing points in d dimensions, and o outputs that share one variance.

        k        = exp(-|(x - points) * scales|^2 / 2)                         [n, m]
        mean     = k @ mean_weights + mean_offset                              [n, o]
        variance = prior_variance - (k @ variance_basis)^2 @ variance_weights  [n]

    The variance is a sum of squares in the whitened basis, and never k K^-1 k, which single precision cannot
    hold. A GP that serves for its mean alone has no basis. All is rounded to float32, as it is stored.
    """

    def __init__(
        self,
        *,
        points: ArrayLike,
        scales: ArrayLike,
        mean_weights: ArrayLike,
        mean_offset: ArrayLike,
        prior_variance: ArrayLike | None = None,
        variance_basis: ArrayLike | None = None,
        variance_weights: ArrayLike | None = None,
    ) -> None:
        self.points = _rounded(points)
        self.scales = _rounded(scales)
        self.mean_weights = _rounded(mean_weights)
        self.mean_offset = _rounded(mean_offset)
        count, self.inputs = self.points.shape
        self.outputs = len(self.mean_offset)
        self.has_variance = variance_basis is not None
        self.prior_variance = _rounded(0.0 if prior_variance is None else prior_variance).reshape(1)
        self.variance_basis = _rounded(np.zeros((count, 0)) if variance_basis is None else variance_basis)
        self.variance_weights = _rounded(() if variance_weights is None else variance_weights)

        # One sample a call pays for each numpy call, not for arithmetic. So the exponent is a polynomial in
        # x, and an extra point whose kernel value is always 1 carries the constants through the products.
        precision = self.scales**2
        self._linear = np.pad((self.points * precision).T, ((0, 0), (0, 1))).copy()
        self._quadratic = np.pad(np.tile(-precision[:, None] / 2, count), ((0, 0), (0, 1)))
        self._constant = np.append(self.points**2 @ precision / -2, 0.0)[None]
        self._to_mean = np.vstack((self.mean_weights, self.mean_offset))
        self._to_basis = np.pad(self.variance_basis, (0, 1)).copy()
        self._to_basis[-1, -1] = 1.0
        self._to_variance = np.append(-self.variance_weights, self.prior_variance)

    @classmethod
    def from_arrays(cls, arrays: Arrays, prefix: str = "", *, inputs: int = -1, outputs: int = -1) -> FixedGP:
        """Read and check what `to_arrays` wrote. `inputs` and `outputs` are the sizes needed."""
        points = checked_array(arrays, f"{prefix}points", (-1, inputs))
        count, inputs = points.shape
        mean_weights = checked_array(arrays, f"{prefix}mean_weights", (count, outputs))
        shapes = {"scales": (inputs,), "mean_offset": mean_weights.shape[1:]}
        if any(f"{prefix}{name}" in arrays for name in _VARIANCE_ARRAYS):
            basis = checked_array(arrays, f"{prefix}variance_basis", (count, -1))
            shapes |= dict(zip(_VARIANCE_ARRAYS, ((1,), basis.shape, basis.shape[1:]), strict=True))
        others = {name: checked_array(arrays, f"{prefix}{name}", shape) for name, shape in shapes.items()}
        return cls(points=points, mean_weights=mean_weights, **others)

    def to_arrays(self, prefix: str = "") -> dict[str, NDArray[np.float32]]:
        names = (*_MEAN_ARRAYS, *(_VARIANCE_ARRAYS if self.has_variance else ()))
        return {f"{prefix}{name}": getattr(self, name).astype(np.float32) for name in names}

    def replace(self, **arrays: ArrayLike) -> FixedGP:
        return FixedGP(**{**self.to_arrays(), **arrays})

    def on_raw_inputs(self, centre: Floats, spread: Floats) -> FixedGP:
        """The GP that takes x, given this one, which takes (x - centre) / spread."""
        return self.replace(points=self.points * spread + centre, scales=self.scales / spread)

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean [n, o] and variance [n] at x [n, d]."""
        kernel = self._kernel(x)
        whitened = kernel.dot(self._to_basis)
        whitened *= whitened
        return kernel.dot(self._to_mean), whitened.dot(self._to_variance)

    def mean(self, x: Floats) -> Floats:
        mean: Floats = self._kernel(x).dot(self._to_mean)
        return mean

    def kernel(self, x: Floats) -> Floats:
        """k [n, m]: how near each input is to each inducing point, from 0 to 1."""
        return self._kernel(x)[:, :-1]

    def _kernel(self, x: Floats) -> Floats:
        exponent: Floats = x.dot(self._linear)
        exponent += (x * x).dot(self._quadratic)
        exponent += self._constant
        kernel: Floats = np.exp(exponent, exponent)
        return kernel


_MEAN_ARRAYS = ("points", "scales", "mean_weights", "mean_offset")
_VARIANCE_ARRAYS = ("prior_variance", "variance_basis", "variance_weights")


def checked_array(arrays: Arrays, name: str, shape: tuple[int, ...]) -> Floats:
    """One of a part's arrays, in float64. In `shape`, -1 stands for any length above zero."""
    if name not in arrays:
        raise damaged_model(f"it lacks the array {name}")
    array = np.asarray(arrays[name], np.float64)
    if array.ndim != len(shape) or any(
        not found or wanted not in (found, -1) for found, wanted in zip(array.shape, shape, strict=True)
    ):
        needed = ", ".join("any" if length < 0 else str(length) for length in shape)
        raise damaged_model(f"{name} has the shape {list(array.shape)} and needs [{needed}]")
    if not (np.abs(array) < np.finfo(np.float32).max).all():
        raise damaged_model(f"{name} holds numbers that are out of range")
    return array


def damaged_model(reason: str) -> LatentwalkError:
    return LatentwalkError(f"The model is damaged: {reason}. Copy it again, or train it again.")


def _rounded(array: ArrayLike) -> Floats:
    return np.ascontiguousarray(array, np.float32).astype(np.float64)
