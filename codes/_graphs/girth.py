"""The length of the shortest cycle of a Tanner graph."""

import math

import numpy as np

from _tcsogrand.jit import helper, kernel
from codes._algebra.matrix import from_rows
from codes._graphs.wiring import Wiring


def girth(wiring: Wiring) -> int | float:
    """The number of edges in the shortest cycle, or infinity if there is none."""
    by_check = from_rows(wiring.starts, wiring.bits, wiring.n)
    by_bit = by_check.tocsc()
    # Nodes are the checks, then the bits.
    checks = by_check.shape[0]
    starts = np.append(by_check.indptr, by_bit.indptr[1:] + by_check.nnz).astype(np.int32)
    neighbours = np.append(by_check.indices + checks, by_bit.indices).astype(np.int32)
    shortest = _shortest_cycle(starts, neighbours, checks)
    return shortest if shortest < len(starts) else math.inf


@kernel
def _shortest_cycle(starts: np.ndarray, neighbours: np.ndarray, checks: int) -> int:
    """Search breadth first from each check, then delete it and whatever it leaves dangling."""
    nodes = len(starts) - 1
    degree = np.empty(nodes, np.int32)  # Zero once deleted.
    for node in range(nodes):
        degree[node] = starts[node + 1] - starts[node]
    queue, depth = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    reached_from = np.full(nodes, -1, np.int32)
    for node in range(nodes):
        if degree[node] == 1:
            _delete(starts, neighbours, degree, queue, node)
    shortest = nodes + 1
    for root in range(checks):
        if degree[root] == 0:
            continue
        queue[0], depth[root], reached_from[root] = root, 0, root
        head, tail = 0, 1
        while head < tail and 2 * depth[queue[head]] + 2 < shortest:
            node = queue[head]
            head += 1
            for other in neighbours[starts[node] : starts[node + 1]]:
                if degree[other] and reached_from[other] != root:
                    queue[tail], depth[other], reached_from[other] = other, depth[node] + 1, root
                    tail += 1
                elif degree[other] and depth[other] > depth[node]:
                    shortest = min(shortest, 2 * int(depth[other]))
        _delete(starts, neighbours, degree, queue, root)
    return shortest


@helper
def _delete(
    starts: np.ndarray, neighbours: np.ndarray, degree: np.ndarray, stack: np.ndarray, first: int
) -> None:
    stack[0], degree[first], size = first, 0, 1
    while size:
        size -= 1
        node = stack[size]
        for other in neighbours[starts[node] : starts[node + 1]]:
            if degree[other] > 2:
                degree[other] -= 1
            elif degree[other]:
                stack[size], degree[other] = other, 0
                size += 1
