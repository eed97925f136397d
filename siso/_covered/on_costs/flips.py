"""Any energy as the cost of flipping bits of a reference word, the signs of the marginal LLRs.

A listing fills `kept` and `flipped`: for each bit, the cost (minus the log mass) of the listed
words that leave it and that flip it. `output` then adds the words that were not covered.
"""

from typing import NamedTuple

import numpy as np

from _tcsogrand.jit import borrowing, helper
from _tcsogrand.simd import (
    Rows,
    Vector,
    bits_of,
    load,
    minimum,
    splat,
    store,
    where,
)
from _tcsogrand.vector_math import exp, log_ratio, magnitude, rows_from, signed_by
from siso._models.windows import memory_terms
from siso._protocol.lanes import lane_order, lane_windows
from siso._protocol.weakest import SPARE_KEYS, sort_weakest

NEVER = 1e36  # A finite stand-in for an infinite cost, where one is subtracted.
# An LLR is cut down to this many nats plus that many times those that can matter. That changes no
# output, and keeps its own size from swallowing the digits of what the code adds to it.
_CUT_FROM, _CUT_TIMES = 500.0, 16.0


class Flips(NamedTuple):
    """The workspace. Past bit n - 1 come the table's two marks, and windows that cost nothing."""

    order: int
    keys: Rows
    marginals: Rows
    costs: Rows  # of flipping each bit, apart from the windows
    windows: Rows  # row i * 2^(m+1) + w: of the flips w in the window that ends at i
    barred: Rows  # +inf at the weak bits, which no flip outside may take, and 0 at the others
    kept: Rows
    flipped: Rows
    reach: Rows  # one row: the strongest |LLR| among the bits that are cheapest to flip together
    # As `windows`. Until the tail is summed, its even rows hold the LLR of each bit's flip given
    # the state before it.
    edges: Rows
    tails: Rows  # the tail's part of `kept` and of `flipped`, by turns
    scratch: Rows


@helper
def new_flips(room: Rows, llr: Rows, memory: Rows, flips: int, scratch: int) -> Flips:
    """Lay out a tail of more than `flips`, and `scratch` rows for a listing."""
    n, windows, order = len(llr), lane_windows(llr, memory), lane_order(llr, memory)
    size, table = n + SPARE_KEYS, (n + order + 2) * windows
    rows = rows_from(room, 8 * size + 2 * table + max(scratch, (n + 4) * (flips + 2) * windows))
    return Flips(
        order,
        rows[:size],
        rows[size : size + n],
        rows[2 * size : 3 * size],
        rows[8 * size : 8 * size + table],
        rows[3 * size : 4 * size],
        rows[4 * size : 5 * size],
        rows[5 * size : 6 * size],
        rows[size + n :],
        rows[8 * size + table :],
        rows[6 * size :],
        rows[8 * size + 2 * table :],
    )


@borrowing
def _by_flips(source: Rows, first: int, count: int, reference: Vector, target: Rows) -> None:
    """Copy `count` rows from `first`, so that row j is the one of the bits ``j ^ reference``."""
    for row in range(first, first + count):
        store(target, row, load(source, row))
    bit = 1
    while bit < count:
        swap = reference & bit != 0
        for pair in range(count >> 1):
            low = first + pair + (pair & -bit)
            a, b = load(target, low), load(target, low + bit)
            store(target, low, where(swap, b, a))
            store(target, low + bit, where(swap, a, b))
        bit <<= 1


@borrowing
def _fill_windows(llr: Rows, memory: Rows, work: Flips) -> None:
    """Fill `marginals`, `windows` and `edges`, and leave the memory's terms in `costs`."""
    n, windows, table = len(llr), 2 << work.order, memory
    if len(memory) == n:
        table = work.scratch[2 * n + 4 :][: 4 * n]
        for row in range(4 * n):
            store(table, row, load(memory, row >> 2) if 0 < row & 3 < 3 else splat(0.0))
    memory_terms(llr, table, work.scratch, work.costs)
    reference, states = splat(0), windows >> 1
    for i in range(n):
        marginal = load(llr, i) + load(work.costs, i)
        store(work.marginals, i, marginal)
        reference = (reference << 1 | bits_of(marginal) >> 31 & 1) & (windows - 1)
        first, after = i * windows, (i + 1) * states
        _by_flips(table, first, windows, reference, work.windows)
        _by_flips(work.scratch, after, states, reference, work.scratch)
        unflipped, alone = load(work.windows, first), signed_by(load(llr, i), bits_of(marginal))
        for window in range(0, windows, 2):
            stay, turn = load(work.windows, first + window), load(work.windows, first + window + 1)
            store(work.windows, first + window, stay - unflipped)
            store(work.windows, first + window + 1, turn - unflipped)
            stay += load(work.scratch, after + (window & states - 1))
            turn += load(work.scratch, after + (window + 1 & states - 1))
            store(work.edges, first + window, turn - stay + alone)
    for row in range(n * windows, len(work.windows)):
        store(work.windows, row, 0.0)


@borrowing(inline=False)
def prepare(llr: Rows, memory: Rows, matter: int, work: Flips) -> int:
    """Sort the `matter` weakest bits, which may be flipped together, and fill `work`.

    Returns the mask of a position in a key.
    """
    n = len(llr)
    if work.order:
        _fill_windows(llr, memory, work)
    for i in range(0 if work.order else n):
        store(work.marginals, i, load(llr, i))
        store(work.costs, i, 0.0)
        store(work.edges, 2 * i, magnitude(load(llr, i)))
    mask = sort_weakest(work.marginals, matter, work.keys)
    store(work.reach, 0, load(work.keys, min(matter, n) - 1))
    cut = load(work.reach, 0) * _CUT_TIMES + _CUT_FROM
    for i in range(n):
        marginal = load(work.marginals, i)
        sign, size = bits_of(marginal), minimum(magnitude(marginal), cut)
        cost = where(
            size < cut, signed_by(load(llr, i), sign), cut - signed_by(load(work.costs, i), sign)
        )
        store(work.costs, i, cost)
        store(work.marginals, i, signed_by(size, sign))
    for i in range(n + 2):
        store(work.barred, i, np.inf if i > n else 0.0)
        store(work.kept, i, np.inf)
        store(work.flipped, i, np.inf)
    store(work.costs, n, 0.0)
    store(work.costs, n + 1, 0.0)
    return mask


@borrowing
def weight_below(cost: Vector, least: Vector) -> Vector:
    """e^(least - cost), for a finite `least`; 0 beyond the range of a float32."""
    return where(cost - least < 87.0, exp(least - cost), 0.0)


@borrowing
def cost_of(weight: Vector, least: Vector) -> Vector:
    """The inverse of `weight_below`."""
    return where(weight > 0.0, least + log_ratio(splat(1.0), weight), np.inf)


@borrowing
def cost_without(whole: Vector, part: Vector) -> Vector:
    """The cost of a `whole` less a `part`, which loses digits if that is nearly all of it."""
    finite = minimum(whole, NEVER)
    return cost_of(1.0 - weight_below(part, finite), finite)


@borrowing
def any_of(costs: Rows, first: int, count: int) -> Vector:
    """The cost of any one of `count` rows from `first`."""
    least, weight = splat(NEVER), splat(0.0)
    for row in range(first, first + count):
        least = minimum(least, load(costs, row))
    for row in range(first, first + count):
        weight += weight_below(load(costs, row), least)
    return cost_of(weight, least)
