"""Membership oracles, enumerators and approximate orderings, against brute force."""

import itertools
import pickle

import numpy as np
import pytest
from brute_force import algorithm_1, all_words, bit_llrs
from noise_models import MODELS, cases
from scipy.special import logsumexp

import codes
import siso

N = 9
WORDS = all_words(N)
ODD, EVEN = codes.hamming(15, 11).shorten(6), codes.random_linear(N - 1, 4, seed=0).extend()
RULES = [
    {"list_size": 1, "eta": None},
    {"list_size": 9, "eta": None},
    {"list_size": None, "eta": 1e-30},
    {"list_size": None, "eta": None, "max_queries": 70},
    {"list_size": 3, "eta": None, "abandon": 0.05},
]


def by_hamming_weight(energy):
    for weight in range(energy.n + 1):
        for flips in itertools.combinations(range(energy.n), weight):
            yield np.isin(np.arange(energy.n), flips)


def assert_formulas_hold(out, code, energies, order):
    """The paper's estimates from the true `energies`, if the queries began `order`."""
    allowed = WORDS.sum(axis=1) % 2 == 0 if code.is_even else np.ones(len(WORDS), bool)
    weights = np.where(allowed, -energies, -np.inf) - logsumexp(-energies[allowed])
    queried = np.isin(np.arange(len(WORDS)), order[allowed[order]][: out.queries])
    listed = queried & code.contains(WORDS)
    occupancy = (code.size - listed.sum()) / (allowed.sum() - out.queries)
    with np.errstate(divide="ignore"):
        estimate = weights + np.log(np.where(queried, listed, occupancy))
    estimate -= logsumexp(estimate)
    tail = weights[~queried]
    np.testing.assert_array_equal(out.word, WORDS[np.where(listed, weights, -np.inf).argmax()])
    np.testing.assert_allclose(out.app, bit_llrs(WORDS, estimate), rtol=0, atol=1e-8)
    np.testing.assert_allclose(out.p_miss, np.exp(estimate[~queried]).sum(), rtol=1e-8)
    np.testing.assert_allclose(out.details.probabilities, -np.sort(-np.exp(estimate[listed])))
    np.testing.assert_allclose(out.details.tail_mass, np.exp(tail).sum(), rtol=1e-8)
    effective_size = np.exp(2 * logsumexp(tail) - logsumexp(2 * tail))
    np.testing.assert_allclose(out.details.effective_size, effective_size, rtol=1e-8)
    return listed.sum()


@pytest.mark.parametrize("rules", RULES, ids=str)
@pytest.mark.parametrize("model", ["llr", "gauss-markov", "markov(2)", "interleaved"])
def test_an_oracle_is_asked_once_a_query_and_in_order(model, rules):
    asked = []

    def contains(word):
        asked.append(word @ (1 << np.arange(N)))
        return word.sum() == 4 and word[0] == word[-1] == 1

    member = (WORDS.sum(axis=1) == 4) & (WORDS[:, [0, -1]] == 1).all(axis=1)
    decoder = siso.TailCalibratedSOGRAND(codes.OracleCode(N, 21, contains), **rules)
    for energy, prior, energies in cases(model, N):
        asked.clear()
        out = decoder.decode(energy, prior, details=True)
        expected = algorithm_1(WORDS, energies, member, **rules)
        assert out.queries == expected.queries
        np.testing.assert_array_equal(asked, np.argsort(energies)[: out.queries])
        np.testing.assert_array_equal(out.word, expected.word)
        np.testing.assert_array_equal(out.details.codewords, expected.codewords)
        np.testing.assert_allclose(out.app, expected.app, rtol=0, atol=1e-8)
        np.testing.assert_allclose(out.p_miss, expected.p_miss, rtol=1e-8)
        np.testing.assert_allclose(out.p_correct, expected.probabilities[:1].sum(), rtol=1e-8)


