"""The exact sum-product rule of a single parity check, as a lane kernel."""

import numpy as np

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.simd import Rows, bits_of, fma, load, maximum, minimum, splat, store, where
from _tcsogrand.vector_math import exp, log_ratio, magnitude, new_rows, signed_by
from siso._contract import LaneComponent

# Reliabilities are exact up to here. Beyond, the least of the others carries the rest, as in
# min-sum, which is then off by log(n) at most.
_LARGEST = 80.0
_TINY = 1e-37


def sum_product() -> LaneComponent:
    """The component. Its output is exact, so by default it is not scaled."""
    return LaneComponent(_parity_lanes, np.empty(0, np.int64), np.empty(0), scale=(1.0,))


def _parity_lanes(
    integers: Integers,
    reals: Reals,
    llr: Rows,
    memory: Rows,
    active: int,
    progress: float,
    out: Rows,
) -> None:
    n = len(llr)
    later = new_rows(3 * n)
    # The chance of an even and of an odd number of errors, unlike tanh, needs no subtraction.
    even, odd, signs = splat(1.0), splat(0.0), splat(0)
    least, second = splat(1e30), splat(1e30)
    for i in range(n - 1, -1, -1):
        size = magnitude(load(llr, i))
        least, second = minimum(least, size), minimum(second, maximum(least, size))
        signs ^= bits_of(load(llr, i))
        odds = exp(0.0 - minimum(size, _LARGEST))
        right = 1.0 / (1.0 + odds)
        store(out, i, odds)
        store(later, 3 * i, right)
        store(later, 3 * i + 1, even)
        store(later, 3 * i + 2, odd)
        even, odd = fma(odds, odd, even) * right, fma(odds, even, odd) * right
    even, odd = splat(1.0), splat(0.0)
    for i in range(n):
        odds, right = load(out, i), load(later, 3 * i)
        later_even, later_odd = load(later, 3 * i + 1), load(later, 3 * i + 2)
        others_even = fma(even, later_even, odd * later_odd)
        others_odd = maximum(fma(even, later_odd, odd * later_even), _TINY)
        weakest = where(magnitude(load(llr, i)) == least, second, least)
        size = log_ratio(others_even, others_odd) + maximum(weakest - _LARGEST, 0.0)
        store(out, i, signed_by(size, signs ^ bits_of(load(llr, i))))
        even, odd = fma(odds, odd, even) * right, fma(odds, even, odd) * right
    store(out, n, 0.0)
    store(out, n + 1, 0.0)
