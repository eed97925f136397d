"""One replica of a whole curve: counting where that is cheap, and then splitting and planting."""

import math
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import codes
from _tcsogrand.arguments import Reals
from _tcsogrand.bits import Bits
from iterative import IterativeDecoder
from tcsogrand._runs.links.link import Condition, Tally
from tcsogrand._runs.rare.driven import Path
from tcsogrand._runs.rare.failures import Failure, Reservoir
from tcsogrand._runs.rare.pace import TESTS_A_STEP, Odometer, Phases, seconds_a_frame, steps_left
from tcsogrand._runs.rare.pairs import Confusion
from tcsogrand._runs.rare.patterns import Traps
from tcsogrand._runs.rare.planting import Planting, planted_frames
from tcsogrand._runs.rare.replicas import generator, unless_cancelled
from tcsogrand._runs.rare.splitting import Particles, Splitter, Stage, count_failures, take
from tcsogrand._runs.rare.start import STEP_SHARE, NeverCommonError, find_start, log_waterfall
from tcsogrand._runs.rare.trapping import trapping_patterns
from tcsogrand._runs.rare.trials import BITS, FRAMES, WEIGHT, Decoded, Trials
from tcsogrand._runs.rare.union import least_rate, union_of, union_words
from tcsogrand._runs.rare.words import Words
from tcsogrand._runs.workers.tasks import count_frames

# Splitting starts where this share fails. A frame that fails takes about ten times as long as one
# that does not, which favours counting; the pieces of a stream all take equally long.
_FRAME_SHARE, _PIECE_SHARE = 0.03, 0.25
_PILOT_FAILURES = 0.5  # for each particle of a replica
_CHECK_STEPS, _CHECK_ERRORS = 1.6, 6  # how far from the start, and the errors a replica counts
# Splitting ends once it has lost ground to the planted part for some steps, and is negligible.
# Under a known floor it is enough to be small, and on course to be negligible at the next point.
_NEGLIGIBLE, _SMALL, _FALLING_STEPS = 3e-3, 0.1, 3
# Where pairs of words differ in how easily they are confused, planting draws those that the
# model confuses, and another decoder may fail on others. So if this share of the failures at
# the start is on lightest words, splitting also follows those over so many nats behind.
_WORD_SHARE, _LIKELY = 0.15, 2.0
# A heavier word is planted if it comes within so many nats of the likeliest of the lightest.
_HEAVIER_MARGIN = 15.0
# Polishing retries a frame that lies between two words, so in ebch(256,239)^2 planting one level
# takes minutes. In frames of this many bits, where the union term is that far below the waterfall,
# planting gets only a share of its frames.
_LONG_FRAME, _FAR_BELOW, _SPARING = 1 << 14, 1e-4, 1 / 16
_LOWEST_RATE = 1e-30
_EXACT_WEIGHTS = 64  # Heavier errors are rounded down to a power of two.


@dataclass
class Reading:
    """What one replica finds at one level. `bits` and `weights` are summed like the parts."""

    parts: Counter[str] = field(default_factory=Counter)
    bits: float = 0.0
    planted_norm: float = 0.0  # the root of the sum of the squares of what each pair has added
    weights: Counter[int] = field(default_factory=Counter)
    apart: float = 0.0
    apart_by_chance: float = 0.0
    failures: list[Failure] = field(default_factory=list)


class Replica(NamedTuple):
    readings: dict[float, Reading]
    tally: Tally | None  # at the level of the check, as `simulate` would count


