"""The patterns of 16 blocks, as sets of ranks that all lanes share.

A *run* is one set of ranks, and stands for the patterns that add one higher rank to it. Costs rise
with the rank, so a run ends where no lane is within its limit. Run 0 holds only the rank `EMPTY`,
which is the first query. A pattern's *serial* is its run and then that last rank.

Patterns are queried in the order of (energy, serial), and a `Cut` is the last one queried. Runs come
by size and then by their ranks, so neither that order nor any sum depends on the other lanes.
"""

from typing import NamedTuple

import numpy as np

from _tcsogrand.jit import borrowing
from _tcsogrand.simd import (
    DoubleRows,
    IntRows,
    Vector,
    flat,
    fma,
    lanes_where,
    load,
    minimum,
    splat,
    store,
    to_double,
    where,
)
from siso._ordered.short.atoms import EMPTY, NEVER, RANK_BITS, SETTLING, Atoms, flip_atom

LAST_SERIAL = (1 << 31) - 1
RANK_MASK = (1 << RANK_BITS) - 1
# The columns of `Runs.links`. RANK is its highest, and TURNS counts its ranks.
PARENT, RANK, STOP, TURNS = range(4)


class Runs(NamedTuple):
    """The workspace. A run's energy, syndrome and weight include any settling atom."""

    links: IntRows
    energies: IntRows
    syndromes: IntRows
    weights: DoubleRows
    masses: DoubleRows
    hits: IntRows  # flat: the serials that are a codeword in some lane
    best: IntRows  # the energy and the serial of each lane's best codewords, in order


class Listed(NamedTuple):
    """What `list_runs` has listed."""

    runs: int  # 0 if they did not fit
    hits: int
    settled: Vector  # the lanes in which run 0 has the settling atom; they alternate from there
    settles: int  # 1 if there is such an atom
    bursts: bool  # whether atoms can overlap or be even


class Cut(NamedTuple):
    energy: Vector
    serial: Vector


@borrowing
def link(runs: Runs, run: int, field: int) -> int:
    return np.int64(runs.links[np.uint64(run), field])


@borrowing
def _set_link(runs: Runs, run: int, field: int, value: int) -> None:
    runs.links[np.uint64(run), field] = value


@borrowing
def has_settling(runs: Runs, listed: Listed, run: int) -> Vector:
    return listed.settled ^ (link(runs, run, TURNS) & listed.settles > 0)


@borrowing
def _is_clear(atoms: Atoms, runs: Runs, run: int, rank: int) -> Vector:
    """The lanes in which an atom overlaps none of the run's."""
    start, end, clear = load(atoms.starts, rank), load(atoms.ends, rank), splat(0) == 0
    while run > 1:
        other, run = link(runs, run, RANK), link(runs, run, PARENT)
        clear &= (start > load(atoms.ends, other)) | (load(atoms.starts, other) > end)
    return clear


@borrowing
def is_queried(atoms: Atoms, runs: Runs, bursts: bool, run: int, rank: int, cut: Cut) -> Vector:
    """The lanes in which a pattern is a candidate, and comes no later than the cut."""
    late = splat(run << RANK_BITS | rank) > cut.serial
    queried = load(atoms.costs, rank) + late <= cut.energy - load(runs.energies, run)
    if bursts:
        is_even = load(runs.syndromes, run) ^ load(atoms.syndromes, rank) >= 0
        queried &= is_even & _is_clear(atoms, runs, run, rank)
    return queried


@borrowing
def _is_hit(atoms: Atoms, runs: Runs, bursts: bool, serial: int, cut: Cut) -> Vector:
    run, rank = serial >> RANK_BITS, serial & RANK_MASK
    is_codeword = load(runs.syndromes, run) == load(atoms.syndromes, rank)
    return is_codeword & is_queried(atoms, runs, bursts, run, rank, cut)


@borrowing
def _keep_best(best: IntRows, energy: Vector, serial: Vector) -> None:
    """Insert a codeword behind those of the same energy."""
    moving = splat(0) != 0
    for row in range(0, len(best), 2):
        held = load(best, row), load(best, row + 1)
        moving |= energy < held[0]
        store(best, row, where(moving, energy, held[0]))
        store(best, row + 1, where(moving, serial, held[1]))
        energy, serial = where(moving, held[0], energy), where(moving, held[1], serial)


