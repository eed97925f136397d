"""Decoding frames from start to finish: message passing, and then polishing."""

import numpy as np

from _tcsogrand.jit import kernel
from _tcsogrand.simd import Rows
from _tcsogrand.vector_math import new_rows
from iterative._engine.frame import (
    CONVERGED,
    COUNTS,
    QUERIES,
    STEPS,
    UPDATES,
    frame_of,
)
from iterative._engine.layout import Graph
from iterative._engine.loop import Decision, Decisions, Job, begin_frame, decide, iterate
from iterative._engine.memory import Memory
from iterative._engine.step import new_scratch
from iterative._polish.moves import (
    RETRIES,
    adopt_if_better,
    is_promising,
    is_slow,
    new_polisher,
    polish,
)
from iterative._polish.neighbours import Words, find_weakest


@kernel
def decode_frames(job: Job, start: Rows, out: Decisions, first: int, stop: int) -> None:
    """Decode frames `first` to `stop`, with the second tries that `moves` describes."""
    graph, memory, limit = job.graph, job.memory, job.plan.max_iterations
    n, work = graph.n, new_scratch(graph, memory)
    polisher, weakest = new_polisher(n), np.empty(2 * RETRIES, np.int64)
    spare = np.empty(n, np.float32), np.empty(n, np.uint8), np.empty(n, np.float32)
    frame = frame_of(graph, new_rows(job.frame_rows), np.empty(COUNTS, np.int64))
    for index in range(first, stop):
        decision, counts = (
            Decision(index, start[index], out.word[index], out.app[index]),
            out.counts[index],
        )
        retry = Decision(index, *spare)
        begin_frame(graph, memory, index, frame, decision.start, work)
        converged = iterate(job, frame, limit, np.bool_(False), work)
        decide(frame, decision)
        steps = frame.counts[STEPS]
        promising = not converged and is_promising(graph, frame.total, work.before)
        if promising and iterate(job, frame, job.plan.overtime, np.bool_(True), work):
            decide(frame, decision)
        for slot in range(COUNTS):
            counts[slot] = steps if slot == STEPS else frame.counts[slot]
        if not (counts[CONVERGED] and len(job.signatures)):
            continue
        slow = is_slow(graph, counts)
        if not polish(job.signatures, memory, decision, slow, polisher):
            continue
        for bit in weakest[: find_weakest(polisher.reliability, np.int64(RETRIES), weakest)]:
            for other in range(n):
                retry.start[other] = decision.start[other]
            retry.start[bit] = np.inf if decision.word[bit] else -np.inf
            begin_frame(graph, memory, index, frame, retry.start, work)
            if iterate(job, frame, (limit + 1) // 2, np.bool_(False), work):
                decide(frame, retry)
                retry.start[bit], retry.app[bit] = decision.start[bit], 0
                polish(job.signatures, memory, retry, slow, polisher)
                adopt_if_better(memory, decision, retry.word, polisher.scratch)
            counts[UPDATES] += frame.counts[UPDATES]
            counts[QUERIES] += frame.counts[QUERIES]


@kernel
def decide_frames(
    graph: Graph, memory: Memory, signatures: Words, start: Rows, states: Rows, out: Decisions
) -> None:
    """Fill `out`, whose counts are given, and polish it unless `signatures` is empty."""
    polisher = new_polisher(graph.n)
    for index in range(len(states)):
        frame = frame_of(graph, states[index], out.counts[index])
        decision = Decision(index, start[index], out.word[index], out.app[index])
        decide(frame, decision)
        if len(signatures) and frame.counts[CONVERGED]:
            polish(signatures, memory, decision, is_slow(graph, frame.counts), polisher)
