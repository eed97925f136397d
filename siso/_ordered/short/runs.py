"""The patterns of 16 blocks, as sets of ranks that all lanes share.

A *run* is one set of ranks, and stands for the patterns that add one higher rank to it. Costs rise
with the rank, so a run ends where no lane is within its limit. Run 0 holds only the rank `EMPTY`,
which is the first query. A pattern's *serial* is its run and then that last rank.

Patterns are queried in the order of (energy, serial), and a `Cut` is the last one queried. Runs
come by size and then by their ranks, so neither that order nor any sum depends on the other lanes.
"""

from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.jit import borrowing
from _tcsogrand.simd import (
    DoubleRows,
    IntRows,
    Vector,
    flat,
    lanes_where,
    load,
    minimum,
    splat,
    store,
    where,
)
from siso._ordered.short.atoms import EMPTY, NEVER, RANK_BITS, SETTLING, Atoms

LAST_SERIAL = (1 << 31) - 1
RANK_MASK = (1 << RANK_BITS) - 1
# The columns of `Runs.links`. RANK is its highest, and TURNS counts its ranks. Its
# patterns add the ranks below STOP, and `weighing` keeps each at ROW plus that rank.
PARENT, RANK, STOP, TURNS, ROW = range(5)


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
def link(runs: Runs, run: int, field: int) -> Any:
    return np.int64(runs.links[np.uint64(run), field])


@borrowing
def set_link(runs: Runs, run: int, field: int, value: int) -> None:
    runs.links[np.uint64(run), field] = value


@borrowing
def has_settling(runs: Runs, listed: Listed, run: int) -> Vector:
    return listed.settled ^ (link(runs, run, TURNS) & listed.settles > 0)


@borrowing
def _clearance(atoms: Atoms, runs: Runs, run: int, rank: int) -> Vector:
    """Negative in the lanes where an atom overlaps one of the run's.

    Conditions are joined as sign bits here, since LLVM joins masks slowly with AVX2.
    """
    start, end, apart = load(atoms.starts, rank), load(atoms.ends, rank), splat(-1)
    while run > 1:
        other, run = link(runs, run, RANK), link(runs, run, PARENT)
        apart &= (load(atoms.ends, other) - start) | (end - load(atoms.starts, other))
    return ~apart


@borrowing
def is_queried(atoms: Atoms, runs: Runs, bursts: bool, run: int, rank: int, cut: Cut) -> Vector:
    """The lanes in which a pattern is a candidate, and comes no later than the cut."""
    late = cut.serial - (run << RANK_BITS | rank) >> 31
    spare = cut.energy - load(runs.energies, run) - load(atoms.costs, rank) + late
    if bursts:
        parity = load(runs.syndromes, run) ^ load(atoms.syndromes, rank)
        spare |= parity | _clearance(atoms, runs, run, rank)
    return spare >= 0


@borrowing
def _keep_best(best: IntRows, energy: Vector, serial: Vector) -> None:
    """Insert a codeword behind those of the same energy."""
    own = energy
    for row in range(0, len(best), 2):
        held = load(best, row), load(best, row + 1)
        moving = own < held[0]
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
            energy = where(_clearance(atoms, runs, run, rank) >= 0, energy, NEVER)
        store(runs.energies, count, minimum(energy, 2 * NEVER))
        store(runs.syndromes, count, syndrome ^ load(atoms.syndromes, rank))
        set_link(runs, count, PARENT, run)
        set_link(runs, count, RANK, rank)
        set_link(runs, count, TURNS, link(runs, run, TURNS) + 1)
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
    set_link(runs, 0, RANK, SETTLING)
    set_link(runs, 0, TURNS, 0)
    run, count, found = 0, 1, 0
    while run < count:
        if count + ranks > len(runs.energies) or found + ranks > len(hits):
            count = 0
            break
        base, own = load(runs.energies, run), load(runs.syndromes, run)
        rank, stop, before = link(runs, run, RANK) + 1, ranks if run else EMPTY + 1, found
        while rank < stop:
            beyond = limit - base - load(atoms.costs, rank) >> 31
            if not lanes_where(beyond == 0):
                break
            hits[np.uint64(found)] = run << RANK_BITS | rank
            found += lanes_where(beyond | load(atoms.syndromes, rank) ^ own == 0) != 0
            rank += 1
        set_link(runs, run, STOP, rank)
        if len(best):
            for hit in range(before, found):
                serial = np.int64(hits[np.uint64(hit)])
                rank = serial & RANK_MASK
                energy = base + load(atoms.costs, rank)
                energy = where(load(atoms.syndromes, rank) == own, energy, NEVER)
                if kind.bursts:
                    energy = where(_clearance(atoms, runs, run, rank) >= 0, energy, NEVER)
                _keep_best(best, energy, splat(serial))
            limit = minimum(limit, load(best, len(best) - 2) - 1)
        count, run = _branch(atoms, runs, kind, run, count, limit), run + 1
    cut = Cut(reach, splat(LAST_SERIAL))
    if len(best):
        energy, serial = load(best, len(best) - 2), load(best, len(best) - 1)
        cut = Cut(minimum(energy, reach), where(energy <= reach, serial, LAST_SERIAL))
    return Listed(count, found, kind.settled, kind.settles, kind.bursts), cut
