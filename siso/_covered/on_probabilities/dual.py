"""The lane kernel of `DualMAP`: the exact posterior of a code with few checks, without memory.

Its list would take about as many look-ups as there are syndromes. Two transforms over the dual code
cost less, and give the probability of every syndrome, as in Ashikhmin and Litsyn, *Simple MAP
Decoding of First-Order Reed-Muller and Hamming Codes*. The second one subtracts, so an extrinsic
LLR stops at about 15. A block for which that is too coarse gets the list.

Word v of the dual has a one at each bit whose index in the table shares an odd number of ones with
v. In an even code its complement is a word as well.
"""

from typing import Any

import numpy as np

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.jit import borrowing, helper
from _tcsogrand.simd import (
    Rows,
    Vector,
    bits_of,
    flush_subnormals,
    fma,
    lanes_where,
    load,
    maximum,
    minimum,
    splat,
    store,
    where,
)
from _tcsogrand.vector_math import lane_mask, log_ratio, magnitude, rows_from, signed_by
from siso._covered.on_probabilities.memoryless import memoryless_lanes
from siso._covered.on_probabilities.rescaling import weight_of
from siso._covered.packed.settings import settings_of
from siso._covered.packed.table import INDEX_BITS, Table, table_of
from siso._protocol.lanes import P_MISS, QUERIES

Pair = tuple[Vector, Vector]

#: A frame that is still going after these gets the list, whose bolder LLRs leave a fixed point that
#: is no codeword. Exact ones stay there, and lose a quarter more frames of random GLDPC codes.
EXACT_ITERATIONS = 12
_NOISE = 3e-7  # of a probability
# A block needs this probability of being a codeword, and of its weakest bit being wrong.
_LEAST_CHANCE = 1e-4
_LEAST_LLR = 0.01  # Taking a bit's own part out divides by about this.

_by_list = helper(memoryless_lanes)


def dual_lanes(
    integers: Integers,
    reals: Reals,
    llr: Rows,
    memory: Rows,
    active: int,
    progress: float,
    out: Rows,
    room: Rows,
) -> None:
    """The lane kernel. Only the list has a p_miss, so where that is read every block gets both."""
    n, settings, mode = len(llr), settings_of(reals, progress), flush_subnormals(-1)
    table = table_of(integers, settings, n)
    rows = rows_from(room, 2 * table.size + n)
    means, valid = out[:n], splat(0.0)
    exact = active & _has_doubt(llr) if progress < EXACT_ITERATIONS else 0
    if exact:
        valid = _weigh_dual(table, llr, rows[: 2 * table.size], means)
        exact &= lanes_where(valid > _LEAST_CHANCE * (table.size << table.settles))
    listed = active if settings.watched else active & ~exact
    if listed:
        means = rows[2 * table.size :]
        for i in range(n):
            store(means, i, load(out, i))
        _by_list(integers, reals, llr, memory, listed, progress, out, room[len(rows) :])
    if exact:
        _write_llrs(table, valid, means, lane_mask(exact), rows, out)
        if not settings.watched:
            store(out, n + P_MISS, where(lane_mask(exact), 0.0, load(out, n + P_MISS)))
    flush_subnormals(mode)


@borrowing
def _get(rows: Rows, i: int) -> Vector:
    return load(rows, i)


@borrowing
def _put(rows: Rows, i: int, value: Vector) -> None:
    store(rows, i, value)


@borrowing
def _get_pair(rows: Rows, i: int) -> Pair:
    return load(rows, 2 * i), load(rows, 2 * i + 1)


@borrowing
def _get_zeros(rows: Rows, i: int) -> Pair:
    """A pair before the first stage, when no bit is among its ones."""
    return load(rows, 2 * i), splat(1.0)


@borrowing
def _put_pair(rows: Rows, i: int, pair: Pair) -> None:
    store(rows, 2 * i, pair[0])
    store(rows, 2 * i + 1, pair[1])


