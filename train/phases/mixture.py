"""EM for a mixture of multivariate Bernoulli distributions, and for a hidden Markov model of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.samples import Floats
from ...device.gait.phases import log_bernoulli
from ...device.maths.hmm import Chain

Patterns = NDArray[np.bool_]

#: No sensor is certain to be on or off, so one that sticks cannot rule every phase out.
LEAST_PROBABILITY = 1e-3
MAX_COMPONENTS = 8
#: Chosen from the data, the count is the smallest with this share of the best gain over one component.
ENOUGH_GAIN = 0.95


@dataclass(frozen=True, eq=False)
class Mixture:
    """The paper's pi and theta."""

    weights: Floats
    on: Floats

    def log_likelihood(self, patterns: Patterns) -> float:
        """The mean for a pattern."""
        distinct, counts = _distinct(patterns)
        return float(counts @ _posterior(self, distinct)[1] / counts.sum())


def fit_mixture(
    training: Patterns, validation: Patterns, components: int, *, restarts: int, seed: int
) -> Mixture:
    """EM from several random starts. The one that gives the validation patterns the best likelihood wins."""
    random = np.random.default_rng(seed)
    # Few patterns are distinct, so an iteration costs the same for a minute as for a day.
    (distinct, counts), (held, held_counts) = _distinct(training), _distinct(validation)
    starts = random.uniform(0.1, 0.9, (restarts, components, training.shape[1]))
    fitted = [_em(Mixture(np.full(components, 1 / components), on), distinct, counts) for on in starts]
    return max(fitted, key=lambda mixture: float(held_counts @ _posterior(mixture, held)[1]))


def choose_mixture(training: Patterns, validation: Patterns, *, restarts: int, seed: int) -> Mixture:
    fitted = [
        fit_mixture(training, validation, n, restarts=restarts, seed=seed)
        for n in range(1, MAX_COMPONENTS + 1)
    ]
    gains = np.array([mixture.log_likelihood(validation) for mixture in fitted])
    gains -= gains[0]
    return fitted[max(int((gains >= ENOUGH_GAIN * gains.max()).argmax()), 1)]


def fit_hmm(
    mixture: Mixture,
    patterns: Patterns,
    starts: Patterns,
    *,
    swing_ceiling: float = 1.0,
    iterations: int = 30,
) -> tuple[Mixture, Floats]:
    """Baum-Welch from the mixture. `starts` marks each sequence's first pattern. Adds the transitions.

    In the component whose sensors are on least, no chance of being on rises above `swing_ceiling`.
    """
    ceilings = np.ones((len(mixture.weights), 1))
    ceilings[mixture.on.mean(axis=1).argmin()] = swing_ceiling
    mixture = Mixture(mixture.weights, np.minimum(mixture.on, ceilings))
    transition = 0.8 * np.eye(len(mixture.weights)) + 0.2 * mixture.weights
    before = -np.inf
    for _ in range(iterations):
        posterior = Chain(transition, mixture.weights).smooth(log_bernoulli(patterns, mixture.on), starts)
        free = _maximise(posterior.states, patterns)
        mixture = Mixture(free.weights, np.minimum(free.on, ceilings))
        moves = posterior.moves + 0.1
        transition = moves / moves.sum(axis=1, keepdims=True)
        if posterior.log_likelihood - before < 2e-4 * len(patterns):
            break
        before = posterior.log_likelihood
    return mixture, transition


def _em(mixture: Mixture, patterns: Patterns, counts: Floats) -> Mixture:
    before = -np.inf
    for _ in range(1000):
        shares, likelihoods = _posterior(mixture, patterns)
        mixture = _maximise(shares * counts[:, None], patterns)
        likelihood = counts @ likelihoods / counts.sum()
        if likelihood - before < 1e-7:
            break
        before = likelihood
    return mixture


def _posterior(mixture: Mixture, patterns: Patterns) -> tuple[Floats, Floats]:
    """Each component's share of each pattern, and each pattern's log-likelihood."""
    joint = log_bernoulli(patterns, mixture.on) + np.log(mixture.weights)
    likelihoods = np.logaddexp.reduce(joint, axis=1)
    return np.exp(joint - likelihoods[:, None]), likelihoods


def _maximise(shares: Floats, patterns: Patterns) -> Mixture:
    totals = shares.sum(axis=0) + 1e-9
    on = shares.T @ patterns.astype(np.float64) / totals[:, None]
    return Mixture(totals / totals.sum(), np.clip(on, LEAST_PROBABILITY, 1 - LEAST_PROBABILITY))


def _distinct(patterns: Patterns) -> tuple[Patterns, Floats]:
    packed = np.ascontiguousarray(np.packbits(patterns, axis=1))
    keys = packed[:, 0] if packed.shape[1] == 1 else packed.view(f"V{packed.shape[1]}")[:, 0]
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    return patterns[first], counts.astype(np.float64)
