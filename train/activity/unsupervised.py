"""The HMM without labels: EM with restarts, collapsed Gibbs sampling, and naming the states afterwards."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ...core.errors import LatentwalkError
from ...core.samples import Floats
from ...device.maths.hmm import Chain, Indices, sticky_transition
from .corpus import UNLABELLED, Corpus, FittedChain
from .discrete import Counts, Symbols, as_fitted, equal_frequency_edges
from .gibbs import CollapsedGibbs
from .settings import ActivitySettings

#: Restarts race: after this many iterations, this share of them goes on. The last one left runs on alone.
_HEATS = ((3, 0.25), (8, 0.0))
_MOST_ITERATIONS = 50
_CONVERGED_PER_STEP = 1e-4
_SEED_SPAN_S = 2.0

Learner = Callable[[Symbols, int, int, ActivitySettings, Generator], Counts]


def em_step(counts: Counts, symbols: Symbols) -> tuple[Counts, float]:
    """The next expected counts, and the log-likelihood of the model that `counts` gave."""
    posterior = counts.chain().smooth(symbols.one_hot @ counts.log_emissions(symbols.bins), symbols.starts)
    initial, emissions = posterior.states[symbols.starts].sum(axis=0), symbols.one_hot.T @ posterior.states
    return Counts(initial, posterior.moves, emissions), posterior.log_likelihood


def fit_em(corpus: Corpus, settings: ActivitySettings, rng: Generator) -> FittedChain:
    return _fit(_learn_by_em, corpus, settings, rng)


def fit_gibbs(corpus: Corpus, settings: ActivitySettings, rng: Generator) -> FittedChain:
    return _fit(_learn_by_gibbs, corpus, settings, rng)


def _fit(learn: Learner, corpus: Corpus, settings: ActivitySettings, rng: Generator) -> FittedChain:
    states = settings.states or len(corpus.labels)
    if states < max(len(corpus.labels), 2):
        raise LatentwalkError(
            f"Give --states as {max(len(corpus.labels), 2)} or more: at least one for each behaviour."
        )
    inputs, labels, starts = corpus.joined()
    edges = equal_frequency_edges(inputs, settings.bins)
    symbols = Symbols.of(inputs, edges, starts)
    counts = learn(symbols, states, max(round(_SEED_SPAN_S * corpus.rate_hz), 2), settings, rng)
    persistence = settings.persistence if settings.transitions == "sticky" else None
    if not corpus.labels:
        return as_fitted(counts, edges, tuple(f"state_{n + 1}" for n in range(states)), persistence)
    if settings.matching_s:
        labels = keep_a_few(labels, settings.matching_s, corpus.rate_hz, rng)
    state_labels = match_states(counts, symbols, labels, len(corpus.labels))
    return as_fitted(counts, edges, corpus.labels, persistence, state_labels)


def _learn_by_em(
    symbols: Symbols, states: int, span: int, settings: ActivitySettings, rng: Generator
) -> Counts:
    def improve(counts: Counts, iterations: int) -> tuple[Counts, float]:
        reached = -np.inf
        for _ in range(iterations):
            before = reached
            counts, reached = em_step(counts, symbols)
            if reached - before < _CONVERGED_PER_STEP * symbols.steps:
                break
        return counts, reached

    field = [
        Counts.along(_random_path(symbols, states, span, rng), symbols, states)
        for _ in range(settings.restarts)
    ]
    for iterations, share in _HEATS:
        ranked = sorted((improve(counts, iterations) for counts in field), key=lambda result: -result[1])
        field = [counts for counts, _ in ranked[: max(round(share * len(ranked)), 1)]]
    return improve(field[0], _MOST_ITERATIONS)[0]


def _learn_by_gibbs(
    symbols: Symbols, states: int, span: int, settings: ActivitySettings, rng: Generator
) -> Counts:
    """The mean counts over the second half of the sweeps."""
    sampler = CollapsedGibbs(symbols, _random_path(symbols, states, span, rng), states)
    kept = []
    for sweep in range(settings.sweeps):
        sampler.sweep(rng)
        if sweep >= settings.sweeps // 2:
            kept.append(sampler.counts())
    return Counts(
        np.mean([counts.initial for counts in kept], axis=0),
        np.mean([counts.moves for counts in kept], axis=0),
        np.mean([counts.emissions for counts in kept], axis=0),
    )


def _random_path(symbols: Symbols, states: int, span: int, rng: Generator) -> Indices:
    """Clusters of short spans, by k-means++ on their histograms.

    From states drawn step by step, both learners settle on the phases of a stride and not on behaviours.
    """
    spans = np.arange(symbols.steps) // span
    width = symbols.one_hot.shape[1]
    tallies = np.bincount((spans[:, None] * width + symbols.cells).ravel(), minlength=(spans[-1] + 1) * width)
    # Cumulative, so that neighbouring bins count as alike.
    points = tallies.reshape(-1, symbols.inputs, symbols.bins).cumsum(axis=2).reshape(-1, width) / span
    centres = np.empty((states, width))
    distances = np.full(len(points), float(width))
    for centre in centres:
        centre[:] = points[rng.choice(len(points), p=distances / distances.sum())]
        distances = np.minimum(distances, ((points - centre) ** 2).sum(axis=1) + 1e-9)
    for _ in range(10):
        nearest: Indices = (points @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
        for state in np.unique(nearest):
            centres[state] = points[nearest == state].mean(axis=0)
    return nearest[spans]


def keep_a_few(labels: Indices, seconds: float, rate_hz: float, rng: Generator) -> Indices:
    """Random one-second spells of each label, as a user might mark. The rest becomes unlabelled."""
    kept = np.full(len(labels), UNLABELLED)
    for label in np.unique(labels[labels != UNLABELLED]):
        rows = np.flatnonzero(labels == label)
        spells = np.arange(len(rows)) // max(round(rate_hz), 1)
        kept[rows[np.isin(spells, rng.permutation(spells[-1] + 1)[: max(round(seconds), 1)])]] = label
    return kept


def match_states(counts: Counts, symbols: Symbols, labels: Indices, label_count: int) -> Indices:
    """Each state takes the label that it most often stands for, as the paper chose by eye.

    A few labels say little about how common each behaviour is, so each label's votes are weighed by the time
    spent in the states that it falls in. A state that meets no label takes the one it most resembles.
    """
    states = len(counts.moves)
    evidence = symbols.one_hot @ counts.log_emissions(symbols.bins)
    beliefs = Chain(sticky_transition(states, 4000.0)).smooth(evidence, symbols.starts).states
    known = labels != UNLABELLED
    marks = np.eye(label_count)[labels[known]]
    profiles: Floats = beliefs[known].T @ marks / np.maximum(marks.sum(axis=0), 1)
    # The mixture of the labels' profiles that best explains how often each state occurs.
    occupancy, shares = beliefs.mean(axis=0), marks.mean(axis=0)
    for _ in range(0 if known.mean() > 0.5 else 20):
        shares = shares * (profiles.T @ (occupancy / (profiles @ shares + 1e-9)))
    resemblance = evidence[known].T @ marks / np.maximum(marks.sum(axis=0), 1)
    resemblance[:, marks.sum(axis=0) == 0] = -np.inf
    met = beliefs[known].sum(axis=0) >= 0.5
    matched: Indices = np.where(met, (profiles * shares).argmax(axis=1), resemblance.argmax(axis=1))
    return matched
