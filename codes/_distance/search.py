"""Light codewords by Lee and Brickell's method.

Under a random information set, it tries each word that has one or two information bits. A given
word of weight w is among those with a chance that falls steeply with w.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers
from _tcsogrand.jit import borrowing, kernel
from _tcsogrand.simd import lowest_bit
from codes._algebra import gf2
from codes._distance.weights import bit_count

LONGEST = 12_000  # bits. Beyond them a search has time for a handful of information sets.
_WORK, _OVERHEAD = 2e9, 2e5  # in operations on 64 bits: about two seconds in all, and for each set
_ROOM = 1 << 22  # for the bits of the words found
_MEETINGS = 12  # of each word on average, after which one in 160,000 is left
#: Words that were met this often in all are taken for the lightest, and tell how many there are.
ENOUGH = 20


class Hits(NamedTuple):
    """The lightest words that a search has met, once for each time that it did."""

    supports: Integers  # (hits, weight), each row sorted
    expected: float  # how often it would meet any one word of that weight


def search(matrix: Any, effort: float, known: tuple[int, int] | None = None) -> Hits:
    """Search the code of a sparse H, perhaps for a `known` weight and number of words."""
    rows, n, rng = gf2.pack_sparse(matrix), matrix.shape[1], np.random.default_rng(0)
    rank = len(gf2.row_reduce(rows, np.arange(n)))
    rows, found = rows[:rank].copy(), np.empty(_ROOM + n, np.int64)
    state = np.array([known[0] if known else n, 0])
    work = _OVERHEAD + rank * (rank * rows.shape[1] / 4 + n) + (n - rank) ** 2 * (1 + rank / 256)
    sets = 0
    while rank < n and sets * work < effort * _WORK and state[1] < _ROOM:
        pivots = gf2.row_reduce(rows, rng.permutation(n))
        _try_pairs(rows, pivots, np.setdiff1d(np.arange(n), pivots, True), state, found)
        sets += 1
        if known and state[1] >= known[0] * (_MEETINGS * known[1] + ENOUGH):
            break
    weight, used = state.tolist()
    within = sum(math.comb(n - rank, i) * math.comb(rank, max(weight - i, 0)) for i in (1, 2))
    return Hits(np.sort(found[:used].reshape(-1, weight)), sets * (within / math.comb(n, weight)))


def tally(hits: Hits) -> tuple[Integers, int, bool]:
    """The distinct words, an estimate of how many there are, and whether it can be relied on."""
    from scipy.optimize import brentq

    words, times = np.unique(hits.supports, axis=0, return_counts=True)
    met, distinct = len(hits.supports), len(words)
    if met < ENOUGH or times.min() > 1:
        return words, distinct, met >= ENOUGH
    if met - distinct < min(ENOUGH**2, met / 4):
        return words, max(round(met / hits.expected), distinct), True
    # Of A words, `met` draws find A (1 - e^(-met / A)) different ones.
    count = brentq(lambda a: -a * math.expm1(-met / a) - distinct, distinct - 1, met**2)
    return words, max(round(count), distinct), True


@kernel
def _try_pairs(
    rows: np.ndarray, pivots: Integers, free: Integers, state: Integers, found: Integers
) -> None:
    """Add to `found` the words with one or two `free` bits and at most the weight ``state[0]``.

    ``state[1]`` is how much of `found` is in use. A lighter word empties it.
    """
    columns = np.zeros((len(free) + 1, len(rows) // 64 + 1), np.uint64)  # The last stays zero.
    for row in range(len(rows)):
        for i in range(len(free)):
            columns[i, row >> 6] |= np.uint64(gf2.bit_at(rows, row, free[i])) << np.uint64(row & 63)
    for i in range(len(free)):
        most = state[0]
        for j in range(i + 1, len(free) + 1):
            weight, part = 1 + (j < len(free)), 0
            while part < columns.shape[1] and weight <= most:
                weight += bit_count(columns[i, part] ^ columns[j, part])
                part += 1
            if weight <= most:
                if weight < most:
                    most = state[0] = weight
                    state[1] = 0
                if state[1] < _ROOM:
                    state[1] = _write(columns, pivots, free, i, j, found, state[1])


@borrowing
def _write(
    columns: np.ndarray, pivots: Integers, free: Integers, i: int, j: int, out: Integers, at: int
) -> int:
    """Write the support of the word with free bits i and j from `at` on. Returns where it ends."""
    for index in (i, j):
        if index < len(free):
            out[at], at = free[index], at + 1
    for part in range(columns.shape[1]):
        bits = columns[i, part] ^ columns[j, part]
        while bits:
            out[at], at = pivots[64 * part + np.int64(lowest_bit(bits))], at + 1
            bits &= bits - np.uint64(1)
    return at
