"""Bounded-distance passes, and how many soft ones a code gets."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import codes
import siso
import tcsogrand
from iterative import WindowDecoder


def by_brute_force(code, word, passes, radius):
    """Each pass takes every check in turn to the codeword within its radius, if there is one."""
    word = np.append(np.zeros(code.n, np.uint8), word)
    part = code.checks[0][0]
    words = part.encode(np.arange(part.size)[:, None] >> np.arange(part.k) & 1)
    for _ in range(passes):
        for start in range(code.n, len(word), code.n):
            for _, bits in code.checks:
                changes = words ^ word[start + bits]
                change = changes[changes.sum(axis=1).argmin()]
                if change.sum() <= radius and not change[start + bits < code.n].any():
                    word[start + bits] ^= change
    return word[code.n :]


@pytest.mark.parametrize(("part", "radius"), [("ebch(16,11)", 1), ("shorten(ebch(32,21),8)", 2)])
@pytest.mark.parametrize("passes", [1, 3])
def test_hard_passes_are_bounded_distance_decoding(part, radius, passes):
    code, rng = codes.staircase(codes.parse(part)), np.random.default_rng(0)
    sent = code.encode(rng.integers(0, 2, 12 * code.k))
    hard = sent ^ (rng.random(len(sent)) < 0.09)
    result = WindowDecoder(code, passes=1, scale=0, hard_passes=passes).decode(1 - 2.0 * hard)
    assert (result.word != hard).any()
    assert_array_equal(result.word, by_brute_force(code, hard, passes, radius))
    assert_array_equal(result.word, result.app < 0)


def test_they_keep_known_bits_and_serve_pieces_and_python_components():
    class Own:
        def __init__(self, code):
            self.decode = siso.ExactMAP(code).decode

    code, rng = codes.staircase(codes.ebch(16, 11)), np.random.default_rng(0)
    llr = rng.normal(1.5, 1.7, 20 * code.n)
    llr[::37] = -np.inf
    decoder = WindowDecoder(code, passes=1, hard_passes=2, component=Own)
    stream, whole = decoder.start(), decoder.decode(llr).word
    pieces = [stream.push(piece).word for piece in np.array_split(llr, 7)] + [stream.flush().word]
    assert_array_equal(np.concatenate(pieces), whole)
    assert whole[::37].all()
    assert decoder.delay == 3


def test_they_mend_most_of_ofecs_errors_near_its_threshold():
    job = {"code": "ofec()", "pre_fec_ber": 2.47e-2, "frames": 1024}
    soft, both = (tcsogrand.simulate(**job, hard_passes=x)[0].bit_errors for x in (0, 2))
    assert both < soft / 3 > 100


def coupled_ldpc(size):
    orders = [np.random.default_rng(i).permutation(size) for i in range(6)]
    bits = np.array([orders[2 * w + j] + (j - 2 * w) * size for w in (2, 1, 0) for j in (0, 1)])
    return codes.CoupledCode(2 * size, [(codes.spc(6), each) for each in bits.T])


def test_the_default_passes_suit_the_code():
    assert WindowDecoder(codes.ofec()).passes == 3
    job = {"code": coupled_ldpc(32), "ebn0": 3, "frames": 2000}
    assert 10 * tcsogrand.simulate(**job)[0].ber < tcsogrand.simulate(**job, passes=3)[0].ber


def test_a_code_that_corrects_nothing_refuses_them():
    with pytest.raises(ValueError, match="corrects an error"):
        WindowDecoder(coupled_ldpc(4), hard_passes=1)
