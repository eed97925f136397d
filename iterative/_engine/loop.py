"""The compiled loop: a whole fixed schedule, frame after frame, in one frame's worth of memory."""

from typing import NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing, kernel
from _tcsogrand.simd import Rows, bit_count, flat, load, store
from _tcsogrand.vector_math import new_rows
from iterative._engine.frame import (
    CONVERGED,
    COUNTS,
    KNOWN,
    STEPS,
    Frame,
    begin,
    forget,
    frame_of,
    has_converged,
    unsatisfied,
)
from iterative._engine.layout import Graph
from iterative._engine.memory import RUN_ALL, SELECT, Memory, row_of
from iterative._engine.step import Parts, Scratch, new_scratch, run_step, tell_node

#: Damped extra iterations: a row for each stretch, with their number and the least share of the
#: checks that a frame must satisfy to get them.
Damping = Reals
NO_DAMPING = np.empty((0, 2))


class Plan(NamedTuple):
    """A fixed schedule. Step s is the rows ``starts[s]:starts[s + 1]`` of `entries`."""

    entries: Integers  # rows of (group, mask of lanes)
    starts: Integers
    max_iterations: int
    damping: Damping


class Job(NamedTuple):
    """All that stays the same from frame to frame."""

    graph: Graph
    parts: Parts
    memory: Memory
    plan: Plan
    frame_rows: int


class Decisions(NamedTuple):
    """One row for each frame."""

    word: Bits
    app: Rows  # for a known bit, only what decoding added to it
    counts: Integers


def new_decisions(start: Rows) -> Decisions:
    """Allocate for frames with these LLRs."""
    counts = np.empty((len(start), COUNTS), np.int64)
    return Decisions(np.empty(start.shape, np.uint8), np.empty_like(start), counts)


@borrowing(inline=False)
def begin_frame(
    graph: Graph, memory: Memory, index: int, frame: Frame, start: Rows, work: Scratch
) -> None:
    """Start frame `index` from its channel and prior alone, and leave it selected."""
    forget(frame)
    begin(graph, frame, start, strongest_term(memory, index))
    for action in range(SELECT, RUN_ALL + 1):
        tell_node(graph, memory, action, index, frame, work)


@borrowing
def strongest_term(memory: Memory, index: int) -> float:
    return memory.strongest[row_of(memory.strongest, index)]


@borrowing(inline=False)
def decide(frame: Frame, start: Rows, word: Bits, app: Rows) -> None:
    """Write the word and the APP."""
    known, total = frame.limits[KNOWN], flat(frame.total)
    for bit in range(len(start)):
        word[bit] = total[bit] < 0
    for bit in range(len(start)):
        stand_in = np.float32(0) if abs(start[bit]) < np.inf else np.copysign(known, start[bit])
        app[bit] = total[bit] - stand_in


@borrowing
def _satisfied_share(graph: Graph, frame: Frame, lanes: Rows) -> float:
    failed = 0
    for group in graph.groups:
        failed += bit_count(unsatisfied(graph, group, frame.total, lanes, 0.0))
    return 1 - failed / max(len(graph.slots), 1)


@borrowing
def gets_damped_step(graph: Graph, plan: Plan, turn: int, frame: Frame, lanes: Rows) -> bool:
    """Whether a late frame that has had `turn` damped steps gets another. `lanes` is scratch."""
    if frame.counts[CONVERGED]:
        return False
    for stretch in range(len(plan.damping)):
        if turn == 0 and _satisfied_share(graph, frame, lanes) < plan.damping[stretch, 1]:
            return False
        turn -= (len(plan.starts) - 1) * int(plan.damping[stretch, 0])
        if turn < 0:
            return True
    return False


@borrowing(inline=False)
def _take_step(job: Job, frame: Frame, turn: int, damped: bool, work: Scratch) -> bool:
    """Take step `turn` of the plan. True at a codeword, though not within a frame's first pass."""
    starts = job.plan.starts
    steps = len(starts) - 1
    step = job.plan.entries[starts[turn % steps] : starts[turn % steps + 1]]
    run_step(job.graph, job.parts, job.memory, frame, step, damped, work)
    return (damped or turn >= steps - 1) and has_converged(job.graph, frame, work.before, 0.0)


@borrowing(inline=False)
def _decode(job: Job, index: int, start: Rows, out: Decisions, frame: Frame, work: Scratch) -> None:
    if frame.counts[STEPS]:
        tell_node(job.graph, job.memory, SELECT, index, frame, work)
    else:
        begin_frame(job.graph, job.memory, index, frame, start, work)
    for turn in range(frame.counts[STEPS], (len(job.plan.starts) - 1) * job.plan.max_iterations):
        if _take_step(job, frame, turn, False, work):
            break
    decide(frame, start, out.word[index], out.app[index])
    steps = frame.counts[STEPS]
    while gets_damped_step(job.graph, job.plan, frame.counts[STEPS] - steps, frame, work.before):
        if _take_step(job, frame, frame.counts[STEPS] - steps, True, work):
            decide(frame, start, out.word[index], out.app[index])
    for slot in range(COUNTS):
        out.counts[index, slot] = steps if slot == STEPS else frame.counts[slot]


@kernel
def decode_frames(job: Job, start: Rows, out: Decisions, numbers: Integers, states: Rows) -> None:
    """Decode the frames with these `numbers`. Damping changes one only if it reaches a codeword.

    Given `states`, one for each number, a frame whose counts have steps goes on from its own.
    """
    work, rows = new_scratch(job.graph, job.memory), new_rows(job.frame_rows)
    frame = frame_of(job.graph, rows, np.empty(COUNTS, np.int64))
    for place, index in enumerate(numbers):
        for slot in range(COUNTS):
            frame.counts[slot] = out.counts[index, slot] if len(states) else 0
        for row in range(len(rows) if frame.counts[STEPS] else 0):
            store(rows, row, load(states[place], row))
        _decode(job, index, start[index], out, frame, work)
