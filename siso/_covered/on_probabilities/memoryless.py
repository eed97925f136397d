"""The common case at full speed: a table of up to two flips and no memory, on probabilities.

The extrinsic LLR is the ratio of `kept` and `flipped` (see `probability_list`), however large the
bit's own LLR. Lanes whose masses leave the range of a float32 are decoded again: by `rescaling` in
message passing, and in `decode` by `by_table`, which is exact.

The passes over the bits are separate loops, each short enough for the 16 registers of AVX2.
"""

from typing import Any

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.jit import borrowing
from _tcsogrand.simd import (
    LANES,
    Rows,
    Vector,
    bits_of,
    flush_subnormals,
    fma,
    from_bits,
    gather,
    load,
    maximum,
    minimum,
    scatter,
    splat,
    store,
    where,
)
from _tcsogrand.vector_math import lane_mask, log_ratio, magnitude, rows_from, signed_by
from siso._covered.on_probabilities.probability_list import (
    FLIPPED,
    KEPT,
    OWN_ROWS,
    POSITION,
    WEAK_ROWS,
    WEIGHT,
    Best,
    ProbabilityList,
    Sums,
    kept_outside,
    lay_list,
    list_rows,
    look_up,
    start_list,
    sum_list,
)
from siso._covered.on_probabilities.rescaling import (
    decode_rescaled,
    in_range,
    rescaling_rows,
    weight_of,
)
from siso._covered.packed.settings import settings_of
from siso._covered.packed.table import Table, lookups, table_of, terminal_betas
from siso._protocol.lanes import LEAST_CHANCE, P_CORRECT, P_MISS, QUERIES, SETTLED, TOO_STRONG, WORD
from siso._protocol.weakest import is_settled, place_of, position_of, sort_weakest

# Of a weak bit: beta after it, for an even and for an odd number of flips so far.
_EVEN, _ODD = OWN_ROWS[:2]
_NO_MISS = 1e-27  # A tail may underflow unless the list is so light that p_miss would show it.


def memoryless_lanes(
    integers: Integers,
    reals: Reals,
    llr: Rows,
    memory: Rows,
    active: int,
    progress: float,
    out: Rows,
    room: Rows,
) -> None:
    """The lane kernel."""
    n, settings, mode = len(llr), settings_of(reals, progress), flush_subnormals(-1)
    table = table_of(integers, settings, n)
    rows = rows_from(room, 4 * n + list_rows(table, n) + rescaling_rows(n))
    done = _decode(table, settings, llr, memory, rows, out)
    if settings.with_word:
        store(out, n + P_CORRECT, where(lane_mask(done), load(out, n + P_CORRECT), TOO_STRONG))
    elif active & ~done:
        decode_rescaled(_decode, table, settings, llr, memory, done, rows, out)
    store(out, n + QUERIES, lookups(table))
    flush_subnormals(mode)


@borrowing
def _weigh(
    table: Table, llr: Rows, mask: int, pairs: bool, work: ProbabilityList, counts: Rows
) -> tuple[Vector, Vector, Vector, Vector]:
    """Fill the weights, and make the tail's forward pass. Returns the hard decisions' syndrome and
    parity, and the mass of more than t flips outside, if even in number and if odd.

    Before each bit, `counts` has the mass of 1, of a larger odd or even number of them, and with
    `pairs` of 2 on their own.
    """
    syndrome = parity = splat(0)
    for i in range(len(llr)):
        value = load(llr, i)
        syndrome ^= bits_of(value) >> 31 & table.columns[i]
        parity ^= bits_of(value)
        store(work.weights, i, weight_of(magnitude(value)))
        store(work.flipped, i, 0.0)
    for rank in range(table.weak):
        position, row = position_of(work.keys, rank, mask), WEAK_ROWS * rank
        store(work.weak, row + POSITION, from_bits(position))
        store(work.weak, row + WEIGHT, gather(work.weights, place_of(position)))
        scatter(work.weights, place_of(position), 0.0)
    one = two = odd = even = splat(0.0)
    for i in range(len(llr)):
        weight, row = load(work.weights, i), (3 + pairs) * i
        store(counts, row, one)
        store(counts, row + 1, odd)
        store(counts, row + 2, even)
        if pairs:
            store(counts, row + 3, two)
            odd, even = fma(weight, two + even, odd), fma(weight, odd, even)
            two = fma(weight, one, two)
        else:
            odd, even = fma(weight, even, odd), fma(weight, one + odd, even)
        one += weight
    return syndrome, parity, even, odd + one if table.flips < 1 else odd


@borrowing
def _through_weak(
    table: Table, even: Vector, odd: Vector, work: ProbabilityList
) -> tuple[Vector, Vector]:
    """beta_j(q) = beta_(j+1)(q) + w_j beta_(j+1)(q ^ 1), back over the weak bits; q is a parity."""
    for row in range(WEAK_ROWS * (table.weak - 1), -1, -WEAK_ROWS):
        store(work.weak, row + _EVEN, even)
        store(work.weak, row + _ODD, odd)
        weight = load(work.weak, row + WEIGHT)
        even, odd = fma(weight, odd, even), fma(weight, even, odd)
    return even, odd


