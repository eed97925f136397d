"""A short search of 16 blocks, from their energy to their soft output.

Each *round* lists more patterns, for the lanes whose rules are not yet met. A bit's tail is the
paper's subtraction, in float64. A lane in which that leaves too few digits is not decoded here, and
nor is one that outlasts the rounds. The caller gives those to the general search.
"""

from typing import NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers
from _tcsogrand.jit import borrowing, helper
from _tcsogrand.simd import (
    LANES,
    DoubleRows,
    IntRows,
    Rows,
    Vector,
    bit_count,
    carve,
    flush_subnormals,
    fma,
    lane_numbers,
    lanes_where,
    load,
    maximum,
    store,
    to_double,
    where,
)
from _tcsogrand.vector_math import double_log_ratio, lane_mask
from siso._ordered.short.atoms import (
    EMPTY,
    FIRST,
    MOST_STEPS,
    REACH,
    SETTLING,
    Atoms,
    add_by_bit,
    rank_atoms,
)
from siso._ordered.short.cut import Limits, Picks, Progress, first_stop, is_met, occupancy_parts
from siso._ordered.short.runs import (
    Cut,
    Listed,
    Runs,
    list_runs,
    spell_best,
    sum_by_atom,
    tally,
    tally_hits,
)
from siso._ordered.short.trellis import Trellis, prepare

MOST_ATOMS = 12  # in a set, as far as the choice of a round's reach goes
_MOST_RUNS, _MOST_PICKS = 1 << 14, 1 << 16
_LONGEST_BOUND = 16  # A list of up to this many words shortens the search as it fills.
# Masses are trusted from this share of the reference's weight, or of a bit's own mass.
_SMALLEST, _SMALLEST_BIT = 1e-100, 1e-180
# The rows of `Work.figures`.
QUERIES, HITS, LISTED, TAIL, OCCUPANCY, BEST, P_MISS, P_CORRECT, _TOTAL, _FLIPS, _FIGURES = range(
    11
)


class Plan(NamedTuple):
    """What a decoder's settings come to."""

    columns: IntRows  # flat: the syndrome of each bit
    rounds: Integers  # `MOST_ATOMS` sizes for each; see `siso._ordered.short.atoms`
    parity: int
    limits: Limits
    least_left: float  # of a mass after the subtraction, for the rest to be trusted
    with_word: bool


class Work(NamedTuple):
    """All memory of a search. The caller fills the `trellis`, and reads the last three."""

    trellis: Trellis
    atoms: Atoms
    runs: Runs
    picks: Picks
    extrinsic: DoubleRows
    word: IntRows
    figures: DoubleRows


