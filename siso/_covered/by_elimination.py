"""Listing by elimination, as a lane kernel: one codeword for each set of up to t flips outside.

The generator matrix is reduced on the most reliable independent bits, so the weak bits are the
n - k others. A *word* here is a set of flips, 32 bits a row. `integers` holds k, t, whether the
code is even, and then the generator's rows as int32. `reals` holds p and -log p.
"""

from typing import Any, NamedTuple

import numpy as np

import codes
from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.jit import borrowing, helper
from _tcsogrand.simd import (
    IntRows,
    Rows,
    Vector,
    bits_of,
    flush_subnormals,
    from_bits,
    gather,
    lanes_where,
    load,
    maximum,
    minimum,
    scatter,
    splat,
    store,
    where,
)
from _tcsogrand.vector_math import either
from siso._covered.flips import NEVER, Flips, cost_of, new_flips, prepare, weight_below
from siso._covered.output import exact_output, quick_output
from siso._covered.weakest import place_of, position_of

_CHUNK = 64  # words that are weighed together; they stay in the first-level cache
# A smaller sum of weights has lost terms. `decode` sums them again. For message passing the largest
# term stands for all, since that is twice as fast and the LLR is above 69 anyway.
_TRUSTED = 1e-30


class _List(NamedTuple):
    """The workspace."""

    exact: bool
    width: int  # rows of a word
    basis: Rows  # k words, and then the codeword that flips weak bits alone
    unused: Rows  # for each of those k, -1 until it has a pivot
    holds: Rows  # for each of all k + 1, -1 if it has the bit in hand
    pivot: Rows  # a word
    best: Rows  # a word
    stack: Rows  # the word of each prefix of the present set
    chunk: Rows
    costs: Rows  # of the words of the chunk, and then their weights


def pack_generator(code: codes.LinearCode, flips: int) -> Integers:
    """The `integers` of the lane kernel."""
    rows = np.packbits(np.pad(code.G, ((0, 0), (0, -code.n % 32))), axis=1, bitorder="little")
    body = np.pad(rows.ravel(), (0, -rows.size % 8)).view(np.int64)
    return np.concatenate([[code.k, flips, code.is_even], body])


def elimination_lanes(
    integers: Integers,
    reals: Reals,
    llr: Rows,
    memory: Rows,
    active: int,
    progress: float,
    out: Rows,
) -> None:
    """The lane kernel of message passing."""
    _lanes(integers, reals, llr, memory, out, quick_output)


def elimination_listing(
    integers: Integers,
    reals: Reals,
    llr: Rows,
    memory: Rows,
    active: int,
    progress: float,
    out: Rows,
) -> None:
    """The lane kernel of `decode`, which also gives the best word."""
    _lanes(integers, reals, llr, memory, out, exact_output)


@helper
def _lanes(
    integers: Integers, reals: Reals, llr: Rows, memory: Rows, out: Rows, output: Any
) -> None:
    n, k, flips, mode = len(llr), integers[0], integers[1], flush_subnormals(-1)
    width = (n + 31) // 32
    holds = (k + 1) * width + k
    pivot = holds + k + 1
    chunk = pivot + (flips + 3) * width
    work = new_flips(llr, memory, flips, chunk + _CHUNK * (width + 2))
    rows = work.scratch
    words = _List(
        len(out) > n + 2,
        width,
        rows,
        rows[holds - k :],
        rows[holds:],
        rows[pivot:],
        rows[pivot + width :],
        rows[pivot + 2 * width :],
        rows[chunk:],
        rows[chunk + _CHUNK * width :],
    )
    mask = prepare(llr, memory, n, n - k + flips + 1, work)
    _eliminate(integers[3:].view(np.int32), k, mask, work, words)
    listed, best, count = _list(k, flips, np.empty(flips + 1, np.int64), work, words)
    for i in range(n if len(out) > n + 2 else 0):
        one = (bits_of(load(work.marginals, i)) < 0) ^ _has(words.best, i >> 5, i)
        store(out, n + 3 + i, where(one, splat(1.0), 0.0))
    output(flips, integers[2], reals[1], listed, best, work, out)
    store(out, n + 1, count)
    flush_subnormals(mode)


@borrowing
def _bits(rows: Rows, row: int) -> Vector:
    return bits_of(load(rows, row))


@borrowing
def _has(rows: Rows, row: int, bit: int) -> Vector:
    return _bits(rows, row) & 1 << (bit & 31) != 0


@borrowing(inline=False)
def _eliminate(generator: IntRows, k: int, mask: int, work: Flips, words: _List) -> None:
    """Fill `basis`, and bar the weak bits. The reference is reduced along with the generator."""
    n, width, basis = len(work.marginals), words.width, words.basis
    for row in range((k + 1) * width):
        store(basis, row, from_bits(splat(generator[row] if row < k * width else 0)))
    for i in range(n):
        row, bit = k * width + (i >> 5), (bits_of(load(work.marginals, i)) >> 31 & 1) << (i & 31)
        store(basis, row, from_bits(_bits(basis, row) | bit))
        store(work.barred, i, np.inf)
    for row in range(k):
        store(words.unused, row, from_bits(splat(-1)))
    missing = splat(k)
    for rank in range(n - 1, -1, -1):
        if not lanes_where(missing > 0):
            break
        position, chosen = position_of(work.keys, rank, mask), splat(-1)
        for row in range(k + 1):
            holds = gather(basis, place_of((position >> 5) + row * width))
            holds = bits_of(holds) << (31 - (position & 31)) >> 31
            store(words.holds, row, from_bits(holds))
            if row < k:
                chosen = where(holds & _bits(words.unused, row) < 0, row, chosen)
        found, source = chosen > -1, where(chosen > -1, chosen, 0)
        scatter(words.holds, place_of(source), 0.0)
        scatter(
            words.unused,
            place_of(source),
            where(found, 0.0, gather(words.unused, place_of(source))),
        )
        scatter(work.barred, place_of(position), where(found, splat(0.0), np.inf))
        missing -= where(found, splat(1), 0)
        for part in range(width):
            pivot = where(found, bits_of(gather(basis, place_of(source * width + part))), 0)
            for row in range(k + 1):
                reduced = _bits(basis, row * width + part) ^ pivot & _bits(words.holds, row)
                store(basis, row * width + part, from_bits(reduced))


