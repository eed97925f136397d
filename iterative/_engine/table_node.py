"""The channel node for any memory, on costs, with a sixteenth of the frame in each lane.

A pass is sequential, and a lane does not know how its *segment* starts. So each first runs from no
knowledge, and then again from where its neighbour ended, until it meets its earlier costs. Memory
fades, so that takes a few bits; if it does not fade, 16 sweeps make the pass exact all the same.

Stage t of a lane lies before the t-th place of its segment, and holds a row for each state.
"""

from typing import NamedTuple

import numpy as np

from _tcsogrand.jit import borrowing
from _tcsogrand.simd import (
    LANES,
    IntRows,
    Rows,
    Vector,
    flat,
    gather,
    lane_numbers,
    lanes_where,
    load,
    maximum,
    minimum,
    scatter,
    splat,
    store,
    where,
)
from _tcsogrand.vector_math import either, magnitude
from iterative._engine.memory import CLOSE, RUN_ALL, SELECT, Memory, row_of
from siso._contract import bit_costs, memory_terms

# Two sweeps have met when their costs agree to this many nats, plus that share.
_MET, _MET_SHARE = 2e-5, 1e-6
_NEVER = 1e36  # The cost of a state that the frame cannot start in. Infinities would not subtract.


class _Pass(NamedTuple):
    """The workspace. Places past the end of the frame cost nothing."""

    length: int  # of a segment
    states: int
    costs: Rows  # of each window
    forward: Rows
    backward: Rows
    llr: Rows  # what went into the pass, and then the terms that came out
    scratch: Rows


