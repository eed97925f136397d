"""Splitting: a rare event's probability as a product of ratios between nearby levels.

A particle is standard normal noise that fails at the current level. A step raises the level, copies
the particles that still fail, and moves the copies apart by a Markov chain that keeps them failing.
Failure need not be monotone in the level, so a step from a to b multiplies the probability by
P(fails at b | fails at a) / P(fails at a | fails at b).
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Reals

#: "noise" (count, size), and other arrays with a row for each particle that travel with it.
Particles = dict[str, NDArray[Any]]
#: (count, quantities) for particles at a level. The first quantity is positive where one fails.
Test = Callable[[Particles, float], Reals]
#: Changes more of a proposal than its noise, in about the given share of places.
Vary = Callable[[Particles, float, np.random.Generator], Particles]

# For a given work, the variance is least if about a fifth of the particles survive a step.
_SURVIVAL, _ACCEPTANCE = 0.25, 0.3
_MOVES, _FEWEST_MOVES = 6, 4  # after a whole step, and after a short one
_RETRIES, _FEW_SURVIVE = 6, 0.1  # halvings of a step that fewer than that share survive
_LOCAL_SIZE = 0.7  # b of a move of some coordinates only
# The least b^2, and share. A chaotic decoder also fails on slivers of the noise. Moves that shrank
# to fit one would keep the particles in it, and seem to mix while every step loses most of them.
_LEAST_REACH = 1e-3
# Long frames fail by a slight excess of noise over a long stretch. Moves of coordinates take far
# too many steps to change that, so from this size on every other move scales up to so many.
_LONG, _MOST_STRETCHES = 1 << 14, 32
_SHORTEST_STEP = 0.6  # of the first, in such frames. Shorter ones would let the slivers through.
_LEAST_STEP = 1e-4  # of the first, in any frame. Where failures end at a wall, steps would vanish.
_SMALLEST = 1e-200


class Stage(NamedTuple):
    """The particles that fail at a level.

    Of the pairs of copies on the way there, `apart` had different fates at the next step, and
    `apart_by_chance` would have if they had been independent.
    """

    level: float
    probability: float
    particles: Particles
    outcome: Reals
    apart: float = 0.0
    apart_by_chance: float = 0.0

    @property
    def means(self) -> Reals:
        """Of each quantity over all noise, failing or not."""
        return self.probability * self.outcome.sum(axis=0) / max(len(self.outcome), 1)


def take(particles: Particles, rows: Any) -> Particles:
    return {name: values[rows] for name, values in particles.items()}


def resample(weights: Reals, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Sorted indices, each as often as its weight says, up to rounding."""
    edges = np.cumsum(weights)
    picks = (np.arange(count) + rng.random()) * (edges[-1] / count)
    return np.minimum(np.searchsorted(edges, picks, "right"), len(weights) - 1)


def count_failures(test: Test, batches: Iterator[Particles], level: float, most: int) -> Stage:
    """Test fresh particles, and keep the first `most` that fail."""
    kept: list[Particles] = []
    outcomes, tried, failed = [], 0, 0
    for particles in batches:
        outcome = test(particles, level)
        rows = np.flatnonzero(outcome[:, 0])
        kept.append(take(particles, wanted := rows[: max(most - failed, 0)]))
        outcomes.append(outcome[wanted])
        tried, failed = tried + len(outcome), failed + len(rows)
    particles = {name: np.concatenate([each[name] for each in kept]) for name in kept[0]}
    return Stage(level, failed / tried, particles, np.concatenate(outcomes))


def _loss(outcome: Reals) -> float:
    """How many steps of the wanted length lose as many particles."""
    return math.log((np.count_nonzero(outcome[:, 0]) + 0.5) / (len(outcome) + 1), _SURVIVAL)


