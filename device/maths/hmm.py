"""Inference on a chain of hidden states, over any evidence: an HMM's log-likelihoods or a CRF's scores.

`evidence[t, j]` is the log score of state j at step t. A row of zeros says nothing, and stands for a
missing observation. `starts` marks the steps that open a new sequence, so that many go in one call.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import isqrt

import numpy as np
from numpy.typing import NDArray

from ...core.samples import Floats

__all__ = ["Chain", "ChainFilter", "Posterior", "sticky_transition"]

Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

# Nothing is quite impossible, so no observation can leave the filter without a state to be in.
_LEAST_TRANSITION = 1e-100
_LEAST_EVIDENCE = -340.0
#: Shorter runs are filtered step by step.
_BLOCKS_FROM = 150
_SETTLED = 1e-13


def sticky_transition(states: int, persistence: float) -> Floats:
    """Omar et al., 4.1.1: staying is `persistence` times as likely as moving to any one other state."""
    transition: Floats = (1 + (persistence - 1) * np.eye(states)) / (states + persistence - 1)
    return transition


@dataclass(frozen=True, eq=False)
class Posterior:
    """What whole sequences say of their states: the E step of EM, and a CRF's gradient."""

    #: [steps, states]
    states: Floats
    #: [from, to]: the expected number of each move.
    moves: Floats
    #: For a CRF, the log of its partition function.
    log_likelihood: float


class Chain:
    """`transition[i, j]` weighs a move from i to j. Its rows need not sum to one, as a CRF's do not."""

    def __init__(self, transition: Floats, initial: Floats | None = None) -> None:
        self.states = len(transition)
        self.transition: Floats = np.maximum(np.asarray(transition, np.float64), _LEAST_TRANSITION)
        initial = np.full(self.states, 1 / self.states) if initial is None else initial
        self.initial: Floats = np.maximum(np.asarray(initial, np.float64), _LEAST_TRANSITION)

    def filter(self, evidence: Floats, starts: Flags | None = None) -> Floats:
        """Each step's state probabilities, given the evidence up to that step."""
        return _forward(_weights(evidence)[0], self.transition, self.initial, starts)

    def smooth(self, evidence: Floats, starts: Flags | None = None) -> Posterior:
        """Forward-backward: each step's state probabilities, given its whole sequence."""
        if not len(evidence):
            return Posterior(np.empty((0, self.states)), np.zeros_like(self.transition), 0.0)
        weights, peaks = _weights(evidence)
        opens = np.zeros(len(weights), bool) if starts is None else starts.copy()
        opens[0] = True
        closes = np.roll(opens, -1)
        ones = np.ones(self.states)
        past = _forward(weights, self.transition, self.initial, opens)
        future = _forward(weights[::-1], self.transition.T.copy(), ones, closes[::-1])[::-1]

        predicted = np.empty_like(past)
        np.dot(past[:-1], self.transition, out=predicted[1:])
        predicted[opens] = self.initial
        log_likelihood = np.log(np.einsum("tj,tj->t", predicted, weights)).sum() + peaks.sum()
        future = future / np.einsum("tj,tj->t", predicted, future)[:, None]
        predicted *= future
        future[opens] = 0.0
        return Posterior(predicted, self.transition * (past[:-1].T @ future[1:]), float(log_likelihood))

    def smooth_with_lag(self, evidence: Floats, lag: int) -> Floats:
        """Each step's state probabilities, given the evidence up to `lag` steps after it."""
        if lag >= len(evidence) - 1:
            return self.smooth(evidence).states
        stream = ChainFilter(self, lag)
        return np.concatenate((stream.push(evidence), stream.flush()))

    def viterbi(self, evidence: Floats) -> Indices:
        """The most probable path through one sequence."""
        path = np.zeros(len(evidence), np.intp)
        if not len(evidence):
            return path
        into = np.log(self.transition).T.copy()
        best = np.empty_like(evidence, np.float64)
        best[0] = np.log(self.initial) + evidence[0]
        for step in range(1, len(evidence)):
            np.add((into + best[step - 1]).max(axis=1), evidence[step], out=best[step])
        state = path[-1] = best[-1].argmax()
        for step in range(len(evidence) - 2, -1, -1):
            state = path[step] = (best[step] + into[state]).argmax()
        return path


