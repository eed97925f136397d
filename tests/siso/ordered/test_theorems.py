"""The paper's guarantees, with the decoder's own outputs on one side of each."""

import itertools

import numpy as np
import pytest
from brute_force import all_words, gauss_markov_covariance, gaussian_energies
from noise_models import MODELS
from scipy.special import logsumexp, softmax

import codes
import siso

SIGMA, RHO = 0.8, 0.5


def transmit(words, rng):
    factor = np.linalg.cholesky(gauss_markov_covariance(words.shape[-1], SIGMA, RHO))
    return 1.0 - 2.0 * words + rng.standard_normal(words.shape) @ factor.T


def true_energies(words, received):
    return gaussian_energies(words, received, gauss_markov_covariance(len(received), SIGMA, RHO))


@pytest.mark.parametrize("code", [codes.ebch(16, 7), codes.RandomCodebook(15, 6, seed=0)])
def test_theorem_1_the_first_hit_is_the_most_likely_codeword(code):
    rng, codewords = np.random.default_rng(0), code.encode(all_words(code.k))
    received = rng.standard_normal((300, code.n))
    decoder = siso.TailCalibratedSOGRAND(code, list_size=1, max_queries=1 << code.n)
    out = decoder.decode(siso.Energy.gauss_markov(received, SIGMA, RHO))
    best = [true_energies(codewords, block).argmin() for block in received]
    assert np.median(out.queries) > 10
    np.testing.assert_array_equal(out.word, codewords[best])


@pytest.mark.parametrize(("queries", "listed"), [(3, 0), (4, 1), (6, 2)])
def test_theorem_2_holds_over_all_codebooks_that_fit_the_queries(queries, listed):
    words, size = all_words(4), 6
    received = 0.3 * transmit(words[5], np.random.default_rng(1))
    weights = softmax(-true_energies(words, received))
    order = np.argsort(-weights)
    unqueried = np.array(
        [
            weights[list(rest)].sum()
            for rest in itertools.combinations(order[queries:], size - listed)
        ]
    )
    book = {*order[:listed], *order[listed - size :]}
    code = codes.OracleCode(4, size, lambda word: word @ [1, 2, 4, 8] in book)
    decoder = siso.TailCalibratedSOGRAND(code, list_size=None, eta=None, max_queries=queries)
    details = decoder.decode(siso.Energy.gauss_markov(received, SIGMA, RHO), details=True).details
    estimate = details.occupancy * details.tail_mass
    assert estimate == pytest.approx(unqueried.mean(), rel=1e-9)
    assert details.variance == pytest.approx(unqueried.var(), rel=1e-9)
    for epsilon in (0.3, 0.6, 0.9):
        bound = details.chebyshev_bound(epsilon)
        squares = np.sum(weights[order[queries:]] ** 2)
        deviation = details.occupancy * (1 - details.occupancy) * squares
        assert bound == pytest.approx(deviation / (epsilon * unqueried.mean()) ** 2, rel=1e-9)
        assert np.mean(abs(unqueried - estimate) >= epsilon * estimate) <= bound


def test_theorem_3_bounds_the_true_missing_list_probability_tightly():
    code, rng, eta = codes.RandomCodebook(10, 7, seed=2), np.random.default_rng(2), 0.02
    decoder, words = siso.TailCalibratedSOGRAND(code, list_size=None, eta=eta), all_words(10)
    sides = set()
    for received in transmit(rng.choice(code.words, 60), rng):
        out = decoder.decode(siso.Energy.gauss_markov(received, SIGMA, RHO), details=True)
        weights = softmax(-true_energies(words, received))
        member = code.contains(words)
        unqueried = (weights * member)[np.argsort(-weights)[out.queries :]].sum()
        p_miss = unqueried / weights[member].sum()
        error = unqueried / (out.details.occupancy * out.details.tail_mass) - 1
        if abs(error) >= 1:
            continue
        epsilon, slack = abs(error), 1 + 1e-9
        distance, ceiling = (
            out.details.miss_error_bound(epsilon),
            out.details.miss_upper_bound(epsilon),
        )
        assert abs(p_miss - out.p_miss) <= distance * slack
        assert p_miss / slack <= ceiling <= (1 + epsilon) * eta / (1 + epsilon * eta)
        assert p_miss == pytest.approx(ceiling if error > 0 else out.p_miss - distance)
        sides.add(error > 0)
    assert sides == {True, False}


@pytest.mark.parametrize("epsilon", [0.1, 0.3])
def test_theorem_4_abandoning_costs_at_most_the_tail(epsilon):
    # For a noise law that is known exactly, the error rates are sums over all noise patterns.
    code, noise = codes.bch(15, 7), all_words(15)
    p_one = np.where(noise[:, :-1], 0.47, 0.06)
    law = np.where(noise[:, 0], 0.06, 0.53) / 0.59
    law = law * np.where(noise[:, 1:], p_one, 1 - p_one).prod(axis=1)
    energy = siso.Energy.binary_markov(noise, 0.06, 0.53)
    full = siso.TailCalibratedSOGRAND(code, list_size=1).decode(energy)
    early = siso.TailCalibratedSOGRAND(code, list_size=1, abandon=epsilon).decode(energy)
    error_rate = law[full.word.any(axis=1)].sum()
    assert error_rate <= law[early.word.any(axis=1) | ~early.found].sum() <= error_rate + epsilon
    needed = 1 + np.argmax(1 - np.cumsum(-np.sort(-law)) <= epsilon)
    assert needed < full.queries.max()
    assert early.queries.max() == needed


def test_an_approximate_energy_distorts_ratios_by_at_most_twice_its_error():
    code, rng = codes.random_linear(9, 5, seed=3), np.random.default_rng(3)
    energy, energies = MODELS["ar(2)"](code.n, rng)
    error = rng.uniform(-0.2, 0.2, code.n)
    xi = abs(error).sum() / 2 / code.n  # The error of a word is error @ (word - 1/2).
    decoder = siso.TailCalibratedSOGRAND(code, list_size=None, eta=None)

    def distortion(details):
        true = -energies[details.codewords @ (1 << np.arange(code.n))]
        return np.ptp(np.log(details.probabilities) - true + logsumexp(true))

    approximate = energy.with_prior(error)
    distorted = distortion(decoder.decode(approximate, details=True).details)
    assert distorted == pytest.approx(np.ptp(code.encode(all_words(code.k)) @ error))
    assert code.n * xi < distorted <= 2 * code.n * xi
    assert distortion(decoder.decode(energy, details=True, ordering=approximate).details) < 1e-9
