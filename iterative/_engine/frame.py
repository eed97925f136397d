"""The state of one frame during message passing, and moving it between bits and lanes.

``total = start + memory + the messages of the bit's checks`` holds for every bit between steps.
"""

from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers
from _tcsogrand.jit import borrowing, helper
from _tcsogrand.lane_moves import read_runs, twist, write_runs
from _tcsogrand.simd import (
    LANES,
    IntRows,
    Rows,
    flat,
    gather,
    lane_numbers,
    lanes_where,
    load,
    maximum,
    scatter,
    splat,
    store,
    where,
)
from _tcsogrand.vector_math import clip, magnitude
from iterative._engine.layout import ADJACENT, ALONG, TWISTED, Graph

# Slots of `Frame.counts`. EMPTY counts the updates whose search found nothing. REFRESHED and
# SETTLED are the values of UPDATES when the channel node last ran and when the frame last became a
# codeword. SUSPECT is the group that last had an unsatisfied check.
STEPS, UPDATES, QUERIES, EMPTY, CONVERGED, REFRESHED, SETTLED, SUSPECT = range(8)
COUNTS = 8
# Slots of `Frame.limits`: the largest message, and the LLR that stands for a known bit.
BOUND, KNOWN = range(2)
# A message may be a few times the frame's largest LLR, which is enough to overturn it.
LEAST_BOUND, BOUND_FACTOR = 100, 4
DUMMY_LLR = 8.0  # Spare lanes decode an easy block.


class Frame(NamedTuple):
    """Views of one frame's memory. The last two are empty unless someone will read them."""

    counts: Integers
    limits: Rows
    total: Rows  # the APP LLR of each bit, 16 bits a row
    memory: Rows  # what the channel's memory adds to it
    messages: Rows  # scaled code extrinsics, by edge; after a check's last, its count of updates
    inputs: Rows  # each check's last input, as marginal LLRs
    outputs: Rows  # and its last output


def frame_rows(graph: Graph, keep: bool) -> int:
    """The rows of memory that a frame takes, with or without the checks' last outputs."""
    return 1 + 2 * graph.padded // LANES + (3 if keep else 1) * len(graph.bits)


@helper
def frame_of(graph: Graph, rows: Rows, counts: Integers) -> Frame:
    """Lay a `Frame` over `frame_rows` rows."""
    width, edges = graph.padded // LANES, len(graph.bits)
    total, memory = rows[1 : 1 + width], rows[1 + width : 1 + 2 * width]
    rest = rows[1 + 2 * width :]
    return Frame(
        counts, rows[0], total, memory, rest[:edges], rest[edges:][:edges], rest[2 * edges :]
    )


@borrowing
def turns_of(frame: Frame, group: Any, lane: int) -> int:
    """How often a check has been updated."""
    pattern = np.float32(frame.messages[np.uint64(group.row + group.length), np.uint64(lane)])
    return np.int64(pattern.view(np.int32))  # type: ignore[return-value]


@borrowing
def forget(frame: Frame) -> None:
    """Clear the counts and the messages."""
    for slot in range(COUNTS):
        frame.counts[slot] = 0
    for row in range(len(frame.messages)):
        store(frame.messages, row, 0.0)


