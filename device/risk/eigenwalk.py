"""Hemmatpour et al.'s eigenwalk: five statistics of a co-occurrence matrix, on their principal axes.

The paper rounds raw readings to index the matrix, so its size follows the units and the largest spike. Here
each signal is cut into `LEVELS` levels by its spread in the training set, and the outer levels take the rest.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...core.samples import Floats

LEVELS = 16
LEVELS_PER_SPREAD = 1.5
STATISTICS = ("contrast", "homogeneity", "correlation", "uniformity", "maximum_probability")


def quantise(signals: Floats, centres: Floats, spreads: Floats) -> NDArray[np.intp]:
    """`signals[window, row, sample]` as levels, with a centre and a spread for each row."""
    levels = signals - centres[:, None]
    levels *= LEVELS_PER_SPREAD / spreads[:, None]
    levels += LEVELS / 2
    return levels.clip(0.0, LEVELS - 1.0, out=levels).astype(np.intp)


def cooccurrence(levels: NDArray[np.intp], size: int = LEVELS) -> Floats:
    """p[window, i, j]: the share of consecutive pairs, in all rows, that go from level i to level j."""
    count, rows, length = levels.shape
    cells = levels[:, :, :-1] * size
    cells += levels[:, :, 1:]
    cells += (size * size * np.arange(count))[:, None, None]
    counts = np.bincount(cells.ravel(), minlength=count * size * size)
    p: Floats = counts.reshape(count, size, size) / (rows * (length - 1))
    return p


def statistics(p: Floats) -> Floats:
    """Equations 10 to 14 and the largest cell. Correlation divides by standard deviations, not variances."""
    weights = _weights(p.shape[1])
    p = p.reshape(len(p), len(weights))
    contrast, homogeneity, mean_i, mean_j, square_i, square_j, product = (p @ weights).T
    variances = (square_i - mean_i**2) * (square_j - mean_j**2)
    # A signal that never leaves one level follows itself perfectly.
    correlation = np.where(
        variances > 1e-9, (product - mean_i * mean_j) / np.sqrt(np.maximum(variances, 1e-9)), 1
    )
    return np.column_stack((contrast, homogeneity, correlation, np.einsum("nc,nc->n", p, p), p.max(axis=1)))


@cache
def _weights(size: int) -> Floats:
    i, j = np.indices((size, size)).reshape(2, -1)
    return np.column_stack(((i - j) ** 2, 1 / (1 + np.abs(i - j)), i, j, i * i, j * j, i * j))


@dataclass(frozen=True, eq=False)
class Eigenwalk:
    """What the feature takes from its training set."""

    centres: Floats
    spreads: Floats
    #: The mean of each statistic, and the eigenvectors of their covariance as columns, the largest first.
    mean: Floats
    vectors: Floats

    @classmethod
    def fit(cls, signals: Floats) -> Eigenwalk:
        """Percentiles set the levels, so that spikes in the training set do not."""
        low, centres, high = np.percentile(signals[:, :, ::4], (16, 50, 84), axis=(0, 2))
        spreads = np.where(high > low, (high - low) / 2, 1.0)
        gamma = statistics(cooccurrence(quantise(signals, centres, spreads)))
        phi = gamma - gamma.mean(axis=0)
        vectors = np.linalg.eigh(phi.T @ phi)[1][:, ::-1]
        signs = np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(vectors))])
        return cls(centres, spreads, gamma.mean(axis=0), vectors * signs)

    def project(self, signals: Floats) -> Floats:
        gamma = statistics(cooccurrence(quantise(signals, self.centres, self.spreads)))
        return (gamma - self.mean) @ self.vectors
