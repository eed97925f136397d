"""Polishing: the stages that follow all message passing, damped too, whichever loop ran those."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers
from iterative._engine.channel import Received
from iterative._engine.frame import CONVERGED
from iterative._engine.loop import Decisions
from iterative._polish.batch import Batch
from iterative._polish.neighbours import MOST_WEAK_BITS
from iterative._polish.retries import Run, retry
from iterative._polish.survey import SEEDS, WEAK_BITS, Retries, no_retries
from siso._contract import MAX_LENGTH

_LEAST_CHANCE = 0.45  # of a searched word. One of two equal words is still worth taking.
_DOUBT = 0.01  # a missing weight
_NO_DOUBT = 1e-3  # Below it no stage has work at an effort of 1.
_LARGEST_LLR = 1e4
_SURE = 20.0  # A frame with no smaller LLR but zeros has only erasures.
_FADED = 0.8  # The deviation of |LLR| over its mean is at most 0.76 in white Gaussian noise.


class Means(NamedTuple):
    """How a batch can be decoded again."""

    run: Run
    rescue: Callable[[Received], Decisions | None]  # with stronger components, if there are any
    effort: float


def polish(batch: Batch, means: Means) -> None:
    """Run the stages. With an effort of 0, none decodes anything again."""
    idle: object = None  # the test that has just found no work
    for stage, has_work in STAGES:
        if has_work is None or (has_work is not idle and means.effort and has_work(batch, means)):
            stage(batch, means)
            idle = None
        else:
            idle = has_work
    if batch.app is not batch.out.app:
        np.copyto(batch.out.app, batch.app, where=(batch.out.app < 0) != batch.out.word)


def _search_as_blocks(batch: Batch, means: Means) -> None:
    """Give a stuck frame that is short, or has only erasures, to the search of a single block."""
    rows, code = np.flatnonzero(~batch.converged), batch.nearness
    if batch.n > MAX_LENGTH:
        return
    if code.checks > batch.tuning.block_checks:
        start = batch.received.start[rows]
        rows = rows[
            ((start == 0) | (abs(start) >= _SURE)).all(axis=1) & (batch.received.order == 0)
        ]
    if not len(rows):
        return
    start, found = batch.received.start[rows], _search(batch, rows, means.effort)
    signs, good = 1 - 2.0 * found.word, found.p_correct >= _LEAST_CHANCE
    good &= ~(start * signs == -np.inf).any(axis=1)
    app = signs * np.clip(signs * found.app, np.finfo(np.float32).tiny, _LARGEST_LLR)
    batch.adopt(rows[good], found.word[good], np.where(np.isinf(start), 0, app)[good])
    batch.searched[rows[good]] = found.p_correct[good]


def _weigh_as_blocks(batch: Batch, means: Means) -> None:
    """Let the block search say how sure a doubtful frame of a very short code is, if they agree."""
    if batch.nearness.checks <= batch.tuning.weighed_checks and batch.n <= MAX_LENGTH:
        doubtful = batch.converged & np.isnan(batch.searched) & (batch.missing_weight() > _DOUBT)
        if len(rows := np.flatnonzero(doubtful)):
            found = _search(batch, rows, means.effort)
            same = (found.word == batch.out.word[rows]).all(axis=1) & (found.p_correct > 0)
            batch.searched[rows[same]] = found.p_correct[same]


def _search(batch: Batch, rows: Integers, effort: float) -> Any:
    decoder = batch.nearness.block_decoder(round(batch.tuning.block_queries * effort))
    return decoder.decode(batch.received.picked(rows).energy())


def _rescue(batch: Batch, means: Means) -> None:
    """Decode a stuck frame anew with stronger components. Deep fades count as erasures."""
    stuck, received = np.flatnonzero(~batch.converged), batch.received
    sizes = abs(np.nan_to_num(received.start[stuck], posinf=0, neginf=0)).astype(np.float64)
    faded = (sizes.std(axis=1) > _FADED * sizes.mean(axis=1)) & (received.order == 0)
    for rows, kind in (stuck[~faded], received.kind), (stuck[faded], "erasures"):
        if not len(rows):
            continue
        part = received.picked(rows)
        part.kind = kind
        if tried := means.rescue(part):
            batch.spend(rows, tried)
            reached = tried.counts[:, CONVERGED] > 0
            batch.adopt(rows[reached], tried.word[reached], tried.app[reached])


def _move_to_neighbours(batch: Batch, means: Means) -> None:
    batch.survey_all(move=True, effort=means.effort)


def _search_the_doubtful(batch: Batch, means: Means) -> None:
    """Search a product's neighbours again, from as many bits as the frame's risk deserves."""
    if len(batch.nearness.code.axes.lengths):
        tuning, frames, risk = batch.tuning, batch.frames, batch.missing_weight().clip(0, 1)
        seeds = means.effort * np.minimum(tuning.seed_rate * np.sqrt(risk), tuning.most_seeds)
        rows = np.flatnonzero(batch.converged & (seeds >= 2 + 2 * frames.work[:, SEEDS]))
        frames.work[rows, SEEDS], frames.work[rows, WEAK_BITS] = seeds[rows], MOST_WEAK_BITS
        if len(rows):
            batch.survey(no_retries(frames, rows), move=True)


def _rescue_the_doubtful(batch: Batch, means: Means) -> None:
    """List the word of stronger components too. A look-up takes a long burst for several others."""
    if not batch.received.has_bursts:
        return
    doubtful = batch.missing_weight() * means.effort > batch.tuning.burst_doubt
    rows = np.flatnonzero(batch.converged & np.isnan(batch.searched) & doubtful)
    if tried := len(rows) and means.rescue(batch.received.picked(rows)):
        batch.spend(rows, tried)
        reached = np.flatnonzero(tried.counts[:, CONVERGED])
        starts = np.arange(len(reached) + 1)
        batch.survey(
            Retries(rows[reached], starts, tried.word[reached], tried.app[reached]), move=True
        )


def _retry_the_doubtful(batch: Batch, means: Means) -> None:
    retry(batch, means.run, means.effort)


def _any_stuck(batch: Batch, means: Means) -> bool:
    return not batch.converged.all()


def _any_doubt(batch: Batch, means: Means) -> bool:
    return (
        _any_stuck(batch, means)
        or means.effort > 1
        or batch.missing_weight().max(initial=0) > _NO_DOUBT
    )


#: In order, each with a test of whether a batch can have work for it.
STAGES = (
    (_search_as_blocks, _any_stuck),
    (_rescue, _any_stuck),
    (_move_to_neighbours, None),
    (_search_the_doubtful, _any_doubt),
    (_weigh_as_blocks, _any_doubt),
    (_rescue_the_doubtful, _any_doubt),
    (_retry_the_doubtful, _any_doubt),
)
