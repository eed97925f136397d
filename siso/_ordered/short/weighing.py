"""The weights of the queried patterns of 16 blocks, and their sums."""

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
    splat,
    store,
    to_double,
    where,
)
from siso._ordered.short.atoms import RANK_BITS, SETTLING, Atoms, flip_atom
from siso._ordered.short.runs import (
    PARENT,
    RANK,
    RANK_MASK,
    ROW,
    STOP,
    Cut,
    Listed,
    Runs,
    has_settling,
    is_queried,
    link,
    set_link,
)


class Patterns(NamedTuple):
    """The workspace: a row for each pattern that some lane has queried."""

    weights: DoubleRows  # 0 in the other lanes
    hits: IntRows  # flat: the mask of the lanes in which it is a codeword


@borrowing
def _weigh(
    atoms: Atoms, runs: Runs, listed: Listed, bursts: bool, cut: Cut, patterns: Patterns
) -> tuple[int, Vector, Vector]:
    settling = load(atoms.weights, SETTLING)
    rows, queries, total, unsettling = 0, splat(0), to_double(0.0), 1.0 / settling
    for run in range(listed.runs):
        rank, stop = link(runs, run, RANK) + 1, link(runs, run, STOP)
        slack = cut.energy - load(runs.energies, run)
        if rows + stop > len(patterns.weights):
            return -1, queries, total
        set_link(runs, run, ROW, rows - rank)
        if not run or lanes_where(load(atoms.costs, rank) <= slack):
            weight = where(
                has_settling(runs, listed, run), settling, unsettling if run else to_double(1.0)
            )
            if run:
                weight *= load(runs.weights, link(runs, run, PARENT)) * load(
                    atoms.weights, rank - 1
                )
            store(runs.weights, run, weight)
            while rank < stop and lanes_where(load(atoms.costs, rank) <= slack):
                queried = is_queried(atoms, runs, bursts, run, rank, cut)
                own = where(queried, weight * load(atoms.weights, rank), 0.0)
                store(patterns.weights, rows, own)
                flat(patterns.hits)[np.uint64(rows)] = 0
                rows, rank, queries, total = rows + 1, rank + 1, queries + queried, total + own
        set_link(runs, run, STOP, rank)
        if not run:
            total = where(listed.settled, total, 0.0)
    return rows, queries, total


@borrowing(inline=False)
def weigh(
    atoms: Atoms, runs: Runs, listed: Listed, cut: Cut, patterns: Patterns
) -> tuple[int, Vector, Vector]:
    """End the runs at the cut, and weigh their patterns.

    Returns the rows of `patterns`, or -1 if they do not fit. Then come q, and the mass of the
    queried patterns other than the reference.
    """
    if listed.bursts:
        return _weigh(atoms, runs, listed, True, cut, patterns)
    return _weigh(atoms, runs, listed, False, cut, patterns)


@borrowing
def _hit(atoms: Atoms, runs: Runs, patterns: Patterns, hit: int) -> tuple[Any, Any, Vector]:
    """The run and the rank of a hit, and its weight in the lanes that list it."""
    serial = np.int64(flat(runs.hits)[np.uint64(hit)])
    run, rank = serial >> RANK_BITS, serial & RANK_MASK
    is_codeword = load(runs.syndromes, run) == load(atoms.syndromes, rank)
    return run, rank, where(is_codeword, load(patterns.weights, link(runs, run, ROW) + rank), 0.0)


@borrowing(inline=False)
def weigh_hits(
    atoms: Atoms, runs: Runs, listed: Listed, cut: Cut, patterns: Patterns
) -> tuple[Listed, Vector, Vector, Vector]:
    """Drop the hits that no lane lists.

    Also returns the length of the list, its mass S_q, and the weight of the cut if that is listed.
    """
    hits, kept = flat(runs.hits), 0
    for hit in range(np.uint64(listed.hits)):
        serial = hits[np.uint64(kept)] = hits[hit]
        kept += serial & RANK_MASK < link(runs, serial >> RANK_BITS, STOP)
    count, total, last = to_double(0.0), to_double(0.0), to_double(0.0)
    for hit in range(kept):
        run, rank, weight = _hit(atoms, runs, patterns, hit)
        flat(patterns.hits)[np.uint64(link(runs, run, ROW) + rank)] = lanes_where(weight > 0.0)
        count, total = count + (weight > 0.0), total + weight
        last = where(cut.serial == run << RANK_BITS | rank, weight, last)
    return (
        Listed(listed.runs, kept, listed.settled, listed.settles, listed.bursts),
        count,
        total,
        last,
    )


@borrowing
def _add(rows: DoubleRows, row: int, value: Vector) -> None:
    store(rows, row, load(rows, row) + value)


@borrowing(inline=False)
def sum_by_atom(
    atoms: Atoms, ranks: int, runs: Runs, listed: Listed, patterns: Patterns, p: Vector
) -> None:
    """Fill `atoms.masses`: the listed mass with each atom, less `p` times the queried mass."""
    for rank in range(ranks):
        store(atoms.masses, rank, 0.0)
    for run in range(listed.runs):
        row, mass = link(runs, run, ROW), to_double(0.0)
        for rank in range(link(runs, run, RANK) + 1, link(runs, run, STOP)):
            weight = load(patterns.weights, row + rank)
            _add(atoms.masses, rank, weight)
            mass += weight
        store(runs.masses, run, mass * -p)
    for rank in range(ranks):
        store(atoms.masses, rank, load(atoms.masses, rank) * -p)
    for hit in range(listed.hits):
        run, rank, weight = _hit(atoms, runs, patterns, hit)
        _add(atoms.masses, rank, weight)
        _add(runs.masses, run, weight)
    settling = to_double(0.0)
    for run in range(listed.runs if listed.settles else 0):
        settling += where(has_settling(runs, listed, run), load(runs.masses, run), 0.0)
    store(atoms.masses, SETTLING, settling)
    for run in range(listed.runs - 1, 1, -1):
        _add(atoms.masses, link(runs, run, RANK), load(runs.masses, run))
        _add(runs.masses, link(runs, run, PARENT), load(runs.masses, run))


@borrowing(inline=False)
def spell_best(
    atoms: Atoms, runs: Runs, listed: Listed, patterns: Patterns, lanes: int, word: IntRows
) -> Vector:
    """Turn the reference in `word` into the best codeword of these lanes. Returns its weight."""
    best, serials = to_double(0.0), splat(-1)
    for hit in range(listed.hits):
        run, rank, weight = _hit(atoms, runs, patterns, hit)
        serials = where(weight > best, run << RANK_BITS | rank, serials)
        best = where(weight > best, weight, best)
    store(runs.energies, len(runs.energies) - 1, serials)  # No run takes the last row.
    for lane, serial in enumerate(runs.energies[-1]):
        if serial >= 0 and lanes >> lane & 1:
            run, rank = serial >> RANK_BITS, serial & RANK_MASK
            if lanes_where(has_settling(runs, listed, run)) >> lane & 1:
                flip_atom(atoms, SETTLING, lane, word)
            while run:
                flip_atom(atoms, rank, lane, word)
                run, rank = link(runs, run, PARENT), link(runs, run, RANK)
    return best
