"""Listing by look-up, as a lane kernel: for every set of weak bits, find the flips outside.

They come from a table or from a BCH decoder. Everything is a cost, for any t and any memory.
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
    minimum,
    scatter,
    splat,
    store,
    where,
)
from _tcsogrand.vector_math import lane_mask, min_star
from siso._covered.on_costs.flips import Flips, any_of, cost_without, new_flips, prepare
from siso._covered.on_costs.output import exact_output, quick_output
from siso._covered.packed.locator import locate, locator_rows
from siso._covered.packed.settings import settings_of
from siso._covered.packed.table import INDEX_BITS, Table, lookups, table_of
from siso._protocol.lanes import QUERIES, SETTLED, WORD, lane_order
from siso._protocol.weakest import is_settled, place_of, position_of

_FAR = 1 << 16  # Added to a position, it is near no other.
# Successive flips go into different sums, so that a gather need not wait for the last scatter.
_SUMS = 4


class _List(NamedTuple):
    """The workspace. Bit j of a subset is the j-th weakest bit."""

    positions: Rows  # of the weak bits
    syndromes: Rows  # (parts, look-ups), flat
    locator: Rows  # the scratch of a BCH decoder
    costs: Rows  # of each subset alone
    reached: Rows  # the cost of the listed words that have each subset
    steps: Rows  # from `_fill_steps`
    sums: Rows  # `_SUMS` parts of `flipped`
    spare: Rows  # one row for each listed word
    entries: Rows  # for each listed word, its cost and its flips outside


def table_lanes(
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


def table_listing(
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
    table = table_of(integers, settings, n)
    work = new_flips(room, llr, memory, table.flips, _list_rows(table, n, lane_order(llr, memory)))
    listed, best = _decode(table, settings.with_word, llr, memory, work, out)
    output(settings, listed, best, work, out)
    store(out, n + QUERIES, lookups(table))
    flush_subnormals(mode)


@borrowing
def _list_rows(table: Table, n: int, order: int) -> int:
    entries = table.levels * lookups(table) * (table.flips + 2)
    by_bit = (n + 2) * ((order + 1 << order) + _SUMS)
    syndromes = table.parts * lookups(table) + locator_rows(table)
    return table.weak + 1 + syndromes + (2 << table.weak) + by_bit + entries


@borrowing
def _fill_steps(work: Flips, steps: Rows) -> None:
    """For each bit, each window that it is in, and the others of that window: what a flip adds."""
    order, row = work.order, 0
    for i in range(len(work.marginals) + 2):
        for later in range(order + 1):
            for others in range(1 << order):
                cost = splat(0.0) if later else load(work.costs, i)
                if order:
                    low = others & (1 << later) - 1
                    window = (i + later << order + 1) + (others - low << 1) + low
                    cost += load(work.windows, window | 1 << later) - load(work.windows, window)
                store(steps, row, cost)
                row += 1


@borrowing
def _near(other: Vector, position: Vector, order: int) -> Vector:
    """A flip at `other` as a bit of the neighbourhood of `position`, which is itself bit m."""
    shift = position - other + order
    return where(shift & ~31 == 0, splat(1) << shift, 0)


@borrowing
def _flip_cost(position: Vector, near: Vector, order: int, steps: Rows) -> Vector:
    """What a flip adds to the cost of a word with the flips `near` it."""
    others = near & (1 << order) - 1 | near >> order + 1 << order
    first, cost = position * (order + 1 << order), splat(0.0)
    for later in range(order + 1):
        row = first + (later << order) + (others >> order - later & (1 << order) - 1)
        cost += gather(steps, place_of(row))
    return cost


@borrowing
def _near_subset(
    subset: int, first: int, stop: int, position: Vector, work: Flips, words: _List
) -> Vector:
    """The neighbourhood of `position` among the weak bits `first` to `stop` of a subset."""
    near = splat(0)
    for rank in range(first, stop if work.order else 0):
        other = bits_of(load(words.positions, rank)) + (_FAR & (subset >> rank & 1) - 1)
        near |= _near(other, position, work.order)
    return near


@borrowing
def _weigh_subsets(table: Table, mask: int, work: Flips, words: _List) -> None:
    """Fill the positions of the weak bits, and the costs and syndromes of their subsets."""
    n, count = len(work.marginals), lookups(table)
    parity = splat(table.flips << 31)
    for i in range(n):
        parity ^= bits_of(load(work.marginals, i))
    for part in range(table.parts):
        # As in `probability_list`, a syndrome counts the bit that settles where the parity asks for
        # it.
        columns, syndromes = table.columns[part * n :], words.syndromes[part * count :]
        settling = gather(columns, position_of(work.keys, 0, mask)) & -table.settles
        syndrome = splat(0 if part else (table.flips & table.settles) << 31)
        for i in range(n):
            syndrome ^= bits_of(load(work.marginals, i)) >> 31 & columns[i]
        settling = settling if part else settling & INDEX_BITS
        store(syndromes, 0, from_bits(syndrome ^ (parity >> 31 & settling)))
        for rank in range(table.settles, table.weak):
            column = gather(columns, position_of(work.keys, rank, mask)) ^ settling
            half = 1 << rank - table.settles
            for row in range(half):
                store(syndromes, row + half, from_bits(bits_of(load(syndromes, row)) ^ column))
    store(words.costs, 0, 0.0)
    for rank in range(table.weak):
        position = position_of(work.keys, rank, mask)
        store(words.positions, rank, from_bits(position))
        scatter(work.barred, place_of(position), np.inf)
        for subset in range(1 << rank):
            near = _near_subset(subset, 0, rank, position, work, words)
            cost = _flip_cost(position, near, work.order, words.steps)
            store(words.costs, subset + (1 << rank), load(words.costs, subset) + cost)
    for i in range(n + 2):
        first = i * (work.order + 1) << work.order
        for row in range(first, first + (1 << work.order)):
            store(words.steps, row, load(words.steps, row) + load(work.barred, i))
        for part in range(_SUMS):
            store(words.sums, _SUMS * i + part, np.inf)


@borrowing
def _look_up(
    table: Table, lookup: int, level: int, n: int, entry: Rows, words: _List
) -> tuple[int, Vector]:
    """Write a look-up's flips after `entry`'s first row.

    Returns the lanes whose slot is not empty, and the mask of those in which it has the syndrome.
    """
    count = lookups(table)
    if table.algebraic:
        lanes = locate(table, n, words.syndromes[lookup:], count, entry[1:], words.locator)
        return lanes, lane_mask(lanes)
    index = bits_of(load(words.syndromes, lookup)) & INDEX_BITS
    index += level * table.words * table.size
    for flip in range(table.flips):
        pair = gather(table.slots, index + (flip >> 1) * table.size)
        store(entry, 1 + flip, from_bits(pair >> 16 * (flip & 1) & 0xFFFF))
    present = gather(table.slots, index) & 0xFFFF < n + 1
    lanes = lanes_where(present)
    if table.parts > 1:
        test = bits_of(load(words.syndromes, lookup + count))
        present &= gather(table.slots, index + (table.words - 1) * table.size) == test
    return lanes, present


@borrowing
def _take_out(table: Table, first: Vector, n: int, entry: Rows) -> Vector:
    """Take the bit `first` out of an entry's flips. Returns 1 in the lanes that had it."""
    toggled = splat(0)
    for row in range(1, 1 + table.flips):
        position = bits_of(load(entry, row))
        toggled |= where(position == first, splat(1), 0)
        store(entry, row, from_bits(where(position == first, n, position)))
    return toggled


