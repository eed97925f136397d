"""The trellis over (channel state, partial syndrome), whose paths are the codewords.

The checks are brought to minimal span, and each holds one bit of the syndrome only from its first
position to its last. So there are at most 2^(min(k, n - k) + 1) syndromes, and often fewer.

Edges carry *steps*: the probability of a bit under the energy alone, given the bits before it.
So no mass is above 1, nothing needs rescaling, and only positive terms are added.
"""

import math
from typing import NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing
from siso._models.mass import nothing, over, plus, times, to_log, unit
from siso._models.trellis import forward_backward

MAX_NODES = 1 << 26


class SyndromeTrellis(NamedTuple):
    """A one at position i adds ``columns[i]``, and the bits ``closing[i]`` must then be zero."""

    columns: Integers
    closing: Integers
    width: int  # bits of a syndrome


def syndrome_trellis(checks: Bits, order: int) -> SyndromeTrellis:
    """The trellis of independent `checks` (rows, n). Refuses one that is too large."""
    n = checks.shape[1]
    rows = _minimal_span(checks)
    width = _width(rows, n)
    check_size(n, width, order)
    columns, closing = np.zeros(n, np.int64), np.zeros(n, np.int64)
    free_from = [0] * width
    for start, row in sorted(rows.items()):
        slot = next(slot for slot in range(width) if free_from[slot] <= start)
        free_from[slot] = row.bit_length()
        columns |= np.array([row >> i & 1 for i in range(n)]) << slot
        closing[row.bit_length() - 1] = 1 << slot
    return SyndromeTrellis(columns, closing, width)


def trellis_width(checks: Bits) -> int:
    """The bits of a syndrome in the trellis of independent `checks`."""
    return _width(_minimal_span(checks), checks.shape[1])


def _width(rows: dict[int, int], n: int) -> int:
    starts = np.bincount(np.array(list(rows), int), minlength=n + 1)
    ends = np.bincount(np.array([row.bit_length() for row in rows.values()], int), minlength=n + 1)
    return int(np.cumsum(starts - ends).max())


def check_size(n: int, width: int, order: int) -> None:
    """Refuse a trellis with 2^width syndromes and 2^order channel states if it is too large."""
    if n << (width + order) > MAX_NODES:
        raise ValueError(
            f"the exact trellis has 2^{width + order} states at each of {n} bits, above the limit "
            f"of {MAX_NODES:,} in all; use CoveredSOGRAND or TailCalibratedSOGRAND"
        )


def _minimal_span(checks: Bits) -> dict[int, int]:
    """Equivalent checks with distinct starts and distinct ends, as integers by their start."""
    by_start: dict[int, int] = {}
    for packed in np.packbits(checks, axis=1, bitorder="little"):
        row = int.from_bytes(packed.tobytes(), "little")
        while (start := (row & -row).bit_length() - 1) in by_start:
            row ^= by_start[start]
        by_start[start] = row
    by_end: dict[int, int] = {}
    for start in sorted(by_start, reverse=True):
        while (end := by_start[start].bit_length()) in by_end:
            by_start[start] ^= by_end[end]
        by_end[end] = by_start[start]
    return by_start


@borrowing(inline=False)
def to_steps(cost: Reals, forward: Reals, backward: Reals, marginals: Reals) -> bool:
    """Turn edge costs into steps, as `forward_backward` does into masses. Returns `logs`."""
    logs = forward_backward(cost, forward, backward, marginals)
    states = cost.shape[1] // 2
    for i in range(len(cost)):
        for even in range(0, 2 * states, 2):
            zero = times(cost[i, even], backward[i + 1, even & (states - 1)], logs)
            one = times(cost[i, even + 1], backward[i + 1, (even + 1) & (states - 1)], logs)
            cost[i, even] = over(zero, plus(zero, one, logs), logs)
            cost[i, even + 1] = over(one, plus(zero, one, logs), logs)
    return logs


@borrowing(inline=False)
def take_logs(masses: Reals, logs: bool) -> None:
    """Make a table of masses hold logarithms."""
    for i in range(len(masses)):
        for j in range(masses.shape[1]):
            masses[i, j] = to_log(masses[i, j], logs)


@borrowing(inline=False)
def close_check(masses: Reals, closing: int, empty: float) -> None:
    """Empty the nodes (states, syndromes) of one stage that break the check which ends there."""
    for state in range(len(masses) if closing else 0):
        row = masses[state]
        for syndrome in range(len(row)):
            row[syndrome] = empty if syndrome & closing else row[syndrome]


@borrowing
def _end_at_zero(stage: Reals, empty: float, full: float) -> None:
    for state in range(len(stage)):
        for syndrome in range(stage.shape[1]):
            stage[state, syndrome] = empty if syndrome else full


@borrowing(inline=False)
def fill_endings(trellis: SyndromeTrellis, steps: Reals, endings: Reals, logs: bool) -> float:
    """Write ``endings[i, state, syndrome]``, the chance that bits i on complete a codeword.

    Returns the mass of all codewords.
    """
    n, states = len(steps), endings.shape[1]
    _end_at_zero(endings[n], nothing(logs), unit(logs))
    for i in range(n - 1, -1, -1):
        column = np.uint64(trellis.columns[i])
        for state in range(states):
            zero, one = steps[i, 2 * state], steps[i, 2 * state + 1]
            by_zero = endings[i + 1, 2 * state & (states - 1)]
            by_one = endings[i + 1, (2 * state + 1) & (states - 1)]
            row = endings[i, state]
            for syndrome in range(np.uint64(len(row))):
                row[syndrome] = plus(
                    times(zero, by_zero[syndrome], logs),
                    times(one, by_one[syndrome ^ column], logs),
                    logs,
                )
        close_check(endings[i], trellis.closing[i - 1] if i else 0, nothing(logs))
    return endings[0, 0, 0]


@borrowing(inline=False)
def best_codeword(trellis: SyndromeTrellis, cost: Reals, to_go: Reals, word: Bits) -> float:
    """Write the codeword of least energy, by the Viterbi recursion, and return that energy."""
    n, last = len(cost), to_go.shape[1] - 1
    _end_at_zero(to_go[n], math.inf, 0.0)
    for i in range(n - 1, -1, -1):
        column = np.uint64(trellis.columns[i])
        for state in range(last + 1):
            zero, one = cost[i, 2 * state], cost[i, 2 * state + 1]
            by_zero, by_one = to_go[i + 1, 2 * state & last], to_go[i + 1, (2 * state + 1) & last]
            row = to_go[i, state]
            for syndrome in range(np.uint64(len(row))):
                row[syndrome] = min(zero + by_zero[syndrome], one + by_one[syndrome ^ column])
        close_check(to_go[i], trellis.closing[i - 1] if i else 0, math.inf)
    state = partial = 0
    for i in range(n):
        stay = cost[i, 2 * state] + to_go[i + 1, 2 * state & last, partial]
        bit = int(to_go[i, state, partial] < stay)
        word[i] = bit
        state, partial = (2 * state + bit) & last, partial ^ (bit * trellis.columns[i])
    return to_go[0, 0, 0]


@borrowing
def along_word(edges: Reals, word: Bits, logs: bool) -> float:
    """The product of a word's steps; with `logs`, also the sum of its costs."""
    window, total = 0, unit(logs)
    for i in range(len(word)):
        window = (window << 1 | word[i]) & (edges.shape[1] - 1)
        total = times(total, edges[i, window], logs)
    return total
