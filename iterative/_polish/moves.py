"""Polishing: what is tried after message passing has stopped.

1. A converged frame moves to any neighbour (see `neighbours`) of lower true energy.
2. If it converged slowly and has a neighbour among its very weakest bits, it is in doubt. It is
   decoded again `RETRIES` times, with one weak bit held at the opposite value each time.
3. A frame that has not converged but satisfies half its checks is wandering, and not stuck. It goes
   on with damped messages at full scale, and keeps its first result unless it reaches a codeword.

The last two need the compiled loop.
"""

from typing import NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers
from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing, helper
from _tcsogrand.simd import Rows
from iterative._engine.frame import UPDATES, unsatisfied
from iterative._engine.layout import Graph
from iterative._engine.loop import Decision
from iterative._engine.memory import Memory, flip_cost
from iterative._polish.neighbours import (
    MOST_WEAK_BITS,
    Neighbours,
    Words,
    find_neighbours,
    find_weakest,
    new_neighbours,
)

# These trade frame errors against time, and were chosen on square products of extended BCH codes.

# A frame that converges slowly is far more often wrong, and in more bits. A quick one gets a short
# search, since elimination costs the square of its bits and quick frames are the common case.
_SLOW_AFTER = 4  # iterations
_FEW_WEAK_BITS = 48  # Three times the least weight in a product of extended Hamming codes.
# A neighbour that needs bits further down the list than this is no sign of a wrong frame.
_DOUBTFUL_WITHIN = 64
RETRIES = 4  # Each costs up to half of `max_iterations`, and mends fewer frames than the last.
# Overtime, in multiples of `max_iterations`. It is what takes ebch(64,57)^2 at 2.75 dB from a frame
# error rate of 3e-3 to 2e-3.
OVERTIME = 9
OVERTIME_FROM = 20  # The default `max_iterations`: whoever sets fewer wants a short run.


class Polisher(NamedTuple):
    """The workspace."""

    neighbours: Neighbours
    reliability: Rows
    trial: Bits
    scratch: Bits


@helper
def new_polisher(n: int) -> Polisher:
    return Polisher(
        new_neighbours(), np.empty(n, np.float32), np.empty(n, np.uint8), np.empty(n, np.uint8)
    )


@borrowing
def is_slow(graph: Graph, counts: Integers) -> bool:
    return counts[UPDATES] > _SLOW_AFTER * len(graph.slots)


@borrowing
def is_promising(graph: Graph, total: Rows, lanes: Rows) -> bool:
    """Whether the hard decisions satisfy at least half the checks. `lanes` is scratch."""
    failed = 0
    for group in graph.groups:
        mask = unsatisfied(graph, group, total, lanes)
        while mask:
            failed, mask = failed + 1, mask & (mask - 1)
    return 2 * failed <= len(graph.slots)


@borrowing(inline=False)
def flip(memory: Memory, frame: Decision, word: Bits, bit: int) -> float:
    """Flip one bit of `word`, and return what that adds to its energy in this frame."""
    change = flip_cost(memory, frame.number, word, bit)
    word[bit] ^= 1
    return change + (frame.start[bit] if word[bit] else -frame.start[bit])


@borrowing(inline=False)
def adopt_if_better(memory: Memory, frame: Decision, other: Bits, scratch: Bits) -> None:
    """Move to the codeword `other` if it is more likely. Changed bits get the odds as their APP."""
    for bit in range(len(other)):
        scratch[bit] = frame.word[bit]
    change = 0.0
    for bit in range(len(other)):
        if frame.word[bit] != other[bit]:
            change += flip(memory, frame, scratch, bit)
    for bit in range(len(other) if change < 0 else 0):
        if frame.word[bit] != other[bit]:
            frame.word[bit], frame.app[bit] = other[bit], change if other[bit] else -change


@borrowing(inline=False)
def polish(signatures: Words, memory: Memory, frame: Decision, slow: bool, work: Polisher) -> bool:
    """Try every codeword that differs in weak bits alone. True if the frame is in doubt."""
    near, n = work.neighbours, len(frame.word)
    for bit in range(n):
        work.reliability[bit] = abs(
            frame.app[bit] if abs(frame.start[bit]) < np.inf else frame.start[bit]
        )
    count = find_weakest(work.reliability, MOST_WEAK_BITS if slow else _FEW_WEAK_BITS, near.weak)
    found = find_neighbours(signatures, count, near)
    for bit in range(n if found else 0):
        work.trial[bit] = frame.word[bit]
    for step in range(1, 1 << found):  # A Gray code adds one neighbour a step.
        for rank in range(count):
            work.trial[near.weak[rank]] ^= near.member_of[rank] & step & -step != 0
        adopt_if_better(memory, frame, work.trial, work.scratch)
    doubtful = slow and found > 0
    for rank in range(_DOUBTFUL_WITHIN, count if doubtful else 0):
        doubtful &= near.member_of[rank] & 1 == 0
    return doubtful
