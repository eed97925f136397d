"""Algorithm 1 on 16 blocks at once, as a lane kernel (see `siso._protocol.lanes`).

All lanes query the same sets of reliability ranks, so no branch depends on the data. Weights and
tails come from each block's true energy. A word's mass starts at p times its ambient weight, with
p the code's density. Querying it takes that away, and adds the whole weight if it is a codeword.

That is the paper's subtraction, in float32. A lane in which it leaves too few digits is given up,
and so is memory that the ranking cannot follow.
"""

from typing import NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.jit import borrowing
from _tcsogrand.simd import (
    LANES,
    IntRows,
    Rows,
    Vector,
    fma,
    lanes_where,
    load,
    maximum,
    minimum,
    scatter,
    splat,
    store,
    where,
)
from _tcsogrand.vector_math import lane_mask, log_ratio, magnitude, signed_by
from siso._models.pairs import CHAIN_ROWS, LARGEST_LLR, STRONGEST_COUPLING, chain_marginals
from siso._protocol.lanes import LaneComponent
from siso._ranked.block import (
    TINY,
    Ranked,
    chain_masses,
    memoryless_masses,
    new_ranked,
    rank_bits,
    reliability,
)

_ROUNDING = 5e-7  # of a float32 sum, relative to its terms
_LEAST_LEFT = 2e-5  # of the starting mass, for the result to be trusted
_MAYBE_CLIPPED = LARGEST_LLR - 2 * STRONGEST_COUPLING  # Such a bit must not be overruled here.
# `integers` starts with these numbers.
_PARITY, _QUERIES, _DEPTH, _PAIRS, _RUNS, _HEADER = range(6)


def vector_component(
    columns: IntRows, parity: int, density: float, network: IntRows, runs: IntRows
) -> LaneComponent:
    """Pack the tables for `vector_lanes`. `columns` has the syndrome of each bit."""
    queries = 1 + (runs[:, 2] - runs[:, 1] - 1).sum()
    header = [parity, queries, runs[:, 0].max() + 1, network.size, runs.size]
    tables = np.concatenate([columns, network.ravel(), runs.ravel()])
    integers = np.concatenate([header, np.pad(tables, (0, len(tables) % 2)).view(np.int64)])
    return LaneComponent(vector_lanes, integers, np.array([density]))


class _Start(NamedTuple):
    """The reference word, and the lanes where an even and an odd set must also flip rank 0."""

    weight: Vector
    syndrome: Vector
    fix_even: Vector
    fix_odd: Vector


@borrowing
def _add(rows: Rows, row: int, value: Vector) -> None:
    store(rows, row, load(rows, row) + value)


@borrowing
def _bond(ranked: Ranked, a: int, b: int) -> Vector:
    """The factor for flipping both ranks, beyond the factors for each alone."""
    gap = load(ranked.places, b) - load(ranked.places, a)
    return where(
        gap == LANES,
        load(ranked.couplings, b),
        where(gap == -LANES, load(ranked.couplings, a), 1.0),
    )


