"""The learners, each against an independent reference."""

import itertools
from math import lgamma

import numpy as np
import pycrfsuite
import pytest
from hmmlearn.hmm import CategoricalHMM

from latentwalk.device.activity.recogniser import label_samples
from latentwalk.device.maths.hmm import Chain
from latentwalk.firmware_bridge import Recording, Samples
from latentwalk.train.activity import ActivitySettings, fit_activity
from latentwalk.train.activity.corpus import Corpus, Stretch
from latentwalk.train.activity.crf import fit_crf, negative_log_likelihood, threshold_features
from latentwalk.train.activity.discrete import Counts, Symbols, equal_frequency_edges, fit_supervised
from latentwalk.train.activity.gibbs import CollapsedGibbs
from latentwalk.train.activity.unsupervised import em_step, keep_a_few


def test_bins_hold_equal_numbers_of_readings():
    readings = np.random.default_rng(0).exponential(size=(2000, 2))
    symbols = Symbols.of(readings, equal_frequency_edges(readings, 20), np.arange(2000) == 0)
    assert set(np.bincount(symbols.cells.ravel())) == {100}


def test_learned_transitions_are_counted_within_stretches_only():
    stretches = tuple(
        Stretch(np.arange(4.0)[:, None], np.array(path)) for path in ([0, 0, 0, 1], [0, -1, 1, 1])
    )
    corpus = Corpus(stretches, ("x",), ("a", "b"), "raw", 1.0)
    fitted = fit_supervised(corpus, ActivitySettings(transitions="learned", bins=2), None)
    np.testing.assert_allclose(fitted.transition, [[3 / 6, 3 / 6], [1 / 3, 2 / 3]])


def test_em_follows_hmmlearn_step_for_step():
    rng = np.random.default_rng(1)
    readings = rng.integers(5, size=(900, 1))
    symbols = Symbols(readings, 5, np.isin(np.arange(900), (0, 400)))
    counts = Counts.along(rng.integers(3, size=900), symbols, 3)
    priors = {"startprob_prior": 2, "transmat_prior": 2, "emissionprob_prior": 2}
    reference = CategoricalHMM(3, n_iter=6, tol=-np.inf, init_params="", **priors)
    reference.startprob_, reference.transmat_ = counts.chain().initial, counts.chain().transition
    reference.emissionprob_ = np.exp(counts.log_emissions(5)).T
    reference.fit(readings, [400, 500])
    for expected in reference.monitor_.history:
        counts, log_likelihood = em_step(counts, symbols)
        assert log_likelihood == pytest.approx(expected, rel=1e-10)
    np.testing.assert_allclose(counts.chain().transition, reference.transmat_)
    np.testing.assert_allclose(np.exp(counts.log_emissions(5)).T, reference.emissionprob_)


def exact_posterior(readings, starts):
    """Every path's probability under flat Dirichlet priors, with two states and two bins."""

    def log_beta(outcomes):
        return lgamma(1 + outcomes.count(0)) + lgamma(1 + outcomes.count(1)) - lgamma(2 + len(outcomes))

    weights = []
    for path in itertools.product((0, 1), repeat=len(readings)):
        groups = [[state for state, opens in zip(path, starts, strict=True) if opens]]
        for own in (0, 1):
            groups.append([path[t] for t in range(1, len(path)) if path[t - 1] == own and not starts[t]])
            groups += [
                [r for r, state in zip(column, path, strict=True) if state == own] for column in readings.T
            ]
        weights.append(np.exp(sum(map(log_beta, groups))))
    return np.array(weights) / sum(weights)


