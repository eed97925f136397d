"""Finding each lane's least reliable bits, with no branch that depends on the data."""

import numpy as np

from _tcsogrand.jit import borrowing
from _tcsogrand.simd import (
    LANES,
    Rows,
    Vector,
    bits_of,
    from_bits,
    lane_numbers,
    load,
    maximum,
    minimum,
    splat,
    store,
)
from _tcsogrand.vector_math import magnitude

SPARE_KEYS = 4  # rows past the last bit


@borrowing
def _position_mask(n: int) -> int:
    mask = 0
    while mask < n - 1:
        mask = mask << 1 | 1
    return mask


@borrowing(inline=False)
def sort_weakest(llr: Rows, count: int, keys: Rows) -> int:
    """Put the keys of the `count` weakest bits first, in order. Returns the mask of a position.

    A key is |LLR| with the position in its last digits. Each pass keeps the four least keys in
    registers, and leaves the others behind them.
    """
    n = len(llr)
    mask = _position_mask(n)
    for i in range(n):
        size = maximum(magnitude(load(llr, i)), 1e-30)  # A subnormal key may compare as zero.
        store(keys, i, from_bits(bits_of(size) & ~mask | i))
    for first in range(0, min(count, n), 4):
        a = b = c = d = splat(np.inf)
        for i in range(first, n):
            key = load(keys, i)
            a, key = minimum(a, key), maximum(a, key)
            b, key = minimum(b, key), maximum(b, key)
            c, key = minimum(c, key), maximum(c, key)
            d, key = minimum(d, key), maximum(d, key)
            store(keys, i, key)
        store(keys, first, a)
        store(keys, first + 1, b)
        store(keys, first + 2, c)
        store(keys, first + 3, d)
    return mask


@borrowing
def position_of(keys: Rows, rank: int, mask: int) -> Vector:
    return bits_of(load(keys, rank)) & mask


@borrowing
def place_of(position: Vector) -> Vector:
    """Where each lane's row `position` is, for `gather` and `scatter`."""
    return position * LANES + lane_numbers()
