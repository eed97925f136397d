"""The covered set against brute force over all 2^n words."""

from types import SimpleNamespace

import numpy as np
import pytest
from brute_force import all_words, bit_llrs, codeword_mask
from frames import send
from noise_models import MODELS, cases
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp

import codes
from siso import CoveredSOGRAND, Energy
from siso._models.blocks import Blocks
from siso._protocol.lane_batch import run_in_lanes
from siso._protocol.lanes import Request

DEGENERATE = [[1, 1, 0, 1, 0, 0, 1, 1, 0], [0, 0, 0, 1, 1, 0, 1, 1, 1], [1, 1, 0, 0, 1, 0, 1, 1, 0]]
CODES = {
    "even": codes.ebch(16, 11).shorten(5),
    "odd": codes.random_linear(11, 5, seed=3),
    "repeated and zero columns": codes.LinearCode(DEGENERATE),
    "hashed": codes.random_linear(13, 1, seed=1),
    "few checks": codes.random_linear(12, 9, seed=1),
    "three errors": codes.bch(15, 5).shorten(3),
    "two errors, extended": codes.ebch(16, 7).shorten(4),
}
# Weak bits and flips. Without weak bits, the listing is by elimination.
COVERS = [(0, 1), (3, 0), (1, 1), (4, 1), (3, 2), (2, 3), (None, 0), (None, 1), (None, 2)]
ALGEBRAIC = {
    "three errors": [(0, 3), (2, 3), (3, 2)],
    "two errors, extended": [(0, 2), (1, 2), (4, 2), (3, 1)],
}
pytestmark = pytest.mark.filterwarnings("ignore:.* cannot serve")


def decoders(name):
    """Each decoder of a code, with its weak bits and flips."""
    for weak_bits, flips in ALGEBRAIC.get(name, COVERS):
        lookup = "algebraic" if name in ALGEBRAIC else "table"
        listing = "elimination" if weak_bits is None else lookup
        decoder = CoveredSOGRAND(CODES[name], weak_bits=weak_bits, flips=flips, listing=listing)
        yield decoder, weak_bits, flips


def weakest_independent(code, order):
    weak = []
    for bit in order:
        if codes.LinearCode(code.H[:, [*weak, bit]]).k == 0:
            weak.append(bit)
    return weak


@np.errstate(invalid="ignore")
def covered_set(code, energies, weak_bits, flips):
    words = all_words(code.n)
    marginals = bit_llrs(words, -energies)
    order = np.argsort(abs(marginals))
    weak = weakest_independent(code, order) if weak_bits is None else order[:weak_bits]
    covered = np.delete(words != (marginals < 0), weak, axis=1).sum(axis=1) <= flips
    listed = covered & codeword_mask(words, code.H)
    tail = ~covered & (words.sum(axis=1) % 2 * code.is_even == 0)
    log_density = (code.k - code.n + code.is_even) * np.log(2)
    weights = np.where(listed, 0, np.where(tail, log_density, -np.inf)) - energies
    chances = np.exp(weights - logsumexp(weights))
    return SimpleNamespace(
        ambiguous=np.diff(np.r_[0, abs(marginals[order])]).min() < 1e-4,
        word=words[np.argmax(np.where(listed, weights, -np.inf))],
        code_extrinsic=bit_llrs(words, weights) - marginals,
        p_miss=chances[tail].sum(),
        p_correct=chances[listed].max(initial=0),
    )


