"""The channel node for any memory, on costs, with the trellis states in the lanes.

A trellis of fewer than 16 states is run as one of 16, whose costs ignore the older bits.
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
    load,
    minimum,
    shuffle,
    splat,
    store,
    transpose,
    where,
)
from _tcsogrand.vector_math import either
from iterative._engine.memory import CLOSE, RUN_ALL, SELECT, Memory, row_of
from siso._contract import bit_costs, memory_terms

_doubled = shuffle(lane // 2 for lane in range(LANES))
_doubled_high = shuffle(LANES // 2 + lane // 2 for lane in range(LANES))
_evens, _odds = shuffle(range(0, 2 * LANES, 2)), shuffle(range(1, 2 * LANES, 2))
_RESCALE_EVERY = 4  # stages; in between, costs drift by too little to lose digits


class _Pass(NamedTuple):
    """The workspace. `forward` and `backward` have a stage for each place and one for the end."""

    costs: Rows  # of each window
    forward: Rows  # up to a stage, without the LLR of the last bit before it
    backward: Rows  # from a stage on
    llr: Rows  # flat, of the bit before each stage: what went into the pass
    terms: Rows  # flat, by place: what came out
    scratch: Rows


def table_rows(n: int, longest: int, windows: int) -> int:
    """The rows of workspace for `n` bits, in checks of up to `longest`."""
    vectors = max(windows // 2 // LANES, 1)
    scratch = max((longest + 2) * windows // 2, 2 * LANES)
    return 1 + 4 * (n + 1) * vectors + 2 * (n // LANES + 1) + scratch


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
    size, width = (n + 1) * max(windows // 2 // LANES, 1), n // LANES + 1
    rest = work[1 + 4 * size :]
    chain = _Pass(
        work[1 : 1 + 2 * size],
        work[1 + 2 * size : 1 + 3 * size],
        work[1 + 3 * size : 1 + 4 * size],
        flat(rest[:width]),
        flat(rest[width : 2 * width]),
        rest[2 * width :],
    )
    if action == SELECT:
        if len(memory.table) > 1 or len(memory.offset) > 1 or not work[0, 0]:
            _select(memory, frame, chain.costs.reshape(n + 1, -1))
            work[0, 0] = 1  # A table that all frames share is now in place.
    elif action == CLOSE:
        _close(gather(memory.place, load(bits, 0)), n, windows, chain, own)
        memory_terms(llr, own, chain.scratch, terms)
    else:
        flat_total, flat_terms = flat(total), flat(terms)
        for place, bit in enumerate(memory.order):
            chain.llr[place + 1] = flat_total[bit] - flat_terms[bit]
        _run(n, chain)
        served = memory.order if action == RUN_ALL else memory.unowned
        if len(served):
            _sum_states(n, chain)
        for bit in served:
            term = chain.terms[memory.place[bit]]
            flat_total[bit] += term - flat_terms[bit]
            flat_terms[bit] = term


@borrowing
def _select(memory: Memory, frame: int, costs: Rows) -> None:
    table, offset = row_of(memory.table, frame), row_of(memory.offset, frame)
    shift, last = 0, memory.table.shape[2] - 1
    for place in range(len(memory.order)):
        shift = (shift << 1 | memory.offset[offset, place]) & last
        for window in range(costs.shape[1]):
            costs[place, window] = memory.table[table, place, window & last ^ shift]


@borrowing
def _rescale(stages: Rows, first: int, vectors: int) -> None:
    least = splat(np.inf)
    for row in range(first, first + vectors):
        least = minimum(least, load(stages, row))
    for _ in range(4):
        least = minimum(_evens(least, least), _odds(least, least))
    for row in range(first, first + vectors):
        store(stages, row, load(stages, row) - least)


@borrowing
def _twice_each(stages: Rows, first: int, half: int) -> Vector:
    """Eight states from half-row `half` of the stage at row `first`, each in two lanes."""
    row = load(stages, first + (half >> 1))
    return _doubled_high(row, row) if half & 1 else _doubled(row, row)


@borrowing
def _run(n: int, work: _Pass) -> None:
    """Fill `forward` and `backward`. They share the loop, which hides the latency of each."""
    costs, forward, backward = work.costs, work.forward, work.backward
    vectors = len(forward) // (n + 1)
    newest_is_one, previous_is_one = lane_numbers() & 1 == 1, lane_numbers() & 2 == 2
    for row in range(vectors):
        store(forward, row, where(lane_numbers() + row == 0, splat(0.0), np.inf))
        store(backward, n * vectors + row, 0.0)
    for place in range(n):
        here, there = place * vectors, (n - 1 - place) * vectors
        zero, one = bit_costs(splat(work.llr[place]))
        before = where(previous_is_one, one, zero)
        zero, one = bit_costs(splat(work.llr[n - place]))
        own = where(newest_is_one, one, zero)
        for row in range(vectors):
            low = _twice_each(forward, here, row) + (load(costs, 2 * here + row) + before)
            high = _twice_each(forward, here, vectors + row)
            high += load(costs, 2 * here + vectors + row) + before
            store(forward, here + vectors + row, either(low, high))
            low = load(backward, there + vectors + (2 * row & vectors - 1))
            high = load(backward, there + vectors + (2 * row + 1 & vectors - 1))
            low += load(costs, 2 * (there + row)) + own
            high += load(costs, 2 * (there + row) + 1) + own
            store(backward, there + row, either(_evens(low, high), _odds(low, high)))
        if place % _RESCALE_EVERY == 0:
            _rescale(forward, here + vectors, vectors)
            _rescale(backward, there, vectors)


@borrowing
def _sum_states(n: int, work: _Pass) -> None:
    """Fill `terms`, 16 places at a time: a transposition puts the places in the lanes."""
    vectors, tile, starts = len(work.forward) // (n + 1), work.scratch, lane_numbers() * LANES
    for first in range(0, n, LANES):
        zeros = ones = splat(np.inf)
        for part in range(vectors):
            for lane in range(LANES):
                row = min(first + lane + 1, n) * vectors + part
                store(tile, lane, load(work.forward, row) + load(work.backward, row))
            transpose(tile, starts, tile, starts + LANES * LANES)
            for state in range(LANES, 2 * LANES, 2):
                zeros, ones = either(zeros, load(tile, state)), either(ones, load(tile, state + 1))
        store(work.terms, first, ones - zeros)


@borrowing
def _close(first: Vector, n: int, windows: int, work: _Pass, own: Rows) -> None:
    """The past of a stretch becomes a cost of its first m bits, and its future one of its last."""
    stride, states, past = len(work.forward) // (n + 1) * LANES, windows // 2, work.scratch
    zero, one = bit_costs(gather(work.llr, first))
    for state in range(states):
        cost = splat(np.inf)
        for alike in range(state, stride, states):
            cost = either(cost, gather(work.forward, first * stride + alike))
        store(past, state, cost + (one if state & 1 else zero))
    length, unseen = len(own) // windows, states
    for i in range(length):
        for window in range(windows):
            store(
                own, i * windows + window, gather(work.costs, (first + i) * (2 * stride) + window)
            )
        if unseen > 1:
            unseen >>= 1
            _advance_past(past, own[i * windows : (i + 1) * windows], unseen == 1)
    for window in range(windows):
        row = (length - 1) * windows + window
        future = gather(work.backward, (first + length) * stride + (window & states - 1))
        store(own, row, load(own, row) + future)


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
