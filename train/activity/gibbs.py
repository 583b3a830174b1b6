"""Collapsed Gibbs sampling of an HMM's path (Omar et al., 4.1.2), many steps at a time.

The paper redraws one step, then updates the counts. Here a comb of steps, no two adjacent, is taken out of
the counts and redrawn together from the paper's conditional. That ignores what those steps would add to one
another's counts, so a Metropolis test against equation 3 accepts or refuses the draw. The chain therefore
has exactly the paper's posterior, and a sweep costs a few dozen numpy calls for each comb.
"""

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from ...core.samples import Floats
from ...device.maths.hmm import Indices
from .discrete import PRIOR_COUNT, Counts, Symbols

#: A comb holds one step in this many. The thinner it is, the more draws are accepted.
STRIDE = 64


class CollapsedGibbs:
    def __init__(self, symbols: Symbols, path: Indices, states: int, stride: int = STRIDE) -> None:
        self._symbols = symbols
        self._states = states
        self._stride = max(min(stride, symbols.steps), 2)
        self._closes = np.roll(symbols.starts, -1)
        self.path = path.copy()
        counts = Counts.along(path, symbols, states)
        # A start is a move out of one extra state, so that it needs no case of its own.
        self._moves = np.vstack((counts.moves, counts.initial)) + PRIOR_COUNT
        self._emissions = counts.emissions + PRIOR_COUNT
        self._combs = [
            (steps, symbols.one_hot[steps])
            for first in range(self._stride)
            if len(steps := np.arange(first, symbols.steps, self._stride))
        ]

    def counts(self) -> Counts:
        moves = self._moves - PRIOR_COUNT
        return Counts(moves[-1], moves[:-1], self._emissions - PRIOR_COUNT)

    def sweep(self, rng: Generator) -> float:
        """Offer every step a new state. Gives the share of combs whose draw was accepted."""
        return float(np.mean([self._redraw(comb, rng) for comb in rng.permutation(len(self._combs))]))

    def _redraw(self, comb: int, rng: Generator) -> bool:
        steps, one_hot = self._combs[comb]
        states, symbols = self._states, self._symbols
        before = np.where(symbols.starts[steps], states, self.path[steps - 1])
        goes_on = ~self._closes[steps]
        after = self.path[steps[goes_on] + 1]
        cells = symbols.cells[steps] * states

        def tally(own: Indices) -> tuple[Indices, Indices]:
            moves = np.concatenate((before * states + own, own[goes_on] * states + after))
            emitted = np.bincount((cells + own[:, None]).ravel(), minlength=self._emissions.size)
            return np.bincount(moves, minlength=self._moves.size).reshape(-1, states), emitted.reshape(
                -1, states
            )

        old = self.path[steps]
        old_moves, old_emissions = tally(old)
        moves, emissions = self._moves - old_moves, self._emissions - old_emissions
        log_moves = np.log(moves / moves.sum(axis=1, keepdims=True))
        scores = one_hot @ np.log(emissions / emissions[: symbols.bins].sum(axis=0)) + log_moves[before]
        scores[goes_on] += log_moves[:-1].T[after]
        running = np.exp(scores - scores.max(axis=1, keepdims=True)).cumsum(axis=1)
        new = (running[:, :-1] < rng.random((len(steps), 1)) * running[:, -1:]).sum(axis=1)

        new_moves, new_emissions = tally(new)
        moves, emissions = moves + new_moves, emissions + new_emissions
        rows = np.arange(len(steps))
        gain = self._log_joint(moves, emissions) - self._log_joint(self._moves, self._emissions)
        if rng.exponential() < (scores[rows, new] - scores[rows, old]).sum() - gain:
            return False
        self.path[steps], self._moves, self._emissions = new, moves, emissions
        return True

    def _log_joint(self, moves: Floats, emissions: Floats) -> float:
        """Equation 3, up to its constant."""
        visits = emissions[: self._symbols.bins].sum(axis=0)
        moving = gammaln(moves).sum() - gammaln(moves.sum(axis=1)).sum()
        return float(moving + gammaln(emissions).sum() - self._symbols.inputs * gammaln(visits).sum())
