"""Each noise model as LLRs and a table of window costs (see `trellis` for the layout)."""

import numpy as np

from _tcsogrand.arguments import Reals
from _tcsogrand.processes import (
    check_order,
    stationary_law,
)


def precision_bands(rows: Reals) -> Reals:
    """Return ``bands[d, i] = Q[i, i - d]`` of Q = A^T A, where ``A[i, i - j] = rows[i, j]``."""
    n, width = rows.shape
    bands = np.zeros((width, n))
    for j in range(min(width, n)):
        for d in range(min(width, n) - j):
            bands[d, d : n - j] += rows[j + d :, j] * rows[j + d :, j + d]
    return bands


def coupling_table(bands: Reals) -> Reals:
    """Window costs of s^T Q s / 2 over BPSK symbols s: -2 Q[i, i - d] where two bits differ."""
    width = len(bands)
    window = np.arange(1 << width)
    differs = (window >> np.arange(width)[:, None] ^ window) & 1
    return -2 * np.einsum("di,dw->iw", bands, differs)


def markov_table(p_one: Reals, n: int) -> Reals:
    """Window costs, over noise bits, of a Markov chain that starts from its stationary law."""
    order = len(p_one).bit_length() - 1
    check_order(order, n)
    step = np.stack([1 - p_one, p_one], axis=-1).ravel()
    with np.errstate(divide="ignore"):
        table = np.tile(-np.log(step), (n, 1))
        # The first m bits are charged together, at the last of them that the block has.
        head = min(order, n)
        if head:
            first = stationary_law(p_one).reshape(1 << head, -1).sum(axis=1)
            table[:head] = 0
            table[head - 1, : 1 << head] = -np.log(first)
    return table
