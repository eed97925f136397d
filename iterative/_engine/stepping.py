"""Kernels that take one step at a time on a whole batch, whose frames all stay in memory."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers
from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing, kernel
from _tcsogrand.simd import LANES, Rows, flat, load, store
from _tcsogrand.vector_math import clip, new_rows
from iterative._engine.frame import (
    BOUND,
    REFRESHED,
    UPDATES,
    begin,
    frame_of,
    has_converged,
    read_bits,
    write_bits,
)
from iterative._engine.layout import Graph
from iterative._engine.loop import Decisions, Plan, decide, gets_damped_step, strongest_term
from iterative._engine.memory import RUN_ALL, SELECT, Memory, row_of
from iterative._engine.step import (
    Parts,
    new_scratch,
    read_group,
    refresh_channel,
    run_step,
    tell_node,
)
from iterative._engine.view import APP, View, view_app, view_checks

Chosen = NDArray[np.bool_]  # (frames, checks)


@borrowing
def list_groups(graph: Graph, chosen: Chosen, step: Integers) -> int:
    """Write one frame's chosen checks as rows (group, mask of lanes), and return how many."""
    for group in range(len(graph.groups)):
        step[group, 1] = 0
    group, lanes = 0, 0
    for check in range(len(chosen)):
        slot = graph.slots[check]
        if slot // LANES != group:  # The mask stays in a register while checks share a group.
            step[group, 1] |= lanes
            group, lanes = slot // LANES, 0
        lanes |= chosen[check] << slot % LANES
    if lanes:
        step[group, 1] |= lanes
    count = 0
    for group in range(len(graph.groups)):
        step[count, 0], step[count, 1] = group, step[group, 1]
        count += step[count, 1] != 0
    return count


@kernel
def begin_frames(
    graph: Graph, memory: Memory, start: Rows, states: Rows, counts: Integers, first: int, stop: int
) -> None:
    """Set the totals from the LLRs `start` and the checks' messages, which are zeros at first."""
    work = new_scratch(graph, memory)
    for index in range(first, stop):
        frame = frame_of(graph, states[index], counts[index])
        begin(graph, frame, start[index], strongest_term(memory, index))
        for group in graph.groups[: len(graph.groups) if frame.counts[UPDATES] else 0]:
            read_bits(graph.bits, group, frame.total, work.before)
            for i in range(group.length):
                message = clip(load(frame.messages, group.row + i), frame.limits[BOUND])
                store(frame.messages, group.row + i, message)
                store(work.before, i, load(work.before, i) + message)
            write_bits(graph.bits, group, work.before, frame.total)
        for action in range(SELECT, RUN_ALL + 1):
            tell_node(graph, memory, action, index, frame, work)
        frame.counts[REFRESHED] = frame.counts[UPDATES]
        has_converged(graph, frame, work.before, 0.0)


@kernel
def decide_frames(graph: Graph, start: Rows, states: Rows, out: Decisions) -> None:
    """Fill the words and the APP of `out`, whose counts are given."""
    for index in range(len(states)):
        frame = frame_of(graph, states[index], out.counts[index])
        decide(frame, start[index], out.word[index], out.app[index])


@kernel
def update_frames(
    graph: Graph,
    parts: Parts,
    memory: Memory,
    chosen: Chosen,
    damped: bool,
    states: Rows,
    counts: Integers,
    first: int,
    stop: int,
) -> None:
    work, step = new_scratch(graph, memory), np.empty((len(graph.groups), 2), np.int64)
    for index in range(first, stop):
        count = list_groups(graph, chosen[index], step)
        if count:
            frame = frame_of(graph, states[index], counts[index])
            tell_node(graph, memory, SELECT, index, frame, work)
            run_step(graph, parts, memory, frame, step[:count], damped, work)
            has_converged(graph, frame, work.before, 0.0)


@kernel
def mark_damped(
    graph: Graph, plan: Plan, turn: int, states: Rows, counts: Integers, going: NDArray[np.bool_]
) -> None:
    """Leave `going` set for the frames that get the damped step `turn`."""
    lanes = new_rows(graph.longest)
    for index in range(len(states)):
        frame = frame_of(graph, states[index], counts[index])
        going[index] = going[index] and gets_damped_step(graph, plan, turn, frame, lanes)


class Blocks(NamedTuple):
    """What a lane kernel would get, but with one block a row, for a component in Python."""

    llr: Rows
    channel: Rows  # the part of `llr` that is no prior
    own: Rows


@kernel
def read_inputs(
    graph: Graph,
    memory: Memory,
    chosen: Chosen,
    asked: Chosen,
    states: Rows,
    counts: Integers,
    channel: Rows,
    blocks: Blocks,
) -> None:
    """Write the inputs that the step `chosen` gives to the `asked` checks, frame after frame."""
    work, step = new_scratch(graph, memory), np.empty((len(graph.groups), 2), np.int64)
    block, n, llr, bits = 0, blocks.llr.shape[1], flat(work.llr), flat(graph.bits)
    for index in range(len(states)):
        frame, current = frame_of(graph, states[index], counts[index]), -1
        for check in range(len(graph.slots)):
            if not asked[index, check]:
                continue
            group, lane = graph.slots[check] // LANES, graph.slots[check] % LANES
            if current < 0 and memory.node:
                tell_node(graph, memory, SELECT, index, frame, work)
                count = list_groups(graph, chosen[index], step)
                refresh_channel(graph, memory, frame, step[:count], work)
            if group != current:
                read_group(graph, memory, frame, frame.total, group, 0, work)
                current = group
            first, row = graph.groups[group].row * LANES + lane, np.uint64(block)
            for i in range(n):
                given = llr[np.uint64(lane + i * LANES)]
                own = channel[index, np.uint32(bits[np.uint64(first + i * LANES)])]
                blocks.llr[row, i] = given
                blocks.channel[row, i] = own if abs(own) < np.inf else given
            for i in range(blocks.own.shape[1]):
                blocks.own[row, i] = work.own[i, lane]
            block += 1


@kernel
def write_outputs(graph: Graph, asked: Chosen, states: Rows, counts: Integers, out: Rows) -> None:
    """Put the answers to `read_inputs` where the step reads them."""
    block = np.uint64(0)
    for index in range(len(states)):
        outputs = flat(frame_of(graph, states[index], counts[index]).outputs)
        for check in range(len(graph.slots)):
            if asked[index, check]:
                slot = graph.slots[check]
                first = graph.groups[slot // LANES].row * LANES + slot % LANES
                for i in range(out.shape[1]):
                    outputs[np.uint64(first + i * LANES)] = out[block, i]
                block += np.uint64(1)


@kernel
def view_frames(
    graph: Graph, start: Rows, shift: Bits, states: Rows, counts: Integers, view: View
) -> None:
    """Fill a row of `view` for each frame."""
    lanes = new_rows(graph.longest)
    for index in range(len(states)):
        frame = frame_of(graph, states[index], counts[index])
        if view.wanted & APP:
            view_app(frame, start[index], shift[row_of(shift, index)], view.app[index])
        view_checks(graph, frame, view, index, lanes)
