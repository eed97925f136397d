"""A table of up to two flips in mild first-order memory, on probabilities, for message passing.

Relative to the signs of the marginal LLRs, a word costs what each of its flips costs alone, plus a
coupling for each two that are next to each other. So the list is that of `probability_list`, with
the couplings in `inside`. The tail is a forward-backward pass over (flips outside, parity, last bit
flipped).
"""

from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.jit import borrowing
from _tcsogrand.simd import (
    LANES,
    Rows,
    Vector,
    bits_of,
    first_lane,
    flush_subnormals,
    fma,
    from_bits,
    gather,
    lanes_where,
    load,
    lowest_bit,
    maximum,
    minimum,
    scatter,
    splat,
    store,
    where,
)
from _tcsogrand.vector_math import log_ratio, rows_from, signed_by
from siso._covered.on_probabilities.probability_list import (
    CHOSEN,
    ENTRY_ROWS,
    FLIPPED,
    HIGH,
    INSIDE,
    KEPT,
    LOW,
    OWN_ROWS,
    POSITION,
    WEAK_ROWS,
    WEIGHT,
    ProbabilityList,
    Sums,
    kept_outside,
    lay_list,
    list_rows,
    look_up,
    settling_position,
    start_list,
    sum_list,
)
from siso._covered.on_probabilities.rescaling import (
    LARGEST_COST,
    decode_rescaled,
    in_range,
    rescaling_rows,
    weight_of,
)
from siso._covered.packed.settings import settings_of
from siso._covered.packed.table import Table, lookups, table_of, terminal_betas
from siso._models.pairs import chain_terms
from siso._protocol.lanes import P_MISS, QUERIES
from siso._protocol.weakest import is_weak, place_of, position_of, sort_weakest

# Of a weak bit: its cost, and its couplings to the bits before and after it.
_COST, _BEFORE, _AFTER = OWN_ROWS
_FAR = -2 * LANES  # a place that is next to none
# The rows of a stage. _KEEP, _FLIP and _BETA have two each, for an even and an odd parity.
_KEEP, _FLIP, _STAGE_ROWS = 0, 2, 4  # after the forward pass
_BETA, _KEPT_TAIL, _FLIPPED_TAIL = 0, 2, 3  # after the backward pass

Pair = tuple[Vector, Vector]


class _Chain(NamedTuple):
    """The rest of the workspace. The first six have a row for each bit, and two more."""

    marginals: Rows
    excess: Rows  # of a flip's cost over |marginal|
    costs: Rows  # of each flip alone
    alone: Rows  # its weight
    couplings: Rows  # to the bit before
    ties: Rows  # their weights
    subsets: Rows  # the cost of each set of weak bits
    stages: Rows  # of the tail, by the count of flips outside and then by bit


def first_order_lanes(
    integers: Integers,
    reals: Reals,
    llr: Rows,
    memory: Rows,
    active: int,
    progress: float,
    out: Rows,
    room: Rows,
) -> None:
    """The lane kernel."""
    n, settings, mode = len(llr), settings_of(reals, progress), flush_subnormals(-1)
    table = table_of(integers, settings, n)
    rows = rows_from(room, _chain_rows(table, n) + list_rows(table, n) + rescaling_rows(n))
    done = _decode(table, settings, llr, memory, rows, out)
    if active & ~done:
        decode_rescaled(_decode, table, settings, llr, memory, done, rows, out)
    store(out, n + QUERIES, lookups(table))
    flush_subnormals(mode)


@borrowing
def _chain_rows(table: Table, n: int) -> int:
    return 6 * (n + 2) + (1 << table.weak) + _STAGE_ROWS * n * (table.flips + 2)


