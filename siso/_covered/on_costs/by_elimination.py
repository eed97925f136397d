"""Listing by elimination, as a lane kernel: one codeword for each set of up to t flips outside.

The weak bits are the pivots of `basis`, and the sums by bit are by index until the end. A word has
few flips outside, so those are added one by one, unless k is so small that testing each is faster.
"""

from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.jit import borrowing, helper
from _tcsogrand.simd import (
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
    splat,
    store,
    where,
)
from _tcsogrand.vector_math import min_star
from siso._covered.on_costs.basis import (
    Basis,
    add_bits,
    add_sent_order,
    basis_rows,
    bits_at,
    has_bit,
    lay_basis,
    reduce_basis,
    start_basis,
)
from siso._covered.on_costs.flips import (
    NEVER,
    Flips,
    cost_of,
    cost_without,
    new_flips,
    prepare,
    weight_below,
)
from siso._covered.on_costs.output import exact_output, quick_output
from siso._covered.packed.settings import settings_of
from siso._protocol.lanes import QUERIES, SETTLED, WORD
from siso._protocol.weakest import place_of

_CHUNK = 64  # words that are weighed together; they stay in the first-level cache
_TESTS_A_FLIP = 8  # Adding a flip takes as long as testing this many bits.
# A smaller sum of weights has lost terms. `decode` sums them again. For message passing the largest
# term stands for all, since that is twice as fast and the LLR is above 69 anyway.
_TRUSTED = 1e-30
# The rows of each of the best word's flips outside: its slot, and the cost of the words without it.
_SLOT, _WITHOUT, _SPARE, _LEADER_ROWS = range(4)


class _List(NamedTuple):
    """The workspace. With memory, a word's flips by position follow those by index."""

    exact: bool
    flips: int
    tested: int  # the indices that words hold: those of the weak bits, or all
    width: int  # rows of a word
    flip_costs: Rows  # by index, and a last row for slot k, which stands for no flip
    kept: Rows  # likewise
    flipped: Rows
    best: Rows  # a word
    leader: Rows
    stack: Rows  # the word of each prefix of the present set
    chunk: Rows
    costs: Rows  # of the words of the chunk, and then their weights
    slots: Integers  # from column 1 on: the flips outside of each word, and of the present set


def elimination_lanes(
    integers: Integers,
    reals: Reals,
    llr: Rows,
    memory: Rows,
    active: int,
    progress: float,
    out: Rows,
    room: Rows,
) -> None:
    """The lane kernel of message passing."""
    _lanes(integers, reals, llr, memory, progress, out, room, quick_output)


def elimination_listing(
    integers: Integers,
    reals: Reals,
    llr: Rows,
    memory: Rows,
    active: int,
    progress: float,
    out: Rows,
    room: Rows,
) -> None:
    """The lane kernel of `decode`, which also gives the best word."""
    _lanes(integers, reals, llr, memory, progress, out, room, exact_output)