class ChainFilter:
    """Online filtering, or with a `lag`, fixed-lag smoothing: a step's answer comes `lag` steps later."""

    def __init__(self, chain: Chain, lag: int = 0) -> None:
        self._chain = chain
        self._lag = lag
        self.reset()

    def reset(self) -> None:
        """Forget the past, as after a gap."""
        self._prior = self._chain.initial
        self._beliefs: Floats = np.empty((0, self._chain.states))
        self._weights: Floats = np.empty((0, self._chain.states))

    def push(self, evidence: Floats) -> Floats:
        """State probabilities for the oldest unanswered steps: with no lag, a row for each row given."""
        if not len(evidence):
            return np.empty((0, self._chain.states))
        weights = _weights(evidence)[0]
        beliefs = _forward(weights, self._chain.transition, self._prior, None)
        self._prior = beliefs[-1] @ self._chain.transition
        if not self._lag:
            return beliefs
        self._beliefs = np.concatenate((self._beliefs, beliefs))
        self._weights = np.concatenate((self._weights, weights))
        return self._answer(max(len(self._beliefs) - self._lag, 0))

    def flush(self) -> Floats:
        """Answer the steps that still wait, from the evidence there is."""
        return self._answer(len(self._beliefs))

    def _answer(self, count: int) -> Floats:
        future = np.ones((count, self._chain.states))
        for ahead in range(min(self._lag, len(self._weights) - 1) if count else 0, 0, -1):
            weights = self._weights[ahead : ahead + count]
            reached = future[: len(weights)]
            reached[:] = _normalised((reached * weights) @ self._chain.transition.T)
        answers = _normalised(self._beliefs[:count] * future)
        self._beliefs, self._weights = self._beliefs[count:].copy(), self._weights[count:].copy()
        return answers


def _weights(evidence: Floats) -> tuple[Floats, Floats]:
    """exp(evidence) with each row's peak taken out, and those peaks."""
    peaks = np.maximum(evidence.max(axis=1), -1e300)
    weights = np.maximum(evidence - peaks[:, None], _LEAST_EVIDENCE, dtype=np.float64)
    return np.exp(weights, out=weights), peaks


def _normalised(rows: Floats) -> Floats:
    rows /= (rows @ np.ones(rows.shape[1]))[:, None]
    return rows


def _forward(weights: Floats, transition: Floats, initial: Floats, starts: Flags | None) -> Floats:
    if len(weights) >= _BLOCKS_FROM:
        return _forward_in_blocks(weights, transition, initial, starts)
    beliefs = np.empty(weights.shape)
    prior = initial
    for step, belief in enumerate(beliefs):
        if starts is not None and starts[step]:
            prior = initial
        np.divide(prior * weights[step], prior.dot(weights[step]), out=belief)
        prior = belief.dot(transition)
    return beliefs


def _forward_in_blocks(weights: Floats, transition: Floats, initial: Floats, starts: Flags | None) -> Floats:
    """The same recursion, on many blocks of steps side by side.

    Each block first starts from a guess, then again from where the block before it ended, until no start
    changes. A filter forgets its start, so a second pass soon rejoins the first and can stop there.
    """
    steps, states = weights.shape
    length = isqrt(steps)
    blocks = -(-steps // length)
    padded = np.ones((blocks * length, states))
    padded[:steps] = weights
    by_step = padded.reshape(blocks, length, states).transpose(1, 0, 2)
    opens = np.zeros(blocks * length, bool)
    opens[:steps] = False if starts is None else starts
    opens = opens.reshape(blocks, length).T
    any_opens = np.count_nonzero(opens, axis=1).tolist()

    beliefs = np.empty((blocks, length, states))
    entries = np.tile(initial, (blocks, 1))
    stale: slice | Indices = slice(None)
    while True:
        prior = entries[stale].copy()
        for step in range(length):
            if any_opens[step]:
                prior[opens[step, stale]] = initial
            prior *= by_step[step, stale]
            belief = _normalised(prior)
            if step % 8 == 7 and not isinstance(stale, slice):
                moving = _differ(belief, beliefs[stale, step])
                stale, belief = stale[moving], belief[moving]
                if not len(stale):
                    break
            beliefs[stale, step] = belief
            prior = belief @ transition
        handed_on = beliefs[:-1, -1] @ transition
        stale = np.flatnonzero(_differ(handed_on, entries[1:])) + 1
        if not len(stale):
            return beliefs.reshape(-1, states)[:steps]
        entries[1:] = handed_on


def _differ(new: Floats, old: Floats) -> Flags:
    return np.asarray((np.abs(new - old) > _SETTLED * new).any(axis=1))
