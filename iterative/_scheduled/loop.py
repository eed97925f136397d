"""The compiled loop of a schedule that chooses: frame after frame, in one frame's memory."""

from typing import NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers
from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing, kernel
from _tcsogrand.simd import LANES, Rows, load, store
from _tcsogrand.threads import run_in_pieces
from _tcsogrand.vector_math import new_rows
from iterative._engine.channel import Received
from iterative._engine.frame import (
    CONVERGED,
    COUNTS,
    STEPS,
    UPDATES,
    Frame,
    frame_of,
    frame_rows,
    has_converged,
)
from iterative._engine.loop import Decisions, Job, begin_frame, decide, decode_frames, new_decisions
from iterative._engine.memory import row_of
from iterative._engine.step import Scratch, new_scratch
from iterative._engine.stepping import Chosen, list_groups
from iterative._engine.view import APP, P_MISS, RESIDUAL, View, new_view, view_app, view_checks
from iterative._scheduled.calling import Chooser, ask
from iterative._scheduled.packing import Packs, new_packs, run_packed
from iterative._setup import Setup


class _Run(NamedTuple):
    """What one thread needs beside the `Job`."""

    chooser: Chooser
    seen: View
    chosen: Chosen
    step: Integers
    shift: Bits  # of the cosets, with one row for each frame or one for all
    most_updates: int
    steady: float
    rows: int  # of a frame


def follow(
    setup: Setup, received: Received, chooser: Chooser, wanted: int
) -> tuple[Decisions, Integers]:
    """Decode with a schedule that reads the `wanted` fields. Also returns the iterations.

    A polished frame that uses up its iterations is damped by the loop of the fixed schedules.
    """
    graph, start, out = setup.layout.graph, received.start, new_decisions(received.start)
    packed = setup.packed(received, watched=bool(wanted & P_MISS))
    iterations = np.empty(len(start), np.int64)
    job = setup.job(received, packed, 0, setup.damping(received))
    checks, rows = len(graph.slots), frame_rows(graph, keep=bool(wanted & (P_MISS | RESIDUAL)))
    limits = received.shifts(), checks * setup.max_iterations, float(packed.steady), rows

    def run(first: int, stop: int) -> None:
        step = np.empty((len(graph.groups), 2), np.int64)
        own = _Run(chooser, new_view(graph, wanted, 1), np.empty(checks, np.bool_), step, *limits)
        late = np.arange(first, stop)
        states = np.empty((len(late) * setup.polish, job.frame_rows, LANES), np.float32)
        count = _follow_frames(job, own, start, out, late, states)
        iterations[first:stop] = setup.iterations(out.counts[first:stop])
        if count:
            decode_frames(job, start, out, late[:count], states)

    run_in_pieces(run, len(start), graph.n)
    return out, iterations


@borrowing(inline=False)
def _follow(
    job: Job, run: _Run, index: int, start: Rows, frame: Frame, packs: Packs, work: Scratch
) -> None:
    """Every step updates a check, so the limit on updates ends the loop."""
    graph, counts = job.graph, frame.counts
    begin_frame(graph, job.memory, index, frame, start, work)
    while True:
        has_converged(graph, frame, work.before, 0.0)
        if counts[UPDATES] >= (len(run.chosen) if counts[CONVERGED] else run.most_updates):
            break
        if run.seen.wanted & APP:
            view_app(frame, start, run.shift[row_of(run.shift, index)], run.seen.app[0])
        if run.seen.wanted & ~APP:
            view_checks(graph, frame, run.seen, 0, work.before)
        ask(run.chooser, counts[STEPS], run.seen, 0, run.chosen)
        count = list_groups(graph, run.chosen, run.step)
        if not count:
            break
        run_packed(job, run.steady, frame, run.step[:count], packs, work)


@kernel
def _follow_frames(
    job: Job, run: _Run, start: Rows, out: Decisions, numbers: Integers, states: Rows
) -> int:
    """Decode the frames with these `numbers`. Given room in `states`, return how many are late.

    Those are then the first of `numbers`, with their `states`.
    """
    work, packs, late = new_scratch(job.graph, job.memory), new_packs(job.graph), 0
    rows = new_rows(run.rows)
    for row in range(len(rows)):
        store(rows, row, 0.0)
    frame = frame_of(job.graph, rows, np.empty(COUNTS, np.int64))
    for index in numbers:
        _follow(job, run, index, start[index], frame, packs, work)
        decide(frame, start[index], out.word[index], out.app[index])
        for slot in range(COUNTS):
            out.counts[index, slot] = frame.counts[slot]
        began_last = frame.counts[UPDATES] > run.most_updates - len(run.chosen)
        if len(states) and began_last and not frame.counts[CONVERGED]:
            for row in range(job.frame_rows):
                store(states[late], row, load(rows, row))
            numbers[late], late = index, late + 1
    return late
