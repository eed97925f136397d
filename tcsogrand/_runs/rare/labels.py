"""The sent symbols at a pattern: how far they put the boundary, and how they are drawn.

A row has the `symbols` that h depends on, padded with -1, and the `masks` of the bits that the
pattern flips in their labels. `boundary` defines h, u and x.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers, Reals
from tcsogrand._modulation.channel import Modulated
from tcsogrand._runs.rare.boundary import Forms

_MOST_LOOKED_AHEAD = 16  # labels. The work grows with their square.


class _Symbols(NamedTuple):
    steps: NDArray[Any]  # u: half of what the pattern adds, in deviations
    signal: NDArray[Any]  # x: what is sent, in deviations


class Labels:
    """For frames of `count` symbols. `forms` is None if the model is the channel."""

    def __init__(self, link: Modulated, forms: Forms | None, sigma: float, count: int) -> None:
        self._points, self._fades = link.modulation.points, link.channel._fades
        self._forms, self._sigma, self._bands = forms, sigma, link._bands(count)

    def steps(self, labels: Integers, masks: Integers) -> NDArray[Any]:
        """Half of what the pattern adds to each symbol, in deviations."""
        points = self._points / (2 * self._sigma)
        return points[labels ^ masks] - points[labels]

    def _signal(self, labels: Integers, symbols: Integers) -> NDArray[Any]:
        """The sent symbols in deviations."""
        return self._points[labels] * (symbols >= 0) / self._sigma

    def _added(
        self, symbols: Integers, earlier: _Symbols, slot: int, own: _Symbols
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

    def gap_and_variance(
        self, symbols: Integers, masks: Integers, labels: Integers, gains: Any = 1
    ) -> tuple[Reals, Reals]:
        """h is the first over the root of the second."""
        steps, signal = self.steps(labels, masks), self._signal(labels, symbols)
        whole = _Symbols(steps if self._forms else steps * gains, signal)
        gap, variance = sum(
            np.array(self._added(symbols, whole, j, _Symbols(*(x[:, [j]] for x in whole))))
            for j in range(symbols.shape[1])
        )[..., 0]  # type: ignore[index]
        if self._forms:  # The model takes every gain for 1.
            unexpected = self._forms.distance[0, symbols] * (gains - 1) * signal
            gap -= np.sum(steps * unexpected.conj(), axis=1).real
        return gap, variance

    def draw(
        self, symbols: Integers, masks: Integers, rng: Any, uniform: float
    ) -> tuple[Integers, Reals, Reals]:
        """Labels, drawn one by one in proportion to e^(-h^2 / 2), or for some rows uniformly.

        Also gives the logarithms of how many times likelier than uniform that makes them, and of an
        estimate of the mean of e^(-h^2 / 2). If no row is `uniform`, it takes the likeliest labels,
        so that patterns that are alike get the same estimate.

        With another model, h^2 is no sum over the symbols. But it is the largest value of
        2 t gap - t^2 variance, which is one, and a trial draw gives each row its t.
        """
        if self._forms is None or self._fades:
            return self._tilted(symbols, masks, rng, uniform, None)
        slope = np.full(
            len(symbols), np.mean(self._forms.distance[0] / self._forms.variance[0].clip(1e-30))
        )
        labels = self._tilted(symbols, masks, rng, 0, slope)[0]
        gap, variance = self.gap_and_variance(symbols, masks, labels)
        return self._tilted(symbols, masks, rng, uniform, gap.clip(0) / variance.clip(1e-30))

    def _tilted(
        self,
        symbols: Integers,
        masks: Integers,
        rng: Any,
        uniform: float,
        slope: Reals | None,
    ) -> tuple[Integers, Reals, Reals]:
        count, every, labels = len(symbols), np.arange(len(self._points)), np.zeros_like(symbols)
        drawn = _Symbols(*np.zeros((2, *symbols.shape), self._points.dtype))
        rows, tilted = np.arange(count), rng.random((count, 1)) >= uniform
        log_ratio, log_mean = np.zeros((2, count))
        t, slots = 1 if slope is None else slope[:, None], range(symbols.shape[1])

        def choices(slot: int) -> _Symbols:
            steps = self.steps(every, masks[:, [slot]])
            return _Symbols(steps, self._signal(every, symbols[:, [slot]]))

        def costs(near: Integers, earlier: _Symbols, slot: int, own: _Symbols) -> Reals:
            if self._fades:
                return np.log1p(abs(own.steps) ** 2 / 2)
            gap, variance = self._added(near, earlier, slot, own)
            return t * gap - t**2 * variance / 2

        # With wrong taps, a neighbour's amplitude matters only through the symbol after it.
        ahead = np.zeros((len(slots), count, len(every)))
        if self._forms and self._forms.bias.any() and 2 < len(every) <= _MOST_LOOKED_AHEAD:
            for slot in slots[:0:-1]:
                before, own = choices(slot - 1), choices(slot)
                near = symbols[:, slot - 1 : slot + 1]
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


def _pull(bands: Reals, symbols: Integers, values: NDArray[Any], slot: int) -> NDArray[Any]:
    """A row of a banded matrix times the `values` before its slot, as a column."""
    at, pull = symbols[:, slot], np.zeros(len(values), values.dtype)
    for earlier in range(max(slot - len(bands) + 1, 0), slot):
        lag = at - symbols[:, earlier]
        near = (lag > 0) & (lag < len(bands))
        pull += near * bands[lag * near, at] * values[:, earlier]
    return pull[:, None]
