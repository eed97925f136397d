"""Gaussian elimination over GF(2). Column j of a packed row is bit j % 64 of word j // 64."""

from typing import Any

import numpy as np

from _tcsogrand.bits import Bits
from _tcsogrand.jit import helper, kernel


def pack(bits: Bits) -> np.ndarray:
    """Rows of bits as rows of uint64."""
    packed = np.zeros((len(bits), -(-bits.shape[1] // 64) * 8), np.uint8)
    packed[:, : -(-bits.shape[1] // 8)] = np.packbits(bits, axis=1, bitorder="little")
    return packed.view(np.uint64)


def pack_sparse(matrix: Any) -> np.ndarray:
    """A CSR matrix as rows of uint64."""
    packed = np.zeros((matrix.shape[0], -(-matrix.shape[1] // 64)), np.uint64)
    _set_bits(matrix.indptr, matrix.indices, packed)
    return packed


def unpack(packed: np.ndarray, n: int) -> Bits:
    """The first `n` columns of packed rows."""
    octets = np.ascontiguousarray(packed).view(np.uint8)
    return np.unpackbits(octets, axis=1, count=n, bitorder="little")


def identity(size: int) -> np.ndarray:
    """The packed identity matrix."""
    packed = np.zeros((size, -(-size // 64)), np.uint64)
    _set_bits(np.arange(size + 1, dtype=np.int32), np.arange(size, dtype=np.int32), packed)
    return packed


def row_reduce(packed: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Reduce packed rows in place, trying `columns` as pivots in the order given.

    Returns the pivot columns. Row i is then the only one with a one in column `pivots[i]`, and
    the rows after the last pivot's are zero in all of `columns`.
    """
    pivots = np.empty(min(len(packed), len(columns)), np.int64)
    return pivots[: eliminate(packed, np.ascontiguousarray(columns, np.int64), pivots)]


def reduce_with_transform(packed: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """The pivots among the first `n` columns, and the packed matrix T that reduces the rows."""
    augmented = np.ascontiguousarray(np.hstack([packed, identity(len(packed))]))
    pivots = row_reduce(augmented, np.arange(n))
    return pivots, np.ascontiguousarray(augmented[:, packed.shape[1] :])


@helper
def bit_at(packed: np.ndarray, row: int, column: int) -> bool:
    """Whether a packed matrix has a one at (row, column)."""
    return (packed[row, column >> 6] >> np.uint64(column & 63)) & np.uint64(1) != 0


@helper
def set_bit(packed: np.ndarray, row: int, column: int) -> None:
    """Put a one at (row, column) of a packed matrix."""
    packed[row, column >> 6] |= np.uint64(1) << np.uint64(column & 63)


@kernel
def eliminate(packed: np.ndarray, columns: np.ndarray, pivots: np.ndarray) -> int:
    """The compiled part of `row_reduce`: fills `pivots`, and returns the rank.

    Pivot rows from `applied` up to `rank` are reduced among themselves only. The other rows get
    several of them in one pass, from a table of their sums (the method of four Russians).
    """
    rows, width = packed.shape
    block = 8 if rows > 256 else 1
    sums = np.zeros((1 << block, width), np.uint64)
    applied = rank = 0
    for column in columns:
        pending = pivots[applied:rank]
        found = _next_pivot(packed, column, applied, pending)
        if found == rows:
            continue
        for word in range(width):
            packed[found, word], packed[rank, word] = packed[rank, word], packed[found, word]
        for row in range(applied, rank):
            if bit_at(packed, rank, pivots[row]):
                _add(packed[rank], packed[row])
        for row in range(applied, rank):
            if bit_at(packed, row, column):
                _add(packed[row], packed[rank])
        pivots[rank] = column
        rank += 1
        if rank - applied == block:
            _apply(packed, applied, pivots[applied:rank], sums)
            applied = rank
    _apply(packed, applied, pivots[applied:rank], sums)
    return rank


@helper
def _next_pivot(packed: np.ndarray, column: int, first: int, pending: np.ndarray) -> int:
    """The first later row with a one in `column` after the pending pivot rows, from `first`."""
    flips = 0
    for index in range(len(pending)):
        flips |= bit_at(packed, first + index, column) << index
    for row in range(first + len(pending), len(packed)):
        value = bit_at(packed, row, column)
        for index in range(len(pending) if flips else 0):
            if flips >> index & 1:
                value ^= bit_at(packed, row, pending[index])
        if value:
            return row
    return len(packed)


@helper
def _apply(packed: np.ndarray, first: int, pending: np.ndarray, sums: np.ndarray) -> None:
    """Clear the `pending` pivot columns outside their own rows, which start at `first`."""
    low, high = packed.shape[1], 0  # Other words are zero in those rows: about half of them.
    for index in range(len(pending)):
        for word in range(packed.shape[1]):
            if packed[first + index, word]:
                low, high = min(low, word), max(high, word + 1)
        for lower in range(1 << index):
            for word in range(packed.shape[1]):
                sums[(1 << index) + lower, word] = sums[lower, word] ^ packed[first + index, word]
    for row in range(len(packed)):
        choice = 0
        for index in range(len(pending)):
            choice |= bit_at(packed, row, pending[index]) << index
        if choice and not first <= row < first + len(pending):
            _add(packed[row, low:high], sums[choice, low:high])


@helper
def _add(target: np.ndarray, source: np.ndarray) -> None:
    for word in range(len(target)):
        target[word] ^= source[word]


@kernel
def _set_bits(starts: np.ndarray, columns: np.ndarray, packed: np.ndarray) -> None:
    for row in range(len(packed)):
        for entry in range(starts[row], starts[row + 1]):
            set_bit(packed, row, columns[entry])
