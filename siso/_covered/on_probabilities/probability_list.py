"""The list of a table of up to two flips, on probabilities relative to the reference word.

For each bit, `kept` is the mass of the words that leave it, and `flipped` that of the words that
flip it, without its own weight. A listed word's mass is the weight of its flips outside times a
factor for all else, which is called `inside`.

The steps are separate loops, so that the look-ups overlap and the sums by bit need no scatter.
"""

from typing import NamedTuple

import numpy as np

from _tcsogrand.jit import borrowing
from _tcsogrand.lane_moves import list_lanes
from _tcsogrand.simd import (
    LANES,
    Rows,
    Vector,
    bits_of,
    first_lane,
    flat,
    fma,
    from_bits,
    gather,
    lanes_where,
    load,
    maximum,
    scatter,
    splat,
    store,
    where,
)
from siso._covered.packed.table import INDEX_BITS, Table, lookups
from siso._protocol.weakest import SPARE_KEYS, place_of

# The rows of a weak bit. The last three are the caller's own.
POSITION, WEIGHT, KEPT, FLIPPED, *OWN_ROWS, WEAK_ROWS = range(8)
# The rows of a subset of weak bits: its weight, its index in the table, and the slot that this
# reaches, which later makes way for the mass reached.
_WEIGHT, _INDEX, _REACHED, _SUBSET_ROWS = range(4)
# The rows of an entry, which is one listed word in each lane. LOW and HIGH are the places of its
# slot's two positions, and bit j of CHOSEN is the j-th weakest bit.
LOW, HIGH, CHOSEN, INSIDE, _MASS, ENTRY_ROWS = range(6)


class ProbabilityList(NamedTuple):
    """The workspace. The caller fills `weights`, and POSITION and WEIGHT of each weak bit."""

    keys: Rows
    weights: Rows  # of each flip outside, and 0 for a weak bit; then of the table's two marks
    flipped: Rows  # zeros at first
    weak: Rows
    subsets: Rows
    entries: Rows


class Best(NamedTuple):
    """The most likely listed word."""

    mass: Vector
    chosen: Vector
    low: Vector
    high: Vector


@borrowing
def list_rows(table: Table, n: int) -> int:
    by_lookup = _SUBSET_ROWS + (ENTRY_ROWS + 1) * table.levels  # `_spread_pairs` takes one more.
    return 3 * (n + SPARE_KEYS) + WEAK_ROWS * (table.weak + 1) + 1 + by_lookup * lookups(table)


@borrowing
def lay_list(table: Table, n: int, rows: Rows) -> ProbabilityList:
    """Lay the workspace over `list_rows` rows."""
    size = n + SPARE_KEYS
    subsets = 3 * size + WEAK_ROWS * (table.weak + 1)
    entries = subsets + _SUBSET_ROWS * lookups(table)
    return ProbabilityList(
        rows[:size],
        rows[size : 2 * size],
        rows[2 * size : 3 * size],
        rows[3 * size : subsets],
        rows[subsets:entries],
        rows[entries:],
    )


@borrowing
def settling_position(table: Table, work: ProbabilityList) -> Vector:
    """Of the bit that settles the parity, or -1."""
    return bits_of(load(work.weak, POSITION)) if table.settles else splat(-1)


@borrowing
def start_list(table: Table, syndrome: Vector, work: ProbabilityList) -> None:
    """Fill the subsets, by doubling. `syndrome` is that of the reference.

    An index counts the bit that settles where the parity, which its sign keeps, asks for it.
    """
    n, subsets = len(work.weights) - SPARE_KEYS, work.subsets
    for mark in range(2):
        store(work.weights, n + mark, 1 - mark)
        store(work.flipped, n + mark, 0.0)
    settling = gather(table.columns, maximum(settling_position(table, work), 0)) & INDEX_BITS
    syndrome ^= (table.flips & table.settles) << 31
    store(subsets, _WEIGHT, 1.0)
    store(subsets, _INDEX, from_bits(syndrome ^ syndrome >> 31 & settling))
    for rank in range(table.settles, table.weak):
        weight = load(work.weak, WEAK_ROWS * rank + WEIGHT)
        column = gather(table.columns, bits_of(load(work.weak, WEAK_ROWS * rank + POSITION)))
        column, half = column ^ column >> 31 & settling, _SUBSET_ROWS << rank >> table.settles
        for row in range(0, half, _SUBSET_ROWS):
            store(subsets, half + row + _WEIGHT, load(subsets, row + _WEIGHT) * weight)
            index = bits_of(load(subsets, row + _INDEX)) ^ column
            store(subsets, half + row + _INDEX, from_bits(index))


