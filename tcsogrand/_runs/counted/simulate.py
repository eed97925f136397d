"""Monte Carlo error rates."""

import logging
import os
import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import codes
from _tcsogrand.arguments import as_count
from siso import BudgetWarning
from siso._contract import budget_advice, work_unit_of
from tcsogrand._channels.base import Channel
from tcsogrand._channels.interleaver import RandomInterleaver
from tcsogrand._channels.notation import as_channel
from tcsogrand._decoders import (
    Decoder,
    as_message_code,
    counting_decoder,
    name_of,
)
from tcsogrand._modulation.constellation import Modulation
from tcsogrand._runs.counted.ledger import Ledger
from tcsogrand._runs.counted.stopping import Limits, advance, as_seconds
from tcsogrand._runs.links.earlier import decoder_named
from tcsogrand._runs.links.levels import plan_points
from tcsogrand._runs.links.link import Link
from tcsogrand._runs.links.ranges import Values
from tcsogrand._runs.links.settings import is_same, settings_of, with_this_release
from tcsogrand._runs.results.point import Point
from tcsogrand._runs.results.result import Result
from tcsogrand._runs.results.table import table_of_counts
from tcsogrand._runs.workers.pool import check_workers, open_pool
from tcsogrand._runs.workers.progress import Progress, Step
from tcsogrand._runs.workers.tasks import warm_up
from tcsogrand._sent_bits import sent_positions

_DEFAULT_ERRORS = 100


def simulate(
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
    errors: int | None = None,
    frames: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    executor: Executor | Any | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> Result:
    """Measure error rates with random messages. The counts depend on the settings and seed alone.

    Args:
        code: a code with an encoder, or its notation.
        channel: the true channel, or its notation. For channels without an Eb/N0, a list of them
            gives one point each.
        ebn0: Eb/N0 in dB at the code's true rate: numbers, or "start:step:stop".
        esn0, pre_fec_ber: the points as Es/N0 in dB, or as error rates before decoding, instead.
        modulation: a `Modulation` or its notation, such as "qam16"; by default BPSK.
        model: the channel that the decoder assumes, if not the true one.
        interleave: send the bits in a random order that `seed` fixes; in a stream, those of each
            period. oFEC gets its own interleaver.
        decoder: a name for `make_decoder`, which also gets `options`, or any object whose
            ``decode(channel)`` takes LLRs (frames, n) or an `Energy` and gives a ``.word``.
            Several threads call it at once unless ``workers=1``.
        errors, frames, seconds: each point ends at the first of these limits, counted over all
            runs on `out`. Without any, the limit is 100 errors. In a stream, a frame is a period
            and an error is a burst.
        seed: a non-negative integer.
        out: a CSV file, saved every few seconds, that a later call continues and extends.
        workers: how many tasks run at once; by default one for each core.
        executor: any `concurrent.futures` executor or a Dask client, in place of local threads.
        scheduler: the address of a Dask scheduler, in place of local threads.
        progress: show a bar on stderr, and print a line for each point.

    Returns:
        The points asked for, and any others that `out` holds.

    >>> result = simulate("ebch(16,11)", "gauss-markov:0.5", [0, 2], errors=20)
    >>> [point.frame_errors for point in result], bool(result.fer[0] > result.fer[1])
    ([20, 20], True)
    """
    limits = _as_limits(errors, frames, seconds)
    workers = check_workers(workers, executor, scheduler)
    link = as_link(as_message_code(code), decoder, options, interleave, as_count(seed, "seed", 0))
    model = None if model is None else as_channel(model)
    levels = {"ebn0": ebn0, "esn0": esn0, "pre-fec-ber": pre_fec_ber}
    plan = plan_points(link.code, channel, levels, model, modulation)

    with ExitStack() as stack:
        ledger = Ledger(None if out is None else Path(out), stack)
        settings, note = settings_of(link, plan[0][1], model), ""
        if (named := ledger.earlier_decoder) and not is_same(named, settings.decoder):
            link = replace(link, decoder=decoder_named(named, link, decoder, options))
            settings = settings_of(link, plan[0][1], model)
            note = (
                f"{out} was begun with {name_of(link.decoder)}, and goes on with it; "
                "a new file gets today's default."
            )
        unit = work_unit_of(link.decoder)
        ledger.begin(settings, unit)
        plan = [(replace(blank, work_unit=unit), condition) for blank, condition in plan]
        display, table = Progress(progress), table_of_counts(settings, [point for point, _ in plan])
        if note:
            (display.announce if progress else logging.getLogger("tcsogrand").warning)(note)
        pool, heading = None, table.heading() + "\n"
        for blank, condition in plan:
            point = ledger.points.get(blank.name, blank)
            if limits.share_done(point) < 1:
                if pool is None:
                    warm_up(link, condition)
                    opened = open_pool(link, workers, executor, scheduler, display.announce)
                    pool = stack.enter_context(opened)
                start = replace(with_this_release(point), esn0_db=blank.esn0_db, axis=blank.axis)
                with closing(advance(start, condition, limits, pool)) as steps:
                    recorded = (_step(ledger.record(step), limits) for step in steps)
                    display.follow(point.name, limits.share_done(point), recorded)
                ledger.save()
            point = ledger.points[point.name]
            if progress:
                print(heading + table.line(point), flush=True)
                heading = ""
            budget = getattr(link.decoder, "max_queries", None)
            if advice := budget_advice(point.exhausted_errors, point.frame_errors, budget):
                warnings.warn(f"at {point.name}, {advice}", BudgetWarning, stacklevel=2)
        return ledger.result


def _step(point: Point, limits: Limits) -> Step:
    counts = f"{point.frame_errors:,} errors in {point.frames:,} frames"
    if point.bursts is not None:
        counts = f"{point.bursts:,} bursts of errors in {point.frames * point.k:.3g} bits"
    return limits.share_done(point), counts


def _as_limits(errors: int | None, frames: int | None, seconds: float | None) -> Limits:
    if errors is None and frames is None and seconds is None:
        errors = _DEFAULT_ERRORS
    return Limits(
        None if errors is None else as_count(errors, "errors"),
        None if frames is None else as_count(frames, "frames"),
        as_seconds(seconds),
    )


def as_link(
    code: codes.Code,
    decoder: Decoder | str | None,
    options: dict[str, Any],
    interleave: bool,
    seed: int,
) -> Link:
    """The link that the arguments of `simulate` ask for."""
    positions, interleaver = sent_positions(code), "none"
    if interleave and isinstance(code, codes.CoupledCode) and code == codes.ofec():
        interleaver = "ofec"
    elif interleave:
        sent = np.arange(code.n) if positions is None else positions
        positions, interleaver = RandomInterleaver(len(sent), seed=seed).interleave(sent), "random"
    return Link(code, counting_decoder(code, decoder, options), positions, seed, interleaver)
