"""-log P(word) under the channel and the prior alone, which says how well a word explains a frame.

Overconfident LLRs would make the right word look absurd. So where it is above a frame's `limit`,
it is the least value over the energy times 1, 1/3, 1/9 and so on.
"""

import numpy as np

from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing
from _tcsogrand.simd import (
    LANES,
    Rows,
    Vector,
    gather,
    lane_numbers,
    load,
    maximum,
    minimum,
    splat,
    store,
    where,
)
from _tcsogrand.vector_math import either
from iterative._engine.memory import Memory, row_of

_COOLING, _COOLEST = 3.0, 1e-6
# With memory each lane takes a sixteenth of the frame, after this many places to settle its states.
_WARM_UP = 8
_LARGEST = 1e30


@borrowing
def surprise_room(memory: Memory, n: int) -> int:
    """The floats of scratch that `surprise` needs."""
    return 2 * n + LANES * (1 + max(memory.table.shape[2], 4))


@borrowing(inline=False)
def surprise(
    memory: Memory, frame: int, start: Rows, word: Bits, limit: float, scratch: Rows
) -> float:
    """Costs count from the word, so this is the logarithm of the total weight of all words."""
    n, weight, least, shift = len(word), 1.0, np.inf, 0
    flips, shifts, rows = scratch[:n], scratch[n : 2 * n].view(np.int32), scratch[2 * n :]
    for bit in range(0 if memory.node else n):
        flips[bit] = -start[bit] if word[bit] else start[bit]
    for place in range(n if memory.node else 0):
        sent = np.uint32(memory.order[place])
        noise = memory.offset[row_of(memory.offset, frame), place] if len(memory.table) else 0
        shift = (shift << 1 | word[sent] ^ noise) & 0xFFFF
        flips[place], shifts[place] = -start[sent] if word[sent] else start[sent], shift
    while weight > _COOLEST:
        total = splat(0.0)
        if memory.node:
            total = _with_memory(memory, frame, weight, flips, shifts, rows)
        for first in range(0, 0 if memory.node else n, LANES):
            cost = where(lane_numbers() < n - first, load(flips, first) * weight, np.inf)
            total -= either(cost, splat(0.0))
        store(rows, 0, total)
        value = 0.0
        for lane in range(LANES):
            value += rows[lane]
        least, weight = min(least, value), weight / _COOLING
        if not limit < value <= least:
            break
    return least


@borrowing
def _window_cost(memory: Memory, frame: int, place: Vector, window: Vector) -> Vector:
    if len(memory.coupling):
        coupling = gather(memory.coupling[row_of(memory.coupling, frame)], place)
        return where((window ^ window >> 1) & 1 == 1, coupling, 0.0)
    windows = memory.table.shape[2]
    return gather(
        memory.table[row_of(memory.table, frame)], place * windows + (window & windows - 1)
    )


@borrowing
def _with_memory(
    memory: Memory, frame: int, weight: float, flips: Rows, shifts: Rows, rows: Rows
) -> Vector:
    """A forward pass over the ways to differ from the word. Returns each lane's share."""
    n, states = len(flips), max(memory.table.shape[2] // 2, 2)
    length, total, here, there = n // LANES + 1, splat(0.0), 0, states * LANES
    for state in range(states):
        store(rows, state * LANES, _LARGEST if state else 0.0)
    for step in range(-_WARM_UP, length):
        at = lane_numbers() * length + step
        exists, place = (at > -1) & (at < n), minimum(maximum(at, 0), n - 1)
        shift, flip = gather(shifts, place), minimum(gather(flips, place), _LARGEST) * weight
        own, mass = _window_cost(memory, frame, place, shift), splat(np.inf)
        for state in range(states):
            cost = splat(np.inf)
            for window in range(state, 2 * states, states):
                edge = (_window_cost(memory, frame, place, shift ^ window) - own) * weight
                cost = either(cost, load(rows, here + (window >> 1) * LANES) + edge)
            cost = where(
                exists, cost + flip if state & 1 else cost, load(rows, here + state * LANES)
            )
            store(rows, there + state * LANES, cost)
            mass = either(mass, cost)
        for state in range(states):
            store(rows, there + state * LANES, load(rows, there + state * LANES) - mass)
        total, here, there = total - mass if step >= 0 else total, there, here
    return total