@helper
def _lanes(
    integers: Integers,
    reals: Reals,
    llr: Rows,
    memory: Rows,
    progress: float,
    out: Rows,
    room: Rows,
    output: Any,
) -> None:
    n, settings, mode = len(llr), settings_of(reals, progress), flush_subnormals(-1)
    k, flips = settings.k, settings.flips
    tested = n if k <= _TESTS_A_FLIP * flips else n - k
    width = max((tested + 31) // 32, 1) + ((n + 31) // 32 if len(memory) else 0)
    first = basis_rows(n, k, width)
    size = 3 * (n + 1) + (flips + 2 + _CHUNK) * width + _LEADER_ROWS * flips + 2 * _CHUNK
    work = new_flips(room, llr, memory, flips, first + size)
    basis = lay_basis(n, k, width, work.scratch)
    words = _lay_list(settings, n, tested, width, work.scratch[first:])
    mask = prepare(llr, memory, n - k + flips + 1, work)
    start_basis(integers.view(np.int32), work.marginals, basis)
    if flips < k:
        reduce_basis(n - k + flips + 1, mask, work, basis)
    listed, best, count = _list(basis, work, words)
    if settings.with_word:
        store(out, n + SETTLED, 0.0)
        _write_best(basis, work, words, out[n + WORD :])
    output(settings, listed, best, work, out)
    store(out, n + QUERIES, count)
    flush_subnormals(mode)


@helper
def _lay_list(settings: Any, n: int, tested: int, width: int, rows: Rows) -> _List:
    best = rows[3 * (n + 1) :]
    stack = best[width + _LEADER_ROWS * settings.flips :]
    chunk = stack[(settings.flips + 1) * width :]
    costs = chunk[_CHUNK * width :]
    sizes = settings.with_word > 0, settings.flips, tested, width
    by_index = rows, rows[n + 1 :], rows[2 * (n + 1) :]
    slots = np.empty((_CHUNK + 1, settings.flips + 1), np.int64)
    return _List(*sizes, *by_index, best, best[width:], stack, chunk, costs, slots)


@borrowing
def _weigh(count: int, work: Flips, words: _List) -> None:
    """Write the costs of the chunk's first `count` words. Without memory, four at a time."""
    n, width, chunk, windows = len(work.marginals), words.width, words.chunk, 2 << work.order
    for word in range(count if work.order else 0):
        total, window, first = splat(0.0), splat(0), (word + 1) * width - (n + 31) // 32
        for i in range(n):
            flip = has_bit(chunk, first, i)
            window = (window << 1 | where(flip, splat(1), 0)) & (windows - 1)
            cost = gather(work.windows, place_of(window + i * windows))
            total += where(flip, cost + load(work.costs, i), cost)
        store(words.costs, word, total)
    if work.order:
        return
    for word in range(0, count, 4):
        a = b = c = d = splat(0.0)
        for i in range(words.tested):
            row, cost = word * width, load(words.flip_costs, i)
            a += where(has_bit(chunk, row, i), cost, 0.0)
            b += where(has_bit(chunk, row + width, i), cost, 0.0)
            c += where(has_bit(chunk, row + 2 * width, i), cost, 0.0)
            d += where(has_bit(chunk, row + 3 * width, i), cost, 0.0)
        store(words.costs, word, a)
        store(words.costs, word + 1, b)
        store(words.costs, word + 2, c)
        store(words.costs, word + 3, d)
    for word in range(count if words.tested < n else 0):
        for slot in words.slots[word, 1:]:
            cost = load(words.flip_costs, words.tested + slot)
            store(words.costs, word, load(words.costs, word) + cost)


@borrowing
def _far_cost(i: int, count: int, side: Vector, words: _List) -> Vector:
    """The cost of the chunk's words whose bit i is the mask `side`."""
    least, weight = splat(np.inf), splat(0.0)
    for word in range(count):
        other = has_bit(words.chunk, word * words.width, i) ^ side
        least = minimum(least, where(other, np.inf, load(words.costs, word)))
    if not words.exact:
        return least
    least = minimum(least, NEVER)
    for word in range(count):
        other = has_bit(words.chunk, word * words.width, i) ^ side
        weight += where(other, 0.0, weight_below(load(words.costs, word), least))
    return cost_of(weight, least)


@borrowing
def _add_tested(count: int, least: Vector, words: _List) -> None:
    """Add the chunk to the sums at each bit that its words hold."""
    for i in range(words.tested):
        kept = flipped = splat(0.0)
        for word in range(count):
            flip, weight = (
                has_bit(words.chunk, word * words.width, i),
                load(words.costs, _CHUNK + word),
            )
            kept, flipped = kept + where(flip, 0.0, weight), flipped + where(flip, weight, 0.0)
        side, weight = flipped < kept, minimum(flipped, kept)
        near, far = cost_of(maximum(flipped, kept), least), cost_of(weight, least)
        if lanes_where(weight < _TRUSTED):
            far = where(weight < _TRUSTED, _far_cost(i, count, side, words), far)
        store(words.kept, i, min_star(load(words.kept, i), where(side, near, far)))
        store(words.flipped, i, min_star(load(words.flipped, i), where(side, far, near)))


@borrowing
def _kept_at(slot: int, listed: Vector, words: _List) -> Vector:
    """S less the words that flip a slot; where the best word does, that would lose digits."""
    kept = cost_without(listed, load(words.flipped, words.tested + slot))
    for row in range(0, _LEADER_ROWS * words.flips, _LEADER_ROWS):
        own = bits_at(words.leader, row + _SLOT) == slot
        kept = where(own, load(words.leader, row + _WITHOUT), kept)
    return kept


@borrowing
def _add_outside(count: int, listed: Vector, best: Vector, words: _List) -> None:
    """Add the chunk to `flipped` at each word's flips outside, and keep up with the `leader`."""
    leader = words.leader
    for word in range(count):
        cost, slots = load(words.costs, word), words.slots[word, 1:]
        better, best = cost < best, minimum(cost, best)
        if lanes_where(better):
            for flip, slot in enumerate(slots):
                store(leader, _LEADER_ROWS * flip + _SPARE, _kept_at(slot, listed, words))
            for flip, slot in enumerate(slots):
                own = leader[_LEADER_ROWS * flip :]
                store(own, _SLOT, where(better, from_bits(splat(slot)), load(own, _SLOT)))
                store(own, _WITHOUT, where(better, load(own, _SPARE), load(own, _WITHOUT)))
        for flip, slot in enumerate(slots):
            row, without = _LEADER_ROWS * flip, cost
            for other in slots:
                without = where(bits_at(leader, row + _SLOT) == other, np.inf, without)
            store(leader, row + _WITHOUT, min_star(load(leader, row + _WITHOUT), without))
            index = words.tested + slot
            store(words.flipped, index, min_star(load(words.flipped, index), cost))
        listed = min_star(listed, cost)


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
    for part in range(words.width if words.exact else 0):
        bits = gather(words.chunk, place_of(leader * words.width + part))
        store(words.best, part, where(least < best, bits, load(words.best, part)))
    for word in range(count):
        store(words.costs, _CHUNK + word, weight_below(load(words.costs, word), least))
        total += load(words.costs, _CHUNK + word)
    _add_tested(count, least, words)
    if words.tested < len(work.marginals):
        _add_outside(count, listed, best, words)
    return min_star(listed, cost_of(total, least)), minimum(least, best)


@borrowing
def _start_list(basis: Basis, work: Flips, words: _List) -> None:
    n, k = len(work.marginals), basis.k
    if work.order:
        add_sent_order(words.width - (n + 31) // 32, basis)
    for index in range(n - k, words.tested):
        row = (index - (n - k)) * words.width + (index >> 5)
        add_bits(basis.words, row, splat(1 << (index & 31)))
    for index in range(n + 1):
        store(words.kept, index, np.inf)
        store(words.flipped, index, np.inf)
        store(words.flip_costs, index, 0.0)
    for index in range(0 if work.order else n):
        store(
            words.flip_costs, index, gather(work.costs, place_of(bits_at(basis.positions, index)))
        )
    for row in range(_LEADER_ROWS * words.flips):
        store(words.leader, row, from_bits(splat(k)))


@borrowing
def _end_list(listed: Vector, basis: Basis, work: Flips, words: _List) -> None:
    """Put the sums in the order of the bits, and bar the weak ones."""
    n = len(work.marginals)
    for slot in range(n - words.tested):
        store(words.kept, words.tested + slot, _kept_at(slot, listed, words))
    for i in range(n):
        index = bits_at(basis.indices, i)
        store(work.kept, i, gather(words.kept, place_of(index)))
        store(work.flipped, i, gather(words.flipped, place_of(index)))
        store(work.barred, i, where(index < n - basis.k, np.inf, splat(0.0)))


@borrowing(inline=False)
def _list(basis: Basis, work: Flips, words: _List) -> tuple[Vector, Vector, int]:
    """Walk all sets of up to `flips` slots. Returns the costs of all and the best, and q."""
    width, flips, listed, best = words.width, words.flips, splat(np.inf), splat(np.inf)
    chosen, depth, following, count = words.slots[_CHUNK], 0, basis.k, 0
    _start_list(basis, work, words)
    while True:
        word, chosen[depth], count = count % _CHUNK, following, count + 1
        for part in range(width):
            above = bits_at(words.stack, (depth - 1) * width + part) if depth else splat(0)
            bits = from_bits(above ^ bits_at(basis.words, following * width + part))
            store(words.stack, depth * width + part, bits)
            store(words.chunk, word * width + part, bits)
        for flip in range(1, flips + 1 if words.tested < len(work.marginals) else 0):
            words.slots[word, flip] = chosen[flip] if flip <= depth else basis.k
        if depth < flips and following:
            depth += 1
        else:
            while depth and not chosen[depth]:
                depth -= 1
            following = chosen[depth]
        following -= 1
        if not (depth and count % _CHUNK):
            listed, best = _add_chunk(word + 1, listed, best, work, words)
        if not depth:
            _end_list(listed, basis, work, words)
            return listed, best, count


@borrowing(inline=False)
def _write_best(basis: Basis, work: Flips, words: _List, word: Rows) -> None:
    """Write the best word, as 0 and 1."""
    for i in range(len(work.marginals)):
        index = bits_at(basis.indices, i)
        part = bits_of(gather(words.best, place_of(minimum(index >> 5, words.width - 1))))
        flip = (index < words.tested) & ((part >> (index & 31)) & 1 == 1)
        for row in range(0, _LEADER_ROWS * words.flips, _LEADER_ROWS):
            flip |= bits_at(words.leader, row + _SLOT) + words.tested == index
        store(word, i, where((bits_at(work.marginals, i) < 0) ^ flip, splat(1.0), 0.0))
