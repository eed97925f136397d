"""The vector search against the paper's formulas for the set that it queries."""

import numpy as np
import pytest
from brute_force import (
    all_words,
    bit_llrs,
    codeword_mask,
    gauss_markov_covariance,
    gaussian_energies,
)
from scipy.special import logsumexp

import codes
import siso
from siso._ranked.plan import query_runs, sorting_network


def queried_words(runs, marginals, even):
    """The words that the rows of `query_runs` stand for."""
    by_rank, sets, ranks = np.argsort(abs(marginals)), [()], ()
    for depth, last, end in runs:
        ranks = (*ranks[: depth - 1], last) if depth else ()
        sets += [(*ranks, rank) for rank in range(last + 1, end)]
    words = np.tile(marginals < 0, (len(sets), 1))
    for word, flips in zip(words, sets, strict=True):
        word[by_rank[list(flips)]] ^= True
        word[by_rank[0]] ^= bool(even and word.sum() % 2)
    return words


@pytest.mark.parametrize("queries", [1, 40, 300, 5000])
@pytest.mark.parametrize("rho", [0.0, -0.4, 0.5])
@pytest.mark.parametrize("notation", ["ebch(16,11).shorten(4)", "hamming(15,11).shorten(4)"])
def test_output_is_the_papers_formula_for_the_queried_set(notation, rho, queries):
    code, rng, sigma = codes.parse(notation), np.random.default_rng(0), 0.9
    words, covariance = all_words(code.n), gauss_markov_covariance(code.n, sigma, rho)
    member = codeword_mask(words, code.H)
    candidate = (words.sum(axis=1) % 2 == 0) | (not code.is_even)
    queries = min(queries, candidate.sum())
    runs = query_runs(code.n, code.k, int(code.is_even), queries)
    sent = 1.0 - 2.0 * code.encode(rng.integers(0, 2, (20, code.k)))
    received = sent + rng.multivariate_normal(np.zeros(code.n), covariance, 20)
    energy = siso.Energy.gauss_markov(received, sigma, rho)
    out = siso.VectorSOGRAND(code, queries=queries).decode(energy)
    assert (out.queries == queries).all()
    for block, samples in enumerate(received):
        log_weights = -gaussian_energies(words, samples, covariance)
        asked = queried_words(runs, bit_llrs(words, log_weights), code.is_even)
        queried = np.isin(np.arange(len(words)), asked @ (1 << np.arange(code.n)))
        assert queried.sum() == queries
        share = np.where(queried, member, candidate * member.sum() / candidate.sum())
        with np.errstate(divide="ignore"):
            log_masses = log_weights + np.log(share)
        p_miss = np.exp(log_masses[~queried] - logsumexp(log_masses)).sum()
        expected = bit_llrs(words, log_masses).clip(-7, 7)
        np.testing.assert_allclose(out.app[block].clip(-7, 7), expected, atol=1e-2)
        np.testing.assert_allclose(out.p_miss[block], p_miss, atol=1e-4)


def test_a_block_does_not_depend_on_its_neighbours():
    decoder = siso.VectorSOGRAND(codes.ebch(32, 26))
    llr = np.random.default_rng(1).normal(4, 3, (37, 32))
    np.testing.assert_array_equal(decoder.decode(llr).app[::-1], decoder.decode(llr[::-1]).app)


def test_overconfident_errors_are_corrected():
    llr = np.full((2, 63), 50.0)
    llr[0, [3, 40]] = llr[1, 62] = -50
    out = siso.VectorSOGRAND(codes.bch(63, 51)).decode(llr)
    assert out.found.all()
    assert not out.word.any()


@pytest.mark.parametrize("n", [1, 2, 3, 7, 12, 16])
def test_the_network_sorts_every_zero_one_input(n):
    values = all_words(n)
    for low, high in sorting_network(n):
        values[:, [low, high]] = np.sort(values[:, [low, high]], axis=1)
    assert (np.diff(values.astype(int), axis=1) >= 0).all()