@borrowing
def _query(
    ranked: Ranked, runs: IntRows, start: _Start, density: float, stack: IntRows, memory: bool
) -> tuple[Vector, Vector]:
    """Make all queries, updating `flipped`. Returns the change in the total mass, and S_q.

    Level d of `scratch` is about the current set of d ranks: the factor for adding each further
    rank (with memory), then its weight and its syndrome. `stack` holds the ranks.
    """
    n, levels, flipped = len(ranked.keys), ranked.scratch, ranked.flipped
    syndromes, stride = levels.view(np.int32), n + 2 if memory else 2
    fixed = start.fix_even
    weight = start.weight * where(fixed, load(ranked.weights, 0), 1.0)
    syndrome = start.syndrome ^ where(fixed, load(ranked.columns, 0), 0)
    listed = where(syndrome == 0, weight, 0.0)
    change = fma(weight, -density, listed)
    on_first = where(fixed, change, 0.0)
    for run in range(len(runs) // 3):
        depth, last, end = (
            runs[np.uint64(3 * run)],
            runs[np.uint64(3 * run + 1)],
            runs[np.uint64(3 * run + 2)],
        )
        here = stride * (depth + 1) + 2
        above = here - stride
        weight, syndrome, first = start.weight, start.syndrome, load(ranked.weights, 0)
        if depth:
            factor = load(levels, above + last) if memory else load(ranked.weights, last)
            weight = maximum(load(levels, above - 1) * factor, TINY)
            syndrome = load(syndromes, above - 2) ^ load(ranked.columns, last)
            stack[np.uint64(depth - 1)] = last
            if memory:
                first = load(levels, above) * _bond(ranked, last, 0)
        store(levels, here - 1, weight)
        store(syndromes, here - 2, syndrome)
        if memory:
            store(levels, here, first)
        fixed = start.fix_even if depth & 1 else start.fix_odd
        weight = maximum(weight * where(fixed, first, 1.0), TINY)
        syndrome ^= where(fixed, load(ranked.columns, 0), 0)
        gains = hits = splat(0.0)
        for rank in range(last + 1, end):
            factor = load(ranked.weights, rank)
            if memory:
                if depth:
                    factor = load(levels, above + rank) * _bond(ranked, last, rank)
                store(levels, here + rank, factor)
                factor = where(fixed, factor * load(levels, rank), factor)
            hit = where(load(ranked.columns, rank) == syndrome, factor, 0.0)
            gain = fma(factor, -density, hit)
            store(flipped, rank, fma(gain, weight, load(flipped, rank)))
            gains, hits = gains + gain, hits + hit
        gains *= weight
        for level in range(depth):
            _add(flipped, stack[np.uint64(level)], gains)
        change, listed = change + gains, fma(hits, weight, listed)
        on_first += where(fixed, gains, 0.0)
    _add(flipped, 0, on_first)
    return change, listed


@borrowing
def _too_strong(memory: Rows) -> int:
    """The lanes whose first-order coupling is beyond the vector search."""
    strongest = splat(0.0)
    for i in range(1, len(memory)):
        strongest = maximum(strongest, magnitude(load(memory, i)))
    return lanes_where(strongest > STRONGEST_COUPLING)


@borrowing
def _decode(
    header: Integers,
    tables: IntRows,
    density: float,
    llr: Rows,
    memory: Rows,
    ranked: Ranked,
    out: Rows,
) -> int:
    """Fill `out`, and return the lanes in which it can be trusted."""
    n, parity = len(llr), header[_PARITY]
    columns, network = tables[:n], tables[n : n + header[_PAIRS]]
    runs = tables[n + header[_PAIRS] :][: header[_RUNS]]
    stack, floors = ranked.scratch[-2:].view(np.int32).reshape(-1), ranked.scratch[-2 - n : -2]
    if len(memory):
        chain_marginals(llr, memory, ranked.scratch, out)
    syndrome, odd, low_bits = rank_bits(out if len(memory) else llr, columns, network, ranked)
    fix_even, fix_odd = odd * parity == 1, (odd ^ 1) * parity == 1
    if len(memory):
        reference, total = chain_masses(ranked, out[:n], low_bits, 1.0 - parity)
    else:
        ends = where(fix_even, 0.0, splat(1.0)), where(fix_odd, 0.0, splat(1.0))
        reference, total = memoryless_masses(ranked, low_bits, ends)
    for rank in range(n):
        mass = load(ranked.flipped, rank) * density
        store(ranked.flipped, rank, mass)
        store(floors, rank, fma(mass, _ROUNDING, TINY))
    start = _Start(reference, syndrome, fix_even, fix_odd)
    if len(memory):
        for rank in range(n):
            store(ranked.scratch, rank, _bond(ranked, 0, rank))
        change, listed = _query(ranked, runs, start, density, stack, True)
    else:
        change, listed = _query(ranked, runs, start, density, stack, False)
    ambient = total * density
    denominator = ambient + change
    floor = fma(ambient + listed, _ROUNDING, TINY)
    overruled = splat(0.0)
    for rank in range(n):
        mass = load(ranked.flipped, rank)
        app = log_ratio(maximum(denominator - mass, floor), maximum(mass, load(floors, rank)))
        given = reliability(ranked, rank, low_bits)
        overruled = maximum(overruled, where(app < 1.0, given, 0.0))
        gain = app - given
        scatter(out, load(ranked.places, rank), signed_by(gain, load(ranked.keys, rank) << 31))
    store(out, n, minimum(maximum(denominator - listed, floor) / denominator, 1.0))
    precise = denominator > fma(ambient, _LEAST_LEFT, TINY / _ROUNDING)
    return lanes_where(precise & (overruled < _MAYBE_CLIPPED))


def vector_lanes(
    integers: Integers,
    reals: Reals,
    llr: Rows,
    memory: Rows,
    active: int,
    progress: float,
    out: Rows,
    room: Rows,
) -> None:
    n, settled = len(llr), 0
    wanted = active & ~_too_strong(memory) if len(memory) <= n else 0
    if wanted:
        levels = (integers[_DEPTH] + 2) * (n + 2 if len(memory) else 2)
        ranked = new_ranked(room, n, max((CHAIN_ROWS if len(memory) else 3) * n, levels) + n + 2)
        tables = integers[_HEADER:].view(np.int32)
        settled = wanted & _decode(integers, tables, reals[0], llr, memory, ranked, out)
    store(out, n + 1, where(lane_mask(settled), integers[_QUERIES], 0))