class Curve:
    """What all replicas of a run share. Calling it with a number runs that replica."""

    def __init__(
        self,
        trials: Trials,
        path: Path,
        particles: int,
        saves: bool,
        foresee: Callable[[float], None],
    ) -> None:
        """`foresee` is told early how many seconds a replica will take at least."""
        self.trials, self.path, self.particles, self.saves = trials, path, particles, saves
        link, ends = trials.link, (path.levels[0], path.levels[-1])
        share = _PIECE_SHARE if link.is_stream else _FRAME_SHARE
        draw = partial(trials.fresh, rng=generator(link.seed, "start"))
        size = round(_PILOT_FAILURES * particles / share)
        is_timed = False

        def timed(frames: Particles, level: float) -> Reals:
            nonlocal is_timed
            outcome = self._any_failure(frames, level)
            if outcome.any() and not is_timed:
                is_timed, failing = True, take(frames, outcome[:, FRAMES] > 0)
                seconds = particles * seconds_a_frame(self._any_failure, failing, level)
                foresee(seconds * (1 + TESTS_A_STEP * (level < ends[1])))
            return outcome

        try:
            self.start = find_start(timed, draw, ends, path.unit, share, size)
        except NeverCommonError:
            raise ValueError(
                f"{link.code} hardly fails at any noise level of this channel, so splitting has "
                "nowhere to start; add a noisier point"
            ) from None
        #: The level at which estimate and count are compared, if any point lies beyond it.
        self.check = round(self.start.level + _CHECK_STEPS * self.start.step, 4)
        self.stops = sorted(
            x for x in {*path.levels, self.check} if self.start.level < x <= ends[1]
        )
        self._unions: dict[float, float] = {}
        self.words = self._in_union = self.traps = None
        with suppress(ValueError):  # The code is not linear, or too long to search.
            self.words = Words(lightest := codes.lightest_words(link.code), trials)
        deepest = Confusion(trials, path.at(ends[1]))
        if self.words:
            self.words.add_heavier(deepest.log_chances, _HEAVIER_MARGIN)
            self._in_union = union_words(lightest, trials) if lightest.settled else None
        self._graph = _graph_of(link.code, link.decoder)
        if self.stops and self._graph is not None:
            self.traps = Traps(*trapping_patterns(self._graph), trials.n)
        self._only_likely = False
        self._knows_boundary = deepest.knows_boundary
        self._follows_model = deepest.model != path.at(ends[1]).channel
        if self.stops and self.words and deepest.is_gaussian and not trials.is_uniform:
            failing = self.start.failing
            unowned = self.outcomes(failing, path.at(self.start.level), "nobody")[:, FRAMES] > 0
            self._only_likely = bool(np.mean(unowned) <= 1 - _WORD_SHARE)
        self.phases = self._plan(is_gaussian=deepest.is_gaussian)
        self.start = self.start._replace(failing={})

    def _plan(self, *, is_gaussian: bool) -> Phases:
        start, size, last = self.start, self.particles, self.path.levels[-1]
        frames = next(self.trials.fresh(size, generator(0, "timing")))
        noisy = seconds_a_frame(self._any_failure, frames, start.level)
        failing = seconds_a_frame(self._any_failure, start.failing, start.level)
        counted = math.ceil(size / start.share)
        phases: Phases = {
            ("count", x): (counted, noisy) for x in self.path.levels if x not in self.stops
        }
        for_each = planted_frames(self.trials, is_gaussian=is_gaussian)
        for kind, level in product(filter(None, (self.words, self.traps)), self.stops):
            planted = self.planted_size(level) * for_each
            phases[type(kind).__name__, level] = planted, (noisy + failing) / 2
        if self.stops:
            lowest = max(_LOWEST_RATE, _NEGLIGIBLE * self.union(last))
            steps = steps_left(start, start.level, start.share, last, lowest)
            phases["start", 0] = counted, noisy
            phases["split", 0] = steps * TESTS_A_STEP * size, (noisy + failing) / 2
        if self.check in self.stops:
            phases["check", 0] = self.check_frames / self.trials.periods, noisy
        return phases

    def planted_size(self, level: float) -> int:
        """The particles that planting gets at a level."""
        is_long = self.trials.n >= _LONG_FRAME and self.floor == "known"
        if is_long and self.union(level) < _FAR_BELOW * math.exp(log_waterfall(self.start, level)):
            return math.ceil(_SPARING * self.particles)
        return self.particles

    @property
    def check_frames(self) -> int:
        """How many frames a replica counts for the check: whole chunks of `simulate`."""
        rate = STEP_SHARE**_CHECK_STEPS * self.start.share / len(self.trials.counted)
        chunk = len(self.trials.link.chunk_around(1 << 30))
        return chunk * math.ceil(_CHECK_ERRORS / rate / chunk)

    @property
    def floor(self) -> str:
        """How well the floor is known, as `RarePoint.floor` says it."""
        if self._graph is not None:
            return "search"
        if not (self.words and self.words.is_settled and self._knows_boundary):
            return "unknown"
        if self.words.may_miss:
            return "unknown"
        return "memory" if self.trials.has_memory else "known"

    def union(self, level: float) -> float:
        """The union term, or NaN."""
        if self._in_union and level not in self._unions:
            self._unions[level] = union_of(self._in_union, self.trials, self.path.at(level))[0]
        return self._unions.get(level, math.nan)

    def least(self, level: float) -> float:
        """The bound from the likeliest word that was found, or 0."""
        words = None if self.trials.link.is_stream else self.words
        return least_rate(words, self.trials, self.path.at(level)) if words else 0.0

    def __call__(self, number: int, cancelled: threading.Event | None = None) -> Replica:
        return _Run(self, number, cancelled).run()

    def _any_failure(self, particles: Particles, level: float) -> Reals:
        return self.outcomes(particles, self.path.at(level), None)

    def outcomes(self, particles: Particles, condition: Condition, owner: str | None) -> Reals:
        """Of the failures that "nobody" owns, or the "planted" pattern, or with None of all."""
        words, noise = particles["word"], particles["noise"]
        outcome = np.zeros((len(words), 3))
        for part in self.trials.batches(len(words)):
            decoded = self.trials.decode(words[part], noise[part], condition)
            rows, counts = decoded.rows + part.start, np.ones(len(decoded.rows), np.bool_)
            if owner and len(rows):
                wanted = particles["pattern"][rows] if owner != "nobody" else 0
                kinds, patterns = self._owners(decoded, condition)
                counts = (kinds == owner) & (patterns == wanted).all(axis=1)
            outcome[rows[counts]] = decoded.outcome[counts]
        return outcome

    def _owners(self, decoded: Decoded, condition: Condition) -> tuple[NDArray[np.str_], Bits]:
        patterns = self.words.owners(decoded.errors) if self.words else 0 * decoded.errors
        if self._only_likely and (owned := patterns.any(axis=1)).any():
            pair = self.trials.sent(
                decoded.sent[owned] ^ np.stack([0 * patterns, patterns])[:, owned]
            )
            judge = condition.model if self._follows_model else condition.channel
            sent, rival = judge.log_likelihood(decoded.received[owned], pair)
            patterns[np.flatnonzero(owned)[sent - rival > _LIKELY]] = 0
        kinds = np.where(patterns.any(axis=1), "Words", "nobody")
        if self.traps and (left := kinds == "nobody").any():
            llr = self.trials.evidence(condition.model, decoded.received[left], as_llr=True)
            patterns[left] = self.traps.owners(llr, decoded.sent[left])
            kinds[left & patterns.any(axis=1)] = "Traps"
        return kinds, patterns


