"""How long a replica will take, and how far it has got.

A replica is a list of phases, each of some frames at some seconds a frame. The seconds are timed on
a few frames before the run. They decide only what is shown, and never a result.
"""

import math
import threading
from collections.abc import Callable
from time import perf_counter

from _tcsogrand.threads import serial
from tcsogrand._runs.rare.replicas import FEWEST_REPLICAS, Work
from tcsogrand._runs.rare.splitting import Particles, Test, take
from tcsogrand._runs.rare.start import STEP_SHARE, Start, log_waterfall
from tcsogrand._runs.workers.progress import Step

#: For each phase, by its kind and level, its frames, and the seconds of one.
Phases = dict[tuple[str, float], tuple[float, float]]

TESTS_A_STEP = 9  # of each particle: its moves, two tries of the step, and the step back
_TIMED_BITS = 1 << 19  # of the noise of the frames that are timed, or one frame
_LONG_SECONDS = 10  # A replica that takes less gets no forecast, unless it overruns.
_UNITS = ("h", 3600), ("min", 60)


def seconds_a_frame(test: Test, particles: Particles, level: float) -> float:
    """On one thread. The frames are decoded twice, since the first time may compile a kernel."""
    some = take(particles, slice(max(_TIMED_BITS // particles["noise"].shape[1], 1)))
    times = []
    with serial():
        for _ in range(2):
            began = perf_counter()
            test(some, level)
            times.append(perf_counter() - began)
    return min(times) / max(len(some["noise"]), 1)


def steps_left(start: Start, level: float, rate: float, last: float, lowest: float) -> float:
    """From a `rate` at a `level` to the `last` level or the `lowest` rate."""
    end = log_waterfall(start, last, (level, rate) if level > start.level else None)
    return max((max(end, math.log(lowest)) - math.log(rate)) / math.log(STEP_SHARE), 0)


class Watch(threading.Event):
    """Set to cancel the replicas of this process. They note here what share of each is done."""

    def __init__(self) -> None:
        super().__init__()
        self.shares: dict[int, float] = {}


class Odometer:
    """The frames of one replica so far. Their pace so far is that of all phases of their kind."""

    def __init__(self, phases: Phases, number: int, watch: threading.Event | None) -> None:
        self._left, self._began = dict(phases), perf_counter()
        self._number, self._shares = number, watch.shares if isinstance(watch, Watch) else {}
        self._paces: dict[str, float] = {}

    def begin(self, kind: str, level: float = 0) -> None:
        """The phase before it is over, whatever was planned."""
        self._kind, self._ahead = kind, self._left.pop((kind, level))[0]
        self._frames, self._since = 0, perf_counter()

    def expect(self, frames: float) -> None:
        """Revise how many frames are left in this phase."""
        self._ahead = frames

    def add(self, frames: int) -> None:
        self._frames, self._ahead = self._frames + frames, max(self._ahead - frames, 0)
        now = perf_counter()
        self._paces[self._kind] = pace = (now - self._since) / self._frames
        later = (count * self._paces.get(key[0], x) for key, (count, x) in self._left.items())
        done, ahead = now - self._began, self._ahead * pace + sum(later)
        self._shares[self._number] = done / (done + ahead or 1)


class Pace:
    """What a run says about its time."""

    def __init__(
        self, work: Work, done: tuple[int, float], announce: Callable[[str], None]
    ) -> None:
        self._work, self._done, self._announce = work, done, announce
        self._began_at, self.watch = work.share_done(*done), Watch()

    def foresee(self, seconds: float, workers: int, *, at_least: bool = False) -> None:
        """Say how long a replica takes if that is long, and whether two will overrun the limit."""
        (done, spent), limit = self._done, self._work.seconds
        needed = seconds * math.ceil(max(FEWEST_REPLICAS - done, 0) / workers)
        how = "at least" if at_least else "about"
        if limit is not None and needed and spent + needed > limit:
            self._announce(
                f"An interval needs two replicas. They will take {how} {duration(needed)}, so the "
                f"run will overrun its limit of {duration(limit)}."
            )
        elif seconds > _LONG_SECONDS and not at_least:
            self._announce(f"A replica will take about {duration(seconds)}.")

    def step(self, done: int, spent: float, number: int) -> Step:
        """With replicas under way from that `number` on."""
        work, shares = self._work, self.watch.shares
        wanted = FEWEST_REPLICAS if work.seconds and done < FEWEST_REPLICAS else work.replicas or 0
        begun = sum(x for at, x in shares.copy().items() if 0 <= at - number < wanted - done)
        share, words = work.share_done(done + begun, spent), f"{done} done"
        if 0 < shares.get(number, 0) < 1:
            words += f", the next at {shares[number]:.0%}"
        if self._began_at < share < 1:
            left = (spent - self._done[1]) * (1 - share) / (share - self._began_at)
            words += f", about {duration(left)} left"
        return share, words


def duration(seconds: float) -> str:
    for unit, size in _UNITS:
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"
