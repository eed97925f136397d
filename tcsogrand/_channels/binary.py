"""Hard-decision channels, which flip or erase bits."""

import math
import sys
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from _tcsogrand.arguments import Reals, as_count, as_number
from _tcsogrand.bits import Bits, as_bits
from _tcsogrand.processes import MAX_ORDER, as_taps, check_order, stationary_law
from _tcsogrand.seed import Seed
from siso import Energy
from tcsogrand._channels.base import Channel, Received, as_sigma, bpsk, notation
from tcsogrand._channels.noise import markov_bits


@dataclass(frozen=True)
class BinarySymmetric(Channel):
    """Independent flips with probability `p`: ``bsc:P``.

    Without `p` (``bsc``) these are the hard decisions of AWGN, and p = Q(1 / sigma).
    """

    p: float | None = None

    def __post_init__(self) -> None:
        if self.p is not None:
            object.__setattr__(self, "p", _as_probability(self.p, "p"))

    @property
    def crossover(self) -> float | None:
        return self.p

    def transmit(
        self, bits: ArrayLike, sigma: float | None = None, *, seed: Seed = None
    ) -> Received:
        symbols = bpsk(bits)
        flips = np.random.default_rng(seed).random(symbols.shape) < self._probability(sigma)
        return _flipped(self, symbols, flips, sigma)

    def energy(self, received: Received) -> Energy:
        return Energy.markov(received.hard_bits, [self._probability(received.sigma)])

    def _probability(self, sigma: float | None) -> float:
        if self.p is not None:
            return self.p
        return math.erfc(1 / (as_sigma(sigma, self) * math.sqrt(2))) / 2 or sys.float_info.min

    def __str__(self) -> str:
        return "bsc" if self.p is None else notation("bsc", [self.p])


@dataclass(frozen=True)
class BinaryErasure(Channel):
    """Each bit is known, or with probability `p` lost as the sample 0: ``bec:P``."""

    p: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", _as_probability(self.p, "p"))

    @property
    def crossover(self) -> float:
        return self.p

    def transmit(
        self, bits: ArrayLike, sigma: float | None = None, *, seed: Seed = None
    ) -> Received:
        received = _flipped(self, bpsk(bits), np.zeros(1), sigma)
        received.samples[np.random.default_rng(seed).random(received.samples.shape) < self.p] = 0
        return received

    def energy(self, received: Received) -> NDArray[np.floating]:
        return np.where(received.samples == 0, 0, np.copysign(np.inf, received.samples))

    def __str__(self) -> str:
        return notation("bec", [self.p])


@dataclass(frozen=True, init=False)
class BinaryMarkov(Channel):
    """Flips that follow a stationary binary Markov chain.

    ``BinaryMarkov(p01, p10)``, or ``markov:P01,P10``, enters a burst with probability `p01` and
    leaves it with `p10`. For order m give the 2^m values of `p_one`, or ``markov-table:...``:
    ``p_one[state]`` is the probability of a flip, and the state holds the last m noise bits, the
    newest in its lowest bit.

    >>> round(BinaryMarkov(0.01, 0.3).crossover, 4)
    0.0323
    """

    p_one: tuple[float, ...]

    def __init__(
        self, p01: float | None = None, p10: float | None = None, *, p_one: ArrayLike | None = None
    ) -> None:
        if p_one is None and p01 is not None and p10 is not None:
            p_one = [_as_probability(p01, "p01"), 1 - _as_probability(p10, "p10")]
        elif p_one is None or p01 is not None or p10 is not None:
            raise ValueError("binary Markov noise takes either p01 and p10, or p_one")
        table = tuple(_as_probability(p, "p_one") for p in as_taps(p_one, "p_one"))
        if len(table).bit_count() != 1:
            raise ValueError(f"p_one needs 2^m values, one for each state; got {len(table)}")
        check_order(len(table).bit_length() - 1, 1)
        object.__setattr__(self, "p_one", table)
        _ = self._law  # Refuses a chain with no single stationary law.

    @cached_property
    def _law(self) -> Reals:
        return stationary_law(np.array(self.p_one))

    @property
    def crossover(self) -> float:
        return float(self._law @ self.p_one)

    def transmit(
        self, bits: ArrayLike, sigma: float | None = None, *, seed: Seed = None
    ) -> Received:
        symbols = bpsk(bits)
        return _flipped(self, symbols, self._draw(symbols.shape, seed), sigma)

    def _draw(self, shape: tuple[int, ...], seed: Seed) -> Bits:
        generator = np.random.default_rng(seed)
        uniform = generator.random(shape).reshape(-1, shape[-1])
        start = generator.choice(len(self.p_one), len(uniform), p=self._law / self._law.sum())
        return markov_bits(uniform, start.astype(np.int64), np.array(self.p_one)).reshape(shape)

    def energy(self, received: Received) -> Energy:
        return Energy.markov(received.hard_bits, self.p_one)

    def __str__(self) -> str:
        if len(self.p_one) == 2:
            return notation("markov", [self.p_one[0], round(1 - self.p_one[1], 15)])
        return notation("markov-table", self.p_one)