@borrowing
def _sum_others(
    llr: Rows,
    sums: Sums,
    beta: tuple[Vector, Vector, Vector],
    pairs: bool,
    work: ProbabilityList,
    counts: Rows,
) -> Vector:
    """The backward pass. Leaves `kept` and `flipped` first in each bit's `counts`; gives the least.

    `beta` is beta_n after one flip, and after an even and an odd number of more than t. Then
    kept_i = sum_c alpha_i(c) beta_(i+1)(c), and flipped_i = sum_c alpha_i(c) beta_(i+1)(c + 1).
    """
    one, even, odd = beta
    none = two = splat(0.0)
    for i in range(len(llr) - 1, -1, -1):
        row, second = (3 + pairs) * i, two if pairs else even
        ones, odds, evens = load(counts, row), load(counts, row + 1), load(counts, row + 2)
        kept, weight = fma(evens, even, fma(odds, odd, fma(ones, one, none))), load(work.weights, i)
        if pairs:
            kept, evens = fma(load(counts, row + 3), two, kept), evens + load(counts, row + 3)
        store(counts, row, kept)
        store(counts, row + 1, fma(odds, even, fma(evens, odd, fma(ones, second, one))))
        none, one, two = fma(weight, one, none), fma(weight, second, one), fma(weight, odd, two)
        even, odd = fma(weight, odd, even), fma(weight, even, odd)
    place, least = place_of(splat(0)), splat(1.0)
    for i in range(len(llr)):
        row, listed = (3 + pairs) * i, load(work.flipped, i)
        kept = kept_outside(sums, place, load(work.weights, i) * listed, pairs) + load(counts, row)
        flipped, place = listed + load(counts, row + 1), place + LANES
        store(counts, row, kept)
        store(counts, row + 1, flipped)
        least = minimum(least, minimum(kept, flipped))
    return least


@borrowing
def _sum_weak(
    table: Table, even: Vector, odd: Vector, stride: int, work: ProbabilityList, counts: Rows
) -> Vector:
    """The same for the weak bits, given the tail outside them."""
    weak, least = work.weak, splat(1.0)
    for row in range(0, WEAK_ROWS * table.weak, WEAK_ROWS):
        ends_even, ends_odd = load(weak, row + _EVEN), load(weak, row + _ODD)
        kept = fma(even, ends_even, fma(odd, ends_odd, load(weak, row + KEPT)))
        flipped = fma(even, ends_odd, fma(odd, ends_even, load(weak, row + FLIPPED)))
        place = place_of(stride * bits_of(load(weak, row + POSITION)))
        scatter(counts, place, kept)
        scatter(counts[1:], place, flipped)
        least, weight = minimum(least, minimum(kept, flipped)), load(weak, row + WEIGHT)
        even, odd = fma(weight, odd, even), fma(weight, even, odd)
    return least


@borrowing
def _write_word(table: Table, best: Best, llr: Rows, work: ProbabilityList, word: Rows) -> None:
    """Write the best word, as 0 and 1."""
    for i in range(len(llr)):
        outside = (best.low == place_of(splat(i))) | (best.high == place_of(splat(i)))
        store(word, i, where((bits_of(load(llr, i)) < 0) ^ outside, splat(1.0), 0.0))
    for rank in range(table.weak):
        place = place_of(bits_of(load(work.weak, WEAK_ROWS * rank + POSITION)))
        negative = bits_of(gather(llr, place)) < 0
        scatter(word, place, where(negative ^ (best.chosen >> rank & 1 == 1), splat(1.0), 0.0))


@borrowing(inline=False)
def _decode(table: Table, settings: Any, llr: Rows, memory: Rows, rows: Rows, out: Rows) -> int:
    """Fill `out` as a lane kernel does. Returns the lanes in which it is right."""
    n, counts = len(llr), rows
    work = lay_list(table, n, rows[4 * n :])
    mask = sort_weakest(llr, table.weak + (table.flips + 1) * settings.certifies, work.keys)
    syndrome, parity, evens, odds = (  # A constant gives a loop of each kind.
        _weigh(table, llr, mask, True, work, counts)
        if table.flips > 1
        else _weigh(table, llr, mask, False, work, counts)
    )
    start_list(table, syndrome, work)
    sums = sum_list(table, look_up(table, work), True, work)
    even, odd = _through_weak(table, *terminal_betas(table, settings.density, parity), work)
    beta = odd if table.flips < 1 else splat(0.0), even, odd
    least = (
        _sum_others(llr, sums, beta, True, work, counts)
        if table.flips > 1
        else _sum_others(llr, sums, beta, False, work, counts)
    )
    stride = 3 + (table.flips > 1)
    least = minimum(least, _sum_weak(table, evens, odds, stride, work, counts))
    for i in range(n):
        added = log_ratio(load(counts, stride * i), load(counts, stride * i + 1))
        store(out, i, signed_by(added, bits_of(load(llr, i))))
    unlisted = fma(evens, even, odds * odd)
    total = sums.listed + unlisted
    store(out, n + P_MISS, unlisted / total)
    if settings.with_word:
        cost = log_ratio(splat(1.0), sums.best.mass)
        store(out, n + P_CORRECT, maximum(sums.best.mass / total, LEAST_CHANCE))
        settled = is_settled(cost, table.weak, table.flips, work.keys)
        store(out, n + SETTLED, settled if settings.certifies else splat(0.0))
        _write_word(table, sums.best, llr, work, out[n + WORD :])
        least = minimum(minimum(least, sums.best.mass), maximum(unlisted, total * _NO_MISS))
    return in_range(least, total)
