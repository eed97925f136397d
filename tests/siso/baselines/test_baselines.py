"""The baselines against their orderings over all 2^n words."""

import numpy as np
import pytest
from brute_force import all_words, bit_llrs, gaussian_energies
from noise_models import MODELS, SIGMA, ar_covariance, samples
from scipy.special import logsumexp

import codes
import siso

CODE = codes.random_linear(11, 2, seed=3)
WORDS = all_words(CODE.n)
AR = [0.9, -0.4]


def stretches(size):
    return [slice(first, first + size) for first in range(0, CODE.n, size)]


def gaussian_excess(received, prior, size):
    """Each word's excess cost in each stretch, which is judged from its own samples."""
    covariance = ar_covariance(CODE.n, AR)
    costs = np.transpose(
        [
            gaussian_energies(WORDS[:, part], received[part], covariance[part, part])
            + WORDS[:, part] @ prior[part]
            for part in stretches(size)
        ]
    ).round(10)
    return costs - costs.min(axis=0)


def marginal_excess(energies, size):
    costs = []
    for part in stretches(size):
        _, value = np.unique(WORDS[:, part], axis=0, return_inverse=True)
        law = np.array([logsumexp(-energies[value == v]) for v in range(value.max() + 1)])
        costs.append(law.max() - law[value])
    return np.transpose(costs)


def product_order(excess):
    return sorted(np.flatnonzero(np.isfinite(excess).all(axis=1)), key=lambda w: excess[w].sum())


def logistic_order(excess):
    ranks = np.unique(excess, return_inverse=True)[1].reshape(excess.shape)

    def key(word):
        parts = sorted(ranks[word][ranks[word] > 0])
        return sum(parts), len(parts), parts

    return sorted(np.flatnonzero(np.isfinite(excess).all(axis=1)), key=key)


def hamming_order(excess):
    return sorted(range(len(WORDS)), key=lambda w: (sum(excess[w] > 0), list(excess[w] == 0)))


def assert_follows(order, make, channel, prior=None, code=CODE):
    member = code.contains(WORDS[order])
    needed = 1 + int(np.argmax(member))
    assert member.any()
    for budget in {max(needed - 1, 1), needed, 5000}:
        out = make(code, max_queries=budget).decode(channel, prior)
        assert out.queries == out.work.membership == min(needed, budget)
        assert out.found == (needed <= budget)
        np.testing.assert_array_equal(out.word, WORDS[order[needed - 1 if out.found else 0]])


BY_BLOCKS = [(siso.ORBGRANDAI, logistic_order), (siso.ExactBlockProduct, product_order)]


def with_size(decoder, size):
    return lambda code, **settings: decoder(code, block_size=size, **settings)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 8, 12])
@pytest.mark.parametrize(("decoder", "ordering"), BY_BLOCKS)
def test_gaussian_stretches_use_their_own_samples(decoder, ordering, size):
    rng = np.random.default_rng(size)
    for strength in (0, 0, 0, 2, 60):
        received, prior = samples(CODE.n, rng), strength * rng.standard_normal(CODE.n)
        order = ordering(gaussian_excess(received, prior, size))
        energy = siso.Energy.autoregressive(received, SIGMA, AR)
        assert_follows(order, with_size(decoder, size), energy, prior)


@pytest.mark.parametrize("model", ["llr", "isi(3)", "markov(2)", "no runs of 3"])
@pytest.mark.parametrize(("decoder", "ordering"), BY_BLOCKS)
def test_other_energies_give_stretches_their_marginal_law(decoder, ordering, model):
    rng = np.random.default_rng(0)
    for size in (1, 3, 4):
        energy, energies = MODELS[model](CODE.n, rng)
        prior = rng.standard_normal(CODE.n)
        order = ordering(marginal_excess(energies + WORDS @ prior, size))
        code = codes.random_linear(CODE.n, 4, seed=size)
        assert_follows(order, with_size(decoder, size), energy, prior, code)