@dataclass(frozen=True)
class GilbertElliott(Channel):
    """Flips driven by a hidden good or bad state, which starts from its stationary law.

    The notation is ``gilbert-elliott:TO_BAD,TO_GOOD,P_GOOD,P_BAD[,ORDER]``. The noise is not
    Markov of any order, so `energy` is that of `markov_approximation`. `log_likelihood` is exact.

    Attributes:
        to_bad, to_good: the probabilities of leaving the good and the bad state.
        p_good, p_bad: the probability of a flip in each state.
        order: the memory of the receiver's model.
    """

    to_bad: float
    to_good: float
    p_good: float
    p_bad: float
    order: int = 1

    def __post_init__(self) -> None:
        for name in ("to_bad", "to_good", "p_good", "p_bad"):
            object.__setattr__(self, name, _as_probability(getattr(self, name), name))
        object.__setattr__(self, "order", as_count(self.order, "order", 0, MAX_ORDER))
        _ = self._hidden  # Refuses a chain with no single stationary law.

    @cached_property
    def _hidden(self) -> BinaryMarkov:
        return BinaryMarkov(self.to_bad, self.to_good)

    @cached_property
    def markov_approximation(self) -> BinaryMarkov:
        """The Markov noise of order `order` whose every `order` + 1 bits have this noise's law."""
        forward = self._hidden._law[None]
        for _ in range(self.order + 1):
            forward = self._step(forward[:, None], np.arange(2)).reshape(-1, 2)
        window = forward.sum(axis=-1).reshape(-1, 2)
        past = window.sum(axis=-1)
        return BinaryMarkov(p_one=window[:, 1] / np.where(past > 0, past, 1))

    @property
    def crossover(self) -> float:
        return float(self._hidden._law @ [self.p_good, self.p_bad])

    def transmit(
        self, bits: ArrayLike, sigma: float | None = None, *, seed: Seed = None
    ) -> Received:
        symbols, generator = bpsk(bits), np.random.default_rng(seed)
        bad = self._hidden._draw(symbols.shape, generator)
        flips = generator.random(symbols.shape) < np.where(bad, self.p_bad, self.p_good)
        return _flipped(self, symbols, flips, sigma)

    def energy(self, received: Received) -> Energy:
        return self.markov_approximation.energy(received)

    def log_likelihood(self, received: Received, bits: ArrayLike) -> Reals:
        noise = received.hard_bits ^ as_bits(bits, "bits", received.samples.shape[-1])
        forward, total = self._hidden._law, np.zeros(noise.shape[:-1])
        with np.errstate(divide="ignore"):
            for flip in np.moveaxis(noise, -1, 0):
                forward = self._step(forward, flip)
                mass = forward.sum(axis=-1, keepdims=True)
                total += np.log(mass[..., 0])
                forward /= np.where(mass > 0, mass, 1)
        return total

    def _step(self, forward: Reals, flip: NDArray[np.integer]) -> Reals:
        """Carry P(noise so far, hidden state) over one more noise bit."""
        emission = np.array([[1 - self.p_good, 1 - self.p_bad], [self.p_good, self.p_bad]])
        transition = np.array([[1 - self.to_bad, self.to_bad], [self.to_good, 1 - self.to_good]])
        return (forward * emission[flip]) @ transition

    def __str__(self) -> str:
        values = [self.to_bad, self.to_good, self.p_good, self.p_bad]
        return notation("gilbert-elliott", values if self.order == 1 else [*values, self.order])


def _as_probability(value: Any, name: str) -> float:
    probability = as_number(value, name)
    if not 0 <= probability <= 1:
        raise ValueError(f"{name} must be a probability from 0 to 1; got {value}")
    return probability


def _flipped(
    channel: Channel, symbols: NDArray[np.float32], flips: NDArray[Any], sigma: float | None
) -> Received:
    if sigma is not None and channel.crossover is not None:
        raise ValueError(f"{channel} sets its own noise level; leave out sigma")
    symbols *= bpsk(flips)
    return Received(symbols, sigma)
