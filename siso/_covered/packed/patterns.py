"""Every pattern of a few flips, sorted by its syndrome."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.simd import IntRows


def pattern_count(n: int, flips: int, settles: bool) -> int:
    """The patterns of up to `flips`. With `settles`, only weights of that parity count."""
    return sum(math.comb(n, weight) for weight in range(flips, -1, -1 - settles))


def by_syndrome(columns: NDArray[Any], flips: int, settles: bool) -> tuple[NDArray[Any], IntRows]:
    """The syndromes (parts, count) and the patterns (count, flips), sorted by the first part.

    `columns` (parts, n) holds the syndrome of each bit. Position n fills up a lighter pattern.
    """
    n = columns.shape[1]
    patterns = np.concatenate(
        [_subsets(n, weight, flips) for weight in range(flips, -1, -1 - settles)]
    )
    syndromes = np.bitwise_xor.reduce(np.pad(columns, ((0, 0), (0, 1)))[:, patterns.T], axis=1)
    order = np.argsort(syndromes[0], kind="stable")
    return syndromes[:, order], patterns[order]


def _subsets(n: int, weight: int, width: int) -> IntRows:
    """All sets of `weight` positions, as rows filled up with n to that `width`."""
    sets = np.full((1, 1), -1, np.int32)
    for later in range(weight - 1, -1, -1):
        choices = n - later - 1 - sets[:, -1]
        sets = sets.repeat(choices, axis=0)
        step = np.arange(len(sets)) - (np.cumsum(choices) - choices).repeat(choices)
        sets = np.column_stack([sets, (sets[:, -1] + 1 + step).astype(np.int32)])
    return np.pad(sets[:, 1:], ((0, 0), (0, width - weight)), constant_values=n)