@borrowing
def _outside_cost(
    table: Table, subset: int, first: Vector, entry: Rows, work: Flips, words: _List
) -> Vector:
    """What the flips of `entry` add to a subset, and to a flip at `first`."""
    cost = splat(0.0)
    for flip in range(table.flips):
        position = bits_of(load(entry, 1 + flip))
        near = _near_subset(subset, table.settles, table.weak, position, work, words)
        near |= _near(first, position, work.order)
        for earlier in range(flip if work.order else 0):
            near |= _near(bits_of(load(entry, 1 + earlier)), position, work.order)
        cost += _flip_cost(position, near, work.order, words.steps)
    return cost


@borrowing
def _list(table: Table, work: Flips, words: _List) -> tuple[Vector, Vector, Vector, int]:
    """Look up every subset. Returns the best word's cost, subset and entry, and the rows filled."""
    n, count, settles = len(work.marginals), lookups(table), table.settles
    first = bits_of(load(words.positions, 0)) if settles else splat(-_FAR)
    best, best_subset, best_entry, filled = splat(np.inf), splat(0), splat(0), 0
    for lookup in range(count):
        odd, subset = bits_of(load(words.syndromes, lookup)) >> 31, lookup << settles
        without = with_first = splat(np.inf)
        for level in range(table.levels):
            entry = words.entries[filled:]
            lanes, present = _look_up(table, lookup, level, n, entry, words)
            if filled and not lanes:
                break
            bit = (_take_out(table, first, n, entry) ^ odd) & settles
            cost = where(bit == 1, load(words.costs, subset + settles), load(words.costs, subset))
            cost += _outside_cost(table, subset, where(bit == 1, first, -_FAR), entry, work, words)
            cost = where(present, cost, np.inf)
            store(entry, 0, cost)
            for flip in range(table.flips):
                part = (lookup * table.flips + flip) & _SUMS - 1
                place = place_of(bits_of(load(entry, 1 + flip)) * _SUMS + part)
                scatter(words.sums, place, min_star(gather(words.sums, place), cost))
            merged = min_star(where(bit == 1, with_first, without), cost) if level else cost
            without, with_first = (
                where(bit == 1, without, merged),
                where(bit == 1, merged, with_first),
            )
            better = cost < best
            best, best_subset = minimum(cost, best), where(better, bit | subset, best_subset)
            best_entry, filled = where(better, filled, best_entry), filled + table.flips + 1
        store(words.reached, subset + settles, with_first)
        store(words.reached, subset, without)
    return best, best_subset, best_entry, filled


