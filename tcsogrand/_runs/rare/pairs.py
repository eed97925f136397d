"""Pairs of a sent word and a pattern of errors, drawn by how easily noise confuses the two.

Noise reaches the middle between the two signals with the probability Q(h), where h is half their
distance after whitening, in deviations, or as `boundary` has it for a decoder with another model.
With memory or modulation h depends on the sent bits around the pattern, and with fading on the
gains. All of those are drawn where h is small, and weighted.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.bits import Bits
from _tcsogrand.jit import helper, kernel
from tcsogrand._channels.binary import BinaryErasure, BinaryMarkov, GilbertElliott
from tcsogrand._modulation.channel import Modulated
from tcsogrand._runs.links.link import Condition
from tcsogrand._runs.rare.boundary import Forms, forms, plane
from tcsogrand._runs.rare.driven import as_symbols, fading_noise, probit
from tcsogrand._runs.rare.labels import Labels
from tcsogrand._runs.rare.splitting import Particles
from tcsogrand._runs.rare.trials import Trials

_UNIFORM = 0.5  # The share of labels that ignore h. In a code of low rate, few of them are free.
_SPARE_WORDS = 32  # Random words span a set of bits, but for a chance of 2^-32.
# A decoder that ignores the gains fails on larger ones, so they get this share of the tilt.
_BLIND = 0.5
_ENTRIES = 1 << 20  # of patterns times labels, at a time


class Pairs(NamedTuple):
    """One row for each pair. A mean with the weights stands for one over all words and gains."""

    supports: Integers  # the bits of the pattern, padded with -1
    log_weight: Reals
    half_way: Reals  # h; on hard decisions, how far the noise goes to hit the whole pattern
    symbols: Integers  # those that the pattern touches, padded with -1
    fading: Reals  # their squared gains, or ones
    mixture: NDArray[np.uint64]  # which of the `pool` the sent message is the sum of
    pool: Bits  # random messages; none if the sent word does not matter

    def take(self, rows: Any) -> "Pairs":
        return Pairs._make([*(field[rows] for field in self[:-1]), self.pool])


class Confusion:
    """The pairs of one link at one noise level."""

    def __init__(self, trials: Trials, condition: Condition) -> None:
        self._trials, self._condition = trials, condition
        self._link = as_symbols(condition.channel)
        self._bits = self._link.modulation.bits if self._link else 1
        self.is_gaussian = self._link is not None
        self.name = f"{condition.name} as {condition.model}"
        #: The model whose boundary is followed. One of hard decisions has no plane.
        self.model = condition.channel
        self._forms: Forms | None = None
        self.knows_boundary = self._link is None or as_symbols(condition.model) is not None
        model = as_symbols(condition.model)
        if self._link and model and model.channel != self._link.channel:
            self.model = model
            self._forms = forms(self._link.channel, model.channel, trials.shape[1])
        if self._link:
            self._labels = Labels(self._link, self._forms, condition.sigma or 1, trials.shape[1])

    def log_chances(self, supports: Integers) -> Reals:
        """Roughly the logarithm of each pattern's pairwise error probability."""
        rng, size = np.random.default_rng(0), _ENTRIES // supports.shape[1] >> self._bits or 1
        parts = (self._touched(supports[i : i + size]) for i in range(0, len(supports), size))
        if self._link is None:
            return np.concatenate([-np.sum(self._depths(x) ** 2, axis=1) / 4 for x, _ in parts])
        return np.concatenate([self._labels.draw(*x, rng, 0)[2] for x in parts])

    def draw(self, supports: Integers, rng: np.random.Generator) -> Pairs:
        """A pair for each of these patterns."""
        count, link, (symbols, masks) = len(supports), self._link, self._touched(supports)
        log_weight, fading = np.zeros(count), np.ones(symbols.shape)
        mixture, pool = np.empty((count, 0), np.uint64), np.empty((0, 0), np.uint8)
        if link is None:
            half_way = np.linalg.norm(self._depths(symbols), axis=1)
            return Pairs(supports, log_weight, half_way, symbols, fading, mixture, pool)
        labels = np.zeros(symbols.shape, np.int64)
        if not self._trials.is_symmetric:
            labels, log_ratio, _ = self._labels.draw(symbols, masks, rng, _UNIFORM)
            log_weight -= np.logaddexp(math.log(1 - _UNIFORM) + log_ratio, math.log(_UNIFORM))
            labels, mixture, pool = self._find_words(symbols, labels, rng)
        if link.channel._fades:  # A squared gain is exponential. Tilt it by e^(-h^2 / 2).
            rate = abs(self._labels.steps(labels, masks)) ** 2 / 2
            mean = 1 / (1 + rate * (_BLIND if self._forms else 1))
            fading = rng.exponential(mean)
            log_weight += np.sum(np.log(mean) + fading * (1 / mean - 1), axis=1)
        gap, variance = self._labels.gap_and_variance(symbols, masks, labels, np.sqrt(fading))
        half_way = gap / np.sqrt(variance.clip(1e-30))
        return Pairs(supports, log_weight, half_way, symbols, fading, mixture, pool)

    def particles(self, pairs: Pairs, rng: np.random.Generator) -> Particles:
        """Fresh noise for each pair, with its sent word and its pattern."""
        trials, count = self._trials, len(pairs.supports)
        messages, pattern = trials.messages(count, rng), np.zeros((count, trials.n + 1), np.uint8)
        if len(pairs.pool):
            chosen = np.unpackbits(pairs.mixture.view(np.uint8), axis=1, bitorder="little")
            messages = (chosen.astype(np.float32) @ pairs.pool.astype(np.float32)).astype(int) & 1
        np.put_along_axis(pattern, pairs.supports, 1, axis=1)
        noise, word = trials.normals(count, rng), trials.encode(messages)
        particles: Particles = {"noise": noise, "word": word, "pattern": pattern[:, :-1]}
        return particles | (self._aim(self._link, pairs, particles, rng) if self._link else {})

    def _aim(self, link: Modulated, pairs: Pairs, particles: Particles, rng: Any) -> Particles:
        """The unit vector of noise that points at each pattern, and any gains to hold."""
        trials, sigma, count = self._trials, self._condition.sigma or 1, len(pairs.supports)
        words: Any = particles["word"], particles["word"] ^ particles["pattern"]
        signal, rival = (link.modulation.modulate(trials.sent(word)) / sigma for word in words)
        held = np.zeros((count, int(link.channel._fades), trials.shape[1]), np.float32)
        gains: Any = 1.0
        if link.channel._fades:
            row, slot = np.nonzero(pairs.symbols >= 0)
            squares = rng.standard_exponential(signal.shape)
            squares[row, pairs.symbols[row, slot]] = pairs.fading[row, slot]
            gains, held[:, 0] = np.sqrt(squares), fading_noise(squares)
        model = (as_symbols(self.model) or link).channel
        change, half_way = plane(link.channel, model, signal, (rival - signal) / 2, gains)
        parts = [*link.modulation._planes(change), *np.zeros_like(held).swapaxes(0, 1)]
        direction = np.hstack(parts, dtype=np.float32)
        direction[:, 0] += ~direction.any(axis=1)  # No bit of the pattern is sent.
        direction /= np.linalg.norm(direction, axis=1, keepdims=True)
        flat = held.reshape(count, math.prod(held.shape[1:]))
        return {"direction": direction, "held": flat, "half_way": half_way}

    def _touched(self, supports: Integers) -> tuple[Integers, Integers]:
        """The symbols that h depends on, in order of time, and which bits of their labels flip.

        With wrong taps in the model, those are the pattern's own symbols and their neighbours.
        """
        times = self._trials.times[supports]
        at, place = np.divmod(times, self._bits)
        flips = (times >= 0) << (self._bits - 1 - place)
        if self._forms is not None:
            lags = range(1 - len(self._forms.bias), len(self._forms.bias_transposed))
            at = np.hstack([np.where(at >= 0, at + lag, -1) for lag in lags])
            at[(at < 0) | (at >= self._trials.shape[1])] = -1
            flips = np.hstack([flips * (lag == 0) for lag in lags])
        rows, order = np.arange(len(at))[:, None], np.argsort(at, axis=1)
        at, flips = at[rows, order], flips[rows, order]
        slots = np.cumsum(np.diff(at, axis=1, prepend=at[:, :1]) != 0, axis=1)
        shape = len(at), slots.max() + 1
        symbols, masks = np.full(shape, -1), np.zeros(shape, np.int64)
        symbols[rows, slots] = at
        np.bitwise_or.at(masks, (rows, slots), flips)
        return symbols, masks

    def _depths(self, times: Integers) -> Reals:
        """How far each bit's noise must fall for it to be hit, once those before it have been."""
        channel: Any = self._condition.channel
        channel = channel._hidden if isinstance(channel, GilbertElliott) else channel
        if isinstance(channel, BinaryMarkov):
            states = np.zeros(times.shape, np.int64)
            for back in range(1, order := len(channel.p_one).bit_length()):
                lag, earlier = times[:, back:] - times[:, :-back], times[:, :-back]
                states[:, back:] |= ((earlier >= 0) & (lag > 0) & (lag < order)) << (lag - 1).clip(
                    0, 62
                )
            depth = -probit(np.take(channel.p_one, states))
        elif isinstance(channel, BinaryErasure):
            depth = -probit(channel.p)
        else:
            depth = -probit(channel._probability(self._condition.sigma))
        return np.where(times >= 0, np.clip(depth, 0, 30), 0)

    def _find_words(
        self, symbols: Integers, labels: Integers, rng: np.random.Generator
    ) -> tuple[Integers, NDArray[np.uint64], Bits]:
        """Random codewords with these labels, but for bits that the earlier ones fix.

        Uniform labels would give uniform words, so the weights hold. Gives the labels as they are
        then, the `mixture` and the `pool`.
        """
        trials, bits, shifts = self._trials, self._bits, np.arange(self._bits)[::-1]
        parts = -(-(symbols.shape[1] * bits + _SPARE_WORDS) // 64)
        pool = trials.messages(64 * parts, rng)
        columns = np.zeros(((trials.shape[1] + 1) * bits, 8 * parts), np.uint8)  # Padding is zero.
        packed = np.packbits(trials.sent(trials.encode(pool)), axis=0, bitorder="little")
        columns[: trials.sent_count] = packed.T
        times = (symbols[:, :, None] * bits + np.arange(bits)).reshape(len(symbols), -1)
        values = (labels[:, :, None] >> shifts & 1).reshape(times.shape)
        mixture = rng.integers(1 << 64, size=(len(symbols), parts), dtype=np.uint64)
        _solve(columns.view(np.uint64), times, values, mixture)
        return np.sum(values.reshape(*labels.shape, bits) << shifts, axis=2), mixture, pool


@helper
def _product(a: NDArray[np.uint64], b: NDArray[np.uint64]) -> np.int64:
    """The inner product over GF(2) of two packed vectors."""
    folded = np.uint64(0)
    for part in range(len(a)):
        folded ^= a[part] & b[part]
    for shift in (32, 16, 8, 4, 2, 1):
        folded ^= folded >> np.uint64(shift)
    return np.int64(folded & np.uint64(1))


@kernel
def _solve(columns: Any, times: Integers, values: Integers, mixtures: Any) -> None:
    """Change each x so that ``columns[t] . x`` is the value of each t, unless earlier ones fix it.

    `values` then gets all those products.
    """
    size, parts = times.shape[1], columns.shape[1]
    rows, pivots = np.empty((size, parts), np.uint64), np.empty((size, parts), np.uint64)
    for index in range(len(times)):
        x, wanted = mixtures[index], values[index]
        for i in range(size):
            for part in range(parts):
                rows[i, part], pivots[i, part] = columns[times[index, i], part], 0
            for earlier in range(i):
                if _product(rows[i], pivots[earlier]):
                    wanted[i] ^= wanted[earlier]
                    for part in range(parts):
                        rows[i, part] ^= rows[earlier, part]
            for part in range(parts):
                if rows[i, part]:
                    pivots[i, part] = rows[i, part] & ~(rows[i, part] - np.uint64(1))
                    break
        for i in range(size - 1, -1, -1):
            if _product(rows[i], x) != wanted[i]:
                for part in range(parts):
                    x[part] ^= pivots[i, part]
        for i in range(size):
            wanted[i] = _product(columns[times[index, i]], x)
