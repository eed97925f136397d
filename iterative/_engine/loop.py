"""The compiled loop: a whole fixed schedule, frame after frame, in one frame's worth of memory."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers
from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing
from _tcsogrand.simd import Rows
from iterative._engine.channel import Memory
from iterative._engine.channel_node import run_channel_node, strongest_term
from iterative._engine.frame import (
    KNOWN,
    Frame,
    begin,
    has_converged,
)
from iterative._engine.layout import Graph
from iterative._engine.step import Parts, Scratch, run_step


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
    """One frame: the memoryless part of its energy, and what it was decoded to."""

    start: Rows
    word: Bits
    app: Rows


class Decisions(NamedTuple):
    """One row for each frame."""

    word: Bits
    app: Rows  # for a known bit, only what decoding added to it
    counts: Integers


@borrowing
def begin_frame(graph: Graph, memory: Memory, frame: Frame, start: Rows, work: Scratch) -> None:
    """Start the selected frame from its channel and prior alone."""
    begin(graph, frame, start, strongest_term(work.channel))
    if len(memory.order):
        run_channel_node(memory, frame, work.channel, np.bool_(True))


@borrowing(inline=False)
def decide(frame: Frame, out: Decision) -> None:
    """Write the word and the APP."""
    known, start = frame.limits[KNOWN], out.start
    for bit in range(len(start)):
        out.word[bit] = frame.total[bit] < 0
    for bit in range(len(start)):
        stand_in = np.float32(0) if abs(start[bit]) < np.inf else np.copysign(known, start[bit])
        out.app[bit] = frame.total[bit] - stand_in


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
