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
from _tcsogrand.vector_math import exp, log_ratio, rows_from, signed_by
from siso._covered.on_probabilities import counted
from siso._covered.on_probabilities.counted import Counted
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
_STAGE_ROWS = 2 * counted.ROWS


class _Chain(NamedTuple):
    """The rest of the workspace. The first six have a row for each bit, and two more."""

    marginals: Rows
    excess: Rows  # of a flip's cost over |marginal|
    costs: Rows  # of each flip alone
    alone: Rows  # its weight
    couplings: Rows  # to the bit before
    ties: Rows  # their weights
    subsets: Rows  # the cost of each set of weak bits
    stages: Rows  # of the forward pass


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
    return 6 * (n + 2) + (1 << table.weak) + _STAGE_ROWS * n


@borrowing
def _fill_costs(table: Table, llr: Rows, coupling: Rows, chain: _Chain) -> tuple[Vector, Vector]:
    """Fill the rows by bit. Returns the reference's syndrome, and its parity in the sign bit."""
    n, syndrome, parity, sign = len(llr), splat(0), splat(0), splat(0)
    chain_terms(llr, coupling, chain.stages, chain.excess)
    for i in range(n):
        marginal = load(llr, i) + load(chain.excess, i)
        store(chain.marginals, i, marginal)
        turned, sign = sign ^ bits_of(marginal), bits_of(marginal)
        store(chain.couplings, i, signed_by(load(coupling, i) * -2.0, turned) if i else splat(0.0))
        syndrome ^= sign >> 31 & table.columns[i]
        parity ^= sign
    store(chain.couplings, n, 0.0)
    store(chain.couplings, n + 1, 0.0)
    for i in range(n):
        sign, pair_factor = bits_of(load(chain.marginals, i)), load(chain.couplings, i)
        sides = (pair_factor + load(chain.couplings, i + 1)) * -0.5
        cost = minimum(signed_by(load(llr, i), sign) + sides, LARGEST_COST)
        store(chain.excess, i, sides - signed_by(load(chain.excess, i), sign))
        store(chain.costs, i, cost)
        store(chain.alone, i, weight_of(cost))
        store(chain.ties, i, exp(0.0 - pair_factor))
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
            couplings = _bond_to(weak, 0, x) + _bond_to(weak, 0, y)
            cost = where(chosen & 1 == 1, load(chain.subsets, subset + 1) + couplings, cost)
        while subset:
            lowest, subset = WEAK_ROWS * lowest_bit(subset), subset & subset - 1
            cost += _bond_to(weak, lowest, x)
            if pairs:
                cost += _bond_to(weak, lowest, y)
        if pairs and lanes_where(y - x == LANES):
            cost += where(y - x == LANES, gather(chain.couplings, high), 0.0)
        store(work.entries, row + INSIDE, weight_of(maximum(cost, -LARGEST_COST)))


@borrowing
def _forward(n: int, work: ProbabilityList, chain: _Chain) -> None:
    """A stage has the mass that goes on to keep its bit, and that to flip it, with the coupling."""
    kept, flipped = counted.unflipped(splat(1.0)), counted.unflipped(splat(0.0))
    for i in range(n):
        to_keep = counted.fused(flipped, splat(1.0), kept)
        to_flip = counted.fused(flipped, load(chain.ties, i), kept)
        counted.put(chain.stages, _STAGE_ROWS * i, to_keep)
        counted.put(chain.stages, _STAGE_ROWS * i + counted.ROWS, to_flip)
        kept, outside = to_keep, load(work.weights, i)
        flipped = counted.after_flip(to_flip, load(chain.alone, i) - outside, outside)


@borrowing
def _backward(
    n: int, ends: Counted, sums: Sums, work: ProbabilityList, chain: _Chain, out: Rows
) -> tuple[Vector, Vector]:
    """Write the LLRs. Returns the tail, and the least mass that was used."""
    if_kept, if_flipped, least, place = ends, ends, splat(1.0), place_of(splat(n))
    for i in range(n - 1, -1, -1):
        weight, weak = load(chain.alone, i), load(work.weights, i) == 0.0
        flipped, place = load(work.flipped, i), place - LANES
        kept = kept_outside(sums, place, weight * flipped, True)
        kept = where(weak, load(work.keys, i), kept)
        onward = counted.before_flip(if_flipped, weak)
        kept += counted.dot(chain.stages, _STAGE_ROWS * i, if_kept)
        flipped += counted.dot(chain.stages, _STAGE_ROWS * i + counted.ROWS, onward)
        added = log_ratio(kept, flipped) + load(chain.excess, i)
        store(out, i, signed_by(added, bits_of(load(chain.marginals, i))))
        least = minimum(least, minimum(kept, where(weak, flipped * weight, flipped)))
        least = where(flipped < np.inf, least, 0.0)
        if_flipped = counted.fused(onward, weight * load(chain.ties, i), if_kept)
        if_kept = counted.fused(onward, weight, if_kept)
    return if_kept[0][0], least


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
    _forward(n, work, chain)
    ends = counted.ends(table.flips, *terminal_betas(table, settings.density, parity))
    unlisted, least = _backward(n, ends, sums, work, chain, out)
    store(out, n + P_MISS, unlisted / (sums.listed + unlisted))
    return in_range(least, sums.listed + unlisted)
