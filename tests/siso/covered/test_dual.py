"""Covering every word by transforms over the dual code, against brute force and the trellis."""

import numpy as np
import pytest
from brute_force import all_words, bit_llrs, codeword_mask
from frames import send
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

import codes
import iterative
import siso
from siso._models.blocks import Blocks
from siso._protocol.lane_batch import run_in_lanes
from siso._protocol.lanes import Request

HAMMING = codes.hamming(63, 57).H
LONG = {
    "even": codes.ebch(64, 57),
    "odd number of stages": codes.ebch(128, 120),
    "odd": codes.hamming(63, 57),
    "shortened": codes.ebch(64, 57).shorten(25),
    "repeated and zero columns": codes.LinearCode(np.c_[HAMMING, HAMMING[:, :3], np.zeros(6, int)]),
}


def run(code, llr, decoder=None):
    """As message passing runs it."""
    form = (decoder or siso.DualMAP(code))._lane_kernel(Request())
    return run_in_lanes(form, Blocks(siso.Energy.from_llr(llr), None))


def not_below(llr, least=0.05):
    return np.copysign(np.maximum(abs(llr), least), llr)


@pytest.mark.parametrize(
    "code", [codes.ebch(16, 11).shorten(4), codes.random_linear(11, 7, seed=3)]
)
def test_it_equals_brute_force(code):
    llr, words = not_below(send(code, -2, 32).llr), all_words(code.n)
    outside = np.where(codeword_mask(words, code.H), 0, -np.inf)
    app = np.array([bit_llrs(words, outside - words @ block) for block in llr])
    out, exact = siso.DualMAP(code).decode(llr), siso.ExactMAP(code).decode(llr)
    for added in out.code_extrinsic, run(code, llr).code_extrinsic:
        assert_allclose(expit(added), expit(app - llr), atol=1e-3)
    assert_array_equal(out.word, exact.word)
    listed = siso.CoveredSOGRAND(code, listing="table", flips=1).decode(llr)
    assert_array_equal([out.p_correct, out.p_miss], [listed.p_correct, listed.p_miss])


def test_a_schedule_sees_the_p_miss_of_the_list_and_the_llrs_that_decode_uses():
    code = codes.parse("ebch(16,11)^2")
    llr, decoder = send(code, 1, 8).llr, iterative.IterativeDecoder(code)
    state, row = decoder.start(llr), llr[:, :16]
    state.update(("row", 0))
    listed = run(code.factors[0], row, siso.CoveredSOGRAND(code.factors[0], flips=1))
    assert_array_equal(state.p_miss[:, 0], listed.p_miss)
    assert listed.p_miss.min() > 0
    assert_array_equal(state.output(("row", 0)).code_extrinsic, run(code.factors[0], row)[0])


@pytest.mark.parametrize("name", LONG)
def test_a_long_component_is_the_exact_decoder_also_with_erased_and_known_bits(name):
    code = LONG[name]
    frames = send(code, 2, 32)
    words, llr = frames.words, frames.llr
    llr[:, 5], llr[:, 6:9] = 0, (1 - 2.0 * words[:, 6:9]) * 1e4
    exact, out = siso.ExactMAP(code).decode(llr).code_extrinsic, run(code, llr)
    assert_array_equal(out.queries, 2 ** (code.n - code.k))
    # An LLR below 0.01 counts as that much.
    assert_allclose(expit(out.code_extrinsic), expit(exact), atol=1e-2)
    llr = not_below(llr)
    exact = siso.ExactMAP(code).decode(llr).code_extrinsic
    assert_allclose(expit(run(code, llr).code_extrinsic), expit(exact), atol=1e-3)


@pytest.mark.parametrize("wrong", [False, True])
def test_a_block_that_is_too_strong_gets_the_list_and_its_neighbours_do_not(wrong):
    code = LONG["even"]
    frames = send(code, 2, 32)
    words, llr = frames.words, frames.llr
    llr[0] = 30 * (1 - 2.0 * words[0])
    if wrong:
        llr[0, :2] *= -1, 0.1
    out, listed = run(code, llr), run(code, llr, siso.CoveredSOGRAND(code, flips=1))
    assert_array_equal(out.code_extrinsic[0], listed.code_extrinsic[0])
    assert_array_equal(llr[0] + out.code_extrinsic[0] < 0, words[0])
    assert_array_equal(out.code_extrinsic[1:], run(code, llr[1:]).code_extrinsic)
    assert (out.queries[1:] != listed.queries[1:]).all()


def test_it_is_the_default_of_a_long_hamming_code_and_a_covered_set_keeps_its_list():
    code = codes.product(LONG["even"], LONG["even"])
    llr = send(code, 2, 1).llr
    for component, queries in (None, 128), (siso.CoveredSOGRAND(LONG["even"], weak_bits=4), 8):
        state = iterative.IterativeDecoder(code, component=component).start(llr)
        state.update(("row", 0))
        assert state.output(("row", 0)).queries == queries
