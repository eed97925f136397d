"""The bitwise tail masses T_(q,i)(a), without the paper's subtraction.

Every unqueried word follows a queried pattern up to a sidetrack at or behind its cursor, and is
free from there. Three passes add up what crosses each trellis edge: over the patterns, over the
menus, and over the trellis. Only positive terms are added, so a mass of 1e-200 is as exact as
one of 1, and a pattern costs O(1).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Reals
from _tcsogrand.jit import borrowing
from siso._models.mass import nothing, plus, times
from siso._ordered.patterns import QUERIES, Queried, unexplored_mass
from siso._ordered.sidetracks import Tree

FLOW = np.dtype(
    [
        ("free", "f8"),  # weight of prefixes that end here and may go on in any way
        ("bound", "f8"),  # weight of those that must still leave the best path
        ("leaving", "f8"),  # weight of those that must take this sidetrack
        ("on_best", "f8"),  # other tail mass on the best edge
        ("on_side", "f8"),  # other tail mass on the sidetrack
    ]
)


class Flows(NamedTuple):
    """The workspace."""

    at_node: NDArray[Any]
    below: Reals  # tail mass that descends from each pattern
    turning: Reals  # tail mass that leaves one menu's path, by position


@borrowing(inline=False)
def bitwise_tails(tree: Tree, queried: Queried, flows: Flows, tails: Reals, logs: bool) -> float:
    """Write ``tails[i, a]`` relative to the best path, and return their sum T_q."""
    for index in range(len(tree.nodes)):
        flow = flows.at_node[index]
        flow.free = flow.bound = flow.leaving = flow.on_best = flow.on_side = nothing(logs)
    tail = _sum_over_patterns(tree, queried, flows.below, logs)
    for head in range(len(tree.nodes)):
        if tree.entries[head].actual >= 0:
            _sum_over_menu(tree, flows, head, logs)
    _sum_over_trellis(tree, flows.at_node, tails, logs)
    return tail


@borrowing
def _sum_over_patterns(tree: Tree, queried: Queried, below: Reals, logs: bool) -> float:
    """Give each menu entry the weight that stops at it, and the tail mass that took it."""
    count = queried.counts[QUERIES]
    for index in range(count):
        below[index] = nothing(logs)
    for index in range(count - 1, -1, -1):
        pattern = queried.patterns[index]
        stop, entry, parent = tree.entries[pattern.cursor], pattern.entry, pattern.parent
        mass = plus(below[index], unexplored_mass(tree, pattern, logs), logs)
        stop.cut = plus(stop.cut, pattern.weight, logs)
        if index == 0:
            return mass
        taken = tree.entries[entry]
        taken.explored = plus(taken.explored, mass, logs)
        below[parent] = plus(below[parent], mass, logs)
    return nothing(logs)


@borrowing
def _sum_over_menu(tree: Tree, flows: Flows, head: int, logs: bool) -> None:
    """Move the masses of a menu's entries onto the best path from `head`."""
    start, n = head >> tree.shift, len(flows.turning)
    first = tree.entries[head].actual
    stopped = nothing(logs)
    for place in range(first, first + n - start):
        entry = tree.entries[np.uint64(place)]
        node, explored, stopped = entry.node, entry.explored, plus(stopped, entry.cut, logs)
        flow, position = flows.at_node[node], np.uint64(node >> tree.shift)
        unexplored = times(stopped, tree.nodes[node].branch, logs)
        leaving, on_side = plus(flow.leaving, stopped, logs), plus(flow.on_side, explored, logs)
        flow.leaving, flow.on_side = leaving, on_side
        flows.turning[position], tree.fresh[position] = plus(explored, unexplored, logs), node
    later = nothing(logs)
    for i in range(n - 1, start - 1, -1):
        flow = flows.at_node[np.uint64(tree.fresh[np.uint64(i)])]
        flow.on_best = plus(flow.on_best, later, logs)
        later = plus(later, flows.turning[np.uint64(i)], logs)


@borrowing
def _sum_over_trellis(tree: Tree, at_node: NDArray[Any], tails: Reals, logs: bool) -> None:
    for i in range(len(tails)):
        tails[i, 0] = tails[i, 1] = nothing(logs)
        for index in range(i << tree.shift, (i + 1) << tree.shift):
            node, flow = tree.nodes[index], at_node[index]
            bound = plus(flow.bound, tree.entries[index].cut, logs)
            both = plus(flow.free, bound, logs)
            leaving = plus(both, flow.leaving, logs)
            best, side = at_node[node.best], at_node[node.side]
            best.free = plus(best.free, flow.free, logs)
            best.bound = plus(best.bound, bound, logs)
            side.free = plus(side.free, times(leaving, node.factor, logs), logs)
            staying = plus(flow.free, times(both, tree.nodes[node.best].spread, logs), logs)
            turning = times(leaving, node.branch, logs)
            on_best, on_side = plus(staying, flow.on_best, logs), plus(turning, flow.on_side, logs)
            tails[i, node.bit] = plus(tails[i, node.bit], on_best, logs)
            tails[i, 1 - node.bit] = plus(tails[i, 1 - node.bit], on_side, logs)
