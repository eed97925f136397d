"""Splitting for any function of standard normal noise."""

import math
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from _tcsogrand.arguments import Reals, as_count
from tcsogrand._runs.links.ranges import Values, as_values
from tcsogrand._runs.rare.point import DOUBTS
from tcsogrand._runs.rare.replicas import (
    are_few,
    as_particles,
    as_work,
    generator,
    interval,
    is_lopsided,
    is_stuck,
    run_replicas,
    unless_cancelled,
)
from tcsogrand._runs.rare.result import EstimateWarning
from tcsogrand._runs.rare.splitting import Particles, Splitter, count_failures
from tcsogrand._runs.rare.start import NeverCommonError, find_start
from tcsogrand._runs.workers.pool import check_workers, open_pool

_START_SHARE = 0.1
_BATCH_VALUES = 1 << 20


@dataclass(frozen=True, eq=False)
class RareEvent:
    """The estimates of `rare_event`, with a value for each of the `levels` in their order.

    Attributes:
        probability: the mean of the replicas; 0 where none of them got that far.
        low, high: its 95% interval, from their spread.
        replicas: how many there were.
        warnings: what speaks against the estimates.
    """

    levels: Reals
    probability: Reals
    low: Reals
    high: Reals
    replicas: int
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        rows = zip(self.levels, self.probability, self.low, self.high, strict=True)
        lines = (
            f"{x:10.6g} {p:9.2e}  {low:.1e} to {high:.1e}"
            if p
            else f"{x:10.6g}  no failure was met"
            for x, p, low, high in rows
        )
        return "\n".join([f"{'level':>10} {'estimate':>9}  95% interval", *lines])


def rare_event(
    fails: Callable[[Any, float], Any],
    shape: int | Sequence[int],
    levels: Values,
    *,
    seconds: float | None = None,
    replicas: int | None = None,
    particles: int = 128,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | Any | None = None,
    scheduler: str | None = None,
) -> RareEvent:
    """The probability that `fails` holds for standard normal noise, at each level, by splitting.

    It follows the kinds of failure that occur where failure is common. A kind that is rare there
    and prevails later is missed, and the estimate is then too low.

    Args:
        fails: ``fails(z, level)`` takes noise (count, *shape) and gives a bool for each of the
            count. It must depend on nothing else: make random bits from the signs of more noise.
            Several threads call it at once unless ``workers=1``.
        shape: of the noise of one trial.
        levels: from where failure is commonest to where it is rarest, rising or falling. If it is
            rare at the first too, `fails` also gets levels before that. Beyond a single level,
            failure is taken to be rarer.
        seconds, replicas, particles, seed, workers, executor, scheduler: as in `simulate_rare`.

    >>> result = rare_event(lambda z, level: z.sum(axis=1) > 3 * level, 9, [2, 5])
    >>> bool(result.low[1] < 2.87e-7 < result.high[1])  # Q(5)
    True
    """
    if not callable(fails):
        raise ValueError(f"fails must be a function of the noise and a level; got {fails!r:.60}")
    sizes = tuple(as_count(x, "shape") for x in (shape if isinstance(shape, Sequence) else [shape]))
    given = np.array(as_values(levels, "levels"))
    sign = -1 if given[-1] < given[0] else 1
    if (np.diff(sign * given) <= 0).any():
        raise ValueError("levels must rise or fall throughout, from where failure is commonest")
    work, workers = as_work(replicas, seconds), check_workers(workers, executor, scheduler)
    count = as_particles(particles, 2 * math.prod(sizes))
    job = _Event(fails, sizes, sign, (sign * given).tolist(), count, as_count(seed, "seed", 0))
    with (
        open_pool(job, workers, executor, scheduler, lambda _: None) as pool,
        closing(run_replicas(pool, work, threading.Event(), 0)) as steps,
    ):
        found = np.array([replica for replica, _ in steps if replica is not None])
    result = _summary(given, found)
    for warning in result.warnings:
        warnings.warn(warning, EstimateWarning, stacklevel=2)
    return result


def _summary(levels: Reals, found: Reals) -> RareEvent:
    """`found` has for each replica and level the probability, and the two counts of copies."""
    means, doubts, ends = found[..., 0].mean(axis=0), dict[str, list[float]](), []
    deviations = means * (found[..., 0] / np.where(means, means, 1)).std(axis=0, ddof=1)
    for level, mean, deviation, sums in zip(
        levels, means, deviations, found.sum(axis=0), strict=True
    ):
        ends.append(interval(mean, deviation, len(found)))
        for doubt, holds in [
            ("none", not mean),
            ("mixing", is_stuck(*sums[1:])),
            ("spread", is_lopsided(mean, deviation, len(found))),
            ("few", are_few(mean, len(found))),
        ]:
            if holds:
                doubts.setdefault(doubt, []).append(level)
    texts = (
        f"at {', '.join(f'{x:g}' for x in where)} {DOUBTS[doubt].replace('--', '')}"
        for doubt, where in doubts.items()
    )
    low, high = np.transpose(ends)
    return RareEvent(levels, means, low, high, len(found), tuple(texts))


class _Event:
    """What all replicas share. Its `levels` rise: they are the user's times `sign`."""

    def __init__(
        self,
        fails: Any,
        shape: tuple[int, ...],
        sign: int,
        levels: list[float],
        count: int,
        seed: int,
    ) -> None:
        self._fails, self._shape, self._sign, self._levels = fails, shape, sign, levels
        self._count, self._seed = count, seed
        unit = (levels[-1] - levels[0] or abs(levels[0]) or 1) / 8
        draw, ends = partial(self._fresh, rng=generator(seed, "start")), (levels[0], levels[-1])
        try:
            self._start = find_start(
                self._test, draw, ends, unit, _START_SHARE, 8 * count
            )._replace(failing={})
        except NeverCommonError:
            raise ValueError(
                f"fails is seldom true at {sign * levels[0]:g}, and at any level before it; begin "
                "the levels where about one trial in ten fails"
            ) from None

    def __call__(self, number: int, cancelled: threading.Event | None = None) -> Reals:
        rng, start = generator(self._seed, number), self._start
        test, draws = unless_cancelled(self._test, cancelled), math.ceil(self._count / start.share)
        stops = [level for level in self._levels if level > start.level]
        stages = [
            count_failures(test, self._fresh(draws, rng), level, self._count)
            for level in [*self._levels[: len(self._levels) - len(stops)], start.level]
        ]
        found = np.zeros((len(self._levels), 3))
        later = Splitter(test, self._count, rng).follow(stages[-1], stops, start.step)
        for stage in chain(stages, later):
            if stage.level in self._levels:
                found[self._levels.index(stage.level)] = stage.probability, *stage[-2:]
        return found

    def _fresh(self, count: int, rng: np.random.Generator) -> Iterator[Particles]:
        size = math.prod(self._shape)
        step = max(_BATCH_VALUES // size, 1)
        for first in range(0, count, step):
            yield {"noise": rng.standard_normal((min(step, count - first), size))}

    def _test(self, particles: Particles, level: float) -> Reals:
        noise = particles["noise"].reshape(-1, *self._shape).copy()  # It may write to it.
        answer = np.asarray(self._fails(noise, self._sign * level))
        if answer.shape != (len(noise),) or answer.dtype != np.bool_:
            raise ValueError(
                f"fails must give a bool for each of the {len(noise)} trials on the first axis of "
                f"its noise; got {answer.dtype} of shape {answer.shape}"
            )
        return answer[:, None].astype(float)
