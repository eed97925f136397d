"""What any code of a given length and size can do with BPSK in white noise.

The bounds are those of Polyanskiy, Poor and Verdu. Each is a tail of a sum of n information
densities, i_s(y) = log 2 - log(1 + e^(-s LLR(y))), and is evaluated at its saddlepoint.
"""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import expit, log_ndtr, logsumexp, ndtr

import codes
from _tcsogrand.arguments import Reals
from tcsogrand._channels.base import Channel, noise_sigma
from tcsogrand._channels.gaussian import AWGN
from tcsogrand._channels.notation import as_channel
from tcsogrand._decoders import as_message_code
from tcsogrand._runs.links.ranges import Values, as_values
from tcsogrand._runs.rare.union import union_terms
from tcsogrand._sent_bits import sent_count

_SHORTEST = 16  # bits. From here on a saddlepoint is within about a fifth of the tail.
_LOWEST_DB, HIGHEST_DB = -20, 12
_MOST_SKEW = 1.25  # A sum that is more skewed rests on a few bits, and its saddlepoint is far off.
_POINTS, _DEVIATIONS = 1501, 12  # of the grid of received values
_TILTS = np.linspace(0.4, 1, 7)  # the values of s that the converse tries


class _Cumulants(NamedTuple):
    """K(theta) = log E e^(theta X) of a sum, and its first three derivatives."""

    value: float
    mean: float
    variance: float
    third: float

    @property
    def skewness(self) -> float:
        return float(self.third / self.variance**1.5)


class _Noise:
    """A grid of received values y, with the log of each one's probability if +1 was sent."""

    def __init__(self, sigma: float) -> None:
        y = np.linspace(-1, 1, _POINTS) * (1 + _DEVIATIONS * sigma)
        exponents = -0.5 * ((y - 1) / sigma) ** 2
        self.llr, self.log_mass = 2 * y / sigma**2, exponents - logsumexp(exponents)

    def density(self, s: float) -> Reals:
        return math.log(2) - np.logaddexp(0, -s * self.llr)

    def tilted(self, values: Reals, theta: float) -> tuple[float, Reals]:
        """K(theta) of one of `values`, and their probabilities under that tilt."""
        exponents = self.log_mass + theta * values
        total = float(logsumexp(exponents))
        return total, np.exp(exponents - total)

    def cumulants(self, values: Reals, theta: float, n: int) -> _Cumulants:
        total, weights = self.tilted(values, theta)
        mean = float(weights @ values)
        moments = (n * float(weights @ (values - mean) ** power) for power in (2, 3))
        return _Cumulants(n * total, n * mean, *moments)


def bound(
    kind: str, code: codes.Code | str, ebn0: Values, channel: Channel | str = "awgn"
) -> Reals:
    """A frame error rate for each Eb/N0 in dB, to set a decoder's against.

    Args:
        kind: "converse", the meta-converse, which no code beats; "rcu", the random-coding union
            bound, which some code reaches; or "normal", the normal approximation with log2(n) / 2.
            These hold for any code of this length and size, with BPSK on "awgn". "union" is the
            term of this code's lightest words, which maximum likelihood approaches in the floor.
            With puncturing it also has heavier words that send no more bits than any of those.
        code: a code or its notation. The first three need a block code of at least 16 bits.
        ebn0: numbers, or "start:step:stop".
        channel: for "union", any built-in one with an Eb/N0, also a `Modulated` one.

    >>> [f"{bound(kind, 'ebch(128,64)', 3)[0]:.0e}" for kind in ("converse", "normal", "rcu")]
    ['3e-05', '6e-05', '1e-04']
    """
    code = as_message_code(code)
    if kind == "union":
        return union_terms(code, as_channel(channel), ebn0)
    if as_channel(channel) != AWGN():
        raise ValueError(f"the {kind} bound is for BPSK on awgn, not {channel}")
    if isinstance(code, codes.CoupledCode):
        raise ValueError(f"{code} is a stream, and has no frame length; bound a block code")
    rates = bound_for_size(kind, sent_count(code), code.k, ebn0)
    if np.isnan(rates).any():
        warnings.warn(
            f"at some levels so few bits of {code} are in doubt that the {kind} bound cannot be "
            "approximated; it is NaN there",
            stacklevel=2,
        )
    return rates