@borrowing
def _integer(values: Rows, at: int) -> np.uint32:
    return np.float32(values[np.uint64(at)]).view(np.uint32)


@borrowing
def look_up(table: Table, work: ProbabilityList) -> int:
    """Make the entries of every subset. Returns the rows that they fill."""
    n, first, filled = len(work.weights) - SPARE_KEYS, settling_position(table, work), 0
    subsets, first_weight = flat(work.subsets).view(np.int32), load(work.weak, WEIGHT)
    for row in range(0, _SUBSET_ROWS * lookups(table), _SUBSET_ROWS):
        for lane in range(LANES):  # Loads wait for the cache side by side, and a gather does not.
            index = subsets[np.uint64((row + _INDEX) * LANES + lane)] & INDEX_BITS
            subsets[np.uint64((row + _REACHED) * LANES + lane)] = table.slots[np.uint64(index)]
    for subset in range(lookups(table)):
        row, chosen = _SUBSET_ROWS * subset, splat(subset << table.settles)
        weight, index = load(work.subsets, row + _WEIGHT), bits_of(load(work.subsets, row + _INDEX))
        slot = bits_of(load(work.subsets, row + _REACHED))
        for level in range(1, table.levels + 1):
            low, high = slot & 0xFFFF, slot >> 16
            with_first = (index < 0) ^ (low == first) ^ (high == first)
            store(work.entries, filled + LOW, from_bits(place_of(low)))
            store(work.entries, filled + HIGH, from_bits(place_of(high)))
            store(work.entries, filled + CHOSEN, from_bits(where(with_first, chosen | 1, chosen)))
            store(work.entries, filled + INSIDE, where(with_first, weight * first_weight, weight))
            filled += ENTRY_ROWS
            if level == table.levels:
                break
            slot = gather(table.slots, (index & INDEX_BITS) + level * table.size)
            if not lanes_where(slot & 0xFFFF < n + 1):
                break
    return filled


@borrowing
def _spread_singles(filled: int, work: ProbabilityList) -> None:
    """Add each word to `flipped` at its flip outside, and note that flip's weight in its entry."""
    flipped, entries = flat(work.flipped), flat(work.entries)
    # Integers are stored faster than floats.
    weights, noted = flat(work.weights).view(np.int32), entries.view(np.int32)
    for row in range(0, filled, ENTRY_ROWS):
        for lane in range(LANES):
            at = row * LANES + lane
            low = _integer(entries, at + LOW * LANES)
            flipped[low] += entries[np.uint64(at + INSIDE * LANES)]
            noted[np.uint64(at + _MASS * LANES)] = weights[low]


@borrowing
def _spread_pairs(filled: int, work: ProbabilityList) -> None:
    """The same for two flips. About half of the slots are empty, so those are skipped."""
    weights, flipped, entries = flat(work.weights), flat(work.flipped), flat(work.entries)
    empty, count = place_of(splat(len(work.weights) - SPARE_KEYS + 1)), 0
    words = flat(work.entries[filled:]).view(np.int32)
    for row in range(0, filled, ENTRY_ROWS):
        store(work.entries, row + _MASS, 0.0)
        lanes = lanes_where(bits_of(load(work.entries, row + LOW)) < empty)
        count = list_lanes(lanes, row * LANES, words, count)
    for word in range(count):
        at = np.uint32(words[word])
        low, high = _integer(entries, at + LOW * LANES), _integer(entries, at + HIGH * LANES)
        inside = entries[np.uint64(at + INSIDE * LANES)]
        of_low, of_high = weights[low], weights[high]
        flipped[low] += inside * of_high
        flipped[high] += inside * of_low
        entries[np.uint64(at + _MASS * LANES)] = of_low * of_high


