"""The linear-chain CRF of Omar et al., 4.2: threshold features and one persistence weight.

The paper picks its thresholds by eye. Here each lies where its two behaviours' distributions differ most.
"""

import itertools

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize

from ...core.samples import Floats
from ...device.maths.hmm import Chain, Flags, Indices
from .corpus import Corpus, FittedChain
from .discrete import Counts, Symbols, equal_frequency_edges
from .settings import ActivitySettings

PRIOR_VARIANCE = 1.0
ITERATIONS = 100
#: Thresholds are chosen among the edges of this many equal-frequency bins.
_CANDIDATE_BINS = 64
_MOST_PERSISTENCE = 50.0


def fit_crf(corpus: Corpus, settings: ActivitySettings, rng: Generator) -> FittedChain:
    inputs, labels, starts = corpus.labelled()
    states = len(corpus.labels)
    edges = equal_frequency_edges(inputs, _CANDIDATE_BINS)
    symbols = Symbols.of(inputs, edges, starts)
    counts = Counts.along(labels, symbols, states)
    features = threshold_features(counts.emissions.reshape(symbols.inputs, symbols.bins, states))

    # Each state's weights for one input make a step function of it, so scoring stays a table look-up.
    def table_of(weights: Floats) -> Floats:
        return np.asarray(np.einsum("isbf,isf->ibs", features, weights.reshape(len(edges), states, -1)))

    def objective(weights: Floats) -> tuple[float, Floats]:
        evidence = symbols.one_hot @ table_of(weights[1:]).reshape(-1, states)
        loss, by_evidence, by_persistence = negative_log_likelihood(evidence, weights[0], labels, starts)
        by_table = (symbols.one_hot.T @ by_evidence).reshape(len(edges), -1, states)
        gradient = np.append(by_persistence, np.einsum("isbf,ibs->isf", features, by_table))
        return loss + float(weights @ weights) / (2 * PRIOR_VARIANCE), gradient + weights / PRIOR_VARIANCE

    # The persistence is one weight among thousands and far larger, so it is searched on its own scale.
    scales = np.append(30.0, np.ones(features[:, :, 0].size))
    stays, moves = np.trace(counts.moves), counts.moves.sum()
    start = np.zeros(len(scales))
    start[0] = np.log((stays + 1) * (states - 1) / (moves - stays + 1)) / scales[0]

    def scaled(point: Floats) -> tuple[float, Floats]:
        loss, gradient = objective(point * scales)
        return loss, gradient * scales

    bounds = [(-_MOST_PERSISTENCE / scales[0], _MOST_PERSISTENCE / scales[0])] + [(None, None)] * (
        len(start) - 1
    )
    found = minimize(
        scaled, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": ITERATIONS}
    )
    weights = found.x * scales
    return FittedChain(
        labels=corpus.labels,
        settings={"evidence": "bins"},
        arrays={"edges": edges, "table": table_of(weights[1:])},
        transition=np.exp(weights[0] * np.eye(states)),
    )


def threshold_features(histograms: Floats) -> Floats:
    """From counts [inputs, bins, states] to features [inputs, states, bins, 2 x other states].

    For each rival, a state has one feature that is 1 above their threshold, and one that is 1 otherwise.
    """
    inputs, bins, states = histograms.shape
    below = histograms.cumsum(axis=1) / np.maximum(histograms.sum(axis=1, keepdims=True), 1)
    features = np.zeros((inputs, states, bins, states - 1, 2))
    for own, rival in itertools.permutations(range(states), 2):
        last_below = np.abs(below[:, :, own] - below[:, :, rival]).argmax(axis=1)
        exceeds = np.arange(bins) > last_below[:, None]
        features[:, own, :, rival - (rival > own)] = np.stack((exceeds, ~exceeds), axis=-1)
    return features.reshape(inputs, states, bins, -1)


def negative_log_likelihood(
    evidence: Floats, persistence: float, labels: Indices, starts: Flags
) -> tuple[float, Floats, float]:
    """Equation 5 without its prior, and its gradients by the evidence and by the persistence weight."""
    states, steps = evidence.shape[1], np.arange(len(labels))
    posterior = Chain(np.exp(persistence * np.eye(states)), np.ones(states)).smooth(evidence, starts)
    stays = np.count_nonzero((labels[1:] == labels[:-1]) & ~starts[1:])
    loss = posterior.log_likelihood - evidence[steps, labels].sum() - persistence * stays
    by_evidence = posterior.states
    by_evidence[steps, labels] -= 1
    return float(loss), by_evidence, float(np.trace(posterior.moves) - stays)