@borrowing
def _fill_costs(table: Table, llr: Rows, coupling: Rows, chain: _Chain) -> tuple[Vector, Vector]:
    """Fill the rows by bit. Returns the reference's syndrome, and its parity in the sign bit."""
    n, syndrome, parity, sign = len(llr), splat(0), splat(0), splat(0)
    chain_terms(llr, coupling, chain.stages, chain.excess)
    for i in range(n):
        marginal = load(llr, i) + load(chain.excess, i)
        store(chain.marginals, i, marginal)
        turned, sign = sign ^ bits_of(marginal), bits_of(marginal)
        store(chain.couplings, i, signed_by(load(coupling, i) * -2.0, turned))
        square = load(chain.stages, i) * load(chain.stages, i)  # exp(-2 coupling)
        store(chain.ties, i, where(turned < 0, square, 1.0 / square))
        syndrome ^= sign >> 31 & table.columns[i]
        parity ^= sign
    store(chain.ties, 0, 1.0)
    store(chain.couplings, 0, 0.0)
    store(chain.couplings, n, 0.0)
    store(chain.couplings, n + 1, 0.0)
    for i in range(n):
        sign = bits_of(load(chain.marginals, i))
        sides = (load(chain.couplings, i) + load(chain.couplings, i + 1)) * -0.5
        cost = minimum(signed_by(load(llr, i), sign) + sides, LARGEST_COST)
        store(chain.excess, i, sides - signed_by(load(chain.excess, i), sign))
        store(chain.costs, i, cost)
    for i in range(n):
        store(chain.alone, i, weight_of(load(chain.costs, i)))
    return syndrome, parity


@borrowing
def _bond_to(weak: Rows, row: int, place: Vector) -> Vector:
    """Between a flip at `place` and one of the weak bit whose rows start at `row`."""
    gap = place - place_of(bits_of(load(weak, row + POSITION)))
    before = where(gap == -LANES, load(weak, row + _BEFORE), 0.0)
    return where(gap == LANES, load(weak, row + _AFTER), before)


@borrowing
def _weigh_subsets(table: Table, mask: int, work: ProbabilityList, chain: _Chain) -> None:
    """Fill the rows of the weak bits, and the costs of their subsets."""
    costs = chain.subsets
    store(costs, 0, 0.0)
    for rank in range(table.weak):
        position, row, half = position_of(work.keys, rank, mask), WEAK_ROWS * rank, 1 << rank
        store(work.weak, row + POSITION, from_bits(position))
        store(work.weak, row + WEIGHT, 1.0)
        store(work.weak, row + _COST, gather(chain.costs, place_of(position)))
        store(work.weak, row + _BEFORE, gather(chain.couplings, place_of(position)))
        store(work.weak, row + _AFTER, gather(chain.couplings, place_of(position) + LANES))
        store(costs, half, load(work.weak, row + _COST))
        for earlier in range(rank):  # What this flip adds to a subset doubles in the same way.
            pair_factor = _bond_to(work.weak, WEAK_ROWS * earlier, place_of(position))
            for subset in range(half, half + (1 << earlier)):
                store(costs, subset + (1 << earlier), load(costs, subset) + pair_factor)
        for subset in range(half):
            store(costs, half + subset, load(costs, half + subset) + load(costs, subset))


@borrowing
def _weigh_entries(table: Table, filled: int, work: ProbabilityList, chain: _Chain) -> None:
    """Give each entry the weight of its weak bits and of all its couplings."""
    first, pairs, weak = place_of(settling_position(table, work)), table.flips > 1, work.weak
    for row in range(0, filled, ENTRY_ROWS):
        low, high = bits_of(load(work.entries, row + LOW)), bits_of(load(work.entries, row + HIGH))
        chosen = bits_of(load(work.entries, row + CHOSEN))
        x, y = where(low == first, _FAR, low), where(high == first, _FAR, high)
        subset = first_lane(chosen) & ~table.settles
        cost = load(chain.subsets, subset)
        if table.settles:
            couplings = _bond_to(weak, 0, x)
            if pairs:
                couplings += _bond_to(weak, 0, y)
            cost = where(chosen & 1 == 1, load(chain.subsets, subset + 1) + couplings, cost)
        while subset:
            lowest, subset = WEAK_ROWS * lowest_bit(subset), subset & subset - 1
            cost += _bond_to(weak, lowest, x)
            if pairs:
                cost += _bond_to(weak, lowest, y)
        if pairs and lanes_where(y - x == LANES):
            cost += where(y - x == LANES, gather(chain.couplings, high), 0.0)
        store(work.entries, row + INSIDE, maximum(cost, -LARGEST_COST))
    for row in range(INSIDE, filled, ENTRY_ROWS):
        store(work.entries, row, weight_of(load(work.entries, row)))


