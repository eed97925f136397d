"""Choosing the checks with the highest scores, without sorting them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.jit import kernel

_STRIDE = 1_000_000_007  # A prime, so that it visits every score, and sorted ones out of order.


@kernel
def choose_largest(scores: NDArray[Any], count: int, chosen: NDArray[np.bool_]) -> None:
    """Set `chosen` to True at the `count` largest `scores`, and leave the rest as it is.

    It is for a `compiled_schedule`, where it is several times faster than sorting. Of equal scores
    the first ones are taken, and NaN is never taken.

    >>> chosen = np.zeros(4, bool)
    >>> choose_largest(np.array([0.5, 2.0, 0.1, 0.5]), 2, chosen)
    >>> chosen.tolist()
    [True, True, False, False]
    """
    n = len(scores)
    if n != len(chosen):
        raise ValueError("choose_largest needs one score for each element of chosen")
    if not n or count <= 0:
        return
    # Each score between the bounds is tried as a pivot. Fewer than `count` scores exceed `least`,
    # namely `above` of them, and at least `count` exceed `too_low`.
    least, too_low, above, has_least, has_low = scores[0], scores[0], 0, False, False
    at, stride = 0, _STRIDE % n
    for _ in range(n):
        at = at + stride - n * (at + stride >= n)
        pivot = scores[np.uint64(at)]
        if ((pivot < least) | ~has_least) & ((pivot > too_low) | ~has_low) & (pivot == pivot):
            larger = np.int32(0)
            for i in range(n):
                larger = np.int32(larger + (scores[i] > pivot))
            if larger < count:
                least, above, has_least = pivot, int(larger), True
                if above + 1 == count:
                    break
            else:
                too_low, has_low = pivot, True
    for i in range(n):
        chosen[i] |= scores[i] > least
    for i in range(n):
        if scores[i] == least:
            chosen[i], above = True, above + 1
            if above >= count:
                break