@borrowing
def _branch(atoms: Atoms, runs: Runs, listed: Listed, run: int, count: int, limit: Vector) -> int:
    """Start a run from each pattern of `run` that has room for one more atom, from run `count`."""
    settling = load(atoms.costs, SETTLING)
    base = load(runs.energies, run) + where(has_settling(runs, listed, run), -settling, settling)
    syndrome = load(runs.syndromes, run) ^ load(atoms.syndromes, SETTLING)
    for rank in range(link(runs, run, RANK) + 1, link(runs, run, STOP)):
        energy = base + load(atoms.costs, rank)
        if not lanes_where(energy + load(atoms.costs, rank + 1) <= limit):
            break
        if listed.bursts:
            energy = where(_is_clear(atoms, runs, run, rank), energy, NEVER)
        store(runs.energies, count, minimum(energy, 2 * NEVER))
        store(runs.syndromes, count, syndrome ^ load(atoms.syndromes, rank))
        _set_link(runs, count, PARENT, run)
        _set_link(runs, count, RANK, rank)
        _set_link(runs, count, TURNS, link(runs, run, TURNS) + 1)
        count += 1
    return count


@borrowing(inline=False)
def list_runs(
    atoms: Atoms, ranks: int, runs: Runs, syndrome: Vector, kind: Listed, reach: Vector
) -> tuple[Listed, Cut]:
    """List the patterns up to an energy of `reach`, or up to the last codeword of a full list.

    `syndrome` is the reference's. The list has a codeword for each two rows of `runs.best`.
    """
    hits, best, limit = flat(runs.hits), runs.best, reach
    for row in range(len(best)):
        store(best, row, NEVER)
    store(runs.energies, 0, where(kind.settled, load(atoms.costs, SETTLING), 0))
    store(runs.syndromes, 0, syndrome ^ where(kind.settled, load(atoms.syndromes, SETTLING), 0))
    _set_link(runs, 0, RANK, SETTLING)
    _set_link(runs, 0, TURNS, 0)
    run, count, found = 0, 1, 0
    while run < count:
        if count + ranks > len(runs.energies) or found + ranks > len(hits):
            count = 0
            break
        base, own = load(runs.energies, run), load(runs.syndromes, run)
        rank, stop, before = link(runs, run, RANK) + 1, ranks if run else EMPTY + 1, found
        while rank < stop:
            within = load(atoms.costs, rank) <= limit - base
            if not lanes_where(within):
                break
            hits[np.uint64(found)] = run << RANK_BITS | rank
            found += lanes_where(within & (load(atoms.syndromes, rank) == own)) != 0
            rank += 1
        _set_link(runs, run, STOP, rank)
        if len(best):
            for hit in range(before, found):
                serial = np.int64(hits[np.uint64(hit)])
                is_hit = _is_hit(atoms, runs, kind.bursts, serial, Cut(limit, splat(LAST_SERIAL)))
                energy = where(is_hit, base + load(atoms.costs, serial & RANK_MASK), NEVER)
                _keep_best(best, energy, splat(serial))
            limit = minimum(limit, load(best, len(best) - 2) - 1)
        count, run = _branch(atoms, runs, kind, run, count, limit), run + 1
    cut = Cut(reach, splat(LAST_SERIAL))
    if len(best):
        energy, serial = load(best, len(best) - 2), load(best, len(best) - 1)
        cut = Cut(minimum(energy, reach), where(energy < NEVER, serial, LAST_SERIAL))
    return Listed(count, found, kind.settled, kind.settles, kind.bursts), cut


@borrowing
def _tally(
    atoms: Atoms, runs: Runs, listed: Listed, bursts: bool, cut: Cut
) -> tuple[Vector, Vector]:
    settling = load(atoms.weights, SETTLING)
    unsettling, queries, total = 1.0 / settling, splat(0), to_double(0.0)
    for run in range(listed.runs):
        settled = has_settling(runs, listed, run)
        if run:
            weight = load(runs.weights, link(runs, run, PARENT))
            weight *= load(atoms.weights, link(runs, run, RANK))
            weight *= where(settled, settling, unsettling)
        else:
            weight = where(settled, settling, 1.0)
        store(runs.weights, run, weight)
        rank, stop = link(runs, run, RANK) + 1, link(runs, run, STOP)
        slack, mass = cut.energy - load(runs.energies, run), to_double(0.0)
        while rank < stop and lanes_where(load(atoms.costs, rank) <= slack):
            queried = is_queried(atoms, runs, bursts, run, rank, cut)
            mass += where(queried, load(atoms.weights, rank), 0.0)
            queries, rank = queries + queried, rank + 1
        _set_link(runs, run, STOP, rank)
        total = fma(mass, weight if run else where(settled, weight, 0.0), total)
    return queries, total


