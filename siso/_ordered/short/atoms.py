"""The atoms of 16 blocks, ranked by their cost.

An *atom* is a path that leaves the reference and ends when it first rejoins it: a single flip, or
with memory a burst. A pattern is a set of atoms that do not overlap, and its energy is the sum of
their costs. The paths are the same in all lanes, and form a tree of *steps*. Their ranks differ.

Energies are compared as integers, so that a sum does not depend on its order.
"""

from typing import NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers
from _tcsogrand.jit import borrowing
from _tcsogrand.simd import (
    LANES,
    DoubleRows,
    IntRows,
    Vector,
    bits_of,
    from_bits,
    gather,
    lane_numbers,
    lanes_where,
    load,
    maximum,
    minimum,
    scatter,
    splat,
    store,
    to_double,
    to_int,
    where,
)
from _tcsogrand.vector_math import sort_rows
from siso._ordered.short.trellis import Trellis

RANK_BITS = 13
MOST_STEPS = (1 << RANK_BITS) - 4
# The energy of a round's reach, and one that is beyond it. Seven of those still fit in 32 bits.
REACH, NEVER = 1 << 28, 17 << 24
# Without memory, in an even code, the cheapest atom is in no set: it is flipped whenever that makes
# the word even, and has the rank SETTLING. The rank EMPTY flips nothing. The others follow.
SETTLING, EMPTY, FIRST = range(3)
_FARTHEST = 200.0  # nats; a search that must go further is not short
_TINY = 1e-30
_MARGIN = 1 + 1e-6  # on a reach, so that patterns that tie with it are within it
_SHARES = np.array([0.6, _MARGIN**2])
_STEP_BITS = (1 << RANK_BITS) - 1
# The columns of `Atoms.steps`. POSITION is that of the step's edge, and WINDOW its flips.
_PARENT, _START, _POSITION, _WINDOW, _SYNDROME, _FIELDS = range(6)


class Atoms(NamedTuple):
    """The workspace: rows by step, and then rows by rank."""

    steps: IntRows
    step_costs: DoubleRows
    step_weights: DoubleRows
    step_masses: DoubleRows
    keys: DoubleRows  # a cost, with the step in its last bits
    places: IntRows  # step * 16 + lane
    costs: IntRows
    weights: DoubleRows
    syndromes: IntRows
    starts: IntRows  # with memory, the first and the last position
    ends: IntRows
    masses: DoubleRows  # of the patterns that hold the atom, less what the tail has counted


@borrowing
def _key(cost: Vector, step: int) -> Vector:
    return from_bits(bits_of(maximum(cost, _TINY)) & ~_STEP_BITS | step)


@borrowing
def _cost_of(key: Vector) -> Vector:
    return from_bits(bits_of(key) & ~_STEP_BITS)


@borrowing
def _reach(keys: DoubleRows, sizes: Integers) -> Vector:
    """An energy that holds about as many patterns as d atoms out of the cheapest `sizes[d - 1]`."""
    reach, total, taken = to_double(_FARTHEST), to_double(0.0), 0
    for d in range(len(sizes), 0, -1):
        if sizes[d - 1] > len(keys):
            break
        while taken < sizes[d - 1]:
            total, taken = total + _cost_of(load(keys, taken)), taken + 1
        reach = minimum(reach, total * (d / taken))
    return reach


@borrowing
def _set_step(atoms: Atoms, step: int, values: tuple[int, int, int, int, int]) -> None:
    for field in range(_FIELDS):
        atoms.steps[step, field] = values[field]


@borrowing
def _grow_bursts(
    trellis: Trellis, columns: IntRows, atoms: Atoms, reach: Vector
) -> tuple[int, int]:
    """Extend the first steps to all atoms within `reach`. Returns the steps and the keys used."""
    n, costs, weights = len(trellis.llr), atoms.step_costs, atoms.step_weights
    windows, step, steps, count = len(trellis.costs) // n, 0, n, 0
    own = splat(0)
    while step < steps:
        i, window = atoms.steps[step, _POSITION] + 1, atoms.steps[step, _WINDOW]
        window = 2 * window & windows - 1
        if not window or i == n:
            # Each lane keeps its own atoms, and the rows below the most of them are filled up.
            is_near, filler = load(costs, step) <= reach, _key(to_double(1 / _TINY), 0)
            store(atoms.keys, count, filler)
            key = where(is_near, _key(load(costs, step), step), filler)
            scatter(atoms.keys, own * LANES + lane_numbers(), key)
            own += is_near
            count += lanes_where(own > count) != 0
        elif steps + 2 > len(costs):
            return 0, 0
        else:
            for flip in range(2):
                row, syndrome = i * windows + window + flip, atoms.steps[step, _SYNDROME]
                cost = load(costs, step) + load(trellis.costs, row)
                store(costs, steps, cost)
                store(weights, steps, load(weights, step) * load(trellis.weights, row))
                start, syndrome = atoms.steps[step, _START], syndrome ^ columns[i] * flip
                _set_step(atoms, steps, (step, np.int64(start), i, window + flip, syndrome))
                steps += lanes_where(cost <= reach) != 0
        step += 1
    return steps, count