@borrowing
def _multiply(a: Pair, b: Pair) -> tuple[Pair, Pair]:
    """Join two halves' products over (zeros, ones): as they are, and with the second inverted."""
    return (a[0] * b[0], a[1] * b[1]), (a[0] * b[1], a[1] * b[0])


@borrowing
def _add(a: Vector, b: Vector) -> Pair:
    return a + b, a - b


@borrowing
def _two_stages(rows: Rows, size: int, step: int, get: Any, put: Any, join: Any) -> None:
    for quad in range(size >> 2):
        i = quad + 3 * (quad & -step)
        a, b = join(get(rows, i), get(rows, i + step))
        c, d = join(get(rows, i + 2 * step), get(rows, i + 3 * step))
        (a, c), (b, d) = join(a, c), join(b, d)
        put(rows, i, a)
        put(rows, i + step, b)
        put(rows, i + 2 * step, c)
        put(rows, i + 3 * step, d)


@borrowing
def _transform(rows: Rows, size: int, step: int, get: Any, put: Any, join: Any) -> None:
    """Butterflies in place, from those of that `step` on. With `_add` it is Walsh-Hadamard's."""
    while 4 * step <= size:
        _two_stages(rows, size, step, get, put, join)
        step *= 4
    for i in range(size - step):
        a, b = join(get(rows, i), get(rows, i + step))
        put(rows, i, a)
        put(rows, i + step, b)


@borrowing
def _has_doubt(llr: Rows) -> int:
    weakest = splat(np.inf)
    for i in range(len(llr)):
        weakest = minimum(weakest, magnitude(load(llr, i)))
    return lanes_where(weight_of(weakest) > _LEAST_CHANCE)


@borrowing(inline=False)
def _weigh_dual(table: Table, llr: Rows, rows: Rows, means: Rows) -> Vector:
    """Fill `means`, of each bit as +-1, and `rows` with their products over each word of the dual.

    In an even code, that over the complement is subtracted. Returns the sum of all products.
    """
    is_long = table.size >= 4
    for row in range(0, len(rows), 1 + is_long):
        store(rows, row, 1.0)
    for i in range(len(llr)):
        value, row = load(llr, i), 2 * (table.columns[i] & INDEX_BITS)
        weight = weight_of(maximum(magnitude(value), _LEAST_LLR))
        mean = signed_by((1.0 - weight) / (1.0 + weight), bits_of(value))
        store(means, i, mean)
        store(rows, row, load(rows, row) * mean)
    _two_stages(rows, table.size, 1, _get_zeros, _put_pair, _multiply)
    _transform(rows, table.size, 4 if is_long else 1, _get_pair, _put_pair, _multiply)
    total = splat(0.0)
    for row in range(table.size):
        zeros, ones = _get_pair(rows, row)
        total += fma(zeros, table.settles, ones)
        store(rows, row, fma(zeros, -table.settles, ones))
    return total


@borrowing(inline=False)
def _write_llrs(
    table: Table, valid: Vector, means: Rows, wanted: Vector, rows: Rows, out: Rows
) -> None:
    """Write the LLRs and the queries of the `wanted` lanes."""
    # `valid` and `shifted` are `words` times the probability of syndrome 0, and of a bit's column.
    n, words = len(means), table.size << table.settles
    _transform(rows, table.size, 1, _get, _put, _add)
    columns, noise = table.columns, splat(_NOISE * words)
    for i in range(n):
        mean, shifted = load(means, i), load(rows, columns[i] & INDEX_BITS)
        both, gap = magnitude(mean) * (valid + shifted), signed_by(valid - shifted, bits_of(mean))
        added = log_ratio(maximum(both + gap, noise), maximum(both - gap, noise))
        store(out, i, where(wanted, added, load(out, i)))
    store(out, n + QUERIES, where(wanted, float(words), load(out, n + QUERIES)))