@pytest.mark.parametrize("stride", [2, 5])
def test_gibbs_visits_paths_as_often_as_enumeration_says(stride):
    readings = np.array([[0, 0, 0], [0, 0, 0], [1, 1, 0], [1, 1, 1], [1, 1, 1]])
    starts = np.array([True, False, False, False, True])
    symbols, rng = Symbols(readings, 2, starts), np.random.default_rng(0)
    sampler = CollapsedGibbs(symbols, np.zeros(5, np.intp), 2, stride)
    visits = np.zeros(32)
    for _ in range(20_000 // stride):
        sampler.sweep(rng)
        visits[sampler.path @ 2 ** np.arange(4, -1, -1)] += 1
    # Swapping the two states' names leaves the posterior as it is.
    shares = (visits + visits[::-1]) / (2 * visits.sum())
    assert np.abs(shares - exact_posterior(readings, starts)).sum() / 2 < 0.03
    np.testing.assert_array_equal(sampler.counts().moves, Counts.along(sampler.path, symbols, 2).moves)


def crfsuite_tagger(sequences, path):
    trainer = pycrfsuite.Trainer(verbose=False)
    for attributes, labels in sequences:
        trainer.append(attributes, list(map(str, labels)))
    possible = {"feature.possible_states": True, "feature.possible_transitions": True}
    trainer.set_params({"c1": 0, "c2": 0.5, "epsilon": 1e-9, "delta": 1e-12, **possible})
    trainer.train(str(path))
    tagger = pycrfsuite.Tagger()
    tagger.open(str(path))
    return tagger


def crfsuite_marginals(tagger, attributes, states):
    tagger.set(attributes)
    return [[tagger.marginal(str(state), step) for state in range(states)] for step in range(len(attributes))]


def test_crf_training_reaches_crfsuites_optimum(tmp_path):
    """With two labels and mirrored data, crfsuite's four transition weights reduce to the one persistence."""
    rng = np.random.default_rng(2)
    labels = np.repeat(rng.integers(2, size=60), 5)
    readings = np.where(rng.random((300, 2)) < (0.8, 0.65), labels[:, None], 1 - labels[:, None]) * 1.0
    stretches = (Stretch(readings, labels), Stretch(1 - readings, 1 - labels))
    fitted = fit_crf(Corpus(stretches, ("x", "y"), ("0", "1"), "raw", 1.0), ActivitySettings(), rng)
    sequences = [([[f"x{x}", f"y{y}"] for x, y in stretch.rows], stretch.labels) for stretch in stretches]
    tagger = crfsuite_tagger(sequences, tmp_path / "crf")

    weights = tagger.info().transitions
    assert np.log(fitted.transition[0, 0]) == pytest.approx(weights["0", "0"] - weights["0", "1"], abs=2e-3)
    symbols = Symbols.of(readings, fitted.arrays["edges"], np.arange(300) == 0)
    ours = Chain(fitted.transition).smooth(symbols.one_hot @ fitted.arrays["table"].reshape(-1, 2)).states
    np.testing.assert_allclose(ours, crfsuite_marginals(tagger, sequences[0][0], 2), atol=2e-3)


def test_crf_inference_matches_crfsuite(tmp_path):
    rng = np.random.default_rng(3)
    labels = np.repeat(rng.integers(4, size=12), 4)
    readings = np.eye(4)[labels] + rng.normal(0, 0.6, (48, 4))
    attributes = [dict(zip("abcd", row, strict=True)) for row in readings]
    tagger = crfsuite_tagger([(attributes, labels)], tmp_path / "crf")
    info = tagger.info()
    evidence = readings @ [[info.state_features.get((name, state), 0) for state in "0123"] for name in "abcd"]
    moves = np.array([[info.transitions.get((old, new), 0) for new in "0123"] for old in "0123"])
    chain = Chain(np.exp(moves), np.ones(4))

    posterior = chain.smooth(evidence)
    np.testing.assert_allclose(posterior.states, crfsuite_marginals(tagger, attributes, 4), atol=1e-4)
    assert list(map(str, chain.viterbi(evidence))) == tagger.tag(attributes)
    score = evidence[np.arange(48), labels].sum() + moves[labels[:-1], labels[1:]].sum()
    expected = np.log(tagger.probability(list(map(str, labels))))
    assert score - posterior.log_likelihood == pytest.approx(expected, abs=1e-3)


def test_crf_gradients_match_differences():
    rng = np.random.default_rng(4)
    evidence, labels, starts = rng.normal(size=(30, 3)), rng.integers(3, size=30), np.arange(30) % 11 == 0
    loss, by_evidence, by_persistence = negative_log_likelihood(evidence, 1.5, labels, starts)
    nudge = rng.normal(size=evidence.shape) * 1e-7
    moved = negative_log_likelihood(evidence + nudge, 1.5 + 1e-7, labels, starts)[0]
    assert moved - loss == pytest.approx((by_evidence * nudge).sum() + by_persistence * 1e-7, rel=1e-4)


def test_each_threshold_falls_between_its_two_behaviours():
    histograms = np.array([[[9, 0, 0], [9, 1, 0], [0, 9, 0], [0, 0, 9]]], float)
    exceeds = threshold_features(histograms)[0, 1, :, ::2]
    assert exceeds.T.tolist() == [[0, 0, 1, 1], [0, 0, 0, 1]]


@pytest.mark.parametrize("method", ["hmm-em", "hmm-gibbs"])
def test_extra_states_are_matched_from_two_seconds_of_each_label(method):
    rng = np.random.default_rng(5)
    truth = np.repeat(rng.integers(3, size=40), 100)
    values = np.eye(3)[truth] * 2 + rng.normal(size=(4000, 3))
    few = keep_a_few(truth, 2, 10, rng)
    assert (few >= 0).sum() == 60
    names = np.array(["rest", "walk", "sit", ""])
    samples = Samples(np.arange(4000) / 10, values, ("a", "b", "c"), labels=names[few])
    settings = ActivitySettings(method=method, states=5, restarts=4, sweeps=10, bins=8)
    part = fit_activity([Recording((samples,))], settings)
    assert len(part.arrays["transition"]) == 5
    assert (label_samples(part, samples) == names[truth]).mean() > 0.95
