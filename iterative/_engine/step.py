"""One step of message passing on one frame: the heart of the engine.

The checks of a step all read the frame as it was before the step. Each gets the APP of its bits
less its own last message, and returns what its code adds; only that part is scaled.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.jit import borrowing, helper
from _tcsogrand.lane_moves import read_same
from _tcsogrand.simd import (
    LANES,
    Rows,
    Vector,
    bit_count,
    bits_of,
    fma,
    from_bits,
    lane_sum,
    lanes_where,
    load,
    lowest_bit,
    maximum,
    minimum,
    splat,
    store,
    where,
)
from _tcsogrand.vector_math import clip, lane_mask, new_rows
from iterative._engine.frame import (
    BOUND,
    EMPTY,
    QUERIES,
    REFRESHED,
    STEPS,
    UPDATES,
    Frame,
    read_bits,
    turns_of,
    write_bits,
)
from iterative._engine.layout import Graph
from iterative._engine.memory import CLOSE, RUN_UNOWNED, Memory, call_node
from siso._contract import FOUND_NOTHING, ROOM, call_lanes

# A damped message is these weights times the new output and the old message. Their sum is about 1,
# which is full scale, and the old part keeps a nearly decoded frame from oscillating.
_DAMPED = 0.72, 0.3

KIND = np.dtype(
    [
        ("address", "i8"),  # of its lane kernel; 0 if Python has put its output in the frame
        ("integers", "i8", 2),  # start and stop of its tables
        ("reals", "i8", 2),
        ("by_step", "i8"),  # 1 if its scales go by the frame's steps
    ]
)


class Parts(NamedTuple):
    """The component decoders. Kind 2k serves code k without memory, and 2k + 1 with it."""

    kinds: NDArray[Any]
    integers: Integers
    reals: Reals
    scales: Rows  # by code, then by step or by twice a check's own updates; the last one repeats


class Scratch(NamedTuple):
    """The workspace: rows for one group, a copy of the frame, and that of the channel node."""

    before: Rows  # the APP that was read
    llr: Rows  # what the component gets
    own: Rows  # and the memory that it gets
    old_term: Rows  # of the channel's memory
    new_term: Rows
    out: Rows
    snapshot: Rows
    room: Rows  # of the lane kernel
    channel: Rows


@helper
def new_scratch(graph: Graph, memory: Memory) -> Scratch:
    n = graph.longest
    rows = new_rows(5 * n + 2 + memory.rows)
    for row in range(len(rows)):
        store(rows, row, 0.0)
    return Scratch(
        rows[:n],
        rows[n : 2 * n],
        new_rows(n * max(1, memory.table.shape[2])),
        rows[2 * n : 3 * n],
        rows[3 * n : 4 * n],
        rows[4 * n : 5 * n + 2],
        new_rows(graph.padded // LANES),
        new_rows(ROOM),
        rows[5 * n + 2 :],
    )


@borrowing(inline=False)
def tell_node(
    graph: Graph, memory: Memory, action: int, index: int, frame: Frame, work: Scratch
) -> None:
    """Have the channel node, if there is one, select frame `index` or run on `frame`."""
    if memory.node:
        arrays = work.channel, frame.total, frame.memory, graph.bits, work.llr, work.own
        call_node(memory.node, (action, index, memory, *arrays))


@borrowing(inline=False)
def refresh_channel(
    graph: Graph, memory: Memory, frame: Frame, step: Integers, work: Scratch
) -> None:
    """Run the channel node if the step has owners, or half an iteration has passed."""
    passed = frame.counts[UPDATES] - frame.counts[REFRESHED]
    due = len(memory.unowned) > 0 and 2 * passed >= len(graph.slots)
    for index in range(len(step)):
        due |= memory.owners[step[index, 0]]
    if due:
        tell_node(graph, memory, RUN_UNOWNED, 0, frame, work)
        frame.counts[REFRESHED] = frame.counts[UPDATES]


@borrowing
def read_group(
    graph: Graph, memory: Memory, frame: Frame, source: Rows, index: int, lanes: int, work: Scratch
) -> int:
    """Fill `work` with the input of a group. Returns the rows of `work.own` that it takes."""
    group = graph.groups[index]
    n = group.length
    read_bits(graph.bits, group, source, work.before)
    for i in range(n):
        store(work.llr, i, load(work.before, i) - load(frame.messages, group.row + i))
    if not memory.owners[index]:
        return 0
    rows = n * max(1, memory.table.shape[2])
    read_bits(graph.bits, group, frame.memory, work.old_term)
    for i in range(n):
        store(work.llr, i, load(work.llr, i) - load(work.old_term, i))
    arrays = work.channel, frame.total, work.new_term, graph.bits[group.row :]
    call_node(memory.node, (CLOSE, 0, memory, *arrays, work.llr[:n], work.own[:rows]))
    wanted = lane_mask(lanes)
    for i in range(n):
        store(work.new_term, i, where(wanted, load(work.new_term, i), load(work.old_term, i)))
    return rows


@borrowing
def _record(frame: Frame, group: Any, lanes: int, owner: bool, work: Scratch) -> None:
    """Keep what the wanted lanes were given and what they returned."""
    wanted = lane_mask(lanes)
    for i in range(group.length + 2):
        row = group.row + i
        store(frame.outputs, row, where(wanted, load(work.out, i), load(frame.outputs, row)))
        if i < group.length:
            given = load(work.before, i) - load(frame.messages, row)
            if owner:
                given += load(work.new_term, i) - load(work.old_term, i)
            store(frame.inputs, row, where(wanted, given, load(frame.inputs, row)))


@borrowing
def new_message(
    output: Vector, old: Vector, weights: tuple[Vector, float], bound: Vector
) -> Vector:
    """The `weights` times a check's output and its old message, summed and clipped."""
    mixed = fma(clip(output, 1e36), weights[0], old * weights[1])
    return maximum(minimum(mixed, bound), 0.0 - bound)