@borrowing
def _forward(n: int, count: int, is_last: bool, work: ProbabilityList, chain: _Chain) -> None:
    """Fill the stages of one count with the mass that goes on to keep a bit, and to flip it."""
    stages, fewer = (
        chain.stages[_STAGE_ROWS * n * count :],
        chain.stages[_STAGE_ROWS * n * max(count - 1, 0) :],
    )
    kept_even = splat(0.0 if count else 1.0)
    kept_odd = flipped_even = flipped_odd = splat(0.0)
    for i in range(n):
        row, tie, outside = _STAGE_ROWS * i, load(chain.ties, i), load(work.weights, i)
        even, odd = fma(flipped_even, tie, kept_even), fma(flipped_odd, tie, kept_odd)
        kept_even, kept_odd = kept_even + flipped_even, kept_odd + flipped_odd
        store(stages, row + _KEEP, kept_even)
        store(stages, row + _KEEP + 1, kept_odd)
        store(stages, row + _FLIP, even)
        store(stages, row + _FLIP + 1, odd)
        stays = load(chain.alone, i) if is_last else load(chain.alone, i) - outside
        if count:
            flipped_even = fma(odd, stays, load(fewer, row + _FLIP + 1) * outside)
            flipped_odd = fma(even, stays, load(fewer, row + _FLIP) * outside)
        else:
            flipped_even, flipped_odd = odd * stays, even * stays


@borrowing
def _backward(
    n: int, count: int, is_last: bool, ends: Pair, work: ProbabilityList, chain: _Chain
) -> Vector:
    """Replace the stages of one count by what the next lower one needs. Returns beta_0 if even.

    That is beta after a flip of each bit, and the bit's tails, summed from this count on.
    """
    stages, more = (
        chain.stages[_STAGE_ROWS * n * count :],
        chain.stages[_STAGE_ROWS * n * (count + 1) :],
    )
    kept_even, kept_odd = flipped_even, flipped_odd = ends
    for i in range(n - 1, -1, -1):
        row, even, odd = _STAGE_ROWS * i, flipped_odd, flipped_even  # beta after flipping bit i
        kept = flipped = splat(0.0)
        if not is_last:
            weak = load(work.weights, i) == 0.0
            even = where(weak, even, load(more, row + _BETA + 1))
            odd = where(weak, odd, load(more, row + _BETA))
            kept, flipped = load(more, row + _KEPT_TAIL), load(more, row + _FLIPPED_TAIL)
        kept = fma(load(stages, row + _KEEP), kept_even, kept)
        kept = fma(load(stages, row + _KEEP + 1), kept_odd, kept)
        flipped = fma(load(stages, row + _FLIP), even, flipped)
        flipped = fma(load(stages, row + _FLIP + 1), odd, flipped)
        store(stages, row + _BETA, flipped_even)
        store(stages, row + _BETA + 1, flipped_odd)
        store(stages, row + _KEPT_TAIL, kept)
        store(stages, row + _FLIPPED_TAIL, flipped)
        weight = load(chain.alone, i)
        tied = weight * load(chain.ties, i)
        flipped_even, flipped_odd = fma(even, tied, kept_even), fma(odd, tied, kept_odd)
        kept_even, kept_odd = fma(even, weight, kept_even), fma(odd, weight, kept_odd)
    return kept_even


