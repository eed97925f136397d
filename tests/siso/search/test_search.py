"""The search of a single block against brute force over all 2^n words, and against ExactMAP."""

import math

import numpy as np
import pytest
from brute_force import all_words, bit_llrs, codeword_mask
from noise_models import MODELS, cases
from numpy.testing import assert_allclose, assert_array_equal

import codes
from siso import CoveredSOGRAND, ExactMAP
from siso._models.blocks import Blocks
from siso._search.rounds import OUTCOME, Outputs, Rules, search_blocks
from siso._search.search import new_workspace
from siso._search.tableau import systematic
from siso._search.tail import LEVELS

DEGENERATE = [
    [1, 1, 0, 1, 0, 0, 1, 1, 0, 1, 0, 1],
    [0, 0, 0, 1, 1, 0, 1, 1, 1, 1, 0, 0],
    [1, 1, 0, 0, 1, 0, 1, 1, 0, 0, 0, 1],
]
CODES = {
    "even": codes.ebch(16, 11).shorten(4),
    "many checks": codes.random_linear(12, 5, seed=3),
    "repeated and zero columns": codes.LinearCode(DEGENERATE),
}
FLOORS = np.array([1e-250, 1e-33])  # below which p_miss and p_correct have no digits
IN_ORDER = [name for name in MODELS if "interleaved" not in name and "punctured" not in name]


def search(code, energy, prior, checks, budget):
    """A search that spends its `budget` on a trellis of that many `checks`, and its workspace."""
    blocks, matrix = Blocks(energy, prior), systematic(code.independent_H)
    work = new_workspace(matrix, energy.order, code.n, checks)
    out = Outputs(np.zeros(1, OUTCOME), np.zeros((1, code.n), np.uint8), np.zeros((1, code.n)))
    arrays = blocks.llr, blocks.table, blocks.offset, blocks.limit
    search_blocks(
        *arrays, matrix, Rules(-math.inf, budget, budget, checks, np.zeros(0), 0), work, out, 0, 1
    )
    return out, work


def total_levels(flips, levels):
    windows, total = np.zeros(len(flips), int), 0
    for bit, table in zip(flips.T, levels, strict=True):
        windows = (2 * windows + bit) % len(table)
        total = total + table[windows].astype(int)
    return total


def covered_set(code, covered, member, first, energies):
    """The log weights of the list and of the tail, and p_miss with p_correct."""
    listed = np.where(member & (covered | first), -energies, -np.inf)
    tail = np.where(covered, -np.inf, (code.k - code.n) * np.log(2) - energies)
    unlisted, total = np.logaddexp.reduce(tail), np.logaddexp.reduce(np.r_[listed, tail])
    with np.errstate(invalid="ignore"):
        return listed, tail, np.exp(np.array([unlisted, listed.max()]) - total)


@pytest.mark.parametrize("name", CODES)
@pytest.mark.parametrize("model", IN_ORDER)
def test_the_list_the_tail_and_every_bit_equal_brute_force(model, name):
    """The levels are the search's own choice. Given them, the rest follows from one threshold."""
    code, partial = CODES[name], 0
    words = all_words(code.n)
    member = codeword_mask(words, code.H)
    for energy, prior, energies in cases(model, code.n):
        marginals = bit_llrs(words, -energies)
        for checks, budget in (0, 1), (0, 9), (2, 3), (3, 12):
            out, work = search(code, energy, prior, checks, budget)
            (outcome,), (word,), (added,) = out
            assert_array_equal(work.chain.reference, marginals < 0)
            assert work.cover.weak.sum() == code.n - code.k - checks
            flips = words ^ work.chain.reference
            first = np.unpackbits(work.sums.first.view(np.uint8), count=code.n, bitorder="little")
            levels, first = total_levels(flips, work.cover.levels), (flips == first).all(axis=1)
            sets = [
                covered_set(code, levels <= threshold, member, first, energies)
                for threshold in range(LEVELS)
                if max((member & (levels <= threshold)).sum(), 1) == outcome["queries"] <= budget
            ]
            if np.isinf(sets[0][0]).all():  # The energy forbids every word of so short a list.
                continue
            chances = np.array([outcome["p_miss"], outcome["p_correct"]])
            listed, tail, expected = min(
                sets, key=lambda each: abs(np.log((each[2] + FLOORS) / (chances + FLOORS))).sum()
            )
            partial += np.isfinite(tail).any()
            assert_array_equal(word, words[listed.argmax()])
            assert_allclose(chances + FLOORS, expected + FLOORS, rtol=2e-3)
            expected = bit_llrs(words, np.logaddexp(listed, tail)) - marginals
            sure = abs(expected) > 500
            assert (added * np.sign(expected) > 400)[sure].all()
            assert_allclose(added[~sure], expected[~sure], atol=3e-3)
    assert partial >= 4  # Of the twelve sets, these left a tail.


@pytest.mark.parametrize("model", MODELS)
def test_with_a_small_eta_it_is_the_exact_decoder(model):
    code = codes.random_linear(15, 10, seed=2)
    decoder, exact = CoveredSOGRAND(code, eta=1e-9, max_queries=2000), ExactMAP(code)
    for energy, prior, _ in cases(model, code.n):
        out, expected = decoder.decode(energy, prior), exact.decode(energy, prior)
        assert out.p_miss <= 1e-9 and not out.exhausted
        assert_array_equal(out.word, expected.word)
        assert_allclose(out.p_correct, expected.p_correct, rtol=1e-3)
        assert_allclose(out.app.clip(-8, 8), expected.app.clip(-8, 8), atol=2e-3)
