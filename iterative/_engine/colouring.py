"""Layers: sets of checks that share no bit, found by colouring the graph."""

import numpy as np

from _tcsogrand.arguments import Integers
from _tcsogrand.jit import kernel


def layer_of_each_check(starts: Integers, bits: Integers, n: int) -> Integers:
    """Colour greedily, in the order of the checks or breadth first, whichever needs fewer layers.

    Check i is on ``bits[starts[i]:starts[i + 1]]``, among `n` bits.
    The first way keeps the block rows of a quasi-cyclic code; the second finds two layers whenever
    two suffice. networkx would need the graph of checks that share a bit, which is far larger.
    """
    starts, bits = starts.astype(np.int64), bits.astype(np.int64)
    checks = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    bit_starts = np.r_[0, np.cumsum(np.bincount(bits, minlength=n))]
    graph = starts, bits, bit_starts, checks[np.argsort(bits, kind="stable")]
    layers = _colour(*graph, False)
    if layers.max(initial=0) >= np.diff(bit_starts).max():
        layers = min(layers, _colour(*graph, True), key=lambda colours: colours.max(initial=0))
    return layers


@kernel
def _colour(
    starts: Integers, bits: Integers, bit_starts: Integers, checks: Integers, breadth_first: bool
) -> Integers:
    count = len(starts) - 1
    unseen, queued = -2, -1
    colours, taken_for = np.empty(count, np.int64), np.empty(count + 1, np.int64)
    queue, front, back = np.empty(count, np.int64), 0, 0
    colours.fill(unseen)
    taken_for.fill(-1)
    for root in range(count):
        if colours[root] == unseen:
            queue[back], back = root, back + 1
        while front < back:
            check, front = queue[front], front + 1
            colours[check] = queued
            for bit in bits[starts[check] : starts[check + 1]]:
                for other in checks[bit_starts[bit] : bit_starts[bit + 1]]:
                    if colours[other] >= 0:
                        taken_for[colours[other]] = check
                    elif breadth_first and colours[other] == unseen:
                        colours[other], queue[back], back = queued, other, back + 1
            colours[check] = 0
            while taken_for[colours[check]] == check:
                colours[check] += 1
    return colours
