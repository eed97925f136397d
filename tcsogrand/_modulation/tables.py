"""The energy of a chain of symbols as window costs over its bits.

With b bits a symbol and m symbols of memory the order is (m + 1) b - 1. A symbol's share of
(s^H Q s / 2 - Re s^H B r) / sigma^2 is charged at its last bit.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Reals


def symbol_table(points: NDArray[Any], bands: Reals, matched: NDArray[Any], count: int) -> Reals:
    """The costs (..., count, windows) of the first `count` bits. The others are known zeros.

    ``bands[..., d, i]`` is Q[i, i - d], and `matched` (..., symbols) is B r, both over sigma^2.
    """
    bits, span = len(points).bit_length() - 1, bands.shape[-2]
    window = np.arange(1 << span * bits)
    symbols = points[window >> bits * np.arange(span)[:, None] & len(points) - 1]
    products = (symbols[0].conj() * symbols).real
    products[0] /= 2
    own = -(matched[..., None] * points.conj()).real
    costs = np.swapaxes(bands, -1, -2) @ products + np.tile(own, len(window) // len(points))
    table = np.zeros((*costs.shape[:-2], count, len(window)))
    whole, padding = count // bits, costs.shape[-2] * bits - count
    table[..., bits - 1 :: bits, :] = costs[..., :whole, :]
    if padding and count:
        table[..., -1, :] += costs[..., -1, window << padding & len(window) - 1]
    return table
