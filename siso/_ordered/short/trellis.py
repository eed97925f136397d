"""An energy as the cost of flipping bits of its likeliest word, and the mass of all flips.

Windows and states are of flips, so the reference word is the path of zeros. Each edge is charged
what it adds to the best way to the end. No cost is then negative, and the reference has weight 1.
"""

from typing import NamedTuple

import numpy as np

from _tcsogrand.jit import borrowing
from _tcsogrand.simd import (
    DoubleRows,
    IntRows,
    Vector,
    fma,
    load,
    maximum,
    minimum,
    splat,
    store,
    to_double,
    where,
)
from _tcsogrand.vector_math import double_exp

# A bit that costs more nats than this is given this cost. No search here goes that far, and the
# code extrinsic of a bit does not depend on its own LLR.
_DEAREST = 300.0
ODD = -(1 << 31)  # This bit of a syndrome is the parity of the word.


class Trellis(NamedTuple):
    """The workspace. The caller fills `llr`, and with memory `costs` with the window costs."""

    llr: DoubleRows
    costs: DoubleRows  # row i * windows + window
    weights: DoubleRows  # exp(-costs)
    reference: IntRows  # 0 or 1
    nodes: DoubleRows  # scratch: two rows for each state of n + 3 stages
    flipped: DoubleRows  # Z_i, the mass of the candidates that flip bit i
    odds: DoubleRows  # two rows a bit: the mass of all words that keep it, and that flip it


@borrowing
def _reduce_costs(trellis: Trellis, states: int) -> None:
    """Run the Viterbi recursion backwards."""
    n, costs, to_go = len(trellis.llr), trellis.costs, trellis.nodes
    strongest = to_double(0.0)
    for row in range(len(costs) if states > 1 else 0):
        strongest = maximum(strongest, abs(load(costs, row)))
    dearest = fma(strongest, 2.0 * states, _DEAREST)
    for state in range(states):
        store(to_go, n * states + state, 0.0)
    for i in range(n - 1, -1, -1):
        llr = maximum(minimum(load(trellis.llr, i), dearest), -dearest)
        for state in range(states):
            row, after = 2 * (i * states + state), (i + 1) * states + (2 * state & states - 1)
            zero, one = maximum(-llr, 0.0), maximum(llr, 0.0)
            if states > 1:
                zero += load(costs, row) + load(to_go, after)
                one += load(costs, row + 1) + load(to_go, after + 1)
                best = minimum(zero, one)
                store(to_go, i * states + state, best)
                zero, one = zero - best, one - best
            store(costs, row, zero)
            store(costs, row + 1, one)


@borrowing
def _flip_windows(costs: DoubleRows, first: int, states: int, bit: int, lanes: Vector) -> None:
    """In these `lanes`, exchange the windows of a stage that differ in one `bit`."""
    for pair in range(states):
        row = first + pair + (pair & -bit)
        a, b = load(costs, row), load(costs, row + bit)
        store(costs, row, where(lanes, b, a))
        store(costs, row + bit, where(lanes, a, b))


