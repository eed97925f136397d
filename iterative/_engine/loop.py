"""The compiled loop: a whole fixed schedule, frame after frame, in one frame's worth of memory."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers
from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing
from _tcsogrand.simd import Rows, flat
from iterative._engine.frame import (
    KNOWN,
    Frame,
    begin,
    has_converged,
)
from iterative._engine.layout import Graph
from iterative._engine.memory import RUN_ALL, SELECT, Memory, row_of
from iterative._engine.step import Parts, Scratch, run_step, tell_node


class Plan(NamedTuple):
    """A fixed schedule. Step s is the rows ``starts[s]:starts[s + 1]`` of `entries`."""

    entries: Integers  # rows of (group, mask of lanes)
    starts: Integers
    max_iterations: int
    overtime: int  # further, damped iterations for a frame that has not converged


class Job(NamedTuple):
    """All that stays the same from frame to frame. Without `signatures`, nothing is polished."""

    graph: Graph
    parts: Parts
    memory: Memory
    plan: Plan
    signatures: NDArray[np.uint64]
    frame_rows: int


class Decision(NamedTuple):
    """One frame: its number, the memoryless part of its energy, and what it was decoded to."""

    number: int
    start: Rows
    word: Bits
    app: Rows


class Decisions(NamedTuple):
    """One row for each frame."""

    word: Bits
    app: Rows  # for a known bit, only what decoding added to it
    counts: Integers


@borrowing(inline=False)
def begin_frame(
    graph: Graph, memory: Memory, index: int, frame: Frame, start: Rows, work: Scratch
) -> None:
    """Start frame `index` from its channel and prior alone, and leave it selected."""
    begin(graph, frame, start, memory.strongest[row_of(memory.strongest, index)])
    for action in range(SELECT, RUN_ALL + 1):
        tell_node(graph, memory, action, index, frame, work)


@borrowing(inline=False)
def decide(frame: Frame, out: Decision) -> None:
    """Write the word and the APP."""
    known, start, total = frame.limits[KNOWN], out.start, flat(frame.total)
    for bit in range(len(start)):
        out.word[bit] = total[bit] < 0
    for bit in range(len(start)):
        stand_in = np.float32(0) if abs(start[bit]) < np.inf else np.copysign(known, start[bit])
        out.app[bit] = total[bit] - stand_in


@borrowing(inline=False)
def iterate(job: Job, frame: Frame, iterations: int, damped: bool, work: Scratch) -> bool:
    """Follow the plan up to a codeword, not within its first pass. True if one is reached."""
    entries, starts = job.plan.entries, job.plan.starts
    steps = len(starts) - 1
    for turn in range(steps * iterations):
        step = entries[starts[turn % steps] : starts[turn % steps + 1]]
        run_step(job.graph, job.parts, job.memory, frame, step, damped, work)
        if turn >= steps - 1 and has_converged(job.graph, frame, work.before):
            return True
    return False
