"""Every constructor and method of `Energy`, against each model's own definition."""

import pickle

import numpy as np
import pytest
from brute_force import algorithm_1, all_words, bit_llrs
from noise_models import MODELS, cases

import codes
import siso
from siso import Energy


def assert_equal_up_to_a_constant(values, expected):
    np.testing.assert_allclose(values - values.min(), expected - expected.min(), rtol=0, atol=1e-8)


@pytest.mark.parametrize("n", [1, 2, 3, 8])
@pytest.mark.parametrize("model", MODELS)
def test_energies_and_marginals_follow_the_model(model, n):
    words = all_words(n)
    for energy, prior, energies in cases(model, n):
        marginals = bit_llrs(words, -energies)
        assert_equal_up_to_a_constant(energy.evaluate(words), energies - words @ prior)
        np.testing.assert_allclose(energy.marginals(prior), marginals, rtol=0, atol=1e-8)
        informed = pickle.loads(pickle.dumps(energy.with_prior(prior)))
        assert_equal_up_to_a_constant(informed.evaluate(words), energies)
        np.testing.assert_allclose(informed.marginals(), marginals, rtol=0, atol=1e-8)
        np.testing.assert_array_equal(informed.hard_bits, energy.hard_bits)


@pytest.mark.parametrize("exact_stop", [True, False])
@pytest.mark.parametrize("even", [True, False])
@pytest.mark.parametrize("model", MODELS)
def test_every_model_is_decoded_exactly(model, even, exact_stop):
    code = (
        codes.random_linear(9, 6, seed=4).extend() if even else codes.random_linear(10, 6, seed=4)
    )
    words, rules = all_words(code.n), {"list_size": 3, "eta": 1e-6}
    decoder = siso.TailCalibratedSOGRAND(code, **rules, exact_stop=exact_stop)
    for energy, prior, energies in cases(model, code.n):
        out = decoder.decode(energy, prior, details=True)
        stop = rules if exact_stop else {"max_queries": out.queries}
        expected = algorithm_1(words, energies, code.contains(words), **stop, even=code.is_even)
        assert out.queries == expected.queries
        np.testing.assert_array_equal(out.word, expected.word)
        np.testing.assert_allclose(out.app, expected.app, rtol=0, atol=1e-6)
        np.testing.assert_allclose(out.p_miss, expected.p_miss, rtol=1e-6)
        np.testing.assert_allclose(out.details.tail_mass, expected.tail_mass, rtol=1e-6)


BATCHED = {
    "llr": lambda values, sigma: Energy.from_llr(values / sigma[..., None]),
    "ar": lambda values, sigma: Energy.autoregressive(values, sigma, [0.5, 0.2]),
    "isi": lambda values, sigma: Energy.isi(values, sigma, [1, 0.5]).scatter([4, 0, 2, 1, 6], 7),
    "markov": lambda values, sigma: Energy.markov(values < 0, [0.1, 0.2, 0.3, 0.4]),
    "potentials": lambda values, sigma: Energy.from_potentials(
        values < 0, values[..., None] * [1, 2], values[..., 1:, None, None] * np.eye(2)
    ),
}


@pytest.mark.parametrize("make", BATCHED.values(), ids=BATCHED)
def test_a_batch_holds_its_blocks(make):
    rng = np.random.default_rng(0)
    values, sigma = rng.standard_normal((2, 3, 5)), rng.uniform(0.5, 1, (2, 3))
    batch = make(values, sigma)
    words = rng.integers(0, 2, (2, 3, batch.n))
    for index in [(1, 2), 0, (slice(None), [2, 0]), sigma > 0.7]:
        part, expected = batch[index], make(values[index], sigma[index])
        assert part.shape == expected.shape
        np.testing.assert_array_equal(part.hard_bits, expected.hard_bits)
        np.testing.assert_allclose(part.marginals(), expected.marginals())
        np.testing.assert_allclose(batch.marginals()[index], expected.marginals())
        np.testing.assert_allclose(batch.evaluate(words)[index], expected.evaluate(words[index]))


def test_hard_bits_are_the_signs_of_the_samples_in_code_order():
    energy = Energy.gauss_markov([-0.1, -2.0, 0.1], 0.5, 0.9).scatter([3, 0, 1], 4)
    np.testing.assert_array_equal(energy.hard_bits, [1, 0, 0, 1])


def test_noise_that_cannot_occur_gives_known_bits():
    np.testing.assert_array_equal(Energy.markov([0, 1], [0.0]).marginals(), [np.inf, -np.inf])
    llr = Energy.binary_markov([0, 0, 0], 0.2, 1.0).marginals([0, -np.inf, 0])
    np.testing.assert_array_equal(llr, [np.inf, -np.inf, np.inf])


ONES = np.ones(4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Energy.from_llr([1.0, np.nan]), r"NaN at index \[1\]"),
        (lambda: Energy.from_llr(3.0), "last axis"),
        (lambda: Energy.from_llr([1j]), "real numbers"),
        (lambda: Energy.gauss_markov(ONES, 1.0, 1.0), "rho"),
        (lambda: Energy.gauss_markov(ONES, 1.0, -1.5), "rho"),
        (lambda: Energy.gauss_markov(ONES, 1.0, np.nan), "rho"),
        (lambda: Energy.gauss_markov(ONES, 0.0, 0.5), "sigma must be positive"),
        (lambda: Energy.gauss_markov(ONES, 1e-200, 0.5), "overflows"),
        (lambda: Energy.gauss_markov(np.ones((2, 4)), np.ones(3), 0.5), "do not match"),
        (lambda: Energy.gauss_markov([np.inf], 1.0, 0.5), "finite"),
        (lambda: Energy.autoregressive(ONES, 1.0, [0.7, 0.4]), "not stationary"),
        (lambda: Energy.autoregressive(ONES, 1.0, np.full(40, 0.01)), "limit"),
        (lambda: Energy.isi(ONES, -1.0, [1.0]), "sigma must be positive"),
        (lambda: Energy.isi(ONES, 1.0, [0.0]), "not zero"),
        (lambda: Energy.binary_markov(ONES, 1.2, 0.3), "p01"),
        (lambda: Energy.binary_markov(ONES, 0.0, 0.0), "stationary"),
        (lambda: Energy.markov(2 * ONES, [0.1]), "binary"),
        (lambda: Energy.markov(ONES, [0.1, 0.2, 0.3]), r"2\^m"),
        (lambda: Energy.from_potentials(ONES, np.ones((3, 2))), "alpha has shape"),
        (lambda: Energy.from_potentials(ONES, np.ones((4, 2)), np.ones((4, 2, 2))), "beta"),
        (lambda: Energy.from_potentials(ONES, np.full((4, 2), np.inf)), "forbid every"),
        (lambda: Energy.from_llr(ONES).scatter([0, 1, 1, 2]), "distinct"),
        (lambda: Energy.from_llr(np.inf * ONES).with_prior(-np.inf * ONES), "opposite signs"),
    ],
)
def test_a_faulty_model_is_refused_with_its_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()