@borrowing
def _follow_reference(trellis: Trellis, states: int, columns: IntRows) -> Vector:
    """Make the windows those of flips, and weigh them. Returns the reference's syndrome."""
    costs, window, syndrome = trellis.costs, splat(0), splat(0)
    for i in range(len(trellis.llr)):
        first, bit, window = 2 * i * states, 2, window << 1
        while bit <= states:
            _flip_windows(costs, first, states, bit, window & bit != 0)
            bit *= 2
        one = load(costs, first) > 0.0
        _flip_windows(costs, first, states, 1, one)
        store(trellis.reference, i, one)
        window, syndrome = window | one, syndrome ^ where(one, columns[i], 0)
    for node in range(len(costs) // 2):
        keep, flip = load(costs, 2 * node), load(costs, 2 * node + 1)
        weight = double_exp(-maximum(keep, flip))
        store(
            trellis.weights,
            2 * node,
            where(keep > 0.0, weight, 1.0) if states > 1 else to_double(1.0),
        )
        store(
            trellis.weights, 2 * node + 1, where(keep > 0.0, 1.0, weight) if states > 1 else weight
        )
    return syndrome


@borrowing
def _pair(rows: DoubleRows, node: int) -> tuple[Vector, Vector]:
    """The masses of a node's paths with an even and an odd number of flips."""
    return load(rows, 2 * node), load(rows, 2 * node + 1)


@borrowing
def _set_pair(rows: DoubleRows, node: int, even: Vector, odd: Vector) -> None:
    store(rows, 2 * node, even)
    store(rows, 2 * node + 1, odd)


@borrowing
def _add_pair(rows: DoubleRows, node: int, even: Vector, odd: Vector) -> None:
    _set_pair(rows, node, load(rows, 2 * node) + even, load(rows, 2 * node + 1) + odd)


@borrowing
def _sum_masses(trellis: Trellis, states: int, evens: Vector, odds: Vector) -> Vector:
    """`evens` and `odds` are 1 where that many flips make a candidate, and else 0."""
    n, nodes, last, nothing = len(trellis.llr), trellis.nodes, states - 1, to_double(0.0)
    here, there = (n + 1) * states, (n + 2) * states
    for state in range(states):
        _set_pair(nodes, n * states + state, to_double(1.0), nothing)
        _set_pair(nodes, here + state, nothing, nothing)
    for i in range(n - 1, 0, -1):
        for state in range(states):
            keep, flip = _pair(trellis.weights, i * states + state)
            a = _pair(nodes, (i + 1) * states + (2 * state & last))
            b = _pair(nodes, (i + 1) * states + (2 * state + 1 & last))
            even, odd = fma(keep, a[0], flip * b[1]), fma(keep, a[1], flip * b[0])
            _set_pair(nodes, i * states + state, even, odd)
    for i in range(n):  # The forward masses leave the reference out, lest it swamp them.
        kept = to_even = to_odd = nothing
        for state in range(states):
            _set_pair(nodes, there + state, nothing, nothing)
        for state in range(states):
            keep, flip = _pair(trellis.weights, i * states + state)
            (even, odd), zero, one = (
                _pair(nodes, here + state),
                2 * state & last,
                2 * state + 1 & last,
            )
            _add_pair(nodes, there + zero, keep * even, keep * odd)
            even += 0.0 if state else 1.0
            a, b = _pair(nodes, (i + 1) * states + zero), _pair(nodes, (i + 1) * states + one)
            kept = fma(keep * (even + odd), a[0] + a[1], kept)
            even, odd = flip * odd, flip * even
            _add_pair(nodes, there + one, even, odd)
            to_even = fma(even, b[0], fma(odd, b[1], to_even))
            to_odd = fma(even, b[1], fma(odd, b[0], to_odd))
        store(trellis.flipped, i, fma(evens, to_even, odds * to_odd))
        _set_pair(trellis.odds, i, kept, to_even + to_odd)
        here, there = there, here
    total = nothing
    for state in range(states):
        even, odd = _pair(nodes, here + state)
        total += fma(evens, even, odds * odd)
    return total


@borrowing
def _prepare(trellis: Trellis, states: int, columns: IntRows, parity: int) -> tuple[Vector, Vector]:
    _reduce_costs(trellis, states)
    syndrome = _follow_reference(trellis, states, columns)
    evens = to_double(syndrome >= 0)
    return syndrome, _sum_masses(trellis, states, evens, 1.0 - evens * np.float64(parity))


@borrowing(inline=False)
def prepare(trellis: Trellis, columns: IntRows, parity: int) -> tuple[Vector, Vector]:
    """Fill the trellis. Returns the reference's syndrome, and the mass of all other candidates.

    With `parity`, the candidates are the even words, and each column has the bit `ODD`.
    """
    states = len(trellis.costs) // len(trellis.llr) // 2
    if states == 1:  # With this constant, the compiler drops the loops over states.
        return _prepare(trellis, 1, columns, parity)
    return _prepare(trellis, states, columns, parity)