class Splitter:
    """Follows `count` particles upwards. It tunes its steps and moves as it goes."""

    _stops: Sequence[float]
    _step: float
    _longest: float
    _shortest: float
    _kinds: tuple[int, ...]  # of the moves, in turn

    def __init__(
        self, test: Test, count: int, rng: np.random.Generator, vary: Vary | None = None
    ) -> None:
        self._test, self._count, self._rng, self._vary = test, count, rng, vary
        # b^2 of a move of all coordinates, the share in a local one, and b^2 of a scaling
        self._reach = [0.1, 0.1, 0.5]

    def follow(
        self, stage: Stage, stops: Sequence[float], step: float, longest: float = math.inf
    ) -> Iterator[Stage]:
        """The stages after `stage`, with one at each of the rising `stops`, while any survive."""
        if not (len(stage.outcome) and stops):
            return
        self._stops, self._step, self._longest = stops, step, longest
        is_long = stage.particles["noise"].shape[1] >= _LONG
        self._kinds = (2, 0, 2, 1) if is_long else (0, 1)
        self._shortest = step * (_SHORTEST_STEP if is_long else _LEAST_STEP)
        stage, parents = self._spread(stage, _MOVES)
        while stage.level < stops[-1] and stage.probability > _SMALLEST:
            for tries in range(1, _RETRIES + 1):  # The particles move on until one survives.
                level, outcome = self._try_step(stage.particles, stage.level, 1)
                if outcome.any():
                    stage = stage._replace(probability=stage.probability / tries)
                    break
                stage, parents = self._spread(stage, _MOVES)
            else:
                return
            stage, parents = self._advance(stage, parents, level, outcome)
            yield stage

    def _try_step(self, particles: Particles, level: float, fewest: float) -> tuple[float, Reals]:
        """The next level, and the outcome there. The step is halved until the `fewest` survive."""
        stop = next(stop for stop in self._stops if stop > level)
        for _ in range(_RETRIES):
            steps = math.ceil((stop - level) / (1.3 * self._step))
            ahead = stop if steps <= 1 else level + (stop - level) / steps
            outcome = self._test(particles, ahead)
            if np.count_nonzero(outcome[:, 0]) >= fewest or ahead - level < 2 * self._shortest:
                break
            self._step = (ahead - level) / 2
        wanted = (ahead - level) / _loss(outcome)
        step = math.sqrt(self._step * min(wanted, 4 * self._step))
        self._step = min(max(step, self._shortest), self._longest)
        return ahead, outcome

    def _advance(
        self, old: Stage, parents: NDArray[np.intp], level: float, outcome: Reals
    ) -> tuple[Stage, NDArray[np.intp]]:
        alive, copies = outcome[:, 0] > 0, parents[1:] == parents[:-1]
        share = float(alive.mean())
        apart = old.apart + np.sum(copies & (alive[1:] != alive[:-1]))
        chance = 2 * share * (1 - share) * len(alive) / (len(alive) - 1)
        by_chance = old.apart_by_chance + copies.sum() * chance
        new = Stage(level, 0.0, take(old.particles, alive), outcome[alive], apart, by_chance)
        new, parents = self._spread(
            new, max(round(_MOVES * min(_loss(outcome), 1.5)), _FEWEST_MOVES)
        )
        # (N + 1) / (count + 1) estimates the inverse of a probability almost without bias.
        back = (np.count_nonzero(self._test(new.particles, old.level)[:, 0]) + 1) / (len(alive) + 1)
        return new._replace(probability=old.probability * share / back), parents

    def _spread(self, stage: Stage, moves: int) -> tuple[Stage, NDArray[np.intp]]:
        """Copy the particles up to their number and move them. Also gives each one's parent."""
        parents = resample(np.ones(len(stage.outcome)), self._count, self._rng)
        particles, outcome = take(stage.particles, parents), stage.outcome[parents]
        for turn in range(moves):
            # A step that was chosen by the particles that take it would bias the estimate upwards.
            if turn == moves // 2 and stage.level < self._stops[-1]:
                self._try_step(particles, stage.level, _FEW_SURVIVE * self._count)
            kind = self._kinds[turn % len(self._kinds)]
            proposal = (self._move_all, self._move_some, self._scale_stretches)[kind](particles)
            tried = self._test(proposal, stage.level)
            kept = tried[:, 0] > 0
            outcome[kept] = tried[kept]
            for name, values in proposal.items():
                if values is not particles[name]:
                    particles[name][kept] = values[kept]
            grown = self._reach[kind] * math.exp(2 * (kept.mean() - _ACCEPTANCE))
            self._reach[kind] = min(max(grown, _LEAST_REACH), 1.0)
        return stage._replace(particles=particles, outcome=outcome), parents

    def _move_all(self, particles: Particles) -> Particles:
        return particles | {"noise": self._mixed(particles["noise"], self._reach[0] ** 0.5)}

    def _move_some(self, particles: Particles) -> Particles:
        """A failure that needs many things at once survives a long move of a few coordinates."""
        noise, share = particles["noise"].copy(), self._reach[1]
        count, size = noise.shape
        places = self._rng.integers(size, size=(count, math.ceil(share * size)))
        places += size * np.arange(count)[:, None]
        noise.put(places, self._mixed(noise.take(places), _LOCAL_SIZE))
        proposal = particles | {"noise": noise}
        return self._vary(proposal, share, self._rng) if self._vary else proposal

    def _scale_stretches(self, particles: Particles) -> Particles:
        """Give each of some stretches the norm that it would have after `_mixed`, and no more."""
        noise, rng, reach = particles["noise"], self._rng, self._reach[2]
        length = math.ceil(noise.shape[1] / _MOST_STRETCHES ** rng.random())
        starts = np.r_[0, np.arange(rng.integers(length) + 1, noise.shape[1], length)]
        sizes = np.diff(starts, append=noise.shape[1])
        scaled = np.empty_like(noise)
        for row, values in zip(scaled, noise, strict=True):
            old = np.add.reduceat(np.square(values), starts, dtype=np.float64)
            along = np.sqrt((1 - reach) * old) + reach**0.5 * rng.standard_normal(len(old))
            new = along**2 + 2 * reach * rng.standard_gamma((sizes - 1) / 2)
            np.multiply(values, np.sqrt(new / old).astype(noise.dtype).repeat(sizes), out=row)
        return particles | {"noise": scaled}

    def _mixed(self, noise: NDArray[Any], size: float) -> NDArray[Any]:
        """z' = sqrt(1 - b^2) z + b w, which is as likely as the move back."""
        mixed = self._rng.standard_normal(noise.shape, noise.dtype)
        mixed *= size
        mixed += math.sqrt(1 - size**2) * noise
        return mixed
