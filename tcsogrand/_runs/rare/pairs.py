"""Pairs of a sent word and a pattern of errors, drawn by how easily noise confuses the two.

Noise reaches the middle between the two signals with the probability Q(h), where h is half their
distance after whitening, in deviations, or as `boundary` has it for a decoder with another model.
With memory or modulation h depends on the sent bits around
the pattern, and with fading on the gains. All of those are drawn where h is small, and weighted.
"""

import math
from functools import cached_property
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
from tcsogrand._runs.rare.splitting import Particles
from tcsogrand._runs.rare.trials import Trials

_UNIFORM = 0.5  # The share of labels that ignore h. In a code of low rate, few of them are free.
_SPARE_WORDS = 32  # Random words span a set of bits, but for a chance of 2^-32.
_BLIND = (
    0.5  # of the tilt of the gains, for a decoder that ignores them and so fails on larger ones
)
_MOST_LOOKED_AHEAD = 16  # labels. The work grows with their square.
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


class _Symbols(NamedTuple):
    steps: NDArray[Any]  # u: half of what the pattern adds, in deviations
    signal: NDArray[Any]  # x: what is sent, in deviations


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

    def log_chances(self, supports: Integers) -> Reals:
        """Roughly the logarithm of each pattern's pairwise error probability."""
        rng, size = np.random.default_rng(0), _ENTRIES // supports.shape[1] >> self._bits or 1
        parts = (self._touched(supports[i : i + size]) for i in range(0, len(supports), size))
        if self._link is None:
            return np.concatenate([-np.sum(self._depths(x) ** 2, axis=1) / 4 for x, _ in parts])
        return np.concatenate([self._draw_labels(self._link, *x, rng, 0)[2] for x in parts])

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
            labels, log_ratio, _ = self._draw_labels(link, symbols, masks, rng, _UNIFORM)
            log_weight -= np.logaddexp(math.log(1 - _UNIFORM) + log_ratio, math.log(_UNIFORM))
            labels, mixture, pool = self._find_words(symbols, labels, rng)
        if link.channel._fades:  # A squared gain is exponential. Tilt it by e^(-h^2 / 2).
            rate = abs(self._steps(link, labels, masks)) ** 2 / 2
            mean = 1 / (1 + rate * (_BLIND if self._forms else 1))
            fading = rng.exponential(mean)
            log_weight += np.sum(np.log(mean) + fading * (1 / mean - 1), axis=1)
        gap, variance = self._gap_and_variance(link, symbols, masks, labels, np.sqrt(fading))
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

    def _steps(self, link: Modulated, labels: Integers, masks: Integers) -> NDArray[Any]:
        """Half of what the pattern adds to each symbol, in deviations."""
        points = link.modulation.points / (2 * (self._condition.sigma or 1))
        return points[labels ^ masks] - points[labels]

    def _signal(self, link: Modulated, labels: Integers, symbols: Integers) -> NDArray[Any]:
        """The sent symbols in deviations."""
        return link.modulation.points[labels] * (symbols >= 0) / (self._condition.sigma or 1)

    def _added(
        self, link: Modulated, symbols: Integers, earlier: _Symbols, slot: int, own: _Symbols
    ) -> tuple[Reals, Reals]:
        """What each choice of a slot's symbol adds to the gap and to the variance of h."""

        def form(lower: Reals, upper: Reals, side: int) -> Reals:
            """Of u with u, or with x."""
            pull = _pull(lower, symbols, earlier[side], slot)
            back = pull if side == 0 else _pull(upper, symbols, earlier.steps, slot)
            inner = own.steps * (lower[0, symbols[:, [slot]]] * own[side] + pull).conj()
            return np.real(inner + own[side] * back.conj())

        if self._forms is None:
            square = form(self._bands, self._bands, 0)
            return square, square
        distance, variance, *bias = self._forms
        return form(distance, distance, 0) - form(bias[0], bias[1], 1), form(variance, variance, 0)

    @cached_property
    def _bands(self) -> Reals:
        assert self._link is not None
        return self._link._bands(self._trials.shape[1])

    def _gap_and_variance(
        self, link: Modulated, symbols: Integers, masks: Integers, labels: Integers, gains: Any = 1
    ) -> tuple[Reals, Reals]:
        """h is the first over the root of the second."""
        steps, signal = self._steps(link, labels, masks), self._signal(link, labels, symbols)
        whole = _Symbols(steps if self._forms else steps * gains, signal)
        gap, variance = sum(
            np.array(self._added(link, symbols, whole, j, _Symbols(*(x[:, [j]] for x in whole))))
            for j in range(symbols.shape[1])
        )[..., 0]  # type: ignore[index]
        if self._forms:  # The model takes every gain for 1.
            unexpected = self._forms.distance[0, symbols] * (gains - 1) * signal
            gap -= np.sum(steps * unexpected.conj(), axis=1).real
        return gap, variance

    def _draw_labels(
        self, link: Modulated, symbols: Integers, masks: Integers, rng: Any, uniform: float
    ) -> tuple[Integers, Reals, Reals]:
        """Labels, drawn one by one in proportion to e^(-h^2 / 2), or for some rows uniformly.

        Also gives the logarithms of how many times likelier than uniform that makes them, and of an
        estimate of the mean of e^(-h^2 / 2). If no row is `uniform`, the likeliest labels are taken,
        so that patterns that are alike get the same estimate.

        With another model, h^2 is no sum over the symbols. But it is the largest value of
        2 t gap - t^2 variance, which is one, and a trial draw gives each row its t.
        """
        if self._forms is None or link.channel._fades:
            return self._tilted(link, symbols, masks, rng, uniform, None)
        slope = np.full(
            len(symbols), np.mean(self._forms.distance[0] / self._forms.variance[0].clip(1e-30))
        )
        labels = self._tilted(link, symbols, masks, rng, 0, slope)[0]
        gap, variance = self._gap_and_variance(link, symbols, masks, labels)
        return self._tilted(link, symbols, masks, rng, uniform, gap.clip(0) / variance.clip(1e-30))

    def _tilted(
        self,
        link: Modulated,
        symbols: Integers,
        masks: Integers,
        rng: Any,
        uniform: float,
        slope: Reals | None,
    ) -> tuple[Integers, Reals, Reals]:
        count, every, labels = len(symbols), np.arange(1 << self._bits), np.zeros_like(symbols)
        drawn = _Symbols(*np.zeros((2, *symbols.shape), link.modulation.points.dtype))
        rows, tilted = np.arange(count), rng.random((count, 1)) >= uniform
        log_ratio, log_mean = np.zeros((2, count))
        t, slots = 1 if slope is None else slope[:, None], range(symbols.shape[1])

        def choices(slot: int) -> _Symbols:
            steps = self._steps(link, every, masks[:, [slot]])
            return _Symbols(steps, self._signal(link, every, symbols[:, [slot]]))

        def costs(near: Integers, earlier: _Symbols, slot: int, own: _Symbols) -> Reals:
            if link.channel._fades:
                return np.log1p(abs(own.steps) ** 2 / 2)
            gap, variance = self._added(link, near, earlier, slot, own)
            return t * gap - t**2 * variance / 2

        # With wrong taps, a neighbour's amplitude matters only through the symbol after it.
        ahead = np.zeros((len(slots), count, len(every)))
        if self._forms and self._forms.bias.any() and 2 < len(every) <= _MOST_LOOKED_AHEAD:
            for slot in slots[:0:-1]:
                before, own, near = (
                    choices(slot - 1),
                    choices(slot),
                    symbols[:, slot - 1 : slot + 1],
                )
                for label in every:
                    cost = costs(near, _Symbols(*(x[:, [label]] for x in before)), 1, own)
                    ahead[slot - 1, :, label] = np.logaddexp.reduce(ahead[slot] - cost, axis=1)
        for slot in slots:
            cost = costs(symbols, drawn, slot, own := choices(slot))
            merit = ahead[slot] - cost
            merit -= np.logaddexp.reduce(merit, axis=1, keepdims=True) - math.log(len(every))
            label = np.argmax(rng.gumbel(size=cost.shape) * (uniform > 0) + tilted * merit, axis=1)
            labels[:, slot] = label
            for kept, each in zip(drawn, own, strict=True):
                kept[:, slot] = each[rows, label]
            log_ratio += merit[rows, label]
            log_mean -= cost[rows, label] + merit[rows, label]
        return labels, log_ratio, log_mean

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


def _pull(bands: Reals, symbols: Integers, values: NDArray[Any], slot: int) -> NDArray[Any]:
    """A row of a banded matrix times the `values` before its slot, as a column."""
    at, pull = symbols[:, slot], np.zeros(len(values), values.dtype)
    for earlier in range(max(slot - len(bands) + 1, 0), slot):
        lag = at - symbols[:, earlier]
        near = (lag > 0) & (lag < len(bands))
        pull += near * bands[lag * near, at] * values[:, earlier]
    return pull[:, None]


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
