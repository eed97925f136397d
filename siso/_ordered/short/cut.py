"""Where Algorithm 1 stops, among patterns that are listed but not in order.

A rule stays met once it is met, so the first query that meets one is found as a median is: by
splitting the patterns at a pivot, and going on in one part.
"""

from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.jit import borrowing
from _tcsogrand.simd import DoubleRows, flat, lanes_where
from siso._ordered.short.atoms import RANK_BITS, Atoms
from siso._ordered.short.runs import LAST_SERIAL, RANK, STOP, Cut, Listed, Runs, is_queried, link


class Limits(NamedTuple):
    """The stopping rules. One that is off has a limit that is never met."""

    list_size: float
    budget: float
    odds: float  # eta / (1 - eta)
    abandon: float
    density: float  # M over the number of candidates
    per_codeword: float  # 1 / M
    per_candidate: float


class Progress(NamedTuple):
    """A search after some queries: of one block in floats, or of 16 in vectors."""

    queries: Any  # q
    hits: Any
    listed: Any  # S_q
    tail: Any  # T_q


class Picks(NamedTuple):
    """The workspace: one lane's patterns. A key is the energy, the serial, and 1 for a codeword."""

    keys: Any
    weights: DoubleRows


@borrowing
def occupancy_parts(limits: Limits, at: Progress) -> tuple[Any, Any]:
    """The numerator and the denominator of p_q."""
    unlisted = limits.density * (1.0 - at.hits * limits.per_codeword)
    return unlisted, 1.0 - at.queries * limits.per_candidate


@borrowing
def is_met(limits: Limits, at: Progress, total: Any) -> Any:
    """Whether a rule is met. `total` is the mass of all candidates."""
    unlisted, unqueried = occupancy_parts(limits, at)
    is_sure = (unlisted * at.tail <= limits.odds * at.listed * unqueried) & (limits.odds > 0)
    is_hopeless = (at.tail <= limits.abandon * total) & (limits.abandon > 0)
    is_spent = (at.hits >= limits.list_size) | (at.queries >= limits.budget)
    return is_spent | (is_sure & (at.hits > 0)) | is_hopeless


@borrowing
def _collect(atoms: Atoms, runs: Runs, listed: Listed, cut: Cut, lane: int, picks: Picks) -> int:
    """Copy a lane's patterns up to the cut, and return how many those are."""
    keys, weights, count = flat(picks.keys), flat(picks.weights), np.uint64(0)
    column = np.uint64(lane)
    for run in range(listed.runs):
        row = np.uint64(run)
        base, syndrome = runs.energies[row, column], runs.syndromes[row, column]
        weight = runs.weights[row, column]
        for rank in range(link(runs, run, RANK) + 1, link(runs, run, STOP)):
            row = np.uint64(rank)
            energy, serial = np.int64(base + atoms.costs[row, column]), run << RANK_BITS | rank
            keys[count] = energy << 32 | serial << 1 | (atoms.syndromes[row, column] == syndrome)
            weights[count] = weight * atoms.weights[row, column]
            queried = lanes_where(is_queried(atoms, runs, listed.bursts, run, rank, cut))
            count += np.uint64(queried >> lane & 1)
    return np.int64(count)


@borrowing
def _split(picks: Picks, low: int, high: int, at: Progress) -> tuple[int, Progress]:
    """Put a pivot in its place, with the earlier patterns before it. Gives the search up to it."""
    keys, weights, last = flat(picks.keys), flat(picks.weights), high - 1
    middle = (low + high) >> 1
    pivot, own = keys[middle], weights[middle]
    keys[middle], weights[middle] = keys[last], weights[last]
    place = np.uint64(low)
    for index in range(np.uint64(low), np.uint64(last)):
        key, weight = keys[index], weights[index]
        keys[index], weights[index] = keys[place], weights[place]
        keys[place], weights[place] = key, weight
        place += np.uint64(key < pivot)
    keys[last], weights[last] = keys[place], weights[place]
    keys[place], weights[place] = pivot, own
    hits, listed, mass = 0, 0.0, 0.0
    for index in range(np.uint64(low), place + np.uint64(1)):
        is_hit = keys[index] & 1
        hits, listed, mass = hits + is_hit, listed + weights[index] * is_hit, mass + weights[index]
    queries = at.queries + (np.int64(place) + 1 - low)
    return np.int64(place), Progress(queries, at.hits + hits, at.listed + listed, at.tail - mass)


@borrowing(inline=False)
def first_stop(
    atoms: Atoms,
    runs: Runs,
    listed: Listed,
    cut: Cut,
    lane: int,
    limits: Limits,
    masses: tuple[float, float],
    picks: Picks,
) -> tuple[int, int]:
    """The energy and the serial of the first query that meets a rule, which holds at the `cut`.

    `masses` are those of all candidates, and of all but the reference.
    """
    keys, (total, tail) = flat(picks.keys), masses
    low, high, at = (
        0,
        _collect(atoms, runs, listed, cut, lane, picks),
        Progress(0.0, 0.0, 0.0, tail),
    )
    stop = keys[0]
    if keys[0] >> 1 & LAST_SERIAL < 1 << RANK_BITS:  # Run 0 is first, and `tail` may lack it.
        weight, is_hit = flat(picks.weights)[0], float(keys[0] & 1)
        tail -= weight if lanes_where(listed.settled) >> lane & 1 else 0.0
        low, at = 1, Progress(1.0, is_hit, weight * is_hit, tail)
        high = low if is_met(limits, at, total) else high
    while low < high:
        place, later = _split(picks, low, high, at)
        # If rounding keeps the rule from being met, the search stops at its last pattern.
        if is_met(limits, later, total):
            stop, high = keys[place], place
        else:
            low, at = place + 1, later
            stop = max(stop, keys[place])
    return stop >> 32, stop >> 1 & LAST_SERIAL
