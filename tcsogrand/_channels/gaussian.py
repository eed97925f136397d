"""BPSK in Gaussian noise. In all of these, sigma is the marginal deviation of the noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from _tcsogrand.arguments import Reals, as_number
from _tcsogrand.processes import as_taps, check_order, whitening_filter
from _tcsogrand.seed import Seed
from siso import Energy
from tcsogrand._channels.base import Channel, Received, as_sigma, bpsk, notation
from tcsogrand._channels.noise import add_gaussian_noise

Singles = NDArray[np.float32]


class Gaussian(Channel):
    """A signal through `_taps`, fading if `_fades`, and then noise with AR `_coefficients`."""

    _fades = False

    @property
    def _taps(self) -> Sequence[float]:
        return (1.0,)

    @property
    def _coefficients(self) -> Sequence[float]:
        return ()

    def transmit(
        self, bits: ArrayLike, sigma: float | None = None, *, seed: Seed = None
    ) -> Received:
        deviation = as_sigma(sigma, self)
        (samples,), gains = self._disturb(bpsk(bits)[None], deviation, seed)
        return Received(samples, deviation, gains)

    def _disturb(self, planes: Singles, sigma: float, seed: Seed) -> tuple[Singles, Singles | None]:
        """The samples and gains of I, or of I and Q, on the first axis. `planes` is overwritten."""
        generator, signal, gains = np.random.default_rng(seed), filtered(planes, self._taps), None
        if self._fades:
            gains = np.sqrt(generator.standard_exponential(signal.shape[1:], np.float32))
            signal *= gains
        deviation, predictor = recursion(tuple(self._coefficients))
        state = generator.integers(0, 1 << 64, 4, np.uint64)
        add_gaussian_noise(
            signal.reshape(-1, signal.shape[-1]), state, sigma * deviation, predictor
        )
        return signal, gains


def filtered(symbols: NDArray[Any], taps: Sequence[float]) -> NDArray[Any]:
    """The signal through these taps, with nothing sent before it; `symbols` itself for a lone 1."""
    signal = symbols if tuple(taps) == (1,) else symbols * taps[0]
    for delay, tap in enumerate(taps[1:], start=1):
        signal[..., delay:] += tap * symbols[..., :-delay]
    return signal


@dataclass(frozen=True)
class AWGN(Gaussian):
    """White Gaussian noise: ``awgn``.

    >>> channel = AWGN()
    >>> received = channel.transmit([0, 1, 1, 0], sigma=0.1, seed=1)
    >>> received.hard_bits
    array([0, 1, 1, 0], dtype=uint8)
    >>> channel.energy(received) > 0
    array([ True, False, False,  True])
    """

    def energy(self, received: Received) -> NDArray[np.floating]:
        return received.samples * (2 / as_sigma(received.sigma, self) ** 2)

    def __str__(self) -> str:
        return "awgn"


@dataclass(frozen=True)
class GaussMarkov(Gaussian):
    """Stationary noise N_i = rho N_(i-1) + V_i with |rho| < 1: ``gauss-markov:RHO``.

    >>> channel = GaussMarkov(0.5)
    >>> channel.energy(channel.transmit(np.zeros((10, 128)), sigma=0.6, seed=1))
    Energy(n=128, order=1, shape=(10,))
    """

    rho: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "rho", as_number(self.rho, "rho"))
        if not abs(self.rho) < 1:
            raise ValueError(f"Gauss-Markov noise needs |rho| < 1; got {self.rho}")

    @property
    def _coefficients(self) -> Sequence[float]:
        return (self.rho,)

    def energy(self, received: Received) -> Energy:
        return Energy.gauss_markov(received.samples, as_sigma(received.sigma, self), self.rho)

    def __str__(self) -> str:
        return notation("gauss-markov", [self.rho])


@dataclass(frozen=True)
class Autoregressive(Gaussian):
    """Stationary AR(m) noise N_i = sum_j a_j N_(i-j) + V_i: ``ar:A1,A2,...``."""

    coefficients: Sequence[float]

    def __post_init__(self) -> None:
        coefficients = _as_filter(self.coefficients, "coefficients")
        recursion(coefficients)  # Refuses coefficients that are not stationary.
        object.__setattr__(self, "coefficients", coefficients)

    @property
    def _coefficients(self) -> Sequence[float]:
        return self.coefficients

    def energy(self, received: Received) -> Energy:
        sigma = as_sigma(received.sigma, self)
        return Energy.autoregressive(received.samples, sigma, self.coefficients)

    def __str__(self) -> str:
        return notation("ar", self.coefficients)


@dataclass(frozen=True)
class ISI(Gaussian):
    """Known taps in white noise, r_i = sum_j taps[j] s_(i-j) + N_i: ``isi:H0,H1,...``.

    Nothing is sent before a frame, and n samples are received for n bits. The taps are used as
    given, so Eb is the energy sent; taps of unit energy make it the energy received too.
    """

    taps: Sequence[float]

    def __post_init__(self) -> None:
        taps = _as_filter(self.taps, "taps")
        check_order(len(taps) - 1, 1)
        if not 0 < max(map(abs, taps)) < 1e6:
            raise ValueError(f"the largest tap must be above 0 and below 1e6; got {list(taps)}")
        object.__setattr__(self, "taps", taps)

    @property
    def _taps(self) -> Sequence[float]:
        return self.taps

    def energy(self, received: Received) -> Energy:
        return Energy.isi(received.samples, as_sigma(received.sigma, self), self.taps)

    def __str__(self) -> str:
        return notation("isi", self.taps)


@dataclass(frozen=True)
class Rayleigh(Gaussian):
    """Independent fading of each symbol, with gains of unit mean power that the receiver knows."""

    _fades = True

    def energy(self, received: Received) -> NDArray[np.floating]:
        if received.gains is None:
            raise ValueError("the rayleigh model needs fading gains, and these samples have none")
        return AWGN().energy(received) * received.gains

    def __str__(self) -> str:
        return "rayleigh"


def _as_filter(values: ArrayLike, name: str) -> tuple[float, ...]:
    taps = tuple(as_taps(values, name).tolist())
    if not taps:
        raise ValueError(f"{name} needs at least one value")
    return taps


@lru_cache(maxsize=64)
def recursion(coefficients: tuple[float, ...]) -> tuple[Reals, Reals]:
    """Innovation deviations and predictors of unit-variance noise: its whitening, undone."""
    rows = whitening_filter(np.array(coefficients), len(coefficients) + 1)
    return 1 / rows[:, 0], -rows[:, 1:] / rows[:, :1]
