"""Error rates too low to count."""

import math
import os
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import codes
from _tcsogrand.arguments import as_count
from _tcsogrand.notices import silenced
from iterative import CalibrationWarning
from tcsogrand._channels.base import Channel
from tcsogrand._channels.notation import as_channel
from tcsogrand._decoders import Decoder, as_message_code, counting_budgets
from tcsogrand._modulation.constellation import Modulation
from tcsogrand._runs.counted.simulate import as_link
from tcsogrand._runs.links.earlier import decoder_named
from tcsogrand._runs.links.levels import plan_points
from tcsogrand._runs.links.ranges import Values
from tcsogrand._runs.links.settings import describe, is_same, settings_of
from tcsogrand._runs.rare import driven
from tcsogrand._runs.rare.book import Book
from tcsogrand._runs.rare.curve import Curve
from tcsogrand._runs.rare.failures import Archive
from tcsogrand._runs.rare.pace import Pace
from tcsogrand._runs.rare.replicas import FEWEST_REPLICAS, Work, as_particles, as_work, run_replicas
from tcsogrand._runs.rare.result import EstimateWarning, RareResult
from tcsogrand._runs.rare.trials import Trials
from tcsogrand._runs.workers.pool import Pool, check_workers, open_pool
from tcsogrand._runs.workers.progress import Progress, Step
from tcsogrand._runs.workers.tasks import warm_up

_PARTICLES, _STREAM_PARTICLES = 64, 32
_MOST_POINTS = 200


def simulate_rare(
    code: codes.Code | str,
    channel: Channel | str | Sequence[Channel | str] = "awgn",
    ebn0: Values | None = None,
    *,
    esn0: Values | None = None,
    pre_fec_ber: Values | None = None,
    modulation: Modulation | str | None = None,
    model: Channel | str | None = None,
    interleave: bool = False,
    decoder: Decoder | str | None = None,
    seconds: float | None = None,
    replicas: int | None = None,
    particles: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    failures: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    executor: Executor | Any | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> RareResult:
    """Estimate error rates that are too low to count, by splitting and planting.

    Each replica estimates the whole curve. The result depends on the settings, the seed and the
    number of replicas alone. Each of its `warnings` is also raised as an `EstimateWarning`.

    Args:
        seconds, replicas: the curve ends at the first of these limits, counted over all runs on
            `out`, though not before two replicas. Without either, the limit is 16 replicas.
        particles: the failures that a replica follows: by default 64, and in a stream 32. More
            of them make a long fall less skewed, and a replica longer.
        failures: a folder for failing frames, with the commands that replay them.

    The other arguments are those of `simulate`. A decoder must give the same word for the same
    input.

    >>> result = simulate_rare("ebch(16,11)", ebn0=11, replicas=4)
    >>> f"{result.fer[0]:.0e}", f"{result.union[0]:.0e}"
    ('6e-15', '6e-15')
    """
    for name in {"errors", "frames"} & options.keys():
        raise ValueError(f"an estimate counts no {name}; limit its seconds or its replicas")
    work, workers = as_work(replicas, seconds), check_workers(workers, executor, scheduler)
    link = as_link(as_message_code(code), decoder, options, interleave, as_count(seed, "seed", 0))
    model = None if model is None else as_channel(model)
    levels = {"ebn0": ebn0, "esn0": esn0, "pre-fec-ber": pre_fec_ber}
    plan = plan_points(link.code, channel, levels, model, modulation)
    if len(plan) > _MOST_POINTS:
        raise ValueError(f"an estimated curve has at most {_MOST_POINTS} points; got {len(plan):,}")
    driven.check_driven((first := plan[0][1]).channel)
    plan = [(point, driven.as_flips(condition)) for point, condition in plan]
    path, trials = driven.Path(plan, model), Trials(link, plan[0][1])
    if particles is None:
        particles = _STREAM_PARTICLES if link.is_stream else _PARTICLES
    particles = as_particles(particles, max(trials.shape[0] * trials.shape[1], trials.n))

    with ExitStack() as stack:
        stack.enter_context(counting_budgets())
        stack.enter_context(silenced(CalibrationWarning))  # Its noise is not the usual one.
        display, book = Progress(progress), Book(None if out is None else Path(out), stack)
        if (named := book.earlier_decoder) and not is_same(named, describe(link.decoder)):
            link = replace(link, decoder=decoder_named(named, link, decoder, options))
        book.open(settings_of(link, first, model), particles, link.is_stream, plan)
        if work.share_done(*book.work_done) < 1:
            warm_up(link, first)
            trials, pace = Trials(link, plan[0][1]), Pace(work, book.work_done, display.announce)
            archive = (
                None if failures is None else Archive(Path(failures), trials, plan[0][1], options)
            )
            display.announce("Finding where to start, and the patterns to plant ...")
            early = partial(pace.foresee, workers=workers or FEWEST_REPLICAS, at_least=True)
            curve = Curve(trials, path, particles, archive is not None, early)
            pool = stack.enter_context(
                open_pool(curve, workers, executor, scheduler, display.announce)
            )
            pace.foresee(sum(map(math.prod, curve.phases.values())), pool.workers)
            book.prepare(curve)
            steps = stack.enter_context(closing(_steps(pool, work, book, archive, pace)))
            display.follow("replicas", work.share_done(*book.work_done), steps)
        elif failures is not None:
            warnings.warn(
                f"{out} is finished, so no failures were saved; raise its limits", stacklevel=2
            )
    result = book.result
    if progress:
        print(result, flush=True)
    for warning in result.warnings:
        warnings.warn(warning, EstimateWarning, stacklevel=2)
    return result


def _steps(
    pool: Pool, work: Work, book: Book, archive: Archive | None, pace: Pace
) -> Generator[Step, None, None]:
    replicas = run_replicas(pool, work, pace.watch, book.next_replica, *book.work_done)
    with closing(replicas):
        for replica, seconds in replicas:
            book.add(replica, seconds, archive)
            yield pace.step(*book.work_done, book.next_replica)
