"""A step whose checks are strewn over many groups, packed into few calls of the component.

It gives the same bits as `run_step`: every check gets the same input and progress, and the changes
to a bit's total are added in the same order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers
from _tcsogrand.jit import borrowing, helper
from _tcsogrand.simd import LANES, IntRows, Rows, flat, load, lowest_bit, splat, store
from iterative._engine.frame import BOUND, DUMMY_LLR, STEPS, Frame, turns_of
from iterative._engine.layout import Graph
from iterative._engine.loop import Job
from iterative._engine.step import (
    Scratch,
    count_work,
    new_message,
    phase_of,
    refresh_channel,
    run_component,
    run_step,
    scale_of,
)

# A pack takes about this many times as long as a group, since its values move one by one.
_PACK_COST = 1.4
# Columns of `Packs.heads`: a group of the pack's kind, the updates that its component is told of,
# and how many checks it has.
_GROUP, _PROGRESS, _SIZE = range(3)


class Packs(NamedTuple):
    """The workspace. Each array has a row for each pack of up to 16 checks."""

    heads: Integers
    edges: NDArray[np.uint32]  # the flat index of each check's first edge
    turns: IntRows  # each check's updates so far


@helper
def new_packs(graph: Graph) -> Packs:
    shape = len(graph.groups), LANES
    return Packs(np.empty(shape, np.int64), np.empty(shape, np.uint32), np.zeros(shape, np.int32))


@borrowing
def _fill(graph: Graph, frame: Frame, step: Integers, steady: float, packs: Packs) -> int:
    """Share out the checks of `step`, and return how many packs they take."""
    count, size, kind, progress = 0, LANES, -1, 0
    for index in range(len(step)):
        group, lanes = graph.groups[step[index, 0]], step[index, 1]
        turns = turns_of(frame, group, lowest_bit(lanes))
        turns = 0 if turns < steady else turns
        if group.kind != kind or turns != progress:
            size, kind, progress = LANES, group.kind, turns
        while lanes:
            if size == LANES:
                packs.heads[count, _GROUP], packs.heads[count, _PROGRESS] = step[index, 0], progress
                count, size = count + 1, 0
            lane = lowest_bit(lanes)
            packs.edges[count - 1, size] = group.row * LANES + lane
            packs.turns[count - 1, size] = turns_of(frame, group, lane)
            size, lanes = size + 1, lanes & (lanes - 1)
            packs.heads[count - 1, _SIZE] = size
    return count


@borrowing
def _read(
    graph: Graph, frame: Frame, source: Rows, edges: NDArray[np.uint32], n: int, work: Scratch
) -> None:
    """Put the checks' inputs in `work.llr`, and their old messages in `work.before`."""
    bits, messages, total = flat(graph.bits), flat(frame.messages), flat(source)
    llr, old = flat(work.llr), flat(work.before)
    for i in range(n):
        store(work.llr, i, DUMMY_LLR)
    for lane in range(len(edges)):
        for i in range(n):
            edge, at = np.uint64(edges[lane] + i * LANES), np.uint64(lane + i * LANES)
            message = messages[edge]
            llr[at], old[at] = total[np.uint32(bits[edge])] - message, message


@borrowing
def _write(graph: Graph, frame: Frame, edges: NDArray[np.uint32], n: int, work: Scratch) -> None:
    """Take the new messages from `work.out`, and what they change from `work.before`."""
    bits, messages, total = flat(graph.bits), flat(frame.messages), flat(frame.total)
    llr, new, change, inputs = flat(work.llr), flat(work.out), flat(work.before), flat(frame.inputs)
    for lane in range(len(edges)):
        first, last = np.int64(edges[lane]), edges[lane] + n * LANES
        for i in range(n):
            edge, at = np.uint64(first + i * LANES), np.uint64(lane + i * LANES)
            messages[edge] = new[at]
            total[np.uint32(bits[edge])] += change[at]
        turns = np.float32(messages[last]).view(np.int32)
        messages[last] = np.int32(turns + 1).view(np.float32)
        if len(inputs):
            flat(frame.outputs)[last] = work.out[n, lane]  # A schedule reads p_miss alone.
            for i in range(n):
                inputs[np.uint64(first + i * LANES)] = llr[np.uint64(lane + i * LANES)]


@borrowing(inline=False)
def run_packed(
    job: Job, steady: float, frame: Frame, step: Integers, packs: Packs, work: Scratch
) -> None:
    """Update the checks of `step`, in packs if that is faster and none of them owns memory.

    The components ignore the progress of a check that has had fewer than `steady` updates.
    """
    graph, has_owner = job.graph, False
    for index in range(len(step)):
        has_owner |= job.memory.owners[step[index, 0]]
    count = len(step) if has_owner else _fill(graph, frame, step, steady, packs)
    if _PACK_COST * count > len(step):
        run_step(graph, job.parts, job.memory, frame, step, False, work)
        return
    refresh_channel(graph, job.memory, frame, step, work)
    source, phase = frame.total, phase_of(graph, frame)
    if count > 1:
        source = work.snapshot
        for row in range(len(source)):
            store(source, row, load(frame.total, row))
    steps, bound = splat(frame.counts[STEPS]), splat(frame.limits[BOUND])
    for pack in range(count):
        group, size = graph.groups[packs.heads[pack, _GROUP]], packs.heads[pack, _SIZE]
        n, edges, lanes = group.length, packs.edges[pack, :size], (1 << size) - 1
        _read(graph, frame, source, edges, n, work)
        kind, progress = job.parts.kinds[2 * group.kind], packs.heads[pack, _PROGRESS] + phase
        run_component(job.parts, kind, n, 0, lanes, progress, work)
        weights = scale_of(job.parts, group.kind, steps, load(packs.turns, pack), phase), 0.0
        for i in range(n):
            old = load(work.before, i)
            new = new_message(load(work.out, i), old, weights, bound)
            store(work.out, i, new)
            store(work.before, i, new - old)
        _write(graph, frame, edges, n, work)
        count_work(frame, n, lanes, work)
    frame.counts[STEPS] += 1
