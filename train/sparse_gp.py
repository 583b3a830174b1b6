"""The sparse variational GP that every latentwalk model trains, and its solve into fixed matrices."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gpytorch
import numpy as np
import torch
from linear_operator.operators import CholLinearOperator, TriangularLinearOperator
from torch import Tensor

from ..device.maths.gp import FixedGP

#: White noise on the kernel's diagonal, as a share of the signal. It bounds the whitening matrix by
#: 1 / sqrt(NOISE), which is what lets single precision agree with GPyTorch.
NOISE = 1e-2


class SparseGP(gpytorch.models.ApproximateGP):  # type: ignore[misc]
    """offset + amplitude * g(x), where g is a whitened variational GP with an ARD RBF kernel plus noise.

    The outputs share the kernel, the learned inducing points and the variational covariance, so one variance
    serves them all. The dtype is that of `points` [m, d], which should be on a scale of about one.

    Calling it gives a distribution of batch shape [outputs], which suits `gpytorch.mlls.VariationalELBO`
    (sum its result). Its input may be the output of another module that is trained with it.
    """

    def __init__(
        self, points: Tensor, outputs: int = 1, *, lengthscale: float | None = None, amplitude: float = 1.0
    ) -> None:
        count, inputs = points.shape
        strategy = gpytorch.variational.VariationalStrategy(
            self, points, _SharedCovariance(count, outputs), learn_inducing_locations=True, jitter_val=NOISE
        )
        strategy.variational_params_initialized.fill_(1)
        super().__init__(strategy)
        self.kernel = gpytorch.kernels.RBFKernel(ard_num_dims=inputs)
        self.offset = torch.nn.Parameter(torch.zeros(outputs))
        self.log_amplitude = torch.nn.Parameter(torch.tensor(amplitude).log())
        self.to(points.dtype)
        self.kernel.lengthscale = lengthscale or inputs**0.5

    def forward(self, x: Tensor) -> Any:
        return gpytorch.distributions.MultivariateNormal(x.new_zeros(x.shape[:-1]), self.kernel(x))

    def __call__(self, x: Tensor) -> Any:
        unit, amplitude = super().__call__(x), self.log_amplitude.exp()
        return gpytorch.distributions.MultivariateNormal(
            unit.mean * amplitude + self.offset[:, None], unit.lazy_covariance_matrix * amplitude**2
        )

    def predict(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """The mean [n, o] and variance [n], as `FixedGP.predict` gives them."""
        unit, amplitude = super().__call__(x), self.log_amplitude.exp()
        return unit.mean.T * amplitude + self.offset, unit.variance[0] * amplitude**2

    def kl_divergence(self) -> Tensor:
        """From the prior over the inducing values, summed over the outputs."""
        mean, root = self._posterior.mean, self._posterior.root.tril()
        spread = root.square().sum() - len(root) - root.diagonal().square().log().sum()
        divergence: Tensor = (mean.square().sum() + len(mean) * spread) / 2
        return divergence

    @torch.no_grad()
    def regress(self, x: Tensor, targets: Tensor, noise_variance: float) -> None:
        """Start from the posterior that is best for `targets` [n, o] under Gaussian noise (Titsias, 2009)."""
        points, amplitude = self.variational_strategy.inducing_points, self.log_amplitude.exp()
        identity = torch.eye(len(points), dtype=torch.float64)
        factor = torch.linalg.cholesky(self.kernel(points).to_dense().double() + NOISE * identity)
        cross = self.kernel(points, x).to_dense().double()
        whitened = torch.linalg.solve_triangular(factor, cross, upper=False) * amplitude
        covariance = torch.linalg.inv(identity + whitened @ whitened.T / noise_variance)
        self._posterior.mean.copy_(
            (covariance @ whitened @ (targets - self.offset).double()).T / noise_variance
        )
        self._posterior.root.copy_(torch.linalg.cholesky(covariance))

    def solve(self) -> FixedGP:
        """Do every solve once, in float64."""
        points, lengthscale, amplitude, offset, mean, root = (
            tensor.detach().double().numpy()
            for tensor in (
                self.variational_strategy.inducing_points,
                self.kernel.lengthscale[0],
                self.log_amplitude.exp(),
                self.offset,
                self._posterior.mean,
                self._posterior.root.tril(),
            )
        )
        identity = np.eye(len(points))
        kernel = np.exp(-0.5 * (((points[:, None] - points) / lengthscale) ** 2).sum(axis=2))
        whitening = np.linalg.inv(np.linalg.cholesky(kernel + NOISE * identity)).T
        explained, directions = np.linalg.eigh(identity - root @ root.T)
        return FixedGP(
            points=points,
            scales=1 / lengthscale,
            mean_weights=amplitude * whitening @ mean.T,
            mean_offset=offset,
            prior_variance=amplitude**2 * (1 + NOISE),
            variance_basis=whitening @ directions,
            variance_weights=amplitude**2 * explained,
        )

    @property
    def _posterior(self) -> Any:
        return self.variational_strategy._variational_distribution


class _SharedCovariance(gpytorch.variational._VariationalDistribution):  # type: ignore[misc]
    """q(u): a mean for each output, and one Cholesky factor for all."""

    def __init__(self, count: int, outputs: int) -> None:
        super().__init__(num_inducing_points=count, batch_shape=torch.Size([outputs]))
        self.mean = torch.nn.Parameter(1e-3 * torch.randn(outputs, count))
        self.root = torch.nn.Parameter(torch.eye(count))

    def forward(self) -> Any:
        root = TriangularLinearOperator(self.root.tril().expand(len(self.mean), -1, -1))
        return gpytorch.distributions.MultivariateNormal(self.mean, CholLinearOperator(root))

    def initialize_variational_distribution(self, prior_dist: Any) -> None:
        """It starts at the whitened prior already."""


@contextmanager
def repeatable(seed: int) -> Iterator[None]:
    """Seed torch and keep it to one thread, which is also fastest for matrices this small."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)