def bound_for_size(kind: str, n: int, k: int, ebn0: Values) -> Reals:
    """`bound`, for k message bits in n sent ones."""
    if kind not in BOUNDS:
        raise ValueError(f"unknown bound {kind!r:.60}; choose from {', '.join(BOUNDS)}, union")
    if n < _SHORTEST or k >= n:
        raise ValueError(
            f"the bounds need at least {_SHORTEST} sent bits and a rate below 1; got ({n}, {k})"
        )
    levels = as_values(ebn0, "Eb/N0")
    if not _LOWEST_DB <= min(levels) <= max(levels) <= HIGHEST_DB:
        raise ValueError(f"the bounds take an Eb/N0 from {_LOWEST_DB} to {HIGHEST_DB} dB")
    noises = (_Noise(noise_sigma(level, k / n)) for level in levels)
    return np.array([BOUNDS[kind](noise, n, k) for noise in noises])


def _deviate(theta: float, at: _Cumulants) -> float:
    """r*, with P(X <= K'(theta)) close to Phi(r*). It is Barndorff-Nielsen's form."""
    r = math.copysign(math.sqrt(2 * max(theta * at.mean - at.value, 0)), theta)
    if abs(r) < 1e-3:
        return r + at.skewness / 6
    return r + math.log(theta * math.sqrt(at.variance) / r) / r


def _root(function: Callable[[float], float], low: float) -> float:
    """Of a rising function, from `low` on."""
    if function(low) >= 0:
        return low
    high = 1.0
    while function(high) < 0:
        low, high = high, 2 * high
    return float(brentq(function, low, high))


def _normal(noise: _Noise, n: int, k: int) -> float:
    """Q((n C - k + log(n) / 2) / sqrt(n V)), in nats."""
    _, capacity, dispersion, _ = noise.cumulants(noise.density(1), 0, n)
    return float(ndtr((k * math.log(2) - capacity - math.log(n) / 2) / math.sqrt(dispersion)))


def _converse(noise: _Noise, n: int, k: int) -> float:
    """P(sum j < gamma) where Q(sum j >= gamma) = 2^-k, for j = log P(y) / Q(y).

    Any law Q of y gives a bound. This takes the best of those with j = i_s / s plus a constant.
    """

    def log_bound(s: float) -> float:
        j = noise.density(s) / s
        j += noise.tilted(j, -1)[0]

        def excess(theta: float) -> float:  # Under Q, the cumulants at theta + 1 are these.
            deviate = _deviate(theta + 1, noise.cumulants(j, theta, n))
            return -float(log_ndtr(-deviate)) - k * math.log(2)

        at = noise.cumulants(j, theta := _root(excess, -1.0), n)
        return float(log_ndtr(_deviate(theta, at))) if abs(at.skewness) < _MOST_SKEW else math.nan

    return math.exp(np.fmax.reduce(list(map(log_bound, _TILTS))))


def _rcu(noise: _Noise, n: int, k: int) -> float:
    """E min(1, (2^k - 1) P(a random word is as likely as the sent one)).

    That chance is about e^(-sum i_s) / sqrt(2 pi n v), for Gallager's s and the variance v of i_s
    over the two inputs. So the bound is P(sum i_s + log U <= a constant), for a uniform U.
    """
    log_rivals = k * math.log(2) + math.log1p(-(2.0**-k))

    def gallager(rho: float) -> float:
        return n * noise.tilted(noise.density(1 / (1 + rho)), -rho)[0] + rho * log_rivals

    rho = minimize_scalar(gallager, bounds=(0, 1), options={"xatol": 1e-3}).x
    density, llr = noise.density(1 / (1 + rho)), noise.llr / (1 + rho)
    variance = noise.tilted(density, -rho)[1] @ (llr**2 * expit(llr) * expit(-llr))
    limit = log_rivals - math.log(max(2 * math.pi * n * variance, 1)) / 2

    def cumulants(theta: float) -> _Cumulants:
        of_uniform = -math.log1p(theta), -1 / (1 + theta), (1 + theta) ** -2, -2 / (1 + theta) ** 3
        return _Cumulants(*np.add(noise.cumulants(density, theta, n), of_uniform))

    theta = _root(lambda theta: cumulants(theta).mean - limit, -1 + 1e-9)
    holds = abs(noise.cumulants(density, theta, n).skewness) < _MOST_SKEW
    return float(ndtr(_deviate(theta, cumulants(theta)))) if holds else math.nan


BOUNDS = {"converse": _converse, "normal": _normal, "rcu": _rcu}
