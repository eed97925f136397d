"""The common case at full speed: a table of up to two flips, no memory, and plain masses.

Masses are relative to the hard decisions. For each bit, `kept` is the mass of the words that leave
it, and `flipped` that of the words that flip it, without its own weight. So the extrinsic LLR is
their ratio, however large the bit's own LLR. Lanes whose masses leave the range of a float32 are
decoded again. `decode` gives them to `by_table`, which is exact. Message passing needs no exact
value of an LLR that large, and decodes them at a higher temperature.
"""

import math
from typing import NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.jit import borrowing
from _tcsogrand.simd import (
    Rows,
    Vector,
    bits_of,
    flush_subnormals,
    fma,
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
from _tcsogrand.vector_math import clip, exp, lane_mask, log_ratio, magnitude, new_rows, signed_by
from siso._covered.table import BODY, Header, Table, header_of, lookups
from siso._covered.weakest import SPARE_KEYS, place_of, position_of, sort_weakest

_LARGEST_LLR = 87.0  # Its weight is the smallest normal float32.
_SMALLEST, _LARGEST = 1e-33, 1e33  # Masses between these have kept their digits.
# A lane out of range is scaled until its fourth weakest LLR is about that of an ordinary block.
_SCALE_RANK, _SCALED_TO = 4, 3.0
# For each weak bit, `_Work.weak` has these rows.
_PLACE, _WEIGHT, _KEPT, _FLIPPED, _EVEN, _ODD, _WEAK_ROWS = range(7)


class _Work(NamedTuple):
    keys: Rows  # and later the tail's part of `kept`
    weights: Rows  # 0 for a weak bit, and then 1 and 0 for the table's two marks
    flipped: Rows
    weak: Rows
    subsets: Rows  # for each set of weak bits: its weight, its syndrome, and what it leads to
    shared: Rows  # the slots and masses of the listed words, and later the tail's forward pass


class _Best(NamedTuple):
    """The most likely listed word."""

    mass: Vector
    subset: Vector  # bit j is the j-th weakest bit
    slot: Vector


def white_lanes(
    integers: Integers,
    reals: Reals,
    llr: Rows,
    memory: Rows,
    active: int,
    progress: float,
    out: Rows,
) -> None:
    """The lane kernel, with the tables of `by_table`. p_correct is -1 in a lane out of range."""
    n, body, mode = len(llr), integers[BODY:].view(np.int32), flush_subnormals(-1)
    header: Header = header_of(integers, reals, progress)
    table = Table(*header, body[:n], body[n:])
    rows = new_rows(_rows(table, n) + 2 * n + 2)
    done = _decode(table, reals[0], llr, rows[2 * n + 2 :], out)
    if len(out) > n + 2:
        store(out, n + 2, where(lane_mask(done), load(out, n + 2), -1.0))
    elif active & ~done:
        _decode_warmer(table, reals, llr, done, rows, out)
    store(out, n + 1, lookups(table))
    flush_subnormals(mode)


@borrowing
def _decode_warmer(table: Table, reals: Reals, llr: Rows, done: int, rows: Rows, out: Rows) -> None:
    """Decode the lanes that are not `done` from smaller LLRs, and scale the output back up.

    The scale goes by a few weak bits, so that any number of known bits leaves it alone. The clip
    keeps t + 2 flips in range. What still fails has too many doubtful bits to say anything.
    """
    n = len(llr)
    smaller, result, work = rows[:n], rows[n : 2 * n + 2], rows[2 * n + 2 :]
    sort_weakest(llr, np.int64(_SCALE_RANK), work)
    temperature = maximum(load(work, min(_SCALE_RANK, n) - 1) * (1 / _SCALED_TO), 1.0)
    bound = (-math.log(_SMALLEST) - reals[1] - 1) / (table.flips + 2)
    for i in range(n):
        store(smaller, i, clip(load(llr, i) / temperature, bound))
    mended = lane_mask(_decode(table, reals[0], smaller, work, result))
    for i in range(n + 1):
        value = where(mended, load(result, i) * temperature if i < n else load(result, i), i == n)
        store(out, i, where(lane_mask(done), load(out, i), value))


@borrowing
def _rows(table: Table, n: int) -> int:
    """The rows of workspace."""
    shared = max(4 * n, 2 * table.levels * lookups(table))
    return 3 * (n + SPARE_KEYS) + _WEAK_ROWS * (table.weak + 1) + 3 * lookups(table) + shared


@borrowing
def _weigh(table: Table, llr: Rows, mask: int, work: _Work) -> Vector:
    """Fill the weights and the subsets. Returns the hard decisions' parity in the sign bit."""
    n, syndrome, parity = len(llr), splat((table.flips & table.settles) << 31), splat(0)
    for i in range(n):
        value = load(llr, i)
        syndrome ^= bits_of(value) >> 31 & table.columns[i]
        parity ^= bits_of(value)
        store(work.weights, i, exp(0.0 - minimum(magnitude(value), _LARGEST_LLR)))
        store(work.flipped, i, 0.0)
    for mark in range(2):
        store(work.weights, n + mark, 1 - mark)
        store(work.flipped, n + mark, 0.0)
    store(work.subsets, 0, 1.0)
    store(work.subsets, 1, from_bits(syndrome))
    for rank in range(table.weak):
        position = position_of(work.keys, rank, mask)
        weight, column = gather(work.weights, place_of(position)), gather(table.columns, position)
        store(work.weak, _WEAK_ROWS * rank + _PLACE, from_bits(place_of(position)))
        store(work.weak, _WEAK_ROWS * rank + _WEIGHT, weight)
        scatter(work.weights, place_of(position), rank < table.settles)
        half = 3 << rank >> table.settles if rank >= table.settles else 0
        for row in range(0, half, 3):
            store(work.subsets, half + row, load(work.subsets, row) * weight)
            store(
                work.subsets,
                half + row + 1,
                from_bits(bits_of(load(work.subsets, row + 1)) ^ column),
            )
    return parity


@borrowing
def _list(table: Table, first: Vector, work: _Work, pairs: bool) -> tuple[_Best, int]:
    """Look up every subset. `first` is the position of the bit that settles parity, if any.

    Returns the best word and how many entries of `shared` are filled.
    """
    n, weights = len(work.weights) - SPARE_KEYS, work.weights
    first_weight, first_column = load(work.weak, _WEIGHT), gather(table.columns, maximum(first, 0))
    best, best_subset, best_slot = splat(0.0), splat(0), splat(n * 0x10001)
    first_kept, first_flipped, count = splat(0.0), splat(0.0), 0
    for subset in range(lookups(table)):
        weight, syndrome = (
            load(work.subsets, 3 * subset),
            bits_of(load(work.subsets, 3 * subset + 1)),
        )
        odd, reached = syndrome < 0, splat(0.0)
        syndrome ^= where(odd, first_column, 0)
        for level in range(table.levels):
            slot = gather(table.slots, syndrome + level * table.size)
            x, y = slot & 0xFFFF, slot >> 16
            if level and not lanes_where(x < n + 1):
                break
            at_x, at_y = place_of(x), place_of(y)
            of_x, of_y = gather(weights, at_x), gather(weights, at_y) if pairs else splat(1.0)
            with_first = odd ^ (x == first) ^ (y == first)
            factor = where(with_first, first_weight, 1.0)
            inside, outside = weight * factor, of_x * of_y
            scatter(work.flipped, at_x, fma(inside, of_y, gather(work.flipped, at_x)))
            if pairs:
                scatter(work.flipped, at_y, fma(inside, of_x, gather(work.flipped, at_y)))
            reached, mass = fma(factor, outside, reached), inside * outside
            first_kept += where(with_first, 0.0, mass)
            first_flipped += where(with_first, weight * outside, 0.0)
            store(work.shared, 2 * count, from_bits(slot))
            store(work.shared, 2 * count + 1, mass)
            better, count = mass > best, count + 1
            chosen = where(with_first, splat(1), 0) | subset << table.settles
            best, best_subset = maximum(mass, best), where(better, chosen, best_subset)
            best_slot = where(better, slot, best_slot)
        store(work.subsets, 3 * subset + 2, reached)
    store(work.weak, _KEPT, first_kept)
    store(work.weak, _FLIPPED, first_flipped)
    return _Best(best, best_subset, best_slot), count


@borrowing
def _sum_subsets(table: Table, work: _Work) -> Vector:
    """Undo the doubling of the subsets, for the list's masses at the weak bits. Returns S."""
    subsets = work.subsets
    for rank in range(table.weak - 1, table.settles - 1, -1):
        half, weight = 3 << rank >> table.settles, load(work.weak, _WEAK_ROWS * rank + _WEIGHT)
        kept = flipped = splat(0.0)
        for row in range(0, half, 3):
            without, with_it = load(subsets, row + 2), load(subsets, half + row + 2)
            kept, flipped = (
                fma(without, load(subsets, row), kept),
                fma(with_it, load(subsets, row), flipped),
            )
            store(subsets, row + 2, fma(with_it, weight, without))
        store(work.weak, _WEAK_ROWS * rank + _KEPT, kept)
        store(work.weak, _WEAK_ROWS * rank + _FLIPPED, flipped)
    return load(subsets, 2)


@borrowing
def _listed_without(slot: Vector, count: int, work: _Work) -> tuple[Vector, Vector]:
    """The list's `kept` at the two positions of `slot`, where S less the flips loses digits."""
    x, y, without_x, without_y = slot & 0xFFFF, slot >> 16, splat(0.0), splat(0.0)
    for entry in range(count):
        other, mass = bits_of(load(work.shared, 2 * entry)), load(work.shared, 2 * entry + 1)
        low, high = other & 0xFFFF, other >> 16
        without_x += where((low != x) & (high != x), mass, 0.0)
        without_y += where((low != y) & (high != y), mass, 0.0)
    return without_x, without_y


@borrowing
def _through_weak(table: Table, even: Vector, odd: Vector, work: _Work) -> tuple[Vector, Vector]:
    """Carry the worth of ending on an even or odd number of flips back over the weak bits."""
    for row in range(_WEAK_ROWS * (table.weak - 1), -1, -_WEAK_ROWS):
        store(work.weak, row + _EVEN, even)
        store(work.weak, row + _ODD, odd)
        weight = load(work.weak, row + _WEIGHT)
        even, odd = fma(weight, odd, even), fma(weight, even, odd)
        scatter(work.weights, bits_of(load(work.weak, row + _PLACE)), 0.0)
    return even, odd


@borrowing
def _count_flips(flips: int, n: int, work: _Work) -> tuple[Vector, Vector]:
    """The forward pass: the mass of 1, 2, and a larger odd or even number of flips outside.

    Returns the mass of more than `flips` of them, if even in number and if odd.
    """
    one = two = odd = even = splat(0.0)
    for i in range(n):
        store(work.shared, 4 * i, one)
        store(work.shared, 4 * i + 1, two)
        store(work.shared, 4 * i + 2, odd)
        store(work.shared, 4 * i + 3, even)
        weight = load(work.weights, i)
        odd, even = fma(weight, two + even, odd), fma(weight, odd, even)
        one, two = one + weight, fma(weight, one, two)
    return even + two if flips < 2 else even, odd + one if flips < 1 else odd


@borrowing
def _output_others(
    flips: int, llr: Rows, listed: Vector, even: Vector, odd: Vector, work: _Work, out: Rows
) -> Vector:
    """The backward pass, and the output of the bits outside. Returns the least mass that it used.

    `even` and `odd` are what such a number of flips is worth, if it is more than `flips`.
    """
    none = splat(0.0)
    one, two, least = odd if flips < 1 else none, even if flips < 2 else none, splat(1.0)
    for i in range(len(llr) - 1, -1, -1):
        ones, twos = load(work.shared, 4 * i), load(work.shared, 4 * i + 1)
        odds, evens = load(work.shared, 4 * i + 2), load(work.shared, 4 * i + 3)
        weight, flipped = load(work.weights, i), load(work.flipped, i)
        tail = fma(evens, even, fma(odds, odd, fma(twos, two, fma(ones, one, none))))
        kept = maximum(listed - weight * flipped, 0.0) + tail
        flipped = fma(odds, even, fma(twos + evens, odd, fma(ones, two, one + flipped)))
        store(work.keys, i, tail)
        store(work.flipped, i, flipped)
        store(out, i, signed_by(log_ratio(kept, flipped), bits_of(load(llr, i))))
        least = minimum(least, flipped)
        none, one, two = fma(weight, one, none), fma(weight, two, one), fma(weight, odd, two)
        even, odd = fma(weight, odd, even), fma(weight, even, odd)
    return least


@borrowing
def _output_at(place: Vector, kept: Vector, flipped: Vector, llr: Rows, out: Rows) -> Vector:
    scatter(out, place, signed_by(log_ratio(kept, flipped), bits_of(gather(llr, place))))
    return minimum(kept, flipped)


@borrowing
def _output_best(position: Vector, listed: Vector, llr: Rows, work: _Work, out: Rows) -> Vector:
    """Output a bit that the best word flips, from the list's true `kept`. A mark is no bit."""
    real, place = position < len(llr), place_of(minimum(position, len(llr) - 1))
    before, kept = gather(out, place), listed + gather(work.keys, place)
    exact = signed_by(log_ratio(kept, gather(work.flipped, place)), bits_of(gather(llr, place)))
    scatter(out, place, where(real, exact, before))
    return where(real, kept, 1.0)


@borrowing
def _output_weak(
    table: Table, llr: Rows, even: Vector, odd: Vector, work: _Work, out: Rows
) -> Vector:
    """Output the weak bits, given the tail outside them. Returns the least mass that it used."""
    weak, least = work.weak, splat(1.0)
    for row in range(0, _WEAK_ROWS * table.weak, _WEAK_ROWS):
        ends_even, ends_odd = load(weak, row + _EVEN), load(weak, row + _ODD)
        kept = fma(even, ends_even, fma(odd, ends_odd, load(weak, row + _KEPT)))
        flipped = fma(even, ends_odd, fma(odd, ends_even, load(weak, row + _FLIPPED)))
        least = minimum(
            least, _output_at(bits_of(load(weak, row + _PLACE)), kept, flipped, llr, out)
        )
        weight = load(weak, row + _WEIGHT)
        even, odd = fma(weight, odd, even), fma(weight, even, odd)
    return least


@borrowing
def _spell(table: Table, best: _Best, llr: Rows, work: _Work, word: Rows) -> None:
    """Write the best word, as 0 and 1."""
    for i in range(len(llr)):
        outside = (best.slot & 0xFFFF == i) | (best.slot >> 16 == i)
        store(word, i, where((bits_of(load(llr, i)) < 0) ^ outside, splat(1.0), 0.0))
    for rank in range(table.weak):
        place = bits_of(load(work.weak, _WEAK_ROWS * rank + _PLACE))
        one = (bits_of(gather(llr, place)) < 0) ^ (best.subset >> rank & 1 == 1)
        scatter(word, place, where(one, splat(1.0), 0.0))


@borrowing(inline=False)
def _decode(table: Table, density: float, llr: Rows, rows: Rows, out: Rows) -> int:
    """Fill `out` as a lane kernel does. Returns the lanes in which it is right."""
    n = len(llr)
    size, weak = n + SPARE_KEYS, 3 * (n + SPARE_KEYS) + _WEAK_ROWS * (table.weak + 1)
    shared = weak + 3 * lookups(table)
    work = _Work(
        rows[:size],
        rows[size : 2 * size],
        rows[2 * size : 3 * size],
        rows[3 * size : weak],
        rows[weak:shared],
        rows[shared:],
    )
    mask = sort_weakest(llr, table.weak, work.keys)
    parity = _weigh(table, llr, mask, work)
    first = position_of(work.keys, 0, mask) if table.settles else splat(-1)
    best, count = _list(table, first, work, table.flips > 1)
    listed = _sum_subsets(table, work)
    without_x, without_y = _listed_without(best.slot, count, work)
    wrong = 0.0 if table.even else density
    even, odd = where(parity < 0, splat(wrong), density), where(parity < 0, splat(density), wrong)
    even, odd = _through_weak(table, even, odd, work)
    evens, odds = _count_flips(table.flips, n, work)
    least = _output_others(table.flips, llr, listed, even, odd, work, out)
    least = minimum(least, _output_best(best.slot & 0xFFFF, without_x, llr, work, out))
    least = minimum(least, _output_best(best.slot >> 16, without_y, llr, work, out))
    least = minimum(least, _output_weak(table, llr, evens, odds, work, out))
    unlisted = fma(evens, even, odds * odd)
    total = listed + unlisted
    store(out, n, unlisted / total)
    if len(out) > n + 2:
        store(out, n + 2, best.mass / total)
        _spell(table, best, llr, work, out[n + 3 :])
        least = minimum(least, best.mass)
    return lanes_where((minimum(least, total) > _SMALLEST) & (total < _LARGEST))
