"""Exact weight distributions, from all the words of a code or of its dual."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from _tcsogrand.arguments import Integers
from _tcsogrand.jit import kernel
from _tcsogrand.simd import lowest_bit
from codes._algebra import gf2
from codes._linear import LinearCode

_MOST_STEPS = 1 << 29  # words times their 64-bit parts: a second or two


@intrinsic
def bit_count(_: Any, bits: Any) -> Any:
    """The number of set bits of a 64-bit word, as a signed integer."""
    return types.int64(types.uint64), lambda _, builder, __, values: builder.ctpop(values[0])


def can_walk(dimension: int, n: int) -> bool:
    """Whether 2^dimension words of n bits are few enough to visit."""
    return -(-n // 64) << dimension <= _MOST_STEPS


def least_weight(code: LinearCode) -> tuple[int, int] | None:
    """The minimum distance and how many words have it; None if that would take too long."""
    n, k = code.n, code.k
    if not can_walk(min(k, n - k), n):
        return None
    if k <= n - k:
        counts = _distribution(code.G)
        distance = int(np.flatnonzero(counts)[1])
        return distance, int(counts[distance])
    dual = {j: int(count) for j, count in enumerate(_distribution(code.independent_H)) if count}
    # MacWilliams: A_w = 2^(k - n) sum_j B_j K_w(j), with the Krawtchouk polynomials K_w.
    sums = (sum(b * _krawtchouk(n, w, j) for j, b in dual.items()) for w in range(1, n + 1))
    return next((w, total >> (n - k)) for w, total in enumerate(sums, start=1) if total)


def words_of_weight(code: LinearCode, weight: int, count: int) -> Integers:
    """The supports (count, weight) of all words of one weight, for a code that `can_walk`."""
    rows = gf2.pack(code.G)
    found = np.empty((count, rows.shape[1]), np.uint64)
    _walk(rows, np.zeros(code.n + 1, np.int64), weight, found)
    return np.nonzero(gf2.unpack(found, code.n))[1].reshape(count, weight)


def _distribution(basis: Any) -> Integers:
    rows, counts = gf2.pack(basis), np.zeros(basis.shape[1] + 1, np.int64)
    _walk(rows, counts, -1, rows[:0].copy())
    return counts


def _krawtchouk(n: int, w: int, j: int) -> int:
    return sum((-1) ** i * math.comb(j, i) * math.comb(n - j, w - i) for i in range(w + 1))


@kernel
def _walk(rows: np.ndarray, counts: Integers, wanted: int, found: np.ndarray) -> None:
    """Count the sums of packed rows by weight, in Gray order. Keep those of the `wanted` weight."""
    word = np.zeros(rows.shape[1], np.uint64)
    counts[0] = 1
    for step in range(1, 1 << len(rows)):
        row, weight = lowest_bit(step), 0
        for part in range(len(word)):
            word[part] ^= rows[row, part]
            weight += bit_count(word[part])
        if weight == wanted:
            for part in range(len(word)):
                found[counts[weight], part] = word[part]
        counts[weight] += 1