@borrowing(inline=False)
def begin(graph: Graph, frame: Frame, start: Rows, memory_term: float) -> None:
    """Set the totals to `start`. A known bit gets more than checks and memory can outweigh."""
    whole = graph.n // LANES
    for row in range(len(frame.total)):
        store(frame.total, row, load(start, row * LANES) if row < whole else splat(0.0))
    for bit in range(whole * LANES, graph.n):
        frame.total[whole, bit % LANES] = start[bit]
    largest, anything = splat(memory_term), memory_term > 0
    for row in range(len(frame.total)):
        size = magnitude(load(frame.total, row))
        largest = maximum(largest, where(size < np.inf, size, 0.0))
        anything |= lanes_where(size > 0.0) > 0
        store(frame.memory, row, 0.0)
    store(frame.limits, 0, largest)
    bound = 0.0
    for lane in range(LANES):
        bound = max(bound, LEAST_BOUND + BOUND_FACTOR * frame.limits[lane])
    # Where nothing at all is known, the checks' rounding errors must not decide the word.
    frame.limits[BOUND], frame.limits[KNOWN] = bound * anything, bound * (graph.most_checks + 2)
    for row in range(len(frame.total)):
        store(frame.total, row, clip(load(frame.total, row), frame.limits[KNOWN]))
    for bit in range(graph.n, graph.padded):
        frame.total[bit // LANES, bit % LANES] = DUMMY_LLR


@borrowing(inline=False)
def read_bits(all_bits: IntRows, group: Any, values: Rows, lanes: Rows) -> None:
    """Copy a value for each bit into the rows of a group."""
    bits = all_bits[group.row :]
    if group.stride == ADJACENT:
        for i in range(group.length):
            store(lanes, i, load(flat(values), bits[i, 0]))
    elif group.stride == ALONG:
        read_runs(values, load(bits, 0), lanes[: group.length])
    elif group.stride == TWISTED:
        for i in range(0, group.length, LANES):
            source, tile = flat(values)[bits[i, 0] :], flat(lanes)[i * LANES :]
            if bits[i + 1, 0] == bits[i, 0] + 1:
                read_runs(values, bits[i, 0] + lane_numbers() * LANES, lanes[i : i + LANES])
                source = tile
            twist(source, tile)
    else:
        for i in range(group.length):
            store(lanes, i, gather(values, load(bits, i)))


@borrowing(inline=False)
def write_bits(all_bits: IntRows, group: Any, lanes: Rows, values: Rows) -> None:
    """The counterpart of `read_bits`. It may overwrite `lanes`."""
    bits = all_bits[group.row :]
    if group.stride == ADJACENT:
        for i in range(group.length):
            store(flat(values), bits[i, 0], load(lanes, i))
    elif group.stride == ALONG:
        write_runs(lanes[: group.length], load(bits, 0), values)
    elif group.stride == TWISTED:
        for i in range(0, group.length, LANES):
            tile, along = flat(lanes)[i * LANES :], bits[i + 1, 0] == bits[i, 0] + 1
            twist(tile, tile if along else flat(values)[bits[i, 0] :])
            if along:
                write_runs(lanes[i : i + LANES], bits[i, 0] + lane_numbers() * LANES, values)
    else:
        for i in range(group.length):
            scatter(values, load(bits, i), load(lanes, i))


@borrowing(inline=False)
def unsatisfied(graph: Graph, group: Any, total: Rows, lanes: Rows, even: float) -> int:
    """The lanes of a group whose hard decisions are no codeword. `lanes` is scratch.

    A bit is 1 if its total is below `even`: 0 for an LLR, and 1 for a ratio.
    """
    read_bits(graph.bits, group, total, lanes)
    failed = splat(0)
    for word in range(group.words):
        columns, syndrome = graph.columns[group.columns + word * group.length :], splat(0)
        for i in range(group.length):
            syndrome ^= where(load(lanes, i) < even, splat(columns[i]), 0)
        failed |= syndrome
    return group.lanes & ~lanes_where(failed == 0)


@borrowing(inline=False)
def has_converged(graph: Graph, frame: Frame, lanes: Rows, even: float) -> bool:
    """Whether the hard decisions satisfy every check. It starts where it last failed."""
    count, before, frame.counts[CONVERGED] = len(graph.groups), frame.counts[CONVERGED], 0
    for _ in range(count):
        if unsatisfied(graph, graph.groups[frame.counts[SUSPECT]], frame.total, lanes, even):
            return False
        frame.counts[SUSPECT] = (frame.counts[SUSPECT] + 1) % count
    frame.counts[CONVERGED] = 1
    if not before:
        frame.counts[SETTLED] = frame.counts[UPDATES]
    return True
