"""The lightest words, against brute force, theorems and published counts."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import codes
from codes._distance.search import search, tally


def all_words(code):
    return code.encode(np.array(list(itertools.product([0, 1], repeat=code.k))))


def as_words(supports, n):
    words = np.zeros((len(supports), n), np.uint8)
    np.put_along_axis(words, supports, 1, axis=1)
    return words


def lightest_by_brute_force(words):
    weights = words.sum(axis=1)
    least = weights[weights > 0].min()
    return {tuple(np.flatnonzero(word)) for word in words[weights == least]}


@given(st.integers(1, 12), st.integers(1, 70), st.integers(0, 1000))
@settings(max_examples=25, deadline=None, derandomize=True)
def test_a_short_code_has_the_words_that_brute_force_finds(k, checks, seed):
    code = codes.random_linear(k + checks, k, seed=seed)
    expected, words = lightest_by_brute_force(all_words(code)), codes.lightest_words(code)
    assert words.exact
    assert (words.distance, words.count) == (len(min(expected)), len(expected))
    assert set(map(tuple, words.supports)) == expected


@pytest.mark.parametrize(
    ("notation", "distance", "count"),
    [
        ("spc(100)", 2, 100 * 99 // 2),
        ("hamming(255,247)", 3, 255 * 254 // 6),
        ("ebch(128,120)", 4, 128 * 127 * 126 // 24),
        ("golay(24)", 8, 759),
        ("reed_muller(2,6)", 16, 16 * 63 * 31 // 3 // 4),
    ],
)
def test_the_counts_of_theorems(notation, distance, count):
    code = codes.parse(notation)
    words = codes.lightest_words(notation)
    assert (words.distance, words.count, words.exact) == (distance, count, True)
    drawn = as_words(words.draw(50, seed=1), code.n)
    assert code.contains(drawn).all()
    assert (drawn.sum(axis=1) == distance).all()


def test_a_long_code_with_few_checks_lists_all_its_words():
    words = codes.lightest_words("ebch(64,57)")
    assert len(np.unique(words.supports, axis=0)) == words.count == 64 * 63 * 62 // 24


@pytest.mark.parametrize("notation", ["hamming(7,4)*spc(4)", "spc(3)*spc(4)*spc(3)"])
def test_a_product_draws_each_of_its_lightest_words_alike(notation):
    code = codes.parse(notation)
    expected, words = lightest_by_brute_force(all_words(code)), codes.lightest_words(code)
    drawn, times = np.unique(words.draw(400 * words.count, seed=1), axis=0, return_counts=True)
    assert words.exact
    assert words.count == len(expected)
    assert set(map(tuple, drawn)) == expected
    assert 300 < times.min() <= times.max() < 500


@pytest.mark.parametrize(
    ("notation", "distance", "count"),
    [
        ("reed_muller(3,7)", 16, 8 * 127 * 63 * 31 // (15 * 7 * 3) * 15),
        ("ebch(128,64)", 22, 243_840),
    ],
)
def test_a_search_estimates_the_count(notation, distance, count):
    words = codes.lightest_words(notation, effort=0.2)
    assert (words.distance, words.exact, words.settled) == (distance, False, True)
    assert words.count == pytest.approx(count, rel=0.1)
    assert "by search" in str(words)


def test_a_search_that_meets_few_words_says_so():
    words = codes.lightest_words("random_linear(400,200,seed=1)", effort=0.02)
    assert not words.settled
    assert str(words).startswith("at most")


def test_a_staircase_has_the_words_that_a_search_of_its_graph_finds():
    code = codes.staircase(codes.ebch(16, 11))
    n, words = code.n, codes.lightest_words(code)
    found = search(code.tanner(5).sparse_H[:, n : 3 * n], 0.1)
    supports, _, settled = tally(found)
    starting = {tuple(each) for each in supports if each[0] < n}
    assert settled
    assert (words.distance, words.count) == (supports.shape[1], len(starting))
    assert set(map(tuple, words.draw(20 * words.count, seed=1))) == starting


def test_a_convolutional_code_has_its_free_distance():
    code = codes.CoupledCode(2, [(codes.spc(5), [-4, -2, 0, -3, 1])])  # The (7, 5) code
    words = codes.lightest_words(code, effort=0.02)
    assert (words.distance, words.count, words.settled) == (5, 1, True)


@pytest.mark.parametrize(
    ("code", "options", "cause"),
    [
        ("ofec()", {}, "above the limit"),
        ("random_codebook(12,4,seed=1)", {}, "linear codes"),
        (codes.LinearCode(np.eye(3, dtype=int)), {}, "no word but zero"),
        ("spc(4)", {"effort": 0}, "effort"),
    ],
)
def test_what_cannot_be_searched_is_refused(code, options, cause):
    with pytest.raises(ValueError, match=cause):
        codes.lightest_words(code, **options)
