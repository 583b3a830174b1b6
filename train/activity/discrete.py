"""The discrete HMM of Omar et al., 4.1: equal-frequency bins, and fitting by counting."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_matrix

from ...core.samples import Floats
from ...device.activity.evidence import bin_indices
from ...device.maths.hmm import Chain, Flags, Indices, sticky_transition
from .corpus import Corpus, FittedChain
from .settings import ActivitySettings

#: The Dirichlet prior on every count. The paper's bare ratios would make an unseen reading impossible.
PRIOR_COUNT = 1.0


def equal_frequency_edges(inputs: Floats, bins: int) -> Floats:
    """[inputs, bins - 1]. Where many readings are equal, as a parked wheel's are, some bins stay empty."""
    edges: Floats = np.quantile(inputs, np.arange(1, bins) / bins, axis=0).T
    return edges


class Symbols:
    """Binned readings. A cell is one bin of one input."""

    def __init__(self, indices: Indices, bins: int, starts: Flags) -> None:
        self.steps, self.inputs = indices.shape
        self.bins = bins
        self.starts = starts
        self.cells = indices + bins * np.arange(self.inputs)
        #: [steps, cells], so that scoring and counting are both one product.
        self.one_hot = csr_matrix(
            (np.ones(indices.size), self.cells.ravel(), np.arange(self.steps + 1) * self.inputs),
            shape=(self.steps, self.inputs * bins),
        )

    @classmethod
    def of(cls, inputs: Floats, edges: Floats, starts: Flags) -> Symbols:
        return cls(bin_indices(inputs, edges), edges.shape[1] + 1, starts)


@dataclass(frozen=True, eq=False)
class Counts:
    """The paper's gamma, alpha and beta, without the prior."""

    initial: Floats
    moves: Floats
    #: [cells, states]
    emissions: Floats

    @classmethod
    def along(cls, path: Indices, symbols: Symbols, states: int) -> Counts:
        moves = (path[:-1] * states + path[1:])[~symbols.starts[1:]]
        emissions = (symbols.cells * states + path[:, None]).ravel()
        emitted = np.bincount(emissions, minlength=symbols.one_hot.shape[1] * states)
        return cls(
            np.bincount(path[symbols.starts], minlength=states).astype(np.float64),
            np.bincount(moves, minlength=states**2).reshape(states, states).astype(np.float64),
            emitted.reshape(-1, states).astype(np.float64),
        )

    def chain(self) -> Chain:
        return Chain(_shares(self.moves, axis=1), _shares(self.initial, axis=0))

    def log_emissions(self, bins: int) -> Floats:
        """[cells, states]"""
        states = len(self.moves)
        return np.log(_shares(self.emissions.reshape(-1, bins, states), axis=1)).reshape(-1, states)


def _shares(counts: Floats, axis: int) -> Floats:
    shares: Floats = (counts + PRIOR_COUNT) / (counts + PRIOR_COUNT).sum(axis=axis, keepdims=True)
    return shares


def as_fitted(
    counts: Counts,
    edges: Floats,
    labels: tuple[str, ...],
    persistence: float | None,
    state_labels: Indices | None = None,
) -> FittedChain:
    """Sticky transitions and an even start if there is a `persistence`, and otherwise both as counted."""
    states, bins = len(counts.moves), edges.shape[1] + 1
    return FittedChain(
        labels=labels,
        settings={"evidence": "bins"},
        arrays={"edges": edges, "table": counts.log_emissions(bins).reshape(-1, bins, states)},
        transition=sticky_transition(states, persistence) if persistence else counts.chain().transition,
        initial=None if persistence else _shares(counts.emissions[:bins].sum(axis=0), axis=0),
        state_labels=state_labels,
    )


def fit_supervised(corpus: Corpus, settings: ActivitySettings, rng: Generator) -> FittedChain:
    inputs, labels, starts = corpus.labelled()
    edges = equal_frequency_edges(inputs, settings.bins)
    counts = Counts.along(labels, Symbols.of(inputs, edges, starts), len(corpus.labels))
    persistence = None if settings.transitions == "learned" else settings.persistence
    return as_fitted(counts, edges, corpus.labels, persistence)