@borrowing
def _fill_kept(
    table: Table, listed: Vector, best_entry: Vector, filled: int, work: Flips, words: _List
) -> None:
    """S less the words that flip a bit; where the best word does, that would lose digits."""
    entries, stride = words.entries, table.flips + 1
    for i in range(len(work.marginals)):
        store(work.flipped, i, any_of(words.sums, _SUMS * i, _SUMS))
        store(work.kept, i, cost_without(listed, load(work.flipped, i)))
    for flip in range(table.flips):
        position, count = bits_of(gather(entries, place_of(best_entry + (1 + flip)))), 0
        for row in range(0, filled, stride):
            cost = load(entries, row)
            for other in range(row + 1, row + stride):
                cost = where(bits_of(load(entries, other)) == position, np.inf, cost)
            store(words.spare, count, cost)
            count += 1
        scatter(work.kept, place_of(position), any_of(words.spare, 0, count))


@borrowing
def _sum_subsets(table: Table, words: _List) -> Vector:
    """Leave `kept` and `flipped` of weak bit j in rows 2 j and 2 j + 1 of `costs`. Returns S."""
    reached = words.reached
    for rank in range(table.weak - 1, -1, -1):
        half = 1 << rank
        store(words.costs, 2 * rank, any_of(reached, 0, half))
        store(words.costs, 2 * rank + 1, any_of(reached, half, half))
        for row in range(half):
            store(reached, row, min_star(load(reached, row), load(reached, half + row)))
    return load(reached, 0)


@borrowing
def _write_word(
    table: Table, subset: Vector, entry: Vector, work: Flips, words: _List, word: Rows
) -> None:
    """Write a listed word, as 0 and 1."""
    n = len(work.marginals)
    for i in range(n):
        store(word, i, where(bits_of(load(work.marginals, i)) < 0, splat(1.0), 0.0))
    for flip in range(table.weak + table.flips):
        if flip < table.weak:
            position = where(subset >> flip & 1 == 1, bits_of(load(words.positions, flip)), n)
        else:
            position = bits_of(gather(words.entries, place_of(entry + (1 + flip - table.weak))))
        place = place_of(minimum(position, n - 1))
        scatter(word, place, where(position < n, 1.0 - gather(word, place), gather(word, place)))


@borrowing(inline=False)
def _decode(
    table: Table, with_word: int, llr: Rows, memory: Rows, work: Flips, out: Rows
) -> tuple[Vector, Vector]:
    """Fill `work` with the list. Returns the costs of the list and of its best word."""
    n, rows, subsets = len(llr), work.scratch, 1 << table.weak
    mask = prepare(llr, memory, table.weak + table.flips + 1, work)
    locator = table.weak + 1 + table.parts * lookups(table)
    costs = locator + locator_rows(table)
    steps = costs + 2 * subsets
    sums = steps + ((n + 2) * (work.order + 1) << work.order)
    spare = sums + (n + 2) * _SUMS
    words = _List(
        rows,
        rows[table.weak + 1 :],
        rows[locator:],
        rows[costs:],
        rows[costs + subsets :],
        rows[steps:],
        rows[sums:],
        rows[spare:],
        rows[spare + table.levels * lookups(table) :],
    )
    _fill_steps(work, words.steps)
    _weigh_subsets(table, mask, work, words)
    best, best_subset, best_entry, filled = _list(table, work, words)
    listed = _sum_subsets(table, words)
    _fill_kept(table, listed, best_entry, filled, work, words)
    for rank in range(table.weak):
        place = place_of(bits_of(load(words.positions, rank)))
        scatter(work.kept, place, load(words.costs, 2 * rank))
        scatter(work.flipped, place, load(words.costs, 2 * rank + 1))
    if with_word:
        settled = is_settled(best, table.weak, table.flips, work.keys)
        store(out, n + SETTLED, splat(0.0) if work.order else settled)
        _write_word(table, best_subset, best_entry, work, words, out[n + WORD :])
    return listed, best