@borrowing
def _sum_tail(n: int, flips: int, ends: Pair, work: ProbabilityList, chain: _Chain) -> Vector:
    """Leave each bit's tails in the stages of count 0, and return the whole tail.

    A pass takes one count at a time, so that its masses stay in registers.
    """
    _forward(n, 0, False, work, chain)
    for count in range(1, flips + 1):
        _forward(n, count, False, work, chain)
    _forward(n, flips + 1, True, work, chain)
    tail = _backward(n, flips + 1, True, ends, work, chain)
    for count in range(flips, -1, -1):
        tail = _backward(n, count, False, (splat(0.0), splat(0.0)), work, chain)
    return tail


@borrowing
def _write_llrs(n: int, sums: Sums, work: ProbabilityList, chain: _Chain, out: Rows) -> Vector:
    """Add the list to each bit's tails. Returns the least mass that was used."""
    least, place = splat(1.0), place_of(splat(0))
    for i in range(n):
        weight, weak = load(chain.alone, i), load(work.weights, i) == 0.0
        flipped, row = load(work.flipped, i), _STAGE_ROWS * i
        kept = where(weak, load(work.keys, i), kept_outside(sums, place, weight * flipped, True))
        kept += load(chain.stages, row + _KEPT_TAIL)
        flipped += load(chain.stages, row + _FLIPPED_TAIL)
        store(chain.stages, row + _KEPT_TAIL, kept)
        store(chain.stages, row + _FLIPPED_TAIL, flipped)
        usable = minimum(kept, where(weak, flipped * weight, flipped))
        least, place = minimum(least, where(flipped < np.inf, usable, 0.0)), place + LANES
    for i in range(n):  # Short loops overlap better than one long one.
        row = _STAGE_ROWS * i
        ratio = log_ratio(
            load(chain.stages, row + _KEPT_TAIL), load(chain.stages, row + _FLIPPED_TAIL)
        )
        store(out, i, signed_by(ratio + load(chain.excess, i), bits_of(load(chain.marginals, i))))
    return least


@borrowing(inline=False)
def _decode(table: Table, settings: Any, llr: Rows, coupling: Rows, rows: Rows, out: Rows) -> int:
    """Fill `out` as a lane kernel does. Returns the lanes in which it is right."""
    n, size = len(llr), len(llr) + 2
    chain = _Chain(
        rows[:n],
        rows[size:],
        rows[2 * size :],
        rows[3 * size :],
        rows[4 * size :],
        rows[5 * size :],
        rows[6 * size :],
        rows[6 * size + (1 << table.weak) :],
    )
    work = lay_list(table, n, rows[_chain_rows(table, n) :])
    syndrome, parity = _fill_costs(table, llr, coupling, chain)
    mask = sort_weakest(chain.marginals, table.weak, work.keys)
    for i in range(n):
        weak = is_weak(load(chain.marginals, i), i, mask, table.weak, work.keys)
        store(work.weights, i, where(weak, 0.0, load(chain.alone, i)))
        store(work.flipped, i, 0.0)
    _weigh_subsets(table, mask, work, chain)
    start_list(table, syndrome, work)
    filled = look_up(table, work)
    _weigh_entries(table, filled, work, chain)
    sums = sum_list(table, filled, False, work)
    for row in range(0, WEAK_ROWS * table.weak, WEAK_ROWS):
        place = place_of(bits_of(load(work.weak, row + POSITION)))
        own = weight_of(load(work.weak, row + _COST))
        scatter(work.keys, place, load(work.weak, row + KEPT))
        scatter(work.flipped, place, load(work.weak, row + FLIPPED) / own)
    ends = terminal_betas(table, settings.density, parity)
    unlisted = _sum_tail(n, table.flips, ends, work, chain)
    least = _write_llrs(n, sums, work, chain, out)
    store(out, n + P_MISS, unlisted / (sums.listed + unlisted))
    return in_range(least, sums.listed + unlisted)
