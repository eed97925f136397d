"""-log P(word) under the channel and the prior alone, which says how well a word explains a frame.

Overconfident LLRs would make the right word look absurd. So where it is above a frame's `limit`,
it is the least value over the energy times 1, 1/3, 1/9 and so on.

This is a float32 estimate for every frame that is polished. `siso._models.changes.explain` gives
the exact value, many times more slowly.
"""

import numpy as np

from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing
from _tcsogrand.simd import (
    LANES,
    IntRows,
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
from _tcsogrand.vector_math import min_star, signed_by
from iterative._engine.memory import Memory, row_of
from iterative._engine.segments import segment_length

_RESCALING, _LEAST_SCALE = 3.0, 1e-6
# With memory each lane takes a sixteenth of the frame, after this many places to settle its states.
_WARM_UP = 8
_LARGEST = 1e30


@borrowing
def posterior_room(memory: Memory, n: int) -> int:
    """The floats of scratch that `negative_log_posterior` needs."""
    return 2 * n + LANES * (1 + 2 * max(memory.table.shape[2], 4))


@borrowing(inline=False)
def negative_log_posterior(
    memory: Memory, frame: int, start: Rows, word: Bits, limit: float, scratch: Rows
) -> float:
    """Costs count from the word, so this is the logarithm of the total weight of all words."""
    n, weight, least = len(word), 1.0, np.inf
    flips, shifts, rows = scratch[:n], scratch[n : 2 * n].view(np.int32), scratch[2 * n :]
    if memory.node:
        _in_sent_order(memory, frame, start, word, flips, shifts)
    else:
        for bit in range(n):
            flips[bit] = -start[bit] if word[bit] else start[bit]
    while weight > _LEAST_SCALE:
        total = splat(0.0)
        if memory.node:
            total = _with_memory(memory, frame, weight, flips, shifts, rows)
        else:
            for first in range(0, n, LANES):
                cost = where(lane_numbers() < n - first, load(flips, first) * weight, np.inf)
                total -= min_star(cost, splat(0.0))
        store(rows, 0, total)
        value = 0.0
        for lane in range(LANES):
            value += rows[lane]
        least, weight = min(least, value), weight / _RESCALING
        if not limit < value <= least:
            break
    return least


@borrowing
def _in_sent_order(
    memory: Memory, frame: int, start: Rows, word: Bits, flips: Rows, shifts: IntRows
) -> None:
    """Each place's cost of a flip, and its window of the word. No branch depends on the word."""
    llrs, costs, shift = start.view(np.int32), flips.view(np.int32), 0
    for place in range(len(word)):
        sent = np.uint32(memory.order[place])
        shift = shift << 1 | word[sent]
        costs[place], shifts[place] = llrs[sent] ^ word[sent] << 31, shift
    if len(memory.table):
        noise, shift = memory.offset[row_of(memory.offset, frame)], 0
        for place in range(len(word)):
            shift = shift << 1 | noise[place]
            shifts[place] ^= shift


@borrowing
def _fill_edges(
    memory: Memory, frame: int, place: Vector, shift: Vector, weight: float, edges: Rows
) -> None:
    """What each way to differ from the word's window, `shift`, adds to its cost."""
    if len(memory.coupling):
        coupling = gather(memory.coupling[row_of(memory.coupling, frame)], place) * weight
        cost = signed_by(coupling, (shift ^ shift >> 1) << 31)
        for window in range(4):
            store(edges, window * LANES, cost if 0 < window < 3 else splat(0.0))
        return
    table, windows = memory.table[row_of(memory.table, frame)], memory.table.shape[2]
    index = place * windows + (shift & windows - 1)
    own = gather(table, index)
    store(edges, 0, 0.0)
    for window in range(1, windows):
        store(edges, window * LANES, (gather(table, index ^ window) - own) * weight)


@borrowing
def _with_memory(
    memory: Memory, frame: int, weight: float, flips: Rows, shifts: Rows, rows: Rows
) -> Vector:
    """A forward pass over the ways to differ from the word. Returns each lane's share."""
    n, states = len(flips), max(memory.table.shape[2] // 2, 2)
    size, length = states * LANES, segment_length(n)
    edges, total, least, here, there = rows[2 * size :], splat(0.0), splat(0.0), 0, size
    for state in range(states):
        store(rows, state * LANES, _LARGEST if state else 0.0)
    for step in range(-_WARM_UP, length):
        at = lane_numbers() * length + step
        exists, place = (at > -1) & (at < n), minimum(maximum(at, 0), n - 1)
        flip, lowest = minimum(gather(flips, place), _LARGEST) * weight, splat(np.inf)
        _fill_edges(memory, frame, place, gather(shifts, place), weight, edges)
        for state in range(states):
            source, edge = here + (state >> 1) * LANES, state * LANES
            cost = min_star(
                load(rows, source) - least + load(edges, edge),
                load(rows, source + size // 2) - least + load(edges, edge + size),
            )
            cost = where(
                exists, cost + flip if state & 1 else cost, load(rows, here + edge) - least
            )
            store(rows, there + edge, cost)
            lowest = minimum(lowest, cost)
        total, least, here, there = total - least, lowest, there, here
        if step == -1:
            total = _any_state(rows[here:], states)
    return total - _any_state(rows[here:], states)


@borrowing
def _any_state(stage: Rows, states: int) -> Vector:
    cost = load(stage, 0)
    for state in range(1, states):
        cost = min_star(cost, load(stage, state * LANES))
    return cost
