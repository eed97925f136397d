"""The two searches. Both leave the q lowest-energy patterns in the queried set.

The *threshold* search raises an energy threshold in small steps, takes the patterns of a step in
any order, and tests the rules between steps. The *ordered* search takes one pattern at a time from
a heap. Each rule stays met once it is met, so Algorithm 1 is the threshold search up to the step
that meets a rule, and that step again in order.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Reals
from _tcsogrand.jit import borrowing
from siso._models.mass import from_plain, nothing, over, plus, times, to_plain, unit
from siso._ordered.patterns import (
    HITS,
    POOL_FULL,
    QUERIES,
    REMOVALS,
    Queried,
    has_menu,
    next_energy,
    query_best_path,
    query_child,
    tail_mass,
    take_back,
)
from siso._ordered.rules import Rules, list_is_full, needs_tail, tail_is_small
from siso._ordered.sidetracks import Tree

BUCKETS = 2048
BUCKETS_PER_NAT = 32.0
# The running tail is summed afresh when subtraction has left this little of it.
_REFRESH_BELOW = 1e-5
# Slots of `Frontier.masses`: the tail when last summed, and the mass queried and listed.
_TAIL, _QUERIED_SINCE, _LISTED = range(3)


class Frontier(NamedTuple):
    """The workspace: patterns by the energy of their next child, in buckets or in a heap."""

    buckets: NDArray[np.int32]
    keys: Reals
    heap: NDArray[np.uint32]
    masses: Reals


@borrowing(inline=False)
def search(
    tree: Tree, queried: Queried, frontier: Frontier, rules: Rules, limit: float, logs: bool
) -> None:
    """Query patterns of energy below `limit` until a rule is met."""
    for slot in range(len(queried.counts)):
        queried.counts[slot] = 0
    if tree.nodes[0].to_go >= limit:
        return
    query_best_path(tree, queried, logs)
    _sum_masses(tree, queried, frontier.masses, logs)
    if _should_stop(tree, queried, frontier.masses, rules, logs):
        return
    ceiling = _search_by_threshold(tree, queried, frontier, rules, logs)
    if ceiling > 0:
        ceiling = min(ceiling, limit - tree.nodes[0].to_go)
        search_in_order(tree, queried, frontier, rules, ceiling, logs)


@borrowing(inline=False)
def _sum_masses(tree: Tree, queried: Queried, masses: Reals, logs: bool) -> None:
    masses[_TAIL] = tail_mass(tree, queried, logs)
    masses[_QUERIED_SINCE] = masses[_LISTED] = nothing(logs)
    _add_hits(queried, masses, 0, logs)


@borrowing
def _add_hits(queried: Queried, masses: Reals, first: int, logs: bool) -> None:
    for hit in range(first, queried.counts[HITS]):
        masses[_LISTED] = plus(masses[_LISTED], queried.patterns[queried.hits[hit]].weight, logs)


@borrowing(inline=False)
def _should_stop(tree: Tree, queried: Queried, masses: Reals, rules: Rules, logs: bool) -> bool:
    queries, hits = queried.counts[QUERIES], queried.counts[HITS]
    if queries >= rules.max_queries or list_is_full(rules, hits):
        return True
    if not needs_tail(rules, hits):
        return False
    left = 1.0 - to_plain(over(masses[_QUERIED_SINCE], masses[_TAIL], logs), logs)
    if not left > _REFRESH_BELOW:
        _sum_masses(tree, queried, masses, logs)
        left = 1.0
    tail = times(masses[_TAIL], from_plain(left, logs), logs)
    total = plus(unit(logs), tree.nodes[0].spread, logs)
    return tail_is_small(rules, queries, hits, masses[_LISTED], tail, total, logs)


@borrowing
def _bucket_of(energy: float) -> int:
    return int(min(energy * BUCKETS_PER_NAT, BUCKETS - 1.0))


@borrowing
def _refile(queried: Queried, frontier: Frontier, first: int, stop: int) -> None:
    """Put new patterns in the buckets that their links name, and their parents in those of `heap`.

    This is a pass of its own, so that no load waits for the address of a store.
    """
    patterns, buckets, homes = queried.patterns, frontier.buckets, frontier.heap
    for index in range(np.uint64(first), np.uint64(stop)):
        child = patterns[index]
        own, parent, home = np.uint32(child.link), child.parent, homes[index]
        child.link, buckets[own] = buckets[own], index
        patterns[parent].link, buckets[home] = buckets[home], parent


@borrowing
def _empty_bucket(
    tree: Tree, queried: Queried, frontier: Frontier, bucket: int, rules: Rules, logs: bool
) -> bool:
    """Query all patterns of one energy step. Returns False if it had to give up halfway."""
    buckets, counts, patterns = frontier.buckets, queried.counts, queried.patterns
    count, mass, parent = counts[QUERIES], frontier.masses[_QUERIED_SINCE], -1
    while parent < 0 and buckets[bucket] >= 0:
        first, parent, buckets[bucket] = count, buckets[bucket], -1
        while parent >= 0 and count < rules.max_queries:
            above = patterns[np.uint64(parent)]
            if not has_menu(tree, queried, above, logs):
                break
            following, index = above.link, np.uint64(count)
            weight, sibling, child = query_child(tree, queried, parent, count, logs)
            patterns[index].link, frontier.heap[index] = _bucket_of(child), _bucket_of(sibling)
            parent, count, mass = following, count + 1, plus(mass, weight, logs)
        _refile(queried, frontier, first, count)
        if rules.exact_stop and list_is_full(rules, counts[HITS]):
            parent = 0
    counts[REMOVALS] += count - counts[QUERIES]
    counts[QUERIES], frontier.masses[_QUERIED_SINCE] = count, mass
    return parent < 0


@borrowing(inline=False)
def _search_by_threshold(
    tree: Tree, queried: Queried, frontier: Frontier, rules: Rules, logs: bool
) -> float:
    """Returns the energy up to which the ordered search must go on, or 0 if it need not."""
    buckets, masses, counts = frontier.buckets, frontier.masses, queried.counts
    for bucket in range(BUCKETS):
        buckets[bucket] = -1
    queried.patterns[0].link, buckets[_bucket_of(next_energy(tree, queried.patterns[0]))] = -1, 0
    for bucket in range(BUCKETS - 1):
        if buckets[bucket] < 0:
            continue
        queries, hits = counts[QUERIES], counts[HITS]
        before = masses[_TAIL], masses[_QUERIED_SINCE], masses[_LISTED]
        if _empty_bucket(tree, queried, frontier, bucket, rules, logs):
            _add_hits(queried, masses, hits, logs)
            if not _should_stop(tree, queried, masses, rules, logs):
                continue
            if not rules.exact_stop:
                return 0.0
        take_back(queried, queries)
        masses[_TAIL], masses[_QUERIED_SINCE], masses[_LISTED] = before
        return 0.0 if counts[POOL_FULL] else (bucket + 1) / BUCKETS_PER_NAT
    return math.inf


@borrowing
def sift_up(frontier: Frontier, place: int, key: float, index: int) -> None:
    keys, heap = frontier.keys, frontier.heap
    while place > 1 and keys[place >> 1] > key:
        keys[place], heap[place] = keys[place >> 1], heap[place >> 1]
        place >>= 1
    keys[place], heap[place] = key, index


@borrowing
def pop(frontier: Frontier, size: int) -> int:
    """Remove the top of a heap in slots 1 to `size`, walking the hole down without a branch."""
    keys, heap = frontier.keys, frontier.heap
    top, hole = heap[1], 1
    while 2 * hole < size:
        child = 2 * hole + (keys[2 * hole + 1] < keys[2 * hole])
        keys[hole], heap[hole] = keys[child], heap[child]
        hole = child
    sift_up(frontier, hole, keys[size], heap[size])
    return int(top)


@borrowing
def _offer(
    tree: Tree, queried: Queried, frontier: Frontier, size: int, index: int, ceiling: float
) -> int:
    """Put a pattern in the heap if its next child is under the ceiling. Returns the new size."""
    key = next_energy(tree, queried.patterns[index])
    if key >= ceiling:
        return size
    sift_up(frontier, size + 1, key, index)
    return size + 1


@borrowing(inline=False)
def search_in_order(
    tree: Tree, queried: Queried, frontier: Frontier, rules: Rules, ceiling: float, logs: bool
) -> None:
    """Go on one query at a time, through the patterns of energy below `ceiling`."""
    counts, masses = queried.counts, frontier.masses
    size = 0
    for index in range(counts[QUERIES]):
        size = _offer(tree, queried, frontier, size, index, ceiling)
    while size and counts[QUERIES] < rules.max_queries:
        parent, index, hits = pop(frontier, size), counts[QUERIES], counts[HITS]
        if not has_menu(tree, queried, queried.patterns[parent], logs):
            return
        weight, _, _ = query_child(tree, queried, parent, index, logs)
        counts[QUERIES] += 1
        counts[REMOVALS] += 1
        masses[_QUERIED_SINCE] = plus(masses[_QUERIED_SINCE], weight, logs)
        _add_hits(queried, masses, hits, logs)
        if _should_stop(tree, queried, masses, rules, logs):
            return
        size = _offer(tree, queried, frontier, size - 1, parent, ceiling)
        size = _offer(tree, queried, frontier, size, index, ceiling)
