import itertools

import numpy as np
import pytest
from hmmlearn.hmm import CategoricalHMM
from hypothesis import given
from hypothesis import strategies as st

from latentwalk.device.maths.hmm import Chain, ChainFilter, sticky_transition


def reference_case(steps, transition=None, sharpness=1.0):
    rng = np.random.default_rng(steps)
    reference = CategoricalHMM(4, n_features=6, implementation="log")
    reference.startprob_ = rng.dirichlet(np.ones(4))
    reference.transmat_ = rng.dirichlet(np.ones(4), 4) if transition is None else transition
    reference.emissionprob_ = rng.dirichlet(np.full(6, 1 / sharpness), 4)
    symbols, _ = reference.sample(steps, random_state=0)
    evidence = np.log(reference.emissionprob_.T[symbols[:, 0]])
    return reference, symbols, Chain(reference.transmat_, reference.startprob_), evidence


CYCLE = 0.9 * np.eye(4) + 0.1 * np.roll(np.eye(4), 1, axis=1)


@pytest.mark.parametrize("steps", [1, 50, 3000])
@pytest.mark.parametrize(
    ("transition", "sharpness"), [(None, 1), (sticky_transition(4, 4000), 0.002), (CYCLE, 1)]
)
def test_likelihood_posteriors_and_path_match_hmmlearn(steps, transition, sharpness):
    reference, symbols, chain, evidence = reference_case(steps, transition, sharpness)
    posterior = chain.smooth(evidence)
    assert posterior.log_likelihood == pytest.approx(reference.score(symbols), rel=1e-10)
    np.testing.assert_allclose(posterior.states, reference.predict_proba(symbols), atol=1e-8)
    np.testing.assert_allclose(chain.filter(evidence)[-1], posterior.states[-1], atol=1e-10)
    path, (best_score, best_path) = chain.viterbi(evidence), reference.decode(symbols)
    factors = [chain.initial[path[0]], *chain.transition[path[:-1], path[1:]]]
    score = np.log(factors).sum() + evidence[np.arange(steps), path].sum()
    assert score == pytest.approx(best_score, rel=1e-12)
    # Discrete emissions let two paths tie exactly.
    assert (path == best_path).mean() > 0.99


@pytest.mark.parametrize("lengths", [[3, 1, 20], [700, 1, 333, 64]])
def test_many_sequences_in_one_call(lengths):
    reference, symbols, chain, evidence = reference_case(sum(lengths))
    starts = np.isin(np.arange(len(evidence)), np.cumsum(lengths))
    posterior = chain.smooth(evidence, starts)
    assert posterior.log_likelihood == pytest.approx(reference.score(symbols, lengths))
    np.testing.assert_allclose(posterior.states, reference.predict_proba(symbols, lengths), atol=1e-9)
    assert posterior.moves.sum() == pytest.approx(sum(lengths) - len(lengths))


def test_expected_moves_match_enumeration():
    _, _, chain, evidence = reference_case(5)
    moves, total = np.zeros((4, 4)), 0.0
    for path in map(np.array, itertools.product(range(4), repeat=5)):
        weight = chain.initial[path[0]] * chain.transition[path[:-1], path[1:]].prod()
        weight *= np.exp(evidence[np.arange(5), path].sum())
        np.add.at(moves, (path[:-1], path[1:]), weight)
        total += weight
    np.testing.assert_allclose(chain.smooth(evidence).moves, moves / total)


@given(st.integers(0, 12), st.lists(st.integers(0, 40), max_size=5))
def test_fixed_lag_sees_just_that_far_however_it_is_cut(lag, cuts):
    _, _, chain, evidence = reference_case(40)
    stream = ChainFilter(chain, lag)
    answers = [stream.push(chunk) for chunk in np.split(evidence, sorted(cuts))]
    expected = [chain.smooth(evidence[: step + lag + 1]).states[step] for step in range(40)]
    np.testing.assert_allclose(np.concatenate([*answers, stream.flush()]), expected, atol=1e-12)


def test_impossible_evidence_leaves_probabilities():
    evidence = np.full((900, 4), -np.inf)
    evidence[::2, 0] = evidence[1::4, 2] = 0.0
    chain = Chain(CYCLE, np.eye(4)[3])
    for beliefs in (
        chain.filter(evidence),
        chain.smooth(evidence).states,
        chain.smooth_with_lag(evidence, 5),
    ):
        np.testing.assert_allclose(beliefs.sum(axis=1), 1.0)


def test_sticky_transition_is_the_papers():
    transition = sticky_transition(13, 4000)
    assert transition[0, :2] == pytest.approx([4000 / 4012, 1 / 4012])