@borrowing
def scale_of(parts: Parts, code: int, steps: Vector, turns: Vector, phase: float) -> Vector:
    """For checks that had that many `turns`, in frames that had that many `steps`."""
    index, last = (
        steps if parts.kinds[2 * code].by_step else 2 * turns + int(2 * phase),
        parts.scales.shape[1],
    )
    return read_same(parts.scales, minimum(index, last - 1) + code * last)


@borrowing
def run_component(
    parts: Parts, kind: Any, n: int, rows: int, lanes: int, progress: float, work: Scratch
) -> None:
    """Fill `work.out` from `work.llr`, and from that many `rows` of `work.own`."""
    integers = parts.integers[kind.integers[0] : kind.integers[1]]
    reals = parts.reals[kind.reals[0] : kind.reals[1]]
    given = integers, reals, work.llr[:n], work.own[:rows], lanes, progress
    call_lanes(kind.address, (*given, work.out[: n + 2], work.room))


@borrowing
def count_work(frame: Frame, n: int, lanes: int, work: Scratch) -> None:
    """Add the updates of these lanes, whose output is in `work.out`, to the frame's counts."""
    empty, queries = lanes_where(load(work.out, n) > FOUND_NOTHING), load(work.out, n + 1)
    frame.counts[UPDATES] += bit_count(lanes)
    frame.counts[QUERIES] += int(lane_sum(where(lane_mask(lanes), queries, 0.0)))
    frame.counts[EMPTY] += bit_count(lanes & empty)


@borrowing
def phase_of(graph: Graph, frame: Frame) -> float:
    """The fraction of an iteration that the frame has done."""
    checks = max(len(graph.slots), 1)
    return float(frame.counts[UPDATES] % checks / checks)


@borrowing
def _commit(
    graph: Graph,
    frame: Frame,
    group: Any,
    lanes: int,
    owner: bool,
    weights: tuple[Vector, float],
    work: Scratch,
) -> None:
    """Replace the messages of the wanted lanes. `work.before` must hold the present APP."""
    wanted, bound = lane_mask(lanes), splat(frame.limits[BOUND])
    for i in range(group.length):
        old = load(frame.messages, group.row + i)
        new = where(wanted, new_message(load(work.out, i), old, weights, bound), old)
        store(frame.messages, group.row + i, new)
        change = new - old
        if owner:
            change += load(work.new_term, i) - load(work.old_term, i)
        store(work.before, i, load(work.before, i) + change)
    write_bits(graph.bits, group, work.before, frame.total)
    if owner:
        write_bits(graph.bits, group, work.new_term, frame.memory)
    row = group.row + group.length
    turns = bits_of(load(frame.messages, row)) + where(wanted, splat(1), 0)
    store(frame.messages, row, from_bits(turns))
    count_work(frame, group.length, lanes, work)


@borrowing(inline=False)
def run_step(
    graph: Graph,
    parts: Parts,
    memory: Memory,
    frame: Frame,
    step: Integers,
    damped: bool,
    work: Scratch,
) -> None:
    """Update the checks of `step`, whose rows are (group, mask of lanes)."""
    refresh_channel(graph, memory, frame, step, work)
    overlapping = False
    for index in range(len(step)):
        overlapping |= graph.groups[step[index, 0]].layer != graph.groups[step[0, 0]].layer
    for row in range(len(frame.total) if overlapping else 0):
        store(work.snapshot, row, load(frame.total, row))
    source = work.snapshot if overlapping else frame.total
    phase = phase_of(graph, frame)
    for index in range(len(step)):
        number, lanes = step[index, 0], step[index, 1]
        group, owner = graph.groups[number], memory.owners[number]
        n, kind = group.length, parts.kinds[2 * group.kind + owner]
        rows = read_group(graph, memory, frame, source, number, lanes, work)
        turns = where(lane_mask(lanes), bits_of(load(frame.messages, group.row + n)), 0)
        if kind.address:
            progress = turns_of(frame, group, lowest_bit(lanes)) + phase
            run_component(parts, kind, n, rows, lanes, progress, work)
        else:
            for i in range(n + 2):
                store(work.out, i, load(frame.outputs, group.row + i))
        if len(frame.outputs):
            _record(frame, group, lanes, owner, work)
        if overlapping:
            read_bits(graph.bits, group, frame.total, work.before)
        scale = scale_of(parts, group.kind, splat(frame.counts[STEPS]), turns, phase)
        weights = (splat(_DAMPED[0]), _DAMPED[1]) if damped else (scale, 0.0)
        _commit(graph, frame, group, lanes, owner, weights, work)
    frame.counts[STEPS] += 1
