"""Chase-Pyndiah against its definition over all codewords, and against AFF3CT's error rate."""

import numpy as np
import pytest
from brute_force import all_words

import codes
import iterative
import siso


@pytest.mark.parametrize(
    ("code", "radius"), [(codes.hamming(15, 11), 1), (codes.bch(15, 7), 2), (codes.ebch(16, 7), 2)]
)
def test_llrs_are_leads_over_the_best_rival_in_chases_list(code, radius):
    codewords, inner = code.encode(all_words(code.k)), slice(0, 15)
    for llr in np.random.default_rng(0).normal(3, 2.5, (40, code.n)):
        tests = np.tile(llr < 0, (16, 1))
        tests[:, np.argsort(abs(llr[inner]))[:4]] ^= all_words(4) > 0
        distances = (codewords[:, None, inner] != tests[:, inner]).sum(axis=2)
        listed = codewords[(distances <= radius).any(axis=1)]
        costs = listed @ llr
        best = listed[costs.argmin()]
        lead = np.where(listed != best, costs[:, None], np.inf).min(axis=0) - costs.min()
        sign, rivalled = 1.0 - 2.0 * best, np.isfinite(lead)
        out = siso.ChasePyndiah(code, test_bits=4).decode(llr)
        np.testing.assert_array_equal(out.word, best)
        np.testing.assert_allclose(out.app[rivalled], (sign * lead)[rivalled], atol=1e-12)
        if rivalled.any():
            unit = np.quantile(abs(sign * lead - llr)[rivalled], 0.5, method="lower")
            np.testing.assert_allclose(out.code_extrinsic[~rivalled], unit * sign[~rivalled])


@pytest.mark.parametrize(("code", "errors"), [(codes.bch(63, 45), 3), (codes.reed_muller(2, 5), 3)])
def test_half_the_distance_is_corrected_even_in_the_most_reliable_bits(code, errors):
    rng = np.random.default_rng(1)
    words = code.encode(rng.integers(0, 2, (50, code.k)))
    gains = rng.permuted(np.tile(np.where(np.arange(code.n) < errors, -1.01, 1), (50, 1)), axis=1)
    out = siso.ChasePyndiah(code, test_bits=1).decode((1.0 - 2.0 * words) * gains)
    np.testing.assert_array_equal(out.word, words)


def test_the_output_scales_with_the_input():
    decoder = siso.ChasePyndiah(codes.ebch(32, 21))
    llr = np.random.default_rng(2).normal(3, 2.5, (50, 32))
    for scale in (1e-6, 1e6):
        np.testing.assert_allclose(decoder.decode(scale * llr).app / scale, decoder.decode(llr).app)


def test_a_known_bit_makes_no_other_bit_certain():
    llr = np.random.default_rng(3).normal(3, 2.5, (200, 32))
    llr[:, 3:11] = np.inf
    out = siso.ChasePyndiah(codes.ebch(32, 21)).decode(llr)
    assert np.mean(abs(out.code_extrinsic) > 100) < 0.01


@pytest.mark.parametrize("coefficients", [[], [0.5], [0.5, -0.3]])
def test_with_memory_it_decodes_the_marginals_also_as_a_component(coefficients):
    decoder, rng = siso.ChasePyndiah(codes.ebch(16, 11)), np.random.default_rng(4)
    energy = siso.Energy.autoregressive(rng.normal(1, 0.7, (20, 16)), 0.7, coefficients)
    moved = energy.scatter(rng.permutation(16))
    np.testing.assert_allclose(decoder.decode(moved).app, decoder.decode(moved.marginals()).app)
    check = codes.TannerCode.from_checks(16, [(decoder.code, range(16))])
    state = iterative.IterativeDecoder(check, component=decoder, scale=0).start(energy)
    for _ in range(3):  # From then on, beta is 1.
        state.update(check.checks)
    added = state.output(check.checks[0]).code_extrinsic
    np.testing.assert_allclose(added, decoder.decode(energy).code_extrinsic, atol=1e-4)


@pytest.mark.filterwarnings("ignore:the frames do not fit")
def test_the_turbo_product_decoder_is_within_a_tenth_of_a_decibel_of_aff3ct():
    # aff3ct/error_rate_references, p = 5 and 8 iterations: 104 errors in 1,414 frames at 2.0 dB.
    row = codes.ebch(32, 26)
    code = codes.product(row, row)
    sigma = (2 * code.rate * 10 ** (2.1 / 10)) ** -0.5
    received = np.random.default_rng(5).normal(1, sigma, (1500, code.n))
    decoder = iterative.IterativeDecoder(
        code, component=siso.ChasePyndiah, polish=False, max_iterations=8
    )
    assert decoder.decode(received).message.any(axis=1).mean() <= 104 / 1414


def test_a_syndrome_table_that_is_too_large_is_refused():
    with pytest.raises(ValueError, match="n - k up to 22"):
        siso.ChasePyndiah(codes.random_linear(64, 32, seed=0))
