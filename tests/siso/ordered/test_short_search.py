"""The search of 16 blocks at once, against brute force and against the search of one block."""

import numpy as np
import pytest
from brute_force import algorithm_1, all_words, codeword_mask
from noise_models import MODELS, cases
from numpy.testing import assert_allclose, assert_array_equal

import codes
import siso
import tcsogrand
from siso._models.blocks import Blocks
from siso._models.energy import as_energy
from siso._protocol.lane_batch import run_in_lanes
from siso._protocol.lanes import Request

RULES = {
    "default": {},
    "first hit": {"list_size": 1, "eta": None},
    "long list": {"list_size": 20, "eta": None},
    "tail": {"list_size": None, "eta": 1e-2},
    "budget": {"list_size": None, "eta": None, "max_queries": 90},
    "abandon": {"list_size": 2, "eta": None, "abandon": 0.05},
    "odd words too": {"use_parity": False},
}
CHANNELS = ["awgn", "gauss-markov:0.5", "isi:0.8,0.6", "ar:0.6,-0.2", "isi:0.7,0.5,-0.4,0.3"]


def received(code, channel, ebn0, count=48):
    model, rng = tcsogrand.parse_channel(channel), np.random.default_rng(0)
    words = code.encode(rng.integers(0, 2, (count, code.k)))
    sigma = None if ebn0 is None else tcsogrand.noise_sigma(ebn0, code.rate)
    return as_energy(model.energy(model.transmit(words, sigma, seed=rng)), code.n)


@pytest.fixture
def left_over(monkeypatch):
    """The sizes of the batches that went to the search of one block."""
    sizes, search = [], siso.TailCalibratedSOGRAND._search

    def counted(self, blocks, *rest, **named):
        sizes.append(len(blocks))
        return search(self, blocks, *rest, **named)

    monkeypatch.setattr(siso.TailCalibratedSOGRAND, "_search", counted)
    return sizes


@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("notation", ["ebch(32,26)", "random_linear(40,34,seed=1)"])
def test_it_equals_the_search_of_one_block(notation, rule, channel, left_over):
    code = codes.parse(notation)
    decoder, energy = siso.TailCalibratedSOGRAND(code, **RULES[rule]), received(code, channel, 2.5)
    out = decoder.decode(energy)
    is_long_or_precise = (out.queries > 1000) | (out.p_miss < 1e-6)
    assert sum(left_over) <= is_long_or_precise.sum()
    expected = decoder.decode(energy, details=True)
    for field in "queries", "found", "word", "exhausted":
        assert_array_equal(getattr(out, field), getattr(expected, field), field)
    assert_allclose(out.app, expected.app, rtol=0, atol=1e-7)
    assert_allclose(out.p_miss, expected.p_miss, rtol=1e-7)
    assert_allclose(out.p_correct, expected.p_correct, rtol=1e-7)
    lanes = run_in_lanes(decoder._lane_kernel(Request(energy.order)), Blocks(energy, None))
    assert_array_equal(lanes.queries, expected.queries)
    assert_allclose(lanes.code_extrinsic, expected.code_extrinsic, atol=2e-4)
    assert_allclose(lanes.p_miss, expected.p_miss, rtol=2e-4)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("notation", ["ebch(8,4)", "hamming(15,11).shorten(5)"])
def test_every_kind_of_energy_gives_the_papers_formulas(notation, model):
    code = codes.parse(notation)
    words = all_words(code.n)
    member = codeword_mask(words, code.H)
    for energy, prior, energies in cases(model, code.n):
        with np.errstate(invalid="ignore"):
            expected = algorithm_1(
                words, energies, member, list_size=2, eta=1e-4, even=code.is_even
            )
        out = siso.TailCalibratedSOGRAND(code, list_size=2).decode(energy, prior)
        if np.isfinite(energies).all():
            assert out.queries == expected.queries
            assert_allclose(out.app, expected.app, rtol=0, atol=1e-6)
        assert_array_equal(out.word, expected.word)


@pytest.mark.parametrize(
    ("channel", "ebn0"), [("awgn", 3), ("gauss-markov:0.7", 0), ("bsc:0.04", None)]
)
def test_a_block_has_the_same_digits_in_any_batch(channel, ebn0):
    code = codes.ebch(32, 26)
    decoder, energy = siso.TailCalibratedSOGRAND(code), received(code, channel, ebn0)
    whole = decoder.decode(energy)
    for part in np.arange(48)[::-1], np.arange(3, 48, 5), 17:
        out = decoder.decode(energy[part])
        assert_array_equal(out.app, whole.app[part])
        assert_array_equal(out.queries, whole.queries[part])


def test_among_tied_patterns_it_stops_at_the_query_that_fills_the_list(left_over):
    """Hard decisions on a perfect code: one codeword is a flip away, and 15 are two flips away."""
    code, llr = codes.hamming(31, 26), np.where(np.eye(31), -3.0, 3.0)
    out = siso.TailCalibratedSOGRAND(code, eta=None).decode(llr)
    assert not left_over
    assert not out.word.any()
    pairs, weight = out.queries - 32, np.exp(-3.0)
    assert ((pairs >= 3) & (pairs <= 465 - 12)).all()
    tail = (1 + weight) ** 31 - 1 - 31 * weight - pairs * weight**2
    missing = (2**26 - 4) / (2**31 - out.queries) * tail
    assert_allclose(out.p_miss, missing / (missing + weight + 3 * weight**2))


def test_known_bits_stay_in_the_lanes(left_over):
    code = codes.ebch(32, 26)
    llr = np.random.default_rng(1).normal(4, 2.8, (32, 32))
    llr[:, :7] = np.inf
    decoder = siso.TailCalibratedSOGRAND(code)
    out = decoder.decode(np.zeros(32), llr)
    assert not left_over
    assert_allclose(out.extrinsic, decoder.decode(np.zeros(32), llr, details=True).extrinsic)


def test_blocks_that_do_not_fit_or_are_too_strong_leave_their_neighbours_alone(left_over):
    decoder = siso.TailCalibratedSOGRAND(codes.ebch(128, 120), list_size=None, max_queries=300)
    llr = np.random.default_rng(2).normal(7, 3.7, (16, 128))
    mixed = llr.copy()
    mixed[3] = np.where(np.arange(128), 3, -3)  # All 341,376 patterns of three flips tie.
    mixed[9] += 500 * np.sign(llr[9])
    out, others = decoder.decode(mixed), np.delete(np.arange(16), [3, 9])
    assert left_over == [2]
    assert_array_equal(out.app[others], decoder.decode(llr).app[others])
    expected = decoder.decode(mixed, details=True)
    assert_array_equal(out.app[[3, 9]], expected.app[[3, 9]])
    lanes = run_in_lanes(decoder._lane_kernel(Request()), Blocks(siso.Energy.from_llr(mixed), None))
    assert_allclose(lanes.code_extrinsic, expected.code_extrinsic, rtol=1e-5, atol=1e-3)