@helper
def lay_out(room: Rows, n: int, windows: int, list_size: float) -> tuple[Work, int]:
    """The workspace, and the rows that it takes. It is of no use unless `room` has as many."""
    size, steps = len(room), n if windows == 2 else MOST_STEPS
    ranks, best = steps + FIRST + 1, int(list_size) if list_size <= _LONGEST_BOUND else 0
    llr, room = carve(room, n, np.float64)
    costs, room = carve(room, n * windows, np.float64)
    weights, room = carve(room, n * windows, np.float64)
    reference, room = carve(room, n, np.int32)
    nodes, room = carve(room, (n + 3) * windows, np.float64)
    flipped, room = carve(room, n, np.float64)
    odds, room = carve(room, 2 * n, np.float64)
    trellis = Trellis(llr, costs, weights, reference, nodes, flipped, odds)
    fields, room = carve(room, steps, np.int32)
    a, room = carve(room, 6 * ranks, np.float64)
    b, room = carve(room, 5 * ranks, np.int32)
    by_step = a[:ranks][:steps], a[ranks:][:steps], a[2 * ranks :][:steps], a[3 * ranks :]
    spans = b[2 * ranks :], b[3 * ranks :], b[4 * ranks :]
    atoms = Atoms(fields, *by_step, b, b[ranks:], a[4 * ranks :], *spans, a[5 * ranks :])
    extrinsic, room = carve(room, n, np.float64)
    word, room = carve(room, n, np.int32)
    figures, room = carve(room, _FIGURES, np.float64)
    kept, room = carve(room, 2 * best, np.int32)
    most = _MOST_RUNS + 1  # An odd number keeps the arrays out of each other's cache sets.
    links, room = carve(room, most, np.int32)
    hits, room = carve(room, 2 * most // LANES + 1, np.int32)
    b, room = carve(room, 2 * most, np.int32)
    a, room = carve(room, 2 * most, np.float64)
    runs = Runs(links, b[:most], b[most:], a[:most], a[most:], hits, kept)
    keys, room = carve(room, _MOST_PICKS // LANES + 1, np.int64)
    picked, room = carve(room, _MOST_PICKS // LANES + 1, np.float64)
    work = Work(trellis, atoms, runs, Picks(keys, picked), extrinsic, word, figures)
    return work, size - len(room)


@borrowing
def _progress(work: Work, listed: Listed, cut: Cut) -> tuple[Progress, Vector]:
    """The search at a cut, and the weight of the cut if that is a codeword."""
    queries, mass = tally(work.atoms, work.runs, listed, cut)
    hits, total, last = tally_hits(work.atoms, work.runs, listed, cut)
    return Progress(to_double(queries), hits, total, load(work.figures, _FLIPS) - mass), last


@borrowing
def _stop(
    plan: Plan, work: Work, listed: Listed, cut: Cut, lanes: int
) -> tuple[Cut, Progress, int]:
    """Move each cut to the first query that meets a rule. Also gives the lanes that have one."""
    at, last = _progress(work, listed, cut)
    total = load(work.figures, _TOTAL)
    lanes &= lanes_where(is_met(plan.limits, at, total) & (at.queries <= _MOST_PICKS))
    before = Progress(at.queries - 1.0, at.hits - 1.0, at.listed - last, at.tail + last)
    is_first = (at.queries == 1.0) | ((last > 0.0) & ~is_met(plan.limits, before, total))
    early = lanes & ~lanes_where(is_first)
    moved = Cut(where(lane_mask(lanes), cut.energy, -1), cut.serial)
    if early:
        for lane in range(LANES):
            if early >> lane & 1:
                masses = work.figures[_TOTAL, lane], work.figures[_FLIPS, lane]
                given = work.atoms, work.runs, listed, cut, lane, plan.limits, masses, work.picks
                (energy, serial), own = first_stop(*given), lane_numbers() == lane
                moved = Cut(where(own, energy, moved.energy), where(own, serial, moved.serial))
        at, _ = _progress(work, listed, moved)
    return moved, at, lanes


@borrowing
def _first_query(plan: Plan, work: Work, syndrome: Vector, settled: Vector) -> Vector:
    """The lanes that stop at their first query, if that is run 0."""
    weight = where(settled, load(work.atoms.weights, SETTLING), 1.0)
    syndrome ^= where(settled, load(work.atoms.syndromes, SETTLING), 0)
    hits, tail = to_double(syndrome == 0), load(work.figures, _FLIPS) - where(settled, weight, 0.0)
    at = Progress(to_double(1.0), hits, weight * hits, tail)
    return is_met(plan.limits, at, load(work.figures, _TOTAL)) & (syndrome >= 0)


@borrowing
def _set_figure(work: Work, row: int, lanes: Vector, value: Vector) -> None:
    store(work.figures, row, where(lanes, value, load(work.figures, row)))


@borrowing(inline=False)
def _round(plan: Plan, work: Work, syndrome: Vector, sizes: Integers, lanes: int) -> int:
    """Search these lanes. Returns those that stopped, or -1 if the workspace is too small."""
    atoms, runs, wanted = work.atoms, work.runs, lane_mask(lanes)
    bursts = len(work.trellis.costs) > 2 * len(work.word)
    settles = 0 if bursts else plan.parity
    steps, ranks = rank_atoms(work.trellis, plan.columns, settles, sizes, wanted, atoms)
    if not ranks:
        return -1
    settled = (syndrome < 0) & (settles > 0)
    first = where(settled, load(atoms.costs, SETTLING), 0)
    at_once = _first_query(plan, work, syndrome, settled) & (first <= REACH)
    reach = where(wanted, where(at_once, first, REACH), -1)
    kind = Listed(0, 0, settled, settles, bursts)
    listed, cut = list_runs(atoms, ranks, runs, syndrome, kind, reach)
    if not listed.runs:
        return -1
    cut, at, lanes = _stop(
        plan, work, listed, Cut(cut.energy, where(at_once, EMPTY, cut.serial)), lanes
    )
    if lanes:
        unlisted, unqueried = occupancy_parts(plan.limits, at)
        wanted = lane_mask(lanes)
        p = where(wanted & (unqueried > 0.0), unlisted / unqueried, 0.0)
        sum_by_atom(atoms, ranks, runs, listed, cut, p)
        add_by_bit(atoms, steps, ranks, settles, work.extrinsic)
        for row, value in enumerate((at.queries, at.hits, at.listed, at.tail, p)):
            _set_figure(work, row, wanted, value)
        if plan.with_word:
            _set_figure(work, BEST, wanted, spell_best(atoms, runs, listed, cut, work.word))
    return lanes


@borrowing
def _soft_output(plan: Plan, work: Work, signs: IntRows) -> int:
    """Turn the sums into code-extrinsic LLRs, and return the lanes in which they can be trusted."""
    figures, trellis = work.figures, work.trellis
    p, tail, flips = load(figures, OCCUPANCY), load(figures, TAIL), load(figures, _FLIPS)
    total = fma(p, tail, load(figures, LISTED))
    store(figures, P_MISS, where(load(figures, HITS) > 0.0, p * tail / total, 1.0))
    store(figures, P_CORRECT, load(figures, BEST) / total)
    least = maximum(fma(p, flips, total) * plan.least_left, _SMALLEST)
    trusted = (tail > maximum(flips * plan.least_left, _SMALLEST)) & (flips < 1 / _SMALLEST)
    for i in range(len(work.extrinsic)):
        ambient = p * load(trellis.flipped, i)
        flipped = load(work.extrinsic, i) + ambient
        kept, all_kept = total - flipped, load(trellis.odds, 2 * i)
        all_flipped = load(trellis.odds, 2 * i + 1)
        trusted &= (kept > least) & (all_flipped > _SMALLEST_BIT)
        trusted &= flipped > maximum(ambient * plan.least_left, all_flipped * _SMALLEST)
        added = double_log_ratio(kept * all_flipped, flipped * all_kept)
        store(work.extrinsic, i, where(load(signs, i) != 0, -added, added))
    return lanes_where(trusted)


@borrowing(inline=False)
def search_short(plan: Plan, work: Work, lanes: int) -> int:
    """Decode these lanes of `work.trellis`, and return those that it has decoded."""
    mode, done = flush_subnormals(-1), 0
    syndrome, flips = prepare(work.trellis, plan.columns, plan.parity)
    for row in range(_FIGURES):
        store(work.figures, row, 0.0)
    store(work.figures, _FLIPS, flips)
    store(work.figures, _TOTAL, flips + (syndrome >= 0))
    for i in range(len(work.word)):
        store(work.extrinsic, i, 0.0)
        store(work.word, i, load(work.trellis.reference, i))
    for first in range(0, len(plan.rounds), MOST_ATOMS):
        # Lanes that do not fit together take turns, so that no result depends on the others.
        waiting = together = lanes & ~done
        while waiting:
            stopped = _round(plan, work, syndrome, plan.rounds[first:][:MOST_ATOMS], together)
            if stopped >= 0:
                done, waiting = done | stopped, waiting & ~together
            elif bit_count(together) == 1:
                lanes, waiting = lanes & ~together, waiting & ~together
            together = waiting & -waiting
    done &= _soft_output(plan, work, work.trellis.reference)
    flush_subnormals(mode)
    return done
