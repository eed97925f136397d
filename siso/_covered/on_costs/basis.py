"""Reducing the checks on each lane's least reliable independent bits, by exchanging pivots.

As in `siso._search.tableau`, each of the r = n - k rows has a pivot, and the other bits have slots.
A bit's *index* is its row, or r plus its slot. A *word* is a set of flips by index, 32 to a row.
Slot j's column, with index r + j, is then the codeword that flips that one bit outside.
"""

from typing import NamedTuple

import numpy as np

import codes
from _tcsogrand.jit import borrowing, helper
from _tcsogrand.simd import (
    IntRows,
    Rows,
    Vector,
    bits_of,
    from_bits,
    gather,
    lanes_where,
    load,
    scatter,
    splat,
    store,
    to_float,
    where,
)
from siso._covered.on_costs.flips import Flips
from siso._covered.packed.table import Packed, packed
from siso._protocol.weakest import place_of, position_of, sort_four
from siso._search.tableau import systematic


class Basis(NamedTuple):
    """The workspace."""

    k: int
    checks: int  # rows of a column
    width: int  # rows from one word to the next
    words: Rows  # one for each slot, and then the one that takes the reference to a codeword
    positions: Rows  # of each index
    indices: Rows  # of each position
    free: Rows  # a column: the rows that have no final pivot yet
    column: Rows  # of the bit in hand
    chosen: Rows  # a column: its row


def pack_checks(code: codes.LinearCode) -> Packed:
    """The index of each bit, and then the column of each slot."""
    columns, pivots, slots = systematic(code.independent_H)
    columns = np.ascontiguousarray(columns.T[:-1]).view("<i4")[:, : -(-len(pivots) // 32)]
    return packed(np.where(slots < 0, ~slots, len(pivots) + slots), columns)


@borrowing
def basis_rows(n: int, k: int, width: int) -> int:
    return (k + 4) * width + 2 * n


@helper
def lay_basis(n: int, k: int, width: int, rows: Rows) -> Basis:
    by_bit = rows[(k + 1) * width :]
    free = by_bit[2 * n :]
    columns = free, free[width:], free[2 * width :]
    return Basis(k, (n - k + 31) // 32, width, rows, by_bit[:n], by_bit[n:], *columns)


@borrowing
def bits_at(rows: Rows, row: int) -> Vector:
    return bits_of(load(rows, row))


@borrowing
def has_bit(rows: Rows, first: int, bit: int) -> Vector:
    """Whether the word that starts at row `first` has a bit."""
    return bits_at(rows, first + (bit >> 5)) & (1 << (bit & 31)) != 0


@borrowing
def add_bits(rows: Rows, row: int, bits: Vector) -> None:
    store(rows, row, from_bits(bits_at(rows, row) ^ bits))


@borrowing
def _unit(index: Vector, part: int) -> Vector:
    """Row `part` of the word that has the bit `index` alone."""
    return where(index >> 5 == part, splat(1) << (index & 31), 0)


@borrowing(inline=False)
def start_basis(tables: IntRows, marginals: Rows, basis: Basis) -> None:
    """Copy what `pack_checks` has packed, and add the syndrome of the reference."""
    n, k, words, syndrome = len(marginals), basis.k, basis.words, basis.k * basis.width
    for row in range((k + 1) * basis.width):
        store(words, row, 0.0)
    for part in range(basis.checks):
        store(basis.free, part, from_bits(splat(-1)))
    for i in range(n):
        index, sign = tables[i], bits_at(marginals, i) >> 31
        store(basis.indices, i, from_bits(splat(index)))
        store(basis.positions, index, from_bits(splat(i)))
        slot = index - (n - k)
        if slot < 0:
            add_bits(words, syndrome + (index >> 5), sign & (1 << (index & 31)))
            continue
        for part in range(basis.checks):
            column = splat(tables[n + slot * basis.checks + part])
            store(words, slot * basis.width + part, from_bits(column))
            add_bits(words, syndrome + part, sign & column)


@borrowing
def _choose_row(index: Vector, slot: Vector, basis: Basis) -> Vector:
    """Fill `column` and `chosen` for the bit in hand. Returns its row, or -1 if it depends."""
    row, has_slot = splat(-1), index > len(basis.positions) - basis.k - 1
    for part in range(basis.checks):
        column = bits_of(gather(basis.words, place_of(slot * basis.width + part)))
        rows = where(has_slot, column, _unit(index, part)) & bits_at(basis.free, part)
        lowest = where(row < 0, rows & (0 - rows), 0)
        row = where(lowest != 0, (bits_of(to_float(lowest)) >> 23 & 255) + (32 * part - 127), row)
        store(basis.column, part, from_bits(column))
        store(basis.chosen, part, from_bits(where(has_slot, lowest, 0)))
        add_bits(basis.free, part, lowest)
    return row


@borrowing
def _exchange(slot: Vector, checks: int, basis: Basis) -> None:
    """Clear the `chosen` row in the column of the bit in hand. The old pivot gets that column."""
    words, column, chosen = basis.words, basis.column, basis.chosen
    for first in range(0, (basis.k + 1) * basis.width, basis.width):
        holds = splat(0)
        for part in range(checks):
            holds |= bits_at(words, first + part) & bits_at(chosen, part)
        for part in range(checks):
            change = bits_at(column, part) ^ bits_at(chosen, part)
            add_bits(words, first + part, where(holds == 0, 0, change))
    for part in range(checks):
        scatter(words, place_of(slot * basis.width + part), load(column, part))


@borrowing(inline=False)
def reduce_basis(ranked: int, mask: int, work: Flips, basis: Basis) -> None:
    """Make the weakest independent bits the pivots. The first `ranked` keys are sorted."""
    count = len(work.marginals) - basis.k
    missing, rank = splat(count), 0
    while lanes_where(missing > 0):
        if rank >= ranked and rank % 4 == 0:
            sort_four(work.marginals, rank, work.keys)
        position, rank = position_of(work.keys, rank, mask), rank + 1
        index = bits_of(gather(basis.indices, place_of(position)))
        slot = where(index < count, 0, index - count)
        row = _choose_row(index, slot, basis)
        if basis.checks == 1:  # A constant, for a loop of its own.
            _exchange(slot, 1, basis)
        else:
            _exchange(slot, basis.checks, basis)
        missing, row = missing - where(row < 0, 0, splat(1)), where(row < 0, index, row)
        other = gather(basis.positions, place_of(row))
        scatter(basis.positions, place_of(index), other)
        scatter(basis.indices, place_of(bits_of(other)), from_bits(index))
        scatter(basis.positions, place_of(row), from_bits(position))
        scatter(basis.indices, place_of(position), from_bits(row))


@borrowing(inline=False)
def add_sent_order(first: int, basis: Basis) -> None:
    """Give each word its flips by position as well, from its row `first` on."""
    n, k, words, width = len(basis.positions), basis.k, basis.words, basis.width
    for index in range(n):
        for part in range(width - first):
            unit = _unit(bits_at(basis.positions, index), part)
            if index >= n - k:
                add_bits(words, (index - (n - k)) * width + first + part, unit)
                continue
            for word in range(0, (k + 1) * width, width):
                add_bits(words, word + first + part, where(has_bit(words, word, index), unit, 0))