@pytest.mark.parametrize("code", [CODE, codes.RandomCodebook(CODE.n, 3, seed=0)])
@pytest.mark.parametrize(
    ("decoder", "ordering"), [(siso.ORBGRAND, logistic_order), (siso.HammingGRAND, hamming_order)]
)
def test_bitwise_baselines_ignore_memory(decoder, ordering, code):
    rng = np.random.default_rng(1)
    for _ in range(5):
        received = samples(CODE.n, rng)
        order = ordering(gaussian_excess(received, np.zeros(CODE.n), 1))
        assert_follows(order, decoder, siso.Energy.gauss_markov(received, SIGMA, 0.9), code=code)


def test_hamming_grand_starts_from_the_hard_bits_of_markov_noise():
    hard = np.random.default_rng(2).integers(0, 2, CODE.n)
    energy = siso.Energy.binary_markov(hard, 0.02, 0.3)
    assert_follows(hamming_order(WORDS ^ hard), siso.HammingGRAND, energy)


@pytest.mark.parametrize("decoder", [siso.ORBGRANDAI, siso.ExactBlockProduct])
def test_stretches_follow_the_order_of_transmission(decoder):
    rng = np.random.default_rng(3)
    code, positions = codes.random_linear(30, 20, seed=0), rng.permutation(30)
    sent = siso.Energy.gauss_markov(1 + rng.standard_normal((20, 30)), rng.uniform(1, 2, 20), 0.5)
    out = decoder(code).decode(sent.scatter(positions))
    expected = decoder(codes.LinearCode(code.H[:, positions])).decode(sent)
    np.testing.assert_array_equal(out.word[:, positions], expected.word)
    np.testing.assert_array_equal(out.queries, expected.queries)
    assert out.queries[7] == decoder(code).decode(sent[7].scatter(positions)).queries


@pytest.mark.parametrize("size", [1, 2, 8])
def test_without_memory_the_block_product_is_the_exact_order(size):
    code = codes.random_linear(150, 138, seed=1)
    llr = 6 + 3.6 * np.random.default_rng(4).standard_normal((40, code.n))
    out = siso.ExactBlockProduct(code, block_size=size, max_queries=6000).decode(llr)
    expected = siso.TailCalibratedSOGRAND(code, list_size=1, max_queries=6000).decode(llr)
    assert out.found.any() and not out.found.all()
    np.testing.assert_array_equal(out.queries, expected.queries)
    np.testing.assert_array_equal(out.word[out.found], expected.word[out.found])


def test_memoryless_sogrand_sees_each_sample_or_marginal_alone():
    rng = np.random.default_rng(5)
    received, prior = samples(CODE.n, rng), rng.standard_normal(CODE.n)
    isi, energies = MODELS["isi(1)"](CODE.n, rng)
    for energy, llr in (
        (siso.Energy.gauss_markov(received, SIGMA, 0.7), 2 * received / SIGMA**2),
        (isi, bit_llrs(WORDS, -energies)),
    ):
        out = siso.MemorylessSOGRAND(CODE, list_size=2).decode(energy, prior, details=True)
        expected = siso.TailCalibratedSOGRAND(CODE, list_size=2).decode(llr, prior)
        assert out.queries == expected.queries
        np.testing.assert_allclose(out.app, expected.app, atol=1e-9)


@pytest.mark.parametrize("baseline", [siso.MemorylessSOGRAND, siso.ORBGRANDAI])
def test_a_prior_counts_the_same_inside_the_energy(baseline):
    rng = np.random.default_rng(0)
    energy = siso.Energy.gauss_markov(rng.normal(1, 0.8, (30, 16)), 0.8, 0.6)
    prior, decoder = rng.normal(0, 1, (30, 16)), baseline(codes.ebch(16, 11))
    inside, beside = decoder.decode(energy.with_prior(prior)), decoder.decode(energy, prior)
    np.testing.assert_array_equal(inside.queries, beside.queries)
    np.testing.assert_array_equal(inside.word, beside.word)
