"""The decoder against a brute-force Algorithm 1."""

import numpy as np
import pytest
from brute_force import (
    algorithm_1,
    all_words,
    codeword_mask,
    gauss_markov_covariance,
    gaussian_energies,
)
from scipy.special import logsumexp

import codes
import siso
from siso._ordered.algorithm import FIRST_POOL

CODES = {
    "even": lambda: codes.random_linear(10, 6, seed=1).extend(),
    "odd": lambda: codes.hamming(15, 11).shorten(4),
    "low rate": lambda: codes.random_linear(11, 3, seed=2),
    "tiny": lambda: codes.spc(3),
}
RULES = {
    "first hit": {"list_size": 1, "eta": None},
    "list": {"list_size": 4, "eta": None},
    "tail": {"list_size": None, "eta": 1e-5},
    "deep tail": {"list_size": None, "eta": 1e-40},
    "both": {"list_size": 3, "eta": 1e-3},
    "budget": {"list_size": None, "eta": None, "max_queries": 37},
    "abandon": {"list_size": 2, "eta": None, "abandon": 0.02},
}


def scenarios(code, rho, seed):
    """Blocks with priors from none to +-60, and the energies of all words."""
    rng = np.random.default_rng(seed)
    words, sigma = all_words(code.n), 0.8
    covariance = gauss_markov_covariance(code.n, sigma, rho)
    for strength in (0, 0, 2, 10, 60, 60):
        sent = 1.0 - 2.0 * code.encode(rng.integers(0, 2, code.k))
        received = sent + np.linalg.cholesky(covariance) @ rng.standard_normal(code.n)
        prior = rng.uniform(-strength, strength, code.n)
        if strength and rng.random() < 0.5:
            prior = strength * np.sign(prior)
        energies = gaussian_energies(words, received, covariance) + words @ prior
        yield siso.Energy.gauss_markov(received, sigma, rho), prior, words, energies


def assert_same_soft_output(out, expected, prior):
    assert out.found == expected.found
    np.testing.assert_array_equal(out.word, expected.word)
    np.testing.assert_allclose(out.app, expected.app, rtol=0, atol=1e-6)
    np.testing.assert_allclose(out.extrinsic, expected.app - prior, rtol=0, atol=1e-6)
    np.testing.assert_allclose(out.code_extrinsic, expected.code_extrinsic, rtol=0, atol=1e-6)
    np.testing.assert_allclose(out.p_miss, expected.p_miss, rtol=1e-6)
    np.testing.assert_allclose(out.p_correct, expected.probabilities[:1].sum(), rtol=1e-6)


@pytest.mark.parametrize("rho", [-0.7, 0.0, 0.5, 0.9])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("name", CODES)
def test_both_searches_give_the_papers_formulas(name, rule, rho):
    code = CODES[name]()
    ordered = siso.TailCalibratedSOGRAND(code, **RULES[rule])
    threshold = siso.TailCalibratedSOGRAND(code, **RULES[rule], exact_stop=False)
    for energy, prior, words, energies in scenarios(code, rho, seed=len(name + rule)):
        member = codeword_mask(words, code.H)
        even = not (words[member].sum(axis=1) % 2).any()
        expected = algorithm_1(words, energies, member, **RULES[rule], even=even)
        out = ordered.decode(energy, prior)
        assert out.queries == expected.queries
        assert_same_soft_output(out, expected, prior)

        out = threshold.decode(energy, prior)
        assert expected.queries <= out.queries <= threshold.max_queries
        expected = algorithm_1(words, energies, member, max_queries=out.queries, even=even)
        assert_same_soft_output(out, expected, prior)


def test_without_use_parity_odd_words_are_queried_too():
    code = CODES["even"]()
    decoder = siso.TailCalibratedSOGRAND(code, use_parity=False)
    for energy, prior, words, energies in scenarios(code, 0.5, seed=0):
        expected = algorithm_1(words, energies, codeword_mask(words, code.H), list_size=4, eta=1e-4)
        out = decoder.decode(energy, prior)
        assert out.queries == expected.queries
        assert_same_soft_output(out, expected, prior)


@pytest.mark.parametrize("scale", [1e-3, 300.0, 1e5])
def test_masses_outside_the_range_of_a_float_stay_exact(scale):
    code = CODES["even"]()
    words = all_words(code.n)
    decoder = siso.TailCalibratedSOGRAND(code, eta=None)
    for llr in scale * np.random.default_rng(3).standard_normal((10, code.n)):
        member = codeword_mask(words, code.H)
        expected = algorithm_1(words, words @ llr, member, list_size=4, even=True)
        out = decoder.decode(llr)
        assert out.queries == expected.queries
        assert_same_soft_output(out, expected, 0)


@pytest.mark.parametrize("name", ["even", "odd"])
def test_details_hold_the_list_and_the_tail(name):
    code = CODES[name]()
    decoder = siso.TailCalibratedSOGRAND(code)
    for energy, prior, words, energies in scenarios(code, 0.5, seed=4):
        member = codeword_mask(words, code.H)
        expected = algorithm_1(words, energies, member, list_size=4, eta=1e-4, even=name == "even")
        details = decoder.decode(energy, prior, details=True).details
        np.testing.assert_array_equal(details.codewords, expected.codewords)
        for field in ("probabilities", "tail_mass", "listed_mass", "occupancy"):
            np.testing.assert_allclose(getattr(details, field), getattr(expected, field), rtol=1e-6)
        tail = expected.log_tail_weights
        effective_size = np.exp(2 * logsumexp(tail) - logsumexp(2 * tail))
        np.testing.assert_allclose(details.effective_size, effective_size, rtol=1e-6)


def test_a_random_codebook_is_decoded_by_lookup():
    code = codes.RandomCodebook(11, 5, seed=0)
    decoder = siso.TailCalibratedSOGRAND(code)
    for energy, prior, words, energies in scenarios(code, 0.5, seed=5):
        member = (words[:, None] == code.words).all(axis=2).any(axis=1)
        expected = algorithm_1(words, energies, member, list_size=4, eta=1e-4)
        out = decoder.decode(energy, prior)
        assert out.queries == expected.queries
        assert_same_soft_output(out, expected, prior)


def test_a_long_search_that_outgrows_its_first_menu_pool_keeps_exact_tails():
    """With nearly equal LLRs the queries are all single flips, then the cheapest pairs."""
    n, pairs = 1500, 25_000
    llr = np.random.default_rng(6).uniform(7, 7.5, n)
    code = codes.random_linear(n, n - 70, seed=0)
    decoder = siso.TailCalibratedSOGRAND(code, eta=None, max_queries=1 + n + pairs)
    out = decoder.decode(llr)
    assert out.work.preparation > FIRST_POOL
    weights, (i, j) = np.exp(-llr), np.triu_indices(n, 1)
    i, j = (each[np.argsort(llr[i] + llr[j])[:pairs]] for each in (i, j))
    queried = weights + np.bincount(np.r_[i, j], np.tile(weights[i] * weights[j], 2), n)
    tails = np.prod(1 + weights) * weights / (1 + weights) - queried
    np.testing.assert_allclose(out.app, 70 * np.log(2) - np.log(tails), rtol=0, atol=1e-6)
