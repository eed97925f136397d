"""The probability domain, and LLR rescaling for a block that is too strong for it.

Message passing needs no exact value of an LLR that large: it takes T f(L / T) for f(L).
"""

import math
from typing import Any

from _tcsogrand.jit import borrowing
from _tcsogrand.simd import Rows, Vector, lanes_where, load, maximum, minimum, splat, store, where
from _tcsogrand.vector_math import clip, exp, lane_mask, magnitude
from siso._covered.packed.table import Table
from siso._protocol.weakest import sort_weakest

LARGEST_COST = 87.0  # Its weight is the smallest normal float32.
_SMALLEST, _LARGEST = 1e-33, 1e33  # Masses between these have kept their digits.
# A lane out of range is scaled until its fourth weakest LLR is about that of an ordinary block.
_SCALE_RANK, _SCALED_TO = 4, 3.0
_COUPLING_SHARE = 1 / 4  # of the clip, so that two couplings cannot overturn a clipped bit


@borrowing
def weight_of(cost: Vector) -> Vector:
    return exp(0.0 - minimum(cost, LARGEST_COST))


@borrowing
def in_range(least: Vector, total: Vector) -> int:
    """The lanes whose masses, from `least` to `total`, have kept their digits."""
    return lanes_where((minimum(least, total) > _SMALLEST) & (total < _LARGEST))


@borrowing
def rescaling_rows(n: int) -> int:
    return 3 * n + 2


@borrowing
def decode_rescaled(
    decode: Any,
    table: Table,
    settings: Any,
    llr: Rows,
    coupling: Rows,
    done: int,
    rows: Rows,
    out: Rows,
) -> None:
    """Decode the lanes that are not `done` from smaller LLRs, and scale the output back up.

    The scale goes by a few weak bits, so that any number of known bits leaves it alone. The clip
    keeps t + 2 flips in range. What still fails has too many doubtful bits to say anything.
    """
    n, work = len(llr), rows[rescaling_rows(len(llr)) :]
    smaller, milder, result = rows[:n], rows[n : n + len(coupling)], rows[2 * n : 3 * n + 2]
    sort_weakest(llr, _SCALE_RANK, work)
    temperature = maximum(load(work, min(_SCALE_RANK, n) - 1) * (1 / _SCALED_TO), 1.0)
    bound, strongest = (
        (-math.log(_SMALLEST) - settings.redundancy - 1) / (table.flips + 2),
        splat(0.0),
    )
    if len(coupling):
        bound /= 1 + 2 * _COUPLING_SHARE
        for i in range(n):
            strongest = maximum(strongest, magnitude(load(coupling, i)))
        temperature = maximum(temperature, strongest / (bound * _COUPLING_SHARE))
        for i in range(n):
            store(milder, i, load(coupling, i) / temperature)
    for i in range(n):
        store(smaller, i, clip(load(llr, i) / temperature, bound))
    mended = lane_mask(decode(table, settings, smaller, milder, work, result))
    for i in range(n + 1):
        value = where(mended, load(result, i) * temperature if i < n else load(result, i), i == n)
        store(out, i, where(lane_mask(done), load(out, i), value))
