"""Independent replicas of an estimate: running them, and the interval that their spread gives."""

import hashlib
import math
import threading
from collections import deque
from collections.abc import Generator
from concurrent.futures import CancelledError, Future, wait
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.arguments import as_count
from tcsogrand._runs.counted.stopping import TICK_SECONDS, as_seconds
from tcsogrand._runs.rare.splitting import Particles, Test
from tcsogrand._runs.workers.pool import Pool

_DEFAULT_REPLICAS = 16
FEWEST_REPLICAS = 2  # One alone has no interval, so a time limit waits for these.
_FEWEST_PARTICLES, _MOST_PARTICLES = 16, 1 << 20
_MOST_BYTES, _COPIES = 4 << 30, 12  # of one replica, and of each particle's noise in it
# Independent copies have a kinship of 0, and those that never moved one of 1.
_STUCK_KINSHIP, _FEWEST_PAIRS = 0.6, 20
# Splitting starts near this rate, and a step loses that factor. After 8 steps on a graph, a short
# run was 3.7 times too low and 16 replicas 1.6 times, so a mean needs a replica for each step.
_FIRST_RATE, _STEP_FACTOR = 0.03, 4
_LEAST_SPREAD = 0.02  # A replica is made of counts, so a few can be equal by chance.


class Work(NamedTuple):
    """A run ends at the first of these that it reaches. None turns a limit off."""

    replicas: int | None
    seconds: float | None

    def share_done(self, replicas: float, seconds: float) -> float:
        by_time = min(seconds / (self.seconds or math.inf), replicas / FEWEST_REPLICAS)
        return max(replicas / (self.replicas or math.inf), by_time)


def as_work(replicas: int | None, seconds: float | None) -> Work:
    if replicas is None and seconds is None:
        replicas = _DEFAULT_REPLICAS
    wanted = None if replicas is None else as_count(replicas, "replicas", FEWEST_REPLICAS)
    return Work(wanted, as_seconds(seconds))


def as_particles(particles: int, size: int) -> int:
    """Refuse a replica that would not fit in memory, if a particle has `size` values of noise."""
    count = as_count(particles, "particles", _FEWEST_PARTICLES, _MOST_PARTICLES)
    if (needed := 4 * _COPIES * size * count) > _MOST_BYTES:
        fits = count * _MOST_BYTES // needed
        advice = f"give at most {fits}" if fits >= _FEWEST_PARTICLES else "the job is too large"
        raise ValueError(
            f"{count:,} particles of {size:,} noise values take {needed / 2**30:.1f} GB a worker, "
            f"above the limit of {_MOST_BYTES >> 30}; {advice}"
        )
    return count


def generator(seed: int, *purpose: object) -> np.random.Generator:
    key = "/".join(map(str, ["rare", seed, *purpose])).encode()
    return np.random.default_rng(int.from_bytes(hashlib.sha256(key).digest()))


def unless_cancelled(test: Any, cancelled: threading.Event | None) -> Test:
    """A test that ends its replica once nobody waits for it."""

    def guarded(particles: Particles, level: Any) -> Any:
        if cancelled is not None and cancelled.is_set():
            raise CancelledError
        return test(particles, level)

    return guarded


def run_replicas(
    pool: Pool,
    work: Work,
    cancelled: threading.Event,
    number: int,
    done: int = 0,
    seconds: float = 0.0,
) -> Generator[tuple[Any, float], None, None]:
    """Run replicas from that `number` on, in addition to the work that is `done`.

    They are given the event `cancelled`, which is set when the run ends.

    A few times a second it yields the next replica in order or None, and the time since the last.
    As in `advance`, the clock of workers elsewhere moves only when a replica comes back.
    """
    pending: deque[Future[tuple[Any, float]]] = deque()
    last = perf_counter()
    try:
        while work.share_done(done, seconds) < 1:
            while len(pending) < min(2 * pool.workers, (work.replicas or math.inf) - done):
                pending.append(pool.submit_replica(number, cancelled))
                number += 1
            ready = bool(wait([pending[0]], TICK_SECONDS).done)
            replica, worked = pending.popleft().result() if ready else (None, 0.0)
            pool.note(answered=ready)
            passed = 0.0
            if ready or pool.is_local:
                passed, last = perf_counter() - last, perf_counter()
                passed = passed if pool.is_local else min(passed, worked)
            done, seconds = done + ready, seconds + passed
            yield replica, passed
    finally:
        cancelled.set()
        for future in pending:
            future.cancel()


def with_value(mean: float, deviation: float, count: int, value: float) -> tuple[float, float]:
    """The mean and the standard deviation of `count` values, after one more."""
    if not count:
        return value, 0.0
    kept, added = deviation * math.sqrt((count - 1) / count), (value - mean) / math.sqrt(count + 1)
    return mean + (value - mean) / (count + 1), math.hypot(kept, added)


def interval(mean: float, deviation: float, count: int) -> tuple[float, float]:
    """The 95% interval of a mean of replicas: Student's, on the logarithm since they are skewed."""
    from scipy.special import stdtrit

    if count < FEWEST_REPLICAS or not mean:
        return 0.0, math.nan
    spread = max(deviation / mean, _LEAST_SPREAD)
    factor = math.exp(stdtrit(count - 1, 0.975) * spread / math.sqrt(count))
    return mean / factor, min(mean * factor, 1.0)


def is_stuck(apart: float, apart_by_chance: float) -> bool:
    """Whether the copies of a particle still shared their fate after all their moves."""
    return apart_by_chance >= _FEWEST_PAIRS and apart < (1 - _STUCK_KINSHIP) * apart_by_chance


def are_few(mean: float, count: int) -> bool:
    """Whether these are too few replicas for a fall to this rate, which skews them."""
    return 0 < mean < _FIRST_RATE * _STEP_FACTOR**-count


def is_lopsided(mean: float, deviation: float, count: int) -> bool:
    """Whether a mean is worth fewer than three replicas of equal weight, or half of very few."""
    spread = (deviation / mean) ** 2 * (count - 1) / count if mean else 0.0
    return count / (1 + spread) < min(3, count / 2 + 0.5)
