"""Bounded-distance decoding of the hard decisions, by a table of syndromes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import codes
from _tcsogrand.arguments import Integers
from _tcsogrand.jit import borrowing
from _tcsogrand.simd import IntRows, Rows, flat, lowest_bit
from iterative._engine.frame import unsatisfied
from iterative._engine.layout import Graph
from siso._contract import by_syndrome, pattern_count

_MOST_PATTERNS = 1 << 22

Keys = NDArray[np.uint64]


class Corrections(NamedTuple):
    """For component c, rows ``starts[c]:starts[c + 1]`` of sorted syndromes and their errors."""

    columns: Keys  # (components, bits): those of H, projected at random onto 64 bits
    starts: Integers
    syndromes: Keys
    errors: IntRows  # positions, padded with -1


def corrections_for(parts: Sequence[codes.LinearCode]) -> Corrections:
    """The tables of all the errors that each code corrects, as far as they fit in memory."""
    columns = np.zeros((len(parts), max((part.n for part in parts), default=0)), np.uint64)
    tables = [(np.empty(0, np.uint64), np.empty((0, 0), np.int32))]
    for own, part in zip(columns, parts, strict=True):
        keys = np.random.default_rng(0).integers(
            1 << 64, size=(part.n - part.k, 1), dtype=np.uint64
        )
        own[: part.n] = np.bitwise_xor.reduce(keys * part.independent_H, axis=0)
        tables.append(_table(own[: part.n]))
    width = max(errors.shape[1] for _, errors in tables)
    padded = [np.pad(x, ((0, 0), (0, width - x.shape[1])), constant_values=-1) for _, x in tables]
    starts, syndromes = np.cumsum([len(x) for x in padded]), [keys for keys, _ in tables]
    return Corrections(columns, starts, np.concatenate(syndromes), np.concatenate(padded))


def _table(columns: Keys) -> tuple[Keys, IntRows]:
    """Add one more error while no two patterns have the same syndrome."""
    n, syndromes, errors = len(columns), np.zeros(1, np.uint64), np.empty((1, 0), np.int32)
    for flips in range(1, n + 1):
        if pattern_count(n, flips, False) > _MOST_PATTERNS:
            break
        (more,), patterns = by_syndrome(columns[None], flips, False)
        if (more[1:] == more[:-1]).any():
            break
        syndromes, errors = more, np.where(patterns < n, patterns, -1)
    return syndromes, errors


@borrowing(inline=False)
def correct(
    graph: Graph, table: Corrections, step: Integers, total: Rows, channel: Rows, lanes: Rows
) -> None:
    """Correct the checks of a step, by turning the signs of `total`. Known bits stay.

    Those are the bits whose `channel` LLR is infinite, or that lie past its end.
    """
    values = flat(total)
    for index in range(len(step)):
        group = graph.groups[step[index, 0]]
        first, stop = table.starts[group.kind], table.starts[group.kind + 1]
        failed = unsatisfied(graph, group, total, lanes, 0.0) if stop - first > 1 else 0
        while failed:
            lane, failed, syndrome = lowest_bit(failed), failed & (failed - 1), np.uint64(0)
            for i in range(group.length):
                syndrome ^= table.columns[group.kind, i] if lanes[i, lane] < 0 else np.uint64(0)
            row = _find(table.syndromes, first, stop, syndrome)
            allowed = table.syndromes[row] == syndrome
            for i in table.errors[row]:
                bit = graph.bits[group.row + max(i, 0), lane]
                allowed &= i < 0 or (bit < len(channel) and abs(channel[bit]) < np.inf)
            for i in table.errors[row]:
                if allowed and i >= 0:
                    bit = graph.bits[group.row + i, lane]
                    values[bit] = -values[bit] if values[bit] else -np.finfo(np.float32).tiny


@borrowing
def _find(keys: Keys, low: int, high: int, wanted: np.uint64) -> int:
    """The last row from `low` to `high` whose key is at most the wanted one."""
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if keys[middle] <= wanted else (low, middle)
    return low