@borrowing(inline=False)
def tally(atoms: Atoms, runs: Runs, listed: Listed, cut: Cut) -> tuple[Vector, Vector]:
    """Weigh the runs, and end them at the cut. Returns q, and the mass of the queried flips."""
    if listed.bursts:
        return _tally(atoms, runs, listed, True, cut)
    return _tally(atoms, runs, listed, False, cut)


@borrowing
def _hit_weight(atoms: Atoms, runs: Runs, listed: Listed, serial: int, cut: Cut) -> Vector:
    """The weight of a pattern in the lanes that list it, and else 0."""
    weight = load(runs.weights, serial >> RANK_BITS) * load(atoms.weights, serial & RANK_MASK)
    return where(_is_hit(atoms, runs, listed.bursts, serial, cut), weight, 0.0)


@borrowing(inline=False)
def tally_hits(atoms: Atoms, runs: Runs, listed: Listed, cut: Cut) -> tuple[Vector, Vector, Vector]:
    """The length of the list, its mass S_q, and the weight of the cut if that is a codeword."""
    count, total, last = to_double(0.0), to_double(0.0), to_double(0.0)
    for hit in range(listed.hits):
        serial = np.int64(flat(runs.hits)[np.uint64(hit)])
        weight = _hit_weight(atoms, runs, listed, serial, cut)
        count, total = count + (weight > 0.0), total + weight
        last = where(cut.serial == serial, weight, last)
    return count, total, last


@borrowing
def _add(rows: DoubleRows, row: int, value: Vector) -> None:
    store(rows, row, load(rows, row) + value)


@borrowing
def _sum_queries(
    atoms: Atoms, runs: Runs, listed: Listed, bursts: bool, cut: Cut, p: Vector
) -> None:
    for run in range(listed.runs):
        factor, mass = load(runs.weights, run) * -p, to_double(0.0)
        for rank in range(link(runs, run, RANK) + 1, link(runs, run, STOP)):
            queried = is_queried(atoms, runs, bursts, run, rank, cut)
            weight = where(queried, load(atoms.weights, rank) * factor, 0.0)
            _add(atoms.masses, rank, weight)
            mass += weight
        store(runs.masses, run, mass)


@borrowing(inline=False)
def sum_by_atom(atoms: Atoms, ranks: int, runs: Runs, listed: Listed, cut: Cut, p: Vector) -> None:
    """Fill `atoms.masses`: the listed mass with each atom, less `p` times the queried mass."""
    for rank in range(ranks):
        store(atoms.masses, rank, 0.0)
    if listed.bursts:
        _sum_queries(atoms, runs, listed, True, cut, p)
    else:
        _sum_queries(atoms, runs, listed, False, cut, p)
    for hit in range(listed.hits):
        serial = np.int64(flat(runs.hits)[np.uint64(hit)])
        weight = _hit_weight(atoms, runs, listed, serial, cut)
        _add(atoms.masses, serial & RANK_MASK, weight)
        _add(runs.masses, serial >> RANK_BITS, weight)
    settling = to_double(0.0)
    for run in range(listed.runs if listed.settles else 0):
        settling += where(has_settling(runs, listed, run), load(runs.masses, run), 0.0)
    store(atoms.masses, SETTLING, settling)
    for run in range(listed.runs - 1, 1, -1):
        _add(atoms.masses, link(runs, run, RANK), load(runs.masses, run))
        _add(runs.masses, link(runs, run, PARENT), load(runs.masses, run))


@borrowing(inline=False)
def spell_best(atoms: Atoms, runs: Runs, listed: Listed, cut: Cut, word: IntRows) -> Vector:
    """Turn the reference in `word` into each lane's best codeword, and return its weight."""
    best, serials = to_double(0.0), splat(-1)
    for hit in range(listed.hits):
        serial = np.int64(flat(runs.hits)[np.uint64(hit)])
        weight = _hit_weight(atoms, runs, listed, serial, cut)
        best, serials = where(weight > best, weight, best), where(weight > best, serial, serials)
    store(runs.energies, len(runs.energies) - 1, serials)  # No run takes the last row.
    for lane, serial in enumerate(runs.energies[-1]):
        if serial >= 0:
            run, rank = serial >> RANK_BITS, serial & RANK_MASK
            if lanes_where(has_settling(runs, listed, run)) >> lane & 1:
                flip_atom(atoms, SETTLING, lane, word)
            while run:
                flip_atom(atoms, rank, lane, word)
                run, rank = link(runs, run, PARENT), link(runs, run, RANK)
    return best