@borrowing
def _collect(table: Table, filled: int, weighed: bool, work: ProbabilityList) -> Best:
    """Finish each entry's mass, and add it to its subset and to the bit that settles."""
    entries, best, best_row = work.entries, splat(0.0), splat(0)
    first_weight, last = load(work.weak, WEIGHT), -1
    reached = first_kept = first_flipped = splat(0.0)
    for row in range(0, filled, ENTRY_ROWS):
        chosen, outside = bits_of(load(entries, row + CHOSEN)), load(entries, row + _MASS)
        mass, with_first = load(entries, row + INSIDE) * outside, chosen & table.settles != 0
        store(entries, row + _MASS, mass)
        subset = _SUBSET_ROWS * (first_lane(chosen) >> table.settles)
        beyond = outside if weighed else mass  # what the weak bits' WEIGHT is still to multiply
        reached = reached if subset == last else splat(0.0)
        reached, last = reached + where(with_first, beyond * first_weight, beyond), subset
        store(work.subsets, subset + _REACHED, reached)
        first_kept += where(with_first, 0.0, mass)
        first_flipped += where(with_first, beyond * load(work.subsets, subset + _WEIGHT), 0.0)
        best, best_row = maximum(mass, best), where(mass > best, row, best_row)
    store(work.weak, KEPT, first_kept)
    store(work.weak, FLIPPED, first_flipped)
    chosen = bits_of(gather(entries, place_of(best_row + CHOSEN)))
    low = bits_of(gather(entries, place_of(best_row + LOW)))
    return Best(best, chosen, low, bits_of(gather(entries, place_of(best_row + HIGH))))


@borrowing
def _sum_subsets(table: Table, work: ProbabilityList) -> Vector:
    """Undo the doubling of the subsets, for the list's masses at the weak bits. Returns S."""
    subsets = work.subsets
    for rank in range(table.weak - 1, table.settles - 1, -1):
        half = _SUBSET_ROWS << rank >> table.settles
        weight, kept, flipped = load(work.weak, WEAK_ROWS * rank + WEIGHT), splat(0.0), splat(0.0)
        for row in range(0, half, _SUBSET_ROWS):
            without, with_it = load(subsets, row + _REACHED), load(subsets, half + row + _REACHED)
            lower = load(subsets, row + _WEIGHT)
            kept, flipped = fma(without, lower, kept), fma(with_it, lower, flipped)
            store(subsets, row + _REACHED, fma(with_it, weight, without))
        store(work.weak, WEAK_ROWS * rank + KEPT, kept)
        store(work.weak, WEAK_ROWS * rank + FLIPPED, flipped)
    return load(subsets, _REACHED)


class Sums(NamedTuple):
    """S, and the list's `kept` at the best word's flips, where S less `flipped` loses digits."""

    listed: Vector
    best: Best
    without_low: Vector
    without_high: Vector


@borrowing
def sum_list(table: Table, filled: int, weighed: bool, work: ProbabilityList) -> Sums:
    """Fill `flipped` outside, and KEPT and FLIPPED of the weak bits.

    If the entries' `inside` is not `weighed` by the subsets, every WEIGHT must be 1.
    """
    if table.settles:  # In a slot this bit is no flip outside, and `inside` has its weight.
        scatter(work.weights, place_of(settling_position(table, work)), 1.0)
    if table.flips > 1:
        _spread_pairs(filled, work)
    else:
        _spread_singles(filled, work)
    if table.settles:
        scatter(work.weights, place_of(settling_position(table, work)), 0.0)
    best = _collect(table, filled, weighed, work)
    x, y, without_x, without_y = best.low, best.high, splat(0.0), splat(0.0)
    for row in range(0, filled, ENTRY_ROWS):
        low, high = bits_of(load(work.entries, row + LOW)), bits_of(load(work.entries, row + HIGH))
        mass = load(work.entries, row + _MASS)
        without_x += where((low != x) & (high != x), mass, 0.0)
        without_y += where((low != y) & (high != y), mass, 0.0)
    return Sums(_sum_subsets(table, work), best, without_x, without_y)


@borrowing
def kept_outside(sums: Sums, place: Vector, flipped: Vector, pairs: bool) -> Vector:
    """The list's `kept` at a bit outside. Here `flipped` includes the bit's own weight."""
    kept = where(place == sums.best.low, sums.without_low, maximum(sums.listed - flipped, 0.0))
    return where(place == sums.best.high, sums.without_high, kept) if pairs else kept
