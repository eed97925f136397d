"""Greedy triangulation of a sparse parity-check matrix.

Rows come in groups, such as the rows of one component code. The group with the fewest unknown
bits to spare goes next: it solves as many of them as its rank allows, and the others are declared
known. Its rows that solve nothing are left over for dense elimination.
"""

from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.jit import helper, kernel
from codes._algebra.gf2 import bit_at, eliminate, set_bit
from codes._algebra.matrix import from_rows, owners
from codes._algebra.slices import Sums
from codes._limits import MAX_EDGES


class _Lists(NamedTuple):
    """List i is `items[starts[i]:starts[i + 1]]`."""

    starts: np.ndarray
    items: np.ndarray


def triangulate(H: Any, groups: np.ndarray, unknown: np.ndarray) -> tuple[Sums, Sums]:
    """Steps that solve bits in the mask `unknown`, and the leftover checks.

    Group i is the rows from `groups[i]` up to `groups[i + 1]`.
    """
    import scipy.sparse

    rows, n = H.shape
    group_of_one = owners(groups)[owners(H.indptr)]
    support = scipy.sparse.csr_array(
        (np.ones(H.nnz, bool), (group_of_one, H.indices)), shape=(len(groups) - 1, n)
    )
    capacity = int(np.diff(groups) @ np.diff(support.indptr))
    if capacity > 4 * MAX_EDGES:
        return triangulate(H, np.arange(rows + 1), unknown)
    targets = np.full(rows, -1, np.int32)
    sums = _Lists(np.zeros(rows + 1, np.int32), np.empty(capacity, np.int32))
    spare = support @ unknown.astype(np.int64) - np.diff(groups)
    graph = _lists(H), _lists(support), _lists(support.tocsc())
    _peel(*graph, groups.astype(np.int64), spare, unknown.copy(), targets, sums)
    matrix = from_rows(sums.starts, sums.items[: sums.starts[-1]], n)
    solving = targets >= 0
    steps, leftover = matrix[solving], matrix[~solving & (np.diff(sums.starts) > 0)]
    return (
        Sums.of(steps.indptr, steps.indices, targets[solving]),
        Sums.of(leftover.indptr, leftover.indices),
    )


def _lists(matrix: Any) -> _Lists:
    return _Lists(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32))


@kernel
def _peel(
    rows: _Lists,
    group_bits: _Lists,
    bit_groups: _Lists,
    groups: np.ndarray,
    spare: np.ndarray,
    unknown: np.ndarray,
    targets: np.ndarray,
    sums: _Lists,
) -> None:
    # One stack for each number of spare bits. A group is pushed again when its number falls.
    top = np.full(len(unknown) + 1, -1, np.int32)
    stacks = np.empty((len(spare) + len(group_bits.items), 2), np.int32)
    for group in range(len(spare)):
        _push(top, stacks, group, group, spare[group])
    pushed, written, level = len(spare), 0, 0
    done = np.zeros(len(spare), np.bool_)
    local = np.empty(len(unknown), np.int32)
    while level < len(top):
        if top[level] < 0:
            level += 1
            continue
        group, top[level] = stacks[top[level], 0], stacks[top[level], 1]
        if done[group]:
            continue
        done[group] = True
        bits = group_bits.items[group_bits.starts[group] : group_bits.starts[group + 1]]
        block = _local_block(rows, groups[group], groups[group + 1], bits, local)
        _solve_block(block, bits, unknown, written, targets, sums)
        written += len(block)
        for bit in bits:
            if unknown[bit]:
                unknown[bit] = False
                for other in bit_groups.items[bit_groups.starts[bit] : bit_groups.starts[bit + 1]]:
                    spare[other] -= 1
                    if not done[other]:
                        level = min(level, _push(top, stacks, pushed, other, spare[other]))
                        pushed += 1


@helper
def _push(top: np.ndarray, stacks: np.ndarray, slot: int, group: int, spare: int) -> int:
    level = max(spare, 0)
    stacks[slot, 0], stacks[slot, 1] = group, top[level]
    top[level] = slot
    return level


@helper
def _local_block(
    rows: _Lists, first: int, last: int, bits: np.ndarray, local: np.ndarray
) -> np.ndarray:
    """Rows `first` up to `last`, packed, with one column for each of `bits`."""
    for column in range(len(bits)):
        local[bits[column]] = column
    block = np.zeros((last - first, (len(bits) + 63) >> 6), np.uint64)
    for row in range(first, last):
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            set_bit(block, row - first, local[rows.items[entry]])
    return block


@helper
def _solve_block(
    block: np.ndarray,
    bits: np.ndarray,
    unknown: np.ndarray,
    written: int,
    targets: np.ndarray,
    sums: _Lists,
) -> None:
    """Reduce a block on its last unknown bits, and append its rows to `targets` and `sums`."""
    candidates, count = np.empty(len(bits), np.int64), 0
    for column in range(len(bits) - 1, -1, -1):
        candidates[count] = column
        count += unknown[bits[column]]
    pivots = np.empty(len(block), np.int64)
    rank = eliminate(block, candidates[:count], pivots)
    end = sums.starts[written]
    for row in range(len(block)):
        for column in range(len(bits)):
            if row < rank and column == pivots[row]:
                targets[written + row] = bits[column]
            elif bit_at(block, row, column):
                sums.items[end] = bits[column]
                end += 1
        sums.starts[written + row + 1] = end