@pytest.mark.parametrize("code", [ODD, EVEN])
@pytest.mark.parametrize("model", ["llr", "ar(2)", "markov(3)", "interleaved", "no runs of 3"])
def test_an_enumerator_sets_the_order_and_the_energy_the_weights(model, code):
    decoder = siso.TailCalibratedSOGRAND(code, eta=None, enumerator=by_hamming_weight)
    for energy, prior, energies in cases(model, N):
        order = (np.array(list(by_hamming_weight(energy))) ^ energy.hard_bits) @ (1 << np.arange(N))
        out = pickle.loads(pickle.dumps(decoder)).decode(energy, prior, details=True)
        if np.isfinite(energies).all():
            assert assert_formulas_hold(out, code, energies, order) == 4
        else:
            assert np.isfinite(energy.evaluate(out.details.codewords)).all()


@pytest.mark.parametrize("code", [ODD, EVEN])
@pytest.mark.parametrize(("model", "guide"), [("ar(2)", "llr"), ("interleaved", "isi(1)")])
def test_an_approximate_energy_sets_only_the_order(model, guide, code):
    ordering, guide_energies = MODELS[guide](N, np.random.default_rng(9))
    decoder = siso.TailCalibratedSOGRAND(code, list_size=7, eta=None)
    for energy, prior, energies in cases(model, N):
        out = decoder.decode(energy, prior, details=True, ordering=ordering)
        order = np.argsort(guide_energies + WORDS @ prior)
        assert assert_formulas_hold(out, code, energies, order) == 7


def test_the_true_energy_as_the_ordering_changes_nothing_in_a_batch():
    code, rng = codes.random_linear(70, 60, seed=1), np.random.default_rng(1)
    energy = siso.Energy.gauss_markov(1 + 0.6 * rng.standard_normal((2, 1, 70)), 0.6, 0.3)
    prior, decoder = rng.standard_normal((3, 70)), siso.TailCalibratedSOGRAND(code)
    out, expected = decoder.decode(energy, prior, ordering=energy), decoder.decode(energy, prior)
    np.testing.assert_array_equal(out.queries, expected.queries)
    np.testing.assert_allclose(out.app, expected.app, atol=1e-8)


def test_an_enumerator_may_end_early():
    llr = np.linspace(-1, 3, N)
    out = siso.TailCalibratedSOGRAND(ODD, enumerator=lambda energy: []).decode(llr)
    assert (out.queries, out.found, out.p_miss) == (0, False, 1)
    np.testing.assert_allclose(out.app, llr, atol=1e-12)


@pytest.mark.parametrize(
    ("enumerator", "message"),
    [
        (lambda energy: itertools.cycle(np.eye(N)[:2]), "pattern 2 .* repeats pattern 0"),
        (lambda energy: [np.zeros(N + 1)], r"pattern 0 .* shape \(10,\); expected \(9,\)"),
        (lambda energy: [np.eye(N)], r"shape \(9, 9\)"),
        (lambda energy: [np.full(N, 2)], "binary"),
        (lambda energy: None, "returned NoneType"),
        (np.eye(N), "must be a function"),
    ],
)
@pytest.mark.parametrize("code", [ODD, EVEN])
def test_a_faulty_enumerator_is_named(code, enumerator, message):
    with pytest.raises(ValueError, match=message):
        siso.TailCalibratedSOGRAND(code, enumerator=enumerator).decode(np.ones(N))


def test_a_faulty_ordering_is_refused():
    with pytest.raises(ValueError, match="ordering has batch shape"):
        siso.TailCalibratedSOGRAND(ODD).decode(np.ones(N), ordering=np.ones((2, N)))
    decoder = siso.TailCalibratedSOGRAND(ODD, enumerator=by_hamming_weight)
    with pytest.raises(ValueError, match="cannot take an ordering"):
        decoder.decode(np.ones(N), ordering=np.ones(N))
