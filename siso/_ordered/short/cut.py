"""Where Algorithm 1 stops, among patterns that are listed but not in order.

A rule stays met once it is met, so the first query that meets one is found as a median is: by
splitting the patterns at a pivot, and going on in one part. This is done for one lane at a time,
and only where something other than a full list ends the search.
"""

from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers
from _tcsogrand.jit import borrowing
from _tcsogrand.simd import LANES, flat
from siso._ordered.short.weighing import Patterns

# A pattern's *key* is the bits of its weight, but for the last ones. Those say how early its row
# is, and whether it is a codeword.
MOST_PATTERNS = 1 << 16
_TAG = 2 * MOST_PATTERNS - 1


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
def _collect(patterns: Patterns, rows: int, lane: int, keys: Integers) -> Any:
    """Write the keys of a lane's queried patterns, and return how many those are."""
    weights, hits, count = flat(patterns.weights), flat(patterns.hits), np.uint64(0)
    for row in range(rows):
        bits = np.float64(weights[np.uint64(row * LANES + lane)]).view(np.int64)
        keys[count] = (bits | _TAG) - 1 - 2 * row + (hits[np.uint64(row)] >> lane & 1)
        count += np.uint64(bits != 0)
    return np.int64(count)


@borrowing
def _split(keys: Integers, source: int, count: int, pivot: int, light: int) -> Any:
    """Move the keys below `pivot` to `light`, and keep those above. Returns how many moved."""
    low, high = np.uint64(light), np.uint64(source)
    for index in range(np.uint64(source), np.uint64(source + count)):
        key = keys[low] = keys[high] = keys[index]
        low, high = low + np.uint64(key < pivot), high + np.uint64(key > pivot)
    return np.int64(low) - light


@borrowing
def _without(keys: Integers, first: int, count: int, at: Progress) -> Progress:
    """The search before it made these queries."""
    hits, listed, mass = 0, 0.0, 0.0
    for index in range(np.uint64(first), np.uint64(first + count)):
        key = keys[index]
        weight = np.int64(key & ~_TAG).view(np.float64)
        own = np.int64(key & ~_TAG & -(key & 1)).view(np.float64)
        hits, listed, mass = hits + (key & 1), listed + own, mass + weight
    return Progress(at.queries - count, at.hits - hits, at.listed - listed, at.tail + mass)


@borrowing
def _take_back(
    patterns: Patterns, lane: int, keys: Integers, first: int, count: int, at: Progress
) -> Progress:
    """Like `_without`, with all digits of the weights, which it sets to 0."""
    weights, hits, listed, mass = flat(patterns.weights), 0, 0.0, 0.0
    for index in range(np.uint64(first), np.uint64(first + count)):
        place, is_hit = np.uint64((~keys[index] & _TAG) // 2 * LANES + lane), keys[index] & 1
        hits, listed, mass = hits + is_hit, listed + weights[place] * is_hit, mass + weights[place]
        weights[place] = 0.0
    return Progress(at.queries - count, at.hits - hits, at.listed - listed, at.tail + mass)


@borrowing(inline=False)
def stop_sooner(
    patterns: Patterns,
    rows: int,
    lane: int,
    limits: Limits,
    at: Progress,
    total: float,
    keys: Integers,
) -> Progress:
    """Take back a lane's queries after the first that meets a rule. One is met `at` the last.

    `keys` is scratch, for twice the `rows`.
    """
    here, there, count = 0, rows + 1, _collect(patterns, rows, lane, keys)
    # The search stops at one of the keys in hand, or else at the one key after them, the `last`.
    last = -1
    while count:
        pivot = keys[here + (count >> 1)]
        lighter = _split(keys, here, count, pivot, there)
        later = lighter + (last >= 0)
        keys[there + lighter] = last
        if is_met(limits, _without(keys, there, later, at), total):
            at = _take_back(patterns, lane, keys, there, later, at)
            count, last = count - lighter - 1, pivot
        else:
            here, there, count = there, here, lighter
    return at
