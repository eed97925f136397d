"""Planting: the failures that belong to known patterns, by pushing the noise along each.

Let u be the noise along a pattern, h where the decoder should fail, and F(s) the chance that it
does, for that pattern, at u = h - s. The pattern's part of the error rate is the integral of
F(s) phi(h - s). Past h it is sampled directly. Short of h the density rises so fast that a tiny F
can matter, so splitting follows F in s until the integrand has faded.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Reals
from tcsogrand._runs.links.link import Condition
from tcsogrand._runs.rare.forcing import force
from tcsogrand._runs.rare.pairs import Confusion, Pairs
from tcsogrand._runs.rare.patterns import Traps
from tcsogrand._runs.rare.splitting import Particles, Splitter, Stage, count_failures, resample
from tcsogrand._runs.rare.trials import FRAMES, Trials
from tcsogrand._runs.rare.words import Words

#: The outcomes of particles with the given noise, zero unless their own pattern owns the failure.
Owned = Callable[[Particles, NDArray[np.float32]], Reals]
#: Takes note of failures: their particles with the noise as sent, outcomes and parts of the rate.
Found = Callable[[Particles, Reals, Reals], None]

_CANDIDATES = 4096
# In multiples of a replica's particles: frames past h, frames just short of it, and those followed.
_PAST, _SHORT, _FOLLOWED = 3, 8, 1 / 2
# Frames for each particle, on hard decisions. A burst fails for any of many words, and counts only
# for one, so short frames with bursts are drawn up to so many bits, or so many times as often.
_FORCED, _BURST_BITS, _MOST_REPEATS = 16, 128, 4
_EDGE = 0.02  # Half-way itself is a tie, so the two parts meet this far short of it.
_FIRST_STEP, _LONGEST_STEP = 0.15, 0.3
_FADED = 0.01  # of the sum so far, for each deviation
# A guessed h is raised by a deviation at a time, until this share of a few frames fails.
_FAIR_SHARE, _MOST_RAISED = 0.25, 4


def log_tail(x: Any) -> Any:
    """log Q(x)."""
    from scipy.special import log_ndtr

    return log_ndtr(-x)


def planted_frames(trials: Trials, *, is_gaussian: bool) -> float:
    """About how many frames planting decodes for each particle."""
    return _PAST + 2 * _SHORT if is_gaussian else _forced_frames(trials)


def _forced_frames(trials: Trials) -> int:
    """For each particle."""
    return _FORCED * int(np.clip(_BURST_BITS // trials.n * trials.has_memory, 1, _MOST_REPEATS))


def draw_pairs(kind: Words | Traps, confusion: Confusion, rng: Any) -> Pairs:
    """Candidates with their sent words. `half_way` is where the decoder should fail."""
    supports, log_weight, reach = kind.draw(_CANDIDATES, confusion, rng)
    pairs = confusion.draw(supports, rng)
    return pairs._replace(log_weight=pairs.log_weight + log_weight, half_way=reach * pairs.half_way)


class Planting:
    """One kind of pattern at one level, in a replica of `size` particles."""

    def __init__(
        self,
        kind: Words | Traps,
        trials: Trials,
        condition: Condition,
        owned: Owned,
        size: int,
        rng: np.random.Generator,
    ) -> None:
        self._trials, self._owned, self._size, self._rng = trials, owned, size, rng
        self._confusion = Confusion(trials, condition)
        self._pairs = draw_pairs(kind, self._confusion, rng)
        self._condition, self._is_guess = condition, isinstance(kind, Traps)
        # Pairs are taken in proportion to Q(h). Where that is not their chance, half of them follow
        # its root, and the others are uniform.
        self._log_chance = log_tail(self._pairs.half_way)
        if self._is_guess or not self._confusion.is_gaussian:
            root, weight = self._log_chance / 2, self._pairs.log_weight
            mean = np.logaddexp.reduce(weight + root) - np.logaddexp.reduce(weight)
            self._log_chance = np.logaddexp(root, mean)

    def run(self, found: Found) -> Reals:
        """Pass on failures whose parts add up to this kind's error rate.

        Gives what each drawn pair has added to that rate.
        """
        rates = np.zeros(len(self._pairs.supports))

        def noted(particles: Particles, outcome: Reals, parts: Reals) -> None:
            np.add.at(rates, particles["pair"], parts * outcome[:, FRAMES])
            found(particles, outcome, parts)

        (self._push if self._confusion.is_gaussian else self._force)(noted)
        return rates

    def _force(self, found: Found) -> None:
        for batch in self._batches(count := _forced_frames(self._trials) * self._size):
            log_weight = force(self._trials, self._condition, batch, batch["symbols"], self._rng)
            parts = np.exp(batch["log_weight"] + log_weight) / count
            found(batch, self._owned(batch, batch["noise"]), parts)

    def _push(self, found: Found) -> None:
        from scipy.special import ndtri_exp

        edge, count = self._edge(), _PAST * self._size
        for batch in self._batches(count):
            log_past = log_tail(batch["half_way"] - edge)
            along = -ndtri_exp(log_past - self._rng.standard_exponential(len(log_past)))
            noise = self._pushed(batch, along)
            parts = np.exp(batch["log_weight"] + log_past) / count
            found(batch | {"noise": noise}, self._owned(batch, noise), parts)
        followed = math.ceil(_FOLLOWED * self._size)
        last = count_failures(self._test, self._batches(_SHORT * self._size), edge, followed)
        total, stops = 0.0, [float(self._pairs.half_way.max()) + 3]
        splitter = Splitter(self._test, followed, self._rng)
        for stage in splitter.follow(last, stops, _FIRST_STEP, _LONGEST_STEP):
            before, after = (float(self._density(x) @ x.outcome[:, FRAMES]) for x in (last, stage))
            # Between two stages the integrand is taken for an exponential.
            slope = math.log(after / before) if before and after else 0.0
            area = (stage.level - last.level) * before * (math.expm1(slope) / slope if slope else 1)
            for end, height in (last, before), (stage, after):
                noise = self._pushed(end.particles, end.particles["half_way"] - end.level)
                parts = self._density(end) * (area / 2 / (height or 1))
                found(end.particles | {"noise": noise}, end.outcome, parts)
            total, last = total + area, stage
            if after <= before and after <= _FADED * total:
                break

    def _edge(self) -> float:
        """The s at which the two parts meet."""
        for raised in range(_MOST_RAISED * self._is_guess):
            batches = self._batches(math.ceil(_FOLLOWED * self._size))
            if count_failures(self._test, batches, -raised, 0).probability >= _FAIR_SHARE:
                return -raised
        return -_MOST_RAISED if self._is_guess else _EDGE

    def _batches(self, count: int) -> Iterator[Particles]:
        shares = self._pairs.log_weight + self._log_chance
        scaled = np.exp(shares - shares.max())
        rows = self._rng.permutation(resample(scaled, count, self._rng))
        log_weight = shares.max() + math.log(scaled.mean()) - self._log_chance[rows]
        for part in self._trials.batches(count):
            pairs = self._pairs.take(rows[part])
            extra = {"symbols": pairs.symbols, "log_weight": log_weight[part], "pair": rows[part]}
            yield self._confusion.particles(pairs, self._rng) | extra

    def _test(self, particles: Particles, short: float) -> Reals:
        return self._owned(particles, self._pushed(particles, particles["half_way"] - short))

    @staticmethod
    def _pushed(particles: Particles, along: Reals) -> NDArray[np.float32]:
        """The noise with its component along the pattern replaced, and with the gains held."""
        noise, direction, held = particles["noise"], particles["direction"], particles["held"]
        pushed = direction * (along - np.vecdot(noise, direction)).astype(np.float32)[:, None]
        pushed += noise
        pushed[:, noise.shape[1] - held.shape[1] :] = held
        return pushed

    @staticmethod
    def _density(stage: Stage) -> Reals:
        """Each particle's part of the integrand."""
        along = stage.particles["half_way"] - stage.level
        share = stage.probability / len(along) / math.sqrt(2 * math.pi)
        return share * np.exp(stage.particles["log_weight"] - along**2 / 2)