def _graph_of(code: codes.Code, decoder: Any) -> codes.TannerCode | None:
    """The graph that messages may pass on. A product's floor is that of its lightest words."""
    graph = decoder.code if isinstance(decoder, IterativeDecoder) else code
    is_ours = type(decoder).__module__.partition(".")[0] == "siso"
    if is_ours or not isinstance(graph, codes.TannerCode) or isinstance(graph, codes.ProductCode):
        return None
    return graph if graph.checks else None


class _Run:
    """A replica in the making."""

    def __init__(self, curve: Curve, number: int, cancelled: threading.Event | None) -> None:
        self._curve, self._trials, self._number = curve, curve.trials, number
        self._cancelled, self._odometer = cancelled, Odometer(curve.phases, number, cancelled)
        self._random = partial(generator, curve.trials.link.seed, number)
        self._readings = {level: Reading() for level in {*curve.path.levels, *curve.stops}}
        self._kept = {level: Reservoir(self._random("kept", level)) for level in curve.path.levels}

    def run(self) -> Replica:
        curve = self._curve
        for level in self._readings.keys() - set(curve.stops):
            self._odometer.begin("count", level)
            self._note("counted", self._count(level, None, self._random("count", level)))
        for level in curve.stops:
            if curve.words:
                self._plant(curve.words, level)
            if curve.traps:
                self._plant(curve.traps, level)
        if curve.stops:
            self._split()
        for level, kept in self._kept.items():
            self._readings[level].failures = kept.failures(self._trials, curve.path.at(level))
        return Replica(self._readings, self._check() if curve.check in curve.stops else None)

    def _test(self, owner: str | None) -> Any:
        def test(particles: Particles, level: float) -> Reals:
            outcome = self._curve.outcomes(particles, self._curve.path.at(level), owner)
            self._odometer.add(len(outcome))
            return outcome

        return unless_cancelled(test, self._cancelled)

    def _count(self, level: float, owner: str | None, rng: np.random.Generator) -> Stage:
        size = self._curve.particles
        batches = self._trials.fresh(math.ceil(size / self._curve.start.share), rng)
        return count_failures(self._test(owner), batches, level, size)

    def _plant(self, kind: Words | Traps, level: float) -> None:
        self._odometer.begin(type(kind).__name__, level)
        test, condition = self._test(type(kind).__name__), self._curve.path.at(level)
        rates = Planting(
            kind,
            self._trials,
            condition,
            lambda particles, noise: test(particles | {"noise": noise}, level),
            self._curve.planted_size(level),
            self._random(type(kind).__name__, level),
        ).run(partial(self._add, "planted", level))
        reading = self._readings[level]
        reading.planted_norm = math.hypot(reading.planted_norm, *rates)

    def _split(self) -> None:
        curve, rng = self._curve, self._random("split")
        self._odometer.begin("start")
        first = self._count(curve.start.level, "nobody", rng)
        self._odometer.begin("split")
        vary = None if self._trials.is_symmetric else self._trials.vary
        floor = {x: math.log(y) for x in curve.stops if (y := self._readings[x].parts["planted"])}
        levels, logs, leads = list(floor), list(floor.values()), []
        splitter = Splitter(self._test("nobody"), curve.particles, rng, vary)
        lowest = max(_LOWEST_RATE, _NEGLIGIBLE * self._readings[curve.stops[-1]].parts["planted"])
        for stage in splitter.follow(first, curve.stops, curve.start.step):
            steps = steps_left(curve.start, stage.level, stage.probability, curve.stops[-1], lowest)
            self._odometer.expect(steps * TESTS_A_STEP * curve.particles)
            if stage.level in self._readings:
                self._note("split", stage)
            if floor and levels[-1] == curve.stops[-1] and levels[0] <= stage.level:
                lead = math.log(stage.means[FRAMES]) - np.interp(stage.level, levels, logs)
                leads.append((stage.level, float(lead)))
            if len(leads) > _FALLING_STEPS and self._has_faded(leads[-1 - _FALLING_STEPS :]):
                break
            if stage.probability < _LOWEST_RATE:
                break

    def _has_faded(self, leads: list[tuple[float, float]]) -> bool:
        """`leads` are the last levels, with the logarithm of the split over the planted part."""
        (first, began), (level, lead) = leads[0], leads[-1]
        ahead = min((x - level for x in self._curve.stops if x > level), default=0.0)
        if lead > min(math.log(_SMALL), *(earlier for _, earlier in leads)):
            return False
        slope = (lead - began) / (level - first) if self._curve.floor == "known" else 0.0
        return lead + slope * ahead < math.log(_NEGLIGIBLE)

    def _check(self) -> Tally:
        curve, link, size = self._curve, self._trials.link, self._curve.check_frames
        frames = range((self._number + 1) * size, (self._number + 2) * size)
        return count_frames(link, curve.path.at(curve.check), frames, None)

    def _note(self, part: str, stage: Stage) -> None:
        shares = np.full(len(stage.outcome), stage.probability / max(len(stage.outcome), 1))
        self._add(part, stage.level, stage.particles, stage.outcome, shares)
        reading = self._readings[stage.level]
        reading.apart, reading.apart_by_chance = stage.apart, stage.apart_by_chance

    def _add(
        self, part: str, level: float, particles: Particles, outcome: Reals, shares: Reals
    ) -> None:
        reading, rates = self._readings[level], shares * outcome[:, FRAMES]
        reading.parts[part] += float(rates.sum())  # type: ignore[assignment]
        reading.bits += float(shares @ outcome[:, BITS])
        for weight, rate in zip(
            map(int, outcome[rates > 0, WEIGHT]), rates[rates > 0], strict=True
        ):
            binned = weight if weight <= _EXACT_WEIGHTS else 1 << (weight.bit_length() - 1)
            reading.weights[binned] += float(rate)  # type: ignore[assignment]
        if self._curve.saves and level in self._kept:
            self._kept[level].offer(particles, rates)
