"""Monte Carlo error rates."""

import os
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

import codes
from _tcsogrand.arguments import as_count, as_number
from tcsogrand._channels.base import Channel
from tcsogrand._channels.interleaver import RandomInterleaver
from tcsogrand._channels.notation import as_channel
from tcsogrand._csv_files import check_csv_name
from tcsogrand._decoders import Decoder, as_decoder, as_message_code
from tcsogrand._runs.frames import Link, run_chunk
from tcsogrand._runs.levels import plan_points
from tcsogrand._runs.lock import exclusive
from tcsogrand._runs.point import Point, Settings
from tcsogrand._runs.pool import open_pool
from tcsogrand._runs.progress import Progress
from tcsogrand._runs.result import Result, in_order
from tcsogrand._runs.result_file import load_result, save_result
from tcsogrand._runs.settings import check_same, settings_of, with_this_release
from tcsogrand._runs.stopping import Limits, advance
from tcsogrand._runs.table import Table
from tcsogrand._sent_bits import sent_positions

_DEFAULT_ERRORS = 100
_SAVE_SECONDS = 2


def simulate(
    code: codes.Code | str,
    channel: Channel | str | Sequence[Channel | str] = "awgn",
    ebn0: str | float | Iterable[float] | None = None,
    *,
    model: Channel | str | None = None,
    interleave: bool = False,
    decoder: Decoder | str | None = None,
    errors: int | None = None,
    frames: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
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
        model: the channel that the decoder assumes, if not the true one.
        interleave: send the bits in a random order that `seed` fixes.
        decoder: a name for `make_decoder`, which also gets `options`, or any object whose
            ``decode(channel)`` takes LLRs (frames, n) or an `Energy` and gives a ``.word``.
            Several threads call it at once unless ``workers=1``.
        errors, frames, seconds: each point ends at the first of these limits, counted over all
            runs on `out`. Without any, the limit is 100 frame errors.
        seed: a non-negative integer.
        out: a CSV file, saved every few seconds, that a later call continues and extends.
        workers: how many tasks run at once; by default one for each core.
        executor: any `concurrent.futures` executor, in place of local threads.
        scheduler: the address of a Dask scheduler, in place of local threads.
        progress: show a bar on stderr, and print a line for each point.

    Returns:
        The points asked for, and any others that `out` holds.

    >>> result = simulate("ebch(16,11)", "gauss-markov:0.5", [0, 2], errors=20)
    >>> [point.frame_errors for point in result], bool(result.fer[0] > result.fer[1])
    ([20, 20], True)
    """
    limits = _as_limits(errors, frames, seconds)
    workers = None if workers is None else as_count(workers, "workers", most=100_000)
    if executor is not None and scheduler is not None:
        raise ValueError("give an executor or a scheduler, not both")
    if executor is not None and not hasattr(executor, "submit"):
        raise ValueError(f"executor must be a concurrent.futures executor; got {executor!r:.60}")
    link = _as_link(as_message_code(code), decoder, options, interleave, as_count(seed, "seed", 0))
    model = None if model is None else as_channel(model)
    plan = plan_points(link.code, channel, ebn0, model)
    settings = settings_of(link, plan[0][1], model, interleave)
    display = Progress(Table(settings, tuple(point for point, _ in plan)), limits, progress)

    with ExitStack() as stack:
        ledger = _Ledger(settings, None if out is None else Path(out), stack)
        pool = None
        for blank, condition in plan:
            point = ledger.points.get(blank.name, blank)
            if limits.share_done(point) < 1:
                if pool is None:
                    # One frame shows up bad settings, and keeps compilation off the clock.
                    run_chunk(link, condition, range(1))
                    opened = open_pool(link, workers, executor, scheduler, display.announce)
                    pool = stack.enter_context(opened)
                with closing(advance(with_this_release(point), condition, limits, pool)) as steps:
                    for step in display.follow(point, steps):
                        ledger.record(step)
                ledger.save()
            display.finish(ledger.points[point.name])
        return ledger.result


class _Ledger:
    """The points so far, and the file that holds them for as long as `stack` is open."""

    def __init__(self, settings: Settings, path: Path | None, stack: ExitStack) -> None:
        self.points: dict[str, Point] = {}
        self._settings, self._path = settings, path
        self._changed, self._saved_at = False, monotonic()
        if path is None:
            return
        check_csv_name(path)
        if path.exists() and not path.is_file():
            raise ValueError(f"{path} is not a file; name a CSV file for the results")
        stack.enter_context(exclusive(path))
        if path.exists() and path.stat().st_size:
            stored = load_result(path)
            check_same(path, stored.settings, settings)
            self.points = {point.name: point for point in stored}
        stack.callback(self.save)

    @property
    def result(self) -> Result:
        return Result(self._settings, in_order(self.points.values()))

    def record(self, point: Point) -> None:
        if point.frames:
            self.points[point.name], self._changed = point, True
        if monotonic() - self._saved_at > _SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        if self._path is not None and self._changed:
            save_result(self.result, self._path)
            self._changed, self._saved_at = False, monotonic()


def _as_limits(errors: int | None, frames: int | None, seconds: float | None) -> Limits:
    if errors is None and frames is None and seconds is None:
        errors = _DEFAULT_ERRORS
    if seconds is not None and not as_number(seconds, "the time limit") > 0:
        raise ValueError(f"the time limit must be a positive number of seconds; got {seconds}")
    return Limits(
        None if errors is None else as_count(errors, "errors"),
        None if frames is None else as_count(frames, "frames"),
        seconds,
    )


def _as_link(
    code: codes.Code,
    decoder: Decoder | str | None,
    options: dict[str, Any],
    interleave: bool,
    seed: int,
) -> Link:
    positions = sent_positions(code)
    if interleave:
        sent = np.arange(code.n) if positions is None else positions
        positions = RandomInterleaver(len(sent), seed=seed).interleave(sent)
    return Link(code, as_decoder(code, decoder, options), positions, seed)