def table_rows(n: int, longest: int, windows: int) -> int:
    """The rows of workspace for `n` bits, in checks of up to `longest`."""
    return 1 + (n // LANES + 2) * (2 * windows + 1) + (longest + 2) * windows // 2


def table_node(
    action: int,
    frame: int,
    memory: Memory,
    work: Rows,
    total: Rows,
    terms: Rows,
    bits: IntRows,
    llr: Rows,
    own: Rows,
) -> None:
    """The node (see `memory`)."""
    n, windows = memory.table.shape[1:]
    length, states = n // LANES + 1, windows // 2
    size = (length + 1) * states
    chain = _Pass(
        length,
        states,
        work[1:],
        work[1 + 2 * size :],
        work[1 + 3 * size :],
        work[1 + 4 * size :],
        work[1 + 4 * size + length :],
    )
    if action == SELECT:
        if len(memory.table) > 1 or len(memory.offset) > 1 or not work[0, 0]:
            _select(memory, frame, chain)
            work[0, 0] = 1  # A table that all frames share is now in place.
    elif action == CLOSE:
        _close(gather(memory.place, load(bits, 0)), len(llr), chain, own)
        memory_terms(llr, own, chain.scratch, terms)
    else:
        for step in range(length):
            place = lane_numbers() * length + step
            bit = gather(memory.order, minimum(place, n - 1))
            store(chain.llr, step, where(place < n, gather(total, bit) - gather(terms, bit), 0.0))
        _run(chain, np.bool_(True))
        _run(chain, np.bool_(False))
        served = memory.order if action == RUN_ALL else memory.unowned
        _serve(served, memory.place, chain, flat(total), flat(terms))


@borrowing
def _select(memory: Memory, frame: int, work: _Pass) -> None:
    table, offset = row_of(memory.table, frame), row_of(memory.offset, frame)
    shift, windows = 0, 2 * work.states
    for place in range(len(memory.order)):
        shift = (shift << 1 | memory.offset[offset, place]) & windows - 1
        lane, step = divmod(place, work.length)
        for window in range(windows):
            work.costs[step * windows + window, lane] = memory.table[table, place, window ^ shift]


@borrowing
def _into(work: _Pass, step: int, state: int) -> Vector:
    """The cost of reaching `state` after a step, without the LLR of that step's bit."""
    source, window = step * work.states + (state >> 1), 2 * step * work.states + state
    return either(
        load(work.forward, source) + load(work.costs, window),
        load(work.forward, source + (work.states >> 1)) + load(work.costs, window + work.states),
    )


@borrowing
def _stage(work: _Pass, step: int, forward: bool) -> int:
    """Cross one step. Returns the lanes in which the stage beyond it has changed."""
    states, least, change = work.states, splat(np.inf), splat(0.0)
    zero, one = bit_costs(load(work.llr, step))
    for state in range(states):
        if forward:
            cost = _into(work, step, state) + (one if state & 1 else zero)
        else:
            row, after = 2 * (step * states + state), (step + 1) * states + (2 * state & states - 1)
            cost = either(
                load(work.costs, row) + zero + load(work.backward, after),
                load(work.costs, row + 1) + one + load(work.backward, after + 1),
            )
        store(work.scratch, state, cost)
        least = minimum(least, cost)
    stages, first = (
        (work.forward, (step + 1) * states) if forward else (work.backward, step * states)
    )
    for state in range(states):
        cost = load(work.scratch, state) - least
        change = maximum(change, magnitude(cost - load(stages, first + state)) - cost * _MET_SHARE)
        store(stages, first + state, cost)
    return lanes_where(change > _MET)


@borrowing
def _run(work: _Pass, forward: bool) -> None:
    """Fill `forward` or `backward`."""
    stages, last, lane = (
        work.forward if forward else work.backward,
        work.length * work.states,
        lane_numbers(),
    )
    start, end = (0, last) if forward else (last, 0)
    neighbour = maximum(lane - 1, 0) if forward else minimum(lane + 1, LANES - 1)
    for sweep in range(LANES):
        for state in range(work.states):
            cost = gather(stages, neighbour + (end + state) * LANES) if sweep else splat(0.0)
            store(
                stages,
                start + state,
                where(neighbour == lane, _NEVER * (forward and state > 0), cost),
            )
        for step in range(work.length):
            if not _stage(work, step if forward else work.length - 1 - step, forward) and sweep:
                return


@borrowing
def _serve(served: IntRows, places: IntRows, work: _Pass, total: Rows, terms: Rows) -> None:
    """Give the bits in `served` their new terms."""
    for step in range(work.length if len(served) else 0):
        zeros = ones = splat(np.inf)
        for state in range(0, work.states, 2):
            after = (step + 1) * work.states + state
            zero = _into(work, step, state) + load(work.backward, after)
            one = _into(work, step, state + 1) + load(work.backward, after + 1)
            zeros, ones = (either(zeros, zero), either(ones, one)) if state else (zero, one)
        store(work.llr, step, ones - zeros)
    for first in range(0, len(served), LANES):
        bit = gather(served, minimum(lane_numbers() + first, len(served) - 1))
        term = gather(work.llr, _index(gather(places, bit), work.length, np.int64(1)))
        scatter(total, bit, gather(total, bit) + (term - gather(terms, bit)))
        scatter(terms, bit, term)


@borrowing
def _index(place: Vector, length: int, rows: int) -> Vector:
    """Where a place is in an array with that many `rows` for each step."""
    lane = splat(0)
    for half in 8, 4, 2, 1:
        lane = where(place < (lane + half) * length, lane, lane + half)
    return (place - lane * length) * (rows * LANES) + lane


@borrowing
def _close(first: Vector, n: int, work: _Pass, own: Rows) -> None:
    """The past of a stretch becomes a cost of its first m bits, and its future one of its last."""
    states, windows, past = work.states, 2 * work.states, work.scratch
    start, end = _index(first, work.length, states), _index(first + n, work.length, states)
    for state in range(states):
        store(past, state, gather(work.forward, start + state * LANES))
    unseen = states
    for i in range(n):
        costs = _index(first + i, work.length, windows)
        for window in range(windows):
            store(own, i * windows + window, gather(work.costs, costs + window * LANES))
        if unseen > 1:
            unseen >>= 1
            _advance_past(past, own[i * windows : (i + 1) * windows], unseen == 1)
    for window in range(windows):
        row = (n - 1) * windows + window
        store(own, row, load(own, row) + gather(work.backward, end + (window & states - 1) * LANES))


@borrowing
def _advance_past(past: Rows, stage: Rows, last: bool) -> None:
    """Move the costs of a stage into `past`. The `last` such stage gets them all back."""
    states = len(stage) // 2
    for window in range(len(stage)):
        store(stage, window, load(stage, window) + load(past, window >> 1))
    least = splat(np.inf)
    for state in range(states):
        store(past, state, either(load(stage, state), load(stage, states + state)))
        least = minimum(least, load(past, state))
    for window in range(len(stage)):
        store(stage, window, load(past, window & states - 1) - least if last else splat(0.0))
