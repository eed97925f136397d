"""The tail of the covered set: the words with more than t flips outside the weak bits.

A forward-backward pass gives it, for the block and for each value of each bit, over nodes (flips
outside so far, up to t + 1; parity of all flips; channel state). Node (c, q, s) is row
``(c * parities + q) * states + s`` of its stage. Nothing is subtracted.

The pass is for any t and any memory, and for any `plus` and `times`: `output` runs it on costs or
on masses. `memoryless` and `first_order` unroll it for their few nodes, in registers.
"""

from typing import Any, NamedTuple

from _tcsogrand.jit import borrowing
from _tcsogrand.simd import Rows, Vector, bits_of, load, splat, store, where
from siso._covered.on_costs.flips import Flips


class Nodes(NamedTuple):
    """The shape of a stage."""

    size: int
    states: int
    parity: int  # what a flip toggles in a node's number
    step: int  # what a flip outside adds to it


@borrowing
def _backward(nodes: Nodes, work: Flips, memory: bool, plus: Any, times: Any) -> None:
    """Fill stages n - 1 to 0 of `scratch` with beta_i(s) = sum of edge_i(s, s') beta_(i+1)(s')."""
    rows, states = work.scratch, nodes.states if memory else 1
    for i in range(len(work.marginals) - 1, -1, -1):
        weak, after = load(work.barred, i) > 0.0, (i + 1) * nodes.size
        for state in range(states):
            stay, turn = (
                load(work.edges, 2 * (i * states + state)),
                load(work.edges, 2 * (i * states + state) + 1),
            )
            zero, one = after + (2 * state & states - 1), after + (2 * state + 1 & states - 1)
            for counts in range(0, nodes.size, states):
                same = counts ^ nodes.parity
                more = same + nodes.step if same + nodes.step < nodes.size else same
                flip = times(turn, where(weak, load(rows, one + same), load(rows, one + more)))
                store(
                    rows,
                    i * nodes.size + counts + state,
                    plus(times(stay, load(rows, zero + counts)), flip),
                )


@borrowing
def _arriving(
    rows: Rows, source: int, half: int, edges: tuple[Vector, Vector], plus: Any, times: Any
) -> Vector:
    """What comes over two `edges`, from a node and from the one `half` further."""
    value = times(load(rows, source), edges[0])
    return plus(value, times(load(rows, source + half), edges[1])) if half else value


@borrowing
def _forward(nodes: Nodes, none: Vector, work: Flips, memory: bool, plus: Any, times: Any) -> None:
    """Fill `tails`, from stage n + 1 of `scratch`. A state's lowest bit is the newest flip."""
    n, rows, size, states = (
        len(work.marginals),
        work.scratch,
        nodes.size,
        nodes.states if memory else 1,
    )
    here, there, half = (n + 1) * size, (n + 2) * size, states >> 1
    for i in range(n):
        weak, after, kept, flipped = load(work.barred, i) > 0.0, (i + 1) * size, none, none
        for pair in range(max(half, 1)):
            row = 2 * (i * states + pair)
            stays = load(work.edges, row), load(work.edges, row + 2 * half)
            turns = load(work.edges, row + 1), load(work.edges, row + 2 * half + 1)
            for parity in range(0, nodes.step, states):
                fewer = none
                for counts in range(parity, size, nodes.step):
                    keep = _arriving(rows, here + counts + pair, half, stays, plus, times)
                    same = _arriving(
                        rows, here + (counts ^ nodes.parity) + pair, half, turns, plus, times
                    )
                    outside = plus(same, fewer) if counts + nodes.step >= size else fewer
                    flip, fewer = where(weak, same, outside), same
                    zero = counts + 2 * pair
                    kept = plus(kept, times(keep, load(rows, after + zero)))
                    flipped = plus(flipped, times(flip, load(rows, after + zero + memory)))
                    store(rows, there + zero, keep)
                    store(rows, there + zero + memory, flip if memory else plus(keep, flip))
        store(work.tails, 2 * i, kept)
        store(work.tails, 2 * i + 1, flipped)
        here, there = there, here


@borrowing
def run_tail(
    settings: Any, ends: tuple[float, float, float], work: Flips, plus: Any, times: Any
) -> Vector:
    """Fill `tails` from `edges`, and return the block's tail.

    `ends` holds what stands for nothing, for the start of a word, and for its ending in the tail.
    """
    n, states, odd, none = len(work.marginals), 1 << work.order, splat(0), splat(ends[0])
    flips, even = settings.flips, settings.even
    nodes = Nodes((flips + 2) * states << even, states, states * even, states << even)
    for i in range(n):
        odd ^= bits_of(load(work.marginals, i)) >> 31
    for node in range(nodes.size):
        end = ends[2] if node + nodes.step >= nodes.size else ends[0]
        store(
            work.scratch, n * nodes.size + node, where((odd ^ node) & nodes.parity == 0, end, none)
        )
        store(work.scratch, (n + 1) * nodes.size + node, ends[0] if node else ends[1])
    if work.order:
        _backward(nodes, work, True, plus, times)
        _forward(nodes, none, work, True, plus, times)
    else:
        _backward(nodes, work, False, plus, times)
        _forward(nodes, none, work, False, plus, times)
    return load(work.scratch, 0)