@borrowing(inline=False)
def rank_atoms(
    trellis: Trellis,
    columns: IntRows,
    settles: int,
    sizes: Integers,
    wanted: Vector,
    least: Vector,
    atoms: Atoms,
) -> tuple[int, int, Vector]:
    """Rank the atoms of the `wanted` lanes, with `REACH` at an energy that suits the `sizes`.

    Returns the numbers of steps and of ranks, which are 0 if the steps do not fit. Then comes that
    energy, which is `least` or more.
    """
    n, keys = len(trellis.llr), atoms.keys
    windows, steps, count = len(trellis.costs) // n, n, n
    for i in range(n):  # The cost of a first step is that of the cheapest atom that starts there.
        _set_step(atoms, i, (-1, i, i, 1, np.int64(columns[i])))
        store(atoms.step_costs, i, load(trellis.costs, i * windows + 1))
        store(atoms.step_weights, i, load(trellis.weights, i * windows + 1))
        store(keys, i, _key(load(atoms.step_costs, i), i))
    sort_rows(keys[:n])
    reach = _reach(keys[settles:n], sizes) + _cost_of(load(keys, 0)) * settles
    reach = minimum(maximum(reach, least), _FARTHEST)
    # With more memory, many atoms share a first step. A look at the nearer ones cuts the reach.
    for share in _SHARES[0 if windows > 4 else 1 : 2 if windows > 2 else 0]:
        near = where(wanted, reach * share, -1.0)
        steps, count = _grow_bursts(trellis, columns, atoms, near)
        if not steps:
            return 0, 0, reach
        sort_rows(keys[:count])
        reach = minimum(reach, maximum(_reach(keys[:count], sizes), least))
    for rank in range(FIRST):
        store(atoms.costs, rank, 0)
        store(atoms.weights, rank, 1.0)
        store(atoms.syndromes, rank, 0)
        store(atoms.starts, rank, -1)
        store(atoms.ends, rank, -1)
    scale, ranks = REACH / _MARGIN / reach, FIRST
    for index in range(count):
        key, rank = load(keys, index), SETTLING if index < settles else ranks
        cost, step = (
            to_int(minimum(_cost_of(key) * scale, NEVER)),
            to_int(bits_of(key) & _STEP_BITS),
        )
        if index >= settles and not lanes_where(wanted & (cost <= REACH)):
            break
        place, ranks = step * LANES + lane_numbers(), ranks + (index >= settles)
        store(atoms.places, rank, place)
        store(atoms.costs, rank, cost)
        store(atoms.weights, rank, gather(atoms.step_weights, place))
        store(atoms.syndromes, rank, gather(atoms.steps, step * LANES + _SYNDROME))
        if windows > 2:
            store(atoms.starts, rank, gather(atoms.steps, step * LANES + _START))
            store(atoms.ends, rank, gather(atoms.steps, step * LANES + _POSITION))
    store(atoms.costs, ranks, NEVER)
    return steps, ranks, reach


@borrowing(inline=False)
def add_by_bit(
    atoms: Atoms, steps: int, ranks: int, settles: int, wanted: Vector, by_bit: DoubleRows
) -> None:
    """Add the `masses` of the atoms to each bit that they flip, in the `wanted` lanes."""
    masses = atoms.step_masses
    for step in range(steps):
        store(masses, step, 0.0)
    for rank in range(ranks):
        if rank >= FIRST or rank < settles:
            scatter(masses, load(atoms.places, rank), load(atoms.masses, rank))
    for step in range(steps - 1, -1, -1):
        parent, i = atoms.steps[step, _PARENT], atoms.steps[step, _POSITION]
        if parent >= 0:
            store(masses, parent, load(masses, parent) + load(masses, step))
        if atoms.steps[step, _WINDOW] & 1:
            store(by_bit, i, load(by_bit, i) + where(wanted, load(masses, step), 0.0))


@borrowing
def flip_atom(atoms: Atoms, rank: int, lane: int, word: IntRows) -> None:
    """Flip the bits of one lane's atom in its `word`."""
    step = np.int64(atoms.places[rank, lane] // LANES)
    while step >= 0:
        word[atoms.steps[step, _POSITION], lane] ^= atoms.steps[step, _WINDOW] & 1
        step = np.int64(atoms.steps[step, _PARENT])