@borrowing
def _weigh(count: int, work: Flips, words: _List) -> None:
    """Write the costs of the chunk's first `count` words. Without memory, four at a time."""
    n, width, chunk, windows = len(work.marginals), words.width, words.chunk, 2 << work.order
    for word in range(count if work.order else 0):
        total, window = splat(0.0), splat(0)
        for i in range(n):
            flip = _has(chunk, word * width + (i >> 5), i)
            window = (window << 1 | where(flip, splat(1), 0)) & (windows - 1)
            cost = gather(work.windows, place_of(window + i * windows))
            total += where(flip, cost + load(work.costs, i), cost)
        store(words.costs, word, total)
    for word in range(0, 0 if work.order else count, 4):
        a = b = c = d = splat(0.0)
        for i in range(n):
            row, cost = word * width + (i >> 5), load(work.costs, i)
            a = where(_has(chunk, row, i), a + cost, a)
            b = where(_has(chunk, row + width, i), b + cost, b)
            c = where(_has(chunk, row + 2 * width, i), c + cost, c)
            d = where(_has(chunk, row + 3 * width, i), d + cost, d)
        store(words.costs, word, a)
        store(words.costs, word + 1, b)
        store(words.costs, word + 2, c)
        store(words.costs, word + 3, d)


@borrowing
def _far_cost(i: int, count: int, side: Vector, cheapest: Vector, words: _List) -> Vector:
    """The cost of the chunk's words whose bit i is the mask `side`, given the `cheapest` one."""
    weight, least = splat(0.0), minimum(cheapest, NEVER)
    for word in range(count):
        other = _has(words.chunk, word * words.width + (i >> 5), i) ^ side
        weight += where(other, 0.0, weight_below(load(words.costs, word), least))
    return cost_of(weight, least)


@borrowing(inline=False)
def _add_chunk(
    count: int, listed: Vector, best: Vector, work: Flips, words: _List
) -> tuple[Vector, Vector]:
    """Add the chunk's first `count` words to the list. Returns the new `listed` and `best`."""
    _weigh(count, work, words)
    least, leader, total = splat(NEVER), splat(0), splat(0.0)
    for word in range(count):
        cost = load(words.costs, word)
        least, leader = minimum(cost, least), where(cost < least, word, leader)
    for part in range(words.width):
        bits = gather(words.chunk, place_of(leader * words.width + part))
        store(words.best, part, where(least < best, bits, load(words.best, part)))
    for word in range(count):
        store(words.costs, _CHUNK + word, weight_below(load(words.costs, word), least))
        total += load(words.costs, _CHUNK + word)
    for i in range(len(work.marginals)):
        kept, flipped, best_kept, best_flipped = (
            splat(0.0),
            splat(0.0),
            splat(np.inf),
            splat(np.inf),
        )
        for word in range(count):
            flip = _has(words.chunk, word * words.width + (i >> 5), i)
            cost, weight = load(words.costs, word), load(words.costs, _CHUNK + word)
            kept, flipped = where(flip, kept, kept + weight), where(flip, flipped + weight, flipped)
            best_kept = where(flip, best_kept, minimum(best_kept, cost))
            best_flipped = where(flip, minimum(best_flipped, cost), best_flipped)
        side, weight = flipped < kept, minimum(flipped, kept)
        far = where(side, best_flipped, best_kept)
        if words.exact and lanes_where(weight < _TRUSTED):
            far = _far_cost(i, count, side, far, words)
        far = where(weight < _TRUSTED, far, cost_of(weight, least))
        near = cost_of(maximum(flipped, kept), least)
        store(work.kept, i, either(load(work.kept, i), where(side, near, far)))
        store(work.flipped, i, either(load(work.flipped, i), where(side, far, near)))
    return either(listed, cost_of(total, least)), minimum(least, best)


@borrowing(inline=False)
def _list(
    k: int, flips: int, chosen: Integers, work: Flips, words: _List
) -> tuple[Vector, Vector, int]:
    """Walk all sets of up to `flips` basis words. Returns the costs of all and the best, and q."""
    width, listed, best = words.width, splat(np.inf), splat(np.inf)
    depth, following, count = 0, k, 0
    while True:
        for part in range(width):
            above = _bits(words.stack, (depth - 1) * width + part) if depth else splat(0)
            word = from_bits(above ^ _bits(words.basis, following * width + part))
            store(words.stack, depth * width + part, word)
            store(words.chunk, count % _CHUNK * width + part, word)
        chosen[depth], count = following, count + 1
        if depth < flips and following:
            depth += 1
        else:
            while depth and not chosen[depth]:
                depth -= 1
            following = chosen[depth]
        following -= 1
        if not (depth and count % _CHUNK):
            listed, best = _add_chunk((count - 1) % _CHUNK + 1, listed, best, work, words)
        if not depth:
            return listed, best, count
