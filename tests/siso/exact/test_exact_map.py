"""ExactMAP against sums over all codewords."""

import numpy as np
import pytest
from brute_force import all_words, bit_llrs, codeword_mask
from noise_models import MODELS, cases
from scipy.special import logsumexp

import codes
import siso
from siso._models.blocks import Blocks
from siso._protocol.lane_batch import run_in_lanes
from siso._protocol.lanes import Request

CODES = {
    "high rate": codes.random_linear(10, 7, seed=0),
    "low rate": codes.reed_muller(1, 3),
    "constant bit": codes.LinearCode([[0, 1, 0, 0, 0, 0], [1, 1, 0, 1, 1, 0], [1, 0, 0, 1, 1, 0]]),
    "two bits": codes.spc(2),
}


def log_posterior(code, energies):
    weights = np.where(codeword_mask(all_words(code.n), code.H), -energies, -np.inf)
    return weights - logsumexp(weights)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", CODES)
def test_it_gives_the_posterior(name, model):
    code = CODES[name]
    words, decoder = all_words(code.n), siso.ExactMAP(code)
    for energy, prior, energies in cases(model, code.n):
        posterior = log_posterior(code, energies)
        out = decoder.decode(energy, prior)
        assert out.found and out.p_miss == 0
        np.testing.assert_array_equal(out.word, words[posterior.argmax()])
        np.testing.assert_allclose(out.p_correct, np.exp(posterior.max()), rtol=1e-9)
        np.testing.assert_allclose(out.app, bit_llrs(words, posterior), rtol=0, atol=1e-8)


@pytest.mark.parametrize("model", MODELS)
def test_the_miss_probability_is_accurate_however_small(model):
    code = CODES["high rate"]
    words, decoder, lengths = all_words(code.n), siso.ExactMAP(code), [0, 1, 4, 30, code.size]
    for energy, prior, energies in cases(model, code.n):
        posterior = log_posterior(code, energies)
        ranking = np.lexsort([-posterior, ~code.contains(words)])[: code.size]
        expected = [np.exp(posterior[ranking[length:]]).sum() for length in lengths]
        p_miss = decoder.miss_probability(energy, words[ranking], lengths, prior)
        np.testing.assert_allclose(p_miss, expected, rtol=1e-9, atol=1e-300)


def test_a_list_may_be_in_any_order_and_repeat_itself():
    code, rng = CODES["high rate"], np.random.default_rng(0)
    llr, lists = rng.normal(0, 1, (6, code.n)), code.encode(rng.integers(0, 2, (6, 50, code.k)))
    p_miss = siso.ExactMAP(code).miss_probability(llr, lists)
    for block, listed in enumerate(lists @ (1 << np.arange(code.n))):
        posterior = log_posterior(code, all_words(code.n) @ llr[block])
        assert p_miss[block] == pytest.approx(np.exp(np.delete(posterior, listed)).sum())


def test_known_bits_condition_the_posterior():
    code = CODES["high rate"]
    words, known = all_words(code.n), np.r_[np.inf, 0, -np.inf, np.zeros(code.n - 3)]
    for energy, prior, energies in cases("ar(2)", code.n):
        allowed = (words[:, 0] == 0) & (words[:, 2] == 1)
        posterior = log_posterior(code, np.where(allowed, energies, np.inf))
        out = siso.ExactMAP(code).decode(energy, prior + known)
        np.testing.assert_allclose(out.app, bit_llrs(words, posterior), rtol=0, atol=1e-8)
        np.testing.assert_allclose(out.p_correct, np.exp(posterior.max()), rtol=1e-9)


def test_a_long_code_of_low_rate_has_a_small_trellis():
    code = codes.reed_muller(1, 7)
    words = code.encode(all_words(code.k))
    llr = np.random.default_rng(1).normal(0, 30, code.n)
    np.testing.assert_allclose(siso.ExactMAP(code).decode(llr).app, bit_llrs(words, -(words @ llr)))


@pytest.mark.parametrize("model", ["llr", "gauss-markov", "markov(1)", "ar(2)", "isi(3)"])
@pytest.mark.parametrize("name", ["high rate", "low rate", "two bits"])
def test_the_lane_kernel_gives_the_posterior(name, model):
    code = CODES[name]
    words = all_words(code.n)
    for energy, prior, energies in cases(model, code.n):
        component = siso.ExactMAP(code)._lane_kernel(Request(energy.order))
        added, _, _ = run_in_lanes(component, Blocks(energy, np.tile(prior, (19, 1))))[:3]
        expected = bit_llrs(words, log_posterior(code, energies)) - bit_llrs(words, -energies)
        np.testing.assert_allclose(added, np.tile(expected, (19, 1)), rtol=2e-7, atol=1e-5)


@pytest.mark.parametrize("notation", ["ebch(32,21)", "ebch(32,16)", "crc(20,0x25)"])
def test_each_lane_is_exact_whatever_the_strength_of_its_neighbours(notation):
    decoder, rng = siso.ExactMAP(codes.parse(notation)), np.random.default_rng(0)
    llr = rng.normal(2, 2, (24, decoder.code.n)) * rng.choice([0.1, 1, 5, 10, 100], (24, 1))
    llr = llr.astype(np.float32).astype(np.float64)
    form = decoder._lane_kernel(Request())
    added = run_in_lanes(form, Blocks(siso.Energy.from_llr(llr), None))[0]
    np.testing.assert_allclose(added, decoder.decode(llr).code_extrinsic, rtol=2e-7, atol=1e-5)


def test_a_trellis_that_is_too_large_is_refused():
    with pytest.raises(ValueError, match=r"2\^\d+ states"):
        siso.ExactMAP(codes.random_linear(200, 100, seed=0))
    decoder = siso.ExactMAP(codes.random_linear(128, 112, seed=0))
    with pytest.raises(ValueError, match=r"2\^24 states"):
        decoder.decode(siso.Energy.markov(np.zeros(128), np.full(256, 0.1)))


@pytest.mark.parametrize(
    ("codewords", "length", "message"),
    [
        ([0, 0], None, "expected"),
        ([[0, 1]], None, "not in the code"),
        ([[0, 0]], 2, "from 0 to 1"),
        ([[0, 0]], 0.5, "integers"),
        ([[0, 0, 0]], None, "2 bits"),
    ],
)
def test_a_faulty_list_is_refused(codewords, length, message):
    with pytest.raises(ValueError, match=message):
        siso.ExactMAP(codes.spc(2)).miss_probability([1.0, 2.0], codewords, length)