@pytest.mark.parametrize("name", CODES)
@pytest.mark.parametrize("model", [name for name in MODELS if "punctured" not in name])
def test_the_list_the_tail_and_every_bit_equal_brute_force(model, name):
    code, compared, tried = CODES[name], 0, list(decoders(name))
    for energy, prior, energies in cases(model, code.n):
        for decoder, weak_bits, flips in tried:
            expected = covered_set(code, energies, weak_bits, flips)
            if expected.ambiguous:
                continue
            out, compared = decoder.decode(energy, prior), compared + 1
            if np.isnan(expected.code_extrinsic).all():  # The energy rules out every codeword.
                assert not out.found and not out.code_extrinsic.any()
                continue
            sure = abs(expected.code_extrinsic) > 500
            assert (out.code_extrinsic * np.sign(expected.code_extrinsic) > 400)[sure].all()
            assert_allclose(out.code_extrinsic[~sure], expected.code_extrinsic[~sure], atol=2e-3)
            assert_allclose(out.p_miss, expected.p_miss, rtol=2e-3, atol=1e-30)
            assert_allclose(out.p_correct, expected.p_correct, rtol=2e-3, atol=1e-30)
            if expected.p_correct > 1e-30:
                assert out.found
                assert_array_equal(out.word, expected.word)
    assert compared >= len(tried)


@pytest.mark.parametrize("name", CODES)
@pytest.mark.parametrize(
    "model", ["llr", "gauss-markov", "isi(1)", "markov(1)", "potentials(1)", "ar(2)", "isi(3)"]
)
def test_the_kernels_of_message_passing_equal_brute_force_or_agree_on_strong_bits(model, name):
    code, compared, tried = CODES[name], 0, list(decoders(name))
    if name not in ALGEBRAIC:
        tried += [(CoveredSOGRAND(code, weak_bits=p, flips=2), p, 2) for p in (1, 5)]
    for energy, prior, energies in cases(model, code.n):
        for decoder, weak_bits, flips in tried:
            expected = covered_set(code, energies, weak_bits, flips)
            if expected.ambiguous:
                continue
            requests = (Request(energy.order, mild=mild) for mild in (False, energy.order == 1))
            for form in {x.function: x for x in map(decoder._lane_kernel, requests)}.values():
                out = run_in_lanes(form, Blocks(energy, prior))
                (added,), exact = out.code_extrinsic, expected.code_extrinsic
                if abs(prior).max() < 10:
                    sure = np.isinf(exact)
                    assert (added * np.sign(exact) > 60)[sure].all()
                    assert_allclose(added[~sure], exact[~sure], atol=2e-3)
                    assert_allclose(out.p_miss, expected.p_miss, rtol=2e-3)
                    compared += 1
                else:  # These are decoded at a higher temperature.
                    assert np.isfinite(added).all()
                    assert (added * np.sign(exact) > 0)[abs(exact) > 60].all()
    assert compared >= len(tried)


@pytest.mark.parametrize("model", ["llr", "markov(1)"])
def test_two_flips_among_many_bits_equal_brute_force(model):
    """There the flips outside are added one by one, and the list takes several chunks."""
    code = codes.random_linear(19, 17, seed=4)
    for energy, prior, energies in list(cases(model, code.n))[1:]:
        expected = covered_set(code, energies, None, 2)
        out = CoveredSOGRAND(code, flips=2, listing="elimination").decode(energy, prior)
        assert_array_equal(out.word, expected.word)
        assert_allclose(out.code_extrinsic, expected.code_extrinsic, atol=2e-3)


@pytest.mark.parametrize("rho", [0, 0.5])
@pytest.mark.parametrize("flips", [1, 2])
def test_elimination_with_over_64_checks_finds_the_best_word_of_its_set(flips, rho):
    code = codes.random_linear(90, 17, seed=1)
    frames = send(code, -1, 5, rho)
    energy = frames.channel if rho else Energy.from_llr(frames.llr)
    out = CoveredSOGRAND(code, flips=flips, listing="elimination").decode(energy)
    words = code.encode(all_words(code.k))
    for block, (word, marginals) in enumerate(zip(out.word, energy.marginals(), strict=True)):
        weak = weakest_independent(code, np.argsort(abs(marginals)))
        listed = words[np.delete(words != (marginals < 0), weak, axis=1).sum(axis=1) <= flips]
        assert_array_equal(word, listed[energy[block].evaluate(listed).argmin()])
