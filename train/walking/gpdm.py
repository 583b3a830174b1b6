"""The auto-encoded Gaussian process dynamical model of Kim et al. (Sensors 17(5):1172, 2017), section 2.2.

Departures: the encoder's lengthscales have an upper bound, so that its variance stays alert to a feature that
the latent mean has no use for; and training starts from the data's strongest oscillation.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import gpytorch
import numpy as np
import torch
from gpytorch import kernels
from torch import Tensor
from tqdm import tqdm

from ...core.samples import Floats
from ...device.walking.solve import DynamicsKernel, cluster_centres, thinned
from ..sparse_gp import SparseGP
from .settings import WalkingSettings

#: In z-scores, as a multiple of the square root of the number of features.
MAX_LENGTHSCALE = 1.5
LEARNING_RATE = 0.03
#: How many of the last latent samples are kept for the novelty scorer.
KEPT_SAMPLES = 4000


class AutoEncodedGPDM(gpytorch.Module):  # type: ignore[misc]
    """A sparse GP encoder q(x | y), an exact GP decoder p(Y | X) and exact GP dynamics p(X)."""

    def __init__(self, points: Tensor, dimensions: int) -> None:
        super().__init__()
        features = points.shape[1]
        self.max_lengthscale = MAX_LENGTHSCALE * math.sqrt(features)
        self.encoder = SparseGP(points, dimensions, lengthscale=0.8 * self.max_lengthscale)
        self.encoder.log_amplitude.requires_grad_(False)
        self.decoder_kernel = kernels.ScaleKernel(kernels.RBFKernel())
        self.decoder_noise = gpytorch.likelihoods.GaussianLikelihood()
        self.log_channel_scales = torch.nn.Parameter(torch.zeros(features))
        # Summed as dense matrices: GPyTorch's lazy sum would factorise the noiseless kernel.
        self.dynamics_kernels: Any = torch.nn.ModuleList(
            [kernels.ScaleKernel(kernels.RBFKernel()), kernels.ConstantKernel(), kernels.LinearKernel()]
        )
        self.dynamics_noise = gpytorch.likelihoods.GaussianLikelihood()
        self.decoder_noise.noise, self.dynamics_noise.noise = 0.3, 0.1
        self.to(points.dtype)

    def lower_bound(self, runs: Tensor, total_rows: int) -> tuple[Tensor, Tensor]:
        """Equation 17 for each row of `runs` [runs, ticks, features], and the latent samples that it drew."""
        observed = runs.flatten(0, 1)
        mean, variance = self.encoder.predict(observed)
        latent = mean + variance.sqrt()[:, None] * torch.randn_like(mean)
        entropy = latent.shape[1] * variance.log().sum() / 2
        paths = latent.reshape(*runs.shape[:2], -1)
        # Equation 19 keeps q near the prior. Here that pins the latent scale, which the kernels leave free.
        spread = (latent.mean(dim=0).square() + (latent.square().mean(dim=0) - 1).square()).sum()
        bound = (
            self.decoder_log_likelihood(latent, observed) + self.dynamics_log_density(paths) + entropy
        ) / len(observed)
        return bound - spread - self.encoder.kl_divergence() / total_rows, latent.detach()

    def decoder_log_likelihood(self, latent: Tensor, observed: Tensor) -> Tensor:
        """Equation 10."""
        scaled = observed * self.log_channel_scales.exp()
        density = _log_density(self.decoder_kernel(latent).to_dense(), self.decoder_noise.noise, scaled)
        return density + len(observed) * self.log_channel_scales.sum()

    def dynamics_log_density(self, paths: Tensor) -> Tensor:
        """Equation 11. Transitions lie within a path, never between two."""
        before, after = paths[:, :-1].flatten(0, 1), paths[:, 1:].flatten(0, 1)
        kernel = torch.stack([term(before).to_dense() for term in self.dynamics_kernels]).sum(dim=0)
        density = _log_density(kernel, self.dynamics_noise.noise, after)
        return density - paths[:, 0].square().sum() / 2

    def learned_dynamics(self) -> DynamicsKernel:
        curve, constant, linear = self.dynamics_kernels
        variances = (curve.outputscale, constant.constant, linear.variance)
        ratios = [(variance / self.dynamics_noise.noise).item() for variance in variances]
        return DynamicsKernel(curve.base_kernel.lengthscale.item(), *ratios)


def train_gpdm(
    runs: Sequence[Floats], settings: WalkingSettings, *, progress: bool = False
) -> tuple[AutoEncodedGPDM, Floats]:
    """The model of z-scored `runs`, and the last latent samples that training drew. Seed torch first."""
    rows = np.concatenate(runs)
    some = thinned(rows)
    model = AutoEncodedGPDM(torch.from_numpy(cluster_centres(some, settings.points)), settings.dimensions)
    start = some @ _strongest_oscillation(runs, settings.dimensions, max(1, round(settings.rate_hz / 10)))
    model.encoder.regress(torch.from_numpy(some), torch.from_numpy(start / start.std(axis=0)), 0.1)

    length = min(settings.run_length, int(np.median([len(run) for run in runs])))
    count = max(1, settings.batch_size // length)
    starts, observed = torch.from_numpy(window_starts(runs, length)), torch.from_numpy(rows)
    steps = settings.steps_for(len(rows))
    # The encoder starts near a good answer and the other GPs do not, so it moves more slowly.
    others = [p for name, p in model.named_parameters() if not name.startswith("encoder.")]
    groups: list[dict[str, Any]] = [
        {"params": others},
        {"params": list(model.encoder.parameters()), "lr": LEARNING_RATE / 5},
    ]
    optimiser = torch.optim.Adam(groups, LEARNING_RATE)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps)
    drawn: deque[Tensor] = deque(maxlen=max(1, min(KEPT_SAMPLES // (count * length), steps // 4)))
    for _ in tqdm(range(steps), "Training", unit="batch", disable=not progress, mininterval=0.5):
        batch = starts[torch.randint(len(starts), (count, 1))] + torch.arange(length)
        bound, latent = model.lower_bound(observed[batch], len(rows))
        optimiser.zero_grad()
        (-bound).backward()  # type: ignore[no-untyped-call]
        optimiser.step()
        schedule.step()
        kernel = model.encoder.kernel
        kernel.lengthscale = kernel.lengthscale.detach().clamp(max=model.max_lengthscale)
        drawn.append(latent)
    return model.eval(), torch.cat(list(drawn)).numpy()


def window_starts(runs: Sequence[Floats], length: int) -> np.typing.NDArray[np.int64]:
    """Each row of the joined runs at which `length` consecutive rows of one run begin."""
    ends = np.cumsum([len(run) for run in runs])
    spans = [np.arange(end - len(run), end - length + 1) for run, end in zip(runs, ends, strict=True)]
    return np.concatenate(spans).astype(np.int64)


def _strongest_oscillation(runs: Sequence[Floats], dimensions: int, lag: int) -> Floats:
    """[features, dimensions]: the planes in which the whitened data turns most over `lag` ticks."""
    before, after = (np.concatenate([run[cut] for run in runs]) for cut in (slice(-lag), slice(lag, None)))
    variances, axes = np.linalg.eigh(before.T @ before / len(before))
    whitening = axes / np.sqrt(variances + 0.1)
    lagged = whitening.T @ before.T @ after @ whitening
    directions: Floats = whitening @ np.linalg.svd(lagged - lagged.T)[0][:, :dimensions]
    return directions


def _log_density(kernel: Tensor, noise: Tensor, columns: Tensor) -> Tensor:
    """Of independent columns under one zero-mean GP, up to a constant. One factor serves them all."""
    factor = torch.linalg.cholesky(kernel + noise * torch.eye(len(kernel)))
    whitened = torch.linalg.solve_triangular(factor, columns, upper=False)
    density: Tensor = -whitened.square().sum() / 2 - columns.shape[1] * factor.diagonal().log().sum()
    return density
