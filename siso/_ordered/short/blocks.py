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
    flat,
    flush_subnormals,
    fma,
    lanes_where,
    load,
    lowest_bit,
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
from siso._ordered.short.cut import (
    MOST_PATTERNS,
    Limits,
    Progress,
    is_met,
    occupancy_parts,
    stop_sooner,
)
from siso._ordered.short.runs import (
    Cut,
    Listed,
    Runs,
    list_runs,
)
from siso._ordered.short.trellis import Trellis, prepare
from siso._ordered.short.weighing import Patterns, spell_best, sum_by_atom, weigh, weigh_hits

MOST_ATOMS = 12  # in a set, as far as the choice of a round's reach goes
_MOST_RUNS = 1 << 14
# A round goes this many nats further than the last, or more. Bursts that overlap can make far
# fewer patterns than their costs promise.
_FURTHER = 2.0
_LONGEST_BOUND = 16  # A list of up to this many words shortens the search as it fills.
# Masses are trusted from this share of the reference's weight, or of a bit's own mass.
_SMALLEST, _SMALLEST_BIT = 1e-100, 1e-180
# The rows of `Work.figures`.
QUERIES, HITS, LISTED, TAIL, OCCUPANCY, BEST, P_MISS, P_CORRECT = range(8)
_TOTAL, _FLIPS, _LEAST_REACH, _FIGURES = range(8, 12)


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
    patterns: Patterns
    keys: Integers  # scratch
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
    keys, room = carve(room, 2 * MOST_PATTERNS // LANES + 1, np.int64)
    marks, room = carve(room, MOST_PATTERNS // LANES, np.int32)
    queried, room = carve(room, MOST_PATTERNS, np.float64)
    work = Work(trellis, atoms, runs, Patterns(queried, marks), keys, extrinsic, word, figures)
    return work, size - len(room)


@borrowing
def _stop(plan: Plan, work: Work, rows: int, at: Progress, last: Vector, lanes: int) -> int:
    """Stop each lane at the first query that meets a rule, and return the lanes that have one.

    `last` is the weight of the last query if that found a codeword, and else 0.
    """
    figures, total = work.figures, load(work.figures, _TOTAL)
    lanes &= lanes_where(is_met(plan.limits, at, total))
    before = Progress(at.queries - 1.0, at.hits - 1.0, at.listed - last, at.tail + last)
    is_first = (at.queries == 1.0) | ((last > 0.0) & ~is_met(plan.limits, before, total))
    for row, value in enumerate(at):
        _set_figure(work, row, lane_mask(lanes), value)
    early = lanes & ~lanes_where(is_first)
    while early:
        lane, early = lowest_bit(early), early & early - 1
        own = figures[:, lane]
        given = plan.limits, Progress(own[QUERIES], own[HITS], own[LISTED], own[TAIL]), own[_TOTAL]
        for row, figure in enumerate(
            stop_sooner(work.patterns, rows, lane, *given, flat(work.keys))
        ):
            own[row] = figure
    return lanes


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
    least = load(work.figures, _LEAST_REACH)
    steps, ranks, nats = rank_atoms(
        work.trellis, plan.columns, settles, sizes, wanted, least, atoms
    )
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
    cut = Cut(cut.energy, where(at_once, EMPTY, cut.serial))
    rows, queries, mass = weigh(atoms, runs, listed, cut, work.patterns)
    if rows < 0:
        return -1
    _set_figure(work, _LEAST_REACH, wanted, nats + _FURTHER)
    listed, hits, in_list, last = weigh_hits(atoms, runs, listed, cut, work.patterns)
    at = Progress(to_double(queries), hits, in_list, load(work.figures, _FLIPS) - mass)
    lanes = _stop(plan, work, rows, at, last, lanes)
    if lanes:
        at = Progress(load(work.figures, QUERIES), load(work.figures, HITS), in_list, at.tail)
        (unlisted, unqueried), wanted = occupancy_parts(plan.limits, at), lane_mask(lanes)
        p = where(unqueried > 0.0, unlisted / unqueried, 0.0)
        _set_figure(work, OCCUPANCY, wanted, p)
        sum_by_atom(atoms, ranks, runs, listed, work.patterns, p)
        add_by_bit(atoms, steps, ranks, settles, wanted, work.extrinsic)
        if plan.with_word:
            best = spell_best(atoms, runs, listed, work.patterns, lanes, work.word)
            _set_figure(work, BEST, wanted, best)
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
