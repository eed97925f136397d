"""The algebraic listing: against the table, and on the errors that it must correct."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from frames import send
from numpy.testing import assert_allclose, assert_array_equal

import codes
import iterative
import tcsogrand
from siso import CoveredSOGRAND

INPUTS = Path(__file__).parents[4] / "shared" / "inputs"
# Each with its t.
BCH = {
    "hamming(7,4)": 1,
    "bch(15,5)": 3,
    "ebch(32,6)": 7,
    "bch(63,39)": 4,
    "bch(127,64)": 10,
    "ebch(256,231)": 3,
    "bch(255,223,field=0x171)": 4,
    "bch(255,131)": 18,
    "ebch(128,99,order=aff3ct)": 4,
    "shorten(bch(63,45,order=aff3ct),20)": 3,
    "shorten(ebch(512,493),312)": 2,
    "shorten(with_message(bch(127,92),last),0)": 5,
    "extend(shorten(bch(1023,973),700))": 5,
    "shorten(bch(65535,65471),65000)": 4,
    "crc(100,0x18005)": 1,
    "ebch(4096,4059)": 3,
}


def with_errors(code, weights):
    rng = np.random.default_rng(0)
    words = code.encode(rng.integers(0, 2, (len(weights), code.k)))
    errors = rng.permuted(np.arange(code.n) < np.c_[weights], axis=1)
    return words, 4 * (1 - 2.0 * (words ^ errors))


@pytest.mark.parametrize(("notation", "t"), BCH.items())
def test_a_bch_code_corrects_t_hard_errors(notation, t):
    code = codes.parse(notation)
    words, llr = with_errors(code, [*range(t + 1), *[t] * 20])
    plain = CoveredSOGRAND(code, listing="algebraic", weak_bits=0)
    assert plain.flips == t
    for decoder in plain, CoveredSOGRAND(code), tcsogrand.make_decoder(code):
        assert_array_equal(decoder.decode(llr).word, words)


@pytest.mark.parametrize("size", [0.1, 1, 127, 1e6])
@pytest.mark.parametrize(("notation", "t"), [("bch(255,191)", 8), ("ebch(1024,1003)", 2)])
def test_it_does_so_at_any_scale_and_beside_a_block_with_an_erasure(notation, t, size):
    code = codes.parse(notation)
    words, llr = with_errors(code, [0, 0, t, t])
    llr[0, 0] = 0
    for decoder in CoveredSOGRAND(code, listing="algebraic"), CoveredSOGRAND(code, max_queries=99):
        out = decoder.decode(size / 4 * llr)
        assert_array_equal(out.word, words)
        assert out.found.all()


@pytest.mark.parametrize("notation", ["bch(15,5)", "ebch(16,7)", "shorten(ebch(32,11),9)"])
def test_it_is_a_bounded_distance_decoder_on_every_syndrome(notation):
    code = codes.parse(notation)
    decoder = CoveredSOGRAND(code, listing="algebraic", weak_bits=0)
    rng, checks = np.random.default_rng(0), code.n - code.k
    tails = np.array(list(itertools.product((0, 1), repeat=min(checks, 12))), np.uint8)
    codewords = code.encode(np.array(list(itertools.product((0, 1), repeat=code.k))))
    received = np.c_[rng.integers(0, 2, (len(tails), code.n - tails.shape[1])), tails]
    distances = (received[:, None] != codewords).sum(axis=2)
    out, near = decoder.decode(1 - 2.0 * received), distances.min(axis=1) <= decoder.flips
    assert_array_equal(out.found, near)
    assert_array_equal(out.word[near], codewords[distances.argmin(axis=1)][near])


@pytest.mark.filterwarnings("ignore:.* cannot serve")
@pytest.mark.parametrize("rho", [0, 0.6])
@pytest.mark.parametrize(
    ("notation", "flips"),
    [("ebch(64,45)", 3), ("bch(63,45)", 2), ("ebch(32,11)", 5), ("shorten(ebch(64,39),20)", 4)],
)
def test_it_lists_what_the_table_lists(notation, flips, rho):
    code = codes.parse(notation)
    channel = send(code, 1, 48, rho).channel
    channel = channel.scatter(np.random.default_rng(1).permutation(code.n)) if rho else channel
    for weak_bits in 0, 1, 6:
        ours, table = (
            CoveredSOGRAND(code, listing=listing, flips=flips, weak_bits=weak_bits).decode(channel)
            for listing in ("algebraic", "table")
        )
        assert_array_equal(ours.word[table.found], table.word[table.found])
        assert_allclose(ours.app, table.app, atol=2e-3)
        assert_allclose(ours.p_correct, table.p_correct, atol=1e-3)


def test_a_bch_code_is_known_by_its_words():
    mixed = codes.random_linear(36, 18, seed=1).H.T @ codes.bch(63, 45).H % 2
    assert CoveredSOGRAND(codes.LinearCode(mixed), listing="algebraic").flips == 3
    for code in codes.golay(23), codes.reed_muller(2, 6), codes.random_linear(63, 45, seed=1):
        with pytest.raises(ValueError, match="needs a BCH code"):
            CoveredSOGRAND(code, listing="algebraic")
    with pytest.raises(ValueError, match="lower flips"):
        CoveredSOGRAND(codes.bch(63, 45), listing="algebraic", flips=4)


@pytest.mark.parametrize("notation", ["ebch(128,106)", "ebch(64,30)", "golay(24)", "ebch(32,11)"])
def test_on_hard_decisions_a_component_corrects_what_its_code_does_at_once(notation):
    row = codes.parse(notation)
    t = {106: 3, 30: 6, 12: 3, 11: 5}[row.k]
    words, llr = with_errors(row, [t] * 64)
    graph = codes.TannerCode.from_checks(row.n, [(row, range(row.n))])
    decoder = iterative.IterativeDecoder(graph, max_iterations=1, polish=False, scale=1)
    assert_array_equal(decoder.decode(2 * llr).word, words)


@pytest.mark.skipif(not INPUTS.is_dir(), reason="the shared inputs are not beside the checkout")
def test_a_capture_of_hard_decisions_is_corrected(tmp_path):
    capture, out = INPUTS / "bch_255_223_hard.txt", tmp_path / "messages.npy"
    tcsogrand.decode("bch(255,223)", capture, out, model="bsc:0.01")
    expected = [bit for bit in (INPUTS / "bch_255_223_messages.txt").read_text() if bit in "01"]
    assert_array_equal(np.load(out).ravel(), np.array(expected, int))
